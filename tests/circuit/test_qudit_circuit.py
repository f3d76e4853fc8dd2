import copy
import itertools
import pickle

import numpy as np
import pytest

import dense
from qiskit_qudit_pbc import LimitError, Operation, QuditCircuit, QuditPBCError, compile_pbc
from qiskit_qudit_pbc.circuit import storage
from qiskit_qudit_pbc.circuit.gates import GATES, gate_matrix
from qiskit_qudit_pbc.circuit.qudit_circuit import check_wires


def unitary_gates(p):
    return [
        Operation("f", (0,)),
        Operation("x", (1,), 2),
        Operation("z", (2,), -1),
        Operation("s", (0,), 2),
        Operation("sum", (2, 0), -1),
        Operation("cz", (0, 1)),
        Operation("mul", (1,), 1, (2,)),
        Operation("swap", (1, 2)),
        Operation("ccz", (2, 1, 0), 2),
        Operation("uv", (0,), 2, (1, 2, 1)),
        Operation("diagonal", (1,), 1, tuple(0.1 * j**3 for j in range(p))),
    ]


def build(operations, width=3, p=3):
    circuit = QuditCircuit(width, p)
    for operation in operations:
        circuit.append(operation)
    return circuit


def test_iteration_gives_back_every_kind_of_operation():
    operations = [
        *unitary_gates(5),
        Operation("measure", (2,), record=0),
        Operation("reset", (2,)),
        Operation("x_if", (1,), 2, record=0),
        Operation("z_if", (0,), -1, record=0),
    ]
    circuit = build(operations, p=5)
    assert list(circuit) == operations
    assert (circuit[-1], len(circuit)) == (operations[-1], 15)
    assert circuit.count_ops() == {name: 1 for name, spec in GATES.items() if spec.basic}


def test_defaults_and_record_numbers():
    circuit = QuditCircuit(np.int64(2), p=7)
    circuit.uv(np.int8(1))
    assert circuit.measure(1) == 0
    circuit.measure_all()
    circuit.x_if(-1, 0)
    assert (circuit[0].params, circuit.num_records, circuit[-1].record) == ((1, 6, 0), 3, 2)


@pytest.mark.parametrize("p", [3, 5, 7])
def test_any_power_has_the_right_matrix(p):
    for name, power in itertools.product(["x", "z", "f", "s", "uv"], range(-10, 11)):
        params = (2, 1, 1) if name == "uv" else ()
        stored = build([Operation(name, (0,), power, params)], 1, p)[0]
        expected = dense.matrix(name, p, power, params)
        np.testing.assert_allclose(gate_matrix(stored, p), expected, atol=1e-12)


@pytest.mark.parametrize("p", [3, 5])
def test_the_inverse_undoes_every_gate(p):
    circuit = build(unitary_gates(p), p=p)
    both = dense.unitary(circuit.compose(circuit.inverse()))
    np.testing.assert_allclose(both, np.eye(p**3), atol=1e-12)
    assert circuit.inverse().inverse() == circuit


def test_the_fourier_gate_is_not_its_own_inverse():
    fourier = build([Operation("f", (0,))], 1)
    assert fourier.inverse() != fourier
    np.testing.assert_allclose(dense.unitary(fourier.inverse()), dense.matrix("f", 3).conj())


def test_an_inverse_sum_between_distant_qudits():
    circuit = build([Operation("x", (5,))], 6).compose(
        build([Operation("sum", (5, 0))], 6).inverse()
    )
    circuit.measure_all()
    assert dense.distribution(circuit) == {(2, 0, 0, 0, 0, 1): 1}


def test_equality_sees_the_dimension_the_width_and_powers_modulo_the_order():
    def single(name, power, width=1, p=3):
        return build([Operation(name, (0,), power)], width, p)

    assert single("x", 1) != single("x", 1, p=5)
    assert single("x", 1) != single("x", 1, width=2)
    assert single("x", -1) == single("x", 2) == single("x", 10**30 + 1) != single("x", 1)
    assert single("f", -1) == single("f", 3) != single("f", 2)
    assert single("uv", 10) == single("uv", 1) != single("uv", 4)


@pytest.mark.parametrize(
    "duplicate",
    [QuditCircuit.copy, copy.copy, copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c))],
)
def test_a_copy_keeps_the_dimension_and_is_independent(duplicate):
    circuit = build(unitary_gates(5), p=5)
    other = duplicate(circuit)
    assert (other, other.p) == (circuit, 5)
    other.uv(0)
    assert circuit == build(unitary_gates(5), p=5)


