"""Every engine on every kind of circuit that it takes, and the choice among them."""

import numpy as np
import pytest
from qiskit.circuit import Parameter

import dense
import dense_noise
from circuits import (
    add_cliffords,
    assert_same,
    assert_sampled_from,
    general_circuit,
    random_circuit,
    random_unitary,
)
from qiskit_qudit_pbc import (
    LimitError,
    Observable,
    Pauli,
    QuditCircuit,
    QuditPBCError,
    probabilities,
    probability,
    simulate,
    statevector,
)
from qiskit_qudit_pbc.circuit.sweeps import circuit_list
from qiskit_qudit_pbc.observables.exact import exact_values, mean_task, quick_exact_values
from qiskit_qudit_pbc.simulation import engines, reduced_state
from qiskit_qudit_pbc.simulation.tasks import DistributionTask, SamplingTask

DENSE = ["statevector", "density_matrix"]
spin = Observable.spin


def assert_distribution(circuit, engine, exact=None):
    exact = exact or dense_noise.distribution(circuit)
    assert_same(probabilities(circuit, engine=engine), exact)
    assert_sampled_from(simulate(circuit, 20_000, seed=1, engine=engine).counts, exact)
    top = max(exact, key=exact.get)
    weight = sum(chance for key, chance in exact.items() if (key[0], key[-1]) == (top[0], top[-1]))
    event = {0: top[0], len(top) - 1: top[-1]}
    assert probability(circuit, event, engine=engine) == pytest.approx(weight)


def final_density(circuit):
    size = np.prod(circuit.dims)
    return sum(dense_noise.densities(circuit).values()).reshape(size, size)


def random_channel(rng, size, count):
    return random_unitary(rng, size * count)[:, :size].reshape(count, size, size)


def hermitian(rng, size):
    matrix = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    return matrix + matrix.conj().T


def noisy_mixed_circuit(dims=(2, 4, 3)):
    rng, circuit = np.random.default_rng(0), QuditCircuit(3, dims)
    circuit.unitary([2, 0, 1], random_unitary(rng, np.prod(dims)))
    circuit.kraus(1, random_channel(rng, dims[1], 2))
    circuit.depolarize([0, 2], 0.1)
    circuit.x_if(circuit.measure(2), 1)
    circuit.sum(1, 2)
    circuit.kraus([2, 1], random_channel(rng, dims[1] * dims[2], 2))
    circuit.pauli_channel([1, 2], {(3, 1, 1, 2): 0.2})
    with circuit.if_test(0, 1):
        circuit.reset(0)
    circuit.f(0)
    return circuit


@pytest.mark.parametrize("engine", DENSE)
@pytest.mark.parametrize("dims", [(2, 2, 2), (4, 4), (6, 6), (8, 9), (2, 3, 2), (5, 4, 2), (7, 3)])
def test_any_dimensions(dims, engine):
    for seed in range(2):
        dynamic = seed and max(dims) < 9
        circuit, exact = general_circuit(seed, dims, len(dims), 9, dynamic=dynamic, pairs=True)
        assert_distribution(circuit, engine, exact)


def test_a_large_state_of_mixed_dimensions():
    dims, rng = (2, 3, 4, 5, 2, 6, 3, 2, 4, 2), np.random.default_rng(1)
    circuit = QuditCircuit(10, dims)
    circuit.prepare([7, 2, 5], random_unitary(rng, 48)[0])
    for _ in range(12):
        a, b, c, d = rng.permutation(10)[:4].tolist()
        circuit.unitary([a, b], random_unitary(rng, dims[a] * dims[b]))
        circuit.diagonal([c, a], rng.uniform(0, 6, dims[c] * dims[a]))
        circuit.sum(b, c)
        with circuit.control(a, 1), circuit.control(b, 0), circuit.control(c, 1):
            circuit.f(d)
    ((_, expected),) = dense.branches(circuit)
    assert abs(np.vdot(expected.ravel(), statevector(circuit))) == pytest.approx(1)
    part = np.moveaxis(expected, (8, 1), (0, 1)).reshape(12, -1)
    assert np.allclose(reduced_state(circuit, [8, 1]), part @ part.conj().T)


