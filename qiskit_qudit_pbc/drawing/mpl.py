"""A diagram as a Matplotlib figure. Importing this module needs Matplotlib.

Lengths are in points, with y growing downwards.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from functools import lru_cache
from typing import Any

from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ..errors import LimitError
from ..figures import new_figure
from .diagram import Diagram, Element, Mark
from .layout import Fold, lay_out, notes

MAX_PIXELS = 80_000_000
MAX_SIDE = 60_000  # pixels; Matplotlib's renderer stops a little past it

_CELL, _ROW, _BOX, _PAD = 4.0, 25.0, 18.0, 10.0
_CELLS_A_GATE = 7
_DEFAULT_FOLD = 28  # gates
_BEST_DPI, _LEAST_DPI = 150, 72
_USUAL_PIXELS = 30_000_000  # a larger figure gives up resolution first
_FONT = FontProperties(family="DejaVu Sans", size=10, math_fontfamily="dejavusans")
_INK = "#1a1a1a"
_FILLS = {
    "gate": "#dbe9f6",
    "magic": "#fbd9a8",
    "conditional": "#dcefd8",
    "noise": "#f6d0d6",
    "meter": "#e8e8e8",
    "reset": "#ffffff",
}

_Point = tuple[float, float]


def draw_figure(diagram: Diagram, fold: int | None) -> Any:
    """The figure, folded after about `fold` one-letter gates. −1 is never; None is our choice."""
    folds = _folded(diagram, fold)
    lines = [f"${note.math}$" if note.math else note.text for note in notes(diagram, folds)]
    names = [*diagram.names, "m"]
    ket_width = max((_text_width(f"${ket.math}$") for ket in set(diagram.kets)), default=0) + 4
    left = _PAD + _text_width(max(names, key=len)) + 8 + ket_width
    text_width = max(map(_text_width, [diagram.title, *lines]))
    width = max(left + _CELL * max(f.width for f in folds) + 2 * _PAD, text_width + 3 * _PAD)
    height = _ROW * (1 + sum(len(f.rows) + 0.6 for f in folds)) + 15 * len(lines)
    sheet = _Sheet(width, height)
    sheet.text((_PAD, 0.6 * _ROW), diagram.title, "left")
    top = 1.6 * _ROW
    for part in folds:
        heights = {row: top + _ROW * index for index, row in enumerate(part.rows)}
        right = left + _CELL * part.width
        for row, y in heights.items():
            is_qudit = row < len(diagram.names)
            sheet.line((left, y), (right, y), double=not is_qudit)
            if part is folds[0] and is_qudit:
                sheet.text((left - 3, y), f"${diagram.kets[row].math}$", "right")
            sheet.text((left - 6 - ket_width * (part is folds[0]), y), names[row], "right")
        for centre, element in part.elements:
            _draw_element(sheet, left + _CELL * (centre + 0.5), heights, element)
        top += _ROW * (len(part.rows) + 0.6)
    for index, line in enumerate(lines):
        sheet.text((_PAD, top - 0.6 * _ROW + 15 * index), line, "left")
    return sheet.finish()


def _folded(diagram: Diagram, fold: int | None) -> list[Fold]:
    if fold is not None:
        return lay_out(diagram, _cells, None if fold == -1 else fold * _CELLS_A_GATE + 2)
    # A large circuit gets longer folds, so that the figure is a page and not a ribbon.
    (whole,) = lay_out(diagram, _cells, None)
    square = math.sqrt(whole.width * len(whole.rows) * _ROW / _CELL)
    room = max(_DEFAULT_FOLD * _CELLS_A_GATE, int(0.6 * square))
    return [whole] if whole.width <= 1.15 * room else lay_out(diagram, _cells, room)


@lru_cache(maxsize=4096)
def _text_width(text: str) -> float:
    return text_to_path.get_text_width_height_descent(text, _FONT, text.startswith("$"))[0]


def _cells(mark: Mark) -> int:
    """An odd number of cells, so that the mark sits evenly on its centre."""
    if mark.kind == "level":
        return 3 + 2 * (len(mark.label.text) // 2)
    if mark.kind not in _FILLS:
        return 1 if mark.kind == "tap" else 3
    width = _text_width(f"${mark.label.math}$") + 6 + (16 if mark.kind == "meter" else 0)
    return max(math.ceil(width / _CELL), 5) | 1


def _draw_element(sheet: _Sheet, x: float, heights: dict[int, float], element: Element) -> None:
    for upper, lower in itertools.pairwise(element):
        if lower.kind != "barrier":
            sheet.line((x, heights[upper.row]), (x, heights[lower.row]), lower.kind == "tap")
    for mark in element:
        y = heights[mark.row]
        if mark.kind == "barrier":
            sheet.barrier((x, y))
            continue
        if mark.kind == "level":
            sheet.oval((x, y), _CELL * _cells(mark) / 2 + 0.5)
            sheet.text((x, y), mark.label.text, "center")
            continue
        if mark.kind not in _FILLS:
            sheet.points["x" if mark.kind == "cross" else "o"].append((x, y))
            continue
        half = _CELL * _cells(mark) / 2
        sheet.box((x, y), half, _FILLS[mark.kind])
        if mark.kind == "meter":
            sheet.dial((x - half + 10, y + 4))
        sheet.text((x + (8 if mark.kind == "meter" else 0), y), f"${mark.label.math}$", "center")


class _Sheet:
    """Gathers shapes, because Matplotlib draws one collection far faster than its members."""

    def __init__(self, width: float, height: float) -> None:
        inches = width / 72, height / 72
        area = math.prod(inches)
        dpi = min(_BEST_DPI, math.sqrt(_USUAL_PIXELS / area), MAX_SIDE / max(inches))
        dpi = max(dpi, _LEAST_DPI)
        if area * dpi**2 > MAX_PIXELS or max(inches) * _LEAST_DPI > MAX_SIDE:
            raise LimitError(
                f"A legible picture would be {inches[0]:,.0f} by {inches[1]:,.0f} inches, past "
                f"the limit of {MAX_PIXELS:,} pixels or {MAX_SIDE:,} a side. Draw it as text, "
                "choose another fold, or draw a part of the circuit."
            )
        self._figure = new_figure(*inches, int(dpi), facecolor="white", layout="none")
        self._axes = self._figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self._axes.set_axis_off()
        self._wires: list[list[_Point]] = []
        self._dials: list[list[_Point]] = []
        self._boxes: list[list[_Point]] = []
        self._fills: list[str] = []
        self._barriers: list[list[_Point]] = []
        self.points: dict[str, list[_Point]] = defaultdict(list)  # by marker

    def line(self, start: _Point, end: _Point, double: bool) -> None:
        for shift in (-1.2, 1.2) if double else (0,):
            dx, dy = (shift, 0) if start[0] == end[0] else (0, shift)
            self._wires.append([(x + dx, y + dy) for x, y in (start, end)])

    def box(self, centre: _Point, half_width: float, fill: str) -> None:
        x, y = centre
        corners = ((-1, -1), (1, -1), (1, 1), (-1, 1))
        self._boxes.append([(x + i * half_width, y + j * _BOX / 2) for i, j in corners])
        self._fills.append(fill)

    def oval(self, centre: _Point, half_width: float) -> None:
        x, y = centre
        angles = [math.tau * step / 32 for step in range(32)]
        self._boxes.append([(x + half_width * math.cos(a), y + 6.5 * math.sin(a)) for a in angles])
        self._fills.append("#ffffff")

    def barrier(self, centre: _Point) -> None:
        x, y = centre
        self._barriers.append([(x, y - _ROW / 2), (x, y + _ROW / 2)])

    def dial(self, pivot: _Point) -> None:
        x, y = pivot
        angles = [math.pi * step / 12 for step in range(13)]
        self._dials.append([(x + 6.5 * math.cos(a), y - 6.5 * math.sin(a)) for a in angles])
        self._dials.append([pivot, (x + 5, y - 9.5)])

    def text(self, point: _Point, text: str, align: str) -> None:
        x, y = point
        self._axes.text(
            x, y + 3.5, text, ha=align, fontproperties=_FONT, color=_INK, usetex=False, zorder=4
        )

    def finish(self) -> Any:
        stroke: dict[str, Any] = {"edgecolors": _INK, "linewidths": 0.8}
        for collection in (
            LineCollection(self._wires, zorder=1, **stroke),
            PolyCollection(self._boxes, facecolors=self._fills, zorder=2, **stroke),
            LineCollection(self._dials, zorder=3, **stroke),
            LineCollection(self._barriers, zorder=0.5, edgecolors="#c4c4c4", linewidths=5),
        ):
            self._axes.add_collection(collection, autolim=False)
        for marker, points in self.points.items():
            size = 8 if marker == "x" else 4.5
            self._axes.plot(*zip(*points, strict=True), marker, color=_INK, markersize=size)
        return self._figure
