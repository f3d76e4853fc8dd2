"""Qudit operations as qubit instructions, one wire to a qudit.

Each wire holds back the one-qudit gates that it has not needed yet, so that a change of basis
merges with the next one. When a diagonal, a condition or a measurement needs the wire, only as much
is synthesized as leaves phases and a relabelling j → aj + b held back. Those pass through: they
change the diagonal's table, the condition's angles, and the decoder.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import ComplexArray
from ..circuit import Operation
from ..circuit.gates import gate_matrix, gate_phases, rule_for
from ..decomposition.equality import equality_line
from ..decomposition.pieces import as_monomial, is_diagonal_matrix
from ..synthesis import Template, diagonal_family, local_circuit, qubits_per_qudit, sum_circuit
from ..synthesis.blocks import block_family, diagonal_block
from ..synthesis.pairs import cheapest_labels, pair_circuit
from .qubit_program import QubitProgram
from .sites import Link

_MAX_COPIED_P = 7  # beyond it, the change of basis after a copy costs more than the CZ saved
_BIT_SWAP = [0, 2, 1]  # what exchanging a qutrit's two qubits does to its levels


@lru_cache(maxsize=512)
def _matrix(name: str, power: int, params: tuple[float, ...], p: int) -> ComplexArray:
    return gate_matrix(Operation(name, (0,), power, params), p)


@cache
def _relabelled(p: int, labels: tuple[tuple[int, int], ...]) -> tuple[np.ndarray, ...]:
    """The index that turns a table over levels into one over what the qubits hold."""
    return np.ix_(*((a * np.arange(p) + b) % p for a, b in labels))


class Wires:
    """The state of wire w is `held[w]` applied to what its qubits hold.

    With `relabel`, a reading may be any relabelling of the level, which the decoder undoes. With
    `rzz`, that gate is used at any angle. `links` says how the qubits of two wires are coupled, for
    the operation "link".
    """

    def __init__(
        self,
        p: int,
        count: int,
        relabel: bool,
        rzz: bool = False,
        links: dict[tuple[int, ...], Link] | None = None,
    ) -> None:
        m = qubits_per_qudit(p)
        self.p, self.relabel, self.rzz, self.links = p, relabel, rzz, links or {}
        self.program = QubitProgram(count * m, m)
        self.qubits = [list(range(wire * m, wire * m + m)) for wire in range(count)]
        self.identity = np.eye(p, dtype=complex)
        self.held = [self.identity] * count
        self.fresh = [True] * count  # whether the qubits are in |0…0⟩
        self.labels: dict[int, tuple[int, int]] = {}  # a reading v means the level a·v + b

    def apply(self, operation: Operation) -> None:
        rule_for(_RULES, operation.name, "Encoding")(self, operation)

    def measure(self, operations: Sequence[Operation]) -> None:
        """Measure several wires, with no gate between the measurements."""
        readings, labels = [], {}
        for _, (wire,), _, _, record in operations:
            assert record is not None
            if wire not in labels:
                if self.p == 3 and not self.relabel:
                    self._orient_for_reading(wire)
                leave = "relabel" if self.relabel else "phases"
                a, b = labels[wire] = self._release(wire, leave, measured=True)
                self.held[wire] = _matrix("x", b, (), self.p) @ _matrix("mul", 1, (a,), self.p)
            self.labels[record] = labels[wire]
            readings.append((record, self.qubits[wire]))
        self.program.measure(readings)

    def native_sum(self, operation: Operation) -> None:
        """SUM's own circuit, which is shorter than F, CZ and F† but merges with nothing."""
        control, target = operation.qudits
        # It needs the true levels, and a relabelling is better left waiting.
        waiting = as_monomial(self.held[control]) is not None
        needed = [target, control] if waiting else [target]
        if self.fresh[target] or not all(is_diagonal_matrix(self.held[wire]) for wire in needed):
            self.apply(operation)
            return
        self._release(control, "phases")
        self._release(target, "nothing")
        self._entangle(sum_circuit(self.p, operation.power % self.p), operation.qudits)

    # One rule for each operation

    def _one_qudit(self, operation: Operation) -> None:
        self._hold(operation.qudits[0], operation.name, operation.power, operation.params)

    def _diagonal(self, operation: Operation) -> None:
        qudits = operation.qudits
        if len(qudits) == 1:
            self._one_qudit(operation)
        elif operation.power % self.p:
            self._phases(qudits, gate_phases(operation, self.p).reshape((self.p,) * len(qudits)))

    def _shift(self, operation: Operation) -> None:
        """SUM and `x_if`, as X = F† Z F."""
        target = operation.qudits[-1]
        if not operation.power % self.p:
            return
        if operation.name == "sum" and self.fresh[target] and self.held[target] is self.identity:
            self._copy(
                operation.qudits[0], target, _matrix("mul", 1, (operation.power % self.p,), self.p)
            )
            return
        self._hold(target, "f", 1)
        self.apply(operation._replace(name="cz" if operation.name == "sum" else "z_if"))
        self._hold(target, "f", -1)

    def _swap(self, operation: Operation) -> None:
        a, b = operation.qudits
        self.held[a], self.held[b] = self.held[b], self.held[a]
        self.fresh[a], self.fresh[b] = self.fresh[b], self.fresh[a]
        self.qubits[a], self.qubits[b] = self.qubits[b], self.qubits[a]

    def _link(self, operation: Operation) -> None:
        """On a chip: a two-qutrit diagonal, if there are params, and a swap if the power is 1."""
        wires, link, table = operation.qudits, self.links[operation.qudits], np.zeros((3, 3))
        swaps = operation.power == 1
        self._orient(wires[0], link.qubits[:2])
        self._orient(wires[1], link.qubits[2:])
        if operation.params:
            table = np.reshape(operation.params, (3, 3))
            table = self._released_pair(wires, table, link.coupling, swaps)
        self._pair(wires, table, link.coupling, swaps)

    def _measure(self, operation: Operation) -> None:
        self.measure([operation])

    def _reset(self, operation: Operation) -> None:
        (wire,) = operation.qudits
        if not self.fresh[wire]:
            self.program.reset(self.qubits[wire])
        self.held[wire], self.fresh[wire] = self.identity, True

    def _barrier(self, operation: Operation) -> None:
        for wire in operation.qudits:
            self._release(wire, "nothing")
        self.program.barrier(self._entangled(operation.qudits))

    def _z_if(self, operation: Operation) -> None:
        p = self.p
        if operation.power % p:
            table = 2 * np.pi / p * (operation.power * np.outer(range(p), range(p)) % p)
            self._conditional(operation, table, by_bit=True)

    def _diagonal_if(self, operation: Operation) -> None:
        table = np.reshape(operation.params, (self.p,) * (1 + len(operation.qudits)))
        self._conditional(operation, table, by_bit=self.p == 3)

    # What the rules share

    def _hold(self, wire: int, name: str, power: int, params: tuple[float, ...] = ()) -> None:
        self.held[wire] = _matrix(name, power, params, self.p) @ self.held[wire]

    def _release(self, wire: int, leave: str, measured: bool = False) -> tuple[int, int]:
        """Synthesize until the qubits' level j means the level a·j + b, and return (a, b)."""
        if self.held[wire] is self.identity:
            return 1, 0
        template, rest = local_circuit(self.held[wire], self.fresh[wire], leave, measured)
        self.program.apply(template, self.qubits[wire])
        self.held[wire] = self.identity if leave == "nothing" else rest
        self.fresh[wire] &= not template.gates
        zero, one = np.abs(rest[:, :2]).argmax(axis=0).tolist()
        return (one - zero) % self.p, zero

    def _label(self, wire: int) -> tuple[int, int]:
        """`_release` for a diagonal. A relabelling always waits, as it may merge later."""
        waits = self.relabel or (not self.fresh[wire] and as_monomial(self.held[wire]) is not None)
        return self._release(wire, "relabel" if waits else "phases")

    def _released(self, wires: Sequence[int]) -> tuple[np.ndarray, ...]:
        return _relabelled(self.p, tuple(map(self._label, wires)))

    def _aligned(self, wires: Sequence[int], slope: int, shift: int) -> tuple[np.ndarray, ...]:
        """`_released`, with equal bits where the second level is slope·(the first) + shift.

        A phase on equal bits is cheap. The relabelling is free within a gate that is synthesized
        anyway, and from p = 7 it pays even by itself.
        """
        p, (first, second) = self.p, wires
        if as_monomial(self.held[first]) is None and as_monomial(self.held[second]) is not None:
            back = pow(slope, -1, p)
            rows, columns = self._aligned((second, first), back, -back * shift % p)
            return columns.T, rows.T
        if p == 5 and as_monomial(self.held[second]) is not None:
            return self._released(wires)
        a, b = self._label(first)
        c, d = slope * a % p, (slope * b + shift) % p
        self._release_as(second, c, d)
        return _relabelled(p, ((a, b), (c, d)))

    def _release_as(self, wire: int, a: int, b: int) -> None:
        """Synthesize until the qubits' level j means the level a·j + b."""
        relabelling = _matrix("x", b, (), self.p) @ _matrix("mul", 1, (a,), self.p)
        self.held[wire] = relabelling.T @ self.held[wire]
        self._release(wire, "phases")
        self.held[wire] = relabelling @ self.held[wire]

    def _released_pair(
        self, wires: Sequence[int], table: Phases, coupling: str, swaps: bool
    ) -> Phases:
        """Two qutrits' table over what they hold. One with a gate still to be synthesized gets
        the labels that suit the table, as a relabelling within that gate is free."""
        free = tuple(as_monomial(self.held[wire]) is None for wire in wires)
        fixed = tuple(
            (1, 0) if flag else self._label(w) for w, flag in zip(wires, free, strict=True)
        )
        table = table[_relabelled(3, fixed)]
        if not any(free):
            return table
        labels = cheapest_labels(table, free, coupling, self.rzz, swaps)
        for wire, flag, label in zip(wires, free, labels, strict=True):
            if flag:
                self._release_as(wire, *label)
        return table[_relabelled(3, labels)]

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
        if len(wires) == 2 and self.p == 3:
            table = self._released_pair(wires, table, "all", swaps=False)
        elif len(wires) == 2 and (line := equality_line(table)) is not None:
            table = table[self._aligned(wires, *line)]
        else:
            table = table[self._released(wires)]
        # A wire that is still in |0⟩ picks a slice of the table.
        table = table[tuple(0 if self.fresh[wire] else slice(None) for wire in wires)]
        wires = tuple(wire for wire in wires if not self.fresh[wire])
        if len(wires) == 1:
            self.held[wires[0]] = self.held[wires[0]] * np.exp(1j * table)
        elif len(wires) == 2 and self.p == 3:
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
        if not self.fresh[target] or self.p > _MAX_COPIED_P:
            return False
        states = self.held[target][:, :1] * np.exp(1j * table.T)
        if np.abs(states.conj().T @ states - self.identity).max() > 1e-12:
            return False
        self._copy(control, target, states)
        return True

    def _copy(self, control: int, target: int, states: ComplexArray) -> None:
        """Put a fresh `target` in `states[:, j]` where `control` is j, by copying its bits."""
        a, b = self._label(control)
        if not self.fresh[control]:
            for pair in zip(self.qubits[control], self._entangled([target]), strict=True):
                self.program.cx(*pair)
        self.held[target] = states[:, (a * np.arange(self.p) + b) % self.p]

    def _orient(self, wire: int, qubits: Sequence[int]) -> None:
        """Take a qutrit's qubits in this order, which at most exchanges two of its levels."""
        if self.qubits[wire] != list(qubits):
            self.qubits[wire], self.held[wire] = list(qubits), self.held[wire][:, _BIT_SWAP]

    def _orient_for_reading(self, wire: int) -> None:
        """Read a qutrit's qubits in the order that leaves the cheaper permutation to undo."""
        held = self.held[wire]
        if not self.fresh[wire] and as_monomial(held) is not None:
            kept, swapped = (
                local_circuit(m, leave="phases")[0] for m in (held, held[:, _BIT_SWAP])
            )
            if swapped.cx_count < kept.cx_count:
                self._orient(wire, self.qubits[wire][::-1])

    def _conditional(self, operation: Operation, table: Phases, by_bit: bool) -> None:
        """Apply the phases `table[record]`. With `by_bit`, they add up over the record's bits."""
        p, wires, record = self.p, operation.qudits, operation.record
        assert record is not None
        table = table[_relabelled(p, (self.labels[record], *map(self._label, wires)))]
        values = [1 << bit for bit in range(self.program.bits)] if by_bit else list(range(1, p))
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
    **dict.fromkeys(("x", "z", "f", "s", "mul", "uv", "unitary"), Wires._one_qudit),
    **dict.fromkeys(("diagonal", "cz", "ccz"), Wires._diagonal),
    **dict.fromkeys(("sum", "x_if"), Wires._shift),
    "swap": Wires._swap,
    "link": Wires._link,
    "measure": Wires._measure,
    "reset": Wires._reset,
    "barrier": Wires._barrier,
    "z_if": Wires._z_if,
    "diagonal_if": Wires._diagonal_if,
}
