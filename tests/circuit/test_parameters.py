"""Angles and times that are parameters."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit.circuit import Parameter, ParameterVector

import qiskit_qudit_pbc as qp
from circuits import every_angle
from qiskit_qudit_pbc import Operation, QuditCircuit, QuditPBCError

X, Y = Parameter("x"), Parameter("y")


@pytest.mark.parametrize("p", [3, 5])
def test_binding_gives_the_circuit_of_the_numbers(p):
    circuit, numbers = every_angle(p, X, Y), every_angle(p, 0.25, -1.5)
    assert circuit.parameters == [X, Y]
    for values in ({X: 0.25, Y: -1.5}, {"y": -1.5, "x": 0.25}, np.array([0.25, -1.5])):
        assert circuit.assign_parameters(values) == numbers
    half = circuit.assign_parameters({X: 0.25})
    assert half.parameters == [Y] and half.assign_parameters([-1.5]) == numbers
    z = Parameter("z")
    assert circuit.assign_parameters({X: z / 4, Y: -1.5 * z}).assign_parameters([1]) == numbers
    swapped = circuit.assign_parameters({X: Y, Y: X})
    assert swapped.assign_parameters([-1.5, 0.25]) == numbers
    assert circuit.parameters == [X, Y] and not numbers.parameters


def test_parameters_follow_whole_circuits():
    def gates(x, y):
        circuit = QuditCircuit(2)
        circuit.ry(0, x)
        circuit.diagonal(1, [0, x * y, y])
        circuit.evolve(1, np.ones((3, 3)), y)
        return circuit.compose(circuit.inverse(), [1, 0])

    assert gates(X, Y).assign_parameters([0.5, 2]) == gates(0.5, 2)


def test_a_vector_is_in_the_order_of_its_indices():
    circuit, vector = QuditCircuit(1), ParameterVector("t", 12)
    for angle in reversed(vector):
        circuit.rx(0, angle)
    assert circuit.parameters == list(vector)
    bound = circuit.assign_parameters({vector: range(12)})
    assert [operation.params[0] for operation in bound] == list(range(11, -1, -1))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"z": 1}, "no parameter 'z'. Its parameters are x, y"),
        ({Parameter("x"): 1}, "another object with the same name"),
        ({X: 1, "x": 2}, "two values"),
        ([1], "Expected 2 values"),
        (3, "Expected 2 values"),
        ([np.nan, 1], "value of x must be a finite real"),
        ([1, 1j], "value of y must be a finite real"),
        ([1, "2"], "value of y must be a finite real"),
        ([0, 1], "not a finite real number at x = 0.0, y = 1.0"),
        ([1e308, 1], "overflows"),
    ],
)
def test_bad_values(values, message):
    circuit = QuditCircuit(1)
    circuit.rx(0, Y / X)
    circuit.evolve(0, np.ones((3, 3)), X)
    with pytest.raises(QuditPBCError, match=message):
        circuit.assign_parameters(values)


def test_a_second_parameter_of_one_name_changes_nothing():
    circuit = QuditCircuit(1)
    circuit.rx(0, X)
    with pytest.raises(QuditPBCError, match="Two different parameters are named x"):
        circuit.diagonal(0, [0, Y, Parameter("x")])
    assert len(circuit) == 1 and circuit.parameters == [X]


@pytest.mark.parametrize(
    "call",
    [
        *(qp.run, qp.submit, qp.simulate, qp.probabilities, qp.statevector, qp.encode, qp.trace),
        *(qp.compile_pbc, qp.resources, qp.simulate_stream, QuditCircuit.to_qiskit),
        QuditCircuit.to_text,
        lambda circuit: qp.probability(circuit, {0: 0}),
        lambda circuit: qp.estimate_probability(circuit, {0: 0}),
        lambda circuit: circuit.draw(method="direct"),
    ],
)
def test_whatever_needs_numbers_says_to_bind(call):
    with pytest.raises(QuditPBCError, match=r"unbound parameters x, y\. Bind them"):
        call(every_angle(3, X, Y))


def test_an_evolution_shares_its_matrix():
    circuit = QuditCircuit(1)
    circuit.evolve(0, np.ones((3, 3)))
    circuit.append(Operation("evolve", (0,), 1, (circuit[0].params[0], 2)))
    assert circuit[1].params[0] is circuit[0].params[0]


def test_final_measurements_can_be_left_out():
    circuit, expected = QuditCircuit(3), QuditCircuit(3)
    circuit.measure(0)
    for own in (circuit, expected):
        own.x_if(own.measure(1), 2)
        own.detector({own.measure(1): 1})
    circuit.measure(2)
    assert circuit.without_final_measurements() == expected


def test_qiskit_stays_unloaded_without_parameters():
    program = (
        "import sys, qiskit_qudit_pbc as q; c = q.QuditCircuit(1); c.rx(0, 1); c.measure_all();"
        "c.parameters; c.assign_parameters({}); q.simulate(c);"
        "q.expectation(c, q.Observable.spin('z', 0), 'exact'); sys.exit('qiskit' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
