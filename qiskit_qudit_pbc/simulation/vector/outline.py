"""When each qudit joins the state and when it leaves. No matrix is made, so this is quick.

A qudit joins at its first gate with another, and leaves when it is measured or reset. While it is
outside, it is in a known level, followed by one-qudit gates that wait for it to join.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from ...circuit.operation import CHANNELS, Operation, final_measurements, records_read

SMALL_STATE = 1 << 14  # amplitudes below which leaving early or joining late gains nothing


@dataclass
class Arrival:
    """A qudit joins in the level of an earlier outcome, or else in |0⟩, and `gates` follow."""

    qudit: int
    outcome: int | None = None
    gates: list[Operation] = field(default_factory=list)


@dataclass
class Stretch:
    """Qudits join, and gates act. Then one operation may depend on the shot, and qudits leave.

    That operation is a channel, or a gate that reads a record. Each qudit that leaves is read,
    which makes the next outcome.
    """

    arrivals: list[Arrival] = field(default_factory=list)
    gates: list[Operation] = field(default_factory=list)
    conditional: Operation | None = None
    leaving: list[int] = field(default_factory=list)


class Outline:
    """The stretches of operations that interact, and the outcome that each record takes."""

    def __init__(self, operations: Sequence[Operation], p: int, may_discard: bool = False) -> None:
        """With `may_discard`, a qudit that nothing will use is read, so that it leaves."""
        self.p = p
        self.stretches = [Stretch()]
        self.outcome_of: dict[int, int] = {}
        self.peak = self.num_outcomes = 0
        self._inside: dict[int, None] = {}  # in the order of arrival
        self._outside: dict[int, Arrival] = {}
        final = final_measurements(operations)
        self._final_records: dict[int, list[int]] = {}
        last_use = {}
        for index, (_, qudits, _, _, record) in enumerate(operations):
            if index in final and record is not None:
                self._final_records.setdefault(qudits[0], []).append(record)
            else:
                last_use.update(dict.fromkeys(qudits, index))
        is_wide = p ** len(last_use) > SMALL_STATE
        for index, operation in enumerate(operations):
            if index in final:
                continue
            if is_wide and self._brings_a_qudit(operation):
                for qudit in [qudit for qudit in self._inside if last_use[qudit] < index]:
                    if may_discard or qudit in self._final_records:
                        self._read(qudit, self._final_records.pop(qudit, []))
            self._add(operation)
        for qudit in [*self._inside, *self._final_records]:
            if qudit in self._final_records:
                self._read(qudit, self._final_records.pop(qudit))

    def join(self, qudits: Sequence[int]) -> None:
        """Bring into the state those of `qudits` that are outside."""
        for qudit in qudits:
            if qudit not in self._inside:
                is_large = self.p ** len(self._inside) > SMALL_STATE
                if is_large and self.stretches[-1].gates:  # they run before the state grows
                    self.stretches.append(Stretch())
                self._open().arrivals.append(self._outside.pop(qudit, Arrival(qudit)))
                self._inside[qudit] = None
                self.peak = max(self.peak, len(self._inside))

    def _brings_a_qudit(self, operation: Operation) -> bool:
        return len(operation.qudits) > 1 and any(q not in self._inside for q in operation.qudits)

    def _add(self, operation: Operation) -> None:
        name, qudits, _, _, record = operation
        if name == "measure":
            self._read(qudits[0], [] if record is None else [record])
        elif name == "reset":
            if qudits[0] in self._inside:
                self._read(qudits[0], [])
            self._outside.pop(qudits[0], None)
        elif record is not None or name in CHANNELS:
            self.join(qudits)
            self._open().conditional = operation
        elif len(qudits) == 1 and qudits[0] not in self._inside:
            self._outside.setdefault(qudits[0], Arrival(qudits[0])).gates.append(operation)
        else:
            self.join(qudits)
            self._open().gates.append(operation)

    def _read(self, qudit: int, records: list[int]) -> None:
        known = self._outside.get(qudit)
        if known is None or known.gates or known.outcome is None:
            self.join([qudit])
            self.stretches[-1].leaving.append(qudit)
            del self._inside[qudit]
            self._outside[qudit] = Arrival(qudit, self.num_outcomes)
            self.num_outcomes += 1
        outcome = self._outside[qudit].outcome
        assert outcome is not None
        self.outcome_of.update(dict.fromkeys(records, outcome))

    def _open(self) -> Stretch:
        if self.stretches[-1].conditional or self.stretches[-1].leaving:
            self.stretches.append(Stretch())
        return self.stretches[-1]


def light_cone(operations: Sequence[Operation], records: Collection[int]) -> list[Operation]:
    """The operations that can change the values of `records`."""
    needed, live, kept = set(records), set[int](), []
    for operation in reversed(operations):
        name, qudits, _, _, record = operation
        is_needed = name == "measure" and record in needed
        if name == "barrier" or (live.isdisjoint(qudits) and not is_needed):
            continue
        kept.append(operation)
        if name == "reset":
            live.remove(qudits[0])
        else:
            live.update(qudits)
            needed.update(records_read(operation))
    return kept[::-1]
