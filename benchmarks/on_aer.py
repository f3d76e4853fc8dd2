"""`run` beside a plain `AerSimulator().run` of the same encoded circuit."""

from __future__ import annotations

from functools import partial

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qiskit_qudit_pbc import encode, run
from report import best_time, publish, seconds, times
from workloads import random_circuit, rounds, sample


def plain_run(qc: QuantumCircuit, branching: bool) -> None:
    options: dict[str, int]
    options = {"shot_branching_enable": branching, "shot_branching_sampling_enable": branching}
    if qc.num_qubits <= 14:  # wider circuits have their gates fused by default
        options |= {"fusion_threshold": 1, "fusion_max_qubit": 3}
    AerSimulator(method="statevector", **options).run(qc, shots=1024).result()


def main() -> None:
    cases = [
        ("6 qutrits, six U_v", random_circuit(6, 200, 6), "ancilla"),
        ("3 qutrits, six U_v", random_circuit(3, 200, 6), "ancilla"),
        ("reed_muller_3", sample("reed_muller_3"), "ancilla"),
        ("teleport", sample("teleport"), "ghz"),
        ("reed_muller_3", sample("reed_muller_3"), "direct"),
        ("2 qutrits, 20 rounds; all shots differ", rounds(2, 20), "direct"),
        ("5 qutrits, 10 rounds; all shots differ", rounds(5, 10), "direct"),
    ]
    rows = []
    for name, circuit, method in cases:
        qc = encode(circuit, method)
        ours = best_time(partial(run, circuit, method=method), 3)
        plain = min(best_time(partial(plain_run, qc, flag), 3, budget=3) for flag in (False, True))
        rows.append(
            [name, method, qc.num_qubits, seconds(ours), seconds(plain), times(ours / plain)]
        )
    publish("aer", ["Circuit", "Method", "Qubits", "`run`", "Plain Aer", "Ratio"], rows)

    circuit, rows = random_circuit(3, 200, 6), []
    found = {
        flag: best_time(partial(run, circuit, method="ancilla", optimize=flag), 3)
        for flag in (True, False)
    }
    for flag, time in found.items():
        qc = encode(circuit, optimize=flag)
        rows.append(
            [
                f"`optimize={flag}`",
                qc.num_qubits,
                qc.count_ops()["cx"],
                seconds(time),
                times(found[False] / time),
            ]
        )
    publish(
        "reuse", ["3 qutrits, six U_v, `ancilla`", "Qubits", "CX", "1,024 shots", "Speed-up"], rows
    )
