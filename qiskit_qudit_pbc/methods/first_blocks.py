"""Gates next to |0⟩. A run that starts a pair of qudits only has to prepare their state."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..circuit.action import left_multiply
from ..circuit.dimensions import dims_of
from ..circuit.gates import SPECS
from ..circuit.operation import Operation, remap_qudits
from ..decomposition.costs import FEW_GATES, cz_price
from ..decomposition.splitting import decompose_structured
from ..decomposition.states import state_gates
from ..limits import MAX_DIRECT_ROWS, is_odd_prime

# A general state of two qudits costs about two CZ gates. For a prime from 5 it costs this many, as
# its general one-qudit gates are much dearer than Clifford ones.
_PRIME_STATE_PRICE = 3.7


def with_prepared_pairs(operations: Iterable[Operation], dims: Sequence[int]) -> list[Operation]:
    """The operations, with each costly first run on two qudits replaced by its state."""
    if min(dims) ** 2 > MAX_DIRECT_ROWS:
        return list(operations)
    runs: dict[int, list[Operation]] = {}  # the first run of each qudit, shared by a pair
    partners: dict[int, int] = {}
    ended: set[int] = set()  # the qudits whose first run is over
    later = []
    for operation in operations:
        qudits = operation.qudits
        a, b = qudits[0], qudits[-1]
        joins = SPECS[operation.name].is_unitary and len(qudits) <= 2
        if joins and ended.isdisjoint(qudits):
            if a != b and a not in partners and b not in partners:
                partners[a], partners[b] = b, a
                runs[a] = runs[b] = runs.get(a, []) + runs.get(b, [])
            if a == b or partners.get(a) == b:
                runs.setdefault(a, []).append(operation)
                continue
        ended.update(qudits)
        later.append(operation)
    first = []
    for qudit, run in runs.items():
        if qudit not in partners:
            first += run
        elif qudit < partners[qudit]:
            first += _cheaper(run, qudit, partners[qudit], dims)
    return first + later


def _cheaper(run: list[Operation], a: int, b: int, dims: Sequence[int]) -> list[Operation]:
    shape = dims_of((a, b), dims)
    pieces = decompose_structured(run, dims, FEW_GATES)
    price = FEW_GATES.cost((piece for piece in pieces if len(piece.qudits) > 1), dims)
    if price < cz_price(shape) * (
        _PRIME_STATE_PRICE if is_odd_prime(shape) and shape[0] > 3 else 2
    ):
        return run
    start = np.eye(shape[0] * shape[1], 1, dtype=complex)
    state = left_multiply(start, remap_qudits(run, {a: 0, b: 1}), shape, 2)
    return remap_qudits(state_gates(state.reshape(shape), FEW_GATES), (a, b))
