"""Checks of a gate's parameters. Each returns them in the form that an `Operation` holds.

A check takes the gate's keyword, its parameters, and the dimension of each of its qudits.
"""

from __future__ import annotations

import itertools
import math
import sys
from collections import Counter
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from ..algebra.diagonals import check_gamma
from ..algebra.matrices import ComplexArray, nearest_unitary
from ..algebra.pauli import Pauli
from ..errors import LimitError, QuditPBCError, as_integer, shown
from ..limits import MAX_MATRIX_ROWS
from .dimensions import Dims, dims_of, qudits_text
from .operation import GateMatrix, MatrixFunction

Params = tuple[Any, ...]

_TYPING_ERROR = 2e-6  # what six digits leave in a product of two entries
_SUM_ROUNDING = 1e-9  # by which chances may add up to more than 1
_ROUNDING = 1e-13  # a matrix this close is kept bit for bit, so that saved circuits read back equal


def is_symbolic(value: Any) -> bool:
    """Whether `value` is a Qiskit parameter, or an expression that still has one."""
    if type(value) is float:
        return False
    # Whoever holds one of Qiskit's parameters has imported it already.
    kind = getattr(sys.modules.get("qiskit.circuit"), "ParameterExpression", ())
    return isinstance(value, kind) and bool(value.parameters)


def check_rows(keyword: str, dims: Dims, width: int) -> int:
    """The rows of a matrix on the qudits 0 to `width` − 1, if they are within the limit."""
    sizes = dims_of(range(width), dims)
    if (rows := math.prod(sizes)) > MAX_MATRIX_ROWS:
        raise LimitError(
            f"{keyword} on {width} qudits has {_states_text(sizes)} rows, past the limit of "
            f"{MAX_MATRIX_ROWS:,} rows. Split it into gates on fewer qudits."
        )
    return int(rows)


def check_level(level: Any, dimension: int, what: str) -> int:
    """`level` as an int from 0 to `dimension` − 1."""
    value = as_integer(level, what)
    if not 0 <= value < dimension:
        raise QuditPBCError(
            f"{what} is {shown(value)}, which is out of range for dimension {dimension}. "
            f"Use a number from 0 to {dimension - 1}."
        )
    return value


def real_number(value: Any, what: str) -> float:
    """`value` as a finite float."""
    number = _as_real(value)
    if number is None:
        raise QuditPBCError(f"{what} must be a finite real number, not {shown(value)}.")
    return number


def real_or_symbolic(value: Any, what: str) -> Any:
    """`value` as a finite float, unless it is a parameter or an expression in some."""
    return value if is_symbolic(value) else real_number(value, what)


def mul_params(keyword: str, params: Params, dims: Sequence[int]) -> Params:
    """(factor,), reduced mod the dimension."""
    (p,) = dims
    factor = as_integer(params[0], f"The factor of {keyword}") % p
    if math.gcd(factor, p) != 1:
        raise QuditPBCError(
            f"The factor of {keyword} is {factor} mod {p}, which is not reversible. "
            f"Use a factor from 1 to {p - 1} that shares no divisor with {p}."
        )
    return (factor,)


def uv_params(p: int, z: int, gamma: int | None, epsilon: int) -> tuple[int, int, int]:
    """The checked (z, γ, ε) of a U_v, each reduced mod p."""
    gamma = check_gamma(p, gamma)
    return as_integer(z, "The z of UV") % p, gamma, as_integer(epsilon, "The epsilon of UV") % p


def diagonal_params(keyword: str, phases: Any, dims: Sequence[int]) -> Params:
    """An angle for each state of the qudits, flat."""
    states = "level" if len(dims) == 1 else "state"
    return _angles(keyword, phases, dims, f"{states} of {qudits_text(dims)}")


def _angles(keyword: str, phases: Any, dims: Sequence[int], each: str) -> Params:
    count = check_rows(keyword, dims, len(dims))
    try:
        values = (
            [] if isinstance(phases, Mapping | Set) else list(itertools.islice(phases, count + 1))
        )
        if len(dims) > 1 and len(values) == dims[0] and np.shape(values) == tuple(dims):
            values = np.array(values, dtype=object).ravel().tolist()
    except (TypeError, ValueError):
        values = []
    given = (value if is_symbolic(value) else _as_real(value) for value in values)
    angles = [angle for angle in given if angle is not None]
    if not len(angles) == len(values) == count:
        wrong_count = values and len(values) != count and hasattr(phases, "__len__")
        found = f"{len(phases)}: " if wrong_count else ""
        raise QuditPBCError(
            f"{keyword} needs {count} finite real angles in radians, one for each {each}, "
            f"not {found}{shown(phases)}."
        )
    return tuple(map(small_angle, angles))


