import json
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pytest
from qiskit.providers import JobStatus
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2

from circuits import EXPECTED, ROOT, sample
from providers import CountsOnly, OnDisk, job_of_counts
from qiskit_qudit_pbc import BackendError, DecodeError, QuditPBCError, estimate_probability
from qiskit_qudit_pbc.hybrid import estimator, planning, virtual
from qiskit_qudit_pbc.hybrid.tasks import run_task

pytestmark = pytest.mark.filterwarnings("ignore:With virtual=")
WIDE, EVENT, TRUTH = sample("wide"), {0: 0, 1: 2}, EXPECTED["wide"][0, 2]
STORED = ROOT / "tests/stored"


def noisy(error):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(error, 2), "cx")
    return model


@pytest.fixture
def tasks_run(monkeypatch):
    """The index of each task that starts. Putting -1 in it interrupts the next but one."""
    ran = []

    def spy(problem, task, *rest):
        if ran[-2:-1] == [-1]:
            ran.clear()
            raise KeyboardInterrupt
        ran.append(task.index)
        return run_task(problem, task, *rest)

    monkeypatch.setattr(estimator, "run_task", spy)
    return ran


def change_the_draws(monkeypatch):
    """As a later release might: other tasks, other terms in another order, no optimiser."""
    original = virtual.magic_decomposition

    def reversed_terms(*arguments):
        blocks = [
            replace(b, coefficients=b.coefficients[::-1], generators=b.generators[::-1])
            for b in original(*arguments).blocks
        ]
        return type("Decomposition", (), {"blocks": blocks})

    monkeypatch.setattr(virtual, "magic_decomposition", reversed_terms)
    monkeypatch.setattr(virtual.VirtualCircuit, "draw", None)
    monkeypatch.setattr(planning, "optimized", None)


@pytest.mark.parametrize(
    ("make", "other", "difference"),
    [
        (AerSimulator, lambda: AerSimulator(noise_model=noisy(0.1)), "noise_model"),
        (
            lambda: AerSimulator(noise_model=noisy(0.1)),
            lambda: AerSimulator(noise_model=noisy(0.2)),
            "noise_model",
        ),
        (
            SamplerV2,
            lambda: SamplerV2(options={"run_options": {"noise_model": noisy(0.1)}}),
            "noise_model",
        ),
        (lambda: GenericBackendV2(2, seed=1), lambda: GenericBackendV2(2, seed=2), "calibration"),
        (lambda: "exact", lambda: "aer", "name"),
    ],
)
def test_a_checkpoint_knows_its_backend(tmp_path, make, other, difference):
    def estimate(backend):
        settings = {"backend": backend, "checkpoint": tmp_path / "state.json", "epsilon": 0.2}
        return estimate_probability(sample("interference"), {0: 1}, 0, **settings)

    used = make()
    first = estimate(used)
    assert estimate(used) == estimate(make()) == first
    with pytest.raises(DecodeError, match=f"this backend differs in: .*{difference}"):
        estimate(other())


@pytest.mark.parametrize(
    "change",
    [{"outcome": {1: 0, 0: 2}}, {"virtual": 2}, {"epsilon": 0.3}, {"seed": 2}, {"circuit": None}],
)
def test_a_checkpoint_knows_what_was_asked(tmp_path, change):
    asked = {"circuit": WIDE, "outcome": EVENT, "virtual": 1, "epsilon": 0.2, "seed": 1}
    asked |= {"backend": "exact", "checkpoint": tmp_path / "state.json"}
    estimate_probability(**asked)
    if "circuit" in change:
        change = {"circuit": WIDE.copy()}
        change["circuit"].x(0)
    with pytest.raises(DecodeError, match=f"differs in: {next(iter(change))}"):
        estimate_probability(**asked | change)


def test_a_change_of_the_draws_strands_nothing(tmp_path, monkeypatch, tasks_run):
    monkeypatch.setattr(planning, "_LOCAL_TASK", (8, 2000))
    settings = (WIDE, EVENT, 2, 0.1, 0.05, "exact", "auto", 1)
    whole, count = estimate_probability(*settings), len(tasks_run)
    tasks_run.append(-1)
    with pytest.raises(KeyboardInterrupt):
        estimate_probability(*settings, checkpoint=tmp_path / "state.json")
    change_the_draws(monkeypatch)
    assert estimate_probability(*settings, checkpoint=tmp_path / "state.json") == whole
    assert tasks_run == list(range(1, count))


