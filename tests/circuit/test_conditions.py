"""Many controls, tests of sums, resets under tests, and gates that are resolved when bound."""

import numpy as np
import pytest
from qiskit.circuit import Parameter

import dense
from qiskit_qudit_pbc import LimitError, Operation, QuditCircuit, QuditPBCError
from qiskit_qudit_pbc.circuit.gates import gate_matrix
from qiskit_qudit_pbc.circuit.operation import MatrixFunction, records_read, unwrap, wrap
from qiskit_qudit_pbc.circuit.operation import tested_value as value_of
from qiskit_qudit_pbc.circuit.sweeps import circuit_list


def test_controls_and_tests_do_not_count_toward_a_matrix():
    circuit = QuditCircuit(52)
    tests = [(record, 0) for record in circuit.measure(range(50))]
    controls = [(qudit, 2) for qudit in range(50)]
    circuit.append(wrap(tests, controls, gate := Operation("sum", (50, 51))))
    assert unwrap(circuit[-1]) == (tuple(tests), tuple(controls), gate)
    assert circuit.compose(circuit) == circuit.repeat(2)
    with pytest.raises(LimitError, match="2,500 rows"):
        gate_matrix(wrap((), controls, gate), 3)
    with pytest.raises(LimitError, match="101 controls and tests, past the limit of 100"):
        circuit.append(wrap([(0, 0), *tests], controls, gate))


def test_a_sum_of_records_follows_its_circuit():
    circuit = QuditCircuit(3)
    circuit.x([0, 1], 2)
    circuit.measure([0, 1])
    with circuit.if_test({0: 1, -1: 1}, 1):
        circuit.x(2)
    with circuit.if_test({0: 1, 1: 1}, 1, modulus=5):
        circuit.x(2)
    circuit.measure(2)
    assert dense.distribution(circuit) == {(2, 2, 1): pytest.approx(1)}
    tested = circuit.repeat(2)[-2]
    assert records_read(tested) == (3, 4)
    assert value_of(tested.record, np.full((5, 2), 127, dtype=np.int8)).tolist() == [4, 4]
    assert circuit.without_final_measurements().num_records == 2


def test_a_sum_of_one_record_is_that_record():
    circuit = QuditCircuit(1)
    with circuit.if_test({circuit.measure(0): 4}, 2):
        circuit.reset(0)
    assert circuit[-1] == wrap([(0, 2)], (), Operation("reset", (0,)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(({}, 0), "no records"), (({1: 1}, 0), "does not exist"), (({0: 1}, 0, 1), "modulus of IF")],
)
def test_a_bad_sum_is_refused(arguments, message):
    circuit = QuditCircuit(1)
    circuit.measure(0)
    with pytest.raises(QuditPBCError, match=message):
        circuit.if_test(*arguments)


def test_a_control_holds_no_reset():
    circuit = QuditCircuit(2)
    with circuit.control(0, 1), pytest.raises(QuditPBCError, match="inside a control block"):
        circuit.reset(1)


def about_an_axis(angle):
    return dense.matrix("rz", 3, 1, (angle, 0, 1)) @ dense.matrix("rx", 3, 1, (1 / angle, 0, 1))


@pytest.mark.parametrize("controls", [(), [(0, 1)]])
def test_a_parametric_gate_becomes_a_unitary_when_bound(controls):
    circuit, expected = QuditCircuit(2, (2, 3)), QuditCircuit(2, (2, 3))
    function = MatrixFunction("Axis", about_an_axis)
    circuit.append(wrap((), controls, Operation("parametric", (1,), 1, (function, Parameter("t")))))
    expected.append(wrap((), controls, Operation("unitary", (1,), 1, (about_an_axis(0.7),))))
    assert circuit.assign_parameters([0.7]) == expected
    assert circuit_list(circuit, [0.1, 0.7]).circuits[1] == expected
    assert circuit.inverse().assign_parameters([0.7]) == expected.inverse()
    with pytest.raises(QuditPBCError, match=r"Axis at \(0\) has no matrix"):
        circuit.assign_parameters([0])
