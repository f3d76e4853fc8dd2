"""Split a circuit into the groups of qudits that interact."""

from __future__ import annotations

from .operation import Operation, placed, records_read, with_records
from .qudit_circuit import QuditCircuit, from_checked


def measured_groups(circuit: QuditCircuit) -> list[tuple[QuditCircuit, list[int]]]:
    """Each group that has a measurement as its own circuit, with the records that it makes."""
    leaders = list(range(circuit.num_qudits))
    operations = [operation for operation in circuit if operation.name != "barrier"]

    def leader(qudit: int) -> int:
        while leaders[qudit] != qudit:
            leaders[qudit] = leaders[leaders[qudit]]
            qudit = leaders[qudit]
        return qudit

    sources = [operation.qudits[0] for operation in operations if operation.name == "measure"]
    for operation in operations:
        first, *others = operation.qudits
        for other in (*others, *(sources[record] for record in records_read(operation))):
            leaders[leader(other)] = leader(first)
    members: dict[int, list[Operation]] = {leader(qudit): [] for qudit in sources}
    for operation in operations:
        members.get(leader(operation.qudits[0]), []).append(operation)
    return [_renumbered(group, circuit.p) for group in members.values()]


def _renumbered(operations: list[Operation], p: int) -> tuple[QuditCircuit, list[int]]:
    qudits = {q: k for k, q in enumerate(sorted({q for op in operations for q in op.qudits}))}
    records = [op.record for op in operations if op.name == "measure" and op.record is not None]
    places = {record: k for k, record in enumerate(records)}
    moved = [with_records(op, places.__getitem__) for op in placed(operations, qudits)]
    return from_checked(moved, len(qudits), p), records
