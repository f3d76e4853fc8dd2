"""Through the real qiskit-ibm-runtime, on fake backends and a service that never connects."""

import json
import sys
from unittest.mock import MagicMock

import numpy as np
import pytest
import qiskit_ibm_runtime
from qiskit.primitives import BackendSamplerV2
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_ibm_runtime import (
    Batch,
    IBMBackend,
    QiskitRuntimeService,
    RuntimeDecoder,
    RuntimeEncoder,
    SamplerV2,
    Session,
)
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeFez, FakeLimaV2, FakePerth
from qiskit_qudit_pbc.transpile import (
    generate_qudit_pbc_pass_manager,
)

from circuits import EXPECTED, sample
from providers import CountsOnly
from qiskit_checks import check_isa
from qiskit_qudit_pbc import (
    BackendError,
    MissingExtraError,
    decode,
    encode,
    load_compiled,
    resources,
    retrieve,
    run,
    save_compiled,
    submit,
)
from qiskit_qudit_pbc.backends.devices import as_device
from qiskit_qudit_pbc.backends.layout import transpiled
from qiskit_qudit_pbc.backends.providers import ibm_limits
from qiskit_qudit_pbc.compiler.driver import Compiler
from qiskit_qudit_pbc.selection.choice import ALL_PAIRS, choose

TOO_FEW_SHOTS = {"enable_gates": True, "num_randomizations": 2, "shots_per_randomization": 2}


@pytest.fixture
def sampled(monkeypatch):
    calls, original = [], SamplerV2.run

    def spy(self, pubs, **options):
        calls.append((self, pubs))
        return original(self, pubs, **options)

    monkeypatch.setattr(SamplerV2, "run", spy)
    return calls


def offline_device(fake):
    """A real IBMBackend with a fake's calibration, whose service only records calls."""
    service = MagicMock(spec=QiskitRuntimeService, is_local=False)
    service._run.return_value.job_id.return_value = "d1job"
    backend = IBMBackend(fake.configuration(), service, MagicMock())
    backend._properties, backend._target = fake.properties(), fake.target
    return backend, service


@pytest.mark.parametrize(
    ("backend", "method"), [(FakePerth(), "ancilla"), (FakeLimaV2(), "compact")]
)
@pytest.mark.parametrize("own_sampler", [False, True])
def test_noisy_runs(backend, method, own_sampler, sampled):
    result = run(
        sample("teleport"), SamplerV2(backend) if own_sampler else backend, 1500, method, 1
    )
    assert (result.method, result.shots, len(sampled)) == (method, 1500, own_sampler)
    assert 0 < result.discarded < 400
    last = np.bincount(result.samples[:, 2]) / len(result.samples)
    assert last[1] < 0.28 < 0.34 < min(last[0], last[2])  # exactly 0.385, 0.184 and 0.431


def test_a_seed_repeats_on_a_fake():
    first, again, other = (
        run(sample("interference"), "fake_lima", seed=s).samples for s in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("mode", [Session, Batch])
def test_sessions_and_batches(mode, sampled):
    with mode(FakeLimaV2()) as session:
        result = run(sample("interference"), session, seed=1)
    assert sampled[0][0].mode is session
    assert result.hellinger_fidelity(EXPECTED["interference"]) > 0.98


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_server_side_sampler_takes_a_seed():
    sampler = pytest.importorskip("qiskit_ibm_runtime.server_side").Sampler(mode=FakeLimaV2())
    first, again = (run(sample("interference"), sampler, seed=1).samples for _ in range(2))
    assert np.array_equal(first, again)


def test_the_users_sampler_keeps_its_options(sampled):
    sampler = SamplerV2(FakePerth(), options={"twirling": {"enable_gates": True}})
    with pytest.raises(BackendError, match=r'twirling does not work.*Use "compact"'):
        run(sample("teleport"), sampler, method="ancilla")
    sampler = SamplerV2(FakeLimaV2(), options={"max_execution_time": 77})
    run(sample("interference"), sampler, shots=10, seed=1)
    assert sampled[0][0].options.max_execution_time == 77
    assert sampler.options.simulator.seed_simulator is None


@pytest.mark.parametrize("wrap", [Session, lambda backend: SamplerV2(mode=backend)])
def test_another_providers_device_is_never_simulated(wrap):
    with pytest.raises(BackendError, match="would simulate counts_only"):
        run(sample("wide"), wrap(CountsOnly()))


@pytest.fixture(scope="module")
def boston():
    return FakeBoston()


def test_a_real_device_gets_measure_2_through_the_sampler(sampled, monkeypatch, boston):
    backend, service = offline_device(boston)
    job = submit(sample("wide"), backend, method="ancilla", seed=1)
    ((_, (qc,)),) = sampled
    counts = qc.count_ops()
    assert min(counts["measure_2"], counts["reset_2"], counts["measure"]) > 0
    assert "reset" not in counts
    service._run.assert_called_once()
    json.dumps(service._run.call_args.kwargs["inputs"], cls=RuntimeEncoder)
    assert json.loads(job.path.read_text())["job_ids"] == ["d1job"]
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: service)
    service.job.return_value.status.return_value = "QUEUED"
    assert retrieve(job.path).status() == "QUEUED"
    service.job.assert_called_once_with("d1job")


def test_the_plugin_gives_measure_2_to_a_real_device_only(boston, monkeypatch):
    def adaptive(compiler, device, method, *rest):
        return choose(compiler, device, "ancilla", *rest)

    monkeypatch.setattr("qiskit_qudit_pbc.transpile.passes.choose", adaptive)
    for backend, real in ((offline_device(boston)[0], True), (boston, False)):
        manager = generate_preset_pass_manager(1, backend, init_method="qudit_pbc")
        isa = manager.run(sample("teleport").to_qiskit())
        assert ("measure_2" in isa.count_ops()) == real
        check_isa(isa, backend.target, backend.name)


