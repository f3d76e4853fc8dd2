"""Flattening a Qiskit circuit to gates and one-qubit measurements and resets."""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Iterator, MutableMapping, Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Bit, BoxOp, Gate, IfElseOp, Instruction, Measure, Reset

from ..circuit import Operation
from ..errors import LimitError, QuditPBCError
from ..formats.source import TOO_MANY_OPERATIONS
from ..limits import MAX_ENCODED_P, MAX_OPERATIONS
from ..synthesis import qubits_per_qudit
from .conditions import BitTest, conjuncts, not_all, read_condition
from .gates import read_gate
from .qubit_gates import read_qubit_gate

Nesting = tuple[tuple[int, str], ...]

_MAX_STEPS = MAX_OPERATIONS * qubits_per_qudit(MAX_ENCODED_P)
_MAX_NESTING = 100


class FlatInstruction(NamedTuple):
    """An instruction on the circuit's numbered qubits.

    `path` holds its position and name, after those of the sub-circuits around it. `dims` has the
    dimensions of a gate's qudits, which `operation` numbers from 0, and is empty for anything else.
    `clbit` is the bit that a measurement writes or `x_if` or `z_if` reads. Any other gate, and a
    reset, acts only if all its `tests` hold.
    """

    path: Nesting
    operation: Operation
    qubits: tuple[int, ...]
    dims: tuple[int, ...] = ()
    clbit: int = -1
    tests: tuple[BitTest, ...] = ()
    is_qubit_gate: bool = False  # one of Qiskit's own

    def refusal(self, reason: str) -> QuditPBCError:
        """The error whose message goes on with `reason` after naming the instruction."""
        return QuditPBCError(f"{_place(self.path)} {reason}.")


def read_steps(qc: QuantumCircuit) -> list[FlatInstruction]:
    """The steps of a circuit, with sub-circuits and conditional blocks opened."""
    steps = []
    for step in _steps(qc, range(qc.num_qubits), range(qc.num_clbits), ()):
        steps.append(step)
        if len(steps) > _MAX_STEPS:
            raise LimitError(TOO_MANY_OPERATIONS)
    return steps


def _steps(
    qc: QuantumCircuit,
    qubits: Sequence[int],
    clbits: Sequence[int],
    outer: Nesting,
    tests: tuple[BitTest, ...] = (),
    around: MutableMapping[Bit, int] | None = None,
) -> Iterator[FlatInstruction]:
    if len(outer) > _MAX_NESTING:
        raise LimitError(
            f"{_place(outer[:1])} nests sub-circuits more than {_MAX_NESTING} deep. Flatten it."
        )
    own = dict(zip([*qc.qubits, *qc.clbits], [*qubits, *clbits], strict=True))
    # After Qiskit's `compose`, a nested test names a bit of the circuit around its block.
    number = ChainMap(own, around) if around else own
    for position, instruction in enumerate(qc.data):
        action, path = instruction.operation, (*outer, (position, instruction.name))
        on = tuple(number[qubit] for qubit in instruction.qubits)
        bits = [number[clbit] for clbit in instruction.clbits]
        try:
            ours = read_gate(action)
            body = None if ours else _sub_circuit(action)
            gate = ours or (read_qubit_gate(action) if on and body is None else None)
        except QuditPBCError as error:
            raise type(error)(f"{_place(path)}: {error}") from None
        if gate is not None:
            yield FlatInstruction(path, gate.operation, on, gate.dims, -1, tests, not ours)
        elif isinstance(action, Barrier):
            if on and not _opens_measure_all(qc, position):
                yield FlatInstruction(path, Operation("barrier", ()), on)
        elif tests and isinstance(action, Measure):
            raise QuditPBCError(
                f"{_place(path)} is inside an if_test, which holds only gates and resets. "
                "Move it out."
            )
        elif isinstance(action, Measure):
            yield FlatInstruction(path, Operation("measure", (0,)), on, clbit=bits[0])
        elif isinstance(action, Reset):
            yield FlatInstruction(path, Operation("reset", (0,)), on, tests=tests)
        elif isinstance(action, IfElseOp):
            yield from _conditional(action, on, bits, number, path, tests)
        elif (inner := getattr(action, "definition", None) if body is None else body) is not None:
            yield from _steps(inner, on, bits, path, tests)
        else:
            raise QuditPBCError(
                f"{_place(path)} is not a qudit gate or a qubit gate. Use the gates in "
                "qiskit_qudit_pbc.encoding and qiskit.circuit.library, measurements, resets, "
                "barriers and if_test."
            )


def _opens_measure_all(qc: QuantumCircuit, position: int) -> bool:
    """Whether a barrier is the one that `measure_all` adds, which the user did not ask for."""
    following = qc.data[position + 1 : position + 2]
    if not following or following[0].name != "measure":
        return False
    return any(
        re.fullmatch(r"meas(ure)?\d*", register.name)
        and len(register) == len(qc.data[position].qubits)
        for register, _ in qc.find_bit(following[0].clbits[0]).registers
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
    action: IfElseOp,
    qubits: Sequence[int],
    clbits: Sequence[int],
    number: MutableMapping[Bit, int],
    path: Nesting,
    outer: tuple[BitTest, ...],
) -> Iterator[FlatInstruction]:
    try:
        tests = tuple(read_condition(own, number) for own in conjuncts(action.condition))
    except QuditPBCError as error:
        raise QuditPBCError(f"{_place(path)}: {error}") from None
    steps: list[FlatInstruction] = []
    for block, own in zip(action.blocks, (tests, (not_all(tests),)), strict=False):
        steps += _steps(block, qubits, clbits, path, (*outer, *own), number)
    bits = tests[0].clbits
    one_set_bit = isinstance(action.condition, tuple) and len(bits) == action.condition[1] == 1
    alone = len(steps) == 1 and steps[0].tests == tests
    if one_set_bit and alone and steps[0].operation.name in ("x", "z"):
        operation = steps[0].operation._replace(name=f"{steps[0].operation.name}_if")
        yield steps[0]._replace(path=path, operation=operation, clbit=bits[0], tests=())
    else:
        yield from steps


def _place(path: Nesting) -> str:
    names = [f"instruction {position} ({name})" for position, name in reversed(path)]
    return "I" + " of ".join(names)[1:]
