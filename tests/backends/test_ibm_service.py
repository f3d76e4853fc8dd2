"""No paid job is written off: IBM's real service, backend and jobs, over a stub of its server."""

import json
from types import SimpleNamespace

import pytest
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime import Batch, IBMBackend, QiskitRuntimeService, RuntimeEncoder, SamplerV2
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.executor.calculate_twirling_shots import calculate_twirling_shots
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import dense
from circuits import assert_sampled_from, sample
from qiskit_qudit_pbc import BackendError, QuditCircuit, encode, retrieve, run, submit
from qiskit_qudit_pbc.backends.providers import ibm_limits
from qiskit_qudit_pbc.stored import write_stored

CIRCUIT = sample("interference")


class Instance:
    """In place of the `RuntimeClient` of one instance of an account."""

    def __init__(self, name):
        self._instance, self.jobs, self.reply = name, {}, ""
        self.error, self.accepts, self.lists = None, True, True

    def program_run(self, job_tags, **_):
        name = f"job{len(self.jobs)}"
        if self.accepts:
            state = {"status": "Completed"}
            self.jobs[name] = {
                "id": name,
                "tags": job_tags,
                "state": state,
                "program": {"id": "sampler"},
            }
        if self.error:
            raise self.error
        return {"id": name, "backend": None}

    def jobs_get(self, job_tags, **_):
        found = [job for job in self.jobs.values() if self.lists and job_tags[0] in job["tags"]]
        return {"jobs": found, "count": len(found)}

    def job_get(self, job_id, **_):
        if job_id not in self.jobs:
            raise RequestsApiError("not found", 404)
        return self.jobs[job_id]

    def job_results(self, job_id):
        return self.reply

    def finish(self):
        output = AerSampler(seed=1).run([encode(CIRCUIT, "compact")], shots=100).result()
        self.reply = json.dumps(output, cls=RuntimeEncoder)

    def create_session(self, *_, **__):
        return {"id": "session"}

    def close_session(self, _):
        pass


@pytest.fixture
def ibm():
    """The constructor of the service would connect, so it is not called."""
    service, server, fake = object.__new__(QiskitRuntimeService), Instance("paid"), FakeManilaV2()
    service._api_clients = {"free": (free := Instance("free")), "paid": server}
    service._active_api_client, service._channel = free, "ibm_quantum_platform"
    service._check_instance_usage = lambda: None
    backend = IBMBackend(fake.configuration(), service, server, "paid")
    backend._properties, backend._target = fake.properties(), fake.target
    backend.status = lambda: SimpleNamespace(operational=False)
    service.backend = lambda name: backend
    return SimpleNamespace(service=service, server=server, backend=backend, free=free)


def send(place, path=None, shots=100):
    return submit(CIRCUIT, place, shots, "compact", job_file=path)


def lose_the_answer(ibm, path):
    ibm.server.error = RequestsApiError("the connection was reset")
    with pytest.raises(BackendError, match="not tried again"):
        send(ibm.backend, path)
    ibm.service._active_api_client = ibm.free  # as in a new process
    ibm.server.finish()


def as_release_0_2_left_it(path, **fields):
    body = json.loads(path.read_text())
    body["parts"][0].update(fields)
    for name in ("format", "version", "checksum", "plan"):
        del body[name]
    write_stored(path, "job", 2, body)


@pytest.mark.parametrize("old_file", [False, True])
def test_a_lost_job_is_searched_for_in_every_instance(ibm, tmp_path, old_file):
    lose_the_answer(ibm, path := tmp_path / "job.json")
    if old_file:
        as_release_0_2_left_it(path, state="unsent")
    assert retrieve(path, ibm.service).result().shots == 100


def test_an_empty_search_proves_nothing_and_none_can_be_taken_back(ibm, tmp_path):
    lose_the_answer(ibm, path := tmp_path / "job.json")
    ibm.server.lists, before = False, path.read_text()
    with pytest.raises(BackendError, match="may have accepted"):
        retrieve(path, ibm.service).result()
    assert (path.read_text(), ibm.service.active_instance()) == (before, "free")
    with pytest.raises(BackendError, match="submit it again"):
        retrieve(path, ibm.service, job_id="none").result()
    assert retrieve(path, ibm.service, job_id="job0").result().shots == 100
    assert retrieve(path).result().shots == 100


