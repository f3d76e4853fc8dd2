"""Noisy circuits, against density matrices."""

import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import dense
import dense_noise
from circuits import (
    add_cliffords,
    assert_same,
    assert_sampled_from,
    general_circuit,
    peaked_circuit,
    sample,
)
from qiskit_qudit_pbc import (
    LimitError,
    QuditCircuit,
    QuditPBCError,
    probabilities,
    probability,
    simulate,
    simulate_stream,
    statevector,
    threads,
)
from qiskit_qudit_pbc.pbc.optimize import optimized
from qiskit_qudit_pbc.pbc.rotations import to_rotations
from qiskit_qudit_pbc.simulation.noise import propagation
from qiskit_qudit_pbc.simulation.noise.model import NoisyRotations
from qiskit_qudit_pbc.simulation.vector import steps


def with_noise(circuit, rng, count):
    p, n = circuit.p, circuit.num_qudits
    noisy, places = QuditCircuit(n, p), rng.integers(len(circuit) - 1, size=count).tolist()
    for index, operation in enumerate(circuit):
        noisy.append(operation)
        for _ in range(places.count(index)):
            qudits = rng.permutation(n)[: rng.integers(1, 3)].tolist()
            if rng.random() < 0.4 and p ** len(qudits) < 10:
                noisy.depolarize(qudits, rng.uniform(0.05, 0.3))
            else:
                errors = rng.integers(p, size=(2, 2 * len(qudits))).tolist()
                noisy.pauli_channel(qudits, {tuple(e): rng.uniform(0.05, 0.2) for e in errors})
    return noisy


def clifford_circuit(rng, p, n):
    """A scramble that is undone, with feed-forward, so that few outcomes can occur."""
    scramble = QuditCircuit(n, p)
    add_cliffords(scramble, rng, 15)
    scramble.diagonal(0, 2 * np.pi / p * (np.arange(p) ** 2 + 2 * np.arange(p)))
    circuit = scramble.compose(scramble.inverse())
    add_cliffords(circuit, rng, 3)
    circuit.x_if(circuit.measure(0), 1, 2)
    circuit.reset(0)
    circuit.f(0)
    circuit.s(0)
    circuit.z_if(0, 0)
    circuit.diagonal(
        0, -np.pi / p * np.arange(p) * np.arange(-1, p - 1) + 2 * np.pi / p * np.arange(p)
    )
    circuit.f(0)
    circuit.measure_all()
    return circuit


@cache
def noisy_circuit(kind, seed, p, n):
    """A circuit whose noise matters, and whose output is still far from flat."""
    for attempt in range(100 * seed, 100 * seed + 100):
        rng = np.random.default_rng(attempt)
        if kind == "clifford":
            circuit = clifford_circuit(rng, p, n)
        elif kind == "magic":
            circuit = peaked_circuit(attempt, p, n, 3, diagonals=True, dynamic=True, ccz=True)[0]
        else:
            circuit = general_circuit(attempt, p, n, 4, dynamic=True)[0]
        noisy = with_noise(circuit, rng, 2 if kind == "general" else 3)
        exact = dense_noise.distribution(noisy)
        flat = dict.fromkeys(exact, 1)
        if (
            min(dense.distance(exact, dense.distribution(circuit)), dense.distance(exact, flat))
            > 0.08
        ):
            return noisy, exact
    raise AssertionError("no such circuit found")


CASES = [(kind, p, n) for kind in ("clifford", "magic", "general") for p, n in ((3, 3), (5, 2))]


@pytest.mark.parametrize(("kind", "p", "n"), CASES)
def test_random_circuits(kind, p, n, engine):
    circuit, exact = noisy_circuit(kind, 0, p, n)
    assert_same(probabilities(circuit, engine=engine), exact)
    assert_sampled_from(simulate(circuit, 50_000, seed=1, engine=engine).counts, exact)
    top = max(exact, key=exact.get)
    for records in (range(len(top)), [len(top) - 1]):
        weight = sum(q for key, q in exact.items() if all(key[r] == top[r] for r in records))
        assert probability(circuit, {r: top[r] for r in records}, engine=engine) == pytest.approx(
            weight
        )


@pytest.mark.parametrize(("kind", "p", "n"), CASES)
def test_density_matrices(kind, p, n):
    circuit, exact = noisy_circuit(kind, 0, p, n)
    assert_same(probabilities(circuit, engine="density_matrix"), exact)


