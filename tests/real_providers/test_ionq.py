import json

import numpy as np
import pytest
import requests
from qiskit import transpile
from qiskit.primitives import BackendSamplerV2
from qiskit_aer import AerSimulator
from qiskit_ionq.helpers import qiskit_to_ionq
from qiskit_ionq.ionq_backend import IonQBackend
from qiskit_ionq.ionq_client import IonQClient

import dense
from circuits import assert_sampled_from, sample
from qiskit_qudit_pbc import BackendError, QuditCircuit, run
from real_providers import contract

pytestmark = pytest.mark.filterwarnings("ignore:Transpiler default optimization_level")


class Service:
    """In place of `IonQClient`. The provider and its ready-made backends would connect."""

    def __init__(self, simulator=False, gateset="qis", **options):
        self.submissions, self.jobs, self.data, self.failing = [], {}, {}, False
        self.backend = IonQBackend(
            provider=None,
            name="ionq_simulator" if simulator else "ionq_qpu.forte-1",
            description="",
            gateset=gateset,
            num_qubits=12,
            simulator=simulator,
            max_shots=1 if simulator else 10_000,  # as IonQ's own two subclasses have it
            **options,
        )
        self.backend._client = self

    def submit_job(self, job):
        sent = json.loads(qiskit_to_ionq(job.circuit, job.backend(), job._passed_args))
        circuits = job.circuit if isinstance(job.circuit, list) else [job.circuit]
        assert self.backend._simulator or sent["shots"] <= 10_000
        self.submissions.append((circuits, sent["shots"]))
        name = f"job-{len(self.submissions)}"
        if sent["type"] == "ionq.qasm3.v1":
            self.data[name] = {"shots": self.registers(circuits[0], sent["shots"])}
        else:
            shares = {str(k): self.shares(qc, sent["shots"]) for k, qc in enumerate(circuits)}
            self.data[name] = shares if len(circuits) > 1 else shares["0"]
        self.jobs[name] = {
            "id": name,
            "type": sent["type"],
            "status": "failed" if self.failing else "completed",
            "failure": {"code": "InternalError", "error": contract.REASON}
            if self.failing
            else None,
            "metadata": sent["metadata"],
            "stats": {"circuits": len(circuits), "qubits": sent["input"]["qubits"]},
            "results": {"probabilities": {"url": name}, "ionq.result.shots.json.v2": {"id": name}},
        }
        return {"id": name}

    def simulated(self, qc, shots):
        qc, seed = transpile(qc, basis_gates=["u", "cx", "reset"]), contract.next_seed()
        return AerSimulator().run(qc, shots=shots, seed_simulator=seed, memory=True).result()

    def shares(self, qc, shots):
        """The share of each state of all the qubits."""
        qc = qc.remove_final_measurements(inplace=False)
        qc.measure_all()
        shots = 100_000 if self.backend._simulator else shots
        counts = self.simulated(qc, shots).get_counts().int_outcomes()
        return {str(state): count / shots for state, count in counts.items()}

    def registers(self, qc, shots):
        names = [register.name for register in reversed(qc.cregs)]
        rows = [row.split() for row in self.simulated(qc, shots).get_memory()]
        bits = [[list(map(int, word[::-1])) for word in row] for row in rows]
        return [{"registers": dict(zip(names, row, strict=True))} for row in bits]

    def retrieve_job(self, job_id):
        return self.jobs[job_id]

    def get_results(self, results_url, **_):
        return self.data[results_url]

    def get_artifact(self, job_id, artifact_id, **_):
        return self.data[artifact_id]


@pytest.mark.parametrize("options", [{}, {"simulator": True}, {"gateset": "native"}])
def test_distributions(options):
    contract.check_distributions(Service(**options).backend)


def test_a_sampler_does_not_return_zeros():
    contract.check_distributions(BackendSamplerV2(backend=Service(True).backend), ["compact"])


def test_only_the_device_has_a_limit_on_shots():
    contract.check_split(Service().backend, 10_000)
    service = Service(simulator=True)
    assert run(sample("interference"), service.backend, 20_001).shots == 20_001
    assert len(service.submissions) == 1


@pytest.mark.parametrize(("simulator", "jobs"), [(False, 1), (True, 3)])
def test_a_batch(simulator, jobs):
    service = Service(simulator)
    contract.check_batch(service.backend, service, jobs)


@pytest.mark.parametrize("simulator", [False, True])
def test_a_job_is_fetched_again(simulator, tmp_path):
    contract.check_retrieval(Service(simulator), tmp_path)


def test_a_failed_job(tmp_path):
    contract.check_failure(Service(), tmp_path)


def test_a_seed_repeats_on_the_ideal_simulator():
    first, again, other = (
        run(sample("interference"), Service(True).backend, seed=seed).samples for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_mid_circuit_measurement_needs_shots():
    circuit = QuditCircuit(1)
    for _ in range(2):
        circuit.f(0)
        circuit.uv(0)
        circuit.f(0)
        circuit.measure(0)
    result = run(circuit, Service().backend, 2000, "direct")
    assert_sampled_from(result.counts, dense.distribution(circuit))
    ideal = Service(simulator=True)
    with pytest.raises(BackendError, match="set a noise_model"):
        run(circuit, ideal.backend, method="direct")
    assert ideal.submissions == []


@pytest.mark.parametrize(("status", "words"), [(502, "not tried again"), (429, "Nothing was sub")])
def test_a_submission_is_never_repeated(status, words, monkeypatch):
    def post(url, **_):
        posts.append(url)
        answer = requests.Response()
        answer.status_code, answer._content = status, b"{}"
        answer.request = requests.Request("POST")
        return answer

    posts, backend = [], Service().backend
    backend._client = IonQClient("no token", "http://stub")
    monkeypatch.setattr(requests, "post", post)
    with pytest.raises(BackendError, match=words):
        run(sample("interference"), backend)
    assert posts == ["http://stub/jobs"]
    assert hasattr(backend.client.submit_job, "__wrapped__")  # the user's client is as it was


def test_a_dry_run_is_refused():
    with pytest.raises(BackendError, match="dry_run=True"):
        run(sample("interference"), Service(dry_run=True).backend)


@pytest.mark.parametrize("gateset", ["qis", "native"])
def test_mitigation(gateset):
    service = Service(gateset=gateset)
    contract.check_mitigation(service.backend, service, 1, calibrates=gateset == "qis")
