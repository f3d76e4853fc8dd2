"""The qudit gates as Qiskit gates on m = ⌈log₂ p⌉ qubits a qudit.

Level j is the binary number j, least significant qubit first, and a gate on several qudits takes
the first one's qubits first. Each gate keeps the p codewords among themselves. On the other states
it does whatever makes its circuit shortest.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction

from ..circuit import Operation, QuditCircuit
from ..circuit.gates import GATES, gate_matrix, gate_order, gate_phases, invert, is_diagonal
from ..errors import QuditPBCError, shown
from ..limits import check_encoded_dimension, require_memory
from ..synthesis import (
    Template,
    ccz_circuit,
    cz_circuit,
    local_circuit,
    qubits_per_qudit,
    sum_circuit,
    swap_circuit,
)
from ..synthesis.diagonals import diagonal_circuit


class QuditGate(Gate):
    """A gate of `QuditCircuit`. Its `params` are p, the gate's own parameters, and any power.

    Its name starts with `qudit_`, since the transpiler would take `x` or `swap` for Qiskit's own.
    """

    def __init_subclass__(cls) -> None:
        # QPY goes by the class's __name__, and would load an "XGate" as Qiskit's own.
        super().__init_subclass__()
        cls.__name__ = f"Qudit{cls.__name__}"

    def __init__(
        self, name: str, p: int, power: int, params: tuple[Any, ...], label: str | None
    ) -> None:
        p, spec = check_encoded_dimension(p), GATES[name]
        width = spec.arity or 1
        circuit = QuditCircuit(width, p)
        circuit.append(Operation(name, tuple(range(width)), power, params))
        checked = circuit[0]
        values = [p, *checked.params]
        if spec.takes_power:
            values.append(checked.power % gate_order(name, p))
        # Negating the level undoes itself on the codewords but not on the other states, so the
        # inverses of F² and MUL(p − 1) are circuits of their own: F⁻² and MUL(−1).
        if (name, power) == ("f", -2) or (name, params) == ("mul", (-1,)):
            values[1] = -2 if name == "f" else -1
        super().__init__(f"qudit_{name}", width * qubits_per_qudit(p), values, label=label)
        self._action = _operation(name, values[1:])

    @property
    def p(self) -> int:
        """The dimension of each qudit."""
        return int(self.params[0])

    def inverse(self, annotated: bool = False) -> QuditGate:
        """The inverse, as a gate of the same class."""
        if self._action.name == "mul" and self._action.params == (self.p - 1,):
            return MulGate(self.p, -1)
        return encoded_gate(invert(self._action, self.p), self.p)

    def power(self, exponent: float, annotated: bool = False) -> Any:
        """A whole power as a gate of the same class, equal to it on the codewords."""
        if not isinstance(exponent, Real) or exponent % 1:
            return super().power(exponent, annotated)
        times, action = int(exponent), self._action
        if times == -1:
            return self.inverse()
        if action.name == "mul":
            return MulGate(self.p, pow(action.params[0], times, self.p))
        if action.name == "diagonal":
            return DiagonalGate(self.p, [times * phase for phase in action.params])
        if action.name == "swap":
            return SwapGate(self.p) if times % 2 else SumGate(self.p, 0)
        return encoded_gate(action._replace(power=action.power * times), self.p)

    def _define(self) -> None:
        template = _template(self._action, self.p)
        circuit = QuantumCircuit(self.num_qubits, global_phase=template.global_phase)
        for name, qubits, angles in template.gates:
            getattr(circuit, name)(*angles, *qubits)
        self.definition = circuit

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError(
                "The matrix is computed on request, so it cannot be had without a copy."
            )
        size = 1 << self.num_qubits
        require_memory(48 * size**2, f"The matrix of {self.name}", "Use its definition instead.")
        matrix = _template(self._action, self.p).apply(np.eye(size, dtype=complex))
        return np.asarray(matrix, dtype=dtype)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, QuditGate) and (self.p, self._action) == (other.p, other._action)


class XGate(QuditGate):
    """The shift X|j⟩ = |j + 1⟩, to a power."""

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("x", p, power, (), label)


class ZGate(QuditGate):
    """The clock Z|j⟩ = ω^j |j⟩, with ω = e^(2πi/p), to a power."""

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("z", p, power, (), label)


class FGate(QuditGate):
    """The Fourier gate F|j⟩ = Σ_k ω^(jk) |k⟩ / √p, to a power."""

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("f", p, power, (), label)


class SGate(QuditGate):
    """The phase gate S|j⟩ = ω^(j(j−1)/2) |j⟩, to a power."""

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("s", p, power, (), label)


class SumGate(QuditGate):
    """SUM|a, b⟩ = |a, a + b⟩, to a power. The control's qubits come first."""

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("sum", p, power, (), label)


class CZGate(QuditGate):
    """CZ|a, b⟩ = ω^(ab) |a, b⟩, to a power."""

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("cz", p, power, (), label)


