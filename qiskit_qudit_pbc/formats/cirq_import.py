"""Cirq to `QuditCircuit`. Gates are recognised by their matrices, whatever their class."""

from __future__ import annotations

import hashlib
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit import Operation, QuditCircuit
from ..circuit.arguments import check_rows
from ..circuit.operation import placed, wrap
from ..circuit.recognition import (
    exact_operation,
    matrix_operations,
    permutation_operations,
    unitary_operations,
)
from ..errors import LimitError, QuditPBCError, import_extra
from ..limits import MAX_MATRIX_ROWS, MAX_OPERATIONS
from .cirq_export import BARRIER_TAG
from .source import TOO_MANY_OPERATIONS, common_dimension


def from_cirq(circuit: Any) -> QuditCircuit:
    """Read a `cirq.Circuit`. Qudits are numbered in sorted order, and records in moment order."""
    cirq = import_extra("cirq", "cirq", "Converting from Cirq")
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise QuditPBCError(
            f"Expected a cirq.Circuit, not {type(circuit).__name__}. "
            "Put operations in cirq.Circuit(...), or read a file with load(path)."
        )
    qids = sorted(circuit.all_qubits())
    common_dimension((qid.dimension for qid in qids), "The Cirq circuit")
    if _length(cirq, circuit.all_operations()) > MAX_OPERATIONS:
        raise LimitError(TOO_MANY_OPERATIONS)
    importer = _Importer(cirq, qids)
    for index, moment in enumerate(circuit):
        for operation in moment:
            try:
                importer.add(operation, index)
            except QuditPBCError as error:
                raise type(error)(f"Moment {index}, {_described(operation)}: {error}") from None
    importer.feed_forward.release(range(len(qids)))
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
        self._known: dict[tuple[object, bytes], Any] = {}

    def add(self, operation: Any, moment: int, conditions: frozenset[Any] = frozenset()) -> None:
        cirq, is_barrier = self._cirq, BARRIER_TAG in operation.tags
        operation = operation.untagged
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            conditions |= operation.classical_controls
            self.add(operation.without_classical_controls(), moment, conditions)
            return
        qudits = self._qudits(operation)
        if isinstance(operation.gate, cirq.MeasurementGate) and not conditions:
            self._measure(operation.gate, qudits, moment)
            return
        known = self._recognise(operation)
        if is_barrier and known == [] and qudits:
            gates = [Operation("barrier", tuple(qudits))]
        elif known is not None:
            gates = placed(known, qudits)
        elif self._as_controlled(operation):
            gates = list(self._exactly(operation, ()))
        elif (parts := self._parts(operation)) is not None:
            for part in parts:
                self.add(part, moment, conditions)
            return
        else:
            gates = placed(self._by_matrix(unitary_operations, operation), qudits)
        if conditions:
            self.feed_forward.add(gates, conditions)
            return
        for gate in gates:
            if gate.name not in ("x", "z"):  # Paulis commute up to a global phase
                self.feed_forward.release(gate.qudits)
            self.circuit.append(gate)

    def _qudits(self, operation: Any) -> list[int]:
        return [self._indices[qid] for qid in operation.qubits]

    def _measure(self, gate: Any, qudits: list[int], moment: int) -> None:
        circuit = self.circuit
        if gate.confusion_map:
            raise QuditPBCError("A confusion_map is noise, which cannot be compiled. Remove it.")
        self.feed_forward.release(qudits)
        records = []
        for qudit, inverted in zip(qudits, gate.full_invert_mask(), strict=True):
            swap = permutation_operations([1, 0, *range(2, circuit.p)], qudit) if inverted else []
            for operation in (*swap, Operation("measure", (qudit,)), *swap):
                circuit.append(operation)
            records.append(circuit.num_records - 1)
        self.feed_forward.measured(gate.mkey, records)
        self.measurements.append((moment, qudits[0], gate.key))

    def _recognise(self, operation: Any) -> list[Operation] | None:
        """Our named gates, on qudits 0, 1, …, for one of Cirq's operations, if it has them."""
        cirq, gate, width = self._cirq, operation.gate, len(operation.qubits)
        if isinstance(gate, self._own_gate):
            return [gate.operation]
        if isinstance(gate, cirq.ResetChannel):
            return [Operation("reset", (0,))]
        if not width or isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
            return []
        # A subcircuit on two qudits may be a SUM made of gates that are not ours one by one.
        subcircuit = isinstance(operation, cirq.CircuitOperation)
        if subcircuit and not (width == 2 and cirq.has_unitary(operation)):
            return None
        matrix = self._matrix(operation)
        return None if matrix is None else self._remembered(matrix_operations, matrix, width)

    def _as_controlled(self, operation: Any) -> tuple[Any, Any] | None:
        """The joint levels of an operation's controls and what they control, if it has any."""
        gate = operation.gate
        if isinstance(operation, self._cirq.ControlledOperation):
            return operation.control_values, operation.sub_operation
        if isinstance(gate, self._cirq.ControlledGate):
            return gate.control_values, gate.sub_gate.on(*operation.qubits[gate.num_controls() :])
        return None

    def _exactly(self, operation: Any, controls: tuple[Any, ...]) -> Iterator[Operation]:
        """An operation under (qudit, level) `controls`, where its global phase counts."""
        operation, p = operation.untagged, self.circuit.p
        qudits = self._qudits(operation)
        if controlled := self._as_controlled(operation):
            for levels in controlled[0].expand():
                own = zip(qudits, map(int, levels), strict=False)
                yield from self._exactly(controlled[1], (*controls, *own))
        elif isinstance(operation.gate, self._own_gate):
            yield wrap((), controls, *placed([operation.gate.operation], qudits))
        elif not qudits and self._cirq.has_unitary(operation):
            *outer, (qudit, level) = controls
            phases = np.angle(self._cirq.unitary(operation)[0, 0]) * (np.arange(p) == level)
            yield wrap((), outer, Operation("diagonal", (qudit,), 1, tuple(phases.tolist())))
        elif self._is_opened(operation) and (parts := self._parts(operation)) is not None:
            for part in parts:
                yield from self._exactly(part, controls)
        else:
            yield wrap((), controls, *placed([self._by_matrix(exact_operation, operation)], qudits))

    def _is_opened(self, operation: Any) -> bool:
        """Whether to read its parts under a control. A gate's own parts may lose its phase."""
        return isinstance(operation, self._cirq.CircuitOperation) or self._matrix(operation) is None

    def _matrix(self, operation: Any) -> ComplexArray | None:
        size = self.circuit.p ** len(operation.qubits)
        matrix = self._cirq.unitary(operation, None) if size <= MAX_MATRIX_ROWS else None
        return np.asarray(matrix) if matrix is not None and matrix.shape == (size, size) else None

    def _remembered(self, convert: Callable[..., Any], matrix: ComplexArray, width: int) -> Any:
        key = convert, hashlib.sha256(matrix.tobytes()).digest()
        if key not in self._known:
            if not self._cirq.is_unitary(matrix, atol=1e-5):
                raise QuditPBCError("The gate's matrix is not unitary. Check its normalisation.")
            self._known[key] = convert(matrix, self.circuit.p, width)
        return self._known[key]

    def _by_matrix(self, convert: Callable[..., Any], operation: Any) -> Any:
        """What `convert` makes of an operation's matrix. If it has none, say why it is refused."""
        cirq, width = self._cirq, len(operation.qubits)
        if (matrix := self._matrix(operation)) is not None:
            return self._remembered(convert, matrix, width)
        if not cirq.has_unitary(operation):
            kind = "noise" if cirq.has_kraus(operation) else "not a gate with a matrix"
            raise QuditPBCError(f"This is {kind}, which cannot be compiled. Remove it.")
        rows = check_rows("The gate", self.circuit.p, width)
        raise QuditPBCError(f"The gate's matrix is not {rows} × {rows}. Correct its _unitary_.")

    def _parts(self, operation: Any) -> Iterable[Any] | None:
        """What an operation is made of, if it says."""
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
        return None


def _length(cirq: Any, operations: Iterable[Any]) -> int:
    """The number of operations once subcircuits are unrolled, found without unrolling them."""
    total = 0
    for operation in operations:
        inner = operation.untagged.without_classical_controls().untagged
        while isinstance(inner, cirq.ControlledOperation):
            inner = inner.sub_operation.untagged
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
