"""Many controls as one, at a cost that is linear in their number.

A *flag* is a spare qudit that is in a known level exactly where some conditions hold. A *ladder*
joins the first two controls into a flag, that flag and the third control into the next, and so on.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..algebra.diagonals import cubic_phases
from ..algebra.field import inverse
from ..circuit.gates import invert
from ..circuit.operation import Operation, wrap
from ..circuit.recognition import diagonal_operations

Control = tuple[int, int]  # (qudit, level)
# Given two controls, a flag in |0⟩ and its dimension: the gates, and its level where both hold.
Join = Callable[[Control, Control, int, int], tuple[list[Operation], int]]


def join_by_counting(
    first: Control, second: Control, flag: int, dimension: int
) -> tuple[list[Operation], int]:
    """Add 1 to the flag for each control that holds. That takes two gates, for any dimensions."""
    assert dimension > 2, "the flag counts to 2"
    return [wrap((), [control], Operation("x", (flag,))) for control in (first, second)], 2


def join_by_squares(
    first: Control, second: Control, flag: int, p: int
) -> tuple[list[Operation], int]:
    """Set the flag to a² − ν·b² with five U_v, where a and b are 0 if their controls hold.

    As ν is not a square mod p, that is 0 only if both are. Between Fourier gates it is the phase
    ω^(t·(a² − ν·b²)) for the flag's level t, and 6·t·a² = (t + a)³ + (t − a)³ − 2t³.
    """
    nonsquare = next(k for k in range(2, p) if pow(k, p // 2, p) != 1)
    unit = -1 if p == 3 else inverse(6, p)  # for p = 3, phases are powers of ζ, and ω = ζ^(−6)

    def cube(weight: int) -> list[Operation]:
        return diagonal_operations(cubic_phases(p, unit * weight), flag)

    gates = [Operation("f", (flag,)), *cube(2 * nonsquare - 2)]
    for (qudit, level), weight in ((first, 1), (second, -nonsquare)):
        add, subtract, restore = (
            [Operation("sum", (qudit, flag), k), Operation("x", (flag,), -k * level % p)]
            for k in (1, -2, 1)
        )
        gates += [*add, *cube(weight), *subtract, *cube(weight), *restore]
    return [*gates, Operation("f", (flag,), -1)], 0


class Spares:
    """Hands out qudits in |0⟩, after the circuit's own. `dims` grows as they are added."""

    def __init__(self, dims: Sequence[int], operations: list[Operation]) -> None:
        self.dims, self._operations = list(dims), operations
        self._free: dict[int, bool] = {}  # whether each must be reset before it is used again

    def take(self, dimension: int) -> int:
        qudit = min((q for q in self._free if self.dims[q] == dimension), default=len(self.dims))
        if qudit == len(self.dims):
            self.dims.append(dimension)
        elif self._free.pop(qudit):
            self._operations.append(Operation("reset", (qudit,)))
        return qudit

    def give_back(self, qudit: int, reset: bool = False) -> None:
        self._free[qudit] = reset


class _Step(NamedTuple):
    control: Control | None  # the one that it adds, or None for the step of `Ladder.indicator`
    flag: Control  # holds where this step's control and all the earlier ones do
    gates: list[Operation]


class Ladder:
    """Adds its gates to `operations`. Steps stay until `release`, for later gates to share."""

    def __init__(
        self, operations: list[Operation], spares: Spares, join: Join, flag_dimension: int
    ) -> None:
        self._operations, self._spares = operations, spares
        self._join, self._dimension = join, flag_dimension
        self._steps: list[_Step] = []

    def flag(self, controls: Sequence[Control]) -> Control:
        """A control that holds where all of `controls` do."""
        for place, control in enumerate(controls):
            if place < len(self._steps) and self._steps[place].control == control:
                continue
            self._undo_from(place)
            flag, gates = self.joined(self._steps[-1].flag, control) if place else (control, [])
            self._steps.append(_Step(control, flag, gates))
        return self._steps[len(controls) - 1].flag

    def indicator(self, controls: Sequence[Control]) -> int:
        """A qudit in level 1 where all of `controls` hold, and in level 0 elsewhere."""
        flag, place = self.flag(controls), len(controls)
        if place == len(self._steps) or self._steps[place].control is not None:
            self._undo_from(place)
            qudit = self._spares.take(self._dimension)
            self._operations.append(gate := wrap((), [flag], Operation("x", (qudit,))))
            self._steps.append(_Step(None, (qudit, 1), [gate]))
        return self._steps[place].flag[0]

    def joined(self, first: Control, second: Control) -> tuple[Control, list[Operation]]:
        """A new flag for two controls, and the gates that have set it. It is no step."""
        qudit = self._spares.take(self._dimension)
        gates, level = self._join(first, second, qudit, self._dimension)
        self._operations += gates
        return (qudit, level), gates

    def release(self, qudits: Sequence[int] | None = None) -> None:
        """Undo the steps that depend on `qudits`, which are about to change, or all the steps."""
        for place, step in enumerate(self._steps):
            if qudits is None or (step.control is not None and step.control[0] in qudits):
                self._undo_from(place)
                return

    def _undo_from(self, place: int) -> None:
        while len(self._steps) > place:
            _, (qudit, _), gates = self._steps.pop()
            self._operations += [invert(gate, self._spares.dims) for gate in reversed(gates)]
            if gates:
                self._spares.give_back(qudit)
