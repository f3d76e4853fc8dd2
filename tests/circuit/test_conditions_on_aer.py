"""Circuits with many conditions or unequal qudits, from the model to the simulator and to Aer."""

import numpy as np
import pytest

import dense
from circuits import assert_same, assert_sampled_from
from qiskit_qudit_pbc import Observable, Pauli, QuditCircuit, probabilities, run
from qiskit_qudit_pbc.circuit.operation import Operation, wrap


def many_controls():
    circuit = QuditCircuit(5)
    circuit.ry(2, 1.0)
    circuit.append(wrap((), [(q, 0) for q in range(4)], Operation("ry", (4,), 1, (2.0, 0, 2))))
    circuit.measure([2, 4])
    return circuit


def sum_of_records():
    circuit = QuditCircuit(2)
    for angle in np.linspace(0.3, 1, 4):
        circuit.ry(0, angle, (0, 2))
        circuit.measure(0)
    with circuit.if_test({0: 1, 1: 2, 2: 1, 3: 1}, 2):
        circuit.rx(1, 2.0)
    circuit.measure(1)
    return circuit


def reset_under_a_test():
    circuit = QuditCircuit(2)
    circuit.f(0)
    circuit.sum(0, 1)
    with circuit.if_test(circuit.measure(1), 1):
        circuit.reset(0)
    circuit.measure(0)
    return circuit


def everything_on_unequal_qudits():
    circuit = QuditCircuit(3, (2, 3, 2))
    circuit.prepare([0, 1], [0.6, 0, 0, 0, 0, 0.8])
    hop = {0: np.eye(2, k=1), 1: np.eye(3, k=1), 2: np.eye(2, k=-1)}
    terms = [(1, hop), (1, {qudit: own.T for qudit, own in hop.items()})]
    circuit.trotter(Observable(terms), 0.7, split=True)
    circuit.rotate_pauli(Pauli(3, (1,), (1,)), [0, 0.5, 1.5], [1])
    circuit.measure_pauli(Pauli(3, (0,), (2,), 1), [1])
    with circuit.if_test({0: 1, circuit.measure(0): 1}, 1, modulus=4):
        circuit.reset(2)
    circuit.measure(2)
    return circuit


@pytest.mark.parametrize(
    "build", [many_controls, sum_of_records, reset_under_a_test, everything_on_unequal_qudits]
)
def test_the_simulator_and_aer_give_the_distribution(build):
    circuit = build()
    exact = dense.distribution(circuit)
    assert_same(probabilities(circuit), exact)
    assert_sampled_from(run(circuit, "aer", 600, seed=1).counts, exact)
