"""A `QuditCircuit` as a Qiskit circuit of encoded gates, and back."""

from __future__ import annotations

from functools import cache

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, IfElseOp

from ..circuit import Operation, QuditCircuit
from ..circuit.qudit_circuit import check_circuit
from ..errors import QuditPBCError
from ..limits import check_encoded_dimension
from ..synthesis import qubits_per_qudit
from .gates import encoded_gate
from .qiskit_steps import FlatInstruction, read_steps
from .record_order import in_record_order

_METADATA_KEY = "qudit_circuit"
_METADATA_VERSION = 1


def to_qiskit(circuit: QuditCircuit) -> QuantumCircuit:
    """The same operations on m qubits a qudit, with record r in bits r·m to r·m + m − 1.

    `x_if` and `z_if` become one `if_test` for each bit of the record.
    """
    check_circuit(circuit)
    p = check_encoded_dimension(circuit.p)
    m = qubits_per_qudit(p)
    qc = QuantumCircuit(QuantumRegister(m * circuit.num_qudits, "q"))
    # A circuit with no gate has nothing else that tells p.
    qc.metadata = {_METADATA_KEY: {"version": _METADATA_VERSION, "p": p}}
    if circuit.num_records:
        qc.add_register(ClassicalRegister(m * circuit.num_records, "rec"))
    all_qubits, all_clbits = qc.qubits[:], qc.clbits[:]
    gate_for = cache(lambda *fields: encoded_gate(Operation(*fields), p))
    for name, qudits, power, params, record in circuit:
        qubits = [qubit for qudit in qudits for qubit in all_qubits[qudit * m : qudit * m + m]]
        clbits = [] if record is None else all_clbits[record * m : record * m + m]
        if name == "measure":
            qc.measure(qubits, clbits)
        elif name == "reset":
            qc.reset(qubits)
        elif record is None:
            qc._append(CircuitInstruction(gate_for(name, (), power, params), qubits))
        else:
            for place, clbit in enumerate(clbits):
                body = QuantumCircuit(qubits, [clbit])
                body.append(gate_for(name[0], (), power << place, ()), qubits)
                qc.append(IfElseOp((clbit, 1), body), qubits, [clbit], copy=False)
    return qc


def from_qiskit(qc: QuantumCircuit, p: int | None = None) -> QuditCircuit:
    """Read a circuit of encoded qudit gates, measurements, resets and barriers.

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
        used = {qubit for step in steps for qubit in step.qubits}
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


def _incomplete(step: FlatInstruction, m: int) -> QuditPBCError:
    name = step.operation.name
    if name in ("measure", "reset"):
        return step.refusal(
            f"acts on qubit {step.qubits[0]}, which is only part of a qudit. "
            f"{name.capitalize()} all {m} of a qudit's qubits before anything else acts on it"
        )
    return step.refusal(
        f"tests only part of a record. Test each of its {m} bits in turn, with the gate to the "
        "power k·2^i for bit i, as to_qiskit does"
    )
