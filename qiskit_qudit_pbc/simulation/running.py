"""Shots and tables of outcomes from plans, whichever engine has made them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.field import FieldArray, to_field, zeros
from ..limits import fits_in_memory, require_memory
from ..results.result import require_sample_memory
from .batch import Reals, every_outcome, sampled
from .branches import MOST_HISTORIES, every_branch, plan_seconds, run_plan
from .chunks import CHUNK_ENTRIES, Records, Sampler
from .plan import Plan
from .refusals import EngineLimitError, require_room
from .tasks import Calculation

RECORD_SECONDS = 5e-9  # to write one record of one shot
_TERM_SECONDS = 3e-11  # for each term of a record that is a sum of outcomes and coins


class OutcomeTable(NamedTuple):
    """Each row of values once, with its probability."""

    rows: FieldArray
    chances: Reals


def event_table(chance: float) -> OutcomeTable:
    """The answer to a task that has an event."""
    return OutcomeTable(np.zeros((1, 0), dtype=np.int8), np.array([chance]))


def joint_table(tables: Sequence[OutcomeTable], num_records: int) -> OutcomeTable:
    """The table of independent values, side by side. They will make `num_records` records."""
    _require_list(num_records, math.prod(len(table.chances) for table in tables))
    values, weights = event_table(1.0)
    for rows, chances in tables:
        values = np.hstack([values.repeat(len(rows), axis=0), np.tile(rows, (len(values), 1))])
        weights = np.outer(weights, chances).ravel()
    return OutcomeTable(values, weights)


def record_table(tables: Sequence[OutcomeTable], records: RecordMap) -> OutcomeTable:
    """The table of `records`, from those of its independent outcomes and from its coins."""
    p = records.p
    coins = [OutcomeTable(to_field(np.arange(p)[:, None], p), np.full(p, 1 / p))]
    values, chances = joint_table([*tables, *coins * records.num_coins], records.num_records)
    return OutcomeTable(records.evaluate(values), chances)


def summed(rows: FieldArray, chances: Reals) -> OutcomeTable:
    """The table in which equal rows are one."""
    distinct, labels = np.unique(rows, axis=0, return_inverse=True)
    return OutcomeTable(distinct, np.bincount(labels.ravel(), chances).astype(float))


def branches_seconds(plan: Plan) -> float:
    """About how long it takes to sum over a plan's branches. It rejects too many."""
    seconds, count = every_branch(plan)
    if count > MOST_HISTORIES:
        raise EngineLimitError(
            f"the answer is a sum over more than {MOST_HISTORIES:,} histories of errors, resets "
            "and other records"
        )
    return seconds


def listing(plans: Sequence[Plan], records: RecordMap, is_noisy: bool) -> Calculation[OutcomeTable]:
    """The table of `records`, from every branch of each plan."""
    seconds, count, forgetful = 0.0, records.p**records.num_coins, []
    for plan in plans:
        forgetful.append(is_noisy or plan.readouts.outcomes.shape[1] > plan.readouts.num_records)
        if forgetful[-1]:
            seconds += branches_seconds(plan)
        else:
            own, branches = every_branch(plan)
            seconds, count = seconds + own, count * branches
    require_room(*_list_size(records.num_records, count))

    def table(plan: Plan, forgets: bool) -> OutcomeTable:
        check = None if forgets else partial(_require_list, records.num_records)
        rows, chances, _ = run_plan(plan, every_outcome, check=check)
        return summed(rows, chances) if forgets else OutcomeTable(rows, chances)

    return Calculation(seconds, lambda: record_table([*map(table, plans, forgetful)], records))


def _list_size(num_records: int, count: int) -> tuple[int, str]:
    """The bytes of a dict of outcomes, and what to call it."""
    amount = f"{count:,}" if count < 10**12 else f"10^{math.log10(count):.0f}"
    return count * (300 + 20 * num_records), f"the distribution, with about {amount} outcomes,"


def _require_list(num_records: int, count: int) -> None:
    size, what = _list_size(num_records, count)
    if not fits_in_memory(size):
        remedy = "Ask for one outcome with probability(), or draw shots with simulate()."
        require_memory(size, what.capitalize(), remedy)


def sampling(sampler: Sampler, shots: int) -> Calculation[Sampler]:
    """A planned sampler, with the time that it will take for all its chunks."""
    whole, rest = divmod(shots, sampler.most_shots)
    seconds = whole * sampler.seconds_for(sampler.most_shots) if whole else 0.0
    return Calculation(seconds + (sampler.seconds_for(rest) if rest else 0.0), lambda: sampler)


@dataclass(frozen=True, eq=False)
class PlanSampler:
    """A plan for each independent part, and the map from all their read-outs to the records."""

    plans: Sequence[Plan]
    records: RecordMap

    @property
    def most_shots(self) -> int:
        outcomes = sum(plan.readouts.outcomes.shape[1] for plan in self.plans)
        return CHUNK_ENTRIES // max(self.records.num_records, outcomes, 8)

    def seconds_for(self, shots: int) -> float:
        records = self.records
        each = RECORD_SECONDS + _TERM_SECONDS * (records.outcomes.shape[1] + records.num_coins)
        return shots * records.num_records * each + sum(plan_seconds(p, shots) for p in self.plans)

    def sample(self, shots: int, rng: np.random.Generator) -> NDArray[np.int32]:
        records = self.records
        require_sample_memory(shots, records.num_records, records.outcomes.shape[1])
        columns = [zeros((shots, 0), records.p)]
        for plan in self.plans:
            readouts, _, tallies = run_plan(plan, sampled(rng), shots)
            columns.append(readouts[rng.permutation(np.repeat(np.arange(len(tallies)), tallies))])
        return records.sample(np.hstack(columns), rng)


@dataclass(frozen=True, eq=False)
class GroupSampler:
    """Groups of qudits that do not interact, each with its own sampler and its records."""

    groups: list[tuple[Sampler, list[int]]]
    num_records: int

    @property
    def most_shots(self) -> int:
        return min(CHUNK_ENTRIES // self.num_records, *(own.most_shots for own, _ in self.groups))

    def seconds_for(self, shots: int) -> float:
        return sum(sampler.seconds_for(shots) for sampler, _ in self.groups)

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        samples = np.empty((shots, self.num_records), dtype=np.uint8)
        for sampler, records in self.groups:
            samples[:, records] = sampler.sample(shots, rng)
        return samples
