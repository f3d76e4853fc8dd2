"""The exact simulator."""

from .distributions import probabilities, probability
from .mps_state import MPS
from .sampling import simulate, simulate_stream
from .states import reduced_state, statevector
from .tracing import trace

__all__ = [
    "MPS",
    "probabilities",
    "probability",
    "reduced_state",
    "simulate",
    "simulate_stream",
    "statevector",
    "trace",
]
