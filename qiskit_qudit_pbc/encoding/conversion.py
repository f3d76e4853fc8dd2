"""A `QuditCircuit` as a Qiskit circuit of encoded gates, and back."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Clbit, IfElseOp, Qubit

from ..circuit import Operation, QuditCircuit
from ..circuit.arguments import check_rows
from ..circuit.dimensions import Dims, dims_of
from ..circuit.gates import GATES
from ..circuit.operation import RecordSum, RecordTest, on_own_qudits, unwrap, wrap
from ..circuit.qudit_circuit import (
    check_circuit,
    check_wires,
    expand_paulis,
    from_checked,
    refuse_noise,
)
from ..circuit.storage import detailed_operations
from ..decomposition.conditions import direct_conditions
from ..errors import QuditPBCError
from ..formats.record_sums import exportable
from ..limits import MAX_MATRIX_ROWS, check_encodable
from ..synthesis import qubits_per_qudit
from .conditions import BitTest, all_bits
from .gates import encoded_gate
from .qiskit_steps import FlatInstruction, read_steps
from .qudit_layout import QuditQubits, dimensions_metadata, find_qudits, split_qubits
from .record_order import in_record_order


def to_qiskit(circuit: QuditCircuit) -> QuantumCircuit:
    """The same operations on consecutive qubits for each qudit, and bits for each record.

    `x_if` and `z_if` become one `if_test` for each bit of the record. A test of a record's value
    becomes one `if_test` of an expression in its bits.
    """
    check_circuit(circuit)
    refuse_noise(circuit, "A Qiskit circuit")
    check_wires(circuit)
    circuit = _without_sums(expand_paulis(exportable(circuit, "Qiskit")))
    check_encodable(dims := circuit.dims)
    qc = QuantumCircuit(QuantumRegister(sum(map(qubits_per_qudit, dims)), "q"))
    qc.metadata = dimensions_metadata(dims)
    if circuit.num_records:
        qc.add_register(ClassicalRegister(sum(map(qubits_per_qudit, circuit.record_dims)), "rec"))
    qubits_of, bits_of = split_qubits(qc.qubits, dims), split_qubits(qc.clbits, circuit.record_dims)
    gate_for = cache(encoded_gate)

    def append(target: QuantumCircuit, operation: Operation, qubits: list[Qubit]) -> None:
        spec = GATES[operation.name]
        if spec.measures:
            target.measure(qubits, list(bits_of[operation.record]))
        elif spec.resets:
            target.reset(qubits)
        elif spec.is_barrier:
            target.barrier(qubits)
        else:
            gate = gate_for(on_own_qudits(operation), dims_of(operation.qudits, dims))
            target._append(CircuitInstruction(gate, qubits))

    def append_if(
        condition: Any, clbits: list[Clbit], operation: Operation, qubits: list[Qubit]
    ) -> None:
        body = QuantumCircuit(qubits, clbits)
        append(body, operation, qubits)
        qc.append(IfElseOp(condition, body), qubits, clbits, copy=False)

    for operation in circuit:
        spec = GATES[operation.name]
        qubits = [qubit for qudit in operation.qudits for qubit in qubits_of[qudit]]
        if spec.is_test:
            tests, controls, gate = unwrap(operation)
            bits = [(bit, v >> k & 1) for r, v in tests for k, bit in enumerate(bits_of[r])]
            clbits = list(dict.fromkeys(bit for bit, _ in bits))
            append_if(all_bits(bits), clbits, wrap((), controls, gate), qubits)
        elif spec.record_power:
            for place, clbit in enumerate(bits_of[operation.record]):
                pauli = Operation(spec.record_power, operation.qudits, operation.power << place)
                append_if((clbit, 1), [clbit], pauli, qubits)
        else:
            append(qc, operation, qubits)
    return qc


def _without_sums(circuit: QuditCircuit) -> QuditCircuit:
    """Qiskit's conditions hold no sum mod p, so a spare qudit adds it up, as in `direct`."""
    tests = (test for operation in detailed_operations(circuit) for test in unwrap(operation).tests)
    if not any(isinstance(record, RecordSum) for record, _ in tests):
        return circuit
    operations, dims = direct_conditions(circuit, circuit.dims, circuit.record_dims)
    return from_checked(operations, len(dims), dims)


