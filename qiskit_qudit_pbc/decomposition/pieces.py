"""Making and inverting pieces: one-qudit unitaries, and diagonals on any number of qudits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..algebra.matrices import ComplexArray
from ..circuit.dimensions import Dims, dims_of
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


def inverse_gates(operations: Sequence[Operation], dims: Dims) -> list[Operation]:
    """The gates that undo these."""
    return [invert(operation, dims) for operation in reversed(operations)]


def sum_as_diagonal(gate: Operation, dims: Dims) -> list[Operation]:
    """SUM as F on its target, the phase ω^(ab) with the target's ω, and F†."""
    (controls, size), target = dims_of(gate.qudits, dims), gate.qudits[1:]
    steps = gate.power % size * np.outer(range(controls), range(size)) % size
    phases = diagonal_on(gate.qudits, 2 * np.pi / size * steps)
    return [Operation("f", target), *phases, Operation("f", target, -1)]


def nonzero_entries(matrix: ComplexArray) -> NDArray[np.bool_]:
    """Which entries of a unitary are more than rounding error."""
    return np.abs(matrix) > CLOSE / 5


def is_diagonal_matrix(matrix: ComplexArray) -> bool:
    """Whether a unitary has nothing off its diagonal."""
    nonzero = nonzero_entries(matrix)
    return bool(np.count_nonzero(nonzero) == len(matrix) and nonzero.diagonal().all())


def completed_unitary(columns: ComplexArray, places: Iterable[int]) -> ComplexArray:
    """A unitary with these orthonormal columns at `places`. Basis states give a permutation."""
    size, basis = len(columns), columns
    while basis.shape[1] < size:
        remainders = np.eye(size) - basis @ basis.conj().T
        column = remainders[:, remainders.diagonal().real.round(9).argmax()]
        basis = np.column_stack([basis, column / np.linalg.norm(column)])
    return basis[:, np.argsort(list(dict.fromkeys([*places, *range(size)])))]


def equal_up_to_phase(first: ComplexArray, second: ComplexArray) -> bool:
    """Whether two unitaries are the same gate."""
    overlap = np.vdot(first, second)
    return bool(np.abs(first * np.exp(1j * np.angle(overlap)) - second).max() < CLOSE)
