"""The whole compilation: the driver, lowering to qubits, and the decoder that reads the results."""

from .driver import encode
from .export import load_compiled, save_compiled
from .readings import decode

__all__ = ["decode", "encode", "load_compiled", "save_compiled"]
