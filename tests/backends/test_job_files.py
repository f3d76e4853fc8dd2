"""No job and no data is lost from a job file."""

import json
import os
import shutil
import signal
import sys
import threading
import warnings
from dataclasses import replace

import numpy as np
import pytest
from qiskit.providers import JobStatus
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

from circuits import EXPECTED, ROOT, assert_sampled_from, general_circuit, sample
from providers import CountsOnly, OnDisk
from qiskit_qudit_pbc import (
    BackendError,
    LimitError,
    QuditCircuit,
    QuditPBCError,
    retrieve,
    run,
    submit,
)
from qiskit_qudit_pbc.backends.devices import as_device
from qiskit_qudit_pbc.jobs.preparation import Preparer
from qiskit_qudit_pbc.jobs.submission import start_prepared

CIRCUIT = sample("interference")


@pytest.fixture
def backend(tmp_path_factory):
    return OnDisk(tmp_path_factory.mktemp("provider"))


def send(backend, path=None, shots=100):
    return submit(CIRCUIT, backend, shots, "compact", seed=1, job_file=path)


def test_a_devices_data_is_kept_beside_the_job_that_replaces_it(backend, tmp_path):
    path = tmp_path / "job.json"
    results = [send(backend, path, 10).result()]
    for number in (1, 2):
        with pytest.warns(UserWarning, match=f"kept as job.old-{number}.json") as caught:
            results.append(send(backend, path, 10 + number).result())
        assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="kept as job.old-3.json"):
        run(CIRCUIT, job_file=path)
    run(CIRCUIT, job_file=path)  # a simulation can be repeated, so it is not kept
    assert len(list(tmp_path.iterdir())) == 4
    for number, result in enumerate(results, 1):
        kept = retrieve(tmp_path / f"job.old-{number}.json").result()
        assert np.array_equal(kept.samples, result.samples)


