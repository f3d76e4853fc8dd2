"""Detectors and logical values: sums of a shot's records, mod p."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..algebra.field import FieldArray, field_type
from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import detailed_operations
from ..limits import require_memory
from .widening import Records

Parity = tuple[tuple[tuple[int, int], ...], int]  # pairs (record, factor), and a constant

_BLOCK_SHOTS = 1 << 15
_BLOCK_ENTRIES = 1 << 18  # summed at a time, so that they stay in the cache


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


def evaluate(parities: tuple[Parity, ...], samples: Records, p: int) -> FieldArray:
    """Shots × parities, in the narrow integers of `field_type`."""
    shots, kind = len(samples), np.dtype(field_type(p))
    require_memory(
        kind.itemsize * len(parities) * shots,
        f"Holding {len(parities):,} sums of records for {shots:,} shots",
        "Take fewer shots at a time, as simulate_stream() does.",
    )
    values, columns = np.empty((len(parities), shots), dtype=kind), samples.T
    alike = defaultdict(list)  # sums that differ only in their records are taken together
    for place, (terms, constant) in enumerate(parities):
        alike[tuple([factor for _, factor in terms]), constant].append(place)
    step = _BLOCK_ENTRIES // min(max(shots, 1), _BLOCK_SHOTS)
    for (factors, constant), places in alike.items():
        wide = np.min_scalar_type(p + p * sum(factors))
        records = np.array(
            [[record for record, _ in parities[k][0]] for k in places], dtype=np.intp
        )
        for first, start in product(range(0, len(places), step), range(0, shots, _BLOCK_SHOTS)):
            rows, some = (
                places[first : first + step],
                slice(start, min(start + _BLOCK_SHOTS, shots)),
            )
            total = np.full((len(rows), some.stop - start), constant, dtype=wide)
            for own, factor in zip(records[first : first + step].T, factors, strict=True):
                term = columns[own, some].astype(wide, copy=False)
                total += term if factor == 1 else np.multiply(term, factor, out=term)
            total -= total // p * p  # NumPy vectorises division by a constant, but not `%`
            values[rows, some] = total.view(kind) if wide.itemsize == kind.itemsize else total
    return values.T
