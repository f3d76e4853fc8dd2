"""Fewer rotations in each run of commuting cubic rotations.

A rotation is *cubic* if it is a U_v up to Cliffords: its phase is c·v³ steps of 2π/`uv_order`, at
the value v of its axis, times a Clifford phase. The axes of a run commute, so their values are
linear forms ℓ_j in a few variables. Up to a Clifford gate the run is then the sum of cubes
Σ c_j ℓ_j³, and any shorter sum does the same (Heyfron and Campbell, arXiv:1902.05634).

A rotation may stand in any layer from its earliest to its latest, so it takes part in the run of
each of those layers.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..algebra.cubes import fewer_cubes
from ..algebra.diagonals import cubic_coefficients, cubic_phases, relabel
from ..algebra.field import FieldArray, matmul, row_reduce, to_field
from ..algebra.pauli import commutators, restrict, support
from .rotations import RotationCircuit

# Rotations of earlier layers that may join a run: so many for each of its own, and so many more.
# Without a bound, those that commute with a long circuit would make every run of it large.
_JOINED_FOR_EACH = 2
_ALWAYS_JOINED = 48


def earliest_layers(clashes: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Each rotation's layer, from 0: the first after all the earlier ones that it clashes with."""
    layers = np.zeros(len(clashes), dtype=np.intp)
    for j, row in enumerate(clashes):
        layers[j] = layers[:j][row[:j]].max(initial=-1) + 1
    return layers


def with_shorter_runs(circuit: RotationCircuit, movable: NDArray[np.bool_]) -> RotationCircuit:
    """One sweep over the layers. Only `movable` rotations are replaced.

    The circuit itself is returned if no run gets shorter.
    """
    sweep = _Sweep(circuit, movable)
    for layer in range(sweep.depth):
        sweep.shorten(layer)
    if sweep.kept.all():
        return circuit
    order, t = sweep.order(), circuit.num_rotations
    return circuit.rebuilt(
        sweep.rows[order], sweep.phases[order], circuit.origins[order], sweep.rows[t:]
    )


