"""Dynamical decoupling: X pulses at a quarter and three quarters of the time that a qubit waits.

The waits are those of a schedule in which everything starts as soon as it can. Qiskit's own
passes cannot schedule a circuit with feed-forward.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, Delay
from qiskit.circuit.classical import expr
from qiskit.circuit.library import XGate

from ..backends.description import Device
from ..backends.isa import coherence_times
from .structure import ChipStep, Structure, waits_in

_WORTH = 2  # a wait is decoupled if its own error is this many times that of the pulses


def decoupling_obstacle(device: Device) -> str | None:
    """Why a device's circuits cannot be decoupled, if so."""
    target = device.target
    if target is None or not device.delays or "x" not in target:
        return "it takes no delay and X pulse as they are written"
    timed = any(getattr(properties, "duration", None) for properties in target["x"].values())
    return None if timed and target.dt else "it does not state its gates' durations"


class Decoupler:
    """Decouples the variants of one circuit.

    With `stretch`, the device works out how long a mid-circuit measurement makes the others wait.
    """

    def __init__(self, structure: Structure, stretch: bool) -> None:
        self._structure, self._stretch = structure, stretch and structure.is_dynamic
        target = structure.target
        self._tick = math.lcm(target.granularity, target.pulse_alignment, target.acquire_alignment)
        self._pulses = [CircuitInstruction(XGate(), (qubit,)) for qubit in structure.circuit.qubits]
        self._shortest = cache(self._shortest_wait)

    def decoupled(self, steps: Sequence[ChipStep], factor: float) -> QuantumCircuit:
        """A variant with its pulses. Their number grows with its noise factor, as the waits do."""
        steps = self._in_layers(steps) if self._structure.is_dynamic else steps
        items: list[CircuitInstruction] = []
        waits, stretches, owed = waits_in(steps), dict[int, Any](), 0.5
        for place, step in enumerate(steps):
            for qubit, seconds, is_bounded in waits.get(place, ()):
                if seconds < factor * self._shortest(qubit):
                    continue
                pairs, owed = divmod(owed + factor, 1)
                pulse = self._pulses[qubit]
                if self._stretch and is_bounded:  # IBM takes one stretch between two barriers
                    own = stretches.setdefault(place, expr.Stretch.new(f"wait_{place}"))
                    short, long = Delay(own), Delay(expr.mul(own, 2))
                else:
                    free = seconds - 2 * pairs * self._structure.stated(pulse, "duration")
                    ticks = int(max(free, 0) / (4 * pairs * self._tick * self._structure.target.dt))
                    if not ticks:
                        continue
                    short, long = Delay(self._tick * ticks), Delay(2 * self._tick * ticks)
                ends, middle = (CircuitInstruction(own, pulse.qubits) for own in (short, long))
                items += [ends, *[pulse, middle] * (2 * int(pairs) - 1), pulse, ends]
            items += step.items
        circuit = self._structure.with_instructions(items)
        for own in stretches.values():
            circuit.add_stretch(own)
        return circuit

    def _in_layers(self, steps: Sequence[ChipStep]) -> list[ChipStep]:
        """The same, with the mid-circuit measurements and resets in few layers between barriers."""
        layers = defaultdict[int, list[ChipStep]](list)  # the odd ones are those layers
        levels: dict[int, int] = {}
        for step in steps:
            level = max([levels.get(wire, 0) for wire in step.wires])
            level += level % 2 != step.is_mid_circuit
            layers[level].append(step)
            levels.update(dict.fromkeys(step.wires, level))
        # A barrier must not wait for a final measurement: that wait would not grow with the noise.
        backward: list[ChipStep] = []
        needed: set[int] = set()
        for level in sorted(layers, reverse=True):
            own = {qubit for step in layers[level] if not step.is_barrier for qubit in step.qubits}
            if backward and (held := sorted(needed | own if level % 2 else needed)):
                qubits = [self._structure.circuit.qubits[qubit] for qubit in held]
                barrier = CircuitInstruction(Barrier(len(held)), qubits)
                backward.append(self._structure.step([barrier]))
            backward += reversed(layers[level])
            needed |= own
        return backward[::-1]

    def _shortest_wait(self, qubit: int) -> float:
        """In which two pulses fit, and add much less error than the qubit's dephasing does."""
        pulse, (_, t2) = self._pulses[qubit], coherence_times(self._structure.target, qubit)
        seconds, error = (self._structure.stated(pulse, name) for name in ("duration", "error"))
        # A wait t has the error t / 3·T2. If T2 is not known, any wait that fits is decoupled.
        worthwhile = 3 * t2 * _WORTH * 2 * error if t2 < math.inf else 0
        return max(2 * seconds, worthwhile) if seconds else math.inf
