"""From a circuit to qubit instructions: the driver, lowering, routing, and the decoder."""

from importlib import import_module
from typing import Any

from .export import load_compiled, save_compiled
from .readings import decode

__all__ = ["decode", "load_compiled", "save_compiled"]


def __getattr__(name: str) -> Any:
    if name != "encode":
        raise AttributeError(name)
    return import_module("qiskit_qudit_pbc.selection").encode
