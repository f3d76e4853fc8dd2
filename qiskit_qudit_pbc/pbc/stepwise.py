"""The paper's stepwise procedure (Section III.A), which picks each Pauli after the last outcome."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..algebra.diagonals import Phases, as_quadratic, relabel, uv_gamma
from ..algebra.field import FieldArray, add_outer, inverse, to_field, zeros
from ..algebra.pauli import Pauli, commutators, from_row, restrict
from ..algebra.tableau import Tableau
from ..circuit import Operation, QuditCircuit
from ..circuit.gates import GATES, gate_phases
from ..circuit.qudit_circuit import compilable
from ..decomposition import to_basic
from ..errors import QuditPBCError, as_integer, shown
from ..limits import check_seed, require_memory
from .rotations import ccz_rotations


@dataclass(frozen=True)
class Step:
    """One Z measurement, pulled back to the start of the circuit.

    `operator` acts on the circuit's n qudits and then the t magic qudits. `case` is 1 (a coin),
    2 (computed from earlier outcomes) or 3 (measured). `source` names the gadget, record or reset.
    In Case 1, `partner` is the listed operator A from which the Clifford V is built. In Case 3,
    `measured` is the part on the magic qudits, which the device measures. `correction` holds the
    phases that the device then applies to the gadget's magic qudit, if its gate is not a U_v.
    """

    operator: Pauli
    case: int
    outcome: int
    source: str
    partner: Pauli | None = None
    measured: Pauli | None = None
    correction: tuple[float, ...] | None = None


@dataclass(frozen=True, repr=False)
class Trace:
    """One run of the stepwise procedure, as `trace` and `Stepwise.result` give it.

    Attributes:
        steps: For each Z measurement, its `operator`, `case`, `outcome` and `source`.
        records: The values that the circuit's measurements gave.
        num_qudits: The circuit's qudits, which come first in each operator.
        num_magic: The magic qudits, which come after them.
    """

    steps: tuple[Step, ...]
    records: tuple[int, ...]
    num_qudits: int
    num_magic: int

    def __repr__(self) -> str:
        width = max(len("source"), *(len(step.source) for step in self.steps))
        lines = [
            f"circuit qudits: {self.num_qudits}, magic qudits: {self.num_magic} "
            f"(numbered from {self.num_qudits})",
            f"{'source':{width}}  case        outcome  operator",
        ]
        for step in self.steps:
            case = ("1 coin", "2 computed", "3 measured")[step.case - 1]
            partner = f"   [V with A = {step.partner}]" if step.partner else ""
            partner += "   [then correct the magic qudit]" if step.correction else ""
            lines.append(
                f"{step.source:{width}}  {case:10}  {step.outcome:<7}  {step.operator}{partner}"
            )
        return "\n".join([*lines, "records: " + " ".join(map(str, self.records))])


class Stepwise:
    """The paper's stepwise procedure, driven by a caller who owns the magic qudits.

    Each Z measurement of the circuit, and of its gadgets, is pulled back to the start as a Pauli.
    If that clashes with an earlier one, its outcome is a fair coin (Case 1). If it is a product of
    earlier ones, its outcome is computed (Case 2). Only otherwise is it measured (Case 3).

    Prepare qudit j in diag(e^(i·`magic_phases[j]`)) F|0⟩. While `pending` is a Pauli, measure it
    without destroying the state, and `supply` the outcome. Then `result()` is the trace.

    Args:
        circuit: A circuit with at least one measurement. General gates are first decomposed into
            diagonals, which may add spare qudits.
        seed: Fixes the coins.
        correct: Called as `correct(j, phases)` to apply a diagonal to magic qudit j. It is needed
            for any diagonal but U_v, whose correction is Clifford and is pushed away.

    Raises:
        QuditPBCError: The circuit has no measurement, or it needs `correct` and that is not given.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, Stepwise
        >>> circuit = QuditCircuit(1, p=3)
        >>> circuit.f(0)
        >>> circuit.uv(0)
        >>> circuit.f(0, power=-1)
        >>> circuit.measure_all()
        >>> procedure = Stepwise(circuit, seed=1)
        >>> while procedure.pending is not None:
        ...     procedure.supply(0)  # your device's outcome goes here
        >>> [step.case for step in procedure.result().steps]
        [1, 3]
    """

    def __init__(
        self,
        circuit: QuditCircuit,
        seed: int | None = None,
        *,
        correct: Callable[[int, Phases], None] | None = None,
    ) -> None:
        circuit = compilable(circuit)
        basic = to_basic(circuit)
        self._p, self._n, self._correct = circuit.p, basic.num_qudits, correct
        self._rng = np.random.default_rng(check_seed(seed))
        self._operations = list(_with_gadgets(basic))
        if correct is None:
            _refuse_other_diagonals(basic, has_places=basic is circuit)
        magic = [op.params for op in self._operations if op.name == "gadget"]
        self.magic_phases: Phases = np.array(magic).reshape(-1, self._p)
        self._width = self._n + len(magic)
        require_memory(48 * self._width**2, "The stepwise tableau", "Use compile_pbc instead.")
        self._tableau = Tableau(self._width, self._p)
        self._listed = zeros((0, 2 * self._width + 1), self._p)
        self._listed_outcomes: list[int] = []
        self._echelon: list[tuple[int, FieldArray]] = []
        self._steps: list[Step] = []
        self._records: list[int] = []
        self._procedure = self._run()
        self.pending: Pauli | None = next(self._procedure, None)

    def supply(self, outcome: int) -> None:
        """Give the outcome of `pending`, and go on to the next operator that must be measured.

        Args:
            outcome: The σ from 0 to p − 1 of the eigenvalue ω^σ.

        Raises:
            QuditPBCError: Nothing is pending, or the outcome is out of range.
        """
        if self.pending is None:
            raise QuditPBCError("No measurement is pending. Call result().")
        outcome = as_integer(outcome, "The outcome")
        if not 0 <= outcome < self._p:
            raise QuditPBCError(
                f"The outcome of {self.pending} is {shown(outcome)}. "
                f"Give the σ from 0 to {self._p - 1} of the eigenvalue ω^σ."
            )
        try:
            self.pending = self._procedure.send(outcome)
        except StopIteration:
            self.pending = None

    def result(self) -> Trace:
        """The finished run.

        Returns:
            Every step, and the circuit's records.

        Raises:
            QuditPBCError: A measurement is still pending.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, Stepwise
            >>> circuit = QuditCircuit(2, p=3)
            >>> circuit.x(0)
            >>> circuit.sum(0, 1, power=2)
            >>> circuit.measure_all()
            >>> Stepwise(circuit).result().records  # a Clifford circuit needs no device
            (1, 2)
        """
        if self.pending is not None:
            raise QuditPBCError(f"{self.pending} is still pending. Supply its outcome first.")
        return Trace(tuple(self._steps), tuple(self._records), self._n, len(self.magic_phases))

    def _run(self) -> Generator[Pauli, int, None]:
        tableau, wires, magic = self._tableau, list(range(self._n)), self._n
        for name, qudits, power, params, record in self._operations:
            wire = wires[qudits[0]]
            if name == "gadget":  # Fig. 1: the magic qudit takes over from the one measured
                tableau.apply("f", (wire,), 2)
                tableau.apply("sum", (magic, wire), 1)
                yield from self._gadget(wire, magic, np.array(params))
                wires[qudits[0]], magic = magic, magic + 1
            elif name == "quadratic":
                tableau.apply_quadratic(wire, *params)
            elif (spec := GATES[name]).measures:
                self._records.append((yield from self._measure(wire, f"record {record}")))
            elif spec.resets:
                outcome = yield from self._measure(wire, f"reset of {qudits[0]}")
                tableau.apply("x", (wire,), -outcome)
            elif spec.record_power:
                tableau.apply(spec.record_power, (wire,), power * self._records[record])
            else:
                k = params[0] if name == "mul" else power
                tableau.apply(name, tuple(wires[qudit] for qudit in qudits), k)

    def _gadget(self, wire: int, magic: int, phases: Phases) -> Generator[Pauli, int, None]:
        source = f"gadget {magic - self._n}"
        if uv_gamma(phases) is not None:
            apply_correction(self._tableau, magic, phases, (yield from self._measure(wire, source)))
            return
        # Every outcome leaves the same corrected state, so a coin may be the 0 that needs nothing.
        outcome = yield from self._measure(wire, source, coin=0)
        if outcome:
            assert self._correct is not None
            correction = relabel(phases, 1, -outcome) - phases
            self._correct(magic - self._n, correction)
            self._steps[-1] = replace(self._steps[-1], correction=tuple(correction.tolist()))
            self._tableau.apply("x", (magic,), -outcome)

    def _measure(
        self, wire: int, source: str, coin: int | None = None
    ) -> Generator[Pauli, int, int]:
        p = self._p
        row = self._tableau.z_image(wire)
        operator = from_row(row, p)
        clash = self._first_clash(row)
        if clash is not None:
            outcome = int(self._rng.integers(p)) if coin is None else coin
            pull_through_v(self._tableau.rows, p, row, outcome, *clash)
            self._steps.append(Step(operator, 1, outcome, source, partner=from_row(clash[0], p)))
            return outcome
        magic_part = restrict(row[None], self._width, np.arange(self._n, self._width))[0]
        rest = magic_part
        for column, known in self._echelon:
            rest = to_field(rest - int(rest[column]) * known, p)
        if not rest[:-1].any():  # ω^λ times powers of listed operators
            self._steps.append(Step(operator, 2, int(rest[-1]), source))
            return int(rest[-1])
        measured = from_row(magic_part, p)
        outcome = yield measured
        rest = rest.copy()
        rest[-1] = (rest[-1] - outcome) % p
        column = int(rest.nonzero()[0][0])
        self._echelon.append((column, to_field(rest * inverse(rest[column], p), p)))
        self._listed = np.vstack([self._listed, row])
        self._listed_outcomes.append(outcome)
        self._steps.append(Step(operator, 3, outcome, source, measured=measured))
        return outcome

    def _first_clash(self, row: FieldArray) -> tuple[FieldArray, int] | None:
        """The first listed operator that does not commute with `row`, with its outcome."""
        moved = row[: self._n].nonzero()[0]
        if len(moved):
            dummy = zeros(len(row), self._p)
            dummy[self._width + moved[0]] = 1
            return dummy, 0
        clashes = commutators(self._listed, row[None], self._width, self._p).nonzero()[0]
        if len(clashes):
            return self._listed[clashes[0]], self._listed_outcomes[clashes[0]]
        return None


def apply_correction(tableau: Tableau, qudit: int, phases: Phases, outcome: int) -> None:
    """Appendix A: C_σ = U X^(−σ) U†, which is X^(−σ) after a Clifford diagonal."""
    diagonal = as_quadratic(relabel(phases, 1, -outcome) - phases)
    assert diagonal is not None, "U_v is in the third level of the Clifford hierarchy"
    tableau.apply_quadratic(qudit, *diagonal)
    tableau.apply("x", (qudit,), -outcome)


def pull_through_v(
    rows: FieldArray,
    p: int,
    operator: FieldArray,
    outcome: int,
    partner: FieldArray,
    partner_outcome: int,
) -> None:
    """R → V† R V for the Clifford V of Appendix B, built from M = `operator` and A = `partner`.

    The paper has V R V† = ω^(e(a − σ) − β) R A^(−e) M^e, with e = (α − β)/φ. Here that is undone.
    """
    n, pair = rows.shape[1] // 2, np.vstack([operator, partner])
    phi = int(commutators(pair[:1], pair[1:], n, p)[0, 0])
    alpha, beta = commutators(pair, rows, n, p).astype(np.int64)
    e = (alpha - beta) * inverse(phi, p) % p
    add_outer(rows, to_field(-e, p), to_field(operator - partner, p), p)
    rows[:, -1] = (rows[:, -1] - e * (partner_outcome - outcome) + beta + e * phi) % p


def _with_gadgets(circuit: QuditCircuit) -> Iterator[Operation]:
    """The operations, with each diagonal as a "quadratic" Clifford or as a "gadget"."""
    p = circuit.p
    for operation in circuit:
        qudits = operation.qudits
        if operation.name == "ccz":
            rotations = zip(*ccz_rotations(p, operation.power), strict=True)
            for form, phases in rotations if operation.power else ():
                target, *others = form.nonzero()[0]
                scale = inverse(form[target], p)
                ladder = [
                    Operation("sum", (qudits[other], qudits[target]), int(form[other]) * scale)
                    for other in others
                ]
                yield from ladder
                yield Operation(
                    "gadget", (qudits[target],), 1, tuple(relabel(phases, form[target]))
                )
                yield from (gate._replace(power=-gate.power) for gate in ladder)
        elif GATES[operation.name].is_diagonal and not GATES[operation.name].is_clifford:
            phases = gate_phases(operation, p)
            if (clifford := as_quadratic(phases)) is not None:
                yield Operation("quadratic", qudits, 1, clifford)
            else:
                yield Operation("gadget", qudits, 1, tuple(phases))
        else:
            yield operation


def _refuse_other_diagonals(circuit: QuditCircuit, has_places: bool) -> None:
    for index, (name, qudits, _, params, _) in enumerate(circuit):
        if name == "diagonal" and as_quadratic(params) is None and not uv_gamma(np.array(params)):
            place = f"Operation {index}, DIAGONAL" if has_places else "A part of a general gate"
            raise QuditPBCError(
                f"{place} on qudit {qudits[0]}, is not a U_v, so its correction is not Clifford. "
                "Give correct=, a function that applies phases to one of your magic qudits."
            )
