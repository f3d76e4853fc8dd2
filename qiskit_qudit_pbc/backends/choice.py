"""Moved to `selection`."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    home = {"too_wide": "backends.obstacles", "chance_text": "selection.wording"}
    return getattr(import_module(f"qiskit_qudit_pbc.{home.get(name, 'selection.choice')}"), name)
