"""Rough prices of pieces, by which the cheaper of two ways to write a gate is chosen."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..algebra.diagonals import as_quadratic
from ..circuit.gates import gate_matrix, gate_phases, is_diagonal
from ..circuit.operation import Operation
from ..limits import MAX_DIRECT_ROWS, MAX_PBC_ROWS
from .equality import equality_line
from .lines import diagonal_gates
from .one_qudit import closed_form
from .pieces import as_monomial
from .terms import interaction_terms


@dataclass(frozen=True)
class Goal:
    """What a decomposition saves on: the `price` of one piece, given p."""

    price: Callable[[Operation, int], float]
    max_rows: int  # of a matrix with no structure
    fuses_basic_gates: bool
    remedy: str  # for a matrix past `max_rows`

    def cost(self, pieces: Iterable[Operation], p: int) -> float:
        total, turned = 0.0, set[int]()
        for piece in pieces:
            price = self.price(piece, p)
            if len(piece.qudits) > 1:
                turned.difference_update(piece.qudits)
            elif price and self.fuses_basic_gates:  # a run of one-qudit gates is paid for once
                price *= piece.qudits[0] not in turned
                turned.update(piece.qudits)
            total += price
        return total


def magic_price(piece: Operation, p: int) -> float:
    """About how many magic qudits the piece takes."""
    width = len(piece.qudits)
    if piece.name == "unitary" and width > 1:
        return p ** (2 * width)
    if piece.name == "unitary":
        known = closed_form(piece.params[0])
        return p + 1.5 if known is None else sum(magic_price(gate, p) for gate in known)
    if piece.name == "ccz":
        return 0 if piece.power == 0 else 7 if p == 3 else 4
    if piece.name == "diagonal" and width > 1:
        return sum(magic_price(gate, p) for gate in diagonal_gates(piece.params, p, width))
    return piece.name in ("uv", "diagonal") and as_quadratic(gate_phases(piece, p)) is None


def gate_price(piece: Operation, p: int) -> float:
    """About how many two-qubit gates the piece takes, in units of the qudit gate CZ."""
    width, change_of_basis = len(piece.qudits), {3: 0.4, 5: 0.75, 7: 0.8}.get(p, p / 5)
    if width == 1:
        free = is_diagonal(piece) or as_monomial(gate_matrix(piece, p)) is not None
        return 0 if free else change_of_basis
    if piece.name == "unitary":
        return 9.8 if (p, width) == (3, 2) else p ** (2 * width) / 4
    if piece.name == "diagonal":
        table = np.reshape(piece.params, (p,) * width)
        terms = interaction_terms(table)
        if p > 3 and width == 2 and (0, 1) in terms and equality_line(table):
            return 1
        return sum(
            pair_price(p) * (p - 1) ** (len(qudits) - 2) for qudits in terms if len(qudits) > 1
        )
    return {"swap": 0, "sum": 1 + 2 * change_of_basis, "ccz": 3.5}.get(piece.name, 1)


def pair_price(p: int) -> float:
    """The `gate_price` of a two-qudit diagonal with no structure."""
    return {3: 1, 5: 1.9, 7: 2.8}.get(p, (p - 1) ** 2 / 20)


FEW_MAGIC_QUDITS = Goal(
    magic_price,
    MAX_PBC_ROWS,
    fuses_basic_gates=False,
    remedy=f'The method "direct" takes {MAX_DIRECT_ROWS} rows, and the exact simulator any gate.',
)
FEW_GATES = Goal(
    gate_price,
    MAX_DIRECT_ROWS,
    fuses_basic_gates=True,
    remedy="Split it into gates on fewer qudits, or use the exact simulator.",
)
