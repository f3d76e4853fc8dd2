"""The gates that one of Cirq's operations makes. Importing this module needs Cirq."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cirq
import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit import Operation
from ..circuit.arguments import check_rows
from ..circuit.operation import placed, wrap
from ..circuit.recognition import (
    exact_operation,
    matrix_operations,
    unitary_operations,
)
from ..errors import QuditPBCError
from ..limits import MAX_MATRIX_ROWS
from .cirq_gate import MatrixGate
from .cirq_noise import read_channel
from .cirq_symbols import read_symbolic


class CirqGates:
    """Reads operations on the qudits of one circuit, and remembers the matrices that it has met."""

    def __init__(self, qids: list[Any]) -> None:
        self._p = qids[0].dimension
        self._indices = {qid: index for index, qid in enumerate(qids)}
        self._known: dict[tuple[object, bytes], Any] = {}
        self._parameters: dict[str, Any] = {}  # the Qiskit parameter of each symbol

    def qudits(self, operation: Any) -> list[int]:
        """The indices of an operation's qudits."""
        return [self._indices[qid] for qid in operation.qubits]

    def read(self, operation: Any) -> tuple[list[Operation], Iterable[Any] | None]:
        """Our gates for an operation; or none, and the parts to read in its place."""
        qudits = self.qudits(operation)
        if (known := self._recognise(operation)) is not None:
            return placed(known, qudits), None
        if (channel := read_channel(operation, self._p)) is not None:
            return placed([channel], qudits), None
        if self._as_controlled(operation):
            return list(self._exactly(operation, ())), None
        if (symbolic := self._symbolic(operation)) is not None:
            return placed(symbolic, qudits), None
        if (parts := self._parts(operation)) is not None:
            return [], parts
        return placed(self._by_matrix(unitary_operations, operation), qudits), None

    def _recognise(self, operation: Any) -> list[Operation] | None:
        """Our named gates, on qudits 0, 1, …, for one of Cirq's operations, if it has them."""
        gate, width = operation.gate, len(operation.qubits)
        if isinstance(gate, MatrixGate):
            return [gate.operation]
        if isinstance(gate, cirq.ResetChannel):
            return [Operation("reset", (0,))]
        if not width or isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
            return []
        # A subcircuit on two qudits may be a SUM made of gates that are not ours one by one.
        subcircuit = isinstance(operation, cirq.CircuitOperation)
        if cirq.is_parameterized(operation) or (
            subcircuit and not (width == 2 and cirq.has_unitary(operation))
        ):
            return None
        matrix = self._matrix(operation)
        return None if matrix is None else self._remembered(matrix_operations, matrix, width)

    def _symbolic(self, operation: Any) -> list[Operation] | None:
        if not cirq.is_parameterized(operation):
            return None
        return read_symbolic(operation, self._p, self._parameters)

    def _as_controlled(self, operation: Any) -> tuple[Any, Any] | None:
        """The joint levels of an operation's controls and what they control, if it has any."""
        gate = operation.gate
        if isinstance(operation, cirq.ControlledOperation):
            return operation.control_values, operation.sub_operation
        if isinstance(gate, cirq.ControlledGate):
            return gate.control_values, gate.sub_gate.on(*operation.qubits[gate.num_controls() :])
        return None

    def _exactly(self, operation: Any, controls: tuple[Any, ...]) -> Iterator[Operation]:
        """An operation under (qudit, level) `controls`, where its global phase counts."""
        operation, p = operation.untagged, self._p
        qudits = self.qudits(operation)
        if controlled := self._as_controlled(operation):
            for levels in controlled[0].expand():
                own = zip(qudits, map(int, levels), strict=False)
                yield from self._exactly(controlled[1], (*controls, *own))
        elif isinstance(operation.gate, MatrixGate):
            yield wrap((), controls, *placed([operation.gate.operation], qudits))
        elif (symbolic := self._symbolic(operation)) is not None:
            yield from (wrap((), controls, gate) for gate in placed(symbolic, qudits))
        elif not qudits and cirq.has_unitary(operation):
            *outer, (qudit, level) = controls
            phases = np.angle(cirq.unitary(operation)[0, 0]) * (np.arange(p) == level)
            yield wrap((), outer, Operation("diagonal", (qudit,), 1, tuple(phases.tolist())))
        elif self._is_opened(operation) and (parts := self._parts(operation)) is not None:
            for part in parts:
                yield from self._exactly(part, controls)
        else:
            yield wrap((), controls, *placed([self._by_matrix(exact_operation, operation)], qudits))

    def _is_opened(self, operation: Any) -> bool:
        """Whether to read its parts under a control. A gate's own parts may lose its phase."""
        return isinstance(operation, cirq.CircuitOperation) or self._matrix(operation) is None

    def _matrix(self, operation: Any) -> ComplexArray | None:
        if cirq.is_parameterized(operation):
            return None
        size = self._p ** len(operation.qubits)
        matrix = cirq.unitary(operation, None) if size <= MAX_MATRIX_ROWS else None
        return np.asarray(matrix) if matrix is not None and matrix.shape == (size, size) else None

    def _remembered(self, convert: Callable[..., Any], matrix: ComplexArray, width: int) -> Any:
        key = convert, hashlib.sha256(matrix.tobytes()).digest()
        if key not in self._known:
            if not cirq.is_unitary(matrix, atol=1e-5):
                raise QuditPBCError("The gate's matrix is not unitary. Check its normalisation.")
            self._known[key] = convert(matrix, self._p, width)
        return self._known[key]

    def _by_matrix(self, convert: Callable[..., Any], operation: Any) -> Any:
        """What `convert` makes of an operation's matrix. If it has none, say why it is refused."""
        width = len(operation.qubits)
        if (matrix := self._matrix(operation)) is not None:
            return self._remembered(convert, matrix, width)
        if not cirq.has_unitary(operation):
            kind = (
                "noise under a control" if cirq.has_kraus(operation) else "not a gate with a matrix"
            )
            raise QuditPBCError(f"This is {kind}, which cannot be compiled. Remove it.")
        rows = check_rows("The gate", self._p, width)
        raise QuditPBCError(f"The gate's matrix is not {rows} × {rows}. Correct its _unitary_.")

    def _parts(self, operation: Any) -> Iterable[Any] | None:
        """What an operation is made of, if it says."""
        is_subcircuit = isinstance(operation, cirq.CircuitOperation)
        if cirq.is_parameterized(operation.repetitions if is_subcircuit else operation):
            raise QuditPBCError(
                "Its symbol is not an angle or a time. Call cirq.resolve_parameters first."
            )
        if isinstance(operation, cirq.CircuitOperation):
            if operation.repeat_until is not None:
                raise QuditPBCError("A repeat_until loop cannot be compiled. Unroll it.")
            return operation.mapped_circuit().all_operations()
        parts = cirq.decompose_once(operation, None)
        inside = set(operation.qubits)
        if parts is not None and all(p != operation and inside >= set(p.qubits) for p in parts):
            return parts
        return None
