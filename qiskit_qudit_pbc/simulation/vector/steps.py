"""The steps of a plan on a state vector. Each takes a batch of branches to the next."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...circuit.operation import Operation, tested_value
from ...threads import in_parallel
from ..batch import BATCH_AMPLITUDES, Batch, Chooser, Reals
from ..kernel import Amplitudes, roots_of_unity
from ..noise.errors import branch_on_errors, count_branches, error_chance, kraus_chances
from .fusion import Shape
from .passes import Pass, product_seconds, run_passes, window
from .reductions import reduced_density

_SECONDS_PER_AMPLITUDE = 3e-9  # of one plain pass


@dataclass(frozen=True, eq=False)
class AddQudits:
    """Add qudits at the end of the state, as the row of `vectors` that `outcome` names.

    With no outcome, `vectors` has one row, or one for each state.
    """

    vectors: Amplitudes
    outcome: int | None
    amplitudes: int
    fanout, risk = 1, 0.0

    @property
    def seconds(self) -> float:
        return _SECONDS_PER_AMPLITUDE * self.amplitudes

    def advance(self, batch: Batch, choose: Chooser) -> Batch:
        count, size = batch.states.shape
        levels = slice(None) if self.outcome is None else batch.outcomes[:, self.outcome]
        factors = (batch.scales[:, None] * self.vectors[levels])[:, None, :]
        states = np.empty((count, size, factors.shape[2]), dtype=complex)
        # NumPy is quickest when its inner loop is the long axis.
        order: Literal["F", "K"] = "F" if count == 1 and factors.shape[2] < 8 else "K"

        def fill(some: slice) -> None:
            for start in range(some.start, some.stop, 4096):
                part = slice(start, min(start + 4096, some.stop))
                np.multiply(batch.states[:, part, None], factors, out=states[:, part], order=order)

        in_parallel(fill, size, states.size)
        return replace(batch, states=states.reshape(count, -1), scales=np.ones(count))


@dataclass(frozen=True, eq=False)
class ApplyIsometry:
    """Add qudits and apply gates at once. `matrix` has a row for each state of the last qudits."""

    matrix: Amplitudes
    amplitudes: int
    fanout, risk = 1, 0.0

    @property
    def seconds(self) -> float:
        return product_seconds(len(self.matrix), self.amplitudes)

    def advance(self, batch: Batch, choose: Chooser) -> Batch:
        rows = (batch.states * batch.scales[:, None]).reshape(-1, len(self.matrix))
        states = (rows @ self.matrix).reshape(len(batch.shots), -1)
        return replace(batch, states=states, scales=np.ones(len(states)))


@dataclass(frozen=True, eq=False)
class OutcomeTests:
    """The tests of an `if_test`, with the outcome that each of their records takes."""

    tests: Sequence[tuple[Any, int]]
    outcome_of: Mapping[int, int]

    def hold(self, batch: Batch) -> NDArray[np.bool_]:
        values = {record: batch.outcomes[:, k].astype(int) for record, k in self.outcome_of.items()}
        return np.all([tested_value(own, values) == value for own, value in self.tests], axis=0)


@dataclass(frozen=True, eq=False)
class ApplyPasses:
    """Apply passes to every branch, or to those in which `tests` hold."""

    passes: Sequence[Pass]
    seconds: float
    tests: OutcomeTests | None = None
    fanout, risk = 1, 0.0

    def advance(self, batch: Batch, choose: Chooser) -> Batch:
        if self.tests is None:
            return replace(batch, states=run_passes(self.passes, batch.states))
        if len(rows := np.flatnonzero(self.tests.hold(batch))):
            batch.states[rows] = run_passes(self.passes, batch.states[rows])
        return batch


@dataclass(frozen=True, eq=False)
class PauliCorrection:
    """Apply (X^x Z^z)^outcome to one qudit, where one of x and z is 0."""

    dimension: int
    outcome: int
    x: int
    z: int
    trailing: int
    amplitudes: int
    fanout, risk = 1, 0.0

    @property
    def seconds(self) -> float:
        return 3 * _SECONDS_PER_AMPLITUDE * self.amplitudes

    def advance(self, batch: Batch, choose: Chooser) -> Batch:
        values = batch.outcomes[:, self.outcome].astype(int)
        apply_paulis(batch.states, self.x * values, self.z * values, self.trailing, self.dimension)
        return batch


@dataclass(frozen=True, eq=False)
class MeasureQudits:
    """Measure the first qudits, of dimensions `shape`. `wanted` has the only level of some."""

    shape: Shape
    wanted: Mapping[int, int]
    amplitudes: int
    risk = 1.0

    @property
    def fanout(self) -> int:
        return math.prod(size for k, size in enumerate(self.shape) if k not in self.wanted)

    @property
    def seconds(self) -> float:
        return _SECONDS_PER_AMPLITUDE * (self.amplitudes + 20 * math.prod(self.shape))

    def advance(self, batch: Batch, choose: Chooser) -> Batch:
        def choose_wanted(shots: NDArray[np.int64], chances: Reals) -> NDArray[np.int64]:
            levels = np.unravel_index(np.arange(chances.shape[1]), self.shape)
            allowed = np.all([levels[k] == level for k, level in self.wanted.items()], axis=0)
            return choose(shots, chances) * allowed

        return batch.measured(self.shape, choose_wanted if self.wanted else choose)


@dataclass(frozen=True, eq=False)
class PauliNoise:
    """A Pauli channel on qudits of dimensions `shape`. `trailing` says where each is."""

    channel: Operation
    shape: Shape
    trailing: Sequence[int]
    amplitudes: int

    @property
    def fanout(self) -> int:
        return count_branches(self.channel, self.shape)

    @property
    def risk(self) -> float:
        return error_chance(self.channel)

    @property
    def seconds(self) -> float:
        return _SECONDS_PER_AMPLITUDE * (self.amplitudes + 30)

    def advance(self, batch: Batch, choose: Chooser) -> list[Callable[[], Batch]]:
        parents, powers, chances, shots = branch_on_errors(
            self.channel, self.shape, batch.shots, choose
        )

        def part(some: slice) -> Batch:
            unchanged = len(parents) == len(batch.shots) and not powers.any()
            own = batch if unchanged else batch[parents[some]]
            for k, where in enumerate(zip(self.trailing, self.shape, strict=True)):
                apply_paulis(own.states, powers[some, 2 * k], powers[some, 2 * k + 1], *where)
            return replace(own, probabilities=own.probabilities * chances[some], shots=shots[some])

        return _in_parts(part, len(parents), batch)


@dataclass(frozen=True, eq=False)
class KrausNoise:
    """Any channel on the qudits at `places`: a branch for each of its `operators`.

    With `tests`, it leaves alone the branches in which they fail.
    """

    operators: Amplitudes
    places: tuple[int, ...]
    shape: Shape
    tests: OutcomeTests | None = None

    @property
    def fanout(self) -> int:
        return len(self.operators)

    @cached_property
    def risk(self) -> float:
        return 1 - float(np.linalg.svd(self.operators, compute_uv=False)[:, -1].max()) ** 2

    @property
    def seconds(self) -> float:
        return 4 * product_seconds(self.operators.shape[1], math.prod(self.shape) + 100)

    def advance(self, batch: Batch, choose: Chooser) -> list[Callable[[], Batch]]:
        density = reduced_density(batch.states, self.shape, self.places)
        norms = np.einsum("bii->b", density).real[:, None]
        weights = kraus_chances(self.operators, density)
        acts = True if self.tests is None else self.tests.hold(batch)[:, None]
        weights = np.where(
            acts, np.hstack([weights, 0 * norms]), np.eye(self.fanout + 1)[-1] * norms
        )
        operators = np.concatenate([self.operators, np.eye(self.operators.shape[1])[None]])
        chances = weights / weights.sum(axis=1, keepdims=True)
        shots = choose(batch.shots, chances)
        parents, picks = shots.nonzero()

        def part(some: slice) -> Batch:
            own, taken = batch[parents[some]], (parents[some], picks[some])
            matrices = operators[picks[some]] * weights[taken][:, None, None] ** -0.5
            view = window(own.states, self.shape, self.places)
            view[...] = (matrices @ view.reshape(*matrices.shape[:2], -1)).reshape(view.shape)
            chance, ones = own.probabilities * chances[taken], np.ones(len(matrices))
            return replace(own, scales=ones, probabilities=chance, shots=shots[taken])

        return _in_parts(part, len(parents), batch)


def _in_parts(
    part: Callable[[slice], Batch], count: int, batch: Batch
) -> list[Callable[[], Batch]]:
    """Calls that each make some of the `count` branches that follow `batch`, in bounded memory."""
    size = max(BATCH_AMPLITUDES // batch.states.shape[1], len(batch.shots))
    return [partial(part, slice(start, start + size)) for start in range(0, count, size)]


def apply_paulis(
    states: Amplitudes, x: NDArray[np.int64], z: NDArray[np.int64], trailing: int, p: int
) -> None:
    """Apply X^x[b] Z^z[b] to one qudit of each state b, in place."""
    tensor, x, z = states.reshape(len(states), -1, p, trailing), x % p, z % p
    if len(rows := z.nonzero()[0]):
        tensor[rows] *= roots_of_unity(p)[z[rows, None] * np.arange(p) % p][:, None, :, None]
    for shift in np.unique(x[x != 0]).tolist():
        tensor[x == shift] = np.roll(tensor[x == shift], shift, axis=2)