def test_errors_of_large_states_are_followed_in_parts(monkeypatch):
    monkeypatch.setattr(steps, "BATCH_AMPLITUDES", 1)
    circuit = with_noise(general_circuit(0, 3, 2, 4)[0], np.random.default_rng(1), 2)
    exact = dense_noise.distribution(circuit)
    assert_same(probabilities(circuit, engine="statevector"), exact)


@pytest.mark.parametrize(
    ("error", "second", "left"),
    [
        ((0, 1), {"power": -1}, 0),  # Z commutes with both
        ((1, 0), {"power": -1}, 2),
        ((0, 1), {"z": 2, "power": -1}, 0),  # they make a power of S, which is pushed away
    ],
)
def test_rotations_merge_unless_an_error_comes_between(error, second, left):
    for earlier in (0, 0.3):
        circuit = QuditCircuit(1)
        circuit.f(0)
        circuit.s(0, -1)
        circuit.pauli_channel(0, {(1, 0): earlier})
        circuit.uv(0)
        circuit.pauli_channel(0, {error: 0.2})
        circuit.uv(0, **second)
        circuit.f(0)
        circuit.measure(0)
        assert_same(probabilities(circuit, engine="rotations"), dense_noise.distribution(circuit))
        model = NoisyRotations.of(circuit)
        rotations = model.with_origins(to_rotations(model.basic))
        assert earlier or optimized(rotations, model.shifts).num_rotations == left


@pytest.mark.parametrize("p", [3, 13, 17, 251])
@pytest.mark.parametrize("magic", [False, True])
@pytest.mark.parametrize("chance", [0, 1e-300, 0.3, 1])
def test_extreme_chances_and_primes(p, magic, chance, engine):
    circuit = QuditCircuit(2, p)
    circuit.x(0, -1)
    circuit.pauli_channel(0, {(-1, 0): chance})
    circuit.uv(0) if magic else circuit.s(0)
    circuit.sum(0, 1, -2)
    circuit.measure(1)
    exact = {(2,): 1 - chance, (4 % p,): chance}
    assert_sampled_from(simulate(circuit, 2000, seed=1, engine=engine).counts, exact)
    assert probability(circuit, {0: 4 % p}, engine=engine) == pytest.approx(chance)


def distillation(p, chance):
    """The Reed-Muller code with Z errors on its magic gates. Record 0 is the output's error."""
    plain = sample(f"reed_muller_{p}")
    circuit = QuditCircuit(plain.num_qudits, p)
    for operation in plain:
        if operation.name == "f" and operation.power < 0 and operation.qudits == (0,):
            circuit.append(
                next(op for op in plain if op.name == "uv")
            )  # it undoes the logical gate
        circuit.append(operation)
        if operation.name == "uv":
            circuit.pauli_channel(operation.qudits, {(0, k): chance / (p - 1) for k in range(1, p)})
    return circuit


@pytest.mark.parametrize(
    ("p", "threshold", "error", "kept"),
    [(3, 0.211001, 0.032371, 0.446355), (5, 0.363122, 0.018861, 0.668945)],
)
def test_distillation(p, threshold, error, kept):
    def rates(weights):
        good = {key[0]: weight for key, weight in weights.items() if not any(key[1:])}
        return 1 - good[0] / sum(good.values()), sum(good.values()) / sum(weights.values())

    assert rates(probabilities(distillation(p, 0.1))) == pytest.approx((error, kept), abs=1e-6)
    assert rates(probabilities(distillation(p, threshold)))[0] == pytest.approx(threshold, abs=2e-6)
    counts = simulate(distillation(p, 0.1), 100_000, seed=1).counts
    assert rates(counts) == pytest.approx((error, kept), abs=5e-3)


def wide_circuit(narrow):
    """`narrow` on 3 of 60 qutrits, behind gates that cancel and errors that change nothing."""
    scramble, circuit = QuditCircuit(60), QuditCircuit(60)
    add_cliffords(scramble, np.random.default_rng(0), 900)
    for qudit in range(60):
        circuit.pauli_channel(qudit, {(0, 1): 0.5})
    return circuit.compose(scramble).compose(scramble.inverse()).compose(narrow, [9, 50, 4])


@pytest.mark.parametrize("kind", ["magic", "general"])
def test_any_width(kind):
    narrow, exact = noisy_circuit(kind, 0, 3, 3)
    assert_sampled_from(simulate(wide_circuit(narrow), 20_000, seed=1).counts, exact)
    assert_same(probabilities(wide_circuit(narrow)), exact)


