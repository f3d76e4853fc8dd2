"""How a circuit holds its operations: compactly, and only once they are checked."""

from __future__ import annotations

import contextlib
import copy
from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import LimitError, QuditPBCError, as_integer, shown
from ..limits import MAX_OPERATIONS, MAX_P, MAX_QUDITS
from .checking import checked, qudit_list
from .dimensions import Dims, check_dims, common_dimension
from .gates import GATES, gate_order, is_basic
from .operation import CHANNELS, Operation, RecordTest
from .parameters import expressions_of, name_order

Qudits = int | Iterable[int]
_Store = TypeVar("_Store", bound="OperationStore")

_SPECS = tuple(GATES.values())
_CODES = {name: code for code, name in enumerate(GATES)}
_HAS_DETAILS = [not spec.basic or (spec.params != () and spec.name != "mul") for spec in _SPECS]
_FIELDS = 5
_FULL = _FIELDS * MAX_OPERATIONS


class OperationStore:
    """The part of `QuditCircuit` that holds its size and its operations."""

    def __init__(self, num_qudits: int, p: Dims = 3) -> None:
        self._num_qudits = as_integer(num_qudits, "num_qudits")
        if self._num_qudits < 1:
            raise QuditPBCError(f"A circuit needs at least one qudit, not {shown(num_qudits)}.")
        _check_width(self._num_qudits)
        self._dims = list(check_dims(p, self._num_qudits))
        self._p = common_dimension(self._dims)
        self._record_dims = bytearray()
        # Five integers an operation keep millions of them small; see `packed`.
        self._packed = array("i")
        self._details: list[Operation] = []  # the operations that five integers cannot hold
        self._parameters: dict[str, Any] = {}  # by their names
        # The qudits that may have left level 0, as of the first `_scanned` operations.
        self._in_use: set[int] = set()
        self._scanned = 0
        # The `with` blocks that are open. A control is (qudit, level).
        self._tests: tuple[RecordTest, ...] = ()
        self._controls: tuple[tuple[int, int], ...] = ()

    @property
    def num_qudits(self) -> int:
        """The number of qudits."""
        return self._num_qudits

    @property
    def p(self) -> Any:
        """The dimension of every qudit, or None if they differ."""
        return self._p

    @cached_property
    def dims(self) -> tuple[int, ...]:
        """The dimension of each qudit."""
        return tuple(self._dims)

    @property
    def num_records(self) -> int:
        """The number of measurements so far."""
        return len(self._record_dims)

    @property
    def record_dims(self) -> tuple[int, ...]:
        """How many values each record can have: the dimension of what was measured."""
        return tuple(self._record_dims)

    @property
    def parameters(self) -> list[Any]:
        """The unbound Qiskit `Parameter`s, sorted by name, and in a `ParameterVector` by index."""
        return [self._parameters[name] for name in sorted(self._parameters, key=name_order)]

    def copy(self) -> Self:
        """An independent copy.

        Returns:
            An equal circuit, with no `with` block open.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(1)
            >>> measured = circuit.copy()
            >>> measured.measure_all()
            >>> circuit.num_records, measured.num_records
            (0, 1)
        """
        other = object.__new__(type(self))
        other.__dict__.update({key: copy.copy(value) for key, value in self.__dict__.items()})
        other._tests = other._controls = ()
        return other

    __copy__ = copy

    def count_ops(self) -> dict[str, int]:
        """How often each operation occurs, the most frequent first.

        Returns:
            {name: count}.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(3)
            >>> circuit.uv(0)
            >>> circuit.f([0, 1, 2])
            >>> circuit.count_ops()
            {'f': 3, 'uv': 1}
        """
        codes = Counter(self._packed[::_FIELDS])
        return {_SPECS[code].name: count for code, count in codes.most_common()}

    def __len__(self) -> int:
        return len(self._packed) // _FIELDS

    def __iter__(self) -> Iterator[Operation]:
        return map(self._operation, range(len(self)))

    def __getitem__(self, index: int) -> Operation:
        return self._operation(range(len(self))[as_integer(index, "An index into a circuit")])

    def _operation(self, index: int) -> Operation:
        code, a, b, extra, power = self._packed[index * _FIELDS : (index + 1) * _FIELDS]
        spec = _SPECS[code]
        if _HAS_DETAILS[code]:
            detail = self._details[extra]
            return detail if power == 1 else detail._replace(power=power)
        if spec.name == "mul":
            return Operation(spec.name, (a,), 1, (power,))
        record = extra if spec.measures or spec.record_power else None
        return Operation(spec.name, (a, b, extra)[: spec.arity], power, (), record)

    def _store(self, operation: Operation) -> None:
        """Add an operation that has been checked."""
        name, qudits, power, params, record = operation
        if len(self._packed) >= _FULL:
            raise LimitError(
                f"The circuit is past the limit of {MAX_OPERATIONS:,} operations. "
                "Use a smaller circuit."
            )
        code = _CODES[name]
        if _SPECS[code].measures:
            record = len(self._record_dims)
            self._record_dims.append(self._dims[qudits[0]])
        a, b, extra, *_ = *qudits, 0, record or 0, record or 0
        if _HAS_DETAILS[code]:
            b, extra = 0, len(self._details)
            self._details.append(Operation(name, qudits, 1, params, record))
            self._note_parameters(operation)
        elif name == "mul":
            (power,) = params
        self._packed.fromlist([code, a, b, extra, power])

    def _store_if_unused(self, operation: Operation) -> None:
        """`_store`, with the one check that depends on the operations before this one."""
        if operation.name == "prepare":
            self._check_unused(operation.qudits)
        self._store(operation)

    def _check_unused(self, qudits: Sequence[int]) -> None:
        """Refuse to prepare a state on qudits that have had an operation since their last reset."""
        for operation in map(self._operation, range(self._scanned, len(self))):
            spec = GATES[operation.name]
            if spec.resets:
                self._in_use.difference_update(operation.qudits)
            elif not spec.is_barrier:
                self._in_use.update(operation.qudits)
        self._scanned = len(self)
        if used := self._in_use.intersection(qudits):
            raise QuditPBCError(
                f"PREPARE needs qudits in level 0, and qudit {min(used)} is in use. Prepare the "
                "state first, or reset the qudit."
            )

    def _note_parameters(self, operation: Operation) -> None:
        for expression in expressions_of(operation):
            for parameter in expression.parameters:
                if self._parameters.setdefault(parameter.name, parameter) != parameter:
                    raise QuditPBCError(
                        f"Two different parameters are named {parameter.name}. Use one Parameter "
                        "object in both places, or rename one."
                    )

    def _add(self, *operations: Operation) -> None:
        """Check and add all the operations, or none of them."""
        before = len(self._packed), len(self._details), len(self._record_dims)
        num_parameters = len(self._parameters)
        try:
            for operation in operations:
                sizes = self._dims, self._record_dims
                for valid in checked(operation, self._tests, self._controls, *sizes):
                    self._store_if_unused(valid)
        except BaseException:
            del self._packed[before[0] :], self._details[before[1] :]
            del self._record_dims[before[2] :]
            self._in_use, self._scanned = set(), 0
            while len(self._parameters) > num_parameters:
                self._parameters.popitem()
            raise

    def _add_to_each(self, qudits: Qudits, name: str, *fields: Any) -> None:
        """`fields` are those of `Operation` from the power on."""
        each = qudit_list(qudits, GATES[name].keyword)
        self._add(*(Operation(name, (qudit,), *fields) for qudit in each))

    def _add_single(self, name: str, qudit: Qudits, power: int, order: int | None = None) -> None:
        # Plain arguments skip the general check, which is most of a gate's cost.
        if (
            type(qudit) is int
            and type(power) is int
            and 0 <= qudit < self._num_qudits
            and abs(power) < (order or self._dims[qudit])
            and len(self._packed) < _FULL
            and not (self._tests or self._controls)
        ):
            self._packed.fromlist([_CODES[name], qudit, 0, 0, power])
        else:
            self._add_to_each(qudit, name, power)

    def _add_pair(self, name: str, a: int, b: int, power: int) -> None:
        if (
            type(a) is type(b) is type(power) is int
            and 0 <= a < self._num_qudits
            and 0 <= b < self._num_qudits
            and a != b
            and abs(power) < self._dims[a] == self._dims[b]
            and len(self._packed) < _FULL
            and not (self._tests or self._controls)
        ):
            self._packed.fromlist([_CODES[name], a, b, 0, power])
        else:
            self._add(Operation(name, (a, b), power))

    @contextlib.contextmanager
    def _block(
        self, tests: Sequence[RecordTest] = (), controls: Sequence[tuple[int, int]] = ()
    ) -> Iterator[None]:
        outer = self._tests, self._controls
        self._tests, self._controls = (*self._tests, *tests), (*self._controls, *controls)
        try:
            yield
        finally:
            self._tests, self._controls = outer