def test_a_refused_job_leaves_the_path_as_it_was(backend, tmp_path):
    send(backend, tmp_path / "job.json").result()
    before = (tmp_path / "job.json").read_bytes()

    def refuse():
        raise BackendError("bad option")

    backend.step = refuse
    for name in ("job.json", "new.json"):
        with pytest.raises(BackendError, match="bad option"):
            send(backend, tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_failed_job_does_not_block_its_file(tmp_path):
    backend, path = CountsOnly(), tmp_path / "job.json"
    job = send(backend, path)
    backend.jobs[job.job_id].state = JobStatus.ERROR
    with pytest.raises(BackendError, match="fridge"):
        job.result()
    with pytest.warns(UserWarning, match="kept as"):
        send(backend, path)
    failed = retrieve(tmp_path / "job.old-1.json")
    assert failed.status() == "ERROR"
    with pytest.raises(BackendError, match="fridge"):
        failed.result()


def test_saving_keeps_a_stored_file_that_it_cannot_read(backend, tmp_path):
    newer = (ROOT / "tests/stored/job-v2.json").read_text().replace('"version": 2', '"version": 9')
    (tmp_path / "job.json").write_text(newer)
    with pytest.warns(UserWarning, match="kept as"):
        send(backend).save(tmp_path / "job.json")
    assert (tmp_path / "job.old-1.json").read_text() == newer


def test_a_stale_copy_of_a_job_does_not_erase_its_data(backend, tmp_path):
    job = send(backend, tmp_path / "job.json")
    fetched = retrieve(job.path, backend).result()
    job.save(job.path)
    assert np.array_equal(retrieve(job.path).result().samples, fetched.samples)


def test_of_several_calls_with_one_file_only_one_launches(backend, tmp_path):
    circuits = [Preparer(device := as_device(backend), "compact", 10).prepare(CIRCUIT)]
    start, outcomes = threading.Barrier(6), []

    def attempt():
        start.wait()
        try:
            outcomes.append(start_prepared(device, circuits, [10], 1, tmp_path / "job.json"))
        except QuditPBCError as error:
            outcomes.append(str(error))

    threads = [threading.Thread(target=attempt) for _ in range(6)]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert sum("Choose another path" in str(outcome) for outcome in outcomes) == 5
    assert retrieve(tmp_path / "job.json", backend).job_ids == backend.ids() == ["job-000"]
    assert [path.name for path in tmp_path.iterdir()] == ["job.json"]


def test_the_file_is_reserved_while_the_provider_is_called(backend, tmp_path):
    def second_call():
        with pytest.raises(QuditPBCError, match="another call is submitting"):
            send(OnDisk(backend.folder), tmp_path / "job.json")

    backend.step = second_call
    assert send(backend, tmp_path / "job.json").job_ids == backend.ids()


def test_a_request_to_end_waits_for_the_job_file(backend, tmp_path):
    seen, signals = [], [signal.SIGTERM]
    backend.step = lambda: signals and os.kill(os.getpid(), signals.pop())
    previous = signal.signal(signal.SIGTERM, lambda *_: seen.append(path.read_text()))
    try:
        send(backend, path := tmp_path / "job.json")
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert [json.loads(text)["job_ids"] for text in seen] == [["job-000"]]


def test_readings_of_any_size_are_stored(tmp_path, monkeypatch):
    monkeypatch.setattr("qiskit_qudit_pbc.stored.MAX_FILE_BYTES", 3000)
    job = submit(CIRCUIT, shots=100_000)
    job.save(tmp_path / "job.json")
    assert (tmp_path / "job.json").stat().st_size > 3000
    assert np.array_equal(retrieve(tmp_path / "job.json").result().samples, job.result().samples)
    (tmp_path / "other").write_bytes(b" " * 3001)
    with pytest.raises(LimitError, match="past the limit"):
        retrieve(tmp_path / "other")


def test_data_that_cannot_be_stored_is_returned_with_a_warning(backend, monkeypatch):
    job = send(backend)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.warns(UserWarning, match="No space left.*not stored"):
        assert job.result().shots == 100


@pytest.mark.filterwarnings("ignore:counts_only was not used")
def test_circuits_share_a_file_and_one_part_may_fail():
    backend, circuits = CountsOnly(max_circuits=2), []
    names = ["interference", "hidden_shift", "wide", "teleport"]
    for name in names:
        prepared = Preparer(as_device(backend), "compact", 1000).prepare(sample(name))
        circuits.append(replace(prepared, reason=name))
    job = start_prepared(as_device(backend), circuits, [1000] * 4, 1, None)
    assert [part["circuits"] for part in json.loads(job.path.read_text())["parts"]] == [[0, 2], [3]]
    backend.jobs[job.job_ids[1]].state = JobStatus.ERROR
    with pytest.raises(BackendError, match="fridge"):
        job._each_result(None, partial=False)
    with pytest.warns(UserWarning, match="returned 0 shots"):
        *results, missing = retrieve(job.path)._each_result(None, partial=True)
    assert missing is None
    for name, result in zip(names, results, strict=False):
        assert result.reason == name
        assert_sampled_from(result.counts, EXPECTED[name])


def test_a_stored_version_2_job_file_opens(tmp_path):
    job = retrieve(shutil.copy(ROOT / "tests/stored/job-v2.json", tmp_path))
    with pytest.raises(BackendError, match="the fridge is warm"):
        job.result()
    with pytest.warns(UserWarning, match="returned 40 shots, and 60"):
        assert job.result(partial=True).samples[:3].tolist() == [[1, 2, 1], [1, 2, 2], [1, 0, 1]]


@pytest.mark.parametrize("dims", [4, (2, 6, 3)])
def test_any_dimensions_come_back_from_a_provider_and_from_the_file(dims):
    (circuit, exact), backend = general_circuit(0, dims, 3, 3), CountsOnly(max_shots=600)
    job = submit([circuit, CIRCUIT], backend, 1000)
    for copy in (retrieve(job.path, backend), job):
        result, other = copy.result()
        assert (result.dims, other.dims) == (circuit.record_dims, (3,))
        assert_sampled_from(result.counts, exact)
    assert np.array_equal(retrieve(job.path).result()[0].samples, result.samples)


def test_the_next_save_removes_what_a_killed_one_left(tmp_path, monkeypatch):
    path = tmp_path / ("é" * 120 + ".qudit")
    with monkeypatch.context() as killed:  # from the rename on, nothing happens
        killed.setattr("os.replace", lambda *_: None)
        killed.setattr("pathlib.Path.unlink", lambda *_, **__: None)
        CIRCUIT.save(path)
    assert not path.exists() and list(tmp_path.iterdir())
    CIRCUIT.save(path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_noisy_backend_that_is_not_used_is_named():
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0.7, 0.3], [0.3, 0.7]]))
    clifford, noisy = QuditCircuit(1), AerSimulator(noise_model=model)
    clifford.f(0)
    clifford.f(0, -1)
    clifford.measure(0)
    with pytest.warns(UserWarning, match='was not used.*method="direct"'):
        assert run(clifford, noisy).counts == {(0,): 1024}
    with warnings.catch_warnings(action="error"):
        assert run(clifford, noisy, method="direct", seed=1).counts[0,] < 700
        for noiseless in (None, "exact", AerSimulator()):
            run(clifford, noiseless)


def test_a_long_job_imports_nothing_from_the_working_directory(tmp_path, monkeypatch):
    for name in ("json.py", "uuid.py"):
        (tmp_path / name).write_text("raise SystemExit('the wrong module')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", ["", *sys.path])
    monkeypatch.setattr("qiskit_qudit_pbc.backends.providers.aer._OWN_PROCESS_SECONDS", -1)
    assert_sampled_from(run(CIRCUIT, seed=1).counts, EXPECTED["interference"])
