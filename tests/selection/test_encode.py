import numpy as np
import pytest

import dense
from circuits import EXPECTED, METHODS, assert_same, peaked_circuit, random_circuit, sample
from qiskit_qudit_pbc import LimitError, QuditCircuit, QuditPBCError, compile_pbc, encode, resources
from qubit_dense import record_distribution, register_distribution

SIZES = [(3, 1, 3), (3, 2, 3), (3, 3, 3), (5, 1, 2), (5, 2, 2), (7, 1, 2)]


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("p", "n", "t"), SIZES)
def test_random_circuits_match_the_dense_simulator_exactly(p, n, t, method, optimize):
    for seed in range(4):
        circuit, exact = peaked_circuit(seed, p, n, t, diagonals=seed % 2, dynamic=seed > 1)
        assert_same(record_distribution(encode(circuit, method, optimize)), exact)


@pytest.mark.parametrize("p", [11, 17, 31])
@pytest.mark.parametrize("method", ["ancilla", "compact", "direct"])
def test_large_primes(p, method):
    circuit, exact = peaked_circuit(0, p, 1, 2 if p < 17 or method != "ancilla" else 1)
    assert_same(record_distribution(encode(circuit, method)), exact)


@pytest.mark.parametrize("method", ["compact", "direct"])
@pytest.mark.parametrize("p", [3, 5])
def test_ccz(p, method):
    circuit = QuditCircuit(3, p)
    for qudit in range(3):
        circuit.f(qudit)
    circuit.ccz(2, 0, 1, power=-1)
    circuit.f(2)
    circuit.measure_all()
    assert_same(record_distribution(encode(circuit, method)), dense.distribution(circuit))


@pytest.mark.parametrize("method", ["ancilla", "ghz"])
@pytest.mark.parametrize("p", [3, 5, 7])
def test_the_answer_is_wrong_without_the_blocks(p, method):
    circuit = QuditCircuit(1, p)
    for gamma in (1, 2):
        circuit.f(0)
        circuit.uv(0, gamma=gamma)
    circuit.f(0)
    circuit.measure(0)
    qc, exact = encode(circuit, method), dense.distribution(circuit)
    assert_same(record_distribution(qc), exact)
    assert dense.distance(record_distribution(qc, blocks=False), exact) > 0.05


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("p", [3, 5, 7])
def test_blocks_are_flat_and_hold_only_z_rotations(p, method):
    circuit = random_circuit(np.random.default_rng(2), p, 2, 16, diagonals=True)
    circuit.x_if(0, 1)
    circuit.measure_all()
    qc = encode(circuit, method, ghz_preparation="constant")
    blocks = [item.operation for item in qc.data if item.is_control_flow()]
    assert set(qc.count_ops()) <= {"u", "rz", "cx", "measure", "reset", "if_else"}
    assert bool(blocks) == (method != "compact")
    for block in blocks:
        (body,), (bits, value) = block.blocks, block.condition
        assert set(body.count_ops()) == {"rz"}
        assert p > 3 or (bits in qc.clbits and value == 1)
    if method == "compact":
        names = [item.name for item in qc.data]
        assert set(names[names.index("measure") :]) == {"measure"}


def test_direct_reads_the_records_themselves():
    circuit, exact = peaked_circuit(3, 3, 2, 3, dynamic=True)
    assert_same(register_distribution(encode(circuit, "direct")), exact)


def test_wide_fits_ten_qubits():
    qc = encode(sample("wide"))
    assert qc.num_qubits <= 10
    assert qc.count_ops()["cx"] <= 60
    assert {"if_else", "reset"} <= set(qc.count_ops())
    assert_same(record_distribution(qc), EXPECTED["wide"])
    assert encode(sample("wide"), "direct").num_qubits == 200


@pytest.mark.parametrize("optimize", [False, True])
def test_qutrit_gate_bound(optimize):
    for seed in range(12):
        circuit = random_circuit(np.random.default_rng(seed), 3, 2 + seed % 4, 8, diagonals=True)
        program = compile_pbc(circuit, optimize)
        weight, count = sum(m.weight for m in program.measurements), len(program.measurements)
        cx = encode(circuit, optimize=optimize).count_ops().get("cx", 0)
        assert cx <= program.num_magic + 8 * weight + 3 * count


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("p", [3, 5])
def test_optimising_never_adds_gates_or_qubits(p, method):
    for seed in range(10):
        circuit = random_circuit(np.random.default_rng(seed), p, 2 + seed % 3, 6, dynamic=seed % 2)
        tuned, plain = (resources(circuit, method, optimize=flag) for flag in (True, False))
        for name in ("two_qubit_gates", "num_qubits", "sum_count"):
            assert getattr(tuned, name) <= getattr(plain, name)


@pytest.mark.parametrize("method", METHODS)
def test_resources_describe_the_encoded_circuit(method):
    qc, counted = encode(sample("teleport"), method), resources(sample("teleport"), method)
    gates = qc.count_ops()
    assert (counted.num_qubits, counted.num_qudits) == (qc.num_qubits, qc.num_qubits // 2)
    assert (counted.two_qubit_gates, counted.depth) == (gates["cx"], qc.depth())
    assert (counted.measurements, counted.conditionals) == (
        gates["measure"],
        gates.get("if_else", 0),
    )
    assert counted.estimated_success is None


def test_sum_powers_count_as_in_the_paper():
    circuit = QuditCircuit(4, 5)
    circuit.sum(0, 1, power=-1)
    circuit.sum(2, 3, power=2)
    circuit.sum(1, 2)
    circuit.measure_all()
    counted = resources(circuit, "direct")
    assert (counted.sum_count, counted.sum_depth) == (7, 5)


@pytest.mark.parametrize("p", [3, 5, 7])
def test_direct_costs_no_more_than_its_gates(p):
    circuit = QuditCircuit(2, p)
    circuit.f(0)
    for control in (0, 1, 0):
        circuit.sum(control, 1 - control)
    circuit.measure_all()
    each = sum(
        item.operation.definition.count_ops().get("cx", 0) for item in circuit.to_qiskit().data[:4]
    )
    assert resources(circuit, "direct").two_qubit_gates < each


def test_refusals():
    circuit = QuditCircuit(1, 37)
    circuit.measure(0)
    with pytest.raises(LimitError, match=r"p ≤ 32.*exact"):
        encode(circuit)
    with pytest.raises(QuditPBCError, match=r"'ancila'.*ancilla, ghz, compact, direct"):
        encode(sample("wide"), "ancila")
