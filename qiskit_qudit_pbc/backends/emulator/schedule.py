"""A transpiled circuit as channels and measurements, with the decoherence of waiting qubits.

Each instruction starts as soon as its qubits and bits are free. A qubit relaxes over every gap
between two of its instructions. A `delay` or a barrier only makes such a gap longer, so a circuit
that is already scheduled keeps its timing, and no time is counted twice.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

from ...encoding.conditions import BitTest, read_condition
from ..isa import delay_seconds
from .noise import ChipChannel, ChipNoise

_TIME_DIGITS = 12  # gaps are rounded to picoseconds, so that equal ones share a channel


class NoisyMeasurement(NamedTuple):
    qubit: int
    bit: int
    errors: tuple[float, float]  # the chances of a wrong bit, if the qubit is 0 and if it is 1


class Conditional(NamedTuple):
    test: BitTest
    branches: list[list[Any]]  # the steps if the test holds, and those if it does not


NoisyStep = ChipChannel | NoisyMeasurement | Conditional


class NoisySchedule(NamedTuple):
    qubits: list[int]  # those that are used
    steps: list[NoisyStep]
    final: list[NoisyMeasurement]  # those that nothing waits for, taken out of the steps


def schedule(qc: QuantumCircuit, noise: ChipNoise) -> NoisySchedule:
    """The steps of a circuit on the chip's own qubits."""
    clock = _Clock(noise)
    steps = clock.steps(qc, range(qc.num_qubits), range(qc.num_clbits))
    body, final, later_qubits, later_bits = [], [], set[int](), set[int]()
    for step in reversed(steps):
        if isinstance(step, ChipChannel):
            later_qubits.update(step.qubits)
        elif isinstance(step, Conditional):
            later_qubits.update(clock.idle_since)
        else:
            is_final = step.qubit not in later_qubits and step.bit not in later_bits
            later_qubits.add(step.qubit)
            later_bits.add(step.bit)
            if is_final:
                final.append(step)
                continue
        body.append(step)
    return NoisySchedule(sorted(clock.idle_since), body[::-1], final)


@dataclass
class _Clock:
    """Times in seconds. A qubit is not in `idle_since` before its first instruction."""

    noise: ChipNoise
    free_at: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))
    idle_since: dict[int, float] = field(default_factory=dict)
    measured_at: dict[int, float] = field(default_factory=dict)  # for each classical bit

    def steps(
        self, qc: QuantumCircuit, qubits: Iterable[int], bits: Iterable[int]
    ) -> list[NoisyStep]:
        """The steps of a circuit or a branch, whose wires have these numbers."""
        number = dict(zip([*qc.qubits, *qc.clbits], [*qubits, *bits], strict=True))
        noise, free_at, steps = self.noise, self.free_at, list[NoisyStep]()
        for item in qc.data:
            name, on = item.name, tuple([number[qubit] for qubit in item.qubits])
            start = max([free_at[qubit] for qubit in on], default=0.0)
            if name == "barrier":
                free_at.update(dict.fromkeys(on, start))
            elif name == "delay":
                free_at[on[0]] += delay_seconds(item.operation, noise.target)
            elif name == "measure":
                bit = number[item.clbits[0]]
                start = max(start, self.measured_at.get(bit, 0.0))
                self.measured_at[bit] = end = start + noise.seconds(name, on)
                self._occupy(on, start, end, steps)
                steps.append(NoisyMeasurement(on[0], bit, noise.readout_errors(on[0])))
            elif name == "if_else":
                own = [number[bit] for bit in item.clbits]
                test = read_condition(item.operation.condition, number)
                start = max([start, *(self.measured_at.get(bit, 0.0) for bit in test.clbits)])
                self._occupy(on, start, start, steps)
                steps.append(Conditional(test, self._branches(item.operation.blocks, on, own)))
            else:
                channel = noise.instruction(name, on, *item.params)
                self._occupy(on, start, start + channel.seconds, steps)
                steps.append(channel)
        return steps

    def _occupy(
        self, qubits: Sequence[int], start: float, end: float, steps: list[NoisyStep]
    ) -> None:
        """Add the qubits' waiting until `start` to the steps, and keep them busy until `end`."""
        for qubit in qubits:
            gap = start - self.idle_since.get(qubit, start)
            if gap and (gap := round(gap, _TIME_DIGITS)):
                steps.append(self.noise.waiting(qubit, gap))
            self.free_at[qubit] = self.idle_since[qubit] = end

    def _branches(
        self, blocks: Sequence[QuantumCircuit], qubits: Sequence[int], bits: Sequence[int]
    ) -> list[list[NoisyStep]]:
        """The steps of both branches. The qubits are held for as long as the longer one takes."""
        starts = {qubit: self.free_at[qubit] for qubit in qubits}
        clocks = [
            _Clock(self.noise, defaultdict(float, starts), dict(starts), self.measured_at)
            for _ in range(2)
        ]
        branches: list[list[NoisyStep]] = [[], []]
        for clock, steps, block in zip(clocks, branches, blocks, strict=False):
            steps += clock.steps(block, qubits, bits)
        end = max((time for clock in clocks for time in clock.free_at.values()), default=0.0)
        for clock, steps in zip(clocks, branches, strict=True):
            clock._occupy(qubits, end, end, steps)
        self.free_at.update(dict.fromkeys(qubits, end))
        self.idle_since.update(dict.fromkeys(qubits, end))
        return branches
