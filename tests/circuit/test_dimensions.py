"""Circuits of any dimension, also mixed."""

import numpy as np
import pytest

import dense
from circuits import add_general_gate
from qiskit_qudit_pbc import LimitError, Operation, QuditCircuit, QuditPBCError
from qiskit_qudit_pbc.circuit.gates import gate_matrix
from qiskit_qudit_pbc.circuit.recognition import exact_operation, matrix_operations
from qiskit_qudit_pbc.circuit.storage import packed, widen
from qiskit_qudit_pbc.limits import require_odd_prime

DIMS = [*((d, d) for d in range(2, 10)), (2, 3, 2), (4, 2, 5), (3, 6, 3)]


@pytest.mark.parametrize("dims", DIMS)
def test_matrices_and_inverses_are_the_dense_simulator_s(dims):
    rng, circuit = np.random.default_rng(dims), QuditCircuit(len(dims), dims)
    for _ in range(25):
        add_general_gate(circuit, rng, range(len(dims)), pairs=True)
    circuit.z(0, -1)
    circuit.sum(1, 0, 7)
    circuit.mul(1, -1)
    if dims[0] == dims[-1]:
        circuit.cz(0, len(dims) - 1, 5)
        circuit.swap(0, len(dims) - 1)
    expected = dense.unitary(circuit)
    np.testing.assert_allclose(circuit.to_matrix(), expected, atol=1e-10)
    np.testing.assert_allclose(circuit.inverse().to_matrix(), expected.conj().T, atol=1e-10)
    for operation in circuit:
        alone = QuditCircuit(len(operation.qudits), [dims[q] for q in operation.qudits])
        alone.append(operation._replace(qudits=tuple(range(alone.num_qudits))))
        np.testing.assert_allclose(gate_matrix(operation, dims), dense.unitary(alone), atol=1e-10)


def test_a_circuit_knows_the_dimensions_of_its_qudits_and_records():
    circuit = QuditCircuit(3, p=np.array([2, 3, 4]))
    circuit.measure([2, 0])
    assert (circuit.p, circuit.dims, circuit.record_dims) == (None, (2, 3, 4), (4, 2))
    assert "p = (2, 3, 4)" in repr(circuit)
    assert QuditCircuit(2, (4, 4)) == QuditCircuit(2, 4) != QuditCircuit(2, (4, 2))
    uniform = QuditCircuit(1, 4)
    widen(uniform, 2)
    assert (uniform.p, uniform.dims) == (4, (4, 4))
    widen(uniform, 3, [2])
    assert (uniform.p, uniform.dims) == (None, (4, 4, 2))


def test_powers_count_modulo_the_target_s_dimension():
    circuit = QuditCircuit(2, (5, 2))
    circuit.sum(0, 1, -1)
    circuit.sum(1, 0, -1)
    circuit.x(1, 3)
    assert packed(circuit)[:, 4].tolist() == [1, 4, 1]


def test_a_record_s_power_in_a_block_covers_all_its_values():
    circuit = QuditCircuit(3, (5, 2, 3))
    circuit.x(0, 4)
    circuit.x(1)
    record = circuit.measure(0)
    with circuit.control(1, 1):
        circuit.x_if(record, 2)
    circuit.measure(2)
    assert dense.distribution(circuit) == {(4, 1): pytest.approx(1)}


@pytest.mark.parametrize(
    ("dims", "name", "qudits", "power"),
    [
        ((2,), "x", (0,), 1),
        ((4,), "z", (0,), -1),
        ((4,), "f", (0,), -1),
        ((2,), "f", (0,), 1),
        ((2, 3), "sum", (0, 1), -1),
        ((4, 3), "sum", (1, 0), 2),
        ((6, 6), "cz", (0, 1), 3),
        ((4, 4), "swap", (0, 1), 1),
        ((2, 2, 2), "ccz", (0, 1, 2), 1),
    ],
)
def test_named_gates_are_recognised_in_any_dimension(dims, name, qudits, power):
    circuit = QuditCircuit(len(dims), dims)
    circuit.append(gate := Operation(name, qudits, power))
    matrix = dense.unitary(circuit)
    assert matrix_operations(1j * matrix, dims, len(dims)) == [gate]
    assert exact_operation(matrix, dims, len(dims)) == gate


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda c: c.unitary([0, 1], np.eye(9)), r"dimensions \(2, 3\) needs a 6 × 6 .* \(9, 9\)"),
        (lambda c: c.diagonal(0, [0, 1, 2]), "needs 2 .* dimension 2, not 3"),
        (lambda c: c.rx(0, 1, (0, 2)), "is 2, which is out of range for dimension 2"),
        (lambda c: c.control(0, 2), "is 2, which is out of range for dimension 2"),
        (lambda c: c.if_test(0, 2), "is 2, which is out of range for dimension 2"),
        (lambda c: c.swap(0, 1), "qudit 0 has 2 where qudit 1 has 3"),
        (lambda c: c.cz(2, 1), "qudit 2 has 4 where qudit 1 has 3"),
        (lambda c: c.mul(2, 2), "2 mod 4, which is not reversible"),
        (lambda c: c.uv(2), 'UV on qudit 2 needs one odd prime .* not 4: .*"direct"'),
        (lambda c: c.s(0), "S on qudit 0 needs one odd prime"),
        (lambda c: c.compose(QuditCircuit(1, 3)), "p = 2 with p = 3: qudit 0"),
        (lambda c: c.detector({0: 1, 1: 1}), "dimension 2, to record 1, of dimension 3"),
        (lambda c: c.if_test({0: 1, 1: 1}, 0), "of dimension 3. Give a modulus"),
        (lambda c: QuditCircuit(3, (2, 3)), r"Expected 3 dimensions, .* has 2"),
        (lambda c: QuditCircuit(2, (2, 1)), "dimension is 1, .* at least 2"),
        (lambda c: QuditCircuit(2, (2, 2.5)), "must be an integer"),
        (lambda c: require_odd_prime(c.dims, "This"), "not 2, 3 and 4"),
    ],
)
def test_what_does_not_fit_is_refused_with_both_dimensions(action, message):
    circuit = QuditCircuit(3, (2, 3, 4))
    circuit.measure([0, 1])
    with pytest.raises(QuditPBCError, match=message):
        action(circuit)
    assert len(circuit) == 2


def test_a_dimension_past_the_limit_is_refused():
    with pytest.raises(LimitError, match="252, past the limit of 251"):
        QuditCircuit(2, (2, 252))
