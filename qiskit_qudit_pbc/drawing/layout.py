"""Where each element of a diagram goes, in cells about one character wide."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .diagram import Diagram, Element, Label, Mark

_ALWAYS_SHOWN = 16  # up to this many wires, every fold shows them all


@dataclass(frozen=True)
class Fold:
    """A stretch of the circuit: the rows that it shows, and each element with its centre."""

    rows: list[int]
    elements: list[tuple[int, Element]]
    width: int


def lay_out(diagram: Diagram, width_of: Callable[[Mark], int], room: int | None) -> list[Fold]:
    """Push every element as far left as it goes, in folds of `room` cells (None: one fold).

    A mark of width w centred on cell c starts at c − w // 2. A line takes one cell on each row
    that it crosses, so long gates pack far closer than they would in columns.
    """
    num_rows = len(diagram.names) + diagram.has_feed_forward
    sized = [[width_of(mark) for mark in element] for element in diagram.elements]
    unfolded = sum(max(widths) + 2 for widths in sized) + 2
    room = unfolded if room is None else min(room, unfolded)
    room = max([room, 3, *(max(widths) + 2 for widths in sized)])
    free = np.ones(num_rows, dtype=np.int64)  # each row's first free cell, counted across folds
    placed: dict[int, list[tuple[int, Element]]] = defaultdict(list, {0: []})
    used: dict[int, int] = defaultdict(lambda: 3)
    for element, widths in zip(diagram.elements, sized, strict=True):
        span = slice(element[0].row, element[-1].row + 1)
        marks = list(zip(element, widths, strict=True))
        centre = int(max(free[span].max(), *(free[mark.row] + w // 2 for mark, w in marks)))
        left, right = max(widths) // 2, (max(widths) + 1) // 2
        fold, centre = divmod(centre, room)
        centre = max(centre, left + 1)
        if centre + right >= room:
            fold, centre = fold + 1, left + 1
        free[span] = fold * room + centre + 2
        for mark, width in marks:
            free[mark.row] = fold * room + centre + (width + 1) // 2 + 1
        placed[fold].append((centre, element))
        used[fold] = max(used[fold], centre + right + 1)
    folds = []
    for fold, elements in sorted(placed.items()):
        if fold == 0 or len(diagram.names) <= _ALWAYS_SHOWN:
            rows = list(range(num_rows))
        else:
            rows = sorted({mark.row for _, element in elements for mark in element})
        folds.append(Fold(rows, elements, used[fold]))
    return folds


def notes(diagram: Diagram, folds: list[Fold]) -> list[Label]:
    """The lines under the picture."""
    hidden = any(len(fold.rows) < len(folds[0].rows) for fold in folds)
    return diagram.legend + [Label("After the first fold, idle wires are left out.")] * hidden
