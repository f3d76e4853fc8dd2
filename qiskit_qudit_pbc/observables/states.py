"""The state vectors of a circuit of gates, for many bindings at a time.

A *stack* is a tensor with an axis for each qudit, and a last one for the bindings.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit import Operation
from ..circuit.action import apply_operation, product_matrix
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
    symbolic = [bool(expressions_of(gate)) for gate in gates]
    matrices = [p ** (2 * len(g.qudits)) for g, own in zip(gates, symbolic, strict=True) if own]
    step = max(_STACK_AMPLITUDES // max([p**n, *matrices]), 1)
    for start in range(0, count, step):
        some = slice(start, min(start + step, count))
        versions = (
            sweep.gates(gate, some) if sweep and own else [gate]
            for gate, own in zip(gates, symbolic, strict=True)
        )
        stack = np.zeros((*[p] * n, some.stop - start), dtype=complex)
        stack[(0,) * n] = 1
        for own in versions:
            stack = apply_operation(stack, own[0], p) if len(own) == 1 else _each(stack, own, p)
        yield stack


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
    for index in range(len(sweep)):
        merged = []
        for kind in kinds:
            first, *rest = (sweep.gates(gate, slice(index, index + 1))[0] for gate in kind)
            if rest:
                matrix = GateMatrix(product_matrix([first, *rest], p, len(first.qudits)))
                first = Operation("unitary", first.qudits, 1, (matrix,))
            merged.append(first)
        yield [merged[number]._replace(qudits=qudits) for number, qudits in places]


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