@pytest.mark.parametrize("name", ["isa.qasm", "isa.qpy"])
def test_exports_keep_measure_2_and_reset_2(boston, tmp_path, name):
    manager = generate_qudit_pbc_pass_manager(offline_device(boston)[0], "ancilla", 0)
    qc = manager.run(sample("teleport").to_qiskit())
    qc.append(boston.target.operation_from_name("reset_2"), [0])
    save_compiled(qc, tmp_path / name)
    loaded = load_compiled(tmp_path / name)
    assert "measure_2" in qc.count_ops()
    assert loaded.count_ops() == qc.count_ops()
    check_isa(loaded, boston.target, name)


def test_options_that_cannot_work_are_refused_before_submission(job_folder):
    backend, service = offline_device(FakePerth())
    for options, method, cause in (
        ({"execution": {"meas_type": "kerneled"}}, "compact", "signals instead of bits"),
        ({"twirling": {"enable_measure": True}}, "direct", "has no .*twirling"),
        ({"twirling": TOO_FEW_SHOTS}, "compact", "Nothing was submitted"),
    ):
        circuit = sample("interference")
        circuit.reset(0)
        with pytest.raises(BackendError, match=cause):
            run(circuit.compose(sample("interference")), SamplerV2(backend, options), method=method)
    with pytest.raises(BackendError, match="BackendSamplerV2"):
        run(sample("interference"), BackendSamplerV2(backend=backend))
    service._run.assert_not_called()
    assert list(job_folder.iterdir()) == []


def test_max_shots_does_not_split_a_job():
    backend, service = offline_device(FakeLimaV2())
    submit(sample("interference"), backend, shots=backend.configuration().max_shots + 1)
    service._run.assert_called_once()


@pytest.mark.parametrize("accepted", [True, False])
def test_a_job_whose_id_never_arrived_is_found_by_its_tag(tmp_path, sampled, accepted):
    (backend, service), path = offline_device(FakeLimaV2()), tmp_path / "job.json"
    handle, service._run.side_effect = service._run.return_value, TimeoutError()
    sampler = SamplerV2(backend, {"environment": {"job_tags": ["mine"]}})
    with pytest.raises(BackendError, match="not tried again"):
        submit(sample("interference"), sampler, job_file=path)
    mine, tag = sampled[0][0].options.environment.job_tags
    assert tag in str(service._run.call_args)
    assert sampler.options.environment.job_tags == [mine]
    service.jobs.return_value = [handle] * accepted
    assert retrieve(path, service).job_ids == ["d1job"] * accepted
    service.jobs.assert_called_once_with(job_tags=[tag])
    assert json.loads(path.read_text())["job_ids"] == ["d1job"] * accepted
    assert '"unsent"' not in path.read_text()


def test_job_data_through_the_runtimes_json():
    qc = encode(sample("teleport"))
    sent = json.loads(json.dumps(qc, cls=RuntimeEncoder), cls=RuntimeDecoder)
    metadata = json.loads(json.dumps(qc.metadata, cls=RuntimeEncoder), cls=RuntimeDecoder)
    assert sent.metadata == metadata == qc.metadata
    from qiskit_aer.primitives import SamplerV2 as AerSampler

    output = AerSampler(seed=1).run([sent], shots=300).result()
    received = json.loads(json.dumps(output, cls=RuntimeEncoder), cls=RuntimeDecoder)
    assert received[0].metadata["circuit_metadata"] == qc.metadata
    assert np.array_equal(decode(qc, received[0], 1).samples, decode(qc, output[0], 1).samples)


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [("MAX_BROADCASTS", 1, "2 broadcasts"), ("MAX_TWO_QUBIT_GATES", 10, "two-qubit gates")],
)
def test_limits_are_checked_before_submitting(limit, value, cause, monkeypatch, sampled):
    monkeypatch.setattr(ibm_limits, limit, value)
    with pytest.raises(BackendError, match=f'{cause}.*Use "compact"'):
        run(sample("teleport"), FakePerth(), method="ancilla")
    assert sampled == []


def test_executions_are_split_over_jobs(monkeypatch, sampled):
    monkeypatch.setattr(ibm_limits, "MAX_EXECUTIONS", 500)
    result = run(sample("interference"), SamplerV2(FakeLimaV2()), shots=1000, seed=1)
    shots = result.with_discarded().samples
    assert (len(sampled), len(shots)) == (2, 1000)
    assert not np.array_equal(shots[:500], shots[500:])


def test_the_layout_search_beats_a_single_try():
    backend, compiler = FakeFez(), Compiler(sample("wide"))
    counted, device = resources(sample("wide"), backend=backend), as_device(backend)
    single = transpiled(choose(compiler, ALL_PAIRS, "ancilla"), device)
    unrouted = resources(sample("wide"))
    assert single.success < counted.estimated_success < 0.9
    assert unrouted.two_qubit_gates <= counted.two_qubit_gates <= 200
    assert unrouted.num_qubits <= counted.num_qubits < 20
    assert resources(sample("wide"), "compact", backend).estimated_success > 0.7


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime.fake_provider", None)
    for name in ("fake_fez", "ibm_fez"):
        with pytest.raises(MissingExtraError, match=r"pip install.*\[ibm\]"):
            run(sample("wide"), name)
