"""The standard streams and signals of the command's process."""

from __future__ import annotations

import codecs
import contextlib
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any, NoReturn

_PLAIN = dict(zip("─│┼═║╩╫█●⟨⟩−·×†«»", "-|+=|^+#*<>-.x'<>", strict=True))
_PLAIN |= {
    "ω": "w",
    "σ": "s",
    "γ": "gamma",
    "α": "alpha",
    "ε": "eps",
    "≤": "<=",
    "…": "...",
    "²": "^2",
}


class Terminated(KeyboardInterrupt):
    """SIGTERM, which keeps finished work just as Ctrl-C does."""


def report(error: BaseException, *lines: str) -> None:
    """Print `lines` and the error's notes on standard error."""
    for line in (*lines, *getattr(error, "__notes__", ())):
        print(line, file=sys.stderr, flush=True)


def end_abruptly(error: OSError | KeyboardInterrupt) -> NoReturn:
    """End without a traceback. A normal exit would flush again, or wait for Aer's thread."""
    quiet = isinstance(error, KeyboardInterrupt | BrokenPipeError)
    lines = [] if quiet else [f"error: {error}"]
    with contextlib.suppress(OSError):
        report(error, *lines)
    if isinstance(error, KeyboardInterrupt):
        os._exit(143 if isinstance(error, Terminated) else 130)
    os._exit(141 if isinstance(error, BrokenPipeError) else 1)


@contextlib.contextmanager
def handling(number: int, handler: Any) -> Iterator[None]:
    """Give a signal another handler for a while, where that is possible."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)


@contextlib.contextmanager
def whole_process() -> Iterator[None]:
    """Make every character printable, and end quietly on a closed pipe, Ctrl-C or SIGTERM."""
    codecs.register_error("qudit-pbc", _plain_text)
    if sys.stdout is None:
        sys.stdout = io.TextIOWrapper(io.BytesIO())
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="qudit-pbc")
    try:
        with handling(signal.SIGTERM, _terminate):
            yield
    except (OSError, KeyboardInterrupt) as error:
        end_abruptly(error)


def _terminate(*_: object) -> None:
    raise Terminated


def _plain_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(
        _PLAIN.get(char, "?") for char in error.object[error.start : error.end]
    ), error.end