def test_a_job_that_the_client_sent_twice_is_named(ibm, tmp_path):
    lose_the_answer(ibm, path := tmp_path / "job.json")
    ibm.server.jobs["job1"] = ibm.server.jobs["job0"] | {"id": "job1"}
    with pytest.warns(UserWarning, match="Cancel the others at the provider: job1"):
        assert retrieve(path, ibm.service).job_ids == ["job0"]


@pytest.mark.parametrize("old_file", [False, True])
def test_an_empty_reply_is_no_failure(ibm, old_file):
    job = send(ibm.backend)
    with pytest.raises(BackendError, match=r"gave no result.*Fetch it later"):
        job.result()
    assert '"accepted"' in job.path.read_text()
    if old_file:
        failure = "Job job0 on fake_manila failed: no reason is given"
        as_release_0_2_left_it(job.path, state="failed", failure=failure)
        assert retrieve(job.path, object()).status() == "ERROR"  # it opens without a provider too
    ibm.server.finish()
    assert retrieve(job.path, ibm.service).result().shots == 100
    assert retrieve(job.path).result().shots == 100


def test_definite_refusals_leave_nothing_in_doubt(ibm, job_folder):
    with Batch(ibm.backend) as batch:
        pass
    with pytest.raises(BackendError, match="The Batch is closed"):
        send(batch)
    ibm.server.accepts, ibm.server.error = False, RequestsApiError("bad request", 400)
    with pytest.raises(BackendError, match=r"bad request.*Nothing was submitted"):
        send(ibm.backend)
    assert list(job_folder.iterdir()) == []


@pytest.mark.parametrize("sizes", [("auto", "auto"), (7, "auto"), ("auto", 300), (40, 90)])
def test_twirled_shots_are_counted_as_the_sampler_rounds_them(sizes):
    for shots in (1, 64, 65, 2049, 3599):
        count, each = calculate_twirling_shots(shots, *sizes)
        assert ibm_limits.twirled_shots(*sizes, shots) == count * each


def test_rounded_shots_and_instructions_split_a_job(ibm, monkeypatch):
    monkeypatch.setattr(ibm_limits, "MAX_EXECUTIONS", 1000)
    twirled = SamplerV2(ibm.backend, {"twirling": {"enable_gates": True}})
    assert len(send(ibm.backend, shots=1000).job_ids) == 1
    assert len(send(twirled, shots=1000).job_ids) == 2  # one job would run 16 × 64
    assert len(submit([CIRCUIT] * 8, twirled, 70, "compact").job_ids) == 2  # 8 × 128
    assert len(submit([CIRCUIT] * 8, ibm.backend, 70, "compact").job_ids) == 1
    monkeypatch.setattr(ibm_limits, "MAX_INSTRUCTIONS", 400)
    assert len(submit([CIRCUIT] * 8, ibm.backend, 70, "compact").job_ids) > 1
    monkeypatch.setattr(ibm_limits, "MAX_INSTRUCTIONS", 55)
    with pytest.raises(BackendError, match="instructions on one qubit"):
        send(ibm.backend)


def test_gate_twirling_does_without_fractional_gates(ibm):
    ibm.backend.target.add_instruction(RZZGate(Parameter("a")), dict(ibm.backend.target["cx"]))
    circuit = QuditCircuit(2)
    circuit.f(0)
    circuit.f(1)
    circuit.diagonal([0, 1], [0.1 * k**2 for k in range(9)])
    circuit.f(0)
    circuit.measure_all()
    for twirled in (False, True):
        sampler = SamplerV2(ibm.backend, {"twirling": {"enable_gates": twirled}})
        assert len(submit(circuit, sampler, 64, "direct").job_ids) == 1


@pytest.mark.parametrize("entangled", [False, True])
def test_gate_twirling_takes_a_reset(entangled):
    circuit = QuditCircuit(2)
    for angle in (2.5, 1.0):
        circuit.reset(0)
        circuit.rx(0, angle, levels=(0, 2))
        if entangled:
            circuit.sum(0, 1)
        circuit.measure(int(entangled))
    twirling = {"enable_gates": True, "num_randomizations": 2}
    sampler = SamplerV2(AerSimulator(), {"twirling": twirling})
    assert_sampled_from(run(circuit, sampler, 640, "direct", 1).counts, dense.distribution(circuit))
