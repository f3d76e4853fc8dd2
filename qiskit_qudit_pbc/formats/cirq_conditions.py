"""Cirq's classical controls as `x_if` and `z_if`. Importing this module needs Cirq.

Cirq applies a gate or does not, so X to the power of a record arrives as several gates. Their
powers are summed for each value of the records, until the sum is linear in those values.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import cirq
import numpy as np
import sympy
from numpy.typing import NDArray

from ..circuit import Operation, QuditCircuit
from ..errors import LimitError, QuditPBCError

MAX_VALUES = 2_500  # of the records that one gate's conditions read

_REMEDY = (
    "Only X or Z to a power proportional to a record can be compiled: give one gate for each "
    "value v of the record, with power k·v."
)


class FeedForward:
    """The records of each measurement key, and the controlled gates not yet converted."""

    def __init__(self, circuit: QuditCircuit) -> None:
        self._circuit = circuit
        self._records: dict[Any, list[list[int]]] = defaultdict(list)
        self._pending: dict[tuple[int, str, tuple[int, ...]], tuple[NDArray[np.int64], str]] = {}

    def measured(self, key: Any, records: list[int]) -> None:
        """Note the records that a measurement has written under `key`."""
        self._records[key].append(records)

    def add(self, gates: list[Operation], conditions: Iterable[Any], place: str) -> None:
        """Add `gates`, to be applied if all `conditions` hold."""
        if any(gate.name not in ("x", "z") for gate in gates):
            raise QuditPBCError(f"The classically controlled gate is not a Pauli. {_REMEDY}")
        p = self._circuit.p
        reads = {condition: self._reads(condition) for condition in conditions}
        records = tuple(sorted({r for keys in reads.values() for rs in keys.values() for r in rs}))
        if p ** len(records) > MAX_VALUES:
            raise LimitError(
                f"The condition reads {len(records)} records, past the limit of {MAX_VALUES:,} "
                "joint values. Measure each qudit under its own key."
            )
        grid = np.indices([p] * len(records)).reshape(len(records), p ** len(records))
        values = dict(zip(records, grid, strict=True))
        holds = np.ones(grid.shape[1], dtype=np.int64)
        for condition, keys in reads.items():
            holds *= self._evaluate(condition, keys, values)
        for gate in gates:
            slot = gate.qudits[0], gate.name, records
            earlier, first_place = self._pending.pop(slot, (0, place))
            powers = (earlier + gate.power * holds) % p
            slopes = powers[p ** np.arange(len(records))[::-1]] - powers[0]
            if ((powers[0] + slopes @ grid - powers) % p).any():
                self._pending[slot] = powers, first_place
                continue
            if powers[0]:
                self._circuit.append(Operation(gate.name, gate.qudits, int(powers[0])))
            for record, slope in zip(records, slopes.tolist(), strict=True):
                if slope:
                    self._circuit.append(
                        Operation(f"{gate.name}_if", gate.qudits, slope % p, (), record)
                    )

    def check_finished(self, qudits: Iterable[int]) -> None:
        """Refuse controlled gates on `qudits` that do not add up to a power of a record."""
        for (qudit, name, _), (powers, place) in self._pending.items():
            if qudit in qudits:
                raise QuditPBCError(
                    f"The controlled gates from {place} apply {name.upper()} to the powers "
                    f"{powers[:9].tolist()} for the record's values 0, 1, 2, ... {_REMEDY}"
                )

    def _reads(self, condition: Any) -> dict[Any, list[int]]:
        try:
            return {k: self._records[k][getattr(condition, "index", -1)] for k in condition.keys}
        except IndexError:
            raise QuditPBCError(
                f"The condition {condition} reads a key that is not measured yet. Measure first."
            ) from None

    def _evaluate(
        self, condition: Any, keys: dict[Any, list[int]], values: dict[int, NDArray[np.int64]]
    ) -> Any:
        expression = getattr(condition, "expr", None)
        read = [record for records in keys.values() for record in records]
        simple = isinstance(expression, sympy.Eq) and expression.lhs.is_Symbol
        if expression is not None and simple and expression.rhs.is_Integer and len(read) == 1:
            return values[read[0]] == int(expression.rhs)  # SymPy is slow to substitute
        results = []
        for case in range(self._circuit.p ** len(values)):
            store = cirq.ClassicalDataDictionaryStore()
            for key, records in keys.items():
                qids = cirq.LineQid.range(len(records), dimension=self._circuit.p)
                for _ in self._records[key]:  # whichever repeat of the key is read
                    store.record_measurement(key, [int(values[r][case]) for r in records], qids)
            results.append(bool(condition.resolve(store)))
        return np.array(results)
