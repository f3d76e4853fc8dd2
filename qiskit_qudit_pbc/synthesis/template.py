"""Small qubit circuits as plain data, and a builder that merges their one-qubit gates."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..algebra.matrices import ComplexArray
from .merging import OneQubitRuns, QubitGate

Pair = tuple[int, int]

EXACT = 2e-11  # an entry or an angle within this of another is taken for it
DECIMALS = 13  # matrices that agree to this many share a cached circuit

HADAMARD: ComplexArray = np.array([[1, 1], [1, -1]], dtype=complex) / math.sqrt(2)
NOT: ComplexArray = np.array([[0, 1], [1, 0]], dtype=complex)


def qubits_per_qudit(p: int) -> int:
    """⌈log₂ p⌉. Level j is the binary number j on these qubits, least significant first."""
    return (p - 1).bit_length()


@dataclass(frozen=True)
class Template:
    """A qubit circuit, with Qiskit's conventions.

    A gate is ("u", (qubit,), (θ, φ, λ)), ("rz", (qubit,), (θ,)) or ("cx", (control, target), ()).
    The circuits of `pairs` may also have ("rzz", (qubit, qubit), (θ,)).
    """

    gates: tuple[QubitGate, ...] = ()
    global_phase: float = 0.0

    @cached_property
    def cx_count(self) -> int:
        """The number of two-qubit gates."""
        return sum(len(gate[1]) == 2 for gate in self.gates)

    def inverse(self) -> Template:
        """The circuit that undoes this one."""
        gates = tuple(
            (name, qubits, (-angles[0], -angles[2], -angles[1]))
            if name == "u"
            else (name, qubits, tuple(-angle for angle in angles))
            for name, qubits, angles in reversed(self.gates)
        )
        return Template(gates, -self.global_phase)

    def conjugate(self) -> Template:
        """The circuit whose matrix is the complex conjugate of this one's."""
        gates = tuple(
            (name, qubits, (angles[0], -angles[1], -angles[2]))
            if name == "u"
            else (name, qubits, tuple(-angle for angle in angles))
            for name, qubits, angles in self.gates
        )
        return Template(gates, -self.global_phase)

    def apply(self, states: ComplexArray) -> ComplexArray:
        """The circuit's matrix times `states`, which has a row for each basis state."""
        rows = np.arange(len(states))
        result = states * cmath.exp(1j * self.global_phase)
        for name, qubits, angles in self.gates:
            if name == "cx":
                result = result[rows ^ ((rows >> qubits[0] & 1) << qubits[1])]
            elif name == "rzz":
                signs = (-1) ** ((rows >> qubits[0] ^ rows >> qubits[1]) & 1)
                result = (result.T * np.exp(-0.5j * angles[0] * signs)).T
            else:
                blocks = result.reshape(len(rows) >> (qubits[0] + 1), 2, -1)
                result = (_matrix(name, angles) @ blocks).reshape(states.shape)
        return result

    def with_phase_of(self, inputs: ComplexArray, outputs: ComplexArray) -> Template:
        """The circuit with the global phase that best takes `inputs` to `outputs`."""
        phase = cmath.phase(np.vdot(self.apply(inputs), outputs))
        return Template(self.gates, self.global_phase + phase)

    def on_levels(self, p: int) -> ComplexArray:
        """The p × p matrix on the codewords of one qudit."""
        return self.apply(np.eye(1 << qubits_per_qudit(p), p, dtype=complex))[:p]


class TemplateBuilder(OneQubitRuns):
    """Collects gates, keeping at most one one-qubit gate on a wire between CX gates."""

    def __init__(self) -> None:
        super().__init__()
        self._gates: list[QubitGate] = []

    def phase(self, qubit: int, angle: float) -> None:
        """Add diag(1, e^(i·angle))."""
        if angle:
            self.add(qubit, (0.0, 0.0, angle))

    def cx(self, control: int, target: int) -> None:
        """Add a CX gate."""
        self._flush(control)
        self._flush(target)
        gate = ("cx", (control, target), ())
        if self._gates and self._gates[-1] == gate:
            self._gates.pop()
        else:
            self._gates.append(gate)

    def extend(self, template: Template, qubits: Sequence[int] | None = None) -> None:
        """Add a circuit of u, rz and CX gates, with its qubit i on `qubits[i]`."""
        self.global_phase += template.global_phase
        for name, places, angles in template.gates:
            if qubits is not None:
                places = tuple(qubits[place] for place in places)
            if name == "cx":
                self.cx(*places)
            else:
                (qubit,) = places
                self.add(qubit, angles)

    def build(self) -> Template:
        """The circuit so far."""
        for qubit in sorted(self.waiting):
            self._flush(qubit)
        return Template(tuple(self._gates), math.remainder(self.global_phase, math.tau))

    def _flush(self, qubit: int) -> None:
        if qubit in self.waiting and (gate := self.take(qubit)) is not None:
            self._gates.append(gate)


def joined(templates: Iterable[Template]) -> Template:
    """The circuits one after another."""
    builder = TemplateBuilder()
    for template in templates:
        builder.extend(template)
    return builder.build()


def cx_circuit(pairs: Iterable[Pair]) -> Template:
    """A circuit of CX gates alone."""
    return Template(tuple(("cx", pair, ()) for pair in pairs))


def _matrix(name: str, angles: Sequence[float]) -> ComplexArray:
    if name == "rz":
        return np.array([[cmath.exp(-0.5j * angles[0]), 0], [0, cmath.exp(0.5j * angles[0])]])
    cos, sin = math.cos(angles[0] / 2), math.sin(angles[0] / 2)
    left, right = cmath.exp(1j * angles[1]), cmath.exp(1j * angles[2])
    return np.array([[cos, -right * sin], [left * sin, left * right * cos]])
