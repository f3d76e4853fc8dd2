"""Hellinger fidelity under a fake backend's noise, beside two peers."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit_ibm_runtime.fake_provider import FakeAlgiers

from algorithm_circuits import clock_chain, colouring, grover, toffoli
from peers import plain_qiskit_circuit, qiskit_qudits_circuit
from qiskit_qudit_pbc import QuditCircuit, Result, compile_pbc, probabilities, resources, run
from qiskit_qudit_pbc.backends.emulator.job import emulate
from qiskit_qudit_pbc.backends.emulator.noise import ChipNoise
from qiskit_qudit_pbc.backends.isa import estimated_success
from report import publish
from workloads import random_circuit

METHODS = ("ancilla", "compact", "direct")
SHOTS = 2000
MAX_QUBITS = 10  # wider noisy circuits take too long to simulate


def peaked(n: int, cliffords: int, t: int) -> QuditCircuit:
    """The first random circuit that keeps all its U_v, and that noise alone cannot imitate."""
    for seed in range(1000):
        circuit = random_circuit(n, cliffords, t, seed)
        if compile_pbc(circuit).num_magic == t and uniform_fidelity(circuit) < 0.75:
            return circuit
    raise LookupError("no peaked circuit")


def uniform_fidelity(circuit: QuditCircuit) -> float:
    roots = np.sqrt(list(probabilities(circuit).values()))
    return float(roots.sum() ** 2 / circuit.p**circuit.num_records)


def peer_results(qc: QuantumCircuit | None, backend: Any) -> tuple[Result, Result]:
    """With and without discarding, on the same emulator as ours."""
    tries = [transpile(qc, backend, optimization_level=3, seed_transpiler=s) for s in range(14)]
    isa = max(tries, key=lambda tried: estimated_success(tried, backend.target))
    bits = emulate(isa, ChipNoise(backend.target), SHOTS, seed=1).c.to_bool_array("little")
    levels = (bits.reshape(SHOTS, -1, 2) @ [1, 2]).astype(np.int32)
    return Result(levels[(levels < 3).all(axis=1)], 3, "peer"), Result(levels % 3, 3, "peer")


def main() -> None:
    backend, rows = FakeAlgiers(), []
    circuits = {
        "Grover, 3 qutrits, 1 round": grover(3, 1),
        "Toffoli": toffoli(),
        "Clock chain, 3 sites, 3 steps": clock_chain(3, 3),
        "Colouring a square with a diagonal": colouring(
            [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)], 2, seed=3
        ),
        "3 qutrits, 60 Cliffords, 4 U_v": peaked(3, 60, 4),
    }
    for name, circuit in circuits.items():
        exact, pairs = probabilities(circuit), list[Any]()
        for method in METHODS:
            counted = resources(circuit, method)
            quick = counted.num_qubits <= MAX_QUBITS and counted.conditionals <= 12
            result = run(circuit, backend, SHOTS, method, seed=1) if quick else None
            pairs.append(() if result is None else (result, result.with_discarded()))
        pairs += [
            peer_results(make(circuit), backend)
            for make in (plain_qiskit_circuit, qiskit_qudits_circuit)
        ]
        scores = [[result.hellinger_fidelity(exact) for result in pair] for pair in pairs]
        cells = [" / ".join(f"{score:.3f}" for score in pair) or "too slow" for pair in scores]
        chosen = resources(circuit, "auto", backend).method
        rows.append([name, chosen, *cells, f"{uniform_fidelity(circuit):.3f}"])
    header = ["Circuit", "`auto` takes", *METHODS, "plain Qiskit", "qiskit-qudits", "Pure noise"]
    publish("noise", header, rows)
