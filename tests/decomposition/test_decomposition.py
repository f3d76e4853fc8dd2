"""General gates as basic ones: exact, and with the magic that their structure needs."""

import numpy as np
import pytest

import dense
from circuits import add_cliffords, general_circuit, random_unitary
from qiskit_qudit_pbc import LimitError, QuditCircuit, QuditPBCError, compile_pbc
from qiskit_qudit_pbc.circuit.gates import is_basic
from qiskit_qudit_pbc.decomposition import to_basic


def magic(circuit):
    """The magic qudits of the gates, once they have been checked against the dense simulator."""
    basic = to_basic(circuit)
    assert all(map(is_basic, basic))
    expected, actual = dense.unitary(circuit), dense.unitary(basic)
    phase = np.vdot(actual, expected) / len(expected)
    np.testing.assert_allclose(actual * phase, expected, atol=1e-9, rtol=0)
    basic = basic.copy()
    basic.measure_all()
    return compile_pbc(basic, optimize=False).num_magic


def gate(matrix, p=3):
    width = round(np.log(len(matrix)) / np.log(p))
    circuit = QuditCircuit(width, p)
    circuit.unitary(range(width), matrix)
    return circuit


def permutation(p, width, rule):
    images = [
        np.ravel_multi_index(np.mod(rule(*a), p), (p,) * width) for a in np.ndindex((p,) * width)
    ]
    return np.eye(p**width)[:, images]


@pytest.mark.parametrize(("p", "n"), [(3, 1), (3, 2), (3, 4), (5, 2), (7, 2), (37, 1)])
def test_a_clifford_matrix_costs_no_magic(p, n):
    circuit = QuditCircuit(n, p)
    add_cliffords(circuit, np.random.default_rng(p + n), 40)
    assert magic(gate(np.exp(0.3j) * dense.unitary(circuit), p)) == 0


@pytest.mark.parametrize("p", [3, 5, 7, 13])
@pytest.mark.parametrize("name", ["x", "z"])
def test_a_run_of_controlled_gates_that_is_clifford_costs_no_magic(p, name):
    circuit = QuditCircuit(2, p)
    for level in range(1, p):
        with circuit.control(1, level):
            getattr(circuit, name)(0, level)
    assert magic(circuit) == 0
    circuit.uv(0)
    assert magic(circuit.compose(circuit)) in (1, 2)


def test_a_run_in_several_bases_that_is_clifford_costs_no_magic():
    circuit = QuditCircuit(2)
    for level in (1, 2):
        with circuit.control(0, level):
            circuit.f(1)
            circuit.z(1, level)
            circuit.f(1, -1)
    assert magic(circuit) == 0


@pytest.mark.parametrize("level", range(3))
def test_a_controlled_shift_costs_three(level):
    circuit = QuditCircuit(2)
    with circuit.control(0, level):
        circuit.x(1)
    assert magic(circuit) == magic(gate(dense.unitary(circuit))) == 3


@pytest.mark.parametrize("p", [3, 5, 7, 11])
def test_a_one_qudit_unitary_costs_at_most_p_plus_2(p):
    rng = np.random.default_rng(p)
    matrices = [random_unitary(rng, p) for _ in range(4)]
    matrices += [dense.matrix("rx", p, 1, (angle, 0, 1)) for angle in (1e-7, 1e-3, 1, np.pi)]
    matrices += [np.eye(p)[[1, 0, *range(2, p)]], dense.matrix("f", p).round(6)]
    near = dense.exponential(matrices[0] + matrices[0].conj().T, 1e-8)
    matrices += [near, near[::-1]] if p < 11 else []
    assert 0 < max(magic(gate(matrix, p)) for matrix in matrices) <= p + 2


def test_one_diagonal_between_cliffords_costs_one():
    circuit = QuditCircuit(1, 5)
    circuit.s(0)
    circuit.f(0)
    circuit.diagonal(0, [0.1, 0.5, -1, 2, 0])
    circuit.f(0)
    circuit.s(0, 2)
    assert magic(gate(dense.unitary(circuit), 5)) == 1


def test_grover_costs_eight():
    circuit = QuditCircuit(2)
    circuit.f([0, 1])
    circuit.unitary([0, 1], np.diag(1 - 2 * np.eye(9)[5]))
    circuit.unitary([0, 1], 2 / 9 - np.eye(9))
    assert magic(circuit) <= 8


@pytest.mark.parametrize("p", [3, 5, 7])
def test_a_product_of_levels_costs_four(p):
    assert magic(gate(permutation(p, 3, lambda a, b, c: (a, b, c + a * b)), p)) == 4


@pytest.mark.parametrize("p", [3, 5])
def test_a_sum_of_interactions_costs_one_for_each(p):
    a, b, c, d = np.indices((p,) * 4)
    phases = 2.9 * (a == b) + 2.5 * (b == c) - 3 * (d == a) + 2 * np.pi / p * c * d
    assert magic(gate(np.diag(np.exp(1j * phases.ravel())), p)) == 3


def test_a_tensor_product_is_taken_apart():
    rng = np.random.default_rng(0)
    adder = permutation(3, 2, lambda a, b: (a, a + b))
    circuit = QuditCircuit(4)
    circuit.unitary([1, 3, 0, 2], np.kron(np.kron(adder, random_unitary(rng, 3)), np.eye(3)))
    assert magic(circuit) <= 5


@pytest.mark.parametrize(("p", "n"), [(3, 2), (3, 3), (5, 2)])
def test_a_matrix_with_no_structure(p, n):
    assert magic(gate(random_unitary(np.random.default_rng(1), p**n), p)) > p ** (2 * n - 1)


@pytest.mark.parametrize("time", [1e-7, 1e-3])
def test_a_tiny_evolution_is_kept(time):
    matrix, circuit = random_unitary(np.random.default_rng(2), 9), QuditCircuit(2)
    circuit.evolve([1, 0], matrix + matrix.conj().T, time)
    assert magic(circuit) > 0


@pytest.mark.parametrize(
    ("p", "n", "seed"), [(3, 3, 0), (3, 3, 1), (3, 3, 2), (5, 2, 0), (7, 2, 1)]
)
def test_random_circuits_keep_their_distribution(p, n, seed):
    circuit, exact = general_circuit(seed, p, n, 9, dynamic=True)
    assert dense.distance(dense.distribution(to_basic(circuit)), exact) < 1e-8


@pytest.mark.parametrize(("p", "n"), [(7, 2), (37, 1), (3, 4)])
def test_a_large_matrix_with_no_structure_is_refused(p, n):
    with pytest.raises(LimitError, match=r"UNITARY on qudits? 0.*limit of 31 rows.*simulator"):
        to_basic(gate(random_unitary(np.random.default_rng(0), p**n), p))


@pytest.mark.parametrize("size", [3, 9])
def test_a_fit_that_fails_is_an_error(size, monkeypatch):
    monkeypatch.setattr("qiskit_qudit_pbc.decomposition.fitting._MAX_STEPS", 2)
    with pytest.raises(QuditPBCError, match=r"UNITARY on qudit.*never approximated"):
        to_basic(gate(random_unitary(np.random.default_rng(99), size)))


def test_too_many_non_clifford_gates_are_refused_before_any_fit(monkeypatch):
    monkeypatch.setattr("qiskit_qudit_pbc.decomposition.fitting._MAX_STEPS", 2)
    circuit = QuditCircuit(2)
    circuit.rx([0, 1] * 2_501, 0.123)
    with pytest.raises(LimitError, match=r"5,000 non-Clifford.*direct"):
        to_basic(circuit)
