"""Gates with symbols, to Cirq and from it. Importing this module needs Cirq."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
import sympy
from scipy.linalg import expm, logm

from ..algebra.matrices import ComplexArray
from ..circuit.arguments import check_rows, real_number, small_angle
from ..circuit.binding import resolved
from ..circuit.gates import GATES, invert
from ..circuit.operation import GateMatrix, MatrixFunction, Operation
from ..circuit.parameters import with_angles
from ..errors import QuditPBCError
from .cirq_gate import MatrixGate
from .expressions import from_sympy, to_sympy

_PROBE = 1e-3  # a value at which no phase has gone round
_ROUNDING = 1e-11  # of an entry, as a share of its matrix's largest
_TRIAL = 0.37  # a value for every symbol that is neither special nor too large for a chance


@dataclass(frozen=True)
class SymbolicGate(cirq.Gate):
    """`operation`, whose qudits are 0, 1, …, with SymPy expressions among its angles."""

    operation: Operation
    dims: tuple[int, ...]

    @staticmethod
    def of(operation: Operation, dims: tuple[int, ...]) -> SymbolicGate:
        return SymbolicGate(with_angles(operation, to_sympy), dims)

    def __pow__(self, exponent: Any) -> Any:
        if exponent in (1, -1):
            inverse = invert(self.operation, self.dims)
            return self if exponent == 1 else SymbolicGate(inverse, self.dims)
        return NotImplemented

    def __str__(self) -> str:
        if isinstance(function := self.operation.params[0], MatrixFunction):
            return f"{function.label}({','.join(map(str, self.operation.params[1:]))})"
        shown = (value for value in self.operation.params if not isinstance(value, GateMatrix))
        return f"{GATES[self.operation.name].keyword}({','.join(map(str, shown))})"

    def _qid_shape_(self) -> tuple[int, ...]:
        return self.dims

    def _is_parameterized_(self) -> bool:
        return True

    def _parameter_names_(self) -> set[str]:
        angles = (value for value in self.operation.params if isinstance(value, sympy.Basic))
        return {symbol.name for angle in angles for symbol in angle.free_symbols}

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> cirq.Gate:
        def value_of(angle: Any) -> Any:
            value: Any = resolver.value_of(angle, recursive)
            if getattr(value, "free_symbols", None):
                return value
            value = value.real if isinstance(value, complex) and not value.imag else value
            number = real_number(value, f"The value of {angle}")
            return small_angle(number) if self.operation.name == "diagonal" else number

        gate = with_angles(self.operation, value_of)
        if any(isinstance(value, sympy.Basic) for value in gate.params):
            return SymbolicGate(gate, self.dims)
        return MatrixGate(resolved(gate, self.dims), self.dims)

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        places = self.operation.qudits
        return tuple(f"{self}[{place}]" for place in places) if len(places) > 1 else (str(self),)


@dataclass(frozen=True, eq=False)
class _ResolvedMatrix:
    """The matrix of one of Cirq's operations, as a function of the values of its symbols."""

    operation: Any
    names: tuple[str, ...]

    def resolved(self, values: Iterable[float]) -> Any:
        resolver = dict(zip(self.names, map(float, values), strict=True))
        return cirq.resolve_parameters(self.operation, resolver)

    def __call__(self, *values: float) -> ComplexArray:
        try:
            return np.asarray(cirq.unitary(self.resolved(values)), dtype=complex)
        except Exception as error:  # from the user's own class
            raise QuditPBCError(f"Cirq raised {type(error).__name__}: {error}") from error


class _SymbolCollector(cirq.ParamResolver):
    """Notes the symbols that a gate asks for, as many classes do not list theirs."""

    def __init__(self) -> None:
        super().__init__({"": 0})  # Cirq skips an empty resolver
        self.names: set[str] = set()

    def value_of(self, value: Any, recursive: bool = True) -> Any:
        names = {value} if isinstance(value, str) else set(cirq.parameter_names(value))
        self.names |= names
        return cirq.ParamResolver(dict.fromkeys(names, _TRIAL)).value_of(value, recursive)


def _matrix_function(operation: Any) -> _ResolvedMatrix:
    check_rows("The gate", cirq.qid_shape(operation), len(operation.qubits))
    collector = _SymbolCollector()
    with contextlib.suppress(Exception):  # the trial value may not suit it
        cirq.resolve_parameters(operation, collector)
    if not (names := collector.names | set(cirq.parameter_names(operation))):
        raise QuditPBCError(
            "It says that it has symbols, but names none. Give its class _parameter_names_ and "
            "_resolve_parameters_."
        )
    return _ResolvedMatrix(operation, tuple(sorted(names)))


