"""The simulator on the circuit's own qudits, and the choice between it and the rotations."""

import subprocess
import sys

import numpy as np
import pytest

import dense
from circuits import (
    add_cliffords,
    add_general_gate,
    assert_same,
    assert_sampled_from,
    general_circuit,
    peaked_circuit,
    random_unitary,
)
from qiskit_qudit_pbc import (
    LimitError,
    QuditCircuit,
    QuditPBCError,
    probabilities,
    probability,
    simulate,
    statevector,
    threads,
)
from qiskit_qudit_pbc.simulation import engines
from qiskit_qudit_pbc.simulation.tasks import SamplingTask
from qiskit_qudit_pbc.simulation.vector import outline, passes, planning, symmetry
from qiskit_qudit_pbc.simulation.vector.fusion import as_block
from qiskit_qudit_pbc.simulation.vector.layers import Register


@pytest.fixture(params=["small", "as if large"])
def any_size(request, monkeypatch):
    if request.param == "as if large":
        monkeypatch.setattr(outline, "SMALL_STATE", 3)
        monkeypatch.setattr(planning, "SMALL_STATE", 3)
        monkeypatch.setattr(passes, "_PLAIN_AMPLITUDES", 20)
        monkeypatch.setattr(passes, "_PRODUCT_SIZE", 300)
        monkeypatch.setattr(threads, "_SHARE_AMPLITUDES", 100)


@pytest.fixture
def few_rotations(monkeypatch):
    for module in ("limits", "decomposition.basic"):
        monkeypatch.setattr(f"qiskit_qudit_pbc.{module}.MAX_NON_CLIFFORD", 50)


def vector_plan(circuit):
    return engines.choose(SamplingTask(circuit, 100), "statevector").run().plans[0]


def assert_all_three(circuit, exact, engine=None):
    assert_same(probabilities(circuit, engine=engine), exact)
    assert_sampled_from(simulate(circuit, 5000, seed=1, engine=engine).counts, exact)
    top = max(exact, key=exact.get)
    for records in (range(len(top)), [len(top) - 1], [0, len(top) - 2]):
        weight = sum(q for key, q in exact.items() if all(key[r] == top[r] for r in records))
        assert probability(circuit, {r: top[r] for r in records}, engine=engine) == pytest.approx(
            weight
        )


def assert_state(circuit):
    ((_, expected),) = dense.branches(circuit)
    assert abs(np.vdot(expected.ravel(), state := statevector(circuit))) == pytest.approx(1)
    assert np.linalg.norm(state) == pytest.approx(1)


def qaoa(n, layers):
    circuit = QuditCircuit(n)
    circuit.f(range(n))
    for layer in range(1, layers + 1):
        for a, b in [(a, (a + step) % n) for a in range(n) for step in (1, 3)]:
            circuit.sum(a, b, -1)
            circuit.diagonal(b, [0.3 * layer, 0, 0.1 * a])
            circuit.sum(a, b)
        for qudit in range(n):
            circuit.f(qudit, -1)
            circuit.diagonal(qudit, [0.7 / layer, 0, 0])
            circuit.f(qudit)
    return circuit


@pytest.mark.parametrize(("p", "n"), [(3, 4), (5, 2)])
def test_general_gates(p, n, any_size):
    for seed in range(3):
        assert_all_three(
            *general_circuit(seed, p, n, 14, dynamic=seed > 0, pairs=True), engine="statevector"
        )
    assert_all_three(
        *peaked_circuit(0, p, n, 4, diagonals=True, dynamic=True, ccz=True), engine="statevector"
    )


@pytest.mark.parametrize(("p", "n"), [(3, 1), (3, 6), (5, 4), (7, 3), (13, 3)])
def test_states(p, n, any_size):
    for seed in range(2):
        rng, circuit = np.random.default_rng(seed), QuditCircuit(n, p)
        for _ in range(15):
            add_general_gate(circuit, rng, range(min(n, 4)), pairs=p < 13)
            add_cliffords(circuit, rng, 4)
        circuit.barrier()
        assert_state(circuit)


