"""A job keeps its plan, and each result knows where it came from."""

import shutil

import numpy as np
import pytest
from qiskit.providers import JobStatus

from circuits import ROOT, sample
from providers import CountsOnly
from qiskit_qudit_pbc import retrieve
from qiskit_qudit_pbc.backends.devices import as_device
from qiskit_qudit_pbc.jobs.preparation import Preparer
from qiskit_qudit_pbc.jobs.submission import start_prepared

PLAN = {"factors": [1.0, 3, 2.5], "large": 2**70, "note": "β", "nothing": None}


def start(backend, count, shots=30):
    device = as_device(backend)
    circuit = Preparer(device, "compact", shots).prepare(sample("interference"))
    names = [f"Circuit {k}" for k in range(count)]
    return start_prepared(device, [circuit] * count, [shots] * count, 1, None, names, plan=PLAN)


def test_each_result_has_the_plan_and_its_readings_in_any_process():
    backend = CountsOnly(max_circuits=2)
    job = start(backend, 3)
    backend.jobs[job.job_ids[0]].state = JobStatus.ERROR
    for copy in (job, retrieve(job.path, backend)):
        with pytest.warns(UserWarning, match="returned 0 shots"):
            *missing, result = copy.result(partial=True)
        origin = result._origin
        assert (missing, repr(origin.plan), origin.index) == ([None, None], repr(PLAN), 2)
        again = origin.decoder.result(origin.readings, np.random.default_rng(0))
        assert np.array_equal(again.samples, result.samples)


def test_hundreds_of_circuits_with_equal_shots_are_one_job():
    assert len(start(CountsOnly(), 200).job_ids) == 1


def test_stored_job_files_open_with_their_plan_or_with_none(tmp_path):
    old, new = (shutil.copy(ROOT / f"tests/stored/job-v{k}.json", tmp_path) for k in (1, 3))
    assert retrieve(old).result()._origin.plan is None
    results = retrieve(new).result()
    assert [repr(result._origin.plan) for result in results] == [repr(PLAN)] * 2
    assert [result.shots for result in results] == [30, 30]
