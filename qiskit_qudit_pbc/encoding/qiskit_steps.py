"""Flattening a Qiskit circuit to qudit gates and one-qubit measurements and resets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, BoxOp, Clbit, Gate, IfElseOp, Instruction, Measure, Reset

from ..circuit import Operation
from ..errors import LimitError, QuditPBCError
from ..formats.source import TOO_MANY_OPERATIONS
from ..limits import MAX_ENCODED_P, MAX_OPERATIONS
from ..synthesis import qubits_per_qudit
from .gates import read_gate

Nesting = tuple[tuple[int, str], ...]

_MAX_STEPS = MAX_OPERATIONS * qubits_per_qudit(MAX_ENCODED_P)
_MAX_NESTING = 100


class FlatInstruction(NamedTuple):
    """An instruction on the circuit's numbered qubits.

    `path` holds its position and name, after those of the sub-circuits around it. `p` is None for
    a measurement or a reset. `clbit` is the bit that it writes or tests, if any.
    """

    path: Nesting
    operation: Operation
    qubits: tuple[int, ...]
    p: int | None = None
    clbit: int = -1

    def refusal(self, reason: str) -> QuditPBCError:
        """The error whose message goes on with `reason` after naming the instruction."""
        return QuditPBCError(f"{_place(self.path)} {reason}.")


def read_steps(qc: QuantumCircuit) -> list[FlatInstruction]:
    """The steps of a circuit, with sub-circuits opened and barriers left out."""
    steps = []
    for step in _steps(qc, range(qc.num_qubits), range(qc.num_clbits), ()):
        steps.append(step)
        if len(steps) > _MAX_STEPS:
            raise LimitError(TOO_MANY_OPERATIONS)
    return steps


def _steps(
    qc: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int], outer: Nesting
) -> Iterator[FlatInstruction]:
    if len(outer) > _MAX_NESTING:
        raise LimitError(
            f"{_place(outer[:1])} nests sub-circuits more than {_MAX_NESTING} deep. Flatten it."
        )
    number = dict(zip([*qc.qubits, *qc.clbits], [*qubits, *clbits], strict=True))
    for position, instruction in enumerate(qc.data):
        action, path = instruction.operation, (*outer, (position, instruction.name))
        on = tuple(number[qubit] for qubit in instruction.qubits)
        bits = [number[clbit] for clbit in instruction.clbits]
        try:
            gate = read_gate(action)
        except QuditPBCError as error:
            raise type(error)(f"{_place(path)}: {error}") from None
        if gate is not None:
            yield FlatInstruction(path, gate[1], on, gate[0])
        elif isinstance(action, Measure):
            yield FlatInstruction(path, Operation("measure", ()), on, clbit=bits[0])
        elif isinstance(action, Reset):
            yield FlatInstruction(path, Operation("reset", ()), on)
        elif isinstance(action, IfElseOp):
            yield _conditional(action, on, bits, number, path)
        elif (inner := _sub_circuit(action)) is not None:
            yield from _steps(inner, on, bits, path)
        elif not isinstance(action, Barrier):
            raise QuditPBCError(
                f"{_place(path)} is not a qudit gate. Use the gates in qiskit_qudit_pbc.encoding, "
                "measurements, resets and barriers, and convert before transpiling."
            )


def _sub_circuit(action: Instruction) -> QuantumCircuit | None:
    """The body of a box or of a user's own instruction. Qiskit's library gates have none."""
    if isinstance(action, BoxOp):
        return action.body
    kind = getattr(action, "base_class", type(action))
    if kind in (Gate, Instruction) or not kind.__module__.startswith("qiskit."):
        return getattr(action, "definition", None)
    return None


def _conditional(
    test: IfElseOp, qubits: Sequence[int], clbits: Sequence[int], number: dict, path: Nesting
) -> FlatInstruction:
    bit, value = test.condition if isinstance(test.condition, tuple) else (None, None)
    if isinstance(bit, Clbit) and value == 1 and not any(block.data for block in test.blocks[1:]):
        body = list(_steps(test.blocks[0], qubits, clbits, path))
        if len(body) == 1 and body[0].operation.name in ("x", "z"):
            operation = body[0].operation._replace(name=f"{body[0].operation.name}_if")
            return body[0]._replace(path=path, operation=operation, clbit=number[bit])
    raise QuditPBCError(
        f"{_place(path)} is not an x_if or z_if. Test one measured bit against 1, with no else, "
        "around one XGate or ZGate, as to_qiskit does."
    )


def _place(path: Nesting) -> str:
    names = [f"instruction {position} ({name})" for position, name in reversed(path)]
    return "I" + " of ".join(names)[1:]
