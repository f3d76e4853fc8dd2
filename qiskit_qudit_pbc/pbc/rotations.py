"""A circuit with its Cliffords pushed away: rotations about Paulis, then commuting read-outs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.diagonals import Phases, as_quadratic, cubic_phases
from ..algebra.field import FieldArray, inverse, matmul, row_reduce, to_field, zeros
from ..algebra.pauli import commutators
from ..circuit import QuditCircuit
from ..circuit.gates import gate_phases
from ..circuit.qudit_circuit import compilable
from ..circuit.storage import packed
from ..decomposition import to_basic
from ..limits import check_non_clifford, fits_in_memory, require_memory
from . import walk
from .sources import magic_sources

NO_OPENERS = np.zeros(0, dtype=np.intp)

_BYTES_PER_ENTRY = 12  # of the rows and their commutators, with the copies that elimination makes


@dataclass(frozen=True, eq=False)
class RotationCircuit:
    """Rotations and then commuting read-outs, as Weyl rows on qudits that start in |0…0⟩.

    Rotation j has the phase `phases[j, v]` where its axis reads v, and comes from the operation
    `origins[j]`. Once general gates are decomposed, it is −1 minus the place of the basic gate.
    `records` maps the read-outs' values to the circuit's records.

    In the *canonical frame*, the qudits are the r that the rotations move out of |0⟩, and the
    read-outs are independent. The *opener* of qudit d, rotation `openers[d]`, is the first to move
    it, and its axis is X_d times powers of Z on later qudits. No other frame has `openers`.
    """

    p: int
    axes: FieldArray
    phases: Phases
    origins: NDArray[np.intp]
    openers: NDArray[np.intp]
    readouts: FieldArray
    records: RecordMap

    @property
    def num_qudits(self) -> int:
        return self.axes.shape[1] // 2

    @property
    def num_rotations(self) -> int:
        return len(self.axes)

    def trimmed_axes(self) -> FieldArray:
        """The axes without their Z factors on qudits that are still in |0⟩, which act as 1."""
        axes, r = self.axes.copy(), self.num_qudits
        axes[:, r : r + len(self.openers)][np.arange(len(axes))[:, None] < self.openers] = 0
        return axes

    def later_rotations(self) -> tuple[FieldArray, Phases]:
        """The trimmed axes and the phases of all but the openers, which only make magic states."""
        return (
            np.delete(self.trimmed_axes(), self.openers, axis=0),
            np.delete(self.phases, self.openers, axis=0),
        )

    def rebuilt(
        self, axes: FieldArray, phases: Phases, origins: NDArray[np.intp], readouts: FieldArray
    ) -> RotationCircuit:
        """Changed rows, whose read-outs mean the same as these, in the canonical frame."""
        return in_canonical_frame(
            replace(self, axes=axes, phases=phases, origins=origins, readouts=readouts)
        )


def to_rotations(
    circuit: QuditCircuit, records: NDArray[np.intp] | None = None, read_resets: bool = False
) -> RotationCircuit:
    """Push the Cliffords of `circuit` away, keeping `records` (by default all).

    With `read_resets`, the qudit that each reset discards is read out too, into no record. The
    state then stays pure on at most as many qudits as the circuit has.
    """
    result = in_canonical_frame(pull_back(circuit, records, read_resets))
    if read_resets:
        result = replace(result, records=result.records.select(np.arange(circuit.num_records)))
    return result


def pull_back(
    circuit: QuditCircuit, records: NDArray[np.intp] | None = None, read_resets: bool = False
) -> RotationCircuit:
    """`to_rotations` on the circuit's own qudits, with a read-out for each record."""
    circuit = compilable(circuit)
    p, basic = circuit.p, to_basic(circuit)
    program = walk.walk_program(packed(basic))
    forms, phases, origins = _classify(basic, program)
    if basic is circuit:
        check_non_clifford(len(forms))
    else:  # its gates are counted, and no longer have the places that the user knows
        origins = -1 - origins
    num_records = circuit.num_records if records is None else len(records)
    size = _BYTES_PER_ENTRY * (len(phases) + num_records) * (len(phases) + basic.num_qudits)
    if not fits_in_memory(size):
        wide = len(phases) < num_records
        remedy = "Use fewer records." if wide else f"{magic_sources(circuit)} Use fewer of those."
        require_memory(size, f"Compiling {len(phases):,} rotations", remedy)
    rows = walk.walked_rows(program, basic.num_qudits, p, read_resets)
    axes, start = [zeros((0, rows.shape[1]), p)], 0
    for form in forms:
        axes.append(matmul(form, rows[start : start + form.shape[1]], p))
        start += form.shape[1]
    readouts = rows[start:] if records is None else rows[start:][records]
    unchanged = RecordMap.identity(len(readouts), p)
    return RotationCircuit(p, np.vstack(axes), phases, origins, NO_OPENERS, readouts, unchanged)


