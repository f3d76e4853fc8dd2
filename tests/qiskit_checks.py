"""What the tests of the Qiskit gates share."""

import io

import numpy as np
from qiskit import qpy
from qiskit.quantum_info import Statevector

import dense
from qiskit_qudit_pbc.backends.isa import estimated_success


def encoded(state):
    size = 1 << (len(state) - 1).bit_length()
    return np.pad(state, (0, size - len(state))).T.reshape(-1)


def assert_acts_as(gate, p, arguments):
    rng = np.random.default_rng(0)
    shape = [p] * len(arguments[1])
    state = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    got = Statevector(encoded(state)).evolve(gate.definition).data
    assert np.abs(got - encoded(dense.apply(state, p, *arguments))).max() < 1e-10, gate


def through_qpy(qc):
    file = io.BytesIO()
    qpy.dump(qc, file)
    file.seek(0)
    return qpy.load(file)[0]


def check_isa(qc, target, name):
    """Raise the error that a run gives for an instruction that the target lacks."""
    estimated_success(qc, target, check_for=name)
