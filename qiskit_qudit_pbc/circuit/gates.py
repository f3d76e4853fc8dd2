"""The gate table: what each operation takes, what it does, and how it is undone.

A *basic* operation is one that the Pauli-based core knows by name. Every other gate needs only its
row here and its method in `QuditCircuit`: the later stages work from its phases or its matrix.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..algebra.diagonals import Phases, quadratic_phases, uv_order, uv_phases
from ..algebra.matrices import ComplexArray, fourier_matrix
from ..errors import QuditPBCError, shown
from . import arguments
from .arguments import Params
from .operation import GateMatrix, Operation

Rule = TypeVar("Rule")


@dataclass(frozen=True)
class GateSpec:
    """A row of the gate table.

    A unitary gate has one of `phases`, `images` and `matrix`. Each takes the operation and p, and
    lists the basis states with the first qudit as the most significant.
    """

    name: str
    keyword: str  # its word in a `.qudit` file and in messages
    arity: int | None  # None for any number of qudits
    action: str
    order: Callable[[int], int] | None = None  # given p, the first power that is the identity
    params: tuple[str, ...] | None = ()  # their names, or None for a list of angles
    check: Callable[[str, Params, int, int], Params] | None = None  # (keyword, params, p, width)
    phases: Callable[[Operation, int], Phases] | None = None
    images: Callable[[Operation, int], NDArray[np.int64]] | None = None
    matrix: Callable[[Operation, int], ComplexArray] | None = None
    inverse_params: Callable[[Params, int], Params] | None = None
    basic: bool = True

    @property
    def takes_power(self) -> bool:
        return self.order is not None

    @property
    def is_unitary(self) -> bool:
        return any((self.phases, self.images, self.matrix))


def rule_for(rules: Mapping[str, Rule], name: str, stage: str) -> Rule:
    """What a stage does with the operation `name`. One that it does not know is an error."""
    try:
        return rules[name]
    except KeyError:
        raise QuditPBCError(
            f"{stage} has no rule for the operation {shown(name)}. It knows {', '.join(rules)}."
        ) from None


def gate_spec(name: str) -> GateSpec:
    """The table's row for `name`."""
    return rule_for(GATES, name, "The gate table")


def gate_order(name: str, p: int) -> int:
    """The smallest power at which a gate is the identity, or p for one that takes no power."""
    order = gate_spec(name).order
    return order(p) if order else p


def is_basic(operation: Operation) -> bool:
    """Whether the Pauli-based core takes the operation as it is."""
    spec = gate_spec(operation.name)
    return spec.basic and len(operation.qudits) == (spec.arity or 1)


def is_diagonal(operation: Operation) -> bool:
    """Whether the operation is a diagonal gate by its name alone, under any controls."""
    if operation.name == "control":
        return is_diagonal(operation.params[1])
    return gate_spec(operation.name).phases is not None


def gate_phases(operation: Operation, p: int) -> Phases:
    """The p^k phases of a gate that `is_diagonal`."""
    if operation.name == "control":
        level, inner = operation.params
        return np.kron(np.arange(p) == level, gate_phases(inner, p))
    phases = gate_spec(operation.name).phases
    if phases is None:
        raise QuditPBCError(f"{operation.name} is not a diagonal gate, so it has no phases.")
    return phases(operation, p)


def gate_matrix(operation: Operation, p: int) -> ComplexArray:
    """The matrix of a unitary gate, global phase included. It may be shared and read-only."""
    spec = gate_spec(operation.name)
    if spec.phases:
        return np.diag(np.exp(1j * spec.phases(operation, p)))
    if spec.images:
        images = spec.images(operation, p)
        return np.eye(len(images), dtype=complex)[:, images]
    if spec.matrix:
        return spec.matrix(operation, p)
    raise QuditPBCError(f"{operation.name} is not a unitary gate, so it has no matrix.")


def invert(operation: Operation, p: int) -> Operation:
    """The inverse of a unitary gate. A barrier is its own."""
    spec = gate_spec(operation.name)
    if spec.inverse_params:
        return operation._replace(params=spec.inverse_params(operation.params, p))
    if spec.takes_power:
        return operation._replace(power=-operation.power)
    raise QuditPBCError(f"{operation.name} has no inverse.")


