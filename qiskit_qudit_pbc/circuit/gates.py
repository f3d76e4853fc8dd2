"""The gate set: one table that the circuit, the readers, the drawer and the docs all use."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.diagonals import Phases, quadratic_phases, uv_order, uv_phases


class Operation(NamedTuple):
    """One gate, measurement or reset.

    `name` is the `QuditCircuit` method that adds it. `params` is (z, γ, ε) for `uv`, the phases
    for `diagonal` and (factor,) for `mul`. `record` is the record that `measure` writes, or that
    `x_if` and `z_if` read.
    """

    name: str
    qudits: tuple[int, ...]
    power: int = 1
    params: tuple[Any, ...] = ()
    record: int | None = None


@dataclass(frozen=True)
class GateSpec:
    """A row of the gate table. `keyword` is the gate's word in a `.qudit` file."""

    name: str
    keyword: str
    arity: int
    takes_power: bool
    action: str


GATES = {
    spec.name: spec
    for spec in (
        GateSpec("x", "X", 1, True, "j → j + 1"),
        GateSpec("z", "Z", 1, True, "phase ω^j"),
        GateSpec("f", "F", 1, True, "j → Σ_k ω^(jk) k / √p"),
        GateSpec("s", "S", 1, True, "phase ω^(j(j−1)/2)"),
        GateSpec("sum", "SUM", 2, True, "a, b → a, a + b"),
        GateSpec("cz", "CZ", 2, True, "phase ω^(ab)"),
        GateSpec("mul", "MUL", 1, False, "j → factor · j"),
        GateSpec("swap", "SWAP", 2, False, "a, b → b, a"),
        GateSpec("ccz", "CCZ", 3, True, "phase ω^(abc)"),
        GateSpec("uv", "UV", 1, True, "the magic gate U_v(z, γ, ε)"),
        GateSpec("diagonal", "DIAGONAL", 1, False, "phase e^(i·phases[j])"),
        GateSpec("measure", "M", 1, False, "reads j into the next record"),
        GateSpec("reset", "R", 1, False, "j → 0"),
        GateSpec("x_if", "X_IF", 1, True, "X to the power of a record"),
        GateSpec("z_if", "Z_IF", 1, True, "Z to the power of a record"),
    )
}

# A gate's code is its position in the table.
X, Z, F, S, SUM, CZ, MUL, SWAP, CCZ, UV, DIAGONAL, MEASURE, RESET, X_IF, Z_IF = range(len(GATES))

DIAGONAL_GATES = frozenset({"z", "s", "uv", "diagonal"})


def gate_order(name: str, p: int) -> int:
    """The smallest power at which a gate that takes a power is the identity."""
    return 4 if name == "f" else uv_order(p) if name == "uv" else p


def gate_phases(operation: Operation, p: int) -> Phases:
    """The phases of one of the `DIAGONAL_GATES`."""
    power = operation.power
    if operation.name == "uv":
        z, gamma, epsilon = operation.params
        return uv_phases(p, z, gamma, epsilon, power)
    if operation.name == "diagonal":
        return np.array(operation.params, dtype=float)
    if operation.name == "s":
        half = power * (p + 1) // 2
        return quadratic_phases(p, half, -half)
    return quadratic_phases(p, 0, power)


def gate_matrix(operation: Operation, p: int) -> NDArray[np.complex128]:
    """The p × p matrix of a one-qudit gate."""
    if operation.name in DIAGONAL_GATES:
        return np.diag(np.exp(1j * gate_phases(operation, p)))
    levels = np.arange(p)
    if operation.name == "x":
        images = levels + operation.power
    elif operation.name == "mul":
        images = levels * operation.params[0]
    elif operation.power % 2 == 0:  # F² negates the level
        images = levels * (1 - operation.power % 4)
    else:
        exponents = np.outer(levels, levels) * (2 - operation.power % 4) % p
        return np.exp(2j * np.pi / p * exponents) / np.sqrt(p)
    return np.eye(p, dtype=complex)[:, images % p]


def invert(operation: Operation, p: int) -> Operation:
    """The inverse of a unitary gate."""
    if operation.name == "mul":
        return operation._replace(params=(pow(operation.params[0], -1, p),))
    if operation.name == "diagonal":
        return operation._replace(params=tuple(0.0 - phase for phase in operation.params))
    if operation.name == "swap":
        return operation
    return operation._replace(power=-operation.power)


def final_measurements(operations: list[Operation]) -> set[int]:
    """The places of the measurements that nothing waits for, which can all come last."""
    busy: set[int] = set()
    read: set[int | None] = set()
    final = set()
    for index in reversed(range(len(operations))):
        name, qudits, _, _, record = operations[index]
        if name == "measure" and qudits[0] not in busy and record not in read:
            final.add(index)
        else:
            busy.update(qudits)
            read.add(record)
    return final
