"""The dimensions of an observable's qudits, as far as the sizes of its matrices tell them.

A matrix of 6 rows on two qudits fits the dimensions (2, 3) and (3, 2). So an observable keeps only
those sizes, and takes its dimensions from the circuit that it is measured after.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from ..errors import QuditPBCError
from .terms import named_qudits

Sizes = dict[tuple[int, ...], int]  # for the qudits of each factor, the rows of its matrix


def merged_sizes(first: Sizes, second: Sizes) -> Sizes:
    """The sizes of two observables' matrices together."""
    for qudits, rows in second.items():
        if first.get(qudits, rows) != rows:
            raise QuditPBCError(
                f"There are matrices of {first[qudits]} rows and of {rows} on "
                f"{named_qudits(qudits)}. Use one dimension for each qudit."
            )
    return first | second


def implied_dims(sizes: Sizes) -> dict[int, int]:
    """The dimensions that the matrices tell. Qudits that only share a matrix get equal ones.

    Qudits that cannot have equal ones are left out.
    """
    dims: dict[int, int] = {}
    left = dict(sizes)
    while left:
        certain = [own for own in left if sum(qudit not in dims for qudit in own) <= 1]
        for qudits in certain or [min(left, key=len)]:
            rest = left.pop(qudits) / math.prod(dims.get(qudit, 1) for qudit in qudits)
            if missing := [qudit for qudit in qudits if qudit not in dims]:
                each = round(rest ** (1 / len(missing)))
                if each >= 2 and each ** len(missing) == rest:
                    dims.update(dict.fromkeys(missing, each))
    return dims


def misfit(sizes: Sizes, dims: Sequence[int] | Mapping[int, int]) -> str | None:
    """A sentence on the first matrix that does not fit the dimensions, if there is one."""
    for qudits, rows in sizes.items():
        if (wanted := math.prod(dims[qudit] for qudit in qudits)) != rows:
            own = " × ".join(str(dims[qudit]) for qudit in qudits)
            return (
                f"The observable has a matrix of {rows} rows on {named_qudits(qudits)}, of "
                f"dimension {own}. Give it {wanted} rows."
            )
    return None
