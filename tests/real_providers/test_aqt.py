import json
import math
import uuid
from datetime import UTC, datetime

import aqt_connector
import httpx
import numpy as np
import pytest
from aqt_connector.models.arnica.response_bodies.jobs import RRError, RRFinished
from aqt_connector.models.arnica.response_bodies.resources import ResourceDetails
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_aqt_provider import AQTProvider
from qiskit_aqt_provider._cloud.resource import CloudResource
from qiskit_aqt_provider.primitives import AQTSampler

from circuits import sample
from qiskit_qudit_pbc import BackendError, QuditCircuit, run
from real_providers import contract


class Cloud:
    """Simulates the JSON that AQT's client sends."""

    def __init__(self):
        self.submissions, self.states, self.failing = [], {}, False
        details = ResourceDetails(
            id="ibex",
            name="IBEX",
            type="device",
            status="online",
            available_qubits=8,
            status_updated_at=datetime.now(UTC),
        )
        client = httpx.Client(transport=httpx.MockTransport(self.post), base_url="http://stub")
        self.backend = CloudResource(None, client, "workspace", details)

    def post(self, request):
        circuits, job_id = json.loads(request.content)["payload"]["circuits"], uuid.uuid4()
        self.submissions.append((circuits, circuits[0]["repetitions"]))
        self.states[job_id] = (
            RRError(message=contract.REASON)
            if self.failing
            else RRFinished(result=dict(enumerate(map(self.simulate, circuits))))
        )
        job = {"job_id": str(job_id), "resource_id": "ibex", "workspace_id": "workspace"}
        return httpx.Response(200, json={"job": job, "response": {"status": "queued"}})

    def simulate(self, sent):
        qc = QuantumCircuit(sent["number_of_qubits"])
        for gate in sent["quantum_circuit"]:
            theta, phi = (math.pi * gate.get(name, 0) for name in ("theta", "phi"))
            if gate["operation"] == "RZ":
                qc.rz(phi, gate["qubit"])
            elif gate["operation"] == "R":
                qc.r(theta, phi, gate["qubit"])
            elif gate["operation"] == "RXX":
                qc.rxx(theta, *gate["qubits"])
        chances = Statevector(qc).probabilities()
        rng = np.random.default_rng(contract.next_seed())
        shots = rng.choice(len(chances), sent["repetitions"], p=chances)
        return (shots[:, None] >> np.arange(qc.num_qubits) & 1).tolist()


@pytest.fixture
def cloud(monkeypatch):
    cloud = Cloud()
    monkeypatch.setattr(aqt_connector, "fetch_job_state", lambda _, job_id: cloud.states[job_id])
    return cloud


@pytest.fixture(params=["backend", "sampler"])
def wrap(request):
    return lambda backend: AQTSampler(backend=backend) if request.param == "sampler" else backend


def test_the_offline_simulator(wrap, job_folder):
    backend = wrap(AQTProvider().offline.ideal())
    contract.check_distributions(backend)
    contract.check_simulator(backend, job_folder)
    contract.check_split(backend, 2000)
    contract.check_batch(backend)
    contract.check_estimate(backend)


def test_the_noisy_simulator():
    contract.check_noisy_distribution(AQTProvider().offline.noisy())


def test_the_cloud(cloud):
    contract.check_distributions(cloud.backend)
    contract.check_split(cloud.backend, 2000)
    contract.check_batch(cloud.backend, cloud, jobs=1)


def test_a_job_is_fetched_again(cloud, wrap, tmp_path):
    contract.check_retrieval(cloud, tmp_path, wrap(cloud.backend))


def test_a_circuit_past_2000_operations_is_refused_before_anything_is_sent(cloud, job_folder):
    circuit = QuditCircuit(2)
    for step in range(120):
        circuit.rx(0, 0.1 * step + 0.1)
        circuit.sum(0, 1)
        circuit.barrier()
    circuit.measure_all()
    with pytest.raises(BackendError, match="operations, and AQT allows 2,000"):
        run([sample("interference"), circuit], cloud.backend, method="direct")
    assert (cloud.submissions, list(job_folder.iterdir())) == ([], [])


def test_a_failed_job(cloud, wrap, tmp_path):
    contract.check_failure(cloud, tmp_path, wrap(cloud.backend))


def test_mitigation(cloud):
    contract.check_mitigation(cloud.backend, cloud, jobs=2)  # a job holds 50 circuits
