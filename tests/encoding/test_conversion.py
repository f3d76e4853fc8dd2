import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, transpile
from qiskit.circuit import Gate
from qiskit.circuit.classical import expr
from qiskit.circuit.library import UnitaryGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit_aer import AerSimulator

import dense
from circuits import assert_identical
from qiskit_checks import through_qpy
from qiskit_qudit_pbc.circuit import Operation, QuditCircuit
from qiskit_qudit_pbc.encoding.conversion import from_qiskit, to_qiskit
from qiskit_qudit_pbc.encoding.gates import FGate, SumGate, UvGate, XGate, ZGate
from qiskit_qudit_pbc.encoding.record_order import in_record_order
from qiskit_qudit_pbc.errors import LimitError, QuditPBCError


def everything(p):
    circuit = QuditCircuit(5, p)
    for power in (1, -2, 0):
        for name in ("x", "z", "f", "s"):
            getattr(circuit, name)(2, power)
        circuit.sum(3, 0, power)
        circuit.cz(0, 2, power)
        circuit.ccz(2, 3, 0, power)
        circuit.uv(0, 2, 1, 1, power)
        circuit.x_if(circuit.measure(3), 0, power)
        circuit.reset(3)
        circuit.z_if(0, 3, power)
    circuit.mul(0, -1)
    circuit.swap(0, 3)
    circuit.diagonal(2, np.arange(p) / 3)
    circuit.measure(4)
    circuit.measure(0)
    return circuit


def built(num_qudits, *operations):
    circuit = QuditCircuit(num_qudits, 3)
    for name, *arguments in operations:
        getattr(circuit, name)(*arguments)
    return circuit


@pytest.mark.parametrize("p", [3, 5, 11])
def test_round_trips(p):
    only_read = QuditCircuit(2, p)
    only_read.measure(1)
    for circuit in (everything(p), QuditCircuit(3, p), only_read):
        assert QuditCircuit.from_qiskit(circuit.to_qiskit()) == circuit
        assert from_qiskit(through_qpy(to_qiskit(circuit))) == circuit


def test_round_trip_through_openqasm():
    circuit = everything(3)
    assert from_qiskit(qasm3.loads(qasm3.dumps(to_qiskit(circuit)))) == circuit


def test_inverse_of_a_loaded_circuit():
    circuit = built(2, ("f", 0), ("uv", 0), ("sum", 0, 1), ("mul", 1, 2))
    assert from_qiskit(through_qpy(to_qiskit(circuit)).inverse()) == circuit.inverse()


@pytest.mark.parametrize("p", [3, 5])
def test_conditionals_run_on_aer(p):
    circuit = QuditCircuit(2, p)
    circuit.f(0)
    record = circuit.measure(0)
    circuit.x_if(record, 1, 2)
    circuit.reset(0)
    circuit.f(0)
    circuit.z_if(record, 0, -1)
    circuit.f(0, -1)
    circuit.measure_all()
    backend, m = AerSimulator(), (p - 1).bit_length()
    job = backend.run(transpile(to_qiskit(circuit), backend), shots=100, seed_simulator=1)
    seen = {
        tuple(int(key, 2) >> (m * r) & (2**m - 1) for r in range(3))
        for key in job.result().get_counts()
    }
    assert seen == set(dense.distribution(circuit)) == {(j, -j % p, 2 * j % p) for j in range(p)}


def test_any_arrangement_of_registers():
    low, high = QuantumRegister(2, "low"), QuantumRegister(2, "high")
    qc = QuantumCircuit(QuantumRegister(1, "idle"), high, low, ClassicalRegister(4))
    qc.append(FGate(3), [low[1], high[1]])
    qc.barrier()
    qc.append(SumGate(3, 2), [low[1], high[1], low[0], high[0]])
    qc.reset([high[1], low[1]])
    qc.measure([high[0], low[1], low[0], high[1]], [3, 0, 2, 1])
    expected = [("f", 1), ("barrier",), ("sum", 1, 0, 2), ("reset", 1), ("measure", [1, 0])]
    assert_identical(from_qiskit(qc), built(2, *expected))


def test_a_stray_qubit_does_not_split_a_qudit_that_is_only_measured():
    qc = QuantumCircuit(5, 2)
    qc.append(XGate(3), [1, 2])
    qc.measure([3, 4], [0, 1])
    assert from_qiskit(qc) == built(2, ("x", 0), ("measure", 1))


def test_sub_circuits_and_measure_all():
    inner = QuantumCircuit(4, name="pair")
    inner.append(FGate(3), [0, 1])
    inner.append(SumGate(3), range(4))
    qc = QuantumCircuit(6)
    qc.append(inner.to_gate(), [4, 5, 0, 1])
    with qc.box():
        qc.append(UvGate(3).repeat(2), [0, 1])
    qc.measure_all()
    expected = built(3, ("f", 2), ("sum", 2, 0), ("uv", 0), ("uv", 0), ("measure_all",))
    assert from_qiskit(qc) == from_qiskit(through_qpy(qc)) == expected


def test_a_bit_written_twice_gives_time_order():
    qc = QuantumCircuit(4, 4)
    for qubits, clbits in (([2, 3], [2, 3]), ([0, 1], [0, 1]), ([2, 3], [0, 1])):
        qc.measure(qubits, clbits)
    assert from_qiskit(qc, p=3) == built(2, ("measure", 1), ("measure", 0), ("measure", 1))


