"""Share the shots of a binding among an observable's settings.

The variance Σ σ_s²/n_s is least for n_s in proportion to σ_s. The shares are fixed before any shot
is taken, so the estimate is unbiased and needs a single round in a device's queue.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.matrices import ComplexArray
from ..circuit import QuditCircuit
from ..circuit.action import apply_matrix
from ..circuit.sweeps import CircuitList, Sweep
from ..errors import QuditPBCError
from ..mitigation.shots import apportioned
from ..results.readout import RealTable
from .exact import ideal_states
from .grouping import Setting
from .measurement import Measurement
from .observable import Observable

QUICK_STATE = 3**12  # amplitudes that are simulated sooner than their circuit is compiled
_FLAT_SHARE = {False: 0.001, True: 0.2}  # of the variance, without noise and with
_ENOUGH = 30  # shots for a setting's own error bar
_COPY_COST = 0.01  # of one more copy of every circuit, as a share of the variance


def deviations(
    circuits: CircuitList, observables: Sequence[Observable], measurement: Measurement, noisy: bool
) -> RealTable:
    """The expected standard deviation of one shot of each setting, over all the observables.

    It is that of the ideal state where that is quick to find, with an allowance for noise.
    Elsewhere it is that of equally likely levels.
    """
    if len(measurement.settings) == 1:
        return np.ones((len(circuits), 1))
    # For each setting, its share of each observable.
    shares = list(zip(*(measurement.split(own)[1] for own in observables), strict=True))
    flat = np.array([sum(own.flat_variance for own in share) for share in shares])
    sweep = circuits.circuits if isinstance(circuits.circuits, Sweep) else None
    ideal = [row for own in circuits.sources for row in _variances(own, sweep, shares, flat)]
    share = _FLAT_SHARE[noisy]
    return np.sqrt((1 - share) * np.array(ideal) + share * flat + 1e-300)


def _variances(
    circuit: QuditCircuit, sweep: Sweep | None, shares: Sequence[Sequence[Setting]], flat: RealTable
) -> Iterator[RealTable]:
    read = sorted({qudit for share in shares for qudit in share[0].qudits})
    found = ideal_states(circuit, read, sweep, QUICK_STATE)
    if found is None:
        yield from [flat] * (len(sweep) if sweep else 1)
        return
    for stack in found[1]:
        yield from np.transpose([_variance(stack, found[0], share) for share in shares])


def _variance(stack: ComplexArray, qudits: Sequence[int], share: Sequence[Setting]) -> RealTable:
    shape = stack.shape[:-1]
    for qudit, basis in share[0].bases.items():
        if share[0].gates[qudit]:
            stack = apply_matrix(stack, basis, [qudits.index(qudit)])
    levels: dict[int, Any] = dict(zip(qudits, np.indices(shape, sparse=True), strict=True))
    chances, total = np.abs(stack) ** 2, np.zeros(stack.shape[-1])
    for setting in share:
        if setting.products:
            values = setting.values(levels)
            idle = tuple(axis for axis, size in enumerate(values.shape) if size == 1)
            own = chances.sum(axis=idle).reshape(values.size, -1)
            centred = values.ravel() - values.mean()
            total += np.maximum(centred**2 @ own - (centred @ own) ** 2, 0)
    return total


def check_enough_shots(shots: int, settings: int, least: int) -> None:
    """Refuse a total that does not give each setting `least` shots."""
    if shots < settings * least:
        raise QuditPBCError(
            f"The observable is measured by {settings:,} circuit{'s' * (settings != 1)}, each with "
            f"at least {least:,} shots, and shots is {shots:,} in all. Raise it to at least "
            f"{settings * least:,}."
        )


def shared_shots(spreads: RealTable, shots: int, least: int) -> NDArray[np.int64]:
    """Each row's `shots`, shared out with at least `least` for each setting."""
    return apportioned(spreads, shots, max(least, min(shots // (4 * spreads.shape[1]), _ENOUGH)))


def shared_units(spreads: RealTable, shots: int, units: Sequence[int]) -> NDArray[np.int64]:
    """The same in whole multiples of one of `units`, for a job whose circuits have equal shots.

    A circuit is then in the job once for each unit. The unit is one that spends all the shots if
    it can, and that weighs the variance against the number of copies.
    """
    sample = spreads[:: max(len(spreads) // 50, 1)]

    def cost(unit: int) -> tuple[bool, float]:
        counts = unit * apportioned(sample, shots // unit, 1)
        excess = shots * (sample**2 / counts).sum(axis=1) / sample.sum(axis=1) ** 2
        return bool(shots % unit), excess.mean() + _COPY_COST * (shots // unit) / sample.shape[1]

    best, whole = min(units, key=lambda unit: cost(unit)[1]), min(units, key=cost)
    unit = whole if cost(whole)[1] <= 1.2 * cost(best)[1] else best
    return unit * apportioned(spreads, shots // unit, 1)
