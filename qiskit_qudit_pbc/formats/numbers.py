"""Integers and arithmetic in circuit files. Nothing here is evaluated as Python."""

from __future__ import annotations

import cmath
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import LimitError, QuditPBCError, shown

MAX_DIGITS = 500
MAX_DEPTH = 50
MAX_PARAMETER_TEXT = 100_000  # characters; 2,500 angles at full precision take up to 65,000

_INTEGER = re.compile(r"[+-]?[0-9]++")
_TOKEN = re.compile(r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?|[a-z_]++|\*\*|\S")
_OMEGA = re.compile("omega|ω", re.IGNORECASE)
_CONSTANTS = {"pi": math.pi, "π": math.pi}
_FUNCTIONS = ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "ln", "sqrt")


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
    with _explained(text, "real "):
        return _Parser(text).values()


def parse_complex(text: str, p: int | None) -> complex:
    """The value of an expression that may hold `i` or `j`, and `omega` for e^(2πi/p)."""
    check_parameter_length(text)
    if p is None and _OMEGA.search(text):
        raise QuditPBCError(
            "omega has no one value where the dimensions differ. Write exp(2*pi*i/3) or the like."
        )
    with _explained(text, ""):
        (value,) = _ComplexParser(text, p).values()
        return complex(value)


@contextmanager
def _explained(text: str, kind: str) -> Iterator[None]:
    try:
        yield
        return
    except QuditPBCError:
        raise
    except ZeroDivisionError:
        problem = "divides by zero"
    except OverflowError:
        problem = "holds a number that is too large"
    except ValueError:
        problem = f"has no {kind}value"
    raise QuditPBCError(f"{shown(text)} {problem}. Give finite {kind}numbers.")


class _Parser:
    """Recursive descent in floating point, where `9**9**9` overflows at once."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = ["", *reversed(_TOKEN.findall(text.lower()))]
        self._constants: dict[str, Any] = _CONSTANTS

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
        return self._call("pow", base, self._signed(depth + 1)) if self._take("**", "^") else base

    def _atom(self, depth: int) -> float:
        if constant := self._take(*self._constants):
            return self._constants[constant]
        if re.match(r"\.?[0-9]", self._tokens[-1]):
            return self._number()
        function = self._take(*_FUNCTIONS)
        if not self._take("("):
            raise self._unexpected()
        value = self._sum(depth + 1)
        if not self._take(")"):
            raise self._unexpected()
        return self._call(function.replace("ln", "log"), value) if function else value

    def _number(self) -> Any:
        return _finite(float(self._tokens.pop()))

    def _call(self, function: str, *arguments: Any) -> Any:
        return getattr(math, function)(*arguments)

    def _take(self, *wanted: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in wanted else ""

    def _unexpected(self) -> QuditPBCError:
        token = self._tokens[-1]
        problem = f"{shown(token)} is unexpected" if token else "it ends too early"
        names = ", ".join(name for name in ("pi", "i", "omega") if name in self._constants)
        return QuditPBCError(
            f"Cannot read {shown(self._text)}: {problem}. Use numbers, {names}, + - * / ** and "
            "parentheses, with a comma between values."
        )


class _ComplexParser(_Parser):
    def __init__(self, text: str, p: int | None) -> None:
        super().__init__(text)
        self._constants = {**_CONSTANTS, "i": 1j, "j": 1j}
        if p is not None:
            self._constants |= dict.fromkeys(("omega", "ω"), cmath.exp(2j * math.pi / p))

    def _number(self) -> Any:
        value = super()._number()
        return complex(0, value) if self._take("i", "j") else value

    def _call(self, function: str, *arguments: Any) -> Any:
        values = [value + 0j for value in arguments]  # −0 would choose the other square root
        return pow(*values) if function == "pow" else getattr(cmath, function)(*values)


def _finite(value: float) -> float:
    if not cmath.isfinite(value):
        raise OverflowError
    return value
