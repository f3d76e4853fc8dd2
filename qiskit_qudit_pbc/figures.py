"""Making and saving Matplotlib figures without pyplot, so with no display and no global state."""

from __future__ import annotations

import io
import os
from functools import partial
from pathlib import Path
from typing import Any

from .errors import QuditPBCError, import_extra
from .files import PathLike, check_writable, write_whole

FORMATS = ("png", "svg", "pdf", "eps", "ps", "jpg", "jpeg", "tif", "tiff", "webp")


def new_figure(width: float, height: float, dpi: float = 100, **options: Any) -> Any:
    """A `Figure` of that many inches. A notebook shows it once, when a cell ends with it."""
    figures = import_extra("matplotlib.figure", "plot", "Plotting")
    figure = figures.Figure((width, height), dpi, **options)
    import_extra("matplotlib.backends.backend_agg", "plot", "Plotting").FigureCanvasAgg(figure)
    # IPython learns to show figures only when pyplot is first used.
    figure._repr_png_ = partial(_encoded, figure, "png")
    return figure


def figure_format(path: PathLike) -> str:
    """The picture format of a path. Call it early, to refuse a bad path before the work."""
    suffix = Path(path).suffix[1:].lower()
    if suffix not in FORMATS:
        raise QuditPBCError(
            f"Cannot tell a picture format from the name {os.fspath(path)}. "
            f"End it with one of {', '.join('.' + name for name in FORMATS)}."
        )
    check_writable(path)
    return suffix


def save_figure(figure: Any, path: PathLike) -> None:
    """Write a figure in the format of the path's suffix, whole or not at all."""
    suffix = figure_format(path)
    try:
        content = _encoded(figure, suffix)
    except (ValueError, OSError) as error:  # JPEG and WebP limit the size of a picture
        raise QuditPBCError(f"Cannot write {os.fspath(path)}: {error}. Try .svg.") from error
    write_whole(path, content)


def _encoded(figure: Any, suffix: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=suffix, dpi=figure.dpi)
    return stream.getvalue()
