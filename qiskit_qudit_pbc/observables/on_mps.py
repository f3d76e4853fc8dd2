"""Expectation values from matrix-product states."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..circuit import QuditCircuit
from ..circuit.sweeps import CircuitList
from ..simulation import MPS
from ..simulation.engines import calculate_each
from ..simulation.tasks import TrajectoryTask
from .exact import mean_task
from .observable import Observable
from .result import Expectation


def mps_expectations(
    circuits: CircuitList,
    observables: Sequence[Observable],
    options: MPS,
    shots: int,
    seed: int | None,
) -> list[list[Expectation]]:
    """found[circuit][observable]. `shots` bounds the trajectories of measurements and noise."""
    rng = np.random.default_rng(seed)

    def task_of(circuit: QuditCircuit) -> TrajectoryTask:
        exact = mean_task(circuit, observables)
        return TrajectoryTask(
            circuit, exact.function, dephased=exact.dephased, shots=shots, rng=rng
        )

    return [
        [
            Expectation(value, error, taken, truncation_error=lost, reason=options.reason)
            for value, error in zip(values.tolist(), errors.tolist(), strict=True)
        ]
        for values, errors, taken, lost in calculate_each(circuits, task_of, options)
    ]
