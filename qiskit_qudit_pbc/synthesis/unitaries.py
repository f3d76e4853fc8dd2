"""One-qudit unitaries with no known structure, padded to the qubits' dimension."""

from __future__ import annotations

import cmath
import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import TwoQubitWeylDecomposition, qs_decomposition

from ..errors import QuditPBCError
from .template import EXACT, Builder, Matrix, Template, joined, qubits_per_qudit

_QUARTER_X: Matrix = np.array([[1, -1j], [-1j, 1]]) / math.sqrt(2)
_ATTEMPTS = 8


def unitary_circuit(matrix: Matrix) -> Template:
    """Any p × p unitary on the codewords: 2 CX for p = 3, else a Shannon decomposition."""
    p = len(matrix)
    # One Newton step to the nearest unitary: Qiskit's decompositions fail on errors of 1e-13.
    matrix = 1.5 * matrix - 0.5 * matrix @ matrix.conj().T @ matrix
    if p == 3 and (template := _qutrit_circuit(matrix)) is not None:
        return template
    m = qubits_per_qudit(p)
    padded = np.eye(1 << m, dtype=complex)
    padded[:p, :p] = matrix
    # Qiskit rounds a block that is nearly special to the special one. A fixed random circuit in
    # front, undone afterwards, moves every block away from those.
    for attempt in range(_ATTEMPTS):
        detour = _detour(m, attempt)
        moved = padded @ detour.inverse().apply(np.eye(1 << m, dtype=complex))
        template = joined([detour, _read(qs_decomposition(moved))])
        if np.abs(template.on_levels(p) - matrix).max() < EXACT:
            return template
    raise QuditPBCError(f"A {p} × {p} matrix has no exact circuit. Check that it is unitary.")


def _qutrit_circuit(matrix: Matrix) -> Template | None:
    """Two CX gates, or None where rounding spoils them.

    A two-qubit U of determinant 1 takes two if the trace of U (Y⊗Y) Uᵀ (Y⊗Y) is real (Shende,
    Markov and Bullock, Phys. Rev. A 69, 062321), and the free phase of |11⟩ can make it so.
    """
    (a, b, c), (d, e, f), (g, h, i) = matrix.tolist()
    root = cmath.sqrt(a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g))
    padded = np.zeros((4, 4), dtype=complex)
    padded[:3, :3] = matrix
    padded[3, 3] = cmath.exp(-2j * cmath.phase(a / root - ((e * i + f * h) / root).conjugate()))
    weyl = TwoQubitWeylDecomposition(padded, fidelity=None)
    if abs(weyl.c) > EXACT:
        return None
    # CX turns X⊗1 and 1⊗Z into XX and ZZ, and the quarter turns make that XX and YY.
    builder = Builder()
    builder.global_phase = weyl.global_phase + weyl.b
    builder.unitary(0, _QUARTER_X @ weyl.K2r)
    builder.unitary(1, _QUARTER_X @ weyl.K2l)
    builder.cx(0, 1)
    cos, sin = math.cos(weyl.a), 1j * math.sin(weyl.a)
    builder.unitary(0, np.array([[cos, sin], [sin, cos]]))
    builder.phase(1, -2 * weyl.b)
    builder.cx(0, 1)
    builder.unitary(0, weyl.K1r @ _QUARTER_X.conj())
    builder.unitary(1, weyl.K1l @ _QUARTER_X.conj())
    return builder.build()


def _detour(num_qubits: int, attempt: int) -> Template:
    """Nothing at first, then one-qubit gates, which cost no CX, and at last CX gates too."""
    rng = np.random.default_rng(attempt)
    builder = Builder()
    for layer in range((attempt + 2) // 3):
        for qubit in range(num_qubits):
            if layer:
                builder.cx(qubit, (qubit + 1) % num_qubits)
            builder.extend(Template((("u", (qubit,), tuple(rng.uniform(0, 3, 3).tolist())),)))
    return builder.build()


def _read(circuit: QuantumCircuit) -> Template:
    builder = Builder()
    builder.global_phase = float(circuit.global_phase)
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.name == "cx":
            builder.cx(*qubits)
        elif len(qubits) == 1:
            builder.unitary(qubits[0], instruction.matrix)
        else:
            builder.extend(_read(instruction.operation.definition), qubits)
    return builder.build()
