"""A backend's noise and options as plain JSON, by which it is recognised in a later process."""

from __future__ import annotations

import dataclasses
import enum
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.transpiler import Target

from ..stored import checksum

# Options that change how fast a run is or which samples it draws, but not their distribution.
_HARMLESS = re.compile(
    r"seed|shots|memory|thread|parallel|executor|^device$|^method$|^max_(job|shot)_size$"
    r"|^(fusion|shot_branching|blocking|batched|cuStateVec|extra)_"
)


def plain(value: Any) -> Any:
    """`value` as JSON that is the same in every process. An unknown object is its class's name."""
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, enum.Enum):
        return plain(value.value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return f"{round(value, 12) + 0.0:.9g}"  # the last digits vary with the machine
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    if isinstance(value, Mapping):  # Aer gives each error of a noise model a random "id"
        return {str(key): plain(item) for key, item in value.items() if key != "id"}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(plain, value), key=str)
    for method in ("to_dict", "model_dump"):
        if callable(getattr(value, method, None)):
            return plain(getattr(value, method)())
    return plain(vars(value)) if dataclasses.is_dataclass(value) else type(value).__name__


def brief(value: Any) -> Any:
    """`plain(value)`, or a digest of that if it is not a single word or number."""
    value = plain(value)
    return checksum(value) if isinstance(value, dict | list) else value


def changed(options: Any, defaults: Any) -> dict[str, Any]:
    """The options that differ from their defaults, so that a later release may add others."""
    usual = _entries(defaults)
    return {
        name: brief(value)
        for name, value in _entries(options).items()
        if not _HARMLESS.search(name) and plain(value) != plain(usual.get(name))
    }


def calibration(target: Target) -> str:
    """A digest of the errors and times from which a fake backend makes its noise."""
    gates = {
        f"{name}{qubits}": [known.error, known.duration]
        for name in target.operation_names
        for qubits, known in target[name].items()
        if known is not None
    }
    times = [[getattr(q, t, None) for t in ("t1", "t2")] for q in target.qubit_properties or ()]
    return checksum(plain([gates, times]))


def _entries(options: Any) -> dict[str, Any]:
    return dict(options if isinstance(options, Mapping) else getattr(options, "__dict__", {}))
