import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from circuits import (
    EXPECTED,
    METHODS,
    assert_sampled_from,
    peaked_circuit,
    random_circuit,
    sample,
    sampled_records,
)
from qiskit_qudit_pbc import (
    MPS,
    BackendError,
    LimitError,
    QuditCircuit,
    QuditPBCError,
    encode,
    loads,
    resources,
    retrieve,
    run,
    submit,
)
from qiskit_qudit_pbc.backends.aer_cost import aer_cost
from qiskit_qudit_pbc.backends.aer_run import run_noiseless
from qiskit_qudit_pbc.selection.encoded import adaptive_circuit

# The qubits up to which Aer runs a dynamic circuit in about a second.
QUICK_QUBITS = 16


@pytest.fixture
def submitted(monkeypatch):
    calls, original = [], AerSimulator.run

    def spy(self, circuits, **options):
        calls.append((circuits, options))
        return original(self, circuits, **options)

    monkeypatch.setattr(AerSimulator, "run", spy)
    return calls


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", EXPECTED)
def test_samples(name, method, optimize):
    circuit = sample(name)
    width = resources(circuit, method, optimize=optimize).num_qubits
    if width > 60:
        with pytest.raises(LimitError, match=r'of memory.*Use "compact"'):
            run(circuit, method=method, optimize=optimize)
        return
    if width > 18:  # a shot takes seconds, so the exact simulator runs its qudit circuit
        adaptive = adaptive_circuit(circuit, method, optimize)
        assert_sampled_from(sampled_records(adaptive), EXPECTED[name])
        return
    slow = width > 12 and method in ("ancilla", "ghz")
    shots = 2000 if not slow else 100 if width <= QUICK_QUBITS else 8
    result = run(circuit, shots=shots, method=method, seed=1, optimize=optimize)
    assert (result.method, result.discarded, result.shots) == (method, 0, shots)
    assert_sampled_from(result.counts, EXPECTED[name])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("p", "n", "t"), [(3, 2, 3), (5, 1, 2), (7, 1, 2)])
def test_random_circuits(p, n, t, method):
    circuit, exact = peaked_circuit(7, p, n, t, diagonals=True, dynamic=True)
    assert_sampled_from(run(circuit, shots=3000, method=method, seed=1).counts, exact)


def test_the_adaptive_circuit_itself_runs_and_branching_is_unbiased(submitted):
    result = run(sample("wide"), shots=40_000, method="ancilla", seed=1)
    ((qc, options),) = submitted
    assert qc.num_qubits == resources(sample("wide"), "ancilla").num_qubits
    assert {"if_else", "reset"} <= set(qc.count_ops())
    assert options["shot_branching_enable"]
    assert_sampled_from(result.counts, EXPECTED["wide"])


def test_branching_is_not_used_when_all_shots_differ():
    circuit = QuditCircuit(2)
    for _ in range(20):
        circuit.f(0)
        circuit.sum(0, 1)
        circuit.measure(0)
    assert not aer_cost(encode(circuit, "direct"), 1024).branches


