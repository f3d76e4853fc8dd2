"""Products, powers, commutators and labels of `Pauli`, against dense matrices."""

import numpy as np
import pytest

import dense
from qiskit_qudit_pbc import Pauli, QuditPBCError


def matrix(pauli):
    return dense.pauli_matrix(pauli.p, pauli.x, pauli.z, pauli.phase)


@pytest.mark.parametrize("p", [3, 5, 7])
def test_the_algebra_is_that_of_the_matrices(p):
    rng = np.random.default_rng(p)
    for _ in range(20):
        a, b = (Pauli(p, *rng.integers(p, size=(2, 2)), rng.integers(p)) for _ in range(2))
        k, phase = rng.integers(-9, 9), np.exp(2j * np.pi * a.commutator(b) / p)
        assert np.allclose(matrix(a @ b), matrix(a) @ matrix(b))
        assert np.allclose(matrix(a**k), np.linalg.matrix_power(matrix(a), k))
        assert np.allclose(matrix(a) @ matrix(b), phase * matrix(b) @ matrix(a))
        assert Pauli.from_label(str(a), p, 2) == a
        assert Pauli.from_label(f"{a} {b}", p, 2) == a @ b


@pytest.mark.parametrize(
    ("label", "printed", "length"),
    [
        ("I", "I", 1),
        ("X0 I3", "X0", 4),
        ("  w^-1 * Z1*X1 \n", "X1 Z1", 2),
        ("omega X0Z0^−1", "ω X0 Z0^2", 1),
    ],
)
def test_labels_as_people_type_them(label, printed, length):
    pauli = Pauli.from_label(label, 3)
    assert (str(pauli), len(pauli.x)) == (printed, length)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Pauli.from_label("X0 Y1", 3), "Cannot read 'Y1'"),
        (lambda: Pauli.from_label("IXZ", 3), "Cannot read 'IXZ'"),
        (lambda: Pauli.from_label("X0^1.5", 3), "Cannot read '.5'"),
        (lambda: Pauli.from_label(" ", 3), "must be text"),
        (lambda: Pauli.from_label(None, 3), "must be text"),
        (lambda: Pauli.from_label("X4", 3, 2), "qudit 4, on 2 qudits"),
        (lambda: Pauli.from_label("X99999999999", 3), "up to 20,000"),
        (lambda: Pauli.from_label("X0", 4), "odd prime"),
        (lambda: Pauli(3, [1], [0]) @ Pauli(5, [1], [0]), "dimensions 3 and 5"),
        (lambda: Pauli(3, [1], [0]).commutator(Pauli(3, [1, 0], [0, 0])), "on 1 and 2 qudits"),
        (lambda: Pauli(3, [1], [0]).commutator("X0"), "Expected a Pauli"),
        (lambda: Pauli(3, [1], [0]) ** 0.5, "integer"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(QuditPBCError, match=message):
        call()
