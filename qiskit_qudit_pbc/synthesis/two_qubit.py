"""Circuits for a qudit on one or two qubits, with the fewest CX gates."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ..algebra.matrices import ComplexArray, nearest_unitary
from .codes import SYMMETRIC_CODE, binary_code
from .template import EXACT, HADAMARD, Template, TemplateBuilder

_QUARTER_X: ComplexArray = np.array([[1, -1j], [-1j, 1]]) / math.sqrt(2)
_YY: ComplexArray = np.fliplr(np.diag([-1, 1, 1, -1 + 0j]))
_ZZ = np.array([1, -1, -1, 1])
_SINGLET: ComplexArray = np.array([0, 1, -1, 0], dtype=complex) / math.sqrt(2)


def two_qubit_circuit(matrix: ComplexArray) -> Template:
    """Any 4 × 4 unitary, as exp(i(a·XX + b·YY + c·ZZ)) between one-qubit gates.

    Qiskit's own circuit for it rounds a small coordinate to 0, which would lose small rotations.
    """
    from qiskit.synthesis import TwoQubitWeylDecomposition

    # Qiskit's decomposition fails on a matrix that is 1e-13 from being unitary.
    weyl = TwoQubitWeylDecomposition(nearest_unitary(matrix), fidelity=None)
    builder = TemplateBuilder()
    builder.global_phase = weyl.global_phase
    builder.add_matrix(0, weyl.K2r)
    builder.add_matrix(1, weyl.K2l)
    if abs(weyl.c) > EXACT:
        _three_coordinates(builder, weyl.a, weyl.b, weyl.c)
    elif weyl.b < EXACT and abs(weyl.a - math.pi / 4) < EXACT:
        builder.add_matrix(0, HADAMARD)
        builder.cx(0, 1)
        builder.phase(0, -math.pi / 2)
        builder.add_matrix(0, HADAMARD)
        builder.add_matrix(1, _x_turn(math.pi / 4))
    elif weyl.a > EXACT:
        _two_coordinates(builder, weyl.a, weyl.b)
    builder.add_matrix(0, weyl.K1r)
    builder.add_matrix(1, weyl.K1l)
    return builder.build()


def phases_to_leave(matrix: ComplexArray) -> ComplexArray:
    """A diagonal D such that D†·`matrix` takes at most two CX gates."""
    invariant = _invariant(matrix) / cmath.sqrt(np.linalg.det(matrix))
    angle = math.atan2(invariant.trace().imag, (_ZZ @ invariant.diagonal()).real)
    return np.diag(np.exp(0.5j * angle * _ZZ))


def qutrit_circuit(
    matrix: ComplexArray, from_symmetric: bool = False, to_symmetric: bool = False
) -> Template:
    """A one-qutrit gate, from the binary or the symmetric code to either, in at most 2 CX gates.

    The phase of the unused state is free, and is chosen to make the trace of `_invariant` real.
    Where rounding spoils that, there is a third CX gate.
    """
    (before, unused), (after, image) = (
        (SYMMETRIC_CODE, _SINGLET) if symmetric else (binary_code(3), np.eye(4)[3])
        for symmetric in (from_symmetric, to_symmetric)
    )
    used, spare = after @ matrix @ before.T, np.outer(image, unused)
    determinant = np.linalg.det(used + spare)
    if from_symmetric and to_symmetric:
        # The eigenvalues must come in conjugate pairs, and the singlet's is the phase squared.
        phases = determinant / np.linalg.eigvals(before.T @ _invariant(used) @ before)
    else:  # the trace is linear in the phase
        fixed, whole = (_invariant(m).trace() / np.sqrt(determinant) for m in (used, used + spare))
        phases = np.exp([-2j * cmath.phase(whole - fixed - fixed.conjugate())])
    circuits = (two_qubit_circuit(used + phase / abs(phase) * spare) for phase in phases)
    return min(circuits, key=lambda template: template.cx_count)


def _invariant(matrix: ComplexArray) -> ComplexArray:
    """For determinant 1, its trace is real just if two CX gates are enough.

    See Shende, Markov and Bullock, Phys. Rev. A 69, 062321 (2004).
    """
    return matrix @ _YY @ matrix.T @ _YY


def _x_turn(angle: float) -> ComplexArray:
    """exp(i·angle·X)."""
    cos, sin = math.cos(angle), 1j * math.sin(angle)
    return np.array([[cos, sin], [sin, cos]])


def _two_coordinates(builder: TemplateBuilder, a: float, b: float) -> None:
    """CX turns X⊗1 and 1⊗Z into XX and ZZ, and the quarter turns make that XX and YY."""
    for qubit in range(2):
        builder.add_matrix(qubit, _QUARTER_X)
    builder.cx(0, 1)
    builder.add_matrix(0, _x_turn(a))
    builder.add(1, (-2 * b,))
    builder.cx(0, 1)
    for qubit in range(2):
        builder.add_matrix(qubit, _QUARTER_X.conj())


def _three_coordinates(builder: TemplateBuilder, a: float, b: float, c: float) -> None:
    """Between CX gates YY is −X⊗Z, which is −X⊗1 between CZ gates. The last CZ and CX make a CY."""
    builder.cx(0, 1)
    builder.add_matrix(0, _x_turn(a))
    builder.add(1, (-2 * c,))
    builder.add_matrix(1, HADAMARD)
    builder.cx(0, 1)
    builder.add_matrix(1, HADAMARD)
    builder.add_matrix(0, _x_turn(-b))
    builder.phase(1, -math.pi / 2)
    builder.cx(0, 1)
    builder.phase(0, -math.pi / 2)
    builder.phase(1, math.pi / 2)
