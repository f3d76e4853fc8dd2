"""Submit compiled circuits with their variants and calibration, as one `Job`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..backends.devices import Device
from ..compiler.candidate import Candidate
from ..files import PathLike
from ..mitigation import Mitigation
from ..mitigation.experiment import Experiment
from ..results.readout import RealTable
from .job import Job
from .submission import start_prepared


def start_mitigated(
    device: Device,
    compiled: Sequence[Candidate],
    spreads: RealTable,
    shots: int,
    mitigation: Mitigation,
    seed: int | None,
    job_file: PathLike | None,
    names: Sequence[str] | None,
    plan: dict[str, Any] | None = None,
) -> Job:
    """Its result has one entry for each of `compiled`, and is a list if they have `names`."""
    experiment = Experiment(device, compiled, spreads, shots, mitigation)
    circuits = experiment.circuits(np.random.default_rng(None if seed is None else [seed, 1]))
    reasons = [f"{own.reason}; {experiment.reason}" for own in compiled]
    variants = (
        replace(compiled[place], circuit=circuit, reason=reasons[place])
        for (place, _, _), circuit in zip(experiment.entries, circuits, strict=True)
    )
    labels = [
        "Read-out calibration"
        if factor is None
        else f"{names[place] if names else 'The circuit'} at noise factor {factor:g}"
        for place, factor, _ in experiment.entries
    ]
    given = {"many": names is not None, "names": names and list(names)}
    plan = {**(plan or {}), "mitigation": experiment.plan | given}
    counts = [count for _, _, count in experiment.entries]
    return start_prepared(device, variants, counts, seed, job_file, labels, plan=plan)
