"""The backward walk compiled with Numba, on a byte array with one line for each column."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.extending import overload

from ..jit import compile_kernel
from . import walk as plain


@overload(plain.add, strict=False)
def _add(columns: Any, target: Any, source: Any, k: Any, lanes: Any) -> Any:
    def add(columns: Any, target: Any, source: Any, k: Any, lanes: Any) -> None:
        # The casts keep the arithmetic in 32-bit vector lanes.
        p, multiplier, shift = np.uint32(lanes[0]), np.uint32(lanes[1]), np.uint32(lanes[2] & 31)
        into, other, factor = columns[target], columns[source], np.uint32(k)
        if target == source:  # its own loop, as overlapping arrays are not vectorised
            for row in range(len(into)):
                total = np.uint32((factor + 1) * into[row])
                into[row] = total - (np.uint32(total * multiplier) >> shift) * p
        else:
            for row in range(len(into)):
                total = np.uint32(into[row] + factor * other[row])
                into[row] = total - (np.uint32(total * multiplier) >> shift) * p

    return add


@overload(plain.mark, strict=False)
def _mark(columns: Any, column: Any, row: Any, lanes: Any) -> Any:
    def mark(columns: Any, column: Any, row: Any, lanes: Any) -> None:
        columns[column, row] = 1

    return mark


walk = compile_kernel(plain.walk)
