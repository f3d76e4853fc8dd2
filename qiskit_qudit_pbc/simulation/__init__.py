"""The exact simulator."""

from .distributions import probabilities, probability
from .sampling import simulate, simulate_stream
from .states import statevector
from .tracing import trace

__all__ = ["probabilities", "probability", "simulate", "simulate_stream", "statevector", "trace"]
