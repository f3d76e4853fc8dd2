"""The static Pauli-based computation: one list of measurements, whatever their outcomes."""

from __future__ import annotations

import html
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..algebra.affine import RecordMap
from ..algebra.diagonals import Phases, relabel
from ..algebra.field import FieldArray, identity, invert_matrix, matmul, to_field, zeros
from ..algebra.pauli import Pauli, commutators, from_row, power_text
from ..circuit import QuditCircuit
from ..circuit.recognition import diagonal_operations
from ..errors import QuditPBCError, as_integer
from ..limits import check_seed
from .counting import least_magic
from .rotations import RotationCircuit, to_rotations
from .weights import reduce_weight

_TABLE_COLUMNS = 16  # wider programs list their factors instead
_SHOWN_LINES = 60


@dataclass(frozen=True, eq=False, repr=False)
class PBCProgram:
    """A Pauli-based computation: at most t commuting, independent Paulis on t magic qudits.

    A *magic qudit* stands for one non-Clifford gate. Qudit j starts in the state
    diag(e^(i·`magic_phases[j]`)) F|0⟩. The Paulis of `measurements` are measured in order. After
    measurement i, if `corrections[i]` is a qudit, `correction(i, outcome)` is applied to it.
    `decode` turns the outcomes into the circuit's records. `compile_pbc` makes a program.

    Attributes:
        p: The dimension.
        magic_phases: A row of p angles for each magic qudit.
        corrections: For each measurement, the magic qudit to correct after it, or None.
    """

    p: int
    magic_phases: Phases
    corrections: tuple[int | None, ...]
    _rows: FieldArray
    _records: RecordMap

    @property
    def num_magic(self) -> int:
        """The number t of magic qudits."""
        return len(self.magic_phases)

    @property
    def num_records(self) -> int:
        """The number of records that `decode` gives."""
        return self._records.num_records

    @cached_property
    def measurements(self) -> list[Pauli]:
        """The Paulis, in the order in which they are measured."""
        return [from_row(row, self.p) for row in self._rows]

    def correction(self, measurement: int, outcome: int) -> Phases:
        """The diagonal D_σ = diag(U[k − σ] / U[k]) that follows a measurement.

        U is the gate of the magic qudit `corrections[measurement]`.

        Args:
            measurement: The place of the Pauli in `measurements`.
            outcome: Its outcome σ, for the eigenvalue ω^σ.

        Returns:
            The p phases of D_σ in radians. They are 0 if the measurement needs no correction.

        Raises:
            QuditPBCError: The outcome is not an integer.
        """
        qudit = self.corrections[measurement]
        if qudit is None:
            return np.zeros(self.p)
        phases = self.magic_phases[qudit]
        return relabel(phases, 1, -as_integer(outcome, "The outcome")) - phases

    def decode(self, outcomes: ArrayLike, seed: int | None = None) -> NDArray[np.int32]:
        """Turn outcomes into records. Each is a sum mod p of outcomes, fair coins and a constant.

        Args:
            outcomes: One σ for each measurement, or an array with such a row for each shot.
            seed: Fixes the coins.

        Returns:
            The records, in one row or in a row for each shot.

        Raises:
            QuditPBCError: The outcomes are not integers, or not one for each measurement.
        """
        values, count = np.asarray(outcomes), len(self._rows)
        whole = values.size == 0 or values.dtype.kind in "iu"
        if values.ndim not in (1, 2) or values.shape[-1] != count or not whole:
            raise QuditPBCError(f"decode needs {count} integer outcomes for each shot.")
        rng = np.random.default_rng(check_seed(seed))
        records = self._records.sample(to_field(np.atleast_2d(values), self.p), rng)
        return records[0] if values.ndim == 1 else records

    def to_circuit(self) -> QuditCircuit:
        """The program as a circuit on its magic qudits, to run, draw, save or add noise to.

        It prepares the magic states, and has a `measure_pauli` for each measurement. A correction
        D_σ is U†, X^(−σ), U and X^σ, where `x_if` reads σ.

        Returns:
            A circuit whose records are the outcomes that `decode` takes. If the program needs no
            magic qudit, the circuit is empty, and `decode([])` gives the records.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, compile_pbc, simulate
            >>> circuit = QuditCircuit(3, p=3)
            >>> circuit.f(range(3))
            >>> circuit.ccz(0, 1, 2)
            >>> circuit.f(2, power=-1)  # qutrit 2 now holds the product of the others
            >>> circuit.measure_all()
            >>> program = compile_pbc(circuit)
            >>> outcomes = simulate(program.to_circuit(), shots=100, seed=1).samples
            >>> all(a * b % 3 == c for a, b, c in program.decode(outcomes))
            True
        """
        circuit = QuditCircuit(max(self.num_magic, 1), self.p)

        def add_diagonal(qudit: int, phases: Phases) -> None:
            for gate in diagonal_operations(phases, qudit):
                circuit.append(gate)

        for qudit, phases in enumerate(self.magic_phases):
            circuit.f(qudit)
            add_diagonal(qudit, phases)
        for pauli, corrected in zip(self.measurements, self.corrections, strict=True):
            record = circuit.measure_pauli(pauli)
            if corrected is not None:
                for sign in (-1, 1):
                    add_diagonal(corrected, sign * self.magic_phases[corrected])
                    circuit.x_if(record, corrected, sign)
        return circuit

    def __repr__(self) -> str:
        lines = [self._title()]
        if len(self._rows):
            table = self._table()
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        return "\n".join(lines + self._formulas())

    def _repr_html_(self) -> str:
        body = "".join(
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for index, row in enumerate(self._table() if len(self._rows) else [])
            for tag in ["td" if index else "th"]
        )
        formulas = html.escape("\n".join(self._formulas()))
        return f"<b>{self._title()}</b><table>{body}</table><pre>{formulas}</pre>"

    def _title(self) -> str:
        return (
            f"PBC program: p = {self.p}, magic qudits: {self.num_magic}, "
            f"measurements: {len(self._rows)}, coins: {self._records.num_coins}"
        )

    def _table(self) -> list[list[str]]:
        narrow = self.num_magic <= _TABLE_COLUMNS
        heads = ["phase", *(f"T{j}" for j in range(self.num_magic))] if narrow else ["operator"]
        table = [["", *heads, "then"]]
        for index, row in enumerate(self._rows[:_SHOWN_LINES]):
            pauli, qudit = from_row(row, self.p), self.corrections[index]
            cells = [power_text("ω", pauli.phase) or "1"] + [
                power_text("X", x) + power_text("Z", z) or "·"
                for x, z in zip(pauli.x, pauli.z, strict=True)
            ]
            action = "" if qudit is None else f"correct T{qudit}"
            table.append([f"σ{index}", *(cells if narrow else [str(pauli)]), action])
        if len(self._rows) > _SHOWN_LINES:
            table.append(["…", *[""] * len(heads), f"{len(self._rows) - _SHOWN_LINES} more"])
        return table

    def _formulas(self) -> list[str]:
        records, lines = self._records, []
        for index in range(min(self.num_records, _SHOWN_LINES)):
            terms = [
                f"{'' if row[k] == 1 else f'{row[k]}·'}{symbol}{k}"
                for symbol, row in (("σ", records.outcomes[index]), ("coin", records.coins[index]))
                for k in np.flatnonzero(row)
            ]
            if records.offset[index] or not terms:
                terms.append(str(records.offset[index]))
            lines.append(f"record {index} = {' + '.join(terms)}")
        if self.num_records > _SHOWN_LINES:
            lines.append(f"… and {self.num_records - _SHOWN_LINES} more records")
        return lines


