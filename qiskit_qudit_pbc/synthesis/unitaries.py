"""One-qudit unitaries with no known structure, padded to the qubits' dimension."""

from __future__ import annotations

import cmath
import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import TwoQubitWeylDecomposition, qs_decomposition

from ..algebra.matrices import ComplexArray, nearest_unitary
from ..errors import QuditPBCError
from .controlled import controlled_reflection, multiplexed_rotation, product_factors, to_zero
from .template import EXACT, Template, TemplateBuilder, joined, qubits_per_qudit

_QUARTER_X: ComplexArray = np.array([[1, -1j], [-1j, 1]]) / math.sqrt(2)
_ATTEMPTS = 8


def unitary_circuit(matrix: ComplexArray) -> Template:
    """Any p × p unitary on the codewords: 2 CX for p = 3, 12 for p = 5, else padded."""
    p = len(matrix)
    matrix = nearest_unitary(matrix)  # Qiskit's decompositions fail on errors of 1e-13
    if p == 3 and (template := _qutrit_circuit(matrix)) is not None:
        return template
    if p == 5:
        return _ququint_circuit(matrix)
    padded = np.eye(1 << qubits_per_qudit(p), dtype=complex)
    padded[:p, :p] = matrix
    return _shannon_circuit(padded)


def _shannon_circuit(matrix: ComplexArray) -> Template:
    # Qiskit rounds a block that is nearly special to the special one. A fixed random circuit in
    # front, undone afterwards, moves every block away from those.
    identity = np.eye(len(matrix), dtype=complex)
    for attempt in range(_ATTEMPTS):
        detour = _detour(len(matrix).bit_length() - 1, attempt)
        moved = nearest_unitary(matrix @ detour.inverse().apply(identity))
        template = joined([detour, _read(qs_decomposition(moved))])
        if np.abs(template.apply(identity) - matrix).max() < EXACT:
            return template
    raise QuditPBCError("A gate's matrix has no exact circuit. Check that it is unitary.")


def _ququint_circuit(matrix: ComplexArray) -> Template:
    """Twelve CX gates, from `matrix` = (A ⊕ 1) · G · (B ⊕ phase), where G turns levels 0 and 4.

    A and B act on the two low qubits whatever the top one holds, and so move level 4's |00⟩. They
    can be chosen to move it only to product states, which controlled reflections take back.
    """
    row, corner = matrix[4, :4], matrix[4, 4]
    basis, triangle = np.linalg.qr(np.column_stack([row.conj(), np.eye(4)]))
    first = basis.conj().T * cmath.exp(-1j * cmath.phase(triangle[0, 0]))
    angle = math.atan2(abs(triangle[0, 0]), abs(corner))
    last = matrix[:4, :4] @ first.conj().T
    column = matrix[:4, 4] * cmath.exp(-1j * cmath.phase(corner))
    last[:, 0] = math.cos(angle) * last[:, 0] - math.sin(angle) * column
    mixing = to_zero(last[0, :2].conj()).conj().T @ to_zero(last[0, 2:].conj())
    first[2:], last[:, 2:] = mixing @ first[2:], last[:, 2:] @ mixing.conj().T
    sides = []
    for low, phase, qubits in ((first, cmath.phase(corner), [0]), (last.conj().T, 0.0, [0, 1])):
        builder = TemplateBuilder()
        builder.extend(_shannon_circuit(low))
        factors = product_factors(low[:, 0].reshape(2, 2))
        for qubit in qubits:
            controlled_reflection(builder, 2, qubit, factors[1 - qubit])
        builder.phase(2, phase - cmath.phase(builder.build().on_levels(5)[4, 4]))
        sides.append(builder.build())
    # The CZ gates that an open multiplexor leaves out do nothing to the codewords.
    builder = TemplateBuilder()
    multiplexed_rotation(builder, 2, [0, 1], np.array([2 * angle, 0, 0, 0]), closed=False)
    return joined([sides[0], builder.build(), sides[1].inverse()])


def _qutrit_circuit(matrix: ComplexArray) -> Template | None:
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
    builder = TemplateBuilder()
    builder.global_phase = weyl.global_phase + weyl.b
    builder.add_matrix(0, _QUARTER_X @ weyl.K2r)
    builder.add_matrix(1, _QUARTER_X @ weyl.K2l)
    builder.cx(0, 1)
    cos, sin = math.cos(weyl.a), 1j * math.sin(weyl.a)
    builder.add_matrix(0, np.array([[cos, sin], [sin, cos]]))
    builder.phase(1, -2 * weyl.b)
    builder.cx(0, 1)
    builder.add_matrix(0, weyl.K1r @ _QUARTER_X.conj())
    builder.add_matrix(1, weyl.K1l @ _QUARTER_X.conj())
    return builder.build()


def _detour(num_qubits: int, attempt: int) -> Template:
    """Nothing at first, then one-qubit gates, which cost no CX, and at last CX gates too."""
    rng = np.random.default_rng(attempt)
    builder = TemplateBuilder()
    for layer in range((attempt + 2) // 3):
        for qubit in range(num_qubits):
            if layer:
                builder.cx(qubit, (qubit + 1) % num_qubits)
            builder.extend(Template((("u", (qubit,), tuple(rng.uniform(0, 3, 3).tolist())),)))
    return builder.build()


def _read(circuit: QuantumCircuit) -> Template:
    builder = TemplateBuilder()
    builder.global_phase = float(circuit.global_phase)
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.name == "cx":
            builder.cx(*qubits)
        elif len(qubits) == 1:
            builder.add_matrix(qubits[0], instruction.matrix)
        else:
            builder.extend(_read(instruction.operation.definition), qubits)
    return builder.build()
