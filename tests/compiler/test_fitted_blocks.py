"""Blocks that are fitted on the qubits, the symmetric code between them, and prepared states."""

import re
import runpy

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

import dense
from circuits import ROOT, assert_same, assert_sampled_from, general_circuit, random_unitary
from qiskit_qudit_pbc import LimitError, QuditCircuit, encode, resources, run
from qiskit_qudit_pbc.circuit.operation import GateMatrix
from qiskit_qudit_pbc.synthesis.layouts import refitted_block
from qiskit_qudit_pbc.synthesis.pairs import pair_circuit
from qubit_dense import record_distribution, register_distribution

UP = np.diag([2**0.5] * 2, 1)
SPIN = (UP + UP.T) / 2, (UP - UP.T) / 2j, np.diag([1.0, 0, -1])
XX, YY, ZZ = (np.kron(axis, axis) for axis in SPIN)
DOT = XX + YY + ZZ
REORDERED = np.kron(*[np.eye(3)[[1, 0, 2]]] * 2)  # the levels as m = 0, 1, −1
TWIST = np.kron(SPIN[0], SPIN[1]) - np.kron(SPIN[1], SPIN[0])
BONDS = {
    "heisenberg": DOT,
    "backwards": -DOT,
    "reordered": REORDERED @ DOT @ REORDERED,
    "xxz": XX + YY + ZZ / 2,
    "xy": XX + YY,
    "xz": XX + ZZ,
    "aklt": DOT + DOT @ DOT / 3,
    "lopsided": 0.9 * XX + 0.6 * YY + 1.1 * ZZ + 0.2 * TWIST + 0.4 * np.kron(SPIN[2], np.eye(3)),
}


def chain(bond, time, sites=6, steps=4):
    circuit = QuditCircuit(sites)
    circuit.x(range(1, sites, 2), 2)
    for site in [*range(0, sites - 1, 2), *range(1, sites - 1, 2)] * steps:
        circuit.evolve([site, site + 1], BONDS[bond], time)
    circuit.measure_all()
    return circuit


def gates(circuit, **options):
    return resources(circuit, "direct", **options).two_qubit_gates


@pytest.mark.parametrize("coupling", ["all", "line", "square"])
@pytest.mark.parametrize("bond", BONDS)
def test_a_blocks_true_error_is_the_stated_one_and_within_its_tolerance(bond, coupling):
    wanted = expm(-0.15j * BONDS[bond])
    found = refitted_block(GateMatrix(wanted), coupling, 1e-3)
    code = np.array([[1, 0, 0], [0, 0.5**0.5, 0], [0, 0.5**0.5, 0], [0, 0, 1]])
    code = code @ found.frame.conj().T
    words = np.einsum("ai,bj->baij", code, code).reshape(16, 9)
    error = 1 - abs(np.vdot(words @ wanted, found.template.apply(words)) / 9) ** 2
    assert error == pytest.approx(found.error, abs=1e-12) and error <= 1e-3
    steps = {abs(own[0] - own[1]) for name, own, _ in found.template.gates if name == "cx"}
    assert steps <= {"all": {1, 2, 3}, "line": {1}, "square": {1, 3}}[coupling]


@pytest.mark.parametrize(
    ("bond", "tolerance", "longest", "most"),
    [
        ("heisenberg", 0, 1.0, 400),
        ("aklt", 0, 0.3, 400),
        ("heisenberg", 1e-3, 0.3, 260),
        ("xxz", 1e-3, 0.3, 260),
        ("xy", 1e-3, 0.3, 180),
        ("aklt", 1e-3, 0.2, 320),
    ],
)
def test_a_chain_takes_the_same_few_gates_at_every_time_step(bond, tolerance, longest, most):
    counts = {gates(chain(bond, t), tolerance=tolerance) for t in (0.02, 0.07, longest)}
    assert len(counts) == 1 and max(counts) <= most


def test_the_errors_of_the_blocks_add_up_and_are_small_in_the_result():
    circuit = chain("xy", 0.3, sites=3, steps=3)
    block = refitted_block(GateMatrix(expm(-0.3j * BONDS["xy"])), "all", 1e-3)
    found = resources(circuit, "direct", tolerance=1e-3)
    assert found.approximation_error == pytest.approx(5 * block.error, rel=0.01)
    assert resources(circuit, "direct").approximation_error == 0
    read = register_distribution(encode(circuit, "direct", tolerance=1e-3))
    assert 1e-5 < dense.distance(read, dense.distribution(circuit)) < 0.05


def test_a_tolerance_never_drops_a_short_step():
    circuit = chain("heisenberg", 0.01, sites=3, steps=40)
    read = register_distribution(encode(circuit, "direct", tolerance=0.1))
    assert dense.distance(read, dense.distribution(circuit)) < 0.01


def interrupted_chain(bond):
    """Blocks with every kind of operation between them."""
    circuit, rng = QuditCircuit(3), np.random.default_rng(1)
    for between in [
        lambda: circuit.unitary(1, random_unitary(rng, 3)),
        lambda: circuit.diagonal(1, [1e-6, 0, 1e-6]),
        lambda: circuit.evolve(1, SPIN[0], 0.8),
        circuit.barrier,
        lambda: circuit.swap(0, 1),
        lambda: circuit.sum(2, 0),
        lambda: circuit.x_if(circuit.measure(1), 2),
        lambda: circuit.reset(0),
        lambda: circuit.f(0),
    ]:
        circuit.evolve([1, 0], BONDS[bond], 0.3)
        circuit.evolve([1, 2], BONDS[bond], 0.3)
        between()
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize("bond", ["aklt", "reordered", "xxz"])
def test_the_code_between_blocks_is_exact_whatever_comes_next(bond):
    circuit = interrupted_chain(bond)
    assert_same(register_distribution(encode(circuit, "direct")), dense.distribution(circuit))


