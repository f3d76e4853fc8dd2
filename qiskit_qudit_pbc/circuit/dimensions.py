"""The dimensions of qudits: one number for all of them, or one for each."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np

from ..errors import QuditPBCError, shown
from ..limits import as_dimension

Dims = int | Sequence[int]  # a sequence is indexed by the qudit's number


def dims_of(qudits: Iterable[int], dims: Dims) -> tuple[int, ...]:
    """The dimension of each of `qudits`."""
    if isinstance(dims, (int, np.integer)):
        return tuple([dims for _ in qudits])
    return tuple([dims[qudit] for qudit in qudits])


def common_dimension(dims: Iterable[int]) -> int | None:
    """The dimension that all have, or None if they differ."""
    distinct = set(dims)
    return distinct.pop() if len(distinct) == 1 else None


def check_dims(given: Any, num_qudits: int) -> tuple[int, ...]:
    """A dimension for each qudit, from one for all or from a list."""
    if not np.iterable(given) or isinstance(given, str | bytes | Mapping | Set):
        return (as_dimension(given),) * num_qudits
    listed = list(itertools.islice(given, num_qudits + 1))
    if len(listed) != num_qudits:
        count = f"{len(given):,}" if isinstance(given, Sized) else "another number"
        raise QuditPBCError(
            f"Expected {num_qudits:,} dimension{'s' * (num_qudits != 1)}, one for each qudit, and "
            f"{shown(given)} has {count}. Give one for each, or a single number for all."
        )
    return tuple(map(as_dimension, listed))


def qudits_text(dims: Sequence[int]) -> str:
    """For a message: "2 qudits of dimension 3", or "2 qudits of dimensions (2, 3)"."""
    common = common_dimension(dims)
    sizes = f"dimension {common}" if common else f"dimensions {shown(tuple(dims))}"
    return f"{len(dims)} qudit{'s' * (len(dims) != 1)} of {sizes}"