def from_qiskit(qc: QuantumCircuit, p: Dims | None = None) -> QuditCircuit:
    """Read a circuit of qudit and qubit gates, measurements, resets, barriers and `if_test` blocks.

    A qudit is a tuple of qubits that the gates use together, and qudits are numbered by their
    lowest qubit. Records are numbered by their lowest classical bit, or in time order if some bit
    is written twice. `p` is needed only if nothing in the circuit tells it.

    Raises `QuditPBCError`, with the instruction's name and position, for anything else.
    """
    if not isinstance(qc, QuantumCircuit):
        raise QuditPBCError(
            f"from_qiskit needs a QuantumCircuit, not {type(qc).__name__}. Build one from the "
            "gates in qiskit_qudit_pbc.encoding."
        )
    steps = read_steps(qc)
    assembler = _Assembler(find_qudits(qc, steps, p))
    for step in steps:
        assembler.add(step)
    assembler.check_finished(list(assembler.begun))
    clbits = assembler.clbits
    written = [clbit for record in clbits for clbit in record]
    order = list(range(len(clbits)))
    if len(set(written)) == len(written):
        order.sort(key=lambda record: min(clbits[record]))
    operations, dims = in_record_order(assembler.operations, assembler.dims, order)
    circuit = QuditCircuit(len(dims), dims)
    for operation in operations:
        circuit.append(operation)
    return circuit


@dataclass
class _InParts:
    """A measurement, a reset, an `x_if` or a `z_if`, which comes as one step for each bit."""

    first: FlatInstruction
    operation: Operation
    cases: list[list[RecordTest]]
    count: int
    powers: dict[int, int] = field(default_factory=dict)  # of the bits so far


