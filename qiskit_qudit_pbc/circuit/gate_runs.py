"""Runs of gates that can be multiplied into one, for every stage that merges gates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..algebra.matrices import ComplexArray
from .action import left_multiply
from .dimensions import Dims, dims_of
from .gates import SPECS, gate_matrix
from .operation import Operation, remap_qudits


@dataclass(eq=False)
class GateRun:
    """Gates with nothing else between them on `qudits`, and their places among the operations."""

    qudits: tuple[int, ...]  # in ascending order
    gates: list[Operation]
    places: list[int]

    def on_own_qudits(self) -> tuple[Operation, ...]:
        """The gates on the qudits 0, 1, …."""
        return tuple(remap_qudits(self.gates, {qudit: k for k, qudit in enumerate(self.qudits)}))

    def apply(self, states: ComplexArray, dims: Dims) -> ComplexArray:
        """The run's matrix times `states`."""
        shape = dims_of(self.qudits, dims)
        return left_multiply(states, self.on_own_qudits(), shape, len(shape))

    def matrix(self, dims: Dims) -> ComplexArray:
        """The product of the gates. It may be shared and read-only."""
        if len(self.qudits) > 1:
            return self.apply(np.eye(math.prod(dims_of(self.qudits, dims)), dtype=complex), dims)
        product = gate_matrix(self.gates[0], dims)
        for gate in self.gates[1:]:
            product = gate_matrix(gate, dims) @ product
        return product


def gate_runs(
    operations: Iterable[Operation],
    may_join: Callable[[Operation], bool] = lambda gate: len(gate.qudits) == 1,
) -> Iterator[GateRun | Operation]:
    """The unitary gates that `may_join` as runs, and every other operation as it is.

    By default these are the runs of one-qudit gates. A gate joins the run that has all its qudits,
    or else starts one, which takes in the runs that lie within it. A run comes out just before
    the first operation that ends it.
    """
    open_runs: dict[int, GateRun] = {}
    for place, operation in enumerate(operations):
        qudits = operation.qudits
        joins = SPECS[operation.name].is_unitary and may_join(operation)
        run = open_runs.get(qudits[0]) if joins else None
        if run is None or (len(qudits) > 1 and any(open_runs.get(q) is not run for q in qudits)):
            run = GateRun(tuple(sorted(qudits)), [], [])
            for earlier in dict.fromkeys([open_runs[q] for q in qudits if q in open_runs]):
                for qudit in earlier.qudits:
                    del open_runs[qudit]
                if joins and set(earlier.qudits) <= set(qudits):
                    run.gates += earlier.gates
                    run.places += earlier.places
                else:
                    yield earlier
            if not joins:
                yield operation
                continue
            open_runs.update(dict.fromkeys(qudits, run))
        run.gates.append(operation)
        run.places.append(place)
    yield from dict.fromkeys(open_runs.values())
