"""Samples that stay in narrow integers until they are asked for."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..limits import require_memory

Records = NDArray[Any]  # shots × records, in integers of any width
Class = TypeVar("Class", bound=type[Any])


def widened_samples(cls: Class) -> Class:
    """Make a dataclass keep its field `samples` as `_records`, and give it as `int32` on first use.

    Counts and detectors need only the narrow integers, which take a quarter of the memory.
    """

    def widened(owner: Any) -> NDArray[np.int32]:
        if (records := owner._records).itemsize < 4:
            require_memory(4 * records.size, "`samples`", "Take fewer shots at a time.")
            vars(owner)["_records"] = records = records.astype(np.int32)
        return records

    cls.samples = property(widened, lambda owner, records: vars(owner).update(_records=records))
    return cls
