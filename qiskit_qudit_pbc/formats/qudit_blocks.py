"""CONTROL and IF in a `.qudit` file: before one gate, or around a block in braces."""

from __future__ import annotations

import re
from contextlib import ExitStack
from typing import Any, NamedTuple

from ..circuit import QuditCircuit
from ..circuit.operation import RecordSum
from ..circuit.storage import record_dimension
from ..errors import LimitError, QuditPBCError, shown
from ..limits import MAX_CONDITIONS
from .numbers import parse_integer
from .record_sums import parse_record_sum, record_sum_text, sum_dimension

OPENER = re.compile(r"(CONTROL|IF)\b([^:{]*+)([:{]?)\s*+", re.IGNORECASE)

# What is compared, and with which value; and an example.
_CONDITIONS = {
    "CONTROL": (re.compile(r"\s*+([^\s=,]++) *+==? *+([^\s=,]++)[\s,]*+"), "0=2"),
    "IF": (re.compile(r"((?=[^=]*?rec *+\[)[^=,]++)==? *+([^\s=,]++)[\s,]*+", re.I), "rec[-1]=2"),
}
_RECORD = re.compile(r"rec *+\[([^\]]*+)\]", re.IGNORECASE)
_WITH_MODULUS = re.compile(r"(\(.*\)|rec *+\[[^\]]*+\]) *+% *+([0-9]++)", re.I | re.DOTALL)

Condition = tuple[Any, ...]  # the arguments of `QuditCircuit.control` or of `if_test`


def read_conditions(opener: re.Match[str], circuit: QuditCircuit) -> list[Condition]:
    """The conditions of a CONTROL or an IF."""
    keyword, text = opener[1].upper(), opener[2]
    pattern, example = _CONDITIONS[keyword]
    pairs, place = list[tuple[str, ...]](), 0
    while (match := pattern.match(text, place)) and len(pairs) <= MAX_CONDITIONS:
        pairs.append(match.groups())
        place = match.end()
    _check_depth(len(pairs))
    if not pairs or place < len(text) or not opener[3]:
        raise QuditPBCError(
            f"Cannot read {shown(opener[0].strip()[:80])}. Write {keyword} {example}: and a gate, "
            f"or {keyword} {example} {{ to open a block."
        )
    what = f"Each number of {keyword}"
    if keyword == "IF":
        return [_test(left.strip(), parse_integer(right, what), circuit) for left, right in pairs]
    return [(parse_integer(left, what), parse_integer(right, what)) for left, right in pairs]


def _test(text: str, value: int, circuit: QuditCircuit) -> Condition:
    """A test of a record, of a sum of records, or of a sum's remainder."""
    if record := _RECORD.fullmatch(text):
        return parse_integer(record[1], "Each number of IF"), value
    modulus = None
    if parts := _WITH_MODULUS.fullmatch(text):
        text, modulus = parts[1], parse_integer(parts[2], "The modulus of IF")
    size = modulus or sum_dimension(text, circuit, "IF")
    factors, constant = parse_record_sum(text, size, "IF")
    return factors, (value - constant) % size if 0 <= value < size else value, modulus


def condition_text(tested: int | RecordSum, value: int, circuit: QuditCircuit) -> str:
    """One condition of an IF, as `read_conditions` reads it."""
    if not isinstance(tested, RecordSum):
        return f"rec[{tested}]={value}"
    total = record_sum_text(tested.factors, 0, tested.modulus)
    if all(record_dimension(circuit, record) == tested.modulus for record, _ in tested.factors):
        return f"({total})={value}"
    return f"({total})%{tested.modulus}={value}"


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
        self, circuit: QuditCircuit, keyword: str, conditions: list[Condition], offset: int | None
    ) -> None:
        """Put what follows under conditions: up to a brace, or without `offset` for one gate."""
        depth = len(conditions) + (self._stack[-1].depth if self._stack else 0)
        _check_depth(depth)
        self._stack.append(_OpenBlock(ExitStack(), depth, offset))
        block: Any = circuit.control if keyword == "CONTROL" else circuit.if_test
        for condition in conditions:
            self._stack[-1].contexts.enter_context(block(*condition))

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
    if depth > MAX_CONDITIONS:
        raise LimitError(
            f"The conditions are nested past the limit of {MAX_CONDITIONS}. Use fewer."
        )
