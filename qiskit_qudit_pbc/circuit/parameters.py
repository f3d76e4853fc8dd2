"""Angles and times that are Qiskit `Parameter`s or expressions in them.

Qiskit is never imported here: whoever holds one of its parameters has loaded it already.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable
from typing import Any

from .operation import Operation

# Where a gate's angles or its time are among its `params`.
_ANGLES = {
    **dict.fromkeys(("rx", "ry", "rz"), slice(0, 1)),
    "evolve": slice(1, 2),
    "diagonal": slice(None),
}
_WRAPPERS = ("control", "if_test")
_MOST_NAMED = 6


def is_symbolic(value: Any) -> bool:
    """Whether `value` is a parameter, or an expression that still has one."""
    if type(value) is float:
        return False
    kind = getattr(sys.modules.get("qiskit.circuit"), "ParameterExpression", ())
    return isinstance(value, kind) and bool(value.parameters)


def expressions_of(operation: Operation) -> list[Any]:
    """The symbolic angles and times of a checked operation, under any controls and tests."""
    while operation.name in _WRAPPERS:
        operation = operation.params[1]
    if operation.name not in _ANGLES:
        return []
    angles = operation.params[_ANGLES[operation.name]]
    return [angle for angle in angles if type(angle) is not float and is_symbolic(angle)]


def with_angles(operation: Operation, change: Callable[[Any], Any]) -> Operation:
    """The gate with each angle or time that is no float replaced by `change` of it."""
    name, qudits, power, params, record = operation
    if name in _WRAPPERS:
        params = params[0], with_angles(params[1], change)
    elif name in _ANGLES:
        changed, place = list(params), _ANGLES[name]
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