@pytest.mark.parametrize("engine", DENSE)
def test_channels_on_mixed_dimensions(engine):
    circuit = noisy_mixed_circuit()
    rho = final_density(circuit).reshape((2, 4, 3) * 2)
    expected = np.einsum("abcdbf->cafd", rho).reshape(6, 6)
    assert np.allclose(reduced_state(circuit, [2, 0], engine=engine), expected)
    circuit.measure_all()
    assert_distribution(circuit, engine)


@pytest.mark.parametrize("engine", DENSE)
def test_damping_agrees_with_cirq(engine):
    cirq = pytest.importorskip("cirq")
    a, b = cirq.LineQubit.range(2)
    damping = cirq.generalized_amplitude_damp(0.3, 0.4)
    theirs = cirq.Circuit(cirq.H(a), damping(a), cirq.CNOT(a, b), cirq.amplitude_damp(0.2)(b))
    circuit = QuditCircuit(2, 2)
    circuit.f(0)
    circuit.kraus(0, cirq.kraus(damping))
    circuit.sum(0, 1)
    circuit.kraus(1, cirq.kraus(cirq.amplitude_damp(0.2)))
    expected = cirq.final_density_matrix(theirs, dtype=np.complex128)
    assert np.allclose(reduced_state(circuit, [0, 1], engine=engine), expected)


def test_thousands_of_channels_keep_a_trajectory_normalised():
    circuit = QuditCircuit(1, 2)
    for _ in range(1200):  # each halves the norm of the state
        circuit.kraus(0, [np.eye(2) / 2**0.5, np.diag([1, -1]) / 2**0.5])
    circuit.ry(0, np.pi)
    circuit.measure(0)
    assert simulate(circuit, 1, seed=1, engine="statevector").counts == {(1,): 1}


@pytest.mark.parametrize("engine", DENSE)
def test_a_test_of_a_sum_of_records(engine):
    circuit = QuditCircuit(2)
    for angle in (0.5, 1.0, 1.5, 2.0):
        circuit.rx(0, angle, levels=(0, 2))
        circuit.ry(0, 0.7)
        circuit.measure(0)
    with circuit.if_test({0: 1, 1: 2, 3: 1}, 2):
        circuit.ry(1, 2.0)
    with circuit.if_test(dict.fromkeys(range(4), 1), 4, modulus=9):
        circuit.reset(1)
    circuit.measure(1)
    assert_distribution(circuit, engine)


@pytest.mark.parametrize("level", [1, 2])
def test_fifty_controls(level):
    circuit = QuditCircuit(52)
    circuit.x(range(1, 50))
    circuit.x(50, level)
    circuit.f(0)
    with circuit.control(0, 2), circuit._block(controls=[(q, 1) for q in range(1, 51)]):
        circuit.ry(51, 1.0)
    circuit.measure(51)
    assert probability(circuit, {0: 1}) == pytest.approx((level == 1) * np.sin(0.5) ** 2 / 3)


@pytest.mark.parametrize("engine", ["rotations", *DENSE])
def test_pauli_measurements_and_rotations_with_noise(engine):
    circuit = QuditCircuit(2)
    circuit.rotate_pauli(Pauli(3, (1, 1), (0, 2), 1), [0, 0.9, 0.2])
    circuit.depolarize(0, 0.2)
    circuit.measure_pauli(Pauli(3, (2, 0), (1, 1), 2))
    circuit.rotate_pauli(Pauli(3, (0, 1), (1, 1)), [0.5, 0, 0])
    circuit.measure_all()
    assert_distribution(circuit, engine)


