"""Split a circuit into the groups of qudits that interact."""

from __future__ import annotations

from .gates import Operation
from .qudit_circuit import QuditCircuit


def measured_groups(circuit: QuditCircuit) -> list[tuple[QuditCircuit, list[int]]]:
    """Each group that has a measurement as its own circuit, with the records that it makes."""
    leaders, operations = list(range(circuit.num_qudits)), list(circuit)

    def leader(qudit: int) -> int:
        while leaders[qudit] != qudit:
            leaders[qudit] = leaders[leaders[qudit]]
            qudit = leaders[qudit]
        return qudit

    sources = [operation.qudits[0] for operation in operations if operation.name == "measure"]
    for _, qudits, _, _, record in operations:
        for other in qudits[1:] if record is None else [sources[record]]:
            leaders[leader(other)] = leader(qudits[0])
    members: dict[int, list[Operation]] = {leader(qudit): [] for qudit in sources}
    for operation in operations:
        members.get(leader(operation.qudits[0]), []).append(operation)
    return [_renumbered(group, circuit.p) for group in members.values()]


def _renumbered(operations: list[Operation], p: int) -> tuple[QuditCircuit, list[int]]:
    qudits = {q: k for k, q in enumerate(sorted({q for op in operations for q in op.qudits}))}
    records = [op.record for op in operations if op.name == "measure" and op.record is not None]
    places: dict[int | None, int] = {record: k for k, record in enumerate(records)}
    circuit = QuditCircuit(len(qudits), p)
    for op in operations:
        moved = tuple(qudits[qudit] for qudit in op.qudits)
        circuit.append(op._replace(qudits=moved, record=places.get(op.record)))
    return circuit, records
