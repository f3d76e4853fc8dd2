import tracemalloc

import numpy as np
import pytest

import dense
from circuits import (
    EXPECTED,
    add_cliffords,
    assert_same,
    assert_sampled_from,
    peaked_circuit,
    random_circuit,
    sample,
)
from qiskit_qudit_pbc import (
    LimitError,
    QuditCircuit,
    QuditPBCError,
    probabilities,
    probability,
    simulate,
)
from qiskit_qudit_pbc.pbc.optimize import optimized
from qiskit_qudit_pbc.pbc.rotations import to_rotations
from qiskit_qudit_pbc.simulation import branches, kernel, kernel_compiled
from qiskit_qudit_pbc.simulation.stabilizer import plan_circuit, widest_state


def rounds_circuit(rounds, n=4, measure=True):
    """Weak rotations, and resets that take turns, so that the output never becomes flat."""
    circuit = QuditCircuit(n)
    for index in range(rounds):
        for qudit in range(n):
            circuit.f(qudit)
            circuit.uv(qudit)
            circuit.f(qudit, power=-1)
        circuit.sum((index - 1) % n, index % n)
        circuit.cz((index - 1) % n, (index + 1) % n if n > 2 else index % n)
        if measure:
            circuit.measure(index % n)
        circuit.reset(index % n)
    circuit.measure_all()
    return circuit


def interferometers(count):
    circuit = QuditCircuit(count)
    for qudit in range(count):
        circuit.f(qudit)
        circuit.uv(qudit)
        circuit.f(qudit, power=-1)
    return circuit


@pytest.mark.parametrize("name", EXPECTED)
def test_samples(name, engine):
    engine = None if name == "wide" else engine
    assert_same(probabilities(sample(name), engine=engine), EXPECTED[name])
    assert_sampled_from(
        simulate(sample(name), 20_000, seed=1, engine=engine).counts, EXPECTED[name]
    )


@pytest.mark.parametrize("numba", ["0", "1"])
@pytest.mark.parametrize(
    ("p", "n", "t"), [(3, 2, 4), (3, 4, 6), (5, 3, 4), (7, 2, 4), (11, 2, 3), (13, 2, 3)]
)
def test_random_circuits(p, n, t, numba, monkeypatch):
    monkeypatch.setenv("QUDIT_PBC_NUMBA", numba)
    for seed in range(4):
        dynamic = seed > 1 and p < 11
        circuit, exact = peaked_circuit(
            seed, p, n, t, diagonals=seed % 2, dynamic=dynamic, ccz=True
        )
        assert_same(probabilities(circuit, engine="rotations"), exact)
        assert_sampled_from(simulate(circuit, 50_000, seed, engine="rotations").counts, exact)
        top = max(exact, key=exact.get)
        assert probability(circuit, dict(enumerate(top)), engine="rotations") == pytest.approx(
            exact[top]
        )
        marginal = sum(weight for key, weight in exact.items() if key[-1] == top[-1])
        assert probability(circuit, {len(top) - 1: top[-1]}, engine="rotations") == pytest.approx(
            marginal
        )


@pytest.mark.parametrize("numba", ["0", "1"])
@pytest.mark.parametrize("p", [181, 191, 251])
def test_primes_where_overflow_would_show(p, numba, monkeypatch):
    monkeypatch.setenv("QUDIT_PBC_NUMBA", numba)
    rng, circuit = np.random.default_rng(p), QuditCircuit(2, p)
    for _ in range(3):
        add_cliffords(circuit, rng, 14)
        circuit.uv(rng.integers(2), p - 1, p - 2, p - 3)
    add_cliffords(circuit, rng, 14)
    circuit.measure_all()
    exact = dense.distribution(circuit)
    assert dense.distance(exact, dict.fromkeys(exact, 1)) > 0.1
    assert_same(probabilities(circuit, engine="rotations"), exact)


