"""Cirq's classical controls as `x_if`, `z_if` and `if_test`. Importing this module needs Cirq.

Cirq applies a gate or does not, so X to the power of a record arrives as several gates. Their
powers are summed for each value of the records, until the sum is linear in those values. A sum that
never is, and any other gate, becomes a test for each value at which it acts.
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
from ..circuit.operation import wrap
from ..errors import LimitError, QuditPBCError

MAX_VALUES = 2_500  # of the records that one gate's conditions read


class FeedForward:
    """The records of each measurement key, and the controlled gates not yet converted."""

    def __init__(self, circuit: QuditCircuit) -> None:
        self._circuit = circuit
        self._records: dict[Any, list[list[int]]] = defaultdict(list)
        # By qudit, then by (X or Z, records): the power for each joint value of those records.
        self._pending: dict[int, dict[tuple[str, tuple[int, ...]], NDArray[np.int64]]] = {}

    def measured(self, key: Any, records: list[int]) -> None:
        """Note the records that a measurement has written under `key`."""
        self._records[key].append(records)

    def add(self, gates: list[Operation], conditions: Iterable[Any]) -> None:
        """Add `gates`, to be applied if all `conditions` hold."""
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
            if gate.name not in ("x", "z"):
                self.release(gate.qudits)
                self._add_tests(records, holds, gate)
                continue
            pending = self._pending.setdefault(gate.qudits[0], {})
            powers = (pending.pop((gate.name, records), 0) + gate.power * holds) % p
            slopes = powers[p ** np.arange(len(records))[::-1]] - powers[0]
            if ((powers[0] + slopes @ grid - powers) % p).any():
                pending[gate.name, records] = powers
                continue
            if powers[0]:
                self._circuit.append(Operation(gate.name, gate.qudits, int(powers[0])))
            for record, slope in zip(records, slopes.tolist(), strict=True):
                if slope:
                    self._circuit.append(
                        Operation(f"{gate.name}_if", gate.qudits, slope % p, (), record)
                    )

    def release(self, qudits: Iterable[int]) -> None:
        """Add the controlled X and Z on `qudits` that have not added up to a power of a record."""
        for qudit in qudits:
            for (name, records), powers in self._pending.pop(qudit, {}).items():
                for power in np.unique(powers[powers > 0]).tolist():
                    self._add_tests(records, powers == power, Operation(name, (qudit,), power))

    def _add_tests(self, records: tuple[int, ...], holds: NDArray[Any], gate: Operation) -> None:
        """Add `gate` under each joint value of `records` that `holds` marks."""
        table = holds.reshape([self._circuit.p] * len(records))
        # A key may hold more records than the condition looks at.
        matters = [bool((table != table.take([0], axis)).any()) for axis in range(table.ndim)]
        tested = [record for record, flag in zip(records, matters, strict=True) if flag]
        table = table[tuple(slice(None) if flag else 0 for flag in matters)]
        for values in np.argwhere(table).tolist():
            self._circuit.append(wrap(list(zip(tested, values, strict=True)), (), gate))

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
