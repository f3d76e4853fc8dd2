"""Merge gates into blocks, without losing what makes a block cheap.

SUM⁻¹, a diagonal and SUM become one diagonal, a run of one-qudit gates becomes one matrix, and a
small dense block takes in the gates on its own qudits.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...circuit.gates import gate_images, gate_matrix, gate_phases, is_diagonal
from ...circuit.operation import Operation, unwrap
from ..kernel import Amplitudes

Indices = NDArray[np.intp]
Shape = tuple[int, ...]

SMALL_ROWS = 49  # dense blocks up to this size are merged, and may have their qudits reordered
_GROWN_ROWS = 125  # a permutation takes in more qudits up to this size, hoping to be undone
_CACHED_ENTRIES = 1 << 12  # of a gate's matrix, up to which its block is remembered


class Fused(NamedTuple):
    """A matrix on `qudits` of dimensions `shape`, in the cheapest of three forms.

    - Diagonal: `entries` is a vector.
    - A permutation with phases: out[i] = entries[i] · in[sources[i]].
    - Dense: `entries` is a matrix.

    The first qudit is the most significant. With `controls`, the matrix acts on the last qudits,
    where the first are in those levels. In a sweep, `entries` has a first axis for the bindings.
    """

    qudits: tuple[int, ...]
    shape: Shape
    entries: Amplitudes
    is_dense: bool = False
    sources: Indices | None = None
    controls: tuple[int, ...] = ()

    @property
    def rows(self) -> int:
        return self.entries.shape[-1]

    @property
    def is_diagonal(self) -> bool:
        return not self.is_dense and self.sources is None and not self.controls

    def times(self, columns: Amplitudes) -> Amplitudes:
        """The block, leaving aside its controls, applied to each column of a matrix."""
        if self.is_dense:
            return self.entries @ columns
        moved = columns if self.sources is None else columns[..., self.sources, :]
        return self.entries[..., None] * moved

    def matrix(self) -> Amplitudes:
        """The matrix, leaving aside the controls."""
        return self.entries if self.is_dense else self.times(np.eye(self.rows, dtype=complex))

    def adjoint(self) -> Fused:
        """The conjugate transpose."""
        entries = self.entries.conj()
        if self.sources is None:
            return self._replace(entries=entries.swapaxes(-1, -2) if self.is_dense else entries)
        back = np.argsort(self.sources)
        return self._replace(entries=entries[..., back], sources=back)


def as_block(operation: Operation, dims: Sequence[int]) -> Fused:
    """The block of one unitary gate."""
    name, qudits, power, params, _ = operation
    shape = tuple([dims[qudit] for qudit in qudits])
    make = _cached_block if math.prod(shape) ** 2 <= _CACHED_ENTRIES else _block
    return Fused(qudits, *make(name, shape, power, params)[1:])


def matrix_block(qudits: tuple[int, ...], shape: Shape, matrix: Amplitudes) -> Fused:
    """The block of any square matrix, or of one for each binding."""
    if np.count_nonzero(matrix) * matrix.shape[-1] > matrix.size:  # more than one entry in a row
        return Fused(qudits, shape, matrix, True)
    used = np.asarray(matrix.reshape(-1, *matrix.shape[-2:]).any(axis=0))
    if (count := np.count_nonzero(used)) == np.count_nonzero(used.diagonal()):
        return Fused(qudits, shape, matrix.diagonal(0, -2, -1).copy())
    if count == len(used) and used.any(axis=0).all() and used.any(axis=1).all():
        rows, columns = used.nonzero()
        return Fused(qudits, shape, matrix[..., rows, columns], False, columns)
    return Fused(qudits, shape, matrix, True)


def gates_block(gates: Sequence[Operation], dims: Sequence[int]) -> Fused:
    """The block of a gate at each of several bindings. They differ only in their angles."""
    _, controls, first = unwrap(gates[0])
    inner = [unwrap(gate).gate for gate in gates] if controls else gates
    shape = tuple(dims[qudit] for qudit in first.qudits)
    if is_diagonal(first):
        phases = np.array([gate_phases(gate, dims) for gate in inner])
        block = Fused(first.qudits, shape, np.exp(1j * phases))
    else:
        block = matrix_block(first.qudits, shape, np.array([gate_matrix(g, dims) for g in inner]))
    return controlled(block, controls, dims)


def controlled(block: Fused, controls: Sequence[tuple[int, int]], dims: Sequence[int]) -> Fused:
    """The block where each (qudit, level) holds. A small one takes them into its entries."""
    if not controls:
        return block
    qudits, levels = zip(*controls, strict=True)
    outer = tuple(dims[qudit] for qudit in qudits)
    block = block._replace(qudits=qudits + block.qudits, shape=outer + block.shape)
    size = math.prod(block.shape)
    if size > (SMALL_ROWS if block.is_dense else _GROWN_ROWS):
        return block._replace(controls=levels)
    start = int(np.ravel_multi_index(levels, outer)) * block.rows
    active, sources = slice(start, start + block.rows), None
    if block.is_dense:
        entries = np.tile(np.eye(size, dtype=complex), (*block.entries.shape[:-2], 1, 1))
        entries[..., active, active] = block.entries
    else:
        entries = np.ones((*block.entries.shape[:-1], size), dtype=complex)
        entries[..., active] = block.entries
    if block.sources is not None:
        sources = np.arange(size)
        sources[active] = start + block.sources
    return block._replace(entries=entries, sources=sources)


def fuse(blocks: Iterable[Fused]) -> list[Fused]:
    """Fewer blocks that, in order, do the same."""
    return [block for block, _ in fuse_with_members(blocks)]


def fuse_with_members(blocks: Iterable[Fused]) -> list[tuple[Fused, list[int]]]:
    """The blocks of `fuse`, each with the places of those that it is made of, in any order."""
    fused: list[tuple[Fused, list[int]] | None] = []
    last: dict[int, int] = {}  # the place of the latest block on each qudit
    for index, block in enumerate(blocks):
        members = [index]
        for place in dict.fromkeys(map(last.get, block.qudits)):
            if place is None or (found := fused[place]) is None:
                continue
            earlier, others = found
            for qudit in earlier.qudits:
                if last[qudit] != place:  # then it cannot be put off
                    break
            if last[qudit] == place and _worth_merging(earlier, block):
                fused[place], block = None, product(earlier, block)
                if len(others) > len(members):
                    members, others = others, members
                members += others
        for qudit in block.qudits:
            last[qudit] = index
        fused.append((block, members))
    return [found for found in fused if found is not None]


def moved(block: Fused, qudits: tuple[int, ...], shape: Shape) -> Fused:
    """The same block on `qudits`, which hold its own in any order. It has no controls."""
    if qudits == block.qudits:
        return block
    places = tuple(map(qudits.index, block.qudits))
    if block.is_dense:
        flat = block.entries.reshape(*block.entries.shape[:-2], -1)
        taken, mask = _dense_embedding(shape, places)
        return Fused(qudits, shape, flat.take(taken, axis=-1) * mask, True)
    own, rest, spread = _embedding(shape, places)
    sources = None if block.sources is None else rest + spread[block.sources[own]]
    return Fused(qudits, shape, block.entries.take(own, axis=-1), False, sources)


def product(earlier: Fused, later: Fused) -> Fused:
    """The block of `earlier` and then `later`, which have no controls."""
    qudits, shape = earlier.qudits, earlier.shape
    if qudits != later.qudits:
        sizes = dict(zip(qudits + later.qudits, shape + later.shape, strict=True))
        qudits, shape = tuple(sizes), tuple(sizes.values())
        earlier, later = moved(earlier, qudits, shape), moved(later, qudits, shape)
    if earlier.is_dense or later.is_dense:
        return Fused(qudits, shape, later.times(earlier.matrix()), True)
    if later.sources is None:
        return Fused(qudits, shape, later.entries * earlier.entries, False, earlier.sources)
    entries = later.entries * earlier.entries.take(later.sources, axis=-1)
    if earlier.sources is None:
        return Fused(qudits, shape, entries, False, later.sources)
    return Fused(qudits, shape, entries, False, _unless_sorted(earlier.sources[later.sources]))


def _block(name: str, shape: Shape, power: int, params: tuple[object, ...]) -> Fused:
    """The block of a gate on the qudits 0, 1, …."""
    _, controls, gate = unwrap(Operation(name, tuple(range(len(shape))), power, params))
    own = shape[len(controls) :]
    if is_diagonal(gate):
        block = Fused(gate.qudits, own, np.exp(1j * gate_phases(gate, shape)))
    elif (images := gate_images(gate, shape)) is not None:
        ones = np.ones(len(images), dtype=complex)
        block = Fused(gate.qudits, own, ones, False, _unless_sorted(np.argsort(images)))
    else:
        block = matrix_block(gate.qudits, own, gate_matrix(gate, shape))
    return controlled(block, controls, shape)


_cached_block = lru_cache(maxsize=256)(_block)


def _unless_sorted(sources: Indices) -> Indices | None:
    return None if sources.tobytes() == np.arange(len(sources)).tobytes() else sources


def _worth_merging(earlier: Fused, later: Fused) -> bool:
    if earlier.controls or later.controls:
        return False
    sizes = dict(zip(earlier.qudits + later.qudits, earlier.shape + later.shape, strict=True))
    in_earlier, in_later = len(sizes) == len(earlier.qudits), len(sizes) == len(later.qudits)
    rows = math.prod(sizes.values())
    if not (in_earlier or in_later) and earlier.sources is None:
        return False  # only a permutation grows
    if earlier.is_dense or later.is_dense:
        absorbs = (in_later and later.is_dense) or (in_earlier and not earlier.is_diagonal)
        return absorbs and rows <= SMALL_ROWS
    if earlier.is_diagonal:  # a permutation on some of its qudits would spoil it
        return in_earlier and (in_later or later.is_diagonal)
    return in_earlier or (len(earlier.qudits) > 1 and rows <= _GROWN_ROWS)


@lru_cache(maxsize=64)
def _embedding(shape: Shape, places: tuple[int, ...]) -> tuple[Indices, Indices, Indices]:
    """(own, rest, spread): basis state i is `rest[i] + spread[own[i]]`, `own` being on `places`."""
    others = [place for place in range(len(shape)) if place not in places]
    table = np.arange(math.prod(shape)).reshape(shape).transpose(*places, *others)
    table = table.reshape(math.prod(shape[place] for place in places), -1)
    own, other = np.divmod(np.argsort(table, axis=None), table.shape[1])
    return own, table[0, other], table[:, 0].copy()


@lru_cache(maxsize=64)
def _dense_embedding(shape: Shape, places: tuple[int, ...]) -> tuple[Indices, NDArray[np.bool_]]:
    """Which flat entry of a matrix on `places` each larger entry takes, and where it is not 0."""
    own, rest, spread = _embedding(shape, places)
    return own[:, None] * len(spread) + own, rest[:, None] == rest