def test_spin_rotations_between_blocks_cost_nothing():
    def with_field(strength):
        circuit = QuditCircuit(3)
        circuit.barrier()
        for site in (0, 1, 0, 1):
            circuit.evolve([site, site + 1], DOT, 0.3)
            circuit.evolve(1, SPIN[0] + SPIN[2], strength)
        circuit.measure_all()
        return gates(circuit)

    assert with_field(0.7) == with_field(0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Qiskit backend")
@pytest.mark.parametrize(
    "couplers", [CouplingMap.from_line(12), CouplingMap.from_heavy_hex(3)], ids=["line", "hexagon"]
)
@pytest.mark.parametrize("case", ["blocks", (2, 3, 4), (6, 2, 2)], ids=str)
def test_routed_circuits_give_their_records(case, couplers):
    chip = GenericBackendV2(
        couplers.size(), coupling_map=couplers, control_flow=True, noise_info=False, seed=0
    )
    circuit = interrupted_chain("aklt") if case == "blocks" else general_circuit(0, case, 3, 6)[0]
    result = run(circuit, chip, 400, "direct", seed=1)
    assert result.discarded == 0
    assert_sampled_from(result.counts, dense.distribution(circuit))


def prepared(dims, amplitudes):
    circuit = QuditCircuit(len(dims), dims)
    circuit.prepare(range(len(dims))[::-1], np.transpose(amplitudes) / np.linalg.norm(amplitudes))
    circuit.barrier()
    counted = circuit.copy()
    counted.measure_all()
    circuit.f(range(len(dims)))
    circuit.measure_all()
    return circuit, counted


@pytest.mark.parametrize(
    ("dims", "most"),
    [((3, 3, 3), 27), ((3,) * 4, 112), ((5, 5), 30), ((2, 3, 4), 26), ((6, 6, 3), 140)],
)
def test_a_random_state(dims, most):
    amplitudes = np.random.default_rng(0).normal(size=(*dims, 2)) @ [1, 1j]
    circuit, counted = prepared(dims, amplitudes)
    assert_same(register_distribution(encode(circuit, "direct")), dense.distribution(circuit))
    assert gates(counted) <= most


def test_states_with_little_entanglement_are_cheap():
    levels = np.indices((3,) * 5)
    for amplitudes, most in [(np.ptp(levels, axis=0) == 0, 9), (levels.sum(axis=0) == 1, 35)]:
        circuit, counted = prepared((3,) * 5, 1.0 * amplitudes)
        assert_same(register_distribution(encode(circuit, "direct")), dense.distribution(circuit))
        assert gates(counted) <= most


@pytest.mark.parametrize(("method", "optimize"), [("direct", False), ("compact", True)])
def test_a_state_by_the_other_methods(method, optimize):
    circuit, _ = prepared((3, 3, 3), np.random.default_rng(1).normal(size=(3, 3, 3)))
    assert_same(record_distribution(encode(circuit, method, optimize)), dense.distribution(circuit))


def test_a_state_past_the_limit_is_refused():
    with pytest.raises(LimitError, match=r"PREPARE on qudits.*6,561 amplitudes.*4,096"):
        encode(prepared((3,) * 8, np.ones((3,) * 8))[0], "direct")


@pytest.mark.parametrize(("dims", "most"), [((2, 3), 6), ((3, 3), 21), ((5, 5), 600)])
def test_a_gate_on_a_qudit_in_level_0_is_an_isometry(dims, most):
    circuit, rng = QuditCircuit(2, dims), np.random.default_rng(0)
    circuit.unitary(0, random_unitary(rng, dims[0]))
    circuit.barrier(0)
    before = dims[0] - 1  # at most, for that state
    circuit.ry(1, 0.4)
    circuit.unitary([1, 0], random_unitary(rng, np.prod(dims)))
    circuit.measure_all()
    assert_same(register_distribution(encode(circuit, "direct")), dense.distribution(circuit))
    assert gates(circuit) <= most + before


@pytest.mark.parametrize("dims", [(2, 2), (4,), (2, 3), (3, 3), (6,)])
@pytest.mark.parametrize("time", [1e-8, 1e-5])
def test_a_tiny_rotation_is_kept(dims, time):
    rng, circuit = np.random.default_rng(2), QuditCircuit(len(dims), dims)
    matrix = random_unitary(rng, np.prod(dims))
    circuit.f(range(len(dims)))
    circuit.barrier()
    circuit.evolve(range(len(dims)), DOT if dims == (3, 3) else matrix + matrix.conj().T, time)
    circuit.barrier()
    circuit.ry(0, 1.0)
    circuit.measure_all()
    read = register_distribution(encode(circuit, "direct"))
    assert dense.distance(read, dense.distribution(circuit)) < 1e-9


def test_a_diagonal_of_very_large_phases_is_kept():
    table = np.random.default_rng(0).uniform(0, 1e7, (3, 3))
    words = np.eye(16, dtype=complex)[:, [a | b << 2 for a in range(3) for b in range(3)]]
    made = pair_circuit(table, "all").template.apply(words).sum(axis=0)
    assert abs(np.vdot(made, np.exp(1j * table.ravel()))) == pytest.approx(9)


@pytest.mark.slow
def test_the_quench_example(capsys, tmp_path, monkeypatch):
    pytest.importorskip("qiskit_ibm_runtime")  # which the lowest versions of Qiskit cannot have
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples/spin_quench.py"), run_name="__main__")
    raw, mitigated = map(float, re.findall(r"mean error ([\d.]+)", capsys.readouterr().out))
    assert mitigated < raw < 0.2
    assert (tmp_path / "spin_quench.png").stat().st_size
