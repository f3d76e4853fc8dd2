"""DITQASM's registers: their declarations, and the operands that name their elements."""

from __future__ import annotations

import re

from ..errors import LimitError, QuditPBCError, shown
from ..limits import MAX_CONDITIONS, MAX_OPERATIONS, MAX_QUDITS, as_dimension
from .numbers import parse_integer
from .source import MAX_REMEMBERED

_DECLARATION = re.compile(r"(\w++)\s*+\[([^\]]*+)\]\s*+(?:\[([^\]]*+)\])?")
_OPERAND = re.compile(r"\s*+(\w++)\s*+(?:\[([^\]]*+)\]\s*+)?")
_CONTROL = re.compile(r"(\w++\s*+\[[^\]]*+\])[\s,]*+")
_LEVELS = re.compile(r"\[([^\]]*+)\]\s*+")
EXAMPLES = {"qreg": "qreg q [2][3,3];", "creg": "creg c[2];"}


class Registers:
    """The registers so far. Those of one kind are joined in the order of their declarations."""

    def __init__(self) -> None:
        self.dims: list[int] = []  # of every qudit declared so far
        self._declared: dict[str, dict[str, range]] = {"qreg": {}, "creg": {}}
        self._known: dict[tuple[str, int], list[tuple[int, ...]]] = {}

    def declare(self, kind: str, text: str) -> None:
        """Add the `qreg` or `creg` that `text` declares."""
        parts = _DECLARATION.fullmatch(text)
        if parts is None or (kind == "creg" and parts[3] is not None):
            raise QuditPBCError(f"Cannot read {kind} {shown(text[:80])}. Write {EXAMPLES[kind]}")
        registers, name = self._declared[kind], parts[1]
        size = parse_integer(parts[2], "A register's size")
        start = next(reversed(registers.values())).stop if registers else 0
        if name in registers:
            raise QuditPBCError(f"The register {shown(name)} is declared twice. Rename one.")
        if size < 1:
            raise QuditPBCError(f"A register's size must be at least 1, not {shown(size)}.")
        limit, what = (MAX_QUDITS, "qudits") if kind == "qreg" else (MAX_OPERATIONS, "records")
        if start + size > limit:
            raise LimitError(
                f"The registers are past the limit of {limit:,} {what}. Use a smaller circuit."
            )
        if kind == "qreg":
            self.dims += _dimensions(parts[3], size)
        registers[name] = range(start, start + size)

    def operands(self, text: str) -> list[range]:
        """The qudits of each operand in a list: one, or a whole register."""
        return [self._operand("qreg", part) for part in text.split(",", MAX_QUDITS)] if text else []

    def declared_qudits(self) -> list[range]:
        """The qudits of each register so far."""
        return list(self._declared["qreg"].values())

    def controls(self, text: str) -> list[tuple[int, int]]:
        """The (qudit, level) pairs of what follows `ctl`, as in `q[1] q[2] [0, 2]`."""
        qudits, place = list[int](), 0
        while (match := _CONTROL.match(text, place)) and len(qudits) <= MAX_CONDITIONS:
            qudits.append(self._operand("qreg", match[1])[0])
            place = match.end()
        levels = _LEVELS.fullmatch(text, place)
        if levels is None or levels[1].count(",") + 1 != len(qudits):
            raise QuditPBCError(
                f"Cannot read ctl {shown(text[:80])}. Give the controls and then a level for "
                "each, as in ctl q[1] q[2] [0, 2];"
            )
        numbers = [parse_integer(level, "A level of ctl") for level in levels[1].split(",")]
        return list(zip(qudits, numbers, strict=True))

    def applications(self, gate: str, text: str, arity: int) -> list[tuple[int, ...]]:
        """The qudits of each use of a gate. A whole register repeats it over its qudits."""
        if (text, arity) in self._known:
            return self._known[text, arity]
        operands = self.operands(text.strip())
        if len(operands) != arity:
            example = ", ".join(f"q[{index}]" for index in range(arity))
            raise QuditPBCError(
                f"{gate} acts on {arity} qudits and is given {len(operands)}. "
                f"Name them as in {example};"
            )
        count = max(map(len, operands))
        if any(len(operand) not in (1, count) for operand in operands):
            raise QuditPBCError(f"{gate} is given registers of different sizes. Name each qudit.")
        uses = [tuple(operand[i % len(operand)] for operand in operands) for i in range(count)]
        if count == 1 and len(self._known) < MAX_REMEMBERED:
            self._known[text, arity] = uses
        return uses

    def measured(self, text: str) -> list[tuple[int, int]]:
        """The (qudit, classical bit) pairs of a measurement."""
        left, arrow, right = text.partition("->")
        if not arrow:
            raise QuditPBCError("measure has no classical bit. Write measure q[0] -> c[0];")
        qudits, bits = self._operand("qreg", left), self._operand("creg", right)
        if len(qudits) != len(bits):
            raise QuditPBCError(
                f"measure reads {len(qudits)} qudits into {len(bits)} bits. Give one bit for each."
            )
        return list(zip(qudits, bits, strict=True))

    def _operand(self, kind: str, text: str) -> range:
        parts = _OPERAND.fullmatch(text)
        if parts is None:
            raise QuditPBCError(
                f"Cannot read the operand {shown(text.strip()[:80])}. Write q[0], with a comma "
                "between operands and a semicolon after each statement."
            )
        registers, name = self._declared[kind], parts[1]
        if name not in registers:
            alike = [other for other in registers if other.lower() == name.lower()]
            if len(alike) != 1:
                raise QuditPBCError(f"There is no {kind} named {shown(name)}. Declare it first.")
            name = alike[0]
        register = registers[name]
        if parts[2] is None:
            return register
        index = parse_integer(parts[2], "An index")
        if not 0 <= index < len(register):
            raise QuditPBCError(
                f"Index {shown(index)} is out of range for the register {shown(name)}. "
                f"Use an index from 0 to {len(register) - 1}."
            )
        return register[index : index + 1]


def _dimensions(text: str | None, size: int) -> list[int]:
    if text is None:
        return [2] * size
    if text.count(",") + 1 != size:
        raise QuditPBCError(
            f"The register has {size} qudits and lists {text.count(',') + 1} dimensions. "
            "List one for each qudit."
        )
    return [as_dimension(parse_integer(part, "A dimension")) for part in text.split(",")]
