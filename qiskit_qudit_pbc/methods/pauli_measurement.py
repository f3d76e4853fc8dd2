"""Measuring a Pauli through one ancilla, or through a GHZ state: the paper's two methods."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.diagonals import Phases, relabel
from ..algebra.field import FieldArray, half, inverse, to_field, zeros
from ..algebra.pauli import cheapest_scale, directions, support
from ..circuit import Operation
from .adaptive import AdaptiveBuilder
from .ghz import prepare_ghz

# An outcome as {reading: coefficient}, with its constant under the key −1.
Combination = defaultdict[int, int]
_CONSTANT = -1


class PauliMeasurementBuilder(AdaptiveBuilder):
    """Builds the measurements of Paulis on the wires 0 to n − 1. The ancillas come after those."""

    def __init__(
        self, p: int, n: int, method: str, preparation: str, rng: np.random.Generator | None
    ) -> None:
        super().__init__(p)
        self.n, self.method, self.preparation, self.rng = n, method, preparation, rng
        self.num_ancillas = 0

    def measure_pauli(self, row: FieldArray, acts: NDArray[np.bool_]) -> Combination:
        """Measure ω^λ times the factors of `row` that `acts` selects, as in Figs. 2 and 3."""
        p, n, wires = self.p, self.n, np.flatnonzero(acts)
        form = Combination(int, {_CONSTANT: int(row[-1])})
        if len(wires) == 1 and not row[wires[0]]:
            form[self.measure(int(wires[0]))] = int(row[n + wires[0]])
            return form
        if not len(wires):
            return form
        if self.rng:
            wires = np.roll(wires[:: self.rng.choice([1, -1])], self.rng.integers(len(wires)))
        scale = cheapest_scale(row[wires], row[n + wires], p)
        ancillas = self._fresh_ancillas(len(wires) if self.method == "ghz" else 1)
        prepare_ghz(self, ancillas, self.preparation)
        for place, wire in enumerate(wires.tolist()):
            x, z = int(row[wire]), int(row[n + wire])
            # W(x, z) = ω^(z/2) S^(z/x) X^x S^(−z/x), and Z^z = F X^z F†.
            name, power = ("s", z * inverse(x, p) % p) if x else ("f", 1)
            self.gate(name, wire, power=-power)
            self.gate("sum", ancillas[place % len(ancillas)], wire, power=scale * (x or z) % p)
            self.gate(name, wire, power=power)
            form[_CONSTANT] += z * half(p) if x else 0
        for ancilla in ancillas:
            self.gate("f", ancilla, power=-1)
        for ancilla in ancillas:
            form[self.measure(ancilla)] = inverse(scale, p)
        return form

    def correct(self, phases: Phases, wire: int, outcome: Combination) -> None:
        """Correct a gadget whose magic qudit has `phases`, without classical arithmetic."""
        readings = {key: value for key, value in outcome.items() if key != _CONSTANT}
        if self.method == "ancilla":
            ((reading, factor),) = readings.items()
            table = tuple(
                tuple((relabel(phases, 1, -factor * value - outcome[_CONSTANT]) - phases).tolist())
                for value in range(self.p)
            )
            self.operations.append(Operation("diagonal_if", (wire,), 1, table, reading))
            return
        # C_σ = U X^(−σ) U† splits over the terms of σ.
        self.diagonal([wire], -phases)
        self.gate("x", wire, power=-(outcome[_CONSTANT] % self.p))
        for reading, factor in readings.items():
            self.gate("x_if", wire, power=-factor, record=reading)
        self.diagonal([wire], phases)

    def apply_pauli_if(self, reading: int, row: FieldArray) -> None:
        """Apply the Pauli `row` to the power of a reading."""
        for wire in np.flatnonzero(support(row, self.n)).tolist():
            x, z = int(row[wire]), int(row[self.n + wire])
            slope = z * inverse(x, self.p) % self.p if x else 0
            self.gate("s", wire, power=-slope)
            self.gate("x_if" if x else "z_if", wire, power=x or z, record=reading)
            self.gate("s", wire, power=slope)

    def read_out(self, rows: FieldArray, optimize: bool) -> list[Combination]:
        """Measure commuting Paulis, after which nothing follows.

        A factor that commutes with everything later needs no ancilla: its qudit is measured at the
        end and the decoder adds it. Without `optimize`, that is used only where it covers a whole
        read-out, as it does for the last one and for those of weight 1.
        """
        order, deferred = _schedule(directions(rows, self.n, self.p), optimize, self.rng)
        forms = {
            i: self.measure_pauli(rows[i], support(rows[i], self.n) & ~deferred[i]) for i in order
        }
        for wire in np.flatnonzero(deferred.any(axis=0)).tolist():
            users = np.flatnonzero(deferred[:, wire]).tolist()
            self._read_factor(wire, [(rows[index], forms[index]) for index in users])
        return [forms[index] for index in range(len(rows))]

    def outcome_map(self, forms: Sequence[Combination]) -> RecordMap:
        """The map from the readings to these outcomes."""
        matrix = zeros((len(forms), self.num_readings + 1), self.p)
        for index, form in enumerate(forms):
            matrix[index, list(form)] = to_field(list(form.values()), self.p)
        return RecordMap.of(matrix[:, :-1], self.p, matrix[:, _CONSTANT])

    def ancilla_labels(self) -> list[str]:
        if self.method == "ghz":
            return [f"a{k}" for k in range(self.num_ancillas)]
        return ["a"] * self.num_ancillas

    def _read_factor(self, wire: int, users: list[tuple[FieldArray, Combination]]) -> None:
        """Measure one qudit in the basis that the rows of `users` share, and add it to each."""
        p, n = self.p, self.n
        x, z = int(users[0][0][wire]), int(users[0][0][n + wire])
        if x:
            self.gate("s", wire, power=-(z * inverse(x, p) % p))
            self.gate("f", wire)
        reading = self.measure(wire)
        for row, form in users:
            form[reading] = int(row[wire] if x else row[n + wire])
            form[_CONSTANT] += int(row[n + wire]) * half(p) if x else 0

    def _fresh_ancillas(self, count: int) -> range:
        for ancilla in range(self.n, self.n + min(count, self.num_ancillas)):
            self.gate("reset", ancilla)
        self.num_ancillas = max(self.num_ancillas, count)
        return range(self.n, self.n + count)


def _schedule(
    bases: NDArray[np.int64], optimize: bool, rng: np.random.Generator | None
) -> tuple[list[int], NDArray[np.bool_]]:
    """The order of the measurements, and the factors that are left to the end.

    Read-outs commute, so they are placed from the back, each time taking the one that best agrees
    with the bases in which the qudits are needed later.
    """
    free, mixed = -1, -2
    later = np.full(bases.shape[1], free)
    deferred = np.zeros(bases.shape, dtype=bool)
    waiting, backwards = list(range(len(bases))), []
    while waiting:
        place = len(waiting) - 1
        if optimize or rng:
            first = max(len(waiting) - 64, 0)  # a bounded choice keeps this linear
            factors = bases[waiting[first:]][:, later >= 0]
            scores = 2.0 * (factors == later[later >= 0]).sum(axis=1) - (factors >= 0).sum(axis=1)
            place = first + int((scores + (3 * rng.random(len(scores)) if rng else 0)).argmax())
        index = waiting.pop(place)
        acts = bases[index] >= 0
        agrees = acts & ((later == free) | (later == bases[index]))
        if optimize or np.array_equal(agrees, acts):
            deferred[index] = agrees
        later = np.where(agrees, bases[index], np.where(acts, mixed, later))
        backwards.append(index)
    return backwards[::-1], deferred
