"""Values for parameters: read them as users give them, and put them into gates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from ..errors import QuditPBCError, shown
from .arguments import check_time, real_number, small_angle
from .operation import Operation
from .parameters import is_symbolic, listed, with_angles


def named_values(parameters: Mapping[str, Any], values: Any) -> dict[str, Any]:
    """{name: value}, from a dict or from a value for each of `parameters`, in their order.

    A key is a parameter, its name, a SymPy symbol, or a `ParameterVector` with a list of values.
    The values are not yet checked.
    """
    values = getattr(values, "param_dict", values)  # Cirq's resolver
    if not isinstance(values, Mapping):
        return dict(zip(parameters, _one_for_each(list(parameters), values), strict=True))
    named: dict[str, Any] = {}
    for key, value in values.items():
        pairs: Iterable[tuple[Any, Any]] = [(key, value)]
        if not isinstance(key, str) and hasattr(key, "__len__") and all(map(is_symbolic, key)):
            pairs = zip(key, _one_for_each([str(own) for own in key], value), strict=True)
        for parameter, own in pairs:
            name = _known_name(parameters, parameter)
            if name in named:
                raise QuditPBCError(f"The parameter {name} is given two values. Give it one.")
            named[name] = own
    return named


def is_list(values: Any) -> bool:
    """Whether `values` holds several things in an order."""
    unordered = isinstance(values, str | bytes | Mapping | Set) or hasattr(values, "param_dict")
    return isinstance(values, Iterable) and not unordered and getattr(values, "ndim", 1) != 0


def _one_for_each(names: Sequence[str], values: Any) -> list[Any]:
    given = list(values) if is_list(values) and hasattr(values, "__len__") else None
    if given is None or len(given) != len(names):
        found = shown(values) if given is None else f"{len(given):,}"
        raise QuditPBCError(
            f"Expected {len(names):,} value{'s' * (len(names) != 1)}, for the parameters "
            f"({listed(names)}), not {found}. Give one for each, or a dict {{parameter: value}}."
        )
    return given


def _known_name(parameters: Mapping[str, Any], key: Any) -> str:
    name = getattr(key, "name", key)
    if not (isinstance(name, str) and name in parameters):
        known = f"Its parameters are {listed(parameters)}" if parameters else "It has none"
        raise QuditPBCError(
            f"The circuit has no parameter {shown(name)}. {known}. Leave the value out."
        )
    if is_symbolic(key) and key != parameters[name]:
        raise QuditPBCError(
            f"The circuit's parameter {name} is another object with the same name. Take it from "
            "circuit.parameters, or give its name as the key."
        )
    return name


def substituted(expression: Any, values: Mapping[str, Any]) -> Any:
    """An expression with values, which may be expressions, for some parameters, by their names.

    It is a finite float if no parameter is left.
    """
    if hasattr(expression, "name"):  # a bare parameter
        return values.get(expression.name, expression)
    own = {key: values[key.name] for key in expression.parameters if key.name in values}
    numbers = {key: value for key, value in own.items() if type(value) is float}
    others = {key: value for key, value in own.items() if type(value) is not float}
    try:
        result = expression.bind(numbers) if numbers else expression
        result = result.subs(others) if others else result
        return result if result.parameters else real_number(result, "It")
    except Exception as error:  # which kind it is depends on Qiskit's version
        at = ", ".join(sorted(f"{key.name} = {value}" for key, value in own.items()))
        raise QuditPBCError(
            f"The expression {expression} is not a finite real number at {at}. Use other values."
        ) from error


def bound_gate(operation: Operation, angles: Mapping[int, Any]) -> Operation:
    """A checked gate with `angles[id(expression)]` in place of each of its expressions."""
    if operation.name in ("control", "if_test"):
        value, inner = operation.params
        return operation._replace(params=(value, bound_gate(inner, angles)))
    if operation.name == "diagonal":
        return with_angles(operation, lambda expression: small_angle(angles[id(expression)]))
    gate = with_angles(operation, lambda expression: angles[id(expression)])
    if gate.name == "evolve":
        check_time("EVOLVE", *gate.params)
    return gate
