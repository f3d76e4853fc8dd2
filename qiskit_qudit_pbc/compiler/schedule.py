"""What a router needs to know of a qudit circuit: its two-qudit diagonals and their order."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..circuit import Operation
from ..circuit.gates import gate_phases
from ..circuit.operation import final_measurements
from ..decomposition.merging import diagonal_qudits, merged_diagonals
from ..methods import AdaptiveCircuit


@dataclass(frozen=True, eq=False)
class Schedule:
    """Operations, of which each waits only for those that it does not commute with."""

    operations: Sequence[Operation]
    pairs: Sequence[tuple[int, ...] | None]  # the qudits of each two-qudit diagonal
    waits: list[int]  # for how many others
    followers: list[list[int]]
    upcoming: list[list[int]]  # the two-qudit diagonals that come next on a diagonal's qudits


def routable_operations(
    adaptive: AdaptiveCircuit,
) -> tuple[list[Operation], list[Operation]] | None:
    """The circuit with diagonals as its only two-qudit gates, and its final measurements.

    It is None if some gate is on three qudits, or is a tested one on two.
    """
    if any(
        len(op.qudits) > (1 if op.name == "diagonal_if" else 2) and op.name != "barrier"
        for op in adaptive.operations
    ):
        return None
    operations = merged_diagonals(_as_diagonals(adaptive), adaptive.p, ["diagonal"])
    final = final_measurements(operations)
    body = [operation for index, operation in enumerate(operations) if index not in final]
    return body, [operations[index] for index in sorted(final)]


def schedule_of(operations: Sequence[Operation]) -> Schedule:
    """The order that must be kept. Reversed operations give the reversed order."""
    pairs = [
        op.qudits if op.name == "diagonal" and len(op.qudits) == 2 else None for op in operations
    ]
    followers: list[list[int]] = [[] for _ in operations]
    upcoming: list[list[int]] = [[] for _ in operations]
    waits, first_use = [], dict[int, int]()
    turned: dict[int, list[int]] = defaultdict(list)  # a qudit's last non-diagonal operation
    since: dict[int, list[int]] = defaultdict(list)  # the diagonal ones after it
    earlier: dict[int, list[int]] = defaultdict(list)  # and its last pairs before it
    for index, operation in enumerate(operations):
        needs, commuting = set(), diagonal_qudits(operation)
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


def _as_diagonals(adaptive: AdaptiveCircuit) -> Iterator[Operation]:
    """SUM as CZ between Fourier gates, and SWAP as a renaming."""
    names = list(range(adaptive.num_qudits))
    for operation in adaptive:
        if operation.name == "swap":
            a, b = operation.qudits
            names[a], names[b] = names[b], names[a]
            continue
        qudits = tuple(names[qudit] for qudit in operation.qudits)
        if operation.name not in ("sum", "cz"):
            yield operation._replace(qudits=qudits)
        elif operation.power % adaptive.p:
            turns = [Operation("f", qudits[1:], k) for k in (1, -1) if operation.name == "sum"]
            phases = gate_phases(operation._replace(name="cz"), adaptive.p)
            yield from turns[:1]
            yield Operation("diagonal", qudits, 1, tuple(phases.tolist()))
            yield from turns[1:]
