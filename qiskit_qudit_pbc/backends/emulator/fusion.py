"""Groups channels into blocks on a few qubits, each of which costs one pass over the state."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .noise import ChipChannel
from .schedule import Conditional, NoisyMeasurement


@dataclass(eq=False)
class ChannelBlock:
    """Channels in order. `qubits[0]` is the lowest digit of an index of the block's matrix."""

    qubits: tuple[int, ...]
    channels: list[ChipChannel]


FusedStep = ChannelBlock | NoisyMeasurement | Conditional


def fuse(steps: Iterable[ChipChannel | FusedStep], width: int) -> list[FusedStep]:
    """The steps with their channels, or smaller blocks, in blocks of at most `width` qubits."""
    done: list[FusedStep] = []
    growing: dict[int, ChannelBlock] = {}  # by each of its qubits. They share none, so they commute

    def blocks_on(qubits: Iterable[int]) -> list[ChannelBlock]:
        return list(dict.fromkeys(growing[qubit] for qubit in qubits if qubit in growing))

    def finish(blocks: list[ChannelBlock]) -> None:
        done.extend(blocks)
        for qubit in (qubit for block in blocks for qubit in block.qubits):
            del growing[qubit]

    for step in steps:
        if isinstance(step, ChipChannel | ChannelBlock):
            channels = [step] if isinstance(step, ChipChannel) else step.channels
            block = growing.get(step.qubits[0])
            if block is None or not set(step.qubits).issubset(block.qubits):
                block = ChannelBlock(step.qubits, [])
                for earlier in sorted(blocks_on(step.qubits), key=lambda own: len(own.qubits)):
                    if len(qubits := {*block.qubits, *earlier.qubits}) <= width:
                        earlier.channels += block.channels
                        block = ChannelBlock(tuple(sorted(qubits)), earlier.channels)
                    else:
                        finish([earlier])
                growing.update(dict.fromkeys(block.qubits, block))
            block.channels += channels
        elif isinstance(step, NoisyMeasurement):
            finish(blocks_on([step.qubit]))
            done.append(step)
        else:
            finish(blocks_on(growing))
            done.append(Conditional(step.test, [fuse(own, width) for own in step.branches]))
    finish(blocks_on(growing))
    return done


def widened(
    flat: NDArray[Any], base: int, on: tuple[int, ...], block: ChannelBlock
) -> NDArray[Any]:
    """A matrix on some qubits as one on all those of a block.

    `flat` has its entries and then a 0. `base` is the number of rows for one qubit.
    """
    return flat.take(_entries(base, on, block.qubits))


@cache
def _entries(base: int, on: tuple[int, ...], qubits: tuple[int, ...]) -> NDArray[np.intp]:
    index = np.arange(base ** len(qubits))
    strides = [base ** qubits.index(qubit) for qubit in on]
    digits = np.array([index // stride % base for stride in strides])
    own, others = base ** np.arange(len(on)) @ digits, index - strides @ digits
    size = base ** len(on)
    return np.where(others[:, None] == others, own[:, None] * size + own, size**2)