class _Assembler:
    """Joins steps on qubits into operations on qudits.

    The parts of an operation come in any order, and nothing else may touch its qudit between the
    first of them and the last.
    """

    def __init__(self, qudits: dict[QuditQubits, int]) -> None:
        self.dims = list(qudits.values())
        self.places = {
            qubit: (qudit, bit) for qudit, own in enumerate(qudits) for bit, qubit in enumerate(own)
        }
        self.operations: list[Operation] = []
        self.clbits: list[list[int]] = []  # of each record
        self.record_dims: list[int] = []
        self.contents: dict[int, tuple[int, int]] = {}  # a classical bit's record, and which bit
        self.begun: dict[int, _InParts] = {}  # by their qudits

    def add(self, step: FlatInstruction) -> None:
        spec = GATES[step.operation.name]
        qudits = tuple(dict.fromkeys(self.places[q][0] for q in step.qubits if q in self.places))
        if spec.is_barrier:
            self.operations += [Operation("barrier", qudits)] * bool(qudits)
            return
        if not qudits:
            raise _incomplete(step, "the")
        operation = step.operation._replace(qudits=tuple(qudits[k] for k in step.operation.qudits))
        cases = self.passing_values(step)
        if spec.collapses or spec.record_power:
            self.add_part(step, operation, cases)
        else:
            self.check_finished(qudits)
            self.operations += [wrap(tests, (), operation) for tests in cases]

    def add_part(
        self, step: FlatInstruction, operation: Operation, cases: list[list[RecordTest]]
    ) -> None:
        spec, (qudit, bit) = GATES[operation.name], self.places[step.qubits[0]]
        record, size = None, self.dims[qudit]
        if spec.measures:
            record = self.begun[qudit].operation.record if qudit in self.begun else None
            if record is None:
                record = len(self.clbits)
                self.clbits.append([])
                self.record_dims.append(size)
            self.clbits[record].append(step.clbit)
            self.contents[step.clbit] = (record, bit)
        elif spec.record_power:
            if step.clbit not in self.contents:
                raise step.refusal(f"tests bit {step.clbit} before it is written. Measure first")
            record, bit = self.contents[step.clbit]
            size = self.record_dims[record]
        whole = operation._replace(power=1, record=record)
        parts = self.begun.setdefault(qudit, _InParts(step, whole, cases, qubits_per_qudit(size)))
        if (whole, cases) != (parts.operation, parts.cases) or bit in parts.powers:
            self.check_finished([qudit])
        parts.powers[bit] = operation.power
        if len(parts.powers) < parts.count:
            return
        if spec.record_power:
            whole = whole._replace(power=parts.powers[0])
            if any(
                ((whole.power << k) - own) % self.dims[qudit] for k, own in parts.powers.items()
            ):
                self.check_finished([qudit])
        del self.begun[qudit]
        self.operations += [wrap(tests, (), whole) for tests in cases]

    def check_finished(self, qudits: Sequence[int]) -> None:
        for qudit in qudits:
            if parts := self.begun.get(qudit):
                raise _incomplete(parts.first, str(parts.count))

    def passing_values(self, step: FlatInstruction) -> list[list[RecordTest]]:
        """The (record, value) pairs of each case in which all of a step's tests hold."""
        read = [bit for test in step.tests for bit in test.clbits]
        if read and self.contents.keys().isdisjoint(read):
            raise step.refusal(f"tests bit {read[0]} before it is written. Measure first")
        # Tests that share no record are solved apart, so that many records cost little.
        groups: list[tuple[dict[int, None], list[BitTest]]] = []
        for test in step.tests:
            records = {self.contents[bit][0]: None for bit in test.clbits if bit in self.contents}
            tests = [test]
            for group in [group for group in groups if not records.keys().isdisjoint(group[0])]:
                groups.remove(group)
                records, tests = group[0] | records, group[1] + tests
            groups.append((records, tests))
        options = [self.solutions(step, list(records), tests) for records, tests in groups]
        if math.prod(map(len, options)) > MAX_MATRIX_ROWS:
            raise step.refusal(
                f"acts at over {MAX_MATRIX_ROWS:,} joint values of records. Test fewer at once"
            )
        return [[*itertools.chain(*chosen)] for chosen in itertools.product(*options)]

    def solutions(
        self, step: FlatInstruction, records: list[int], tests: list[BitTest]
    ) -> list[list[RecordTest]]:
        """The joint values of `records` at which `tests` hold. A bit that is not written is 0."""
        sizes = dims_of(records, self.record_dims)
        if any(len(self.clbits[r]) < qubits_per_qudit(self.record_dims[r]) for r in records):
            raise step.refusal(
                "tests a qudit that is only partly measured. Measure all of it first"
            )
        check_rows("The test of an if_test", sizes, len(sizes))
        read = dict.fromkeys((bit for test in tests for bit in test.clbits), 0)
        written = {bit: self.contents[bit] for bit in read if bit in self.contents}
        cases = []
        for values in itertools.product(*map(range, sizes)):
            case = dict(zip(records, values, strict=True))
            read.update({bit: case[record] >> k & 1 for bit, (record, k) in written.items()})
            if all(test.holds(read) for test in tests):
                cases.append(list(case.items()))
        return cases


def _incomplete(step: FlatInstruction, count: str) -> QuditPBCError:
    name = step.operation.name
    if GATES[name].collapses:
        return step.refusal(
            f"acts on qubit {step.qubits[0]}, which is only part of a qudit. "
            f"{name.capitalize()} all {count} qubits of a qudit before anything else acts on it"
        )
    return step.refusal(
        f"tests only part of a record. Test each of its {count} bits in turn, with the gate to the "
        "power k·2^i for bit i, as to_qiskit does, or test a register of all its bits"
    )
