"""The method "direct" on qudits of any dimensions, against the dense simulator."""

import numpy as np
import pytest
from qiskit_aer import AerSimulator

import dense
from circuits import ROOT, assert_same, general_circuit, random_unitary
from qiskit_qudit_pbc import (
    DecodeError,
    Operation,
    QuditCircuit,
    decode,
    encode,
    load_compiled,
    resources,
)
from qiskit_qudit_pbc.circuit.operation import GateMatrix
from qiskit_qudit_pbc.stored import checksum
from qiskit_qudit_pbc.synthesis import gate_template
from qubit_dense import record_distribution, register_distribution

SHAPES = [(2, 2, 2), (4, 4), (6, 6), (8, 2), (9, 3), (2, 3, 2), (3, 4, 3), (5, 2, 3), (7, 4)]


def gates_between_barriers(dims, add):
    circuit = QuditCircuit(len(dims), dims)
    circuit.barrier()
    add(circuit)
    circuit.barrier()
    circuit.measure_all()
    return resources(circuit, "direct").two_qubit_gates


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize("dims", SHAPES)
def test_random_circuits_give_their_records(dims, optimize):
    seed = SHAPES.index(dims) + optimize
    circuit, exact = general_circuit(seed, dims, len(dims), 6, dynamic=seed % 2)
    qc = encode(circuit, "direct", optimize)
    assert_same(register_distribution(qc), exact)
    assert_same(record_distribution(qc), exact)


@pytest.mark.parametrize(
    ("name", "dims"),
    [
        *((name, (size,)) for name in ("f", "x", "unitary") for size in (2, 4, 6, 8, 16)),
        ("f", (32,)),
        ("x", (32,)),
        *((name, dims) for name in ("sum", "unitary") for dims in [(2, 2), (2, 3), (4, 3), (6, 2)]),
        *((name, (size, size)) for name in ("cz", "swap") for size in (2, 4, 6)),
        ("unitary", (5, 3)),
    ],
)
def test_a_gate_is_exact_with_its_global_phase(name, dims):
    circuit, rows = QuditCircuit(len(dims), dims), np.prod(dims)
    params = (GateMatrix(random_unitary(np.random.default_rng(0), rows)),) * (name == "unitary")
    circuit.append(Operation(name, tuple(range(len(dims))), 1, params))
    (operation,) = circuit
    bits = [(size - 1).bit_length() for size in dims]
    words = (1 << np.cumsum([0, *bits[:-1]])) @ np.indices(dims).reshape(len(dims), -1)
    made = gate_template(operation, dims).apply(np.eye(1 << sum(bits), dtype=complex)[:, words])
    np.testing.assert_allclose(made[words], dense.unitary(circuit), atol=1e-9, rtol=0)


@pytest.mark.parametrize("link", [np.eye(3, k=-1), np.roll(np.eye(3), 1, axis=0)])
def test_a_hop_across_a_link_takes_at_most_30_cx(link):
    hop = np.kron(np.kron(np.eye(2, k=-1), link), np.eye(2, k=1))
    assert gates_between_barriers((2, 3, 2), lambda c: c.evolve(range(3), hop + hop.T, 0.3)) <= 30


def test_gates_with_structure_are_short():
    phases = np.random.default_rng(0).uniform(-3, 3, 16)
    assert gates_between_barriers((4, 4), lambda c: c.diagonal([0, 1], phases)) <= 14
    assert gates_between_barriers((4,), lambda c: c.f(0)) == 3
    assert gates_between_barriers((12,), lambda c: c.rx(0, 0.3, levels=(3, 4))) <= 14
    assert gates_between_barriers((2, 2), lambda c: c.sum(0, 1)) == 1


@pytest.mark.parametrize(("dims", "most"), [((3, 6), 30), ((9, 6), 90)])
def test_a_rotation_of_two_joint_states_is_found_on_the_qubits(dims, most):
    coupling = np.zeros((np.prod(dims),) * 2)
    coupling[1, 16] = coupling[16, 1] = 1
    assert gates_between_barriers(dims, lambda c: c.evolve([0, 1], coupling, 0.9)) <= most
    circuit = QuditCircuit(2, dims[::-1])
    circuit.f([0, 1])
    circuit.barrier()
    circuit.evolve([1, 0], coupling, 0.9)
    circuit.f([0, 1])
    circuit.measure_all()
    assert_same(register_distribution(encode(circuit, "direct")), dense.distribution(circuit))


def mixed_circuit():
    circuit = QuditCircuit(3, (2, 5, 3))
    circuit.x(0)
    circuit.sum(0, 1, power=4)
    circuit.sum(1, 2)
    circuit.measure_all()
    return circuit


def test_each_register_has_its_own_invalid_codewords():
    qc = encode(mixed_circuit(), "direct")
    assert [register.size for register in qc.cregs] == [1, 3, 2]
    result = decode(qc, {"01 100 1": 5, "10 011 0": 1, "11 000 0": 2, "00 101 1": 3})
    assert (result.counts, result.discarded) == ({(1, 4, 1): 5, (0, 3, 2): 1}, 5)
    assert result.dims == (2, 5, 3)


def test_the_stored_decoder_of_version_3():
    qc = load_compiled(ROOT / "tests/stored/mixed-v3.qasm")
    assert qc.metadata == encode(mixed_circuit(), "direct").metadata
    assert qc.metadata["qudit_pbc"]["version"] == 3
    assert decode(qc, AerSimulator().run(qc, shots=5).result()).counts == {(1, 4, 1): 5}


def test_records_of_one_odd_prime_keep_version_1():
    circuit = QuditCircuit(2, (2, 3))
    circuit.sum(0, 1)
    circuit.measure(1)
    assert encode(circuit, "direct").metadata["qudit_pbc"]["version"] == 1


@pytest.mark.parametrize(
    "change", [{"dims": [2, 5]}, {"dims": [2, 7, 3]}, {"records": [[0, [1, 1], []]] * 3}]
)
def test_dimensions_that_do_not_fit_the_decoder_are_refused(change):
    qc = encode(mixed_circuit(), "direct")
    body = {**qc.metadata["qudit_pbc"], **change}
    del body["checksum"]
    qc.metadata = {"qudit_pbc": {**body, "checksum": checksum(body)}}
    with pytest.raises(DecodeError, match=r"damaged \(its (dims|records)"):
        decode(qc, {"01 100 1": 1})


@pytest.mark.parametrize("size", [6, 8, 12, 32])
def test_gates_on_two_levels(size):
    circuit = QuditCircuit(1, size)
    for add in [
        lambda: circuit.f(0),
        lambda: circuit.rx(0, 0.9, levels=(1, size - 2)),
        lambda: circuit.rz(0, 2.0, levels=(0, 3)),
        lambda: circuit.ry(0, 1e-7, levels=(3, 4)),
        lambda: circuit.x(0, 2),
        lambda: circuit.f(0),
    ]:
        add()
        circuit.barrier()
    circuit.measure_all()
    assert_same(register_distribution(encode(circuit, "direct")), dense.distribution(circuit))
