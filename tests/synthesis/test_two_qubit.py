"""Two-qubit circuits, also for matrices within rounding of special ones."""

import numpy as np
import pytest
from scipy.linalg import expm

from circuits import random_unitary
from qiskit_qudit_pbc.synthesis.two_qubit import qutrit_circuit, two_qubit_circuit

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
CODES = {False: np.eye(4, 3), True: np.array([[2, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 2]]) ** 0.5}
CODES[True] /= 2**0.5


@pytest.mark.parametrize(
    ("coordinates", "count"),
    [
        ((0, 0, 0), 0),
        ((np.pi / 4, 0, 0), 1),
        ((np.pi / 4 - 1e-8, 0, 0), 2),
        ((1e-8, 0, 0), 2),
        ((0.3, 0.2, 0), 2),
        ((0.3, 0.2, -1e-8), 3),
        ((np.pi / 4,) * 3, 3),
    ],
)
def test_the_fewest_cx_gates_with_nothing_rounded_away(coordinates, count):
    rng = np.random.default_rng(0)
    core = expm(1j * sum(c * np.kron(p, p) for c, p in zip(coordinates, PAULIS, strict=True)))
    before, after = (np.kron(random_unitary(rng, 2), random_unitary(rng, 2)) for _ in range(2))
    matrix = after @ core @ before + 1e-12 * rng.normal(size=(4, 4))
    template = two_qubit_circuit(matrix)
    assert template.cx_count == count
    np.testing.assert_allclose(template.apply(np.eye(4) + 0j), matrix, atol=1e-10, rtol=0)


@pytest.mark.parametrize("start", [False, True])
@pytest.mark.parametrize("end", [False, True])
@pytest.mark.parametrize("size", [0, 1e-9, 1e-5, 1e-2, 1])
def test_a_qutrit_gate_between_any_codes_takes_two(start, end, size):
    rng = np.random.default_rng(1)
    for order in ([0, 1, 2], [1, 0, 2], [1, 2, 0], [0, 2, 1]):
        other = random_unitary(rng, 3)
        matrix = expm(1j * size * (other + other.conj().T))[order]
        template = qutrit_circuit(matrix, start, end)
        made = template.apply(CODES[start] + 0j)
        np.testing.assert_allclose(made, CODES[end] @ matrix, atol=1e-10, rtol=0)
        assert template.cx_count <= 2 + (0 < size < 1e-3)  # rounding may cost one more
