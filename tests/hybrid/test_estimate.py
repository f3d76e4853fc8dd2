import json
import math
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from itertools import permutations, product
from multiprocessing import get_context

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_ibm_runtime.fake_provider import FakeLimaV2

import dense
from circuits import EXPECTED, peaked_circuit, sample
from providers import CountsOnly
from qiskit_qudit_pbc import (
    BackendError,
    DecodeError,
    LimitError,
    QuditCircuit,
    QuditPBCError,
    estimate_cost,
    estimate_probability,
)
from qiskit_qudit_pbc.backends.devices import Device, as_device
from qiskit_qudit_pbc.backends.providers import ibm_limits
from qiskit_qudit_pbc.compiler.driver import Compiler
from qiskit_qudit_pbc.hybrid import estimator, planning
from qiskit_qudit_pbc.hybrid.tasks import run_task
from qiskit_qudit_pbc.hybrid.virtual import VirtualCircuit
from qiskit_qudit_pbc.jobs.parts import plan_jobs
from qiskit_qudit_pbc.pbc.rotations import to_rotations
from qiskit_qudit_pbc.selection.choice import ALL_PAIRS, choose
from qiskit_qudit_pbc.simulation.distributions import as_dict
from qiskit_qudit_pbc.simulation.running import listing
from qiskit_qudit_pbc.simulation.stabilizer import plan_circuit

pytestmark = pytest.mark.filterwarnings("ignore:With virtual=")
WIDE = sample("wide")
EVENT, TRUTH = {0: 0, 1: 2}, EXPECTED["wide"][0, 2]


def chain(p, gammas):
    """U_v about alternating axes, so that none merges or drops."""
    circuit = QuditCircuit(1, p)
    for index, gamma in enumerate(gammas):
        circuit.f(0)
        circuit.uv(0, z=index, gamma=gamma, epsilon=1, power=(-1) ** index)
    circuit.f(0)
    circuit.measure(0)
    return circuit


@pytest.fixture
def small_tasks(monkeypatch):
    monkeypatch.setattr(planning, "_LOCAL_TASK", (8, 2000))


@pytest.mark.parametrize(
    ("circuit", "k"),
    [
        *[(peaked_circuit(0, 3, 2, 3, dynamic=True)[0], k) for k in range(4)],
        (peaked_circuit(2, 3, 3, 2, ccz=True)[0], 2),
        (chain(5, [1, 2, 3]), 2),
        (chain(7, [1, 2, 3]), 2),
        (chain(13, [2, 3]), 1),
    ],
)
def test_the_signed_sum_over_all_variants_is_exactly_the_distribution(circuit, k):
    virtual, total = VirtualCircuit(to_rotations(circuit), k, optimize=True), {}
    blocks, p = virtual.blocks, circuit.p
    for terms in product(*(range(len(block.coefficients)) for block in blocks)):
        weight = math.prod(abs(b.coefficients[j]) for b, j in zip(blocks, terms, strict=True))
        variants = []
        for orders in product(*(permutations(block.qudits) for block in blocks)):
            places = np.zeros(k, dtype=int)
            for block, order in zip(blocks, orders, strict=True):
                places[block.qudits] = order
            variants += [[*terms, *places, *coins] for coins in product(range(p), repeat=k)]
        for sign, rest in virtual.reduce(np.array(variants, dtype=np.int16)):
            assert rest.num_rotations <= virtual.circuit.num_rotations - k
            for key, share in as_dict(listing(*plan_circuit(rest), is_noisy=False).run()).items():
                total[key] = total.get(key, 0) + sign * weight * share / len(variants)
    exact = dense.distribution(circuit)
    assert max(abs(total.get(key, 0) - exact.get(key, 0)) for key in {*total, *exact}) < 1e-8


@pytest.mark.parametrize(
    ("circuit", "k", "backend", "runs"),
    [
        (chain(3, [1, 1]), 1, "exact", 150),
        (chain(5, [1, 2]), 1, "exact", 80),
        (chain(3, [1, 1]), 1, None, 50),
    ],
)
@pytest.mark.slow
def test_estimates_are_unbiased_with_true_error_bars(circuit, k, backend, runs):
    exact = dense.distribution(circuit)
    (value,), truth = max(exact.items(), key=lambda item: abs(item[1] - 1 / circuit.p))
    assert abs(truth - 1 / circuit.p) > 0.14
    estimates = [
        estimate_probability(circuit, {0: value}, k, 0.1, 0.2, backend, seed=seed)
        for seed in range(runs)
    ]
    values, error = np.array([e.value for e in estimates]), estimates[0].standard_error
    assert abs(values.mean() - truth) < 4 * error / np.sqrt(runs)
    assert 0.7 < values.std(ddof=1) / error < 1.3
    assert np.mean([e.interval[0] <= truth <= e.interval[1] for e in estimates]) >= 0.8