class _Sweep:
    """The axes and then the read-outs, changed in place. New rotations take old ones' places."""

    def __init__(self, circuit: RotationCircuit, movable: NDArray[np.bool_]) -> None:
        self.p, self.n, t = circuit.p, circuit.num_qudits, circuit.num_rotations
        self.rows, self.phases = np.vstack([circuit.axes, circuit.readouts]), circuit.phases.copy()
        self.kept = np.ones(t, dtype=bool)
        self.cubic = movable & (cubic_coefficients(self.phases)[:, 0] != 0)
        clashes = commutators(circuit.axes, circuit.axes, self.n, self.p) != 0
        layers = earliest_layers(clashes)
        self.depth = int(layers.max()) + 1
        self.earliest = np.concatenate([layers, np.full(len(circuit.readouts), self.depth)])
        self.latest = np.array(
            [layers[j:][row[j:]].min(initial=self.depth) - 1 for j, row in enumerate(clashes)]
        )
        self.moved = np.zeros(self.n, dtype=bool)  # the qudits that may have left |0⟩

    def shorten(self, layer: int) -> None:
        """Replace the layer's run by a shorter one, if one is found."""
        p, n = self.p, self.n
        self.moved |= self.rows[np.flatnonzero(self.latest == layer - 1), :n].any(axis=0)
        run = self._run(layer)
        if len(run) < 3:  # fewer cubes are fewest, unless they are parallel and have merged
            return
        # Z on a qudit in |0⟩ has the value 0, so it does not make two axes independent.
        axes = self.rows[run]
        factors = np.hstack([axes[:, :n], axes[:, n:-1][:, self.moved]])
        powers, independent = row_reduce(np.ascontiguousarray(factors.T), p)
        related = np.count_nonzero(powers, axis=1) > 1
        if not related.any():
            return
        needed = powers[related].any(axis=0)
        run, powers, generators = (
            run[needed],
            powers[related][:, needed],
            axes[independent[related]],
        )
        # The variables that no later row disturbs come last: a phase of those alone is never seen.
        later, brackets = self._disturbing(generators, layer)
        table = np.hstack([brackets, generators])
        basis, pivots = row_reduce(table, p)
        forms = matmul(powers.T, table[:, pivots], p)
        old = np.hstack([forms, cubic_coefficients(self.phases[run])[:, :1]])
        observed = int(np.searchsorted(pivots, len(later)))
        new = fewer_cubes(old, observed, p, self.earliest[run] == layer)
        if (changed := (new != old).any(axis=1)).any():
            self._replace(run[changed], old[changed], new[changed], basis, later)
            self.earliest[run[changed]] = layer

    def _run(self, layer: int) -> NDArray[np.intp]:
        """The layer's own cubic rotations, with the nearest of those that can wait for it."""
        layers = self.earliest[: len(self.kept)]
        present = np.flatnonzero(
            self.cubic & self.kept & (layers <= layer) & (self.latest >= layer)
        )
        own = present[layers[present] == layer]
        most = (1 + _JOINED_FOR_EACH) * len(own) + _ALWAYS_JOINED if len(own) else 0
        if len(present) <= most or not most:
            return present[:most]
        distances = np.abs(present[:, None] - own).min(axis=1)
        return np.sort(present[np.argsort(distances, kind="stable")[:most]])

    def _disturbing(self, axes: FieldArray, layer: int) -> tuple[NDArray[np.intp], FieldArray]:
        """The rows after the layer that fail to commute with some axis, and their commutators."""
        later, qudits = self.earliest > layer, np.flatnonzero(support(axes, self.n).any(axis=0))
        own, others = restrict(axes, self.n, qudits), restrict(self.rows, self.n, qudits)[later]
        brackets = commutators(own, others, len(qudits), self.p)
        disturbs = brackets.any(axis=0)
        return np.flatnonzero(later)[disturbs], brackets[:, disturbs]

    def _replace(
        self,
        places: NDArray[np.intp],
        old: FieldArray,
        new: FieldArray,
        basis: FieldArray,
        later: NDArray[np.intp],
    ) -> None:
        """Put the cubes `new` in, and push the Clifford gate by which they differ from `old`.

        A row of `basis` has a variable's commutators with the rows `later`, and then its Pauli.
        """
        p = self.p
        old_brackets, old_axes = np.hsplit(matmul(old[:, :-1], basis, p), [len(later)])
        brackets, axes = np.hsplit(matmul(new[:, :-1], basis, p), [len(later)])
        offsets = self.rows[places, -1] - old_axes[:, -1]
        phases = [relabel(row, 1, k) for row, k in zip(self.phases[places], offsets, strict=True)]
        _, square, linear = cubic_coefficients(np.array(phases)).T
        # As in `push_rotation`, for all the old rotations' Clifford phases at once.
        multiples = to_field(-old_brackets.T * to_field(2 * square, p), p)
        rows = to_field(self.rows[later] + matmul(multiples, old_axes, p), p)
        shift = linear.astype(np.int64) @ old_brackets
        if p == 3:  # cubes count mod 9, so two sums with one tensor may differ by a power of Z
            totals = [
                c[:, -1] @ b.astype(int) ** 3 for c, b in ((old, old_brackets), (new, brackets))
            ]
            shift += (totals[0] - totals[1]) // 3
        rows[:, -1] = (rows[:, -1] - shift) % p
        self.rows[later], self.rows[places] = rows, axes
        self.phases[places], self.kept[places] = cubic_phases(p, new[:, -1]), new[:, -1] != 0
        blocking = np.where(brackets != 0, self.earliest[later], self.depth)
        self.latest[places] = blocking.min(axis=1, initial=self.depth) - 1

    def order(self) -> NDArray[np.intp]:
        """The kept rotations, as near to their old order as their layers allow.

        An order by layers alone would keep every qudit in the simulator's state from the start.
        """
        kept = np.flatnonzero(self.kept)
        kept = kept[np.argsort(self.earliest[kept], kind="stable")]
        places = kept.copy()
        for j, row in enumerate(commutators(self.rows[kept], self.rows[kept], self.n, self.p)):
            places[j] = places[:j][row[:j] != 0].max(initial=places[j])
        return kept[np.argsort(places, kind="stable")]
