"""The steps of a plan on a state vector. Each takes a batch of branches to the next."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...circuit import Operation
from ...threads import in_parallel
from ..batch import BATCH_AMPLITUDES, Batch, Chooser
from ..kernel import Amplitudes, roots_of_unity
from ..noise.errors import branch_on_errors, error_chance
from .passes import Pass, run_passes

_SECONDS_PER_AMPLITUDE = 3e-9  # of one plain pass


@dataclass(frozen=True, eq=False)
class Join:
    """Add qudits at the end of the state, as row `outcome` of `vectors`, or its only row."""

    vectors: Amplitudes
    outcome: int | None
    amplitudes: int
    fanout, risk = 1, 0.0

    @property
    def seconds(self) -> float:
        return _SECONDS_PER_AMPLITUDE * self.amplitudes

    def advance(self, batch: Batch, choose: Chooser) -> Batch:
        count, size = batch.states.shape
        levels = [0] if self.outcome is None else batch.outcomes[:, self.outcome]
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
class Evolve:
    """Apply passes to the branches whose outcomes have the values in `tests`."""

    passes: Sequence[Pass]
    seconds: float
    tests: Sequence[tuple[int, int]] = ()  # (outcome, value)
    fanout, risk = 1, 0.0

    def advance(self, batch: Batch, choose: Chooser) -> Batch:
        if not self.tests:
            return replace(batch, states=run_passes(self.passes, batch.states))
        outcomes, values = zip(*self.tests, strict=True)
        rows = np.flatnonzero((batch.outcomes[:, outcomes] == values).all(axis=1))
        if len(rows):
            batch.states[rows] = run_passes(self.passes, batch.states[rows])
        return batch


@dataclass(frozen=True, eq=False)
class Correct:
    """Apply (X^x Z^z)^outcome to one qudit, where one of x and z is 0."""

    p: int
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
        apply_paulis(batch.states, self.x * values, self.z * values, self.trailing, self.p)
        return batch


@dataclass(frozen=True, eq=False)
class Read:
    """Measure the first `count` qudits. Those in `wanted` are followed in that level alone."""

    p: int
    count: int
    wanted: Mapping[int, int]
    amplitudes: int
    risk = 1.0

    @property
    def fanout(self) -> int:
        return int(self.p ** (self.count - len(self.wanted)))

    @property
    def seconds(self) -> float:
        return _SECONDS_PER_AMPLITUDE * (self.amplitudes + 20 * self.p**self.count)

    def advance(self, batch: Batch, choose: Chooser) -> Batch:
        def choose_wanted(
            shots: NDArray[np.int64], chances: NDArray[np.float64]
        ) -> NDArray[np.int64]:
            levels = np.unravel_index(np.arange(chances.shape[1]), [self.p] * self.count)
            allowed = np.all([levels[k] == level for k, level in self.wanted.items()], axis=0)
            return choose(shots, chances) * allowed

        return batch.read(self.count, self.p, choose_wanted if self.wanted else choose)


@dataclass(frozen=True, eq=False)
class Fault:
    """A noise channel. `trailing` says where each of its qudits is."""

    p: int
    channel: Operation
    trailing: Sequence[int]
    amplitudes: int

    @property
    def fanout(self) -> int:
        if self.channel.name == "depolarize":
            return int(self.p ** (2 * len(self.trailing)))
        return len(self.channel.params[0]) + 1

    @property
    def risk(self) -> float:
        return error_chance(self.channel)

    @property
    def seconds(self) -> float:
        return _SECONDS_PER_AMPLITUDE * (self.amplitudes + 30)

    def advance(self, batch: Batch, choose: Chooser) -> list[Callable[[], Batch]]:
        parents, powers, chances, shots = branch_on_errors(
            self.channel, self.p, batch.shots, choose
        )

        def part(some: slice) -> Batch:
            own = (
                batch
                if len(parents) == len(batch.shots) and not powers.any()
                else batch[parents[some]]
            )
            for k, trailing in enumerate(self.trailing):
                apply_paulis(
                    own.states, powers[some, 2 * k], powers[some, 2 * k + 1], trailing, self.p
                )
            return replace(own, probabilities=own.probabilities * chances[some], shots=shots[some])

        size = max(BATCH_AMPLITUDES // self.amplitudes, len(batch.shots))
        return [partial(part, slice(start, start + size)) for start in range(0, len(parents), size)]


def apply_paulis(
    states: Amplitudes, x: NDArray[np.int64], z: NDArray[np.int64], trailing: int, p: int
) -> None:
    """Apply X^x[b] Z^z[b] to one qudit of each state b, in place."""
    tensor, x, z = states.reshape(len(states), -1, p, trailing), x % p, z % p
    if len(rows := z.nonzero()[0]):
        tensor[rows] *= roots_of_unity(p)[z[rows, None] * np.arange(p) % p][:, None, :, None]
    for shift in np.unique(x[x != 0]).tolist():
        tensor[x == shift] = np.roll(tensor[x == shift], shift, axis=2)
