"""The same circuits on qubits, as plain Qiskit and qiskit-qudits would make them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import DiagonalGate, StatePreparation, UnitaryGate

from qiskit_qudit_pbc import Operation, QuditCircuit
from qiskit_qudit_pbc.backends.isa import two_qubit_gates
from qiskit_qudit_pbc.circuit.gates import GATES, gate_matrix, gate_phases, is_diagonal
from qiskit_qudit_pbc.decomposition.structure import controlled_pieces
from qiskit_qudit_pbc.methods.blocks import in_blocks
from qiskit_qudit_pbc.methods.first_blocks import with_prepared_pairs
from qiskit_qudit_pbc.synthesis.codes import codewords, qubits_of


def plain_qiskit_circuit(circuit: QuditCircuit) -> QuantumCircuit | None:
    """Padded gates, as a careful user would write them. None if the circuit is not unitary.

    The user sees the structure that we do, and writes a `DiagonalGate` for each block, one
    `UnitaryGate` for each run of one-qudit gates, and a `StatePreparation` for the first. Only a
    gate with no structure, such as a Heisenberg step, is left to Qiskit whole.
    """
    p, m = circuit.p, circuit.p.bit_length()
    if not all(GATES[op.name].is_unitary or op.name == "measure" for op in circuit):
        return None
    rewrite = with_prepared_pairs if "evolve" in circuit.count_ops() else in_blocks
    operations = rewrite(circuit, circuit.dims)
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
                qc.append(_padded_unitary(matrix, [p]), qubits)
        if operation.name == "sum" and operation.power == 1 and operation.qudits[1] in fresh - used:
            control, target = (range(m * q, m * q + m) for q in operation.qudits)
            qc.cx(control, target)  # onto |0⟩, it only copies the bits
        else:
            _append_padded(qc, operation, circuit.dims)
        fresh.difference_update(operation.qudits)
    return qc


def padded_circuit(circuit: QuditCircuit) -> QuantumCircuit:
    """Each gate of a circuit of any dimensions, padded. Its measurements are left out."""
    qc = QuantumCircuit(sum(map(len, qubits_of(circuit.dims))))
    for operation in circuit:
        if GATES[operation.name].is_unitary:
            _append_padded(qc, operation, circuit.dims)
    return qc


def fewest_gates(qc: QuantumCircuit | None, backend: Any = None, tries: int = 1) -> int:
    """The fewest two-qubit gates at level 3, over `tries` seeds on a chip."""
    assert qc is not None
    place = {"basis_gates": ["u", "cx"]} if backend is None else {"target": backend.target}
    return min(
        two_qubit_gates(transpile(qc, optimization_level=3, seed_transpiler=seed, **place))
        for seed in range(1 if backend is None else tries)
    )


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
            for piece in controlled_pieces(operation, p):
                _append_padded(qc, piece, circuit.dims)
        elif name == "measure" or GATES[name].is_unitary:
            _append_padded(qc, operation, circuit.dims)
        else:
            return None
    return qc


def _append_padded(qc: QuantumCircuit, operation: Operation, dims: Sequence[int]) -> None:
    shape, places = [dims[qudit] for qudit in operation.qudits], qubits_of(dims)
    qubits = [qubit for qudit in reversed(operation.qudits) for qubit in places[qudit]]
    words, entries = _words(shape), np.zeros(2 ** len(qubits), dtype=complex)
    if isinstance(record := operation.record, int):
        qc.measure(qubits, range(len(qubits) * record, len(qubits) * (record + 1)))
    elif operation.name == "prepare":
        entries[words] = np.asarray(operation.params[0])
        qc.append(StatePreparation(entries, normalize=True), qubits)
    elif is_diagonal(operation):
        entries[words] = gate_phases(operation, dims)
        qc.append(DiagonalGate(list(np.exp(1j * entries))), qubits)
    else:
        qc.append(_padded_unitary(gate_matrix(operation, dims), shape), qubits)


def _words(shape: Sequence[int]) -> np.ndarray:
    """Each basis state's codeword, with the last qudit on the lowest qubits."""
    return codewords(shape[::-1]).T.ravel()


def _padded_unitary(matrix: Any, shape: Sequence[int]) -> UnitaryGate:
    words = _words(shape)
    padded = np.eye(2 ** sum(map(len, qubits_of(shape))), dtype=complex)
    padded[np.ix_(words, words)] = matrix
    return UnitaryGate(padded)


@cache
def _peer_gate(name: str, inverse: bool, p: int) -> QuantumCircuit:
    """One gate, synthesized once and checked against ours."""
    from qiskit.quantum_info import Operator
    from qiskit_qudits import QuditQuantumCircuit

    count = 2 if name in ("sum", "cz") else 1
    peer = QuditQuantumCircuit(count, dim=p)
    arguments = (np.pi, 0, 1) if name == "cz" else range(count)
    getattr(peer, {"f": "h", "sum": "sumx", "cz": "sump"}.get(name, name))(*arguments)
    m, sign, pairs = p.bit_length(), -1 if inverse else 1, np.divmod(np.arange(p * p), p)
    words = np.arange(p) if count == 1 else (pairs[0] << m) + pairs[1]  # the control is low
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
        if np.allclose(Operator(option).data[np.ix_(words, words)], expected)
    )
    return transpile(qc, basis_gates=["u", "cx"], optimization_level=2, qubits_initially_zero=False)
