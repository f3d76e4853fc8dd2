import json
from collections import Counter
from types import SimpleNamespace

import pytest
from azure.core.exceptions import HttpResponseError
from azure.quantum import Job
from azure.quantum._client.models import JobDetails
from azure.quantum.qiskit import AzureQuantumProvider
from qdk import Result, TargetProfile
from qdk.qiskit import NeutralAtomBackend, QSharpBackend
from qdk.simulation import run_qir

import dense
from circuits import EXPECTED, assert_sampled_from, general_circuit, sample
from qiskit_qudit_pbc import BackendError, Mitigation, QuditCircuit, run
from real_providers import contract

H2, RIGETTI = "quantinuum.qpu.h2-1", "rigetti.sim.qvm"
pytestmark = pytest.mark.filterwarnings("ignore:AzureBackendBase.configuration")


class Service:
    """In place of `Workspace` and its storage. It runs the QIR that it is sent."""

    def __init__(self, monkeypatch):
        self.submissions, self.jobs, self.blobs, self.failing = [], {}, {}, False
        monkeypatch.setattr(Job, "upload_input_data", staticmethod(self.upload))
        monkeypatch.setattr(Job, "download_data", lambda _, name: self.blobs[name])
        self.provider = AzureQuantumProvider(self)
        self.backend = self.provider.get_backend(H2)

    def append_user_agent(self, agent):
        pass

    def _get_target_status(self, name, provider_id):
        return [(name.split(".")[0], SimpleNamespace(id=name, target_profile=None, num_qubits=20))]

    def get_container_uri(self, job_id, **_):
        return f"container-{job_id}"

    def upload(self, container_uri, input_data, **_):
        self.blobs[container_uri] = input_data
        return container_uri

    def submit_job(self, job):
        details, shots = job.details, job.details.input_params["shots"]
        assert shots <= 10_000
        self.submissions.append((qir := self.blobs[details.input_data_uri].decode(), shots))
        ending = {"status": "Failed", "errorData": {"code": "Error", "message": contract.REASON}}
        if not self.failing:
            ending = {"status": "Succeeded", "outputDataUri": details.id}
            self.blobs[details.id] = self.output(qir, shots)
        self.jobs[details.id] = json.dumps(details.as_dict() | ending)
        return self.get_job(details.id)

    def get_job(self, job_id):
        return Job(self, JobDetails(json.loads(self.jobs[job_id])))

    def output(self, qir, shots):
        def plain(value):
            return (
                int(value == Result.One)
                if isinstance(value, Result)
                else type(value)(map(plain, value))
            )

        def as_json(shot):
            items = enumerate(shot, 1)
            return {f"Item{k}": item for k, item in items} if isinstance(shot, tuple) else shot

        found = [
            plain(shot) for shot in run_qir(qir, shots, seed=len(self.submissions), type="cpu")
        ]
        outcomes = {str(shot): as_json(shot) for shot in found}
        histogram = [
            {"Outcome": outcomes[text], "Display": text, "Count": count}
            for text, count in Counter(map(str, found)).items()
        ]
        results = [{"Histogram": histogram, "Shots": list(map(as_json, found))}]
        body = {"DataFormat": "microsoft.quantum-results.v2", "Results": results}
        return json.dumps(body).encode()


@pytest.fixture
def service(monkeypatch):
    return Service(monkeypatch)


@pytest.fixture(params=[H2, "QSharpBackend"])
def adaptive(request, service):
    return service.backend if request.param == H2 else QSharpBackend()


def test_distributions(adaptive):
    contract.check_distributions(adaptive, shots=500)


@pytest.mark.parametrize("seed", range(3))
def test_controlled_rotations_of_any_angle(adaptive, seed):
    circuit, exact = general_circuit(seed, 3, 2, 8)
    assert_sampled_from(run(circuit, adaptive, 1000, "direct", 1).counts, exact)


@pytest.mark.parametrize("method", ["ancilla", "ghz", "direct"])
def test_feed_forward(adaptive, method):
    result = run(sample("teleport"), adaptive, 500, method, seed=1)
    assert_sampled_from(result.counts, EXPECTED["teleport"])


def test_twirled_gates_of_an_adaptive_circuit():
    """Twirling makes X rotations of exactly π."""
    circuit = QuditCircuit(2)
    circuit.rx(0, 1.0, levels=(0, 2))
    circuit.sum(0, 1)
    circuit.rx(1, 0.7)
    circuit.measure(1)
    result = run(circuit, QSharpBackend(), 128, "ancilla", 1, mitigation=Mitigation(readout=False))
    assert result.discarded == 0
    assert_sampled_from(result.counts, dense.distribution(circuit))


def test_tests_of_a_register(adaptive):
    contract.check_distributions(adaptive, ["ancilla"], 200, contract.cases()[2:3])


def test_a_barrier_is_left_out(adaptive):
    circuit = sample("interference")
    circuit.barrier()
    circuit.measure(0)
    assert_sampled_from(run(circuit, adaptive, 300, "direct").counts, dense.distribution(circuit))


def test_static_backends(service):
    base = QSharpBackend(target_profile=TargetProfile.Base)
    for backend in (service.provider.get_backend(RIGETTI), base, NeutralAtomBackend()):
        contract.check_distributions(backend, ["compact", "direct"], 300, contract.cases()[:1])
        with pytest.raises(BackendError, match="has no if_else"):
            run(sample("teleport"), backend, method="ancilla")


def test_the_local_simulator(job_folder):
    contract.check_simulator(QSharpBackend(), job_folder)
    contract.check_estimate(QSharpBackend())


def test_limits(service):
    contract.check_batch(service.backend, service, jobs=3)
    contract.check_split(service.backend, 10_000)


def test_a_job_is_fetched_again(service, tmp_path, capsys):
    contract.check_retrieval(service, tmp_path)
    assert capsys.readouterr().out == ""


def test_a_failed_job(service, tmp_path):
    contract.check_failure(service, tmp_path)


@pytest.mark.parametrize(("status", "words"), [(400, "Nothing was sub"), (500, "not tried again")])
def test_a_refusal_is_told_from_a_lost_answer(service, status, words):
    def submit_job(job):
        error = HttpResponseError("no")
        error.status_code = status
        raise error

    service.submit_job = submit_job
    with pytest.raises(BackendError, match=words):
        run(sample("interference"), service.backend)


def test_backends_that_would_give_wrong_shots_are_refused(service):
    checker = service.provider.get_backend("quantinuum.sim.h2-1sc")
    qasm = service.provider.get_backend(H2, input_data_format="honeywell.openqasm.v1")
    for backend, words in ((checker, "only checks syntax"), (qasm, "order of the registers")):
        with pytest.raises(BackendError, match=words):
            run(sample("interference"), backend)
    assert service.submissions == []


def test_mitigation(adaptive):
    contract.check_mitigation(adaptive)
