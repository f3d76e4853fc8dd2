"""Merge gates into blocks, without losing what makes a block cheap.

SUM⁻¹, a diagonal and SUM become one diagonal, a run of one-qudit gates becomes one matrix, and a
small dense block takes in the gates on its own qudits.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...circuit.gates import gate_matrix, gate_phases, gate_spec, is_diagonal
from ...circuit.operation import Operation
from ..kernel import Amplitudes

Indices = NDArray[np.intp]

SMALL_ROWS = 49  # dense blocks up to this size are merged, and may have their qudits reordered
_GROWN_ROWS = 125  # a permutation takes in more qudits up to this size, hoping to be undone
_CACHED_ROWS = 343


class Fused(NamedTuple):
    """A unitary on `qudits`, the first the most significant, in the cheapest of three forms.

    - Diagonal: `entries` is a vector.
    - A permutation with phases: out[i] = entries[i] · in[sources[i]].
    - Dense: `entries` is a matrix. It acts where the first qudits are in the levels `controls`.
    """

    qudits: tuple[int, ...]
    entries: Amplitudes
    sources: Indices | None = None
    controls: tuple[int, ...] = ()

    @property
    def is_dense(self) -> bool:
        return self.entries.ndim == 2

    @property
    def is_diagonal(self) -> bool:
        return self.entries.ndim == 1 and self.sources is None

    def times(self, columns: Amplitudes) -> Amplitudes:
        """The block, which has no controls, applied to each column of a matrix."""
        if self.is_dense:
            return self.entries @ columns
        return self.entries[:, None] * (columns if self.sources is None else columns[self.sources])

    def matrix(self) -> Amplitudes:
        """The matrix of a block that has no controls."""
        return (
            self.entries if self.is_dense else self.times(np.eye(len(self.entries), dtype=complex))
        )


def as_block(operation: Operation, p: int) -> Fused:
    """The block of one unitary gate."""
    name, qudits, power, params, _ = operation
    form = _cached_form if p ** len(qudits) <= _CACHED_ROWS and p < 32 else _form
    return Fused(qudits, *form(name, len(qudits), power, params, p))


def fuse(operations: Iterable[Operation], p: int) -> list[Fused]:
    """Blocks that, in order, do what the gates do."""
    blocks: list[Fused | None] = []
    last: dict[int, int] = {}  # the place of the latest block on each qudit
    for operation in operations:
        block = as_block(operation, p)
        for place in dict.fromkeys(map(last.get, block.qudits)):
            earlier = None if place is None else blocks[place]
            if place is None or earlier is None or not _worth_merging(earlier, block, p):
                continue
            if all(last[qudit] == place for qudit in earlier.qudits):  # so it can be put off
                blocks[place], block = None, _product(earlier, block, p)
        for qudit in block.qudits:
            last[qudit] = len(blocks)
        blocks.append(block)
    return [block for block in blocks if block is not None]


def moved(block: Fused, qudits: Sequence[int], p: int) -> Fused:
    """The same block on `qudits`, which hold its own in any order. It has no controls."""
    if (qudits := tuple(qudits)) == block.qudits:
        return block
    own, rest, spread = _embedding(p, len(qudits), tuple(map(qudits.index, block.qudits)))
    if block.is_dense:
        return Fused(qudits, block.entries[own[:, None], own] * (rest[:, None] == rest))
    sources = None if block.sources is None else rest + spread[block.sources[own]]
    return Fused(qudits, block.entries[own], sources)


def _form(
    name: str, width: int, power: int, params: tuple[object, ...], p: int
) -> tuple[Amplitudes, Indices | None, tuple[int, ...]]:
    """The fields of a gate's block, after the qudits."""
    gate = Operation(name, tuple(range(width)), power, params)
    if is_diagonal(gate):
        return np.exp(1j * gate_phases(gate, p)), None, ()
    if images := gate_spec(name).images:
        return np.ones(p**width, dtype=complex), _unless_sorted(np.argsort(images(gate, p))), ()
    if name == "control" and p**width > SMALL_ROWS:
        level, inner = gate.params
        entries, sources, controls = _form(inner.name, width - 1, inner.power, inner.params, p)
        if entries.ndim == 2:
            return entries, None, (level, *controls)
        start, size = level * len(entries), len(entries)
        all_entries, all_sources = np.ones(p * size, dtype=complex), np.arange(p * size)
        all_entries[start : start + size] = entries
        if sources is not None:
            all_sources[start : start + size] = start + sources
        return all_entries, _unless_sorted(all_sources), ()
    matrix = gate_matrix(gate, p)
    if np.count_nonzero(matrix) > len(matrix):
        return matrix, None, ()
    rows, columns = matrix.nonzero()
    return matrix[rows, columns], _unless_sorted(columns), ()


_cached_form = lru_cache(maxsize=256)(_form)


def _unless_sorted(sources: Indices) -> Indices | None:
    return None if sources.tobytes() == np.arange(len(sources)).tobytes() else sources


def _worth_merging(earlier: Fused, later: Fused, p: int) -> bool:
    if earlier.controls or later.controls:
        return False
    width = len({*earlier.qudits, *later.qudits})
    in_earlier, in_later = width == len(earlier.qudits), width == len(later.qudits)
    if not (in_earlier or in_later) and earlier.sources is None:
        return False  # only a permutation grows
    if earlier.is_dense or later.is_dense:
        absorbs = (in_later and later.is_dense) or (in_earlier and not earlier.is_diagonal)
        return absorbs and p**width <= SMALL_ROWS
    if earlier.is_diagonal:  # a permutation on some of its qudits would spoil it
        return in_earlier and (in_later or later.is_diagonal)
    return in_earlier or (len(earlier.qudits) > 1 and p**width <= _GROWN_ROWS)


def _product(earlier: Fused, later: Fused, p: int) -> Fused:
    """The block of `earlier` and then `later`."""
    qudits = earlier.qudits
    if qudits != later.qudits:
        qudits = tuple(dict.fromkeys(qudits + later.qudits))
        earlier, later = moved(earlier, qudits, p), moved(later, qudits, p)
    if earlier.is_dense or later.is_dense:
        return Fused(qudits, later.times(earlier.matrix()))
    if later.sources is None:
        return Fused(qudits, later.entries * earlier.entries, earlier.sources)
    entries = later.entries * earlier.entries[later.sources]
    if earlier.sources is None:
        return Fused(qudits, entries, later.sources)
    return Fused(qudits, entries, _unless_sorted(earlier.sources[later.sources]))


@lru_cache(maxsize=64)
def _embedding(p: int, width: int, places: tuple[int, ...]) -> tuple[Indices, Indices, Indices]:
    """(own, rest, spread): basis state i is `rest[i] + spread[own[i]]`, `own` being on `places`."""
    others = [place for place in range(width) if place not in places]
    table = np.arange(p**width).reshape([p] * width).transpose(*places, *others)
    table = table.reshape(p ** len(places), -1)
    own, other = np.divmod(np.argsort(table, axis=None), table.shape[1])
    return own, table[0, other], table[:, 0].copy()
