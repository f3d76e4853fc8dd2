"""The paper's two methods: a Pauli is measured through one ancilla, or through a GHZ state."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.field import FieldArray, half, inverse, to_field, zeros
from ..algebra.pauli import cheapest_scale, directions, restrict, support
from ..circuit import Operation
from ..limits import require_memory
from ..pbc.program import PBCProgram, program_rows
from .adaptive import AdaptiveBuilder, AdaptiveCircuit
from .ghz import prepare_ghz

# An outcome as {reading: coefficient}, with its constant under the key −1.
Form = defaultdict[int, int]
_CONSTANT = -1


def indirect_circuit(
    program: PBCProgram,
    method: str,
    preparation: str = "auto",
    optimize: bool = True,
    rng: np.random.Generator | None = None,
) -> AdaptiveCircuit:
    """The adaptive circuit of `method`, "ancilla" or "ghz". `rng` varies the order of the gates.

    A factor of a read-out that commutes with everything later needs no ancilla: its qudit is
    measured at the end and the decoder adds it. Without `optimize`, that is used only where it
    covers a whole read-out, as it does for the last one and for those of weight 1.
    """
    p, (rows, records) = program.p, program_rows(program)
    acts = support(rows, program.num_magic)
    require_memory(800 * int(acts.sum()), "The adaptive circuit", "Use fewer non-Clifford gates.")
    used = np.flatnonzero(acts.any(axis=0))
    rows, n = restrict(rows, program.num_magic, used), len(used)
    wire_of = {qudit: wire for wire, qudit in enumerate(used.tolist())}
    gadgets = [qudit for qudit in program.corrections if qudit is not None]
    order, deferred = _schedule(directions(rows, n, p), len(gadgets), optimize, rng)
    meter = _PauliMeter(p, n, method, preparation, rng)
    forms: dict[int, Form] = {}
    last_shifted = {int(wire): index for index, wire in zip(*rows[:, :n].nonzero(), strict=True)}
    for index in order:
        forms[index] = meter.measure_pauli(rows[index], support(rows[index], n) & ~deferred[index])
        if index < len(gadgets) and last_shifted.get(wire_of[gadgets[index]], -1) > index:
            meter.correct(program, index, wire_of[gadgets[index]], forms[index])
            if method == "ghz":
                forms[index] = Form(int)  # C_σ leaves the gadget's operator at the outcome 0
    for wire in np.flatnonzero(deferred.any(axis=0)).tolist():
        users = np.flatnonzero(deferred[:, wire]).tolist()
        meter.read_factor(wire, [(rows[index], forms[index]) for index in users])
    matrix = zeros((len(rows), meter.num_readings + 1), p)
    for index, form in forms.items():
        matrix[index, list(form)] = to_field(list(form.values()), p)
    ancillas = [f"a{k}" for k in range(meter.num_ancillas)] if method == "ghz" else ["a"]
    return AdaptiveCircuit(
        method,
        p,
        (*(f"T{qudit}" for qudit in used), *ancillas[: meter.num_ancillas]),
        dict(enumerate(program.magic_phases[used])),
        meter.operations,
        records.after(RecordMap.of(matrix[:, :-1], p, matrix[:, _CONSTANT])),
    )


def _schedule(
    bases: NDArray[np.int64], gadgets: int, optimize: bool, rng: np.random.Generator | None
) -> tuple[list[int], NDArray[np.bool_]]:
    """The order of the measurements, and the factors that are left to the end.

    Read-outs commute, so they are placed from the back, each time taking the one that best agrees
    with the bases in which the qudits are needed later.
    """
    free, mixed = -1, -2
    later = np.full(bases.shape[1], free)
    deferred = np.zeros(bases.shape, dtype=bool)
    waiting, backwards = list(range(gadgets, len(bases))), []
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
    return [*range(gadgets), *reversed(backwards)], deferred


class _PauliMeter(AdaptiveBuilder):
    def __init__(
        self, p: int, n: int, method: str, preparation: str, rng: np.random.Generator | None
    ) -> None:
        super().__init__(p)
        self.n, self.method, self.preparation, self.rng = n, method, preparation, rng
        self.num_ancillas = 0

    def measure_pauli(self, row: FieldArray, acts: NDArray[np.bool_]) -> Form:
        """Measure ω^λ times the factors of `row` that `acts` selects, as in Figs. 2 and 3."""
        p, n, wires = self.p, self.n, np.flatnonzero(acts)
        form = Form(int, {_CONSTANT: int(row[-1])})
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

    def correct(self, program: PBCProgram, index: int, wire: int, outcome: Form) -> None:
        """Apply the correction of gadget `index` without classical arithmetic."""
        readings = {key: value for key, value in outcome.items() if key != _CONSTANT}
        if self.method == "ancilla":
            ((reading, factor),) = readings.items()
            table = tuple(
                tuple(program.correction(index, factor * value + outcome[_CONSTANT]).tolist())
                for value in range(self.p)
            )
            self.operations.append(Operation("diagonal_if", (wire,), 1, table, reading))
            return
        # C_σ = U X^(−σ) U† splits over the terms of σ.
        phases = program.magic_phases[program.corrections[index]]
        self.diagonal(wire, -phases)
        self.gate("x", wire, power=-(outcome[_CONSTANT] % self.p))
        for reading, factor in readings.items():
            self.gate("x_if", wire, power=-factor, record=reading)
        self.diagonal(wire, phases)

    def read_factor(self, wire: int, users: list[tuple[FieldArray, Form]]) -> None:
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
