import pytest
from qiskit_alice_bob_provider import AliceBobLocalProvider

from circuits import sample
from qiskit_qudit_pbc import BackendError, resources, run
from qiskit_qudit_pbc.backends import discrete
from real_providers import contract


def backend(name="EMU:40Q:LOGICAL_NOISELESS"):
    return AliceBobLocalProvider().get_backend(name)


def test_distributions(job_folder):
    circuit, exact = contract.cases()[0]
    for method in ("compact", "direct"):
        result = run(circuit, backend(), 2000, method, seed=1)
        assert result.discarded <= 2
        assert result.hellinger_fidelity(exact) > 0.995
    contract.check_simulator(backend(), job_folder)
    circuit, exact = contract.mixed_case()
    assert run(circuit, backend(), 2000, seed=1).hellinger_fidelity(exact) > 0.99


def test_the_estimated_success_counts_the_approximation(monkeypatch):
    circuit, exact = contract.cases()[0]
    assert 0.999 < resources(circuit, "compact", backend()).estimated_success < 1
    monkeypatch.setattr(discrete, "_GATE_ERROR", 0.5)
    monkeypatch.setattr(discrete, "_approximation", discrete._approximation.__wrapped__)
    success = resources(circuit, "compact", backend()).estimated_success
    result = run(circuit, backend(), 4000, "compact", seed=1)
    measured = result.hellinger_fidelity(exact) * len(result.samples) / result.shots
    assert success - 0.15 < measured < 0.995
    assert success < 0.99


def test_physical_cat_qubits_are_not_universal():
    with pytest.raises(BackendError, match="Cannot transpile"):
        run(sample("interference"), backend("EMU:6Q:PHYSICAL_CATS"), method="compact")


def test_mitigation():
    contract.check_mitigation(backend())
