"""Gates on several qudits that have no structure."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit.operation import GateMatrix, Operation
from ..errors import QuditPBCError
from .fitting import fit_qutrit_pair
from .pieces import diagonal_on, unitary_on
from .structure import controlled_form

FIT_FAILED = (
    "No exact decomposition was found for its matrix, and it is never approximated. "
    "Write it as a product of two other gates, or use the exact simulator."
)


@lru_cache(maxsize=256)
def unstructured_pieces(matrix: GateMatrix, shape: tuple[int, ...]) -> tuple[Operation, ...]:
    """The gate as diagonals between unitaries on fewer qudits."""
    if shape == (3, 3):
        return _qutrit_pair(matrix.array)
    pieces = []
    for factor in _cosine_sine_factors(matrix.array, [range(shape[0])], math.prod(shape[1:])):
        gates = controlled_form(factor.reshape(2 * shape))
        if gates is None:
            raise QuditPBCError(FIT_FAILED)
        pieces += gates
    return tuple(pieces)


def _qutrit_pair(matrix: ComplexArray) -> tuple[Operation, ...]:
    """Five diagonals as a rule. Counting parameters, fewer than four need a gate with a symmetry.

    Very near the identity five do not reach in every direction. There the first and the last layer
    do the same, so one of them makes room for a sixth diagonal.
    """
    values = np.linalg.eigvals(matrix)
    repeats = np.count_nonzero(np.abs(values[:, None] - values) < 1e-7) > len(values)
    special = repeats or np.abs(matrix).min() < 1e-7
    few = [2] * 3 + [3] * 4 + [4] * 24 if special else [4]
    found = fit_qutrit_pair(matrix, few + [5] * 20) or fit_qutrit_pair(matrix, [6] * 100, bare=True)
    if found is None:
        raise QuditPBCError(FIT_FAILED)
    pieces = []
    for (first, second), phases in zip(found[0], [*found[1], np.zeros(9)], strict=True):
        pieces += unitary_on([0], first) + unitary_on([1], second) + diagonal_on([0, 1], phases)
    return tuple(pieces)


def _cosine_sine_factors(
    matrix: ComplexArray, groups: list[range], size: int
) -> list[ComplexArray]:
    """Controlled gates, in time order, for a matrix that mixes qudit 0's levels within `groups`.

    The cosine-sine decomposition halves each group. What it leaves in the middle turns pairs of
    levels, by angles that the other qudits control; those have `size` states.
    """
    from scipy.linalg import cossin

    if all(len(group) == 1 for group in groups):
        return [matrix]
    after, middle, before = (np.eye(len(matrix), dtype=complex) for _ in range(3))
    halves = []
    for group in groups:
        block, half = (slice(group.start * size, group.stop * size),) * 2, len(group) // 2
        if half:
            rows = half * size
            after[block], middle[block], before[block] = cossin(matrix[block], p=rows, q=rows)
            halves += [group[:half], group[half:]]
        else:
            before[block] = matrix[block]
            halves.append(group)
    return [
        *_cosine_sine_factors(before, halves, size),
        middle,
        *_cosine_sine_factors(after, halves, size),
    ]
