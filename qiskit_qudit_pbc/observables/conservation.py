"""Check, before a job is paid for, that a circuit conserves what it is said to."""

from __future__ import annotations

import math

from ..circuit import QuditCircuit
from ..circuit.sweeps import CircuitList, naming
from ..errors import QuditPBCError
from ..simulation import simulate
from .allocation import QUICK_STATE
from .measurement import Measurement

_SHOTS = 10_000  # a violation that these miss biases a mean by about their inverse


def check_conserved(circuits: CircuitList, measurement: Measurement) -> None:
    """Refuse a quantity that some shot without noise would break, where that is quick to find."""
    if any(measurement.conserved):
        for index in range(len(circuits)):
            with naming(circuits.name(index)):
                _check(circuits.circuits[index], measurement)


def _check(circuit: QuditCircuit, measurement: Measurement) -> None:
    if math.prod(circuit.dims) > QUICK_STATE:
        return
    checked = set[int]()
    for setting, laws in zip(measurement.settings, measurement.conserved, strict=True):
        if laws.keys() <= checked:
            continue
        samples = simulate(setting.measured(circuit), _SHOTS, 0).samples[:, -len(setting.qudits) :]
        for number, law in laws.items():
            kept = law.holds(dict(zip(setting.qudits, samples.T, strict=True)))
            if not kept.all():
                raise QuditPBCError(
                    f"The circuit does not conserve quantity {number} of `conserved`: without "
                    f"noise, {1 - kept.mean():.2%} of the shots would read another value, and "
                    "dropping them would bias the mean. Nothing was submitted. Correct its value, "
                    "or leave it out."
                )
        checked.update(laws)
