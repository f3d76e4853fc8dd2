"""From the results of a mitigated job's circuits to one for each circuit that was compiled."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import DecodeError
from ..results import Result
from ..results.readout import ReadoutErrors, RealTable
from ..stored import SHAPE_ERRORS

_LEAST_CONTRAST = 0.1  # between a qubit's readings of |0⟩ and |1⟩; undoing less is all noise


def merge_results(plan: dict[str, Any] | None, results: list[Result | None]) -> list[Result | None]:
    """Each has the shots of its variants at noise factor 1, and all the others in its origin.

    The results of a job without mitigation are given back as they are.
    """
    if plan is None or "mitigation" not in plan:
        return results
    try:
        return _merged(plan["mitigation"], results)
    except SHAPE_ERRORS as error:
        raise DecodeError(
            f"The job's plan of its mitigation is damaged ({error!r}). Restore the job file."
        ) from error


def _merged(plan: dict[str, Any], results: list[Result | None]) -> list[Result | None]:
    runs = [defaultdict[float, list[Any]](list) for _ in plan["sources"]]
    calibrations = []
    for (place, factor), result in zip(plan["circuits"], results, strict=True):
        if factor is None:
            calibrations.append(result)
        elif result is not None:
            runs[place][factor].append(result)
    rows, chances, variances = _calibrated(plan["calibration"], calibrations)
    merged: list[Result | None] = []
    for place, (source, own) in enumerate(zip(plan["sources"], runs, strict=True)):
        if not (plain := own.get(1)):
            merged.append(None)
            continue
        bits = [[rows.get(qubit) for qubit in register] for register in source["qubits"]]
        fed = [(rows.get(qubit), stated) for qubit, stated in source["fed_forward"]]
        reason, runs_at_all = plain[0].reason, plain[0]._origin.readings.size > 0
        lost = {q for register in source["qubits"] for q in register} - {None, *rows}
        if plan["calibration"] and runs_at_all and lost:
            reason += f"; the qubits {sorted(lost)} have no usable read-out calibration"
        origin = replace(
            plain[0]._origin,
            index=place,
            readings=np.vstack([result._origin.readings for result in plain]),
            readout=ReadoutErrors(chances, variances, bits) if rows or not runs_at_all else None,
            amplified={f: [result._origin.readings for result in own[f]] for f in sorted(own)},
            success=source["success"],
            growth=source["growth"],
            unamplified=sum(abs(chances[row].mean() - e) for row, e in fed if row is not None),
        )
        samples = np.vstack([result._records for result in plain])
        invalid = np.vstack([result._invalid for result in plain])
        whole = replace(plain[0], samples=samples, _invalid=invalid, _origin=origin)
        merged.append(replace(whole, reason=reason))
    return merged


def _calibrated(
    entries: Sequence[Sequence[Sequence[int]]], results: Sequence[Any]
) -> tuple[dict[int, int], RealTable, RealTable]:
    """Each qubit's row, and for |0⟩ and |1⟩ its chance of an error and the variance of that.

    A qubit has no row if its calibration did not come back, or if its readings tell nothing.
    """
    tallies = defaultdict[int, RealTable](lambda: np.zeros((2, 2)))  # errors and shots, by state
    for own, result in zip(entries, results, strict=True):
        for qubit, reading, bit, state in own if result is not None else ():
            bits = result._origin.readings[:, reading] >> bit & 1
            tallies[qubit][:, state] += np.array([np.count_nonzero(bits != state), len(bits)])
    usable = {
        qubit: own
        for qubit, own in tallies.items()
        if own[1].all() and 1 - (own[0] / own[1]).sum() >= _LEAST_CONTRAST
    }
    errors, shots = np.array(list(usable.values())).reshape(-1, 2, 2).swapaxes(0, 1)
    smoothed = (errors + 0.5) / (shots + 1)  # so that seeing no error is not taken as certainty
    rows = {qubit: row for row, qubit in enumerate(usable)}
    return rows, errors / shots, smoothed * (1 - smoothed) / shots
