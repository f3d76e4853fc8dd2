"""General gates in a circuit: their matrices, their blocks and their errors."""

import numpy as np
import pytest
import scipy.sparse

import dense
from circuits import general_circuit, random_unitary
from qiskit_qudit_pbc import LimitError, Operation, QuditCircuit, QuditPBCError
from qiskit_qudit_pbc.circuit.action import product_matrix
from qiskit_qudit_pbc.circuit.gates import gate_matrix

SHIFT = np.roll(np.eye(3), 1, axis=0)


def without_measurements(circuit):
    result = QuditCircuit(circuit.num_qudits, circuit.p)
    for operation in circuit:
        if operation.name not in ("measure", "barrier"):
            result.append(operation)
    return result


@pytest.mark.parametrize(("p", "n"), [(3, 3), (5, 2), (7, 2)])
def test_the_table_has_the_right_matrices_and_inverses(p, n):
    circuit = without_measurements(general_circuit(0, p, n, 30, pairs=True)[0])
    expected = dense.unitary(circuit)
    np.testing.assert_allclose(product_matrix(circuit, p, n), expected, atol=1e-11)
    np.testing.assert_allclose(dense.unitary(circuit.inverse()), expected.conj().T, atol=1e-11)
    assert circuit.inverse().inverse() == circuit


def test_the_first_qudit_is_the_most_significant():
    circuit = QuditCircuit(2)
    circuit.unitary([1, 0], np.kron(SHIFT, np.eye(3)))
    circuit.measure_all()
    assert dense.distribution(circuit) == {(0, 1): 1}
    table = np.arange(9.0).reshape(3, 3)
    circuit.diagonal([0, 1], table)
    assert circuit[-1].params == tuple(range(9))


def test_rotations_follow_the_order_of_their_levels():
    circuit = QuditCircuit(1)
    circuit.ry(0, np.pi, levels=(2, 0))
    circuit.rz(0, 0.6, levels=(2, 1))
    np.testing.assert_allclose(gate_matrix(circuit[0], 3) @ [0, 0, 1], [1, 0, 0], atol=1e-15)
    np.testing.assert_allclose(np.angle(gate_matrix(circuit[1], 3).diagonal()), [0, 0.3, -0.3])


def test_a_sequence_repeats_a_gate():
    circuit = QuditCircuit(3)
    circuit.f(range(2))
    circuit.rx(np.array([2, 0]), 0.1)
    assert (circuit.measure([2, 1]), circuit.measure(np.int8(0)), circuit.measure([0])) == (
        [0, 1],
        2,
        [3],
    )
    circuit.reset((0, 1))
    assert [op.qudits[0] for op in circuit] == [0, 1, 2, 0, 2, 1, 0, 0, 0, 1]


def test_blocks_nest_and_compose():
    part = QuditCircuit(3)
    part.x([0, 1], 2)
    first, second = part.measure([0, 1])
    with part.control(0, 2), part.if_test(first, 2), part.if_test(second, 2):
        part.x(2)
        part.x_if(second, 2, 2)
    part.measure(2)
    assert dense.distribution(part) == {(2, 2, 2): 1}
    whole = QuditCircuit(3)
    whole.measure(0)
    assert dense.distribution(whole.compose(part, [2, 0, 1])) == {(0, 2, 2, 2): 1}


@pytest.mark.parametrize("inplace", [False, True])
def test_a_circuit_composed_inside_a_block_is_controlled(inplace):
    part, circuit = QuditCircuit(1), QuditCircuit(2)
    part.x(0)
    with circuit.control(0, 1):
        result = circuit.compose(part, [1], inplace=inplace)
    result.x(1)
    assert [op.name for op in result] == ["control", "x"]


def test_depth_follows_qudits_records_and_barriers():
    circuit = QuditCircuit(3)
    assert circuit.depth() == 0
    circuit.f(0)
    with circuit.if_test(circuit.measure(0), 1):
        circuit.f(1)
    assert circuit.depth() == 3
    circuit.barrier()
    circuit.f(2)
    assert circuit.depth() == 4