def test_large_gates_and_controls(any_size):
    rng, circuit = np.random.default_rng(0), QuditCircuit(7)
    circuit.unitary([5, 0, 3, 1, 6], random_unitary(rng, 243))
    circuit.f([2, 4])
    with circuit.control(4, 1), circuit.control(0, 2):
        circuit.unitary([6, 2], random_unitary(rng, 9))
        circuit.sum(3, 1)
        circuit.unitary([5, 1], np.eye(9)[rng.permutation(9)] * np.exp(1j * np.arange(9)))
    circuit.unitary([3, 2, 1, 0], np.eye(81)[rng.permutation(81)] * np.exp(1j * np.arange(81)))
    circuit.diagonal([6, 1, 4, 0, 2, 5, 3], rng.uniform(0, 6, 3**7))
    assert_state(circuit)


def test_a_qaoa_layer_is_one_diagonal_and_a_pass_for_each_pair_of_qutrits():
    blocks = [as_block(gate, [3] * 10) for gate in list(qaoa(10, 2))[10:]]
    kinds = [type(one).__name__ for one in Register([3] * 10, [*range(10)]).passes(blocks)]
    assert kinds == ["Scale", *["Multiply"] * 5] * 2
    assert_state(qaoa(10, 2))


@pytest.mark.parametrize(("p", "n"), [(3, 5), (5, 4), (7, 2)])
def test_a_symmetric_state_leaves_a_qudit_out(p, n, monkeypatch):
    monkeypatch.setattr(planning, "SMALL_STATE", 3)
    rng, circuit = np.random.default_rng(p), QuditCircuit(n, p)
    circuit.f(range(n))
    for _ in range(2):
        for a, b in [(a, (a + step) % n) for a in range(n) for step in (1, -1)]:
            circuit.sum(a, b, -1)
            circuit.diagonal(b, rng.uniform(0, 2, p))
            circuit.sum(a, b)
        for qudit in range(n):
            circuit.f(qudit, -1)
            circuit.diagonal(qudit, rng.uniform(0, 2, p))
            circuit.f(qudit)
    for breaks_it in (False, True):
        if breaks_it:
            circuit.cz(0, 1)
            circuit.rx(0, 1.0)
        assert_state(circuit)
        measured = circuit.copy()
        measured.x_if(measured.measure(1), 0)
        measured.measure(0)
        assert_same(probabilities(measured, engine="statevector"), dense.distribution(measured))
        steps = vector_plan(measured).steps
        assert any(isinstance(step, symmetry.RestoreAnchor) for step in steps)
        measured = circuit.copy()
        measured.measure(range(n)[::-1])
        assert_all_three(measured, dense.distribution(measured), engine="statevector")
        steps = vector_plan(measured).steps
        assert isinstance(steps[-1], symmetry.MeasureAnchor) != breaks_it


def test_an_error_in_a_thread_is_raised():
    def work(some):
        if some.stop == 100:
            raise MemoryError

    with pytest.raises(MemoryError):
        threads.in_parallel(work, 100, 1 << 30)


def test_density_matrices_take_general_gates():
    for seed in range(3):
        circuit, exact = general_circuit(seed, 3, 3, 9, dynamic=True, pairs=True)
        assert_all_three(circuit, exact, "density_matrix")


def test_two_records_of_one_reading_agree():
    circuit = QuditCircuit(1)
    circuit.rx(0, 1.0)
    circuit.measure([0, 0])
    assert probability(circuit, {0: 1, 1: 1}, engine="statevector") == pytest.approx(
        np.sin(0.5) ** 2
    )
    assert probability(circuit, {0: 1, 1: 0}, engine="statevector") == 0


