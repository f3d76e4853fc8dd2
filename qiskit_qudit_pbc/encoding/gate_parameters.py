"""An operation as a Qiskit gate's name and real parameters, which QPY and OpenQASM can store."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..circuit import Operation
from ..circuit.arguments import check_rows
from ..circuit.dimensions import common_dimension
from ..circuit.gates import GATES
from ..circuit.operation import GateMatrix, unwrap, wrap
from ..limits import require_memory

_WITH_ARRAY = ("unitary", "evolve", "prepare")
_UNITARY = "|".join(name for name, spec in GATES.items() if spec.is_unitary and not spec.wraps)
# OpenQASM numbers the gates that share a name, and a plain Gate's inverse ends in _dg.
GATE_NAME = re.compile(rf"qudit_(?P<controls>(?:c_)*)(?P<gate>{_UNITARY})(?P<suffix>(?:_\d+|_dg)*)")


def gate_name(operation: Operation) -> str:
    """`qudit_`, then `c_` for each control, then the name of the gate."""
    _, controls, gate = unwrap(operation)
    return f"qudit_{'c_' * len(controls)}{gate.name}"


def dimension_values(dims: Sequence[int]) -> list[int]:
    """A gate's first parameters: p, or minus the number of qudits and then their dimensions."""
    p = common_dimension(dims)
    return [p] if p else [-len(dims), *dims]


def gate_values(operation: Operation) -> list[Any]:
    """The level of each control, the gate's own parameters, and any power.

    An array comes last, as the flat index, real part and imaginary part of each nonzero entry.
    """
    _, controls, gate = unwrap(operation)
    values = [level for _, level in controls]
    if gate.name not in _WITH_ARRAY:
        return [*values, *gate.params, *[gate.power] * GATES[gate.name].takes_power]
    entries = gate.params[0].array.ravel()
    places = np.flatnonzero(entries)
    require_memory(200 * len(places), "The Qiskit gate of this matrix", "Use smaller gates.")
    triples = np.column_stack([places, entries[places].real, entries[places].imag])
    return [*values, *gate.params[1:], *triples.ravel().tolist()]


def from_values(name: str, controls: int, values: list[Any], dims: Sequence[int]) -> Operation:
    """The unchecked operation, on qudits of `dims`, whose `gate_values` these are."""
    levels, own, power, width = values[:controls], values[controls:], 1, len(dims)
    if name in _WITH_ARRAY:
        times, sizes = int(name == "evolve"), dims[controls:]
        shape = (
            [math.prod(sizes)] if name == "prepare" else [check_rows(name, sizes, len(sizes))] * 2
        )
        require_memory(32 * math.prod(shape), "The array of this gate", "Use fewer qudits.")
        places, real, imaginary = np.array(own[times:], dtype=float).reshape(-1, 3).T
        entries = np.zeros(shape, dtype=complex)
        entries.flat[places.astype(int)] = real + 1j * imaginary
        own = [GateMatrix(entries), *own[:times]]
    elif GATES[name].takes_power:
        power = own.pop()
    gate = Operation(name, tuple(range(controls, width)), power, tuple(own))
    return wrap((), list(enumerate(levels)), gate)
