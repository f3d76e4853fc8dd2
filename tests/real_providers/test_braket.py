import json
import re

import pytest
from braket.aws import AwsDevice, AwsSession
from braket.default_simulator import StateVectorSimulator
from braket.device_schema.iqm import IqmDeviceCapabilities
from braket.schema_common import BraketSchemaBase
from qiskit import transpile
from qiskit_braket_provider import BraketAwsBackend, BraketLocalBackend, BraketSampler

from circuits import assert_sampled_from, sample
from qiskit_qudit_pbc import BackendError, decode, encode, retrieve, run, submit
from real_providers import contract


def as_qpu(capabilities):
    """A line of IQM's qubits, numbered from 1, of which the first two are poor."""
    line = {str(k): [str(n) for n in (k - 1, k + 1) if 1 <= n <= 8] for k in range(1, 9)}

    def qubit(k):
        readout = {"fidelityType": {"name": "READOUT"}, "fidelity": 0.6 if k < 3 else 0.99}
        gates = {"fidelityType": {"name": "RANDOMIZED_BENCHMARKING"}, "fidelity": 0.999}
        time = {"value": 1e-4, "unit": "S"}
        return {"T1": time, "T2": time, "oneQubitFidelity": [readout, gates]}

    capabilities["action"]["braket.ir.openqasm.program"]["supportedPragmas"].append("verbatim")
    return IqmDeviceCapabilities(
        service=capabilities["service"],
        action={key: own for key, own in capabilities["action"].items() if "openqasm" in key},
        deviceParameters={},
        paradigm={
            "qubitCount": 8,
            "nativeGateSet": ["cz", "prx"],
            "connectivity": {"fullyConnected": False, "connectivityGraph": line},
        },
        standardized={
            "oneQubitProperties": {str(k): qubit(k) for k in range(1, 9)},
            "twoQubitProperties": {},
        },
    ).dict(by_alias=True)


class Service:
    """In place of `AwsSession`, under a real `AwsDevice`. It simulates the OpenQASM it is sent."""

    region = "us-east-1"

    def __init__(self, program_sets=True, qpu=False):
        self.submissions, self.tasks, self.results, self.failing = [], {}, {}, False
        self.capabilities = json.loads(StateVectorSimulator().properties.json())
        self.capabilities["service"]["shotsRange"] = [10, 2000]
        if not program_sets:
            del self.capabilities["action"]["braket.ir.openqasm.program_set"]
        self.sources, self.qpu = [], qpu
        if qpu:
            self.capabilities = as_qpu(self.capabilities)
        device = AwsDevice("arn:aws:braket:::device/quantum-simulator/stub/sv", self)
        self.backend = BraketAwsBackend(device=device)

    def get_device(self, arn):
        return {
            "deviceName": "SV",
            "deviceStatus": "ONLINE",
            "deviceType": "QPU" if self.qpu else "SIMULATOR",
            "providerName": "stub",
            "deviceCapabilities": json.dumps(self.capabilities, default=str),
        }

    def add_braket_user_agent(self, agent):
        pass

    def default_bucket(self):
        return "bucket"

    def create_quantum_task(self, action, shots, **_):
        program = BraketSchemaBase.parse_raw_schema(action)
        self.sources += [own.source for own in getattr(program, "programs", [program])]
        count = len(getattr(program, "programs", [program]))
        assert 10 <= shots // count <= 2000
        self.submissions.append((count, shots // count))
        arn = f"arn:aws:braket:us-east-1:0:quantum-task/{len(self.submissions)}"
        self.tasks[arn] = {
            "quantumTaskArn": arn,
            "status": "FAILED" if self.failing else "COMPLETED",
            "outputS3Bucket": "bucket",
            "outputS3Directory": arn,
            "actionMetadata": {"actionType": program.braketSchemaHeader.name},
            **({"failureReason": contract.REASON} if self.failing else {}),
        }
        if not self.failing:
            self.results[arn] = StateVectorSimulator().run(program, shots=shots).json()
        return arn

    def get_quantum_task(self, arn):
        return self.tasks[arn]

    def retrieve_s3_object_body(self, bucket, key):
        return self.results[key.removesuffix("/results.json")]


@pytest.fixture(autouse=True)
def no_real_session(monkeypatch):
    monkeypatch.setattr(AwsSession, "copy_session", lambda session, *_, **__: session)
    monkeypatch.setattr(AwsSession, "__init__", lambda *_, **__: pytest.fail("a real session"))


@pytest.fixture(params=["backend", "sampler"])
def wrap(request):
    return lambda backend: BraketSampler(backend) if request.param == "sampler" else backend


def test_the_local_simulator(wrap, job_folder):
    backend = wrap(BraketLocalBackend())
    contract.check_distributions(backend)
    contract.check_simulator(backend, job_folder, seeded=False)
    contract.check_batch(backend)
    contract.check_estimate(backend)


def test_decode_takes_the_samplers_result():
    (circuit, exact), backend = contract.cases()[0], BraketLocalBackend()
    qc = transpile(encode(circuit, "compact"), backend)
    output = BraketSampler(backend).run([qc], shots=1000).result()
    for data in (output, output[0]):
        assert_sampled_from(decode(qc, data).counts, exact)


def test_a_qpu_runs_the_layout_that_was_scored(wrap):
    service, (circuit, exact) = Service(qpu=True), contract.cases()[0]
    assert_sampled_from(run(circuit, wrap(service.backend), 1000, "direct").counts, exact)
    (source,) = service.sources
    assert "#pragma braket verbatim" in source
    measured = set(re.findall(r"measure \$(\d+)", source))
    assert len(measured) == 4 and measured.isdisjoint("012")


def test_the_limits_on_shots(wrap):
    service = Service()
    with pytest.raises(BackendError, match="at least 10 shots"):
        run(sample("interference"), wrap(service.backend), 9)
    assert service.submissions == []
    contract.check_split(wrap(service.backend), 2000)


@pytest.mark.parametrize(("program_sets", "jobs"), [(True, 1), (False, 3)])
def test_a_batch(program_sets, jobs):
    service = Service(program_sets)
    contract.check_batch(service.backend, service, jobs)


def test_a_job_is_fetched_again(wrap, tmp_path):
    service = Service()
    contract.check_retrieval(service, tmp_path, wrap(service.backend))


@pytest.mark.parametrize("program_sets", [False, True])
def test_a_failed_job(program_sets, tmp_path):
    contract.check_failure(Service(program_sets), tmp_path)


def test_a_task_that_outlasts_the_polling_has_not_failed():
    service = Service()
    job = submit(sample("interference"), service.backend)
    service.tasks[job.job_id]["status"] = "RUNNING"
    ((task,),) = (handle._tasks for handle in job._handles.values())
    task._poll_timeout_seconds = 0
    with pytest.raises(BackendError, match=r"Cannot reach.*status is RUNNING"):
        job.result()
    service.tasks[job.job_id]["status"] = "COMPLETED"
    assert retrieve(job.path, service.backend).result().shots == 1024


@pytest.mark.parametrize("qpu", [False, True])
def test_mitigation(qpu):
    service = Service(qpu=qpu)
    contract.check_mitigation(service.backend, service, jobs=1)
