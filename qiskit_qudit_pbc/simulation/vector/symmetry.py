"""Leave one qudit out while the state is unchanged by adding 1 to every level.

That holds for colouring problems and clock models: they start in F|0⟩, and each block commutes with
X on all its qudits. The amplitudes where one qudit, the *anchor*, is in level 0 then give all the
others, so the state is p times smaller.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...threads import in_parallel
from ..batch import Batch, Chooser
from ..kernel import Amplitudes
from .fusion import SMALL_ROWS, Fused, Indices
from .layers import Register
from .passes import Pass

_ROUNDING = 1e-14  # of entries that are at most 1
_BLOCK = 1 << 14  # amplitudes that are gathered at a time, to stay in the cache


@dataclass(frozen=True, eq=False)
class OnAnchor:
    """The pass of Σ_s series[s] X^(−s) on the anchor, where X is X⁻¹ on all the other qudits."""

    series: Amplitudes
    width: int

    def __call__(self, states: Amplitudes, spare: Amplitudes) -> Amplitudes:
        p = len(self.series)
        source, target = (_halves(array, p, self.width) for array in (states, spare))

        def work(some: slice) -> None:
            for rows in _blocks(some, source.shape[1]):
                np.multiply(source[rows], self.series[0], out=target[rows])
                for shift in range(1, p):
                    term = _shifted(source, rows, -shift, p, self.width)
                    term *= self.series[shift]
                    target[rows] += term

        in_parallel(work, len(source), source.size)
        return spare


@dataclass(frozen=True, eq=False)
class RestoreAnchor:
    """The step that puts the anchor back, as the first qudit."""

    p: int
    width: int
    fanout, risk = 1, 0.0

    @property
    def seconds(self) -> float:
        return 3e-9 * float(self.p) ** (self.width + 1)

    def advance(self, batch: Batch, choose: Chooser) -> Batch:
        p, source = self.p, _halves(batch.states, self.p, self.width)
        states = np.empty((p, *source.shape), dtype=complex)

        def work(some: slice) -> None:
            for rows in _blocks(some, source.shape[1]):
                for level in range(p):
                    term = _shifted(source, rows, -level, p, self.width)
                    np.multiply(term, p**-0.5, out=states[level, rows])

        in_parallel(work, len(source), states.size)
        return replace(batch, states=states.reshape(1, -1))


@dataclass(frozen=True, eq=False)
class MeasureAnchor:
    """The step that measures the anchor, once all the other qudits have been without it.

    Its level is uniform, and adds to each of theirs. It becomes the first outcome.
    """

    p: int
    seconds, risk = 2e-7, 1.0

    @property
    def fanout(self) -> int:
        return self.p

    def advance(self, batch: Batch, choose: Chooser) -> Batch:
        uniform = np.repeat(batch.states, self.p, axis=1)
        batch = replace(batch, states=uniform).measured((self.p,), choose)
        others, anchor = batch.outcomes[:, :-1], batch.outcomes[:, -1:]
        return replace(batch, outcomes=np.hstack([anchor, (others + anchor) % self.p]))


def is_uniform(vector: Amplitudes) -> bool:
    """Whether X leaves a qudit's state as it is."""
    return bool(np.abs(vector - vector.flat[0]).max() < _ROUNDING)


def keeps_symmetry(layer: Sequence[Fused], anchor: int, p: int) -> bool:
    """Whether every block keeps the symmetry, and can be applied without the anchor."""
    # Copies of one gate share their arrays, and are checked once.
    kinds = {(id(b.entries), id(b.sources), b.controls, anchor in b.qudits): b for b in layer}
    return all(_is_symmetric(block, anchor, p) for block in kinds.values())


def _is_symmetric(block: Fused, anchor: int, p: int) -> bool:
    entries, width = block.entries, len(block.qudits)
    if block.is_diagonal:
        return bool(np.abs(entries[_raised(p, width, 1)] - entries).max() < _ROUNDING)
    if block.controls or p**width > SMALL_ROWS or (width > 1 and anchor in block.qudits):
        return False
    matrix, raised = block.matrix(), _raised(p, width, 1)
    return bool(np.abs(matrix[raised[:, None], raised] - matrix).max() < _ROUNDING)


def anchored_passes(layer: Sequence[Fused], anchor: int, register: Register) -> list[Pass]:
    """`layer_passes` for symmetric blocks, on a state that does not hold the anchor."""
    passes, others = list[Pass](), []
    for block in layer:
        if anchor not in block.qudits:
            others.append(block)
        elif not block.is_diagonal:
            passes.append(OnAnchor(block.matrix()[0], len(register.order)))
        elif len(block.qudits) > 1:  # on the anchor alone it would be a global phase
            table = block.entries.reshape(block.shape).take(0, block.qudits.index(anchor))
            rest = tuple(qudit for qudit in block.qudits if qudit != anchor)
            others.append(Fused(rest, table.shape, table.ravel()))
    return passes + (register.layer_passes(others) if others else [])


@lru_cache(maxsize=64)
def _raised(p: int, width: int, shift: int) -> Indices:
    """For each basis state, the one with `shift` added to every level."""
    states = np.arange(p**width).reshape([p] * width)
    return np.roll(states, -shift, axis=tuple(range(width))).ravel() if width else states.ravel()


def _halves(states: Amplitudes, p: int, width: int) -> Amplitudes:
    """A single state as a matrix, with the last half of its qudits along the rows."""
    return states.reshape(p ** (width - width // 2), -1)


def _blocks(some: slice, columns: int) -> list[slice]:
    step = max(_BLOCK // columns, 1)
    return [slice(k, min(k + step, some.stop)) for k in range(some.start, some.stop, step)]


def _shifted(halves: Amplitudes, rows: slice, shift: int, p: int, width: int) -> Amplitudes:
    """Some rows of the state whose amplitude at u is that at u + `shift` on every qudit."""
    high, low = (_raised(p, count, shift % p) for count in (width - width // 2, width // 2))
    return halves[high[rows]].take(low, axis=1, mode="clip")
