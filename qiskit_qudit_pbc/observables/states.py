"""The state vectors of a circuit of gates, for many bindings at a time.

A *stack* is a tensor with an axis for each qudit, and a last one for the bindings.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit import Operation
from ..circuit.action import apply_operation
from ..circuit.gates import gate_matrix, gate_phases, is_diagonal
from ..circuit.operation import GateMatrix, placed
from ..circuit.parameters import expressions_of
from ..circuit.sweeps import Sweep
from ..simulation.states import final_state

_SMALL_STATE = 1 << 12  # amplitudes, up to which planning each state costs more than it saves
_MERGED_ROWS = 25
_STACK_AMPLITUDES = 1 << 15  # so that a stack stays in the cache


def stacks(
    gates: Sequence[Operation], qudits: Sequence[int], p: int, sweep: Sweep | None
) -> Iterator[ComplexArray]:
    """The states of `qudits` after the gates, at each binding of `sweep`, or once without one."""
    gates = placed(gates, {qudit: axis for axis, qudit in enumerate(qudits)})
    n, count = len(qudits), len(sweep) if sweep else 1
    if p**n > _SMALL_STATE:
        for bound in _merged_gates(gates, p, sweep) if sweep else [gates]:
            yield final_state(bound, range(n), p).reshape(*[p] * n, 1)
        return
    matrices = [p ** (2 * len(gate.qudits)) for gate in gates if expressions_of(gate)]
    for some in _slices(count, max([p**n, *matrices])):
        stack = np.zeros((*[p] * n, some.stop - some.start), dtype=complex)
        stack[(0,) * n] = 1
        yield _evolved(stack, gates, p, sweep, some)


def _slices(count: int, amplitudes: int) -> Iterator[slice]:
    """The bindings in groups that stay in the cache, if each takes that many amplitudes."""
    step = max(_STACK_AMPLITUDES // amplitudes, 1)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def _evolved(
    stack: ComplexArray, gates: Sequence[Operation], p: int, sweep: Sweep | None, some: slice
) -> ComplexArray:
    """The stack after the gates, whose parameters take the bindings `some`."""
    for gate in gates:
        own = sweep.gates(gate, some) if sweep and expressions_of(gate) else [gate]
        stack = apply_operation(stack, own[0], p) if len(own) == 1 else _each(stack, own, p)
    return stack


def _merged_gates(gates: Sequence[Operation], p: int, sweep: Sweep) -> Iterator[list[Operation]]:
    """The gates at each binding, with each run on a few qudits as one matrix.

    A layer repeats one run on many qudits, and its matrix is made once for them all.
    """
    runs: list[list[Operation]] = []
    for gate in gates:
        held = runs[-1][0].qudits if runs else ()
        if p ** len(held) <= _MERGED_ROWS and set(gate.qudits) <= set(held):
            runs[-1].append(gate)
        else:
            runs.append([gate])
    kinds: dict[tuple[Operation, ...], int] = {}
    places = []
    for run in runs:
        local = tuple(placed(run, {qudit: k for k, qudit in enumerate(run[0].qudits)}))
        places.append((kinds.setdefault(local, len(kinds)), run[0].qudits))
    for some in _slices(len(sweep), sum(p ** (2 * len(kind[0].qudits)) for kind in kinds) or 1):
        versions = [_as_one_gate(kind, p, sweep, some) for kind in kinds]
        for index in range(some.stop - some.start):
            merged = [own[index] for own in versions]
            yield [merged[number]._replace(qudits=qudits) for number, qudits in places]


def _as_one_gate(run: Sequence[Operation], p: int, sweep: Sweep, some: slice) -> list[Operation]:
    """A run of gates on the qudits of its first, at each of the bindings `some`."""
    if len(run) == 1:
        return sweep.gates(run[0], some)
    qudits, count = run[0].qudits, some.stop - some.start
    rows = p ** len(qudits)
    identities = np.eye(rows, dtype=complex).repeat(count).reshape(*[p] * len(qudits), rows, count)
    matrices = _evolved(identities, run, p, sweep, some).reshape(rows, rows, count)
    return [Operation("unitary", qudits, 1, (GateMatrix(matrices[..., k]),)) for k in range(count)]


def _each(stack: ComplexArray, gates: Sequence[Operation], p: int) -> ComplexArray:
    """Gate b applied to state b. The gates differ only in their angles."""
    axes, front = gates[0].qudits, range(len(gates[0].qudits))
    moved = np.moveaxis(stack, axes, front)
    rows = moved.reshape(p ** len(axes), -1, len(gates))
    if is_diagonal(gates[0]):
        rows = rows * np.exp(1j * np.array([gate_phases(gate, p) for gate in gates])).T[:, None]
    else:
        matrices = np.array([gate_matrix(gate, p) for gate in gates])
        rows = (matrices @ np.ascontiguousarray(rows.transpose(2, 0, 1))).transpose(1, 2, 0)
    return np.moveaxis(rows.reshape(moved.shape), front, axes)
