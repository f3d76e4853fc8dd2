"""Passes over a batch of state vectors, each a row. They use NumPy alone, on every core.

A pass is called with the states and a spare array of the same shape. It may overwrite both, and
returns the one that holds the result. A *window* is a run of neighbouring qudits, and `trailing` is
the number of basis states of the qudits after it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from ...threads import in_parallel
from ..kernel import Amplitudes
from .fusion import Fused, Indices

Pass = Callable[[Amplitudes, Amplitudes], Amplitudes]
Shape = tuple[int, ...]
Term = tuple[tuple[int, ...], Amplitudes]  # the places of a diagonal's qudits, and its entries

_PLAIN_AMPLITUDES = 1 << 12  # arrays up to this size are not worth splitting in any way
# Multiplications in one call of BLAS. It keeps such a product on one thread, and in the cache.
_PRODUCT_SIZE = 1 << 15
_RUN = 27  # NumPy is slow unless the operands agree on a last axis of this length
_TABLE_SHARE = 9  # a table of phases is this much smaller than the states


@dataclass(frozen=True, eq=False)
class Multiply:
    """A dense block on a window."""

    block: Fused
    trailing: int
    p: int

    def __call__(self, states: Amplitudes, spare: Amplitudes) -> Amplitudes:
        matrix, controls, p = self.block.entries, self.block.controls, self.p
        size = len(matrix)
        if controls:
            shape = (-1, *[p] * len(controls), size, self.trailing)
            where: Any = (slice(None), *controls)
            active = states.reshape(shape)[where]
            active[...] = matrix @ active
            return states
        if states.size <= _PLAIN_AMPLITUDES or size * size * p > _PRODUCT_SIZE:
            if self.trailing == 1:
                np.matmul(states.reshape(-1, size), matrix.T, out=spare.reshape(-1, size))
            else:
                shape = (-1, size, self.trailing)
                np.matmul(matrix, states.reshape(shape), out=spare.reshape(shape))
        elif self.trailing == 1:
            shape = (-1, self._columns(states.shape[1] // size), size)
            right = np.ascontiguousarray(matrix.T)
            _split(lambda a, out: np.matmul(a, right, out=out), states, spare, shape)
        else:
            columns = self._columns(self.trailing)
            shape = (-1, size, self.trailing // columns, columns)
            source, target = (array.reshape(shape).swapaxes(1, 2) for array in (states, spare))
            _split(lambda a, out: np.matmul(matrix, a, out=out), source, target, axes=2)
        return spare

    def _columns(self, available: int) -> int:
        while available * self.block.entries.size > _PRODUCT_SIZE:
            available //= self.p
        return available


@dataclass(frozen=True, eq=False)
class Permute:
    """A permutation of the basis states of a window."""

    sources: Indices
    trailing: int

    def __call__(self, states: Amplitudes, spare: Amplitudes) -> Amplitudes:
        shape = (-1, len(self.sources), self.trailing)
        source, target = states.reshape(shape), spare.reshape(shape)

        def gather(outer: slice | int, rows: slice) -> None:
            source[outer].take(self.sources[rows], axis=-2, out=target[outer, rows], mode="clip")

        if len(source) == 1:
            in_parallel(lambda rows: gather(0, rows), len(self.sources), states.size)
        else:
            in_parallel(lambda outer: gather(outer, slice(None)), len(source), states.size)
        return spare


@dataclass(frozen=True, eq=False)
class Reorder:
    """Put the qudit at place `order[k]` in place k."""

    order: tuple[int, ...]
    p: int

    def __call__(self, states: Amplitudes, spare: Amplitudes) -> Amplitudes:
        shape = (len(states), *[self.p] * len(self.order))
        source = states.reshape(shape).transpose(0, *(place + 1 for place in self.order))
        _split(lambda a, out: np.copyto(out, a), source, spare.reshape(shape), axes=2)
        return spare


@dataclass(frozen=True, eq=False)
class Scale:
    """Any number of diagonals, gathered in a few tables so that each pass applies many."""

    terms: Sequence[Term]
    width: int
    p: int

    def __call__(self, states: Amplitudes, spare: Amplitudes) -> Amplitudes:
        tensor = states.reshape(len(states), *[self.p] * self.width)
        layouts = [_layout(places, self.width, self.p) for places, _ in self.terms]
        factors = [
            entries.reshape([self.p] * len(order)).transpose(order).reshape(shape)
            for (_, entries), (order, shape) in zip(self.terms, layouts, strict=True)
        ]
        if states.size <= _PLAIN_AMPLITUDES:
            for factor in factors:
                tensor *= factor
            return states
        shapes = tuple(shape for _, shape in layouts)
        for members, shape in _tables(shapes, states.size // _TABLE_SHARE, self.p):
            table = np.empty(shape, dtype=complex)
            table[...] = reduce(np.multiply, [factors[k] for k in members])
            whole = np.broadcast_to(table, tensor.shape)
            _split(lambda a, out: np.multiply(out, a, out=out), whole, tensor, axes=3)
        return states


@lru_cache(maxsize=4096)
def _layout(places: tuple[int, ...], width: int, p: int) -> tuple[Shape, Shape]:
    """The order and shape that give a diagonal's entries an axis for each qudit of the state."""
    order = sorted(range(len(places)), key=places.__getitem__)
    return tuple(order), tuple(p if place in places else 1 for place in range(width))


@lru_cache(maxsize=64)
def _tables(shapes: tuple[Shape, ...], limit: int, p: int) -> list[tuple[list[int], Shape]]:
    """Which factors go in one table, and its shape: all of the last few qudits, or none of them."""
    low = min(math.ceil(math.log(_RUN, p) - 1e-9), len(shapes[0]))
    tables: list[tuple[list[int], Shape]] = []
    # The last qudits come first, so that a table stays small for most of its making.
    for index in sorted(range(len(shapes)), key=shapes.__getitem__):
        own = shapes[index]
        if math.prod(own[-low:]) > 1:
            own = (*own[:-low], *[p] * low)
        growths = {}
        for k, (_, shape) in enumerate(tables):
            before, after = math.prod(shape), math.prod(map(max, shape, own))
            if after <= max(limit, before):
                growths[k] = after // before
        if growths:
            members, shape = tables[best := min(growths, key=growths.__getitem__)]
            tables[best] = [*members, index], tuple(map(max, shape, own))
        else:
            tables.append(([index], own))
    return tables


def run_passes(passes: Sequence[Pass], states: Amplitudes) -> Amplitudes:
    """The states after the passes. `states` is overwritten."""
    spare = np.empty_like(states)
    for apply in passes:
        if apply(states, spare) is spare:
            states, spare = spare, states
    return states


def _split(
    work: Callable[[Any, Any], object],
    source: Amplitudes,
    target: Amplitudes,
    shape: tuple[int, ...] | None = None,
    axes: int = 1,
) -> None:
    """`work(source, target)` in even shares, cut along the longest of the first `axes` axes."""
    if shape:
        source, target = source.reshape(shape), target.reshape(shape)
    if target.size <= _PLAIN_AMPLITUDES:
        work(source, target)
        return
    lengths = target.shape[:axes]
    axis = next((k for k, length in enumerate(lengths) if length > 8), lengths.index(max(lengths)))
    before = (slice(None),) * axis
    in_parallel(
        lambda some: work(source[(*before, some)], target[(*before, some)]),
        lengths[axis],
        target.size,
    )
