"""Plans: the passes over amplitudes that a rotation circuit needs, worked out before any is made.

A qudit joins the state only when a rotation first moves it, and leaves as soon as a read-out can
be taken. The frame is the same for all shots. Only phases depend on earlier outcomes, so each row
has one more column for each outcome.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.clifford import collapse, conjugate, pivot
from ..algebra.diagonals import Phases, relabel
from ..algebra.field import FieldArray, inverse, row_reduce, to_field, zeros
from ..algebra.pauli import commutators, restrict, support
from ..circuit.gates import gate_matrix
from ..circuit.operation import Operation
from ..pbc.rotations import RotationCircuit
from .batch import PlanStep
from .kernel import Amplitudes, Orbits, orbits

_HOPELESS_AMPLITUDES = 10**24  # planning stops here, as the simulation will be refused
SECONDS_PER_AMPLITUDE = 8e-9  # of one transform without Numba, as in benchmarks/speed.py


@dataclass(frozen=True, eq=False)
class AllocateQudit:
    """Put a new leading qudit in the state `vector`. If `measured`, read it at once."""

    vector: Amplitudes
    measured: bool = False
    rotation: tuple[int, int] | None = None  # as for `PauliTransform`
    seconds, risk = 0.0, 1.0  # the transforms that follow take far longer

    @property
    def fanout(self) -> int:
        return len(self.vector) if self.measured else 1


@dataclass(frozen=True, eq=False)
class PauliTransform:
    """Apply `matrix` to the orbits of a Pauli. If `measured`, read the new leading qudit.

    The Pauli's phase is `phase[0]` plus `phase[1:]` times the outcomes. `rotation` is (j, k) if the
    step is rotation j, whose axis is the Pauli to the power 1/k.
    """

    x: FieldArray
    z: FieldArray
    pivot: int
    phase: FieldArray
    matrix: Amplitudes
    measured: bool
    rotation: tuple[int, int] | None = None
    risk = 1.0

    @property
    def fanout(self) -> int:
        return len(self.matrix) if self.measured else 1

    @property
    def seconds(self) -> float:
        """For one branch, without Numba."""
        return SECONDS_PER_AMPLITUDE * float(len(self.matrix)) ** len(self.x)

    @cached_property
    def tables(self) -> Orbits:
        return orbits(self.x, self.z, self.pivot, len(self.matrix))


@dataclass(frozen=True, eq=False)
class Plan:
    """The steps of one independent part, and the map from their outcomes to its read-outs.

    p is the largest dimension. `origins` has an entry for each rotation, as in `RotationCircuit`.
    """

    p: int
    steps: Sequence[AllocateQudit | PauliTransform | PlanStep]
    widest: tuple[int, ...]  # the dimensions of the qudits in its largest state
    readouts: RecordMap
    origins: NDArray[np.intp] = field(default_factory=lambda: np.zeros(0, dtype=np.intp))


class Planner:
    """Turns rotations and measurements into steps, and keeps `rows` in the steps' frame."""

    def __init__(self, rows: FieldArray, p: int, num_outcomes: int) -> None:
        self.p, self.n = p, rows.shape[1] // 2
        self.rows = np.hstack([rows, zeros((len(rows), num_outcomes), p)])
        self.active: list[int] = []  # the qudits in the state, highest first; the rest are in |0⟩
        self.steps: list[AllocateQudit | PauliTransform] = []
        self.peak = self.num_outcomes = 0
        self.fourier = gate_matrix(Operation("f", (0,)), p)

    def allocate(
        self, qudit: int, vector: Amplitudes, rotation: tuple[int, int] | None = None
    ) -> None:
        self.steps.append(AllocateQudit(vector, rotation=rotation))
        self.active.insert(0, qudit)
        self.peak = max(self.peak, len(self.active))

    def rotate(self, index: int, phases: Phases, number: int = 0) -> None:
        """Rotate about row `index`, as Σ_s series[s] P^s. Noise knows the rotation by `number`."""
        p = self.p
        if (found := self._normalised(index)) is None:
            return
        operator, qudit, scale = found
        series = self.fourier.conj() @ np.exp(1j * relabel(phases, scale)) / np.sqrt(p)
        rotation = (number, inverse(scale, p))
        if qudit in self.active:
            matrix = series[np.subtract.outer(range(p), range(p))]
            self._transform(operator, qudit, matrix, False, rotation)
        else:
            self.allocate(qudit, series, rotation)
        pivot(self.rows[index + 1 :], self.n, p, operator, qudit)

    def measure(self, index: int) -> int:
        """Measure row `index`. Its value is the returned factor times the step's outcome."""
        found = self._normalised(index)
        assert found is not None, "read-outs are independent"
        operator, qudit, scale = found
        if qudit in self.active:
            self._transform(operator, qudit, self.fourier, True)
            self.active.pop(0)
        else:  # a fair coin
            self.steps.append(AllocateQudit(self.fourier[0], measured=True))
        self.num_outcomes += 1
        operator[2 * self.n + self.num_outcomes] = self.p - 1
        collapse(self.rows[index + 1 :], self.n, self.p, operator, qudit)
        return scale

    def _normalised(self, index: int) -> tuple[FieldArray, int, int] | None:
        """The row's power with x = 1 on a pivot qudit, that qudit, and the power that undoes it."""
        p, n, row = self.p, self.n, self.rows[index]
        waiting = row[:n].copy()
        waiting[self.active] = 0
        choices = waiting.nonzero()[0].tolist() or [qudit for qudit in self.active if row[qudit]]
        if not choices:
            choices = [qudit for qudit in self.active if row[n + qudit]]
            if not choices:
                return None
            shift = zeros(len(row), p)  # a product of Z has no orbits until F is applied
            shift[choices[0]] = 1
            self._transform(shift, choices[0], self.fourier, False)
            conjugate(self.rows[index:], n, p, "f", (choices[0],), 1)
        scale = int(row[choices[0]])
        return to_field(row * inverse(scale, p), p), choices[0], scale

    def _transform(
        self,
        operator: FieldArray,
        qudit: int,
        matrix: Amplitudes,
        measured: bool,
        rotation: tuple[int, int] | None = None,
    ) -> None:
        n, active = self.n, self.active
        phase = operator[2 * n : 2 * n + 1 + self.num_outcomes].copy()
        x, z = operator[active], operator[n:][active]
        self.steps.append(
            PauliTransform(x, z, active.index(qudit), phase, matrix, measured, rotation)
        )
        active.insert(0, active.pop(active.index(qudit)))


