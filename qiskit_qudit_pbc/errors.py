"""The errors that bad input raises, and the argument checks that raise them."""

from __future__ import annotations

import importlib
import operator
from types import ModuleType
from typing import Any


class QuditPBCError(ValueError):
    """Bad input. The message names the cause, the place and the remedy."""


class LimitError(QuditPBCError):
    """The input is past a stated limit, or the work would not fit in memory."""


class FormatError(QuditPBCError):
    """A circuit file cannot be read. `source` names the file and `line` counts from 1."""

    def __init__(self, message: str, source: str | None = None, line: int | None = None) -> None:
        place = [part for part in (source, None if line is None else f"line {line}") if part]
        super().__init__(f"{', '.join(place)}: {message}" if place else message)
        self.source = source
        self.line = line


class DecodeError(QuditPBCError):
    """Decoder metadata, a job file or a backend's data is damaged, or they do not match."""


class BackendError(QuditPBCError):
    """A backend cannot run the circuit, or its job failed."""


class MissingExtraError(QuditPBCError, ImportError):
    """A feature needs an optional package that is not installed."""


def shown(value: object) -> str:
    """A short repr for a message, safe for integers too long to print."""
    if isinstance(value, int) and value.bit_length() > 80:
        return f"a number of about {int(value.bit_length() * 0.30103) + 1:,} digits"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def as_integer(value: Any, what: str) -> int:
    """`value` as an int. NumPy integers pass; floats, text and booleans do not."""
    if not isinstance(value, bool):
        try:
            return operator.index(value)
        except TypeError:
            pass
    raise QuditPBCError(f"{what} must be an integer, not {shown(value)}.")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the package {module.partition('.')[0]}. Install the extra with "
            f'pip install "qiskit-qudit-pbc[{extra}]", or pip install ".[{extra}]" in a checkout.'
        ) from error
