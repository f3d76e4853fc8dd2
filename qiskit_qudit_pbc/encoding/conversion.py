"""A `QuditCircuit` as a Qiskit circuit of encoded gates, and back."""

from __future__ import annotations

import itertools
from functools import cache
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Clbit, Gate, IfElseOp, Qubit

from ..circuit import Operation, QuditCircuit
from ..circuit.arguments import check_rows
from ..circuit.operation import localised, unwrap, wrap
from ..circuit.qudit_circuit import check_circuit, refuse_noise
from ..errors import QuditPBCError
from ..formats.record_sums import exportable
from ..limits import check_encoded_dimension
from ..synthesis import qubits_per_qudit
from .conditions import all_bits
from .gates import encoded_gate
from .qiskit_steps import FlatInstruction, read_steps
from .record_order import in_record_order

_METADATA_KEY = "qudit_circuit"
_METADATA_VERSION = 1


def to_qiskit(circuit: QuditCircuit) -> QuantumCircuit:
    """The same operations on m qubits a qudit, with record r in bits r·m to r·m + m − 1.

    `x_if` and `z_if` become one `if_test` for each bit of the record. A test of a record's value
    becomes one `if_test` of an expression in its bits.
    """
    check_circuit(circuit)
    refuse_noise(circuit, "A Qiskit circuit")
    circuit = exportable(circuit, "Qiskit")
    p = check_encoded_dimension(circuit.p)
    m = qubits_per_qudit(p)
    qc = QuantumCircuit(QuantumRegister(m * circuit.num_qudits, "q"))
    # A circuit with no gate has nothing else that tells p.
    qc.metadata = {_METADATA_KEY: {"version": _METADATA_VERSION, "p": p}}
    if circuit.num_records:
        qc.add_register(ClassicalRegister(m * circuit.num_records, "rec"))
    all_qubits, all_clbits = qc.qubits[:], qc.clbits[:]
    gate_for = cache(lambda operation: encoded_gate(operation, p))
    for operation in circuit:
        name, qudits, power, _, record = operation
        qubits = [qubit for qudit in qudits for qubit in all_qubits[qudit * m : qudit * m + m]]
        clbits = [] if record is None else all_clbits[record * m : record * m + m]
        if name == "measure":
            qc.measure(qubits, clbits)
        elif name == "reset":
            qc.reset(qubits)
        elif name == "barrier":
            qc.barrier(qubits)
        elif name == "if_test":
            tests, controls, gate = unwrap(operation)
            bits = [(all_clbits[r * m + k], v >> k & 1) for r, v in tests for k in range(m)]
            clbits = list(dict.fromkeys(bit for bit, _ in bits))
            inner = gate_for(localised(wrap((), controls, gate)))
            _append_tested(qc, inner, qubits, clbits, all_bits(bits))
        elif name in ("x_if", "z_if"):
            for place, clbit in enumerate(clbits):
                pauli = gate_for(Operation(name[0], (0,), power << place))
                _append_tested(qc, pauli, qubits, [clbit], (clbit, 1))
        else:
            qc._append(CircuitInstruction(gate_for(localised(operation)), qubits))
    return qc


def _append_tested(
    qc: QuantumCircuit, gate: Gate, qubits: list[Qubit], clbits: list[Clbit], condition: Any
) -> None:
    body = QuantumCircuit(qubits, clbits)
    body.append(gate, qubits)
    qc.append(IfElseOp(condition, body), qubits, clbits, copy=False)


