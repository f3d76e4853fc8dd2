"""Complex matrices and states."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

ComplexArray = NDArray[np.complex128]


@cache
def fourier_matrix(p: int, factor: int = 1) -> ComplexArray:
    """F_c = ω^(cjk)/√p, for c = `factor`. The matrix is shared, so it is read-only."""
    levels = np.arange(p)
    matrix = np.exp(2j * np.pi / p * (factor * np.outer(levels, levels) % p)) / np.sqrt(p)
    matrix.setflags(write=False)
    return matrix


def pauli_matrix(x: int, z: int, p: int) -> ComplexArray:
    """X^x Z^z."""
    return np.roll(np.diag(np.exp(2j * np.pi / p * (z * np.arange(p) % p))), x, axis=0)


def nearest_unitary(matrix: ComplexArray) -> ComplexArray:
    """One Newton step, which squares the distance of the columns from being orthonormal."""
    return 1.5 * matrix - 0.5 * matrix @ (matrix.conj().T @ matrix)


def wrapped(angles: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same angles within ±π. A half turn is always +π, whichever way it was rounded."""
    return angles - 2 * np.pi * np.ceil(angles / (2 * np.pi) - 0.5 - 1e-10)
