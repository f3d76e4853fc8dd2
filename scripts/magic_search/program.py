"""The twirled linear program over a growing set of columns."""

from __future__ import annotations

from collections.abc import Iterable

import highspy
import numpy as np

from qiskit_qudit_pbc.magic.states import Floats

from .columns import Product, column_of

IMPROVES = 1 + 1e-7  # a column is worth adding if |dual · column| is above this

_DUAL, _PRIMAL = 1, 4  # HiGHS's simplex strategies


class Program:
    """Minimise Σ|c| subject to Σ c · column = the column of |T⟩^⊗n, which is (1, 0, …, 0)."""

    def __init__(self, p: int, start: Iterable[Product]) -> None:
        self.p = p
        self.products = list(dict.fromkeys(start))
        self.matrix = np.array([column_of(product, p) for product in self.products])
        # Rare multisets have tiny probabilities, which the solver would take for zero.
        self.scale = 1 / np.sqrt((self.matrix**2).mean(axis=0))
        target = np.zeros(len(self.scale))
        target[0] = self.scale[0]
        self.solver = highspy.Highs()
        options = {
            "output_flag": False,
            "threads": 1,
            "small_matrix_value": 1e-12,
            "primal_feasibility_tolerance": 1e-9,
            "dual_feasibility_tolerance": 1e-9,
        }
        for name, value in options.items():
            self.solver.setOptionValue(name, value)
        none = np.zeros(0, dtype=np.int32)
        self.solver.addRows(len(target), target, target, 0, none, none, np.zeros(0))
        self._push(self.matrix)
        self._solve()

    def _push(self, columns: Floats) -> None:
        signed = np.stack([columns, -columns], axis=1).reshape(-1, len(self.scale)) * self.scale
        count, rows = signed.shape
        starts = np.arange(count, dtype=np.int32) * rows
        indices = np.tile(np.arange(rows, dtype=np.int32), count)
        bounds = np.zeros(count), np.full(count, highspy.kHighsInf)
        self.solver.addCols(
            count, np.ones(count), *bounds, signed.size, starts, indices, signed.ravel()
        )

    def _solve(self) -> None:
        # New columns leave the last basis feasible, which suits the primal simplex method. It can
        # lose its way among ill-conditioned bases, and then the others start afresh.
        for method, strategy in (("simplex", _PRIMAL), ("ipm", _PRIMAL), ("simplex", _DUAL)):
            self.solver.setOptionValue("solver", method)
            self.solver.setOptionValue("simplex_strategy", strategy)
            self.solver.run()
            if (status := self.solver.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                break
            self.solver.clearSolver()
        else:
            raise RuntimeError(f"HiGHS stopped with {status}. Try another --seed.")
        solution = self.solver.getSolution()
        self.coefficients = np.array(solution.col_value).reshape(-1, 2) @ [1.0, -1.0]
        self.dual = np.array(solution.row_dual) * self.scale
        self.norm = float(np.abs(self.coefficients).sum())

    def used(self) -> list[Product]:
        """The states in the present solution."""
        return [self.products[i] for i in np.flatnonzero(np.abs(self.coefficients) > 1e-11)]

    def improve(self, candidates: Iterable[Product]) -> int:
        """Add the best of the candidates that lower the norm, and return how many."""
        prices = {c: abs(column_of(c, self.p) @ self.dual) for c in candidates}
        for product in self.products:
            prices.pop(product, None)
        rows = len(self.scale)
        new = sorted((c for c in prices if prices[c] > IMPROVES), key=prices.__getitem__)[-rows:]
        if new:
            self._prune(3 * rows)
            columns = np.array([column_of(product, self.p) for product in new])
            self.products += new
            self.matrix = np.vstack([self.matrix, columns])
            self._push(columns)
            self._solve()
        return len(new)

    def _prune(self, keep: int) -> None:
        """The columns are dense, so idle ones slow every pivot."""
        prices = np.abs(self.matrix @ self.dual)
        idle = np.argsort(prices)[:-keep]
        idle = np.sort(idle[prices[idle] < 1 - 1e-6])
        self.solver.deleteCols(2 * len(idle), (2 * idle[:, None] + [0, 1]).ravel().astype(np.int32))
        gone = set(idle.tolist())
        self.products = [product for i, product in enumerate(self.products) if i not in gone]
        self.matrix = np.delete(self.matrix, idle, axis=0)

    def polished(self) -> tuple[dict[Product, float], float]:
        """The solution, refined from the solver's tolerance to rounding error, and that error."""
        products = self.used()
        matrix = np.array([column_of(product, self.p) for product in products]).T
        target = np.eye(len(matrix), dtype=np.longdouble)[0]
        coefficients, residual = np.zeros(len(products)), target
        for _ in range(4):
            scaled = (residual * self.scale).astype(float)
            coefficients += np.linalg.lstsq(matrix * self.scale[:, None], scaled, rcond=1e-14)[0]
            residual = target - matrix.astype(np.longdouble) @ coefficients
        return dict(zip(products, coefficients.tolist(), strict=True)), float(
            np.abs(residual).max()
        )
