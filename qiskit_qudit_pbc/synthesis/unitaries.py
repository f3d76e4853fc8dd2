"""Unitaries and isometries with no known structure."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..algebra.matrices import ComplexArray, nearest_unitary
from ..decomposition.blocks import MAX_FITTED_QUBITS
from ..decomposition.pieces import CLOSE
from ..errors import QuditPBCError
from ..limits import ODD_PRIMES
from .codes import binary_code, padded
from .controlled import controlled_reflection, multiplexed_rotation, product_factors, to_zero
from .fitting import FitTarget
from .isometries import fitted_isometry
from .template import EXACT, Template, TemplateBuilder, joined, qubits_per_qudit
from .two_qubit import qutrit_circuit, two_qubit_circuit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_ATTEMPTS = 8


def unitary_circuit(matrix: ComplexArray) -> Template:
    """Any one-qudit unitary on the codewords, global phase included."""
    p, code = len(matrix), binary_code(len(matrix))
    matrix = nearest_unitary(matrix)  # Qiskit's decompositions fail on errors of 1e-13
    if p == 2:
        builder = TemplateBuilder()
        builder.add_matrix(0, matrix)
        return builder.build()
    if p <= 5:
        return {3: qutrit_circuit, 4: two_qubit_circuit, 5: _ququint_circuit}[p](matrix)
    if qubits_per_qudit(p) <= MAX_FITTED_QUBITS and p not in ODD_PRIMES:
        return fitted_isometry(FitTarget(code, code @ matrix))
    return shannon_circuit(padded(matrix, [p]))


def shannon_circuit(matrix: ComplexArray) -> Template:
    """Any unitary on qubits, by Qiskit's Shannon decomposition."""
    from qiskit.synthesis import qs_decomposition

    identity = np.eye(len(matrix), dtype=complex)

    def attempt(detour: Template) -> Template:
        moved = nearest_unitary(matrix @ detour.inverse().apply(identity))
        return joined([detour, _read(qs_decomposition(moved))])

    return _first_exact(attempt, matrix, EXACT * max(len(matrix) / 32, 1))


def column_circuit(columns: ComplexArray) -> Template:
    """An isometry from the lowest qubits, with the others in |0⟩, by Qiskit's `Isometry`."""
    from qiskit.circuit.library import Isometry

    def attempt(detour: Template) -> Template:
        moved = nearest_unitary(detour.inverse().apply(columns))
        return joined([_read(Isometry(moved, 0, 0).definition), detour])

    return _first_exact(attempt, columns, CLOSE)


def _first_exact(
    attempt: Callable[[Template], Template], columns: ComplexArray, allowed: float
) -> Template:
    """Qiskit rounds a block that is nearly special to the special one. A fixed random circuit,
    undone beside the result, moves every block away from those."""
    for number in range(_ATTEMPTS):
        inputs = np.eye(len(columns), columns.shape[1], dtype=complex)
        template = attempt(_detour(len(columns).bit_length() - 1, number))
        template = template.with_phase_of(inputs, columns)
        if np.abs(template.apply(inputs) - columns).max() < allowed:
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
        builder.extend(shannon_circuit(low))
        factors = product_factors(low[:, 0].reshape(2, 2))
        for qubit in qubits:
            controlled_reflection(builder, 2, qubit, factors[1 - qubit])
        builder.phase(2, phase - cmath.phase(builder.build().on_levels(5)[4, 4]))
        sides.append(builder.build())
    # The CZ gates that an open multiplexor leaves out do nothing to the codewords.
    builder = TemplateBuilder()
    multiplexed_rotation(builder, 2, [0, 1], np.array([2 * angle, 0, 0, 0]), closed=False)
    return joined([sides[0], builder.build(), sides[1].inverse()])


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
        elif len(qubits) == 1 and instruction.matrix is not None:
            builder.add_matrix(qubits[0], instruction.matrix)
        else:
            builder.extend(_read(instruction.operation.definition), qubits)
    return builder.build()