def _check_width(num_qudits: int) -> None:
    if num_qudits > MAX_QUDITS:
        raise LimitError(
            f"The circuit is past the limit of {MAX_QUDITS:,} qudits. Use a smaller circuit."
        )


def record_dimension(circuit: OperationStore, record: int) -> int:
    """`circuit.record_dims[record]`, without making the tuple."""
    return circuit._record_dims[record]


def count_of(circuit: OperationStore, *names: str) -> int:
    """How many operations have one of `names`, outside controls and tests."""
    codes = np.frombuffer(circuit._packed, dtype=np.int32)[::_FIELDS]
    return sum(int(np.count_nonzero(codes == _CODES[name])) for name in names)


def packed(circuit: OperationStore) -> NDArray[np.int32]:
    """The operations as rows (code, qudit, second qudit, extra, power), with powers made positive.

    The code is the gate's place in the table. `extra` is the third qudit of CCZ, or the record. MUL
    keeps its factor in place of the power. For a gate with other parameters, ask the circuit.
    """
    rows = np.array(circuit._packed, dtype=np.int32).reshape(-1, _FIELDS)
    negative = np.flatnonzero(rows[:, 4] < 0)
    codes, first, second = rows[negative, :3].T
    sizes = np.array(circuit._dims)[np.where(codes == _CODES["sum"], second, first)]
    rows[negative, 4] += _orders()[codes, sizes]
    return rows


