"""A running frame: Clifford gates that are never undone, chosen to lower later rows' weights."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..algebra.clifford import conjugate
from ..algebra.field import FieldArray, inverse, inverses, row_reduce
from ..algebra.pauli import commutators, directions, support
from ..circuit import Operation
from ..pbc.weights import reduce_weight
from .adaptive import AdaptiveBuilder

LOOKAHEAD = 16  # rows that score a choice
BASIS_CHANGE = 0.3  # about the cost of F, in CZ gates

_MAX_CHOICES = 8  # qudits of a Pauli among which a CZ is chosen
_REDUCE_AGAIN_QUDITS = 16  # wider read-outs are reduced once, not after every CZ
# `reduce_weights` looks at this many rows, and qudits × p², at a time: about 10 ms for each gate.
_MAX_REDUCED = 600
_MAX_REDUCED_P = 7  # its table of gates has about p⁷ entries
_LEAST_GAIN = 2  # factors that pay for a CZ and its changes of basis

Factor = tuple[int, int]  # (x, z) on one qudit


class CliffordFrame(AdaptiveBuilder):
    """A builder that conjugates `rows` by each Clifford gate that it adds."""

    def __init__(self, rows: FieldArray, p: int, rng: np.random.Generator | None) -> None:
        super().__init__(p)
        self.rows, self.n, self.rng = rows, rows.shape[1] // 2, rng

    def factor(self, index: int, qudit: int) -> Factor:
        return int(self.rows[index, qudit]), int(self.rows[index, self.n + qudit])

    def clifford(self, name: str, *qudits: int, power: int = 1) -> None:
        conjugate(self.rows, self.n, self.p, name, qudits, power)
        if name != "mul":
            self.gate(name, *qudits, power=power)
        elif power != 1:
            self.operations.append(Operation(name, qudits, 1, (power,)))

    def map_to_z(self, qudit: int, factor: Factor) -> None:
        """Change the qudit's basis so that the Pauli (x, z) becomes a power of Z."""
        x, z = factor
        if x:
            self.clifford("s", qudit, power=-z * inverse(x, self.p) % self.p)
            self.clifford("f", qudit)

    def next_rotation(self, indices: list[int]) -> int:
        """The place of the rotation of least weight that commutes with all those before it."""
        rows = self.rows[indices]
        blocked = np.tril(commutators(rows, rows, self.n, self.p)).any(axis=1)
        return int(np.where(blocked, self.n + 1, support(rows, self.n).sum(axis=1)).argmin())

    def clear_one_factor(
        self,
        index: int,
        ahead: NDArray[np.intp],
        weights: NDArray[np.float64],
        limit: float = np.inf,
    ) -> bool:
        """Clear one factor of row P = `index` with the CZ that is best for the rows `ahead`.

        The gate ω^(AB), between A on qudit a and B = P_b on qudit b, adds [R, A]·B + [R, B]·A to
        a row R. It clears P_b if [P, A] = −1, which leaves p choices of A for each (a, b).

        Nothing is done, and False returned, if even the best adds a weight of `limit` or more.
        """
        p, n = self.p, self.n
        qudits = np.flatnonzero(support(self.rows[index], n))[:_MAX_CHOICES]
        px, pz = (self.rows[index, qudits + shift].astype(np.int64) for shift in (0, n))
        # Arrays below have the axes (row, a, b, choice of A).
        x, z = (self.rows[ahead][:, qudits + shift].astype(np.int64) for shift in (0, n))
        choices = np.arange(p)
        ax = (np.where(px, 0, -inverses(p)[pz])[:, None] + choices * px[:, None])[:, None] % p
        az = (inverses(p)[px][:, None] + choices * pz[:, None])[:, None] % p
        xa, za, xb, zb = (
            x[:, :, None, None],
            z[:, :, None, None],
            x[:, None, :, None],
            z[:, None, :, None],
        )
        bx, bz = px[:, None], pz[:, None]
        with_a, with_b = za * ax - xa * az, zb * bx - xb * bz
        on_a = ((xa + with_b * ax) % p | (za + with_b * az) % p) != 0
        on_b = ((xb + with_a * bx) % p | (zb + with_a * bz) % p) != 0
        growth = 1.0 * on_a + on_b - ((xa | za) != 0) - ((xb | zb) != 0)
        cost = np.einsum("r,rabc->abc", weights, growth)
        cost += BASIS_CHANGE * (1.0 * (ax != 0) + (bx != 0))
        if self.rng:
            cost += self.rng.random(cost.shape)
        cost[np.diag_indices(len(qudits))] = np.inf
        if cost.min() >= limit:
            return False
        i, j, choice = np.unravel_index(cost.argmin(), cost.shape)
        a, b = int(qudits[i]), int(qudits[j])
        self.map_to_z(a, (int(ax[i, 0, choice]), int(az[i, 0, choice])))
        self.map_to_z(b, (int(px[j]), int(pz[j])))
        # A multiplier is only a relabelling on qubits, and lets the CZ have the power 1.
        power = -self.factor(index, b)[1] * inverse(self.factor(index, a)[0], p) % p
        self.clifford("mul", b, power=power)
        self.clifford("cz", a, b)
        return True

    def reduce_weights(self) -> None:
        """Add CZ gates for as long as one takes several factors off the rows, all counted alike."""
        p, n = self.p, min(self.n, _MAX_REDUCED // self.p**2)
        if n < 2 or p > _MAX_REDUCED_P:
            return
        gates, growth = _growth_table(p)
        for _ in range(4 * n):
            rows = self.rows[:: max(len(self.rows) // _MAX_REDUCED, 1)]
            busiest = np.sort(np.argsort(-support(rows, self.n).sum(axis=0), kind="stable")[:n])
            x, z = rows[:, busiest].astype(np.intp), rows[:, self.n + busiest]
            factors = np.eye(p * p, dtype=np.float32)[x * p + z]
            flat = factors.reshape(len(rows), -1)
            # How many rows have each pair of factors on each pair of qudits.
            tallies = (flat.T @ flat).reshape(n, p * p, n, p * p).swapaxes(1, 2)
            scores = tallies.reshape(n, n, -1) @ growth
            scores[np.tril_indices(n)] = 0
            a, b, choice = np.unravel_index(scores.argmin(), scores.shape)
            if scores[a, b, choice] > -_LEAST_GAIN:
                return
            (first, second), pair = gates[choice], busiest[[a, b]].tolist()
            self.map_to_z(pair[0], first)
            self.map_to_z(pair[1], second)
            self.clifford("cz", *pair, power=(first[0] or first[1]) * (second[0] or second[1]) % p)

    def diagonalize(self, goals: NDArray[np.intp]) -> None:
        """Turn the commuting rows `goals` into products of Z, using them up."""
        p, n = self.p, self.n
        while len(goals):
            bases = directions(self.rows[goals], n, p)
            top = bases.max(axis=0)
            # Where all the rows agree on a basis, the qudit is measured alone.
            settled = np.flatnonzero((top >= 0) & ((bases == top) | (bases < 0)).all(axis=0))
            for qudit in settled.tolist():
                self.map_to_z(qudit, self.factor(goals[bases[:, qudit].argmax()], qudit))
                self.rows[goals, n + qudit] = 0
            goals = goals[support(self.rows[goals], n).any(axis=1)]
            if len(settled) or not len(goals):
                continue
            if (top >= 0).sum() <= _REDUCE_AGAIN_QUDITS:
                goals = goals[row_reduce(self.rows[goals, :-1].T, p)[1]]
                self.rows[goals] = reduce_weight(self.rows[goals], n, p)
            order = goals[np.argsort(support(self.rows[goals], n).sum(axis=1), kind="stable")]
            ahead = order[1 : LOOKAHEAD + 1]
            self.clear_one_factor(order[0], ahead, np.full(len(ahead), 0.5))
            while len(order) > _REDUCE_AGAIN_QUDITS and support(self.rows[order[0]], n).sum() > 1:
                self.clear_one_factor(order[0], ahead, np.full(len(ahead), 0.5))


@cache
def _growth_table(p: int) -> tuple[list[tuple[Factor, Factor]], NDArray[np.float32]]:
    """Each gate ω^(AB), and the weight that it adds to a row with each pair of factors."""
    lines = [(0, 1), *((1, z) for z in range(p))]
    gates = [(a, (k * x % p, k * z % p)) for a in lines for x, z in lines for k in range(1, p)]
    (ax, az), (bx, bz) = np.array(gates).transpose(1, 2, 0)
    xa, za, xb, zb = np.indices((p,) * 4).reshape(4, -1, 1)
    with_a, with_b = xa * az - za * ax, xb * bz - zb * bx
    on_a = ((xa + with_b * ax) % p | (za + with_b * az) % p) != 0
    on_b = ((xb + with_a * bx) % p | (zb + with_a * bz) % p) != 0
    growth = 1 * on_a + on_b - ((xa | za) != 0) - ((xb | zb) != 0)
    return gates, growth.astype(np.float32)
