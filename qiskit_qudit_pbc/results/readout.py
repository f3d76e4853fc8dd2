"""Read-out errors, as a calibration measured them, and means with those errors undone.

Each bit is taken to flip by itself, with one chance if its qubit is in |0⟩ and one if it is in |1⟩.
The inverse of that is again a flip of each bit, with a negative *quasi-probability*.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

RealTable = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class ReadoutErrors:
    """The calibration of a job's qubits, and which of them gave each bit of one circuit."""

    chances: RealTable  # qubits × 2: of reading 1 for |0⟩, and of reading 0 for |1⟩
    variances: RealTable  # of those estimates
    rows: list[list[int | None]]  # for each bit of each reading; None for one that is not corrected

    def bits(self, readings: NDArray[np.intp]) -> Iterator[tuple[int, int, int]]:
        """For each corrected bit of some readings: its place among them, its value, and its row."""
        for place, reading in enumerate(readings):
            for bit, row in enumerate(self.rows[reading]):
                if row is not None:
                    yield place, 1 << bit, row

    def inverse_flips(self, row: int) -> RealTable:
        """The quasi-probabilities of flipping a bit that was read as 0, and as 1."""
        return -self.chances[row] / (1 - self.chances[row].sum())


def corrected_values(
    function: Callable[[NDArray[Any]], RealTable],
    shots: NDArray[Any],
    readings: NDArray[np.intp],
    errors: ReadoutErrors | None,
    rng: np.random.Generator,
) -> tuple[RealTable, RealTable]:
    """Values whose mean over the shots is that of `function` with no read-out error.

    `shots` has a row for each shot, and its first columns are the circuit's `readings`. `function`
    gives some numbers for each row, as numbers × shots. The second array is the derivative of
    their means with respect to `errors.chances`.

    The inverse is Π (1 + Δ_j) = 1 + Σ_j Δ_j Π_(k<j) (1 + Δ_k), where Δ_j flips bit j. Each Δ_j is
    applied exactly, and the product before it by drawing flips with signed weights. So the mean is
    unbiased, the draws add noise only at second order, and the cost is linear in the bits.
    """
    current = function(shots)
    if errors is None:
        return current, np.zeros((len(current), 0, 2))
    total, shots, weights = current.copy(), shots.copy(), np.ones(len(shots))
    slopes = np.zeros((len(current), *errors.chances.shape))
    for place, bit, row in errors.bits(readings):
        ones = (shots[:, place] & bit) > 0
        shots[:, place] ^= bit
        flipped = function(shots)
        change, flips = weights * (flipped - current), errors.inverse_flips(row)
        total += flips[ones.astype(np.intp)] * change
        means = np.stack([change @ ~ones, change @ ones], axis=1) / len(shots)
        contrast = 1 - errors.chances[row].sum()
        slopes[:, row] += ((means @ flips)[:, None] - means) / contrast
        size = -flips[ones.astype(np.intp)]
        drawn = rng.random(len(shots)) * (1 + 2 * size) < size
        weights *= np.where(drawn, -1, 1) * (1 + 2 * size)
        shots[~drawn, place] ^= bit
        current = np.where(drawn, flipped, current)
    return total, slopes
