"""`QuditCircuit` to Cirq."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..circuit.operation import Operation
from ..circuit.qudit_circuit import QuditCircuit, check_circuit
from ..errors import import_extra


def to_cirq(circuit: QuditCircuit) -> Any:
    """The circuit as a `cirq.Circuit` on `LineQid`s. Record r has the key `m<r>`."""
    check_circuit(circuit)
    cirq = import_extra("cirq", "cirq", "Converting to Cirq")
    qids = cirq.LineQid.range(circuit.num_qudits, dimension=circuit.p)
    idle = set(range(circuit.num_qudits))
    # Only the last moment is filled: an operation that slid further left could overtake a
    # measurement, and the order of the records would be lost.
    moments: list[list[Any]] = [[]]
    busy: set[int] = set()
    written: set[int | None] = set()
    for operation in circuit:
        idle.difference_update(operation.qudits)
        for converted in _convert(cirq, operation, [qids[q] for q in operation.qudits], circuit.p):
            if not busy.isdisjoint(operation.qudits) or operation.record in written:
                moments.append([])
                busy, written = set(), set()
            moments[-1].append(converted)
            busy.update(operation.qudits)
        if operation.name == "measure":
            written.add(operation.record)
    identity = cirq.IdentityGate(qid_shape=(circuit.p,))  # Cirq knows only the qudits in use
    moments[0].extend(identity.on(qids[qudit]) for qudit in sorted(idle))
    return cirq.Circuit(cirq.Moment(operations) for operations in moments)


def _convert(cirq: Any, operation: Operation, qids: list[Any], p: int) -> Iterator[Any]:
    import sympy  # Cirq depends on it

    from .cirq_gate import MatrixGate

    name, qudits, power, _, record = operation
    if name == "measure":
        yield cirq.measure(*qids, key=f"m{record}")
    elif name == "reset":
        yield cirq.ResetChannel(dimension=p).on(*qids)
    elif name in ("x_if", "z_if"):
        # Cirq's conditions are true or false, so each value of the record has its own gate.
        for value in range(1, p):
            gate = MatrixGate(Operation(name[0], (0,), power * value % p), p)
            yield gate.on(*qids).with_classical_controls(
                sympy.Eq(sympy.Symbol(f"m{record}"), value)
            )
    else:
        yield MatrixGate(operation._replace(qudits=tuple(range(len(qudits)))), p).on(*qids)
