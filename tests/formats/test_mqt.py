"""MQT's objects and the files that it writes, against the matrices of its own gates."""

import numpy as np
import pytest
from mqt.qudits.quantum_circuit import QuantumCircuit

import dense
from circuits import random_unitary
from qiskit_qudit_pbc import FormatError, QuditCircuit, QuditPBCError, loads
from qiskit_qudit_pbc.circuit.qudit_circuit import from_checked

from_mqt = QuditCircuit.from_mqt
GATES = {
    "x": lambda c: c.x(0),
    "z": lambda c: c.z(0),
    "h": lambda c: c.h(0),
    "s": lambda c: c.s(0),
    "pm": lambda c: c.pm(0, [1, 0, *range(2, c.dimensions[0])]),
    "cycle": lambda c: c.pm(0, [1, 2, 0, *range(3, c.dimensions[0])]),
    "virtrz": lambda c: c.virtrz(0, [2, 0.3]),
    "rz": lambda c: c.rz(0, [0, 2, -7.1]),
    "rxy": lambda c: c.r(0, [0, 2, 1.1, 0.4]),
    "rx": lambda c: c.r(0, [1, 2, 0.2, -np.pi]),
    "ry": lambda c: c.r(0, [1, 2, -8.0, -np.pi / 2]),
    "rh": lambda c: c.rh(0, [1, 2]),
    "csum": lambda c: c.csum([1, 0]),
    "cx": lambda c: c.cx([0, 1]),
    "cx up": lambda c: c.cx([1, 0], [0, 2, 2, 0.7]),
    "ls": lambda c: c.ls([0, 1], [0.9]),
    "ms": lambda c: c.ms([1, 0], [1.3]),
}


def matrix_of(circuit):
    product = np.eye(np.prod(circuit.dimensions))
    for gate in circuit.instructions:
        product = gate.to_matrix(identities=2) @ product
    return product


def gates_of(text):
    circuit = loads(text)
    gates = [operation for operation in circuit if operation.name != "measure"]
    return from_checked(gates, circuit.num_qudits, circuit.dims)


@pytest.mark.parametrize("p", [3, 5])
@pytest.mark.parametrize("name", GATES)
def test_each_gate_with_its_inverse_and_a_control(name, p, assert_unitary):
    circuit = QuantumCircuit(2, [p, p], 0)
    gate = GATES[name](circuit)
    text = circuit.to_qasm()
    line = text.splitlines()[3]

    def check(statement):
        assert_unitary(from_mqt(circuit), matrix_of(circuit))
        assert_unitary(gates_of(text.replace(line, statement)), matrix_of(circuit))

    check(line)
    gate.dag()
    check(f"inv @ {line}")
    if gate.target_qudits == 0:
        gate.control([1], [2])
        check(f"inv @ {line[:-1]} ctl q[1] [2];")
        with pytest.raises(FormatError, match="from_mqt"):
            loads(circuit.to_qasm())


def test_custom_matrices_and_two_controls_act_as_in_its_simulator(assert_unitary):
    rng = np.random.default_rng(0)
    circuit = QuantumCircuit(3, [3, 3, 3], 0)
    circuit.cu_multi([0, 1, 2], random_unitary(rng, 27))
    circuit.cu_two([1, 0], random_unitary(rng, 9))
    circuit.cu_two([0, 2], random_unitary(rng, 9)).dag()
    circuit.cu_one(0, 1j * dense.matrix("f", 3)).control([2, 1], [0, 2])
    circuit.csum([2, 0]).dag()
    assert_unitary(from_mqt(circuit), matrix_of(circuit))
    state = dense.unitary(from_mqt(circuit))[:, 0]
    assert abs(np.vdot(state, circuit.simulate())) == pytest.approx(1)
    with pytest.raises(FormatError, match="from_mqt"):
        loads(circuit.to_qasm())


@pytest.mark.filterwarnings("ignore:MQT's compiler has moved levels")
@pytest.mark.parametrize("level", ["compileO0", "compileO1"])
def test_what_its_compiler_makes(level, assert_unitary):
    circuit = QuantumCircuit(2, [3, 3], 0)
    circuit.h(0)
    circuit.csum([0, 1])
    circuit.r(1, [0, 2, 0.7, 0.2])
    compiled = getattr(circuit, level)("faketraps2trits")
    assert_unitary(from_mqt(compiled), matrix_of(compiled))
    for gate in compiled.instructions:
        gate.dagger = False  # as its writer does
    assert_unitary(gates_of(compiled.to_qasm()), matrix_of(compiled))


def test_moved_levels_are_pointed_out():
    circuit = QuantumCircuit(1, [3], 0).set_mapping([[0, 2, 1]])
    with pytest.warns(UserWarning, match="mappings"):
        from_mqt(circuit)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda c: c.randu([0]), "random unitary"),
        (lambda c: c.noisex(0, [0, 1]), "noise"),
        (lambda c: c.cu_one(0, np.ones((3, 3))), "not unitary"),
        (lambda c: c.cu_one(0, np.eye(2)), "3 × 3"),
        (lambda c: c.virtrz(0, [0, np.nan]), "finite"),
    ],
)
def test_a_refusal_names_the_instruction(add, message):
    circuit = QuantumCircuit(1, [3], 0)
    circuit.x(0)
    add(circuit)
    with pytest.raises(QuditPBCError, match=f"^Instruction 1 .*{message}"):
        from_mqt(circuit)


def test_other_refusals():
    with pytest.raises(QuditPBCError, match="has no qudit"):
        from_mqt(QuantumCircuit())
    with pytest.raises(QuditPBCError, match="not str"):
        from_mqt("circuit.qasm")


@pytest.mark.parametrize("dims", [[2, 3, 5], [4, 4, 2], [6, 2, 3]], ids=str)
def test_mqt_and_its_files(dims, assert_unitary):
    theirs = QuantumCircuit(3, dims, 0)
    for qudit, size in enumerate(dims):
        theirs.h(qudit)
        theirs.x(qudit)
        theirs.z(qudit)
        theirs.r(qudit, [0, size - 1, 1.1, 0.4])
        theirs.rz(qudit, [0, 1, 0.3])
        theirs.virtrz(qudit, [size - 1, np.pi / 2])
        theirs.pm(qudit, [1, 0, *range(2, size)])
        theirs.rh(qudit, [0, 1])
    theirs.s(2)
    theirs.csum([2, 0])
    theirs.csum([0, 1])
    theirs.cx([2, 1], [0, dims[1] - 1, dims[2] - 1, 0.7])
    theirs.ls([0, 1], [0.9])
    theirs.ms([1, 2], [1.3])
    assert_unitary(gates_of(theirs.to_qasm()), matrix_of(theirs))
    theirs.cu_two([0, 1], random_unitary(np.random.default_rng(0), dims[0] * dims[1])).dag()
    theirs.h(0).control([2], [1])
    assert_unitary(QuditCircuit.from_mqt(theirs), matrix_of(theirs))
