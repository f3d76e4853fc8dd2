"""From a circuit to qubit instructions: the driver, lowering, routing, and the decoder."""

from .export import load_compiled, save_compiled
from .readings import decode

__all__ = ["decode", "load_compiled", "save_compiled"]
