"""*Variants* of a routed circuit: it does the same, with its gates twirled and its noise amplified.

Extrapolation is only as good as the claim that all the noise grew by the same factor. So every
kind of instruction is repeated, and the waiting between them grows with it:

- a two-qubit gate G becomes G G† G, which is called *folding*;
- so does a run of one-qubit gates, until each qubit has the right number of pulses;
- a measurement or a reset that something waits for is done again;
- before a reading that is fed forward, a small rotation adds to the chance of a wrong bit.

For a factor that is not an odd integer, each gate is folded in a share of the variants. A variant
is never optimised afterwards.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from qiskit.circuit import CircuitInstruction, Qubit

from ..algebra.matrices import ComplexArray
from .native_gates import PAULIS, euler_basis, gate_paulis, one_qubit_gates, pulse_count
from .structure import Structure, is_measurement, is_reset

_GOLDEN = (5**0.5 - 1) / 2  # steps of this size spread evenly over [0, 1), however many they are
_Gates = tuple[list[CircuitInstruction], int]  # one-qubit gates, and their pulses


@dataclass(eq=False)
class _Run:
    """The one-qubit gates on a qubit between two other instructions."""

    qubit: Qubit
    gates: list[CircuitInstruction] = field(default_factory=list)
    matrix: ComplexArray = field(default_factory=lambda: PAULIS[0])


def variant_obstacle(structure: Structure) -> str | None:
    """Why a circuit cannot be twirled and folded on its device, if so."""
    if euler_basis(structure.target, ()) is None:
        return "its one-qubit gates do not make every rotation"
    for item in filter(_is_gate, structure.circuit.data):
        width = len(item.qubits) if item.is_standard_gate() else 0
        if width != 1 and not (width == 2 and gate_paulis(item.matrix).inverting):
            return f"its gate {item.name} cannot be twirled and inverted with Paulis"
    return None


class Variants:
    """Makes the variants of one circuit. With a `variant_obstacle`, only the circuit itself."""

    def __init__(self, structure: Structure) -> None:
        self.structure, circuit = structure, structure.circuit
        self._basis = euler_basis(structure.target, circuit.count_ops())
        self._empty = {qubit: _Run(qubit) for qubit in circuit.qubits}
        self._known: dict[tuple[_Run, int, int, float, bool], _Gates] = {}
        # Each instruction that is no one-qubit gate, with the runs before it.
        self._steps: list[tuple[CircuitInstruction | None, list[_Run]]] = []
        runs: dict[Qubit, _Run] = {}
        for item in circuit.data:
            if len(item.qubits) == 1 and item.is_standard_gate():
                run = runs.get(qubit := item.qubits[0]) or runs.setdefault(qubit, _Run(qubit))
                run.gates.append(item)
                run.matrix = item.matrix @ run.matrix
            else:
                self._steps.append((item, [runs.pop(q, self._empty[q]) for q in item.qubits]))
        self._steps.append((None, list(runs.values())))
        self._paulis = {
            index: gate_paulis(item.matrix)
            for index, (item, _) in enumerate(self._steps)
            if item is not None and len(item.qubits) == 2 and item.is_standard_gate()
        }

    def build(
        self, factor: float, count: int, twirl: bool, rng: np.random.Generator
    ) -> Iterator[list[CircuitInstruction]]:
        """The instructions of `count` variants whose noise is `factor` times the circuit's.

        Among 16 variants, each gate gets each of the 16 twirls once. So a coherent error cancels
        at first order exactly, and not only on average.
        """
        if factor == 1 and not twirl:
            yield from [list(self.structure.circuit.data)] * count
            return
        shape = len(self._steps), math.ceil(factor) + 1, 16
        draws = rng.permuted(np.broadcast_to(np.arange(16, dtype=np.int8), shape), axis=2)
        for number in range(count):
            spread = (_GOLDEN * np.arange(len(self._steps)) + (number + 0.5) / count) % 1
            yield self._variant(factor, twirl, draws[..., number % 16].tolist(), spread.tolist())

    def _variant(
        self, factor: float, twirl: bool, draws: list[list[int]], spread: list[float]
    ) -> list[CircuitInstruction]:
        result: list[CircuitInstruction] = []
        waiting: dict[Qubit, int] = {}  # the Pauli that follows each qubit's last two-qubit gate
        owed: dict[Qubit, float] = {}  # the pulses that it lacks, for the factor

        def add(run: _Run, pauli: int, is_copy: bool = False, tilt: float = 0) -> None:
            before = waiting.pop(run.qubit, 0)
            if not (run.gates or before or pauli or tilt):
                return
            gates, pulses = self._gates(run, before, pauli, tilt, False)
            result.extend(gates)
            due = owed.get(run.qubit, 0) + (-pulses if is_copy else (factor - 1) * pulses)
            while not is_copy and 0 < pulses <= due:
                inverse, more = self._gates(run, before, pauli, tilt, True)
                result.extend(inverse + gates)
                due -= pulses + more
            owed[run.qubit] = due

        for index, (item, runs) in enumerate(self._steps):
            if item is not None and (paulis := self._paulis.get(index)):
                for copy in range(1 + 2 * int((factor - 1) / 2 + spread[index])):
                    twirls = paulis.twirls
                    before, after = twirls[draws[index][copy] % len(twirls) if twirl else 0]
                    flips = paulis.inverting if copy % 2 and paulis.inverting else (0, 0)
                    for run, first, last, flip in zip(runs, before, after, flips, strict=True):
                        add(self._empty[run.qubit] if copy else run, first ^ flip, copy > 0)
                        waiting[run.qubit] = last ^ flip
                    result.append(item)
                continue
            tilt, repeats = 0.0, 1
            if item is not None and (is_reset(item) or self.structure.is_awaited(item)):
                repeats = int(factor + spread[index])
                chance = min((factor - 1) * self.structure.fed_forward_error(item), 0.5)
                tilt = 2 * math.asin(math.sqrt(chance)) * (-1) ** draws[index][0]
            for run in runs:
                add(run, 0, tilt=tilt)
            result.extend(() if item is None else [item] * repeats)
        for qubit in list(waiting):
            add(self._empty[qubit], 0)
        return result

    def _gates(self, run: _Run, before: int, after: int, tilt: float, inverse: bool) -> _Gates:
        """A run between two Paulis and then rx(tilt), or the inverse of all that."""
        key = run, before, after, tilt, inverse
        if key not in self._known:
            gates = run.gates
            if before or after or tilt or inverse:
                assert self._basis is not None
                rotation = math.cos(tilt / 2) * PAULIS[0] - 1j * math.sin(tilt / 2) * PAULIS[1]
                matrix = rotation @ PAULIS[after] @ run.matrix @ PAULIS[before]
                matrix = matrix.conj().T if inverse else matrix
                gates = one_qubit_gates(matrix, self._basis, run.qubit)
            self._known[key] = gates, pulse_count(gates)
        return self._known[key]


def _is_gate(item: CircuitInstruction) -> bool:
    passive = item.name in ("barrier", "delay") or item.is_control_flow()
    return not (passive or is_measurement(item) or is_reset(item))
