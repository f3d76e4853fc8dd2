"""Unitary operations as they act on dense arrays."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..algebra.matrices import ComplexArray
from .dimensions import Dims, dims_of
from .formulas import reflection
from .gates import gate_images, gate_matrix, gate_phases, gate_spec
from .operation import Operation, unwrap
from .pauli_gates import pauli_definition


def apply_operation(tensor: ComplexArray, operation: Operation, dims: Dims) -> ComplexArray:
    """A gate applied to a tensor whose axis q is qudit q. `tensor` is left as it was."""
    qudits, spec = operation.qudits, gate_spec(operation.name)
    if spec.is_control:
        _, controls, gate = unwrap(operation)
        active = [slice(None)] * tensor.ndim
        for qudit, level in controls:
            active[qudit] = slice(level, level + 1)
        result = tensor.astype(complex)
        result[tuple(active)] = apply_operation(tensor[tuple(active)], gate, dims)
        return result
    if spec.on_pauli:
        for gate in pauli_definition(operation):
            tensor = apply_operation(tensor, gate, dims)
        return tensor
    rows = _as_rows(tensor, qudits)
    if spec.is_diagonal:
        rows = rows * np.exp(1j * gate_phases(operation, dims))[:, None]
    elif (images := gate_images(operation, dims)) is not None:
        rows = rows[np.argsort(images)]
    elif spec.name == "prepare":
        phase, axis = reflection(operation.params[0].array)
        rows = phase * (2 * np.outer(axis, axis.conj() @ rows) - rows)
    else:
        rows = gate_matrix(operation, dims) @ rows
    return _from_rows(rows, qudits, tensor.shape)


def apply_matrix(tensor: ComplexArray, matrix: ComplexArray, axes: Sequence[int]) -> ComplexArray:
    """A square matrix applied to some axes of a tensor, the first of them the most significant."""
    return _from_rows(matrix @ _as_rows(tensor, axes), axes, tensor.shape)


def left_multiply(
    matrix: ComplexArray, operations: Iterable[Operation], dims: Dims, width: int
) -> ComplexArray:
    """`matrix` followed by gates on `width` qudits, of which qudit 0 is the most significant."""
    tensor = matrix.reshape(*dims_of(range(width), dims), -1)
    for operation in operations:
        tensor = apply_operation(tensor, operation, dims)
    return tensor.reshape(matrix.shape)


def product_matrix(operations: Iterable[Operation], dims: Dims, width: int) -> ComplexArray:
    """The matrix of gates on the qudits 0 to `width` − 1."""
    rows = math.prod(dims_of(range(width), dims))
    return left_multiply(np.eye(rows, dtype=complex), operations, dims, width)


def _order(axes: Sequence[int], count: int) -> list[int]:
    return [*axes, *(axis for axis in range(count) if axis not in axes)]


def _as_rows(tensor: ComplexArray, axes: Sequence[int]) -> ComplexArray:
    """The tensor as a matrix with a row for each state of `axes`."""
    moved = tensor.transpose(_order(axes, tensor.ndim))
    return moved.reshape(math.prod(moved.shape[: len(axes)]), -1)


def _from_rows(rows: ComplexArray, axes: Sequence[int], shape: tuple[int, ...]) -> ComplexArray:
    order = _order(axes, len(shape))
    moved = rows.reshape([shape[axis] for axis in order])
    return moved.transpose(sorted(range(len(shape)), key=order.__getitem__))
