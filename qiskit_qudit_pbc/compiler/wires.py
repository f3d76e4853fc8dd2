"""Qudit operations as qubit instructions, one wire to a qudit.

Each wire holds back the one-qudit gates that it has not needed yet, so that a change of basis
merges with the next one. When a diagonal, a condition or a measurement needs the wire, only as much
is synthesized as leaves phases and a relabelling j → aj + b held back. Those pass through: they
change the diagonal's table, the condition's angles, and the decoder.

A qutrit is in the binary code, except from a block that is fitted in the symmetric code until the
next operation that needs its levels.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import ComplexArray
from ..circuit import Operation
from ..circuit.dimensions import Dims, dims_of
from ..circuit.gates import SPECS, gate_matrix, gate_phases, rule_for
from ..decomposition.blocks import MAX_FITTED_QUBITS, count_qubits
from ..decomposition.costs import has_equality_circuit
from ..decomposition.equality import equality_line
from ..decomposition.forms import is_monomial
from ..decomposition.pieces import CLOSE, completed_unitary, is_diagonal_matrix, sum_as_diagonal
from ..synthesis import Template, diagonal_family, local_circuit, sum_circuit
from ..synthesis.blocks import block_template, recoding_template
from ..synthesis.codes import SYMMETRIC_CODE, binary_code, qubits_of
from ..synthesis.general import state_template
from ..synthesis.joint_diagonals import block_family, diagonal_block, whole_diagonal
from ..synthesis.layouts import refitted_block
from ..synthesis.pairs import cheapest_labels, pair_circuit
from .qubit_program import QubitProgram
from .sites import Link

_MAX_COPIED_P = 7  # beyond it, the change of basis after a copy costs more than the CZ saved
_BIT_SWAP = [0, 2, 1]  # what exchanging a qutrit's two qubits does to its levels


@lru_cache(maxsize=512)
def _matrix(name: str, power: int, params: tuple[float, ...], p: int) -> ComplexArray:
    return gate_matrix(Operation(name, (0,), power, params), p)


@cache
def _identity(p: int) -> ComplexArray:
    """One shared matrix, so that `is` tells a wire that holds nothing back."""
    return np.eye(p, dtype=complex)


@cache
def _relabelling(p: int, a: int, b: int) -> ComplexArray:
    return _identity(p)[:, (a * np.arange(p) + b) % p]


@cache
def _relabelled(
    shape: tuple[int, ...], labels: tuple[tuple[int, int], ...]
) -> tuple[np.ndarray, ...]:
    """The index that turns a table over levels into one over what the qubits hold."""
    return np.ix_(*((a * np.arange(p) + b) % p for p, (a, b) in zip(shape, labels, strict=True)))


class Wires:
    """The state of wire w is `held[w]` applied to what its qubits hold.

    With `relabel`, a reading may be any relabelling of the level, which the decoder undoes. With
    `rzz`, that gate is used at any angle. `links` says how the qubits of two wires are coupled, for
    blocks and the operation "link". A block may have an error up to `tolerance`.
    """

    def __init__(
        self,
        dims: Dims,
        count: int,
        relabel: bool,
        rzz: bool = False,
        links: dict[tuple[int, ...], Link] | None = None,
    ) -> None:
        self.dims = dims_of(range(count), dims)
        self.relabel, self.rzz, self.links, self.tolerance = relabel, rzz, links or {}, 0.0
        self.program = QubitProgram(count_qubits(self.dims))
        self.qubits = qubits_of(self.dims)
        self.held = [_identity(p) for p in self.dims]
        self.fresh = [True] * count  # whether the qubits are in |0…0⟩
        self.symmetric = [False] * count  # whether they are in the symmetric code
        self.labels: dict[int, tuple[int, int]] = {}  # a reading v means the level a·v + b
        self.reading_dims: dict[int, int] = {}

    def apply(self, operation: Operation) -> None:
        if len(operation.qudits) == 1 and SPECS[operation.name].is_unitary:
            self._hold(operation.qudits[0], operation.name, operation.power, operation.params)
            return
        if operation.name not in _IN_EITHER_CODE:
            self._to_binary(operation.qudits)
        rule_for(_RULES, operation.name, "Encoding")(self, operation)

    def measure(self, operations: Sequence[Operation]) -> None:
        """Measure several wires, with no gate between the measurements."""
        readings, labels = [], {}
        for _, (wire,), _, _, record in operations:
            assert record is not None
            p = self.reading_dims[record] = self.dims[wire]
            if wire not in labels:
                self._to_binary([wire])
                if p == 3 and not self.relabel:
                    self._orient_for_reading(wire)
                leave = "relabel" if self.relabel else "phases"
                labels[wire] = self._release(wire, leave, measured=True)
                self.held[wire] = _relabelling(p, *labels[wire])
            self.labels[record] = labels[wire]
            readings.append((record, self.qubits[wire]))
        self.program.measure(readings)

    def native_sum(self, operation: Operation) -> None:
        """SUM's own circuit, which is shorter than F, CZ and F† but merges with nothing."""
        (control, target), p = operation.qudits, self.dims[operation.qudits[0]]
        self._to_binary(operation.qudits)
        # It needs the true levels, and a relabelling is better left waiting.
        waiting = is_monomial(self.held[control])
        needed = [target, control] if waiting else [target]
        if self.fresh[target] or not all(is_diagonal_matrix(self.held[wire]) for wire in needed):
            self.apply(operation)
            return
        self._release(control, "phases")
        self._release(target, "nothing")
        self._entangle(sum_circuit(p, operation.power % p), operation.qudits)

    def native_diagonal(self, operation: Operation) -> None:
        """A diagonal that leaves no one-qudit phases held back, and takes in those that are."""
        wires = operation.qudits
        if any(self.fresh[wire] for wire in wires):
            self.apply(operation)
            return
        self._to_binary(wires)
        table = gate_phases(operation, self.dims).reshape(self._shape(wires))
        for wire, levels in zip(wires, np.indices(table.shape), strict=True):
            self._release(wire, "phases")
            table = table + np.angle(self.held[wire].diagonal())[levels]
            self.held[wire] = _identity(self.dims[wire])
        self._entangle(whole_diagonal(table), wires)

    # One rule for each operation

    def _diagonal(self, operation: Operation) -> None:
        shape = self._shape(operation.qudits)
        if operation.power % shape[0]:
            self._phases(operation.qudits, gate_phases(operation, self.dims).reshape(shape))

    def _sum(self, operation: Operation) -> None:
        control, target = operation.qudits
        controls, p = self._shape(operation.qudits)
        if not operation.power % p:
            return
        if self.held[target] is _identity(p) and self.fresh[target]:
            levels = operation.power % p * np.arange(controls) % p
            if self._copies(control, target, _identity(p)[:, levels]):
                return
        for gate in sum_as_diagonal(operation, self.dims):
            self.apply(gate)

    def _x_if(self, operation: Operation) -> None:
        """X is F† Z F."""
        (wire,) = operation.qudits
        if operation.power % self.dims[wire]:
            self._hold(wire, "f", 1)
            self._z_if(operation)
            self._hold(wire, "f", -1)

    def _swap(self, operation: Operation) -> None:
        a, b = operation.qudits
        lists: list[list[Any]] = [self.held, self.fresh, self.symmetric, self.qubits]
        for values in lists:
            values[a], values[b] = values[b], values[a]

    def _block(self, operation: Operation) -> None:
        """A gate that is fitted whole: in a stored layout if one makes it, or a long one."""
        wires, block, coupling = operation.qudits, operation.params[0], "all"
        shape = self._shape(wires)
        if self.links:
            coupling = self._oriented_link(wires).coupling
        if block.levels == shape == (3, 3) and (
            found := refitted_block(block, coupling, self.tolerance)
        ):
            for wire in wires:
                self.held[wire] = found.frame.conj().T @ self.held[wire]
                self._recode(wire, symmetric=True)
                self.held[wire] = found.frame
            self._entangle(found.template, wires)
            self.program.approximation_error += found.error
            return
        codes = []  # a small block takes in the gates that are held back, and changes the code
        for wire, p in zip(wires, shape, strict=True):
            if count_qubits(shape) > MAX_FITTED_QUBITS:
                self._to_binary([wire])
                self._release(wire, "nothing")
            code = SYMMETRIC_CODE if self.symmetric[wire] else binary_code(p)
            codes.append(code @ self.held[wire].conj().T)
            self.held[wire], self.symmetric[wire] = _identity(p), False
        self._entangle(block_template(block, shape, codes, coupling), wires)

    def _prepare(self, operation: Operation) -> None:
        wires = operation.qudits
        for wire in wires:
            self._release(wire, "nothing")
        self._entangle(state_template(operation.params[0], self._shape(wires)), wires)

    def _link(self, operation: Operation) -> None:
        """On a chip: a two-qutrit diagonal, if there are params, and a swap if the power is 1."""
        wires, table, swaps = operation.qudits, np.zeros((3, 3)), operation.power == 1
        coupling = self._oriented_link(wires).coupling
        if operation.params:
            table = self._released_pair(
                wires, np.reshape(operation.params, (3, 3)), coupling, swaps
            )
        self._pair(wires, table, coupling, swaps)

    def _measure(self, operation: Operation) -> None:
        self.measure([operation])

    def _reset(self, operation: Operation) -> None:
        (wire,) = operation.qudits
        if not self.fresh[wire]:
            self.program.reset(self.qubits[wire])
        self.held[wire] = _identity(self.dims[wire])
        self.fresh[wire], self.symmetric[wire] = True, False

    def _barrier(self, operation: Operation) -> None:
        for wire in operation.qudits:
            if self.symmetric[wire]:
                self._recode(wire, symmetric=True)
            self._release(wire, "nothing")
        self.program.barrier(self._entangled(operation.qudits))

    def _z_if(self, operation: Operation) -> None:
        p, values = self.dims[operation.qudits[0]], self.reading_dims[operation.record]
        if operation.power % p:
            table = 2 * np.pi / p * (operation.power % p * np.outer(range(values), range(p)) % p)
            self._conditional(operation, table, by_bit=True)

    def _diagonal_if(self, operation: Operation) -> None:
        table = np.reshape(operation.params, (-1, *self._shape(operation.qudits)))
        self._conditional(operation, table, by_bit=len(table) <= 3)

    # What the rules share

    def _shape(self, wires: Sequence[int]) -> tuple[int, ...]:
        return tuple([self.dims[wire] for wire in wires])

    def _hold(self, wire: int, name: str, power: int, params: tuple[float, ...] = ()) -> None:
        self.held[wire] = _matrix(name, power, params, self.dims[wire]) @ self.held[wire]

    def _recode(self, wire: int, symmetric: bool) -> None:
        """Synthesize all that a qutrit holds back, and leave it in one code or the other."""
        held, fresh = self.held[wire], self.fresh[wire]
        self._entangle(recoding_template(held, fresh, self.symmetric[wire], symmetric), [wire])
        self.held[wire], self.symmetric[wire] = _identity(3), symmetric

    def _to_binary(self, wires: Sequence[int]) -> None:
        for wire in wires:
            if self.symmetric[wire]:
                self._recode(wire, symmetric=False)

    def _release(self, wire: int, leave: str, measured: bool = False) -> tuple[int, int]:
        """Synthesize until the qubits' level j means the level a·j + b, and return (a, b)."""
        p = self.dims[wire]
        if self.held[wire] is _identity(p):
            return 1, 0
        template, rest = local_circuit(self.held[wire], self.fresh[wire], leave, measured)
        self.program.apply(template, self.qubits[wire])
        self.held[wire] = _identity(p) if leave == "nothing" else rest
        self.fresh[wire] &= not template.gates
        zero, one = np.abs(rest[:, :2]).argmax(axis=0).tolist()
        return (one - zero) % p, zero

    def _label(self, wire: int) -> tuple[int, int]:
        """`_release` for a diagonal. A relabelling always waits, as it may merge later."""
        waits = self.relabel or (not self.fresh[wire] and is_monomial(self.held[wire]))
        return self._release(wire, "relabel" if waits else "phases")

    def _released(self, wires: Sequence[int]) -> tuple[np.ndarray, ...]:
        return _relabelled(self._shape(wires), tuple(map(self._label, wires)))

    def _aligned(self, wires: Sequence[int], slope: int, shift: int) -> tuple[np.ndarray, ...]:
        """`_released`, with equal bits where the second level is slope·(the first) + shift.

        A phase on equal bits is cheap. The relabelling is free within a gate that is synthesized
        anyway, and from p = 7 it pays even by itself.
        """
        p, (first, second) = self.dims[wires[0]], wires
        if not is_monomial(self.held[first]) and is_monomial(self.held[second]):
            back = pow(slope, -1, p)
            rows, columns = self._aligned((second, first), back, -back * shift % p)
            return columns.T, rows.T
        if p == 5 and is_monomial(self.held[second]):
            return self._released(wires)
        a, b = self._label(first)
        c, d = slope * a % p, (slope * b + shift) % p
        self._release_as(second, c, d)
        return _relabelled((p, p), ((a, b), (c, d)))

    def _release_as(self, wire: int, a: int, b: int) -> None:
        """Synthesize until the qubits' level j means the level a·j + b."""
        relabelling = _relabelling(self.dims[wire], a, b)
        self.held[wire] = relabelling.T @ self.held[wire]
        self._release(wire, "phases")
        self.held[wire] = relabelling @ self.held[wire]

    def _released_pair(
        self, wires: Sequence[int], table: Phases, coupling: str, swaps: bool
    ) -> Phases:
        """Two qutrits' table over what they hold. One with a gate still to be synthesized gets
        the labels that suit the table, as a relabelling within that gate is free."""
        free = tuple(not is_monomial(self.held[wire]) for wire in wires)
        fixed = tuple(
            (1, 0) if flag else self._label(w) for w, flag in zip(wires, free, strict=True)
        )
        table = table[_relabelled((3, 3), fixed)]
        if not any(free):
            return table
        labels = cheapest_labels(table, free, coupling, self.rzz, swaps)
        for wire, flag, label in zip(wires, free, labels, strict=True):
            if flag:
                self._release_as(wire, *label)
        return table[_relabelled((3, 3), labels)]

    def _entangled(self, wires: Sequence[int]) -> list[int]:
        for wire in wires:
            self.fresh[wire] = False
        return [qubit for wire in wires for qubit in self.qubits[wire]]

    def _entangle(self, template: Template, wires: Sequence[int]) -> None:
        self.program.apply(template, self._entangled(wires))

    def _phases(self, wires: tuple[int, ...], table: Phases) -> None:
        """A diagonal with an axis for each wire, with all their qubits coupled."""
        if len(wires) == 2 and (
            self._prepares(wires, table) or self._prepares(wires[::-1], table.T)
        ):
            return
        if table.shape == (3, 3):
            table = self._released_pair(wires, table, "all", swaps=False)
        elif has_equality_circuit(table.shape) and (line := equality_line(table)) is not None:
            table = table[self._aligned(wires, *line)]
        else:
            table = table[self._released(wires)]
        # A wire that is still in |0⟩ picks a slice of the table.
        table = table[tuple(0 if self.fresh[wire] else slice(None) for wire in wires)]
        wires = tuple(wire for wire in wires if not self.fresh[wire])
        if len(wires) == 1:
            self.held[wires[0]] = self.held[wires[0]] * np.exp(1j * table)
        elif table.shape == (3, 3):
            self._pair(wires, table, "all", swaps=False)
        elif wires:
            block = diagonal_block(table)
            self._entangle(block.template, wires)
            for wire, phases in zip(wires, block.rest, strict=True):
                self.held[wire] = self.held[wire] * np.exp(1j * phases)

    def _pair(self, wires: Sequence[int], table: Phases, coupling: str, swaps: bool) -> None:
        circuit = pair_circuit(table, coupling, self.rzz, swaps)
        self._entangle(circuit.template, wires)
        held = [
            self.held[wire][:, np.argsort(own)]
            for wire, own in zip(wires, circuit.labels, strict=True)
        ]
        self.held[wires[swaps]], self.held[wires[not swaps]] = held

    def _prepares(self, wires: tuple[int, ...], table: Phases) -> bool:
        """Copy, if the diagonal leaves a fresh second wire in orthogonal states, as CZ does."""
        control, target = wires
        if not self.fresh[target] or self.dims[target] > _MAX_COPIED_P:
            return False
        return self._copies(control, target, self.held[target][:, :1] * np.exp(1j * table.T))

    def _copies(self, control: int, target: int, states: ComplexArray) -> bool:
        """Put a fresh `target` in `states[:, j]` where `control` is j, by copying its bits.

        That needs orthogonal states. For others it does nothing, and gives False.
        """
        p = self.dims[control]
        if np.abs(states.conj().T @ states - _identity(p)).max() > CLOSE / 100:
            return False
        a, b = self._label(control)
        if not self.fresh[control]:
            for pair in zip(self.qubits[control], self._entangled([target]), strict=False):
                self.program.cx(*pair)
        self.held[target] = completed_unitary(states[:, (a * np.arange(p) + b) % p], range(p))
        return True

    def _oriented_link(self, wires: tuple[int, ...]) -> Link:
        link = self.links[wires]
        self._orient(wires[0], link.qubits[:2])
        self._orient(wires[1], link.qubits[2:])
        return link

    def _orient(self, wire: int, qubits: Sequence[int]) -> None:
        """Take a qutrit's qubits in this order, which at most exchanges two of its levels."""
        if self.qubits[wire] != list(qubits) and not self.symmetric[wire]:
            self.held[wire] = self.held[wire][:, _BIT_SWAP]
        self.qubits[wire] = list(qubits)

    def _orient_for_reading(self, wire: int) -> None:
        """Read a qutrit's qubits in the order that leaves the cheaper permutation to undo."""
        held = self.held[wire]
        if not self.fresh[wire] and is_monomial(held):
            kept, swapped = (
                local_circuit(m, leave="phases")[0] for m in (held, held[:, _BIT_SWAP])
            )
            if swapped.cx_count < kept.cx_count:
                self._orient(wire, self.qubits[wire][::-1])

    def _conditional(self, operation: Operation, table: Phases, by_bit: bool) -> None:
        """Apply the phases `table[record]`. With `by_bit`, they add up over the record's bits."""
        wires, record = operation.qudits, operation.record
        assert record is not None
        table = table[_relabelled(table.shape, (self.labels[record], *map(self._label, wires)))]
        values = [v for v in range(1, len(table)) if v.bit_count() == 1 or not by_bit]
        if len(wires) == 1:
            self.held[wires[0]] = self.held[wires[0]] * np.exp(1j * table[0])
            qubits = self.qubits[wires[0]]
            layers = diagonal_family(np.vstack([0 * table[:1], table[values] - table[0]]))
        else:
            qubits = self._entangled(wires)
            layers = block_family(np.concatenate([table[:1], table[values] - table[0]]))
        for layer in layers:
            for control, target in layer.cx:
                self.program.cx(qubits[control], qubits[target])
            places = [qubits[place] for place in layer.qubits]
            always, *rows = (dict(zip(places, row, strict=True)) for row in layer.angles.tolist())
            self.program.rotate(always)
            for index, angles in enumerate(rows):
                bit, value = (index, 1) if by_bit else (None, values[index])
                self.program.rotate_if(record, bit, value, angles)


_RULES: dict[str, Callable[[Wires, Operation], None]] = {
    **dict.fromkeys(("diagonal", "cz", "ccz"), Wires._diagonal),
    "sum": Wires._sum,
    "swap": Wires._swap,
    "unitary": Wires._block,
    "prepare": Wires._prepare,
    "link": Wires._link,
    "measure": Wires._measure,
    "reset": Wires._reset,
    "barrier": Wires._barrier,
    "x_if": Wires._x_if,
    "z_if": Wires._z_if,
    "diagonal_if": Wires._diagonal_if,
}
_IN_EITHER_CODE = ("unitary", "swap", "reset", "barrier")