def in_canonical_frame(circuit: RotationCircuit) -> RotationCircuit:
    """The same circuit on the r ≤ t qudits that the axes move."""
    p, axes, readouts = circuit.p, circuit.axes, circuit.readouts
    t, n = circuit.num_rotations, circuit.num_qudits
    rows = np.vstack([axes, readouts])
    # An axis with a new X part opens a qudit. A read-out with a new X part is a fair coin.
    form, pivots = row_reduce(np.ascontiguousarray(rows[:, :n].T), p)
    r = int(np.searchsorted(pivots, t))
    openers, x, coins = pivots[:r], form[:r].T, form[r:, t:].T
    tails = np.hstack([commutators(rows, axes[openers], n, p), rows[:, -1:]])
    tails[t:] = to_field(tails[t:] - matmul(coins, tails[pivots[r:]], p), p)
    # In the basis Π_d P_d^(s_d) |0…0⟩, z_e = [R, P_e] − Σ_{d ≥ e} x_d [P_d, P_e].
    lower = np.hstack([np.tril(tails[openers, :r]), tails[openers, r:]])
    rows = np.hstack([x, to_field(tails - matmul(x, lower, p), p)])
    measured, records = independent_readouts(rows[t:], coins, p)
    records = circuit.records.after(records)
    return replace(circuit, axes=rows[:t], openers=openers, readouts=measured, records=records)


def independent_readouts(
    readouts: FieldArray, coins: FieldArray, p: int
) -> tuple[FieldArray, RecordMap]:
    """The read-outs that must be measured, and the map from them and the coins to all."""
    powers, independent = row_reduce(np.ascontiguousarray(readouts[:, :-1].T), p)
    measured = readouts[independent]
    measured[:, -1] = 0
    return measured, RecordMap(p, readouts[:, -1].copy(), powers.T, coins)


def ccz_rotations(p: int, power: int, fewest: bool = False) -> tuple[FieldArray, Phases]:
    """CCZ^power as cubic rotations: each row of coefficients on (a, b, c), with its phases.

    There are four. Unless `fewest`, qutrits get seven, which act on fewer qudits and so take fewer
    gates. Their phases are powers of ζ = e^(2πi/9), and ω = ζ^(−6) = ζ^(−24).
    """
    if p == 3 and not fewest:  # 6abc = (a+b+c)³ − (a+b)³ − (a+c)³ − (b+c)³ + a³ + b³ + c³
        forms = [(1, 1, 1), (1, 1, 0), (1, 0, 1), (0, 1, 1), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
        weights = -power * np.array([1, -1, -1, -1, 1, 1, 1])
    else:  # 24abc = (a+b+c)³ − (a+b−c)³ − (a−b+c)³ − (−a+b+c)³
        forms = [(1, 1, 1), (1, 1, -1), (1, -1, 1), (-1, 1, 1)]
        weights = (-power if p == 3 else power * inverse(24, p) % p) * np.array([1, -1, -1, -1])
    return to_field(forms, p), cubic_phases(p, weights)


def with_fewest_ccz_rotations(circuit: RotationCircuit) -> RotationCircuit:
    """A circuit from `to_rotations` with four rotations for each CCZ that has seven, or itself."""
    _, starts, sizes = np.unique(circuit.origins, return_index=True, return_counts=True)
    if not (sizes == 7).any():
        return circuit
    axes, phases, kept = circuit.axes.copy(), circuit.phases.copy(), np.ones(sizes.sum(), bool)
    for j in starts[sizes == 7]:
        power = round(-phases[j, 1] * 9 / (2 * np.pi))
        forms, phases[j : j + 4] = ccz_rotations(3, power, fewest=True)
        axes[j : j + 4], kept[j + 4 : j + 7] = matmul(forms, axes[j + 4 : j + 7], 3), False
    return circuit.rebuilt(axes[kept], phases[kept], circuit.origins[kept], circuit.readouts)


def _classify(
    circuit: QuditCircuit, program: NDArray[np.int32]
) -> tuple[list[FieldArray], Phases, NDArray[np.intp]]:
    """List the rotations, and rewrite the diagonals of `program` as `walked_rows` wants them."""
    p = circuit.p
    forms, phases, origins = [], [np.zeros((0, p))], []
    single = to_field([[1]], p)
    known: dict[tuple[object, ...], tuple[Phases, tuple[int, int] | None]] = {}
    for index in np.flatnonzero(np.isin(program[:, 0], (walk.CCZ, walk.ROTATION))):
        operation = circuit[int(index)]
        if program[index, 0] == walk.CCZ:
            if operation.power == 0:
                program[index] = (walk.Z, 0, 0, 0, 0)
                continue
            form, angles = ccz_rotations(p, operation.power)
        else:
            key = (operation.name, operation.power, operation.params)
            if key not in known:
                angles = gate_phases(operation, p)
                known[key] = angles, as_quadratic(angles)
            angles, clifford = known[key]
            if clifford is not None:
                square, linear = clifford
                program[index] = (
                    walk.S,
                    *operation.qudits,
                    0,
                    (square + linear) % p,
                    2 * square % p,
                )
                continue
            form, angles = single, angles[None]
        forms.append(form)
        phases.append(angles)
        origins += [index] * len(form)
    return forms, np.vstack(phases), np.array(origins, dtype=np.intp)
