"""Measure some observables' settings on a qubit backend. Importing this module loads Qiskit."""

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
from ..compiler.candidate import Candidate
from ..files import PathLike
from ..jobs.mitigated import start_mitigated
from ..jobs.parts import MOST_COPIES, shares_jobs
from ..jobs.preparation import Preparer, each_with_nearby
from ..jobs.submission import start_prepared
from ..mitigation import Mitigation
from ..results import Result
from ..results.readout import RealTable
from .allocation import check_enough_shots, deviations, shared_shots, shared_units
from .grouping import Setting
from .measurement import Measurement
from .observable import Observable


def backend_results(
    circuits: CircuitList,
    observables: list[Observable],
    measurement: Measurement,
    backend: Any,
    shots: int,
    method: str,
    seed: int | None,
    job_file: PathLike | None,
    mitigation: Mitigation | None,
    tolerance: float,
) -> list[Result]:
    """The result of each setting of each circuit, all from one `Job`."""
    circuits.check(partial(refuse_noise, what="A qubit backend"))
    device, settings = as_device(backend), measurement.settings
    if not settings:
        return []
    check_enough_shots(shots, len(settings), max(device.min_shots, 2))
    spreads = deviations(circuits, observables, measurement, device.noisy)
    # Each setting keeps its own search, as its last gates may need another method or layout.
    typical, total = shots // len(settings), len(circuits) * len(settings)
    preparers = [
        Preparer(device, method, typical, batch_size=total, tolerance=tolerance) for _ in settings
    ]

    def prepare_one(
        preparer: Preparer, own: Setting, circuit: QuditCircuit, nearby: Any
    ) -> Candidate:
        return preparer.prepare(own.measured(circuit), nearby and (lambda: own.measured(nearby())))

    def prepare(circuit: QuditCircuit, nearby: Any) -> list[Candidate]:
        pairs = zip(preparers, settings, strict=True)
        return [prepare_one(preparer, setting, circuit, nearby) for preparer, setting in pairs]

    prepared = chain.from_iterable(each_with_nearby(circuits, device, prepare))
    names = [
        f"{name}, setting {k}" if (name := circuits.name(index)) else f"Setting {k}"
        for index in range(len(circuits))
        for k in range(len(settings))
    ]
    common = seed, job_file, names, {"measurement": measurement.to_json()}
    if mitigation:
        return start_mitigated(device, list(prepared), spreads, shots, mitigation, *common).result()
    counts = _shots_for(device, spreads, shots).ravel().tolist()
    return start_prepared(device, prepared, counts, *common).result()


def _shots_for(device: Device, spreads: RealTable, shots: int) -> NDArray[np.int64]:
    count, least = spreads.shape[1], max(device.min_shots, 2)
    sizes = {shots // copies for copies in range(count, MOST_COPIES * count + 1)}
    units = [
        unit
        for unit in sorted(sizes)
        if unit >= least and shots // unit <= MOST_COPIES * count and shares_jobs(device, unit)
    ]
    if count > 1 and units:
        return shared_units(spreads, shots, units)
    return shared_shots(spreads, shots, least)
