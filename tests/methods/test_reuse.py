"""Adaptive circuits that use one magic qudit again."""

import numpy as np
import pytest

import dense
from circuits import EXPECTED, assert_same, peaked_circuit, random_circuit, sample, workload
from qiskit_qudit_pbc import compile_pbc, encode, resources
from qiskit_qudit_pbc.selection.encoded import adaptive_circuit
from qubit_dense import record_distribution


def deep_circuit(p, n):
    """Far from flat, with t ≥ 20 even after optimising."""
    for seed in range(50):
        circuit, exact = peaked_circuit(seed, p, n, 45, diagonals=True)
        if compile_pbc(circuit).num_magic >= 20:
            return circuit, exact
    raise AssertionError("no deep circuit found")


@pytest.mark.parametrize(
    ("method", "p", "n"),
    [("ancilla", 3, 2), ("ancilla", 3, 3), ("ancilla", 5, 2), ("ghz", 3, 2)],
)
def test_deep_circuits_are_right_and_need_their_blocks(method, p, n):
    circuit, exact = deep_circuit(p, n)
    qc = encode(circuit, method)
    assert qc.num_qubits <= p.bit_length() * (n + 2 if method == "ancilla" else 2 * n + 2)
    for history in range(2 if method == "ancilla" else 1):
        assert_same(record_distribution(qc, history=history), exact)
    assert dense.distance(record_distribution(qc, blocks=False, history=0), exact) > 0.05


@pytest.mark.parametrize("name", ["multiply", "reed_muller_3", "reed_muller_5", "wide"])
def test_samples(name):
    assert_same(record_distribution(encode(sample(name)), history=1), EXPECTED[name])


def test_a_change_of_frame_keeps_the_distribution():
    circuit = workload("colouring_6")
    adaptive = adaptive_circuit(circuit, "ancilla")
    assert any(operation.name == "cz" for operation in adaptive.operations)
    assert_same(record_distribution(encode(circuit), history=0), dense.distribution(circuit))


def test_gates_grow_linearly():
    def gates_for_each(t):
        circuit = random_circuit(np.random.default_rng(0), 3, 3, t)
        return resources(circuit).two_qubit_gates / compile_pbc(circuit).num_magic

    assert gates_for_each(400) < 1.2 * gates_for_each(80)


@pytest.mark.parametrize(
    ("name", "qubits", "gates"),
    [
        ("wide", 8, 54),
        ("reed_muller_3", 10, 147),
        ("colouring_6", 14, 289),
        ("colouring_10", 22, 1953),
        ("clock_20", 44, 3604),
    ],
)
def test_costs_are_below_those_of_one_spare_qudit_with_no_search(name, qubits, gates):
    counted = resources(sample(name) if name in EXPECTED else workload(name))
    assert counted.num_qubits <= qubits
    assert counted.two_qubit_gates < 0.8 * gates
