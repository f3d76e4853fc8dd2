"""One gate as pieces: basic gates, one-qudit unitaries, and diagonals."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial

from ..algebra.matrices import ComplexArray
from ..circuit.dimensions import Dims, dims_of
from ..circuit.gates import gate_matrix, gate_phases, gate_spec, is_basic, is_diagonal
from ..circuit.operation import Operation, on_own_qudits, remap_qudits
from ..errors import LimitError, QuditPBCError
from ..limits import MAX_PREPARED_AMPLITUDES, is_odd_prime
from .blocks import MAX_FITTED_QUBITS, block_on, count_qubits, is_block
from .costs import Goal
from .pieces import diagonal_on, unitary_on
from .states import state_gates
from .structure import controlled_pieces, structures
from .unstructured import unstructured_pieces


def decompose_structured(
    operations: Iterable[Operation], dims: Dims, goal: Goal
) -> list[Operation]:
    """Each gate by its structure. It is quick, as a part with none is left as one `unitary`."""
    pieces = []
    for gate in operations:
        qudits = gate.qudits
        if not gate_spec(gate.name).is_unitary or is_basic(gate) or gate.name == "diagonal":
            pieces.append(gate)
        elif is_diagonal(gate):
            pieces += diagonal_on(qudits, gate_phases(gate, dims))
        elif is_block(gate) or (len(qudits) == 1 and gate.name == "unitary"):
            pieces.append(gate)
        elif len(qudits) == 1:
            pieces += unitary_on(qudits, gate_matrix(gate, dims))
        else:
            with naming(gate):
                own = _structured(on_own_qudits(gate), dims_of(qudits, dims), goal)
            pieces += remap_qudits(own, qudits)
    return pieces


def decompose_matrix(matrix: ComplexArray, shape: tuple[int, ...], goal: Goal) -> list[Operation]:
    """`decompose_structured` for a matrix on the qudits 0, 1, …, of the dimensions `shape`."""
    found = structures(matrix, shape) if len(shape) > 1 else ()
    options = [decompose_structured(pieces, shape, goal) for pieces in found]
    # Where the whole matrix can be fitted, that may beat a poor structure.
    if not options or shape == (3, 3) or (len(matrix) <= goal.max_rows and not is_odd_prime(shape)):
        options.append(unitary_on(range(len(shape)), matrix))
    return min(options, key=lambda pieces: goal.cost(pieces, shape))


def decompose_fully(pieces: Iterable[Operation], dims: Dims, goal: Goal) -> Iterator[Operation]:
    """The result of `decompose_structured`, with each `unitary` on several qudits taken apart.

    Unless its dimensions are one odd prime, it stays whole as a block where that is cheaper.
    """
    for piece in pieces:
        if piece.name != "unitary" or len(piece.qudits) == 1 or is_block(piece):
            yield piece
            continue
        shape, matrix = dims_of(piece.qudits, dims), piece.params[0]
        options = [] if is_odd_prime(shape) else [[block_on(piece.qudits, matrix.array, shape)]]
        if not options or count_qubits(shape) > MAX_FITTED_QUBITS:
            with naming(piece):
                check_unstructured_rows(len(matrix.array), goal)
                parts = remap_qudits(unstructured_pieces(matrix, shape), piece.qudits)
            parts = decompose_structured(parts, dims, goal)
            options.append(list(decompose_fully(parts, dims, goal)))
        yield from (
            options[0] if len(options) == 1 else min(options, key=partial(goal.cost, dims=dims))
        )


def check_unstructured_rows(rows: int, goal: Goal) -> None:
    """Refuse a matrix that is too large to decompose without structure."""
    if rows > goal.max_rows:
        raise LimitError(
            f"It has {rows:,} rows and no structure that we know, past the limit of "
            f"{goal.max_rows} rows. {goal.remedy}"
        )


@contextlib.contextmanager
def naming(gate: Operation) -> Iterator[None]:
    """Put the gate's place in front of an error."""
    try:
        yield
    except QuditPBCError as error:
        qudits = f"qudit{'s' * (len(gate.qudits) > 1)} {', '.join(map(str, gate.qudits))}"
        raise type(error)(f"{gate_spec(gate.name).keyword} on {qudits}: {error}") from None


@lru_cache(maxsize=64)
def _structured(gate: Operation, shape: tuple[int, ...], goal: Goal) -> tuple[Operation, ...]:
    if gate.name == "prepare":
        return tuple(_prepared(gate.params[0].array.reshape(shape), goal))
    if gate_spec(gate.name).is_control:
        return tuple(decompose_structured(controlled_pieces(gate, shape), shape, goal))
    return tuple(decompose_matrix(gate_matrix(gate, shape), shape, goal))


def _prepared(state: ComplexArray, goal: Goal) -> Iterator[Operation]:
    if state.size > MAX_PREPARED_AMPLITUDES:
        raise LimitError(
            f"It has {state.size:,} amplitudes, past the limit of {MAX_PREPARED_AMPLITUDES:,} for "
            "a qubit circuit. Prepare fewer qudits at a time, or use the exact simulator."
        )
    for gate in state_gates(state, goal):
        if gate.name != "prepare":
            yield from decompose_structured([gate], state.shape, goal)
        elif goal.on_qubits:
            yield gate
        else:
            check_unstructured_rows(gate.params[0].array.size, goal)
