"""Merging diagonals on the same qudits, past everything that commutes with them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import ComplexArray
from ..circuit.gates import GATES, gate_matrix, gate_phases
from ..circuit.operation import Operation
from .pieces import diagonal_on, is_diagonal_matrix


def merged_diagonals(
    operations: Iterable[Operation], p: int, names: Collection[str]
) -> list[Operation]:
    """The operations, with the several-qudit diagonals called `names` merged where they meet.

    An *era* of a qudit is a stretch in which everything acts on it diagonally. One-qudit gates
    wait until their qudit is next used, so that a change of basis and its inverse end no era.
    """
    slots: list[list[Operation]] = []
    eras: dict[int, int] = defaultdict(int)
    waiting: dict[int, tuple[list[Operation], ComplexArray]] = {}
    latest: dict[frozenset[int], tuple[int, list[int]]] = {}  # a diagonal's slot, and its eras
    for operation in operations:
        qudits, spec = operation.qudits, GATES.get(operation.name)
        if len(qudits) == 1 and spec is not None and spec.is_unitary:
            gates, product = waiting.get(qudits[0], ([], None))
            matrix = gate_matrix(operation, p)
            gates.append(operation)
            waiting[qudits[0]] = gates, matrix if product is None else matrix @ product
            continue
        untouched = diagonal_qudits(operation)
        for qudit in qudits:
            if qudit in waiting:
                gates, product = waiting.pop(qudit)
                if not is_diagonal_matrix(product):
                    eras[qudit] += 1
                elif len(gates) > 1:
                    gates = diagonal_on([qudit], np.angle(product.diagonal()))
                slots.append(gates)
            eras[qudit] += qudit not in untouched
        if operation.name in names:
            now = [eras[qudit] for qudit in sorted(qudits)]
            slot, then = latest.get(frozenset(qudits), (0, []))
            if then == now:
                total = sum(_sorted_table(gate, p) for gate in (*slots[slot], operation))
                slots[slot] = diagonal_on(sorted(qudits), total)
                continue
            latest[frozenset(qudits)] = len(slots), now
        slots.append([operation])
    slots += [gates for gates, _ in waiting.values()]
    return [operation for slot in slots for operation in slot]


def diagonal_qudits(operation: Operation) -> tuple[int, ...]:
    """The qudits on which an operation commutes with every diagonal gate, by its name alone."""
    spec = GATES.get(operation.name)
    if (spec is not None and spec.phases) or operation.name in ("z_if", "diagonal_if"):
        return operation.qudits
    return operation.qudits[:1] if operation.name == "sum" else ()


def _sorted_table(diagonal: Operation, p: int) -> Phases:
    table = gate_phases(diagonal, p).reshape((p,) * len(diagonal.qudits))
    return table.transpose(np.argsort(diagonal.qudits))
