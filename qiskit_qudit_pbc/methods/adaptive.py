"""Adaptive qudit circuits: what every method produces, before it is encoded in qubits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..algebra.affine import RecordMap
from ..algebra.diagonals import Phases
from ..circuit import Operation
from ..circuit.gates import SPECS, gate_order
from ..results.parities import Parities

METHODS = ("ancilla", "ghz", "compact", "direct")


@dataclass(frozen=True, eq=False)
class AdaptiveCircuit:
    """Qudit gates, measurements and feed-forward, with the map from its readings to the records.

    A wire in `magic` starts in diag(e^(i·phases)) F|0⟩, and the others in |0⟩. The operations are
    basic ones, one-qudit unitaries, diagonals on any qudits, barriers, and "diagonal_if", which
    applies the phases `params[value of the record]`.
    """

    method: str
    p: int
    labels: tuple[str, ...]
    magic: dict[int, Phases]
    operations: list[Operation]
    records: RecordMap
    parities: Parities = field(default_factory=Parities)
    sizes: tuple[int, ...] = ()  # each wire's dimension, if they differ; p is then the largest
    tolerance: float = 0.0  # the error that one block of gates may have when it is encoded

    @property
    def dims(self) -> tuple[int, ...]:
        return self.sizes or (self.p,) * self.num_qudits

    @property
    def num_qudits(self) -> int:
        return len(self.labels)

    @property
    def num_entanglers(self) -> int:
        """The number of gates on several qudits, whatever their powers."""
        return sum(len(op.qudits) > 1 and not SPECS[op.name].is_barrier for op in self.operations)

    def __iter__(self) -> Iterator[Operation]:
        """The operations, after those that prepare the magic states."""
        for wire, phases in self.magic.items():
            yield Operation("f", (wire,))
            yield Operation("diagonal", (wire,), 1, tuple(phases.tolist()))
        yield from self.operations

    def sum_cost(self) -> tuple[int, int]:
        """The count and depth of SUM gates. As in the paper SUM^k counts k, and so does CZ^k.

        Any other diagonal on two qudits counts 1.
        """
        count, depth = 0, [0] * self.num_qudits
        known_at: list[int] = []
        for name, qudits, power, _, record in self.operations:
            if SPECS[name].measures:
                known_at.append(depth[qudits[0]])
            elif record is not None:
                depth[qudits[0]] = max(depth[qudits[0]], known_at[record])
            elif name == "swap":
                depth[qudits[0]], depth[qudits[1]] = depth[qudits[1]], depth[qudits[0]]
            elif len(qudits) > 1:
                cost = 0 if len(qudits) > 2 or SPECS[name].is_barrier else power % self.p
                count += cost
                reached = max(depth[qudit] for qudit in qudits) + cost
                for qudit in qudits:
                    depth[qudit] = reached
        return count, max(depth, default=0)


class AdaptiveBuilder:
    """Collects operations, and numbers the measurements."""

    def __init__(self, p: int) -> None:
        self.p = p
        self.operations: list[Operation] = []
        self.num_readings = 0

    def gate(self, name: str, *qudits: int, power: int = 1, record: int | None = None) -> None:
        """Add a gate, unless its power makes it the identity."""
        if power % gate_order(name, self.p):
            self.operations.append(Operation(name, qudits, power, (), record))

    def diagonal(self, qudits: Sequence[int], phases: Phases) -> None:
        angles = tuple(np.ravel(phases).tolist())
        self.operations.append(Operation("diagonal", tuple(qudits), 1, angles))

    def measure(self, qudit: int) -> int:
        """Measure, and return the reading's index."""
        self.operations.append(Operation("measure", (qudit,), 1, (), self.num_readings))
        self.num_readings += 1
        return self.num_readings - 1
