"""Split a circuit into the groups of qudits that interact."""

from __future__ import annotations

from collections.abc import Sequence

from .dimensions import dims_of
from .gates import SPECS
from .operation import ANNOTATIONS, Operation, records_read, remap_qudits, with_records
from .qudit_circuit import QuditCircuit, from_checked


def measured_groups(circuit: QuditCircuit) -> list[tuple[QuditCircuit, list[int]]]:
    """Each group that has a measurement as its own circuit, with the records that it makes."""
    operations = [
        operation for operation in circuit if operation.name not in ("barrier", *ANNOTATIONS)
    ]
    return [_renumbered(group, circuit.dims) for group in interacting(operations)]


def interacting(operations: Sequence[Operation]) -> list[list[Operation]]:
    """The operations of each group that has a measurement. A record ties qudits as a gate does."""
    leaders: dict[int, int] = {}

    def leader(qudit: int) -> int:
        while (above := leaders.get(qudit, qudit)) != qudit:
            leaders[qudit] = leaders.get(above, above)
            qudit = leaders[qudit]
        return qudit

    sources = {op.record: op.qudits[0] for op in operations if SPECS[op.name].measures}
    ties = {op.qudits for op in operations if len(op.qudits) > 1}
    ties |= {(op.qudits[0], sources[record]) for op in operations for record in records_read(op)}
    for first, *others in ties:
        for other in others:
            leaders[leader(other)] = leader(first)
    members: dict[int, list[Operation]] = {leader(qudit): [] for qudit in sources.values()}
    for operation in operations:
        members.get(leader(operation.qudits[0]), []).append(operation)
    return list(members.values())


def _renumbered(operations: list[Operation], dims: Sequence[int]) -> tuple[QuditCircuit, list[int]]:
    qudits = {q: k for k, q in enumerate(sorted({q for op in operations for q in op.qudits}))}
    records = [op.record for op in operations if SPECS[op.name].measures]
    places = {record: k for k, record in enumerate(records)}
    moved = [with_records(op, places.__getitem__) for op in remap_qudits(operations, qudits)]
    return from_checked(moved, len(qudits), dims_of(qudits, dims)), records
