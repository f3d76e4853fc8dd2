"""The exact simulator."""

from .distributions import probabilities, probability
from .sampling import simulate
from .tracing import trace

__all__ = ["probabilities", "probability", "simulate", "trace"]
