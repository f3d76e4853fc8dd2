"""Print the results of `run` and `result`, and write their plots and shots."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import QuditPBCError, import_extra
from ..figures import figure_format, save_figure
from ..results import Result
from ..results.histogram import Outcome, outcome_label, text_histogram
from .common import check_apart, notice, print_json, print_table
from .rates import Rates, truncation
from .shot_file import check_shot_file, shot_file

Exact = dict[Outcome, float] | None

_CORRECTED_ROWS = 40  # as many as a histogram has


@dataclass(frozen=True)
class Display:
    """The options that say how a result is shown."""

    plot: str | None
    csv: str | None
    as_json: bool
    keep_invalid: bool

    def check(self, count: int | None, inputs: Sequence[dict[str, str | None]]) -> None:
        """Refuse files that cannot be written, or that are among `inputs`, before the run.

        `count` is the size of a batch.
        """
        for own in [self] if count is None else map(self._numbered, range(count)):
            if own.plot is not None:
                figure_format(own.plot)
                import_extra("matplotlib", "plot", "Plotting")
            check_shot_file(self.csv if self.csv == "-" else own.csv)
            for paths in inputs if own.plot or own.csv or own is self else ():
                check_apart(**paths, plot=own.plot, csv=own.csv)

    def show(self, result: Result, exact: Exact = None) -> None:
        summary = self._shown(result, exact, "")
        if self.as_json:
            print_json(summary)

    def show_each(
        self, results: Sequence[Result | None], names: Sequence[str], exact: Sequence[Exact]
    ) -> None:
        """A batch: each result under its name, or as JSON one list."""
        summaries = []
        for index, (result, name) in enumerate(zip(results, names, strict=True)):
            if not self.as_json:
                print("\n" * bool(index) + name + ("" if result else "\nno shots"))
            if result is None:
                summaries.append({"name": name, "counts": None, "shots": 0})
            else:
                shown = self._numbered(index)._shown(result, exact[index], f"{name}: ")
                summaries.append({"name": name, **shown})
        if self.as_json:
            print_json(summaries)

    def _numbered(self, index: int) -> Display:
        """For circuit 2 of a batch, counts.png becomes counts-2.png."""
        plot, csv = (
            path and str(Path(path).parent / f"{Path(path).stem}-{index}{Path(path).suffix}")
            for path in (self.plot, self.csv)
        )
        return replace(self, plot=plot, csv=csv)

    def _shown(self, result: Result, exact: Exact, prefix: str) -> dict[str, Any]:
        """Write the files. Print the result, or if JSON is wanted, give its fields."""
        if result.discarded:
            fate = "They are kept." if self.keep_invalid else "--keep-invalid keeps them."
            notice(
                f"{prefix}{result.discarded:,} of {result.shots:,} shots read an invalid "
                f"codeword. {fate}"
            )
        corrected = _corrected(result, prefix)
        result = result.with_discarded() if self.keep_invalid else result
        rates, summary = Rates(), {}
        rates.add(result)
        with shot_file(self.csv) as write:
            write(result)
        distance = result.total_variation_distance(exact) if exact and result.counts else None
        if self.as_json:
            counts = {outcome_label(outcome): tally for outcome, tally in result.counts.items()}
            details = {
                name: getattr(result, name) for name in ("method", "reason", "shots", "discarded")
            }
            details |= truncation(result.truncation_error)
            comparison = {} if distance is None else {"total_variation_distance": distance}
            summary = {"counts": counts, **details, **comparison, **rates.as_json()}
            if corrected:
                summary["corrected"] = {outcome_label(key): q for key, q in corrected.items()}
        else:
            print(f"{result.shots:,} shots, method {result.method}: {result.reason}")
            if exact or not rates.hide_histogram:
                print("\n".join(text_histogram(result.counts, exact)))
            if distance is not None:
                print(f"total variation distance from the exact distribution: {distance:.4f}")
            if corrected:
                _show_corrected(corrected)
            rates.show()
        if self.plot is not None:
            save_figure(result.plot(exact if result.counts else None), self.plot)
        return summary


def _corrected(result: Result, prefix: str) -> dict[Outcome, float]:
    """The distribution after read-out correction, if the job has a calibration."""
    if result._origin is None or result._origin.readout is None:
        return {}
    try:
        return result.corrected()
    except QuditPBCError as error:  # the counts are still worth showing
        notice(f"{prefix}The read-out is not corrected. {error}")
        return {}


def _show_corrected(corrected: dict[Outcome, float]) -> None:
    largest = sorted(heapq.nlargest(_CORRECTED_ROWS, corrected, key=corrected.__getitem__))
    print()
    rows = [[outcome_label(outcome), f"{corrected[outcome]:.4f}"] for outcome in largest]
    print_table([["records", "after read-out correction"], *rows])
    if others := len(corrected) - len(largest):
        print(f"… and {others:,} other outcomes")
