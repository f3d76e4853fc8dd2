"""A circuit as Cliffords and one-qudit diagonals."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..circuit import Operation, QuditCircuit
from ..circuit.gates import SPECS
from ..circuit.operation import remap_qudits
from ..circuit.qudit_circuit import expand_paulis, from_checked
from ..circuit.storage import has_only_basic_gates
from ..limits import MAX_NON_CLIFFORD, check_non_clifford, require_odd_prime
from .conditions import pbc_conditions
from .costs import FEW_MAGIC_QUDITS as GOAL
from .lines import diagonal_gates
from .merging import merged_diagonals
from .one_qudit import closed_form, one_qudit_gates
from .runs import fuse_runs
from .splitting import check_unstructured_rows, decompose_fully, decompose_structured, naming


def to_basic(circuit: QuditCircuit, always_ladder: bool = False) -> QuditCircuit:
    """A circuit of basic gates with the same distribution. It may have spare qudits at its end.

    A circuit that has only basic gates is returned itself. `always_ladder` is as for
    `pbc_conditions`.

    Raises:
        LimitError: A matrix with no structure is too large, or too many gates are not Clifford.
        QuditPBCError: The dimension is not one odd prime, or a numerical fit has failed.
    """
    p = require_odd_prime(circuit.dims, "A Pauli-based computation")
    circuit = expand_paulis(circuit)
    if has_only_basic_gates(circuit):
        return circuit
    gates = (operation for operation in circuit if not SPECS[operation.name].is_barrier)
    operations, width = pbc_conditions(
        gates, circuit.num_qudits, circuit.num_records, p, always_ladder
    )
    _check_count(operations, p)
    pieces = decompose_fully(list(fuse_runs(operations, p, GOAL)), p, GOAL)
    merged = fuse_runs(merged_diagonals(pieces, p, ["diagonal"]), p, GOAL, max_width=1)
    return from_checked(_basic_gates(merged, p), width, p)


def _check_count(operations: list[Operation], p: int) -> None:
    """Refuse too many non-Clifford gates before any of them is fitted."""
    count = 0
    for operation in operations if len(operations) > MAX_NON_CLIFFORD else ():
        count += GOAL.cost(decompose_structured([operation], p, GOAL), p) > 0
        check_non_clifford(count)


def _basic_gates(pieces: Iterable[Operation], p: int) -> Iterator[Operation]:
    for piece in pieces:
        if piece.name == "unitary":
            with naming(piece):
                if closed_form(piece.params[0]) is None:
                    check_unstructured_rows(p, GOAL)
                gates = one_qudit_gates(piece.params[0])
            yield from remap_qudits(gates, piece.qudits)
        elif piece.name == "diagonal" and len(piece.qudits) > 1:
            yield from remap_qudits(
                diagonal_gates(piece.params, p, len(piece.qudits)), piece.qudits
            )
        else:
            yield piece
