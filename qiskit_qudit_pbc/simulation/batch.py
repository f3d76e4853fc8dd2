"""A batch of states, one for each history of outcomes, and the ways to choose among outcomes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..algebra.field import FieldArray, zeros
from ..threads import in_parallel
from .kernel import Amplitudes

Reals = NDArray[np.float64]
# Given each branch's shots and its outcomes' probabilities, the shots of each outcome.
Chooser = Callable[[NDArray[np.int64], Reals], NDArray[np.int64]]

BATCH_AMPLITUDES = 1 << 20  # larger batches are split and followed one after the other

_IMPOSSIBLE = 1e-22  # a squared rounding error, far below any real conditional probability


@dataclass(frozen=True, eq=False)
class Batch:
    """Branches, each with its outcomes, probability and shots.

    `scales` normalise the states. A branch's root is the row of the first batch that it comes from.
    """

    states: Amplitudes
    scales: Reals
    outcomes: FieldArray
    probabilities: Reals
    shots: NDArray[np.int64]
    roots: NDArray[np.intp]

    @staticmethod
    def start(p: int, shots: int | NDArray[np.int64]) -> Batch:
        """States of no qudit: one, or one for each entry of `shots`. No outcome will reach p."""
        count = np.size(shots)
        states, ones = np.ones((count, 1), dtype=complex), np.ones(count)
        return Batch(states, ones, zeros((count, 0), p), ones, np.ravel(shots), np.arange(count))

    def __getitem__(self, rows: slice | NDArray[np.int64]) -> Batch:
        return Batch(*(field[rows] for field in vars(self).values()))

    def measured(self, shape: tuple[int, ...], choose: Chooser) -> Batch:
        """The branches that `choose` follows when the first qudits, of `shape`, are measured."""
        states = self.states.reshape(len(self.shots) * math.prod(shape), -1)
        norms = _squared_norms(states).reshape(len(self.shots), -1)
        chances = norms / norms.sum(axis=1, keepdims=True)
        shots = choose(self.shots, chances).ravel()
        taken = shots.nonzero()[0]
        parents, *levels = np.unravel_index(taken, [len(self.shots), *shape])
        return Batch(
            states if len(taken) == len(states) else states[taken],
            norms.ravel()[taken] ** -0.5,
            np.hstack([self.outcomes[parents], np.array(levels, dtype=self.outcomes.dtype).T]),
            self.probabilities[parents] * chances.ravel()[taken],
            shots[taken],
            self.roots[parents],
        )


class PlanStep(Protocol):
    """A step of a plan that runs itself."""

    @property
    def fanout(self) -> int:
        """The most branches that it makes of one."""

    @property
    def risk(self) -> float:
        """The chance that a shot leaves its branch's likeliest outcome, at most."""

    @property
    def seconds(self) -> float:
        """About how long it takes on one branch."""

    def advance(self, batch: Batch, choose: Chooser) -> Batch | list[Callable[[], Batch]]:
        """The next batch, or if that is large, calls that each make a part of it when needed.

        The states of `batch` may be overwritten.
        """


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


def _squared_norms(rows: Amplitudes) -> Reals:
    parts, norms = rows.view(np.float64), np.empty(len(rows))

    def work(some: slice) -> None:  # not through BLAS, whose threads stall under load
        np.einsum("ij,ij->i", parts[some], parts[some], out=norms[some])

    in_parallel(work, len(rows), rows.size)
    return norms
