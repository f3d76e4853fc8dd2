"""Dynamical decoupling: X pulses at a quarter and three quarters of the time that a qubit waits.

The waits are those of a schedule in which everything starts as late as it can, as at IBM. Qiskit's
own passes cannot schedule a circuit with feed-forward.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Qubit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import XGate

from ..backends.description import Device
from .structure import Structure, is_reset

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
        self._target: Any = structure.target
        self._durations: dict[tuple[str, tuple[Qubit, ...]], float] = {}
        steps = (self._target.granularity, self._target.pulse_alignment)
        self._step = math.lcm(*steps, self._target.acquire_alignment)

    def decoupled(self, items: Sequence[CircuitInstruction], factor: float) -> QuantumCircuit:
        """A variant with its pulses. Their number grows with its noise factor, as the waits do."""
        items = self._in_layers(items) if self._structure.is_dynamic else items
        circuit, waits, owed = self._structure.with_instructions(()), self._waits(items), 0.5
        for place, item in enumerate(items):
            circuit._append(item)
            stretch = None  # a device takes only one between two barriers, for all the qubits
            for qubit, seconds, is_bounded in waits.get(place, ()):
                if not self._is_worth(qubit, seconds / factor):
                    continue
                pairs, owed = divmod(owed + factor, 1)
                if self._stretch and is_bounded:
                    if stretch is None:
                        stretch = circuit.add_stretch(f"wait_{place}")
                    short, long = Delay(stretch), Delay(expr.mul(stretch, 2))
                else:
                    free = max(seconds - 2 * pairs * self._duration(_pulse(qubit)), 0)
                    ticks = self._step * int(free / (4 * pairs * self._step * self._target.dt))
                    short, long = (Delay(ticks), Delay(2 * ticks)) if ticks else (None, None)
                delays = [short, *[long] * (2 * int(pairs) - 1), short]
                for number, delay in enumerate(delays):
                    if number:
                        circuit._append(_pulse(qubit))
                    if delay is not None:
                        circuit._append(CircuitInstruction(delay, (qubit,)))
        return circuit

    def _waits(
        self, items: Sequence[CircuitInstruction]
    ) -> dict[int, list[tuple[Qubit, float, bool]]]:
        """After each place: the qubits that wait, how long, and whether between two barriers.

        A qubit that has not been used yet, or will not be again, needs no protection.
        """
        waits, unused = defaultdict(list), defaultdict[Qubit, list[Any]](list)
        started: dict[Any, float] = {}  # each wire's next instruction, counted back from the end
        following: dict[Qubit, bool] = {}  # whether that is a barrier; only if a use comes later
        for place in reversed(range(len(items))):
            item = items[place]
            wires, is_barrier = (*item.qubits, *item.clbits), item.name == "barrier"
            end = max([started.get(wire, 0.0) for wire in wires])
            for qubit in item.qubits:
                if qubit in following and end > started[qubit]:
                    wait = qubit, end - started[qubit], is_barrier and following[qubit]
                    unused[qubit].append((place, wait))
                if not is_barrier:
                    for own, wait in unused.pop(qubit, ()):
                        waits[own].append(wait)
                if qubit in following or not is_barrier:
                    following[qubit] = is_barrier
            start = end + self._duration(item)
            for wire in wires:
                started[wire] = start
        return waits

    def _in_layers(self, items: Sequence[CircuitInstruction]) -> list[CircuitInstruction]:
        """The same, with the mid-circuit measurements and resets in few layers between barriers."""
        layers = defaultdict[int, list[CircuitInstruction]](list)  # the odd ones are those layers
        levels: dict[Any, int] = {}
        for item in items:
            wires = (*item.qubits, *item.clbits)
            level = max([levels.get(wire, 0) for wire in wires])
            level += level % 2 != (is_reset(item) or self._structure.is_awaited(item))
            layers[level].append(item)
            levels.update(dict.fromkeys(wires, level))
        used = {qubit for item in items if item.name != "barrier" for qubit in item.qubits}
        barrier = CircuitInstruction(
            Barrier(len(used)), sorted(used, key=self._structure.index.__getitem__)
        )
        return [item for level in sorted(layers) for item in (barrier, *layers[level])][1:]

    def _is_worth(self, qubit: Qubit, seconds: float) -> bool:
        """Whether two pulses fit in a wait, and add much less error than the qubit's dephasing."""
        known, pulse = self._target.qubit_properties, _pulse(qubit)
        if not 0 < 2 * self._duration(pulse) <= seconds:
            return False
        t2 = getattr(known[self._structure.index[qubit]], "t2", None) if known else None
        return not t2 or seconds / (3 * t2) >= _WORTH * 2 * self._structure.stated(pulse, "error")

    def _duration(self, item: CircuitInstruction) -> float:
        if (key := (item.name, item.qubits)) not in self._durations:
            self._durations[key] = self._structure.stated(item, "duration")
        return self._durations[key]


@lru_cache(maxsize=1024)
def _pulse(qubit: Qubit) -> CircuitInstruction:
    return CircuitInstruction(XGate(), (qubit,))
