"""The methods: from a program to an adaptive circuit on qudits."""

from .adaptive import AdaptiveCircuit
from .ghz import ghz_state

__all__ = ["AdaptiveCircuit", "ghz_state"]
