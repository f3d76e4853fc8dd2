"""Detector and logical rates, and the output of runs that are too long to hold."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..circuit import QuditCircuit
from ..circuit.storage import has_noise
from ..limits import MAX_SHOTS
from ..results import Result
from ..results.histogram import Outcome, outcome_label, text_histogram
from ..results.parities import Parities
from .common import notice, print_json, print_table
from .shot_file import shot_file

_HELD_ENTRIES = 1 << 24  # records of all shots together, past which a run is streamed
_COUNTED_ENTRIES = 1 << 22  # records of the different outcomes that a streamed run counts
_WIDEST_HISTOGRAM = 40  # records, when there are rates to show in its place


class Rates:
    """How often each detector and logical value is not 0, over any number of results."""

    def __init__(self) -> None:
        self.shots = self.kept = self.width = 0
        # For each detector, for each logical value, and for each of those in the kept shots.
        self._tallies: list[Any] = [0, 0, 0]

    def add(self, result: Result) -> None:
        fired, wrong = result.detectors != 0, result.logicals != 0
        kept = ~fired.any(axis=1)
        self.shots, self.kept = self.shots + len(kept), self.kept + int(kept.sum())
        self.width = result.samples.shape[1]
        for place, flags in enumerate((fired, wrong, wrong[kept])):
            self._tallies[place] += np.count_nonzero(flags, axis=0)

    @property
    def exist(self) -> bool:
        """Whether the circuit has any detector or logical value."""
        return any(map(len, self._tallies))

    @property
    def hide_histogram(self) -> bool:
        return self.exist and self.width > _WIDEST_HISTOGRAM

    def as_json(self) -> dict[str, Any]:
        if not self.exist:
            return {}
        names = ("detectors", "logicals", "kept_logicals")
        totals = (self.shots, self.shots, self.kept)
        rates = {
            name: [_rate(count, total) for count in tallies.tolist()]
            for name, tallies, total in zip(names, self._tallies, totals, strict=True)
        }
        return {**rates, "kept": _rate(self.kept, self.shots)}

    def show(self) -> None:
        if not (rates := self.as_json()):
            return
        labels = {"detectors": "detector {}", "logicals": "logical {}"}
        if rates["detectors"]:
            labels["kept_logicals"] = "logical {}, kept shots"
        rows = [
            [label.format(index), f"{rate['count']:,}", *_rate_text(rate)]
            for name, label in labels.items()
            for index, rate in enumerate(rates[name])
        ]
        print()
        print_table([["", "not 0", "rate", "standard error"], *rows])
        if rates["detectors"]:
            share = " ± ".join(_rate_text(rates["kept"]))
            print(f"kept, with every detector 0: {self.kept:,} of {self.shots:,} shots, {share}")


def is_streamed(circuit: QuditCircuit, shots: int, csv: str | None) -> bool:
    """Whether an exact run is long, and has more to give than its histogram."""
    long = shots * circuit.num_records > _HELD_ENTRIES or shots > MAX_SHOTS
    return long and (csv is not None or has_noise(circuit) or Parities.of(circuit) != Parities())


def show_stream(chunks: Iterable[Result], csv: str | None, as_json: bool) -> None:
    """Print what `qudit-pbc run` does, holding one chunk of shots at a time."""
    rates, truncated = Rates(), 0.0
    counts: Counter[Outcome] | None = Counter()
    with shot_file(csv) as write:
        for chunk in chunks:
            write(chunk)
            rates.add(chunk)
            truncated = max(truncated, chunk.truncation_error)
            if counts is not None and not rates.hide_histogram:
                counts.update(chunk.counts)
            if rates.hide_histogram or len(counts or ()) * rates.width > _COUNTED_ENTRIES:
                counts = None
    if counts is None and (as_json or not rates.exist) and csv is None:
        notice("There are too many different outcomes to count. --csv writes every shot.")
    ordered = dict(sorted((counts or {}).items()))
    if as_json:
        labelled = None if counts is None else {outcome_label(k): n for k, n in ordered.items()}
        details = {"method": chunk.method, "reason": chunk.reason, "shots": rates.shots}
        details |= truncation(truncated)
        print_json({"counts": labelled, **details, "discarded": 0, **rates.as_json()})
        return
    print(f"{rates.shots:,} shots, method {chunk.method}: {chunk.reason}")
    if ordered:
        print("\n".join(text_histogram(ordered)))
    rates.show()


def truncation(error: float) -> dict[str, float]:
    """The JSON field for what a matrix-product state has dropped, if it has dropped anything."""
    return {"truncation_error": error} if error else {}


def _rate(count: int, total: int) -> dict[str, Any]:
    """The error is half the width of Wilson's interval at one sigma, so it is never 0."""
    if not total:
        return {"count": 0, "rate": None, "standard_error": None}
    error = math.sqrt(count * (total - count) / total + 0.25) / (total + 1)
    return {"count": count, "rate": count / total, "standard_error": error}


def _rate_text(rate: dict[str, Any]) -> list[str]:
    """The rate and its error, both to the second digit of the error."""
    if rate["rate"] is None:
        return ["-", "-"]
    digits = 1 - math.floor(math.log10(rate["standard_error"]))
    return [f"{rate[key]:.{digits}f}" for key in ("rate", "standard_error")]
