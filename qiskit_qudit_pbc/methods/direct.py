"""The circuit on its own qudits, without compiling it to Pauli measurements."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ..algebra.affine import RecordMap
from ..algebra.field import identity
from ..circuit import Operation, QuditCircuit
from ..circuit.gates import GATES
from ..circuit.qudit_circuit import check_circuit
from ..decomposition.costs import FEW_GATES
from ..decomposition.pieces import undone
from ..decomposition.records import tests_as_controls
from ..decomposition.splitting import finished, sketch
from ..decomposition.structure import diagonalised
from .adaptive import AdaptiveCircuit
from .blocks import in_blocks


def direct_circuit(circuit: QuditCircuit, optimize: bool) -> AdaptiveCircuit:
    """The circuit gate by gate, or with `optimize` block by block.

    `optimize` also leaves out the gates that no measurement depends on. A gate that tests several
    records gets a spare qudit for each after the first, as no device nests its tests.
    """
    check_circuit(circuit, measured=True)
    p, n, operations = circuit.p, circuit.num_qudits, list(circuit)
    operations = _past_of_measurements(operations) if optimize else operations
    operations, width = tests_as_controls(operations, n, kept=1)
    flat = _with_diagonal_tests(operations, p)
    return AdaptiveCircuit(
        "direct",
        p,
        (*(f"q{qudit}" for qudit in range(n)), *(f"c{spare}" for spare in range(width - n))),
        {},
        in_blocks(flat, p) if optimize else list(_gate_by_gate(flat, p)),
        RecordMap.of(identity(circuit.num_records, p), p),
    )


def _past_of_measurements(operations: list[Operation]) -> list[Operation]:
    watched: set[int] = set()
    kept = []
    for operation in reversed(operations):
        if operation.name in ("measure", "barrier") or not watched.isdisjoint(operation.qudits):
            kept.append(operation)
            watched.update(operation.qudits)
            if operation.name == "reset":
                watched.discard(operation.qudits[0])
    return kept[::-1]


def _with_diagonal_tests(operations: Iterable[Operation], p: int) -> Iterator[Operation]:
    """A tested gate V·D·V† with only its diagonal D under the test."""
    for operation in operations:
        if operation.name != "if_test":
            yield operation
            continue
        value, gate = operation.params
        change, phases = diagonalised(gate._replace(qudits=operation.qudits), p)
        table = tuple(map(tuple, np.outer(np.arange(p) == value, phases).tolist()))
        yield from undone(change, p)
        yield Operation("diagonal_if", operation.qudits, 1, table, operation.record)
        yield from change


def _gate_by_gate(operations: Iterable[Operation], p: int) -> Iterator[Operation]:
    for operation in operations:
        if operation.name in GATES and GATES[operation.name].is_unitary:
            yield from finished(sketch(operation, p, FEW_GATES), p, FEW_GATES)
        else:
            yield operation
