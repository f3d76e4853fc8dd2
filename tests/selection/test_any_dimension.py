"""Mixed dimensions and tolerances, through every call that chooses a circuit."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit_qudit_pbc.transpile import generate_qudit_pbc_pass_manager

import dense
from circuits import assert_same, general_circuit, sample
from qiskit_qudit_pbc import QuditCircuit, QuditPBCError, encode, resources, run
from qiskit_qudit_pbc.backends.devices import as_device
from qiskit_qudit_pbc.circuit.sweeps import circuit_list
from qiskit_qudit_pbc.cli import compiling
from qiskit_qudit_pbc.jobs.preparation import Preparer
from qubit_dense import register_distribution

SHAPES = {"line": CouplingMap.from_line(10), "hexagons": CouplingMap.from_heavy_hex(3)}
RAISING, SPIN_Z = np.sqrt(2) * np.eye(3, k=1), np.diag([1.0, 0, -1])
EXCHANGE = (np.kron(RAISING, RAISING.T) + np.kron(RAISING.T, RAISING)) / 2 + np.kron(SPIN_Z, SPIN_Z)


def chip(shape="line"):
    return GenericBackendV2(SHAPES[shape].size(), coupling_map=SHAPES[shape], seed=1)


def used_distribution(qc):
    """Of the registers, simulated on the qubits that are used."""
    used = list(dict.fromkeys(q for item in qc.data if item.name != "barrier" for q in item.qubits))
    small = QuantumCircuit(used, *qc.cregs)
    for item in qc.data:
        if item.name != "barrier":
            small.append(item)
    return register_distribution(small)


def mixed(dims):
    circuit = general_circuit(1, dims, len(dims), 8, pairs=True)[0]
    return circuit, dense.distribution(circuit)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dims", [(2, 3, 2), (4, 4), (2, 2, 2), (6, 2), (9, 2)])
def test_any_dimensions_are_routed_exactly(dims, shape):
    circuit, exact = mixed(dims)
    chosen = Preparer(as_device(chip(shape)), "auto", 100).prepare(circuit)
    assert chosen.method == "direct"
    assert 'Not compact: The method "compact" needs one odd prime' in chosen.reason
    assert_same(used_distribution(chosen.circuit), exact)


def test_every_call_takes_mixed_dimensions():
    circuit, exact = mixed((2, 3, 4))
    assert_same(register_distribution(encode(circuit, "auto")), exact)
    counted = resources(circuit, "auto")
    assert (counted.num_qubits, counted.measurements) == (5, encode(circuit, "auto").num_clbits)
    for manager in (
        generate_qudit_pbc_pass_manager(chip(), "auto"),
        generate_preset_pass_manager(1, chip(), init_method="qudit_pbc", seed_transpiler=0),
    ):
        assert_same(used_distribution(manager.run(circuit.to_qiskit())), exact)
    assert set(run(circuit, shots=20, seed=1).counts) <= set(exact)
    for method in ("ancilla", "ghz", "compact"):
        with pytest.raises(QuditPBCError, match=rf'"{method}" needs one odd prime.*"direct"'):
            resources(circuit, method)


def test_the_command_compares_what_applies(tmp_path, capsys):
    mixed((2, 3))[0].save(tmp_path / "mixed.qudit")
    sample("teleport").save(tmp_path / "prime.qudit")
    compiling.resources(str(tmp_path / "mixed.qudit"), as_json=True)
    assert {
        name: row["magic_count"] for name, row in json.loads(capsys.readouterr().out).items()
    } == {"direct": None}
    compiling.resources(str(tmp_path / "prime.qudit"), "auto")
    assert "magic count: 2 U_v and 0 other" in capsys.readouterr().out


def spin_chain(time):
    circuit = QuditCircuit(3)
    circuit.ry(range(3), 1.0)
    circuit.ry(range(3), 0.7, (1, 2))
    for bond in ((0, 1), (1, 2), (0, 1), (1, 2)):
        circuit.evolve(bond, EXCHANGE, time)
    circuit.measure_all()
    return circuit


@pytest.mark.slow
def test_a_tolerance_saves_gates_and_its_error_is_told():
    circuit = spin_chain(0.2)
    exact, rough = (resources(circuit, "auto", tolerance=value) for value in (0, 1e-3))
    assert rough.two_qubit_gates < exact.two_qubit_gates
    assert exact.approximation_error == 0 < rough.approximation_error <= 4e-3
    assert encode(circuit, "auto", tolerance=1e-3).count_ops()["cx"] == rough.two_qubit_gates
    manager = generate_qudit_pbc_pass_manager(None, "direct", 1, tolerance=1e-3)
    assert manager.run(circuit.to_qiskit()).count_ops()["cx"] <= rough.two_qubit_gates
    chosen = Preparer(as_device(chip()), "direct", 100, tolerance=1e-3).prepare(circuit)
    assert f"add up to {chosen.program.approximation_error:.2g}" in chosen.reason
    assert dense.distance(used_distribution(chosen.circuit), dense.distribution(circuit)) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [0, 1e-3])
def test_a_sweep_over_time_keeps_one_layout(tolerance):
    sweep = circuit_list(spin_chain(Parameter("t")), [0, 0.02, 0.3])
    preparer = Preparer(as_device(chip("hexagons")), "auto", 100, tolerance=tolerance)
    layouts = {
        tuple(each.circuit.layout.initial_index_layout(filter_ancillas=True))
        for each in preparer.prepare_each(sweep)
    }
    assert len(layouts) == 1


@pytest.mark.parametrize("tolerance", [-1e-3, np.inf, np.nan, "1e-3", None])
def test_a_tolerance_that_is_no_error_is_refused(tolerance):
    circuit = sample("teleport")
    for call in (
        lambda: encode(circuit, tolerance=tolerance),
        lambda: resources(circuit, tolerance=tolerance),
        lambda: generate_qudit_pbc_pass_manager(tolerance=tolerance),
    ):
        with pytest.raises(QuditPBCError, match="tolerance must be"):
            call()