def from_qiskit(qc: QuantumCircuit, p: int | None = None) -> QuditCircuit:
    """Read a circuit of encoded qudit gates, measurements, resets, barriers and `if_test` blocks.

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
    p = _dimension(qc, steps, p)
    qudits = _find_qudits(qc.num_qubits, steps, qubits_per_qudit(p))
    operations, clbits = _assemble(steps, qudits, p)
    written = [clbit for record in clbits for clbit in record]
    order = list(range(len(clbits)))
    if len(set(written)) == len(written):
        order.sort(key=lambda record: min(clbits[record]))
    operations, num_qudits = in_record_order(operations, len(qudits), order)
    circuit = QuditCircuit(num_qudits, p)
    for operation in operations:
        circuit.append(operation)
    return circuit


def _dimension(qc: QuantumCircuit, steps: list[FlatInstruction], given: int | None) -> int:
    p = None if given is None else check_encoded_dimension(given)
    for step in steps:
        p = p or step.p
        if step.p not in (None, p):
            other = "an earlier gate has" if given is None else "from_qiskit was given"
            raise step.refusal(f"has p = {step.p}, but {other} p = {p}. Use one dimension")
    noted = (qc.metadata or {}).get(_METADATA_KEY)
    if p is None and isinstance(noted, dict) and noted.get("version") == _METADATA_VERSION:
        p = check_encoded_dimension(noted.get("p"))
    if p is None:
        raise QuditPBCError(
            "The circuit holds no qudit gate, so its dimension is unknown. "
            "Give it, as in from_qiskit(qc, p=3)."
        )
    return p


def _find_qudits(num_qubits: int, steps: list[FlatInstruction], m: int) -> list[tuple[int, ...]]:
    """The qubits of each qudit, least significant first."""
    owners: dict[int, tuple[int, ...]] = {}
    for step in steps:
        for start in range(0, len(step.qubits) if step.p else 0, m):
            qudit = step.qubits[start : start + m]
            for qubit in qudit:
                if owners.setdefault(qubit, qudit) != qudit:
                    raise step.refusal(
                        f"takes qubits {list(qudit)} as a qudit, but an earlier gate takes "
                        f"{list(owners[qubit])} as one. Give each qudit its own {m} qubits, "
                        "always in the same order"
                    )
    qudits = set(owners.values())
    spare = [qubit for qubit in range(num_qubits) if qubit not in owners]
    groups = [spare]
    if num_qubits % m or any(min(qudit) // m != max(qudit) // m for qudit in qudits):
        # Outside the usual layout, a stray idle qubit must not split a qudit that is only read.
        used = {q for step in steps if step.operation.name != "barrier" for q in step.qubits}
        groups = [[qubit for qubit in spare if (qubit in used) == flag] for flag in (True, False)]
    for group in groups:
        qudits.update(tuple(group[end - m : end]) for end in range(m, len(group) + 1, m))
    if not qudits:
        raise QuditPBCError(
            f"The circuit has {num_qubits} qubits, and one qudit takes {m}. Add more."
        )
    return sorted(qudits, key=min)


def _assemble(
    steps: list[FlatInstruction], qudits: list[tuple[int, ...]], p: int
) -> tuple[list[Operation], list[list[int]]]:
    """The operations, and the classical bits of each record.

    A measurement, a reset and a conditional gate each come as m steps, one for each bit, in any
    order. Nothing else may touch the qudit between the first of them and the last.
    """
    m = qubits_per_qudit(p)
    places = {qubit: (q, bit) for q, qudit in enumerate(qudits) for bit, qubit in enumerate(qudit)}
    operations: list[Operation] = []
    clbits: list[list[int]] = []
    contents: dict[int, tuple[int, int]] = {}  # a classical bit's record, and which bit of it
    begun: dict[int, tuple[Operation, set[int], FlatInstruction]] = {}
    for step in steps:
        if step.operation.name == "barrier":
            if crossed := dict.fromkeys(places[q][0] for q in step.qubits if q in places):
                operations.append(Operation("barrier", tuple(crossed)))
            continue
        if step.qubits[0] not in places:
            raise _incomplete(step, m)
        qudit, bit = places[step.qubits[0]]
        operation = step.operation._replace(qudits=tuple(places[q][0] for q in step.qubits[::m]))
        if operation.name == "measure":
            record = begun[qudit][0].record if qudit in begun else None
            if record is None:
                record = len(clbits)
                clbits.append([])
            clbits[record].append(step.clbit)
            contents[step.clbit] = (record, bit)
            operation = operation._replace(record=record)
        elif operation.name in ("x_if", "z_if"):
            if step.clbit not in contents:
                raise step.refusal(f"tests bit {step.clbit} before it is written. Measure first")
            record, bit = contents[step.clbit]
            operation = operation._replace(
                power=operation.power * pow(2, -bit, p) % p, record=record
            )
        elif operation.name != "reset":
            for qudit in operation.qudits:
                if qudit in begun:
                    raise _incomplete(begun[qudit][2], m)
            if step.tests:
                cases = _passing_values(step, contents, clbits, p)
                operations += [wrap(tests, (), operation) for tests in cases]
            else:
                operations.append(operation)
            continue
        expected, done, first = begun.setdefault(qudit, (operation, set(), step))
        if operation != expected or bit in done:
            raise _incomplete(first, m)
        done.add(bit)
        if len(done) == m:
            operations.append(begun.pop(qudit)[0])
    for _, _, first in begun.values():
        raise _incomplete(first, m)
    return operations, clbits


def _passing_values(
    step: FlatInstruction, contents: dict[int, tuple[int, int]], clbits: list[list[int]], p: int
) -> list[list[tuple[int, int]]]:
    """The (record, value) pairs of each case in which all of a step's tests hold."""
    for test in step.tests:
        if test.clbits and contents.keys().isdisjoint(test.clbits):
            raise step.refusal(f"tests bit {test.clbits[0]} before it is written. Measure first")
    read = dict.fromkeys((bit for test in step.tests for bit in test.clbits), 0)
    written = {bit: contents[bit] for bit in read if bit in contents}
    records = list(dict.fromkeys(record for record, _ in written.values()))
    if any(len(clbits[record]) < qubits_per_qudit(p) for record in records):
        raise step.refusal("tests a qudit that is only partly measured. Measure all of it first")
    check_rows("The test of an if_test", p, len(records))
    cases = []
    for values in itertools.product(range(p), repeat=len(records)):
        case = dict(zip(records, values, strict=True))
        read.update({bit: case[record] >> place & 1 for bit, (record, place) in written.items()})
        if all(test.holds(read) for test in step.tests):
            cases.append(list(case.items()))
    return cases


def _incomplete(step: FlatInstruction, m: int) -> QuditPBCError:
    name = step.operation.name
    if name in ("measure", "reset"):
        return step.refusal(
            f"acts on qubit {step.qubits[0]}, which is only part of a qudit. "
            f"{name.capitalize()} all {m} of a qudit's qubits before anything else acts on it"
        )
    return step.refusal(
        f"tests only part of a record. Test each of its {m} bits in turn, with the gate to the "
        "power k·2^i for bit i, as to_qiskit does, or test a register of all its bits"
    )
