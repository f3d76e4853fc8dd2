"""Detectors and logical values: sums of a shot's records, mod p."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import detailed_operations
from ..limits import require_memory

Parity = tuple[tuple[tuple[int, int], ...], int]  # pairs (record, factor), and a constant

_BLOCK_SHOTS = 1 << 15  # summed at a time, so that they stay in the cache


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


def evaluate(parities: tuple[Parity, ...], samples: NDArray[np.int32], p: int) -> NDArray[np.int32]:
    """Shots × parities."""
    require_memory(
        4 * len(parities) * len(samples),
        f"Holding {len(parities):,} sums of records for {len(samples):,} shots",
        "Take fewer shots at a time, as simulate_stream() does.",
    )
    values = np.empty((len(parities), len(samples)), dtype=np.int32)
    largest = p * p * max((len(factors) for factors, _ in parities), default=1)
    narrow = np.min_scalar_type(largest)
    for start in range(0, len(samples) if parities else 0, _BLOCK_SHOTS):
        block = samples[start : start + _BLOCK_SHOTS].T.astype(narrow, order="C")
        for row, (factors, constant) in zip(values, parities, strict=True):
            total = np.full(len(block[0]), constant, dtype=narrow)
            for record, factor in factors:
                total += block[record] if factor == 1 else block[record] * factor
            total -= total // p * p  # NumPy vectorises division by a constant, but not `%`
            row[start : start + _BLOCK_SHOTS] = total
    return values.T