@pytest.mark.parametrize(("p", "k"), [(3, 1), (3, 12), (5, 6)])
@pytest.mark.parametrize("kernels", [kernel, kernel_compiled])
def test_kernels_against_dense_paulis(p, k, kernels):
    rng = np.random.default_rng(k)
    x, z, pivot = rng.integers(p, size=k), rng.integers(p, size=k), k // 2
    x[pivot] = 1
    states, weights, matrix = (
        rng.normal(size=shape) + 1j * rng.normal(size=shape)
        for shape in ((2, p**k), (2, p), (p, p))
    )
    tables = kernel.orbits(x, z, pivot, p)
    out = np.empty((2, p, tables.high_index.shape[1], tables.low_index.shape[1]), dtype=complex)
    kernels.transform(states, tables, weights, matrix, out)
    state, orbit = states[1].reshape([p] * k), []
    for s in range(p):  # ⟨0, u| W^(−s) |ψ⟩
        orbit.append(weights[1, s] * state.take(0, axis=pivot).ravel())
        state = state * np.exp(-2j * np.pi * ((x @ z) * (p + 1) // 2) / p)
        for qudit in range(k):
            gate = dense.matrix("z", p, -z[qudit]) @ dense.matrix("x", p, -x[qudit])
            state = dense.apply_matrix(state, gate, qudit)
    assert np.allclose(out[1].reshape(p, -1), matrix @ orbit)


def test_a_seed_gives_the_same_shots_on_every_path(monkeypatch):
    circuit, shots = rounds_circuit(8), []
    for numba in "01":
        monkeypatch.setenv("QUDIT_PBC_NUMBA", numba)
        shots.append(simulate(circuit, 300, seed=4, engine="rotations").samples)
    assert np.array_equal(*shots)
    assert (simulate(circuit, 300, seed=5, engine="rotations").samples == shots[0]).all(
        axis=1
    ).mean() < 0.1


def test_split_batches(monkeypatch, engine):
    monkeypatch.setattr(branches, "BATCH_AMPLITUDES", 40)
    circuit = rounds_circuit(3, n=3)
    exact = dense.distribution(circuit)
    assert_same(probabilities(circuit, engine=engine), exact)
    assert_sampled_from(simulate(circuit, 200_000, seed=1, engine=engine).counts, exact)


@pytest.mark.parametrize("measure", [True, False])
def test_many_rounds_stay_within_n_qudits(measure, engine):
    circuit = rounds_circuit(50, measure=measure)
    last = circuit.num_records - 4
    tracemalloc.start()
    shots = simulate(circuit, 2000, seed=1, engine=engine).samples
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    exact = {(value,): probability(circuit, {last: value}) for value in range(3)}
    assert sum(exact.values()) == pytest.approx(1)
    assert max(exact.values()) > 0.45
    assert_sampled_from({(k,): int((shots[:, last] == k).sum()) for k in range(3)}, exact)


def test_no_dynamic_circuit_needs_more_than_n_qudits():
    for seed in range(25):
        circuit = random_circuit(np.random.default_rng(seed), 3, 3, 25, dynamic=True, ccz=True)
        plans, _ = plan_circuit(optimized(to_rotations(circuit, read_resets=True)))
        assert len(widest_state(plans)) <= 3


def test_resets_read_into_no_record(engine):
    circuit = rounds_circuit(4, n=2, measure=False)
    exact = dense.distribution(circuit)
    assert dense.distance(exact, dict.fromkeys(exact, 1)) > 0.03
    assert_sampled_from(simulate(circuit, 200_000, seed=1, engine=engine).counts, exact)


@pytest.mark.parametrize("p", [3, 5])
def test_density_matrices(p):
    for seed in range(4):
        circuit, exact = peaked_circuit(seed, p, 3 if p == 3 else 2, 4, dynamic=True, ccz=True)
        assert_same(probabilities(circuit, engine="density_matrix"), exact)
        top, last = max(exact, key=exact.get), circuit.num_records - 1
        weight = sum(q for key, q in exact.items() if (key[0], key[-1]) == (top[0], top[-1]))
        found = probability(circuit, {0: top[0], last: top[-1]}, engine="density_matrix")
        assert found == pytest.approx(weight)


def test_groups_that_forget_are_joined_in_record_order():
    circuit = QuditCircuit(4).compose(rounds_circuit(3, n=2, measure=False), [3, 0])
    circuit = circuit.compose(sample("interference"), [1])
    circuit.x_if(0, 2)
    circuit.measure(2)
    exact = dense.distribution(circuit)
    weight = sum(q for key, q in exact.items() if key[1:3] == (1, 2))
    wide = QuditCircuit(30).compose(circuit, range(4))  # too wide for one density matrix
    wide.measure(range(4, 30))
    found = probabilities(wide, engine="density_matrix")
    assert_same({key[:-26]: chance for key, chance in found.items()}, exact)
    event = {1: 1, 2: 2} | dict.fromkeys(range(circuit.num_records, wide.num_records), 0)
    assert probability(wide, event, engine="density_matrix") == pytest.approx(weight)
    shots = simulate(wide, 20_000, seed=1, engine="density_matrix").counts
    assert_sampled_from({key[:-26]: count for key, count in shots.items()}, exact)


def test_independent_parts_are_simulated_apart():
    circuit = interferometers(300)
    for qudit in range(299):
        circuit.sum(qudit, qudit + 1)
    circuit.measure_all()
    differences = np.diff(simulate(circuit, 200, seed=1).samples, prepend=0) % 3
    counts = {(k,): int((differences == k).sum()) for k in range(3)}
    assert_sampled_from(counts, EXPECTED["interference"])
    expected = EXPECTED["interference"][0,] ** 300
    assert probability(circuit, dict.fromkeys(range(300), 0)) == pytest.approx(
        expected, rel=1e-8, abs=0
    )
    with pytest.raises(LimitError, match=r"distribution.*10\^\d+ outcomes.*probability\(\)"):
        probabilities(circuit)


def test_probability_of_a_wide_flat_outcome():
    circuit = QuditCircuit(200)
    for qudit in range(199):
        circuit.f(qudit)
    circuit.measure_all()
    assert probability(circuit, dict.fromkeys(range(199), 1)) == pytest.approx(3.0**-199, abs=0)
    assert probability(circuit, {199: 1}) == 0


def test_a_large_state_is_refused_before_it_is_allocated():
    circuit = random_circuit(np.random.default_rng(0), 3, 40, 90)
    circuit.measure_all()
    with pytest.raises(LimitError, match=r"3\^\d+ amplitudes.*of memory.*magic comes from 90 UV"):
        simulate(circuit)


def test_a_distribution_with_countless_rare_outcomes_is_refused():
    circuit = QuditCircuit(2)
    for _ in range(25):
        for qudit in range(2):
            circuit.f(qudit)
            circuit.diagonal(qudit, [0, 0.01, 0])
            circuit.f(qudit, power=-1)
        circuit.sum(0, 1)
        circuit.measure(1)
    with pytest.raises(LimitError, match="847,288,609,443 outcomes"):
        probabilities(circuit)


def test_qudits_that_are_never_measured_leave_the_state(engine):
    def fan(size):
        circuit = QuditCircuit(size + 1)
        for target in range(1, size + 1):
            circuit.compose(interferometers(2), [0, target], inplace=True)
            circuit.sum(0, target)
        circuit.measure(0)
        return circuit

    assert_same(probabilities(fan(4), engine="density_matrix"), dense.distribution(fan(4)))
    rho = np.diag([1.0, 0, 0])  # each target dephases qudit 0 by the overlaps of its shifted states
    ((_, state),) = dense.branches(interferometers(1))
    overlaps = [[np.vdot(np.roll(state, b), np.roll(state, a)) for b in range(3)] for a in range(3)]
    gate = dense.unitary(interferometers(1))
    for _ in range(30):
        rho = gate @ rho @ gate.conj().T * overlaps
    exact = {(level,): rho[level, level].real for level in range(3)}
    assert_sampled_from(simulate(fan(30), 2000, seed=1, engine=engine).counts, exact)


def test_too_many_samples_are_refused(little_memory):
    with pytest.raises(LimitError, match="10,000,000 shots of 40 records"):
        simulate(sample("hidden_shift"), shots=10**7)


@pytest.mark.parametrize(
    ("outcome", "cause"),
    [
        ({}, "dict"),
        ((0, 1), "dict"),
        ({2: 0}, "record 2"),
        ({0: 3}, "0 to 2"),
        ({"0": 1}, "integer"),
    ],
)
def test_bad_outcomes(outcome, cause):
    with pytest.raises(QuditPBCError, match=cause):
        probability(sample("wide"), outcome)
