"""A diagonal on several qudits as a sum of interactions."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import wrapped
from .pieces import CLOSE


def interaction_terms(table: Phases) -> dict[tuple[int, ...], Phases]:
    """{qudits: table on them}, whose sum is `table` mod 2π, up to a global phase.

    Each term is 0 wherever one of its qudits is in level 0, which makes the terms unique. So a
    sum of two-qudit interactions has no term on three. Terms that vanish are left out.
    """
    differences = table.copy()
    for axis in range(table.ndim):
        view = np.moveaxis(differences, axis, 0)
        view[1:] -= view[0]
    differences, terms = wrapped(differences), {}
    for size in range(1, table.ndim + 1):
        for qudits in combinations(range(table.ndim), size):
            own = differences[
                tuple(slice(1, None) if q in qudits else 0 for q in range(table.ndim))
            ]
            if np.abs(own).max() > CLOSE / 2**table.ndim:
                terms[qudits] = np.zeros([table.shape[qudit] for qudit in qudits])
                terms[qudits][(slice(1, None),) * size] = own
    return terms
