"""What the method "auto" takes, and how it says why."""

import re
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeKolkataV2

import dense
from circuits import assert_same, random_circuit, random_unitary, sample, workload
from qiskit_qudit_pbc import BackendError, LimitError, QuditCircuit, resources, run
from qiskit_qudit_pbc.backends.devices import as_device, target_device
from qiskit_qudit_pbc.backends.isa import two_qubit_gates
from qiskit_qudit_pbc.compiler.driver import Compiler
from qiskit_qudit_pbc.jobs.submission import start_prepared
from qiskit_qudit_pbc.selection.choice import ALL_PAIRS, choose
from qiskit_qudit_pbc.selection.sharing import SharedSearch
from qubit_dense import record_distribution

fez = cache(FakeFez)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "circuit"),
    [
        (fez, lambda: sample("teleport")),
        (fez, lambda: workload("colouring_6")),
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


def test_the_reason_gives_the_figures_of_each_method():
    reason = choose(Compiler(workload("colouring_6")), as_device(fez()), "auto").reason
    assert re.fullmatch(
        r"it is the likeliest to succeed on fake_fez: it has 1\d\d two-qubit gates and a chance of "
        r"\d\d% of a shot with no error. Not ancilla: it would have at least \d+ two-qubit gates "
        r"and \d+ measurements. Not compact: it .* two-qubit gates.*",
        reason,
    )


def cubic_phases(count):
    rng, circuit = np.random.default_rng(0), QuditCircuit(4)
    circuit.f(range(4))
    for _ in range(count):
        for _ in range(3):
            circuit.sum(*map(int, rng.choice(4, 2, replace=False)))
        circuit.uv(int(rng.integers(4)))
    circuit.f(range(4))
    circuit.measure_all()
    return circuit


def test_many_magic_gates_that_merge_go_to_compact():
    counted = resources(cubic_phases(301), "auto")
    assert counted.method == "compact" and counted.two_qubit_gates < 200


def test_many_cliffords_are_not_encoded_gate_by_gate():
    circuit = random_circuit(np.random.default_rng(0), 3, 4, 2)
    for _ in range(5000):
        circuit.sum(0, 1)
        circuit.f([0, 1])
        circuit.cz(1, 2)
    circuit.measure_all()
    assert (
        "Not direct: compiling it was not worth"
        in choose(Compiler(circuit), ALL_PAIRS, "auto").reason
    )


def test_without_error_figures_it_takes_the_fewest_gates():
    line = GenericBackendV2(14, coupling_map=CouplingMap.from_line(14), noise_info=False)
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cx")
    for device in (target_device(line.target), as_device(AerSimulator(noise_model=model))):
        compiler = Compiler(workload("colouring_6"))
        choice = choose(compiler, device, "auto", 1024)
        named = [choose(compiler, device, method, 1) for method in ("compact", "direct")]
        gates = [two_qubit_gates(fitted.circuit) for fitted in named]
        assert two_qubit_gates(choice.circuit) == min(gates) < max(gates)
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
    chosen = choose(Compiler(circuit), ALL_PAIRS, "auto")
    assert chosen.method == "direct"
    assert "limit of 31 rows" in chosen.reason


def test_a_slow_decomposition_is_not_started_for_a_quick_run():
    circuit = QuditCircuit(1, 31)
    circuit.rx(0, 0.3)
    circuit.measure_all()
    result = run(circuit, shots=10)
    assert result.method == "direct"
    assert "Not compact: compiling it was not worth" in result.reason


def test_a_job_that_would_be_noise_gets_a_warning_before_it_is_sent():
    def launch(*_):
        raise AssertionError("the warning comes first")

    device = replace(as_device(fez()), launch=launch)
    hopeless = replace(choose(Compiler(workload("clock_6")), device, "direct"), success=0.005)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match=r"mostly noise.*147 two-qubit gates.*0\.50%.*Try"):
            start_prepared(device, [hopeless], [10], 1, None)


@pytest.mark.parametrize(
    "method", ["auto", "compact", pytest.param("ancilla", marks=pytest.mark.slow)]
)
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
        searched.append(choice.rebuild is not None)
        found = record_distribution(choice.unrouted_circuit(), history=0)
        assert_same(found, dense.distribution(triangle(angle)))
    assert searched[:3] + searched[4:] == [True, True, False, False]


def test_a_wider_form_wins_by_its_gates_only_where_it_fits():
    rng, circuit = np.random.default_rng(7), QuditCircuit(4)
    circuit.f(range(4))
    for _ in range(4):
        read, first, second, _ = rng.permutation(4).tolist()
        circuit.f(read)
        with circuit.if_test(circuit.measure(read), 1):
            circuit.x(first)
            circuit.z(second)
    circuit.f(range(4))
    circuit.measure_all()
    wide = choose(Compiler(circuit), ALL_PAIRS, "compact")
    for device in (replace(ALL_PAIRS, width=wide.program.num_qubits - 1), as_device(None)):
        narrow = choose(Compiler(circuit), device, "compact")
        assert narrow.program.num_qubits < wide.program.num_qubits
        assert narrow.gates > wide.gates


def test_a_chain_that_no_method_fits_is_pointed_to_matrix_product_states():
    circuit = QuditCircuit(30)
    circuit.ry(range(30), 0.3)
    circuit.measure_all()
    with pytest.raises(LimitError, match=r'No method can run.*"mps"'):
        run(circuit)
