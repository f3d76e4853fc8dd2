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
from .batch import BATCH_AMPLITUDES, Advance, Batch, Chooser, Reals, every_outcome
from .batch import sampled as sampled
from .kernel import roots_of_unity
from .plan import Grow, Plan, Turn

BYTES_PER_AMPLITUDE = 44  # in a state, its successor, and the branches that wait

_STEP_SECONDS = 5e-5  # of a step on a tiny batch
_COUNTLESS = 10**30  # branches, past which it does not matter how many


def plan_seconds(plan: Plan, shots: int | None, roots: int = 1) -> float:
    """About how long a plan runs from `roots` states: for `shots`, or if None on every branch."""
    seconds = _plain_seconds(plan, shots, roots)
    if _has_turns(plan) and seconds > 1.5:
        seconds = 1.1 + seconds / 4  # Numba is loaded
    return seconds + _STEP_SECONDS * len(plan.steps)


def _plain_seconds(plan: Plan, shots: int | None, roots: int) -> float:
    branches, seconds = float(roots), 0.0
    for step in plan.steps:
        seconds += branches * step.seconds
        most = _COUNTLESS if shots is None else min(shots, branches + shots * step.risk)
        branches = min(branches * step.fanout, most)
    return seconds


def _has_turns(plan: Plan) -> bool:
    return any(isinstance(step, Turn) for step in plan.steps)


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
    # For larger p a turn is mostly a matrix product, which BLAS does best.
    if p <= 7 and _has_turns(plan):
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
                if isinstance(step, Grow | Turn):
                    after: Any = _step(step, batch, p, choose, kernels, shifts)
                else:
                    after = step.advance(batch, choose)
                parts = after if isinstance(after, list) else [after]
                waiting += [(index + 1, share / len(parts), part) for part in parts]
                del after, parts
                advance(share)


def _step(
    step: Grow | Turn,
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
    if isinstance(step, Grow):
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
    return batch.read(1, p, choose) if step.measured else batch
