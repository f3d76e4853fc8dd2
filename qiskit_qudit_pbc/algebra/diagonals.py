"""One-qudit diagonal gates, each held as its p phases in radians."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import QuditPBCError, as_integer
from .field import FieldArray, to_field
from .matrices import wrapped

Phases = NDArray[np.float64]

TOLERANCE = 1e-9  # radians within which a diagonal is taken for an exact gate


def uv_order(p: int) -> int:
    """The order of U_v, whose phases are multiples of 2π over it."""
    return 9 if p == 3 else p


def check_gamma(p: int, gamma: int | None) -> int:
    """The γ of a U_v, mod p, with p − 1 for None."""
    value = p - 1 if gamma is None else as_integer(gamma, "The gamma of U_v") % p
    if value == 0:
        raise QuditPBCError(
            f"The gamma is 0 mod {p}, and U_v with gamma = 0 is a Clifford gate. "
            f"Use a gamma from 1 to {p - 1}, or S and Z."
        )
    return value


def uv_phases(p: int, z: int, gamma: int, epsilon: int, power: int = 1) -> Phases:
    """The phases of U_v^power, with Howard and Vala's v(z, γ, ε)."""
    z, gamma, epsilon, order = z % p, gamma % p, epsilon % p, uv_order(p)
    if p == 3:
        v = np.array([0, 6 * z + 2 * gamma + 3 * epsilon, 6 * z + gamma + 6 * epsilon])
    else:
        k = np.arange(p)
        v = pow(12, -1, p) * k * (gamma + k * (6 * z + gamma * (2 * k - 3))) + k * epsilon
    return 2 * np.pi / order * (v * (power % order) % order)


def quadratic_phases(p: int, square: int, linear: int) -> Phases:
    """The phases of the Clifford diag(ω^(square·k² + linear·k))."""
    k = np.arange(p)
    return 2 * np.pi / p * ((square * k * k + linear * k) % p)


def as_quadratic(phases: ArrayLike) -> tuple[int, int] | None:
    """The (square, linear) of a Clifford diagonal, up to a global phase; None for any other."""
    angles = np.asarray(phases, dtype=float)
    p = len(angles)
    steps = (angles - angles[0]) * (p / (2 * np.pi))
    nearest = np.rint(steps)
    if np.abs(steps - nearest).max() > TOLERANCE * p / (2 * np.pi):
        return None
    values = (nearest % p).astype(np.int64)
    square = int(values[1] + values[-1]) * ((p + 1) // 2) % p
    linear = int(values[1] - square) % p
    k = np.arange(p)
    return None if ((square * k * k + linear * k - values) % p).any() else (square, linear)


def uv_gamma(phases: Phases) -> int | None:
    """The γ for which the diagonal is U_v(z, γ, ε) up to a global phase, if there is one."""
    p = len(phases)
    third_difference = phases[3 % p] - 3 * phases[2] + 3 * phases[1] - phases[0]
    gamma = round(third_difference * p / (2 * np.pi)) % p
    if gamma and as_quadratic(phases - uv_phases(p, 0, gamma, 0)) is not None:
        return gamma
    return None


def cubic_phases(p: int, weights: ArrayLike) -> Phases:
    """For each weight c, the phases of c·k³ steps of 2π/`uv_order`: a U_v up to Cliffords."""
    order = uv_order(p)
    return 2 * np.pi / order * (np.multiply.outer(weights, np.arange(p) ** 3 % order) % order)


def cubic_coefficients(phases: Phases) -> FieldArray:
    """The (weight, square, linear) of each row that is `cubic_phases` times a Clifford diagonal.

    Any other row gets (0, 0, 0).
    """
    p, k = phases.shape[1], np.arange(phases.shape[1])
    angles = phases - phases[:, :1]
    third_difference = angles[:, 3 % p] - 3 * angles[:, 2] + 3 * angles[:, 1]
    gamma = np.rint(third_difference * p / (2 * np.pi)).astype(np.int64)
    weights = gamma * (2 if p == 3 else pow(6, -1, p)) % p
    rest = angles - cubic_phases(p, weights)
    first, last = np.rint(rest[:, [1, -1]].T * p / (2 * np.pi)).astype(np.int64)
    square = (first + last) * ((p + 1) // 2) % p
    linear = (first - square) % p
    rest -= 2 * np.pi / p * ((np.outer(square, k * k) + np.outer(linear, k)) % p)
    exact = np.abs(wrapped(rest)).max(axis=1, initial=0) <= TOLERANCE
    return to_field(np.column_stack([weights, square, linear]) * exact[:, None], p)


def relabel(phases: Phases, factor: int, shift: int = 0) -> Phases:
    """The diagonal whose phase at level k is `phases[factor·k + shift]`."""
    p = len(phases)
    return phases[(int(factor) * np.arange(p) + int(shift)) % p]
