"""Why an engine cannot take a task, as data, and the error that is written from it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import LimitError
from ..limits import available_memory, fits_in_memory, format_bytes
from .branches import BYTES_PER_AMPLITUDE


class EngineRejection(NamedTuple):
    """`cause` is a clause. `size` is the memory that is needed, if that is the cause."""

    engine: str
    cause: str
    size: float | None = None


class EngineLimitError(LimitError):
    """One engine cannot take a task. `cause` and `size` are as in `EngineRejection`."""

    def __init__(self, cause: str, size: float | None = None) -> None:
        super().__init__(cause)
        self.cause, self.size = cause, size


class NoEngineError(LimitError):
    """No engine can take a task."""

    def __init__(self, message: str, rejections: Sequence[EngineRejection] = ()) -> None:
        super().__init__(message)
        self.rejections = rejections


def require_room(size: float, what: str) -> None:
    """Reject an engine if `what`, of `size` bytes, would not fit in memory."""
    if not fits_in_memory(size):
        raise EngineLimitError(f"{what} needs {format_bytes(size)} of memory", size)


def require_state(shape: Sequence[int]) -> None:
    """Reject an engine if a state of qudits with these dimensions would not fit."""
    size = BYTES_PER_AMPLITUDE * math.prod(shape)
    if not fits_in_memory(size):
        require_room(size, f"a state of at least {as_powers(shape)} amplitudes")


def as_powers(shape: Sequence[int]) -> str:
    """The product of some dimensions, as in 2^3 × 3^4."""
    return " × ".join(f"{size}^{count}" for size, count in sorted(Counter(shape).items())) or "1"


def refusal(rejections: Sequence[EngineRejection], advice: Sequence[str]) -> NoEngineError:
    """The error that gives each engine's cause, and then the sentences of `advice`."""
    sentences = ["The exact simulator cannot do this."]
    if any(own.size is not None for own in rejections):
        sentences = [f"{sentences[0][:-1]} in the {format_bytes(available_memory())} available."]
    ordered = sorted(rejections, key=lambda own: math.inf if own.size is None else own.size)
    sentences += [f'With the engine "{own.engine}", {own.cause}.' for own in ordered]
    return NoEngineError(" ".join([*sentences, *advice]), rejections)
