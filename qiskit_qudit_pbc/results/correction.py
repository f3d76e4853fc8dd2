"""The distribution of a result's records with its read-out errors undone."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import QuditPBCError
from .histogram import Outcome
from .origin import Origin
from .readout import RealTable

_MAX_ENTRIES = 1 << 22  # outcomes × their readings, held at a time. Each takes tens of bytes


def quasi_distribution(origin: Origin) -> dict[Outcome, float]:
    """Undo the error of one bit after another, on the outcomes that have a weight.

    That doubles the outcomes for each bit. Where they become too many, the lightest are dropped at
    random and the survivors weighted up, which keeps every quasi-probability unbiased.
    """
    decoder, errors, rng = origin.decoder, origin.readout, np.random.default_rng(0)
    assert errors is not None
    records = decoder.records
    records = records.select(np.array(origin.columns)) if origin.columns else records
    read = records.outcomes.any(axis=0).nonzero()[0]
    coins = rng.integers(records.p, size=(len(origin.readings), records.num_coins), dtype=np.uint8)
    rows = np.hstack([origin.readings[:, read], coins, np.zeros((len(coins), 1), np.uint8)])
    rows, weights = _merged(rows, np.ones(len(rows)))
    sizes = np.array(decoder.reading_dims, dtype=np.intp)[read]
    most = max(_MAX_ENTRIES // rows.shape[1], len(rows))
    for place, bit, row in errors.bits(read):
        flips = errors.inverse_flips(row)[np.sign(rows[:, place] & bit)]
        flipped = rows.copy()
        flipped[:, place] ^= bit
        moved = np.concatenate([weights * (1 - flips), weights * flips])
        rows, weights = _thinned(*_merged(np.vstack([rows, flipped]), moved), most, rng)
    valid = (rows[:, : len(read)] < sizes).all(axis=1)
    if not weights[valid].sum() > 0:
        raise QuditPBCError("Every shot read an invalid codeword. Take more shots.")
    values = np.zeros((valid.sum(), decoder.num_readings + records.num_coins), dtype=np.int8)
    values[:, [*read, *range(decoder.num_readings, values.shape[1])]] = rows[valid, :-1]
    outcomes, weights = _merged(records.evaluate(values).astype(np.uint8), weights[valid])
    return dict(zip(map(tuple, outcomes.tolist()), (weights / weights.sum()).tolist(), strict=True))


def _merged(rows: NDArray[Any], weights: RealTable) -> tuple[NDArray[Any], RealTable]:
    """The different rows, sorted, each with the sum of its weights if that is not 0."""
    keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    sums = np.bincount(inverse, weights).astype(float, copy=False)
    return rows[first[sums != 0]], sums[sums != 0]


def _thinned(
    rows: NDArray[Any], weights: RealTable, most: int, rng: np.random.Generator
) -> tuple[NDArray[Any], RealTable]:
    """At most `most` rows, by priority sampling (Duffield, Lund and Thorup)."""
    if len(rows) <= most:
        return rows, weights
    priorities = np.abs(weights) / (1 - rng.random(len(rows)))
    threshold = np.partition(priorities, -most - 1)[-most - 1]
    kept = priorities > threshold
    return rows[kept], np.sign(weights[kept]) * np.maximum(np.abs(weights[kept]), threshold)
