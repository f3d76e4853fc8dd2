"""Recognising the one-qudit matrices that have cheap circuits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import ComplexArray, fourier_matrix
from .template import EXACT


@dataclass(frozen=True, eq=False)
class Monomial:
    """Level j gains `phases[j]` and goes to level `images[j]`."""

    images: tuple[int, ...]
    phases: Phases

    @property
    def is_affine(self) -> bool:
        """Whether the images are a·j + b mod p."""
        p, shift = len(self.images), self.images[0]
        factor = self.images[1] - shift
        return all(image == (factor * j + shift) % p for j, image in enumerate(self.images))

    def matrix(self) -> ComplexArray:
        """The p × p matrix."""
        p = len(self.images)
        matrix = np.zeros((p, p), dtype=complex)
        matrix[self.images, range(p)] = np.exp(1j * self.phases)
        return matrix


@dataclass(frozen=True, eq=False)
class Fourier:
    """The phases `before`, then F_c = ω^(cjk)/√p with c = `factor`, then the phases `after`."""

    before: Phases
    factor: int
    after: Phases


def recognise(matrix: ComplexArray) -> Monomial | Fourier | None:
    """The structure of a unitary, if it has one of the two. Every Clifford gate does."""
    p = len(matrix)
    moduli = np.abs(matrix)
    if abs(moduli[0, 0] - p**-0.5) < EXACT:
        angles = np.angle(matrix)
        before, after = angles[0] - angles[0, 0], angles[:, 0]
        factor = round((angles[1, 1] - before[1] - after[1]) * p / (2 * np.pi)) % p
        expected = fourier_matrix(p, factor) * np.exp(1j * (after[:, None] + before))
        if factor and np.abs(expected - matrix).max() < EXACT:
            return Fourier(before, factor, after)
    elif np.count_nonzero(moduli > EXACT) == p:
        images = moduli.argmax(axis=0)
        return Monomial(tuple(images.tolist()), np.angle(matrix[images, range(p)]))
    return None