@pytest.mark.parametrize(
    ("k", "method"), [(0, "ancilla"), (1, "ghz"), (2, "ancilla"), (2, "compact"), (4, "auto")]
)
@pytest.mark.slow
def test_every_k_on_aer(k, method):
    epsilon = 0.05 if k < 4 else 0.3
    result = estimate_probability(WIDE, EVENT, k, epsilon, method=method, seed=1, optimize=False)
    assert abs(result.value - TRUTH) < 4 * result.standard_error
    assert result.num_qubits <= 2 * (2 * (4 - k) if method == "ghz" else 5 - k) * (k < 4)
    span = 2 * result.norm * (1 - 1 / 9)
    assert result.samples == math.ceil(span**2 * math.log(2 / 0.05) / (2 * epsilon**2))


@pytest.mark.slow
def test_the_smallest_k_that_fits_and_its_cost():
    backend = CountsOnly(6, dynamic=True, max_circuits=5)
    settings = {"backend": backend, "method": "ancilla", "seed": 1, "epsilon": 0.1}
    cost = estimate_cost(WIDE, EVENT, **settings)
    assert (cost.virtual, cost.exact, backend.submissions) == (2, True, [])
    with pytest.raises(BackendError, match=r"With 1 virtual qudits.*counts_only has 6.*Raise"):
        estimate_probability(WIDE, EVENT, 1, **settings)
    assert backend.submissions == []
    result = estimate_probability(WIDE, EVENT, **settings)
    assert (result.samples, result.circuits) == (cost.samples, cost.circuits)
    assert len(backend.submissions) < cost.circuits == sum(len(c) for c, _ in backend.submissions)
    assert result.num_qubits <= 6
    assert abs(result.value - TRUTH) < 4 * result.standard_error


def test_a_noisy_fake():
    result = estimate_probability(chain(3, [1, 1]), {0: 0}, 1, backend=FakeLimaV2(), seed=1)
    assert abs(result.value - dense.distribution(chain(3, [1, 1]))[0,]) < 0.06
    assert result.discarded > 0


@pytest.mark.slow
def test_discarded_shots_widen_the_error_bars():
    def misreading(matrix):
        model = NoiseModel()
        model.add_all_qubit_readout_error(ReadoutError(matrix))
        return AerSimulator(noise_model=model)

    circuit, backend = sample("interference"), misreading([[0.2, 0.8], [0.1, 0.9]])
    runs = [estimate_probability(circuit, {0: 1}, 0, 0.1, 0.2, backend, seed=s) for s in range(40)]
    spread = np.std([run.value for run in runs], ddof=1)
    assert 0.7 < spread / np.mean([run.standard_error for run in runs]) < 1.3
    assert runs[0].interval[1] - runs[0].value > 0.15
    with pytest.raises(BackendError, match="invalid codeword"):
        estimate_probability(circuit, {0: 1}, 0, backend=misreading([[0, 1], [0, 1]]))


def test_one_magic_qudit_needs_no_ancilla_and_a_hopeless_circuit_says_so():
    settings = {"backend": CountsOnly(3, dynamic=True), "method": "ancilla", "seed": 1}
    assert estimate_cost(WIDE, EVENT, epsilon=0.1, **settings).virtual == 3
    with pytest.raises(LimitError, match=r"No number of virtual qudits.*wider backend"):
        estimate_cost(chain(3, [1] * 30), {0: 0}, **settings)


def test_jobs_keep_to_the_limits_and_away_from_overlapping_seeds(monkeypatch):
    circuits = [choose(Compiler(WIDE), ALL_PAIRS, "ancilla")] * 4
    ibm, other = replace(as_device(FakeLimaV2()), simulator=False), as_device(CountsOnly())
    ibm = replace(ibm, max_circuits=None)
    assert plan_jobs(ibm, circuits, [5000, 10, 5000, 4900]) == [[0, 2, 3], [1]]
    assert plan_jobs(other, circuits, [3000, 3000, 50, 50]) == [[0], [1], [2, 3]]
    assert plan_jobs(Device("aer", simulator=True), circuits, [9] * 4) == [[0], [1], [2], [3]]
    assert plan_jobs(ibm, circuits, [4_000_000] * 4) == [[0, 1], [2, 3]]
    monkeypatch.setattr(
        ibm_limits, "MAX_BROADCASTS", 3 * ibm_limits.broadcasts(circuits[0].circuit)
    )
    assert plan_jobs(ibm, circuits, [9] * 4) == [[0, 1, 2], [3]]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.slow
