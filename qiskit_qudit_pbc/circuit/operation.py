"""`Operation`, one entry of a circuit, and questions about lists of them."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

PAULI_CHANNELS = ("pauli_channel", "depolarize")
CHANNELS = (*PAULI_CHANNELS, "kraus")  # noise
MEASUREMENTS = ("measure", "measure_pauli")  # each writes a record
WRAPPERS = ("control", "if_test")  # each holds another operation
ANNOTATIONS = ("detector", "logical")  # sums of records, which act on no qudit


class Operation(NamedTuple):
    """One gate, measurement, reset, barrier, noise channel, detector or logical value.

    `name` is the `QuditCircuit` method that adds it. `record` is the record that a measurement
    writes, or that `x_if`, `z_if` and `if_test` read. For a test of a sum it is a pair (factors,
    modulus), each factor a pair (record, factor). `params` depends on the name:

    - `uv`: (z, γ, ε). `mul`: (factor,). `diagonal`: the angles, flat.
    - `rx`, `ry`, `rz`: (angle, first level, second level).
    - `unitary`: (matrix,). `evolve`: (Hamiltonian, time). `numpy.asarray` opens the matrices.
    - `prepare`: (amplitudes,). `kraus`: (operators,).
    - `measure_pauli`: (Pauli,). `rotate_pauli`: (Pauli, phase, phase, …). The Pauli has a factor
      for each of `qudits`, and none is the identity.
    - `parametric`: (function, angle, …). It is a symbolic gate read from Cirq, and becomes a
      `unitary` when its angles are bound.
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
    record: Any = None


class RecordSum(NamedTuple):
    """Σ factor · record mod `modulus`, which an `if_test` may read in place of one record."""

    factors: tuple[tuple[int, int], ...]  # (record, factor), in the order of the records
    modulus: int


RecordTest = tuple[Any, int]  # a record or a `RecordSum`, and the value that it must have


class GateMatrix:
    """A read-only complex matrix or vector that compares and hashes by its entries."""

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
        size = len(self.array)
        return f"<{size} amplitudes>" if self.array.ndim == 1 else f"<{size} × {size} matrix>"


@dataclass(frozen=True)
class MatrixFunction:
    """A unitary matrix as a function of some angles. `label` names it in drawings and errors."""

    label: str
    build: Callable[..., ArrayLike]
    inverted: bool = False

    def matrix(self, *angles: float) -> NDArray[Any]:
        """The matrix at these angles. It is not yet checked."""
        built = np.asarray(self.build(*angles))
        return built.conj().T if self.inverted else built


class Conditioned(NamedTuple):
    """An operation taken apart: `gate` acts if every test holds, where every control does."""

    tests: tuple[RecordTest, ...]
    controls: tuple[tuple[int, int], ...]  # (qudit, level)
    gate: Operation  # on the circuit's own qudits


def unwrap(operation: Operation) -> Conditioned:
    """The tests and controls around a gate. An operation with none is its own `gate`."""
    if operation.name not in WRAPPERS:
        return Conditioned((), (), operation)
    tests, controls, qudits = [], list[tuple[int, int]](), operation.qudits
    while operation.name in WRAPPERS:
        value, inner = operation.params
        if operation.name == "control":
            controls.append((qudits[len(controls)], value))
        else:
            tests.append((operation.record, value))
        operation = inner
    gate = operation._replace(qudits=qudits[len(controls) :])
    return Conditioned(tuple(tests), tuple(controls), gate)


def wrap(
    tests: Sequence[RecordTest], controls: Sequence[tuple[int, int]], gate: Operation
) -> Operation:
    """The operation that `unwrap` takes apart into these."""
    for qudit, level in reversed(controls):
        gate = Operation("control", (qudit, *gate.qudits), 1, (level, on_own_qudits(gate)))
    for record, value in reversed(tests):
        gate = Operation("if_test", gate.qudits, 1, (value, on_own_qudits(gate)), record)
    return gate


def on_own_qudits(operation: Operation) -> Operation:
    """The same operation on the qudits 0, 1, …."""
    return operation._replace(qudits=tuple(range(len(operation.qudits))))


def remap_qudits(
    operations: Iterable[Operation], qudits: Sequence[int] | dict[int, int]
) -> list[Operation]:
    """The operations with each qudit q moved to `qudits[q]`."""
    return [
        Operation(name, tuple([qudits[q] for q in own]), power, params, record)
        for name, own, power, params, record in operations
    ]


def tested_value(tested: int | RecordSum, values: Any) -> Any:
    """What a test compares with its value. `values[r]` is record r: a number, or an array."""
    if not isinstance(tested, RecordSum):
        return values[tested]
    terms = (factor * np.asarray(values[record], np.int64) for record, factor in tested.factors)
    return sum(terms) % tested.modulus


def records_read(operation: Operation) -> tuple[int, ...]:
    """The records that an operation waits for."""
    read = operation.record
    if read is None or operation.name in MEASUREMENTS:
        return ()
    own = tuple(record for record, _ in read.factors) if isinstance(read, RecordSum) else (read,)
    return (*own, *records_read(operation.params[1])) if operation.name == "if_test" else own


def with_records(operation: Operation, renumber: Callable[[int], int]) -> Operation:
    """The operation with each record r that it writes or reads replaced by `renumber(r)`."""

    def renumbered(factors: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
        return tuple((renumber(record), factor) for record, factor in factors)

    name, qudits, power, params, record = operation
    if name in ANNOTATIONS:
        return operation._replace(params=(renumbered(params[0]), params[1]))
    if record is None:
        return operation
    if name == "if_test":
        params = params[0], with_records(params[1], renumber)
    if isinstance(record, RecordSum):
        return Operation(name, qudits, power, params, RecordSum(renumbered(record[0]), record[1]))
    return Operation(name, qudits, power, params, renumber(record))


def final_measurements(operations: Sequence[Operation]) -> set[int]:
    """The places of the measurements that nothing waits for, which can all come last."""
    busy: set[int] = set()
    read: set[int] = set()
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
