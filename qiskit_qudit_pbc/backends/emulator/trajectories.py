"""Shots of any circuit, each as a state vector that meets its own errors.

Most shots meet no error in a block, so the product of its no-error operators is applied to all at
once. A shot is *at risk* at a channel with the highest chance that any state has of an error there.
Only such shots are looked at singly: each is brought to that channel, draws its error from its own
state, and is taken back to the block's start, where it joins the others.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .fusion import ChannelBlock, FusedStep, widened
from .noise import ChipChannel
from .schedule import Conditional, NoisyMeasurement, NoisySchedule

BLOCK_QUBITS = 4  # two qutrits. Up to here, moving the amplitudes takes longer than multiplying
AMPLITUDE_BYTES = 32  # four copies of the state, in single precision

_AMPLITUDES_AT_ONCE = 1 << 21  # over all the shots that are simulated together
# The least chance of no error under which a product is still inverted without loss of precision.
_LEAST_KEPT = 0.1

States = NDArray[np.complex64]  # an axis for each qubit, and a last one for the shots; any norm
Bits = NDArray[np.integer]  # classical bits × shots


@dataclass(frozen=True)
class Trajectories:
    """Draws the shots of one schedule. `check` is called at each step, and may raise to stop."""

    schedule: NoisySchedule
    rng: np.random.Generator
    check: Callable[[], None]

    def sample(self, steps: Sequence[FusedStep], bits: Bits) -> None:
        """Fill in the bits of every shot. `steps` are the schedule's, fused."""
        width = len(self.schedule.qubits)
        together = max(1, _AMPLITUDES_AT_ONCE >> width)
        for start in range(0, bits.shape[1], together):
            own = bits[:, start : start + together]
            states = np.zeros((2,) * width + own.shape[1:], dtype=np.complex64)
            states[(0,) * width] = 1
            chances = np.abs(self._run(steps, states, own)).reshape(1 << width, -1) ** 2
            outcomes = self._draw(chances)
            for measurement in self.schedule.final:
                shift = width - 1 - self.schedule.qubits.index(measurement.qubit)
                own[measurement.bit] = misread(outcomes >> shift & 1, measurement, self.rng)

    def _run(self, steps: Sequence[FusedStep], states: States, bits: Bits) -> States:
        for step in steps:
            self.check()
            if isinstance(step, Conditional):
                self._branch(step, states, bits)
                continue
            on = step.qubits[::-1] if isinstance(step, ChannelBlock) else [step.qubit]
            rows, restore = _as_rows(states, [self.schedule.qubits.index(qubit) for qubit in on])
            if isinstance(step, ChannelBlock):
                states = restore(self._apply(step, rows))
            else:
                states = restore(self._measure(step, rows, bits))
        return states

    def _branch(self, step: Conditional, states: States, bits: Bits) -> None:
        read: Any = {bit: bits[bit].astype(int) for bit in step.test.clbits}
        holds = np.broadcast_to(step.test.holds(read), bits.shape[1:]) != 0
        for steps, shots in zip(step.branches, (holds, ~holds), strict=True):
            if steps and shots.any():
                own = bits[:, shots]
                states[..., shots] = self._run(steps, states.compress(shots, axis=-1), own)
                bits[:, shots] = own

    def _measure(self, step: NoisyMeasurement, rows: States, bits: Bits) -> States:
        chances = (np.abs(rows) ** 2).sum(axis=1)
        outcomes = self._draw(chances)
        bits[step.bit] = misread(outcomes, step, self.rng)
        scales, shots = np.zeros_like(chances), np.arange(len(outcomes))
        scales[outcomes, shots] = chances[outcomes, shots] ** -0.5
        return rows * scales[:, None]

    def _apply(self, block: ChannelBlock, rows: States) -> States:
        shots, identity = rows.shape[2], np.eye(len(rows), dtype=complex)
        at_risk = self.rng.binomial(shots, [channel.risk for channel in block.channels]).tolist()
        before, kept = identity, 1.0
        for channel, count in zip(block.channels, at_risk, strict=True):
            if (kept := kept * (1 - channel.risk)) < _LEAST_KEPT:
                rows = self._meet(channel, block, _times(before, rows), 1.0)
                before, kept = identity, 1.0
                continue
            after = widened(channel.no_error, 2, channel.qubits, block).dot(before)
            if count:
                chosen = self.rng.choice(shots, count, replace=False, shuffle=False)
                met = self._meet(channel, block, _times(before, rows[..., chosen]), channel.risk)
                rows[..., chosen] = _times(np.linalg.inv(after), met)
            before = after
        return _times(before, rows)

    def _meet(self, channel: ChipChannel, block: ChannelBlock, rows: States, risk: float) -> States:
        """Apply one Kraus operator to each shot, which was chosen with the chance `risk`."""
        width, shots = len(block.qubits), rows.shape[2]
        axes = [width - 1 - block.qubits.index(qubit) for qubit in reversed(channel.qubits)]
        own, restore = _as_rows(rows.reshape((2,) * width + rows.shape[1:]), axes)
        own = np.ascontiguousarray(own.transpose(2, 0, 1))
        density = own @ own.conj().transpose(0, 2, 1)
        weights = (density.reshape(shots, -1) @ channel.effects).real.clip(0).T
        chances = weights / weights.sum(axis=0)
        chances[0] = (chances[0] - (1 - risk)).clip(0)
        drawn = self._draw(chances)
        kraus = channel.kraus[drawn] * weights[drawn, np.arange(shots), None, None] ** -0.5
        return restore((kraus.astype(np.complex64) @ own).transpose(1, 2, 0)).reshape(rows.shape)

    def _draw(self, weights: NDArray[np.floating]) -> NDArray[np.intp]:
        """A row for each column, with a chance in proportion to its weight."""
        sums = weights.cumsum(axis=0, dtype=float)
        return (sums[:-1] <= self.rng.random(sums.shape[1]) * sums[-1]).sum(axis=0)


def misread(values: Bits, measurement: NoisyMeasurement, rng: np.random.Generator) -> Bits:
    """The bits that are recorded for a qubit's values."""
    return values ^ (rng.random(len(values)) < np.take(measurement.errors, values))


def _as_rows(states: States, axes: list[int]) -> tuple[States, Callable[[States], States]]:
    """The states as those axes × the other qubits × shots, and the function that undoes that."""
    order = [*axes, *(axis for axis in range(states.ndim) if axis not in axes)]
    moved, back = states.transpose(order), sorted(range(states.ndim), key=order.__getitem__)
    shape = moved.shape
    return (
        moved.reshape(1 << len(axes), -1, shape[-1]),
        lambda rows: rows.reshape(shape).transpose(back),
    )


def _times(matrix: NDArray[np.complex128], rows: States) -> States:
    return (matrix.astype(np.complex64) @ rows.reshape(len(rows), -1)).reshape(rows.shape)
