"""Unitary operations as they act on dense arrays."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit.gates import Operation, gate_matrix


def apply_operation(tensor: ComplexArray, operation: Operation, p: int) -> ComplexArray:
    """A gate applied to a tensor whose axis q is qudit q. `tensor` is left as it was."""
    name, qudits, power = operation[:3]
    if len(qudits) == 1:
        result = np.tensordot(gate_matrix(operation, p), tensor, (1, qudits[0]))
        return np.moveaxis(result, 0, qudits[0])
    if name == "swap":
        return np.swapaxes(tensor, *qudits).copy()
    levels = [np.arange(p).reshape(-1, *[1] * (tensor.ndim - qudit - 1)) for qudit in qudits]
    if name == "sum":
        origins = np.broadcast_to((levels[1] - power * levels[0]) % p, tensor.shape)
        return np.take_along_axis(tensor, origins, qudits[1])
    exponent = power * levels[0] * levels[1] * (levels[2] if name == "ccz" else 1)
    return tensor * np.exp(2j * np.pi / p * (exponent % p))


def left_multiply(
    matrix: ComplexArray, operations: Iterable[Operation], p: int, width: int
) -> ComplexArray:
    """`matrix` followed by gates on `width` qudits, of which qudit 0 is the most significant."""
    tensor = matrix.reshape(*[p] * width, -1)
    for operation in operations:
        tensor = apply_operation(tensor, operation, p)
    return tensor.reshape(matrix.shape)
