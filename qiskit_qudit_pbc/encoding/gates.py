"""The qudit gates as Qiskit gates on ⌈log₂ p⌉ qubits for a qudit of dimension p.

Level j is the binary number j, least significant qubit first, and a gate on several qudits takes
the first one's qubits first. Each gate keeps the p codewords among themselves. On the other states
it does whatever makes its circuit shortest.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction

from ..algebra.matrices import ComplexArray, wrapped
from ..circuit import Operation, QuditCircuit
from ..circuit.dimensions import Dims, common_dimension
from ..circuit.gates import GATES, gate_matrix, gate_order, invert, is_basic, rule_for
from ..errors import QuditPBCError, shown
from ..limits import MAX_MATRIX_ROWS, as_dimension, check_encodable, require_memory
from ..synthesis import qubits_per_qudit
from .definitions import definition_template
from .gate_parameters import GATE_NAME, dimension_values, from_values, gate_name, gate_values


class GateAction(NamedTuple):
    """What a Qiskit gate does: an operation on the qudits 0, 1, …, which have these dimensions."""

    dims: tuple[int, ...]
    operation: Operation


class QuditGate(Gate):
    """A gate of `QuditCircuit`. Its `params` are `dimension_values` and then `gate_values`.

    Its name starts with `qudit_`, since the transpiler would take `x` or `swap` for Qiskit's own.
    """

    def __init_subclass__(cls) -> None:
        # QPY goes by the class's __name__, and would load an "XGate" as Qiskit's own.
        super().__init_subclass__()
        cls.__name__ = f"Qudit{cls.__name__}"

    def __init__(
        self,
        name: str,
        p: Dims,
        power: int,
        params: tuple[Any, ...],
        label: str | None,
        width: int = 1,
    ) -> None:
        spec = GATES[name]
        width = spec.arity or width
        circuit = QuditCircuit(width, p)
        check_encodable(dims := circuit.dims)
        circuit.append(Operation(name, tuple(range(width)), power, params))
        action = circuit[0]
        if spec.takes_power:
            action = action._replace(power=action.power % gate_order(name, dims[-1]))
        # Negating the level undoes itself on the codewords but not on the other states, so the
        # inverses of F² and MUL(p − 1) are circuits of their own: F⁻² and MUL(−1).
        if name == "f" and power == -2:
            action = action._replace(power=-2)
        elif name == "mul" and params == (-1,):
            action = action._replace(params=(-1,))
        values = [*dimension_values(dims), *gate_values(action)]
        super().__init__(gate_name(action), sum(map(qubits_per_qudit, dims)), values, label=label)
        self._action, self._dims = action, dims

    @property
    def dims(self) -> tuple[int, ...]:
        """The dimension of each qudit."""
        return self._dims

    @property
    def p(self) -> Any:
        """The dimension of every qudit, or None if they differ."""
        return common_dimension(self._dims)

    def inverse(self, annotated: bool = False) -> QuditGate:
        """The inverse, as a gate of the same class, or for a `PrepareGate` a `UnitaryGate`."""
        if self._action.name == "mul" and self._action.params == (self.p - 1,):
            return MulGate(self.p, -1)
        return encoded_gate(invert(self._action, self.dims), self.dims)

    def power(self, exponent: float, annotated: bool = False) -> Any:
        """A whole power as a gate of the same class, equal to it on the codewords.

        A rotation, an evolution or a diagonal on several qudits takes any real power, which scales
        its angles. Of a `UnitaryGate` or a `ControlGate` it is the principal power.
        """
        action = self._action
        if not isinstance(exponent, Real) or (exponent % 1 and is_basic(action)):
            return super().power(exponent, annotated)
        if not is_basic(action) and exponent != -1:
            return self._general_power(float(exponent))
        times = int(exponent)
        if times == -1:
            return self.inverse()
        if action.name == "mul":
            return MulGate(self.p, pow(action.params[0], times, self.p))
        if action.name == "diagonal":
            return DiagonalGate(self.p, [times * phase for phase in action.params])
        if action.name == "swap":
            return SwapGate(self.p) if times % 2 else SumGate(self.p, 0)
        return encoded_gate(action._replace(power=action.power * times), self.dims)

    def _general_power(self, exponent: float) -> QuditGate:
        name, _, _, params, _ = self._action
        if name == "control" and not exponent % 1:
            return ControlGate(
                encoded_gate(params[1], self.dims[1:]).power(exponent), params[0], self.dims[0]
            )
        if name in ("unitary", "control", "prepare"):
            matrix = _matrix_power(gate_matrix(self._action, self.dims), exponent)
            return UnitaryGate(self.dims, matrix)
        scaled = {"diagonal": range(len(params)), "evolve": [1]}.get(name, [0])
        params = tuple(exponent * v if k in scaled else v for k, v in enumerate(params))
        return encoded_gate(self._action._replace(params=params), self.dims)

    def _define(self) -> None:
        template = definition_template(self._action, self.dims)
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
        matrix = definition_template(self._action, self.dims).apply(np.eye(size, dtype=complex))
        return np.asarray(matrix, dtype=dtype)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, QuditGate) and read_gate(self) == read_gate(other)


class XGate(QuditGate):
    """The shift X|j⟩ = |j + 1⟩, to a power.

    Args:
        p: The dimension, from 2 to 32.
        power: Any integer. −1 gives the inverse.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import XGate
        >>> from qiskit.quantum_info import Statevector
        >>> state = Statevector.from_int(2, 4).evolve(XGate(3))
        >>> int(state.probabilities().argmax())  # level 2 wraps round
        0
    """

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("x", p, power, (), label)


class ZGate(QuditGate):
    """The clock Z|j⟩ = ω^j |j⟩, with ω = e^(2πi/p), to a power.

    Args:
        p: The dimension, from 2 to 32.
        power: Any integer. −1 gives the inverse.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import ZGate
        >>> ZGate(3).to_matrix().diagonal()[:3].real.round(6).tolist()  # of 1, ω and ω²
        [1.0, -0.5, -0.5]
    """

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("z", p, power, (), label)


class FGate(QuditGate):
    """The Fourier gate F|j⟩ = Σ_k ω^(jk) |k⟩ / √p, to a power.

    Args:
        p: The dimension, from 2 to 32.
        power: Any integer. −1 gives the inverse.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import FGate
        >>> from qiskit.quantum_info import Statevector
        >>> Statevector.from_int(0, 4).evolve(FGate(3)).probabilities().round(2).tolist()
        [0.33, 0.33, 0.33, 0.0]
    """

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("f", p, power, (), label)


class SGate(QuditGate):
    """The phase gate S|j⟩ = ω^(j(j−1)/2) |j⟩, to a power.

    Args:
        p: The dimension, an odd prime up to 31.
        power: Any integer. −1 gives the inverse.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import SGate
        >>> SGate(5).power(3) == SGate(5, power=-2)
        True
    """

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("s", p, power, (), label)


class SumGate(QuditGate):
    """SUM|a, b⟩ = |a, a + b⟩, to a power. The control's qubits come first.

    Args:
        p: The dimension, from 2 to 32, or a sequence with one for each qudit.
        power: Any integer. −1 gives the inverse.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import SumGate
        >>> from qiskit.quantum_info import Statevector
        >>> state = Statevector.from_int(2, 16).evolve(SumGate(3))
        >>> int(state.probabilities().argmax())  # the levels (2, 0) become (2, 2): 2 + 4·2
        10
    """

    def __init__(self, p: Dims, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("sum", p, power, (), label)


class CZGate(QuditGate):
    """CZ|a, b⟩ = ω^(ab) |a, b⟩, to a power.

    Args:
        p: The dimension, from 2 to 32.
        power: Any integer. −1 gives the inverse.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import CZGate
        >>> CZGate(5).definition.count_ops()["cx"]
        12
    """

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("cz", p, power, (), label)


class CCZGate(QuditGate):
    """CCZ|a, b, c⟩ = ω^(abc) |a, b, c⟩, to a power.

    Args:
        p: The dimension, from 2 to 32.
        power: Any integer. −1 gives the inverse.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import CCZGate
        >>> CCZGate(3).inverse() == CCZGate(3, power=2)
        True
    """

    def __init__(self, p: int, power: int = 1, *, label: str | None = None) -> None:
        super().__init__("ccz", p, power, (), label)


class SwapGate(QuditGate):
    """SWAP|a, b⟩ = |b, a⟩.

    Args:
        p: The dimension, from 2 to 32.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import SwapGate
        >>> from qiskit.quantum_info import Statevector
        >>> state = Statevector.from_int(2, 16).evolve(SwapGate(3))
        >>> int(state.probabilities().argmax())  # the levels (2, 0) become (0, 2): 0 + 4·2
        8
    """

    def __init__(self, p: int, *, label: str | None = None) -> None:
        super().__init__("swap", p, 1, (), label)


class MulGate(QuditGate):
    """|j⟩ → |factor · j⟩, where `factor` shares no divisor with p.

    Args:
        p: The dimension, from 2 to 32.
        factor: An integer.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import MulGate
        >>> from qiskit.quantum_info import Statevector
        >>> state = Statevector.from_int(4, 8).evolve(MulGate(5, 2))
        >>> int(state.probabilities().argmax())  # 2·4 mod 5
        3
    """

    def __init__(self, p: int, factor: int, *, label: str | None = None) -> None:
        super().__init__("mul", p, 1, (factor,), label)


class UvGate(QuditGate):
    """The magic gate U_v(z, γ, ε), to a power. `gamma=None` is p − 1; γ = 0 is refused.

    Args:
        p: The dimension, an odd prime up to 31.
        z: As for `QuditCircuit.uv`.
        gamma: Likewise.
        epsilon: Likewise.
        power: Any integer. −1 gives the inverse.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import UvGate
        >>> "cx" in UvGate(3).definition.count_ops()  # a qutrit's takes only Z rotations
        False
    """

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
    """|j⟩ → e^(i·phases[j]) |j⟩, with angles in radians.

    On several qudits there is one for each basis state, as for `QuditCircuit.diagonal`.

    Args:
        p: The dimension, from 2 to 32, or a sequence with one for each qudit.
        phases: The angles.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import DiagonalGate
        >>> gate = DiagonalGate(3, [0, 0.1, 0.5])
        >>> gate.power(2) == DiagonalGate(3, [0, 0.2, 1])
        True
    """

    def __init__(self, p: Dims, phases: Iterable[float], *, label: str | None = None) -> None:
        if isinstance(phases, Iterator):
            phases = list(itertools.islice(phases, MAX_MATRIX_ROWS + 1))
        width = _width(math.prod(_shape(phases)), p)
        circuit = QuditCircuit(width, p)
        circuit.diagonal(range(width), phases)
        super().__init__("diagonal", p, 1, circuit[0].params, label, width)


class _RotationGate(QuditGate):
    _method: str

    def __init__(
        self, p: int, angle: float, levels: Sequence[int] = (0, 1), *, label: str | None = None
    ) -> None:
        circuit = QuditCircuit(1, p)
        getattr(circuit, self._method)(0, angle, levels)
        super().__init__(self._method, p, 1, circuit[0].params, label)


class RXGate(_RotationGate):
    """exp(−i·angle·σx/2) on two levels, where σx exchanges them.

    Args:
        p: The dimension, from 2 to 32.
        angle: In radians.
        levels: Two different levels.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import RXGate
        >>> from qiskit.quantum_info import Statevector
        >>> state = Statevector.from_int(0, 4).evolve(RXGate(3, 3.14, levels=(0, 2)))
        >>> int(state.probabilities().argmax())  # a half turn
        2
    """

    _method = "rx"


class RYGate(_RotationGate):
    """exp(−i·angle·σy/2) on the levels (a, b), where σy = i|b⟩⟨a| − i|a⟩⟨b|.

    Args:
        p: The dimension, from 2 to 32.
        angle: In radians.
        levels: Two different levels.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import RYGate
        >>> from qiskit.quantum_info import Statevector
        >>> Statevector.from_int(0, 4).evolve(RYGate(3, 1.57)).probabilities().round(2).tolist()
        [0.5, 0.5, 0.0, 0.0]
    """

    _method = "ry"


class RZGate(_RotationGate):
    """exp(−i·angle·σz/2) on the levels (a, b), where σz = |a⟩⟨a| − |b⟩⟨b|.

    Args:
        p: The dimension, from 2 to 32.
        angle: In radians.
        levels: Two different levels.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import RZGate
        >>> RZGate(3, 0.5, levels=(1, 2)).inverse() == RZGate(3, -0.5, levels=(1, 2))
        True
    """

    _method = "rz"


class UnitaryGate(QuditGate):
    """Any unitary on one or more qudits. The first qudit is the most significant.

    Args:
        p: The dimension, from 2 to 32, or a sequence with one for each qudit.
        matrix: As for `QuditCircuit.unitary`.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> import numpy as np
        >>> from qiskit_qudit_pbc.encoding import UnitaryGate
        >>> from qiskit.quantum_info import Statevector
        >>> state = Statevector.from_int(0, 4).evolve(UnitaryGate(3, np.eye(3)[::-1]))
        >>> int(state.probabilities().argmax())  # the levels are reversed
        2
    """

    def __init__(self, p: Dims, matrix: ArrayLike, *, label: str | None = None) -> None:
        super().__init__("unitary", p, 1, (matrix,), label, _width(_shape(matrix)[0], p))


class EvolveGate(QuditGate):
    """exp(−i·time·H) for a Hermitian matrix H, ordered as for `UnitaryGate`.

    Args:
        p: The dimension, from 2 to 32, or a sequence with one for each qudit.
        hamiltonian: The matrix H.
        time: A real number.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> import numpy as np
        >>> from qiskit_qudit_pbc.encoding import EvolveGate
        >>> spin_z = np.diag([1, 0, -1])
        >>> EvolveGate(3, spin_z, time=2).power(0.25) == EvolveGate(3, spin_z, time=0.5)
        True
    """

    def __init__(
        self, p: Dims, hamiltonian: ArrayLike, time: float = 1.0, *, label: str | None = None
    ) -> None:
        width = _width(_shape(hamiltonian)[0], p)
        super().__init__("evolve", p, 1, (hamiltonian, time), label, width)


class PrepareGate(QuditGate):
    """A gate that takes qudits in level 0 to a state. On other levels it is not specified.

    Args:
        p: The dimension, from 2 to 32, or a sequence with one for each qudit.
        amplitudes: As for `QuditCircuit.prepare`.
        label: Qiskit's label.

    Raises:
        QuditPBCError: An argument is not valid, as for the method of `QuditCircuit`.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import PrepareGate
        >>> from qiskit.quantum_info import Statevector
        >>> gate = PrepareGate(3, [0.6, 0, 0.8])
        >>> Statevector.from_int(0, 4).evolve(gate).probabilities().round(2).tolist()
        [0.36, 0.0, 0.64, 0.0]
    """

    def __init__(self, p: Dims, amplitudes: ArrayLike, *, label: str | None = None) -> None:
        width = _width(math.prod(_shape(amplitudes)), p)
        super().__init__("prepare", p, 1, (amplitudes,), label, width)


class ControlGate(QuditGate):
    """A qudit gate that acts only where one more qudit, whose qubits come first, is in `level`.

    Args:
        gate: Any gate of this module.
        level: From 0 to p − 1.
        p: The dimension of the control. By default, that of the gate's first qudit.
        label: Qiskit's label.

    Raises:
        QuditPBCError: The level is out of range, or the gate is not a qudit gate.

    Examples:
        >>> from qiskit_qudit_pbc.encoding import ControlGate, XGate
        >>> ControlGate(ControlGate(XGate(3), 2), 2).name  # the qutrit Toffoli gate
        'qudit_c_c_x'
    """

    def __init__(
        self, gate: Gate, level: int, p: int | None = None, *, label: str | None = None
    ) -> None:
        known = read_gate(gate) if isinstance(gate, Instruction) else None
        if known is None:
            raise QuditPBCError(
                f"ControlGate needs a gate of qiskit_qudit_pbc.encoding, not {shown(gate)}."
            )
        dims = (known.dims[0] if p is None else p, *known.dims)
        super().__init__("control", dims, 1, (level, known.operation), label, len(dims))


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
    "rx": RXGate,
    "ry": RYGate,
    "rz": RZGate,
    "unitary": UnitaryGate,
    "evolve": EvolveGate,
    "prepare": PrepareGate,
}


def encoded_gate(operation: Operation, dims: tuple[int, ...]) -> QuditGate:
    """The Qiskit gate for a unitary operation, whose qudits have these dimensions in turn."""
    name, arguments = operation.name, operation.params
    if name == "control":
        return ControlGate(encoded_gate(arguments[1], dims[1:]), arguments[0], dims[0])
    kind = rule_for(_CLASSES, name, "The conversion to Qiskit")
    if kind is DiagonalGate:
        arguments = (arguments,)
    elif issubclass(kind, _RotationGate):
        arguments = arguments[0], arguments[1:]
    return kind(dims, *arguments, *[operation.power] * GATES[name].takes_power)


def read_gate(instruction: Instruction) -> GateAction | None:
    """What a qudit gate does; None for anything else.

    QPY and OpenQASM give our gates back as plain ones, which are known by name and parameters.
    """
    if isinstance(instruction, QuditGate):
        return GateAction(instruction.dims, instruction._action)
    match = GATE_NAME.fullmatch(instruction.name)
    if match is None or match["gate"] not in _CLASSES:
        return None
    name, controls = match["gate"], len(match["controls"]) // 2
    try:
        numbers = [float(value) for value in instruction.params]
        p, *values = (int(value) if value.is_integer() else value for value in numbers)
        if p < 0:
            dims, values = tuple(map(as_dimension, values[: -int(p)])), values[-int(p) :]
        else:
            dims = (p,) * (instruction.num_qubits // qubits_per_qudit(as_dimension(p)))
        fits = dims and GATES[name].arity in (None, len(dims) - controls)
        gate = encoded_gate(from_values(name, controls, values, dims), dims) if fits else None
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
    return read_gate(gate.inverse() if match["suffix"].count("_dg") % 2 else gate)


def _shape(values: Any) -> tuple[int, ...]:
    """The shape of an array. For anything else it is (1,), and the gate's own check objects."""
    try:
        return np.shape(values) or (1,)
    except ValueError:
        return (1,)


def _width(size: int, p: Any) -> int:
    """The number of qudits: as many as `p` lists, or that have nearest to `size` basis states."""
    if isinstance(p, Sequence | np.ndarray) and np.ndim(p):
        return len(p)
    return max(round(math.log(max(size, 1), as_dimension(p))), 1)


def _matrix_power(matrix: ComplexArray, exponent: float) -> ComplexArray:
    """The principal power of a unitary."""
    if not exponent % 1:
        base = matrix if exponent > 0 else matrix.conj().T
        return np.linalg.matrix_power(base, abs(int(exponent)))
    from scipy.linalg import schur

    triangle, basis = schur(matrix, output="complex")
    phases = wrapped(np.angle(triangle.diagonal()))
    return (basis * np.exp(1j * exponent * phases)) @ basis.conj().T
