"""`Operation`, one entry of a circuit, and questions about lists of them."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

CHANNELS = ("pauli_channel", "depolarize")  # noise
ANNOTATIONS = ("detector", "logical")  # sums of records, which act on no qudit


class Operation(NamedTuple):
    """One gate, measurement, reset, barrier, noise channel, detector or logical value.

    `name` is the `QuditCircuit` method that adds it. `record` is the record that `measure` writes,
    or that `x_if`, `z_if` and `if_test` read. `params` depends on the name:

    - `uv`: (z, γ, ε). `mul`: (factor,). `diagonal`: the angles, flat.
    - `rx`, `ry`, `rz`: (angle, first level, second level).
    - `unitary`: (matrix,). `evolve`: (Hamiltonian, time). `numpy.asarray` opens the matrices.
    - `control`: (level, gate). The first of `qudits` is the control, and the gate acts on the rest.
    - `if_test`: (value, gate). The gate acts on all of `qudits`.
    - `depolarize`: (chance,). `pauli_channel`: (errors,), each a pair ((x, z, …), chance).
    - `detector`, `logical`: (factors, constant), each factor a pair (record, factor). They have no
      `qudits`.

    An angle or a time is a float, or a Qiskit `Parameter` or expression.

    The gate inside a control or a test is an `Operation` whose own qudits are numbered 0, 1, ….
    Each gate of a `with` block is wrapped by itself, and tests stand outside controls.

    Examples:
        >>> from qiskit_qudit_pbc import Operation
        >>> name, qudits, power, params, record = Operation("sum", (0, 1), power=2)
        >>> qudits
        (0, 1)
    """

    name: str
    qudits: tuple[int, ...]
    power: int = 1
    params: tuple[Any, ...] = ()
    record: int | None = None


class GateMatrix:
    """A read-only complex matrix that compares and hashes by value, as an `Operation` must."""

    def __init__(self, values: ArrayLike) -> None:
        self.array = np.asarray(values, dtype=complex, order="C") + 0.0  # a copy, with no −0.0
        self.array.setflags(write=False)

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.blake2b(self.array.data, digest_size=16).digest()

    @cached_property
    def bound(self) -> float:
        """No eigenvalue is larger than this in modulus."""
        return float(np.abs(self.array).max()) * len(self.array)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.array, dtype=dtype, copy=copy)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GateMatrix) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<{len(self.array)} × {len(self.array)} matrix>"


class Conditioned(NamedTuple):
    """An operation taken apart: `gate` acts if every test holds, where every control does."""

    tests: tuple[tuple[int, int], ...]  # (record, value)
    controls: tuple[tuple[int, int], ...]  # (qudit, level)
    gate: Operation  # on the circuit's own qudits


def unwrap(operation: Operation) -> Conditioned:
    """The tests and controls around a gate. An operation with none is its own `gate`."""
    tests, controls = [], []
    while operation.name in ("control", "if_test"):
        (value, inner), qudits = operation.params, operation.qudits
        if operation.name == "control":
            controls.append((qudits[0], value))
            qudits = qudits[1:]
        else:
            tests.append((operation.record, value))
        operation = inner._replace(qudits=qudits)
    return Conditioned(tuple(tests), tuple(controls), operation)  # type: ignore[arg-type]


def wrap(
    tests: Sequence[tuple[int, int]], controls: Sequence[tuple[int, int]], gate: Operation
) -> Operation:
    """The operation that `unwrap` takes apart into these."""
    for qudit, level in reversed(controls):
        gate = Operation("control", (qudit, *gate.qudits), 1, (level, localised(gate)))
    for record, value in reversed(tests):
        gate = Operation("if_test", gate.qudits, 1, (value, localised(gate)), record)
    return gate


def localised(operation: Operation) -> Operation:
    """The same operation on the qudits 0, 1, …."""
    return operation._replace(qudits=tuple(range(len(operation.qudits))))


def placed(
    operations: Iterable[Operation], qudits: Sequence[int] | dict[int, int]
) -> list[Operation]:
    """The operations with each qudit q moved to `qudits[q]`."""
    return [
        Operation(name, tuple([qudits[q] for q in own]), power, params, record)
        for name, own, power, params, record in operations
    ]


def records_read(operation: Operation) -> tuple[int, ...]:
    """The records that an operation waits for."""
    if operation.record is None or operation.name == "measure":
        return ()
    if operation.name == "if_test":
        return (operation.record, *records_read(operation.params[1]))
    return (operation.record,)


def with_records(operation: Operation, renumber: Callable[[int], int]) -> Operation:
    """The operation with each record r that it writes or reads replaced by `renumber(r)`."""
    if operation.name in ANNOTATIONS:
        factors, constant = operation.params
        factors = tuple((renumber(record), factor) for record, factor in factors)
        return operation._replace(params=(factors, constant))
    if operation.record is None:
        return operation
    if operation.name == "if_test":
        value, inner = operation.params
        operation = operation._replace(params=(value, with_records(inner, renumber)))
    return operation._replace(record=renumber(operation.record))  # type: ignore[arg-type]


def final_measurements(operations: Sequence[Operation]) -> set[int]:
    """The places of the measurements that nothing waits for, which can all come last."""
    busy: set[int] = set()
    read: set[int | None] = set()
    final = set()
    for index in reversed(range(len(operations))):
        operation = operations[index]
        name, qudits, _, _, record = operation
        if name == "measure" and qudits[0] not in busy and record not in read:
            final.add(index)
        elif name != "barrier":
            busy.update(qudits)
            if record is not None:
                read.update(records_read(operation))
    return final
