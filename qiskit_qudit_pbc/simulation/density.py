"""The engine "density_matrix", for narrow circuits with noise or many forgotten outcomes.

Summing over the histories of 50 resets would take p^50 pure states. A density matrix on n qudits
takes p^(2n) numbers, however deep the circuit is. It is held as a state vector of twice the
qudits: qudit q for its rows, and qudit n + q for its columns. A qudit is in it only from its first
operation with another until its last.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..circuit import Operation
from ..circuit.gates import SPECS
from ..circuit.operation import (
    final_measurements,
    on_own_qudits,
    records_read,
    tested_value,
    unwrap,
    wrap,
)
from ..progress import progress
from .chunks import CHUNK_ENTRIES, Records, Sampler
from .kernel import Amplitudes
from .noise.errors import error_chance, kraus_operators
from .refusals import as_powers, require_room
from .running import RECORD_SECONDS, OutcomeTable, event_table, summed
from .tasks import Calculation, DistributionTask, SamplingTask, StateTask, Task
from .vector.fusion import SMALL_ROWS, Fused, as_block, matrix_block
from .vector.layers import Register
from .vector.outline import joining_late
from .vector.passes import run_passes, window

_IMPOSSIBLE = 1e-15  # a share of a matrix's trace that is only rounding
_BYTES_PER_ENTRY = 48  # in a matrix and two copies
_BYTES_PER_MATRIX = 500  # for its records
# Seconds, fitted on the families of benchmarks/engine_choice.py.
_START = 8e-4  # to plan any circuit
_OPERATION = 4e-5  # to plan one operation,
_ENTRY = 4e-9  # and for each entry of the matrices and each of its qudits


def density_setup(task: Task) -> float:
    """Seconds that the operations take, however small the matrix is."""
    return _START + _OPERATION * len(task.circuit)


def density_distribution(task: DistributionTask) -> Calculation[OutcomeTable]:
    final = final_measurements(task.operations)
    operations = [op for index, op in enumerate(task.operations) if index not in final]
    last = {task.operations[index].record: task.operations[index].qudits[0] for index in final}
    event = task.event or {}
    evolution = _evolution(task, operations, last.values(), task.records, event)

    def run() -> OutcomeTable:
        mixed = evolution.run()
        weights, order = mixed.diagonals(), mixed.qudits
        floor = _IMPOSSIBLE * weights.reshape(len(weights), -1).sum(axis=1)
        branches, *levels = (weights > floor.reshape(-1, *[1] * len(order))).nonzero()
        columns = [
            levels[order.index(last[record])] if record in last else mixed.values[record][branches]
            for record in task.records
        ]
        rows, chances = np.array(columns, dtype=np.int16).T, weights[(branches, *levels)]
        if task.event is None:
            return summed(rows, chances)
        return event_table(chances[(rows == list(event.values())).all(axis=1)].sum())

    return Calculation(evolution.seconds, run)


def sample_density(task: SamplingTask) -> Calculation[Sampler]:
    records = range(task.circuit.num_records)
    table = density_distribution(DistributionTask(task.circuit, records))
    seconds = table.seconds + RECORD_SECONDS * task.shots * len(records)
    return Calculation(seconds, lambda: _TableSampler(table.run()))


def density_expectation(task: StateTask) -> Calculation[NDArray[Any]]:
    evolution = _evolution(task, task.operations, task.function.qudits, (), {})

    def run() -> NDArray[Any]:
        mixed = evolution.run()
        return task.function.of_density(mixed.matrices()[0], Register(mixed.dims, mixed.qudits))

    return Calculation(evolution.seconds, run)


@dataclass(frozen=True, eq=False)
class _TableSampler:
    table: OutcomeTable

    @property
    def most_shots(self) -> int:
        return CHUNK_ENTRIES // max(self.table.rows.shape[1], 8)

    def seconds_for(self, shots: int) -> float:
        return RECORD_SECONDS * shots * self.table.rows.shape[1]

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        rows, chances = self.table
        return rng.choice(rows.astype(np.uint8), shots, p=chances / chances.sum())


def _evolution(
    task: Task,
    operations: Sequence[Operation],
    read: Collection[int],
    kept: Collection[int],
    event: Mapping[int, int],
) -> Calculation[_MixedStates]:
    """The matrices after the operations, one for each value of the records `kept`.

    They hold the qudits `read` too. Only the values of `event` are followed.
    """
    dims, record_dims = task.circuit.dims, task.circuit.record_dims
    operations, last_read, last_use = _in_narrow_order(operations), {}, {}
    for index, operation in enumerate(operations):
        written = [operation.record] if SPECS[operation.name].measures else []
        last_read.update(dict.fromkeys([*written, *records_read(operation)], index))
        last_use.update(dict.fromkeys(operation.qudits, index))
    spent, done = _by_place(last_read, kept), _by_place(last_use, read)
    inside, matrices, entries, widest = dict[int, int](), 1, 0, (0, 1, list[int]())
    for index, operation in enumerate([*operations, Operation("barrier", tuple(read))]):
        inside.update((qudit, dims[qudit]) for qudit in operation.qudits)
        if SPECS[operation.name].measures and operation.record not in event:
            matrices *= dims[operation.qudits[0]]
        size = math.prod(inside.values()) ** 2
        entries += matrices * size * min(len(operation.qudits), 2)
        if (needed := matrices * (_BYTES_PER_ENTRY * size + _BYTES_PER_MATRIX)) > widest[0]:
            widest = needed, matrices, list(inside.values()) * 2
        matrices //= math.prod(record_dims[record] for record in spent[index])
        for qudit in done[index]:
            del inside[qudit]
    count = "" if widest[1] == 1 else " for each value of the records that it holds"
    require_room(widest[0], f"a matrix of {as_powers(widest[2])} entries{count}")

    def run() -> _MixedStates:
        mixed = _MixedStates(dims)
        with progress("Simulating", len(operations)) as advance:
            for index, operation in enumerate(operations):
                mixed.join(operation.qudits)
                mixed.apply(operation, event)
                mixed.forget(spent[index])
                mixed.trace_out(done[index])
                advance(1)
        mixed.join(read)
        return mixed

    return Calculation(_OPERATION * len(operations) + _ENTRY * entries, run)


def _in_narrow_order(operations: Sequence[Operation]) -> list[Operation]:
    """An equivalent order in which each qudit is first used as late as it can be."""
    ordered, used, waiting = list[Operation](), set[int](), defaultdict[int, list[Operation]](list)
    for operation in joining_late(operations, is_mixed=True):
        qudits = operation.qudits
        if len(qudits) == 1 and qudits[0] not in used and operation.record is None:
            waiting[qudits[0]].append(operation)
        else:
            ordered += [own for qudit in qudits for own in waiting.pop(qudit, ())] + [operation]
            used.update(qudits)
    return ordered + [own for some in waiting.values() for own in some]


def _by_place(last: Mapping[Any, int], kept: Collection[int]) -> dict[int, list[int]]:
    """For each place, the qudits or records that are used there last, and are not `kept`."""
    ending = defaultdict(list)
    for key in last.keys() - set(kept):
        ending[last[key]].append(key)
    return ending


class _MixedStates:
    """A density matrix for each combination of `values` of the records. Traces are chances."""

    def __init__(self, dims: Sequence[int]) -> None:
        self.dims, self.qudits, self.values = dims, list[int](), dict[int, NDArray[np.int64]]()
        self._register, self._states = Register([*dims, *dims]), np.ones((1, 1), dtype=complex)
        self._waiting: list[Fused] = []  # blocks for all the matrices, so that they can be fused

    def join(self, qudits: Iterable[int]) -> None:
        """Add those of `qudits` that the matrices do not hold, in |0⟩."""
        for qudit in qudits:
            if qudit not in self.qudits:
                self._flush()
                grown = np.zeros(
                    (len(self._states), self.dims[qudit] ** 2, self._states.shape[1]), complex
                )
                grown[:, 0] = self._states
                self._states = grown.reshape(len(grown), -1)
                self._register.order[:0] = qudit, *self._columns([qudit])
                self.qudits.append(qudit)

    def trace_out(self, qudits: Iterable[int]) -> None:
        for qudit in qudits:
            left = _diagonal(self._window([qudit]), 1).sum(axis=1)
            self._states = np.ascontiguousarray(left).reshape(len(left), -1)
            self.qudits.remove(qudit)
            for own in (qudit, *self._columns([qudit])):
                self._register.order.remove(own)

    def matrices(self) -> Amplitudes:
        """Each with an axis for the row of each of `qudits`, and then for each column."""
        return self._window(self.qudits)

    def diagonals(self) -> NDArray[np.float64]:
        """Each with an axis for each of `qudits`."""
        return _diagonal(self.matrices(), len(self.qudits)).real

    def apply(self, operation: Operation, event: Mapping[int, int]) -> None:
        name, qudits, power, _, record = operation
        if SPECS[name].measures:
            self._measure(qudits[0], record, event.get(record))
        elif axis := SPECS[name].record_power:
            values = self.values[record]
            for value in np.unique(values[values > 0]).tolist():
                self._apply_where(values == value, Operation(axis, qudits, power * value))
        elif SPECS[name].is_test:
            tests, controls, gate = unwrap(operation)
            hold = np.all([tested_value(own, self.values) == value for own, value in tests], axis=0)
            self._apply_where(hold, wrap((), controls, gate))
        else:
            self._apply_to_all(operation)

    def forget(self, records: Sequence[int]) -> None:
        """Add up the matrices that differ only in these records."""
        if not records:
            return
        left = [record for record in self.values if record not in records]
        table = np.array([np.zeros(len(self._states), int), *(self.values[r] for r in left)])
        distinct, labels = np.unique(table, axis=1, return_inverse=True)
        merged = np.zeros((distinct.shape[1], self._states.shape[1]), dtype=complex)
        for label, state in zip(labels.ravel().tolist(), self._states, strict=True):
            merged[label] += state
        self._states, self.values = merged, dict(zip(left, distinct[1:], strict=True))

    def _columns(self, qudits: Sequence[int]) -> tuple[int, ...]:
        return tuple(len(self.dims) + qudit for qudit in qudits)

    def _flush(self) -> None:
        if self._waiting:
            self._states = run_passes(self._register.passes(self._waiting), self._states)
            self._waiting = []

    def _window(self, qudits: Sequence[int]) -> Amplitudes:
        """A view with the rows of `qudits` first, and then their columns."""
        self._flush()
        places = self._register.places([*qudits, *self._columns(qudits)])
        return window(self._states, self._register.shape, places)

    def _measure(self, qudit: int, record: int, only: int | None) -> None:
        weights = np.moveaxis(self.diagonals(), 1 + self.qudits.index(qudit), 1)
        weights = weights.reshape(*weights.shape[:2], -1).sum(axis=2)
        possible = weights > _IMPOSSIBLE * weights.sum(axis=1, keepdims=True)
        if only is not None:  # where the event is impossible, its matrix is 0
            possible[:] = np.arange(possible.shape[1]) == only
        parents, levels = possible.nonzero()
        parts = self._window([qudit])[parents, levels, levels]
        self._states = np.zeros((len(parents), self._states.shape[1]), dtype=complex)
        self._window([qudit])[np.arange(len(parents)), levels, levels] = parts
        self.values = {key: own[parents] for key, own in self.values.items()} | {record: levels}

    def _apply_where(self, chosen: NDArray[np.bool_], operation: Operation) -> None:
        if chosen.any():
            self._flush()
            everything, order = self._states, self._register.order.copy()
            self._states = everything[chosen]
            self._apply_to_all(operation)
            self._flush()
            everything[chosen] = run_passes(self._register.to_front(order), self._states)
            self._states = everything

    def _apply_to_all(self, operation: Operation) -> None:
        qudits, columns = operation.qudits, self._columns(operation.qudits)
        shape = tuple(self.dims[qudit] for qudit in qudits)
        rows = math.prod(shape)
        if SPECS[operation.name].is_unitary:
            block = as_block(operation, self.dims)
            self._waiting += [block, block._replace(qudits=columns, entries=block.entries.conj())]
        elif rows**2 <= SMALL_ROWS:
            block = _superoperator(on_own_qudits(operation), shape)
            self._waiting.append(block._replace(qudits=qudits + columns))
        elif operation.name == "depolarize":
            # The mean over all Paulis, the identity included, leaves its qudits fully mixed.
            share = error_chance(operation) * rows**2 / (rows**2 - 1)
            diagonal = _diagonal(self._window(qudits), len(qudits))
            mean = diagonal.mean(axis=tuple(range(1, len(qudits) + 1)), keepdims=True)
            self._states *= 1 - share
            diagonal += share * mean
        else:
            view = self._window(qudits)
            before = view.reshape(len(view), rows, -1).copy()
            view[...] = 0
            for operator in kraus_operators(operation, shape):
                after = (operator @ before).reshape(len(view), rows, rows, -1)
                view += (operator.conj() @ after).reshape(view.shape)


@lru_cache(maxsize=64)
def _superoperator(channel: Operation, shape: tuple[int, ...]) -> Fused:
    """A channel's block on the rows and then the columns of its qudits."""
    operators = kraus_operators(channel, shape)
    both = np.einsum("kab,kcd->acbd", operators, operators.conj())
    return matrix_block((), shape * 2, both.reshape(math.prod(shape) ** 2, -1))


def _diagonal(matrices: Amplitudes, count: int) -> Amplitudes:
    """A writable view of the entries whose first `count` rows equal the `count` columns after."""
    axes = list(range(1, count + 1))
    labels: Any = [0, *axes, *axes, ...], [0, *axes, ...]
    return np.einsum(matrices, *labels)  # type: ignore[arg-type]
