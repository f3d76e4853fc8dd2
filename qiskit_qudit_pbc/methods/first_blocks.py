"""Gates next to |0⟩. A run that starts a pair of qudits only has to prepare their state."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..circuit.action import left_multiply
from ..circuit.gates import GATES
from ..circuit.operation import GateMatrix, Operation, placed
from ..decomposition.costs import FEW_GATES
from ..decomposition.splitting import sketch
from ..limits import MAX_DIRECT_ROWS


def with_prepared_pairs(operations: Iterable[Operation], p: int) -> list[Operation]:
    """The operations, with each costly first run on two qudits replaced by its state."""
    if p * p > MAX_DIRECT_ROWS:
        return list(operations)
    runs: dict[int, list[Operation]] = {}  # the first run of each qudit, shared by a pair
    partners: dict[int, int] = {}
    finished: set[int] = set()  # the qudits whose first run is over
    later = []
    for operation in operations:
        qudits, spec = operation.qudits, GATES.get(operation.name)
        a, b = qudits[0], qudits[-1]
        joins = spec is not None and spec.is_unitary and len(qudits) <= 2
        if joins and finished.isdisjoint(qudits):
            if a != b and a not in partners and b not in partners:
                partners[a], partners[b] = b, a
                runs[a] = runs[b] = runs.get(a, []) + runs.get(b, [])
            if a == b or partners.get(a) == b:
                runs.setdefault(a, []).append(operation)
                continue
        finished.update(qudits)
        later.append(operation)
    first = []
    for qudit, run in runs.items():
        if qudit not in partners:
            first += run
        elif qudit < partners[qudit]:
            first += _cheaper(run, qudit, partners[qudit], p)
    return first + later


def _cheaper(run: list[Operation], a: int, b: int, p: int) -> list[Operation]:
    """Any state is Σ s_j |u_j⟩|v_j⟩: prepare Σ s_j |j⟩, copy it, and turn each qudit."""
    pieces = (piece for gate in run for piece in sketch(gate, p, FEW_GATES))
    if FEW_GATES.cost((piece for piece in pieces if len(piece.qudits) > 1), p) < (
        2 if p == 3 else 3.7
    ):
        return run
    state = left_multiply(np.eye(p * p, 1, dtype=complex), placed(run, {a: 0, b: 1}), p, 2)
    left, weights, right = np.linalg.svd(state.reshape(p, p))
    if weights[1] < 1e-12:
        return [_unitary(a, left), _unitary(b, right.T)]
    start = np.linalg.qr(np.column_stack([weights, np.eye(p)]))[0]
    return [_unitary(a, start), Operation("sum", (a, b)), _unitary(a, left), _unitary(b, right.T)]


def _unitary(qudit: int, matrix: np.ndarray) -> Operation:
    return Operation("unitary", (qudit,), 1, (GateMatrix(matrix),))
