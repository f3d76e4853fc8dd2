"""Cirq's symbols and Qiskit's parameters."""

import cirq
import numpy as np
import pytest
import sympy
from qiskit.circuit import Parameter

import dense
from circuits import assert_same, every_angle
from qiskit_qudit_pbc import QuditCircuit, QuditPBCError

A, B = cirq.LineQid.range(2, dimension=3)
S, T = sympy.symbols("s t")


class Turn(cirq.Gate):
    def __init__(self, angle):
        self.angle = angle

    def _qid_shape_(self):
        return (3,)

    def _is_parameterized_(self):
        return cirq.is_parameterized(self.angle)

    def _parameter_names_(self):
        return cirq.parameter_names(self.angle)

    def _resolve_parameters_(self, resolver, recursive):
        return Turn(resolver.value_of(self.angle, recursive))

    def _unitary_(self):
        return None if self._is_parameterized_() else dense.matrix("ry", 3, 1, (self.angle, 0, 2))


def test_there_and_back():
    theirs = every_angle(3, Parameter("x"), Parameter("y")).to_cirq()
    assert cirq.parameter_names(theirs) == {"x", "y"}
    values, expected = {"x": 0.7, "y": 1.9}, dense.distribution(every_angle(3, 0.7, 1.9))
    back = QuditCircuit.from_cirq(theirs).assign_parameters(values)
    for own in (back, QuditCircuit.from_cirq(cirq.resolve_parameters(theirs, values))):
        assert_same(dense.distribution(own), expected)


def test_cirqs_own_gates_and_a_users():
    x, z = cirq.XPowGate(dimension=3), cirq.ZPowGate(dimension=3, global_shift=0.2)
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(Turn(2 * S - T + 1).on(B)), repetitions=2)
    theirs = cirq.Circuit(x(A) ** sympy.sin(S), inner, (z(B) ** (S * T)).controlled_by(A))
    values = {"s": 0.4, "t": -2.3}
    ours = dense.unitary(QuditCircuit.from_cirq(theirs).assign_parameters(values))
    assert np.allclose(ours, cirq.unitary(cirq.resolve_parameters(theirs, values)), atol=1e-10)
    with pytest.raises(QuditPBCError, match="resolve_parameters"):
        QuditCircuit.from_cirq(cirq.Circuit(Turn(S * T).on(A)))


def test_parameters_are_drawn_by_name():
    circuit = every_angle(3, Parameter("x_1_$"), Parameter("y"))
    assert "Rx(x_1_$;0,2)" in str(circuit.draw(fold=-1))
    circuit.draw("mpl").draw_without_rendering()
