import json
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit.providers import JobStatus
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.result import Result

from circuits import EXPECTED, ROOT, assert_sampled_from, sample
from providers import CountsOnly
from qiskit_qudit_pbc import BackendError, DecodeError, QuditPBCError, retrieve, run, submit
from qiskit_qudit_pbc.backends import layout


@pytest.mark.parametrize("wrap", [lambda backend: backend, lambda b: BackendSamplerV2(backend=b)])
@pytest.mark.parametrize(("dynamic", "method"), [(False, "compact"), (True, "ancilla")])
def test_counts_without_memory(wrap, dynamic, method):
    backend = CountsOnly(6, dynamic)
    result = run(sample("teleport"), wrap(backend), 3000, method, seed=1)
    assert (result.method, len(backend.submissions)) == (method, 1)
    assert_sampled_from(result.counts, EXPECTED["teleport"])


@pytest.mark.parametrize(
    ("backend", "method", "cause"),
    [
        (CountsOnly(), "ancilla", "has no if_else or reset"),
        (CountsOnly(6, dynamic=True), "ghz", r"needs .*\d+ qubits, and counts_only has 6"),
        (CountsOnly(), "direct", "200 qubits"),
    ],
)
def test_a_named_method_is_refused_before_submission(backend, method, cause):
    with pytest.raises(BackendError, match=f'{cause}.*Use "compact"'):
        run(sample("wide"), backend, method=method)
    assert backend.submissions == []


def test_the_transpiled_circuit_is_checked_against_the_target(monkeypatch):
    from qiskit.transpiler import PassManager

    backend = CountsOnly()
    monkeypatch.setattr(layout, "preset_manager", lambda *_: PassManager())
    with pytest.raises(BackendError, match="does not support"):
        run(sample("wide"), backend)
    assert backend.submissions == []


def test_shots_are_split_over_jobs():
    backend = CountsOnly(max_shots=400)
    job = submit(sample("wide"), backend, shots=1001, seed=1)
    assert sorted(shots for _, shots in backend.submissions) == [333, 334, 334]
    assert len(job.job_ids) == 3
    assert_sampled_from(retrieve(job.path, backend).result().counts, EXPECTED["wide"])
    assert job.result().shots == 1001


def test_a_job_is_written_down_before_any_waiting(job_folder):
    backend = CountsOnly()
    backend.failure = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt) as caught:
        run(sample("teleport"), backend, seed=3)
    (path,) = job_folder.iterdir()
    assert f"retrieve({str(path)!r}, backend)" in caught.value.__notes__[0]
    (handle,) = backend.jobs.values()
    handle.failure = None
    assert_sampled_from(retrieve(path, backend).result().counts, EXPECTED["teleport"])
    assert len(backend.submissions) == 1


def test_ctrl_c_during_submission_waits_for_the_job_file(tmp_path):
    backend = CountsOnly()
    backend.before_run = lambda: os.kill(os.getpid(), signal.SIGINT)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            submit(sample("teleport"), backend, job_file=tmp_path / "job.json")
    finally:
        signal.signal(signal.SIGINT, previous)
    assert retrieve(tmp_path / "job.json", backend).job_ids == list(backend.jobs)


def test_an_unseeded_job_gives_the_same_samples_later_and_elsewhere(tmp_path):
    backend, path = CountsOnly(), tmp_path / "job.json"
    job = submit(sample("teleport"), backend, shots=200)
    job.save(path)
    assert json.loads(path.read_text())["parts"][0]["readings"] is None
    assert (job.status(), job.is_local) == ("DONE", False)
    assert np.array_equal(retrieve(path, backend).result().samples, job.result().samples)
    script = "import sys, qiskit_qudit_pbc as q\n"
    script += "print(q.retrieve(sys.argv[1]).result().samples.tolist())"
    output = subprocess.check_output([sys.executable, "-c", script, path])
    assert json.loads(output) == job.result().samples.tolist()


