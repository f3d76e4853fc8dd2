"""Measure an observable's settings on a qubit backend. Importing this module loads Qiskit."""

from __future__ import annotations

from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..backends.devices import Device, as_device
from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import refuse_noise
from ..circuit.sweeps import CircuitList
from ..files import PathLike
from ..jobs.parts import MOST_COPIES, shares_jobs
from ..jobs.preparation import Prepared, Preparer, work_title
from ..jobs.submission import start_prepared
from ..results import Result
from .allocation import check_enough_shots, deviations, shared_shots, shared_units
from .observable import Observable


def backend_results(
    circuits: CircuitList,
    observable: Observable,
    backend: Any,
    shots: int,
    method: str,
    seed: int | None,
    job_file: PathLike | None,
) -> list[Result]:
    """The result of each setting of each circuit, all from one `Job`."""
    circuits.check(partial(refuse_noise, what="A qubit backend"))
    device, settings = as_device(backend), observable._grouped[1]
    if not settings:
        return []
    counts = _shots_for(device, circuits, observable, shots).ravel().tolist()
    # Each setting keeps its own search, as its last gates may need another method or layout.
    typical = shots // len(settings)
    preparers = [Preparer(device, method, typical, batch_size=len(counts)) for _ in settings]

    def prepare(circuit: QuditCircuit) -> list[Prepared]:
        pairs = zip(preparers, settings, strict=True)
        return [preparer.prepare(setting.measured(circuit)) for preparer, setting in pairs]

    prepared = chain.from_iterable(circuits.each(work_title(device), prepare))
    names = [
        f"{name}, setting {k}" if (name := circuits.name(index)) else f"Setting {k}"
        for index in range(len(circuits))
        for k in range(len(settings))
    ]
    return start_prepared(device, prepared, counts, seed, job_file, names).result()


def _shots_for(
    device: Device, circuits: CircuitList, observable: Observable, shots: int
) -> NDArray[np.int64]:
    count, least = len(observable._grouped[1]), max(device.min_shots, 2)
    check_enough_shots(shots, count, least)
    spreads = deviations(circuits, observable, device.noisy)
    sizes = {shots // copies for copies in range(count, MOST_COPIES * count + 1)}
    units = [
        unit
        for unit in sorted(sizes)
        if unit >= least and shots // unit <= MOST_COPIES * count and shares_jobs(device, unit)
    ]
    if count > 1 and units:
        return shared_units(spreads, shots, units)
    return shared_shots(spreads, shots, least)
