"""A circuit as Cliffords and one-qudit diagonals."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..circuit import Operation, QuditCircuit
from ..circuit.operation import placed
from ..circuit.qudit_circuit import from_checked
from ..circuit.storage import has_only_basic_gates
from ..limits import MAX_NON_CLIFFORD, check_non_clifford
from .costs import FEW_MAGIC_QUDITS as GOAL
from .lines import diagonal_gates
from .merging import merged_diagonals
from .one_qudit import closed_form, one_qudit_gates
from .records import tests_as_controls
from .runs import fused
from .splitting import check_unstructured_rows, finished, naming, sketch


def to_basic(circuit: QuditCircuit) -> QuditCircuit:
    """A circuit of basic gates with the same distribution. It may have spare qudits at its end.

    A circuit that has only basic gates is returned itself.

    Raises:
        LimitError: A matrix with no structure is too large, or too many gates are not Clifford.
        QuditPBCError: A numerical fit has failed.
    """
    if has_only_basic_gates(circuit):
        return circuit
    p, gates = circuit.p, (operation for operation in circuit if operation.name != "barrier")
    operations, width = tests_as_controls(gates, circuit.num_qudits)
    _check_count(operations, p)
    pieces = finished(list(fused(operations, p, GOAL)), p, GOAL)
    merged = fused(merged_diagonals(pieces, p, ["diagonal"]), p, GOAL, max_width=1)
    return from_checked(_basic_gates(merged, p), width, p)


def _check_count(operations: list[Operation], p: int) -> None:
    """Refuse too many non-Clifford gates before any of them is fitted."""
    count = 0
    for operation in operations if len(operations) > MAX_NON_CLIFFORD else ():
        count += GOAL.cost(sketch(operation, p, GOAL), p) > 0
        check_non_clifford(count)


def _basic_gates(pieces: Iterable[Operation], p: int) -> Iterator[Operation]:
    for piece in pieces:
        if piece.name == "unitary":
            with naming(piece):
                if closed_form(piece.params[0]) is None:
                    check_unstructured_rows(p, GOAL)
                gates = one_qudit_gates(piece.params[0])
            yield from placed(gates, piece.qudits)
        elif piece.name == "diagonal" and len(piece.qudits) > 1:
            yield from placed(diagonal_gates(piece.params, p, len(piece.qudits)), piece.qudits)
        else:
            yield piece