def _product_phases(operation: Operation, p: int) -> Phases:
    """ω to the power of the product of the levels: Z, CZ and CCZ."""
    exponents = np.array([operation.power % p])
    for _ in operation.qudits:
        exponents = np.outer(exponents, np.arange(p)).ravel() % p
    return 2 * np.pi / p * exponents


def _s_phases(operation: Operation, p: int) -> Phases:
    half = operation.power * (p + 1) // 2
    return quadratic_phases(p, half, -half)


def _uv_phases(operation: Operation, p: int) -> Phases:
    z, gamma, epsilon = operation.params
    return uv_phases(p, z, gamma, epsilon, operation.power)


def _f_matrix(operation: Operation, p: int) -> ComplexArray:
    if operation.power % 2:
        return fourier_matrix(p, 2 - operation.power % 4)
    sign = 1 - operation.power % 4  # F² negates the level
    return np.eye(p, dtype=complex)[:, sign * np.arange(p) % p]


def _sum_images(operation: Operation, p: int) -> NDArray[np.int64]:
    a, b = np.divmod(np.arange(p * p), p)
    return a * p + (b + operation.power * a) % p


def _rz_phases(operation: Operation, p: int) -> Phases:
    angle, first, second = operation.params
    phases, half = np.zeros(p), arguments.small_angle(angle / 2)
    phases[first], phases[second] = -half, half
    return phases


def _two_level_rotation(lower_left: complex) -> Callable[[Operation, int], ComplexArray]:
    """exp(−i·angle·σ/2) for the Pauli σ with that entry: 1 for σx and i for σy."""

    def matrix(operation: Operation, p: int) -> ComplexArray:
        angle, first, second = operation.params
        result = np.eye(p, dtype=complex)
        result[first, first] = result[second, second] = math.cos(angle / 2)
        result[second, first] = -1j * math.sin(angle / 2) * lower_left
        result[first, second] = -1j * math.sin(angle / 2) * lower_left.conjugate()
        return result

    return matrix


@lru_cache(maxsize=16)
def _eigenbasis(hamiltonian: GateMatrix) -> tuple[NDArray[np.float64], ComplexArray]:
    return np.linalg.eigh(hamiltonian.array)


def _evolve_matrix(operation: Operation, p: int) -> ComplexArray:
    hamiltonian, time = operation.params
    energies = hamiltonian.array.diagonal().real
    if np.count_nonzero(hamiltonian.array) == np.count_nonzero(energies):
        return np.diag(np.exp(-1j * time * energies))
    energies, states = _eigenbasis(hamiltonian)
    return (states * np.exp(-1j * time * energies)) @ states.conj().T


def _control_matrix(operation: Operation, p: int) -> ComplexArray:
    level, inner = operation.params
    block = gate_matrix(inner, p)
    matrix = np.eye(p * len(block), dtype=complex)
    active = slice(level * len(block), (level + 1) * len(block))
    matrix[active, active] = block
    return matrix


def _p(p: int) -> int:
    return p


def _unchanged(params: Params, p: int) -> Params:
    return params


def _rotation_spec(axis: str, lower_left: complex | None) -> GateSpec:
    return GateSpec(
        f"r{axis}",
        f"R{axis.upper()}",
        1,
        f"exp(−i·angle·σ{axis}/2) on two levels",
        params=("angle", "level", "level"),
        check=arguments.rotation_params,
        phases=_rz_phases if lower_left is None else None,
        matrix=None if lower_left is None else _two_level_rotation(lower_left),
        inverse_params=lambda params, p: (0.0 - params[0], *params[1:]),
        basic=False,
    )


