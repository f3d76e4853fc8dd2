"""Run a frame program on many shots at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...algebra.affine import _uniform
from ...circuit.frames import ADD, CLEAR, DRAW, ERRORS, FrameProgram
from .errors import Errors, Integers, alike, draw_errors, error_chance, generators

Rows = NDArray[np.unsignedinteger[Any]]

_CHUNK_ENTRIES = 1 << 26  # of all rows together
_CHUNK_ERRORS = 1 << 20
_CHUNK_SHOTS = 1 << 16  # more would not stay in the cache


class Propagator:
    """Finds what errors do to the rows of a frame program."""

    def __init__(self, program: FrameProgram) -> None:
        self.program, self.p = program, program.p
        self.channels = [entry.channel for entry in program.entries]
        self.kinds = alike(self.channels)
        self.errors_per_shot = sum(error_chance(kind) * len(some) for kind, some in self.kinds)
        self._rows = np.array([row for entry in program.entries for row in entry.rows], dtype=int)
        self._factors = np.array([k for entry in program.entries for k in entry.factors], dtype=int)
        self._starts = np.cumsum([0, *(len(entry.rows) for entry in program.entries)])

    @property
    def most_shots(self) -> int:
        """How many shots to take at a time."""
        by_errors = int(_CHUNK_ERRORS / (1 + self.errors_per_shot))
        return max(min(_CHUNK_SHOTS, _CHUNK_ENTRIES // self.program.num_rows, by_errors), 16)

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
        """Rows × shots, with these errors. A channel has at most one in each shot."""
        p = self.p
        table = np.zeros((self.program.num_rows, shots), dtype=np.min_scalar_type(p * p))
        flat, rows, spare = table.reshape(-1), list(table), np.empty_like(table[0])
        places, values, bounds = self._sorted(errors, shots)
        values, modulus = values.astype(table.dtype), np.array(p, dtype=table.dtype)
        for code, a, b, k in self.program.operations:
            if code == ADD:
                # Unsigned numbers wrap round, so of t and t ∓ p the smaller is the one in range.
                row = rows[a]
                if k == 1:
                    row += rows[b]
                    np.minimum(row, np.subtract(row, modulus, out=spare), out=row)
                elif k == p - 1:
                    row -= rows[b]
                    np.minimum(row, np.add(row, modulus, out=spare), out=row)
                else:
                    row += rows[b] * k
                    row -= row // modulus * modulus
            elif code == ERRORS:
                some = slice(bounds[a], bounds[b])
                total = flat[places[some]] + values[some]
                flat[places[some]] = np.minimum(total, total - modulus)
            elif code == CLEAR:
                rows[a].fill(0)
            else:
                assert code == DRAW
                rows[a][:] = _uniform(p, shots, rng)
        return table

    def _sorted(self, errors: Iterable[Errors], shots: int) -> tuple[Integers, Integers, list[int]]:
        """Where in the flat table to add what, by channel; and where each channel starts."""
        parts = [(np.zeros(0, dtype=np.int64),) * 3]
        for channels, own_shots, powers in errors:
            hits, digits = powers.nonzero()
            slots = self._starts[channels[hits]] + digits
            values = powers[hits, digits] * self._factors[slots] % self.p
            parts.append((channels[hits], self._rows[slots] * shots + own_shots[hits], values))
        channels, places, values = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(channels, kind="stable")
        bounds = np.searchsorted(channels[order], np.arange(len(self.channels) + 1))
        return places[order], values[order], bounds.tolist()
