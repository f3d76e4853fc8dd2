"""Mixed dimensions, states, channels, Paulis, sums of records and symbolic gates in drawings."""

import numpy as np
from qiskit.circuit import Parameter

from qiskit_qudit_pbc import Operation, Pauli, QuditCircuit
from qiskit_qudit_pbc.circuit.operation import MatrixFunction


def everything():
    circuit = QuditCircuit(3, (3, 2, 3))
    circuit.prepare([1, 0], np.eye(6)[1])
    circuit.kraus(1, [np.diag([1, 0]), np.diag([0, 1])])
    circuit.rotate_pauli(Pauli(3, (1, 2), (0, 1)), [0, np.pi, 0], [0, 2])
    record = circuit.measure_pauli(Pauli(3, (0, 1), (2, 0), 2), [0, 2])
    circuit.x_if(record, 1)
    with circuit.if_test({record: 1, circuit.measure(2): 2}, 1):
        circuit.reset(1)
    circuit.detector({circuit.measure(1): 1})
    function = MatrixFunction("My $gate", np.eye, inverted=True)
    circuit.append(Operation("parametric", (0,), 1, (function, Parameter("t"))))
    return circuit


def test_each_has_its_mark_and_its_legend():
    text = everything().draw(fold=-1)
    marks = ["p = 2, 3", "q1 (p=2)", "Prep1:0", "K2", "D1[X]", "D1[X^2 Z]", "M[ω^2 Z^2]", "M[X]=m0"]
    marks += ["X^m0", "|0> if s1=1", "s1 = m0 - m1 mod 3", "detector 0 = m2", "My $gate†(t)"]
    assert [mark for mark in marks if mark not in text] == []


def test_matplotlib_reads_every_label(tmp_path):
    everything().draw("mpl", filename=tmp_path / "circuit.svg")
    assert (tmp_path / "circuit.svg").stat().st_size > 10_000
