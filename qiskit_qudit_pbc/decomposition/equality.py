"""A phase where two qudits are equal, as in colouring and Potts models. On qubits it is cheap."""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import wrapped
from .pieces import CLOSE


def equality_line(table: Phases) -> tuple[int, int] | None:
    """(slope, shift), if two qudits interact only by a phase where b = slope·a + shift."""
    return _equality_line(np.ascontiguousarray(table).tobytes(), len(table))


@lru_cache(maxsize=1024)
def _equality_line(key: bytes, p: int) -> tuple[int, int] | None:
    table, levels = np.frombuffer(key).reshape(p, p), np.arange(p)
    joint = table - table[0] - table[:, :1] + table[0, 0]
    # Such a table's rows differ from row 0 at two levels alone, so most entries are equal.
    if len(np.unique(np.cos(joint).round(6))) > 3:
        return None
    for slope, shift in product(range(1, p), range(p)):
        moved = joint[:, (slope * levels + shift) % p]
        if equality_angle(moved - moved[:, :1]) is not None:
            return slope, shift
    return None


def equality_angle(joint: Phases) -> float | None:
    """The θ for which θ·[a = b] has this interaction, which is 0 in row 0 and in column 0."""
    angle, equal = float(joint[1, 2]), np.eye(len(joint))
    return angle if same_phases(joint, angle * (equal - equal[0] - equal[:, :1] + 1)) else None


def same_phases(first: Phases, second: Phases) -> bool:
    """Whether two tables are equal mod 2π."""
    return bool(np.abs(wrapped(first - second)).max() < CLOSE / 5)
