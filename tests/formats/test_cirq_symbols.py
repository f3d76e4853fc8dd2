"""Cirq's symbols and Qiskit's parameters."""

import cirq
import numpy as np
import pytest
import sympy
from qiskit.circuit import Parameter

import dense
from circuits import assert_same, every_angle
from qiskit_qudit_pbc import Observable, QuditCircuit, QuditPBCError, expectation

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


class Unlisted(cirq.Gate):
    """Any matrix of some symbols, which it does not list, and with no guard in `_unitary_`."""

    def __init__(self, build, *angles):
        self.build, self.angles = build, angles

    def _qid_shape_(self):
        return (3,)

    def _is_parameterized_(self):
        return cirq.is_parameterized(self.angles)

    def _resolve_parameters_(self, resolver, recursive):
        return Unlisted(self.build, *(resolver.value_of(own, recursive) for own in self.angles))

    def _unitary_(self):
        return self.build(*map(float, self.angles))


class Guarded(Unlisted):
    def _unitary_(self):
        return None if self._is_parameterized_() else super()._unitary_()


def about_an_axis(angle, axis):
    turn = dense.matrix("rz", 3, 1, (axis, 0, 1))
    return turn @ dense.matrix("rx", 3, 1, (angle, 0, 1)) @ turn.conj().T


def rotation(angle):
    return dense.matrix("ry", 3, 1, (angle, 0, 2))


Q, R = cirq.LineQubit.range(2, 4)
SYMBOLIC = {
    "product": Turn(S * T)(A),
    "axis": Unlisted(about_an_axis, S, T)(A),
    "controlled axis": Guarded(about_an_axis, S, T)(A).controlled_by(Q, control_values=[0]),
    "unlisted": Unlisted(rotation, S - T)(A),
    "no value at 0": Unlisted(lambda s, t: rotation(1 / s + t), S, T)(A),
    "clipped far out": Unlisted(lambda s, t: rotation(min(s + t, 200)), S, T)(A),
    "tiny units": Unlisted(lambda s, t: rotation(1e-12 * s + t), S, T)(A),
    "huge units": Unlisted(lambda s, t: rotation(np.sin(1e9 * s) + t), S, T)(A),
    "a function that Qiskit lacks": cirq.ZPowGate(dimension=3)(A) ** sympy.Min(S, T),
    "Cirq's axis": cirq.PhasedXPowGate(phase_exponent=T, exponent=sympy.sin(S))(Q),
    "an EigenGate's axis": cirq.PhasedISwapPowGate(phase_exponent=T, exponent=sympy.sin(S))(R, Q),
    "phase": cirq.global_phase_operation(sympy.exp(sympy.I * (T + sympy.sin(S)))).controlled_by(A),
}


@pytest.mark.parametrize("name", SYMBOLIC)
def test_any_symbolic_gate_is_what_cirq_resolves_it_to(name):
    theirs = cirq.Circuit(SYMBOLIC[name])
    ours = QuditCircuit.from_cirq(theirs)
    for values in ({"s": 0.4, "t": -2.3}, {"s": 1e12 if name == "tiny units" else 300, "t": 0.9}):
        expected = cirq.unitary(cirq.resolve_parameters(theirs, values))
        for actual in (
            dense.unitary(ours.assign_parameters(values)),
            dense.unitary(ours.inverse().assign_parameters(values)).conj().T,
            cirq.unitary(cirq.resolve_parameters(ours.to_cirq(), values)),
        ):
            assert np.allclose(actual, expected, atol=1e-9)


def test_a_sweep_of_an_axis():
    theirs = cirq.Circuit(Unlisted(about_an_axis, 1.0, 0)(A), Unlisted(about_an_axis, 1.0, T)(A))
    ours, axes = QuditCircuit.from_cirq(theirs), [0, np.pi, 2 * np.pi]
    found = expectation(ours, Observable.spin("z", 0), "exact", parameter_values=axes)
    assert [own.value for own in found] == pytest.approx([np.cos(1) ** 2, 1, np.cos(1) ** 2])


def test_symbolic_gates_that_cannot_be_read_or_bound():
    class Unannounced(Unlisted):
        def _is_parameterized_(self):
            return False

    with pytest.raises(QuditPBCError, match="give its class _is_parameterized_"):
        QuditCircuit.from_cirq(cirq.Circuit(Unannounced(rotation, S)(A)))
    with pytest.raises(QuditPBCError, match=r"no unitary gate\. Call cirq\.resolve_p"):
        QuditCircuit.from_cirq(cirq.Circuit(cirq.XPowGate(dimension=3).with_probability(S)(A)))
    ours = QuditCircuit.from_cirq(cirq.Circuit(Unlisted(lambda s: rotation(1 / s), S)(A)))
    with pytest.raises(QuditPBCError, match=r"Unlisted at \(0\).*ZeroDivisionError"):
        ours.assign_parameters([0])
    with pytest.raises(QuditPBCError, match="unbound parameter s"):
        ours.to_text()


def test_parameters_are_drawn_by_name():
    circuit = every_angle(3, Parameter("x_1_$"), Parameter("y"))
    assert "Rx(x_1_$;0,2)" in str(circuit.draw(fold=-1))
    circuit.draw("mpl").draw_without_rendering()
