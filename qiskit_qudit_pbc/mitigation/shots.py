"""How the shots of a mitigated call are shared among its circuits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import QuditPBCError
from ..results.readout import RealTable

MAX_VARIANTS = 16  # as many as a two-qubit gate has twirls

# The calibration's share of the shots of one binding, without extrapolation and with it. That
# multiplies the noise of the other shots, so they need more.
_CALIBRATION_SHARE = {False: 0.25, True: 0.1}
_UNSPENT = 0.04  # the share of all shots that is not worth more copies of each circuit
_LEAST_SHOTS = 16  # for each setting at each noise factor, and for each calibration circuit
_LEAST_PER_VARIANT = 4  # shots, below which a variant is not worth loading


class Shares(NamedTuple):
    """All the shots are small multiples of one number, so that one job can hold the circuits."""

    variants: int  # of each setting at each noise factor
    shots: NDArray[np.int64]  # of each variant: bindings × settings × noise factors
    calibration: int  # of each calibration circuit


def share_shots(
    shots: int,
    spreads: RealTable,
    factors: Sequence[float],
    calibrations: int,
    most_variants: int,
    min_shots: int,
    in_units: bool = True,
) -> Shares:
    """Share out `shots` for each binding. `spreads` is bindings × settings: each one's deviation.

    The bindings share one calibration, which grows as the square root of their number. Without
    `in_units`, its shots need not be a multiple of the others'.

    Raises:
        QuditPBCError: The shots are too few.
    """
    bindings, cells = len(spreads), spreads.shape[1] * len(factors)
    least, share = max(_LEAST_SHOTS, min_shots), _CALIBRATION_SHARE[len(factors) > 1]
    wanted = int(share * shots * math.sqrt(bindings) / max(calibrations, 1))
    each = max(wanted, _LEAST_SHOTS, 2 * min_shots)
    budget = shots - math.ceil(calibrations * each / bindings)
    if budget < cells * least:
        enough = cells * least + calibrations * max(_LEAST_SHOTS, 2 * min_shots)
        raise QuditPBCError(
            f"{shots:,} shots are too few for this mitigation, which shares them among "
            f"{cells + calibrations:,} circuits: each setting at each noise factor, and the "
            f"calibration. Nothing was submitted. Raise shots to at least "
            f"{math.ceil(enough / (1 - share)):,}, or use fewer noise factors."
        )
    variants = max(min(most_variants, budget // (cells * max(_LEAST_PER_VARIANT, min_shots))), 1)
    budget //= variants
    units = max(2 * cells - 1, math.ceil(budget / each) if calibrations and in_units else 1)
    units = min(units, budget // min_shots)
    if calibrations and in_units:  # a few more may leave less of the calibration's share unspent
        choices = range(units, min(units + 3, budget // min_shots) + 1)
        allowed = _UNSPENT * shots * bindings / calibrations
        units = min(choices, key=lambda count: max(each % (budget // count), allowed))
    unit = budget // units
    weights = spreads[:, :, None] / np.sqrt(factors)  # the lowest noise weighs most in the fit
    counts = unit * apportioned(weights.reshape(bindings, cells), units, 1)
    return Shares(
        variants, counts.reshape(weights.shape), each // unit * unit if in_units else each
    )


def apportioned(weights: RealTable, total: int, least: int) -> NDArray[np.int64]:
    """Whole numbers of at least `least` that add up to `total`, near each row's proportions."""
    fixed = np.zeros(weights.shape, dtype=bool)
    while True:
        free = np.where(fixed, 0, weights)
        left = total - least * fixed.sum(axis=1, keepdims=True)
        shares = np.where(fixed, least, left * (free / free.sum(axis=1, keepdims=True)))
        if not (low := shares < least - 1e-6).any():
            break
        fixed |= low
    counts = np.floor(shares + 1e-6).astype(np.int64)
    ranks = np.argsort(np.argsort(counts - shares, axis=1, kind="stable"), axis=1)
    return counts + (ranks < total - counts.sum(axis=1, keepdims=True))
