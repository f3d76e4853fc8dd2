"""Gates that are not taken apart, because their qubit circuit is found from the matrix itself."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.matrices import ComplexArray
from ..circuit.operation import GateMatrix, Operation

MAX_FITTED_QUBITS = 4  # a fit on five would take seconds


class BlockMatrix(GateMatrix):
    """The matrix of such a `unitary`. Its k-th qudit is known to be below the level `levels[k]`."""

    def __init__(self, values: ArrayLike, levels: Sequence[int]) -> None:
        super().__init__(values)
        self.levels = tuple(levels)

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) and self.levels == getattr(other, "levels", None)

    def __hash__(self) -> int:
        return hash((super().__hash__(), self.levels))


def block_on(qudits: Sequence[int], matrix: ComplexArray, levels: Sequence[int]) -> Operation:
    """The matrix as a block."""
    return Operation("unitary", tuple(qudits), 1, (BlockMatrix(matrix, levels),))


def is_block(operation: Operation) -> bool:
    """Whether `block_on` made the operation."""
    return bool(operation.params) and isinstance(operation.params[0], BlockMatrix)


def used_columns(shape: Sequence[int], levels: Sequence[int]) -> np.ndarray:
    """The basis states in which each qudit is below its entry of `levels`."""
    return np.arange(math.prod(shape)).reshape(shape)[tuple(map(slice, levels))].ravel()


def count_qubits(shape: Sequence[int]) -> int:
    """The qubits that hold qudits of these dimensions."""
    return sum((dimension - 1).bit_length() for dimension in shape)


def fitted_gate_count(num_qubits: int, columns: int) -> int:
    """The fewest CZ gates whose one-qubit gates have as many parameters as a general isometry."""
    parameters = columns * (2 * 2**num_qubits - columns) - 1
    first_gates = 2 * num_qubits + min((columns - 1).bit_length(), num_qubits)
    return math.ceil((parameters - first_gates) / 4)


def block_gate_count(shape: Sequence[int], levels: Sequence[int]) -> float:
    """About how many CX gates a block takes: by a fit, column by column, or as a padded matrix."""
    qubits = count_qubits(shape)
    if qubits <= MAX_FITTED_QUBITS:
        return fitted_gate_count(qubits, math.prod(levels))
    return min(column_gate_count(qubits, count_qubits(levels)), padded_gate_count(qubits))


def column_gate_count(num_qubits: int, input_qubits: int) -> float:
    """About the CX gates of Qiskit's `Isometry`."""
    return 2.0 ** (num_qubits + input_qubits) * (1.1 if input_qubits else 1)


def padded_gate_count(num_qubits: int) -> float:
    """About the CX gates of Qiskit's Shannon decomposition."""
    return 22 / 48 * 4**num_qubits - 1.5 * 2**num_qubits + 2
