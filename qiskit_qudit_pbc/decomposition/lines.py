"""A diagonal on k qudits as rotations: f(a) = Σ_ℓ g_ℓ(ℓ·a), over the lines ℓ of Z_p^k.

Grouping f's Fourier coefficients by line gives such a sum. But phases count only mod 2π, and which
multiple of 2π each one carries (its *lift*) decides how many of the g_ℓ are Clifford, and so free.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..algebra.diagonals import Phases, as_quadratic
from ..algebra.field import solve, to_field
from ..algebra.matrices import wrapped
from ..circuit.operation import Operation
from ..circuit.recognition import diagonal_operations
from .pieces import CLOSE
from .terms import interaction_terms

Line = tuple[int, ...]  # its first entry that is not 0 is 1
Lines = dict[Line, Phases]


@lru_cache(maxsize=1024)
def diagonal_gates(phases: tuple[float, ...], p: int, width: int) -> tuple[Operation, ...]:
    """Basic gates on the qudits 0, 1, … for a diagonal, with the fewest rotations found."""
    table = np.reshape(phases, (p,) * width)
    lifts = [table, wrapped(table - table.flat[0])]
    options = [_by_terms(table), *map(_fourier_lines, lifts)]
    best = min(options, key=lambda lines: sum(as_quadratic(g) is None for g in lines.values()))
    gates = []
    for line, angles in best.items():
        target, *others = np.flatnonzero(line).tolist()
        if middle := diagonal_operations(angles, target):  # SUM gates bring ℓ·a onto the target
            gates += [Operation("sum", (other, target), line[other]) for other in others]
            gates += middle
            gates += [Operation("sum", (other, target), -line[other]) for other in others]
    return tuple(gates)


@cache
def _all_lines(p: int, width: int) -> NDArray[np.int64]:
    """Every line: first those with entries ±1 and few zeros, which make products most cheaply."""
    points = np.indices((p,) * width).reshape(width, -1).T
    lines = points[points[np.arange(len(points)), (points != 0).argmax(axis=1)] == 1]
    return lines[np.lexsort([(lines == 0).sum(axis=1), np.minimum(lines, p - lines).max(axis=1)])]


def _fourier_lines(table: Phases) -> Lines:
    p, lines = len(table), _all_lines(len(table), table.ndim)
    frequencies = lines.T[:, :, None] * np.arange(p) % p
    angles = np.fft.ifft(np.fft.fftn(table)[tuple(frequencies)]).real * (p / table.size)
    angles -= angles[:, :1]
    kept = np.abs(angles).max(axis=1) > CLOSE / len(lines)
    return dict(zip(map(tuple, lines[kept].tolist()), angles[kept], strict=True))


def _by_terms(table: Phases) -> Lines:
    """Lift each interaction by itself, which keeps a sum of small interactions sparse."""
    p = len(table)
    total: Lines = defaultdict(lambda: np.zeros(p))
    for qudits, term in interaction_terms(table).items():
        for own, angles in (_term_lines(term) if p > 3 else _fourier_lines(term)).items():
            line = np.zeros(table.ndim, dtype=int)
            line[list(qudits)] = own
            total[tuple(line.tolist())] += angles
    return total


def _term_lines(term: Phases) -> Lines:
    """Where phases are multiples of 2π/p they are a polynomial mod p, which few lines may make."""
    p, fourier = len(term), _fourier_lines(term)
    # On two qudits a lift changes each g_ℓ by multiples of 2π/p, so any other g_ℓ has to stay.
    kept = {line: g for line, g in fourier.items() if term.ndim <= 2 and _in_steps(g, p) is None}
    points = np.indices(term.shape).reshape(term.ndim, -1).T
    rest = term.ravel() - sum(g[points @ line % p] for line, g in kept.items())
    polynomial = _in_steps(rest, p)
    if polynomial is None:
        return fourier
    lines = list(dict.fromkeys([*kept, *map(tuple, _all_lines(p, term.ndim).tolist())]))
    powers = np.array([[pow(v, degree, p) for degree in range(1, p)] for v in range(p)])
    columns = powers[points @ np.transpose(lines) % p].reshape(len(points), -1)
    weights = solve(to_field(columns, p), to_field(polynomial[:, None], p), p)
    if weights is None:
        return fourier
    values = 2 * np.pi / p * (weights.reshape(-1, p - 1).astype(int) @ powers.T % p)
    return {line: g + kept.get(line, 0) for line, g in zip(lines, values, strict=True)}


def _in_steps(angles: Phases, p: int) -> NDArray[np.int64] | None:
    """The angles as whole multiples of 2π/p, if they are that."""
    steps = np.rint(angles * p / (2 * np.pi))
    return steps.astype(np.int64) if np.abs(steps * 2 * np.pi / p - angles).max() < CLOSE else None
