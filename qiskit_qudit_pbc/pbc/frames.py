"""A circuit's rotations in its own frame, where those of a real algorithm are sparse."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..algebra.affine import RecordMap
from ..algebra.diagonals import Phases
from ..algebra.field import FieldArray, matmul, row_reduce, to_field
from .optimize import noticed_rotations
from .rotations import independent_readouts


@dataclass(frozen=True, eq=False)
class OwnFrame:
    """Rotations and independent read-outs on some of the circuit's qudits, which start in |0⟩."""

    p: int
    axes: FieldArray
    phases: Phases
    readouts: FieldArray
    records: RecordMap


def own_frame(p: int, axes: FieldArray, phases: Phases, readouts: FieldArray) -> OwnFrame:
    """Shrink the rows of `pulled_back` to the qudits that the axes move, mixing none of them.

    The state stays in the span of the axes' X parts. With B its echelon basis, the levels of the
    pivot qudits fix all the others, so a row becomes x' = x[pivots] and z' = B·z. A read-out whose
    X part leaves the span is a fair coin.
    """
    kept = noticed_rotations(axes, readouts, p)
    t, n, rows = int(kept.sum()), axes.shape[1] // 2, np.vstack([axes[kept], readouts])
    basis, pivots = row_reduce(rows[:t, :n], p)
    outside = to_field(readouts[:, :n] - matmul(readouts[:, pivots], basis, p), p)
    coins, tossed = row_reduce(np.ascontiguousarray(outside.T), p)
    rows = np.hstack([rows[:, pivots], matmul(rows[:, n:-1], basis.T, p), rows[:, -1:]])
    inside = to_field(rows[t:] - matmul(coins.T, rows[t + tossed], p), p)
    return OwnFrame(p, rows[:t], phases[kept], *independent_readouts(inside, coins.T, p))
