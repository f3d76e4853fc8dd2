"""Gates with symbols, to Cirq and from it. Importing this module needs Cirq."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
import sympy
from scipy.linalg import expm, logm

from ..algebra.matrices import ComplexArray
from ..circuit.arguments import check_rows, real_number, small_angle
from ..circuit.gates import GATES, invert
from ..circuit.operation import GateMatrix, Operation
from ..circuit.parameters import with_angles
from ..errors import QuditPBCError
from .cirq_gate import MatrixGate
from .expressions import from_sympy, to_sympy

_PROBE = 1e-3  # a value at which no phase has gone round
_ROUNDING = 1e-11


@dataclass(frozen=True)
class SymbolicGate(cirq.Gate):
    """`operation`, whose qudits are 0, 1, …, with SymPy expressions among its angles."""

    operation: Operation
    p: int

    @staticmethod
    def of(operation: Operation, p: int) -> SymbolicGate:
        return SymbolicGate(with_angles(operation, to_sympy), p)

    def __pow__(self, exponent: Any) -> Any:
        if exponent in (1, -1):
            return self if exponent == 1 else SymbolicGate(invert(self.operation, self.p), self.p)
        return NotImplemented

    def __str__(self) -> str:
        shown = (value for value in self.operation.params if not isinstance(value, GateMatrix))
        return f"{GATES[self.operation.name].keyword}({','.join(map(str, shown))})"

    def _qid_shape_(self) -> tuple[int, ...]:
        return (self.p,) * len(self.operation.qudits)

    def _is_parameterized_(self) -> bool:
        return True

    def _parameter_names_(self) -> set[str]:
        angles = (value for value in self.operation.params if isinstance(value, sympy.Basic))
        return {symbol.name for angle in angles for symbol in angle.free_symbols}

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> cirq.Gate:
        def resolved(angle: Any) -> Any:
            value: Any = resolver.value_of(angle, recursive)
            if getattr(value, "free_symbols", None):
                return value
            value = value.real if isinstance(value, complex) and not value.imag else value
            number = real_number(value, f"The value of {angle}")
            return small_angle(number) if self.operation.name == "diagonal" else number

        gate = with_angles(self.operation, resolved)
        is_symbolic = any(isinstance(value, sympy.Basic) for value in gate.params)
        return (SymbolicGate if is_symbolic else MatrixGate)(gate, self.p)

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        places = self.operation.qudits
        return tuple(f"{self}[{place}]" for place in places) if len(places) > 1 else (str(self),)


def read_symbolic(operation: Any, p: int, parameters: dict[str, Any]) -> list[Operation] | None:
    """Gates on qudits 0, 1, … for a gate with symbols, global phase included, if we know any.

    They are known for our own gates, for powers such as `cirq.ZPowGate`, and for any gate that is
    exp(−i Σ_j s_j H_j) in its symbols s_j with commuting H_j, after a fixed gate.
    """
    gate, width = operation.gate, len(operation.qubits)
    if isinstance(gate, SymbolicGate):
        return [with_angles(gate.operation, lambda angle: from_sympy(angle, parameters))]
    if gate is None or not width:
        return None
    check_rows("The gate", p, width)
    if isinstance(gate, cirq.EigenGate):
        parts = gate._eigen_components()
        hamiltonian = sum(-np.pi * (turns + gate.global_shift) * own for turns, own in parts)
        return _evolutions([(hamiltonian, from_sympy(gate.exponent, parameters))], width)
    names = sorted(cirq.parameter_names(operation))
    if (fitted := _generators(operation, names)) is None:
        return None
    start, generators = fitted
    times = [from_sympy(sympy.Symbol(name), parameters) for name in names]
    fixed = Operation("unitary", tuple(range(width)), 1, (GateMatrix(start),))
    is_identity = np.abs(start - np.eye(len(start))).max() < _ROUNDING
    return [fixed] * (not is_identity) + _evolutions(
        list(zip(generators, times, strict=True)), width
    )


def _evolutions(pairs: list[tuple[Any, Any]], width: int) -> list[Operation]:
    """exp(−i·time·H) for each pair. Those of diagonal H become one diagonal gate."""
    qudits, gates = tuple(range(width)), []
    phases: list[Any] = []
    for hamiltonian, time in pairs:
        hamiltonian = np.where(np.abs(hamiltonian) < _ROUNDING, 0, hamiltonian)
        energies = hamiltonian.diagonal().real
        if np.count_nonzero(hamiltonian) > np.count_nonzero(energies) or not energies.any():
            gates.append(Operation("evolve", qudits, 1, (GateMatrix(hamiltonian), time)))
        else:
            terms = zip(phases or [0.0] * len(energies), energies.tolist(), strict=True)
            phases = [phase - energy * time if energy else phase for phase, energy in terms]
    return gates + [Operation("diagonal", qudits, 1, tuple(phases))] * bool(phases)


def _generators(operation: Any, names: list[str]) -> tuple[ComplexArray, list[ComplexArray]] | None:
    """(U, the H_j), if the gate is U and then each exp(−i s_j H_j), at values drawn at random."""

    def matrix_at(values: Any) -> ComplexArray:
        resolver = dict(zip(names, map(float, values), strict=True))
        matrix = cirq.unitary(cirq.resolve_parameters(operation, resolver))
        if not np.isfinite(matrix).all():
            raise QuditPBCError("It is not finite.")
        return np.asarray(matrix, dtype=complex)

    try:
        start, generators = matrix_at(np.zeros(len(names))), []
        for unit in np.eye(len(names)):
            rough = 1j * logm(matrix_at(_PROBE * unit) @ start.conj().T) / _PROBE
            # What is left at the value 1 is tiny, and corrects the last digits.
            exact = rough + 1j * logm(expm(1j * rough) @ matrix_at(unit) @ start.conj().T)
            generators.append((exact + exact.conj().T) / 2)
        for values in np.random.default_rng(0).normal(0, 2, (6, len(names))):
            for scaled in (values, 10 * values):
                product = start
                for value, generator in zip(scaled, generators, strict=True):
                    product = expm(-1j * value * generator) @ product
                whole = expm(-1j * np.tensordot(scaled, generators, 1)) @ start
                if max(np.abs(own - matrix_at(scaled)).max() for own in (product, whole)) > 1e-9:
                    return None
    except (ArithmeticError, TypeError, ValueError):  # it has no matrix at one of the values
        return None
    return start, generators
