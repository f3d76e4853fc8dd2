"""Channels, detectors and logical values as parts of a circuit."""

import pytest

from qiskit_qudit_pbc import QuditCircuit, QuditPBCError, compile_pbc, encode, trace
from qiskit_qudit_pbc.circuit.groups import measured_groups
from qiskit_qudit_pbc.circuit.qudit_circuit import without_annotations


def example(noise=True, annotations=True):
    circuit = QuditCircuit(2)
    circuit.f(0)
    if noise:
        circuit.depolarize([1, 0], 0.1)
    circuit.uv(0, power=2)
    if noise:
        circuit.pauli_channel(1, {(0, -1): 0.25, (0, 0): 0.5, (1, 0): 0, (3, 2): 0.25})
    circuit.measure([0, 1])
    if annotations:
        circuit.detector({-1: -1, 0: 1})
        circuit.logical({0: 1, -2: 1}, constant=4)
    circuit.rx(0, 0.5)
    return circuit


def test_normal_forms_survive_append():
    circuit, again = example(), QuditCircuit(2)
    assert circuit[3].params == ((((0, 2), 0.5),),)
    assert [circuit[6].params, circuit[7].params] == [(((0, 1), (1, 2)), 0), (((0, 2),), 1)]
    for operation in circuit:
        again.append(operation)
    assert again == circuit != example(noise=False)


def test_copies_without():
    circuit = example()
    assert circuit.without_noise() == example(noise=False)
    assert without_annotations(circuit) == example(annotations=False)
    assert circuit == example()
    assert circuit.depth() == example(False, False).depth() == 4
    assert [records for _, records in measured_groups(circuit)] == [[0, 1]]
    assert [records for _, records in measured_groups(circuit.without_noise())] == [[0], [1]]


def test_compose_moves_qudits_and_records():
    joined = list(example().compose(example(), [1, 0]))[9:]
    assert joined[1].qudits == (0, 1)
    assert joined[6].params == (((2, 1), (3, 2)), 0)


@pytest.mark.parametrize("stage", [compile_pbc, encode, trace, QuditCircuit.inverse])
def test_noise_is_never_dropped(stage):
    with pytest.raises(QuditPBCError, match=r"operation 1 is a depolarize.*without_noise\(\)"):
        stage(example())


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("depolarize", (0, -0.1), "-0.1, which is out of range"),
        ("depolarize", (0, 1.5), "from 0 to 1"),
        ("depolarize", (0, float("nan")), "finite"),
        ("depolarize", ([0, 1, 2], 0.1), "one or two qudits"),
        ("depolarize", ([0, 0], 0.1), "twice"),
        ("pauli_channel", (0, {(1, 0): 0.6, (0, 0): 0.6}), "add up to 1.2"),
        ("pauli_channel", (0, {(1, 0): -1}), r"chance of \(1, 0\)"),
        ("pauli_channel", ([0, 1], {(1, 0): 0.1}), "Give 4 powers"),
        ("pauli_channel", (0, {(0.5, 0): 0.1}), "integer"),
        ("pauli_channel", (0, 0.1), "dict of chances"),
        ("detector", ({1: 1},), "record 1, which does not exist yet"),
        ("detector", ({0: 0.5},), "integer"),
        ("logical", ([0],), "needs a dict"),
    ],
)
def test_bad_arguments(method, arguments, message):
    circuit = QuditCircuit(3)
    circuit.measure(0)
    with pytest.raises(QuditPBCError, match=message):
        getattr(circuit, method)(*arguments)
    assert len(circuit) == 1


def test_blocks_hold_no_noise():
    circuit = QuditCircuit(2)
    with circuit.if_test(circuit.measure(0), 1):
        with pytest.raises(QuditPBCError, match="depolarize on qudit 1 inside"):
            circuit.depolarize(1, 0.1)
        with pytest.raises(QuditPBCError, match="detector inside"):
            circuit.detector({0: 1})
