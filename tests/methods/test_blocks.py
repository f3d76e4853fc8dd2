"""Runs of gates that are one diagonal cost as much as one."""

import numpy as np
import pytest

import dense
from circuits import assert_same, random_unitary, workload
from qiskit_qudit_pbc import QuditCircuit, encode, resources
from qubit_dense import record_distribution


def between_mixers(p, n, add):
    circuit = QuditCircuit(n, p)
    circuit.ry(range(n), 1.0)
    circuit.barrier()  # or the first block would only be a state to prepare
    circuit.f(range(n))
    add(circuit)
    circuit.rx(range(n), 0.8)
    circuit.f(range(n))
    circuit.measure_all()
    return circuit


def extra_gates(p, n, add):
    """The CX gates that `add` costs, once the circuit has been checked."""
    circuit = between_mixers(p, n, add)
    assert_same(record_distribution(encode(circuit, "direct")), dense.distribution(circuit))
    fence = between_mixers(p, n, lambda c: c.barrier())
    return resources(circuit, "direct").two_qubit_gates - resources(fence, "direct").two_qubit_gates


def edge(circuit, a, b, angle=0.9):
    circuit.sum(a, b, -1)
    circuit.diagonal(b, angle * (np.arange(circuit.p) == 0))
    circuit.sum(a, b)


@pytest.mark.parametrize(("p", "gates"), [(3, 5), (5, 12), (7, 12)])
def test_a_block_costs_the_same_however_it_is_written(p, gates):
    def turned(circuit):
        circuit.f(1)
        circuit.cz(0, 1, -1)
        circuit.f(1, -1)
        circuit.diagonal(1, 0.9 * (np.arange(p) == 0))
        circuit.f(1)
        circuit.cz(1, 0)
        circuit.f(1, -1)

    def twice(circuit):
        edge(circuit, 0, 1, 0.4)
        circuit.uv(0)
        edge(circuit, 1, 0, 0.5)

    forms = [lambda c: edge(c, 0, 1), lambda c: c.diagonal([0, 1], 0.9 * np.eye(p)), turned, twice]
    assert max(extra_gates(p, 2, add) for add in forms) <= gates


def test_blocks_merge_past_others_that_commute():
    def ring_twice(circuit):
        for a in [0, 1, 2] * 2:
            edge(circuit, a, (a + 1) % 3)

    assert extra_gates(3, 3, ring_twice) == 15


def test_a_cost_function_given_whole_is_taken_apart():
    a, b, c, d = np.indices((3,) * 4)
    cost = 2.5 * (a == b) + 2.0 * (b == c) + 0.3 * (c == d)
    assert extra_gates(3, 4, lambda circuit: circuit.diagonal([2, 0, 1, 3], cost)) == 15


def test_a_ladder_around_three_qutrits():
    def ladder(circuit):
        circuit.sum(0, 2)
        circuit.sum(1, 2)
        circuit.z(2)
        circuit.s(2)
        circuit.sum(1, 2, -1)
        circuit.sum(0, 2, -1)

    assert extra_gates(3, 3, ladder) <= 15


@pytest.mark.parametrize("seed", range(12))
def test_random_sums_and_diagonals(seed):
    rng, p = np.random.default_rng(seed), 3 if seed < 9 else 5

    def add(circuit, depth=3):
        for _ in range(2):
            a, b, c = rng.permutation(3).tolist()
            circuit.sum(a, b, power := int(rng.integers(1, p)))
            if depth and rng.random() < 0.6:
                add(circuit, depth - 1)
            own = [[b], [b], [b, c], [a, b], [c]][rng.integers(5)]
            circuit.diagonal(own, rng.normal(size=p ** len(own)))
            if rng.random() < 0.2:
                circuit.x(rng.integers(3))
            circuit.sum(a, b, -power)

    circuit = between_mixers(p, 3, add)
    for method in ("direct", "compact"):
        assert_same(record_distribution(encode(circuit, method)), dense.distribution(circuit))


@pytest.mark.parametrize(
    ("name", "by_hand"),
    [
        ("colouring_6", 63),
        ("colouring_10", 295),
        ("clock_6", 117),
        ("clock_20", 560),
        ("colouring_6_p5", 372),
    ],
)
def test_workloads_take_no_more_than_by_hand(name, by_hand):
    assert resources(workload(name), "direct").two_qubit_gates <= by_hand


def test_compact_keeps_a_sparse_frame():
    circuit = workload("clock_6")
    assert resources(circuit, "compact").two_qubit_gates <= 117
    assert_same(record_distribution(encode(circuit, "compact")), dense.distribution(circuit))


@pytest.mark.parametrize(("p", "most"), [(3, 7), (5, 30)])
def test_a_first_run_on_two_qudits_is_one_state(p, most):
    rng, circuit = np.random.default_rng(p), QuditCircuit(3, p)
    circuit.x(2)
    circuit.unitary([2, 0], random_unitary(rng, p * p))
    circuit.f(1)
    circuit.rx(0, 0.4)
    assert resources(measured(circuit), "direct").two_qubit_gates <= most + p // 2
    circuit.sum(1, 0)
    circuit.f(range(3))
    circuit.cz(0, 2)
    circuit.f(2)
    circuit.measure_all()
    assert_same(record_distribution(encode(circuit, "direct")), dense.distribution(circuit))


def measured(circuit):
    circuit = circuit.copy()
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize("level", range(3))
def test_a_control_costs_the_same_on_every_level(level):
    def controlled(circuit):
        with circuit.control(0, level):
            circuit.z(1)

    assert extra_gates(3, 2, controlled) == 3
