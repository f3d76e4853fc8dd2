"""Samples that stay in narrow integers until they are asked for."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..limits import require_memory
from ..threads import in_parallel

Records = NDArray[Any]  # shots × records, in integers of any width
Class = TypeVar("Class", bound=type[Any])


def copy_shots(target: Records, source: Records) -> None:
    """Copy a table on every core: most of the time goes to touching fresh memory."""
    if target.strides[0] < target.strides[1]:  # each share should be one stretch of memory
        target, source = target.T, source.T

    def copy(rows: slice) -> None:
        target[rows] = source[rows]

    in_parallel(copy, len(target), target.size // 16)


def widened_samples(cls: Class) -> Class:
    """Make a dataclass keep its field `samples` as `_records`, and give it as `int32` on first use.

    Counts and detectors need only the narrow integers, which take a quarter of the memory.
    """

    def widened(owner: Any) -> NDArray[np.int32]:
        if (records := owner._records).itemsize < 4:
            require_memory(4 * records.size, "`samples`", "Take fewer shots at a time.")
            wide = np.empty_like(records, dtype=np.int32)
            copy_shots(wide, records)
            vars(owner)["_records"] = records = wide
        return records

    cls.samples = property(widened, lambda owner, records: vars(owner).update(_records=records))
    return cls
