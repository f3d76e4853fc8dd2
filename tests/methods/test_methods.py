from dataclasses import replace

import numpy as np
import pytest

import dense
from circuits import (
    EXPECTED,
    assert_same,
    assert_sampled_from,
    decoded,
    peaked_circuit,
    random_circuit,
    sample,
    sampled_records,
)
from qiskit_qudit_pbc import (
    QuditCircuit,
    QuditPBCError,
    compile_pbc,
    ghz_state,
    resources,
)
from qiskit_qudit_pbc.algebra.field import solve
from qiskit_qudit_pbc.compiler.driver import Compiler
from qiskit_qudit_pbc.selection.strategies import STRATEGIES


def built(compiler, method, seed=0):
    """The method's circuit from the compiler's shortest list of rotations."""
    forms = STRATEGIES[method].forms(compiler)
    form = next(form for form in forms if form.rotations(compiler) is compiler.rotations)
    return replace(form, seed=seed).build(compiler)


def distribution(adaptive):
    return decoded(adaptive.records, dense.distribution(adaptive))


@pytest.mark.parametrize("method", ["ancilla", "ghz", "compact"])
@pytest.mark.parametrize(("p", "n", "t"), [(3, 2, 3), (5, 2, 2), (11, 1, 2)])
def test_every_gate_order_gives_the_distribution(p, n, t, method):
    circuit, exact = peaked_circuit(1, p, n, t, diagonals=True)
    compiler, strategy = Compiler(circuit), STRATEGIES[method]
    for form in strategy.forms(compiler) + strategy.retries(compiler)[: 3 if p > 5 else None]:
        assert_same(distribution(form.build(compiler)), exact)


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize(
    ("p", "n", "t"), [(3, 5, 14), (3, 7, 10), (5, 4, 9), (7, 3, 7), (13, 3, 5)]
)
def test_compact_on_deep_circuits(p, n, t, optimize):
    for seed in range(2):
        circuit = random_circuit(np.random.default_rng(seed), p, n, t, diagonals=True, ccz=True)
        adaptive = built(Compiler(circuit, optimize), "compact", seed)
        assert adaptive.num_qudits <= n
        assert_same(distribution(adaptive), dense.distribution(circuit))


def test_compact_turns_many_read_outs_to_z():
    circuit = random_circuit(np.random.default_rng(4), 3, 24, 40)
    circuit.measure_all()
    compiler = Compiler(circuit)
    adaptive = built(compiler, "compact")
    assert len(compiler.rotations.readouts) > 16
    # With the diagonals taken out of both, the stabilizer states must still agree.
    rotations, plain = compiler.rotations, QuditCircuit(adaptive.num_qudits)
    for operation in adaptive:
        if operation.name != "diagonal":
            plain.append(operation)
    mine = adaptive.records.after(Compiler(plain).rotations.records)
    empty = rotations.rebuilt(
        rotations.axes[:0], rotations.phases[:0], rotations.origins[:0], rotations.readouts
    ).records

    assert 0 < mine.num_coins == empty.num_coins < circuit.num_records
    assert (
        solve(mine.coins, np.column_stack([empty.coins, empty.offset - mine.offset]) % 3, 3)
        is not None
    )


@pytest.mark.parametrize("preparation", ["tree", "constant"])
@pytest.mark.parametrize(("p", "size"), [*[(3, k) for k in range(1, 10)], (5, 4), (5, 5), (7, 4)])
def test_ghz_states(p, size, preparation):
    ghz = np.zeros([p] * size)
    ghz[(np.arange(p),) * size] = 1 / np.sqrt(p)
    ends = dense.branches(ghz_state(size, p, preparation))
    assert sum(abs(np.vdot(ghz, state)) ** 2 for _, state in ends) == pytest.approx(1)


@pytest.mark.parametrize("size", [20, 41, 100])
def test_the_constant_depth_preparation_has_constant_depth(size):
    circuit = ghz_state(size)
    circuit.measure_all()
    assert resources(circuit, "direct").sum_depth == 5
    assert ("measure" in ghz_state(size, preparation="auto").count_ops()) == (size > 32)


def test_the_constant_depth_preparation_can_be_forced():
    circuit = sample("wide")
    adaptive = built(Compiler(circuit, ghz_preparation="constant"), "ghz")
    assert adaptive.operations != built(Compiler(circuit, ghz_preparation="tree"), "ghz").operations
    assert_sampled_from(sampled_records(adaptive), EXPECTED["wide"])
    with pytest.raises(QuditPBCError, match="auto, tree, constant"):
        resources(circuit, "ghz", ghz_preparation="fast")


@pytest.mark.parametrize(("p", "t"), [(3, 8), (3, 20), (5, 10), (7, 10)])
def test_the_papers_bounds(p, t):
    circuit = random_circuit(np.random.default_rng(t), p, 4, t)
    compiler = Compiler(circuit, optimize=False, ghz_preparation="constant")
    ancilla, ghz = built(compiler, "ancilla"), built(compiler, "ghz")
    measurements = compile_pbc(circuit, optimize=False).measurements
    unscaled = sum(pauli.sum_count for pauli in measurements)
    rescaled = sum(pauli.rescaled()[0].sum_count for pauli in measurements)
    assert ancilla.num_qudits <= t + 1
    assert ancilla.sum_cost()[0] <= rescaled < unscaled <= (p - 1) * t**2
    assert rescaled <= p * sum(pauli.weight for pauli in measurements) / 2 <= p * t**2 / 2
    assert ghz.num_qudits <= 2 * t
    assert ghz.sum_cost()[1] <= (p - 1 + 5) * t