def small_angle(angle: Any) -> Any:
    """The same phase. Sums and differences of huge angles would lose their fraction of a turn."""
    if not isinstance(angle, float) or abs(angle) < 1e6:
        return angle
    return math.atan2(math.sin(angle), math.cos(angle))


def rotation_params(keyword: str, params: Params, dims: Sequence[int]) -> Params:
    """(angle, first level, second level)."""
    first, second = (check_level(level, dims[0], f"A level of {keyword}") for level in params[1:])
    if first == second:
        raise QuditPBCError(f"{keyword} is given the level {first} twice. Give two different ones.")
    return real_or_symbolic(params[0], f"The angle of {keyword}"), first, second


def unitary_params(keyword: str, params: Params, dims: Sequence[int]) -> Params:
    """(matrix,). One that is unitary to six digits becomes the nearest unitary."""
    matrix = square_matrix(keyword, params[0], dims, len(dims))
    error, scale = _distance_from_isometry(matrix), math.sqrt(len(matrix))
    if not error <= _TYPING_ERROR * scale:
        raise QuditPBCError(
            f"The matrix of {keyword} is not unitary: U†U is {error:.2g} away from the identity. "
            "Check its normalisation, and give each entry to at least six digits."
        )
    if error > _ROUNDING * scale:
        return (GateMatrix(nearest_unitary(nearest_unitary(matrix))),)
    return (params[0] if isinstance(params[0], GateMatrix) else GateMatrix(matrix),)


def evolve_params(keyword: str, params: Params, dims: Sequence[int]) -> Params:
    """(Hamiltonian, time)."""
    given, matrix = params[0], hermitian_matrix(keyword, params[0], dims, len(dims))
    is_ready = isinstance(given, GateMatrix) and np.array_equal(given.array, matrix)
    hamiltonian = given if is_ready else GateMatrix(matrix)
    time = real_or_symbolic(params[1], f"The time of {keyword}")
    check_time(keyword, hamiltonian, time)
    return hamiltonian, time


def check_time(keyword: str, hamiltonian: GateMatrix, time: Any) -> None:
    """Refuse a time at which the phases would overflow."""
    if isinstance(time, float) and not math.isfinite(time * hamiltonian.bound):
        raise QuditPBCError(f"The time times the matrix of {keyword} overflows. Rescale them.")


def hermitian_matrix(keyword: str, values: Any, dims: Dims, width: int) -> ComplexArray:
    """A matrix that is Hermitian to six digits, made exactly so."""
    matrix = square_matrix(keyword, values, dims, width)
    errors = np.abs(matrix / 2 - matrix.conj().T / 2)
    # A multiple of the identity changes no dynamics, so it must not hide a wrong entry.
    traceless = matrix / 2 - np.sum(matrix.diagonal() / (2 * len(matrix))) * np.eye(len(matrix))
    allowed = 2 * _TYPING_ERROR * np.abs(traceless).max() + _ROUNDING * np.abs(matrix).max()
    if errors.max() > allowed:
        row, column = divmod(int(errors.argmax()), len(matrix))
        raise QuditPBCError(
            f"The matrix of {keyword} is not Hermitian: entry ({row}, {column}) is not the complex "
            f"conjugate of entry ({column}, {row}). Correct one of them."
        )
    return matrix / 2 + matrix.conj().T / 2


def square_matrix(keyword: str, values: Any, dims: Dims, width: int) -> ComplexArray:
    """A finite complex matrix of the size for `width` qudits. It may be one of SciPy's sparse."""
    rows = check_rows(keyword, dims, width)
    shape, matrix = _as_array(values, (rows, rows))
    if matrix is None:
        given = f"one of shape {shape}" if shape else shown(values)
        raise QuditPBCError(
            f"{keyword} on {qudits_text(dims_of(range(width), dims))} needs a {rows} × {rows} "
            f"matrix of numbers, not {given}. Correct the matrix or the qudits."
        )
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0].tolist()
        raise QuditPBCError(
            f"Entry ({row}, {column}) of the matrix of {keyword} is NaN or infinite. "
            "Give finite numbers."
        )
    return matrix


