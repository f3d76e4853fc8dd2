"""Lower the weights of commuting Paulis by multiplying them with one another."""

from __future__ import annotations

from functools import cache

import numpy as np

from ..algebra.field import FieldArray, matmul, row_reduce, to_field
from ..algebra.pauli import support

_MAX_PRODUCTS = 2500  # elements of a group that is searched in full, which takes about 1 ms
_MAX_WORK = 3e8  # entries that the pairwise search may visit, in about 1 s


def reduce_weight(rows: FieldArray, n: int, p: int, fixed: int = 0) -> FieldArray:
    """Independent rows on n qudits that generate the same group, with no more total weight.

    The first `fixed` rows are used as factors but stay as they are. Columns past the phase are
    carried along, so appending an identity matrix records the change of generators.
    """
    if len(rows) == fixed or len(rows) == 1:
        return rows
    if p ** len(rows) > _MAX_PRODUCTS:
        return _pairwise(rows.copy(), n, p, fixed)
    powers = _projective_points(p, len(rows))
    products = matmul(powers, rows, p)
    order = np.argsort(support(products, n).sum(axis=1), kind="stable")
    # Taking the independent products of least weight first is optimal, as they form a matroid.
    _, chosen = row_reduce(powers[order, fixed:].T, p)
    return np.vstack([rows[:fixed], products[order[chosen]]])


@cache
def _projective_points(p: int, size: int) -> FieldArray:
    """Every non-zero vector whose first non-zero entry is 1, the sparsest first."""
    vectors = np.indices([p] * size).reshape(size, -1).T[:, ::-1]
    vectors = vectors[vectors[np.arange(len(vectors)), (vectors != 0).argmax(axis=1)] == 1]
    return to_field(vectors[np.argsort((vectors != 0).sum(axis=1), kind="stable")], p)


def _pairwise(rows: FieldArray, n: int, p: int, fixed: int) -> FieldArray:
    weights = support(rows, n).sum(axis=1)
    powers = to_field(np.arange(1, p), p)[:, None, None]
    work, improved = 0, True
    while improved:
        improved = False
        for source in np.argsort(weights, kind="stable"):
            # Only the source's support can change, which keeps sparse groups cheap.
            qudits = np.flatnonzero(support(rows[source], n))
            part = rows[:, np.concatenate([qudits, qudits + n])]
            trials = to_field(part[fixed:] + powers * part[source], p)
            change = support(trials, len(qudits)).sum(axis=2)
            change -= support(part[fixed:], len(qudits)).sum(axis=1)
            if source >= fixed:
                change[:, source - fixed] = 0
            better = np.flatnonzero(change.min(axis=0) < 0)
            best = powers[change[:, better].argmin(axis=0), 0]
            rows[fixed + better] = to_field(rows[fixed + better] + best * rows[source], p)
            weights[fixed + better] += change[:, better].min(axis=0)
            improved |= len(better) > 0
            work += trials.size
            if work > _MAX_WORK:
                return rows
    return rows
