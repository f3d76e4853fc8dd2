"""A progress bar on standard error, shown only on a terminal and only for long work."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

_DELAY_SECONDS = 0.7
_one_bar = threading.Lock()


class _Bar:
    def __init__(self, description: str, total: float | None) -> None:
        self.description, self.total = description, total
        self.done = 0.0
        self.display: Any = None

    def show(self) -> None:
        from rich.console import Console
        from rich.progress import Progress, TimeElapsedColumn

        columns = (*Progress.get_default_columns(), TimeElapsedColumn())
        display = Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self.task = display.add_task(self.description, total=self.total, completed=int(self.done))
        display.start()
        display.console.show_cursor()  # Ctrl-C may end the process before it could be restored
        self.display = display

    def advance(self, amount: float) -> None:
        self.done += amount
        if self.display is not None:
            self.display.update(self.task, completed=self.done)


@contextlib.contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances the bar. Inside another bar, it shows nothing.

    Setting the environment variable QUDIT_PBC_PROGRESS to 0 turns all bars off.
    """
    bar = _Bar(description, total)
    wanted = sys.stderr and sys.stderr.isatty() and os.environ.get("QUDIT_PBC_PROGRESS") != "0"
    if not wanted or not _one_bar.acquire(blocking=False):
        yield bar.advance
        return
    timer = threading.Timer(_DELAY_SECONDS, bar.show)
    timer.daemon = True
    timer.start()
    try:
        yield bar.advance
    finally:
        timer.cancel()
        timer.join()
        if bar.display is not None:
            bar.display.stop()
        _one_bar.release()
