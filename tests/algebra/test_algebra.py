from itertools import product

import numpy as np
import pytest

import dense
from qiskit_qudit_pbc import Pauli, QuditPBCError
from qiskit_qudit_pbc.algebra import clifford, diagonals, field
from qiskit_qudit_pbc.algebra.affine import RecordMap
from qiskit_qudit_pbc.algebra.pauli import commutators, from_row, to_row
from qiskit_qudit_pbc.algebra.tableau import Tableau

# Both sides of each change of integer type.
EDGES = [3, 11, 13, 181, 191, 251]


def matrix_of(row, p):
    pauli = from_row(row, p)
    return dense.pauli_matrix(p, pauli.x, pauli.z, pauli.phase)


def gate_on_two(p, name, qudits, k):
    state = np.eye(p * p, dtype=complex).reshape(p, p, -1)
    power, params = (1, (k,)) if name == "mul" else (k, ())
    return dense.apply(state, p, name, qudits, power, params).reshape(p * p, -1)


@pytest.mark.parametrize("p", EDGES)
@pytest.mark.parametrize("shape", [(5, 3, 7), (130, 90, 110), (4, 3, 3000)])
def test_row_reduction_expresses_every_column_by_the_pivots(p, shape):
    rng = np.random.default_rng(p)
    rows, rank, columns = shape
    left = np.vstack([np.eye(rank, dtype=int), rng.integers(p, size=(rows - rank, rank))])
    right = np.hstack([rng.integers(p, size=(rank, columns - rank)), np.eye(rank, dtype=int)])
    matrix = rng.permutation(left) @ right % p
    form, pivots = field.row_reduce(field.to_field(matrix, p), p)
    assert np.array_equal(form[:, pivots], np.eye(rank))
    assert np.array_equal((form != 0).argmax(axis=1), pivots)
    assert np.array_equal(matrix[:, pivots] @ form.astype(int) % p, matrix)


@pytest.mark.parametrize("p", EDGES)
def test_long_products_do_not_round(p):
    left, right = np.full((3, 40_001), p - 2), np.full((40_001, 2), p - 2)
    result = field.matmul(field.to_field(left, p), field.to_field(right, p), p)
    assert np.array_equal(result, left @ right % p)


@pytest.mark.parametrize("p", [3, 5, 7])
@pytest.mark.parametrize("name", ["x", "z", "f", "s", "mul", "sum", "cz", "swap"])
def test_tableau_holds_the_images_of_x_and_z(p, name):
    for k in range(1, p):
        qudits = (1, 0) if name in ("sum", "cz", "swap") else (1,)
        tableau = Tableau(2, p)
        units = tableau.rows.copy()
        tableau.apply(name, qudits, k)
        gate = gate_on_two(p, name, qudits, k)
        for unit, image in zip(units, tableau.rows, strict=True):
            assert np.allclose(gate.conj().T @ matrix_of(unit, p) @ gate, matrix_of(image, p))


@pytest.mark.parametrize("p", [3, 5, 11])
@pytest.mark.parametrize("name", ["f", "s", "mul", "cz"])
def test_conjugation(p, name):
    rows = field.to_field(np.random.default_rng(1).integers(p, size=(4, 5)), p)
    qudits, images = (1, 0) if name == "cz" else (0,), rows.copy()
    clifford.conjugate(images, 2, p, name, qudits, p - 2)
    gate = gate_on_two(p, name, qudits, p - 2)
    for row, image in zip(rows, images, strict=True):
        assert np.allclose(gate @ matrix_of(row, p) @ gate.conj().T, matrix_of(image, p))


@pytest.mark.parametrize("p", [3, 5])
def test_rows_multiply_like_their_matrices(p):
    rows = field.to_field(np.random.default_rng(2).integers(p, size=(6, 5)), p)
    brackets = commutators(rows, rows, 2, p)
    for i, j in product(range(6), repeat=2):
        a, b = matrix_of(rows[i], p), matrix_of(rows[j], p)
        assert np.allclose(a @ b, np.exp(2j * np.pi * int(brackets[i, j]) / p) * b @ a)
        if brackets[i, j] == 0:
            assert np.allclose(a @ b, matrix_of((rows[i] + rows[j]) % p, p))
        assert np.array_equal(to_row(from_row(rows[i], p)), rows[i])
        assert np.allclose(from_row(rows[i], p).to_matrix(), a)


@pytest.mark.parametrize("p", [3, 5, 7])
def test_rescaling_keeps_the_eigenspaces_and_minimises_sum_gates(p):
    pauli = Pauli(p, (p - 1, 0), (1, p - 1), 1)
    original = dense.pauli_matrix(p, pauli.x, pauli.z, pauli.phase)
    for k in range(1, p):
        scaled, factor, shift = pauli.rescaled(k)
        assert scaled.x == (k * (p - 1) % p, 0)
        power = np.linalg.matrix_power(
            dense.pauli_matrix(p, scaled.x, scaled.z, scaled.phase), factor
        )
        assert np.allclose(np.exp(2j * np.pi * shift / p) * power, original)
    assert (pauli.sum_count, pauli.rescaled()[0].sum_count) == (2 * (p - 1), 2)
    with pytest.raises(QuditPBCError, match="erases"):
        pauli.rescaled(p)


def test_default_uv_is_the_papers():
    assert np.allclose(diagonals.uv_phases(3, 1, 2, 0) * 9 / (2 * np.pi), [0, 1, 8])
    assert np.allclose(diagonals.uv_phases(5, 1, 4, 0) * 5 / (2 * np.pi), [0, 3, 4, 2, 1])


@pytest.mark.parametrize("p", [3, 5, 7, 251])
def test_diagonals_are_classified_up_to_a_global_phase(p):
    for gamma in (1, p - 1):
        phases = np.angle(dense.uv_diagonal(p, 2, gamma, 1)) + 0.3
        assert (diagonals.uv_gamma(phases), diagonals.as_quadratic(phases)) == (gamma, None)
    phases = np.angle(np.diag(dense.matrix("s", p, 2))) - 1
    assert (diagonals.uv_gamma(phases), diagonals.as_quadratic(phases)) == (None, (1, p - 1))
    phases[1] += 1e-6
    assert (diagonals.uv_gamma(phases), diagonals.as_quadratic(phases)) == (None, None)


@pytest.mark.parametrize("p", [3, 13, 251])
def test_coins_are_uniform_and_independent(p):
    coins = field.to_field([[1, 0], [0, 1], [p - 1, 2]], p)
    records = RecordMap(p, field.to_field([0, 0, 1], p), field.zeros((3, 0), p), coins)
    a, b, c = records.sample(field.zeros((300_000, 0), p), np.random.default_rng(1)).T
    assert np.array_equal(c, (1 - a + 2 * b) % p)
    for first, second in ((a, b), (a[1:], a[:-1])):
        table = np.bincount(first * p + second, minlength=p * p)
        chi_square = ((table - table.mean()) ** 2 / table.mean()).sum()
        assert chi_square < p * p + 6 * np.sqrt(2) * p
