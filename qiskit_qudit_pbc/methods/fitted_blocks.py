"""Finding the gates that cost less if they are fitted on the qubits than if they are taken apart.

These are two-qutrit runs that a stored layout makes, gates that have more structure on their qubits
than on their qudits, and gates on qudits that have met no other yet, for which fewer columns of the
matrix count.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ..circuit.dimensions import dims_of
from ..circuit.gate_runs import GateRun, gate_runs
from ..circuit.gates import SPECS, is_basic, is_diagonal
from ..circuit.operation import GateMatrix, Operation
from ..decomposition.blocks import MAX_FITTED_QUBITS, block_gate_count, block_on, count_qubits
from ..decomposition.costs import FEW_GATES
from ..decomposition.runs import fuse_runs
from ..decomposition.splitting import decompose_structured
from ..decomposition.states import state_price
from ..limits import MAX_DIRECT_ROWS, MAX_MATRIX_ROWS, is_odd_prime
from ..synthesis.blocks import structured_block
from ..synthesis.layouts import refitted_block

_MAX_PADDED_QUBITS = 8  # two qudits of up to 16 levels, whose padded matrix has 256 rows

_Option = tuple[float, Operation]  # about how many two-qubit gates it takes, and the gate


def with_fitted_blocks(
    operations: Sequence[Operation], dims: Sequence[int], tolerance: float
) -> list[Operation]:
    """The operations, with each such gate or run as one block."""
    if all(map(_is_simple, (gate for gate in operations if len(gate.qudits) > 1))):
        return list(operations)
    slots = [[operation] for operation in operations]
    # For each qudit that has had only one-qudit gates since it was in level 0, their places.
    unentangled: dict[int, list[int]] = {qudit: [] for qudit in range(len(dims))}

    def run_at(qudits: tuple[int, ...], places: list[int]) -> GateRun:
        return GateRun(qudits, [operations[place] for place in places], places)

    for run in _runs(operations):
        if isinstance(run, GateRun) and len(run.qudits) == 1:
            unentangled.get(run.qudits[0], []).extend(run.places)
            continue
        starts = {qudit: unentangled.pop(qudit) for qudit in run.qudits if qudit in unentangled}
        if isinstance(run, Operation):
            unentangled.update({qudit: [] for qudit in run.qudits if SPECS[run.name].resets})
            continue
        wide = [k for k, gate in enumerate(run.gates) if len(gate.qudits) > 1]
        if all(_is_simple(run.gates[k]) for k in wide):
            continue
        core = run_at(run.qudits, run.places[wide[0] : wide[-1] + 1])
        whole = run_at(run.qudits, [place for own in starts.values() for place in own] + run.places)
        options = [
            (*option, own.places)
            for own, option in (
                (core, _in_stored_layout(core, dims, tolerance)),
                (core, _on_its_qubits(core, dims)),
                (whole, _from_level_zero(whole, dims, starts)),
            )
            if option is not None
        ]
        if options:
            price, block, places = min(options, key=lambda option: option[0])
            if price < _inner_price(core, dims):
                for place in places:
                    slots[place] = [block] * (place == core.places[0])
    return [operation for slot in slots for operation in slot]


def _runs(operations: Sequence[Operation]) -> Iterator[GateRun | Operation]:
    """The runs on one or two qudits, and each wider gate as a run by itself."""
    wide = (
        place
        for place, operation in enumerate(operations)
        if len(operation.qudits) > 2 and SPECS[operation.name].is_unitary
    )
    for item in gate_runs(operations, lambda gate: len(gate.qudits) <= 2):
        if isinstance(item, Operation) and SPECS[item.name].is_unitary:
            yield GateRun(tuple(sorted(item.qudits)), [item], [next(wide)])
        else:
            yield item


def _is_simple(gate: Operation) -> bool:
    """Whether the operation has a circuit that no block would beat."""
    is_gate = SPECS[gate.name].is_unitary and gate.name != "prepare"
    return not is_gate or is_basic(gate) or is_diagonal(gate)


def _inner_price(run: GateRun, dims: Sequence[int]) -> float:
    """The price of its pieces, without the one-qudit gates at its ends, which may merge."""
    pieces = list(fuse_runs(run.gates, dims, FEW_GATES))
    wide = [k for k, piece in enumerate(pieces) if len(piece.qudits) > 1]
    return FEW_GATES.cost(pieces[wide[0] : wide[-1] + 1], dims) if wide else 0


def _in_stored_layout(run: GateRun, dims: Sequence[int], tolerance: float) -> _Option | None:
    if dims_of(run.qudits, dims) != (3, 3):
        return None
    block = block_on(run.qudits, run.matrix(dims), (3, 3))
    found = refitted_block(block.params[0], "all", tolerance)
    return None if found is None else (found.template.cx_count, block)


def _on_its_qubits(run: GateRun, dims: Sequence[int]) -> _Option | None:
    """For a run that is too large to be fitted, and costs more than a diagonal on its qubits."""
    shape = dims_of(run.qudits, dims)
    qubits = count_qubits(shape)
    if is_odd_prime(shape) or not MAX_FITTED_QUBITS < qubits <= _MAX_PADDED_QUBITS:
        return None
    if _inner_price(run, dims) <= 2**qubits:
        return None
    block = block_on(run.qudits, run.matrix(dims), shape)
    template = structured_block(block.params[0], shape)
    return None if template is None else (template.cx_count, block)


def _from_level_zero(run: GateRun, dims: Sequence[int], fresh: Collection[int]) -> _Option | None:
    """The run as a state or an isometry, given the qudits that start it in level 0."""
    shape = dims_of(run.qudits, dims)
    if len(fresh) == len(shape) and math.prod(shape) <= MAX_MATRIX_ROWS:
        state = run.apply(np.eye(math.prod(shape), 1, dtype=complex), dims)
        gate = Operation("prepare", run.qudits, 1, (GateMatrix(state.ravel()),))
        return state_price(decompose_structured([gate], dims, FEW_GATES), dims, FEW_GATES), gate
    if not fresh or math.prod(shape) > MAX_DIRECT_ROWS:
        return None
    levels = [1 if qudit in fresh else dims[qudit] for qudit in run.qudits]
    return block_gate_count(shape, levels), block_on(run.qudits, run.matrix(dims), levels)
