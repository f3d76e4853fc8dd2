"""Checks of a gate's parameters. Each returns them in the form that an `Operation` holds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from ..algebra.diagonals import check_gamma
from ..algebra.matrices import ComplexArray, nearest_unitary
from ..errors import LimitError, QuditPBCError, as_integer, shown
from ..limits import MAX_MATRIX_ROWS
from .operation import GateMatrix
from .parameters import is_symbolic

Params = tuple[Any, ...]

_TYPING_ERROR = 2e-6  # what six digits leave in a product of two entries
_SUM_ROUNDING = 1e-9  # by which chances may add up to more than 1
_ROUNDING = 1e-13  # a matrix this close is kept bit for bit, so that saved circuits read back equal


def check_rows(keyword: str, p: int, width: int) -> int:
    """The rows of a matrix on `width` qudits, if they are within the limit."""
    if width > 12 or p**width > MAX_MATRIX_ROWS:
        raise LimitError(
            f"{keyword} on {width} qudits has {p}^{width} rows, past the limit of "
            f"{MAX_MATRIX_ROWS:,} rows. Split it into gates on fewer qudits."
        )
    return int(p**width)


def check_level(level: Any, p: int, what: str) -> int:
    """`level` as an int from 0 to p − 1."""
    value = as_integer(level, what)
    if not 0 <= value < p:
        raise QuditPBCError(
            f"{what} is {shown(value)}, which is out of range. Use a number from 0 to {p - 1}."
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


def mul_params(keyword: str, params: Params, p: int, width: int) -> Params:
    """(factor,), reduced mod p."""
    factor = as_integer(params[0], f"The factor of {keyword}") % p
    if factor == 0:
        raise QuditPBCError(
            f"The factor of {keyword} is 0 mod {p}, which is not reversible. "
            f"Use a factor from 1 to {p - 1}."
        )
    return (factor,)


def uv_params(p: int, z: int, gamma: int | None, epsilon: int) -> tuple[int, int, int]:
    """The checked (z, γ, ε) of a U_v, each reduced mod p."""
    gamma = check_gamma(p, gamma)
    return as_integer(z, "The z of UV") % p, gamma, as_integer(epsilon, "The epsilon of UV") % p


def diagonal_params(keyword: str, phases: Any, p: int, width: int) -> Params:
    """The p^width angles, flat."""
    count = check_rows(keyword, p, width)
    try:
        values = (
            [] if isinstance(phases, Mapping | Set) else list(itertools.islice(phases, count + 1))
        )
        if width > 1 and len(values) == p and np.shape(values) == (p,) * width:
            values = np.array(values, dtype=object).ravel().tolist()
    except (TypeError, ValueError):
        values = []
    given = (value if is_symbolic(value) else _as_real(value) for value in values)
    angles = [angle for angle in given if angle is not None]
    if not len(angles) == len(values) == count:
        each = "level" if width == 1 else f"state of its {width} qudits"
        raise QuditPBCError(
            f"{keyword} needs {count} finite real angles in radians, one for each {each}, "
            f"not {shown(phases)}."
        )
    return tuple(map(small_angle, angles))


def small_angle(angle: Any) -> Any:
    """The same phase. Sums and differences of huge angles would lose their fraction of a turn."""
    if not isinstance(angle, float) or abs(angle) < 1e6:
        return angle
    return math.atan2(math.sin(angle), math.cos(angle))


def rotation_params(keyword: str, params: Params, p: int, width: int) -> Params:
    """(angle, first level, second level)."""
    first, second = (check_level(level, p, f"A level of {keyword}") for level in params[1:])
    if first == second:
        raise QuditPBCError(f"{keyword} is given the level {first} twice. Give two different ones.")
    return real_or_symbolic(params[0], f"The angle of {keyword}"), first, second


def unitary_params(keyword: str, params: Params, p: int, width: int) -> Params:
    """(matrix,). One that is unitary to six digits becomes the nearest unitary."""
    matrix = square_matrix(keyword, params[0], p, width)
    error, scale = _distance_from_unitary(matrix), math.sqrt(len(matrix))
    if not error <= _TYPING_ERROR * scale:
        raise QuditPBCError(
            f"The matrix of {keyword} is not unitary: U†U is {error:.2g} away from the identity. "
            "Check its normalisation, and give each entry to at least six digits."
        )
    if error > _ROUNDING * scale:
        return (GateMatrix(nearest_unitary(nearest_unitary(matrix))),)
    return (params[0] if isinstance(params[0], GateMatrix) else GateMatrix(matrix),)


def evolve_params(keyword: str, params: Params, p: int, width: int) -> Params:
    """(Hamiltonian, time)."""
    given, matrix = params[0], hermitian_matrix(keyword, params[0], p, width)
    is_ready = isinstance(given, GateMatrix) and np.array_equal(given.array, matrix)
    hamiltonian = given if is_ready else GateMatrix(matrix)
    time = real_or_symbolic(params[1], f"The time of {keyword}")
    check_time(keyword, hamiltonian, time)
    return hamiltonian, time


def check_time(keyword: str, hamiltonian: GateMatrix, time: Any) -> None:
    """Refuse a time at which the phases would overflow."""
    if isinstance(time, float) and not math.isfinite(time * hamiltonian.bound):
        raise QuditPBCError(f"The time times the matrix of {keyword} overflows. Rescale them.")


def hermitian_matrix(keyword: str, values: Any, p: int, width: int) -> ComplexArray:
    """A matrix that is Hermitian to six digits, made exactly so."""
    matrix = square_matrix(keyword, values, p, width)
    errors = np.abs(matrix / 2 - matrix.conj().T / 2)
    if errors.max() > _TYPING_ERROR * np.abs(matrix).max():
        row, column = divmod(int(errors.argmax()), len(matrix))
        raise QuditPBCError(
            f"The matrix of {keyword} is not Hermitian: entry ({row}, {column}) is not the complex "
            f"conjugate of entry ({column}, {row}). Correct one of them."
        )
    return matrix / 2 + matrix.conj().T / 2


def square_matrix(keyword: str, values: Any, p: int, width: int) -> ComplexArray:
    """A finite complex matrix of the size for `width` qudits. It may be one of SciPy's sparse."""
    rows = check_rows(keyword, p, width)
    try:
        shape = np.shape(values)
        if shape == (rows, rows):
            array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
            if array.dtype.kind in "SUV":
                raise TypeError
            matrix = array.astype(complex, copy=False)
    except (TypeError, ValueError, OverflowError):
        shape = ()
    if shape != (rows, rows):
        given = f"one of shape {shape}" if shape else shown(values)
        raise QuditPBCError(
            f"{keyword} on {width} qudit{'s' * (width > 1)} of dimension {p} needs a {rows} × "
            f"{rows} matrix of numbers, not {given}. Correct the matrix or the qudits."
        )
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0].tolist()
        raise QuditPBCError(
            f"Entry ({row}, {column}) of the matrix of {keyword} is NaN or infinite. "
            "Give finite numbers."
        )
    return matrix


