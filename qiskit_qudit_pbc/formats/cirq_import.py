"""Cirq to `QuditCircuit`. Gates are recognised by their matrices, whatever their class."""

from __future__ import annotations

import hashlib
import itertools
import re
import warnings
from collections.abc import Iterable
from typing import Any

from ..circuit import Operation, QuditCircuit
from ..circuit.recognition import matrix_operations, permutation_operations
from ..errors import LimitError, QuditPBCError, import_extra
from ..limits import MAX_OPERATIONS
from .source import TOO_MANY_OPERATIONS

MAX_MATRIX = 2_500  # rows of a matrix to recognise: two qudits to p = 47, three to p = 13

_GATE_SET = (
    "Use Clifford gates, one-qudit diagonal gates, CCZ, measurements, resets and classically "
    "controlled X and Z."
)
_CONTROLLED = (
    "Cirq's controls fire on chosen levels only, so this is not SUM or CZ. If several such gates "
    "make one, wrap them in a CircuitOperation."
)


def from_cirq(circuit: Any) -> QuditCircuit:
    """Read a `cirq.Circuit`. Qudits are numbered in sorted order, and records in moment order."""
    cirq = import_extra("cirq", "cirq", "Converting from Cirq")
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise QuditPBCError(
            f"Expected a cirq.Circuit, not {type(circuit).__name__}. "
            "Put operations in cirq.Circuit(...), or read a file with load(path)."
        )
    qids = sorted(circuit.all_qubits())
    dimensions = sorted({qid.dimension for qid in qids})
    if not dimensions:
        raise QuditPBCError("The Cirq circuit acts on no qudit. Add a gate.")
    if len(dimensions) > 1:
        raise QuditPBCError(
            f"The Cirq circuit has mixed dimensions ({', '.join(map(str, dimensions))}). "
            "Give every qudit the same odd prime."
        )
    if _length(cirq, circuit.all_operations()) > MAX_OPERATIONS:
        raise LimitError(TOO_MANY_OPERATIONS)
    importer = _Importer(cirq, qids)
    for index, moment in enumerate(circuit):
        for operation in moment:
            try:
                importer.add(operation, index)
            except QuditPBCError as error:
                raise type(error)(f"Moment {index}, {_described(operation)}: {error}") from None
    importer.feed_forward.check_finished(range(len(qids)))
    _warn_of_overtaking(importer.measurements)
    return importer.circuit


