"""Runs of gates on the same few qudits, which may have structure only as a whole."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from ..circuit.action import product_matrix
from ..circuit.dimensions import Dims, dims_of
from ..circuit.gate_runs import GateRun, gate_runs
from ..circuit.gates import is_basic
from ..circuit.operation import Operation, remap_qudits
from .blocks import is_block
from .costs import Goal
from .splitting import decompose_matrix, decompose_structured

_MAX_ROWS = 130  # of a run's matrix: four qutrits, three ququints, or a pair to p = 11
_MAX_CACHED = 40  # gates in a run that is worth remembering


def fuse_runs(
    operations: Iterable[Operation], dims: Dims, goal: Goal, max_width: int = 4
) -> Iterator[Operation]:
    """`decompose_structured` for each run on up to `max_width` qudits, whole where that pays."""

    def may_join(gate: Operation) -> bool:
        return len(gate.qudits) == 1 or (
            len(gate.qudits) <= max_width
            and math.prod(dims_of(gate.qudits, dims)) <= _MAX_ROWS
            and gate.name != "prepare"
            and not is_block(gate)
        )

    for item in gate_runs(operations, may_join):
        if isinstance(item, GateRun):
            yield from _rewritten(item, dims, goal)
        else:
            yield from decompose_structured([item], dims, goal)


def _rewritten(run: GateRun, dims: Dims, goal: Goal) -> list[Operation]:
    gates = run.gates
    if goal.on_qubits:  # one-qudit gates merge anyway, when they are encoded
        worthwhile = sum(len(gate.qudits) > 1 for gate in gates) > 1
    else:
        worthwhile = len(gates) > 1 and not all(map(is_basic, gates))
    if not worthwhile:
        return decompose_structured(gates, dims, goal)
    choose = _cheapest if len(gates) <= _MAX_CACHED else _cheapest.__wrapped__
    return remap_qudits(choose(run.on_own_qudits(), dims_of(run.qudits, dims), goal), run.qudits)


@lru_cache(maxsize=512)
def _cheapest(gates: tuple[Operation, ...], shape: tuple[int, ...], goal: Goal) -> list[Operation]:
    """The better of the run as one gate, and the run with neighbours merged where that pays."""
    if len(shape) == 1:
        apart = decompose_structured(gates, shape, goal)
    else:
        apart = _merged_neighbours(gates, shape, goal)
    whole = decompose_matrix(product_matrix(gates, shape, len(shape)), shape, goal)
    return whole if _pays(whole, apart, shape, goal, margin=1e-9) else apart


def _merged_neighbours(
    gates: Sequence[Operation], shape: tuple[int, ...], goal: Goal
) -> list[Operation]:
    """Grow a group from each gate on all the qudits to the next, while it gets no dearer."""
    width = len(shape)
    done: list[Operation] = []
    group: list[Operation] = []  # as pieces
    between: list[Operation] = []
    for gate in gates:
        if len(gate.qudits) < width:
            between.append(gate)
            continue
        narrow = list(fuse_runs(between, shape, goal, width - 1))
        own, joint = decompose_structured([gate], shape, goal), None
        if group:
            matrix = product_matrix([*group, *between, gate], shape, width)
            joint = decompose_matrix(matrix, shape, goal)
        if joint is not None and _pays(joint, group + narrow + own, shape, goal, margin=-1e-9):
            group = joint
        else:
            done += group + narrow
            group = own
        between = []
    return done + group + list(fuse_runs(between, shape, goal, width - 1))


def _pays(
    new: list[Operation], old: list[Operation], dims: Dims, goal: Goal, margin: float
) -> bool:
    too_large = any(op.name == "unitary" and len(op.params[0].array) > goal.max_rows for op in new)
    return not too_large and goal.cost(new, dims) + margin < goal.cost(old, dims)