def parametric_params(keyword: str, params: Params, dims: Sequence[int]) -> Params:
    """(function, angle, …)."""
    check_rows(keyword, dims, len(dims))
    if not (params and isinstance(params[0], MatrixFunction)):
        raise QuditPBCError(
            f"{keyword} needs a function and its angles, not {shown(params)}. Read the gate with "
            "from_cirq, or give its matrix to unitary()."
        )
    return params[0], *(real_or_symbolic(angle, f"An angle of {keyword}") for angle in params[1:])


def prepare_params(keyword: str, params: Params, dims: Sequence[int]) -> Params:
    """(amplitudes,), flat. A state that is normalised to six digits is made exactly so."""
    count = math.prod(dims)
    shape, state = _as_array(params[0], (count,), tuple(dims), (count, 1))
    if state is None:
        needed = count if count <= MAX_MATRIX_ROWS else _states_text(dims)
        given = f"an array of shape {shape}" if shape else shown(params[0])
        raise QuditPBCError(
            f"{keyword} on {qudits_text(dims)} needs {needed} amplitudes, not {given}. "
            "Correct the amplitudes or the qudits."
        )
    if not np.isfinite(state).all():
        raise QuditPBCError(f"An amplitude of {keyword} is NaN or infinite. Give finite numbers.")
    largest = float(np.abs(state).max())
    norm = largest and largest * float(np.linalg.norm(state / largest))
    if not abs(norm - 1) <= _TYPING_ERROR * math.sqrt(min(count, MAX_MATRIX_ROWS)):
        raise QuditPBCError(
            f"The amplitudes of {keyword} are not normalised: their norm is {norm:.7g}, not 1. "
            "Divide them by numpy.linalg.norm(amplitudes)."
        )
    return (GateMatrix((state if abs(norm - 1) < _ROUNDING else state / norm).ravel()),)


def measured_pauli_params(keyword: str, params: Params, dims: Sequence[int]) -> Params:
    """(Pauli,)."""
    if not check_pauli(keyword, params[0], dims).weight:
        raise QuditPBCError(
            f"{keyword} is given the identity, which measures nothing. Give a Pauli that acts on "
            "at least one qudit."
        )
    return params


def rotated_pauli_params(keyword: str, params: Params, dims: Sequence[int]) -> Params:
    """(Pauli, phase, …), from that or from (Pauli, phases)."""
    pauli = check_pauli(keyword, params[0] if params else None, dims)
    phases = params[1] if len(params) == 2 else params[1:]
    return pauli, *_angles(keyword, phases, [pauli.p], "eigenvalue of the Pauli")


def check_pauli(keyword: str, pauli: Any, dims: Sequence[int]) -> Pauli:
    """`pauli`, if it has a factor for each qudit, and acts only on those of its dimension."""
    if not isinstance(pauli, Pauli):
        raise QuditPBCError(
            f"{keyword} needs a Pauli, not {shown(pauli)}. Make one with Pauli(p, x, z) or "
            "Pauli.from_label(text, p)."
        )
    if len(pauli.x) != len(dims):
        raise QuditPBCError(
            f"{keyword} is given a Pauli of length {len(pauli.x)} for {qudits_text(dims)}. "
            f"Give `qudits`, with one qudit for each of its {len(pauli.x)} factors."
        )
    for x, z, dimension in zip(pauli.x, pauli.z, dims, strict=True):
        if (x or z) and dimension != pauli.p:
            raise QuditPBCError(
                f"{keyword} is given a Pauli of dimension {pauli.p} for a qudit of dimension "
                f"{dimension}. Use one dimension for both."
            )
    return pauli


def check_chance(value: Any, what: str) -> float:
    """`value` as a float from 0 to 1."""
    chance = real_number(value, what)
    if not 0 <= chance <= 1:
        raise QuditPBCError(
            f"{what} is {chance:g}, which is out of range. Use a number from 0 to 1."
        )
    return chance + 0.0


def depolarize_params(keyword: str, params: Params, dims: Sequence[int]) -> Params:
    """(chance,)."""
    if len(dims) > 2:
        raise QuditPBCError(
            f"{keyword} acts on one or two qudits, not {len(dims)}. Add one for each qudit or pair."
        )
    return (check_chance(params[0], f"The chance of {keyword}"),)


