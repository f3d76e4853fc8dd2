"""From an adaptive qudit circuit to qubit instructions.

Each wire holds back the one-qudit gates that it has not needed yet, so that a change of basis
merges with the next one. When a CZ, a condition or a measurement needs the wire, only as much is
synthesized as leaves a diagonal and a relabelling j → aj + b held back. Those pass through: they
change the CZ's power, the condition's angles, and the decoder.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from ..algebra.affine import RecordMap
from ..algebra.field import matmul, to_field
from ..circuit import Operation
from ..circuit.gates import gate_matrix
from ..circuit.operation import final_measurements
from ..limits import check_encoded_dimension, require_memory
from ..methods import AdaptiveCircuit
from ..progress import progress
from ..synthesis import (
    ccz_circuit,
    cz_circuit,
    diagonal_family,
    local_circuit,
    qubits_per_qudit,
    sum_circuit,
)
from .decoder import Decoder
from .qubit_program import QubitProgram

_BYTES_PER_CX = 1000  # with its one-qubit gates, in the list and in the QuantumCircuit


@dataclass(frozen=True, eq=False)
class Encoded:
    """An adaptive circuit, its qubit instructions and their decoder."""

    adaptive: AdaptiveCircuit
    program: QubitProgram
    decoder: Decoder

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """The Qiskit circuit, with the decoder in its metadata."""
        circuit = self.program.to_circuit()
        circuit.name = f"qudit_pbc_{self.adaptive.method}"
        circuit.metadata = self.decoder.to_metadata()
        return circuit


def lower(adaptive: AdaptiveCircuit) -> Encoded:
    """Encode in qubits. In the method "direct", each reading is the record itself."""
    p, operations = check_encoded_dimension(adaptive.p), list(adaptive)
    if entanglers := adaptive.num_entanglers:
        size = _BYTES_PER_CX * 2 * entanglers * cz_circuit(p, 1).cx_count
        require_memory(size, "The qubit circuit", "Use a smaller circuit, or simulate().")
    wires = _Wires(p, adaptive.num_qudits, relabel=adaptive.method != "direct")
    final = final_measurements(operations)
    lone = set() if wires.relabel else _lone_sums(operations, p)
    with progress("Encoding", len(operations)) as advance:
        for index, operation in enumerate(operations):
            if index in lone and wires.holds_only_phases(operation.qudits[1]):
                wires.native_sum(operation.qudits[0], operation.qudits[1], operation.power)
            elif index not in final:
                wires.apply(operation)
            if index % 256 == 255:
                advance(256)
    wires.measure([operations[index] for index in sorted(final)])
    labels = to_field([wires.labels[k] for k in range(len(wires.labels))], p).reshape(-1, 2)
    records = adaptive.records
    offset = to_field(records.offset + matmul(records.outcomes, labels[:, 1:], p)[:, 0], p)
    records = RecordMap(p, offset, to_field(records.outcomes * labels[:, 0], p), records.coins)
    return Encoded(adaptive, wires.program, Decoder(adaptive.method, records))


def _lone_sums(operations: list[Operation], p: int) -> set[int]:
    """The places of SUM gates whose closing F† would have nothing to merge with."""
    merges: dict[int, bool] = {}
    lone = set()
    for index in reversed(range(len(operations))):
        name, qudits, power, _, _ = operations[index]
        if name == "sum" and power % p and not merges.get(qudits[1]):
            lone.add(index)
        if name not in ("x", "z", "s", "mul"):
            merges.update(dict.fromkeys(qudits, False))
            merges[qudits[-1]] = name in ("f", "sum", "x_if")
    return lone


@lru_cache(maxsize=512)
def _matrix(name: str, power: int, params: tuple[float, ...], p: int) -> NDArray[np.complex128]:
    return gate_matrix(Operation(name, (0,), power, params), p)


class _Wires:
    """The state of wire w is `held[w]` applied to what its qubits hold."""

    def __init__(self, p: int, count: int, relabel: bool) -> None:
        m = qubits_per_qudit(p)
        self.p, self.relabel = p, relabel
        self.program = QubitProgram(count * m, m)
        self.qubits = [list(range(wire * m, wire * m + m)) for wire in range(count)]
        self.identity = np.eye(p, dtype=complex)
        self.held = [self.identity] * count
        self.fresh = [True] * count  # whether the qubits are in |0…0⟩
        self.labels: dict[int, tuple[int, int]] = {}  # a reading v means the level a·v + b

    def apply(self, operation: Operation) -> None:
        name, qudits, power, params, record = operation
        p, a, b = self.p, qudits[0], qudits[-1]
        if name == "measure":
            self.measure([operation])
        elif name == "reset":
            if not self.fresh[a]:
                self.program.reset(self.qubits[a])
            self.held[a], self.fresh[a] = self.identity, True
        elif name == "swap":
            self.held[a], self.held[b] = self.held[b], self.held[a]
            self.fresh[a], self.fresh[b] = self.fresh[b], self.fresh[a]
            self.qubits[a], self.qubits[b] = self.qubits[b], self.qubits[a]
        elif name == "diagonal_if":
            assert record is not None
            self.diagonal_if(record, a, np.array(params), by_bit=p == 3)
        elif power % p == 0 and name in ("sum", "cz", "ccz", "x_if", "z_if"):
            return
        elif name == "ccz":
            for wire in qudits:
                self.release(wire)
            self.program.apply(ccz_circuit(p, power % p), self.entangled(qudits))
        elif name == "sum" and self.relabel and self.fresh[b] and self.held[b] is self.identity:
            self.copy(a, b, power)
        elif name in ("sum", "x_if"):  # X = F† Z F
            self.hold(b, "f", 1)
            self.apply(operation._replace(name="cz" if name == "sum" else "z_if"))
            self.hold(b, "f", -1)
        elif name == "cz":
            self.cz(a, b, power)
        elif record is not None:
            table = 2 * np.pi / p * (power * np.outer(range(p), range(p)) % p)
            self.diagonal_if(record, a, table, by_bit=True)
        else:
            self.hold(a, name, power, params)

    def hold(self, wire: int, name: str, power: int, params: tuple[float, ...] = ()) -> None:
        self.held[wire] = _matrix(name, power, params, self.p) @ self.held[wire]

    def release(self, wire: int, measured: bool = False) -> tuple[int, int]:
        """Synthesize until the qubits' level j means the level a·j + b, and return (a, b)."""
        if self.held[wire] is self.identity:
            return 1, 0
        leave = "relabel" if self.relabel else "phases"
        template, rest = local_circuit(self.held[wire], self.fresh[wire], leave, measured)
        self.program.apply(template, self.qubits[wire])
        self.held[wire] = rest
        self.fresh[wire] &= not template.gates
        zero, one = np.abs(rest[:, :2]).argmax(axis=0).tolist()
        return (one - zero) % self.p, zero

    def entangled(self, wires: tuple[int, ...]) -> list[int]:
        for wire in wires:
            self.fresh[wire] = False
        return [qubit for wire in wires for qubit in self.qubits[wire]]

    def cz(self, first: int, second: int, power: int) -> None:
        p, (a, b), (c, d) = self.p, self.release(first), self.release(second)
        self.program.apply(cz_circuit(p, power * a * c % p), self.entangled((first, second)))
        for wire, linear in ((first, power * a * d % p), (second, power * b * c % p)):
            if linear:
                self.held[wire] = self.held[wire] @ _matrix("z", linear, (), p)

    def holds_only_phases(self, wire: int) -> bool:
        return bool(np.abs(self.held[wire].diagonal()).min() > 1 - 1e-12)

    def native_sum(self, control: int, target: int, power: int) -> None:
        """SUM's own circuit, which is shorter than F, CZ and F† but merges with nothing."""
        self.release(control)
        self.program.apply(
            local_circuit(self.held[target], self.fresh[target])[0], self.qubits[target]
        )
        self.held[target] = self.identity
        self.program.apply(sum_circuit(self.p, power % self.p), self.entangled((control, target)))

    def copy(self, control: int, target: int, power: int) -> None:
        """SUM onto |0⟩ only copies the bits."""
        a, b = self.release(control)
        for pair in zip(self.qubits[control], self.qubits[target], strict=True):
            self.program.cx(*pair)
        self.fresh[target] = False
        self.hold(target, "mul", 1, (power * a % self.p,))
        self.hold(target, "x", power * b % self.p)

    def measure(self, operations: list[Operation]) -> None:
        readings, labels = [], {}
        for _, (wire,), _, _, record in operations:
            assert record is not None
            if wire not in labels:
                a, b = labels[wire] = self.release(wire, measured=True)
                self.held[wire] = _matrix("x", b, (), self.p) @ _matrix("mul", 1, (a,), self.p)
            self.labels[record] = labels[wire]
            readings.append((record, self.qubits[wire]))
        self.program.measure(readings)

    def diagonal_if(self, record: int, wire: int, table: NDArray[np.float64], by_bit: bool) -> None:
        """Apply the phases `table[record]`. With `by_bit`, they add up over the record's bits."""
        p, levels, qubits = self.p, np.arange(self.p), self.qubits[wire]
        (a, b), (c, d) = self.labels[record], self.release(wire)
        table = table[np.ix_((a * levels + b) % p, (c * levels + d) % p)]
        self.held[wire] = self.held[wire] * np.exp(1j * table[0])
        values = [1 << bit for bit in range(len(qubits))] if by_bit else list(range(1, p))
        for layer in diagonal_family(table[values] - table[0]):
            for control, target in layer.cx:
                self.program.cx(qubits[control], qubits[target])
            for index, row in enumerate(layer.angles.tolist()):
                angles = {
                    qubits[place]: angle for place, angle in zip(layer.qubits, row, strict=True)
                }
                bit, value = (index, 1) if by_bit else (None, values[index])
                self.program.rotate_if(record, bit, value, angles)
