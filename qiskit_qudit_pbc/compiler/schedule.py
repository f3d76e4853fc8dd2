"""What a router needs to know of a qudit circuit: its two-qudit gates and their order."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..circuit import Operation
from ..circuit.gates import SPECS, gate_phases
from ..circuit.operation import final_measurements
from ..decomposition.merging import diagonal_qudits, merged_diagonals
from ..decomposition.pieces import diagonal_on, sum_as_diagonal
from ..methods import AdaptiveCircuit


@dataclass(frozen=True, eq=False)
class Schedule:
    """Operations, of which each waits only for those that it does not commute with."""

    operations: Sequence[Operation]
    pairs: Sequence[tuple[int, ...] | None]  # the qudits of each gate on two
    waits: list[int]  # for how many others
    followers: list[list[int]]
    upcoming: list[list[int]]  # the two-qudit diagonals that come next on a diagonal's qudits


def is_pair(operation: Operation) -> bool:
    """Whether it is a gate on two qudits, which must be on linked sites."""
    return len(operation.qudits) == 2 and not SPECS[operation.name].is_barrier


def routable_operations(
    adaptive: AdaptiveCircuit,
) -> tuple[list[Operation], list[Operation]] | None:
    """The circuit with SUM and CZ as diagonals, and its final measurements.

    It is None if some gate is on three qudits, or is a tested one on two.
    """
    if any(
        len(op.qudits) > (1 if op.name in ("diagonal_if", "prepare") else 2)
        and not SPECS[op.name].is_barrier
        for op in adaptive.operations
    ):
        return None
    operations = merged_diagonals(_as_diagonals(adaptive), adaptive.dims, ["diagonal"])
    final = final_measurements(operations)
    body = [operation for index, operation in enumerate(operations) if index not in final]
    return body, [operations[index] for index in sorted(final)]


def schedule_of(operations: Sequence[Operation]) -> Schedule:
    """The order that must be kept. Reversed operations give the reversed order."""
    pairs = [op.qudits if is_pair(op) else None for op in operations]
    followers: list[list[int]] = [[] for _ in operations]
    upcoming: list[list[int]] = [[] for _ in operations]
    waits, first_use = [], dict[int, int]()
    turned: dict[int, list[int]] = defaultdict(list)  # a qudit's last non-diagonal operation
    since: dict[int, list[int]] = defaultdict(list)  # the diagonal ones after it
    earlier: dict[int, list[int]] = defaultdict(list)  # and its last pairs before it
    for index, operation in enumerate(operations):
        is_link = operation.name == "link" and not operation.power  # a diagonal, with no swap
        needs, commuting = set(), operation.qudits if is_link else diagonal_qudits(operation)
        for qudit in operation.qudits:
            needs.update(turned[qudit])
            if qudit in commuting:
                since[qudit].append(index)
                for other in earlier[qudit][-4:] if pairs[index] else ():
                    upcoming[other].append(index)
            else:
                needs.update(since[qudit])
                earlier[qudit] = [i for i in since[qudit] if pairs[i]] or earlier[qudit]
                turned[qudit], since[qudit] = [index], []
        if operation.record is not None and first_use.setdefault(operation.record, index) != index:
            needs.add(first_use[operation.record])
        waits.append(len(needs))
        for other in needs:
            followers[other].append(index)
    return Schedule(operations, pairs, waits, followers, upcoming)


def in_layers(operations: Sequence[Operation]) -> list[Operation]:
    """The operations, each as early as it can start. A chain's even bonds then go side by side."""
    schedule, ordered = schedule_of(operations), []
    waits, free_at = list(schedule.waits), defaultdict[int, int](int)

    def entry(index: int) -> tuple[int, int]:
        return max(free_at[qudit] for qudit in operations[index].qudits), index

    ready = [entry(index) for index, count in enumerate(waits) if not count]
    while ready:
        start, index = heapq.heappop(ready)
        if (now := entry(index)) > (start, index):  # one of its qudits has been taken since
            heapq.heappush(ready, now)
            continue
        ordered.append(operation := operations[index])
        free_at.update(dict.fromkeys(operation.qudits, start + bool(schedule.pairs[index])))
        for follower in schedule.followers[index]:
            waits[follower] -= 1
            if not waits[follower]:
                heapq.heappush(ready, entry(follower))
    return ordered


def _as_diagonals(adaptive: AdaptiveCircuit) -> Iterator[Operation]:
    """SUM as CZ between Fourier gates, and SWAP as a renaming."""
    names, dims = list(range(adaptive.num_qudits)), adaptive.dims
    for operation in adaptive:
        if operation.name == "swap":
            a, b = operation.qudits
            names[a], names[b] = names[b], names[a]
            continue
        qudits = tuple(names[qudit] for qudit in operation.qudits)
        gate = operation._replace(qudits=qudits)
        if gate.name == "sum":
            yield from sum_as_diagonal(gate, dims) if gate.power % dims[qudits[1]] else ()
        elif gate.name == "cz":
            yield from diagonal_on(qudits, gate_phases(gate, dims))
        else:
            yield gate
