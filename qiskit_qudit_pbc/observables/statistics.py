"""An observable's value and error bar, from the shots of each setting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import QuditPBCError
from ..notices import warn
from ..results import Result
from .grouping import Setting
from .measurement import Measurement
from .observable import Observable, observable_list
from .result import Expectation

_WHOLE_LIST = "Give the whole list from the job of expectation(), as job.result() gave it."


def expectation_from(
    results: Sequence[Result], observable: Observable | Sequence[Observable]
) -> list[Any]:
    """The values of an `expectation` call, from the results in its job file.

    Mitigation is finished as that call would have. Job files of releases before 0.3 do not know
    their settings: give the very observable that was measured, with its terms in the same order.

    Args:
        results: `retrieve(path).result()`, which has each setting of each binding.
        observable: The one that was measured, or any other that its settings read. Or a list.

    Returns:
        An `Expectation` for each binding or circuit, or for a list of observables a list of them.

    Raises:
        QuditPBCError: The job did not measure one of the terms, or a result is missing.

    Examples:
        The shots for S_z also give S_z²:

        >>> import tempfile
        >>> from qiskit_qudit_pbc import Observable, QuditCircuit
        >>> from qiskit_qudit_pbc import expectation, expectation_from, retrieve
        >>> circuit, sz = QuditCircuit(1), Observable.spin("z", 0)
        >>> circuit.x(0, power=2)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = expectation(circuit, sz, method="direct", job_file=f"{folder}/job.json")
        ...     results = retrieve(f"{folder}/job.json").result()
        >>> [found.value for found in expectation_from(results, [sz, sz @ sz])[0]]
        [-1.0, 1.0]
    """
    observables, many = observable_list(observable)
    if not (
        isinstance(results, Sequence) and results and all(isinstance(r, Result) for r in results)
    ):
        raise QuditPBCError(f"These are not the results of each setting. {_WHOLE_LIST}")
    if stored := _stored_settings(results[0]):
        measurement = Measurement.from_json(stored)
        _check_order(results, stored, len(measurement.settings))
    else:
        measurement = _assumed(results, observables)
    found = estimates(results, measurement, observables)
    return found if many else [own for (own,) in found]


def estimates(
    results: Sequence[Result], measurement: Measurement, observables: Sequence[Observable]
) -> list[list[Expectation]]:
    """found[binding][observable], from the results of each setting of each binding."""
    count, splits = len(measurement.settings), [measurement.split(own) for own in observables]
    found = [
        [_estimate(*split, measurement, results[start : start + count]) for split in splits]
        for start in range(0, len(results), count)
    ]
    if lost := sum(math.isinf(own.systematic_error) for row in found for own in row):
        total = len(found) * len(splits)
        which = f"In {lost:,} of {total:,} values, the" if total > 1 else "The"
        warn(
            f"{which} noise has left too little signal to mitigate. Such a value is the raw mean, "
            "and its systematic_error is infinite. Use fewer gates, a backend with lower errors, "
            "more shots, or noise factors that lie further apart."
        )
    return found


def _estimate(
    constant: float, settings: list[Setting], measurement: Measurement, results: Sequence[Result]
) -> Expectation:
    raw = _plain(constant, settings, results)
    origins = [own._origin for own in results if own._origin and own._origin.amplified]
    if not origins:
        return raw
    if any(own.rejected for own in results):
        raise QuditPBCError(
            "Mitigation needs all the shots, and these results are post-selected. Give them as "
            "job.result() did. To drop shots, submit with Mitigation(conserved=...)."
        )
    from .mitigated import mitigated  # it loads SciPy's optimiser

    return mitigated(raw, constant, settings, measurement.conserved, origins)


def _plain(constant: float, settings: list[Setting], results: Sequence[Result]) -> Expectation:
    """A shot's value is the sum of its setting's terms, so its variance has their covariances."""
    value, errors, discarded = constant, [], 0
    for setting, result in zip(settings, results, strict=True):
        if result.kept < 2:  # too noisy to be choosy
            result = result.with_discarded()
        discarded += result.discarded
        if setting.products:
            columns = result._records[:, -len(setting.qudits) :].T
            values = setting.values(dict(zip(setting.qudits, columns, strict=True)))
            value += float(values.mean())
            scale = float(np.ptp(values)) or 1  # so that the squares cannot underflow
            spread = ((values - values[0]) / scale).std(ddof=1) if len(values) > 1 else math.inf
            errors.append(scale * spread / math.sqrt(len(values)))
    shots, reason = sum(own.shots for own in results), results[0].reason
    return Expectation(value, math.hypot(*errors), shots, discarded, reason=reason)


def _stored_settings(result: Result) -> Any:
    plan = result._origin and result._origin.plan
    return plan.get("measurement") if plan else None


def _check_order(results: Sequence[Result], stored: Any, count: int) -> None:
    """Each binding that is there must have its settings in order, with all their records."""
    origins = [own._origin for own in results if _stored_settings(own) == stored]
    places = [own.index for own in origins if own and own.columns is None]
    firsts = [place - place % count for place in places[::count]]
    if len(places) < len(results) or places != [own + k for own in firsts for k in range(count)]:
        raise QuditPBCError(
            f"The job measured {count} circuits for each binding, and these are not their results, "
            f"whole and in order. {_WHOLE_LIST}"
        )


def _assumed(results: Sequence[Result], observables: Sequence[Observable]) -> Measurement:
    """The settings that the observables would get, for results that do not know their own."""
    p, width = results[0].p, max(max(own.qudits, default=0) for own in observables) + 1
    fits = all(own.p in (p, None) for own in observables) and all(own.p == p for own in results)
    settings = Measurement.of(observables, [p] * width).settings if p and fits else []
    count = len(settings)
    if not (
        count
        and len(results) % count == 0
        and all(len(own.dims) >= len(settings[k % count].qudits) for k, own in enumerate(results))
    ):
        raise QuditPBCError(
            f"The observable is measured by {count} circuits for each binding, and these are not "
            f"their results. {_WHOLE_LIST}"
        )
    warn(
        "These results do not know their settings, as they are from a release before 0.3 or not "
        "from expectation(). So it cannot be checked that they are this observable's. The value is "
        "right only for the very observable that was measured, with its terms in the same order."
    )
    return Measurement(settings, [{} for _ in settings])
