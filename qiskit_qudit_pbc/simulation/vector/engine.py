"""The entries of "statevector" in the table of engines."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...algebra.affine import RecordMap
from ...algebra.field import zeros
from ...circuit.groups import interacting
from ...circuit.storage import count_of, has_noise
from ...limits import MAX_WIRES
from ..batch import Batch, every_outcome
from ..branches import follow, run_plan
from ..chunks import Sampler
from ..plan import Plan
from ..refusals import EngineLimitError, require_state
from ..running import (
    RECORD_SECONDS,
    OutcomeTable,
    PlanSampler,
    branches_seconds,
    event_table,
    listing,
    sampling,
)
from ..tasks import Calculation, DistributionTask, SamplingTask, StateTask, Task
from .outline import Outline
from .planning import VectorPlanner
from .steps import ApplyPasses, KrausNoise, PauliNoise

# Seconds, fitted on the families of benchmarks/engine_choice.py.
_START = 4e-4  # to plan any circuit
_GATE = 1.8e-5  # to outline and fuse one gate,
_ENTRY = 2e-8  # and for each entry of its table or matrix

_NOISY_DELAY = 3  # a factor that puts the setup after that of a density matrix


def vector_setup(task: Task) -> float:
    """Seconds to outline and fuse."""
    circuit, size = task.circuit, max(task.circuit.dims)
    entries = size**2 * len(circuit) + size**3 * count_of(circuit, "ccz")
    written = getattr(task, "shots", 0) * circuit.num_records
    seconds = _START + _GATE * len(circuit) + _ENTRY * entries + RECORD_SECONDS * written
    # An exact sum over errors is usually hopeless here, so the other engines should come first.
    return seconds * (_NOISY_DELAY if not written and has_noise(circuit) else 1)


def sample_vector(task: SamplingTask) -> Calculation[Sampler]:
    plans = vector_plans(task, range(task.circuit.num_records), {}, may_discard=True)
    return sampling(PlanSampler(*plans), task.shots)


def vector_distribution(task: DistributionTask) -> Calculation[OutcomeTable]:
    plans, records = vector_plans(task, task.records, task.event or {})
    if task.event is None:
        steps = (step for plan in plans for step in plan.steps)
        return listing(plans, records, any(isinstance(s, PauliNoise | KrausNoise) for s in steps))
    values = np.array(list(task.event.values()))

    def run() -> OutcomeTable:
        # Of two records of one outcome the plans look at one, so they have yet to be compared.
        readouts, chance = [], 1.0
        for plan in plans:
            rows, chances, _ = run_plan(plan, every_outcome)
            readouts.append(rows[:1])
            chance *= float(chances.sum())
        is_possible = chance and (records.evaluate(np.hstack(readouts)) == values).all()
        return event_table(chance if is_possible else 0.0)

    return Calculation(sum(map(branches_seconds, plans)), run)


def vector_plans(
    task: Task, records: Sequence[int], event: Mapping[int, int], may_discard: bool = False
) -> tuple[list[Plan], RecordMap]:
    """A plan for each group of qudits, and the map from all their read-outs to `records`.

    The plans follow only the branches in which the records of `event` have its values.
    """
    dims, p = task.circuit.dims, max(task.circuit.dims)
    if len(records) > MAX_WIRES:
        raise EngineLimitError(f"there can be at most {MAX_WIRES:,} records")
    outlines = [Outline(group, dims, (), may_discard) for group in interacting(task.operations)]
    require_state(max((outline.widest for outline in outlines), key=math.prod))
    places = {record: place for place, record in enumerate(records)}
    plans, sources, start = [], np.zeros(len(records), dtype=np.intp), 0
    for outline in outlines:
        own = {record: k for record, k in outline.outcome_of.items() if record in places}
        shown, columns = np.unique(list(own.values()), return_inverse=True)
        sources[[places[record] for record in own]] = start + columns
        start += len(shown)
        wanted = {k: event[record] for record, k in own.items() if record in event}
        steps = list(VectorPlanner(outline).steps(wanted))
        plans.append(Plan(p, steps, outline.widest, _selection(shown, outline.num_outcomes, p)))
    return plans, _selection(sources, start, p)


def _selection(sources: NDArray[Any], count: int, p: int) -> RecordMap:
    matrix = zeros((len(sources), count), p)
    matrix[np.arange(len(sources)), sources] = 1
    return RecordMap.of(matrix, p)


def vector_expectation(task: StateTask) -> Calculation[NDArray[Any]]:
    """The function of each branch's state, weighted by the branch's probability."""
    function, p = task.function, max(task.circuit.dims)
    outline = Outline(task.operations, task.circuit.dims, function.qudits)
    require_state(outline.widest)
    planner = VectorPlanner(outline)
    steps, register = list(planner.steps()), planner.register
    timed = [*steps, ApplyPasses([], function.seconds(register.size))]  # as long as the function
    nothing = RecordMap.of(zeros((0, outline.num_outcomes), p), p)

    def run() -> NDArray[Any]:
        total: Any = 0
        for batch in follow(steps, Batch.start(p, 1), p, every_outcome):
            if len(batch.shots):
                batch.states[...] *= (np.sqrt(batch.probabilities) * batch.scales)[:, None]
                total += function.of_vectors(batch.states, register).sum(axis=0)
        return total

    return Calculation(branches_seconds(Plan(p, timed, outline.widest, nothing)), run)
