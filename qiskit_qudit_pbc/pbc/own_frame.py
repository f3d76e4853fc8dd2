"""A circuit's rotations in its own frame, where those of a real algorithm are sparse."""

from __future__ import annotations

import numpy as np

from ..algebra.field import matmul, row_reduce, to_field
from .optimize import affects_readouts
from .rotations import NO_OPENERS, RotationCircuit, independent_readouts


def in_own_frame(circuit: RotationCircuit) -> RotationCircuit:
    """Shrink the rows of `pull_back` to the qudits that the axes move, mixing none of them.

    The state stays in the span of the axes' X parts. With B its echelon basis, the levels of the
    pivot qudits fix all the others, so a row becomes x' = x[pivots] and z' = B·z. A read-out whose
    X part leaves the span is a fair coin. Rotations that affect no read-out are dropped.
    """
    p, n, readouts = circuit.p, circuit.num_qudits, circuit.readouts
    kept = affects_readouts(circuit.axes, readouts, p)
    t, rows = int(kept.sum()), np.vstack([circuit.axes[kept], readouts])
    basis, pivots = row_reduce(rows[:t, :n], p)
    outside = to_field(readouts[:, :n] - matmul(readouts[:, pivots], basis, p), p)
    coins, tossed = row_reduce(np.ascontiguousarray(outside.T), p)
    rows = np.hstack([rows[:, pivots], matmul(rows[:, n:-1], basis.T, p), rows[:, -1:]])
    inside = to_field(rows[t:] - matmul(coins.T, rows[t + tossed], p), p)
    measured, records = independent_readouts(inside, coins.T, p)
    phases, origins = circuit.phases[kept], circuit.origins[kept]
    return RotationCircuit(
        p, rows[:t], phases, origins, NO_OPENERS, measured, circuit.records.after(records)
    )