@pytest.mark.parametrize("backend", [None, AerSimulator(), SamplerV2()])
@pytest.mark.parametrize("name", ["wide", "teleport"])
def test_seeds_repeat_neighbours_are_independent_and_shots_are_mixed(name, backend):
    first, again, second = (
        run(sample(name), backend, 600, seed=s).samples[:, -1] for s in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    for a, b in ((first, second), (first[1:], second[:-1]), (first[1:], first[:-1])):
        assert 0.25 < (a == b).mean() < 0.47


def test_neighbouring_seeds_do_not_share_their_counts():
    """Aer's own seeds s and s + 1 share all but one shot, which shuffling would hide."""
    tallies = [run(sample("teleport"), shots=2000, seed=s).samples[:, 2].sum() for s in range(6)]
    assert np.std(tallies) > 10


def test_a_clifford_circuit_needs_no_job_at_any_width(submitted):
    circuit = QuditCircuit(3000, 5)
    circuit.f(0)
    for qudit in range(2999):
        circuit.sum(qudit, qudit + 1)
    circuit.measure_all()
    result = run(circuit, shots=500, seed=1)
    assert_sampled_from(result.counts, {(k,) * 3000: 0.2 for k in range(5)})
    assert submitted == []
    assert "no backend job" in result.reason


def test_a_long_job_has_its_own_process_and_the_same_shots(monkeypatch, submitted):
    here = run(sample("wide"), seed=1)
    monkeypatch.setattr("qiskit_qudit_pbc.backends.providers.aer._OWN_PROCESS_SECONDS", 0)
    assert np.array_equal(run(sample("wide"), seed=1).samples, here.samples)
    assert len(submitted) == 1


@pytest.mark.parametrize("backend", ["exact", "mps", MPS(8)])
def test_a_simulator_of_qudits_takes_no_job(backend):
    with pytest.raises(BackendError, match="runs no qubit circuit"):
        submit(sample("wide"), backend)


@pytest.mark.parametrize("overwritten", [False, True])
def test_branching_keeps_measurements_that_come_between_gates(overwritten):
    """Bits 1 and 2 copy a random qubit, and a gate stands between their measurements."""
    qc = QuantumCircuit(3, 3, metadata={"qudit_pbc": {"p": 2}})
    qc.h(0)
    qc.measure(0, 0)
    for _ in range(100):  # enough work for branching to be chosen
        qc.cx(0, 1)
    with qc.if_test((0, 1)):
        qc.x(0)
    qc.h(1)
    qc.cx(1, 2)
    qc.measure(1, 1)
    qc.x(2)
    qc.measure(2, 0 if overwritten else 2)
    assert aer_cost(qc, 4000).branches
    output = run_noiseless(AerSimulator(), qc, shots=4000, seed_simulator=1).result()
    counts = output if isinstance(output, dict) else output.data(0)["counts"]
    keys = ["0x1", "0x2"] if overwritten else ["0x2", "0x3", "0x4", "0x5"]
    assert_sampled_from(counts, dict.fromkeys(keys, 1 / len(keys)))


def test_a_long_job_can_be_cancelled():
    job = submit(sample("reed_muller_3"), method="ghz", shots=100_000, optimize=False)
    assert job.status() == "RUNNING"
    job.cancel()
    with pytest.raises(BackendError, match="was cancelled"):
        job.result()


def test_auto_takes_a_method_that_aer_finishes_soon():
    circuit = sample("reed_muller_3")
    result = run(circuit, seed=1, optimize=False)  # the optimiser would leave one magic qudit
    methods = result.method, "ghz"
    seconds = {m: aer_cost(encode(circuit, m, False), 1024).seconds for m in methods}
    assert seconds[result.method] < 10 < seconds["ghz"]
    assert_sampled_from(result.counts, EXPECTED["reed_muller_3"])


@pytest.mark.parametrize(
    ("backend", "method"),
    [
        (StatevectorSampler(), "auto"),
        (BasicSimulator(), "auto"),
        (BackendSamplerV2(backend=AerSimulator()), "ancilla"),
        (AerSimulator(method="matrix_product_state"), "ancilla"),
        ("aer", "ancilla"),
        ("exact", "auto"),
    ],
)
def test_other_simulators(backend, method):
    result = run(sample("teleport"), backend, 1500, method, seed=1)
    assert_sampled_from(result.counts, EXPECTED["teleport"])


@pytest.mark.parametrize("backend", [None, StatevectorSampler(), SamplerV2()])
def test_a_simulators_job_is_saved_with_its_data(backend, tmp_path):
    job = submit(sample("teleport"), backend, shots=50)
    job.save(tmp_path / "job.json")
    assert np.array_equal(retrieve(tmp_path / "job.json").result().samples, job.result().samples)


def test_a_condition_on_an_untouched_qudit():
    circuit = loads("DIMENSION 3\nF 0\nM 0\nZ_IF rec[0] 1\nSWAP 1 2\nM 1\n")
    assert set(run(circuit, method="direct").counts) == {(0, 0), (1, 0), (2, 0)}


def test_a_simulation_too_large_for_memory():
    circuit = random_circuit(np.random.default_rng(0), 3, 30, 80)
    circuit.measure_all()
    with pytest.raises(LimitError, match=r"No method.*of memory.*estimate_probability"):
        run(circuit)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shots": 0}, "at least 1"),
        ({"shots": 10.5}, "integer"),
        ({"shots": 10**7 + 1}, "limit of 10,000,000"),
        ({"job_file": 3}, "path of a file"),
        ({"seed": -1}, "0 or more"),
        ({"method": "fast"}, "auto, ancilla"),
        ({"backend": "exact", "method": "ghz"}, "takes no method"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(QuditPBCError, match=cause):
        run(sample("interference"), **options)


@pytest.mark.parametrize(
    ("backend", "cause"),
    [
        (1000, "not a BackendV2"),
        (AerSimulator, "Call it"),
        ("aerr", "unknown"),
        ("fake_fezz", "fake_fez"),
    ],
)
def test_bad_backends(backend, cause):
    if cause == "fake_fez":
        pytest.importorskip("qiskit_ibm_runtime")
    with pytest.raises(BackendError, match=cause):
        run(sample("interference"), backend)


def test_final_measurements_between_other_qubits_gates():
    """The cost model takes it for a dynamic circuit, though nothing waits for a measurement."""
    qc = QuantumCircuit(8, 8, metadata={"qudit_pbc": {"p": 3}})
    for qubit in range(8):
        for _ in range(20):
            qc.rx(np.pi / 20, qubit)
        qc.measure(qubit, qubit)
    assert aer_cost(qc, 1000).branches
    assert run_noiseless(AerSimulator(), qc, shots=1000).result().get_counts() == {"1" * 8: 1000}
