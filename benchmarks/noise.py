"""Hellinger fidelity under a fake backend's noise, beside qiskit-qudits."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit import transpile
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeAlgiers

from peers import qiskit_qudits_circuit
from qiskit_qudit_pbc import QuditCircuit, Result, compile_pbc, probabilities, resources, run
from report import publish
from workloads import random_circuit, sample

METHODS = ("ancilla", "ghz", "compact", "direct")
SHOTS = 2000
MAX_QUBITS = 12  # wider noisy circuits take too long to simulate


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


def peer_results(circuit: QuditCircuit, backend: Any) -> tuple[Result, Result] | None:
    """With and without discarding, on the same terms as ours."""
    qc = qiskit_qudits_circuit(circuit)
    if qc is None or qc.num_qubits > MAX_QUBITS:
        return None
    sampler = SamplerV2(backend, options={"simulator": {"seed_simulator": 1}})
    isa = transpile(qc, backend, optimization_level=2, seed_transpiler=1)
    bits = sampler.run([isa], shots=SHOTS).result()[0].data.c.to_bool_array("little")
    levels = (bits.reshape(SHOTS, -1, 2) @ [1, 2]).astype(np.int32)
    return Result(levels[(levels < 3).all(axis=1)], 3, "peer"), Result(levels % 3, 3, "peer")


def main() -> None:
    backend, rows = FakeAlgiers(), []
    circuits = {
        "interference": sample("interference"),
        "2 qutrits, 30 Cliffords, 3 U_v": peaked(2, 30, 3),
        "3 qutrits, 60 Cliffords, 3 U_v": peaked(3, 60, 3),
        "3 qutrits, 60 Cliffords, 4 U_v": peaked(3, 60, 4),
        "wide": sample("wide"),
    }
    for name, circuit in circuits.items():
        exact, pairs = probabilities(circuit), []
        for method in METHODS:
            fits = resources(circuit, method).num_qubits <= MAX_QUBITS
            result = run(circuit, backend, SHOTS, method, seed=1) if fits else None
            pairs.append(None if result is None else (result, result.with_discarded()))
        cells = [
            " / ".join(f"{result.hellinger_fidelity(exact):.3f}" for result in pair)
            if pair
            else "too wide"
            for pair in (*pairs, peer_results(circuit, backend))
        ]
        rows.append([name, *cells, f"{uniform_fidelity(circuit):.3f}"])
    publish("noise", ["Circuit", *METHODS, "qiskit-qudits", "Pure noise"], rows)
