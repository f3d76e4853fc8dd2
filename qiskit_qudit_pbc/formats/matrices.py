"""Matrices in circuit files, as in `[1, i; i, 1] / sqrt(2)` or `[[0, 1], [1, 0]]`."""

from __future__ import annotations

import cmath
import contextlib
import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..algebra.matrices import ComplexArray
from ..errors import LimitError, QuditPBCError, shown
from ..limits import MAX_MATRIX_ROWS
from .numbers import parse_complex

_ROW = re.compile(r"[^\s;][^\n;]*+")
_NESTED_ROW = re.compile(r"\s*+\[([^\[\]]*+)\]\s*+[,;]?\s*+")
_PLAIN = re.compile(r"[-+0-9.eij, ]*+")


def parse_matrix(text: str, p: int | None) -> ComplexArray:
    """A square matrix in brackets, perhaps times or divided by a number.

    Commas separate entries. A row ends at a semicolon or a line end, or has its own brackets.
    """
    start, end = text.find("["), text.rfind("]")
    if not 0 <= start < end:
        raise QuditPBCError(
            f"Cannot read the matrix {shown(text.strip()[:80])}. Put it in brackets, as in "
            "[0, 1, 0; 1, 0, 0; 0, 0, 1]."
        )
    rows: list[ComplexArray] = []
    for row in _rows(text[start + 1 : end]):
        if row.count(",") >= MAX_MATRIX_ROWS:
            raise LimitError(
                f"Row {len(rows) + 1} of the matrix is past the limit of {MAX_MATRIX_ROWS:,} "
                "entries. Use gates on fewer qudits."
            )
        try:
            rows.append(_entries(row.strip().removesuffix(","), p))
        except QuditPBCError as error:
            raise type(error)(f"Row {len(rows) + 1} of the matrix: {error}") from None
        if len(rows[-1]) != len(rows[0]):
            raise QuditPBCError(
                f"Row {len(rows)} of the matrix has {len(rows[-1])} entries, and row 1 has "
                f"{len(rows[0])}. Put a comma between entries, and each row on one line."
            )
        if len(rows) > len(rows[0]):
            break
    if not rows or len(rows) != len(rows[0]):
        raise QuditPBCError(
            f"The matrix is not square: its rows have {len(rows[0]) if rows else 0} entries. "
            "Give that many rows, with a comma between entries and a semicolon or a line end "
            "between rows."
        )
    return _scaled(np.array(rows), text[:start].strip(), text[end + 1 :].strip(), p)


def parse_vector(text: str, p: int | None) -> ComplexArray:
    """A list of numbers in brackets, on any number of lines, perhaps times or divided by one."""
    start, end = text.find("["), text.rfind("]")
    rows = [row[0].strip() for row in _ROW.finditer(text, start + 1, max(end, 0))]
    if start < 0 or not rows:
        raise QuditPBCError(
            f"Cannot read the amplitudes {shown(text.strip()[:80])}. Put them in brackets, as in "
            "[1, 0, i] / sqrt(2)."
        )
    values = np.concatenate([_entries(row.removesuffix(","), p) for row in rows])
    return _scaled(values, text[:start].strip(), text[end + 1 :].strip(), p)


def matrix_lines(matrix: Iterable[ComplexArray]) -> Iterator[str]:
    """The rows of a matrix, with the digits that `parse_matrix` needs to give it back exactly."""
    for row in matrix:
        yield ", ".join([_entry(value) if value else "0" for value in row.tolist()])


def width_of(size: int, p: int) -> int | None:
    """The number of qudits that have `size` basis states, if there is one."""
    return next((width for width in range(1, size.bit_length()) if p**width == size), None)


def _rows(body: str) -> Iterator[str]:
    if "[" not in body:
        yield from (match[0] for match in _ROW.finditer(body))
        return
    place = 0
    while place < len(body):
        match = _NESTED_ROW.match(body, place)
        if match is None:
            raise QuditPBCError(
                f"Cannot read the matrix at {shown(body[place : place + 80].strip())}. "
                "Put every row in its own brackets, or none."
            )
        yield match[1]
        place = match.end()


def _entries(row: str, p: int | None) -> ComplexArray:
    if _PLAIN.fullmatch(row):  # bare numbers need no parser, which a large matrix would wait for
        with contextlib.suppress(ValueError):
            values = np.array([*map(complex, row.replace("i", "j").split(","))])
            if np.isfinite(values).all():
                return values
    return np.array([parse_complex(entry.strip(), p) for entry in row.split(",")])


def _scaled(values: ComplexArray, before: str, after: str, p: int | None) -> ComplexArray:
    if not (before or after):
        return values
    with np.errstate(all="ignore"):  # the gate that takes the values refuses an infinite one
        return values * _factor(before, after, p)


def _factor(before: str, after: str, p: int | None) -> complex:
    """The number by which the text around a matrix multiplies it."""
    with contextlib.suppress(QuditPBCError):
        zero, one, two = (parse_complex(f"{before}({k}){after}", p) for k in range(3))
        if zero == 0 and cmath.isclose(two, 2 * one):
            return one
    raise QuditPBCError(
        f"Cannot read {shown(f'{before[:40]}[...]{after[:40]}')}. A matrix can only be multiplied "
        "or divided by a finite number, as in [...] / sqrt(2)."
    )


def _entry(value: complex) -> str:
    real, imaginary = (repr(part).removesuffix(".0") for part in (value.real, value.imag))
    if not value.imag:
        return real
    return f"{real}{'+' * (value.imag > 0)}{imaginary}i" if value.real else f"{imaginary}i"
