"""Histograms of counts, as text and with Matplotlib."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from typing import Any

from ..figures import new_figure

Outcome = tuple[int, ...]

_MAX_BARS = 40
_BAR_WIDTH = 36


def outcome_label(outcome: Outcome) -> str:
    """The records in record order, separated by spaces."""
    return " ".join(map(str, outcome))


def text_histogram(
    counts: Mapping[Outcome, int],
    exact: Mapping[Outcome, float] | None = None,
    limit: int = _MAX_BARS,
) -> list[str]:
    """A line for each of the `limit` most frequent outcomes, and one for all the others."""
    if not counts:
        return ["No shot was kept."]
    total, top = sum(counts.values()), max(counts.values())
    if exact:  # outcomes that were expected and never came are shown too
        counts = {**{key: 0 for key, share in exact.items() if share * total >= 1}, **counts}
    kept = _largest(counts, limit)
    table = [["records", "shots", "share", *(["exact"] if exact else []), ""]]
    for outcome in kept:
        tally = counts[outcome]
        shares = [tally / total, *([exact.get(outcome, 0)] if exact else [])]
        bar = "█" * round(_BAR_WIDTH * tally / top)
        table.append([outcome_label(outcome), str(tally), *(f"{q:.4f}" for q in shares), bar])
    first, *widths, _ = (max(map(len, column)) for column in zip(*table, strict=True))
    lines = [
        "  ".join([label.ljust(first), *map(str.rjust, numbers, widths), bar]).rstrip()
        for label, *numbers, bar in table
    ]
    if len(counts) > len(kept):
        rest = total - sum(counts[outcome] for outcome in kept)
        lines.append(f"… and {rest:,} shots in {len(counts) - len(kept):,} other outcomes")
    return lines


def plot_histogram(
    counts: Mapping[Outcome, int], exact: Mapping[Outcome, float] | None, title: str, ax: Any
) -> Any:
    """Draw on `ax`, or on a new figure, and return the figure."""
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
        ax = new_figure(max(6, 0.3 * len(kept)), 4, layout="constrained").subplots()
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
