"""The gate table: what each operation takes, what it does, and how it is undone.

A *basic* operation is one that the Pauli-based core knows by name. Every other gate needs only its
row here and its method in `QuditCircuit`: the later stages work from its phases or its matrix.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..algebra.diagonals import Phases, uv_order
from ..algebra.matrices import ComplexArray
from ..errors import QuditPBCError, shown
from . import arguments, formulas
from .arguments import Params
from .dimensions import Dims, dims_of
from .operation import (
    ANNOTATIONS,
    CHANNELS,
    MEASUREMENTS,
    WRAPPERS,
    GateMatrix,
    Operation,
    on_own_qudits,
    unwrap,
)

Rule = TypeVar("Rule")
_Sizes = Sequence[int]  # the dimensions of an operation's own qudits, in their order


@dataclass(frozen=True)
class GateSpec:
    """A row of the gate table.

    A unitary gate has one of `phases`, `images` and `matrix`. Each takes the operation and the
    dimensions of its qudits, and lists the basis states with the first qudit most significant.
    """

    name: str
    keyword: str  # its word in a `.qudit` file and in messages
    arity: int | None  # None for any number of qudits
    action: str
    # Given the dimension of its last qudit, a power that is the identity.
    order: Callable[[int], int] | None = None
    params: tuple[str, ...] | None = ()  # their names, or None if their number varies
    check: Callable[[str, Params, _Sizes], Params] | None = None  # one of `arguments`
    phases: Callable[[Operation, _Sizes], Phases] | None = None
    images: Callable[[Operation, _Sizes], NDArray[np.int64]] | None = None
    matrix: Callable[[Operation, _Sizes], ComplexArray] | None = None
    inverse_params: Callable[[Params, _Sizes], Params] | None = None
    basic: bool = True
    angles: slice | None = None  # the `params` that may be symbolic
    is_clifford: bool = False  # whatever its parameters, if the dimension is one odd prime
    needs_odd_prime: bool = False
    needs_equal_dims: bool = False
    record_power: str | None = None  # the gate that it raises to the power of a record
    on_pauli: bool = False  # its first parameter is a `Pauli`
    internal: bool = False  # only the compiler makes it, and no `QuditCircuit` holds it

    @cached_property
    def takes_power(self) -> bool:
        return self.order is not None

    @cached_property
    def is_unitary(self) -> bool:
        return any((self.phases, self.images, self.matrix))

    @cached_property
    def is_diagonal(self) -> bool:
        return self.phases is not None

    @cached_property
    def keeps_levels(self) -> bool:
        """Whether it only changes phases, even if they depend on a record."""
        return self.is_diagonal or self.record_power == "z" or self.name == "diagonal_if"

    @cached_property
    def measures(self) -> bool:
        """Whether it writes a record."""
        return self.name in MEASUREMENTS

    @cached_property
    def resets(self) -> bool:
        return self.name == "reset"

    @cached_property
    def collapses(self) -> bool:
        return self.measures or self.resets

    @cached_property
    def is_noise(self) -> bool:
        return self.name in CHANNELS

    @cached_property
    def is_annotation(self) -> bool:
        return self.name in ANNOTATIONS

    @cached_property
    def is_barrier(self) -> bool:
        return self.name == "barrier"

    @cached_property
    def is_control(self) -> bool:
        return self.name == "control"

    @cached_property
    def is_test(self) -> bool:
        return self.name == "if_test"

    @cached_property
    def wraps(self) -> bool:
        """Whether it holds another operation."""
        return self.name in WRAPPERS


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
    return rule_for(SPECS, name, "The gate table")


def gate_order(name: str, p: int) -> int:
    """A power at which a gate is the identity, or p for one that takes no power.

    `p` is the dimension of the gate's last qudit.
    """
    order = gate_spec(name).order
    return order(p) if order else p


def is_basic(operation: Operation) -> bool:
    """Whether the Pauli-based core takes the operation as it is."""
    spec = gate_spec(operation.name)
    return spec.basic and len(operation.qudits) == (spec.arity or 1)


def is_diagonal(operation: Operation) -> bool:
    """Whether the operation is a diagonal gate by its name alone, under any controls."""
    while operation.name == "control":
        operation = operation.params[1]
    return gate_spec(operation.name).is_diagonal


def gate_phases(operation: Operation, dims: Dims) -> Phases:
    """The phase of each basis state, for a gate that `is_diagonal`."""
    spec, sizes = gate_spec(operation.name), dims_of(operation.qudits, dims)
    if spec.is_control:
        rows, active, gate = _active_rows(operation, sizes)
        phases = np.zeros(rows)
        phases[active] = gate_phases(gate, sizes)
        return phases
    if spec.phases is None:
        raise QuditPBCError(f"{operation.name} is not a diagonal gate, so it has no phases.")
    return spec.phases(operation, sizes)


def gate_images(operation: Operation, dims: Dims) -> NDArray[np.int64] | None:
    """Where each basis state goes, for a gate that is a permutation by its name, or else None."""
    images = gate_spec(operation.name).images
    return images(operation, dims_of(operation.qudits, dims)) if images else None


def gate_matrix(operation: Operation, dims: Dims) -> ComplexArray:
    """The matrix of a unitary gate, global phase included. It may be shared and read-only."""
    spec, sizes = gate_spec(operation.name), dims_of(operation.qudits, dims)
    if spec.phases:
        return np.diag(np.exp(1j * spec.phases(operation, sizes)))
    if spec.images:
        images = spec.images(operation, sizes)
        return np.eye(len(images), dtype=complex)[:, images]
    if spec.matrix:
        return spec.matrix(operation, sizes)
    raise QuditPBCError(f"{operation.name} is not a unitary gate, so it has no matrix.")


def invert(operation: Operation, dims: Dims) -> Operation:
    """The inverse of a unitary gate. A barrier is its own."""
    spec = gate_spec(operation.name)
    if spec.inverse_params:
        sizes = dims_of(operation.qudits, dims)
        return operation._replace(params=spec.inverse_params(operation.params, sizes))
    if spec.takes_power:
        return operation._replace(power=-operation.power)
    if spec.is_unitary:
        matrix = GateMatrix(gate_matrix(operation, dims).conj().T)
        return Operation("unitary", operation.qudits, 1, (matrix,))
    raise QuditPBCError(f"{operation.name} has no inverse.")


def _active_rows(operation: Operation, dims: _Sizes) -> tuple[int, slice, Operation]:
    """A controlled gate's rows, those in which it acts, and the inner gate, numbered as `dims`."""
    rows = arguments.check_rows("The matrix of a gate with its controls", dims, len(dims))
    _, controls, gate = unwrap(on_own_qudits(operation))
    start, size = 0, rows
    for qudit, level in controls:
        size //= dims[qudit]
        start += level * size
    return rows, slice(start, start + size), gate


