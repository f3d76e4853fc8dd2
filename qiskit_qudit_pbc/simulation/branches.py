"""Run a plan on a batch of states, one for each history of outcomes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.field import FieldArray, matmul, zeros
from ..jit import compiled_module
from ..progress import progress
from . import kernel
from .batch import BATCH_AMPLITUDES, Batch, Chooser, PlanStep, Reals, every_outcome
from .kernel import roots_of_unity
from .plan import AllocateQudit, PauliTransform, Plan

BYTES_PER_AMPLITUDE = 44  # in a state, its successor, and the branches that wait
MOST_HISTORIES = 10**8  # of outcomes that a circuit forgets, past which they are not summed over

_STEP_SECONDS = 5e-5  # of a step on a tiny batch
_NUMBA_LOAD_SECONDS = 1.1  # with the kernel cached on disk
_NUMBA_GAIN = 4  # of its kernel over NumPy's, as in benchmarks/speed.py
_ROW_SECONDS = 2e-7  # to keep the outcomes of one branch
_WALKS = 8  # at most, to count the branches
_WORTH_WALKING = 10  # the most time over the least, below which the bound will do
_WALK_SHARE = 0.2  # of the time for all branches, that the walks may take
_PATIENT_SECONDS = 5.0  # for one walk
_COUNTLESS = 10**30  # branches, past which it does not matter how many


def plan_seconds(plan: Plan, shots: int | None, roots: int = 1, most: int = _COUNTLESS) -> float:
    """About how long a plan runs from `roots` states: for `shots`, or if None on every branch.

    It is known to have at `most` that many branches.
    """
    seconds = _plain_seconds(plan, shots, roots, most)
    if _suits_numba(plan):
        seconds = min(seconds, _NUMBA_LOAD_SECONDS + seconds / _NUMBA_GAIN)
    return seconds + _STEP_SECONDS * len(plan.steps)


def _plain_seconds(plan: Plan, shots: int | None, roots: int, most: int = _COUNTLESS) -> float:
    branches, seconds = float(roots), 0.0
    for step in plan.steps:
        seconds += branches * step.seconds
        reached = most if shots is None else min(shots, branches + shots * step.risk)
        branches = min(branches * step.fanout, reached)
    return seconds


def _suits_numba(plan: Plan) -> bool:
    """For p past 7 a transform is mostly a matrix product, which BLAS does best."""
    return plan.p <= 7 and any(isinstance(step, PauliTransform) for step in plan.steps)


def run_plan(
    plan: Plan, choose: Chooser, shots: int = 1, check: Callable[[int], None] | None = None
) -> tuple[FieldArray, Reals, NDArray[np.int64]]:
    """The read-outs, probability and shots of each branch that `choose` follows to the end.

    `check` is given the number of branches so far, and may refuse to go on.
    """
    return run_shifted(plan, choose, None, np.array([shots]), check)[:3]


def run_shifted(
    plan: Plan,
    choose: Chooser,
    shifts: FieldArray | None,
    shots: NDArray[np.int64],
    check: Callable[[int], None] | None = None,
) -> tuple[FieldArray, Reals, NDArray[np.int64], NDArray[np.intp]]:
    """`run_plan` for each row of `shifts`, whose entry j is added to the value of axis j.

    It also returns the row that each branch comes from.
    """
    p, compiled = plan.p, None
    if _suits_numba(plan):
        total = None if choose is every_outcome else int(shots.sum())
        seconds = _plain_seconds(plan, total, len(shots))
        compiled = compiled_module("simulation.kernel_compiled", seconds)
    none = np.zeros(0, dtype=np.int64)
    ends, found = [(zeros((0, plan.readouts.num_records), p), np.zeros(0), none, none)], 0
    for end in follow(plan.steps, Batch.start(p, shots), p, choose, compiled or kernel, shifts):
        ends.append((plan.readouts.evaluate(end.outcomes), end.probabilities, end.shots, end.roots))
        found += len(end.shots)
        if check is not None:
            check(found)
    readouts, probabilities, tallies, roots = map(np.concatenate, zip(*ends, strict=True))
    return readouts, probabilities, tallies, roots


def every_branch(plan: Plan) -> tuple[float, int]:
    """About how long it takes to follow every branch, and how many there are.

    The product of the steps' fanouts bounds them, but many outcomes may be impossible. Knuth's
    estimate is the mean, over random walks, of the product of the choices on the way. Walks are
    taken while they cost little beside the work that they estimate.
    """

    def seconds(count: int) -> float:
        return plan_seconds(plan, None, most=count) + count * _ROW_SECONDS

    count = bound = min(math.prod(step.fanout for step in plan.steps), _COUNTLESS)
    walk, products = plan_seconds(plan, 1), list[int]()
    # Every branch has all the errors of a channel, so walks cannot make those fewer.
    least = math.prod(step.fanout for step in plan.steps if step.risk < 1)
    may_help = least <= MOST_HISTORIES and seconds(bound) > _WORTH_WALKING * seconds(least)
    while may_help and walk < _PATIENT_SECONDS and len(products) < _WALKS:
        if (len(products) + 1) * walk > _WALK_SHARE * seconds(count):
            break
        products.append(_walk(plan, np.random.default_rng(len(products))))
        count = min(max(sum(products) // len(products), least), bound)
        if 2 * count > bound or count > MOST_HISTORIES:
            break
    return seconds(count), count


def _walk(plan: Plan, rng: np.random.Generator) -> int:
    """The product of the numbers of possible outcomes along one branch, chosen at random."""
    product = 1

    def choose(shots: NDArray[np.int64], chances: Reals) -> NDArray[np.int64]:
        nonlocal product
        possible = every_outcome(shots, chances)
        product *= int(possible.sum())
        return rng.multinomial(shots, possible / possible.sum(axis=1, keepdims=True))

    run_plan(plan, choose)
    return product


def follow(
    steps: Sequence[AllocateQudit | PauliTransform | PlanStep],
    batch: Batch,
    p: int,
    choose: Chooser,
    kernels: Any = kernel,
    shifts: FieldArray | None = None,
) -> Iterator[Batch]:
    """The batches that come out of `steps`, depth first, so that memory stays bounded."""
    waiting: list[tuple[int, float, Batch | Callable[[], Batch]]] = [(0, 1.0, batch)]
    with progress("Simulating", len(steps)) as advance:
        while waiting:
            index, share, item = waiting.pop()
            batch = item if isinstance(item, Batch) else item()
            del item
            count = len(batch.shots)
            if index == len(steps):
                yield batch
            elif count > 1 and batch.states.size + batch.outcomes.size // 16 > BATCH_AMPLITUDES:
                halves = (batch[count // 2 :], batch[: count // 2])
                waiting += [(index, share / 2, half) for half in halves]
                del halves
            elif count:
                step = steps[index]
                if isinstance(step, AllocateQudit | PauliTransform):
                    after: Any = _step(step, batch, p, choose, kernels, shifts)
                else:
                    after = step.advance(batch, choose)
                parts = after if isinstance(after, list) else [after]
                waiting += [(index + 1, share / len(parts), part) for part in parts]
                del after, parts
                advance(share)


def _step(
    step: AllocateQudit | PauliTransform,
    batch: Batch,
    p: int,
    choose: Chooser,
    kernels: Any,
    shifts: FieldArray | None,
) -> Batch:
    count, twists = len(batch.shots), None
    if shifts is not None and step.rotation is not None:
        # A shift a makes Σ_s series[s] P^s into Σ_s series[s] ω^(as) P^s.
        number, factor = step.rotation
        if (amounts := shifts[batch.roots, number, None].astype(int) * factor).any():
            twists = roots_of_unity(p)[amounts * np.arange(p) % p]
    if isinstance(step, AllocateQudit):
        factors = batch.scales[:, None] * step.vector * (1 if twists is None else twists)
        states = factors[:, :, None] * batch.states[:, None, :]
    else:
        tables = step.tables
        phases = matmul(batch.outcomes, step.phase[1:, None], p).astype(int) + int(step.phase[0])
        weights = roots_of_unity(p)[-phases * np.arange(p) % p] * batch.scales[:, None]
        shape = (count, p, tables.high_index.shape[1], tables.low_index.shape[1])
        states = np.empty(shape, dtype=complex)
        if twists is not None:
            weights *= twists.conj()
        kernels.transform(batch.states, tables, weights, step.matrix, states)
        if twists is not None:
            states *= twists[:, :, None, None]
    batch = replace(batch, states=states.reshape(count, -1), scales=np.ones(count))
    return batch.measured((p,), choose) if step.measured else batch
