"""Matrix-product states, against the dense simulators."""

import sys

import numpy as np
import pytest

import dense
import dense_noise
from circuits import assert_sampled_from, general_circuit, random_unitary
from qiskit_qudit_pbc import (
    LimitError,
    MissingExtraError,
    Observable,
    QuditCircuit,
    QuditPBCError,
    probabilities,
    simulate,
)
from qiskit_qudit_pbc.circuit.sweeps import circuit_list
from qiskit_qudit_pbc.observables.on_mps import mps_expectations
from qiskit_qudit_pbc.simulation import MPS

pytest.importorskip("quimb")
pytestmark = pytest.mark.slow  # quimb compiles its kernels on first use
spin = Observable.spin


def means(circuit, observables, options=None, shots=1024):
    return mps_expectations(circuit_list(circuit), observables, options or MPS(), shots, 1)[0]


def hermitian(rng, size):
    matrix = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    return matrix + matrix.conj().T


def distant_gates(dims, rng):
    circuit = QuditCircuit(len(dims), dims)
    for width in (2, 3, 1, 2, 2, 3):
        qudits = rng.permutation(len(dims))[:width].tolist()
        circuit.unitary(qudits, random_unitary(rng, np.prod([dims[q] for q in qudits])))
    with circuit.control(4, 1), circuit.control(0, 0), circuit.control(2, 1):
        circuit.unitary([5, 1], random_unitary(rng, dims[5] * dims[1]))
    return circuit


@pytest.mark.parametrize("dims", [(3,) * 6, (2, 4, 3, 2, 5, 3)])
def test_means_after_distant_and_controlled_gates(dims):
    rng = np.random.default_rng(0)
    circuit = distant_gates(dims, rng)
    ((_, state),) = dense.branches(circuit)
    terms = [{}, {(4, 1): hermitian(rng, dims[4] * dims[1]), 2: hermitian(rng, dims[2])}]
    terms += [{q: hermitian(rng, d) for q, d in enumerate(dims)}, {5: hermitian(rng, dims[5])}]
    found = means(circuit, [Observable([(2, factors)]) for factors in terms])
    for own, factors in zip(found, terms, strict=True):
        image = state
        for qudits, matrix in factors.items():
            image = dense.apply(image, None, "unitary", np.ravel(qudits).tolist(), 1, (matrix,))
        assert own.value == pytest.approx(2 * np.vdot(state, image).real)
        assert own.truncation_error < 1e-9 and (own.shots, own.standard_error) == (0, 0)


@pytest.mark.parametrize("dims", [(3,), (3, 3, 3), (2, 4, 3)])
def test_shots_with_feed_forward(dims):
    circuit, exact = general_circuit(1, dims, len(dims), 8, dynamic=len(dims) > 1, pairs=True)
    result = simulate(circuit, 20_000, seed=1, engine="mps")
    assert_sampled_from(result.counts, exact)
    assert result.method == "mps" and result.truncation_error < 1e-9
    assert len(np.unique(result.samples[:50], axis=0)) > 1


def test_noise_makes_trajectories():
    rng, circuit = np.random.default_rng(0), QuditCircuit(3, (2, 3, 2))
    circuit.unitary(range(3), random_unitary(rng, 12))
    circuit.kraus([2, 0], random_unitary(rng, 8)[:, :4].reshape(2, 4, 4))
    circuit.pauli_channel([1, 0], {(1, 2, 1, 0): 0.3})
    with circuit.if_test(circuit.measure(1), 2):
        circuit.reset(0)
    circuit.sum(0, 2)
    observable = spin("x", 2, 2) + spin("z", 0, 2) @ spin("z", 1)
    rho = sum(dense_noise.densities(circuit).values()).reshape(12, 12)
    exact = np.trace(rho @ observable.to_matrix()).real
    assert means(circuit, [observable])[0].value == pytest.approx(exact)
    (few,) = means(circuit, [observable], shots=20)
    assert few.shots == 20 and abs(few.value - exact) < 3 * few.standard_error < 0.5
    circuit.measure_all()
    counts = simulate(circuit, 20_000, seed=1, engine=MPS(4)).counts
    assert_sampled_from(counts, dense_noise.distribution(circuit))


def test_a_controlled_gate_that_changes_nothing():
    circuit = QuditCircuit(6)
    circuit.x([0, 1, 2, 3])
    with circuit._block(controls=[(qudit, 1) for qudit in range(4)]):
        circuit.unitary([5, 4], np.diag(np.exp(1j * np.arange(9))))
        circuit.x(5)
    circuit.measure_all()
    assert simulate(circuit, 5, engine="mps").counts == {(1, 1, 1, 1, 0, 1): 5}


def test_the_string_order_of_the_aklt_state():
    """A qubit at the end of the chain is the bond, and hands each site its share."""
    n, root = 30, np.sqrt(2 / 3)
    tensors = np.array([[[0, root], [0, 0]], np.diag([-1, 1]) / 3**0.5, [[0, 0], [-root, 0]]])
    isometry = tensors.reshape(6, 2)
    gate = np.hstack([isometry, np.linalg.svd(isometry)[0][:, 2:]])
    circuit = QuditCircuit(n + 1, (3,) * n + (2,))
    for site in range(n):
        circuit.unitary([site, n], gate)
    sz, flip = np.diag([1, 0, -1]), np.diag([-1, 1, -1])
    string = Observable([(1, {2: sz, 27: sz} | dict.fromkeys(range(3, 27), flip))])
    assert means(circuit, [string], MPS(2))[0].value == pytest.approx(-4 / 9)


def test_truncation_is_reported():
    circuit = QuditCircuit(2)
    circuit.ry(0, 2 * np.arcsin(0.2**0.5))
    circuit.sum(0, 1)
    circuit.measure_all()
    with pytest.warns(UserWarning, match=r"lost 0.2 .*MPS\(max_bond=2\)"):
        result = simulate(circuit, 100, engine=MPS(1))
    assert (result.counts, result.truncation_error) == ({(0, 0): 100}, pytest.approx(0.2))


def test_refusals(monkeypatch):
    for options in ({"max_bond": 0}, {"max_bond": 2.5}, {"cutoff": -1}, {"cutoff": "small"}):
        with pytest.raises(QuditPBCError, match=next(iter(options))):
            MPS(**options)
    circuit = QuditCircuit(40, 4)
    for qudit in list(range(39)) * 30:
        circuit.rx(qudit, 0.1)
        circuit.sum(qudit, qudit + 1)
    circuit.measure_all()
    with pytest.raises(LimitError, match='backend "mps"'):
        simulate(circuit)
    with pytest.raises(LimitError, match="cannot be had"):
        probabilities(circuit, engine="mps")
    monkeypatch.setitem(sys.modules, "quimb.tensor", None)
    with pytest.raises(MissingExtraError, match=r"\[mps\]"):
        simulate(circuit, engine="mps")
