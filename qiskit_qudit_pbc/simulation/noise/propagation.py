"""Run a frame program on many shots at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...algebra.field import field_type, to_field
from ...circuit.frames import ADD, CLEAR, COPY, DRAW, ERRORS, FrameProgram
from .errors import Errors, Integers, alike, draw_errors, error_chance, generators

Rows = NDArray[np.signedinteger[Any]]

_CHUNK_ENTRIES = 1 << 28  # of all rows together
_CHUNK_ERRORS = 1 << 21
_CHUNK_SHOTS = 1 << 17  # more would not stay in the cache
_BLOCK_ENTRIES = 1 << 18


class Propagator:
    """Finds what errors do to the rows of a frame program."""

    def __init__(self, program: FrameProgram) -> None:
        self.program, self.p = program, program.p
        self.channels = program.inputs.channels
        self.kinds = alike(self.channels)
        self.errors_per_shot = sum(error_chance(kind) * len(some) for kind, some in self.kinds)
        self._rows = np.array(program.inputs.rows, dtype=int)
        self._factors = np.array(program.inputs.factors, dtype=field_type(self.p))
        self._starts = np.array(program.inputs.starts)

    @property
    def most_shots(self) -> int:
        """How many shots to take at a time."""
        by_errors = int(_CHUNK_ERRORS / (1 + self.errors_per_shot))
        by_memory = _CHUNK_ENTRIES // self.program.num_rows
        return min(_CHUNK_SHOTS, max(min(by_memory, by_errors) // 64, 1) * 64)  # whole cache lines

    def sample(self, shots: int, rng: np.random.Generator) -> Rows:
        """Rows × shots, with errors drawn at random."""
        return self.run(draw_errors(self.kinds, self.p, shots, rng), shots, rng)

    def fingerprints(self, count: int = 48) -> Rows:
        """The rows for `count` random sums of all possible errors.

        Two rows that differ for some error agree on all of these with the chance p^(−count).
        """
        rng, errors = np.random.default_rng(0), []
        for kind, places in self.kinds:
            basis = generators(kind)
            powers = rng.integers(self.p, size=(len(places) * count, len(basis))) @ basis
            shots = np.tile(np.arange(count), len(places))
            errors.append(Errors(places.repeat(count), shots, powers))
        return self.run(errors, count, rng)

    def unit_effects(self, rows: list[int]) -> Iterator[Rows]:
        """For each channel in turn: what each power of its error, alone, adds to `rows`."""
        step = max(self.most_shots // 4, 1)
        for first in range(0, len(self.channels), step):
            starts = self._starts[first : first + step + 1] - self._starts[first]
            errors = [
                Errors(np.full(b - a, first + k), np.arange(a, b), np.eye(b - a, dtype=np.int64))
                for k, (a, b) in enumerate(pairwise(starts))
            ]
            table = self.run(errors, int(starts[-1]), np.random.default_rng(0))
            yield from np.split(table[rows].T, starts[1:-1])

    def run(self, errors: Iterable[Errors], shots: int, rng: np.random.Generator) -> Rows:
        """Rows × shots, with these errors. A channel has at most one in each shot.

        The rows of records and rotations come out reduced mod p.
        """
        p, kind = self.p, np.int8 if self.p <= 11 else np.int16
        table = np.zeros((self.program.num_rows, shots), dtype=kind)
        flat, rows, draws = table.reshape(-1), list(table), _random_rows(p, shots, table.dtype, rng)
        by_width = self._sorted(errors, shots, table.dtype)
        # A row is reduced mod p only when it could overflow. `sizes` bounds its entries till then.
        sizes, limit = [p - 1] * len(rows), int(np.iinfo(kind).max)
        for code, a, b, k in self.program.operations:
            if code == ADD:
                size = min(k, p - k)
                if sizes[b] >= p and 8 * size * sizes[b] > limit:
                    _reduce(rows[b], p)
                    sizes[b] = p - 1
                if sizes[a] + size * sizes[b] > limit:
                    _reduce(rows[a], p)
                    sizes[a] = p - 1
                sizes[a] += size * sizes[b]
                term = rows[b] if size == 1 else rows[b] * size
                (np.add if size == k else np.subtract)(rows[a], term, rows[a])
            elif code == COPY:
                if sizes[b] >= p:
                    _reduce(rows[b], p)
                    sizes[b] = p - 1
                np.multiply(rows[b], k if 2 * k < p else k - p, rows[a])
                sizes[a] = p - 1 if k == 1 else p * (p // 2)
            elif code == ERRORS:
                for places, values, starts in by_width:
                    if (first := starts[a]) < (last := starts[b]):
                        some = places[:, first:last]
                        total = flat[some]
                        _reduce(total, p)
                        total += values[:, first:last]
                        _reduce(total, p)
                        flat[some] = total
            else:
                assert code in (CLEAR, DRAW)
                rows[a][:], sizes[a] = 0 if code == CLEAR else next(draws), p - 1
        for row in (*self.program.record_rows, *self.program.rotation_rows):
            if sizes[row] >= p:
                _reduce(rows[row], p)
        return table

    def _sorted(
        self, errors: Iterable[Errors], shots: int, kind: np.dtype[Any]
    ) -> list[tuple[Integers, Rows, list[int]]]:
        """For each width of channel: where in the flat table to add what, with a column for each
        error; and the column at which each channel's errors start."""
        groups = defaultdict(list)
        for some in errors:
            groups[some.powers.shape[1]].append(some)
        tables = []
        for size, group in groups.items():
            channels, own_shots, powers = group[0]
            if len(group) > 1:
                parts = [np.concatenate(part) for part in zip(*group, strict=True)]
                order = np.argsort(parts[0], kind="stable")
                channels, own_shots, powers = (part[order] for part in parts)
            slots = self._starts[channels] + np.arange(size)[:, None]
            values = to_field(powers.T * self._factors[slots], self.p).astype(kind, copy=False)
            starts = np.searchsorted(channels, np.arange(len(self.channels) + 1)).tolist()
            places = (self._rows * shots)[slots]
            places += own_shots
            tables.append((places, values, starts))
        return tables


def _reduce(values: Rows, p: int) -> None:
    """Reduce mod p in place. NumPy vectorises division by a constant, but not the remainder."""
    multiples = values // p
    multiples *= p
    values -= multiples


def _random_rows(
    p: int, shots: int, kind: np.dtype[Any], rng: np.random.Generator
) -> Iterator[Rows]:
    """Endless rows of uniform values mod p, each valid until the next is taken.

    One draw picks two whole words of values from a table.
    """
    words, count = _words(p, kind), max(_BLOCK_ENTRIES // shots, 1)
    draws = -(-count * shots * kind.itemsize // (2 * words.itemsize))
    picks, block = np.empty((2, draws), dtype=np.intp), np.empty((2, draws), dtype=words.dtype)
    while True:
        pairs = rng.integers(len(words) ** 2, size=draws, dtype=np.uint32)
        first = pairs // len(words)
        picks[0], picks[1] = first, pairs - first * len(words)
        words.take(picks, out=block, mode="clip")  # "clip" spares a buffer; nothing is clipped
        yield from block.reshape(-1).view(kind)[: count * shots].reshape(count, shots)


@cache
def _words(p: int, kind: np.dtype[Any]) -> NDArray[Any]:
    """Every run of a few values mod p, each run as one item."""
    length = max(length for length in (1, 2, 4, 8) if p**length < 1 << 16)
    digits = np.indices([p] * length, dtype=kind).reshape(length, -1).T
    return np.ascontiguousarray(digits).view(f"u{length * kind.itemsize}").ravel()
