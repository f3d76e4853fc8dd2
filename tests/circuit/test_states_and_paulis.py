"""`prepare`, `repeat`, `to_matrix`, `kraus`, and Pauli measurements and rotations."""

import numpy as np
import pytest
from qiskit.circuit import Parameter

import dense
import dense_noise
from circuits import assert_same, random_unitary
from qiskit_qudit_pbc import LimitError, Pauli, QuditCircuit, QuditPBCError
from qiskit_qudit_pbc.circuit.gates import gate_matrix
from qiskit_qudit_pbc.circuit.qudit_circuit import compilable, expand_paulis

XZ = Pauli(3, (1, 0), (0, 1))


@pytest.mark.parametrize("first", [0, 1, 0.3j])
def test_prepare_gives_the_state_and_its_inverse_takes_it_back(first):
    state = random_unitary(np.random.default_rng(1), 6)[0]
    state[0] = 0
    state *= np.sqrt(1 - abs(first) ** 2) / np.linalg.norm(state)
    state[0] = first
    circuit = QuditCircuit(2, (3, 2))
    circuit.prepare([1, 0], state.reshape(2, 3).round(7))
    matrix = circuit.to_matrix()
    np.testing.assert_allclose(matrix[:, 0], state.reshape(2, 3).T.ravel(), atol=1e-6)
    np.testing.assert_allclose(matrix[:, 0], dense.unitary(circuit)[:, 0], atol=1e-14)
    np.testing.assert_allclose(circuit.inverse().to_matrix() @ matrix, np.eye(6), atol=1e-14)


def test_prepare_needs_qudits_that_are_new_or_reset():
    circuit = QuditCircuit(2)
    circuit.barrier()
    circuit.prepare(0, [0, 1, 0])
    for action in (circuit.repeat, lambda _: circuit.compose(circuit)):
        with pytest.raises(QuditPBCError, match="qudit 0 is in use"):
            action(2)
    circuit.prepare(1, [0, 0, 1])
    circuit.reset(0)
    circuit.prepare(0, [0, 0, 1])
    with pytest.raises(QuditPBCError, match="qudit 1 is in use"):
        circuit.prepare(1, [1, 0, 0])


def test_repeat_is_composition_with_shared_parameters():
    circuit = QuditCircuit(2, (2, 3))
    circuit.rx(1, Parameter("t"))
    circuit.x_if(circuit.measure(1), 0)
    circuit.detector({-1: 1})
    assert circuit.repeat(3) == circuit.compose(circuit).compose(circuit)
    assert circuit.repeat(3).parameters == circuit.parameters
    assert circuit.repeat(0) == QuditCircuit(2, (2, 3))


def test_kraus_operators_are_noise_and_are_normalised():
    circuit = QuditCircuit(1)
    circuit.x(0, 2)
    circuit.kraus(0, np.round([np.diag([1, 1, 0.8**0.5]), np.diag([0, 0.2**0.5], 1)], 6))
    circuit.measure(0)
    chances = dense_noise.distribution(circuit)
    assert chances == pytest.approx({(1,): 0.2, (2,): 0.8}, abs=1e-6)
    assert sum(chances.values()) == pytest.approx(1, abs=1e-14)
    assert circuit.without_noise().count_ops() == {"x": 1, "measure": 1}
    with pytest.raises(QuditPBCError, match="operation 1 is a kraus"):
        compilable(circuit)


