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
from ..circuit.gates import gate_phases, invert
from ..circuit.operation import GateMatrix, placed, wrap
from ..circuit.recognition import (
    diagonal_operations,
    exact_operation,
    permutation_operations,
    unitary_operations,
)
from ..errors import QuditPBCError, shown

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
    """A named gate. `operations` takes its parameters and p, and keeps its global phase."""

    arity: int
    parameters: str
    operations: Callable[[Sequence[float], int], list[Operation]]


class MqtTranslator:
    """Adds gates to a circuit, holding back level phases until their qudit is used again.

    The phases are summed, because a U_v or a Clifford gate arrives as a run of them.
    """

    def __init__(self, circuit: QuditCircuit) -> None:
        self._circuit = circuit
        self._phases: dict[int, Phases] = {}

    def add(self, gate: MqtGate) -> None:
        """Add a gate of `RULES` or `CUSTOM`."""
        p, qudits = self._circuit.p, gate.qudits
        if gate.name in CUSTOM:
            operations = _custom(gate, p)
            qudits = tuple(sorted(qudits))  # MQT orders a matrix by index, not as the gate lists
        else:
            operations = RULES[gate.name].operations(gate.values, p)
        if gate.inverse:
            operations = [invert(operation, p) for operation in reversed(operations)]
        if gate.name in ("virtrz", "rz") and not gate.controls:
            phases = gate_phases(operations[0], p)
            self._phases[qudits[0]] = self._phases.get(qudits[0], 0) + phases
            return
        self.release([*qudits, *(qudit for qudit, _ in gate.controls)])
        if gate.name == "ls" and not gate.controls:
            operations[1:2] = diagonal_operations(gate_phases(operations[1], p), 1)
        for operation in placed(operations, qudits):
            self._circuit.append(wrap((), gate.controls, operation))

    def release(self, qudits: Sequence[int] | None = None) -> None:
        """Add the phases that are held back on `qudits`, by default on all."""
        for qudit in list(self._phases) if qudits is None else qudits:
            if qudit in self._phases:
                for operation in diagonal_operations(self._phases.pop(qudit), qudit):
                    self._circuit.append(operation)


def _custom(gate: MqtGate, p: int) -> list[Operation]:
    width = len(gate.qudits)
    square_matrix(gate.name, gate.values, p, width)
    matrix = np.asarray(gate.values)
    if gate.controls:
        return [exact_operation(matrix, p, width)]
    return unitary_operations(matrix, p, width)


def _levels(name: str, values: Sequence[float], p: int) -> list[int]:
    levels = [int(value) for value in values if 0 <= value < p]
    if levels != list(values) or len(set(levels)) < len(levels):
        given = ", ".join(f"{value:g}" for value in values)
        raise QuditPBCError(
            f"{name} is given the levels {shown(given)}. Use different integers from 0 to {p - 1}."
        )
    return levels


def _level_phases(name: str, values: Sequence[float], p: int, qudit: int = 0) -> Operation:
    """e^(−i·angle) on one level, or e^(∓i·angle/2) on the lower and the higher of two."""
    levels = sorted(_levels(name, values[:-1], p))
    angle = values[-1] / len(levels)
    if abs(angle) > math.tau:
        angle = math.atan2(math.sin(angle), math.cos(angle))
    phases = np.zeros(p)
    phases[levels] = (-angle, angle)[: len(levels)]
    return Operation("diagonal", (qudit,), 1, tuple(phases.tolist()))


def _rotation(levels: Sequence[int], theta: float, phi: float, p: int) -> Operation:
    """exp(−iθ(cos φ σx + sin φ σy)/2) on two levels."""
    x, y = math.cos(phi), math.sin(phi)
    if abs(x * y) < 1e-14:
        name, sign = ("rx", x) if abs(x) > abs(y) else ("ry", y)
        return Operation(name, (0,), 1, (math.copysign(1, sign) * theta, *levels))
    axis = np.array([[0, x - 1j * y], [x + 1j * y, 0]])
    matrix = np.eye(p, dtype=complex)
    matrix[np.ix_(levels, levels)] = (
        math.cos(theta / 2) * np.eye(2) - 1j * math.sin(theta / 2) * axis
    )
    return Operation("unitary", (0,), 1, (GateMatrix(matrix),))


def _rxy(values: Sequence[float], p: int) -> list[Operation]:
    return [_rotation(sorted(_levels("rxy", values[:2], p)), values[2], values[3], p)]


def _rh(values: Sequence[float], p: int) -> list[Operation]:
    levels = sorted(_levels("rh", values, p))
    turns = [_rotation(levels, math.pi / 2, math.pi / 2, p), _rotation(levels, -math.pi, 0, p)]
    return [Operation("unitary", (0,), 1, (GateMatrix(product_matrix(turns, p, 1)),))]


def _cx(values: Sequence[float], p: int) -> list[Operation]:
    turn = _rotation(_levels("cx", values[:2], p), math.pi, values[3], p)
    (level,) = _levels("The control of cx", values[2:3], p)
    return [wrap((), [(0, level)], turn._replace(qudits=(1,)))]


def _ms(values: Sequence[float], p: int) -> list[Operation]:
    """exp(−iθ(σx ⊗ 1 + 1 ⊗ σx)²/4), which is a diagonal where σx is one."""
    check_rows("ms", p, 2)
    spin = np.array([1, -1] + [0] * (p - 2))
    phases = -values[0] / 4 * np.add.outer(spin, spin).ravel() ** 2
    there = [Operation("ry", (qudit,), 1, (-math.pi / 2, 0, 1)) for qudit in (0, 1)]
    back = [invert(operation, p) for operation in there]
    return [*there, Operation("diagonal", (0, 1), 1, tuple(phases.tolist())), *back]


def _ls(values: Sequence[float], p: int) -> list[Operation]:
    """A phase on each |j, j⟩ is one on level 0 of the difference."""
    phase = _level_phases("ls", [0, *values], p, qudit=1)
    return [Operation("sum", (0, 1), -1), phase, Operation("sum", (0, 1))]


def _fixed(arity: int, *names: str) -> MqtRule:
    return MqtRule(arity, "", lambda *_: [Operation(name, tuple(range(arity))) for name in names])


RULES = {
    "x": _fixed(1, "x"),
    "z": _fixed(1, "z"),
    "h": _fixed(1, "f"),
    "s": _fixed(1, "s", "z"),  # MQT's phase is ω^(j(j+1)/2)
    "csum": _fixed(2, "sum"),
    "pm": MqtRule(
        1, "the image of each level", lambda v, p: permutation_operations(_levels("pm", v, p), 0)
    ),
    "virtrz": MqtRule(1, "level, angle", lambda v, p: [_level_phases("virtrz", v, p)]),
    "rz": MqtRule(1, "level, level, angle", lambda v, p: [_level_phases("rz", v, p)]),
    "rxy": MqtRule(1, "level, level, theta, phi", _rxy),
    "rh": MqtRule(1, "level, level", _rh),
    "cx": MqtRule(2, "level, level, control level, phi", _cx),
    "ls": MqtRule(2, "angle", _ls),
    "ms": MqtRule(2, "angle", _ms),
    "reset": _fixed(1, "reset"),
}
