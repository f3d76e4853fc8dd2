"""What hybrid computation costs beside a plain run, and what a second worker gains."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from qiskit_aer import AerSimulator

from qiskit_qudit_pbc import encode, estimate_cost, estimate_probability, run
from report import best_time, publish, seconds, times
from workloads import random_circuit, sample


def main() -> None:
    circuit, event = sample("wide"), {0: 0}
    shots = estimate_cost(circuit, event, 2).samples
    hybrid = best_time(partial(estimate_probability, circuit, event, 2, seed=1))
    static = encode(circuit, "compact")
    plain = {
        "`run`": best_time(partial(run, circuit, shots=shots)),
        "plain Aer on the `compact` circuit": best_time(
            lambda: AerSimulator().run(static, shots=shots).result()
        ),
    }
    rows = []
    for name, other in plain.items():
        work = f"wide, k = 2, ε = 0.05 ({shots:,} samples) beside {name}"
        rows.append(
            [work, f"{seconds(hybrid)} / {seconds(other)}", f"{times(hybrid / other)} the time"]
        )
    circuit, found = random_circuit(3, 200, 6), []
    long = partial(estimate_probability, circuit, {0: 0, 1: 0, 2: 0}, 4, 0.02, seed=1)
    for workers in (1, 2):
        with ProcessPoolExecutor(workers, get_context("spawn")) as pool:  # start-up is timed too
            found.append(best_time(partial(long, executor=pool), 1))
    rows.append(
        [
            "Six U_v, k = 4, ε = 0.02 on Aer: two workers beside one",
            f"{seconds(found[1])} / {seconds(found[0])}",
            f"{times(found[0] / found[1])} faster",
        ]
    )
    publish("hybrid", ["Work", "Times", "Ratio"], rows)
