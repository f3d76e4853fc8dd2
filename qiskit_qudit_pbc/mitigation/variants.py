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
from qiskit.circuit import CircuitInstruction

from ..algebra.matrices import ComplexArray
from .native_gates import (
    PAULIS,
    GatePaulis,
    X,
    euler_basis,
    gate_paulis,
    one_qubit_gates,
    pulse_count,
)
from .structure import ChipStep, Structure, is_measurement, is_reset

_GOLDEN = (5**0.5 - 1) / 2  # steps of this size spread evenly over [0, 1), however many they are
# Two-qubit Paulis as 4·first + second: II, XZ, YX and ZY, and one from each of their cosets.
_SUBGROUP, _COSETS = (0, 6, 13, 11), (0, 1, 2, 3)
# Rows of a Hadamard matrix, each even in every set of four. As the signs of the rotations before
# measurements, they cancel what each does coherently, and what any two do together.
_SIGNS = np.array([[(-1) ** (k & n).bit_count() for n in range(16)] for k in range(16) if k % 4])


@dataclass(eq=False)
class _Run:
    """The one-qubit gates on a qubit between two other instructions."""

    qubit: int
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


class VariantBuilder:
    """Makes the variants of one circuit. With a `variant_obstacle`, only the circuit itself."""

    def __init__(self, structure: Structure) -> None:
        self.structure, circuit = structure, structure.circuit
        self._basis = euler_basis(structure.target, circuit.count_ops())
        self._empty = [_Run(qubit) for qubit in range(circuit.num_qubits)]
        self._known: dict[tuple[_Run, int, int, float, bool], tuple[list[ChipStep], int]] = {}
        # Each instruction that is no one-qubit gate, with the runs before it.
        self._steps: list[tuple[ChipStep, list[_Run], GatePaulis | None]] = []
        runs: dict[int, _Run] = {}
        for item in circuit.data:
            width = len(item.qubits) if item.is_standard_gate() else 0
            if width == 1:
                qubit = structure.index[item.qubits[0]]
                run = runs.get(qubit) or runs.setdefault(qubit, _Run(qubit))
                run.gates.append(item)
                run.matrix = item.matrix @ run.matrix
            else:
                step = structure.step([item])
                before = [runs.pop(qubit, self._empty[qubit]) for qubit in step.qubits]
                self._steps.append((step, before, gate_paulis(item.matrix) if width == 2 else None))
        self._last = runs

    def build(
        self, factor: float, count: int, twirl: bool, rng: np.random.Generator
    ) -> Iterator[list[ChipStep]]:
        """`count` variants whose noise is `factor` times the circuit's.

        Among 16 variants, each gate gets each of the 16 twirls once. So a coherent error cancels
        at first order exactly, and not only on average. Each set of four in a row is nearly as
        even, in its twirls and its folds, so that those sets show what variance is left.
        """
        shape = len(self._steps), math.ceil(factor) + 1, 4
        members = rng.permuted(np.broadcast_to(_SUBGROUP, shape), axis=2)
        cosets = rng.permuted(np.broadcast_to(_COSETS, shape), axis=2)
        spread, sets = _GOLDEN * np.arange(len(self._steps)) + rng.random(), -(-count // 4)
        flips = rng.choice([-1, 1], len(self._steps))
        for number in range(count):
            signs = iter((np.resize(_SIGNS[:, number % 16], len(flips)) * flips).tolist())
            coset, member = divmod(number, 4)
            draws = members[..., member] ^ cosets[..., coset]
            thresholds = (spread + (member + coset / sets) / min(count, 4)) % 1
            yield self._variant(factor, twirl, draws.tolist(), thresholds.tolist(), signs)

    def _variant(
        self,
        factor: float,
        twirl: bool,
        draws: list[list[int]],
        thresholds: list[float],
        signs: Iterator[int],
    ) -> list[ChipStep]:
        result: list[ChipStep] = []
        final: list[ChipStep] = []  # some providers take no gate after a measurement
        waiting: dict[int, int] = {}  # the Pauli that follows each qubit's last two-qubit gate
        owed: dict[int, float] = {}  # the pulses that it lacks, for the factor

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

        for (step, runs, paulis), own, threshold in zip(
            self._steps, draws, thresholds, strict=True
        ):
            if paulis:
                for copy in range(1 + 2 * int((factor - 1) / 2 + threshold)):
                    before, after = paulis.twirls[own[copy] % len(paulis.twirls) if twirl else 0]
                    flips = paulis.inverting if copy % 2 and paulis.inverting else (0, 0)
                    for k, run in enumerate(runs):
                        add(self._empty[run.qubit] if copy else run, before[k] ^ flips[k], copy > 0)
                        waiting[run.qubit] = after[k] ^ flips[k]
                    result.append(step)
                continue
            tilt, repeats = 0.0, 1
            if step.is_mid_circuit:
                repeats = int(factor + threshold)
                chance = min((factor - 1) * self.structure.fed_forward_error(step.items[0]), 0.5)
                tilt = 2 * math.asin(math.sqrt(chance)) * next(signs) if chance else 0.0
            for run in runs:
                add(run, 0, tilt=tilt)
            is_final = is_measurement(step.items[0]) and not step.is_mid_circuit
            (final if is_final else result).extend([step] * repeats)
        for qubit in sorted({*waiting, *self._last}):
            add(self._last.get(qubit, self._empty[qubit]), 0)
        return result + final

    def _gates(
        self, run: _Run, before: int, after: int, tilt: float, inverse: bool
    ) -> tuple[list[ChipStep], int]:
        """A run between two Paulis and then rx(tilt), or the inverse of that; and its pulses."""
        key = run, before, after, tilt, inverse
        if key not in self._known:
            gates = run.gates
            if before or after or tilt or inverse:
                assert self._basis is not None
                rotation = math.cos(tilt / 2) * PAULIS[0] - 1j * math.sin(tilt / 2) * PAULIS[X]
                matrix = rotation @ PAULIS[after] @ run.matrix @ PAULIS[before]
                qubit = self.structure.circuit.qubits[run.qubit]
                gates = one_qubit_gates(matrix.conj().T if inverse else matrix, self._basis, qubit)
            self._known[key] = [self.structure.step(gates)] if gates else [], pulse_count(gates)
        return self._known[key]


def _is_gate(item: CircuitInstruction) -> bool:
    passive = item.name in ("barrier", "delay") or item.is_control_flow()
    return not (passive or is_measurement(item) or is_reset(item))
