"""Share the shots of a binding among an observable's settings.

The variance Σ σ_s²/n_s is least for n_s in proportion to σ_s. The shares are fixed before any shot
is taken, so the estimate is unbiased and needs a single round in a device's queue.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..algebra.matrices import ComplexArray
from ..circuit import QuditCircuit
from ..circuit.action import apply_operation
from ..circuit.operation import placed
from ..circuit.sweeps import CircuitList, Sweep
from ..errors import QuditPBCError
from .exact import narrow_gates
from .grouping import Setting
from .observable import Observable
from .states import stacks

Table = NDArray[np.float64]  # a row for each binding, and a column for each setting

_QUICK_STATE = 3**12  # amplitudes that are simulated sooner than their circuit is compiled
_FLAT_SHARE = {False: 0.001, True: 0.2}  # of the variance, without noise and with
_ENOUGH = 30  # shots for a setting's own error bar
_COPY_COST = 0.01  # of one more copy of every circuit, as a share of the variance


def deviations(circuits: CircuitList, observable: Observable, noisy: bool) -> Table:
    """The expected standard deviation of one shot of each setting.

    It is that of the ideal state where that is quick to find, with an allowance for noise.
    Elsewhere it is that of equally likely levels.
    """
    settings, given = observable._grouped[1], circuits.circuits
    flat = np.array([setting.flat_variance for setting in settings])
    if len(settings) == 1:
        return np.ones((len(circuits), 1))
    sweep = given if isinstance(given, Sweep) else None
    ideal = [row for own in circuits.sources for row in _variances(own, sweep, observable, flat)]
    share = _FLAT_SHARE[noisy]
    return np.sqrt((1 - share) * np.array(ideal) + share * flat + 1e-300)


def _variances(
    circuit: QuditCircuit, sweep: Sweep | None, observable: Observable, flat: Table
) -> Iterator[Table]:
    p, narrow = circuit.p, narrow_gates(circuit, observable)
    if narrow is None or p ** len(narrow[1]) > _QUICK_STATE:
        yield from [flat] * (len(sweep) if sweep else 1)
        return
    settings = observable._grouped[1]
    for stack in stacks(*narrow, p, sweep):
        yield from np.transpose([_variance(stack, narrow[1], own, p) for own in settings])


def _variance(stack: ComplexArray, qudits: Sequence[int], setting: Setting, p: int) -> Table:
    axes, n = {qudit: axis for axis, qudit in enumerate(qudits)}, len(qudits)
    for gates in setting.gates.values():
        for gate in placed(gates, axes):
            stack = apply_operation(stack, gate, p)
    levels = dict(zip(qudits, np.indices([p] * n, sparse=True), strict=True))
    values = np.broadcast_to(setting.values(levels), [p] * n).ravel()
    chances = np.abs(stack.reshape(len(values), -1)) ** 2
    return np.maximum(values**2 @ chances - (values @ chances) ** 2, 0)


def check_enough_shots(shots: int, settings: int, least: int) -> None:
    """Refuse a total that does not give each setting `least` shots."""
    if shots < settings * least:
        raise QuditPBCError(
            f"The observable is measured by {settings:,} circuit{'s' * (settings != 1)}, each with "
            f"at least {least:,} shots, and shots is {shots:,} in all. Raise it to at least "
            f"{settings * least:,}."
        )


def shared_shots(spreads: Table, shots: int, least: int) -> NDArray[np.int64]:
    """Each row's `shots`, shared out with at least `least` for each setting."""
    return _apportioned(spreads, shots, max(least, min(shots // (4 * spreads.shape[1]), _ENOUGH)))


def shared_units(spreads: Table, shots: int, units: Sequence[int]) -> NDArray[np.int64]:
    """The same in whole multiples of one of `units`, for a job whose circuits have equal shots.

    A circuit is then in the job once for each unit. The unit is one that spends all the shots if
    it can, and that weighs the variance against the number of copies.
    """
    sample = spreads[:: max(len(spreads) // 50, 1)]

    def cost(unit: int) -> tuple[bool, float]:
        counts = unit * _apportioned(sample, shots // unit, 1)
        excess = shots * (sample**2 / counts).sum(axis=1) / sample.sum(axis=1) ** 2
        return bool(shots % unit), excess.mean() + _COPY_COST * (shots // unit) / sample.shape[1]

    best, whole = min(units, key=lambda unit: cost(unit)[1]), min(units, key=cost)
    unit = whole if cost(whole)[1] <= 1.2 * cost(best)[1] else best
    return unit * _apportioned(spreads, shots // unit, 1)


def _apportioned(weights: Table, total: int, least: int) -> NDArray[np.int64]:
    """Whole numbers of at least `least` that add up to `total`, near each row's proportions."""
    fixed = np.zeros(weights.shape, dtype=bool)
    while True:
        free = np.where(fixed, 0, weights)
        left = total - least * fixed.sum(axis=1, keepdims=True)
        shares = np.where(fixed, least, left * (free / free.sum(axis=1, keepdims=True)))
        if not (low := shares < least - 1e-6).any():
            break
        fixed |= low
    counts = np.floor(shares + 1e-6).astype(np.int64)
    ranks = np.argsort(np.argsort(counts - shares, axis=1, kind="stable"), axis=1)
    return counts + (ranks < total - counts.sum(axis=1, keepdims=True))
