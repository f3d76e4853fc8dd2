"""How the time to compile grows, and what general gates and `auto` add to it."""

from __future__ import annotations

from functools import partial
from itertools import count

import numpy as np
from qiskit import transpile
from qiskit_ibm_runtime.fake_provider import FakeFez
from scipy.stats import unitary_group

from algorithm_circuits import WORKLOADS, clock_chain, workload
from peers import plain_qiskit_circuit
from qiskit_qudit_pbc import QuditCircuit, encode, resources, run
from report import best_time, publish, seconds, times

_seeds = count()


def one_qutrit_gates(gates: int, general: bool) -> QuditCircuit:
    """Gates on 4 qutrits, all different and each before a CZ, so that none merges or is cached."""
    circuit, rng = QuditCircuit(4), np.random.default_rng(next(_seeds))
    for index, matrix in enumerate(unitary_group.rvs(3, gates, random_state=rng)):
        qudit = index % 4
        if general:
            circuit.unitary(qudit, matrix)
        else:
            circuit.f(qudit)
            circuit.diagonal(qudit, rng.uniform(0, 6, 3))
            circuit.f(qudit, -1)
        circuit.cz(qudit, (qudit + 1) % 4)
    circuit.measure_all()
    return circuit


def encoding_time(gates: int, general: bool, method: str) -> float:
    fresh = [
        one_qutrit_gates(gates, general)
        for _ in range(3 if gates < 5000 and method == "direct" else 1)
    ]
    return best_time(lambda: encode(fresh.pop(), method), len(fresh))


def main() -> None:
    backend, rows = FakeFez(), []

    def row(work: str, ours: float, against: str, other: float) -> None:
        rows.append([work, seconds(ours), against, seconds(other), times(ours / other)])

    for method in ("direct", "compact"):
        general, plain = (encoding_time(1000, flag, method) for flag in (True, False))
        row(
            f"1,000 one-qutrit unitaries, `{method}`",
            general,
            "1,000 diagonals between F",
            plain,
        )
    long, short = (encoding_time(gates, True, "direct") for gates in (20_000, 2_000))
    row("20,000 one-qutrit unitaries, `direct`", long, "a tenth of them", short)
    long, short = (
        best_time(partial(resources, clock_chain(20, n), "auto", backend), 3) for n in (40, 4)
    )
    row("40 Trotter steps of 20 sites, `auto` for FakeFez", long, "4 steps", short)
    for name in WORKLOADS:
        circuit = workload(name)
        winner = resources(circuit, "auto", backend).method
        auto, named = (
            best_time(partial(resources, circuit, m, backend), 3) for m in ("auto", winner)
        )
        row(f"{name}, `auto` for FakeFez", auto, f"`{winner}`, which wins", named)
        qc = plain_qiskit_circuit(circuit)
        plain = best_time(
            partial(transpile, qc, backend, optimization_level=3, seed_transpiler=0), 3
        )
        row("the same", auto, "one plain Qiskit transpilation", plain)
    rotation = QuditCircuit(1, 31)
    rotation.rx(0, 0.3)
    rotation.measure_all()
    auto, named = (best_time(partial(run, rotation, method=m)) for m in ("auto", "direct"))
    row("`run` of one `rx` at p = 31, `auto`", auto, "`direct`", named)
    publish("compile-time", ["Work", "Time", "Beside", "Its time", "Ratio"], rows)
