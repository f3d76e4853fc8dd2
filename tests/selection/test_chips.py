"""Circuits made for a chip: right, on its couplers, and with few gates."""

from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit_ibm_runtime.fake_provider import FakeFez
from qiskit_qudit_pbc.transpile import generate_qudit_pbc_pass_manager

import dense
from circuits import METHODS, assert_same, general_circuit, peaked_circuit, workload
from qiskit_qudit_pbc import QuditCircuit, resources
from qiskit_qudit_pbc.backends.devices import as_device, target_device
from qiskit_qudit_pbc.backends.targets import chip_of
from qiskit_qudit_pbc.compiler.driver import Compiler
from qiskit_qudit_pbc.compiler.lowering import lower
from qiskit_qudit_pbc.compiler.on_chip import in_routing_order, plans_on_chip
from qiskit_qudit_pbc.selection.choice import choose
from qiskit_qudit_pbc.selection.encoded import adaptive_circuit
from qubit_dense import record_distribution, register_distribution

fez = cache(FakeFez)
SHAPES = {
    "line": CouplingMap.from_line(24),
    "hexagons": CouplingMap.from_heavy_hex(5),
    "grid": CouplingMap.from_grid(5, 5),
}


@cache
def chip(shape):
    backend = GenericBackendV2(SHAPES[shape].size(), coupling_map=SHAPES[shape], seed=1)
    return chip_of(target_device(backend.target))


def qaoa(edges, p=3, layers=2):
    n, rng = max(map(max, edges)) + 1, np.random.default_rng(0)
    circuit = QuditCircuit(n, p)
    circuit.f(range(n))
    for _ in range(layers):
        for edge in edges:
            circuit.diagonal(edge, rng.normal(size=(p, p)))
        circuit.rx(range(n), 1.1)
        circuit.ry(range(n), 0.7, (1, 2))
    circuit.measure_all()
    return circuit


def on_chip(circuit, method, shape, rzz=False):
    adaptive = adaptive_circuit(circuit, method)
    found = [
        (plan.layout, plan.lower(adaptive, rzz).circuit)
        for plan in plans_on_chip(adaptive, chip(shape))
    ]
    assert found
    for layout, qc in found:
        for item in qc.data:
            if item.name in ("cx", "rzz"):
                assert (
                    tuple(layout[qc.find_bit(q).index] for q in item.qubits) in chip(shape).couplers
                )
    return [qc for _, qc in found]


@pytest.mark.parametrize("rzz", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_complete_graph_is_routed_exactly(shape, rzz):
    circuit = qaoa([(a, b) for a in range(5) for b in range(a)])
    for qc in on_chip(circuit, "direct", shape, rzz):
        assert_same(register_distribution(qc), dense.distribution(circuit))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", SHAPES)
def test_measurements_and_conditions_follow_their_qutrits(shape, method):
    circuit, exact = peaked_circuit(
        list(SHAPES).index(shape) % 2, 3, 4 if method == "direct" else 2, 4, dynamic=True
    )
    for qc in on_chip(circuit, method, shape):
        assert_same(record_distribution(qc, history=None if method == "direct" else 0), exact)


def test_barriers_and_general_gates_are_routed():
    circuit = general_circuit(0, 3, 2, 12, pairs=True)[0]
    wide = qaoa([(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)], layers=1)
    wide.barrier()
    wide.compose(circuit, [3, 1], inplace=True)
    assert_same(register_distribution(on_chip(wide, "direct", "line")[0]), dense.distribution(wide))


def test_the_routing_order_keeps_the_distribution():
    circuit = qaoa([(0, 2), (1, 3), (0, 3), (1, 2), (0, 1)], p=5, layers=1)
    ordered = in_routing_order(adaptive_circuit(circuit, "direct"))
    assert_same(register_distribution(lower(ordered).circuit), dense.distribution(circuit))


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("colouring_6", 115),
        ("colouring_10", 515),
        ("clock_6", 147),
        ("clock_20", 712),
        pytest.param("colouring_6_p5", 1200, marks=pytest.mark.slow),
    ],
)
def test_workloads_on_heavy_hexagons(name, most):
    assert resources(workload(name), "direct", fez()).two_qubit_gates <= most


def test_a_ring_closes_around_a_hexagon():
    ring = qaoa([(a, (a + 1) % 6) for a in range(6)])
    assert resources(ring, "direct", fez()).two_qubit_gates == 6 + 2 * (6 * 7 + 6 * 2)


def test_a_chain_takes_squares_on_a_grid():
    grid = GenericBackendV2(18, coupling_map=CouplingMap.from_grid(3, 6), noise_info=False)
    assert resources(workload("clock_6"), "direct", grid).two_qubit_gates == 42 + 15 * 6


@pytest.mark.parametrize("gate", ["rzz", "rxx"])
def test_a_gate_at_any_angle_is_used(gate):
    backend = GenericBackendV2(6, basis_gates=["rz", "sx", "x", gate], seed=1)
    circuit = qaoa([(0, 1), (1, 2), (0, 2)], layers=1)
    qc = choose(Compiler(circuit), as_device(backend), "direct", 1).circuit
    assert qc.count_ops()[gate] <= 3 + 3 * 4 + 3 * 2
    plain = QuantumCircuit(*qc.qregs, *qc.cregs).compose(qc)
    assert_same(register_distribution(plain), dense.distribution(circuit))


def test_the_pass_manager_and_the_plugin_fit_the_chip_too():
    qc = workload("colouring_6").to_qiskit()
    for manager in (
        generate_qudit_pbc_pass_manager(fez(), "auto"),
        generate_preset_pass_manager(backend=fez(), init_method="qudit_pbc", seed_transpiler=0),
    ):
        assert manager.run(qc).count_ops()["cz"] <= 143


def chain(sites):
    return qaoa([(a, a + 1) for a in range(sites - 1)])


def test_a_chain_is_no_deeper_for_being_long():
    short, long = (resources(chain(sites), "direct", fez()) for sites in (6, 20))
    assert long.depth <= 1.2 * short.depth


@pytest.mark.slow
def test_a_chain_over_most_of_the_chip_needs_no_swap():
    circuit, most = chain(55), 55 + 2 * (54 * 7 + 55 * 2)
    assert resources(circuit, "direct", fez()).two_qubit_gates <= most
    with pytest.warns(UserWarning, match="mostly noise"):
        qc = generate_qudit_pbc_pass_manager(fez(), "direct").run(circuit.to_qiskit())
    assert qc.count_ops()["cz"] <= most
