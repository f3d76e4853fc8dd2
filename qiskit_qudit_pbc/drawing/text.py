"""A diagram as text."""

from __future__ import annotations

import html
import itertools
import textwrap

from ..errors import LimitError
from .diagram import Diagram, Element, Mark
from .layout import Fold, lay_out, notes

MAX_CHARACTERS = 20_000_000

_SYMBOLS = {"dot": "●", "cross": "×", "barrier": "░", "tap": "╩"}


class TextDrawing(str):
    """A string that shows as the picture it holds, in a REPL and in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        # Lines join only if they do not wrap, have no leading, and share one font.
        style = (
            "white-space: pre; overflow-x: auto; line-height: 1.15; "
            "font-family: 'DejaVu Sans Mono', Menlo, Consolas, monospace"
        )
        return f'<pre style="{style}">{html.escape(self)}</pre>'


def draw_text(diagram: Diagram, columns: int | None) -> TextDrawing:
    """The diagram in lines of at most `columns` characters, if its widest gate allows."""
    names = [*diagram.names, "m"]
    name_width = max(map(len, names))
    kets = [ket.text for ket in diagram.kets] + [""]
    ket_width = max(map(len, kets))
    first = [f"{n:>{name_width}} {k:>{ket_width}} " for n, k in zip(names, kets, strict=True)]
    later = [f"{name:>{name_width}} {'«':>{ket_width}} " for name in names]
    room = None if columns is None else columns - len(first[0]) - 2
    folds = lay_out(diagram, lambda mark: len(_symbol(mark)), room)
    if sum(2 * len(fold.rows) * (fold.width + len(first[0])) for fold in folds) > MAX_CHARACTERS:
        raise LimitError(
            f"The drawing is past the limit of {MAX_CHARACTERS:,} characters. "
            "Fold it, which leaves out idle wires, or draw a part of the circuit."
        )
    blocks = [_wrapped([diagram.title], columns)]
    for fold in folds:
        margins = first if fold is folds[0] else later
        ending = "" if fold is folds[-1] else " »"
        blocks.append(_draw_fold(fold, len(diagram.names), margins, ending))
    blocks.append(_wrapped([note.text for note in notes(diagram, folds)], columns))
    return TextDrawing("\n\n".join(filter(None, blocks)))


def _wrapped(lines: list[str], columns: int | None) -> str:
    return "\n".join(textwrap.fill(line, columns) if columns else line for line in lines)


def _symbol(mark: Mark) -> str:
    if mark.kind in _SYMBOLS:
        return _SYMBOLS[mark.kind]
    if mark.kind == "level":
        return f"({mark.label.text})"
    return f"[M:{mark.label.text}]" if mark.kind == "meter" else f"[{mark.label.text}]"


def _draw_fold(fold: Fold, records_row: int, margins: list[str], ending: str) -> str:
    line_of = {row: 2 * index for index, row in enumerate(fold.rows)}
    grid = []
    for row in fold.rows:
        grid += [["═" if row == records_row else "─"] * fold.width, [" "] * fold.width]
    for centre, element in fold.elements:
        _draw_element(grid, line_of, centre, element)
    lines = []
    for row, line in line_of.items():
        lines.append(margins[row] + "".join(grid[line]) + ending)
        lines.append((" " * len(margins[row]) + "".join(grid[line + 1])).rstrip())
    return "\n".join(lines[:-1])


def _draw_element(
    grid: list[list[str]], line_of: dict[int, int], centre: int, element: Element
) -> None:
    for upper, lower in itertools.pairwise(element):
        on_wire, between = "╫║" if lower.kind == "tap" else "┼│"
        if lower.kind == "barrier":  # it leaves alone the wires that it does not name
            on_wire, between = "─", "░" if lower.row == upper.row + 1 else " "
        for line in range(line_of[upper.row], line_of[lower.row]):
            grid[line][centre] = between if line % 2 else on_wire
    for mark in element:
        symbol = _symbol(mark)
        start = centre - len(symbol) // 2
        grid[line_of[mark.row]][start : start + len(symbol)] = symbol
