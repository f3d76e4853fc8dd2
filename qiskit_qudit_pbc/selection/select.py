"""The one selector. It takes the most promising step, until every step is taken or rejected."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

from ..compiler.candidate import Candidate
from ..errors import QuditPBCError
from .objectives import Objective, Size
from .work import encoding


class Cause(Enum):
    """Why a method gave no candidate."""

    ERROR = auto()  # the circuit is past one of its limits, or cannot be transpiled
    BACKEND = auto()  # the backend cannot run its circuit
    BOUND = auto()  # even its lower bound loses
    BUDGET = auto()  # it would take too long to compile


@dataclass(frozen=True)
class Rejection:
    """A step that was not taken, or that failed with `error`."""

    method: str
    cause: Cause
    bound: Size = Size()  # noqa: RUF009
    work: float = 0.0
    error: QuditPBCError | None = None


@dataclass(frozen=True, eq=False)
class SearchStep:
    """A piece of work toward a candidate of `method`.

    `run` takes the two-qubit gates to beat, and gives candidates, rejections or further steps, the
    most promising first. `work` is in seconds on the benchmarks' machine, but is estimated from
    counts and never measured, so that the same input always gives the same circuit.
    """

    method: str
    bound: Size  # no candidate from it is expected to be smaller
    work: float
    run: Callable[[float], StepResults]
    router: str = ""  # a method has a budget for each of its routers


StepResults = Iterator[SearchStep | Candidate | Rejection]


@dataclass(frozen=True)
class Budget:
    """The work that a method may take, in the units of `SearchStep.work`."""

    retries: float  # after its first candidate
    first: float = 1.0  # up to that one. More is allowed for a large circuit, by what it may gain
    most_gain: float = 3.0  # times the work that the best candidate took


@dataclass(frozen=True)
class Selection:
    """The candidates, the best first, and the rejection of each method that has none."""

    candidates: list[Candidate]
    rejections: dict[str, Rejection]


def select(
    strategies: Iterable[SearchStep], objective: Objective, budget: Budget, limit: float = math.inf
) -> Selection:
    """Carry out the strategies, each given by its first step. On a tie, the earlier one wins.

    Until there is a candidate, the step with the least work ahead goes next, so a quick method is
    never kept waiting by a slow one. Then the lowest bound goes next. A step is rejected if its
    bound loses to the best candidate or is past `limit`, or if its budget cannot pay for it.
    """
    pending = list(strategies)
    order = [step.method for step in pending]
    scored: list[tuple[tuple[float, ...], Candidate, float]] = []  # with the work that it took
    rejections: dict[str, Rejection] = {}
    spent: dict[tuple[str, str], float] = defaultdict(float)
    first_at: dict[tuple[str, str], float] = {}  # what was spent up to the first candidate

    def rejection(step: SearchStep) -> Cause | None:
        key, bound = (step.method, step.router), objective.estimate(step.bound)
        to_beat = objective.to_beat(scored[0][1]) if scored else limit
        if bound > to_beat:
            return Cause.BOUND
        if objective.is_time and step.work > to_beat - bound:
            return Cause.BUDGET
        if key in first_at:
            allowed = first_at[key] + budget.retries
        elif scored and not objective.is_time:
            gain = min(to_beat / bound - 1, budget.most_gain) if bound else budget.most_gain
            allowed = budget.first + gain * scored[0][2]
        else:
            return None
        return Cause.BUDGET if spent[key] + step.work > allowed else None

    while pending:
        leading = {(step.method, step.router): step for step in reversed(pending)}
        starting = [step for key, step in leading.items() if key not in first_at][::-1]
        if scored:
            step = min(starting or pending, key=lambda step: objective.estimate(step.bound))
        else:
            step = min(starting, key=lambda step: step.work + encoding(step.bound.gates))
        pending.remove(step)
        if cause := rejection(step):
            rejections.setdefault(step.method, Rejection(step.method, cause, step.bound, step.work))
            continue
        key = step.method, step.router
        spent[key] += step.work
        try:
            results = list(
                step.run(scored[0][1].gates if scored and not objective.is_time else math.inf)
            )
        except QuditPBCError as error:
            results = [Rejection(step.method, Cause.ERROR, error=error)]
        pending[:0] = [result for result in results if isinstance(result, SearchStep)]
        for result in results:
            if isinstance(result, Rejection):
                rejections.setdefault(step.method, result)
            elif isinstance(result, Candidate):
                score = (*objective.score(result), order.index(step.method))
                scored.append((score, result, first_at.setdefault(key, spent[key])))
                scored.sort(key=lambda entry: entry[0])
    candidates = [candidate for _, candidate, _ in scored]
    for candidate in candidates:
        rejections.pop(candidate.method, None)
    return Selection(candidates, rejections)
