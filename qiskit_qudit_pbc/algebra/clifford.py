"""Clifford changes of frame, applied in place to Weyl rows on n qudits.

Column 2n is the phase. Any columns after it are carried along like phases, which lets a caller
keep phases that depend on outcomes not yet drawn.
"""

from __future__ import annotations

import numpy as np

from ..errors import QuditPBCError
from .field import FieldArray, add_outer, half, identity, inverse, matmul, solve, to_field
from .pauli import commutators


def conjugate(rows: FieldArray, n: int, p: int, name: str, qudits: tuple[int, ...], k: int) -> None:
    """R → g R g† for the gate g = `name`^k, one of f, s, cz and mul (where k is the factor)."""
    a, b = qudits[0], qudits[-1]
    x, z = rows[:, a].copy(), rows[:, n + a].copy()
    if name == "f":
        for _ in range(k % 4):
            x, z = -z % p, x
    elif name == "s":
        z = (z + k % p * x) % p
        rows[:, 2 * n] = (rows[:, 2 * n] - k * half(p) % p * x) % p
    elif name == "mul":
        x, z = k % p * x % p, inverse(k, p) * z % p
    elif name == "cz":
        z = (z + k % p * rows[:, b]) % p
        rows[:, n + b] = (rows[:, n + b] + k % p * x) % p
    else:
        raise QuditPBCError(f"A change of frame has no rule for the operation {name!r}.")
    rows[:, a], rows[:, n + a] = x, z


def push_rotation(
    rows: FieldArray, n: int, p: int, axis: FieldArray, square: int, linear: int
) -> FieldArray:
    """R → C† R C, where C has the phase ω^(square·v² + linear·v) at the outcome v of `axis`.

    Returns the multiple of `axis` that was added to each row.
    """
    brackets = commutators(rows, axis[None], n, p)[:, 0]
    multiples = 2 * square % p * brackets % p
    add_outer(rows, multiples, axis, p)
    rows[:, 2 * n] = (rows[:, 2 * n] + linear % p * brackets) % p
    return multiples


def pivot(rows: FieldArray, n: int, p: int, operator: FieldArray, qudit: int) -> None:
    """Change to the basis |s, u⟩ = P^s |0, u⟩, in which the operator P is X on `qudit` alone.

    P must have x = 1 on `qudit`. A state with that qudit in |0⟩ is the same in both bases.
    """
    brackets = commutators(rows, operator[None], n, p)[:, 0]
    shifts = rows[:, qudit].copy()
    add_outer(rows, -shifts, operator, p)
    rows[:, qudit], rows[:, n + qudit] = shifts, brackets


def collapse(rows: FieldArray, n: int, p: int, operator: FieldArray, qudit: int) -> None:
    """Remove `qudit` from rows that commute with `operator`, once that has been read as 0.

    The operator must have x = 1 on `qudit`. For another outcome, subtract it from its phase first.
    """
    add_outer(rows, -rows[:, qudit], operator, p)
    rows[:, n + qudit] = 0


def stabilizer_frame(generators: FieldArray, p: int) -> FieldArray:
    """The matrix that maps rows to a frame in which the stabilizer state is |0…0⟩."""
    n = len(generators)
    units = identity(2 * n + 1, p)
    solution = solve(commutators(generators, units[:-1], n, p), identity(n, p), p)
    assert solution is not None, "the generators are independent"
    partners = matmul(solution.T, units[:-1], p)
    overlaps = np.triu(commutators(partners, partners, n, p))
    partners = to_field(partners - matmul(overlaps, generators, p), p)  # now they commute
    x, z = commutators(generators, units, n, p).T, commutators(units, partners, n, p)
    phase = units[:, -1:] - matmul(x, partners[:, -1:], p) - matmul(z, generators[:, -1:], p)
    return np.hstack([x, z, to_field(phase, p)])
