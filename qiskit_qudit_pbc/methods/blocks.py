"""Blocks: runs of gates on a few qudits that cost less as a whole, such as one diagonal."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..circuit.dimensions import Dims, dims_of
from ..circuit.gates import SPECS, gate_phases, is_diagonal
from ..circuit.operation import Operation
from ..decomposition.costs import FEW_GATES
from ..decomposition.merging import diagonal_qudits, merged_diagonals
from ..decomposition.pieces import diagonal_on
from ..decomposition.runs import fuse_runs
from ..decomposition.splitting import decompose_fully
from ..decomposition.terms import interaction_terms
from ..limits import MAX_MATRIX_ROWS
from .first_blocks import with_prepared_pairs
from .fitted_blocks import with_fitted_blocks

_MAX_BETWEEN = 8  # diagonals between two SUM gates


def in_blocks(
    operations: Iterable[Operation], dims: Sequence[int], tolerance: float = 0.0
) -> list[Operation]:
    """The operations as pieces, with blocks found and merged. The records stay as they were."""
    prepared = with_prepared_pairs(_without_conjugations(operations, dims), dims)
    runs = fuse_runs(with_fitted_blocks(prepared, dims, tolerance), dims, FEW_GATES)
    return merged_blocks(_interactions(decompose_fully(runs, dims, FEW_GATES), dims), dims)


def merged_blocks(operations: Iterable[Operation], dims: Dims) -> list[Operation]:
    """Merge the diagonals that meet, and drop those that no measurement can notice."""
    merged = merged_diagonals(operations, dims, ("diagonal", "cz", "ccz"))
    return _without_unseen_phases(list(_interactions(merged, dims)))


def _without_conjugations(operations: Iterable[Operation], dims: Sequence[int]) -> list[Operation]:
    """Move a SUM past diagonals on its target to meet the next SUM, where that is cheaper.

    So SUM⁻¹, a diagonal, SUM becomes one diagonal of the difference of the levels.
    """
    slots: list[list[Operation]] = []
    changed_at: dict[int, int] = {}  # the slot of the last operation that moved a qudit's level
    since: dict[int, list[int]] = defaultdict(list)  # and the slots that have read it since
    before: dict[int, tuple[int, list[int]]] = {}  # both for a SUM's target, as they were before it
    for operation in operations:
        if operation.name == "sum":
            control, target = operation.qudits
            start = changed_at.get(target, -1)
            reachable = start > changed_at.get(control, -1) and len(since[target]) <= _MAX_BETWEEN
            if reachable and _meet(slots, start, since[target], operation, dims):
                since[control] += since[target]  # their diagonals now read the control too
                changed_at[target], earlier = before.pop(start)
                earlier += since[target]
                since[target] = earlier
                continue
            before[len(slots)] = start, since[target]
        unmoved = diagonal_qudits(operation)
        for qudit in operation.qudits:
            if qudit in unmoved:
                since[qudit].append(len(slots))
            else:
                changed_at[qudit], since[qudit] = len(slots), []
        slots.append([operation])
    return [operation for slot in slots for operation in slot]


def _meet(
    slots: list[list[Operation]],
    start: int,
    between: list[int],
    last: Operation,
    dims: Sequence[int],
) -> bool:
    """Cancel the SUM in slot `start` against `last`, if it is its inverse and that pays."""
    control, target = last.qudits
    first = [(op.name, op.qudits, (op.power + last.power) % dims[target]) for op in slots[start]]
    if first != [("sum", last.qudits, 0)]:
        return False
    places = sorted({place for place in between if slots[place]})
    old = [operation for place in places for operation in slots[place]]
    if not all(map(is_diagonal, old)):
        return False
    qudits = sorted({control, target, *(qudit for op in old for qudit in op.qudits)})
    shape = dims_of(qudits, dims)
    if len(qudits) > 3 or math.prod(shape) > MAX_MATRIX_ROWS:
        return False
    if any(op.qudits not in ((target,), (control, target), (target, control)) for op in old) and (
        len(places) > 1
    ):
        return False  # a third qudit may change between them
    levels = dict(zip(qudits, np.indices(shape), strict=True))
    levels[target] = (levels[target] - last.power * levels[control]) % dims[target]
    table = np.zeros(shape)
    for op in old:
        table += gate_phases(op, dims).reshape(dims_of(op.qudits, dims))[
            tuple(levels[q] for q in op.qudits)
        ]
    new = diagonal_on(qudits, table)
    if FEW_GATES.cost(new, dims) >= FEW_GATES.cost([last, *old, last], dims):
        return False
    for place in (start, *places):
        slots[place] = []
    slots[max(places, default=start)] = new
    return True


def _interactions(operations: Iterable[Operation], dims: Dims) -> Iterator[Operation]:
    """Each diagonal on over two qudits as one for each largest set of them that interacts."""
    for operation in operations:
        qudits = operation.qudits
        if operation.name != "diagonal" or len(qudits) < 3:
            yield operation
            continue
        groups: dict[tuple[int, ...], np.ndarray] = {}
        terms = interaction_terms(np.reshape(operation.params, dims_of(qudits, dims)))
        for own, term in reversed(terms.items()):
            home = next((group for group in groups if set(own) <= set(group)), own)
            others = [axis for axis, qudit in enumerate(home) if qudit not in own]
            groups[home] = groups.get(home, 0) + np.expand_dims(term, others)
        for group, table in groups.items():
            yield from diagonal_on([qudits[place] for place in group], table)


def _without_unseen_phases(operations: list[Operation]) -> list[Operation]:
    """Drop each diagonal whose qudits meet only diagonals and permutations until they are read."""
    interfering: set[int] = set()  # qudits whose phases something later turns into levels
    kept = []
    for operation in reversed(operations):
        name, qudits = operation.name, operation.qudits
        if diagonal_qudits(operation) == qudits:
            if interfering.isdisjoint(qudits):
                continue
        elif SPECS[name].collapses:
            interfering.difference_update(qudits)
        elif name in ("sum", "swap"):
            if not interfering.isdisjoint(qudits):
                interfering.update(qudits if name == "swap" else qudits[1:])
        elif name not in ("x", "mul", "x_if"):
            interfering.update(qudits)
        kept.append(operation)
    return kept[::-1]
