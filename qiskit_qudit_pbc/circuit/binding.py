"""Values for parameters: read them as users give them, and put them into gates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from ..errors import QuditPBCError, shown
from .arguments import check_time, is_symbolic, real_number, small_angle, unitary_params
from .dimensions import Dims, dims_of
from .operation import WRAPPERS, Operation, unwrap, wrap
from .parameters import expressions_of, listed, with_angles


def named_values(parameters: Mapping[str, Any], values: Any) -> dict[str, Any]:
    """{name: value}, from labelled values or from one for each of `parameters`, in order.

    A key is a parameter, its name, a SymPy symbol, or a `ParameterVector` with a list of values.
    The values are not yet checked.
    """
    if (rows := table_rows(values)) is not None:
        if len(rows) != 1:
            raise QuditPBCError(
                f"Expected one binding, not a table of {len(rows):,} rows. Give one of its rows, "
                "or give the table as parameter_values= to run, simulate or expectation."
            )
        (values,) = rows
    if (labelled := labelled_values(values)) is None:
        return dict(zip(parameters, _one_for_each(list(parameters), values), strict=True))
    named: dict[str, Any] = {}
    for key, value in labelled:
        pairs: Iterable[tuple[Any, Any]] = [(key, value)]
        if not isinstance(key, str) and hasattr(key, "__len__") and all(map(is_symbolic, key)):
            elements = {element.name: element for element in key}
            pairs = [(elements[name], own) for name, own in named_values(elements, value).items()]
        for parameter, own in pairs:
            name = _known_name(parameters, parameter)
            if name in named:
                raise QuditPBCError(f"The parameter {name} is given two values. Give it one.")
            named[name] = own
    return named


def labelled_values(values: Any) -> list[tuple[Any, Any]] | None:
    """The (label, value) pairs of one binding, or None if its values have only an order.

    Labels are those of a dict, Cirq's resolver, a named tuple, a row of a structured NumPy array, a
    pandas Series or a one-dimensional xarray. The labels 0, 1, … only number the values.
    """
    if isinstance(values, Mapping) or hasattr(values, "param_dict"):
        return list(getattr(values, "param_dict", values).items())
    fields = getattr(values, "_fields", None)
    if getattr(values, "ndim", None) == 0 and hasattr(values, "dtype"):
        fields, values = values.dtype.names, values.item()
    if fields:
        return list(zip(fields, values, strict=True))
    if getattr(values, "ndim", 1) != 1:
        return None
    if hasattr(values, "to_pandas") and hasattr(values, "coords"):
        values = values.to_pandas()
    if not hasattr(values, "keys"):
        return None
    labels = list(values.keys())
    if labels == list(range(len(labels))):
        return None
    # A Series may repeat a label, which looking it up would hide.
    return list(values.items()) if hasattr(values, "items") else [(k, values[k]) for k in labels]


def table_rows(table: Any) -> list[Any] | None:
    """The bindings in a table with a labelled column for each parameter. None if it is no table.

    It may be a table of pandas, Polars or Arrow, a structured array, or a two-dimensional xarray.
    """
    if isinstance(table, np.ndarray) and table.dtype.names and table.ndim == 1:
        return list(table)
    if hasattr(table, "to_pandas") and hasattr(table, "coords") and getattr(table, "ndim", 0) == 2:
        table = table.to_pandas()
    for method in ("to_dicts", "to_pylist"):
        if hasattr(table, method) and hasattr(table, "columns"):
            return list(getattr(table, method)())
    if not (hasattr(table, "columns") and hasattr(table, "itertuples")):
        return None
    labels, rows = list(table.columns), table.itertuples(index=False, name=None)
    if labels == list(range(len(labels))):
        return list(rows)
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        raise QuditPBCError(f"The table has two columns labelled {twice}. Keep one.")
    return [dict(zip(labels, row, strict=True)) for row in rows]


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


def bound_gate(operation: Operation, angles: Mapping[int, Any], dims: Dims) -> Operation:
    """A checked gate with `angles[id(expression)]` in place of each of its expressions."""
    if operation.name in WRAPPERS:
        tests, controls, inner = unwrap(operation)
        return wrap(tests, controls, bound_gate(inner, angles, dims))
    if operation.name in ("diagonal", "rotate_pauli"):
        return with_angles(operation, lambda expression: small_angle(angles[id(expression)]))
    gate = with_angles(operation, lambda expression: angles[id(expression)])
    if gate.name == "evolve":
        check_time("EVOLVE", *gate.params)
    return resolved(gate, dims)


def resolved(gate: Operation, dims: Dims) -> Operation:
    """The gate itself, unless it is "parametric" with all its angles bound: then its `unitary`."""
    if gate.name != "parametric" or expressions_of(gate):
        return gate
    function, *angles = gate.params
    name = f"{function.label} at ({', '.join(f'{angle:g}' for angle in angles)})"
    try:
        matrix = function.matrix(*angles)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise QuditPBCError(f"{name} has no matrix: {error}. Use other values.") from error
    params = unitary_params(name, (matrix,), dims_of(gate.qudits, dims))
    return Operation("unitary", gate.qudits, 1, params)
