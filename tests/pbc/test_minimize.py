"""Shorter runs of commuting cubic rotations: the counts, and that no distribution changes."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import dense
from circuits import add_cliffords, assert_same
from dense_rotations import distribution_of
from qiskit_qudit_pbc import Operation, QuditCircuit, compile_pbc
from qiskit_qudit_pbc.algebra.cubes import fewer_cubes
from qiskit_qudit_pbc.algebra.field import to_field
from qiskit_qudit_pbc.circuit.qudit_circuit import from_checked
from qiskit_qudit_pbc.pbc.optimize import merge_rotations, minimize_magic
from qiskit_qudit_pbc.pbc.rotations import to_rotations, with_fewest_ccz_rotations
from qiskit_qudit_pbc.simulation.noise.model import NoisyRotations


def add_run(circuit, rng, count, qudits):
    """Any U_v, among gates that keep their axes commuting."""
    p = circuit.p
    for _ in range(count):
        for _ in range(3):
            circuit.sum(*rng.choice(qudits, 2, replace=False), power=rng.integers(1, p))
        qudit = rng.choice(qudits)
        circuit.x(qudit, rng.integers(p))
        circuit.uv(qudit, rng.integers(p), rng.integers(1, p), rng.integers(p))


def between_fourier_gates(n, p, add_gates):
    circuit = QuditCircuit(n, p)
    circuit.f(range(n))
    add_gates(circuit)
    circuit.f(range(n), -1)
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize("p", [3, 5, 7, 251])
@pytest.mark.parametrize(("variables", "observed"), [(2, 2), (3, 1), (4, 4), (7, 3), (9, 9)])
def test_fewer_cubes_have_the_same_tensor_where_it_is_observed(p, variables, observed):
    cubes = to_field(np.random.default_rng(p).integers(p, size=(70, variables + 1)), p)
    cubes = cubes[cubes[:, :-1].any(axis=1) & (cubes[:, -1] != 0)]
    fewer = fewer_cubes(cubes, observed, p, np.ones(len(cubes), dtype=bool))
    old, new = (
        np.einsum("j,ja,jb,jc->abc", c[:, -1], c[:, :observed], c[:, :-1], c[:, :-1]) % p
        for c in (cubes.astype(int), fewer.astype(int))
    )
    assert np.array_equal(old, new)
    assert np.count_nonzero(fewer[:, -1]) <= sum(range(variables - observed + 1, variables + 1)) + 2


@pytest.mark.parametrize(("p", "n"), [(3, 3), (3, 4), (5, 3), (7, 2)])
def test_shorter_runs_keep_the_distribution(p, n):
    shortened = peaked = 0
    for seed in range(12):
        rng, circuit = np.random.default_rng([seed, p, n]), QuditCircuit(n, p)
        circuit.f(range(n - seed % 2))  # the last qudit may still be in |0⟩ in the first run
        for _ in range(1 + seed % 3):
            add_run(circuit, rng, 14, rng.permutation(n)[: rng.integers(2, n + 1)])
            if n > 2 and seed % 3 == 1:
                circuit.ccz(*rng.permutation(n)[:3], power=rng.integers(1, p))
            add_cliffords(circuit, rng, 3)
            qudit = int(rng.integers(n))
            circuit.diagonal(qudit, rng.uniform(-1, 1, p))
            circuit.f(qudit)
            if seed % 4 == 3:
                circuit.x_if(circuit.measure(qudit), (qudit + 1) % n)
        circuit.f(range(seed % n))  # phases of the other qudits alone are not seen
        circuit.measure_all()
        plain, exact = to_rotations(circuit), dense.distribution(circuit)
        merged = merge_rotations(plain)
        fewest = minimize_magic(plain, merged)
        assert_same(distribution_of(fewest), exact)
        assert fewest is merged or fewest.num_rotations < merged.num_rotations
        shortened += fewest is not merged
        peaked += fewest is not merged and dense.distance(exact, dict.fromkeys(exact, 1)) > 0.1
    assert min(shortened, peaked) >= 4


@pytest.mark.parametrize("p", [3, 5, 7])
@pytest.mark.parametrize(
    ("triples", "most"),
    [
        ([(0, 1, 2)], 4),
        ([(0, 1, target) for target in range(2, 7)], 4),
        ([(0, 1, target) for target in range(2, 60)], 4),
        (list(product((0, 1), (2, 3), (4, 5))), 4),
        ([(q, q + 1, q + 2) for q in range(0, 60, 2)], 4 * 30),
    ],
)
def test_ccz_gates_take_four_magic_qudits_for_each_product(p, triples, most):
    circuit = between_fourier_gates(
        int(np.max(triples)) + 1, p, lambda c: [c.ccz(*triple) for triple in triples]
    )
    assert 4 <= compile_pbc(circuit).num_magic <= most
    assert compile_pbc(circuit, optimize=False).num_magic == len(triples) * (7 if p == 3 else 4)


@pytest.mark.parametrize(("p", "most"), [(3, 9), (5, 8), (7, 8)])
def test_a_hundred_uv_on_four_qudits_take_a_few(p, most):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        circuit = between_fourier_gates(4, p, lambda c, rng=rng: add_run(c, rng, 100, range(4)))
        assert compile_pbc(circuit).num_magic <= most


def test_a_wide_run_shrinks_to_about_half_its_variables_squared():
    rng = np.random.default_rng(0)
    circuit = between_fourier_gates(12, 5, lambda c: add_run(c, rng, 300, range(12)))
    assert compile_pbc(circuit).num_magic <= 12 * 13 // 2


def test_a_gate_whose_qudits_are_ready_at_different_times_is_one_run():
    circuit = QuditCircuit(3)
    circuit.f(range(3))
    for _ in range(3):
        circuit.diagonal(2, [0, 0.3, 0.5])
        circuit.f(2)
    levels = np.indices((3, 3, 3))
    circuit.diagonal((0, 1, 2), 2 * np.pi / 3 * (levels.prod(axis=0) % 3))
    circuit.f(range(3))
    circuit.measure_all()
    assert compile_pbc(circuit).num_magic == 3 + 4


@pytest.mark.parametrize("power", [1, 2])
def test_a_qutrit_ccz_is_exactly_four_rotations(power):
    circuit = between_fourier_gates(
        3, 3, lambda c: (c.x(0), c.ccz(0, 1, 2, power), c.s(1), c.cz(0, 2))
    )
    four = with_fewest_ccz_rotations(to_rotations(circuit))
    assert four.num_rotations == 4
    assert_same(distribution_of(four), dense.distribution(circuit))


@pytest.mark.parametrize(("p", "n"), [(3, 4), (5, 3)])
def test_no_rotation_is_moved_across_noise(p, n):
    """Each circuit has one certain error, inside a run. The optimiser does not know its power."""
    shortened = 0
    for seed in range(5):
        rng, circuit = np.random.default_rng([seed, p]), QuditCircuit(n, p)
        circuit.f(range(n))
        add_run(circuit, rng, 16, range(3))
        circuit.pauli_channel(0, {(1, 0): 1.0})
        add_run(circuit, rng, 8, range(n))
        circuit.f(range(n))
        circuit.measure_all()
        model = NoisyRotations.of(circuit)
        plain = model.with_origins(to_rotations(model.basic))
        merged = merge_rotations(plain, model.shifts)
        fewest = minimize_magic(plain, merged, model.shifts)
        shortened += fewest is not merged
        shifts = model.propagator.sample(1, rng)[:, 0]
        phases = [
            np.roll(row, -k) for row, k in zip(fewest.phases, shifts[fewest.origins], strict=True)
        ]
        offset = fewest.records.offset + shifts[model.propagator.program.record_rows]
        faulty = replace(fewest, phases=phases, records=replace(fewest.records, offset=offset))
        gates = (Operation("x", (0,)) if op.name == "pauli_channel" else op for op in circuit)
        exact = dense.distribution(from_checked(gates, n, p))
        assert_same(distribution_of(faulty), exact)
        assert dense.distance(exact, dense.distribution(circuit.without_noise())) > 0.1
    assert shortened >= 3