_ROWS = (
    GateSpec("x", "X", 1, "j → j + 1", _p, images=lambda op, p: (np.arange(p) + op.power) % p),
    GateSpec("z", "Z", 1, "phase ω^j", _p, phases=_product_phases),
    GateSpec("f", "F", 1, "j → Σ_k ω^(jk) k / √p", lambda p: 4, matrix=_f_matrix),
    GateSpec("s", "S", 1, "phase ω^(j(j−1)/2)", _p, phases=_s_phases),
    GateSpec("sum", "SUM", 2, "a, b → a, a + b", _p, images=_sum_images),
    GateSpec("cz", "CZ", 2, "phase ω^(ab)", _p, phases=_product_phases),
    GateSpec(
        "mul",
        "MUL",
        1,
        "j → factor · j",
        params=("factor",),
        check=arguments.mul_params,
        images=lambda op, p: np.arange(p) * op.params[0] % p,
        inverse_params=lambda params, p: (pow(params[0], -1, p),),
    ),
    GateSpec(
        "swap",
        "SWAP",
        2,
        "a, b → b, a",
        images=lambda op, p: np.arange(p * p).reshape(p, p).T.ravel(),
        inverse_params=_unchanged,
    ),
    GateSpec("ccz", "CCZ", 3, "phase ω^(abc)", _p, phases=_product_phases),
    GateSpec(
        "uv",
        "UV",
        1,
        "the magic gate U_v(z, γ, ε)",
        uv_order,
        params=("z", "gamma", "epsilon"),
        check=lambda keyword, params, p, width: arguments.uv_params(p, *params),
        phases=_uv_phases,
    ),
    GateSpec(
        "diagonal",
        "DIAGONAL",
        None,
        "phase e^(i·phases[j])",
        params=None,
        check=arguments.diagonal_params,
        phases=lambda op, p: np.array(op.params, dtype=float),
        inverse_params=lambda params, p: tuple(0.0 - phase for phase in params),
    ),
    GateSpec("measure", "M", 1, "reads j into the next record"),
    GateSpec("reset", "R", 1, "j → 0"),
    GateSpec("x_if", "X_IF", 1, "X to the power of a record", _p),
    GateSpec("z_if", "Z_IF", 1, "Z to the power of a record", _p),
    _rotation_spec("x", 1),
    _rotation_spec("y", 1j),
    _rotation_spec("z", None),
    GateSpec(
        "unitary",
        "UNITARY",
        None,
        "any unitary matrix",
        params=("matrix",),
        check=arguments.unitary_params,
        matrix=lambda op, p: op.params[0].array,
        inverse_params=lambda params, p: (GateMatrix(params[0].array.conj().T),),
        basic=False,
    ),
    GateSpec(
        "evolve",
        "EVOLVE",
        None,
        "exp(−i·time·H) for a Hermitian matrix H",
        params=("hamiltonian", "time"),
        check=arguments.evolve_params,
        matrix=_evolve_matrix,
        inverse_params=lambda params, p: (params[0], 0.0 - params[1]),
        basic=False,
    ),
    GateSpec(
        "control",
        "CONTROL",
        None,
        "a gate, where one qudit is in a level",
        params=("level", "gate"),
        matrix=_control_matrix,
        inverse_params=lambda params, p: (params[0], invert(params[1], p)),
        basic=False,
    ),
    GateSpec(
        "if_test",
        "IF",
        None,
        "a gate, when a record has a value",
        params=("value", "gate"),
        basic=False,
    ),
    GateSpec(
        "barrier",
        "BARRIER",
        None,
        "nothing; `direct` merges no gates across it",
        inverse_params=_unchanged,
        basic=False,
    ),
    GateSpec(
        "pauli_channel",
        "PAULI_CHANNEL",
        None,
        "Pauli errors, each with its chance",
        params=("errors",),
        check=arguments.channel_params,
        basic=False,
    ),
    GateSpec(
        "depolarize",
        "DEPOLARIZE",
        None,
        "with a chance, any Pauli but the identity",
        params=("chance",),
        check=arguments.depolarize_params,
        basic=False,
    ),
    GateSpec(
        "detector",
        "DETECTOR",
        0,
        "a sum of records that should be 0",
        params=("factors", "constant"),
        basic=False,
    ),
    GateSpec(
        "logical",
        "LOGICAL",
        0,
        "a sum of records that is a logical value",
        params=("factors", "constant"),
        basic=False,
    ),
)

GATES = {spec.name: spec for spec in _ROWS}
