"""`QuditCircuit` to Cirq."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..circuit.operation import CHANNELS, Operation, localised, records_read, unwrap
from ..circuit.parameters import expressions_of
from ..circuit.qudit_circuit import QuditCircuit, check_circuit
from ..errors import import_extra
from .record_sums import exportable

BARRIER_TAG = "barrier"  # Cirq has no barrier, so ours is an identity gate with this tag


def to_cirq(circuit: QuditCircuit) -> Any:
    """The circuit as a `cirq.Circuit` on `LineQid`s. Record r has the key `m<r>`."""
    check_circuit(circuit, symbolic=True)
    circuit = exportable(circuit, "Cirq")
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
        for converted in _convert(cirq, operation, qids, circuit.p):
            if not busy.isdisjoint(operation.qudits) or not written.isdisjoint(
                records_read(operation)
            ):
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
    from .cirq_noise import PauliMixture
    from .cirq_symbols import SymbolicGate

    def equals(record: int | None, value: int) -> Any:
        return sympy.Eq(sympy.Symbol(f"m{record}"), value)

    tests, controls, gate = unwrap(operation)
    name, qudits, power, _, record = gate
    targets = [qids[qudit] for qudit in qudits]
    if name == "measure":
        yield cirq.measure(*targets, key=f"m{record}")
    elif name == "reset":
        yield cirq.ResetChannel(dimension=p).on(*targets)
    elif name in CHANNELS:
        yield PauliMixture(localised(gate), p).on(*targets)
    elif name == "barrier":
        yield cirq.IdentityGate(qid_shape=(p,) * len(targets)).on(*targets).with_tags(BARRIER_TAG)
    elif name in ("x_if", "z_if"):
        # Cirq's conditions are true or false, so each value of the record has its own gate.
        for value in range(1, p):
            pauli = MatrixGate(Operation(name[0], (0,), power * value % p), p)
            yield pauli.on(*targets).with_classical_controls(equals(record, value))
    else:
        kind = SymbolicGate.of if expressions_of(gate) else MatrixGate
        converted = kind(localised(gate), p).on(*targets)
        if controls:
            sources, levels = zip(*controls, strict=True)
            converted = cirq.ControlledOperation([qids[q] for q in sources], converted, levels)
        yield converted.with_classical_controls(*(equals(*test) for test in tests))
