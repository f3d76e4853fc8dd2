"""Sums over all but a few qudits, for a batch of states with a row for each."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import groupby, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernel import Amplitudes
from .fusion import Shape
from .passes import window

_BLOCK = 1 << 13  # amplitudes that are gathered at a time, to stay in the cache
_PARTS = 4  # runs of qudits. All pairs of qudits then take ten sums over a whole state.


def reduced_density(
    states: Amplitudes,
    shape: Shape,
    places: tuple[int, ...],
    bras: Amplitudes | None = None,
    levels: tuple[int, ...] = (),
) -> Amplitudes:
    """|state⟩⟨bra| for each state, traced over all but `places`. A bra is by default its state.

    The qudits at the first few places are kept only at `levels`, and get no row.
    """
    kets = window(states, shape, places, levels)
    others = kets if bras is None else window(bras, shape, places, levels)
    first = 1 + len(places) - len(levels)
    rows, last = math.prod(kets.shape[1:first]), first
    while last < kets.ndim and rows * math.prod(kets.shape[last + 1 :]) > max(_BLOCK, rows * rows):
        last += 1
    total = np.zeros((len(states), rows, rows), dtype=complex)
    for index in product(*map(range, kets.shape[first:last])):
        where: Any = (*[slice(None)] * first, *index)
        ket = kets[where].reshape(len(states), rows, -1)
        bra = np.conjugate(ket if bras is None else others[where], order="C")
        total += ket @ bra.reshape(ket.shape).swapaxes(1, 2)
    return total


def marginal(values: NDArray[Any], shape: Shape, places: tuple[int, ...]) -> NDArray[Any]:
    """Each row summed over all the qudits but those at `places`, in whose order it is flat."""
    count = len(values)
    sums, kept, axes = _sums(shape, places)
    for size, trailing in sums:
        ones = np.ones(size, dtype=values.dtype)
        if trailing == 1:
            values = values.reshape(-1, size) @ ones
        else:
            values = ones @ values.reshape(-1, size, trailing)
    return values.reshape(count, *kept).transpose(axes).reshape(count, -1)


class Marginals:
    """Many marginals of the same rows. Those on nearby qudits share their sums over the rest."""

    def __init__(self, values: NDArray[Any], shape: Shape) -> None:
        self._values, self._shape, self._known = values, shape, dict[Shape, NDArray[Any]]()

    def on(self, places: tuple[int, ...]) -> NDArray[Any]:
        """As `marginal`."""
        shape, parts = self._shape, {_PARTS * place // len(self._shape) for place in places}
        wider = tuple(k for k in range(len(shape)) if _PARTS * k // len(shape) in parts)
        if wider not in self._known:
            self._known[wider] = marginal(self._values, shape, wider)
        own = tuple(shape[k] for k in wider)
        return marginal(self._known[wider], own, tuple(map(wider.index, places)))


@lru_cache(maxsize=4096)
def _sums(shape: Shape, places: tuple[int, ...]) -> tuple[list[tuple[int, int]], Shape, Shape]:
    """The size and the trailing size of each run to sum over, the largest first; then the shape
    that is left, and the order of its axes."""
    runs = groupby(range(len(shape)), key=places.__contains__)
    sizes = [(0 if kept else 1, math.prod(shape[k] for k in run)) for kept, run in runs]
    sums = []
    while any(is_summed for is_summed, _ in sizes):
        _, size = sizes.pop(largest := sizes.index(max(sizes)))
        sums.append((size, math.prod(later for _, later in sizes[largest:])))
    ordered = sorted(places)
    return sums, tuple(shape[k] for k in ordered), (0, *(ordered.index(k) + 1 for k in places))


def traced(density: Amplitudes, places: tuple[int, ...]) -> Amplitudes:
    """What is left on `places` of a matrix with an axis for each row and then each column."""
    count = density.ndim // 2
    columns = [count + k if k in places else k for k in range(count)]
    labels: Any = [*range(count), *columns], [*places, *(count + k for k in places)]
    own = np.einsum(density, *labels)  # type: ignore[arg-type]
    return own.reshape(math.isqrt(own.size), -1)
