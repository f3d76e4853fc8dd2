"""The same circuits in the tools that we compare with. They come from the extra [bench]."""

from __future__ import annotations

import multiprocessing
import time
from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate

from qiskit_qudit_pbc import Operation, QuditCircuit
from qiskit_qudit_pbc.circuit.gates import gate_matrix, gate_phases
from workloads import Gates


def run_sdim(n: int, gates: Gates, shots: int) -> Any:
    """Build the Clifford gates in sdim, measure every qutrit and simulate."""
    from sdim import Circuit, Program

    circuit, names = Circuit(n, 3), {"f": "H", "s": "P", "sum": "CNOT"}
    for name, qudits in gates:
        if name != "uv":
            circuit.add_gate(names[name], *qudits)
    circuit.add_gate("M", list(range(n)))
    return Program(circuit).simulate(shots=shots)


def cirq_seconds(circuit: QuditCircuit, shots: int) -> float:
    """Cirq's simulator at its default single precision, without the time to build the circuit."""
    import cirq

    qudits, p = cirq.LineQid.range(circuit.num_qudits, dimension=circuit.p), circuit.p
    control, target = np.divmod(np.arange(p * p), p)
    adder = np.eye(p * p)[:, control * p + (control + target) % p]
    gates = [
        cirq.MatrixGate(
            adder if op.name == "sum" else gate_matrix(op, p), qid_shape=(p,) * len(op.qudits)
        ).on(*(qudits[qudit] for qudit in op.qudits))
        for op in circuit
        if op.name != "measure"
    ]
    theirs = cirq.Circuit(*gates, cirq.measure(*qudits, key="all"))
    start = time.perf_counter()
    cirq.Simulator(seed=1).run(theirs, repetitions=shots)
    return time.perf_counter() - start


def mqt_seconds(n: int, gates: Gates, shots: int, simulator: str, patience: float) -> float:
    """An MQT Qudits simulator in its own process, or infinity if it is out of memory or time."""
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_run_mqt, args=(n, gates, shots, simulator, writer))
    process.start()
    writer.close()
    try:
        reader.recv()  # the circuit is built
        return float(reader.recv()) if reader.poll(patience) else np.inf
    finally:
        process.kill()
        process.join()


def _run_mqt(n: int, gates: Gates, shots: int, simulator: str, pipe: Any) -> None:
    from mqt.qudits.quantum_circuit import QuantumCircuit as MQTCircuit
    from mqt.qudits.simulation import MQTQuditProvider

    circuit = MQTCircuit(n, [3] * n, 0)
    for name, qudits in gates:
        if name == "sum":
            circuit.csum(list(qudits))
        elif name == "f":
            circuit.h(qudits[0])
        elif name == "s":  # as a level phase, since MQT's s is our Z·S
            circuit.virtrz(qudits[0], [2, -2 * np.pi / 3])
        else:
            circuit.rz(qudits[0], [1, 2, -4 * np.pi / 9])
    backend = MQTQuditProvider().get_backend(simulator)
    pipe.send(None)
    start = time.perf_counter()
    try:
        weights = np.abs(backend.run(circuit).result().get_state_vector().ravel()) ** 2
    except MemoryError:  # tnsim builds a matrix over all the qudits between a SUM's two
        pipe.send(np.inf)
        return
    np.random.default_rng(1).choice(len(weights), shots, p=weights / weights.sum())
    pipe.send(time.perf_counter() - start)


def qiskit_qudits_circuit(circuit: QuditCircuit) -> QuantumCircuit | None:
    """The circuit in qiskit-qudits' gates, or None if it has an operation that they lack.

    S and U_v, which it lacks too, are padded diagonal gates.
    """
    p, m = circuit.p, circuit.p.bit_length()
    qc = QuantumCircuit(m * circuit.num_qudits, m * circuit.num_records)
    for operation in circuit:
        name, qudits, power, _, record = operation
        qubits = [m * qudit + bit for qudit in qudits for bit in range(m)]
        if name == "measure" and record is not None:
            qc.measure(qubits, range(m * record, m * record + m))
        elif name in ("s", "uv"):
            phases = np.pad(gate_phases(operation, p), (0, 2**m - p))
            qc.append(DiagonalGate(list(np.exp(1j * phases))), qubits)
        elif name in ("x", "z", "f", "sum", "cz"):
            order = 4 if name == "f" else p
            steps = (power + order // 2) % order - order // 2  # the shorter way round
            for _ in range(abs(steps)):
                qc.compose(_peer_gate(name, steps < 0, p), qubits, inplace=True)
        else:
            return None
    return qc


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
