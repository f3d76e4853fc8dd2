"""Unitary operations as they act on dense arrays."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..algebra.matrices import ComplexArray
from .gates import gate_matrix, gate_phases, gate_spec, is_diagonal
from .operation import Operation


def apply_operation(tensor: ComplexArray, operation: Operation, p: int) -> ComplexArray:
    """A gate applied to a tensor whose axis q is qudit q. `tensor` is left as it was."""
    qudits, images = operation.qudits, gate_spec(operation.name).images
    rows = _as_rows(tensor, qudits)
    if is_diagonal(operation):
        rows = rows * np.exp(1j * gate_phases(operation, p))[:, None]
    elif images:
        rows = rows[np.argsort(images(operation, p))]
    else:
        rows = gate_matrix(operation, p) @ rows
    return _from_rows(rows, qudits, tensor.shape)


def apply_matrix(tensor: ComplexArray, matrix: ComplexArray, axes: Sequence[int]) -> ComplexArray:
    """A square matrix applied to some axes of a tensor, the first of them the most significant."""
    return _from_rows(matrix @ _as_rows(tensor, axes), axes, tensor.shape)


def left_multiply(
    matrix: ComplexArray, operations: Iterable[Operation], p: int, width: int
) -> ComplexArray:
    """`matrix` followed by gates on `width` qudits, of which qudit 0 is the most significant."""
    tensor = matrix.reshape(*[p] * width, -1)
    for operation in operations:
        tensor = apply_operation(tensor, operation, p)
    return tensor.reshape(matrix.shape)


def product_matrix(operations: Iterable[Operation], p: int, width: int) -> ComplexArray:
    """The matrix of gates on the qudits 0 to `width` − 1."""
    return left_multiply(np.eye(p**width, dtype=complex), operations, p, width)


def _order(axes: Sequence[int], count: int) -> list[int]:
    return [*axes, *(axis for axis in range(count) if axis not in axes)]


def _as_rows(tensor: ComplexArray, axes: Sequence[int]) -> ComplexArray:
    """The tensor as a matrix with a row for each state of `axes`."""
    moved = tensor.transpose(_order(axes, tensor.ndim))
    return moved.reshape(moved.shape[0] ** len(axes), -1)


def _from_rows(rows: ComplexArray, axes: Sequence[int], shape: tuple[int, ...]) -> ComplexArray:
    order = _order(axes, len(shape))
    moved = rows.reshape([shape[axis] for axis in order])
    return moved.transpose(sorted(range(len(shape)), key=order.__getitem__))