def test_paid_jobs_are_decoded_whatever_is_compiled_now(tmp_path, monkeypatch):
    backend = OnDisk(tmp_path / "provider", max_circuits=1)
    settings = (WIDE, EVENT, 1, 0.05, 0.05, backend, "compact", 1)

    def fail_third():
        if len(backend.ids()) == 2:
            raise ConnectionError

    original = backend.run
    monkeypatch.setattr(backend, "run", lambda *a, **k: fail_third() or original(*a, **k))
    with pytest.raises(BackendError, match="not tried again"):
        estimate_probability(*settings, checkpoint=tmp_path / "state.json")
    monkeypatch.undo()
    change_the_draws(monkeypatch)
    monkeypatch.setattr(virtual.VirtualCircuit, "reduce", None)
    result = estimate_probability(*settings, checkpoint=tmp_path / "state.json")
    assert len(backend.ids()) == result.circuits > 2
    assert abs(result.value - TRUTH) < 4 * result.standard_error


def test_only_the_failed_part_is_submitted_again(tmp_path):
    backend = CountsOnly(max_shots=200)
    settings = (sample("interference"), {0: 1}, 0, 0.08, 0.05, backend, "compact", 1)
    backend.failure = ConnectionError()
    with pytest.raises(BackendError, match="Cannot reach"):
        estimate_probability(*settings, checkpoint=tmp_path / "state.json")
    shots, backend.failure = [count for _, count in backend.submissions], None
    for job in backend.jobs.values():
        job.failure = None
    list(backend.jobs.values())[1].state = JobStatus.ERROR
    result = estimate_probability(*settings, checkpoint=tmp_path / "state.json")
    assert [count for _, count in backend.submissions] == [*shots, shots[1]]
    assert result.interval[1] - result.value == pytest.approx(0.08)  # no shot serves twice


def test_two_calls_do_not_run_one_estimate_on_a_device(tmp_path):
    backend = OnDisk(tmp_path / "provider")
    settings = (sample("interference"), {0: 1}, 0, 0.2, 0.05, backend, "compact")

    def second_call():
        with pytest.raises(QuditPBCError, match="Another call is running"):
            estimate_probability(*settings, checkpoint=tmp_path / "state.json")

    backend.step = second_call
    estimate_probability(*settings, checkpoint=tmp_path / "state.json")
    assert len(backend.ids()) == 1


def test_an_estimate_that_does_not_use_its_noisy_backend_says_so():
    with pytest.warns(UserWarning, match="counts_only was not used"):
        estimate_probability(sample("hidden_shift"), {0: 0}, backend=CountsOnly())


@pytest.mark.parametrize("name", ["v1-exact", "v1-aer", "v2"])
def test_stored_checkpoints_go_on(tmp_path, monkeypatch, tasks_run, name):
    path = shutil.copy(STORED / f"estimate-{name}.json", tmp_path)
    monkeypatch.setattr(planning, "_LOCAL_TASK", (8, 2000))
    backend = AerSimulator() if name == "v1-aer" else "exact"
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = estimate_probability(WIDE, EVENT, 1, 0.012, backend=backend, checkpoint=path)
    assert any("only the backend's name" in str(w.message) for w in caught) == (name == "v1-aer")
    assert (tasks_run, result.samples) == ([1, 2, 3], 152_511)
    assert abs(result.value - TRUTH) < 4 * result.standard_error
    assert estimate_probability(WIDE, EVENT, 1, 0.012, backend=backend, checkpoint=path) == result
    shutil.copy(STORED / f"estimate-{name}.json", path)
    with pytest.raises(DecodeError, match="another estimate"):
        estimate_probability(WIDE, {0: 1, 1: 2}, 1, 0.012, backend=backend, checkpoint=path)


@pytest.mark.parametrize("deleted", [None, 8])
def test_the_first_releases_jobs_are_fetched_not_paid_for_again(tmp_path, deleted):
    folder = shutil.copytree(STORED / "estimate-v1-device", tmp_path / "estimate")
    backend = CountsOnly(6, dynamic=True, max_circuits=5)
    for name, counts in json.loads((folder / "provider-counts.json").read_text()).items():
        backend.jobs[name] = job_of_counts(backend, name, counts)
    if deleted:  # as that release did with a failed job
        next(folder.glob(f"*-0-{deleted}.json")).unlink()
    settings = {"epsilon": 0.03, "backend": backend, "method": "ancilla"}
    result = estimate_probability(
        WIDE, EVENT, checkpoint=folder / "estimate-v1-device.json", **settings
    )
    assert (result.virtual, result.circuits, len(backend.submissions)) == (2, 29, bool(deleted))
    assert np.isclose(result.value, TRUTH, rtol=0, atol=4 * result.standard_error)
