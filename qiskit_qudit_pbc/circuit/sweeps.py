"""The circuits of one call: a single one, a list, or one circuit at many values of its parameters.

A *binding* gives a value to every parameter, and a *sweep* is a list of bindings.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import LimitError, QuditPBCError, shown
from ..progress import progress
from .arguments import real_number
from .binding import bound_gate, is_list, labelled_values, named_values, substituted, table_rows
from .dimensions import Dims
from .operation import Operation
from .parameters import expressions_of, listed
from .qudit_circuit import QuditCircuit, check_circuit
from .storage import detailed_operations, with_details

T = TypeVar("T")

MAX_CIRCUITS = 1_000_000  # or bindings, in one call


class Sweep:
    """A circuit with its angles at each binding. A bound circuit is made only when it is needed.

    `angles` has a row for each binding and a column for each different expression, and `values`
    one for each of the circuit's parameters.
    """

    def __init__(self, circuit: QuditCircuit, bindings: Sequence[Any], many: bool) -> None:
        self.circuit, self._places, self._columns = circuit, list[int](), dict[int, int]()
        # Expressions are slow to hash, so each object is looked up once, and then known by its id.
        distinct: dict[Any, int] = {}
        for place, operation in enumerate(detailed_operations(circuit)):
            self._places += [place] * bool(expressions := expressions_of(operation))
            for expression in expressions:
                self._columns[id(expression)] = distinct.setdefault(expression, len(distinct))
        parameters = {parameter.name: parameter for parameter in circuit.parameters}
        self.angles: NDArray[np.float64] = np.empty((len(bindings), len(distinct)))
        self.values: NDArray[np.float64] = np.empty((len(bindings), len(parameters)))
        for index, binding in enumerate(bindings):
            with naming(f"Binding {index}" if many else None):
                values = _complete(parameters, binding)
                self.values[index] = [values[name] for name in parameters]
                self.angles[index] = [substituted(expression, values) for expression in distinct]

    def __len__(self) -> int:
        return len(self.angles)

    def __getitem__(self, index: int) -> QuditCircuit:
        row = self.angles[index].tolist()
        angles = {key: row[column] for key, column in self._columns.items()}
        details = list(detailed_operations(self.circuit))
        for place in self._places:
            details[place] = bound_gate(details[place], angles, self.circuit.dims)
        return with_details(self.circuit, details)

    def angle(self, expression: Any, binding: int) -> float:
        """The value of one of the circuit's own expressions at a binding."""
        return float(self.angles[binding, self._columns[id(expression)]])

    def gates(self, operation: Operation, some: slice, dims: Dims | None = None) -> list[Operation]:
        """One of the circuit's gates at some of the bindings.

        If its qudits have been numbered again, `dims` has the dimensions in that numbering.
        """
        dims = self.circuit.dims if dims is None else dims
        keys = [id(expression) for expression in expressions_of(operation)]
        rows = self.angles[some, [self._columns[key] for key in keys]].tolist()
        return [bound_gate(operation, dict(zip(keys, row, strict=True)), dims) for row in rows]


