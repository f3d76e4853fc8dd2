"""What must hold on every provider.

A `service` is a stub of the provider's server, under its real backend and job classes. It has the
`backend`, lists the (circuits, shots) of its `submissions`, and fails new jobs while `failing`.
"""

import itertools
import shutil
from functools import cache

import numpy as np
import pytest

import dense
from circuits import EXPECTED, assert_sampled_from, peaked_circuit, sample
from qiskit_qudit_pbc import (
    BackendError,
    Observable,
    QuditCircuit,
    estimate_probability,
    expectation,
    retrieve,
    run,
    submit,
)

REASON = "the fridge is warm"
_SEEDS = itertools.count(10**9, 10**9)


def next_seed():
    """For a stub's simulator, so that no two circuits share their random numbers."""
    return next(_SEEDS)


@cache
def cases():
    """Circuits with several registers and far from flat outputs, for p = 3 and 5."""
    return [peaked_circuit(0, 3, 2, 3), peaked_circuit(1, 3, 2, 2), peaked_circuit(0, 5, 2, 2)]


@cache
def mixed_case():
    circuit = QuditCircuit(3, p=(2, 5, 4))
    circuit.rx(0, 1.0)
    circuit.rx(1, 2.0, levels=(0, 4))
    circuit.x(2)
    circuit.sum(0, 2)
    circuit.measure_all()
    return circuit, dense.distribution(circuit)


def check_distributions(backend, methods=("auto", "compact", "direct"), shots=1000, chosen=None):
    for circuit, exact in chosen or cases():
        for method in methods:
            result = run(circuit, backend, shots, method, seed=1)
            assert (result.discarded, method in ("auto", result.method)) == (0, True)
            assert_sampled_from(result.counts, exact)
    if not chosen:
        check_dimensions(backend, shots)


def check_dimensions(backend, shots=1000):
    """Registers of one, three and two bits, each read in its own place."""
    circuit, exact = mixed_case()
    result = run(circuit, backend, shots, seed=1)
    assert (result.dims, result.method, result.discarded) == ((2, 5, 4), "direct", 0)
    assert_sampled_from(result.counts, exact)


def check_noisy_distribution(backend, method="compact"):
    """Noise shows, and the result is still much nearer to the truth than a flat one is."""
    circuit, exact = cases()[0]
    result = run(circuit, backend, 3000, method, seed=1)
    flat = dict.fromkeys(np.ndindex(*[3] * circuit.num_records), 1)
    assert result.discarded > 0
    assert dense.distance(result.counts, exact) < 0.7 * dense.distance(flat, exact)
    with pytest.warns(UserWarning, match='was not used.*method="direct"'):
        run(sample("hidden_shift"), backend)


def check_simulator(backend, job_folder, seeded=True):
    """It is known to be local: no job file unless asked for, and then one with the data."""
    circuit = cases()[0][0]
    job = submit(circuit, backend, 300, "compact", seed=1)
    assert (job.is_local, list(job_folder.iterdir())) == (True, [])
    job.save(job_folder / "job.json")
    assert np.array_equal(retrieve(job.path).result().samples, job.result().samples)
    if seeded:
        again, other = (run(circuit, backend, 300, "compact", seed=s).samples for s in (1, 2))
        assert np.array_equal(again, job.result().samples)
        assert not np.array_equal(other, again)


def check_batch(backend, service=None, jobs=None):
    """Different circuits in one job file, each with its own data, and the same through a lookup."""
    job = submit([circuit for circuit, _ in cases()], backend, 1000, "compact", seed=1)
    assert jobs in (None, len(job.job_ids))
    for fetched in [retrieve(job.path, service.backend), job] if service else [job]:
        for result, (_, exact) in zip(fetched.result(), cases(), strict=True):
            assert_sampled_from(result.counts, exact)


def check_estimate(backend, **options):
    result = estimate_probability(
        sample("wide"), {0: 0, 1: 2}, 1, 0.1, backend=backend, method="compact", seed=1, **options
    )
    assert abs(result.value - EXPECTED["wide"][0, 2]) < 4.5 * result.standard_error


def check_mitigation(backend, service=None, jobs=None, calibrates=True):
    """Whatever parts of the recipe the provider allows, they leave a right answer right."""
    circuit = QuditCircuit(2)
    circuit.rx(0, 1.0, levels=(0, 2))
    circuit.sum(0, 1)
    circuit.rx(1, 0.7)
    level = Observable([(1.0, {1: np.diag([0.0, 1.0, 2.0])})])
    found = expectation(circuit, level, backend, 2000, "direct", 1, mitigation=True)
    assert abs(found.value - expectation(circuit, level).value) < 5 * found.standard_error < 0.6, (
        found
    )
    assert jobs is None or len(service.submissions) == jobs
    if not calibrates:
        return
    circuit.measure_all()
    corrected = run(circuit, backend, 2000, "direct", 1, mitigation=True).corrected()
    assert dense.distance(corrected, dense.distribution(circuit)) < 0.08


def check_split(backend, limit):
    circuit, exact = cases()[0]
    job = submit(circuit, backend, 2 * limit + 1, "compact", seed=1)
    assert len(job.job_ids) == 3
    assert job.result().shots == 2 * limit + 1
    assert_sampled_from(job.result().counts, exact)


def check_retrieval(service, tmp_path, backend=None):
    circuit, exact = cases()[0]
    job = submit(circuit, backend or service.backend, 1000, "compact", job_file=tmp_path / "a.json")
    copy = shutil.copy(job.path, tmp_path / "copy.json")
    later = retrieve(copy, service.backend)
    assert (later.job_ids, later.is_local) == (job.job_ids, False)
    assert_sampled_from(later.result().counts, exact)
    assert later.status() == "DONE"
    assert np.array_equal(later.result().samples, job.result().samples)
    assert np.array_equal(retrieve(copy).result().samples, job.result().samples)
    assert len(service.submissions) == 1


def check_failure(service, tmp_path, backend=None):
    """A failed job says so, with its reason, and an estimate gets past it."""
    backend, service.failing = backend or service.backend, True
    job = submit(cases()[0][0], backend, 200, "compact")
    copy = shutil.copy(job.path, tmp_path / "copy.json")
    for failed in (job, retrieve(copy, service.backend)):
        assert failed.status() == "ERROR"
        with pytest.raises(BackendError, match=f"failed: .*{REASON}"):
            failed.result()
    with pytest.raises(BackendError, match=f"failed: .*{REASON}"):
        check_estimate(backend, checkpoint=tmp_path / "estimate.json")
    service.failing = False
    check_estimate(backend, checkpoint=tmp_path / "estimate.json")
