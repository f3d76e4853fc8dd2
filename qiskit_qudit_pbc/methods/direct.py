"""The circuit on its own qudits, without compiling it to Pauli measurements."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..algebra.affine import RecordMap
from ..circuit import Operation, QuditCircuit
from ..circuit.dimensions import common_dimension
from ..circuit.gates import SPECS
from ..circuit.light_cone import light_cone
from ..circuit.qudit_circuit import compilable
from ..decomposition.conditions import direct_conditions
from ..decomposition.costs import FEW_GATES
from ..decomposition.pieces import inverse_gates
from ..decomposition.splitting import decompose_fully, decompose_structured
from ..decomposition.structure import diagonalised
from .adaptive import AdaptiveCircuit
from .blocks import in_blocks


def direct_circuit(
    circuit: QuditCircuit, optimize: bool, tolerance: float = 0.0
) -> AdaptiveCircuit:
    """The circuit gate by gate, or with `optimize` block by block, each within `tolerance`.

    `optimize` also leaves out the gates that no measurement depends on. Many controls, and tests
    of several records, take spare qudits.
    """
    circuit = compilable(circuit)
    n, record_dims, operations = circuit.num_qudits, circuit.record_dims, list(circuit)
    if optimize:
        operations = light_cone(operations, range(len(record_dims)), keep_barriers=True)
    operations, dims = direct_conditions(operations, circuit.dims, record_dims)
    flat = _with_diagonal_tests(operations, dims, record_dims)
    if optimize:
        pieces = in_blocks(flat, dims, tolerance)
    else:
        pieces = list(decompose_fully(decompose_structured(flat, dims, FEW_GATES), dims, FEW_GATES))
    return AdaptiveCircuit(
        "direct",
        max(dims),
        (*(f"q{qudit}" for qudit in range(n)), *(f"c{spare}" for spare in range(len(dims) - n))),
        {},
        pieces,
        RecordMap.identity(len(record_dims), max(record_dims)),
        sizes=() if common_dimension(dims) else dims,
        tolerance=tolerance,
    )


def _with_diagonal_tests(
    operations: Iterable[Operation], dims: Sequence[int], record_dims: Sequence[int]
) -> Iterator[Operation]:
    """A tested gate V·D·V† with only its diagonal D under the test."""
    for operation in operations:
        if not SPECS[operation.name].is_test:
            yield operation
            continue
        (value, gate), record = operation.params, operation.record
        assert isinstance(record, int)
        change, phases = diagonalised(gate._replace(qudits=operation.qudits), dims)
        table = np.outer(np.arange(record_dims[record]) == value, phases).tolist()
        yield from inverse_gates(change, dims)
        yield Operation("diagonal_if", operation.qudits, 1, tuple(map(tuple, table)), record)
        yield from change
