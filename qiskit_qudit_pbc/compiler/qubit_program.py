"""A list of qubit instructions that is cheap to build and count, and its `QuantumCircuit`."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    IfElseOp,
    Measure,
    QuantumCircuit,
    QuantumRegister,
    Reset,
)
from qiskit.circuit.library import CXGate, RZGate, RZZGate, UGate

from ..synthesis import Template
from ..synthesis.merging import OneQubitRuns

_NEGLIGIBLE = 1e-12
_FLIP = Template((("u", (0,), (math.pi, 0.0, math.pi)),))
PLACEHOLDER_REGISTER = "shot"


class QubitProgram:
    """Instructions on qubits, with each run of one-qubit gates merged into one gate.

    Reading k goes to the register `m<k>`. Global phases are not kept. `cx_count` counts all
    two-qubit gates, and `approximation_error` adds up the errors of the blocks that are not exact.
    """

    def __init__(self, num_qubits: int) -> None:
        self.num_qubits = num_qubits
        self.cx_count = self.conditionals = self.resets = 0
        self.approximation_error = 0.0
        self._register_sizes: dict[int, int] = {}
        self._instructions: list[tuple[str, tuple[int, ...], Any]] = []
        self._runs = OneQubitRuns()
        self._moved: set[int] = set()  # qubits that may have left |0⟩

    def apply(self, template: Template, qubits: Sequence[int]) -> None:
        """Add a template's gates on `qubits`."""
        for name, places, params in template.gates:
            qubit = qubits[places[0]]
            if name == "cx":
                self.cx(qubit, qubits[places[1]])
            elif name == "rzz":
                self._rzz(qubit, qubits[places[1]], params[0])
            else:
                self._runs.add(qubit, params)

    def cx(self, control: int, target: int) -> None:
        self._add("cx", (control, target))
        self._moved.add(target)
        self.cx_count += 1

    def rotate(self, angles: dict[int, float]) -> None:
        """Z rotations by {qubit: angle}."""
        for qubit, angle in angles.items():
            if angle:
                self._runs.add(qubit, (angle,))

    def barrier(self, qubits: Sequence[int]) -> None:
        self._add("barrier", tuple(qubits))

    def reset(self, qubits: Sequence[int]) -> None:
        for qubit in qubits:
            self._runs.waiting.pop(qubit, None)
            self._add("reset", (qubit,))
            self.resets += 1

    def measure(self, readings: Sequence[tuple[int, Sequence[int]]]) -> None:
        """Measure each (reading, qubits), with no gate between the measurements."""
        for _, qubits in readings:
            for qubit in qubits:
                self._settle(qubit)
        for reading, qubits in readings:
            self._register_sizes[reading] = len(qubits)
            for bit, qubit in enumerate(qubits):
                self._add("measure", (qubit,), (reading, bit))

    def rotate_if(
        self, reading: int, bit: int | None, value: int, angles: dict[int, float]
    ) -> None:
        """Z rotations by {qubit: angle} if a bit of a reading, or all of it, equals `value`."""
        for qubit in angles:
            self._settle(qubit)
        # On |0⟩ a rotation is only a phase, and Aer fails on a qubit that only blocks touch.
        moved = [qubit for qubit in angles if qubit in self._moved]
        angles = {qubit: math.remainder(angles[qubit], math.tau) for qubit in moved}
        angles = {qubit: angle for qubit, angle in angles.items() if abs(angle) > _NEGLIGIBLE}
        if angles:
            self._add("if", tuple(angles), (reading, bit, value, tuple(angles.values())))
            self.conditionals += 1

    @property
    def num_readings(self) -> int:
        return len(self._register_sizes)

    @property
    def num_measurements(self) -> int:
        """The measurements of single qubits."""
        return sum(self._register_sizes.values())

    @property
    def tests_registers(self) -> bool:
        """Whether some condition is on a whole register, not on one bit."""
        return any(name == "if" and data[1] is None for name, _, data in self._instructions)

    @property
    def measures_mid_circuit(self) -> bool:
        """Whether anything follows a measurement, be it only a second one of the same qubit."""
        names = [name for name, _, _ in self._instructions]
        tail = self._instructions[names.index("measure") :] if self.num_readings else []
        return len({qubits for name, qubits, _ in tail if name == "measure"}) < len(tail)

    def counts_only(self) -> QubitProgram:
        """A copy without the instructions."""
        counts = copy.copy(self)
        counts._instructions = []
        return counts

    def to_circuit(self) -> QuantumCircuit:
        """The circuit. One with nothing to measure gets one idle qubit, so that shots can run."""
        if not self.num_readings:
            circuit = QuantumCircuit(QuantumRegister(1, "q"))
            circuit.add_register(ClassicalRegister(1, PLACEHOLDER_REGISTER))
            circuit.measure(0, 0)
            return circuit
        registers = [
            ClassicalRegister(size, f"m{k}") for k, size in sorted(self._register_sizes.items())
        ]
        circuit = QuantumCircuit(QuantumRegister(self.num_qubits, "q"), *registers)
        wires, fixed = list(circuit.qubits), {"cx": CXGate(), "reset": Reset()}
        for name, places, data in self._instructions:
            qubits, clbits = [wires[place] for place in places], []
            if name == "u":
                operation = UGate(*data)
            elif name == "rz":
                operation = RZGate(*data)
            elif name == "rzz":
                operation = RZZGate(data)
            elif name == "barrier":
                operation = Barrier(len(qubits))
            elif name == "measure":
                operation, clbits = Measure(), [registers[data[0]][data[1]]]
            elif name == "if":
                operation = _block(qubits, registers[data[0]], *data[1:])
                clbits = operation.blocks[0].clbits
            else:
                operation = fixed[name]
            circuit._append(CircuitInstruction(operation, qubits, clbits))
        return circuit

    def _rzz(self, first: int, second: int, angle: float) -> None:
        """exp(−i·angle·ZZ/2), by an angle from 0 to π/2, which is all that devices take."""
        half_turns = round(angle / math.pi)
        angle -= math.pi * half_turns
        if half_turns % 2:
            self.rotate({first: math.pi, second: math.pi})
        if abs(angle) > _NEGLIGIBLE:
            flip = _FLIP if angle < 0 else Template()
            self.apply(flip, [first])
            self._add("rzz", (first, second), min(abs(angle), math.pi / 2))
            self.apply(flip, [first])
            self.cx_count += 1

    def _add(self, name: str, qubits: tuple[int, ...], data: Any = None) -> None:
        for qubit in qubits:
            self._settle(qubit)
        self._instructions.append((name, qubits, data))

    def _settle(self, qubit: int) -> None:
        if qubit in self._runs.waiting and (gate := self._runs.take(qubit)) is not None:
            self._instructions.append(gate)
            if gate[0] == "u":
                self._moved.add(qubit)


def _block(
    qubits: list[Any],
    register: ClassicalRegister,
    bit: int | None,
    value: int,
    angles: tuple[float, ...],
) -> IfElseOp:
    body = QuantumCircuit(qubits, register if bit is None else [register[bit]])
    for qubit, angle in zip(qubits, angles, strict=True):
        body.rz(angle, qubit)
    return IfElseOp((register if bit is None else register[bit], value), body)