def feed_forward():
    first = [("f", 0), ("uv", 0), ("f", 0, -1), ("measure", 0), ("x_if", 0, 1, 2), ("f", 0)]
    second = [("z_if", 0, 0), ("f", 0), ("measure", 1), ("x", 1), ("measure", 0), ("x_if", 0, 1)]
    return built(2, *first, *second, ("measure", 1))


@pytest.mark.parametrize("order", [(3, 2, 1, 0), (0, 2, 1, 3), (1, 0, 3, 2), (2, 3, 0, 1)])
def test_records_follow_the_classical_bits(order):
    circuit = feed_forward()
    qc = QuantumCircuit(4, 8)
    clbits = [2 * order.index(record) + bit for record in range(4) for bit in range(2)]
    qc.compose(to_qiskit(circuit), clbits=clbits, inplace=True)
    moved = {tuple(key[r] for r in order): v for key, v in dense.distribution(circuit).items()}
    for version in (qc, dag_to_circuit(circuit_to_dag(qc))):
        assert dense.distance(dense.distribution(from_qiskit(version)), moved) < 1e-12


def test_independent_measurements_are_reordered_without_new_qudits():
    operations = [Operation("measure", (q,), record=q) for q in range(3)]
    result, width = in_record_order(operations, [3] * 3, [2, 0, 1])
    assert ([op.qudits[0] for op in result], width) == ([2, 0, 1], [3] * 3)


def nested(qc):
    inner = QuantumCircuit(2, name="block")
    inner.append(XGate(3), [0, 1])
    inner.h(0)
    qc.append(inner.to_gate(), [0, 1])


def interrupted(qc):
    qc.measure(0, 0)
    qc.append(XGate(3), [0, 1])
    qc.measure(1, 1)


def measures(qc):
    qc.measure([0, 1], [0, 1])
    with qc.if_test((0, 1)):
        qc.measure([2, 3], [0, 1])


def conditional(qc, *tests, measure=True):
    if measure:
        qc.measure([0, 1], [0, 1])
    for condition, gate in tests:
        with qc.if_test(condition):
            qc.append(gate, [2, 3])


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda qc: qc.h(0), r"Instruction 1 \(h\) is not a qudit gate"),
        (lambda qc: qc.append(UnitaryGate(np.eye(4)), [0, 1]), r"1 \(unitary\) is not a qudit"),
        (nested, r"Instruction 1 \(h\) of instruction 1 \(block\) is not a qudit gate"),
        (lambda qc: qc.append(XGate(3), [1, 2]), r"1 \(qudit_x\) takes qubits \[1, 2\].*\[0, 1\]"),
        (lambda qc: qc.append(XGate(3), [1, 0]), "same order"),
        (lambda qc: qc.append(XGate(4), [0, 1]), r"1 \(qudit_x\) .* p = 4.*p = 3"),
        (lambda qc: qc.measure(0, 0), r"1 \(measure\) acts on qubit 0, which is only part"),
        (lambda qc: qc.measure([0, 0], [0, 1]), r"1 \(measure\).*only part"),
        (lambda qc: qc.measure(4, 0), r"1 \(measure\) acts on qubit 4, which is only part"),
        (lambda qc: qc.reset(1), r"1 \(reset\).*only part"),
        (lambda qc: (qc.reset(1), qc.measure(0, 0)), r"1 \(reset\).*only part"),
        (interrupted, r"1 \(measure\).*only part"),
        (lambda qc: qc.append(Gate("qudit_x", 2, []), [0, 1]), r"1 \(qudit_x\).*not those of X"),
        (lambda qc: qc.append(Gate("qudit_x", 2, [5, 1]), [0, 1]), "not those of XGate"),
        (lambda qc: qc.append(Gate("qudit_x", 2, [3, 0.5]), [0, 1]), r"\(qudit_x\).*integer"),
        (lambda qc: conditional(qc, ((0, 1), XGate(3))), r"3 \(if_else\) tests only part"),
        (lambda qc: conditional(qc, ((0, 1), XGate(3)), ((1, 1), XGate(3))), "tests only part"),
        (lambda qc: conditional(qc, (expr.less(expr.lift(0.5), 1.0), ZGate(3))), "cannot be read"),
        (measures, "only gates"),
        (lambda qc: conditional(qc, ((0, 0), FGate(3)), measure=False), "before it is written"),
        (lambda qc: conditional(qc, ((0, 1), XGate(3)), measure=False), "before it is written"),
    ],
)
def test_refusals_name_the_instruction(add, message):
    qc = QuantumCircuit(5, 2)
    qc.append(FGate(3), [0, 1])
    add(qc)
    with pytest.raises(QuditPBCError, match=message):
        from_qiskit(qc)


def test_other_refusals():
    with pytest.raises(QuditPBCError, match="dimension is unknown"):
        from_qiskit(QuantumCircuit(2))
    with pytest.raises(QuditPBCError, match="one qudit takes 3"):
        from_qiskit(QuantumCircuit(2), p=5)
    with pytest.raises(QuditPBCError, match="was given p = 5"):
        from_qiskit(to_qiskit(built(1, ("x", 0))), p=5)
    with pytest.raises(QuditPBCError, match="needs a QuantumCircuit"):
        from_qiskit(QuditCircuit(1))
    with pytest.raises(LimitError, match="p ≤ 32"):
        to_qiskit(QuditCircuit(1, 37))
