"""Moved to `selection`."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    return getattr(import_module("qiskit_qudit_pbc.selection.sharing"), name)