@pytest.mark.parametrize("kind", ["clifford", "magic"])
def test_a_seed_fixes_the_shots_however_they_are_split(kind, monkeypatch):
    engine = "pauli_frames" if kind == "clifford" else "rotations"
    monkeypatch.setattr(propagation, "_CHUNK_SHOTS", 300)
    circuit, _ = noisy_circuit(kind, 0, 3, 3)
    whole = simulate(circuit, 1000, seed=3, engine=engine).samples
    chunks = [chunk.samples for chunk in simulate_stream(circuit, 1000, seed=3, engine=engine)]
    assert [len(chunk) for chunk in chunks] == [300, 300, 300, 100]
    assert np.array_equal(np.vstack(chunks), whole)
    assert not np.array_equal(*chunks[:2])
    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(
            simulate(circuit, 1000, seed=3, executor=pool, engine=engine).samples, whole
        )
    with pytest.raises(QuditPBCError, match="executor must be"):
        simulate_stream(circuit, executor=4, engine="rotations")


@pytest.mark.parametrize("p", [3, 5, 11, 13, 127, 131, 251])
def test_both_kernels_give_the_same_shots(p, monkeypatch):
    rng = np.random.default_rng(p)
    circuit = with_noise(clifford_circuit(rng, p, 3), rng, 12)
    circuit.depolarize([0, 1], 0.1)
    add_cliffords(circuit, rng, 30)
    circuit.measure_all()
    monkeypatch.setattr(threads, "_SHARE_AMPLITUDES", 10)
    for shots in (1, 70, 5001):
        samples = []
        for numba in "01":
            monkeypatch.setenv("QUDIT_PBC_NUMBA", numba)
            samples.append(simulate(circuit, shots, seed=1, engine="pauli_frames").samples)
        assert np.array_equal(*samples)
    assert len(np.unique(samples[0])) == p


@pytest.mark.parametrize("kind", ["clifford", "magic", "general"])
def test_the_compiled_kernel_against_density_matrices(kind, monkeypatch):
    monkeypatch.setenv("QUDIT_PBC_NUMBA", "1")
    circuit, exact = noisy_circuit(kind, 0, 3, 3)
    engine = "pauli_frames" if kind == "clifford" else "rotations"
    assert_sampled_from(simulate(circuit, 20_000, seed=1, engine=engine).counts, exact)


@pytest.mark.slow
def test_numba_is_loaded_once_the_sampling_adds_up():
    script = (
        "import sys, qiskit_qudit_pbc as q\n"
        "c = q.QuditCircuit(2)\n"
        "for _ in range(1000): c.depolarize(0, 1e-4); c.sum(0, 1)\n"
        "c.measure_all()\n"
        "print([*('numba' in sys.modules for _ in q.simulate_stream(c, 4_000_000, "
        "engine='pauli_frames'))][::30])"
    )
    env = {name: value for name, value in os.environ.items() if name != "QUDIT_PBC_NUMBA"}
    output = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    assert output.strip() == "[False, True]"


@pytest.mark.parametrize("numba", ["0", "1"])
def test_a_stream_has_no_limit_and_little_memory(numba, monkeypatch):
    monkeypatch.setenv("QUDIT_PBC_NUMBA", numba)
    simulate(
        noisy_circuit("clifford", 0, 3, 3)[0], 1, engine="pauli_frames"
    )  # loading the kernel takes memory once
    stream = simulate_stream(noisy_circuit("clifford", 0, 3, 3)[0], 10**12, engine="pauli_frames")
    tracemalloc.start()
    assert sum(next(stream).shots for _ in range(10)) > 10**6
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_refusals():
    circuit = QuditCircuit(40)
    for qudit in range(40):
        circuit.sum(qudit, (qudit + 1) % 40)
        circuit.depolarize(qudit, 0.01)
    with pytest.raises(QuditPBCError, match=r"without_noise\(\)"):
        statevector(circuit)
    circuit.measure_all()
    with pytest.raises(LimitError, match=r"histories of errors.*simulate\(\)"):
        probabilities(circuit)
    with pytest.raises(LimitError, match=r"sum over the errors.*simulate\(\)"):
        probabilities(circuit.compose(circuit))  # no qudit can leave a state vector early
    assert probability(circuit, {5: 0}) == pytest.approx(1 - 0.01 * 6 / 8)
