"""Runs of gates on the same few qudits, which may have structure only as a whole."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..circuit.action import product_matrix
from ..circuit.gates import GATES, is_basic
from ..circuit.operation import Operation, placed
from .costs import Goal
from .splitting import sketch, sketch_matrix

_MAX_ROWS = 130  # of a run's matrix: four qutrits, three ququints, or a pair to p = 11
_MAX_CACHED = 40  # gates in a run that is worth remembering


@dataclass(eq=False)
class _Run:
    qudits: frozenset[int]
    gates: list[Operation]


def fused(
    operations: Iterable[Operation], p: int, goal: Goal, max_width: int = 4
) -> Iterator[Operation]:
    """The operations with each run on up to `max_width` qudits as its cheapest `sketch`."""
    while max_width > 1 and p**max_width > _MAX_ROWS:
        max_width -= 1
    open_runs: dict[int, _Run] = {}

    def close(run: _Run) -> list[Operation]:
        for qudit in run.qudits:
            del open_runs[qudit]
        return _rewritten(run, p, goal)

    for operation in operations:
        qudits, spec = operation.qudits, GATES.get(operation.name)
        is_gate = spec is not None and spec.is_unitary
        first = open_runs.get(qudits[0])
        if is_gate and first is not None and first.qudits.issuperset(qudits):
            first.gates.append(operation)
            continue
        joins = is_gate and len(qudits) <= max_width
        grown = _Run(frozenset(qudits), [])
        for run in dict.fromkeys(open_runs[qudit] for qudit in qudits if qudit in open_runs):
            if joins and run.qudits <= grown.qudits:
                grown.gates += run.gates
            else:
                yield from close(run)
        if joins:
            grown.gates.append(operation)
            open_runs.update(dict.fromkeys(qudits, grown))
        else:
            yield from sketch(operation, p, goal) if is_gate else [operation]
    for run in dict.fromkeys(open_runs.values()):
        yield from close(run)


def _rewritten(run: _Run, p: int, goal: Goal) -> list[Operation]:
    gates, qudits = run.gates, sorted(run.qudits)
    if goal.fuses_basic_gates:  # one-qudit gates merge anyway, when they are encoded
        worthwhile = sum(len(gate.qudits) > 1 for gate in gates) > 1
    else:
        worthwhile = len(gates) > 1 and not all(map(is_basic, gates))
    if not worthwhile:
        return [piece for gate in gates for piece in sketch(gate, p, goal)]
    local = tuple(placed(gates, {qudit: place for place, qudit in enumerate(qudits)}))
    choose = _cheapest if len(local) <= _MAX_CACHED else _cheapest.__wrapped__
    return placed(choose(local, p, len(qudits), goal), qudits)


@lru_cache(maxsize=512)
def _cheapest(gates: tuple[Operation, ...], p: int, width: int, goal: Goal) -> list[Operation]:
    """The better of the run as one gate, and the run with neighbours merged where that pays."""
    if width == 1:
        apart = [piece for gate in gates for piece in sketch(gate, p, goal)]
    else:
        apart = _merged_neighbours(gates, p, width, goal)
    whole = sketch_matrix(product_matrix(gates, p, width), p, width, goal)
    return whole if _pays(whole, apart, p, goal, margin=1e-9) else apart


def _merged_neighbours(
    gates: Sequence[Operation], p: int, width: int, goal: Goal
) -> list[Operation]:
    """Grow a group from each gate on all `width` qudits to the next, while it gets no dearer."""
    done: list[Operation] = []
    group: list[Operation] = []  # as pieces
    between: list[Operation] = []
    for gate in gates:
        if len(gate.qudits) < width:
            between.append(gate)
            continue
        narrow, own = list(fused(between, p, goal, width - 1)), sketch(gate, p, goal)
        joint = None
        if group:
            matrix = product_matrix([*group, *between, gate], p, width)
            joint = sketch_matrix(matrix, p, width, goal)
        if joint is not None and _pays(joint, group + narrow + own, p, goal, margin=-1e-9):
            group = joint
        else:
            done += group + narrow
            group = own
        between = []
    return done + group + list(fused(between, p, goal, width - 1))


def _pays(new: list[Operation], old: list[Operation], p: int, goal: Goal, margin: float) -> bool:
    too_large = any(op.name == "unitary" and p ** len(op.qudits) > goal.max_rows for op in new)
    return not too_large and goal.cost(new, p) + margin < goal.cost(old, p)