def _control_matrix(operation: Operation, dims: _Sizes) -> ComplexArray:
    rows, active, gate = _active_rows(operation, dims)
    matrix = np.eye(rows, dtype=complex)
    matrix[active, active] = gate_matrix(gate, dims)
    return matrix


def _p(p: int) -> int:
    return p


def _unchanged(params: Params, dims: _Sizes) -> Params:
    return params


def _rotation_spec(axis: str, lower_left: complex | None) -> GateSpec:
    return GateSpec(
        f"r{axis}",
        f"R{axis.upper()}",
        1,
        f"exp(−i·angle·σ{axis}/2) on two levels",
        params=("angle", "level", "level"),
        check=arguments.rotation_params,
        phases=formulas.rz_phases if lower_left is None else None,
        matrix=None if lower_left is None else formulas.two_level_rotation(lower_left),
        inverse_params=lambda params, dims: (0.0 - params[0], *params[1:]),
        basic=False,
        angles=slice(0, 1),
    )


_ROWS = (
    GateSpec("x", "X", 1, "j → j + 1", _p, images=formulas.x_images, is_clifford=True),
    GateSpec("z", "Z", 1, "phase ω^j", _p, phases=formulas.product_phases, is_clifford=True),
    GateSpec(
        "f",
        "F",
        1,
        "j → Σ_k ω^(jk) k / √p",
        lambda p: 4,
        matrix=formulas.f_matrix,
        is_clifford=True,
    ),
    GateSpec(
        "s",
        "S",
        1,
        "phase ω^(j(j−1)/2)",
        _p,
        phases=formulas.s_phases,
        is_clifford=True,
        needs_odd_prime=True,
    ),
    GateSpec("sum", "SUM", 2, "a, b → a, a + b", _p, images=formulas.sum_images, is_clifford=True),
    GateSpec(
        "cz",
        "CZ",
        2,
        "phase ω^(ab)",
        _p,
        phases=formulas.product_phases,
        is_clifford=True,
        needs_equal_dims=True,
    ),
    GateSpec(
        "mul",
        "MUL",
        1,
        "j → factor · j",
        params=("factor",),
        check=arguments.mul_params,
        images=lambda op, dims: np.arange(dims[0]) * op.params[0] % dims[0],
        inverse_params=lambda params, dims: (pow(params[0], -1, dims[0]),),
        is_clifford=True,
    ),
    GateSpec(
        "swap",
        "SWAP",
        2,
        "a, b → b, a",
        images=lambda op, dims: np.arange(math.prod(dims)).reshape(dims).T.ravel(),
        inverse_params=_unchanged,
        is_clifford=True,
        needs_equal_dims=True,
    ),
    GateSpec(
        "ccz", "CCZ", 3, "phase ω^(abc)", _p, phases=formulas.product_phases, needs_equal_dims=True
    ),
    GateSpec(
        "uv",
        "UV",
        1,
        "the magic gate U_v(z, γ, ε)",
        uv_order,
        params=("z", "gamma", "epsilon"),
        check=lambda keyword, params, dims: arguments.uv_params(dims[0], *params),
        phases=formulas.magic_phases,
        needs_odd_prime=True,
    ),
    GateSpec(
        "diagonal",
        "DIAGONAL",
        None,
        "phase e^(i·phases[j])",
        params=None,
        check=arguments.diagonal_params,
        phases=lambda op, dims: np.array(op.params, dtype=float),
        inverse_params=lambda params, dims: tuple(0.0 - phase for phase in params),
        angles=slice(None),
    ),
    GateSpec("measure", "M", 1, "reads j into the next record"),
    GateSpec("reset", "R", 1, "j → 0"),
    GateSpec("x_if", "X_IF", 1, "X to the power of a record", _p, record_power="x"),
    GateSpec("z_if", "Z_IF", 1, "Z to the power of a record", _p, record_power="z"),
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
        matrix=lambda op, dims: op.params[0].array,
        inverse_params=lambda params, dims: (GateMatrix(params[0].array.conj().T),),
        basic=False,
    ),
    GateSpec(
        "evolve",
        "EVOLVE",
        None,
        "exp(−i·time·H) for a Hermitian matrix H",
        params=("hamiltonian", "time"),
        check=arguments.evolve_params,
        matrix=formulas.evolve_matrix,
        inverse_params=lambda params, dims: (params[0], 0.0 - params[1]),
        basic=False,
        angles=slice(1, 2),
    ),
    GateSpec(
        "control",
        "CONTROL",
        None,
        "a gate, where one qudit is in a level",
        params=("level", "gate"),
        matrix=_control_matrix,
        inverse_params=lambda params, dims: (params[0], invert(params[1], dims[1:])),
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
    GateSpec(
        "kraus",
        "KRAUS",
        None,
        "any channel, by its Kraus operators",
        params=("operators",),
        check=arguments.kraus_params,
        basic=False,
    ),
    GateSpec(
        "prepare",
        "PREPARE",
        None,
        "0 → any state",
        params=("amplitudes",),
        check=arguments.prepare_params,
        matrix=formulas.prepare_matrix,
        basic=False,
    ),
    GateSpec(
        "measure_pauli",
        "MEASURE_PAULI",
        None,
        "reads the σ of a Pauli's eigenvalue ω^σ into the next record",
        params=("pauli",),
        check=arguments.measured_pauli_params,
        basic=False,
        on_pauli=True,
    ),
    GateSpec(
        "rotate_pauli",
        "ROTATE_PAULI",
        None,
        "phase e^(i·phases[σ]) where a Pauli has the eigenvalue ω^σ",
        params=None,
        check=arguments.rotated_pauli_params,
        matrix=formulas.pauli_rotation_matrix,
        inverse_params=lambda params, dims: (params[0], *(0.0 - phase for phase in params[1:])),
        basic=False,
        angles=slice(1, None),
        on_pauli=True,
    ),
    GateSpec(
        "parametric",
        "PARAMETRIC",
        None,
        "a symbolic gate of Cirq, which is a unitary matrix once it is bound",
        params=None,
        check=arguments.parametric_params,
        matrix=lambda op, dims: op.params[0].matrix(*op.params[1:]),
        inverse_params=lambda params, dims: (
            replace(params[0], inverted=not params[0].inverted),
            *params[1:],
        ),
        basic=False,
        angles=slice(1, None),
    ),
    GateSpec(
        "diagonal_if",
        "DIAGONAL_IF",
        None,
        "the diagonal params[r], where r is the value of a record",
        params=None,
        basic=False,
        internal=True,
    ),
    GateSpec(
        "link",
        "LINK",
        2,
        "on two coupled sites of a chip: the diagonal in params, if any, then at power 1 a swap",
        params=None,
        basic=False,
        internal=True,
    ),
)

SPECS = {spec.name: spec for spec in _ROWS}
GATES = {spec.name: spec for spec in _ROWS if not spec.internal}  # what a circuit may hold
