"""General gates by every method, against the dense simulator."""

from collections import Counter

import numpy as np
import pytest
from scipy.linalg import expm

import dense
from circuits import assert_same, assert_sampled_from, general_circuit, random_unitary
from qiskit_qudit_pbc import (
    LimitError,
    QuditCircuit,
    QuditPBCError,
    Stepwise,
    encode,
    resources,
    trace,
)
from qubit_dense import record_distribution, register_distribution


def cx(circuit):
    return resources(circuit, "direct").two_qubit_gates


def fenced(p, n, add):
    """One gate between barriers, so that it is synthesized whole."""
    circuit = QuditCircuit(n, p)
    circuit.barrier()
    add(circuit)
    circuit.barrier()
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize(("p", "n", "seeds"), [(3, 2, 6), (3, 3, 6), (5, 2, 3), (7, 2, 2)])
def test_direct_reads_the_records_of_random_circuits(p, n, seeds, optimize):
    for seed in range(seeds):
        circuit, exact = general_circuit(seed, p, n, 8, dynamic=seed % 2, pairs=p == 3)
        assert_same(register_distribution(encode(circuit, "direct", optimize)), exact)


@pytest.mark.parametrize(("p", "n", "seeds"), [(3, 3, 4), (5, 2, 2), (7, 2, 2)])
def test_compact(p, n, seeds):
    for seed in range(seeds):
        circuit, exact = general_circuit(seed, p, n, 5, dynamic=seed % 2, pairs=p == 3)
        assert_same(record_distribution(encode(circuit, "compact")), exact)


@pytest.mark.parametrize(
    ("method", "p", "n"),
    [
        ("ancilla", 3, 2),
        ("ancilla", 5, 2),
        ("ancilla", 7, 1),
        ("ghz", 3, 2),
        ("ghz", 5, 1),
        ("ghz", 7, 1),
    ],
)
def test_adaptive_methods(method, p, n):
    circuit, exact = general_circuit(0, p, n, 4, dynamic=(method, p) == ("ancilla", 3))
    assert_same(record_distribution(encode(circuit, method), history=0), exact)


@pytest.mark.slow
@pytest.mark.parametrize(("p", "n"), [(3, 2), (5, 1)])
def test_trace(p, n):
    circuit, exact = general_circuit(2, p, n, 3)
    traces = [trace(circuit, seed) for seed in range(150)]
    assert any(step.correction for step in traces[0].steps + traces[1].steps)
    assert_sampled_from(Counter(found.records for found in traces), exact)


def test_trace_undoes_a_gate_on_every_history():
    circuit = QuditCircuit(2)
    circuit.rx(0, 0.7)
    circuit.sum(0, 1)
    circuit.unitary(1, random_unitary(np.random.default_rng(0), 3))
    circuit.sum(1, 0)
    # The gates on a third qutrit keep the run and its inverse from being merged.
    wide = QuditCircuit(3).compose(circuit)
    wide.cz(0, 2)
    wide.cz(2, 1)
    wide.compose(circuit.inverse(), inplace=True)
    wide.measure_all()
    assert {trace(wide, seed).records for seed in range(8)} == {(0, 0, 0)}
    with pytest.raises(QuditPBCError, match=r"not a U_v.*Give correct="):
        Stepwise(wide)


def test_a_one_qutrit_unitary_takes_two_cx():
    matrix = random_unitary(np.random.default_rng(0), 3)
    assert cx(fenced(3, 1, lambda c: c.unitary(0, matrix))) == 2


@pytest.mark.parametrize("time", [1e-6, 1.0])
def test_any_two_qutrit_unitary_takes_at_most_54_cx(time):
    matrix = random_unitary(np.random.default_rng(0), 9)
    circuit = fenced(3, 2, lambda c: c.evolve([0, 1], matrix + matrix.conj().T, time))
    assert 30 < cx(circuit) <= 54


def test_a_partial_swap_takes_two_diagonals():
    coupling = np.zeros((9, 9))
    coupling[1, 3] = coupling[3, 1] = 1
    assert cx(fenced(3, 2, lambda c: c.unitary([0, 1], expm(0.7j * coupling)))) <= 22


@pytest.mark.slow
def test_a_two_qudit_matrix_with_no_structure_for_p_7():
    circuit = QuditCircuit(2, 7)
    circuit.f([0, 1])
    circuit.barrier()
    circuit.unitary([1, 0], random_unitary(np.random.default_rng(0), 49))
    circuit.measure_all()
    assert_same(register_distribution(encode(circuit, "direct")), dense.distribution(circuit))
    with pytest.raises(LimitError, match=r'31 rows.*"direct" takes 49'):
        encode(circuit, "compact")


def test_a_barrier_keeps_gates_that_cancel():
    circuit = QuditCircuit(2)
    for power in (1, -1):
        circuit.f(0, power)
        circuit.barrier()
    circuit.f(1)
    circuit.barrier(1)
    circuit.measure(0)
    qc = encode(circuit, "direct")
    assert (qc.count_ops()["barrier"], qc.count_ops()["cx"]) == (3, 1 + 2 + 2)
    assert_same(register_distribution(qc), {(0,): 1})
    assert resources(circuit, "compact").two_qubit_gates == 0


def test_tests_stay_flat_and_hold_only_z_rotations():
    circuit = general_circuit(1, 5, 2, 9, dynamic=True)[0]
    blocks = [item.operation for item in encode(circuit, "direct").data if item.is_control_flow()]
    assert blocks
    assert all(set(block.blocks[0].count_ops()) == {"rz"} for block in blocks)
