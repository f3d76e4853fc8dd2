"""A gate's structure as a gate on its qubits, which its levels may hide.

A rotation of two levels, for example, is a controlled rotation between CX gates.
"""

from __future__ import annotations

import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit.gates import gate_matrix, gate_phases, is_diagonal
from ..decomposition.costs import FEW_GATES
from ..decomposition.splitting import decompose_matrix
from .joint_diagonals import whole_diagonal
from .template import Template, TemplateBuilder
from .two_qubit import two_qubit_circuit


def structured_circuit(matrix: ComplexArray) -> Template | None:
    """A unitary on qubits, if its structure leaves no matrix on more than two of them."""
    count = len(matrix).bit_length() - 1
    builder = TemplateBuilder()
    for piece in decompose_matrix(matrix, (2,) * count, FEW_GATES):
        qubits = [count - 1 - place for place in piece.qudits]  # qudit 0 is the most significant
        if len(qubits) == 1:
            builder.add_matrix(qubits[0], gate_matrix(piece, 2))
        elif is_diagonal(piece):
            builder.extend(
                whole_diagonal(gate_phases(piece, 2).reshape((2,) * len(qubits))), qubits
            )
        elif len(qubits) == 2:
            builder.extend(two_qubit_circuit(gate_matrix(piece, 2)), qubits[::-1])
        else:
            return None
    return builder.build().with_phase_of(np.eye(len(matrix), dtype=complex), matrix)
