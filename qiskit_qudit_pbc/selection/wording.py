"""Figures as words, for reasons and warnings."""

from __future__ import annotations


def chance_text(chance: float) -> str:
    """A probability in words, such as "a chance of 37%"."""
    if chance < 1e-4:
        return "a chance of under 0.01%" if chance < 1e-300 else f"a chance of {chance:.0e}"
    return f"a chance of {100 * chance:.{0 if chance > 0.1 else 1 if chance > 0.01 else 2}f}%"


def duration_text(seconds: float) -> str:
    if seconds > 1e5:
        return f"{seconds / 86_400:.2g} days"
    return f"{seconds:,.0f} s" if seconds >= 9.5 else f"{max(seconds, 0.001):.1g} s"


def gates_text(gates: float) -> str:
    return f"{gates:,.0f} two-qubit gate{'s' * (gates != 1)}"