@pytest.mark.parametrize("size", [3, 9, 81])
def test_six_digits_give_the_nearest_unitary(size):
    exact = random_unitary(np.random.default_rng(size), size)
    circuit = QuditCircuit(4)
    qudits = range(round(np.log(size) / np.log(3)))
    circuit.unitary(qudits, exact.round(6).tolist())
    left, _, right = np.linalg.svd(exact.round(6))
    np.testing.assert_allclose(np.asarray(circuit[0].params[0]), left @ right, atol=1e-13)
    circuit.unitary(qudits, np.asarray(circuit[0].params[0]))
    assert circuit[0] == circuit[1]


def test_a_matrix_is_copied_and_may_be_sparse():
    matrix, circuit = SHIFT.astype(complex), QuditCircuit(1)
    circuit.unitary(0, matrix)
    circuit.unitary(0, scipy.sparse.csr_array(matrix))
    matrix[0, 0] = 5
    assert circuit[0] == circuit[1]
    assert np.array_equal(circuit[0].params[0], SHIFT)


def inside(block, *arguments, then):
    def call(circuit):
        with getattr(circuit, block)(*arguments):
            then(circuit)

    return call


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.unitary(0, 1.0001 * SHIFT), "not unitary"),
        (lambda c: c.unitary(0, 1e200 * SHIFT), "not unitary"),
        (lambda c: c.unitary(range(5), np.eye(243)[[0] * 243]), "not unitary"),
        (lambda c: c.unitary([0, 1], SHIFT), r"needs a 9 × 9 matrix.*\(3, 3\)"),
        (lambda c: c.unitary(0, [[1, 0], [0, 1, 0]]), "3 × 3 matrix of numbers"),
        (lambda c: c.unitary(0, SHIFT.astype(str)), "3 × 3 matrix of numbers"),
        (lambda c: c.unitary(0, np.diag([1, np.nan, 1])), r"Entry \(1, 1\).*NaN"),
        (lambda c: c.unitary([], 1), "no qudit"),
        (lambda c: c.unitary({0, 1}, np.eye(9)), "no order"),
        (lambda c: c.unitary([1, 1], np.eye(9)), "same qudit twice"),
        (lambda c: c.evolve(0, SHIFT), "not Hermitian"),
        (lambda c: c.evolve(0, np.eye(3), np.inf), "time of EVOLVE"),
        (lambda c: c.diagonal([0, 1], [0, 1, 2]), "9 finite real angles"),
        (lambda c: c.rx(0, 0.1, (0, 3)), "level of RX is 3, which is out of range"),
        (lambda c: c.ry(0, 0.1, (1, 1)), "level 1 twice"),
        (lambda c: c.rz(0, 0.1, 2), "two levels"),
        (lambda c: c.rx(0, 1j), "angle of RX"),
        (lambda c: c.f([0, 9]), "out of range"),
        (lambda c: c.measure([0, 9]), "out of range"),
        (lambda c: c.control(0, 3), "level of CONTROL is 3"),
        (lambda c: c.if_test(1, 0), "does not exist yet"),
        (lambda c: c.if_test(0, -1), "value of IF is -1"),
        (inside("control", 0, 1, then=lambda c: c.x([1, 0])), "Qudit 0 is the control"),
        (inside("control", 0, 1, then=lambda c: c.control(0, 2)), "Qudit 0 is the control"),
        (inside("control", 0, 1, then=lambda c: c.measure(1)), "measure on qudit 1 inside"),
        (inside("control", 0, 1, then=lambda c: c.reset(1)), "reset on qudit 1 inside"),
        (lambda c: c.append(Operation("control", (0, 1), 1, (1, "x"))), "Cannot append"),
    ],
)
def test_one_clear_error_and_no_change(call, message):
    circuit = QuditCircuit(8)
    circuit.measure(0)
    before = circuit.copy()
    with pytest.raises(QuditPBCError, match=message):
        call(circuit)
    circuit.x(0)
    before.x(0)
    assert (circuit, circuit.num_records) == (before, 1)


def test_the_limit_on_rows_comes_before_the_matrix_is_read():
    circuit = QuditCircuit(8)
    with pytest.raises(LimitError, match="2,500 rows"):
        circuit.unitary(range(8), None)
    with circuit.control(7, 0):
        circuit.diagonal(range(7), np.zeros(3**7))