def test_a_lost_connection_loses_nothing():
    backend = CountsOnly()
    backend.failure = ConnectionError("no route")
    job = submit(sample("wide"), backend)
    with pytest.raises(BackendError, match=r"Cannot reach job.*no route.*retrieve"):
        job.result()
    backend.jobs[job.job_id].failure = None
    assert (job.result().shots, len(backend.submissions)) == (1024, 1)


def test_failed_and_cancelled_jobs_give_the_providers_reason():
    backend = CountsOnly()
    job = submit(sample("wide"), backend)
    backend.jobs[job.job_id].state = JobStatus.ERROR
    with pytest.raises(BackendError, match=f"{job.job_id}.*failed: the fridge is warm"):
        job.result()
    backend.jobs[job.job_id].state = JobStatus.QUEUED
    with pytest.raises(TimeoutError, match="goes on"):
        job.result(timeout=0.01)
    job.cancel()
    assert job.status() == "CANCELLED"
    with pytest.raises(BackendError, match="was cancelled"):
        job.result()


def test_submission_is_not_retried_and_earlier_parts_are_kept(tmp_path):
    backend, attempts = CountsOnly(max_shots=100), []

    def fail_second():
        attempts.append(1)
        if len(attempts) == 2:
            raise TimeoutError("no answer")

    backend.before_run = fail_second
    with pytest.raises(BackendError, match=r"no answer.*not tried again.*job\.json"):
        submit(sample("wide"), backend, shots=300, job_file=tmp_path / "job.json")
    assert len(attempts) == 2
    with pytest.warns(UserWarning, match="returned 100 shots, and 300"):
        assert retrieve(tmp_path / "job.json", backend).result().shots == 100


def test_an_unwritable_job_file_stops_the_submission(tmp_path):
    backend = CountsOnly()
    with pytest.raises(QuditPBCError, match="folder does not exist"):
        submit(sample("wide"), backend, job_file=tmp_path / "none" / "job.json")
    assert backend.submissions == []


def test_a_job_file_that_fails_after_submission_is_rescued(tmp_path, job_folder):
    backend, folder = CountsOnly(), tmp_path / "gone"
    folder.mkdir()
    backend.before_run = lambda: shutil.rmtree(folder)
    with pytest.raises(BackendError, match=r"was submitted\. Its file is"):
        submit(sample("wide"), backend, job_file=folder / "job.json")
    assert retrieve(next(job_folder.iterdir()), backend).result().shots == 1024


def test_a_job_file_is_never_written_over_before_it_is_fetched(tmp_path):
    backend, path = CountsOnly(), tmp_path / "job.json"
    first = submit(sample("wide"), backend, job_file=path)
    with pytest.raises(QuditPBCError, match=f"holds job {first.job_id}"):
        submit(sample("teleport"), backend, job_file=path)
    second = submit(sample("teleport"), backend)
    with pytest.raises(QuditPBCError, match="has not been fetched"):
        second.save(path)
    retrieve(path, backend).result()
    with pytest.warns(UserWarning, match="kept as job.old-1.json"):
        second.save(path)
    first.result()
    assert retrieve(path, backend).job_id == second.job_id
    path.write_text("DIMENSION 3")
    with pytest.raises(QuditPBCError, match="is not a job file"):
        submit(sample("wide"), backend, job_file=path)
    assert len(backend.submissions) == 2


def test_the_parts_that_succeeded_can_be_had():
    backend = CountsOnly(max_shots=100)
    job = submit(sample("wide"), backend, shots=300)
    backend.jobs[job.job_ids[1]].state = JobStatus.ERROR
    with pytest.raises(BackendError, match="partial=True"):
        job.result()
    with pytest.warns(UserWarning, match="returned 200 shots"):
        assert job.result(partial=True).shots == 200


