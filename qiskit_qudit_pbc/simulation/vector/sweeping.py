"""The final states of a circuit of gates at many bindings.

Gates are fused once for many bindings, with an axis for those in each block. The states then run
together, as many at a time as stay in the cache.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...circuit import Operation
from ...circuit.operation import on_own_qudits, unwrap
from ...circuit.parameters import expressions_of, with_angles
from ...circuit.sweeps import Sweep
from ..batch import Batch, every_outcome
from ..branches import follow
from ..kernel import Amplitudes
from .fusion import Fused, as_block, fuse, gates_block
from .layers import Register
from .outline import Outline
from .planning import VectorPlanner

_RUN_AMPLITUDES = 1 << 16  # of the states that run together
_FUSED_ENTRIES = 1 << 20  # of all the gates' matrices, at the bindings that are fused together


def final_states(outline: Outline, sweep: Sweep | None) -> Iterator[tuple[Amplitudes, Register]]:
    """The state after an outline of gates, as a row; or those of a sweep, some rows at a time."""
    if sweep is None:
        yield _run(VectorPlanner(outline), 1)
        return
    dims = outline.dims
    gates = (unwrap(gate).gate for segment in outline.segments for gate in segment.gates)
    entries = sum(math.prod(dims[qudit] for qudit in gate.qudits) ** 2 for gate in gates)
    for fused in _slices(len(sweep), _FUSED_ENTRIES // (entries + max(dims) ** 2)):
        blocks = _SweepBlocks(sweep, fused, dims)
        for some in _slices(fused.stop - fused.start, _RUN_AMPLITUDES // math.prod(outline.widest)):
            count = some.stop - some.start
            yield _run(VectorPlanner(outline, partial(blocks.at, some), count > 1), count)


def _slices(count: int, most: int) -> list[slice]:
    step = max(most, 1)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def _run(planner: VectorPlanner, count: int) -> tuple[Amplitudes, Register]:
    p = max(planner.dims)
    start = Batch.start(p, np.ones(count, dtype=np.int64))
    (batch,) = follow([*planner.steps()], start, p, every_outcome)
    return batch.states, planner.register


class _SweepBlocks:
    """The fused blocks of an outline's lists of gates, at some bindings of a sweep."""

    def __init__(self, sweep: Sweep, bindings: slice, dims: Sequence[int]) -> None:
        self._sweep, self._bindings, self._dims = sweep, bindings, dims
        self._lists, self._gates = dict[int, list[Fused]](), dict[Any, Fused]()

    def at(self, some: slice, gates: list[Operation]) -> list[Fused]:
        """At `some` of those bindings. For one, the blocks have no axis for it."""
        if id(gates) not in self._lists:
            self._lists[id(gates)] = fuse(map(self._block, gates))
        rows: Any = some if some.stop - some.start > 1 else some.start
        return [
            own._replace(entries=own.entries[rows]) if own.entries.ndim > 1 + own.is_dense else own
            for own in self._lists[id(gates)]
        ]

    def _block(self, gate: Operation) -> Fused:
        if not expressions_of(gate):
            return as_block(gate, self._dims)
        if (key := gate_key(gate, self._dims)) not in self._gates:
            self._gates[key] = gates_block(self._sweep.gates(gate, self._bindings), self._dims)
        return self._gates[key]._replace(qudits=gate.qudits)


def gate_key(gate: Operation, dims: Sequence[int]) -> Any:
    """What copies of a symbolic gate on other qudits share. Expressions are slow to hash."""
    return with_angles(on_own_qudits(gate), id), *(dims[qudit] for qudit in gate.qudits)
