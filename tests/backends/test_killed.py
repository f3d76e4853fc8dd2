"""Kill the process at each step: no accepted job is forgotten, and none is paid for twice."""

import itertools
import os
import re
import signal
import warnings

import pytest

from circuits import EXPECTED, sample
from providers import OnDisk
from qiskit_qudit_pbc import (
    BackendError,
    QuditPBCError,
    estimate_probability,
    retrieve,
    run,
)
from qiskit_qudit_pbc.hybrid import planning

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
CIRCUIT = sample("interference")


def killed_at(number, work, backend):
    """Do the work in a child that is killed at its step `number`. False if it finishes first.

    The steps are before and after the provider takes a job, and before any file is written,
    renamed or deleted.
    """
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return status != 0
    steps, status = itertools.count(), 1

    def step():
        if next(steps) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    def stepping(function):
        return lambda *arguments, **options: (step(), function(*arguments, **options))[1]

    try:
        os.environ["QISKIT_IN_PARALLEL"] = "TRUE"  # Qiskit's threads do not survive a fork
        os.replace, os.rename, os.unlink = map(stepping, (os.replace, os.rename, os.unlink))
        backend.step = step
        warnings.simplefilter("ignore")
        work()
        status = 0
    finally:
        os._exit(status)


def known_ids(folder):
    return {
        name
        for path in folder.glob("*.json")
        for name in re.findall(r'"(job-\d+)"', path.read_text())
    }


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_run(tmp_path):
    doubts = []
    for number in itertools.count():
        (folder := tmp_path / str(number)).mkdir()
        backend, path = OnDisk(folder / "provider", max_shots=50), folder / "job.json"

        def work(shots=100, backend=backend, path=path):
            return run(CIRCUIT, backend, shots, "compact", job_file=path)

        earlier = work(7).counts
        if not killed_at(number, work, backend):
            break
        kept = folder / "job.old-1.json"
        assert retrieve(kept if kept.exists() else path).result().counts == earlier
        if not (kept.exists() and path.exists()):
            assert backend.paid_shots() == 7
            continue
        lost = set(backend.ids()) - known_ids(folder)
        if '"sending"' in path.read_text():  # the user is told, and looks in the provider's list
            with pytest.raises(QuditPBCError, match="Choose another path"):
                work()
            told = pytest.raises((BackendError, UserWarning), match="may have accepted")
            with warnings.catch_warnings(action="error"), told:
                retrieve(path, backend).result()
            doubts.append(len(lost))
            retrieve(path, backend, job_id=lost.pop() if lost else "none")
        assert known_ids(folder) == set(backend.ids())
        if paid := backend.paid_shots() - 7:
            assert retrieve(path, backend).result().shots == paid
        else:
            assert work().shots == 100
    assert number > 12
    assert set(doubts) == {0, 1}


@pytest.mark.slow
def test_an_estimate(tmp_path, monkeypatch):
    monkeypatch.setattr(planning, "_DEVICE_TASK", (2048, 150))

    def estimate(backend):
        checkpoint = backend.folder.parent / "estimate.json"
        return estimate_probability(
            CIRCUIT,
            {0: 1},
            0,
            0.11,
            backend=backend,
            method="compact",
            seed=1,
            checkpoint=checkpoint,
        )

    whole, doubts = OnDisk(tmp_path / "provider", max_shots=130), 0
    estimate(whole)
    assert len(whole.ids()) == 3  # two tasks, the first of which is split
    for number in itertools.count():
        (folder := tmp_path / str(number)).mkdir()
        backend = OnDisk(folder / "provider", max_shots=130)
        if not killed_at(number, lambda backend=backend: estimate(backend), backend):
            break
        paid = backend.ids()
        try:
            result = estimate(backend)
        except BackendError as error:
            assert backend.ids() == paid
            path, doubts = re.search(r"retrieve\('(.*?)'", str(error))[1], doubts + 1
            first = retrieve(path, backend)
            taken = {*first.job_ids, *(paid[:2] if "-1-" in path.rpartition("job-")[2] else ())}
            retrieve(path, backend, job_id=next(iter(set(paid) - taken), "none"))
            result = estimate(backend)
        assert backend.paid_shots() == whole.paid_shots()
        assert abs(result.value - EXPECTED["interference"][1,]) < 0.11
        assert sorted(path.name for path in folder.iterdir()) == ["estimate.json", "provider"]
    assert 0 < doubts < number
