"""Recognising the matrices that have cheap circuits: diagonals, permutations and Fourier gates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import ComplexArray, fourier_matrix
from .pieces import CLOSE, nonzero_entries


class Monomial(NamedTuple):
    """Basis state j gains `phases[j]` and goes to `images[j]`."""

    images: tuple[int, ...]
    phases: Phases

    @property
    def is_diagonal(self) -> bool:
        return self.images == tuple(range(len(self.images)))

    @property
    def is_affine(self) -> bool:
        """Whether the images are a·j + b, modulo their number."""
        size, shift = len(self.images), self.images[0]
        factor = self.images[1] - shift
        return all(image == (factor * j + shift) % size for j, image in enumerate(self.images))

    def matrix(self) -> ComplexArray:
        size = len(self.images)
        matrix = np.zeros((size, size), dtype=complex)
        matrix[self.images, range(size)] = np.exp(1j * self.phases)
        return matrix


class Fourier(NamedTuple):
    """The phases `before`, then F_c = ω^(cjk)/√d with c = `factor`, then the phases `after`."""

    before: Phases
    factor: int
    after: Phases


def is_monomial(matrix: ComplexArray) -> bool:
    """Whether a unitary is a permutation with phases."""
    return bool(np.count_nonzero(nonzero_entries(matrix)) == len(matrix))


def as_monomial(matrix: ComplexArray) -> Monomial | None:
    """A unitary as a permutation with phases, if it is one."""
    if not is_monomial(matrix):
        return None
    images = np.abs(matrix).argmax(axis=0)
    return Monomial(tuple(images.tolist()), np.angle(matrix[images, np.arange(len(matrix))]))


def as_fourier(matrix: ComplexArray) -> Fourier | None:
    """A one-qudit unitary as a Fourier gate between diagonals, if it is one."""
    size = len(matrix)
    if abs(abs(matrix[0, 0]) - size**-0.5) > CLOSE:
        return None
    angles = np.angle(matrix)
    before, after = angles[0] - angles[0, 0], angles[:, 0]
    factor = round((angles[1, 1] - before[1] - after[1]) * size / (2 * np.pi)) % size
    expected = fourier_matrix(size, factor) * np.exp(1j * (after[:, None] + before))
    return Fourier(before, factor, after) if np.abs(expected - matrix).max() < CLOSE else None
