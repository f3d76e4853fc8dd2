"""What the method "auto" takes, and how it says why."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeKolkataV2

import dense
from circuits import assert_same, random_circuit, random_unitary, sample, workload
from qiskit_qudit_pbc import BackendError, QuditCircuit, resources, run
from qiskit_qudit_pbc.backends.devices import as_device, target_device
from qiskit_qudit_pbc.backends.isa import two_qubit_gates
from qiskit_qudit_pbc.compiler.driver import Compiler
from qiskit_qudit_pbc.jobs.submission import start_job
from qiskit_qudit_pbc.selection.choice import choose
from qiskit_qudit_pbc.selection.sharing import SharedSearch
from qubit_dense import record_distribution


@pytest.mark.parametrize(
    ("backend", "circuit"),
    [
        (FakeFez, lambda: sample("teleport")),
        (FakeFez, lambda: workload("colouring_6")),
        (FakeKolkataV2, lambda: sample("multiply")),
        (FakeKolkataV2, lambda: workload("colouring_6")),
    ],
)
def test_it_is_within_a_tenth_of_the_best_named_method(backend, circuit):
    backend, circuit, named = backend(), circuit(), []
    for method in ("compact", "direct", "ancilla"):
        try:
            named.append(resources(circuit, method, backend).estimated_success)
        except BackendError:
            assert method == "ancilla"
    assert resources(circuit, "auto", backend).estimated_success >= 0.9 * max(named) > min(named)


def test_a_hopeless_method_is_never_built():
    compiler = Compiler(workload("colouring_10"))
    choice = choose(compiler, as_device(FakeFez()), "auto", 1024)
    assert "ancilla" not in compiler._encoded
    assert "Not compact: it has 4" in choice.reason and "even before routing" in choice.reason
    assert choice.reason.startswith("it is the likeliest to succeed on fake_fez: it has 5")
    assert "two-qubit gates and a chance of 1." in choice.reason
    assert "Not ancilla: it would also measure and correct 66 magic qudits" in choice.reason


def test_many_cliffords_are_not_encoded_gate_by_gate():
    circuit = random_circuit(np.random.default_rng(0), 3, 4, 2)
    for _ in range(200):
        circuit.sum(0, 1)
        circuit.f([0, 1])
        circuit.cz(1, 2)
    circuit.measure_all()
    compiler = Compiler(circuit)
    choose(compiler, as_device(FakeFez()), "auto", 1024)
    assert "direct" not in compiler._encoded


def test_without_error_figures_it_takes_the_fewest_gates():
    line = GenericBackendV2(14, coupling_map=CouplingMap.from_line(14), noise_info=False)
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cx")
    for device in (target_device(line.target), as_device(AerSimulator(noise_model=model))):
        compiler = Compiler(workload("colouring_6"))
        choice = choose(compiler, device, "auto", 1024)
        named = [choose(compiler, device, method, 1).fitted for method in ("compact", "direct")]
        gates = [two_qubit_gates(fitted.circuit) for fitted in named]
        assert two_qubit_gates(choice.fitted.circuit) == min(gates) < max(gates)
        assert "fewest two-qubit gates" in choice.reason


def test_without_noise_it_takes_ancilla_only_if_that_is_quick():
    assert run(sample("teleport"), seed=1).method == "ancilla"
    result = run(workload("colouring_6"), seed=1)
    assert result.method in ("compact", "direct")
    assert "fastest method" in result.reason
    assert "Not ancilla: it would take over" in result.reason


def test_a_gate_past_the_limit_of_the_other_methods_goes_to_direct():
    circuit = QuditCircuit(2, 7)
    circuit.unitary([0, 1], random_unitary(np.random.default_rng(0), 49))
    circuit.measure_all()
    result = run(circuit, shots=10)
    assert result.method == "direct"
    assert "limit of 31 rows" in result.reason


def test_a_long_circuit_of_rotations_is_not_turned_into_paulis():
    circuit = QuditCircuit(2)
    for step in range(200):
        circuit.rx([0, 1], 0.1 * step)
        circuit.cz(0, 1)
    circuit.measure_all()
    compiler = Compiler(circuit)
    assert choose(compiler, as_device(None), "auto", 1024).encoded.adaptive.method == "direct"
    assert "rotations" not in vars(compiler)


def test_a_job_that_would_be_noise_gets_a_warning_before_it_is_sent():
    def launch(*_):
        raise AssertionError("the warning comes first")

    device = replace(as_device(FakeFez()), launch=launch)
    fitted = choose(Compiler(workload("clock_20")), device.for_compiling(), "direct", 1).fitted
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match=r"mostly noise.*712 two-qubit gates.*0\.\d\d%.*Try"):
            start_job(device, [fitted], ["named"], 10, 1, None)


@pytest.mark.parametrize("method", ["auto", "compact", "ancilla"])
def test_circuits_that_differ_in_their_angles_share_one_search(method):
    def triangle(angle):
        circuit = QuditCircuit(3)
        circuit.f(range(3))
        for edge in ((0, 1), (1, 2), (0, 2)):
            circuit.diagonal(edge, angle * np.eye(3))
        circuit.rx(range(3), 0.8)
        circuit.measure_all()
        return circuit

    backend = GenericBackendV2(
        10, coupling_map=CouplingMap.from_line(10), control_flow=True, seed=1
    )
    chooser, searched = SharedSearch(as_device(backend), method, 100), []
    for angle in (0, 0.4, 1.3, 2 * np.pi / 3, 0.7):
        choice = chooser.choose(Compiler(triangle(angle)))
        searched.append(choice.known_fit is None)
        found = record_distribution(choice.fitted.encoded.circuit, history=0)
        assert_same(found, dense.distribution(triangle(angle)))
    assert searched[:3] + searched[4:] == [True, True, False, False]
