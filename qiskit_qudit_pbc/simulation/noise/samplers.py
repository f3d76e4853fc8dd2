"""Shots of noisy circuits, at any width."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...algebra.affine import RecordMap
from ...algebra.field import FieldArray, to_field, zeros
from ...results.widening import Records
from ..batch import sampled
from ..branches import plan_seconds, run_shifted
from ..plan import Plan
from .propagation import Propagator


@dataclass(frozen=True, eq=False)
class CliffordSampler:
    """A Clifford circuit needs no amplitudes: the frame alone is a shot."""

    propagator: Propagator

    @property
    def most_shots(self) -> int:
        return self.propagator.most_shots

    def seconds_for(self, shots: int) -> float:
        return self.propagator.seconds_for(shots)

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        program, table = self.propagator.program, self.propagator.sample(shots, rng)
        records = table[program.record_rows[0] :]  # with no rotations, they are the last rows
        for row, constant in zip(records, program.constants, strict=True):
            if constant:
                row[:] = to_field(row + constant, program.p)
        return records.T.view(f"u{records.itemsize}")


@dataclass(frozen=True, eq=False)
class ShiftedSampler:
    """Plans by rotations, run once for each pattern of shifts that the errors give them.

    A rotation's origin is the row of `propagator` that holds its shift.
    """

    plans: Sequence[Plan]
    records: RecordMap
    propagator: Propagator

    @property
    def most_shots(self) -> int:
        return self.propagator.most_shots

    def seconds_for(self, shots: int) -> float:
        faulty = 1 + int(shots * min(self.propagator.errors_per_shot, 1))
        return self.propagator.seconds_for(shots) + sum(
            plan_seconds(plan, max(shots, 1), min(faulty, plan.p ** len(plan.origins)))
            for plan in self.plans
        )

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        p, table = self.records.p, self.propagator.sample(shots, rng)
        columns = [zeros((shots, 0), p)]
        for plan in self.plans:
            columns.append(_readouts(plan, to_field(table[plan.origins].T, p), rng))
        # Without noise, the rounds of a code repeat the same few records.
        whole = self.records
        terms = np.hstack([whole.offset[:, None], whole.outcomes, whole.coins])
        _, first, sources = np.unique(terms, axis=0, return_index=True, return_inverse=True)
        values = whole.select(first).sample(np.hstack(columns), rng)
        noiseless = values.astype(table.dtype).T.copy()
        records = np.empty((whole.num_records, shots), dtype=np.uint8)
        rows = self.propagator.program.record_rows
        for record, row, source in zip(records, rows, sources.ravel().tolist(), strict=True):
            record[:] = to_field(table[row] + noiseless[source], p)
        return records.T


def _readouts(plan: Plan, shifts: FieldArray, rng: np.random.Generator) -> FieldArray:
    """The plan's read-outs for each shot's shifts."""
    patterns, labels = _distinct_rows(shifts, plan.p)
    values, _, tallies, owners = run_shifted(plan, sampled(rng), patterns, np.bincount(labels))
    branches = rng.permutation(np.repeat(np.arange(len(tallies)), tallies))
    readouts = zeros((len(shifts), values.shape[1]), plan.p)
    # Sorting both by pattern gives each shot a random branch of its own pattern.
    readouts[np.argsort(labels, kind="stable")] = values[
        branches[np.argsort(owners[branches], kind="stable")]
    ]
    return readouts


def _distinct_rows(rows: FieldArray, p: int) -> tuple[FieldArray, NDArray[np.intp]]:
    """The different rows, and which of them each row is."""
    if p ** rows.shape[1] < 1 << 62:  # numbers sort far quicker than rows
        keys = rows @ p ** np.arange(rows.shape[1])
    else:
        keys = np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}").ravel()
    _, first, labels = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], labels
