"""The exact simulator."""

from .distributions import probabilities, probability
from .sampling import simulate
from .states import statevector
from .tracing import trace

__all__ = ["probabilities", "probability", "simulate", "statevector", "trace"]
