"""Angles and times that are Qiskit `Parameter`s or expressions in them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

from .arguments import is_symbolic
from .gates import SPECS
from .operation import WRAPPERS, Operation

_MOST_NAMED = 6


def expressions_of(operation: Operation) -> list[Any]:
    """The symbolic angles and times of a checked operation, under any controls and tests."""
    while operation.name in WRAPPERS:
        operation = operation.params[1]
    if (place := SPECS[operation.name].angles) is None:
        return []
    return [a for a in operation.params[place] if type(a) is not float and is_symbolic(a)]


def with_angles(operation: Operation, change: Callable[[Any], Any]) -> Operation:
    """The gate with each angle or time that is no float replaced by `change` of it."""
    name, qudits, power, params, record = operation
    if name in WRAPPERS:
        params = params[0], with_angles(params[1], change)
    elif place := SPECS[name].angles:
        changed = list(params)
        changed[place] = [a if type(a) is float else change(a) for a in params[place]]
        params = tuple(changed)
    return Operation(name, qudits, power, params, record)


def name_order(name: str) -> tuple[str, int]:
    """Qiskit's order of parameters: by name, and in a `ParameterVector` by index."""
    element = re.fullmatch(r"(.*)\[([0-9]{1,18})\]", name)
    return (element[1], int(element[2])) if element else (name, -1)


def listed(names: Iterable[str]) -> str:
    """Parameters' names for a message."""
    ordered = sorted(names, key=name_order)
    more = f" and {len(ordered) - _MOST_NAMED:,} more" if len(ordered) > _MOST_NAMED else ""
    return ", ".join(ordered[:_MOST_NAMED]) + more