@pytest.mark.parametrize("engine", ["statevector", "density_matrix", "rotations", None])
@pytest.mark.parametrize("scale", [1, 1e120, 1e-120])
def test_a_list_of_means(engine, scale):
    rng, circuit = np.random.default_rng(0), QuditCircuit(5)
    circuit.f(range(5))
    circuit.uv([0, 3])
    add_cliffords(circuit, rng, 12)
    circuit.pauli_channel(2, {(1, 1): 0.3})
    circuit.rx(1, 0.4)
    one = hermitian(rng, 3)
    observables = [
        spin(axis, a) @ spin(axis, b) for axis in "xz" for a in (0, 1) for b in (2, 3, 4)
    ]
    observables += [Observable([(1, {}), (2, dict.fromkeys(range(5), one)), (1, {4: one})])]
    observables += [Observable([(1j, Pauli(3, (1, 0, 2, 1, 1), (0, 1, 1, 2, 0)))])]
    pad, rho = Observable([(0, {4: one, 0: one})]), final_density(circuit)
    expected = [np.trace(rho @ (own + pad).to_matrix()).real for own in observables]
    (found,) = exact_values(circuit_list(circuit), [scale * own for own in observables], engine)
    assert np.array(found) / scale == pytest.approx(expected, abs=1e-9)
    assert np.abs(expected).max() > 0.5


