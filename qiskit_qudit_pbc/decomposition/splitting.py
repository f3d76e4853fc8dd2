"""One gate as pieces: basic gates, one-qudit unitaries, and diagonals."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from functools import lru_cache

from ..algebra.matrices import ComplexArray
from ..circuit.gates import gate_matrix, gate_phases, gate_spec, is_basic, is_diagonal
from ..circuit.operation import Operation, localised, placed
from ..errors import LimitError, QuditPBCError
from .costs import Goal
from .pieces import diagonal_on, unitary_on
from .structure import controlled_pieces, structures
from .unstructured import unstructured_pieces


def sketch(gate: Operation, p: int, goal: Goal) -> list[Operation]:
    """The gate's structure. It is quick, as a part with none is left as one `unitary`."""
    if is_basic(gate) or gate.name == "diagonal":
        return [gate]
    if is_diagonal(gate):
        return diagonal_on(gate.qudits, gate_phases(gate, p))
    if len(gate.qudits) == 1:
        return [gate] if gate.name == "unitary" else unitary_on(gate.qudits, gate_matrix(gate, p))
    return placed(_sketch(localised(gate), p, goal), gate.qudits)


def sketch_matrix(matrix: ComplexArray, p: int, width: int, goal: Goal) -> list[Operation]:
    """`sketch` for a matrix on the qudits 0, 1, …."""
    found = structures(matrix, p, width) if width > 1 else ()
    options = [_sketched(pieces, p, goal) for pieces in found]
    if not options or (p, width) == (3, 2):  # for two qutrits, a fit may beat a poor structure
        options.append(unitary_on(range(width), matrix))
    return min(options, key=lambda pieces: goal.cost(pieces, p))


def finished(pieces: Iterable[Operation], p: int, goal: Goal) -> Iterator[Operation]:
    """A sketch, with each `unitary` on several qudits taken apart too."""
    for piece in pieces:
        if piece.name != "unitary" or len(piece.qudits) == 1:
            yield piece
            continue
        with naming(piece):
            check_unstructured_rows(p ** len(piece.qudits), goal)
            parts = unstructured_pieces(piece.params[0], p, len(piece.qudits))
        yield from finished(_sketched(placed(parts, piece.qudits), p, goal), p, goal)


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
def _sketch(gate: Operation, p: int, goal: Goal) -> tuple[Operation, ...]:
    if gate.name == "control":
        return tuple(_sketched(controlled_pieces(gate, p), p, goal))
    return tuple(sketch_matrix(gate_matrix(gate, p), p, len(gate.qudits), goal))


def _sketched(gates: Iterable[Operation], p: int, goal: Goal) -> list[Operation]:
    return [piece for gate in gates for piece in sketch(gate, p, goal)]
