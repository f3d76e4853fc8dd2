"""The method without feed-forward: a unitary circuit on r qudits, measured at the end.

Each opener makes a magic state. Every other rotation is folded onto one qudit by CZ gates that are
never undone: they stay in a running frame, and are chosen to lighten the rows still to come.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.clifford import conjugate
from ..algebra.diagonals import relabel
from ..algebra.field import FieldArray, inverse, inverses, row_reduce
from ..algebra.pauli import commutators, directions, support
from ..circuit import Operation
from ..pbc.rotations import RotationCircuit
from ..pbc.weights import lightened
from .adaptive import AdaptiveBuilder, AdaptiveCircuit

_LOOKAHEAD = 16  # rows that score a choice
_DECAY = 0.7  # how much less each later rotation counts
_MAX_CHOICES = 8  # qudits of a Pauli among which a CZ is chosen
_BASIS_CHANGE = 0.3  # about the cost of F, in CZ gates
_RELIGHTEN_QUDITS = 16  # wider read-outs are lightened once, not after every CZ


def compact_circuit(
    circuit: RotationCircuit, rng: np.random.Generator | None = None
) -> AdaptiveCircuit:
    """The unitary circuit. `rng` perturbs the greedy choices."""
    p, r, count = circuit.p, circuit.num_qudits, len(circuit.readouts)
    axes = np.delete(circuit.trimmed_axes(), circuit.openers, axis=0)
    phases = np.delete(circuit.phases, circuit.openers, axis=0)
    # The last block is a working copy of the read-outs, in which any products may be taken.
    frame = _Frame(np.vstack([axes, circuit.readouts, lightened(circuit.readouts, r, p)]), p, rng)
    for qudit in range(r):  # U(X)|0⟩ is F† U F|0⟩
        conjugate(frame.rows, r, p, "f", (qudit,), 1)
    goals = np.arange(count) + len(axes) + count
    waiting = list(range(len(axes)))
    while waiting:
        index = waiting.pop(frame.lightest_free(waiting[:_LOOKAHEAD]))
        ahead = [*waiting[:_LOOKAHEAD], *goals[:_LOOKAHEAD]]
        weights = _DECAY ** np.minimum(np.arange(len(ahead)), len(waiting[:_LOOKAHEAD]))
        while len(qudits := np.flatnonzero(support(frame.rows[index], r))) > 1:
            frame.fold_once(index, np.array(ahead, dtype=np.intp), weights)
        for qudit in qudits.tolist():
            frame.turn_to_z(qudit, frame.factor(index, qudit))
            row = frame.rows[index]
            frame.diagonal(qudit, relabel(phases[index], row[r + qudit], row[-1]))
    frame.diagonalize(goals)
    readouts = frame.rows[len(axes) : len(axes) + count]
    read = np.flatnonzero(support(readouts, r).any(axis=0))
    for qudit in read.tolist():
        frame.measure(qudit)
    touched = sorted({qudit for operation in frame.operations for qudit in operation.qudits})
    wires = {qudit: wire for wire, qudit in enumerate(touched)}
    return AdaptiveCircuit(
        "compact",
        p,
        tuple(f"T{circuit.openers[qudit]}" for qudit in touched),
        dict(enumerate(circuit.phases[circuit.openers[touched]])),
        [op._replace(qudits=tuple(wires[q] for q in op.qudits)) for op in frame.operations],
        circuit.records.after(RecordMap.of(readouts[:, r + read], p, readouts[:, -1])),
    )


class _Frame(AdaptiveBuilder):
    """A builder that conjugates `rows` by each Clifford gate that it adds."""

    def __init__(self, rows: FieldArray, p: int, rng: np.random.Generator | None) -> None:
        super().__init__(p)
        self.rows, self.n, self.rng = rows, rows.shape[1] // 2, rng

    def factor(self, index: int, qudit: int) -> tuple[int, int]:
        return int(self.rows[index, qudit]), int(self.rows[index, self.n + qudit])

    def clifford(self, name: str, *qudits: int, power: int = 1) -> None:
        conjugate(self.rows, self.n, self.p, name, qudits, power)
        if name != "mul":
            self.gate(name, *qudits, power=power)
        elif power != 1:
            self.operations.append(Operation(name, qudits, 1, (power,)))

    def turn_to_z(self, qudit: int, factor: tuple[int, int]) -> None:
        """Change the qudit's basis so that the Pauli (x, z) becomes a power of Z."""
        x, z = factor
        if x:
            self.clifford("s", qudit, power=-z * inverse(x, self.p) % self.p)
            self.clifford("f", qudit)

    def lightest_free(self, indices: list[int]) -> int:
        """The place of the lightest rotation that commutes with all those before it."""
        rows = self.rows[indices]
        blocked = np.tril(commutators(rows, rows, self.n, self.p)).any(axis=1)
        return int(np.where(blocked, self.n + 1, support(rows, self.n).sum(axis=1)).argmin())

    def fold_once(self, index: int, ahead: NDArray[np.intp], weights: NDArray[np.float64]) -> None:
        """Clear one factor of row P = `index` with the CZ that best lightens the rows `ahead`.

        The gate ω^(AB), between A on qudit a and B = P_b on qudit b, adds [R, A]·B + [R, B]·A to
        a row R. It clears P_b if [P, A] = −1, which leaves p choices of A for each (a, b).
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
        cost += _BASIS_CHANGE * (1.0 * (ax != 0) + (bx != 0))
        if self.rng:
            cost += self.rng.random(cost.shape)
        cost[np.diag_indices(len(qudits))] = np.inf
        i, j, choice = np.unravel_index(cost.argmin(), cost.shape)
        a, b = int(qudits[i]), int(qudits[j])
        self.turn_to_z(a, (int(ax[i, 0, choice]), int(az[i, 0, choice])))
        self.turn_to_z(b, (int(px[j]), int(pz[j])))
        # A multiplier is only a relabelling on qubits, and lets the CZ have the power 1.
        power = -self.factor(index, b)[1] * inverse(self.factor(index, a)[0], p) % p
        self.clifford("mul", b, power=power)
        self.clifford("cz", a, b)

    def diagonalize(self, goals: NDArray[np.intp]) -> None:
        """Turn the commuting rows `goals` into products of Z, using them up."""
        p, n = self.p, self.n
        while len(goals):
            bases = directions(self.rows[goals], n, p)
            top = bases.max(axis=0)
            # Where all the rows agree on a basis, the qudit is measured alone.
            settled = np.flatnonzero((top >= 0) & ((bases == top) | (bases < 0)).all(axis=0))
            for qudit in settled.tolist():
                self.turn_to_z(qudit, self.factor(goals[bases[:, qudit].argmax()], qudit))
                self.rows[goals, n + qudit] = 0
            goals = goals[support(self.rows[goals], n).any(axis=1)]
            if len(settled) or not len(goals):
                continue
            if (top >= 0).sum() <= _RELIGHTEN_QUDITS:
                goals = goals[row_reduce(self.rows[goals, :-1].T, p)[1]]
                self.rows[goals] = lightened(self.rows[goals], n, p)
            order = goals[np.argsort(support(self.rows[goals], n).sum(axis=1), kind="stable")]
            ahead = order[1 : _LOOKAHEAD + 1]
            self.fold_once(order[0], ahead, np.full(len(ahead), 0.5))
            while len(order) > _RELIGHTEN_QUDITS and support(self.rows[order[0]], n).sum() > 1:
                self.fold_once(order[0], ahead, np.full(len(ahead), 0.5))
