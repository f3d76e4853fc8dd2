"""Gradients, against differences of the dense simulator's values."""

import tracemalloc

import numpy as np
import pytest
from qiskit.circuit import Parameter, ParameterVector

import dense
from circuits import random_unitary
from qiskit_qudit_pbc import LimitError, Observable, Pauli, QuditCircuit, QuditPBCError
from qiskit_qudit_pbc.circuit.operation import MatrixFunction, Operation
from qiskit_qudit_pbc.observables.gradients import gradient

spin = Observable.spin


def hermitian(rng, size):
    matrix = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    return (matrix + matrix.conj().T) / size


def assert_gradient(circuit, terms, angles):
    def mean(values):
        ((_, state),) = dense.branches(circuit.assign_parameters(values))
        total = 0
        for factors in terms:
            image = state
            for qudit, matrix in factors.items():
                image = dense.apply_matrix(image, matrix, qudit)
            total += np.vdot(state, image).real
        return total

    value, slopes = gradient(circuit, Observable([(1, factors) for factors in terms]), angles)
    weights = {1: 8, -1: -8, 2: -1, -2: 1}  # central differences of the fourth order
    steps = 1e-4 * np.eye(len(angles))
    expected = [sum(w * mean(angles + k * s) for k, w in weights.items()) / 12e-4 for s in steps]
    assert value == pytest.approx(mean(angles))
    assert slopes == pytest.approx(expected, abs=1e-8)
    assert np.abs(expected).max() > 1e-3


def random_ansatz(rng, dims, count):
    angles, circuit = ParameterVector("a", 4), QuditCircuit(len(dims), dims)
    for qudit, size in enumerate(dims):
        circuit.unitary(qudit, random_unitary(rng, size))
    circuit.ry(0, sum(angles))
    for _ in range(count):
        a, b, *others = rng.permutation(len(dims)).tolist()
        x, y = (angles[k] for k in rng.integers(4, size=2))
        angle, size = [x, 2 * x + y, x * y.cos()][rng.integers(3)], dims[a] * dims[b]
        controls = [(qudit, 1) for qudit in others[: rng.choice([0, 0, 1, 3])]]
        with circuit._block(controls=controls):
            match rng.integers(6):
                case 0:
                    [circuit.rx, circuit.ry, circuit.rz][rng.integers(3)](a, angle, (1, 0))
                case 1:
                    circuit.evolve([a, b], hermitian(rng, size), angle)
                case 2:
                    circuit.evolve(a, np.diag(rng.normal(size=dims[a])), angle)
                case 3:
                    circuit.diagonal([a, b], [[angle, 0.3, y][k % 3] for k in range(size)])
                case 4:
                    circuit.sum(a, b)
                    circuit.rz(b, angle)
                    circuit.sum(a, b, -1)
                case 5:
                    circuit.f(a)
    return circuit


@pytest.mark.parametrize("dims", [(3, 3), (2, 4, 3), (3,) * 5, (2, 3, 4, 2, 5, 3, 2, 3, 4)])
@pytest.mark.parametrize("scale", [0, 1])
def test_random_circuits(dims, scale):
    rng = np.random.default_rng(scale)
    terms = [{q: hermitian(rng, d) * 3 for q, d in enumerate(dims)}]
    terms += [{0: hermitian(rng, dims[0]), 1: hermitian(rng, dims[1])}]
    terms += [{q: np.diag(np.arange(d))} for q, d in enumerate(dims)]
    assert_gradient(random_ansatz(rng, dims, 25), terms, scale * rng.normal(size=4))


def test_trotter_pauli_rotations_and_a_users_gate():
    x, y, rng = Parameter("x"), Parameter("y"), np.random.default_rng(0)
    circuit, mixing = QuditCircuit(3), hermitian(rng, 3)
    circuit.prepare([2, 0], random_unitary(rng, 9)[0])
    circuit.trotter(spin("x", 0) @ spin("x", 1) + spin("z", 1) @ spin("y", 2), x, steps=2)
    circuit.rotate_pauli(Pauli(3, (1, 0, 2), (1, 1, 0)), [y, 0, x * y])
    own = MatrixFunction(
        "own", lambda a, b, c: dense.exponential(b * mixing + np.diag([a, c, 0]), 1)
    )
    circuit.append(Operation("parametric", (1,), 1, (own, x, 0.4, 2 * y)))
    assert_gradient(circuit, [{0: hermitian(rng, 3), 1: hermitian(rng, 3)}], np.array([0.7, -0.4]))


def chain(n, layers):
    circuit, angles = QuditCircuit(n), ParameterVector("a", 2 * layers)
    exchange = (spin("x", 0) @ spin("x", 1) + spin("y", 0) @ spin("z", 1)).to_matrix()
    for layer in range(layers):
        circuit.ry(range(n), angles[2 * layer], levels=(0, 2))
        for qudit in range(layer % 2, n - 1, 2):
            circuit.evolve([qudit, qudit + 1], exchange, angles[2 * layer + 1])
    return circuit


def test_a_wide_shallow_circuit_goes_term_by_term():
    def result(n):
        total = sum(spin("z", qudit) for qudit in range(n))
        return np.hstack(gradient(chain(n, 2), total, [0.3, 0.5, 0.7, 0.2]))

    assert result(40) == pytest.approx(result(4) + 18 * (result(6) - result(4)))


def test_the_memory_is_a_few_states():
    circuit, energy = chain(10, 16), spin("x", 4) @ spin("x", 5)
    tracemalloc.start()
    gradient(circuit, energy, np.full(32, 0.3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 16 * 3**10


def test_sweeps_and_one_parameter():
    circuit = QuditCircuit(2)
    circuit.ry(0, Parameter("angle"), levels=(0, 2))
    circuit.measure_all()
    for one in ([1.0], np.ones(1), {"angle": 1.0}):
        assert np.hstack(gradient(circuit, spin("z", 0), one)) == pytest.approx(
            [np.cos(1), -np.sin(1)]
        )
    for many, count in (([1, 2], 2), ([[1]], 1), ([{"angle": 1}], 1)):
        found = gradient(circuit, spin("z", 0), many)
        assert [slope for _, (slope,) in found] == pytest.approx(-np.sin([1, 2])[:count])
    assert np.hstack(gradient(circuit, spin("z", 1), [1.0])).tolist() == [1, 0]


def test_refusals():
    with pytest.raises(QuditPBCError, match="needs a circuit with parameters"):
        gradient(QuditCircuit(1), spin("z", 0), [])
    with pytest.raises(LimitError, match=r"gradient on 3\^30 amplitudes.*mps"):
        gradient(chain(30, 30), spin("z", 15), np.ones(60))
    circuit = chain(2, 1)
    circuit.measure_all()
    with pytest.raises(QuditPBCError, match=r"a measurement at qudit 0"):
        gradient(circuit, spin("x", 0), [1, 2])
    circuit.depolarize(0, 0.1)
    with pytest.raises(QuditPBCError, match=r"circuit of gates.*differences"):
        gradient(circuit, spin("z", 0), [1, 2])
