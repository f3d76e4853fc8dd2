"""Runs of one-qubit gates, each held as its product until the qubit is needed."""

from __future__ import annotations

import cmath
import math
from functools import lru_cache

from ..algebra.matrices import ComplexArray

QubitGate = tuple[str, tuple[int, ...], tuple[float, ...]]

# The first column (a, b) of a matrix in SU(2). The second is (−b*, a*).
_Column = tuple[complex, complex]

_NEGLIGIBLE = 1e-13  # a rotation smaller than this is rounding error


class OneQubitRuns:
    """The gates that wait on each qubit are e^(i·`global_phase`) times matrices in SU(2)."""

    def __init__(self) -> None:
        self.global_phase = 0.0
        self.waiting: dict[int, _Column] = {}

    def add(self, qubit: int, angles: tuple[float, ...]) -> None:
        """Add u(θ, φ, λ), or with one angle rz."""
        column, phase = _column(angles)
        self.global_phase += phase
        self._multiply(qubit, *column)

    def add_matrix(self, qubit: int, matrix: ComplexArray) -> None:
        """Add any 2 × 2 unitary."""
        (a, b), (c, d) = matrix.tolist()
        phase = cmath.phase(a * d - b * c) / 2
        self.global_phase += phase
        self._multiply(qubit, a * cmath.exp(-1j * phase), c * cmath.exp(-1j * phase))

    def take(self, qubit: int) -> QubitGate | None:
        """The qubit's run as one `u` or `rz` gate, or None if it does nothing."""
        a, b = self.waiting.pop(qubit, (1, 0))
        first, second = cmath.phase(a), cmath.phase(b)
        if abs(b) > _NEGLIGIBLE:
            self.global_phase += first
            theta = 2 * math.atan2(abs(b), abs(a))
            return "u", (qubit,), (theta, second - first, -second - first)
        if abs(a.imag) > _NEGLIGIBLE:
            return "rz", (qubit,), (-2 * first,)
        self.global_phase += first  # the matrix is ±1
        return None

    def _multiply(self, qubit: int, a: complex, b: complex) -> None:
        c, d = self.waiting.get(qubit, (1, 0))
        self.waiting[qubit] = a * c - b.conjugate() * d, b * c + a.conjugate() * d


@lru_cache(maxsize=1 << 14)
def _column(angles: tuple[float, ...]) -> tuple[_Column, float]:
    """A gate as a matrix in SU(2) and a phase."""
    if len(angles) == 1:
        return (cmath.exp(-0.5j * angles[0]), 0j), 0.0
    theta, phi, lam = angles
    a = cmath.rect(math.cos(theta / 2), -(phi + lam) / 2)
    return (a, cmath.rect(math.sin(theta / 2), (phi - lam) / 2)), (phi + lam) / 2
