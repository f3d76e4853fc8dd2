"""The circuit gate by gate, without compiling it to Pauli measurements."""

from __future__ import annotations

from ..algebra.affine import RecordMap
from ..algebra.field import identity
from ..circuit import Operation, QuditCircuit
from ..circuit.qudit_circuit import check_circuit
from .adaptive import AdaptiveCircuit


def direct_circuit(circuit: QuditCircuit, optimize: bool) -> AdaptiveCircuit:
    """The circuit as it is. With `optimize`, gates outside the measurements' past are left out."""
    check_circuit(circuit, measured=True)
    operations = list(circuit)
    return AdaptiveCircuit(
        "direct",
        circuit.p,
        tuple(f"q{qudit}" for qudit in range(circuit.num_qudits)),
        {},
        _past_of_measurements(operations) if optimize else operations,
        RecordMap.of(identity(circuit.num_records, circuit.p), circuit.p),
    )


def _past_of_measurements(operations: list[Operation]) -> list[Operation]:
    watched: set[int] = set()
    kept = []
    for operation in reversed(operations):
        if operation.name == "measure" or not watched.isdisjoint(operation.qudits):
            kept.append(operation)
            watched.update(operation.qudits)
            if operation.name == "reset":
                watched.discard(operation.qudits[0])
    return kept[::-1]
