"""A routed circuit as mitigation sees it: its steps, and what waits for each measurement."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Qubit
from qiskit.transpiler import Target

from ..backends.isa import coherence_times


class ChipStep(NamedTuple):
    """One instruction, or a run of one-qubit gates. Qiskit's own objects are slow to take apart."""

    items: Sequence[CircuitInstruction]
    qubits: tuple[int, ...]
    wires: tuple[int, ...]  # the qubits, and classical bit k as −1 − k
    seconds: float
    error: float  # its stated chance of an error, if it is one that is amplified
    is_barrier: bool = False
    is_mid_circuit: bool = False  # a reset, or a measurement that something waits for


def is_measurement(item: CircuitInstruction) -> bool:
    """Also true of IBM's `measure_2`."""
    return bool(item.name.startswith("measure"))


def is_reset(item: CircuitInstruction) -> bool:
    """Also true of IBM's `reset_2`."""
    return bool(item.name.startswith("reset"))


class Structure:
    """A circuit in a device's gates, in which each classical bit is written once."""

    def __init__(self, circuit: QuantumCircuit, target: Target | None) -> None:
        self.circuit = circuit
        self.target: Any = target
        self._properties: dict[tuple[str, tuple[Qubit, ...]], Any] = {}
        self.index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
        self._bits = {bit: -1 - number for number, bit in enumerate(circuit.clbits)}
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

    def step(self, items: Sequence[CircuitInstruction]) -> ChipStep:
        """Of instructions that are all on the same qubits."""
        first = items[0]
        qubits = tuple(self.index[qubit] for qubit in first.qubits)
        wires = (*qubits, *(self._bits[bit] for bit in first.clbits))
        seconds = sum(self.stated(item, "duration") for item in items)
        is_awaited = is_measurement(first) and first.clbits[0] in self._awaited
        is_barrier = first.name == "barrier"
        is_final = is_measurement(first) and first.clbits[0] not in self.fed_forward
        error = 0 if is_final else sum(self.stated(item, "error") for item in items)
        return ChipStep(
            items, qubits, wires, seconds, error, is_barrier, is_awaited or is_reset(first)
        )

    @property
    def has_error_rates(self) -> bool:
        """Whether the target states the error of any of the circuit's gates on two qubits."""
        return any(self.stated(own, "error") for own in self.circuit.data if len(own.qubits) == 2)

    def expected_errors(self, steps: Sequence[ChipStep]) -> float:
        """The mean number of errors in a shot before its read-out, by the target's figures."""
        waiting = defaultdict[int, float](float)
        for qubit, seconds, _ in chain.from_iterable(waits_in(steps).values()):
            waiting[qubit] += seconds
        total = sum(step.error for step in steps)
        for qubit, seconds in waiting.items():
            t1, t2 = coherence_times(self.target, qubit)
            total += seconds / (6 * t1) + seconds / (3 * t2)
        return total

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
        if (key := (item.name, item.qubits)) not in self._properties:
            known = self.target is not None and item.name in self.target
            qubits = tuple(self.index[qubit] for qubit in item.qubits)
            self._properties[key] = self.target[item.name].get(qubits) if known else None
        return getattr(self._properties[key], name, None) or 0

    def with_instructions(self, items: Iterable[CircuitInstruction]) -> QuantumCircuit:
        """A circuit with the same bits, layout and metadata."""
        circuit = self.circuit.copy_empty_like()
        for item in items:
            circuit._append(item)  # Qiskit's documented way to skip the checks of `append`
        return circuit


def waits_in(steps: Sequence[ChipStep]) -> dict[int, list[tuple[int, float, bool]]]:
    """Before each step: the qubits that wait, for how long, and whether between two barriers.

    A qubit that has not been used yet, or will not be again, needs no protection.
    """
    waits, unconfirmed = defaultdict(list), defaultdict[int, list[Any]](list)
    free_at: dict[int, float] = {}
    after_barrier: dict[int, bool] = {}  # for each qubit that has been used
    for place, (_, qubits, wires, seconds, _, is_barrier, _) in enumerate(steps):
        start = max([free_at.get(wire, 0.0) for wire in wires])
        for qubit in qubits:
            if qubit in after_barrier and start > free_at[qubit]:
                wait = qubit, start - free_at[qubit], is_barrier and after_barrier[qubit]
                unconfirmed[qubit].append((place, wait))
            if not is_barrier:
                for own, wait in unconfirmed.pop(qubit, ()):
                    waits[own].append(wait)
            if qubit in after_barrier or not is_barrier:
                after_barrier[qubit] = is_barrier
        for wire in wires:
            free_at[wire] = start + seconds
    return waits
