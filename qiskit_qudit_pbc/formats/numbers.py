"""Integers and arithmetic in circuit files. Nothing here is evaluated as Python."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from ..errors import LimitError, QuditPBCError, shown

MAX_DIGITS = 500
MAX_DEPTH = 50
MAX_PARAMETER_TEXT = 50_000  # characters; 251 angles at full precision take about 6,000

_INTEGER = re.compile(r"[+-]?[0-9]++")
_TOKEN = re.compile(r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?|[a-z_]++|\*\*|\S")
_CONSTANTS = {"pi": math.pi, "π": math.pi}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "asin": math.asin,
    "acos": math.acos,
    "atan": math.atan,
    "exp": math.exp,
    "ln": math.log,
    "sqrt": math.sqrt,
}


def parse_integer(text: str, what: str) -> int:
    """A whole number in decimal digits, with an optional sign."""
    text = text.strip()
    if not _INTEGER.fullmatch(text):
        raise QuditPBCError(f"{what} must be an integer, not {shown(text[:80])}.")
    if len(text) > MAX_DIGITS:
        raise LimitError(f"{what} is past the limit of {MAX_DIGITS} digits. Use a smaller number.")
    return int(text)


def check_parameter_length(text: str) -> None:
    """Refuse a parameter list too long to be a real one."""
    if len(text) > MAX_PARAMETER_TEXT:
        raise LimitError(
            f"The parameters are past the limit of {MAX_PARAMETER_TEXT:,} characters. "
            "Write them as plain numbers."
        )


def parse_reals(text: str) -> list[float]:
    """The values of arithmetic expressions separated by commas, such as `0, pi/4, -0.3`."""
    check_parameter_length(text)
    try:
        return _Parser(text).values()
    except QuditPBCError:
        raise
    except ZeroDivisionError:
        problem = "divides by zero"
    except OverflowError:
        problem = "holds a number that is too large"
    except ValueError:
        problem = "has no real value"
    raise QuditPBCError(f"{shown(text)} {problem}. Give finite real numbers.")


class _Parser:
    """Recursive descent in floating point, where `9**9**9` overflows at once."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = ["", *reversed(_TOKEN.findall(text.lower()))]

    def values(self) -> list[float]:
        values = [self._sum(0)]
        while self._take(","):
            values.append(self._sum(0))
        if self._tokens[-1]:
            raise self._unexpected()
        return values

    def _sum(self, depth: int) -> float:
        value = self._product(depth)
        while sign := self._take("+", "-"):
            term = self._product(depth)
            value = value + term if sign == "+" else value - term
        return _finite(value)

    def _product(self, depth: int) -> float:
        value = self._signed(depth)
        while symbol := self._take("*", "/"):
            factor = self._signed(depth)
            value = value * factor if symbol == "*" else value / factor
        return value

    def _signed(self, depth: int) -> float:
        if depth > MAX_DEPTH:
            raise LimitError(
                f"The expression is nested past the limit of {MAX_DEPTH} levels. Simplify it."
            )
        if sign := self._take("+", "-"):
            value = self._signed(depth + 1)
            return value if sign == "+" else -value
        base = self._atom(depth)
        return math.pow(base, self._signed(depth + 1)) if self._take("**", "^") else base

    def _atom(self, depth: int) -> float:
        if constant := self._take(*_CONSTANTS):
            return _CONSTANTS[constant]
        if re.match(r"\.?[0-9]", self._tokens[-1]):
            return _finite(float(self._tokens.pop()))
        function = self._take(*_FUNCTIONS)
        if not self._take("("):
            raise self._unexpected()
        value = self._sum(depth + 1)
        if not self._take(")"):
            raise self._unexpected()
        return _FUNCTIONS[function](value) if function else value

    def _take(self, *wanted: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in wanted else ""

    def _unexpected(self) -> QuditPBCError:
        token = self._tokens[-1]
        problem = f"{shown(token)} is unexpected" if token else "it ends too early"
        return QuditPBCError(
            f"Cannot read {shown(self._text)}: {problem}. Use numbers, pi, + - * / ** and "
            "parentheses, with a comma between values."
        )


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise OverflowError
    return value
