"""The distribution of a `RotationCircuit`, without the product's simulator."""

import numpy as np

import dense
from circuits import decoded
from qiskit_qudit_pbc.algebra.pauli import from_row


def distribution_of(rotations):
    """Apply the rotations and read-outs to a dense state, by projection."""
    p = rotations.p
    state = np.zeros((p,) * rotations.num_qudits, dtype=complex)
    state.flat[0] = 1
    for axis, phases in zip(rotations.axes, rotations.phases, strict=True):
        parts = dense.projections(state, from_row(axis, p))
        state = sum(np.exp(1j * phase) * part for phase, part in zip(phases, parts, strict=True))
    branches = {(): state}
    for row in rotations.readouts:
        branches = {
            (*history, value): part
            for history, state in branches.items()
            for value, part in enumerate(dense.projections(state, from_row(row, p)))
        }
    return decoded(rotations.records, {k: np.vdot(v, v).real for k, v in branches.items()})
