"""Detectors and logical values: sums of a shot's records, mod their dimension."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, starmap
from typing import Any

import numpy as np

from ..algebra.field import FieldArray, field_type
from ..circuit import QuditCircuit
from ..circuit.storage import detailed_operations
from ..limits import require_memory
from ..threads import in_parallel
from .widening import Records

Parity = tuple[tuple[tuple[int, int], ...], int]  # pairs (record, factor), and a constant
RecordDims = int | tuple[int, ...]  # the dimension of all records, or of each

_BLOCK_SHOTS = 1 << 17
_BLOCK_ENTRIES = 1 << 20  # summed at a time, so that they stay in the cache


@dataclass(frozen=True)
class Parities:
    """A circuit's detectors and logical values, each in the order in which they were added."""

    detectors: tuple[Parity, ...] = ()
    logicals: tuple[Parity, ...] = ()

    @staticmethod
    def of(circuit: QuditCircuit) -> Parities:
        operations = detailed_operations(circuit)
        return Parities(
            tuple(op.params for op in operations if op.name == "detector"),
            tuple(op.params for op in operations if op.name == "logical"),
        )

    def to_lists(self) -> dict[str, list[list[int]]]:
        """Each sum as [constant, record, factor, …], for JSON."""
        return {
            name: [[constant, *chain(*factors)] for factors, constant in sums]
            for name, sums in vars(self).items()
        }

    @staticmethod
    def from_lists(
        lists: dict[str, list[list[int]]], num_records: int, dims: RecordDims
    ) -> Parities:
        """The reverse of `to_lists`. It raises `ValueError` for a number out of range."""

        def parity(constant: int, *terms: int) -> Parity:
            records, factors = terms[::2], terms[1::2]
            in_range = all(record in range(num_records) for record in records)
            pairs = tuple(zip(records, factors, strict=True))
            allowed = range(_modulus(pairs, dims) if in_range else 0)
            if not all(number in allowed for number in (constant, *factors)):
                raise ValueError("a detector has a number out of range")
            return pairs, constant

        return Parities(**{name: tuple(starmap(parity, rows)) for name, rows in lists.items()})


def evaluate(parities: tuple[Parity, ...], samples: Records, dims: RecordDims) -> FieldArray:
    """Shots × parities, in the narrow integers of `field_type`."""
    shots, kind = len(samples), np.dtype(field_type(int(np.max(dims))))
    require_memory(
        kind.itemsize * len(parities) * shots,
        f"Holding {len(parities):,} sums of records for {shots:,} shots",
        "Take fewer shots at a time, as simulate_stream() does.",
    )
    values, columns = np.empty((len(parities), shots), dtype=kind), samples.T
    step = _BLOCK_ENTRIES // min(max(shots, 1), _BLOCK_SHOTS)
    groups = [
        (places[first : first + step], records[first : first + step], *shared)
        for places, records, *shared in _alike(parities, dims)
        for first in range(0, len(places), step)
    ]

    def add_up(share: slice) -> None:
        for rows, records, factors, constant, p in groups[share]:
            # These are used again for each block: fresh memory costs more than the arithmetic.
            wide = np.min_scalar_type(p + p * sum(factors))
            spare = np.empty((2, len(rows), min(shots, _BLOCK_SHOTS)), dtype=wide)
            for start in range(0, shots, _BLOCK_SHOTS):
                some = slice(start, min(start + _BLOCK_SHOTS, shots))
                total, term = spare[:, :, : some.stop - start]
                total[:] = constant
                for own, factor in zip(records.T, factors, strict=True):
                    read = columns[own, some].astype(wide, copy=False)
                    total += read if factor == 1 else np.multiply(read, factor, term)
                # NumPy vectorises division by a constant, but not `%`.
                total -= np.multiply(np.floor_divide(total, p, term), p, term)
                values[rows, some] = total.view(kind) if wide.itemsize == kind.itemsize else total

    in_parallel(add_up, len(groups), values.size // 16)
    return values.T


@lru_cache(maxsize=2)  # each chunk of a stream has the same detectors and logical values
def _alike(parities: tuple[Parity, ...], dims: RecordDims) -> list[tuple[Any, ...]]:
    """Groups of sums that differ only in their records: places, records, factors, constant, p."""
    groups = defaultdict(list)
    for place, (terms, constant) in enumerate(parities):
        groups[tuple([factor for _, factor in terms]), constant, _modulus(terms, dims)].append(
            place
        )
    return [
        (
            np.array(places, dtype=np.intp),
            np.array([[record for record, _ in parities[k][0]] for k in places], dtype=np.intp),
            factors,
            constant,
            p,
        )
        for (factors, constant, p), places in groups.items()
    ]


def _modulus(terms: tuple[tuple[int, int], ...], dims: RecordDims) -> int:
    """The records of one sum have one dimension."""
    return dims if isinstance(dims, int) else dims[terms[0][0]] if terms else max(dims)
