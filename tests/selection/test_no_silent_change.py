"""What runs on a chip is the user's circuit: no angle is rounded, and no point is skipped."""

import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit_qudit_pbc.transpile import generate_qudit_pbc_pass_manager

import dense
from qiskit_qudit_pbc import BackendError, QuditCircuit, run
from qiskit_qudit_pbc.backends.devices import as_device
from qiskit_qudit_pbc.backends.layout import preset_manager
from qiskit_qudit_pbc.circuit.sweeps import circuit_list
from qiskit_qudit_pbc.jobs.preparation import Preparer
from qubit_dense import record_distribution, register_distribution

BASIS = ["rz", "sx", "x", "cz"]


def line(qubits, basis=BASIS, **options):
    return GenericBackendV2(
        qubits, basis, coupling_map=CouplingMap.from_line(qubits), seed=1, **options
    )


def small_steps(p, angle):
    circuit = QuditCircuit(1, p)
    circuit.ry(0, 1.5)
    for _ in range(20):
        circuit.ry(0, angle)
        circuit.barrier()
    circuit.measure_all()
    return circuit


def assert_exact(qc, circuit):
    plain = QuantumCircuit(*qc.qregs, *qc.cregs).compose(qc)
    assert dense.distance(register_distribution(plain), dense.distribution(circuit)) < 1e-8


@pytest.mark.parametrize("angle", [1e-4, 1e-6])
@pytest.mark.parametrize("p", [3, 5])
def test_small_rotations_reach_the_chip(p, angle):
    circuit, chip = small_steps(p, angle), line(3)
    assert_exact(Preparer(as_device(chip), "direct", 1).prepare(circuit).circuit, circuit)
    for level in (2, 3):
        manager = generate_qudit_pbc_pass_manager(chip, "direct", level)
        assert_exact(manager.run(circuit.to_qiskit()), circuit)


def test_the_plugin_keeps_a_small_rotation_too():
    circuit = QuditCircuit(2)
    circuit.f([0, 1])
    circuit.diagonal([0, 1], 1e-4 * np.diag([0, 0, 1]))
    circuit.rx([0, 1], 1.0, (1, 2))
    circuit.measure_all()
    manager = generate_preset_pass_manager(2, line(4), init_method="qudit_pbc", seed_transpiler=0)
    qc = manager.run(circuit.to_qiskit())
    found = record_distribution(
        QuantumCircuit(*qc.qregs, *qc.cregs, metadata=qc.metadata).compose(qc)
    )
    assert dense.distance(found, dense.distribution(circuit)) < 1e-8


@pytest.mark.parametrize("gate", ["cz", "rzz"])
@pytest.mark.parametrize(
    "angles", [(1e-5, 0, 0), (0.3, 0.3 + 1e-5, 0), (np.pi / 4, np.pi / 4, np.pi / 4 - 1e-5)]
)
def test_a_block_near_a_simpler_one_is_rewritten_exactly(angles, gate):
    qc = QuantumCircuit(2)
    for axis, angle in zip("XYZ", angles, strict=True):
        getattr(qc, f"r{2 * axis.lower()}")(-2 * angle, 0, 1)
    qc = qc.decompose()
    chip = line(2, ["rz", "sx", "x", gate])
    output = preset_manager(as_device(chip), 2, 0, [0, 1]).run(qc)
    assert output.count_ops()[gate] <= 3
    assert Operator(output).equiv(Operator(qc), rtol=0, atol=1e-9)


def test_level_0_on_a_disconnected_target_names_the_remedy():
    edges = [[0, 1], [2, 3], [3, 4], [4, 5]]
    chip = GenericBackendV2(6, BASIS, coupling_map=edges + [edge[::-1] for edge in edges], seed=1)
    qc = entangled(0.4).to_qiskit()
    for manager in (
        generate_qudit_pbc_pass_manager(chip, "direct", 0),
        generate_preset_pass_manager(0, chip, init_method="qudit_pbc"),
    ):
        with pytest.raises(BackendError, match=r"not connected. Use level 1"):
            manager.run(qc)
    assert generate_qudit_pbc_pass_manager(chip, "direct", 1).run(qc).count_ops()["cz"]


def entangled(angle, folds=1):
    circuit = QuditCircuit(2)
    circuit.ry([0, 1], angle, (0, 2))
    for fold in range(folds):
        circuit.cz(0, 1, (-1) ** fold)
        if folds > 1:
            circuit.barrier()
    circuit.rx([0, 1], angle, (0, 2))
    circuit.barrier()
    circuit.measure_all()
    return circuit


def test_auto_warns_when_it_compiles_across_a_barrier():
    with pytest.warns(UserWarning, match=r'ignores barriers.*method="direct"') as caught:
        run([entangled(0.4, 3), entangled(0.4, 5)], line(4), shots=10)
    assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run(entangled(0.4, 3), line(4), shots=10, method="direct")
        run(entangled(0.4, 3), shots=10)
        run(entangled(0.4), line(4), shots=10, method="auto")  # its barrier is after the gates


@pytest.mark.parametrize("method", ["auto", "compact"])
def test_a_clifford_binding_has_the_gates_of_its_neighbours(method):
    sweep = circuit_list(entangled(Parameter("a")), [0, 0.3, 0.6])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        first, *others = Preparer(as_device(line(4)), method, 1).prepare_each(sweep)
    assert {other.circuit.count_ops()["cz"] for other in others} == {
        first.circuit.count_ops()["cz"]
    }
    assert record_distribution(first.circuit)[0, 0] == pytest.approx(1, abs=1e-9)


def test_a_sweep_of_only_clifford_bindings_is_run_too():
    circuit = QuditCircuit(1)
    circuit.ry(0, Parameter("t"))
    circuit.measure_all()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        each = Preparer(as_device(line(2)), "auto", 1).prepare_each(
            circuit_list(circuit, [0, np.pi])
        )
        found = [record_distribution(prepared.circuit) for prepared in each]
    assert (found[0][0,], found[1][1,]) == pytest.approx((1, 1), abs=1e-9)