def test_the_same_seed_gives_the_same_estimate_however_it_is_split(small_tasks):
    alone = estimate_probability(WIDE, EVENT, 2, 0.1, seed=5)
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, get_context("fork"))):
        with pool:
            assert estimate_probability(WIDE, EVENT, 2, 0.1, seed=5, executor=pool) == alone
    assert estimate_probability(WIDE, EVENT, 2, 0.1, seed=6).value != alone.value


@pytest.mark.slow
def test_dask_with_a_worker_that_dies(small_tasks, tmp_path):
    from distributed import Client, LocalCluster

    marker = str(tmp_path / "died")

    def die_once(function, problem, task):
        if task.index == 2 and not os.path.exists(marker):
            open(marker, "w").close()
            os._exit(1)
        return function(problem, task)

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        inner, settings = client.get_executor(pure=False), (WIDE, EVENT, 2, 0.1, 0.05, "exact")

        class Unlucky:
            def submit(self, *arguments):
                return inner.submit(die_once, *arguments)

        alone = estimate_probability(*settings, seed=5)
        assert estimate_probability(*settings, seed=5, executor=Unlucky()) == alone
        assert os.path.exists(marker)
        assert estimate_probability(*settings, seed=5, executor=client) == alone


@pytest.mark.parametrize("named", [True, False])
def test_an_interrupted_run_goes_on(small_tasks, monkeypatch, tmp_path, job_folder, named):
    settings, ran = (WIDE, EVENT, 2, 0.1, 0.05, "exact"), []

    def interrupted_once(problem, task):
        ran.append(task.index)
        if len(ran) == 3:
            raise KeyboardInterrupt
        return run_task(problem, task)

    monkeypatch.setattr(estimator, "run_task", interrupted_once)
    with pytest.raises(KeyboardInterrupt) as caught:
        estimate_probability(*settings, checkpoint=tmp_path / "state.json" if named else None)
    (path,) = (tmp_path if named else job_folder).iterdir()
    assert str(path) in caught.value.__notes__[0]
    resumed = estimate_probability(*settings, checkpoint=path)
    assert ran[:5] == [0, 1, 2, 2, 3]
    assert resumed == estimate_probability(
        *settings, seed=int(json.loads(path.read_text())["seed"])
    )
    with pytest.raises(DecodeError, match="another estimate"):
        estimate_probability(WIDE, {0: 1, 1: 2}, *settings[2:], checkpoint=path)


def test_paid_jobs_are_fetched_not_submitted_again(tmp_path):
    backend, path = CountsOnly(), tmp_path / "state.json"
    backend.failure = ConnectionError("no route")
    with pytest.raises(BackendError, match="no route"):
        estimate_probability(WIDE, EVENT, 1, backend=backend, checkpoint=path)
    paid = len(backend.submissions)
    for job in backend.jobs.values():
        job.failure = None
    result = estimate_probability(WIDE, EVENT, 1, backend=backend, checkpoint=path)
    assert len(backend.submissions) == paid > 0
    assert abs(result.value - TRUTH) < 0.07
    assert list(tmp_path.iterdir()) == [path]


def test_a_cost_past_the_limit_is_shown_and_refused():
    cost = estimate_cost(WIDE, EVENT, 2, epsilon=1e-4)
    assert cost.samples > 10**9
    assert not cost.allowed
    for epsilon in (1e-4, 1e-300):
        with pytest.raises(LimitError, match=r"past the limit of 10,000,000.*epsilon"):
            estimate_probability(WIDE, EVENT, 2, epsilon)


def test_a_general_diagonal_cannot_be_virtual():
    circuit = QuditCircuit(1)
    for index in range(3):
        circuit.f(0)
        circuit.diagonal(0, [0, 0.3, 1.1]) if index == 1 else circuit.uv(0)
    circuit.f(0)
    circuit.measure(0)
    result = estimate_probability(circuit, {0: 0}, 1, backend="exact", seed=1)
    assert abs(result.value - dense.distribution(circuit)[0,]) < 4 * result.standard_error
    with pytest.raises(QuditPBCError, match=r"operation 3, cannot be virtual.*virtual=1"):
        estimate_probability(circuit, {0: 0}, 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"virtual": 5}, "0 to 4"),
        ({"virtual": -1}, "0 to 4"),
        ({"epsilon": 0}, "epsilon"),
        ({"failure": float("nan")}, "failure"),
        ({"method": "direct"}, "auto, ancilla, ghz, compact"),
        ({"executor": 2}, "Executor"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(QuditPBCError, match=cause):
        estimate_probability(WIDE, EVENT, **options)