def check_chance(value: Any, what: str) -> float:
    """`value` as a float from 0 to 1."""
    chance = real_number(value, what)
    if not 0 <= chance <= 1:
        raise QuditPBCError(
            f"{what} is {chance:g}, which is out of range. Use a number from 0 to 1."
        )
    return chance + 0.0


def depolarize_params(keyword: str, params: Params, p: int, width: int) -> Params:
    """(chance,)."""
    if width > 2:
        raise QuditPBCError(
            f"{keyword} acts on one or two qudits, not {width}. Add one for each qudit or pair."
        )
    return (check_chance(params[0], f"The chance of {keyword}"),)


def channel_params(keyword: str, params: Params, p: int, width: int) -> Params:
    """(errors,): pairs of a Pauli's powers and its chance, sorted, without the identity."""
    example = "{(1, 0): 0.01}" if width == 1 else f"{{{(1, 0) * width}: 0.01}}"
    chances: dict[tuple[int, ...], float] = {}
    for key, value in as_pairs(params[0], f"{keyword} needs a dict of chances such as {example}"):
        if not isinstance(key, tuple | list) or len(key) != 2 * width:
            raise QuditPBCError(
                f"{keyword} on {width} qudit{'s' * (width > 1)} is given the error {shown(key)}. "
                f"Give {2 * width} powers, x and z for each qudit, as in {example}."
            )
        powers = tuple(as_integer(power, f"A power in {keyword}") % p for power in key)
        chance = check_chance(value, f"The chance of {shown(key)} in {keyword}")
        chances[powers] = chances.get(powers, 0) + chance
    if (total := math.fsum(chances.values())) > 1 + _SUM_ROUNDING:
        raise QuditPBCError(
            f"The chances of {keyword} add up to {total:.10g}, which is more than 1. Lower them."
        )
    return (tuple((key, min(q, 1.0)) for key, q in sorted(chances.items()) if q and any(key)),)


def as_pairs(given: Any, need: str) -> list[tuple[Any, Any]]:
    """The items of a dict, or the pairs that an `Operation` holds in its place."""
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, tuple) and all(isinstance(x, tuple) and len(x) == 2 for x in given):
        return list(given)
    raise QuditPBCError(f"{need}, not {shown(given)}.")


def _distance_from_unitary(matrix: ComplexArray) -> float:
    size, moduli = len(matrix), np.abs(matrix)
    if moduli.max() > 1e6:  # its square could overflow
        return float(moduli.max())
    if size > 100 and np.count_nonzero(moduli) == size:  # spares a large permutation the product
        return float(np.abs(np.concatenate([moduli.sum(0), moduli.sum(1)]) ** 2 - 1).max())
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
