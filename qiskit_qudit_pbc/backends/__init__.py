"""What can run circuits: Aer, IBM and other providers, and what their targets allow."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name not in ("Resources", "resources"):
        raise AttributeError(name)
    return getattr(import_module("qiskit_qudit_pbc.selection"), name)