def parametric_gate(operation: Any, parameters: dict[str, Any]) -> Operation:
    """Any gate with symbols, on qudits 0, 1, …. Cirq gives its matrix at each binding."""
    matrix_at = _matrix_function(operation)
    try:
        trial = matrix_at.resolved([_TRIAL] * len(matrix_at.names))
    except Exception:  # the trial value does not suit it, and the user's may
        trial = None
    if trial is not None and not cirq.has_unitary(trial):
        problem = (
            "Cirq cannot resolve its symbols. Give its class _resolve_parameters_."
            if cirq.is_parameterized(trial)
            else "It has symbols, and is no unitary gate. Call cirq.resolve_parameters first."
        )
        raise QuditPBCError(problem)
    function = MatrixFunction(type(operation.gate).__name__, matrix_at)
    angles = [from_sympy(sympy.Symbol(name), parameters) for name in matrix_at.names]
    return Operation("parametric", tuple(range(len(operation.qubits))), 1, (function, *angles))


def read_symbolic(operation: Any, parameters: dict[str, Any]) -> list[Operation] | None:
    """Gates on qudits 0, 1, … that have the symbols as angles and times, if we know any.

    They are known for our own gates, for powers such as `cirq.ZPowGate`, and for any gate that is
    exp(−i Σ_j s_j H_j) in its symbols s_j with commuting H_j, after a fixed gate. The global phase
    is kept. Unlike a `parametric_gate`, they convert to Qiskit and have exact derivatives.
    """
    gate, width = operation.gate, len(operation.qubits)
    if isinstance(gate, SymbolicGate):
        return [with_angles(gate.operation, lambda angle: from_sympy(angle, parameters))]
    matrix_at = _matrix_function(operation)
    if isinstance(gate, cirq.EigenGate) and not cirq.is_parameterized(gate._with_exponent(1)):
        parts = gate._eigen_components()
        hamiltonian = sum(-np.pi * (turns + gate.global_shift) * own for turns, own in parts)
        with contextlib.suppress(QuditPBCError):  # a function that Qiskit's parameters lack
            return _evolutions([(hamiltonian, from_sympy(gate.exponent, parameters))], width)
    if (fitted := _generators(matrix_at)) is None:
        return None
    start, generators = fitted
    times = [from_sympy(sympy.Symbol(name), parameters) for name in matrix_at.names]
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
        sizes = np.abs(hamiltonian)
        hamiltonian = np.where(sizes < _ROUNDING * sizes.max(), 0, hamiltonian)
        energies = hamiltonian.diagonal().real
        if np.count_nonzero(hamiltonian) > np.count_nonzero(energies) or not energies.any():
            gates.append(Operation("evolve", qudits, 1, (GateMatrix(hamiltonian), time)))
        else:
            terms = zip(phases or [0.0] * len(energies), energies.tolist(), strict=True)
            phases = [phase - energy * time if energy else phase for phase, energy in terms]
    return gates + [Operation("diagonal", qudits, 1, tuple(phases))] * bool(phases)


def _generators(function: _ResolvedMatrix) -> tuple[ComplexArray, list[ComplexArray]] | None:
    """(U, the H_j), if the gate is U and then each exp(−i s_j H_j), at values drawn at random."""

    def matrix_at(values: Any) -> ComplexArray:
        matrix = function(*values)
        if not (np.isfinite(matrix).all() and cirq.is_unitary(matrix, atol=1e-9)):
            raise QuditPBCError("It is not unitary.")
        return matrix

    count = len(function.names)
    try:
        start, generators = matrix_at(np.zeros(count)), []
        for unit in np.eye(count):
            rough = 1j * logm(matrix_at(_PROBE * unit) @ start.conj().T) / _PROBE
            # What is left at the value 1 is tiny, and corrects the last digits.
            exact = rough + 1j * logm(expm(1j * rough) @ matrix_at(unit) @ start.conj().T)
            if np.abs(exact).max() < _PROBE:  # its values are far larger than those tried here
                return None
            generators.append((exact + exact.conj().T) / 2)
        for values in np.random.default_rng(0).normal(0, 2, (4, count)):
            for scaled in (values, 10 * values, 1000 * values):
                product = start
                for value, generator in zip(scaled, generators, strict=True):
                    product = expm(-1j * value * generator) @ product
                whole = expm(-1j * np.tensordot(scaled, generators, 1)) @ start
                phase = max(np.abs(scaled).max() * np.abs(generators).max(), 100)
                error = np.abs(np.array([product, whole]) - matrix_at(scaled)).max()
                if error > _ROUNDING * phase:
                    return None
    except QuditPBCError:  # it has no matrix at one of the values
        return None
    return start, generators
