"""Making and undoing pieces: one-qudit unitaries, and diagonals on any number of qudits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..algebra.diagonals import Phases
from ..algebra.matrices import ComplexArray
from ..circuit.gates import invert
from ..circuit.operation import GateMatrix, Operation

CLOSE = 1e-10  # entries this near are taken as equal, which keeps a whole gate exact to 1e-9


def unitary_on(qudits: Sequence[int], matrix: ComplexArray) -> list[Operation]:
    """The matrix as an operation, or as none if it is a multiple of the identity."""
    if is_diagonal_matrix(matrix):
        return diagonal_on(qudits, np.angle(matrix.diagonal()))
    return [Operation("unitary", tuple(qudits), 1, (GateMatrix(matrix),))]


def diagonal_on(qudits: Sequence[int], phases: ArrayLike) -> list[Operation]:
    """The phases as an operation, or as none if they are all the same."""
    angles = np.ravel(phases)
    if np.abs(np.sin((angles - angles[0]) / 2)).max() < CLOSE / 100:
        return []
    return [Operation("diagonal", tuple(qudits), 1, tuple(angles.tolist()))]


def undone(operations: Sequence[Operation], p: int) -> list[Operation]:
    """The gates that undo these."""
    return [invert(operation, p) for operation in reversed(operations)]


def is_diagonal_matrix(matrix: ComplexArray) -> bool:
    """Whether a unitary has nothing off its diagonal."""
    return bool(np.count_nonzero(np.abs(matrix) > CLOSE / 10) == len(matrix)) and bool(
        np.abs(matrix.diagonal()).min() > 0.5
    )


def as_monomial(matrix: ComplexArray) -> tuple[NDArray[np.intp], Phases] | None:
    """(images, phases), if the unitary takes each state j to `images[j]` with `phases[j]`."""
    moduli = np.abs(matrix)
    if np.count_nonzero(moduli > CLOSE / 10) != len(matrix):
        return None
    images = moduli.argmax(axis=0)
    return images, np.angle(matrix[images, np.arange(len(matrix))])


def equal_up_to_phase(first: ComplexArray, second: ComplexArray) -> bool:
    """Whether two unitaries are the same gate."""
    overlap = np.vdot(first, second)
    return bool(np.abs(first * np.exp(1j * np.angle(overlap)) - second).max() < CLOSE)
