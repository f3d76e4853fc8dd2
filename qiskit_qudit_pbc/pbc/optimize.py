"""Fewer rotations: drop, merge and push them, and then shorten each commuting run.

Under noise, `shifts[origin]` lists what some errors add to the value of a rotation's axis. Each
result is then equivalent under any sum of those errors too.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..algebra.clifford import push_rotation
from ..algebra.diagonals import as_quadratic, relabel
from ..algebra.field import FieldArray, add_outer, inverse, to_field, zeros
from ..algebra.pauli import commutators
from .rotations import RotationCircuit, with_fewest_ccz_rotations
from .runs import with_shorter_runs

# A sweep that removes this share of the rotations is repeated. So all cost at most 8 times one.
_WORTHWHILE_SHARE = 1 / 8


def optimized(circuit: RotationCircuit, shifts: FieldArray | None = None) -> RotationCircuit:
    """An equivalent circuit with the fewest rotations that we can find."""
    return minimize_magic(circuit, merge_rotations(circuit, shifts), shifts)


def minimize_magic(
    plain: RotationCircuit, merged: RotationCircuit, shifts: FieldArray | None = None
) -> RotationCircuit:
    """A circuit with fewer rotations than `merged`, which is `merge_rotations(plain)`, or that one.

    A rotation that an error can shift stays as it is.
    """
    circuit = merged
    # Once the rotations of neighbouring CCZ gates have merged, it is hard to tell them apart.
    if (other := with_fewest_ccz_rotations(plain)) is not plain:
        circuit = min(merged, merge_rotations(other, shifts), key=lambda c: c.num_rotations)
    while (before := circuit.num_rotations) > 2:
        movable = np.ones(before, dtype=bool)
        if shifts is not None:
            movable &= ~shifts[circuit.origins].any(axis=1)
        if (shorter := with_shorter_runs(circuit, movable)) is not circuit:
            circuit = merge_rotations(shorter, shifts)
        if before - circuit.num_rotations < _WORTHWHILE_SHARE * before:
            break
    return circuit


def merge_rotations(circuit: RotationCircuit, shifts: FieldArray | None = None) -> RotationCircuit:
    """An equivalent circuit in which no rotation can be dropped or merged."""
    while circuit.num_rotations:
        before = circuit.num_rotations
        circuit = _merged(_pruned(circuit), shifts)
        if circuit.num_rotations == before:
            break
    return circuit


def _pruned(circuit: RotationCircuit) -> RotationCircuit:
    """Drop each rotation that commutes with all that follows it."""
    kept = affects_readouts(circuit.trimmed_axes(), circuit.readouts, circuit.p)
    if kept.all():
        return circuit
    return circuit.rebuilt(
        circuit.axes[kept], circuit.phases[kept], circuit.origins[kept], circuit.readouts
    )


def affects_readouts(axes: FieldArray, readouts: FieldArray, p: int) -> NDArray[np.bool_]:
    """Which rotations fail to commute with a read-out, or with a later rotation that does."""
    t = len(axes)
    clashes = commutators(axes, np.vstack([axes, readouts]), axes.shape[1] // 2, p)
    matters = np.arange(clashes.shape[1]) >= t
    for j in reversed(range(t)):
        matters[j] = clashes[j, matters].any()
    return matters[:t]


def _merged(circuit: RotationCircuit, shifts: FieldArray | None) -> RotationCircuit:
    """Merge rotations about parallel axes, and push those that become Clifford.

    The key of rotation j is its X part with its commutators with the earlier axes. A zero key
    means that the axis still stabilizes the state. If key j is a·(key i), then P_j moves back
    to P_i and is P_i^a times such a stabilizer. Its shifts must be a times those of P_i too.
    """
    p, r, t = circuit.p, circuit.num_qudits, circuit.num_rotations
    rows, phases = np.vstack([circuit.axes, circuit.readouts]), circuit.phases.copy()
    brackets = commutators(circuit.axes, circuit.axes, r, p)
    shifts = zeros((t, 0), p) if shifts is None else shifts[circuit.origins]
    alive = np.ones(t, dtype=bool)
    seen: dict[bytes, tuple[int, int]] = {}
    j = 0
    while j < t:
        key = np.concatenate([rows[j, :r], brackets[j, :j] * alive[:j]])
        entries = key.nonzero()[0]
        if not alive[j] or not len(entries):
            alive[j] = False
            j += 1
            continue
        lead = int(key[entries[0]])
        key = np.concatenate([shifts[j], key[: entries[-1] + 1]])
        name = to_field(key * inverse(lead, p), p).tobytes()
        i, first_lead = seen.setdefault(name, (j, lead))
        if i != j:
            factor = lead * inverse(first_lead, p)
            phases[i] += relabel(phases[j], factor, int(rows[j, -1]) - factor * int(rows[i, -1]))
            alive[j] = False
            clifford = as_quadratic(phases[i])
            # A shift would turn a square into a Pauli that differs from shot to shot.
            if clifford is not None and not (clifford[0] and shifts[i].any()):
                alive[i] = False
                del seen[name]
                multiples = push_rotation(rows[i + 1 :], r, p, rows[i], *clifford)
                add_outer(brackets[i + 1 :, :i], multiples[: t - i - 1], brackets[i, :i], p)
                if (brackets[i:j, i] * alive[i:j]).any():  # the keys since i have changed
                    seen = {name: entry for name, entry in seen.items() if entry[0] < i}
                    j = i
        j += 1
    if alive.all():
        return circuit
    return circuit.rebuilt(rows[:t][alive], phases[alive], circuit.origins[alive], rows[t:])
