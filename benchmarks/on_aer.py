"""`run` beside a plain `AerSimulator().run` of the same encoded circuit."""

from __future__ import annotations

from functools import partial

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qiskit_qudit_pbc import encode, run
from report import best_time, publish, seconds, times, verdict
from workloads import random_circuit, rounds, sample


def plain_run(qc: QuantumCircuit) -> None:
    AerSimulator().run(qc, shots=1024).result()


def main() -> None:
    cases = [
        ("6 qutrits, six U_v", random_circuit(6, 200, 6), "ancilla", 10),
        ("3 qutrits, six U_v", random_circuit(3, 200, 6), "ancilla", 10),
        ("wide", sample("wide"), "ancilla", 0),
        ("teleport", sample("teleport"), "ghz", 0),
        ("reed_muller_3", sample("reed_muller_3"), "direct", 0),
        ("2 qutrits, 20 rounds; all shots differ", rounds(2, 20), "direct", 0),
        ("5 qutrits, 10 rounds; all shots differ", rounds(5, 10), "direct", 0),
    ]
    rows = []
    for name, circuit, method, goal in cases:
        qc = encode(circuit, method)
        ours = best_time(partial(run, circuit, method=method), 3)
        plain = best_time(partial(plain_run, qc), 3, budget=4)
        aim = f"{goal}×, {verdict(plain / ours >= goal)}" if goal else ""
        rows.append(
            [name, method, qc.num_qubits, seconds(ours), seconds(plain), times(plain / ours), aim]
        )
    publish("aer", ["Circuit", "Method", "Qubits", "`run`", "Plain Aer", "Speed-up", "Goal"], rows)
