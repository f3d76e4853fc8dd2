"""The gates that one of Cirq's operations makes. Importing this module needs Cirq."""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit import Operation
from ..circuit.arguments import check_rows
from ..circuit.operation import GateMatrix, remap_qudits, wrap
from ..circuit.recognition import exact_operation, matrix_operations, unitary_operations
from ..errors import LimitError, QuditPBCError
from ..limits import MAX_MATRIX_ROWS
from .cirq_gate import MatrixGate
from .cirq_noise import read_channel
from .cirq_symbols import parametric_gate, read_symbolic

MAX_CASES = 100_000  # gates that one operation's controls or conditions may turn into
_WIDEST_WHOLE = 3  # qudits, as in CCZ: a wider gate that has parts is read without its matrix

Controls = tuple[tuple[int, int], ...]  # (qudit, level)


def check_cases(count: int, what: str) -> None:
    """Refuse controls or conditions that hold in too many cases, as each case is a gate."""
    if count > MAX_CASES:
        raise LimitError(
            f"Its {what} hold in more than {MAX_CASES:,} cases, which is the limit, as each "
            f"becomes a gate. Let fewer of the {what} allow several values."
        )


class CirqGates:
    """Reads operations on the qudits of one circuit, and remembers the matrices that it has met."""

    def __init__(self, qids: list[Any]) -> None:
        self._dims = [qid.dimension for qid in qids]
        self._indices = {qid: index for index, qid in enumerate(qids)}
        self._known: dict[tuple[object, tuple[int, ...], bytes], Any] = {}
        self._parameters: dict[str, Any] = {}  # the Qiskit parameter of each symbol

    def qudits(self, operation: Any) -> list[int]:
        """The indices of an operation's qudits."""
        return [self._indices[qid] for qid in operation.qubits]

    def read(self, operation: Any) -> tuple[list[Operation], Iterable[Any] | None]:
        """Our gates for an operation; or none, and the parts to read in its place."""
        if _as_controlled(operation):  # first, as its matrix grows with every control
            return list(self._exactly(operation, [()])), None
        qudits = self.qudits(operation)
        if (known := self._named(operation)) is not None:
            return remap_qudits(known, qudits), None
        if cirq.is_parameterized(operation):
            gates, parts = self._symbolic(operation)
            return remap_qudits(gates, qudits), parts
        if (channel := read_channel(operation)) is not None:
            return remap_qudits([channel], qudits), None
        is_wide = len(qudits) > _WIDEST_WHOLE and not isinstance(operation.gate, cirq.MatrixGate)
        is_product = isinstance(operation.gate, cirq.BaseDensePauliString)
        if (is_wide or is_product) and (parts := _parts(operation)) is not None:
            return [], parts
        if (known := self._recognised(operation)) is not None:
            return remap_qudits(known, qudits), None
        # Cirq's own gates decompose for its chips, into more than their matrices cost.
        is_cirqs = type(operation.gate).__module__.startswith("cirq.")
        is_whole = is_wide or (is_cirqs and cirq.has_unitary(operation))
        if not is_whole and (parts := _parts(operation)) is not None:
            return [], parts
        return remap_qudits(self._by_matrix(unitary_operations, operation), qudits), None

    def _named(self, operation: Any) -> list[Operation] | None:
        """Our operations, on qudits 0, 1, …, for a gate that is known by its class."""
        gate, qudits = operation.gate, tuple(range(len(operation.qubits)))
        if isinstance(gate, MatrixGate):
            return [gate.operation]
        resets = (Operation("reset", (qudit,)) for qudit in qudits)
        if isinstance(gate, cirq.ResetChannel):
            return list(resets)
        if isinstance(gate, cirq.StatePreparationChannel):
            return [*resets, Operation("prepare", qudits, 1, (GateMatrix(gate.state),))]
        if not qudits or isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
            return []
        return None

    def _recognised(self, operation: Any) -> list[Operation] | None:
        """Our named gates, on qudits 0, 1, …, that have the operation's matrix, if any do."""
        # A subcircuit on two qudits may be a SUM made of gates that are not ours one by one.
        if isinstance(operation, cirq.CircuitOperation) and not (
            len(operation.qubits) == 2 and cirq.has_unitary(operation)
        ):
            return None
        matrix = _matrix(operation)
        return None if matrix is None else self._remembered(matrix_operations, matrix, operation)

    def _symbolic(self, operation: Any) -> tuple[list[Operation], Iterable[Any] | None]:
        """As `read`, for an operation with symbols. The gates are on qudits 0, 1, …."""
        is_wide = len(operation.qubits) > _WIDEST_WHOLE
        is_opened = is_wide or isinstance(operation, cirq.CircuitOperation)
        if is_opened and (parts := _parts(operation)) is not None:
            return [], parts
        return self._whole_symbolic(operation), None

    def _whole_symbolic(self, operation: Any) -> list[Operation]:
        gates = read_symbolic(operation, self._parameters)
        return [parametric_gate(operation, self._parameters)] if gates is None else gates

    def _exactly(self, operation: Any, cases: Sequence[Controls]) -> Iterator[Operation]:
        """An operation where any one of `cases` holds, so that its global phase counts."""
        operation = operation.untagged
        qudits = self.qudits(operation)
        if controlled := _as_controlled(operation):
            own = self._cases(controlled[0], qudits, len(cases))
            yield from self._exactly(controlled[1], [a + b for a in cases for b in own])
            return
        if isinstance(operation.gate, MatrixGate):
            gates = [operation.gate.operation]
        elif not qudits:
            yield from (self._phase(operation, controls) for controls in cases if controls)
            return
        elif _is_opened(operation) and (parts := _parts(operation)) is not None:
            for part in parts:
                yield from self._exactly(part, cases)
            return
        elif cirq.is_parameterized(operation):
            gates = self._whole_symbolic(operation)
        else:
            gate = self._by_matrix(exact_operation, operation)
            gates = [] if gate.name == "diagonal" and not any(gate.params) else [gate]
        gates = remap_qudits(gates, qudits)
        yield from (wrap((), controls, gate) for controls in cases for gate in gates)

    def _cases(self, values: Any, qudits: list[int], outer: int) -> list[Controls]:
        """The joint levels at which Cirq's control values hold, inside `outer` other cases."""
        if not isinstance(values, cirq.ProductOfSums):
            rows = list(values.expand())
            check_cases(outer * len(rows), "controls")
            return [tuple(zip(qudits, map(int, levels), strict=False)) for levels in rows]
        choices = [
            [(qudit, int(level)) for level in levels]
            for qudit, levels in zip(qudits, values, strict=False)
            if len(levels) < self._dims[qudit]  # a control that allows every level is none
        ]
        check_cases(outer * math.prod(map(len, choices)), "controls")
        return list(itertools.product(*choices))

    def _phase(self, operation: Any, controls: Controls) -> Operation:
        """A global phase under controls, as a diagonal gate on the last of them."""
        *outer, (qudit, level) = controls
        size, qid = self._dims[qudit], cirq.LineQid(0, self._dims[qudit])
        gate = cirq.ControlledGate(operation.gate, control_values=[level], control_qid_shape=[size])
        if cirq.is_parameterized(operation):
            diagonal = parametric_gate(gate.on(qid), self._parameters)
        else:
            phases = np.angle(cirq.unitary(operation)[0, 0]) * (np.arange(size) == level)
            diagonal = Operation("diagonal", (0,), 1, tuple(phases.tolist()))
        return wrap((), outer, diagonal._replace(qudits=(qudit,)))

    def _remembered(self, convert: Callable[..., Any], matrix: ComplexArray, operation: Any) -> Any:
        dims = cirq.qid_shape(operation)
        key = convert, dims, hashlib.sha256(matrix.tobytes()).digest()
        if key not in self._known:
            if not cirq.is_unitary(matrix, atol=1e-5):
                raise QuditPBCError("The gate's matrix is not unitary. Check its normalisation.")
            self._known[key] = convert(matrix, dims, len(dims))
        return self._known[key]

    def _by_matrix(self, convert: Callable[..., Any], operation: Any) -> Any:
        """What `convert` makes of an operation's matrix. If it has none, say why it is refused."""
        if (matrix := _matrix(operation)) is not None:
            return self._remembered(convert, matrix, operation)
        if not cirq.has_unitary(operation):
            kind = (
                "noise under a control" if cirq.has_kraus(operation) else "not a gate with a matrix"
            )
            raise QuditPBCError(f"This is {kind}, which cannot be compiled. Remove it.")
        rows = check_rows("The gate", cirq.qid_shape(operation), len(operation.qubits))
        raise QuditPBCError(f"The gate's matrix is not {rows} × {rows}. Correct its _unitary_.")


