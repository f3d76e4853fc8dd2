"""Linear algebra over F_p.

Arrays use the narrowest signed type that holds a + k·b for a, k and b below p, because the speed
of elimination is the speed of memory. Anything wider, such as a dot product, goes through `matmul`.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

FieldArray = NDArray[np.signedinteger[Any]]

_BASE_ROWS = 48  # below this, row operations beat a split into matrix products
_BLOCK_ENTRIES = 1 << 22  # bounds the floating-point copies that `matmul` makes


def field_type(p: int) -> type[np.signedinteger[Any]]:
    """The integer type of arrays over F_p."""
    return np.int8 if p <= 11 else np.int16 if p <= 181 else np.int32


def to_field(values: ArrayLike, p: int) -> FieldArray:
    """A new array of the values mod p."""
    array = np.asarray(values)
    if array.dtype.itemsize < np.dtype(field_type(p)).itemsize:
        array = array.astype(field_type(p))
    # NumPy vectorises division by a constant, but not the remainder.
    reduced = array % p if array.size < 512 else array - array // p * p
    return reduced.astype(field_type(p), copy=False)


def zeros(shape: int | tuple[int, ...], p: int) -> FieldArray:
    """An array of zeros over F_p."""
    return np.zeros(shape, dtype=field_type(p))


def identity(size: int, p: int) -> FieldArray:
    """The identity matrix over F_p."""
    return np.eye(size, dtype=field_type(p))


def inverse(value: Any, p: int) -> int:
    """The inverse of a non-zero number mod p."""
    return pow(int(value), -1, p)


@cache
def inverses(p: int) -> NDArray[np.int64]:
    """The inverse of each number mod p, and 0 for 0. The table is shared, so it is read-only."""
    table = np.array([0] + [inverse(k, p) for k in range(1, p)])
    table.setflags(write=False)
    return table


def half(p: int) -> int:
    """The inverse of 2 mod p."""
    return (p + 1) // 2


def matmul(left: FieldArray, right: FieldArray, p: int) -> FieldArray:
    """The product of two matrices with entries between −p and p, exactly, through BLAS."""
    if left.size + right.size < 2048:
        return to_field(left.astype(np.int64) @ right, p)
    used = np.flatnonzero(left.any(axis=0) & right.any(axis=1))
    if len(used) < len(right):
        left, right = left[:, used], right[used]
    narrow = len(used) * p * p < 1 << 24
    real, whole = (np.float32, np.int32) if narrow else (np.float64, np.int64)
    factor: NDArray[Any] = right.astype(real)
    product = zeros((len(left), right.shape[1]), p)
    step = max(_BLOCK_ENTRIES // max(*right.shape, 1), 1)
    for start in range(0, len(left), step):
        block = np.matmul(left[start : start + step], factor, dtype=real)
        product[start : start + step] = to_field(block.astype(whole), p)
    return product


def add_outer(matrix: FieldArray, column: FieldArray, row: FieldArray, p: int) -> None:
    """Add `column[i]` times `row` to each row i of `matrix`, in place."""
    touched = column.nonzero()[0]
    if len(touched):
        matrix[touched] = to_field(matrix[touched] + column[touched, None] * row, p)


def row_reduce(matrix: FieldArray, p: int) -> tuple[FieldArray, NDArray[np.intp]]:
    """The non-zero rows of the reduced row echelon form, and their pivot columns.

    The pivots are the first independent columns, and column j of the form expresses column j of
    `matrix` in terms of them.
    """
    rows = matrix[matrix.any(axis=1)]
    if len(rows) <= _BASE_ROWS:
        basis, pivots = _eliminate(rows, p)
    else:
        top, top_pivots = row_reduce(rows[: len(rows) // 2], p)
        low, low_pivots = row_reduce(_cleared(rows[len(rows) // 2 :], top, top_pivots, p), p)
        basis = np.vstack([_cleared(top, low, low_pivots, p), low])
        pivots = np.concatenate([top_pivots, low_pivots])
    order = np.argsort(pivots)
    return basis[order], pivots[order]


def invert_matrix(matrix: FieldArray, p: int) -> FieldArray:
    """The inverse of an invertible matrix."""
    return row_reduce(np.hstack([matrix, identity(len(matrix), p)]), p)[0][:, len(matrix) :]


def solve(matrix: FieldArray, target: FieldArray, p: int) -> FieldArray | None:
    """An X with `matrix` · X = `target`, or None if there is none. Free unknowns are 0."""
    unknowns = matrix.shape[1]
    form, pivots = row_reduce(np.hstack([matrix, target]), p)
    if len(pivots) and pivots[-1] >= unknowns:
        return None
    solution = zeros((unknowns, target.shape[1]), p)
    solution[pivots] = form[:, unknowns:]
    return solution


def _cleared(rows: FieldArray, basis: FieldArray, pivots: NDArray[np.intp], p: int) -> FieldArray:
    weights = rows[:, pivots]
    return to_field(rows - matmul(weights, basis, p), p) if weights.any() else rows


def _eliminate(rows: FieldArray, p: int) -> tuple[FieldArray, NDArray[np.intp]]:
    kept, pivots = [], []
    for index, row in enumerate(rows):
        pivot = int((row != 0).argmax())
        if not row[pivot]:
            continue
        if row[pivot] != 1:
            row[:] = to_field(row * inverse(row[pivot], p), p)
        column = -rows[:, pivot]
        column[index] = 0
        add_outer(rows, column, row, p)
        kept.append(index)
        pivots.append(pivot)
    return rows[kept], np.array(pivots, dtype=np.intp)
