"""The method without feed-forward: a unitary circuit on r qudits, measured at the end.

A rotation is folded onto one qudit by CZ gates that are never undone: they stay in a running frame,
and are chosen to lower the weights of the rows still to come. Where the last CZ would only raise
those, the rotation is left as a diagonal on two qudits.
"""

from __future__ import annotations

import numpy as np

from ..algebra.affine import RecordMap
from ..algebra.clifford import conjugate
from ..algebra.diagonals import Phases
from ..algebra.field import FieldArray
from ..algebra.pauli import support
from ..circuit.operation import remap_qudits
from ..decomposition.costs import pair_price
from ..limits import MAX_ENCODED_P
from ..pbc.rotations import RotationCircuit
from ..pbc.weights import reduce_weight
from .adaptive import AdaptiveCircuit
from .blocks import merged_blocks
from .clifford_frame import BASIS_CHANGE, LOOKAHEAD, CliffordFrame

_DECAY = 0.7  # how much less each later rotation counts
_MAX_SPARSE_P = 7  # beyond it, a two-qudit diagonal costs many CZ gates


def compact_circuit(
    circuit: RotationCircuit,
    rng: np.random.Generator | None = None,
    blocks: bool = False,
    most_entanglers: float = np.inf,
) -> AdaptiveCircuit | None:
    """The unitary circuit, or None as soon as it is on course to pass `most_entanglers`.

    In the canonical frame each opener makes a magic state; in a circuit's own frame the qudits
    start in |0⟩. `rng` perturbs the greedy choices, and `blocks` allows two-qudit diagonals.
    """
    p, r, count = circuit.p, circuit.num_qudits, len(circuit.readouts)
    canonical = len(circuit.openers) == r
    axes, phases = circuit.later_rotations()
    magic = dict(enumerate(circuit.phases[circuit.openers]))
    labels = [f"T{opener}" for opener in circuit.openers] or [f"q{qudit}" for qudit in range(r)]
    # The last block is a working copy of the read-outs, in which any products may be taken.
    frame = CliffordFrame(
        np.vstack([axes, circuit.readouts, reduce_weight(circuit.readouts, r, p)]), p, rng
    )
    for qudit in magic:  # U(X)|0⟩ is F† U F|0⟩
        conjugate(frame.rows, r, p, "f", (qudit,), 1)
    goals = np.arange(count) + len(axes) + count
    # What a two-qudit diagonal costs beyond the CZ that it replaces. A sparse frame is kept.
    surcharge = pair_price(p) - 1 if blocks and p <= MAX_ENCODED_P else np.inf
    if not canonical and p <= _MAX_SPARSE_P:
        surcharge = -np.inf
    window, entanglers = list(range(min(len(axes), LOOKAHEAD))), 0
    for step in range(len(axes)):
        index = window.pop(frame.next_rotation(window))
        window += range(len(axes))[step + LOOKAHEAD : step + LOOKAHEAD + 1]
        entanglers += int(support(frame.rows[index], r).sum()) - 1
        # A quarter of the limit is there from the start, and the rest comes with the rotations.
        if entanglers > most_entanglers * min(0.25 + (step + 1) / len(axes), 1):
            return None
        _rotate(frame, index, phases[index], window, goals, surcharge)
    frame.diagonalize(goals)
    readouts = frame.rows[len(axes) : len(axes) + count]
    read = np.flatnonzero(support(readouts, r).any(axis=0))
    for qudit in read.tolist():
        frame.measure(qudit)
    operations = merged_blocks(frame.operations, p) if blocks else frame.operations
    touched = sorted({qudit for operation in operations for qudit in operation.qudits})
    return AdaptiveCircuit(
        "compact",
        p,
        tuple(labels[qudit] for qudit in touched),
        {wire: magic[qudit] for wire, qudit in enumerate(touched) if magic},
        remap_qudits(operations, {qudit: wire for wire, qudit in enumerate(touched)}),
        circuit.records.after(RecordMap.of(readouts[:, r + read], p, readouts[:, -1])),
    )


def _rotate(
    frame: CliffordFrame,
    index: int,
    phases: Phases,
    window: list[int],
    goals: FieldArray,
    surcharge: float,
) -> None:
    """Apply rotation `index`. The rows of `window`, and then the read-outs, come after it."""
    p, r = frame.p, frame.n
    ahead = np.array([*window, *goals[:LOOKAHEAD]], dtype=np.intp)
    weights = _DECAY ** np.minimum(np.arange(len(ahead)), len(window))
    while len(qudits := np.flatnonzero(support(frame.rows[index], r))) > 1:
        turns = np.count_nonzero(frame.rows[index, qudits])
        limit = surcharge + BASIS_CHANGE * turns - 1e-9 if len(qudits) == 2 else np.inf
        if limit == -np.inf or not frame.clear_one_factor(index, ahead, weights, limit):
            break
    for qudit in qudits.tolist():
        frame.map_to_z(qudit, frame.factor(index, qudit))
    if len(qudits):
        row = frame.rows[index].astype(int)
        values = np.tensordot(row[r + qudits], np.indices((p,) * len(qudits)), 1) + row[-1]
        frame.diagonal(qudits.tolist(), phases[values % p])
