"""The general gates as Qiskit gates, and controls, tests and barriers in both directions."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, transpile
from qiskit.circuit.classical import expr
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_qudit_pbc.transpile import generate_qudit_pbc_pass_manager

import dense
from circuits import (
    ROOT,
    assert_identical,
    assert_same,
    assert_sampled_from,
    general_circuit,
    random_unitary,
)
from qiskit_checks import assert_acts_as, through_qpy
from qiskit_qudit_pbc import Operation, QuditCircuit, QuditPBCError, encoding, load, loads
from qiskit_qudit_pbc.encoding import ControlGate, FGate, SumGate, UnitaryGate, XGate
from qiskit_qudit_pbc.encoding.gates import read_gate

from_qiskit = QuditCircuit.from_qiskit


def cases(p):
    """(gate, the arguments of dense.apply)."""
    rng = np.random.default_rng(p)
    u, phases = random_unitary(rng, p), rng.uniform(-3, 3, (p, p))
    h, shift = u + u.conj().T, Operation("x", (0,))
    for name in ("rx", "ry", "rz"):
        kind = getattr(encoding, f"{name.upper()}Gate")
        yield kind(p, 0.7, (2, 0)), (name, (0,), 1, (0.7, 2, 0))
    yield UnitaryGate(p, u), ("unitary", (0,), 1, (u,))
    yield encoding.EvolveGate(p, h, -0.4), ("evolve", (0,), 1, (h, -0.4))
    yield encoding.DiagonalGate(p, phases), ("diagonal", (0, 1), 1, phases.ravel())
    yield ControlGate(XGate(p), 2), ("control", (0, 1), 1, (2, shift))
    inner = Operation("unitary", (0,), 1, (u,))
    yield ControlGate(UnitaryGate(p, u), 0), ("control", (0, 1), 1, (0, inner))
    if p == 3:
        pair = random_unitary(rng, 9)
        yield UnitaryGate(p, pair), ("unitary", (0, 1), 1, (pair,))
        inner = Operation("control", (0, 1), 1, (2, shift))
        yield ControlGate(ControlGate(XGate(p), 2), 1), ("control", (0, 1, 2), 1, (1, inner))


def matrix_of(gate):
    qc = QuantumCircuit(gate.num_qubits)
    qc.append(gate, qc.qubits)
    return dense.unitary(from_qiskit(qc))


@pytest.mark.parametrize("p", [3, 5])
def test_definitions_and_inverses(p):
    for gate, arguments in cases(p):
        assert_acts_as(gate, p, arguments)
        inverse = gate.inverse()
        assert type(inverse) is type(gate)
        assert inverse.inverse() == gate
        assert np.abs(inverse.to_matrix() - gate.to_matrix().conj().T).max() < 1e-9, gate.name


def test_powers():
    for gate, _ in cases(3):
        matrix = matrix_of(gate)
        for k in (-2, -1, 0, 3):
            assert type(gate.power(k)) is type(gate)
            assert np.allclose(matrix_of(gate.power(k)), np.linalg.matrix_power(matrix, k))
        root = matrix_of(gate.power(0.5))
        assert np.allclose(root @ root, matrix), gate.name


def test_openqasm_keeps_the_gates():
    for gate, _ in cases(3):
        qc = QuantumCircuit(gate.num_qubits)
        qc.append(gate, qc.qubits)
        if gate.num_qubits == 2 or gate.name == "qudit_c_x":
            loaded = qasm3.loads(qasm3.dumps(qc, disable_constants=True))
            assert read_gate(loaded.data[0].operation) == read_gate(gate)


@pytest.mark.parametrize("p", [3, 5, 7])
def test_round_trips(p):
    for seed in range(3):
        circuit, _ = general_circuit(seed, p, 3, 12, pairs=True)
        assert_identical(from_qiskit(circuit.to_qiskit()), circuit)
    circuit, exact = general_circuit(0, p, 2, 8, dynamic=True)
    assert_same(dense.distribution(from_qiskit(circuit.to_qiskit())), exact)


def test_tests_and_barriers_survive_qpy_and_run_on_aer():
    circuit = loads(
        """DIMENSION 3
        F 0 1
        M 0 1
        BARRIER 2 0
        IF rec[0]=1: X 2
        IF rec[1]=2 rec[0]=0: CONTROL 1=2: RY(1, 0, 2) 2
        UNITARY([0, 1, 0; i, 0, 0; 0, 0, 1]) 2
        EVOLVE([0, 1, 0; 1, 0, 0; 0, 0, 1], 0.3) 2
        DIAGONAL(0, 1, 2, 3, 4, 5, 6, 7, 8) 2 0
        BARRIER
        M 2"""
    )
    qc = through_qpy(QuantumCircuit(6, 6).compose(circuit.to_qiskit()))
    assert_identical(from_qiskit(qc), circuit)
    backend = AerSimulator()
    job = backend.run(transpile(qc, backend, optimization_level=0), shots=1500, seed_simulator=1)
    counts = {
        tuple(int(key, 2) >> 2 * r & 3 for r in range(3)): count
        for key, count in job.result().get_counts().items()
    }
    assert_sampled_from(counts, dense.distribution(circuit))


def test_a_register_an_else_and_a_single_bit():
    record = ClassicalRegister(2)
    qc = QuantumCircuit(QuantumRegister(4), record)
    qc.measure([0, 1], record)
    with qc.if_test((record, 1)) as otherwise:
        qc.append(XGate(3), [2, 3])
    with otherwise:
        qc.append(SumGate(3), range(4))
    with qc.if_test((record[1], 0)):
        qc.append(FGate(3), [2, 3])
    lines = ["1: X 1", "0: SUM 0 1", "2: SUM 0 1", "0: F 1", "1: F 1"]
    assert from_qiskit(qc) == loads("\nIF rec[0]=".join(["DIMENSION 3\nM 0", *lines]))


@pytest.mark.parametrize(
    ("condition", "values"),
    [
        (lambda r: expr.greater(r, 2), [3, 4]),
        (lambda r: expr.logic_or(expr.equal(r, 0), expr.index(r, 2)), [0, 4]),
        (lambda r: expr.logic_not(expr.bit_and(r, 6)), [0, 1]),
        (lambda r: expr.equal(expr.bit_not(r), 5), [2]),
    ],
)
def test_conditions_that_are_expressions(condition, values):
    record = ClassicalRegister(3)
    qc = QuantumCircuit(QuantumRegister(3), record)
    qc.measure(range(3), record)
    with qc.if_test(condition(record)):
        qc.append(XGate(5), range(3))
    assert [gate.params[0] for gate in from_qiskit(qc) if gate.name == "if_test"] == values


def test_a_test_of_a_record_that_is_measured_before_its_turn():
    circuit = loads("DIMENSION 3\nF 0\nM 0\nIF rec[0]=2: RX(1) 1\nM 1")
    qc = QuantumCircuit(4, 4).compose(circuit.to_qiskit(), clbits=[2, 3, 0, 1])
    swapped = {key[::-1]: chance for key, chance in dense.distribution(circuit).items()}
    assert_same(dense.distribution(from_qiskit(qc)), swapped)


def test_a_barrier_between_measurements_costs_no_qudit():
    qc = QuantumCircuit(4, 4)
    qc.measure([0, 1], [2, 3])
    qc.barrier()
    qc.measure([2, 3], [0, 1])
    assert_identical(from_qiskit(qc, p=3), loads("DIMENSION 3\nBARRIER\nM 1 0"))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: UnitaryGate(3, np.ones((3, 3))), "not unitary"),
        (lambda: UnitaryGate(3, np.eye(8)), "9 × 9"),
        (lambda: UnitaryGate(3, [[1], [0, 1]]), "3 × 3"),
        (lambda: encoding.EvolveGate(3, np.tri(3)), "not Hermitian"),
        (lambda: encoding.RXGate(3, 1, (0, 3)), "out of range"),
        (lambda: ControlGate(XGate(3), 3), "out of range"),
        (lambda: ControlGate("x", 1), "needs a gate"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises(QuditPBCError, match=message):
        build()


def test_the_pass_manager_and_the_plugin_take_general_gates():
    circuit = load(ROOT / "examples/injection.qudit")
    backend = AerSimulator()
    for manager in (
        generate_qudit_pbc_pass_manager(backend, "direct"),
        generate_preset_pass_manager(1, backend, init_method="qudit_pbc"),
    ):
        qc = manager.run(circuit.to_qiskit())
        result = backend.run(qc, shots=1500, seed_simulator=1).result()
        assert_sampled_from(encoding.decode(qc, result, seed=1).counts, dense.distribution(circuit))
