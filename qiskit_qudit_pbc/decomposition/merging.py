"""Merging diagonals on the same qudits, past everything that commutes with them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np

from ..algebra.diagonals import Phases
from ..circuit.dimensions import Dims, dims_of
from ..circuit.gate_runs import GateRun, gate_runs
from ..circuit.gates import SPECS, gate_phases
from ..circuit.operation import Operation
from .pieces import diagonal_on, is_diagonal_matrix


def merged_diagonals(
    operations: Iterable[Operation], dims: Dims, names: Collection[str]
) -> list[Operation]:
    """The operations, with the several-qudit diagonals called `names` merged where they meet.

    Two diagonals meet if nothing between them changes the level of one of their qudits. A run of
    one-qudit gates counts as its product, so a change of basis and its inverse change nothing.
    """
    slots: list[list[Operation]] = []
    changes: dict[int, int] = defaultdict(int)  # how often each qudit's level has been changed
    latest: dict[frozenset[int], tuple[int, list[int]]] = {}  # a diagonal's slot, and those counts
    for item in gate_runs(operations):
        qudits = item.qudits
        if isinstance(item, GateRun):
            gates, product = item.gates, item.matrix(dims)
            if not is_diagonal_matrix(product):
                changes[qudits[0]] += 1
            elif len(gates) > 1:
                gates = diagonal_on(qudits, np.angle(product.diagonal()))
            slots.append(gates)
            continue
        unchanged = diagonal_qudits(item)
        for qudit in qudits:
            changes[qudit] += qudit not in unchanged
        if item.name in names:
            now = [changes[qudit] for qudit in sorted(qudits)]
            slot, then = latest.get(frozenset(qudits), (0, []))
            if then == now:
                total = sum(_sorted_table(gate, dims) for gate in (*slots[slot], item))
                slots[slot] = diagonal_on(sorted(qudits), total)
                continue
            latest[frozenset(qudits)] = len(slots), now
        slots.append([item])
    return [operation for slot in slots for operation in slot]


def diagonal_qudits(operation: Operation) -> tuple[int, ...]:
    """The qudits on which an operation commutes with every diagonal gate, by its name alone."""
    if SPECS[operation.name].keeps_levels:
        return operation.qudits
    return operation.qudits[:1] if operation.name == "sum" else ()


def _sorted_table(diagonal: Operation, dims: Dims) -> Phases:
    table = gate_phases(diagonal, dims).reshape(dims_of(diagonal.qudits, dims))
    return table.transpose(np.argsort(diagonal.qudits))
