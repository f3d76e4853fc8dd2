"""What IBM's own client is given for a mitigated job. Its service is a mock that never connects."""

import json
from unittest.mock import MagicMock

import pytest
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeBoston

from circuits import sample
from qiskit_checks import check_isa
from qiskit_qudit_pbc import Observable, expectation
from qiskit_qudit_pbc.jobs import Job


@pytest.mark.slow
def test_an_adaptive_circuit_is_one_job_with_stretches(monkeypatch, tmp_path):
    fake, service = FakeBoston(), MagicMock(spec=QiskitRuntimeService, is_local=False)
    service._run.return_value.job_id.return_value = "d1job"
    backend = IBMBackend(fake.configuration(), service, MagicMock())
    backend._properties, backend._target = fake.properties(), fake.target
    calls, original = [], SamplerV2.run

    def spy(self, pubs, shots):
        calls.append((pubs, shots))
        return original(self, pubs, shots=shots)

    monkeypatch.setattr(SamplerV2, "run", spy)
    monkeypatch.setattr(Job, "result", MagicMock(side_effect=KeyboardInterrupt))
    circuit, path = sample("teleport").without_final_measurements(), tmp_path / "job.json"
    options = {"mitigation": True, "job_file": path}
    with pytest.raises(KeyboardInterrupt):
        expectation(circuit, Observable.spin("z", 2), backend, 20_000, "ancilla", **options)
    ((circuits, shots),) = calls
    assert service._run.call_count == 1 and 19_000 < len(circuits) * shots <= 20_000
    adaptive = [own for own in circuits if "if_else" in own.count_ops()]
    assert len(adaptive) >= 48 and all(own.num_stretches for own in adaptive)
    assert "measure_2" in adaptive[0].count_ops()
    check_isa(adaptive[-1], backend.target, "the device")
    stored = json.loads(path.read_text().splitlines()[0])
    assert stored["job_ids"] == ["d1job"] and "mitigation" in stored["plan"]
