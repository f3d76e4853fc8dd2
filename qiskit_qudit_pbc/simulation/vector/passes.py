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
from numpy.typing import NDArray

from ...threads import in_parallel
from ..kernel import Amplitudes
from .fusion import Fused, Indices, Shape

Pass = Callable[[Amplitudes, Amplitudes], Amplitudes]
Term = tuple[tuple[int, ...], Amplitudes]  # the places of a diagonal's qudits, and its entries

_PLAIN_AMPLITUDES = 1 << 12  # arrays up to this size are not worth splitting in any way
# Multiplications in one call of BLAS. It keeps such a product on one thread, and in the cache.
_PRODUCT_SIZE = 1 << 15
_RUN = 27  # NumPy is slow unless the operands agree on a last axis of this length
_TABLE_SHARE = 9  # a table of phases is this much smaller than the states


@dataclass(frozen=True, eq=False)
class Multiply:
    """A matrix on a window, or one matrix for each state."""

    matrix: Amplitudes
    trailing: int

    def __call__(self, states: Amplitudes, spare: Amplitudes) -> Amplitudes:
        matrix, trailing, size = self.matrix, self.trailing, self.matrix.shape[-1]
        each, columns = matrix.shape[:-2], 0
        if states.size > _PLAIN_AMPLITUDES and not each:
            available = states.shape[1] // size if trailing == 1 else trailing
            columns = _columns(available, _PRODUCT_SIZE // size**2)
        if trailing == 1 and not columns:
            shape = (*each, -1, size)
            np.matmul(states.reshape(shape), matrix.swapaxes(-1, -2), out=spare.reshape(shape))
        elif not columns:
            shape = (*each, -1, size, trailing)
            np.matmul(matrix[..., None, :, :], states.reshape(shape), out=spare.reshape(shape))
        elif trailing == 1:
            right = np.ascontiguousarray(matrix.T)
            _split(lambda a, out: np.matmul(a, right, out=out), states, spare, (-1, columns, size))
        else:
            shape = (-1, size, trailing // columns, columns)
            source, target = (array.reshape(shape).swapaxes(1, 2) for array in (states, spare))
            _split(lambda a, out: np.matmul(matrix, a, out=out), source, target, axes=2)
        return spare


@lru_cache(maxsize=256)
def _columns(available: int, most: int) -> int:
    """The largest divisor of `available` up to `most`, or 0 if such products would be too thin."""
    divisors = (k for k in range(min(most, available), 0, -1) if available % k == 0)
    columns = next(divisors, 0)
    return columns if columns >= min(available, _RUN) else 0


@dataclass(frozen=True, eq=False)
class MultiplySlice:
    """A block with controls, on qudits at any `places`. It touches only where the controls hold."""

    block: Fused
    places: tuple[int, ...]
    shape: Shape

    def __call__(self, states: Amplitudes, spare: Amplitudes) -> Amplitudes:
        active = window(states, self.shape, self.places, self.block.controls)
        rows = active.reshape(len(states), self.block.rows, -1)
        active[...] = self.block.times(rows).reshape(active.shape)
        return states


def window(
    states: Amplitudes, shape: Shape, places: Sequence[int], levels: Sequence[int] = ()
) -> Amplitudes:
    """A view of the states with the qudits at `places` first, and the first few at `levels`."""
    others = [place for place in range(len(shape)) if place not in places]
    tensor = states.reshape(len(states), *shape).transpose(0, *(k + 1 for k in (*places, *others)))
    where: Any = (slice(None), *levels)
    return tensor[where]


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
    """Put the qudit at `places[k]` in place k."""

    places: tuple[int, ...]
    shape: Shape

    def __call__(self, states: Amplitudes, spare: Amplitudes) -> Amplitudes:
        source = window(states, self.shape, self.places)
        size, kept = states.shape[1], 1  # `kept` counts the states of the last qudits, that stay
        for place in reversed(range(len(self.shape))):
            if self.places[place] != place:
                break
            kept *= self.shape[place]
        if kept >= _RUN or size <= _PLAIN_AMPLITUDES:
            _split(lambda a, out: np.copyto(out, a), source, spare.reshape(source.shape), axes=2)
            return spare
        # NumPy's inner loop would be one qudit long, so each row is gathered by a table instead.
        offsets, starts = np.zeros(1, dtype=np.intp), np.arange(len(states)) * size
        steps = [np.arange(self.shape[k]) * math.prod(self.shape[k + 1 :]) for k in self.places]
        while len(offsets) * len(steps[-1]) <= _PLAIN_AMPLITUDES:
            offsets = np.add.outer(steps.pop(), offsets).ravel()
        for step in steps:
            starts = np.add.outer(starts, step).ravel()
        flat, rows = states.reshape(-1), spare.reshape(len(starts), -1)

        def gather(some: slice) -> None:
            for start, row in zip(starts[some].tolist(), rows[some], strict=True):
                flat[start:].take(offsets, out=row, mode="clip")

        in_parallel(gather, len(starts), states.size)
        return spare


@dataclass(frozen=True, eq=False)
class Scale:
    """Any number of diagonals, gathered in a few tables so that each pass applies many."""

    terms: Sequence[Term]
    shape: Shape

    def __call__(self, states: Amplitudes, spare: Amplitudes) -> Amplitudes:
        tensor = states.reshape(len(states), *self.shape)
        factors = [spread(entries, places, self.shape) for places, entries in self.terms]
        if states.size <= _PLAIN_AMPLITUDES:
            for factor in factors:
                tensor *= factor
            return states
        shapes = tuple(factor.shape for factor in factors)
        for members, shape in _tables(shapes, states.size // _TABLE_SHARE, tensor.shape):
            table = np.empty(shape, dtype=complex)
            table[...] = reduce(np.multiply, [factors[k] for k in members])
            whole = np.broadcast_to(table, tensor.shape)
            _split(lambda a, out: np.multiply(out, a, out=out), whole, tensor, axes=3)
        return states


def spread(entries: NDArray[Any], places: tuple[int, ...], shape: Shape) -> NDArray[Any]:
    """A diagonal's entries with an axis for the states, and one for each of their qudits."""
    own, axes, wide = _layout(places, shape)
    return entries.reshape(own).transpose(axes).reshape(wide)


@lru_cache(maxsize=4096)
def _layout(places: tuple[int, ...], shape: Shape) -> tuple[Shape, Shape, Shape]:
    axes = sorted(range(len(places)), key=places.__getitem__)
    wide = (size if place in places else 1 for place, size in enumerate(shape))
    return (-1, *(shape[place] for place in places)), (0, *(k + 1 for k in axes)), (-1, *wide)


@lru_cache(maxsize=64)
def _tables(shapes: tuple[Shape, ...], limit: int, whole: Shape) -> list[tuple[list[int], Shape]]:
    """Which factors go in one table, and its shape: all of the last few qudits, or none of them."""
    low = next((k for k in range(1, len(whole)) if math.prod(whole[-k:]) >= _RUN), len(whole) - 1)
    tables: list[tuple[list[int], Shape]] = []
    # The last qudits come first, so that a table stays small for most of its making.
    for index in sorted(range(len(shapes)), key=shapes.__getitem__):
        own = shapes[index]
        if math.prod(own[-low:]) > 1:
            own = own[:-low] + whole[-low:]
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


def run_passes(
    passes: Sequence[Pass], states: Amplitudes, spare: Amplitudes | None = None
) -> Amplitudes:
    """The states after the passes. `states` is overwritten, and so is `spare` if it is given."""
    spare = np.empty_like(states) if spare is None else spare
    for apply in passes:
        if apply(states, spare) is spare:
            states, spare = spare, states
    return states


def pass_seconds(one: Pass, amplitudes: int) -> float:
    """About how long a pass takes."""
    if isinstance(one, MultiplySlice):
        active = amplitudes / math.prod(one.block.shape) * one.block.rows
        return 3 * product_seconds(one.block.rows if one.block.is_dense else 1, active)
    return product_seconds(one.matrix.shape[-1] if isinstance(one, Multiply) else 9, amplitudes)


def product_seconds(rows: int, amplitudes: float) -> float:
    """About how long a matrix of `rows` takes: it moves each amplitude, and multiplies it."""
    return amplitudes * (2.5e-9 + 2e-10 * rows)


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