class CCZGate(QuditGate):
    """CCZ|a, b, c⟩ = ω^(abc) |a, b, c⟩, to a power."""

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("ccz", p, power, (), label)


class SwapGate(QuditGate):
    """SWAP|a, b⟩ = |b, a⟩."""

    def __init__(self, p: int, *, label: str | None = None) -> None:
        super().__init__("swap", p, 1, (), label)


class MulGate(QuditGate):
    """|j⟩ → |factor · j⟩, where `factor` is not a multiple of p."""

    def __init__(self, p: int, factor: int, *, label: str | None = None) -> None:
        super().__init__("mul", p, 1, (factor,), label)


class UvGate(QuditGate):
    """The magic gate U_v(z, γ, ε), to a power. `gamma=None` is p − 1; γ = 0 is refused."""

    def __init__(
        self,
        p: int,
        z: int = 1,
        gamma: int | None = None,
        epsilon: int = 0,
        power: int = 1,
        *,
        label: str | None = None,
    ) -> None:
        super().__init__("uv", p, power, (z, gamma, epsilon), label)


class DiagonalGate(QuditGate):
    """|j⟩ → e^(i·phases[j]) |j⟩, with p angles in radians."""

    def __init__(self, p: int, phases: Iterable[float], *, label: str | None = None) -> None:
        circuit = QuditCircuit(1, p)
        circuit.diagonal(0, phases)
        super().__init__("diagonal", p, 1, circuit[0].params, label)


_CLASSES: dict[str, Any] = {
    "x": XGate,
    "z": ZGate,
    "f": FGate,
    "s": SGate,
    "sum": SumGate,
    "cz": CZGate,
    "ccz": CCZGate,
    "swap": SwapGate,
    "mul": MulGate,
    "uv": UvGate,
    "diagonal": DiagonalGate,
}

# OpenQASM numbers the gates that share a name, and a plain Gate's inverse ends in _dg.
_NAME = re.compile(rf"qudit_({'|'.join(_CLASSES)})((?:_\d+|_dg)*)")


def encoded_gate(operation: Operation, p: int) -> QuditGate:
    """The Qiskit gate for a unitary operation."""
    name, params = operation.name, operation.params
    arguments = (params,) if name == "diagonal" else params
    return _CLASSES[name](p, *arguments, *[operation.power] * GATES[name].takes_power)


def read_gate(instruction: Instruction) -> tuple[int, Operation] | None:
    """The p and the operation, on qudits 0, 1, …, of a qudit gate; None for anything else.

    QPY and OpenQASM give our gates back as plain ones, which are known by name and parameters.
    """
    if isinstance(instruction, QuditGate):
        return instruction.p, instruction._action
    match = _NAME.fullmatch(instruction.name)
    if match is None:
        return None
    name = match[1]
    try:
        numbers = [float(value) for value in instruction.params]
        p, *values = (int(value) if value.is_integer() else value for value in numbers)
        gate = encoded_gate(_operation(name, values), p)  # type: ignore[arg-type]
    except QuditPBCError:
        raise
    except (TypeError, ValueError, IndexError):
        gate = None
    if gate is None or (gate.num_qubits, len(gate.params)) != (
        instruction.num_qubits,
        len(numbers),
    ):
        raise QuditPBCError(
            f"The parameters {shown(instruction.params)} on {instruction.num_qubits} qubits are "
            f"not those of {_CLASSES[name].__qualname__}. Build the gate with that class."
        )
    return read_gate(gate.inverse() if match[2].count("_dg") % 2 else gate)


def _operation(name: str, values: list[Any]) -> Operation:
    """The operation whose gate has `values` after p in its parameters."""
    qudits = tuple(range(GATES[name].arity or 1))
    if GATES[name].takes_power:
        return Operation(name, qudits, values[-1], tuple(values[:-1]))
    return Operation(name, qudits, 1, tuple(values))


@lru_cache(maxsize=1024)
def _template(operation: Operation, p: int) -> Template:
    # Of a gate and its inverse only one is synthesized, so that they cancel on every state.
    name, power = operation.name, operation.power
    order = gate_order(name, p)
    if name == "mul":
        factor = operation.params[0]
        if factor < 0 or pow(factor, -1, p) < factor:
            return _template(invert(operation, p), p).inverse()
    elif GATES[name].takes_power and not 0 <= 2 * power <= order:
        return _template(operation._replace(power=-power % order), p).inverse()
    if is_diagonal(operation) and len(operation.qudits) == 1:
        return diagonal_circuit(gate_phases(operation, p))
    if name == "swap":
        return swap_circuit(p)
    if len(operation.qudits) > 1:
        return {"sum": sum_circuit, "cz": cz_circuit, "ccz": ccz_circuit}[name](p, power)
    return local_circuit(gate_matrix(operation, p))[0]
