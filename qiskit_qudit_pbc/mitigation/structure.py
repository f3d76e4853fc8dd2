"""The measurements of a routed circuit: which qubit gives each bit, and what waits for it."""

from __future__ import annotations

from collections.abc import Iterable

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Qubit
from qiskit.transpiler import Target


def is_measurement(item: CircuitInstruction) -> bool:
    """Also true of IBM's `measure_2`."""
    return bool(item.name.startswith("measure"))


def is_reset(item: CircuitInstruction) -> bool:
    """Also true of IBM's `reset_2`."""
    return bool(item.name.startswith("reset"))


class Structure:
    """A circuit in a device's gates, in which each classical bit is written once."""

    def __init__(self, circuit: QuantumCircuit, target: Target | None) -> None:
        self.circuit, self.target = circuit, target
        self.index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
        self.measurements: dict[Clbit, CircuitInstruction] = {}
        self.fed_forward: set[Clbit] = set()
        self._awaited: set[Clbit] = set()
        busy: set[Qubit] = set()
        for item in reversed(circuit.data):
            if is_measurement(item):
                self.measurements[bit := item.clbits[0]] = item
                if item.qubits[0] in busy or bit in self.fed_forward:
                    self._awaited.add(bit)
            elif item.name != "barrier":
                busy.update(item.qubits)
                self.fed_forward.update(item.clbits)

    @property
    def is_dynamic(self) -> bool:
        """Whether anything waits for a measurement."""
        return bool(self._awaited)

    def is_awaited(self, item: CircuitInstruction) -> bool:
        """Whether it is a measurement in the middle of the circuit."""
        return is_measurement(item) and item.clbits[0] in self._awaited

    def qubit_of(self, bit: Clbit) -> int | None:
        """The qubit that is measured into a bit, if one is."""
        item = self.measurements.get(bit)
        return None if item is None else self.index[item.qubits[0]]

    def fed_forward_error(self, item: CircuitInstruction) -> float:
        """The target's error rate for a measurement whose bit is tested later. Otherwise 0."""
        is_tested = is_measurement(item) and item.clbits[0] in self.fed_forward
        return self.stated(item, "error") if is_tested else 0

    def stated(self, item: CircuitInstruction, name: str) -> float:
        """An instruction's "error" or "duration", or 0 if the target states none."""
        if self.target is None or item.name not in self.target:
            return 0
        properties = self.target[item.name].get(tuple(self.index[q] for q in item.qubits))
        return getattr(properties, name, None) or 0

    def with_instructions(self, items: Iterable[CircuitInstruction]) -> QuantumCircuit:
        """A circuit with the same bits, layout and metadata."""
        circuit = self.circuit.copy_empty_like()
        for item in items:
            circuit._append(item)  # Qiskit's documented way to skip the checks of `append`
        return circuit
