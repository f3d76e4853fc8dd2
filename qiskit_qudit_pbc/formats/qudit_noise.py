"""Paulis and Pauli channels as they are written in a `.qudit` file."""

from __future__ import annotations

import re

from ..algebra.pauli import Pauli, power_text
from ..circuit import Operation
from ..errors import QuditPBCError, shown
from .numbers import parse_integer, parse_reals

_PAULI = re.compile(r"I|(X(?:\^([+-]?[0-9]++))?)?(Z(?:\^([+-]?[0-9]++))?)?", re.IGNORECASE)
_PHASE = re.compile(r"\s*+(?:omega|ω)(?:\^([+-]?[0-9]++))?[\s*]++", re.IGNORECASE)
_EXAMPLE = "PAULI_CHANNEL(X: 0.01, XZ^2: 0.02) 0, or for pairs PAULI_CHANNEL(X I: 0.01) 0 1"


def read_errors(text: str | None) -> tuple[tuple[tuple[int, ...], float], ...]:
    """The parameters of PAULI_CHANNEL: the powers of each error, with its chance."""
    errors = []
    for entry in (text or "").split(","):
        label, colon, chance = entry.partition(":")
        if not colon or (powers := _powers(label)) is None:
            raise QuditPBCError(
                f"Cannot read the error {shown(entry.strip()[:80])}. Write {_EXAMPLE}."
            )
        errors.append((powers, parse_reals(chance)[0]))
    if len({len(powers) for powers, _ in errors}) > 1:
        raise QuditPBCError(
            "The errors of PAULI_CHANNEL are on different numbers of qudits. Give each a Pauli for "
            "every qudit, with I for none."
        )
    return tuple(errors)


def read_pauli(text: str, keyword: str) -> tuple[tuple[int, ...], int]:
    """The powers (x, z, x, …) of a Pauli such as "omega^2 X XZ^-1", and its power of ω."""
    phase = _PHASE.match(text)
    if (powers := _powers(text[phase.end() if phase else 0 :])) is None:
        raise QuditPBCError(
            f"Cannot read the Pauli {shown(text.strip()[:80])} of {keyword}. Write a word for "
            "each qudit, as in X I XZ^2, and the qudits after the parentheses."
        )
    return powers, parse_integer(phase[1] or "1", "A power") if phase else 0


def pauli_text(pauli: Pauli) -> str:
    """The text that `read_pauli` reads."""
    powers = tuple(power for pair in zip(pauli.x, pauli.z, strict=True) for power in pair)
    return f"{power_text('omega', pauli.phase)} {error_text(powers)}".lstrip()


def _powers(label: str) -> tuple[int, ...] | None:
    paulis = [match for word in label.split() if (match := _PAULI.fullmatch(word))]
    if not paulis or len(paulis) != len(label.split()):
        return None
    return tuple(
        parse_integer(pauli[k + 1] or "1", "A power") if pauli[k] else 0
        for pauli in paulis
        for k in (1, 3)
    )


def channel_head(channel: Operation) -> str:
    """A channel's line up to its qudits."""
    width = len(channel.qudits)
    if channel.name == "depolarize":
        return f"DEPOLARIZE{width}({channel.params[0]!r})"
    errors = channel.params[0] or [((0, 0) * width, 0)]
    return f"PAULI_CHANNEL({', '.join(f'{error_text(key)}: {q!r}' for key, q in errors)})"


def error_text(powers: tuple[int, ...]) -> str:
    """An error such as "XZ^2 I", with a word for each qudit."""
    pairs = zip(powers[::2], powers[1::2], strict=True)
    return " ".join(power_text("X", x) + power_text("Z", z) or "I" for x, z in pairs)
