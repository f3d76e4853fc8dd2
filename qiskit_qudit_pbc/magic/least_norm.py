"""The least Σ|c| with A·c = b, for a sparse A with independent rows."""

from __future__ import annotations

import numpy as np
from scipy import linalg, optimize, sparse

from ..errors import QuditPBCError
from .states import Floats

_FEW_ROWS = 150
_GAP = 1e-9
_ACCEPTED_GAP = 1e-7  # HiGHS's own tolerance, for when rounding error stops the progress


def least_norm(matrix: sparse.csc_array, target: Floats) -> float:
    """The optimum, from HiGHS unless there are many rows.

    A state without symmetry has many rows and a dense basis, on which HiGHS's sparse
    factorisations take minutes where a dense Cholesky factor takes seconds.
    """
    if len(target) > _FEW_ROWS and (value := interior_point(matrix, target)) is not None:
        return value
    costs, signed = np.ones(2 * matrix.shape[1]), sparse.hstack([matrix, -matrix])
    solution = optimize.linprog(costs, A_eq=signed, b_eq=target, method="highs-ipm")
    if not solution.success:
        raise QuditPBCError(
            f"HiGHS could not solve the linear program: {solution.message} "
            "Use stabilizer_norm for a lower bound."
        )
    return float(solution.fun)


def _longest_step(values: Floats, change: Floats) -> float:
    """The step, up to 1, that keeps the values just positive."""
    return 1 / max(1.0, float((-change / values).max()) / 0.995)


def interior_point(matrix: sparse.csc_array, target: Floats) -> float | None:
    """Mehrotra's predictor-corrector method. None if the primal and dual values do not meet.

    It is written here because no library was within twice its time on every size. For random
    states of 2 ququints, 3 qutrits and 2 qudits with p = 7, it took 0.7, 5.6 and 20 s on one core.
    Clarabel 0.11 took 2.0, 6.2 and 1.8 times as long, and PIQP 1.3, 1.0 and 4.0 times. HiGHS and
    CVXOPT took 4.6 and 15 times as long on the first.

    The two rows of x are the positive and negative parts of c, and those of s their dual slacks.
    """
    rows, transposed, signs = matrix.tocsr(), matrix.T.tocsr(), np.array([[1.0], [-1.0]])
    s, y = np.ones((2, matrix.shape[1])), np.zeros(len(target))
    x = s * 10 / matrix.shape[1]
    best = (np.inf, 0.0)
    for _ in range(100):
        residual = target - rows @ (x[0] - x[1])
        gap = max(np.abs(residual).max(), abs(1 - target @ y / x.sum()))
        best = min(best, (gap, float(x.sum())))
        if gap < _GAP or (gap > best[0] and best[0] < _ACCEPTED_GAP):
            break
        normal = (rows @ sparse.diags_array((x / s).sum(axis=0)) @ transposed).toarray()
        # Near a degenerate optimum the matrix is singular to rounding error.
        normal[np.diag_indices(len(normal))] *= 1 + 1e-14
        try:
            factor = linalg.cho_factor(normal, overwrite_a=True)
        except ValueError:
            break
        wanted = -x * s
        for is_predictor in (True, False):
            dy = linalg.cho_solve(factor, residual - rows @ (signs * wanted / s).sum(axis=0))
            ds = -signs * (transposed @ dy)
            dx = (wanted - x * ds) / s
            primal, dual = _longest_step(x, dx), _longest_step(s, ds)
            if is_predictor:
                now, ahead = (x * s).mean(), ((x + primal * dx) * (s + dual * ds)).mean()
                wanted += now * (ahead / now) ** 3 - dx * ds
        x, y, s = x + primal * dx, y + dual * dy, s + dual * ds
    return best[1] if best[0] < _ACCEPTED_GAP else None
