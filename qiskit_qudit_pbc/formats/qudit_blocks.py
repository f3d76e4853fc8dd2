"""CONTROL and IF in a `.qudit` file: before one gate, or around a block in braces."""

from __future__ import annotations

import re
from contextlib import AbstractContextManager, ExitStack
from typing import NamedTuple

from ..circuit import QuditCircuit
from ..errors import LimitError, QuditPBCError, shown
from .numbers import MAX_DEPTH, parse_integer

OPENER = re.compile(r"(CONTROL|IF)\b([^:{]*+)([:{]?)\s*+", re.IGNORECASE)

_CONDITIONS = {
    "CONTROL": (re.compile(r"\s*+([^\s=,]++) *+==? *+([^\s=,]++)[\s,]*+"), "0=2"),
    "IF": (re.compile(r"\s*+rec *+\[([^\]]*+)\] *+==? *+([^\s=,]++)[\s,]*+", re.I), "rec[-1]=2"),
}


def read_conditions(opener: re.Match[str]) -> list[tuple[int, int]]:
    """The (qudit, level) pairs of a CONTROL, or the (record, value) pairs of an IF."""
    keyword, text = opener[1].upper(), opener[2]
    pattern, example = _CONDITIONS[keyword]
    pairs, place = list[tuple[str, ...]](), 0
    while (match := pattern.match(text, place)) and len(pairs) <= MAX_DEPTH:
        pairs.append(match.groups())
        place = match.end()
    _check_depth(len(pairs))
    if not pairs or place < len(text) or not opener[3]:
        raise QuditPBCError(
            f"Cannot read {shown(opener[0].strip()[:80])}. Write {keyword} {example}: and a gate, "
            f"or {keyword} {example} {{ to open a block."
        )
    what = f"Each number of {keyword}"
    return [(parse_integer(left, what), parse_integer(right, what)) for left, right in pairs]


class _OpenBlock(NamedTuple):
    contexts: ExitStack
    depth: int  # its conditions and those around it
    offset: int | None  # where its brace stands in the file; None for a prefix


class OpenBlocks:
    """The blocks that are open in the file, and so in the circuit."""

    def __init__(self) -> None:
        self._stack: list[_OpenBlock] = []

    @property
    def unclosed(self) -> int | None:
        """Where the innermost open brace stands in the file."""
        return self._stack[-1].offset if self._stack else None

    def open(
        self, circuit: QuditCircuit, keyword: str, pairs: list[tuple[int, int]], offset: int | None
    ) -> None:
        """Put what follows under conditions: up to a brace, or without `offset` for one gate."""
        depth = len(pairs) + (self._stack[-1].depth if self._stack else 0)
        _check_depth(depth)
        self._stack.append(_OpenBlock(ExitStack(), depth, offset))
        for pair in pairs:
            block: AbstractContextManager[None]
            block = circuit.control(*pair) if keyword == "CONTROL" else circuit.if_test(*pair)
            self._stack[-1].contexts.enter_context(block)

    def end_statement(self) -> None:
        """Close the prefixes of the gate or the block that has just ended."""
        while self._stack and self._stack[-1].offset is None:
            self._stack.pop().contexts.close()

    def close(self) -> None:
        """Close the innermost block."""
        if not self._stack:
            raise QuditPBCError("This } closes no block. Remove it, or open one: CONTROL 0=2 {")
        self._stack.pop().contexts.close()
        self.end_statement()


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise LimitError(f"The conditions are nested past the limit of {MAX_DEPTH}. Use fewer.")
