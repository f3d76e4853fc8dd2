"""Gates that prepare a state of several qudits from level 0, by Schmidt decompositions."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit.dimensions import Dims, dims_of
from ..circuit.operation import GateMatrix, Operation, remap_qudits
from ..limits import MAX_DIRECT_ROWS
from .blocks import block_gate_count, block_on, count_qubits, used_columns
from .costs import Goal, gate_price
from .pieces import CLOSE, completed_unitary


def state_gates(state: ComplexArray, goal: Goal) -> list[Operation]:
    """The cheapest gates found for a state with an axis for each of the qudits 0, 1, ….

    They are one-qudit gates, SUM gates and matrices, or a `prepare` where those would cost more.
    """
    shape, width = state.shape, state.ndim
    if width == 1:
        return [_isometry((0,), shape, (1,), state[:, None], goal)]
    for cut in range(1, width):
        left, weights, right = _schmidt(state, cut)
        if len(weights) == 1:
            second = state_gates(right.reshape(shape[cut:]), goal)
            first = state_gates(left.reshape(shape[:cut]), goal)
            return first + remap_qudits(second, range(cut, width))
    options = [*_by_halves(state, goal), *_by_last_qudits(state, goal)]
    if goal.on_qubits or not options:
        options.append([Operation("prepare", tuple(range(width)), 1, (GateMatrix(state.ravel()),))])
    return min(options, key=lambda gates: state_price(gates, shape, goal))


def state_price(gates: list[Operation], dims: Dims, goal: Goal) -> float:
    """The price of `state_gates`. Their SUM gates only copy, with one CX for each qubit."""
    copies = [gate.qudits[0] for gate in gates if gate.name == "sum"]
    others = goal.cost((gate for gate in gates if gate.name != "sum"), dims)
    return others + goal.on_qubits * count_qubits(dims_of(copies, dims))


def _schmidt(state: ComplexArray, cut: int) -> tuple[ComplexArray, np.ndarray, ComplexArray]:
    """The state as Σ weights[j] · left[:, j] ⊗ right[:, j], with `cut` qudits on the left."""
    matrix = state.reshape(math.prod(state.shape[:cut]), -1)
    left, weights, right = np.linalg.svd(matrix, full_matrices=False)
    rank = np.count_nonzero(weights > CLOSE / 100)
    return left[:, :rank], weights[:rank], right[:rank].T


def _by_halves(state: ComplexArray, goal: Goal) -> Iterator[list[Operation]]:
    """Prepare Σ weights[j] |j⟩ beside the middle, copy it across, and turn each half."""
    shape, width, cut = state.shape, state.ndim, state.ndim // 2
    if max(math.prod(shape[:cut]), math.prod(shape[cut:])) > MAX_DIRECT_ROWS:
        return
    left, weights, right = _schmidt(state, cut)
    pairs = list(zip(range(cut), range(cut, width), strict=False))
    levels = _levels_for(len(weights), [min(shape[a], shape[b]) for a, b in pairs])
    if levels is None:
        return
    # The smaller qudit of a pair is copied to the larger, bit by bit.
    copies = [pair if shape[pair[0]] <= shape[pair[1]] else pair[::-1] for pair in pairs]
    sources = [source for source, _ in copies]
    start = np.zeros([shape[source] for source in sources], dtype=complex)
    start.flat[used_columns(start.shape, levels)[: len(weights)]] = weights
    yield [
        *remap_qudits(state_gates(start, goal), sources),
        *(Operation("sum", copy) for copy, used in zip(copies, levels, strict=True) if used > 1),
        _isometry(tuple(range(cut)), shape[:cut], levels, left, goal),
        _isometry(tuple(range(cut, width)), shape[cut:], (*levels, 1)[: width - cut], right, goal),
    ]


def _by_last_qudits(state: ComplexArray, goal: Goal) -> Iterator[list[Operation]]:
    """Leave the last qudit in level 0, and fill it from the fewest qudits before it that can.

    Repeated, this is the circuit of a matrix-product state.
    """
    shape, width = state.shape, state.ndim
    for cut in range(width - 2, 0, -1):
        if math.prod(shape[cut:]) > MAX_DIRECT_ROWS:
            return
        left, weights, right = _schmidt(state, cut)
        if (levels := _levels_for(len(weights), shape[cut:-1])) is not None:
            shorter = np.zeros((len(left), math.prod(shape[cut:-1])), dtype=complex)
            shorter[:, used_columns(shape[cut:-1], levels)[: len(weights)]] = left * weights
            qudits, own = tuple(range(cut, width)), shape[cut:]
            last = _as_copy(qudits, own, right, goal)
            last = last or [_isometry(qudits, own, (*levels, 1), right, goal)]
            yield state_gates(shorter.reshape(shape[:-1]), goal) + last
            return


def _as_copy(
    qudits: tuple[int, ...], shape: tuple[int, ...], columns: ComplexArray, goal: Goal
) -> list[Operation] | None:
    """Gates for |j, 0⟩ → |a_j, b_j⟩, if the a_j and the b_j are orthonormal, as in a GHZ state."""
    count = columns.shape[1]
    if len(shape) > 2 or count > shape[1]:
        return None
    left, weights, right = np.linalg.svd(columns.T.reshape(count, *shape))
    bases = left[:, :, 0].T, right[:, 0].T
    overlaps = [basis.conj().T @ basis - np.eye(count) for basis in bases]
    if max(weights[:, 1].max(), np.abs(overlaps).max()) > CLOSE / 100:
        return None
    sides = zip(qudits, shape, bases, strict=True)
    turns = [_isometry((qudit,), (size,), (count,), basis, goal) for qudit, size, basis in sides]
    return [Operation("sum", qudits), *turns]


def _levels_for(count: int, sizes: list[int] | tuple[int, ...]) -> tuple[int, ...] | None:
    """How many levels of each qudit hold `count` states, if the qudits have room."""
    levels = []
    for size in sizes:
        levels.append(min(size, count))
        count = -(-count // size)
    return tuple(levels) if count == 1 else None


def _isometry(
    qudits: tuple[int, ...],
    shape: tuple[int, ...],
    levels: tuple[int, ...],
    columns: ComplexArray,
    goal: Goal,
) -> Operation:
    """A gate that takes the first basis states below `levels` to `columns`."""
    matrix = completed_unitary(columns, used_columns(shape, levels)[: columns.shape[1]])
    whole = Operation("unitary", tuple(range(len(shape))), 1, (GateMatrix(matrix),))
    if goal.on_qubits and len(shape) > 1:
        count = block_gate_count(shape, levels)
        if count < gate_price(whole, shape):
            return block_on(qudits, matrix, levels)
    return whole._replace(qudits=qudits)
