"""The same circuits on qubits, as plain Qiskit and qiskit-qudits would make them."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, StatePreparation, UnitaryGate

from qiskit_qudit_pbc import Operation, QuditCircuit
from qiskit_qudit_pbc.circuit.gates import GATES, gate_matrix, gate_phases, is_diagonal
from qiskit_qudit_pbc.circuit.operation import placed
from qiskit_qudit_pbc.decomposition.structure import controlled_pieces
from qiskit_qudit_pbc.methods.blocks import in_blocks
from qiskit_qudit_pbc.methods.first_blocks import with_prepared_pairs


def plain_qiskit_circuit(circuit: QuditCircuit) -> QuantumCircuit | None:
    """Padded gates, as a careful user would write them. None if the circuit is not unitary.

    The user sees the structure that we do, and writes a `DiagonalGate` for each block, one
    `UnitaryGate` for each run of one-qudit gates, and a `StatePreparation` for the first. Only a
    gate with no structure, such as a Heisenberg step, is left to Qiskit whole.
    """
    p, m = circuit.p, circuit.p.bit_length()
    if not all(GATES[op.name].is_unitary or op.name == "measure" for op in circuit):
        return None
    operations = (with_prepared_pairs if "evolve" in circuit.count_ops() else in_blocks)(circuit, p)
    qc = QuantumCircuit(m * circuit.num_qudits, m * circuit.num_records)
    held, fresh = dict[int, Any](), set(range(circuit.num_qudits))
    for operation in operations:
        if len(operation.qudits) == 1 and operation.name != "measure":
            (qudit,) = operation.qudits
            held[qudit] = gate_matrix(operation, p) @ held.get(qudit, np.eye(p))
            continue
        for qudit in (used := held.keys() & operation.qudits):
            matrix, qubits = held.pop(qudit), range(m * qudit, m * qudit + m)
            if qudit in fresh:
                qc.append(
                    StatePreparation(np.pad(matrix[:, 0], (0, 2**m - p)), normalize=True), qubits
                )
            else:
                qc.append(_padded_unitary(matrix, p, 1), qubits)
        if operation.name == "sum" and operation.power == 1 and operation.qudits[1] in fresh - used:
            control, target = (range(m * q, m * q + m) for q in operation.qudits)
            qc.cx(control, target)  # onto |0⟩, it only copies the bits
        else:
            _append_padded(qc, operation, p)
        fresh.difference_update(operation.qudits)
    return qc


def qiskit_qudits_circuit(circuit: QuditCircuit) -> QuantumCircuit | None:
    """The circuit in qiskit-qudits' X, Z, F, SUM and CZ, with padded gates for those it lacks."""
    p, m = circuit.p, circuit.p.bit_length()
    qc = QuantumCircuit(m * circuit.num_qudits, m * circuit.num_records)
    for operation in circuit:
        name, qudits, power, _, _ = operation
        if name in ("x", "z", "f", "sum", "cz"):
            qubits = [m * qudit + bit for qudit in qudits for bit in range(m)]
            order = 4 if name == "f" else p
            steps = (power + order // 2) % order - order // 2  # the shorter way round
            for _ in range(abs(steps)):
                qc.compose(_peer_gate(name, steps < 0, p), qubits, inplace=True)
        elif name == "control":
            for piece in placed(controlled_pieces(operation, p), qudits):
                _append_padded(qc, piece, p)
        elif name == "measure" or GATES[name].is_unitary:
            _append_padded(qc, operation, p)
        else:
            return None
    return qc


def _append_padded(qc: QuantumCircuit, operation: Operation, p: int) -> None:
    m, width = p.bit_length(), len(operation.qudits)
    qubits = [m * qudit + bit for qudit in reversed(operation.qudits) for bit in range(m)]
    if operation.name == "measure" and operation.record is not None:
        qc.measure(qubits, range(m * operation.record, m * operation.record + m))
    elif is_diagonal(operation):
        phases = np.pad(gate_phases(operation, p).reshape((p,) * width), (0, 2**m - p))
        qc.append(DiagonalGate(list(np.exp(1j * phases.ravel()))), qubits)
    else:
        qc.append(_padded_unitary(gate_matrix(operation, p), p, width), qubits)


def _padded_unitary(matrix: Any, p: int, width: int) -> UnitaryGate:
    size = 2 ** p.bit_length()
    codewords = np.arange(size**width).reshape((size,) * width)[(slice(p),) * width].ravel()
    padded = np.eye(size**width, dtype=complex)
    padded[np.ix_(codewords, codewords)] = matrix
    return UnitaryGate(padded)


@cache
def _peer_gate(name: str, inverse: bool, p: int) -> QuantumCircuit:
    """One gate, synthesized once and checked against ours."""
    from qiskit import transpile
    from qiskit.quantum_info import Operator
    from qiskit_qudits import QuditQuantumCircuit

    count = 2 if name in ("sum", "cz") else 1
    peer = QuditQuantumCircuit(count, dim=p)
    arguments = (np.pi, 0, 1) if name == "cz" else range(count)
    getattr(peer, {"f": "h", "sum": "sumx", "cz": "sump"}.get(name, name))(*arguments)
    m, sign, pairs = p.bit_length(), -1 if inverse else 1, np.divmod(np.arange(p * p), p)
    codewords = np.arange(p) if count == 1 else (pairs[0] << m) + pairs[1]  # the control is low
    expected: Any
    if count == 1:
        expected = gate_matrix(Operation(name, (0,), sign), p)
    elif name == "cz":
        expected = np.diag(np.exp(2j * np.pi / p * sign * pairs[0] * pairs[1]))
    else:
        expected = np.eye(p * p)[:, (pairs[0] + sign * pairs[1]) % p * p + pairs[1]] + 0j
    qc = next(  # its Fourier gate is the inverse of ours
        option
        for option in (peer.circuit, peer.circuit.inverse())
        if np.allclose(Operator(option).data[np.ix_(codewords, codewords)], expected)
    )
    return transpile(qc, basis_gates=["u", "cx"], optimization_level=2, qubits_initially_zero=False)