@cache
def _orders() -> NDArray[np.int32]:
    """`gate_order` by a gate's code and the dimension."""
    return np.array([[gate_order(name, p) for p in range(MAX_P + 1)] for name in GATES], np.int32)


def has_only_basic_gates(circuit: OperationStore) -> bool:
    """Whether the Pauli-based core takes every operation as it is."""
    return all(map(is_basic, circuit._details))


def detailed_operations(circuit: OperationStore) -> Sequence[Operation]:
    """The operations that `packed` does not hold in full, each at the power 1. Do not change it."""
    return circuit._details


def with_details(circuit: _Store, details: list[Operation]) -> _Store:
    """A copy with other `detailed_operations`, which differ only by the binding of their angles."""
    other = circuit.copy()
    other._details, other._parameters = details, {}
    if count_of(other, "parametric"):  # one that is bound has become a `unitary`
        rows = np.frombuffer(other._packed, dtype=np.int32).reshape(-1, _FIELDS)
        rows[np.array(_HAS_DETAILS)[rows[:, 0]], 0] = [_CODES[own.name] for own in details]
    return other


def widen(circuit: OperationStore, num_qudits: int, dims: Dims | None = None) -> None:
    """Add qudits until there are `num_qudits`, for readers that learn the width as they go.

    `dims` is the dimension of the new qudits, or one for each. By default it is the circuit's `p`.
    """
    if (added := num_qudits - circuit.num_qudits) > 0:
        _check_width(num_qudits)
        new = check_dims(circuit.p if dims is None else dims, added)
        circuit._dims += new
        circuit._num_qudits = num_qudits
        circuit._p = circuit.p if common_dimension(new) == circuit.p else None
        vars(circuit).pop("dims", None)


def has_noise(circuit: OperationStore) -> bool:
    """Whether the circuit has a noise channel."""
    return any(operation.name in CHANNELS for operation in circuit._details)


def without_operations(circuit: _Store, names: Collection[str]) -> _Store:
    """A copy without the operations called `names`, which all have details."""
    other = circuit.copy()
    rows = np.array(circuit._packed, dtype=np.int32).reshape(-1, _FIELDS)
    rows = rows[~np.isin(rows[:, 0], [_CODES[name] for name in names])]
    other._details = [operation for operation in circuit._details if operation.name not in names]
    rows[np.array(_HAS_DETAILS)[rows[:, 0]], 3] = np.arange(len(other._details))
    other._packed = array("i", rows.tobytes())
    other._in_use, other._scanned = set(), 0
    return other
