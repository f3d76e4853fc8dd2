"""Exact probabilities from density matrices, for narrow circuits that forget many outcomes.

Summing over the histories of 50 resets would take p^50 pure states. A density matrix on the
circuit's n qudits takes p^(2n) numbers, however deep the circuit is.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..circuit import Operation, QuditCircuit
from ..circuit.action import apply_operation
from ..circuit.operation import CHANNELS, final_measurements, records_read, unwrap, wrap
from ..limits import fits_in_memory
from ..progress import progress
from ..results.histogram import Outcome
from .kernel import Amplitudes
from .noise.errors import error_chance

# The records that matter, each with the value that it must have, or None to list all values.
Wanted = Mapping[int, int | None]
_Memory = frozenset[tuple[int, int]]  # (record, value) pairs that tell branches apart

_IMPOSSIBLE = 1e-15


def density_seconds(circuit: QuditCircuit, wanted: Wanted) -> float:
    """An upper bound on the time, or infinity if the matrices might not fit in memory.

    There is one matrix for each value of the records that are held at once.
    """
    operations = [operation for operation in circuit if operation.name != "barrier"]
    final, last_use = final_measurements(operations), _last_uses(operations)
    held = peak = 0
    for index, operation in enumerate(operations):
        if index not in final:
            held += operation.name == "measure" and wanted.get(operation.record or 0) is None
            peak = max(peak, held)
            held -= len(_spent(operation, index, last_use, wanted))
    matrices, entries = circuit.p**peak, circuit.p ** (2 * circuit.num_qudits)
    if not fits_in_memory(matrices * (64 * entries + 500)):
        return math.inf
    return float(len(operations) * matrices * (4e-5 + 2e-8 * entries))


def density_distribution(circuit: QuditCircuit, wanted: Wanted) -> dict[Outcome, float]:
    """{values of the wanted records, in record order: probability}."""
    p, n = circuit.p, circuit.num_qudits
    operations = [operation for operation in circuit if operation.name != "barrier"]
    final, last_use = final_measurements(operations), _last_uses(operations)
    start = np.zeros([p] * 2 * n, dtype=complex)
    start.flat[0] = 1
    branches: dict[_Memory, Amplitudes] = {frozenset(): start}
    with progress("Simulating", len(operations)) as advance:
        for index, operation in enumerate(operations):
            advance(1)
            if index in final:
                continue
            spent, following = (
                _spent(operation, index, last_use, wanted),
                dict[_Memory, Amplitudes](),
            )
            for memory, state in branches.items():
                for learnt, part in _evolved(state, operation, dict(memory), wanted, p, n):
                    key = frozenset(pair for pair in memory | learnt if pair[0] not in spent)
                    following[key] = following[key] + part if key in following else part
            branches = following
    read_last = {operations[index].record: operations[index].qudits[0] for index in final}
    order, result = sorted(wanted), defaultdict[Outcome, float](float)
    for memory, state in branches.items():
        known, weights = dict(memory), _diagonal(state, p, n)
        floor = _IMPOSSIBLE * weights.sum()
        for levels in np.argwhere(weights > floor).tolist():
            values = tuple(known[r] if r in known else levels[read_last[r]] for r in order)
            if all(wanted[r] in (None, value) for r, value in zip(order, values, strict=True)):
                result[values] += float(weights[tuple(levels)])
    return dict(result)


def _records_of(operation: Operation) -> set[int]:
    return set() if operation.record is None else {operation.record, *records_read(operation)}


def _last_uses(operations: list[Operation]) -> dict[int, int]:
    return {record: index for index, op in enumerate(operations) for record in _records_of(op)}


def _spent(operation: Operation, index: int, last_use: dict[int, int], wanted: Wanted) -> set[int]:
    """The records that can be forgotten after this operation."""
    return {r for r in _records_of(operation) if r not in wanted and last_use[r] == index}


def _diagonal(state: Amplitudes, p: int, n: int) -> NDArray[np.float64]:
    return state.reshape(p**n, p**n).diagonal().real.reshape([p] * n)


def _evolved(
    state: Amplitudes, operation: Operation, known: dict[int, int], wanted: Wanted, p: int, n: int
) -> list[tuple[_Memory, Amplitudes]]:
    name, qudits, power, _, record = operation
    if name in ("measure", "reset"):
        parts, floor = [], _IMPOSSIBLE * _diagonal(state, p, n).sum()
        for level in range(p):
            part, axes = np.zeros_like(state), (qudits[0], n + qudits[0])
            kept = level if name == "measure" else 0
            np.moveaxis(part, axes, (0, 1))[kept, kept] = np.moveaxis(state, axes, (0, 1))[
                level, level
            ]
            allowed = record is None or wanted.get(record) in (None, level)
            if allowed and _diagonal(part, p, n).sum() > floor:
                parts.append((frozenset([] if record is None else [(record, level)]), part))
        return parts
    if name in CHANNELS:
        return [(frozenset(), _after_channel(state, operation, p, n))]
    if name == "if_test":
        tests, controls, gate = unwrap(operation)
        if any(known[tested] != value for tested, value in tests):
            return [(frozenset(), state)]
        operation = wrap((), controls, gate)
    elif record is not None:
        operation = Operation(name[0], qudits, power * known[record])
    return [(frozenset(), _conjugated(state, operation, p, n))]


def _conjugated(state: Amplitudes, gate: Operation, p: int, n: int) -> Amplitudes:
    on_columns = gate._replace(qudits=tuple(n + qudit for qudit in gate.qudits))
    return apply_operation(apply_operation(state, gate, p).conj(), on_columns, p).conj()


def _after_channel(state: Amplitudes, channel: Operation, p: int, n: int) -> Amplitudes:
    risk = error_chance(channel)
    if channel.name == "depolarize":
        # The mean over all Paulis, the identity included, leaves its qudits fully mixed.
        mixed, count = state, p ** (2 * len(channel.qudits))
        for qudit in channel.qudits:
            axes = (qudit, n + qudit)
            shape = [p if axis in axes else 1 for axis in range(2 * n)]
            mixed = np.expand_dims(mixed.trace(0, *axes), axes) * (np.eye(p) / p).reshape(shape)
        return (1 - risk) * state + risk * (count * mixed - state) / (count - 1)
    total = (1 - risk) * state
    for powers, chance in channel.params[0]:
        faulty = state
        for place, power in enumerate(powers):
            if power:
                pauli = Operation("xz"[place % 2], (channel.qudits[place // 2],), power)
                faulty = _conjugated(faulty, pauli, p, n)
        total += chance * faulty
    return total


def final_density(operations: Sequence[Operation], p: int, n: int) -> Amplitudes:
    """The state after operations that read no record, with an axis for each row and column."""
    state = np.zeros([p] * 2 * n, dtype=complex)
    state.flat[0] = 1
    for operation in operations:
        state = np.sum([part for _, part in _evolved(state, operation, {}, {}, p, n)], axis=0)
    return state