@dataclass(frozen=True, eq=False)
class Part:
    """Rotations and read-outs that share no qudit with the others."""

    p: int
    axes: FieldArray
    phases: Phases
    origins: NDArray[np.intp]
    readouts: FieldArray


def independent_parts(circuit: RotationCircuit) -> tuple[list[Part], RecordMap]:
    """The parts that have a read-out, and the map from all their read-outs to the records."""
    p, r, t = circuit.p, circuit.num_qudits, circuit.num_rotations
    readouts, pivots = row_reduce(circuit.readouts, p)  # no product of them splits any finer
    acts = support(np.vstack([circuit.axes, readouts]), r)
    labels = np.arange(r)
    for row in acts[acts.sum(axis=1) > 1]:
        joined = np.zeros(r, dtype=bool)
        joined[labels[row]] = True
        labels[joined[labels]] = labels[row][0]
    owners = np.where(acts.any(axis=1), labels[acts.argmax(axis=1)], -1) if r else np.full(t, -1)
    parts = []
    for label in np.unique(owners[t:]):
        qudits, mine = np.flatnonzero(labels == label), owners[:t] == label
        axes, reads = circuit.axes[mine], readouts[owners[t:] == label]
        parts.append(
            Part(
                p,
                restrict(axes, r, qudits),
                circuit.phases[mine],
                circuit.origins[mine],
                restrict(reads, r, qudits),
            )
        )
    order = np.argsort(owners[t:], kind="stable")
    return parts, circuit.records.after(RecordMap.of(circuit.readouts[:, pivots[order]], p))


def plan_part(part: Part) -> Plan:
    """Plan a part, taking each product of read-outs after the last rotation that disturbs it."""
    p, t, count = part.p, len(part.axes), len(part.readouts)
    n = part.axes.shape[1] // 2
    clashes = commutators(part.readouts, part.axes[::-1], n, p)
    form, latest = row_reduce(np.hstack([clashes, part.readouts]), p)
    times = np.concatenate([np.arange(t), t - latest - 0.5])
    events = np.argsort(times, kind="stable")
    # The read-outs ride along once more at the end, where only their values remain.
    rows = np.vstack([np.vstack([part.axes, form[:, t:]])[events], part.readouts])
    planner = Planner(rows, p, count)
    for index, event in enumerate(events.tolist()):
        if planner.num_outcomes == count or p**planner.peak > _HOPELESS_AMPLITUDES:
            break
        if event < t:
            planner.rotate(index, part.phases[event], event)
        else:
            planner.measure(index)
    values = planner.rows[t + count :, 2 * n :]
    readouts = RecordMap.of(values[:, 1:], p, values[:, 0])
    return Plan(p, planner.steps, (p,) * planner.peak, readouts, part.origins)
