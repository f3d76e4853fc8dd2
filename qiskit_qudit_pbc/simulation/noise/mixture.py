"""Exact probabilities of a noisy circuit: a sum over all that its errors can do.

An error's *effect* is the shifts that it gives the rotations, and what it adds to the records,
leaving aside what the coins hide. The effects span a space of p^d points, however many channels
there are, and each channel spreads a table of probabilities over that space.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...algebra.affine import RecordMap
from ...algebra.field import FieldArray, matmul, row_reduce, to_field, zeros
from ...circuit import Operation
from ...progress import progress
from ..batch import Reals, every_outcome
from ..branches import plan_seconds, run_shifted
from ..plan import Plan
from ..refusals import require_room
from .errors import error_chance, generators, listed_errors
from .propagation import Propagator


class Mixture:
    """The distribution of some records, as `records` of the rows that `distribution` lists."""

    def __init__(
        self, plans: Sequence[Plan], records: RecordMap, propagator: Propagator, wanted: list[int]
    ) -> None:
        """`plans` and `records` give the noiseless values of the records `wanted`."""
        p = self.p = records.p
        self.plans, self.channels = plans, propagator.channels
        coins = row_reduce(np.ascontiguousarray(records.coins.T), p)
        rows = [row for plan in plans for row in plan.origins.tolist()]
        t, record_rows = len(rows), [propagator.program.record_rows[r] for r in wanted]
        self.effects, basis, pivots = [], zeros((0, t + len(wanted)), p), np.zeros(0, dtype=np.intp)
        units = propagator.unit_effects(rows + record_rows)
        for channel, unit in zip(self.channels, units, strict=True):
            effects = to_field(unit, p)
            effects[:, t:] = _beyond(effects[:, t:], *coins, p)
            self.effects.append(effects)
            possible = matmul(to_field(generators(channel), p), effects, p)
            if _beyond(possible, basis, pivots, p).any():
                basis, pivots = row_reduce(np.vstack([basis, possible]), p)
                _require_table(p, len(basis))
        # An effect's coordinates are its entries at the pivots. The first few fix the shifts.
        self.pivots, self.num_shifting = pivots, int(np.searchsorted(pivots, t))
        self.shifts = basis[: self.num_shifting, :t]
        ideal = _beyond(records.outcomes.T, *coins, p)
        moves, columns = row_reduce(np.vstack([ideal, basis[:, t:]]), p)
        self.records = RecordMap(p, records.offset, moves.T, records.coins)
        self.by_readout, self.by_effect = ideal[:, columns], basis[:, t + columns]
        _require_table(p, len(moves) + max(len(basis) - self.num_shifting, self.num_shifting))

    @property
    def seconds(self) -> float:
        p, d, patterns = self.p, len(self.pivots), self.p**self.num_shifting
        spreading = len(self.channels) * 3 * p * (1e-5 + 3e-9 * p**d)
        mixing = p ** len(self.by_readout.T) * (1e-10 * p**d + 3e-8 * patterns)
        return spreading + mixing + sum(plan_seconds(plan, None, patterns) for plan in self.plans)

    def distribution(self) -> tuple[FieldArray, Reals]:
        """The rows that can occur, with their probabilities."""
        p, shifting, width = self.p, self.num_shifting, self.by_readout.shape[1]
        table = np.zeros([p] * len(self.pivots))
        table.flat[0] = 1
        with progress("Summing over errors", len(self.channels)) as advance:
            for channel, effects in zip(self.channels, self.effects, strict=True):
                if (moves := effects[:, self.pivots].astype(np.int64)).any():
                    table = _spread(table, channel, moves, p)
                advance(1)
        table = table.reshape(p**shifting, -1)
        possible = np.flatnonzero(table.any(axis=1))
        points = _digits(possible, shifting, p)
        # given[s, y]: the chance of y for the shifts s, with no other effect.
        given = np.zeros((len(points), p**width))
        readouts = _digits(np.arange(p ** len(self.by_readout)), len(self.by_readout), p)
        places = _sums(
            matmul(points, self.by_effect[:shifting], p), matmul(readouts, self.by_readout, p), p
        )
        chances = self._readout_chances(matmul(points, self.shifts, p))
        np.add.at(given, (np.arange(len(points))[:, None], places), chances)
        others = _digits(np.arange(table.shape[1]), len(self.pivots) - shifting, p)
        everything = _digits(np.arange(p**width), width, p)
        places = _sums(matmul(others, self.by_effect[shifting:], p), everything, p)
        total = np.bincount(places.ravel(), (table[possible].T @ given).ravel(), p**width)
        return everything[total > 0], total[total > 0].astype(float)

    def _readout_chances(self, shifts: FieldArray) -> Reals:
        """For each row of shifts, the chance of every value of all the plans' read-outs."""
        p, count = self.p, len(shifts)
        joint, start = np.ones((count, 1)), 0
        for plan in self.plans:
            own = shifts[:, start : start + len(plan.origins)]
            start += len(plan.origins)
            values, chances, _, owners = run_shifted(plan, every_outcome, own, np.ones(count, int))
            table = np.zeros((count, *[p] * values.shape[1]))
            table[(owners, *values.T)] = chances
            joint = (joint[:, :, None] * table.reshape(count, 1, -1)).reshape(count, -1)
        return joint


def _require_table(p: int, digits: int) -> None:
    what = f"the sum over the errors, in a table of at least {p}^{digits} entries,"
    require_room(64 * p**digits, what)


def _beyond(rows: FieldArray, basis: FieldArray, pivots: NDArray[np.intp], p: int) -> FieldArray:
    """What is left of the rows after taking away their part in the span of a reduced basis."""
    return to_field(rows - matmul(rows[:, pivots], basis, p), p)


def _digits(numbers: NDArray[np.intp], count: int, p: int) -> FieldArray:
    return to_field(numbers[:, None] // p ** np.arange(count)[::-1], p)


def _sums(first: FieldArray, second: FieldArray, p: int) -> NDArray[np.int64]:
    """For each row of `first` and each of `second`, their sum mod p as a number in base p."""
    numbers = np.zeros((len(first), len(second)), dtype=np.int64)
    for a, b in zip(first.T, second.T, strict=True):
        numbers *= p
        numbers += to_field(a[:, None] + b, p)
    return numbers


def _spread(table: Reals, channel: Operation, effects: NDArray[np.int64], p: int) -> Reals:
    """The table after one channel. Row k of `effects` is the move of power k of an error."""

    def moved(values: Reals, move: NDArray[np.int64]) -> Reals:
        for axis in np.flatnonzero(move % p).tolist():
            values = np.roll(values, move[axis] % p, axis)
        return values

    risk, faulty = error_chance(channel), np.zeros_like(table)
    if channel.name == "depolarize":
        for move in effects:  # `faulty` sums over all errors but the identity in the powers so far
            so_far = table + faulty
            for power in range(1, p):
                faulty += moved(so_far, power * move)
        faulty *= risk / (p ** len(effects) - 1)
    else:
        for powers, chance in zip(*listed_errors(channel), strict=True):
            faulty += chance * moved(table, powers @ effects)
    return (1 - risk) * table + faulty
