"""Expressions between SymPy, which Cirq uses, and Qiskit. Importing this module needs SymPy."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from functools import reduce
from typing import Any

import sympy

from ..circuit.qudit_circuit import new_parameter
from ..errors import QuditPBCError

_METHODS = {
    **{name: name for name in ("sin", "cos", "tan", "exp", "log", "sign", "conjugate")},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan")},
    "Abs": "abs",
}


def to_sympy(expression: Any) -> Any:
    """A Qiskit expression with a plain symbol for each parameter."""
    converted = sympy.sympify(expression.sympify())
    return converted.xreplace({own: sympy.Symbol(own.name) for own in converted.free_symbols})


def from_sympy(expression: Any, parameters: dict[str, Any]) -> Any:
    """A float or a Qiskit expression. `parameters` has those made so far, and gains new ones."""
    if not getattr(expression, "free_symbols", None):
        value = complex(expression)
        return value if value.imag else value.real
    if isinstance(expression, sympy.Symbol):
        if expression.name not in parameters:
            parameters[expression.name] = new_parameter(expression.name)
        return parameters[expression.name]
    kind = type(expression).__name__
    joins: Mapping[str, Any] = {"Add": operator.add, "Mul": operator.mul, "Pow": operator.pow}
    if kind not in joins and kind not in _METHODS:
        raise QuditPBCError(
            f"Qiskit's parameters have no function {kind}, which {expression} uses. Call "
            "cirq.resolve_parameters first."
        )
    parts = [from_sympy(part, parameters) for part in expression.args]
    return reduce(joins[kind], parts) if kind in joins else getattr(parts[0], _METHODS[kind])()
