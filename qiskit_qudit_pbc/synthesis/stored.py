"""The circuits in data/, which scripts/find_gate_circuits.py finds."""

from __future__ import annotations

import json
from functools import cache
from importlib import resources
from typing import Any

from .template import Pair, Template

FORMAT_VERSION = 1


def stored(kind: str, p: int) -> list[dict[str, Any]]:
    """The entries of data/`kind`.json for dimension p."""
    return [entry for entry in _entries(kind) if entry["p"] == p]


def read_pairs(pairs: list[list[int]]) -> tuple[Pair, ...]:
    """Stored CX gates as (control, target) tuples."""
    return tuple((control, target) for control, target in pairs)


def read_template(entry: dict[str, Any]) -> Template:
    """The circuit of an entry."""
    gates = tuple((name, tuple(qubits), tuple(angles)) for name, qubits, angles in entry["gates"])
    return Template(gates, entry["global_phase"])


@cache
def _entries(kind: str) -> list[dict[str, Any]]:
    content = json.loads((resources.files(__package__) / "data" / f"{kind}.json").read_bytes())
    assert content["version"] == FORMAT_VERSION
    return content["entries"]