def deep_pair(count):
    """`count` rotations that undo each other in mirror order, and then one that stays."""
    half = QuditCircuit(2)
    for angle in np.linspace(0.1, 3, count // 2).tolist():
        half.rx(0, angle, levels=(1, 2))
        half.sum(0, 1)
        half.f(0)
    circuit = half.compose(half.inverse())
    circuit.ry(1, np.pi / 3)
    circuit.measure_all()
    return circuit


def test_a_deep_group_beside_a_wide_one(few_rotations):
    wide = QuditCircuit(40)
    wide.f(0)
    for qudit in [*range(39), *range(38, -1, -1)]:
        wide.sum(qudit, qudit + 1, 1 if len(wide) < 40 else -1)
    wide.f(0, -1)
    wide.measure([0, 39])
    circuit = QuditCircuit(42).compose(deep_pair(400), [41, 3])
    circuit = circuit.compose(wide, [q for q in range(41) if q != 3])
    exact = {(0, 0, 0, 0): 0.75, (0, 1, 0, 0): 0.25}
    assert_sampled_from(simulate(circuit, 5000, seed=1).counts, exact)
    assert probability(circuit, {1: 1, 3: 0}) == pytest.approx(0.25)


def test_qudits_of_a_long_chain_leave_early():
    rng, circuit, chances = np.random.default_rng(0), QuditCircuit(60), np.array([1.0, 0, 0])
    for qudit in range(59):  # a Markov chain: each level controls the next
        steps = [random_unitary(rng, 3) for _ in range(3)]
        circuit.unitary(
            [qudit, qudit + 1], sum(np.kron(np.diag(np.eye(3)[k]), steps[k]) for k in range(3))
        )
        chances = chances @ np.abs([step[:, 0] for step in steps]) ** 2
    circuit.measure_all()
    assert vector_plan(circuit).widest == (3, 3)
    last = simulate(circuit, 5000, seed=1).samples[:, -1]
    exact = {(k,): chances[k] for k in range(3)}
    assert_sampled_from({(k,): int((last == k).sum()) for k in range(3)}, exact)


def test_a_wide_circuit_with_a_few_general_gates():
    narrow, exact = general_circuit(1, 3, 3, 6, dynamic=True)
    scramble, circuit = QuditCircuit(40), QuditCircuit(40)
    add_cliffords(scramble, np.random.default_rng(0), 600)
    circuit = scramble.compose(scramble.inverse()).compose(narrow, [7, 30, 2])
    assert_all_three(circuit, exact)


def test_a_narrow_circuit_is_never_rewritten():
    circuit, exact = general_circuit(0, 3, 4, 12, pairs=True)
    assert engines.choose(SamplingTask(circuit, 5000)).engine == "statevector"
    assert_sampled_from(simulate(circuit, 5000, seed=1).counts, exact)


def test_a_circuit_of_cliffords_needs_no_state():
    circuit = QuditCircuit(14)
    add_cliffords(circuit, np.random.default_rng(0), 500)
    circuit.measure_all()
    assert engines.choose(SamplingTask(circuit, 10)).engine in ("pauli_frames", "rotations")


def test_refusals(few_rotations):
    circuit = QuditCircuit(40)
    with pytest.raises(LimitError, match=r"3\^40 amplitudes needs"):
        statevector(circuit)
    circuit.f(range(40))
    for qudit in range(100):
        circuit.uv(qudit % 40)
        circuit.sum(qudit % 40, (qudit + 1) % 40)
    circuit.measure_all()
    with pytest.raises(LimitError, match=r"3\^40 amplitudes.*limits of a Pauli-based.*100 UV"):
        simulate(circuit)
    with pytest.raises(QuditPBCError, match="Operation 240 is a measure on qudit 0"):
        statevector(circuit)


def test_qiskit_and_numba_stay_unloaded():
    script = (
        "import sys, qiskit_qudit_pbc as q\n"
        "c = q.QuditCircuit(2); c.rx(0, 1); c.sum(0, 1); q.statevector(c)\n"
        "c.measure_all(); q.simulate(c); q.probabilities(c)\n"
        "assert not {'qiskit', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
