import uuid
from types import SimpleNamespace

import pytest
from iqm.iqm_client import CircuitJobTracker, IQMClient
from iqm.qiskit_iqm import IQMBackend, IQMFakeAdonis, IQMFakeApollo, IQMFakeDeneb
from iqm.qiskit_iqm.qiskit_to_iqm import MeasurementKey, deserialize_instructions
from iqm.station_control.interface.models.jobs_new import JobStatus
from qiskit.circuit.library import SwapGate
from qiskit.primitives import BackendSamplerV2
from qiskit_aer import AerSimulator
from qiskit_qudit_pbc.transpile import generate_qudit_pbc_pass_manager

from circuits import EXPECTED, assert_sampled_from, sample
from qiskit_qudit_pbc import BackendError, decode, run, submit
from qiskit_qudit_pbc.backends.devices import REGISTER_TESTS, as_device, target_device
from real_providers import contract


class Tracker(CircuitJobTracker):
    """A job that has ended."""

    def __init__(self, definition, measurements):
        status = JobStatus.COMPLETED if measurements else JobStatus.FAILED
        errors = [] if measurements else [contract.REASON]
        self.job_data = SimpleNamespace(
            id=uuid.uuid4(), status=status, errors=errors, timeline=[], compilation=None
        )
        self.payload, self.result = lambda: definition, lambda: measurements
        self.update = lambda: status


class Service(IQMClient):
    """The real client's validation, over a noiseless chip with feed-forward and no server."""

    quantum_computer_name = "stub"

    def __init__(self, fake):
        gates = {**fake.architecture.gates, "cc_prx": fake.architecture.gates["prx"]}
        self.architecture = fake.architecture.model_copy(update={"gates": gates})
        self.submissions, self.trackers, self.failing = [], {}, False
        self.backend = IQMBackend(self)

    def __del__(self):
        pass

    def get_dynamic_quantum_architecture(self, calibration_set_id=None):
        return self.architecture

    def submit_circuit_job(self, definition, use_timeslot=False):
        self.submissions.append((definition.circuits, definition.shots))
        measurements = [self.simulate(sent, definition.shots) for sent in definition.circuits]
        tracker = Tracker(definition, None if self.failing else measurements)
        return self.trackers.setdefault(tracker.job_id, tracker)

    def get_job(self, job_id):
        return self.trackers[job_id]

    def simulate(self, sent, shots):
        qc = deserialize_instructions(sent.instructions, self.backend._qb_to_idx)
        for index, item in enumerate(qc.data):
            if item.name == "move":
                qc.data[index] = item.replace(operation=SwapGate())
        options = {"memory": True, "seed_simulator": contract.next_seed()}
        memory = AerSimulator().run(qc, shots=shots, **options).result().get_memory()
        rows = [row.replace(" ", "")[::-1] for row in memory]
        return {
            str(MeasurementKey.from_clbit(bit, qc)): [[int(row[place])] for row in rows]
            for place, bit in enumerate(qc.clbits)
        }


@pytest.mark.parametrize("fake", [IQMFakeAdonis, IQMFakeDeneb])
def test_fakes(fake, job_folder):
    contract.check_noisy_distribution(fake())
    contract.check_noisy_distribution(BackendSamplerV2(backend=fake()))
    contract.check_simulator(fake(), job_folder, seeded=False)


@pytest.mark.parametrize("fake", [IQMFakeApollo, IQMFakeDeneb])
def test_distributions(fake):
    service = Service(fake())
    contract.check_distributions(service.backend, ["compact", "direct"])
    names = {step.name for (sent,), _ in service.submissions for step in sent.instructions}
    assert ("move" in names) == (fake is IQMFakeDeneb)


@pytest.mark.parametrize(
    ("fake", "method"),
    [(IQMFakeApollo, "ancilla"), (IQMFakeApollo, "direct"), (IQMFakeDeneb, "ancilla")],
)
def test_feed_forward(fake, method):
    service = Service(fake())
    result = run(sample("teleport"), service.backend, 1000, method, seed=1)
    assert_sampled_from(result.counts, EXPECTED["teleport"])
    assert "cc_prx" in {step.name for step in service.submissions[0][0][0].instructions}


def test_a_test_of_a_register_never_reaches_the_serialiser():
    service, (circuit, exact) = Service(IQMFakeApollo()), contract.cases()[2]
    assert REGISTER_TESTS in as_device(service.backend).lacks
    assert REGISTER_TESTS in target_device(service.backend.target).lacks
    try:  # the compiler may be able to do with tests of single bits
        assert_sampled_from(run(circuit, service.backend, 300, "ancilla").counts, exact)
    except BackendError as error:
        assert f"has no {REGISTER_TESTS}" in str(error)
        assert service.submissions == []
    assert_sampled_from(run(circuit, service.backend, 300).counts, exact)


def test_the_pass_manager_keeps_the_decoder_through_iqms_stage():
    backend, (circuit, exact) = Service(IQMFakeDeneb()).backend, contract.cases()[0]
    qc = generate_qudit_pbc_pass_manager(backend, "compact").run(circuit.to_qiskit())
    assert_sampled_from(decode(qc, backend.run(qc, shots=1000).result()).counts, exact)


def test_a_batch():
    service = Service(IQMFakeDeneb())
    contract.check_batch(service.backend, service, jobs=1)


def test_a_stated_limit_on_shots():
    backend = Service(IQMFakeDeneb()).backend
    backend.max_shots = 400  # IQM's backends state none, so the user has to
    contract.check_split(backend, 400)


def test_a_job_is_fetched_again(tmp_path):
    contract.check_retrieval(Service(IQMFakeDeneb()), tmp_path)


def test_a_job_is_waited_for_however_long_it_is_queued():
    service = Service(IQMFakeDeneb())
    job = submit(sample("interference"), service.backend)
    (tracker,), statuses = (
        service.trackers.values(),
        [JobStatus.COMPLETED, *[JobStatus.WAITING] * 3],
    )

    def update():
        tracker.job_data.status = statuses.pop()
        return tracker.status

    tracker.update = update
    tracker.wait_for_completion = lambda **_: tracker.status  # as when its three hours are over
    update()
    assert job.result().shots == 1024


def test_a_failed_job(tmp_path):
    contract.check_failure(Service(IQMFakeDeneb()), tmp_path)


@pytest.mark.parametrize("fake", [IQMFakeAdonis, IQMFakeDeneb])
def test_mitigation(fake):
    service = Service(fake())
    contract.check_mitigation(service.backend, service, jobs=1)