class _Importer:
    def __init__(self, cirq: Any, qids: list[Any]) -> None:
        from .cirq_conditions import FeedForward
        from .cirq_gate import MatrixGate

        self.circuit = QuditCircuit(len(qids), qids[0].dimension)
        self.feed_forward = FeedForward(self.circuit)
        self.measurements: list[tuple[int, int, str]] = []  # moment, first qudit, key
        self._cirq, self._own_gate = cirq, MatrixGate
        self._indices = {qid: index for index, qid in enumerate(qids)}
        self._known: dict[bytes, list[Operation] | None] = {}

    def add(self, operation: Any, moment: int, conditions: frozenset[Any] = frozenset()) -> None:
        cirq = self._cirq
        operation = operation.untagged
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            conditions |= operation.classical_controls
            self.add(operation.without_classical_controls(), moment, conditions)
            return
        qudits = [self._indices[qid] for qid in operation.qubits]
        if isinstance(operation.gate, cirq.MeasurementGate) and not conditions:
            self._measure(operation.gate, qudits, moment)
            return
        gates = self._recognise(operation)
        if gates is None:
            for part in self._parts(operation):
                self.add(part, moment, conditions)
            return
        placed = [gate._replace(qudits=tuple(qudits[q] for q in gate.qudits)) for gate in gates]
        if conditions:
            self.feed_forward.add(placed, conditions, f"moment {moment}")
            return
        for gate in placed:
            if gate.name not in ("x", "z"):  # Paulis commute up to a global phase
                self.feed_forward.check_finished(gate.qudits)
            self.circuit.append(gate)

    def _measure(self, gate: Any, qudits: list[int], moment: int) -> None:
        circuit = self.circuit
        if gate.confusion_map:
            raise QuditPBCError("A confusion_map is noise, which cannot be compiled. Remove it.")
        if any(gate.invert_mask) and circuit.p > 3:
            raise QuditPBCError(
                "An invert_mask swaps only the levels 0 and 1, which is a Clifford gate only for "
                "qutrits. Remove it, and swap those values in the results."
            )
        self.feed_forward.check_finished(qudits)
        records = []
        for qudit, inverted in zip(qudits, gate.full_invert_mask(), strict=True):
            swap = permutation_operations([1, 0, 2], qudit) if inverted else []
            for operation in (*swap, Operation("measure", (qudit,)), *swap):
                circuit.append(operation)
            records.append(circuit.num_records - 1)
        self.feed_forward.measured(gate.mkey, records)
        self.measurements.append((moment, qudits[0], gate.key))

    def _recognise(self, operation: Any) -> list[Operation] | None:
        """Our operations on qudits 0, 1, … for one of Cirq's."""
        cirq, gate, width = self._cirq, operation.gate, len(operation.qubits)
        if isinstance(gate, self._own_gate):
            return [gate.operation]
        if isinstance(gate, cirq.ResetChannel):
            return [Operation("reset", (0,))]
        if not width or isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
            return []
        if self.circuit.p**width > MAX_MATRIX:
            return None
        # A subcircuit on two qudits may be a SUM made of gates that are not ours one by one.
        subcircuit = isinstance(operation, cirq.CircuitOperation)
        if subcircuit and not (width == 2 and cirq.has_unitary(operation)):
            return None
        matrix = cirq.unitary(operation, None)
        if matrix is None or matrix.shape != (self.circuit.p**width,) * 2:
            return None
        key = hashlib.sha256(matrix.tobytes()).digest()
        if key not in self._known:
            if not cirq.is_unitary(matrix, atol=1e-5):
                raise QuditPBCError("The gate's matrix is not unitary. Check its normalisation.")
            self._known[key] = matrix_operations(matrix, self.circuit.p, width)
        return self._known[key]

    def _parts(self, operation: Any) -> Iterable[Any]:
        """What an unrecognised operation is made of. If it has no parts, say why it is refused."""
        cirq = self._cirq
        if cirq.is_parameterized(operation):
            raise QuditPBCError("A symbol has no value. Call cirq.resolve_parameters first.")
        if isinstance(operation, cirq.CircuitOperation):
            if operation.repeat_until is not None:
                raise QuditPBCError("A repeat_until loop cannot be compiled. Unroll it.")
            return operation.mapped_circuit().all_operations()
        parts = cirq.decompose_once(operation, None)
        inside = set(operation.qubits)
        if parts is not None and all(p != operation and inside >= set(p.qubits) for p in parts):
            return parts
        if not cirq.has_unitary(operation):
            kind = "noise" if cirq.has_kraus(operation) else "not a gate with a matrix"
            raise QuditPBCError(f"This is {kind}, which cannot be compiled. Remove it.")
        if self.circuit.p ** len(inside) > MAX_MATRIX:
            raise LimitError(
                f"The gate's matrix is past the limit of {MAX_MATRIX:,} rows. "
                "Split it into gates on fewer qudits."
            )
        remedy = _CONTROLLED if isinstance(operation.gate, cirq.ControlledGate) else _GATE_SET
        raise QuditPBCError(f"The gate is outside our gate set. {remedy}")


def _length(cirq: Any, operations: Iterable[Any]) -> int:
    """The number of operations once subcircuits are unrolled, found without unrolling them."""
    total = 0
    for operation in operations:
        inner = operation.untagged.without_classical_controls().untagged
        if isinstance(inner, cirq.CircuitOperation) and not cirq.is_parameterized(inner):
            body = _length(cirq, inner.circuit.all_operations())
            total += abs(int(inner.repetitions)) * max(body, 1)
        else:
            total += 1
    return total


def _described(operation: Any) -> str:
    gate = operation.without_classical_controls().gate
    text = str(operation if gate is None else gate)
    if len(text) > 40 or "\n" in text:  # a matrix or a subcircuit
        text = type(operation.untagged if gate is None else gate).__name__
    return f"{text} on {', '.join(map(str, operation.qubits[:4]))}"


def _warn_of_overtaking(measurements: list[tuple[int, int, str]]) -> None:
    """Cirq slides a measurement left when its qudit is free, past those written before it."""

    def natural(key: str) -> str:
        return re.sub(r"[0-9]+", lambda number: number[0].zfill(20), key)

    if len({key for _, _, key in measurements}) < len(measurements):
        return  # rounds of the same keys are in the order meant
    for (early, first, key), (late, second, next_key) in itertools.pairwise(measurements):
        if early < late and first > second and natural(key) > natural(next_key):
            warnings.warn(
                f"Records are numbered in moment order, so the key {key!r} comes before "
                f"{next_key!r}. To choose the order, measure the qudits in one cirq.measure.",
                stacklevel=4,
            )
            return