@pytest.mark.parametrize("count", [2, 200])
def test_a_sweep_shares_its_plans(count):
    x, y, rng = Parameter("x"), Parameter("y"), np.random.default_rng(0)
    circuit = QuditCircuit(6)
    circuit.ry(range(6), x, levels=(0, 2))
    for qudit in range(5):
        circuit.evolve([qudit + 1, qudit], hermitian(np.random.default_rng(1), 9), y)
        circuit.diagonal([qudit, (qudit + 3) % 6], [x, 0, x * y] * 3)
    with circuit.control(0, 1), circuit.control(4, 0), circuit.control(2, 2):
        circuit.rx(5, x + y)
    with circuit.control(3, 1):
        circuit.rz(5, y)
    energy = spin("x", 5) @ spin("z", 0) + spin("z", 3) + spin("y", 5)
    rows = rng.uniform(-1, 1, (count, 2)) * (np.arange(count) > 0)[:, None]
    found, matrix = exact_values(circuit_list(circuit, rows), [energy]), energy.to_matrix()
    for index in (0, count // 2, count - 1):
        ((_, state),) = dense.branches(circuit.assign_parameters(rows[index]))
        assert found[index] == pytest.approx([np.vdot(state, matrix @ state.ravel()).real])


def test_a_sweep_of_large_symmetric_states():
    x, circuit = Parameter("x"), QuditCircuit(10)
    circuit.f(range(10))
    for _ in range(2):
        for qudit in range(10):
            circuit.diagonal([qudit, (qudit + 3) % 10], [x, 0, 0, 0] * 2 + [x])
        for qudit in range(10):
            circuit.evolve(qudit, np.ones((3, 3)), x / 2)
    same = Observable.from_matrix(np.diag(np.eye(3).ravel()), (0, 3))
    found = exact_values(circuit_list(circuit, [0, 0.4, 0.9]), [same], "statevector")
    for (value,), angle in zip(found, [0, 0.4, 0.9], strict=True):
        ((_, state),) = dense.branches(circuit.assign_parameters([angle]))
        assert value == pytest.approx((abs(state.diagonal(0, 0, 3)) ** 2).sum())


def test_probabilities_of_a_sweep():
    circuit = QuditCircuit(1)
    circuit.ry(0, Parameter("angle"))
    circuit.measure(0)
    expected = np.sin([0.5, 1]) ** 2
    assert probability(circuit, {0: 1}, parameter_values=[1, 2]) == pytest.approx(expected)
    tables = probabilities(circuit, parameter_values=[1, 2])
    assert [table[1,] for table in tables] == pytest.approx(expected)
    assert probabilities(circuit, parameter_values={"angle": 2})[1,] == pytest.approx(expected[1])


def noisy_chain(n, layers=2):
    circuit = QuditCircuit(n)
    for _ in range(layers):
        circuit.ry(range(n), 0.7, levels=(0, 2))
        for qudit in range(n):
            circuit.diagonal([qudit, (qudit + 1) % n], 0.3 * np.eye(3))
            circuit.depolarize(qudit, 0.01)
    return circuit


@pytest.mark.parametrize("t", [12, 13, 14])
def test_one_more_magic_gate_does_not_change_the_engine(t):
    rng, circuit = np.random.default_rng(0), QuditCircuit(13)
    for _ in range(t):
        add_cliffords(circuit, rng, 100)
        circuit.uv(int(rng.integers(13)))
    assert engines.choose(mean_task(circuit, [spin("z", 0)])).engine == "rotations"


def test_forgotten_errors_go_to_the_density_matrix():
    circuit = noisy_chain(4, layers=5)
    circuit.measure_all()
    assert engines.choose(DistributionTask(circuit, range(4))).engine == "density_matrix"
    assert engines.choose(SamplingTask(circuit, 10)).engine == "statevector"


@pytest.mark.filterwarnings("error")
def test_a_slow_calculation_says_so_first():
    chain = noisy_chain(7, layers=5)
    chain.rx(0, Parameter("angle"))
    circuits, observables = circuit_list(chain, np.zeros(200)), [spin("z", 0)]
    with pytest.raises(UserWarning, match=r"about \d+ minutes. expectation\(\) with no backend"):
        exact_values(circuits, observables)
    values, reason = quick_exact_values(circuits, observables, 10)
    assert values is None and "minutes, so the exact simulator drew shots" in reason
    small = circuit_list(noisy_chain(3))
    assert quick_exact_values(small, observables, 10)[0] == exact_values(small, observables)


def test_a_refusal_names_the_magic_and_remedies_that_could_work():
    circuit = random_circuit(np.random.default_rng(0), 3, 24, 150)
    circuit.measure_all()
    first = next(index for index, operation in enumerate(circuit) if operation.name == "uv")
    cause = rf"3\^24 amplitudes.*150 UV \(from operation {first}\)"
    with pytest.raises(LimitError, match=cause + ".*virtual"):
        simulate(circuit)
    circuit.depolarize(0, 0.1)
    with pytest.raises(LimitError, match=cause) as caught:
        probabilities(circuit)
    assert not any(word in str(caught.value) for word in ("virtual", "device", "simulate()"))


@pytest.mark.parametrize(
    ("dims", "engine", "cause"),
    [
        (3, "dense", "no engine 'dense'. Use one of \"pauli_frames\""),
        (4, "rotations", "one odd prime.*Leave engine= out"),
        (3, "pauli_frames", "Clifford"),
    ],
)
def test_an_engine_that_cannot_be_used(dims, engine, cause):
    circuit = QuditCircuit(1, dims)
    circuit.rx(0, 1.0)
    circuit.measure(0)
    with pytest.raises(QuditPBCError, match=cause):
        simulate(circuit, engine=engine)


@pytest.mark.parametrize(
    ("qudits", "cause"),
    [([0, 0], "different qudits"), (30, "0 to 29"), ([], "different"), (range(20), "3.40 entries")],
)
def test_bad_reduced_states(qudits, cause):
    with pytest.raises(QuditPBCError, match=cause):
        reduced_state(QuditCircuit(30), qudits)


def test_a_long_noisy_chain_holds_few_qudits_at_a_time():
    def chain(n):
        circuit = QuditCircuit(n, 2)
        for _ in range(2):
            for qudit in range(n):
                circuit.ry(qudit, 0.7)
                circuit.kraus(qudit, [np.diag([1, 0.8]), np.diag([0.6], 1)])
            for qudit in [*range(0, n - 1, 2), *range(1, n - 1, 2)]:
                circuit.sum(qudit, qudit + 1)
        return circuit

    expected = final_density(chain(6)).reshape(2, 32, 2, 32).trace(axis1=1, axis2=3)
    assert np.allclose(reduced_state(chain(40), 0), expected)
    staircase = QuditCircuit(40, 2)  # every qudit is in the last one's light cone
    for qudit in range(39):
        staircase.depolarize(qudit, 0.015)
        staircase.sum(qudit, qudit + 1)
    assert reduced_state(staircase, 39)[0, 0] == pytest.approx((1 + 0.98**39) / 2)


@pytest.mark.parametrize("engine", [*DENSE, "rotations", None])
def test_a_constant_observable(engine):
    constant = Observable([(2.5, {})])
    assert exact_values(circuit_list(noisy_chain(2)), [constant], engine) == [[2.5]]