def test_compose_moves_qudits_and_records():
    part = QuditCircuit(2)
    part.x_if(part.measure(0), 1)
    whole = QuditCircuit(3)
    whole.measure(1)
    result = whole.compose(part, [2, 0])
    assert list(result)[1:] == [
        Operation("measure", (2,), record=1),
        Operation("x_if", (0,), record=1),
    ]
    assert len(whole) == 1
    assert whole.compose(part, [2, 0], inplace=True) is whole
    assert whole == result


def test_a_huge_angle_keeps_its_phase():
    circuit = QuditCircuit(1)
    circuit.diagonal(0, [-1e308, 1e17, 1e308])
    expected = np.exp([-1e308j, 1e17j, 1e308j])
    np.testing.assert_allclose(np.exp(1j * np.array(circuit[0].params)), expected)


@pytest.mark.parametrize("p", [-3, 0, 1, 253, 257, 3.0, "3", True, None])
def test_a_bad_dimension(p):
    with pytest.raises(QuditPBCError, match="dimension"):
        QuditCircuit(1, p)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("x", (2,), "out of range"),
        ("f", (-1,), "out of range"),
        ("s", (True,), "must be an integer"),
        ("z", (0, 0.5), "power must be an integer"),
        ("sum", (1, 1), "same qudit twice"),
        ("ccz", (0, 1, 0), "same qudit twice"),
        ("mul", (0, 6), "not reversible"),
        ("uv", (0, 1, 3), "gamma = 0"),
        ("diagonal", (0, [0, 1]), "3 finite real angles"),
        ("diagonal", (0, [0, 1, np.nan]), "3 finite real angles"),
        ("diagonal", (0, np.array([1, 1j, -1], np.complex64)), "3 finite real angles"),
        ("diagonal", (0, {0: 0.1, 1: 0.2, 2: 0.3}), "3 finite real angles"),
        ("diagonal", (0, itertools.count()), "3 finite real angles"),
        ("x_if", (1, 0), "does not exist yet"),
        ("z_if", (-2, 0), "does not exist yet"),
        ("append", (Operation("h", (0,)),), "Cannot append"),
        ("append", (Operation("x", (0,), 1, (2,)),), "takes 0 parameters"),
        ("append", (Operation("mul", (0,)),), "takes 1 parameters"),
        ("append", (Operation("swap", (0, 1), 2),), "takes no power"),
        ("inverse", (), "no inverse"),
        ("compose", (QuditCircuit(1, 5),), "same dimensions"),
        ("compose", (QuditCircuit(3),), "3 different qudits"),
        ("compose", (QuditCircuit(2), [1, 1]), "2 different qudits"),
    ],
)
def test_a_bad_call_leaves_the_circuit_as_it_was(method, arguments, message):
    circuit = build([Operation("measure", (0,))], 2)
    before = circuit.copy()
    with pytest.raises(QuditPBCError, match=message):
        getattr(circuit, method)(*arguments)
    assert (circuit, circuit.num_records) == (before, 1)


def test_the_limit_on_wires_counts_records_and_resets():
    with pytest.raises(LimitError, match="20,000"):
        QuditCircuit(10**9)
    circuit = QuditCircuit(19_998)
    circuit.reset(0)
    circuit.measure(0)
    check_wires(circuit)
    circuit.measure(0)
    with pytest.raises(LimitError, match="20,000"):
        compile_pbc(circuit)


@pytest.mark.slow
def test_the_limit_on_magic_spares_clifford_diagonals():
    circuit = build([Operation("uv", (0,))] * 5_000)
    circuit.uv(0, power=3)
    circuit.diagonal(0, [0, 0, 2 * np.pi / 3])
    circuit.measure(0)
    assert compile_pbc(circuit).num_magic == 0
    for operation in unitary_gates(3)[-3:]:
        with pytest.raises(LimitError, match="5,000 non-Clifford"):
            compile_pbc(build([*circuit, operation]))


def test_the_limit_on_operations_holds_for_every_gate(monkeypatch):
    monkeypatch.setattr(storage, "MAX_OPERATIONS", 11)
    monkeypatch.setattr(storage, "_FULL", 11 * storage._FIELDS)
    circuit = build(unitary_gates(3))
    for operation in unitary_gates(3):
        with pytest.raises(LimitError, match="11 operations"):
            circuit.append(operation)