def _as_controlled(operation: Any) -> tuple[Any, Any] | None:
    """The control values of an operation and what they control, if it has any."""
    if isinstance(operation, cirq.ControlledOperation):
        return operation.control_values, operation.sub_operation
    if isinstance(gate := operation.gate, cirq.ControlledGate):
        return gate.control_values, gate.sub_gate.on(*operation.qubits[gate.num_controls() :])
    return None


def _is_opened(operation: Any) -> bool:
    """Whether to read its parts under a control. A gate's own parts may lose its phase."""
    if isinstance(operation, cirq.CircuitOperation):
        return True
    if cirq.is_parameterized(operation):
        return math.prod(cirq.qid_shape(operation)) > MAX_MATRIX_ROWS
    has_own_matrix = any(hasattr(operation.gate, name) for name in ("_unitary_", "_apply_unitary_"))
    return (len(operation.qubits) > _WIDEST_WHOLE and not has_own_matrix) or (
        _matrix(operation) is None
    )


def _matrix(operation: Any) -> ComplexArray | None:
    size = math.prod(cirq.qid_shape(operation))
    matrix = cirq.unitary(operation, None) if size <= MAX_MATRIX_ROWS else None
    return np.asarray(matrix) if matrix is not None and matrix.shape == (size, size) else None


def _parts(operation: Any) -> Iterable[Any] | None:
    """What an operation is made of, if it says."""
    if isinstance(operation, cirq.CircuitOperation):
        if cirq.is_parameterized(operation.repetitions):
            raise QuditPBCError(
                "Its number of repetitions is a symbol, so each value is another circuit. Call "
                "cirq.resolve_parameters first."
            )
        if operation.repeat_until is not None:
            raise QuditPBCError("A repeat_until loop cannot be compiled. Unroll it.")
        return operation.mapped_circuit().all_operations()
    try:
        parts = cirq.decompose_once(operation, None)
    except TypeError:
        if not cirq.is_parameterized(operation):
            raise
        return None  # it needs numbers to decompose
    inside = set(operation.qubits)
    if parts is not None and all(p != operation and inside >= set(p.qubits) for p in parts):
        return parts
    return None
