"""Run a frame program on many shots at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...algebra.field import field_type, to_field
from ...circuit.pauli_frame import ADD, CLEAR, COPY, DRAW, ERRORS, FrameProgram
from ...jit import compiled_module
from .errors import Errors, Integers, alike, draw_errors, error_chance, generators
from .uniform import draw_picks, unpacked_rows

Rows = NDArray[np.signedinteger[Any]]

_CHUNK_ENTRIES = 1 << 28  # of all rows together
_CHUNK_ERRORS = 1 << 19  # more would need fresh memory for each chunk
_CHUNK_SHOTS = 1 << 17  # more would not stay in the cache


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
        self._num_draws = sum(operation[0] == DRAW for operation in program.operations)
        self._kept_rows = np.array([*program.record_rows, *program.rotation_rows], dtype=int)
        self._kind = np.int8 if self.p <= 11 else np.int16

    @cached_property
    def _operations(self) -> Integers:
        numbers = chain.from_iterable(self.program.operations)
        return np.fromiter(numbers, dtype=np.int64).reshape(-1, 4)

    @property
    def most_shots(self) -> int:
        """How many shots to take at a time."""
        by_errors = int(_CHUNK_ERRORS / (1 + self.errors_per_shot))
        by_memory = _CHUNK_ENTRIES // max(self.program.num_rows, self._num_draws)
        return min(_CHUNK_SHOTS, max(min(by_memory, by_errors) // 64, 1) * 64)  # whole cache lines

    def seconds_for(self, shots: int) -> float:
        """About how long NumPy takes for that many shots at a time."""
        return len(self.program.operations) * (2e-6 + 3e-10 * shots)

    def sample(self, shots: int, rng: np.random.Generator) -> Rows:
        """As `run`, with errors drawn at random."""
        errors = list(draw_errors(self.kinds, self.p, shots, rng))
        kernel = "simulation.noise.propagation_compiled"
        if (compiled := compiled_module(kernel, self.seconds_for(shots), adds_up=True)) is None:
            return self.run(errors, shots, rng)
        table = np.zeros((self.program.num_rows, shots), dtype=self._kind)
        inputs = self._starts, self._rows, self._factors
        picks = draw_picks(self.p, self._num_draws, shots, rng)
        compiled.run(self._operations, self.p, inputs, errors, picks, self._kept_rows, table)
        return table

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

        Only the rows of records and rotations have a meaning. They are reduced mod p.
        """
        p, kind = self.p, self._kind
        table = np.zeros((self.program.num_rows, shots), dtype=kind)
        flat, rows = table.reshape(-1), list(table)
        draws = unpacked_rows(draw_picks(p, self._num_draws, shots, rng), p, shots)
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
        for row in self._kept_rows.tolist():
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