@pytest.mark.parametrize(
    "experiment",
    [
        {"data": {"counts": {"0x1": 8}}},
        {"data": {"counts": {"0b1": 8}}, "header": {"memory_slots": 2}},
        {"data": {"counts": {"1": 8}}, "header": {"memory_slots": 2}},
        {"data": {"counts": {"0x1": 8}, "memory": np.ones(8, dtype=int)}},
        {"data": {"counts": {"0x1": 8}, "memory": [1] * 8}},
    ],
)
def test_other_forms_of_result(experiment):
    backend = CountsOnly()
    job = submit(sample("interference"), backend, shots=8, method="direct")
    results = [{"shots": 8, "success": True, **experiment}]
    backend.jobs[job.job_id].output = Result.from_dict({"success": True, "results": results})
    assert job.result().counts == {(1,): 8}


@pytest.mark.parametrize("output", [None, Result(success=False, results=[])])
def test_a_failure_that_does_not_raise_still_gives_its_reason(output):
    backend = CountsOnly()
    job = submit(sample("interference"), backend)
    handle = backend.jobs[job.job_id]
    handle.state, handle.result = JobStatus.ERROR, lambda: output
    with pytest.raises(BackendError, match=r"failed: the fridge is warm$"):
        job.result()


def test_a_sampler_that_would_return_zeros_is_refused():
    class Own(BackendSamplerV2):
        def run(self, pubs, *, shots=None):
            return super().run(pubs, shots=shots)

    with pytest.raises(BackendError, match="only zeros"):
        run(sample("interference"), Own(backend=CountsOnly()))


def test_only_qubits_that_are_connected_count():
    lines = [[k, k + 1] for k in range(9) if k != 4]
    backend = GenericBackendV2(10, coupling_map=lines, control_flow=True, seed=1)
    with pytest.raises(BackendError, match="has 5 that are connected"):
        run(sample("wide"), backend, method="ancilla")


def test_retrieve_explains_what_it_needs():
    job = submit(sample("wide"), CountsOnly())
    with pytest.raises(BackendError, match=r"retrieve\(path, service\)"):
        retrieve(job.path)
    with pytest.raises(BackendError, match=f"Cannot find job {job.job_id}"):
        retrieve(job.path, CountsOnly())


def test_a_job_that_needed_no_backend_is_saved_too(tmp_path):
    with pytest.warns(UserWarning, match="counts_only was not used"):
        job = submit(sample("hidden_shift"), CountsOnly(), shots=7)
    job.save(tmp_path / "job.json")
    assert (job.job_id, job.status()) == ("local", "DONE")
    assert retrieve(tmp_path / "job.json").result().counts == dict.fromkeys(
        EXPECTED["hidden_shift"], 7
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_stored_version_1_job_file_opens(tmp_path, encoding):
    content = json.loads((ROOT / "tests/stored/job-v1.json").read_text(), parse_int=float)
    (tmp_path / "job").write_bytes(json.dumps(content, indent=2, sort_keys=True).encode(encoding))
    result = retrieve(tmp_path / "job").result()
    assert result.shots == 50
    assert result.samples[:4].tolist() == [[1, 0, 0], [1, 2, 2], [1, 2, 2], [2, 2, 2]]


@pytest.mark.parametrize("name", ["job-v1.json", "job-v2.json"])
def test_damaged_job_files(tmp_path, name):
    good, rng = (ROOT / "tests/stored" / name).read_bytes().strip(), np.random.default_rng(0)
    cases = [b"", b"[]", b"[" * 10**5, b"\xff\xfe\x00", good[:-9], good.replace(b'n": ', b'n": 9')]
    for place in rng.integers(len(good), size=100):
        cases.append(good[:place] + bytes([good[place] ^ 1]) + good[place + 1 :])
    for content in cases:
        (tmp_path / "job.json").write_bytes(content)
        with pytest.raises(DecodeError, match=r"job\.json"):
            retrieve(tmp_path / "job.json")
    with pytest.raises(DecodeError, match="Cannot read"):
        retrieve(tmp_path / "missing.json")