def channel_params(keyword: str, params: Params, dims: Sequence[int]) -> Params:
    """(errors,): pairs of a Pauli's powers and its chance, sorted, without the identity."""
    width = len(dims)
    example = "{(1, 0): 0.01}" if width == 1 else f"{{{(1, 0) * width}: 0.01}}"
    chances: dict[tuple[int, ...], float] = {}
    for key, value in as_pairs(params[0], f"{keyword} needs a dict of chances such as {example}"):
        if not isinstance(key, tuple | list) or len(key) != 2 * width:
            raise QuditPBCError(
                f"{keyword} on {width} qudit{'s' * (width > 1)} is given the error {shown(key)}. "
                f"Give {2 * width} powers, x and z for each qudit, as in {example}."
            )
        powers = tuple(
            as_integer(power, f"A power in {keyword}") % dims[k // 2] for k, power in enumerate(key)
        )
        chance = check_chance(value, f"The chance of {shown(key)} in {keyword}")
        chances[powers] = chances.get(powers, 0) + chance
    if (total := math.fsum(chances.values())) > 1 + _SUM_ROUNDING:
        raise QuditPBCError(
            f"The chances of {keyword} add up to {total:.10g}, which is more than 1. Lower them."
        )
    return (tuple((key, min(q, 1.0)) for key, q in sorted(chances.items()) if q and any(key)),)


def kraus_params(keyword: str, params: Params, dims: Sequence[int]) -> Params:
    """(operators,). If Σ K†K is the identity to six digits, it is made exactly so."""
    rows, given = check_rows(keyword, dims, len(dims)), params[0]
    listed = list(given) if hasattr(given, "__len__") and np.iterable(given) else []
    if not listed or _as_array(given, (rows, rows))[1] is not None:
        raise QuditPBCError(
            f"{keyword} needs a list of {rows} × {rows} matrices, as in [K0, K1], not "
            f"{shown(given)}."
        )
    stacked = np.vstack([square_matrix(keyword, own, dims, len(dims)) for own in listed])
    error, scale = _distance_from_isometry(stacked), math.sqrt(len(stacked))
    if not error <= _TYPING_ERROR * scale:
        raise QuditPBCError(
            f"The operators of {keyword} do not sum to the identity: Σ K†K is {error:.2g} away "
            "from it. Add any missing operator, and give each entry to at least six digits."
        )
    if error > _ROUNDING * scale:
        stacked = nearest_unitary(nearest_unitary(stacked))
    return (tuple(map(GateMatrix, np.split(stacked, len(listed)))),)


def as_pairs(given: Any, need: str) -> list[tuple[Any, Any]]:
    """The items of a dict, or the pairs that an `Operation` holds in its place."""
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, tuple) and all(isinstance(x, tuple) and len(x) == 2 for x in given):
        return list(given)
    raise QuditPBCError(f"{need}, not {shown(given)}.")


def _states_text(dims: Sequence[int]) -> str:
    """The number of basis states as powers, such as 2^3 · 3^5."""
    return " · ".join(f"{size}^{count}" for size, count in sorted(Counter(dims).items()))


def _as_array(values: Any, *shapes: tuple[int, ...]) -> tuple[tuple[int, ...], ComplexArray | None]:
    """The shape of `values`, or () if they are no numbers, and if it is wanted, their array."""
    try:
        if (shape := np.shape(values)) not in shapes:
            return shape, None
        array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
        if array.dtype.kind not in "SUV":
            return shape, array.astype(complex, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    return (), None


def _distance_from_isometry(matrix: ComplexArray) -> float:
    size, moduli = matrix.shape[1], np.abs(matrix)
    if moduli.max() > 1e6:  # its square could overflow
        return float(moduli.max())
    if size > 100 and np.count_nonzero(moduli, axis=1).max() == 1:  # then M†M is diagonal
        return float(np.abs((moduli**2).sum(axis=0) - 1).max())
    return float(np.abs(matrix.conj().T @ matrix - np.eye(size)).max())


def _as_real(value: Any) -> float | None:
    is_array = getattr(value, "ndim", 0) > 0
    if is_array or isinstance(value, str | bytes | complex | np.complexfloating):
        return None
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        return None
    return number if math.isfinite(number) else None
