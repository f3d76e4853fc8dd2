"""Adaptive circuits on r + 2 qudits for any t, which use one magic qudit again and again.

In the static list, a magic qudit whose gadget is done meets only powers of X. So its X can be
measured at once, and the qudit is free. The register is the r openers in their magic states. Each
other rotation U(P) takes four steps:

1. Reset the spare qudit, and prepare the magic state U F|0⟩ on it.
2. Measure Z ⊗ P⁻¹, and correct the spare qudit. The register now has the phases of U.
3. Apply F to the spare qudit, and read m. That leaves P^m on the register.
4. Apply P^−m. If it commutes with the later rotations, the decoder undoes it instead.
"""

from __future__ import annotations

import numpy as np

from ..algebra.affine import RecordMap
from ..algebra.clifford import conjugate
from ..algebra.field import FieldArray, identity, invert_matrix, to_field
from ..algebra.pauli import commutators, support
from ..circuit.operation import remap_qudits
from ..limits import require_memory
from ..pbc.rotations import RotationCircuit
from ..pbc.weights import reduce_weight
from .adaptive import AdaptiveCircuit
from .clifford_frame import CliffordFrame
from .pauli_measurement import PauliMeasurementBuilder


def reusing_circuit(
    circuit: RotationCircuit,
    method: str,
    preparation: str = "auto",
    change_frame: bool = True,
    rng: np.random.Generator | None = None,
) -> AdaptiveCircuit:
    """The circuit of "ancilla" or "ghz". With `change_frame`, CZ gates first lower the weights."""
    p, r = circuit.p, circuit.num_qudits
    axes, phases = circuit.later_rotations()
    readouts, change = _low_weight_readouts(circuit.readouts, r, p)
    frame = CliffordFrame(np.vstack([axes, readouts]), p, rng)
    for qudit in range(r):  # U(X)|0⟩ is F† U F|0⟩
        conjugate(frame.rows, r, p, "f", (qudit,), 1)
    if change_frame:
        frame.reduce_weights()
    rows = np.insert(frame.rows, [r, 2 * r], 0, axis=1)  # the spare qudit is wire r
    require_memory(
        1600 * int(support(rows, r + 1).sum()),
        "The adaptive circuit",
        "Use fewer non-Clifford gates.",
    )
    axes, readouts = np.split(rows, [len(axes)])
    builder = PauliMeasurementBuilder(p, r + 1, method, preparation, rng)
    builder.operations += frame.operations
    disturbs = np.count_nonzero(np.triu(commutators(axes, axes, r + 1, p)), axis=1)
    left_over: list[tuple[int, FieldArray]] = []  # (m, P) for each P^m that stays
    for index, axis in enumerate(axes):
        builder.gate("reset", r, power=int(index > 0))
        builder.gate("f", r)
        builder.diagonal([r], phases[index])
        gadget = to_field(-axis, p)
        gadget[2 * r + 1] = 1
        builder.correct(phases[index], r, builder.measure_pauli(gadget, support(gadget, r + 1)))
        builder.gate("f", r)
        reading = builder.measure(r)
        if disturbs[index]:
            builder.apply_pauli_if(reading, to_field(-axis, p))
        else:
            left_over.append((reading, axis))
    readouts, second_change = _low_weight_readouts(readouts, r + 1, p)
    forms = builder.read_out(readouts, optimize=True)
    for reading, axis in left_over:  # Q P^m = ω^(m[Q, P]) P^m Q
        for form, bracket in zip(forms, commutators(readouts, axis[None], r + 1, p), strict=True):
            form[reading] = -int(bracket[0])
    labels = [*(f"T{opener}" for opener in circuit.openers), "T", *builder.ancilla_labels()]
    used = sorted({qudit for operation in builder.operations for qudit in operation.qudits})
    operations = remap_qudits(builder.operations, {q: k for k, q in enumerate(used)})
    return AdaptiveCircuit(
        method,
        p,
        tuple(labels[wire] for wire in used),
        dict(enumerate(circuit.phases[circuit.openers[[wire for wire in used if wire < r]]])),
        operations,
        circuit.records.after(change).after(second_change).after(builder.outcome_map(forms)),
    )


def _low_weight_readouts(readouts: FieldArray, n: int, p: int) -> tuple[FieldArray, RecordMap]:
    """Products of the read-outs with lower weights, and the map from their outcomes to these."""
    tracked = reduce_weight(np.hstack([readouts, identity(len(readouts), p)]), n, p)
    return tracked[:, : 2 * n + 1], RecordMap.of(invert_matrix(tracked[:, 2 * n + 1 :], p), p)
