"""When each qudit joins the state and when it leaves. No matrix is made, so this is quick.

A qudit joins at its first gate with another, and leaves when it is measured or reset. While it is
outside, it is in a known level, followed by one-qudit gates that wait for it to join.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ...circuit.gates import SPECS, gate_images, is_diagonal
from ...circuit.operation import Operation, final_measurements, records_read, unwrap, wrap

SMALL_STATE = 1 << 14  # amplitudes below which leaving early or joining late gains nothing


@dataclass
class Arrival:
    """Qudits join in the level of an earlier outcome, or else in |0⟩, and `gates` follow.

    There are several only if the first gate is a `prepare`.
    """

    qudits: tuple[int, ...]
    outcome: int | None = None
    gates: list[Operation] = field(default_factory=list)


@dataclass
class Segment:
    """Qudits join, and gates act. Then one operation may depend on the shot, and qudits leave.

    That operation is a channel, or one that reads a record. Each qudit that leaves is measured,
    which makes the next outcome.
    """

    arrivals: list[Arrival] = field(default_factory=list)
    gates: list[Operation] = field(default_factory=list)
    conditional: Operation | None = None
    leaving: list[int] = field(default_factory=list)


class Outline:
    """The segments of some operations, and the outcome that each record takes."""

    def __init__(
        self,
        operations: Sequence[Operation],
        dims: Sequence[int],
        kept: Sequence[int] = (),
        may_discard: bool = False,
    ) -> None:
        """The qudits `kept` are in the final state.

        With `may_discard`, a qudit that nothing will use is measured, so that it leaves.
        """
        self.dims = dims
        self.segments = [Segment()]
        self.outcome_of: dict[int, int] = {}
        self.num_outcomes = 0
        self.widest: tuple[int, ...] = ()  # the dimensions of the largest state
        self._size = self._peak = 1
        self._inside: dict[int, None] = {}  # in the order of arrival
        self._outside: dict[int, Arrival] = {}
        final, final_records = final_measurements(operations), dict[int, list[int]]()
        for index in sorted(final):
            _, (qudit,), _, _, record = operations[index]
            final_records.setdefault(qudit, []).append(record)
        operations = [op for index, op in enumerate(operations) if index not in final]
        used = {qudit for operation in operations for qudit in operation.qudits}
        is_wide = math.prod(dims[qudit] for qudit in used) > SMALL_STATE
        if is_wide:
            operations = joining_late(operations)
        last_use = {qudit: index for index, op in enumerate(operations) for qudit in op.qudits}
        for index, operation in enumerate(operations):
            if is_wide and self._brings_a_qudit(operation):
                for qudit in [qudit for qudit in self._inside if last_use[qudit] < index]:
                    if may_discard or qudit in final_records:
                        self._measure(qudit, final_records.pop(qudit, []))
            self._add(operation)
        for qudit in [*self._inside, *final_records]:
            if qudit in final_records:
                self._measure(qudit, final_records.pop(qudit))
        self._join(kept)

    def _join(self, qudits: Iterable[int]) -> None:
        """Bring into the state those of `qudits` that are outside."""
        for qudit in qudits:
            if qudit not in self._inside:
                self._arrive(self._outside.pop(qudit, Arrival((qudit,))))

    def _arrive(self, arrival: Arrival) -> None:
        growth = math.prod(self.dims[qudit] for qudit in arrival.qudits)
        if self._size * growth > SMALL_STATE and self.segments[-1].gates:
            self.segments.append(Segment())  # those gates run before the state grows
        self._open().arrivals.append(arrival)
        self._inside.update(dict.fromkeys(arrival.qudits))
        self._size *= growth
        if self._size > self._peak:
            self._peak, self.widest = self._size, tuple(map(self.dims.__getitem__, self._inside))

    def _brings_a_qudit(self, operation: Operation) -> bool:
        return len(operation.qudits) > 1 and any(q not in self._inside for q in operation.qudits)

    def _add(self, operation: Operation) -> None:
        name, qudits, _, _, record = operation
        spec = SPECS[name]
        if spec.is_control and self._brings_a_qudit(operation):
            if (simpler := self._without_known_controls(operation)) is None:
                return
            operation, qudits = simpler, simpler.qudits
        if spec.measures:
            self._measure(qudits[0], [] if record is None else [record])
        elif spec.resets:
            if qudits[0] in self._inside:
                self._measure(qudits[0], [])
            self._outside.pop(qudits[0], None)
        elif record is not None or spec.is_noise:
            self._join(qudits)
            self._open().conditional = operation
        elif len(qudits) == 1 and qudits[0] not in self._inside:
            self._outside.setdefault(qudits[0], Arrival(qudits)).gates.append(operation)
        elif name == "prepare" and not any(q in self._inside or q in self._outside for q in qudits):
            self._arrive(Arrival(qudits, None, [operation]))
        else:
            self._join(qudits)
            self._open().gates.append(operation)

    def _without_known_controls(self, operation: Operation) -> Operation | None:
        """The gate with only its controls whose levels are uncertain, or None if it cannot act."""
        _, controls, gate = unwrap(operation)
        known = [self._known_level(qudit) for qudit, _ in controls]
        if any(own not in (None, level) for own, (_, level) in zip(known, controls, strict=True)):
            return None
        return wrap((), [c for own, c in zip(known, controls, strict=True) if own is None], gate)

    def _known_level(self, qudit: int) -> int | None:
        arrival, level = self._outside.get(qudit) or Arrival((qudit,)), 0
        if qudit in self._inside or arrival.outcome is not None:
            return None
        for gate in arrival.gates:
            if not is_diagonal(gate):
                if (images := gate_images(gate, self.dims)) is None:
                    return None
                level = int(images[level])
        return level

    def _measure(self, qudit: int, records: list[int]) -> None:
        known = self._outside.get(qudit)
        if known is None or known.gates or known.outcome is None:
            self._join([qudit])
            self.segments[-1].leaving.append(qudit)
            del self._inside[qudit]
            self._size //= self.dims[qudit]
            self._outside[qudit] = Arrival((qudit,), self.num_outcomes)
            self.num_outcomes += 1
        outcome = self._outside[qudit].outcome
        assert outcome is not None
        self.outcome_of.update(dict.fromkeys(records, outcome))

    def _open(self) -> Segment:
        if self.segments[-1].conditional or self.segments[-1].leaving:
            self.segments.append(Segment())
        return self.segments[-1]


def joining_late(operations: Sequence[Operation], is_mixed: bool = False) -> list[Operation]:
    """An equivalent order in which a qudit joins only when nothing else can be done.

    In a chain of layers, about half of the gates then act before the state has its full size. If
    the state `is_mixed`, a channel on one qudit does not make it join, just as a gate does not.
    """
    followers: list[list[int]] = [[] for _ in operations]
    waits, latest = [0] * len(operations), dict[int, int]()
    for index, operation in enumerate(operations):
        wires = operation.qudits
        if operation.record is not None:  # record r is the wire ~r
            wires += tuple({~record for record in records_read(operation) or [operation.record]})
        for wire in wires:
            if wire in latest:
                followers[latest[wire]].append(index)
                waits[index] += 1
            latest[wire] = index
    inside, ordered = set[int](), []

    def needs_state(operation: Operation) -> bool:
        spec = SPECS[operation.name]
        return len(operation.qudits) > 1 or not (spec.is_unitary or (is_mixed and spec.is_noise))

    def rank(index: int) -> tuple[bool, int]:
        operation = operations[index]
        return not inside.issuperset(operation.qudits) and needs_state(operation), index

    ready = sorted(rank(index) for index, count in enumerate(waits) if not count)
    while ready:
        joins, index = heapq.heappop(ready)
        ordered.append(operation := operations[index])
        if SPECS[operation.name].collapses:
            inside.difference_update(operation.qudits)
        elif joins:
            inside.update(operation.qudits)
        for later in followers[index]:
            waits[later] -= 1
            if not waits[later]:
                heapq.heappush(ready, rank(later))
    return ordered