@pytest.mark.parametrize("p", [3, 5, 7])
def test_pauli_operations_are_their_definitions(p):
    rng = np.random.default_rng(p)
    for _ in range(6):
        first, second = (Pauli(p, *rng.integers(p, size=(2, 2)), rng.integers(p)) for _ in "12")
        circuit = QuditCircuit(3, (p, 2, p))
        circuit.unitary([0, 2], random_unitary(rng, p * p))
        circuit.f(1)
        with circuit.control(1, 1):
            circuit.rotate_pauli(first, rng.normal(size=p), [2, 0])
        np.testing.assert_allclose(circuit.to_matrix(), dense.unitary(circuit), atol=1e-12)
        alone = QuditCircuit(len(circuit[-1].qudits), [2] + [p] * (len(circuit[-1].qudits) - 1))
        alone.append(circuit[-1]._replace(qudits=tuple(range(alone.num_qudits))))
        np.testing.assert_allclose(
            gate_matrix(alone[0], alone.dims), dense.unitary(alone), atol=1e-12
        )
        assert np.allclose(circuit.compose(circuit.inverse()).to_matrix(), np.eye(2 * p * p))
        if second.weight:
            circuit.x_if(circuit.measure_pauli(second, [0, 2]), 1)
        circuit.measure_all()
        exact = dense.distribution(circuit)
        assert_same(dense.distribution(expand_paulis(circuit)), exact)
    if p == 3:
        assert_same(dense_noise.distribution(circuit), exact)


def test_a_pauli_is_cut_to_its_support_and_its_phases_may_be_parameters():
    circuit, bound = QuditCircuit(3, (3, 2, 3)), QuditCircuit(3, (3, 2, 3))
    circuit.rotate_pauli(Pauli(3, (1, 0, 0), (0, 0, 1)), [0, Parameter("t"), 1])
    bound.rotate_pauli(XZ, [0, 0.5, 1], [0, 2])
    assert circuit.assign_parameters([0.5]) == bound


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda c: c.prepare(0, [1, 1, 0]), "not normalised: their norm is 1.41"),
        (lambda c: c.prepare(0, [0, 0, 0]), "their norm is 0"),
        (lambda c: c.prepare([0, 1], [1, 0, 0]), r"needs 9 amplitudes, not .* \(3,\)"),
        (lambda c: c.prepare(0, [np.nan, 0, 0]), "NaN"),
        (lambda c: c.kraus(0, [np.eye(3) / 2]), "do not sum to the identity: .* 0.75"),
        (lambda c: c.kraus(0, np.eye(3)), "a list of 3 × 3 matrices"),
        (lambda c: c.kraus(0, []), "a list of 3 × 3 matrices"),
        (lambda c: c.kraus(0, [np.eye(2)]), "needs a 3 × 3 matrix"),
        (lambda c: c.measure_pauli(Pauli(5, (1, 1), (0, 0))), "dimension 5 .* dimension 3"),
        (lambda c: c.measure_pauli(XZ, [0]), "length 2 for 1 qudit"),
        (lambda c: c.measure_pauli(Pauli(3, (0, 0), (0, 0), 1)), "the identity"),
        (lambda c: c.measure_pauli("X0"), "Pauli.from_label"),
        (lambda c: c.rotate_pauli(XZ, [0, 1]), "needs 3 finite real angles .* not 2"),
        (lambda c: c.rotate_pauli(XZ, 0.5), "needs 3 finite real angles"),
        (lambda c: c.repeat(-1), "Cannot repeat"),
        (lambda c: c.repeat(1.5), "must be an integer"),
        (lambda c: c.evolve(0, 1e7 * np.eye(3) + np.diag([1, 1], 1)), "not Hermitian"),
    ],
)
def test_bad_arguments_are_refused(action, message):
    circuit = QuditCircuit(2)
    with pytest.raises(QuditPBCError, match=message):
        action(circuit)
    assert circuit == QuditCircuit(2)


def test_limits_and_matrices_that_do_not_exist():
    circuit = QuditCircuit(40)
    with pytest.raises(LimitError, match="matrix needs"):
        circuit.to_matrix()
    circuit.measure(0)
    with pytest.raises(QuditPBCError, match="is a measure on qudit 0, which has no matrix"):
        circuit.to_matrix()
    with pytest.raises(LimitError, match="5,000,000"):
        circuit.repeat(10**30)
    with pytest.raises(LimitError, match="20,000 qudits plus records"):
        compilable(circuit.repeat(20_000))
