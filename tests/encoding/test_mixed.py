"""Any dimensions in Qiskit circuits, and Qiskit's own gates beside ours."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter, library
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector

import dense
from circuits import assert_identical, assert_same, general_circuit
from qiskit_checks import through_qpy
from qiskit_qudit_pbc import Pauli, QuditCircuit, QuditPBCError
from qiskit_qudit_pbc.circuit.operation import Operation, wrap
from qiskit_qudit_pbc.encoding import ControlGate, FGate, PrepareGate, SumGate, XGate

from_qiskit = QuditCircuit.from_qiskit


def assert_same_up_to_phase(a, b):
    assert abs(np.vdot(a, b)) == pytest.approx(len(a), abs=1e-9)


@pytest.mark.parametrize("dims", [(2, 2, 2), (4, 4, 4), (2, 3, 2), (3, 2, 4)])
def test_round_trips(dims):
    circuit, _ = general_circuit(0, dims, 3, 8, dynamic=True)
    circuit.x_if(0, 1, -1)
    circuit.z_if(1, 0)
    with circuit.if_test(0, 1):
        circuit.reset(0)
    circuit.reset([0, 1])
    circuit.prepare([1, 0], np.full(dims[0] * dims[1], (dims[0] * dims[1]) ** -0.5))
    qc = circuit.to_qiskit()
    for version in (qc, through_qpy(qc)):
        back = from_qiskit(version)
        assert back.dims == dims
        assert back.count_ops().keys() == circuit.count_ops().keys()
        assert_same(dense.distribution(back), dense.distribution(circuit))


@pytest.mark.parametrize("dims", [(2, 2), (4, 4), (2, 3), (6, 2), (3, 4)])
def test_definitions_are_the_gates_on_the_codewords(dims):
    circuit = QuditCircuit(2, dims)
    for power in (1, 2, -1):
        circuit.f(0, power)
        circuit.x(1, power)
        circuit.sum(0, 1, power)
        circuit.z(0, power)
    circuit.mul(0, -1)
    circuit.diagonal([1, 0], np.arange(dims[0] * dims[1]) ** 2)
    with circuit.control(1, 1):
        circuit.ry(0, 0.4)
    if dims[0] == dims[1]:
        circuit.cz(0, 1)
        circuit.swap(0, 1)
    codewords = [a + (b << (dims[0] - 1).bit_length()) for a, b in np.ndindex(dims)]
    qc, expected = circuit.to_qiskit(), dense.unitary(circuit)
    for version, matrix in ((qc, expected), (qc.inverse(), expected.conj().T)):
        found = Operator(version.decompose()).data[np.ix_(codewords, codewords)]
        np.testing.assert_allclose(found, matrix, atol=1e-8)


def test_a_prepare_gate_makes_its_state_and_its_inverse_undoes_it():
    state = np.array([1, 2j, 0, -1, 3, 1]) / 4
    gate = PrepareGate((3, 2), state)
    made = Statevector.from_int(0, 8).evolve(gate.definition)
    np.testing.assert_allclose(made.data[[0, 4, 1, 5, 2, 6]], state, atol=1e-9)
    assert made.evolve(gate.inverse().definition).data[0] == pytest.approx(1)


def test_idle_qudits_keep_their_dimensions():
    circuit = QuditCircuit(3, (3, 2, 4))
    circuit.measure([2, 0])
    assert from_qiskit(circuit.to_qiskit()) == circuit
    circuit.f(1)
    qc = circuit.to_qiskit()
    assert from_qiskit(qc) == circuit
    qc.metadata = {}
    assert from_qiskit(qc, p=(3, 2, 4)) == circuit
    with pytest.raises(QuditPBCError, match="take 3 qubits, and the circuit has 5"):
        from_qiskit(qc, p=(3, 2))


def test_fifty_controls_and_tests():
    circuit = QuditCircuit(51)
    tests = [(record, record % 3) for record in circuit.measure(range(50))]
    circuit.append(wrap(tests, [(qudit, 1) for qudit in range(50)], Operation("f", (50,))))
    assert_identical(from_qiskit(circuit.to_qiskit()), circuit)


def test_ordinary_gates_stand_beside_ours():
    qc = QuantumCircuit(4)
    qc.h(0)
    qc.append(FGate(3), [1, 2])
    qc.append(SumGate((2, 3)), [0, 1, 2])
    qc.append(ControlGate(XGate(2), 2, p=3), [1, 2, 3])
    qc.append(XGate(3).control(ctrl_state=0, annotated=False), [3, 1, 2])
    qc.cx(3, 0)
    qc.measure_all()
    expected = QuditCircuit(3, (2, 3, 2))
    expected.f([0, 1])
    expected.sum(0, 1)
    with expected.control(1, 2):
        expected.x(2)
    with expected.control(2, 0):
        expected.x(1)
    expected.sum(2, 0)
    expected.measure_all()
    assert from_qiskit(qc) == expected


def test_qubit_gates_have_qiskit_s_matrices():
    qc = random_circuit(4, 25, max_operands=4, seed=3)
    qc.cu(0.1, 0.2, 0.3, 0.4, 2, 0)
    qc.append(library.CUGate(0.1, 0.2, 0.3, 0.4).control(annotated=False), [3, 0, 1])
    qc.append(library.QFTGate(3), [3, 0, 1])
    qc.append(library.RZGate(0.7).control(3, ctrl_state=1, annotated=False), [1, 3, 0, 2])
    qc.append(library.GlobalPhaseGate(0.3), [])
    assert_same_up_to_phase(from_qiskit(qc).to_matrix(), Operator(qc).reverse_qargs().data)


def test_parameters_of_qubit_gates_stay_parameters():
    qc, angle = QuantumCircuit(2), Parameter("a")
    qc.ry(angle, 0)
    qc.crx(2 * angle, 0, 1)
    qc.cu(angle, 0.1, 0.2, angle, 1, 0)
    expected = Operator(qc.assign_parameters([0.4])).reverse_qargs().data
    assert_same_up_to_phase(from_qiskit(qc).assign_parameters([0.4]).to_matrix(), expected)


@pytest.mark.parametrize("clbits", [[0, 1, 2, 3, 4], [3, 4, 2, 0, 1]])
def test_feed_forward_between_unequal_qudits_in_any_order_of_records(clbits):
    circuit = QuditCircuit(3, (3, 2, 4))
    circuit.f(range(3))
    record = circuit.measure(0)
    circuit.z_if(record, 2)
    circuit.f(2, -1)
    with circuit.if_test(record, 2):
        circuit.reset(1)
    circuit.measure([1, 2])
    qc = QuantumCircuit(QuantumRegister(5), ClassicalRegister(5))
    qc.compose(circuit.to_qiskit(), clbits=clbits, inplace=True)
    step = 1 if clbits[0] == 0 else -1
    expected = {key[::step]: chance for key, chance in dense.distribution(circuit).items()}
    assert_same(dense.distribution(from_qiskit(qc)), expected)


def test_pauli_operations_and_sums_of_records_become_gates():
    circuit = QuditCircuit(2)
    circuit.rotate_pauli(Pauli(3, (1, 2), (1, 0)), [0, 1, 3])
    circuit.measure_pauli(Pauli(3, (0, 0), (1, 2), 1))
    circuit.measure(0)
    with circuit.if_test({0: 1, 1: 1}, 0):
        circuit.x(0)
    with circuit.if_test({0: 1, 1: 2}, 1, modulus=4):
        circuit.reset(1)
    circuit.measure_all()
    assert_same(dense.distribution(from_qiskit(circuit.to_qiskit())), dense.distribution(circuit))


def test_a_transpiled_circuit_is_not_taken_for_qubits():
    circuit = QuditCircuit(1)
    circuit.f(0)
    with pytest.raises(QuditPBCError, match="convert before transpiling"):
        from_qiskit(transpile(circuit.to_qiskit(), basis_gates=["u", "cx"]))
