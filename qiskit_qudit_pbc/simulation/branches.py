"""Run a plan on a batch of states, one for each history of outcomes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.field import FieldArray, matmul, to_field, zeros
from ..jit import compiled_module
from ..progress import progress
from . import kernel
from .kernel import Amplitudes, roots_of_unity
from .plan import Grow, Plan, Turn

Reals = NDArray[np.float64]
# Given each branch's shots and its outcomes' probabilities, the shots of each outcome.
Chooser = Callable[[NDArray[np.int64], Reals], NDArray[np.int64]]

BYTES_PER_AMPLITUDE = 44  # in a state, its successor, and the branches that wait

_BATCH_AMPLITUDES = 1 << 20  # larger batches are split and followed one after the other
_IMPOSSIBLE = 1e-22  # a squared rounding error, far below any real conditional probability
_PLAIN_SECONDS_PER_AMPLITUDE = 6e-9


@dataclass(frozen=True, eq=False)
class Batch:
    """Branches, each with its outcomes, probability and shots. `scales` normalise the states."""

    states: Amplitudes
    scales: Reals
    outcomes: FieldArray
    probabilities: Reals
    shots: NDArray[np.int64]

    @staticmethod
    def start(p: int, shots: int) -> Batch:
        one = np.ones(1)
        return Batch(np.ones((1, 1), dtype=complex), one, zeros((1, 0), p), one, np.array([shots]))

    def __getitem__(self, rows: slice) -> Batch:
        return Batch(*(field[rows] for field in vars(self).values()))


def sampled(rng: np.random.Generator) -> Chooser:
    """Share each branch's shots among its outcomes at random."""

    def choose(shots: NDArray[np.int64], chances: Reals) -> NDArray[np.int64]:
        chances = chances.round(12)  # so that the draws do not depend on the kernel's rounding
        return rng.multinomial(shots, chances / chances.sum(axis=1, keepdims=True))

    return choose


def every_outcome(shots: NDArray[np.int64], chances: Reals) -> NDArray[np.int64]:
    """Follow all that can happen."""
    return (chances > _IMPOSSIBLE).astype(np.int64)


def only_zero(shots: NDArray[np.int64], chances: Reals) -> NDArray[np.int64]:
    """Follow the outcome 0 alone."""
    return every_outcome(shots, chances) * (np.arange(chances.shape[1]) == 0)


def state_bytes(plan: Plan) -> int:
    """The memory of a run."""
    return BYTES_PER_AMPLITUDE * int(plan.p**plan.peak)


def run_plan(
    plan: Plan, choose: Chooser, shots: int = 1, check: Callable[[int], None] | None = None
) -> tuple[FieldArray, Reals, NDArray[np.int64]]:
    """The read-outs, probability and shots of each branch that `choose` follows to the end.

    `check` is given the number of branches so far, and may refuse to go on.
    """
    p, branches, amplitudes = plan.p, 1, 0
    for step in plan.steps:
        if isinstance(step, Turn):
            amplitudes += branches * p ** len(step.x)
        if step.measured:
            branches = branches * p if choose is every_outcome else min(branches * p, shots)
            branches = min(branches, 1 << 30)
    seconds = amplitudes * _PLAIN_SECONDS_PER_AMPLITUDE
    # For larger p the pass is mostly a matrix product, which BLAS does best.
    compiled = compiled_module("simulation.kernel_compiled", seconds) if p <= 7 else None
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
    steps: Sequence[Grow | Turn], batch: Batch, p: int, choose: Chooser, kernels: Any = kernel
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


def _step(step: Grow | Turn, batch: Batch, p: int, choose: Chooser, kernels: Any) -> Batch:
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
    if not step.measured:
        ones = np.ones(count)
        return Batch(
            states.reshape(count, -1), ones, batch.outcomes, batch.probabilities, batch.shots
        )
    states = states.reshape(count * p, -1)
    parts = states.view(np.float64)
    norms = np.einsum("ij,ij->i", parts, parts).reshape(count, p)  # BLAS threads stall under load
    chances = norms / norms.sum(axis=1, keepdims=True)
    shots = choose(batch.shots, chances).ravel()
    taken = shots.nonzero()[0]
    parents, outcomes = np.divmod(taken, p)
    return Batch(
        states if len(taken) == len(states) else states[taken],
        norms.ravel()[taken] ** -0.5,
        np.column_stack([batch.outcomes[parents], to_field(outcomes, p)]),
        batch.probabilities[parents] * chances.ravel()[taken],
        shots[taken],
    )
