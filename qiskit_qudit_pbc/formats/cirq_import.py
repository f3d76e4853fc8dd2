"""Cirq to `QuditCircuit`. Gates are recognised by their matrices, whatever their class."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from typing import Any

from ..circuit import Operation, QuditCircuit
from ..circuit.recognition import permutation_operations
from ..errors import LimitError, QuditPBCError, import_extra
from ..limits import MAX_OPERATIONS
from ..notices import warn
from .cirq_export import BARRIER_TAG
from .source import TOO_MANY_OPERATIONS


def from_cirq(circuit: Any) -> QuditCircuit:
    """Read a `cirq.Circuit`. Qudits are numbered in sorted order, and records in moment order."""
    cirq = import_extra("cirq", "cirq", "Converting from Cirq")
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise QuditPBCError(
            f"Expected a cirq.Circuit, not {type(circuit).__name__}. "
            "Put operations in cirq.Circuit(...), or read a file with load(path)."
        )
    qids = sorted(circuit.all_qubits())
    if not qids:
        raise QuditPBCError("The Cirq circuit acts on no qudit. Add a gate.")
    if _length(cirq, circuit.all_operations()) > MAX_OPERATIONS:
        raise LimitError(TOO_MANY_OPERATIONS)
    importer = _Importer(cirq, qids)
    for index, moment in enumerate(circuit):
        for operation in moment:
            try:
                importer.add(operation, index)
            except QuditPBCError as error:
                raise type(error)(f"Moment {index}, {_described(operation)}: {error}") from None
            except TypeError as error:  # as when a user's own class calculates with a symbol
                raise QuditPBCError(
                    f"Moment {index}, {_described(operation)}: It has no matrix: {error}. If it "
                    "holds a symbol, give its class _is_parameterized_ and _resolve_parameters_."
                ) from error
    importer.feed_forward.release(range(len(qids)))
    _warn_of_overtaking(importer.measurements)
    return importer.circuit


class _Importer:
    def __init__(self, cirq: Any, qids: list[Any]) -> None:
        from .cirq_feed_forward import FeedForward
        from .cirq_operations import CirqGates

        self.circuit = QuditCircuit(len(qids), [qid.dimension for qid in qids])
        self.feed_forward = FeedForward(self.circuit)
        self.measurements: list[tuple[int, int, str]] = []  # moment, first qudit, key
        self._cirq, self._gates = cirq, CirqGates(qids)

    def add(self, operation: Any, moment: int, conditions: frozenset[Any] = frozenset()) -> None:
        cirq, is_barrier = self._cirq, BARRIER_TAG in operation.tags
        operation = operation.untagged
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            conditions |= operation.classical_controls
            self.add(operation.without_classical_controls(), moment, conditions)
            return
        qudits = self._gates.qudits(operation)
        if isinstance(operation.gate, cirq.MeasurementGate) and not conditions:
            self._measure(operation.gate, qudits, moment)
            return
        gates, parts = self._gates.read(operation)
        if parts is not None:
            for part in parts:
                self.add(part, moment, conditions)
            return
        if is_barrier and isinstance(operation.gate, cirq.IdentityGate):
            gates = [Operation("barrier", tuple(qudits))]
        self.feed_forward.add(gates, conditions)

    def _measure(self, gate: Any, qudits: list[int], moment: int) -> None:
        circuit = self.circuit
        if gate.confusion_map:
            raise QuditPBCError(
                "A confusion_map is noise on a record alone, which we do not simulate. Remove it, "
                "or put a channel before the measurement."
            )
        self.feed_forward.release(qudits)
        records, dims = {}, self._cirq.qid_shape(gate)
        for qudit, size, inverted in zip(qudits, dims, gate.full_invert_mask(), strict=True):
            swap = permutation_operations([1, 0, *range(2, size)], qudit) if inverted else []
            for operation in (*swap, Operation("measure", (qudit,)), *swap):
                circuit.append(operation)
            records[circuit.num_records - 1] = size
        self.feed_forward.measured(gate.mkey, records)
        self.measurements.append((moment, qudits[0], gate.key))


def _length(cirq: Any, operations: Iterable[Any]) -> int:
    """The number of operations once subcircuits are unrolled, found without unrolling them."""
    total = 0
    for operation in operations:
        inner = operation.untagged.without_classical_controls().untagged
        while isinstance(inner, cirq.ControlledOperation):
            inner = inner.sub_operation.untagged
        if isinstance(inner, cirq.CircuitOperation) and not cirq.is_parameterized(
            inner.repetitions
        ):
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
            warn(
                f"Records are numbered in moment order, so the key {key!r} comes before "
                f"{next_key!r}. To choose the order, measure the qudits in one cirq.measure."
            )
            return
