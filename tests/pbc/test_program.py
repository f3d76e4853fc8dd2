import numpy as np
import pytest

import dense
from circuits import (
    EXPECTED,
    add_cliffords,
    assert_same,
    decoded,
    peaked_circuit,
    random_circuit,
    sample,
)
from qiskit_qudit_pbc import QuditCircuit, QuditPBCError, compile_pbc, probabilities
from qiskit_qudit_pbc.algebra.field import row_reduce
from qiskit_qudit_pbc.pbc.program import program_rows


def outcome_distribution(program):
    """Measure the program's Paulis by projection, using only its public description."""
    p, state = program.p, np.ones(())
    for phases in program.magic_phases:
        state = np.multiply.outer(state, np.exp(1j * phases) / np.sqrt(p))
    branches = {(): state}
    for index, pauli in enumerate(program.measurements):
        following = {}
        for history, state in branches.items():
            for outcome, part in enumerate(dense.projections(state, pauli)):
                if program.corrections[index] is not None:
                    gate = np.diag(np.exp(1j * program.correction(index, outcome)))
                    part = dense.apply_matrix(part, gate, program.corrections[index])
                if np.linalg.norm(part) > 1e-9:
                    following[(*history, outcome)] = part
        branches = following
    return {history: np.vdot(state, state).real for history, state in branches.items()}


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize(("p", "n", "t"), [(3, 2, 4), (3, 3, 5), (5, 2, 3), (7, 1, 3)])
def test_measuring_the_list_gives_the_circuits_distribution(p, n, t, optimize):
    for seed in range(4):
        circuit, exact = peaked_circuit(seed, p, n, t, diagonals=seed % 2, dynamic=seed > 1)
        program = compile_pbc(circuit, optimize)
        assert_same(decoded(program_rows(program)[1], outcome_distribution(program)), exact)


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize(("p", "n", "t"), [(3, 6, 12), (5, 30, 40), (251, 4, 9)])
def test_at_most_t_commuting_independent_paulis(p, n, t, optimize):
    circuit = random_circuit(np.random.default_rng(5), p, n, t, dynamic=True)
    program = compile_pbc(circuit, optimize)
    assert 0 < len(program.measurements) <= program.num_magic <= t
    assert optimize or program.num_magic == t
    x, z = (np.array([getattr(m, part) for m in program.measurements]) for part in "xz")
    assert not ((x @ z.T - z @ x.T) % p).any()
    assert len(row_reduce(np.hstack([x, z]), p)[1]) == len(x)


def test_hidden_shift_needs_no_magic():
    assert compile_pbc(sample("hidden_shift"), optimize=False).num_magic == 4
    program = compile_pbc(sample("hidden_shift"))
    assert (program.num_magic, program.measurements) == (0, [])
    assert tuple(program.decode([])) in EXPECTED["hidden_shift"]


@pytest.mark.parametrize("p", [3, 5, 7])
def test_p_copies_of_one_uv_are_clifford(p):
    circuit = QuditCircuit(2, p)
    circuit.f(0)
    for _ in range(p):
        circuit.uv(0)
        circuit.sum(0, 1)
    circuit.f(0, power=-1)
    circuit.measure_all()
    assert (compile_pbc(circuit).num_magic, compile_pbc(circuit, False).num_magic) == (0, p)
    assert_same(probabilities(circuit), dense.distribution(circuit))


def test_a_uv_outside_the_past_of_the_read_outs_costs_nothing():
    circuit = QuditCircuit(3)
    circuit.uv(0)  # on |0⟩
    for qudit in range(3):
        circuit.f(qudit)
        circuit.uv(qudit)
        circuit.f(qudit)
    circuit.uv(0)  # just before its measurement
    circuit.measure(0)
    circuit.sum(0, 1)
    circuit.uv(1)
    assert (compile_pbc(circuit).num_magic, compile_pbc(circuit, False).num_magic) == (1, 6)


def test_a_deep_circuit_and_its_inverse_cancel():
    rng, circuit = np.random.default_rng(3), QuditCircuit(8, 5)
    for _ in range(150):
        add_cliffords(circuit, rng, 10)
        circuit.uv(rng.integers(8))
    mirror = circuit.compose(circuit.inverse())
    mirror.measure_all()
    assert compile_pbc(mirror).num_magic == 0
    assert probabilities(mirror) == {(0,) * 8: 1}


@pytest.mark.parametrize("p", [3, 5])
def test_merging_keeps_the_distribution(p):
    """Few Cliffords between many U_v, so that axes are often parallel modulo stabilizers."""
    rng, merged = np.random.default_rng(p), 0
    for _ in range(50):
        circuit = QuditCircuit(3, p)
        circuit.f(0)
        circuit.f(1)
        for _ in range(10):
            qudit = rng.integers(3)
            add_cliffords(circuit, rng, int(rng.integers(3)))
            circuit.f(qudit, rng.integers(2))
            circuit.uv(qudit, rng.integers(p), rng.choice([1, p - 1]))
        for qudit in range(3):
            circuit.f(qudit)
        circuit.measure_all()
        assert_same(probabilities(circuit), dense.distribution(circuit))
        merged += 1 < compile_pbc(circuit).num_magic < 8
    assert merged > 25


@pytest.mark.parametrize("t", [6, 30])
def test_lowering_weights(t):
    circuit = QuditCircuit(t)
    for qudit in range(t):
        circuit.f(qudit)
        circuit.uv(qudit)
        circuit.f(qudit)
    for qudit in range(t - 1):
        circuit.sum(qudit, qudit + 1)
    circuit.measure_all()
    assert sum(m.weight for m in compile_pbc(circuit, False).measurements) == t * (t + 1) // 2
    assert sum(m.weight for m in compile_pbc(circuit).measurements) == t


def test_a_program_prints_as_a_table():
    program = compile_pbc(sample("interference"))
    assert str(program).splitlines()[1:] == [
        "    phase  T0   then",
        "σ0  1      X^2",
        "record 0 = σ0",
    ]
    assert "<td>X^2</td>" in program._repr_html_()
    assert program.decode([[0], [1], [2]]).tolist() == [[0], [1], [2]]
    with pytest.raises(QuditPBCError, match="1 integer outcomes"):
        program.decode([0, 1])


def test_no_measurement_is_refused():
    with pytest.raises(QuditPBCError, match=r"no measurement.*measure_all"):
        compile_pbc(QuditCircuit(1))
    with pytest.raises(QuditPBCError, match="Expected a QuditCircuit, not str"):
        compile_pbc("wide.qudit")
