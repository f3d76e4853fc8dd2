"""Run a plan on a batch of states, one for each history of outcomes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.field import FieldArray, matmul, zeros
from ..jit import compiled_module
from ..progress import progress
from . import kernel
from .batch import Advance, Batch, Chooser, Reals, every_outcome
from .batch import sampled as sampled
from .kernel import roots_of_unity
from .plan import Grow, Plan, Turn

BYTES_PER_AMPLITUDE = 44  # in a state, its successor, and the branches that wait

_BATCH_AMPLITUDES = 1 << 20  # larger batches are split and followed one after the other
_STEP_SECONDS = 5e-5  # of a step on a tiny batch
_COUNTLESS = 10**30  # branches, past which it does not matter how many


def plan_seconds(plan: Plan, most: int | None) -> float:
    """About how long a plan runs on at most `most` branches, or on all that it could have."""
    seconds = _plain_seconds(plan, most)
    if _has_turns(plan) and seconds > 1.5:
        seconds = 1.1 + seconds / 4  # Numba is loaded
    return seconds + _STEP_SECONDS * len(plan.steps)


def _plain_seconds(plan: Plan, most: int | None) -> float:
    branches, seconds = 1, 0.0
    for step in plan.steps:
        seconds += branches * step.seconds
        branches = min(branches * step.fanout, most or _COUNTLESS)
    return seconds


def _has_turns(plan: Plan) -> bool:
    return any(isinstance(step, Turn) for step in plan.steps)


def run_plan(
    plan: Plan, choose: Chooser, shots: int = 1, check: Callable[[int], None] | None = None
) -> tuple[FieldArray, Reals, NDArray[np.int64]]:
    """The read-outs, probability and shots of each branch that `choose` follows to the end.

    `check` is given the number of branches so far, and may refuse to go on.
    """
    p, compiled = plan.p, None
    # For larger p a turn is mostly a matrix product, which BLAS does best.
    if p <= 7 and _has_turns(plan):
        seconds = _plain_seconds(plan, None if choose is every_outcome else shots)
        compiled = compiled_module("simulation.kernel_compiled", seconds)
    ends = [(zeros((0, plan.readouts.num_records), p), np.zeros(0), np.zeros(0, dtype=np.int64))]
    found = 0
    for end in follow(plan.steps, Batch.start(p, shots), p, choose, compiled or kernel):
        ends.append((plan.readouts.evaluate(end.outcomes), end.probabilities, end.shots))
        found += len(end.shots)
        if check is not None:
            check(found)
    readouts, probabilities, tallies = zip(*ends, strict=True)
    return np.concatenate(readouts), np.concatenate(probabilities), np.concatenate(tallies)


def estimate_outcomes(plan: Plan, walks: int = 8) -> int:
    """About how many outcomes are possible, however unlikely they are.

    This is Knuth's estimate: the mean, over random walks, of the product of the choices on the way.
    """
    rng, products = np.random.default_rng(0), list[int]()

    def choose(shots: NDArray[np.int64], chances: Reals) -> NDArray[np.int64]:
        possible = every_outcome(shots, chances)
        products[-1] *= int(possible.sum())
        return rng.multinomial(shots, possible / possible.sum())

    for _ in range(walks):
        products.append(1)
        run_plan(plan, choose)
    return sum(products) // walks


def follow(
    steps: Sequence[Grow | Turn | Advance],
    batch: Batch,
    p: int,
    choose: Chooser,
    kernels: Any = kernel,
) -> Iterator[Batch]:
    """The batches that come out of `steps`, depth first, so that memory stays bounded."""
    waiting = [(0, 1.0, batch)]
    with progress("Simulating", len(steps)) as advance:
        while waiting:
            index, share, batch = waiting.pop()
            count = len(batch.shots)
            if index == len(steps):
                yield batch
            elif count > 1 and batch.states.size + batch.outcomes.size // 16 > _BATCH_AMPLITUDES:
                halves = (batch[count // 2 :], batch[: count // 2])
                waiting += [(index, share / 2, half) for half in halves]
                del halves
            elif count:
                waiting.append((index + 1, share, _step(steps[index], batch, p, choose, kernels)))
                advance(share)


def _step(
    step: Grow | Turn | Advance, batch: Batch, p: int, choose: Chooser, kernels: Any
) -> Batch:
    if not isinstance(step, Grow | Turn):
        return step.advance(batch, choose)
    count = len(batch.shots)
    if isinstance(step, Grow):
        factors = batch.scales[:, None] * step.vector
        states = factors[:, :, None] * batch.states[:, None, :]
    else:
        tables = step.tables
        phases = matmul(batch.outcomes, step.phase[1:, None], p).astype(int) + int(step.phase[0])
        weights = roots_of_unity(p)[-phases * np.arange(p) % p] * batch.scales[:, None]
        shape = (count, p, tables.high_index.shape[1], tables.low_index.shape[1])
        states = np.empty(shape, dtype=complex)
        kernels.transform(batch.states, tables, weights, step.matrix, states)
    batch = replace(batch, states=states.reshape(count, -1), scales=np.ones(count))
    return batch.read(1, p, choose) if step.measured else batch
