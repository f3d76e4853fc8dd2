"""Histograms of counts, as text and with Matplotlib."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from typing import Any

from ..errors import import_extra

Outcome = tuple[int, ...]

_MAX_BARS = 40
_BAR_WIDTH = 36


def outcome_label(outcome: Outcome) -> str:
    """The records in record order, separated by spaces."""
    return " ".join(map(str, outcome))


def text_histogram(counts: Mapping[Outcome, int], limit: int = _MAX_BARS) -> list[str]:
    """One line for each of the `limit` most frequent outcomes, and one for all the others."""
    if not counts:
        return ["No shot was kept."]
    kept, total, top = _largest(counts, limit), sum(counts.values()), max(counts.values())
    width = max(len(outcome_label(outcome)) for outcome in kept)
    lines = [
        f"{outcome_label(outcome):{width}}  {counts[outcome]:{len(str(top))}}  "
        f"{counts[outcome] / total:6.4f}  {'█' * round(_BAR_WIDTH * counts[outcome] / top)}".rstrip()
        for outcome in kept
    ]
    if len(counts) > len(kept):
        rest = total - sum(counts[outcome] for outcome in kept)
        lines.append(f"… and {rest:,} shots in {len(counts) - len(kept):,} other outcomes")
    return lines


def plot_histogram(
    counts: Mapping[Outcome, int], exact: Mapping[Outcome, float] | None, title: str, ax: Any
) -> Any:
    """Draw on `ax`, or on a new figure that pyplot does not hold, and return the figure."""
    total = sum(counts.values())
    series = {"measured": dict[Outcome, float](counts)}
    if exact is not None:
        series["exact"] = {outcome: share * total for outcome, share in exact.items()}
    heights = {
        outcome: max(values.get(outcome, 0) for values in series.values())
        for outcome in {*counts, *(exact or ())}
    }
    kept = _largest(heights, _MAX_BARS)
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "plot", "Plotting")
        figure, ax = pyplot.subplots(figsize=(max(6, 0.3 * len(kept)), 4), layout="constrained")
        pyplot.close(figure)  # or a notebook would show it twice
    width = 0.8 / len(series)
    for index, (name, values) in enumerate(series.items()):
        places = [place + (index + 0.5) * width - 0.4 for place in range(len(kept))]
        bars = [values.get(outcome, 0) for outcome in kept]
        ax.bar(places, bars, width, label=name, color=("#3b6fb6", "#f0a030")[index])
    labels = [outcome_label(outcome) for outcome in kept]
    labels = [label if len(label) <= 25 else f"{label[:11]} … {label[-11:]}" for label in labels]
    ax.set_xticks(range(len(kept)), labels, rotation=90 if sum(map(len, labels)) > 45 else 0)
    some = (
        f" (the {len(kept)} most frequent of {len(heights):,})" if len(heights) > len(kept) else ""
    )
    ax.set(xlabel=f"records, in record order{some}", ylabel="shots", title=title)
    if exact is not None:
        ax.legend()
    return ax.figure


def _largest(weights: Mapping[Outcome, float], limit: int) -> list[Outcome]:
    return sorted(heapq.nlargest(limit, weights, key=weights.__getitem__))
