"""The exact simulator's choice of engine, beside each engine by name, on unlike circuits."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from families import FAMILIES
from qiskit_qudit_pbc import (
    LimitError,
    Observable,
    QuditCircuit,
    expectation,
    probabilities,
    simulate,
)
from qiskit_qudit_pbc.observables.exact import mean_task
from qiskit_qudit_pbc.simulation.engines import ENGINES, choose
from qiskit_qudit_pbc.simulation.tasks import DistributionTask, SamplingTask, Task
from report import publish, seconds, times
from workloads import ROOT

PAGE = ROOT / "docs" / "simulator.md"
SHOTS = 1000
LONGEST = 0.2  # seconds, by the simulator's estimate, past which a case is left out
HOPELESS = 4  # times the chosen engine's time, past which an estimate is believed

Call = Callable[..., Any]  # it takes `engine`


def cpu_time(work: Callable[[], Any], repeats: int = 4, budget: float = 0.02) -> float:
    """The least CPU time of a few runs."""
    found: list[float] = []
    while len(found) < repeats and sum(found[1:]) < budget:  # the first may fill caches
        start = time.process_time()
        work()
        found.append(time.process_time() - start)
    return min(found)


def with_noise(circuit: QuditCircuit) -> QuditCircuit:
    """Depolarizing noise after each gate on several qudits."""
    noisy = QuditCircuit(circuit.num_qudits, circuit.dims)
    for operation in circuit:
        noisy.append(operation)
        if len(operation.qudits) > 1:
            noisy.depolarize(operation.qudits[-1], 0.002)
    return noisy


def cases(circuit: QuditCircuit, measured: QuditCircuit) -> dict[str, tuple[Task, Call]]:
    last, noisy = circuit.num_qudits - 1, with_noise(measured)
    spins = Observable.spin("z", last // 2, circuit.p) @ Observable.spin("x", last, circuit.p)
    records = range(measured.num_records)

    def mean(own: QuditCircuit) -> tuple[Task, Call]:
        return mean_task(own, [spins]), partial(expectation, own, spins, "exact")

    return {
        "Shots": (SamplingTask(measured, SHOTS), partial(simulate, measured, SHOTS, 1)),
        "Noisy shots": (SamplingTask(noisy, SHOTS), partial(simulate, noisy, SHOTS, 1)),
        "Probabilities": (DistributionTask(measured, records), partial(probabilities, measured)),
        "Mean": mean(circuit),
        "Noisy mean": mean(with_noise(circuit)),
    }


def race(task: Task, call: Call) -> tuple[float, dict[str, float]] | None:
    """The time by default, and that of each engine that has a chance."""
    try:
        if choose(task).seconds > LONGEST:
            return None
    except LimitError:
        return None
    ours, named = cpu_time(call), {}
    for name, engine in ENGINES.items():
        if name == "mps" or engine.obstacle(task) or engine.setup(task) > 10 * HOPELESS * ours:
            continue
        try:
            if choose(task, name).seconds < HOPELESS * ours:
                named[name] = cpu_time(partial(call, engine=name))
        except LimitError:
            continue
    return ours, named


def main() -> None:
    rows = []
    for name, family in FAMILIES.items():
        ratios: dict[str, list[float]] = defaultdict(list)
        for index, size in enumerate(family.sizes):
            for kind, case in cases(family.build(size), family.measured(size)).items():
                if len(ratios[kind]) == index and (result := race(*case)):
                    ours, named = result
                    ratios[kind].append(ours / min(named.values(), default=ours))
                    if ratios[kind][-1] > 2:
                        print(f"{name}, {size}, {kind}: {seconds(ours)} against {named}")
        cells = (
            f"{times(max(own))}, to {family.sizes[len(own) - 1]}" if own else ""
            for own in ratios.values()
        )
        rows.append([f"{name}, from {family.sizes[0]} {family.unit}", *cells])
    publish("engine-choice", ["Family", *ratios], rows, PAGE)


if __name__ == "__main__":
    main()
