"""Cirq's classically controlled gates as `x_if`, `z_if` and `if_test`. This module needs Cirq.

Cirq applies a gate or does not, so X to the power of a record arrives as several gates. Their
powers are summed for each value of the records, until the sum is linear in those values. A sum that
never is, and any other gate, becomes a test for each value at which it acts.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..circuit import Operation, QuditCircuit
from ..circuit.operation import RecordSum, wrap
from .cirq_conditions import MAX_VALUES, Digits, TruthTable, Variable, truth_tables
from .cirq_operations import check_cases

_PAULIS = ("x", "z")


class FeedForward:
    """Adds gates to a circuit, and holds back the controlled X and Z not yet converted."""

    def __init__(self, circuit: QuditCircuit) -> None:
        self._circuit, self._dims = circuit, circuit.dims
        self._measured: dict[Any, list[Digits]] = {}
        # By qudit, then by (X or Z, variables): the power at each joint value of those variables.
        self._pending: dict[int, dict[tuple[str, tuple[Variable, ...]], NDArray[np.int64]]] = {}

    def measured(self, key: Any, digits: Digits) -> None:
        """Note the records that a measurement has written under `key`."""
        self._measured.setdefault(key, []).append(digits)

    def add(self, gates: list[Operation], conditions: Iterable[Any]) -> None:
        """Add `gates`, to be applied if all `conditions` hold."""
        tables = [table for own in conditions for table in truth_tables(own, self._measured)]
        joint = _joined(tables) if tables else None
        for gate in gates:
            if gate.name not in _PAULIS:  # Paulis commute up to a global phase
                self.release(gate.qudits)
            if gate.name in _PAULIS and joint is not None:
                self._add_pauli(gate, joint)
            elif tables:
                self._add_tests(tables if joint is None else [joint], gate)
            else:
                self._circuit.append(gate)

    def release(self, qudits: Iterable[int]) -> None:
        """Add the controlled X and Z on `qudits` that have not added up to a power of a record."""
        for qudit in qudits:
            for (name, variables), powers in self._pending.pop(qudit, {}).items():
                for power in np.unique(powers[powers > 0]).tolist():
                    table = TruthTable(variables, np.asarray(powers == power))
                    self._add_tests([table], Operation(name, (qudit,), power))

    def _add_pauli(self, gate: Operation, table: TruthTable) -> None:
        (qudit,), key = gate.qudits, (gate.name, table.variables)
        size, pending = self._dims[qudit], self._pending.setdefault(qudit, {})
        powers = np.asarray((pending.pop(key, 0) + gate.power * table.holds) % size)
        if (linear := _as_linear(table.variables, powers, size)) is None:
            pending[key] = powers
            return
        constant, factors = linear
        if constant:
            self._circuit.append(Operation(gate.name, gate.qudits, constant))
        for record, factor in factors:
            self._circuit.append(Operation(f"{gate.name}_if", gate.qudits, factor, (), record))

    def _add_tests(self, tables: Sequence[TruthTable], gate: Operation) -> None:
        """Add `gate` once for each way in which all the tables hold."""
        cases = [table.cases() for table in sorted(tables, key=_first_record)]
        check_cases(math.prod(map(len, cases)), "conditions")
        for choice in itertools.product(*cases):
            self._circuit.append(wrap([test for case in choice for test in case], (), gate))


def _order(variable: Variable) -> tuple[Any, ...]:
    return (1, *variable) if isinstance(variable, RecordSum) else (0, variable)


def _first_record(table: TruthTable) -> list[tuple[Any, ...]]:
    """An order for Cirq's conditions, which it keeps in a set."""
    return [_order(variable) for variable in table.variables]


def _joined(tables: Sequence[TruthTable]) -> TruthTable | None:
    """One table for where they all hold, unless it would be too large."""
    sizes = {v: n for own in tables for v, n in zip(own.variables, own.holds.shape, strict=True)}
    if math.prod(sizes.values()) > MAX_VALUES:
        return None
    variables = tuple(sorted(sizes, key=_order))
    holds = np.ones([sizes[variable] for variable in variables], dtype=bool)
    for table in tables:  # its variables are in the same order
        holds &= table.holds.reshape([sizes[v] if v in table.variables else 1 for v in variables])
    return TruthTable(variables, holds)


def _as_linear(
    variables: Sequence[Variable], powers: NDArray[np.int64], size: int
) -> tuple[int, list[tuple[int, int]]] | None:
    """The constant and the (record, factor) pairs, if `powers` is such a sum modulo `size`."""
    constant, factors = int(powers.flat[0]), list[tuple[int, int]]()
    rest = powers - constant
    for axis, (variable, values) in enumerate(zip(variables, np.indices(rest.shape), strict=True)):
        slope = int(powers[tuple(int(own == axis) for own in range(powers.ndim))]) - constant
        rest = rest - slope * values
        if not isinstance(variable, RecordSum):
            factors.append((variable, slope))
        elif slope * variable.modulus % size:
            return None
        else:
            factors += [(record, slope * factor) for record, factor in variable.factors]
    if (rest % size).any():
        return None
    return constant, [(record, factor % size) for record, factor in factors if factor % size]
