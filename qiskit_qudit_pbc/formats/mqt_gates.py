"""The gates of MQT Qudits as our operations, for its files and for its objects alike."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..algebra.diagonals import Phases
from ..circuit import Operation, QuditCircuit
from ..circuit.action import product_matrix
from ..circuit.arguments import check_rows, square_matrix
from ..circuit.checking import check_qudit
from ..circuit.gates import gate_phases, invert
from ..circuit.operation import GateMatrix, remap_qudits, wrap
from ..circuit.recognition import (
    diagonal_operations,
    exact_operation,
    permutation_operations,
    unitary_operations,
)
from ..errors import QuditPBCError, shown
from ..limits import is_odd_prime

GateDims = tuple[int, ...]  # the dimension of each of a gate's qudits

NOISE = ("noisex", "noisey")
CUSTOM = {"cuone": 1, "cutwo": 2, "cumulti": None}  # the qudits of each gate that is a matrix
REFUSED = {
    "rdu": "rdu is a random unitary, which MQT draws anew at each use and does not store. "
    "Draw a matrix, and give it to cu_one, cu_two or cu_multi.",
    "gell": "gell is a Gell-Mann matrix, which is not unitary. For its rotation, use rxy or rz.",
}


class MqtGate(NamedTuple):
    """One use of a gate. `values` are its parameters, or for a custom gate its matrix."""

    name: str
    values: Any
    qudits: tuple[int, ...]
    controls: Sequence[tuple[int, int]] = ()  # (qudit, level)
    inverse: bool = False


class MqtRule(NamedTuple):
    """A named gate. `operations` takes its parameters and its qudits' dimensions.

    They keep its global phase.
    """

    arity: int
    parameters: str
    operations: Callable[[Sequence[float], GateDims], list[Operation]]


class MqtTranslator:
    """Adds gates to a circuit, holding back level phases until their qudit is used again.

    The phases are summed, because a U_v or a Clifford gate arrives as a run of them.
    """

    def __init__(self, circuit: QuditCircuit) -> None:
        self._circuit, self._dims = circuit, circuit.dims
        self._phases: dict[int, Phases] = {}

    def add(self, gate: MqtGate) -> None:
        """Add a gate of `RULES` or `CUSTOM`."""
        # MQT orders a custom matrix by index, not as the gate lists its qudits.
        qudits = tuple(sorted(gate.qudits)) if gate.name in CUSTOM else gate.qudits
        dims = tuple(self._dims[check_qudit(gate.name, q, len(self._dims))] for q in qudits)
        if gate.name in CUSTOM:
            operations = _custom(gate, dims)
        else:
            operations = RULES[gate.name].operations(gate.values, dims)
        if gate.inverse:
            operations = [invert(operation, dims) for operation in reversed(operations)]
        if gate.name in ("virtrz", "rz") and not gate.controls:
            phases = gate_phases(operations[0], dims)
            self._phases[qudits[0]] = self._phases.get(qudits[0], 0) + phases
            return
        self.release([*qudits, *(qudit for qudit, _ in gate.controls)])
        if gate.name == "ls" and len(operations) > 1 and not gate.controls:
            operations[1:2] = diagonal_operations(gate_phases(operations[1], dims), 1)
        for operation in remap_qudits(operations, qudits):
            self._circuit.append(wrap((), gate.controls, operation))

    def release(self, qudits: Sequence[int] | None = None) -> None:
        """Add the phases that are held back on `qudits`, by default on all."""
        for qudit in list(self._phases) if qudits is None else qudits:
            if qudit in self._phases:
                for operation in diagonal_operations(self._phases.pop(qudit), qudit):
                    self._circuit.append(operation)


def _custom(gate: MqtGate, dims: GateDims) -> list[Operation]:
    width = len(gate.qudits)
    square_matrix(gate.name, gate.values, dims, width)
    matrix = np.asarray(gate.values)
    if gate.controls:
        return [exact_operation(matrix, dims, width)]
    return unitary_operations(matrix, dims, width)


def _levels(name: str, values: Sequence[float], size: int) -> list[int]:
    levels = [int(value) for value in values if 0 <= value < size]
    if levels != list(values) or len(set(levels)) < len(levels):
        given = ", ".join(f"{value:g}" for value in values)
        raise QuditPBCError(
            f"{name} is given the levels {shown(given)}, on a qudit of dimension {size}. Use "
            f"different integers from 0 to {size - 1}."
        )
    return levels


def _level_phases(name: str, values: Sequence[float], size: int, qudit: int = 0) -> Operation:
    """e^(−i·angle) on one level, or e^(∓i·angle/2) on the lower and the higher of two."""
    levels = sorted(_levels(name, values[:-1], size))
    angle = values[-1] / len(levels)
    if abs(angle) > math.tau:
        angle = math.atan2(math.sin(angle), math.cos(angle))
    phases = np.zeros(size)
    phases[levels] = (-angle, angle)[: len(levels)]
    return Operation("diagonal", (qudit,), 1, tuple(phases.tolist()))


def _rotation(levels: Sequence[int], theta: float, phi: float, size: int) -> Operation:
    """exp(−iθ(cos φ σx + sin φ σy)/2) on two levels."""
    x, y = math.cos(phi), math.sin(phi)
    if abs(x * y) < 1e-14:
        name, sign = ("rx", x) if abs(x) > abs(y) else ("ry", y)
        return Operation(name, (0,), 1, (math.copysign(1, sign) * theta, *levels))
    axis = np.array([[0, x - 1j * y], [x + 1j * y, 0]])
    matrix = np.eye(size, dtype=complex)
    matrix[np.ix_(levels, levels)] = (
        math.cos(theta / 2) * np.eye(2) - 1j * math.sin(theta / 2) * axis
    )
    return Operation("unitary", (0,), 1, (GateMatrix(matrix),))


def _rxy(values: Sequence[float], dims: GateDims) -> list[Operation]:
    return [_rotation(sorted(_levels("rxy", values[:2], *dims)), values[2], values[3], *dims)]


def _rh(values: Sequence[float], dims: GateDims) -> list[Operation]:
    levels = sorted(_levels("rh", values, *dims))
    angles = [(math.pi / 2, math.pi / 2), (-math.pi, 0)]
    rotations = [_rotation(levels, theta, phi, *dims) for theta, phi in angles]
    return [Operation("unitary", (0,), 1, (GateMatrix(product_matrix(rotations, dims, 1)),))]


def _cx(values: Sequence[float], dims: GateDims) -> list[Operation]:
    rotation = _rotation(_levels("cx", values[:2], dims[1]), math.pi, values[3], dims[1])
    (level,) = _levels("The control of cx", values[2:3], dims[0])
    return [wrap((), [(0, level)], rotation._replace(qudits=(1,)))]


def _ms(values: Sequence[float], dims: GateDims) -> list[Operation]:
    """exp(−iθ(σx ⊗ 1 + 1 ⊗ σx)²/4), which is a diagonal where σx is one."""
    check_rows("ms", dims, 2)
    first, second = ([1, -1] + [0] * (size - 2) for size in dims)
    phases = -values[0] / 4 * np.add.outer(first, second).ravel() ** 2
    there = [Operation("ry", (qudit,), 1, (-math.pi / 2, 0, 1)) for qudit in (0, 1)]
    back = [invert(operation, dims) for operation in there]
    return [*there, Operation("diagonal", (0, 1), 1, tuple(phases.tolist())), *back]


def _ls(values: Sequence[float], dims: GateDims) -> list[Operation]:
    """A phase on each |j, j⟩. For equal dimensions it is one on level 0 of the difference."""
    phase = _level_phases("ls", [0, *values], dims[1], qudit=1)
    if dims[0] == dims[1]:
        return [Operation("sum", (0, 1), -1), phase, Operation("sum", (0, 1))]
    check_rows("ls", dims, 2)
    phases = phase.params[0] * np.eye(dims[0], dims[1]).ravel()
    return [Operation("diagonal", (0, 1), 1, tuple(phases.tolist()))]


def _s(values: Sequence[float], dims: GateDims) -> list[Operation]:
    """The phase ω^(j(j+1)/2), except on a qubit, where it is the usual S."""
    if is_odd_prime(dims):
        return [Operation("s", (0,)), Operation("z", (0,))]
    (size,) = dims
    turns = [0, 1 / 4] if size == 2 else [j * (j + 1) // 2 % size / size for j in range(size)]
    return [Operation("diagonal", (0,), 1, tuple(math.tau * turn for turn in turns))]


def _pm(values: Sequence[float], dims: GateDims) -> list[Operation]:
    if len(values) != dims[0]:
        raise QuditPBCError(
            f"pm is given {len(values)} levels, on a qudit of dimension {dims[0]}. List the image "
            "of each level."
        )
    return permutation_operations(_levels("pm", values, *dims), 0)


def _fixed(arity: int, name: str) -> MqtRule:
    return MqtRule(arity, "", lambda *_: [Operation(name, tuple(range(arity)))])


RULES = {
    "x": _fixed(1, "x"),
    "z": _fixed(1, "z"),
    "h": _fixed(1, "f"),
    "s": MqtRule(1, "", _s),
    "csum": _fixed(2, "sum"),
    "pm": MqtRule(1, "the image of each level", _pm),
    "virtrz": MqtRule(1, "level, angle", lambda v, dims: [_level_phases("virtrz", v, dims[0])]),
    "rz": MqtRule(1, "level, level, angle", lambda v, dims: [_level_phases("rz", v, dims[0])]),
    "rxy": MqtRule(1, "level, level, theta, phi", _rxy),
    "rh": MqtRule(1, "level, level", _rh),
    "cx": MqtRule(2, "level, level, control level, phi", _cx),
    "ls": MqtRule(2, "angle", _ls),
    "ms": MqtRule(2, "angle", _ms),
    "reset": _fixed(1, "reset"),
}