def compile_pbc(circuit: QuditCircuit, optimize: bool = True) -> PBCProgram:
    """Compile a circuit to at most t Pauli measurements on t magic qudits.

    Every Clifford gate is pushed to the end of the circuit, where it only changes which Paulis are
    measured. Each non-Clifford diagonal becomes one magic qudit and one Pauli measurement. The
    circuit's own qudits then drop out, however many they were.

    Args:
        circuit: A circuit with at least one measurement. General gates are first decomposed.
        optimize: Drop and merge rotations, shorten each run of commuting U_v, and lower the Paulis'
            weights. Without it t is the paper's: one magic qudit for each non-Clifford diagonal.

    Returns:
        The program, whose list of Paulis does not depend on their outcomes.

    Raises:
        QuditPBCError: The circuit has no measurement, or has noise, or its dimension is not one odd
            prime.
        LimitError: It has over 5,000 non-Clifford gates, or too large a matrix with no structure.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, compile_pbc
        >>> circuit = QuditCircuit(50, p=3)
        >>> circuit.f(0)
        >>> circuit.uv(0)
        >>> circuit.f(0, power=-1)
        >>> for qudit in range(49):
        ...     circuit.sum(qudit, qudit + 1)
        >>> circuit.measure_all()
        >>> program = compile_pbc(circuit)  # one measurement of one qutrit gives all 50 records
        >>> program.num_magic, str(program.measurements[0]), set(program.decode([2]).tolist())
        (1, 'X0^2', {2})
    """
    return static_program(least_magic(circuit) if optimize else to_rotations(circuit), optimize)


def dressed_rows(circuit: RotationCircuit, count: int) -> FieldArray:
    """The axes and read-outs, on the register and then the first `count` magic qudits.

    After rotation i has become a gadget, each later row R carries X_i^[P_i, R]. The gadget
    measures Z_i divided by its own dressed axis.
    """
    p, r = circuit.p, circuit.num_qudits
    rows = np.vstack([circuit.axes, circuit.readouts])
    shifts = np.tril(commutators(circuit.axes[:count], rows, r, p).T, -1)
    return np.hstack([rows[:, :r], shifts, rows[:, r:-1], zeros(shifts.shape, p), rows[:, -1:]])


def static_program(circuit: RotationCircuit, low_weight: bool) -> PBCProgram:
    """The static list of measurements. With `low_weight`, read-outs act on fewer qudits.

    The gadget of an opener is the paper's Case 1, and its outcome may be fixed at 0. Multiplying
    by those gadgets clears every other row's X part on the register, where Z acts as 1.
    """
    p, r, t = circuit.p, circuit.num_qudits, circuit.num_rotations
    dressed = dressed_rows(circuit, t)
    dressed[:t] = -dressed[:t] % p
    rows = np.hstack([dressed[:, r : r + t], dressed[:, 2 * r + t :]])
    rows[:t, t : 2 * t] = identity(t, p)
    rows = to_field(rows + matmul(dressed[:, :r], rows[circuit.openers], p), p)
    rows = np.delete(rows, circuit.openers, axis=0)
    gadgets = np.delete(np.arange(t), circuit.openers).tolist()
    change = identity(len(rows), p)
    if low_weight:
        tracked = reduce_weight(np.hstack([rows, change]), t, p, fixed=len(gadgets))
        rows, change = tracked[:, : 2 * t + 1], invert_matrix(tracked[:, 2 * t + 1 :], p)
    records = circuit.records.after(RecordMap.of(change[len(gadgets) :], p))
    corrections = (*gadgets, *[None] * len(circuit.readouts))
    return PBCProgram(p, circuit.phases, corrections, rows, records)


def program_rows(program: PBCProgram) -> tuple[FieldArray, RecordMap]:
    """The measurements as Weyl rows, and the map from their outcomes to the records."""
    return program._rows, program._records