@dataclass(frozen=True, eq=False)
class CircuitList:
    """Circuits with no unbound parameter. The caller wants a list back if `many` is set."""

    circuits: Sequence[QuditCircuit] | Sweep
    many: bool
    names: Sequence[str] | None = None  # for messages, in place of their numbers

    def __len__(self) -> int:
        return len(self.circuits)

    @property
    def sources(self) -> Sequence[QuditCircuit]:
        """The circuits as they were given: for a sweep, the one with the parameters."""
        return [self.circuits.circuit] if isinstance(self.circuits, Sweep) else self.circuits

    def name(self, index: int) -> str | None:
        """What a message calls one of several circuits."""
        kind = "Binding" if isinstance(self.circuits, Sweep) else "Circuit"
        return self.names[index] if self.names else f"{kind} {index}" if self.many else None

    def all_names(self) -> list[str]:
        """The name of each circuit, if there are `many`."""
        return [str(self.name(index)) for index in range(len(self))]

    @property
    def record_counts(self) -> list[int]:
        """How many records each circuit has."""
        return [source.num_records for source in self.sources] * (len(self) // len(self.sources))

    def check(self, check: Callable[[QuditCircuit], object]) -> None:
        """Put each circuit, or the first of a sweep, through a check that ignores the angles."""
        for index in range(len(self.sources)):
            with naming(None if isinstance(self.circuits, Sweep) else self.name(index)):
                check(self.circuits[index])

    def each(self, description: str, work: Callable[[QuditCircuit], T]) -> Iterator[T]:
        """`work` of each circuit in turn, under one progress bar. An error names its circuit."""
        if len(self) == 1:  # the work shows its own bars
            with naming(self.name(0)):
                done = work(self.circuits[0])
            yield done
            return
        with progress(description, len(self)) as advance:
            for index in range(len(self)):
                with naming(self.name(index)):
                    done = work(self.circuits[index])
                yield done
                advance(1)


def circuit_list(given: Any, parameter_values: Any = None) -> CircuitList:
    """What a user passed as a circuit or a list of them, and as `parameter_values`, checked."""
    if isinstance(given, CircuitList):
        return given
    if not isinstance(given, list | tuple | Iterator | np.ndarray):
        check_circuit(given, symbolic=parameter_values is not None)
        if parameter_values is None:
            return CircuitList([given], many=False)
        bindings, many = _bindings(given, parameter_values)
        return CircuitList(Sweep(given, bindings, many), many)
    if parameter_values is not None:
        raise QuditPBCError(
            "parameter_values goes with one circuit, not with a list. Bind each circuit of the "
            "list with assign_parameters()."
        )
    circuits = CircuitList(_within_limit(given, "The list of circuits", "circuit"), many=True)
    circuits.check(check_circuit)
    return circuits


@contextlib.contextmanager
def naming(name: str | None) -> Iterator[None]:
    """Start the message of an error with `name`, if there is one."""
    try:
        yield
    except QuditPBCError as error:
        if name is not None:
            error.args = (f"{name}: {error}",)
        raise


def _bindings(circuit: QuditCircuit, given: Any) -> tuple[list[Any], bool]:
    """The bindings, and whether they were given as a list of them."""
    if (table := table_rows(given)) is not None:
        return _within_limit(table, "parameter_values", "binding"), True
    has_one = len(circuit.parameters) == 1
    if (labelled := labelled_values(given)) is not None:
        # A column of a table, such as table["theta"], is labelled by its rows and not by names.
        named = any(isinstance(getattr(label, "name", label), str) for label, _ in labelled)
        titled = has_one and getattr(given, "name", None) == circuit.parameters[0].name
        if not (has_one and is_list(given) and (titled or not named)):
            return [given], False
    if not is_list(given):
        raise QuditPBCError(
            "parameter_values must be a list of dicts {parameter: value}, or an array with a "
            f"row for each binding, not {shown(given)}."
        )
    rows = _within_limit(given, "parameter_values", "binding")
    if is_list(rows[0]) or labelled_values(rows[0]) is not None:
        return rows, True
    if has_one:
        return [[value] for value in rows], True
    return [rows], False


def _within_limit(given: Any, what: str, item: str) -> list[Any]:
    items = list(itertools.islice(given, MAX_CIRCUITS + 1)) if is_list(given) else []
    if not items:
        raise QuditPBCError(f"{what} is empty. Give at least one {item}.")
    if len(items) > MAX_CIRCUITS:
        raise LimitError(f"{what} is past the limit of {MAX_CIRCUITS:,}. Split it over calls.")
    return items


def _complete(parameters: dict[str, Any], binding: Any) -> dict[str, float]:
    values = named_values(parameters, binding)
    if missing := parameters.keys() - values.keys():
        raise QuditPBCError(
            f"A value is missing for {listed(missing)}. Give one for each of circuit.parameters."
        )
    return {name: real_number(value, f"The value of {name}") for name, value in values.items()}
