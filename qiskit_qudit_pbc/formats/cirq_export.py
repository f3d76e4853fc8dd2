"""`QuditCircuit` to Cirq."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..circuit.gates import SPECS
from ..circuit.operation import (
    PAULI_CHANNELS,
    Operation,
    RecordSum,
    on_own_qudits,
    records_read,
    unwrap,
)
from ..circuit.parameters import expressions_of
from ..circuit.qudit_circuit import QuditCircuit, check_circuit, expand_paulis
from ..errors import import_extra
from .record_sums import exportable

BARRIER_TAG = "barrier"  # Cirq has no barrier, so ours is an identity gate with this tag


def to_cirq(circuit: QuditCircuit) -> Any:
    """The circuit as a `cirq.Circuit` on `LineQid`s. Record r has the key `m<r>`."""
    check_circuit(circuit, symbolic=True)
    circuit = expand_paulis(exportable(circuit, "Cirq"))
    cirq = import_extra("cirq", "cirq", "Converting to Cirq")
    qids = cirq.LineQid.for_qid_shape(circuit.dims)
    idle = set(range(circuit.num_qudits))
    # Only the last moment is filled: an operation that slid further left could overtake a
    # measurement, and the order of the records would be lost.
    moments: list[list[Any]] = [[]]
    busy: set[int] = set()
    written: set[int | None] = set()
    record_dims = circuit.record_dims
    for operation in circuit:
        idle.difference_update(operation.qudits)
        for converted in _convert(cirq, operation, qids, record_dims):
            if not busy.isdisjoint(operation.qudits) or not written.isdisjoint(
                records_read(operation)
            ):
                moments.append([])
                busy, written = set(), set()
            moments[-1].append(converted)
            busy.update(operation.qudits)
        if SPECS[operation.name].measures:
            written.add(operation.record)
    # Cirq knows only the qudits in use.
    moments[0].extend(cirq.identity_each(qids[qudit]) for qudit in sorted(idle))
    return cirq.Circuit(cirq.Moment(operations) for operations in moments)


def _convert(
    cirq: Any, operation: Operation, qids: list[Any], record_dims: Sequence[int]
) -> Iterator[Any]:
    from .cirq_gate import MatrixGate
    from .cirq_noise import KrausChannel, PauliMixture
    from .cirq_symbols import SymbolicGate

    tests, controls, gate = unwrap(operation)
    spec, targets = SPECS[gate.name], [qids[qudit] for qudit in gate.qudits]
    dims = tuple(qid.dimension for qid in targets)
    if spec.record_power:
        # Cirq's conditions are true or false, so each value of the record has its own gate.
        assert isinstance(gate.record, int)
        for value in range(1, record_dims[gate.record]):
            pauli = Operation(spec.record_power, (0,), gate.power * value % dims[0])
            condition = _condition(gate.record, value)
            yield MatrixGate(pauli, dims).on(*targets).with_classical_controls(condition)
        return
    if spec.measures:
        converted = cirq.measure(*targets, key=f"m{gate.record}")
    elif spec.resets:
        converted = cirq.reset(*targets)
    elif spec.is_barrier:
        converted = cirq.identity_each(*targets).with_tags(BARRIER_TAG)
    elif spec.is_noise:
        channel = PauliMixture if gate.name in PAULI_CHANNELS else KrausChannel
        converted = channel(on_own_qudits(gate), dims).on(*targets)
    else:
        kind = SymbolicGate.of if expressions_of(gate) else MatrixGate
        converted = kind(on_own_qudits(gate), dims).on(*targets)
    if controls:
        sources, levels = zip(*controls, strict=True)
        converted = cirq.ControlledOperation([qids[q] for q in sources], converted, levels)
    yield converted.with_classical_controls(*(_condition(*test) for test in tests))


def _condition(tested: int | RecordSum, value: int) -> Any:
    import sympy  # Cirq depends on it

    if not isinstance(tested, RecordSum):
        return sympy.Eq(sympy.Symbol(f"m{tested}"), value)
    total = sympy.Add(*(factor * sympy.Symbol(f"m{record}") for record, factor in tested.factors))
    return sympy.Eq(sympy.Mod(total, tested.modulus, evaluate=False), value, evaluate=False)
