"""Rough prices of pieces, by which the cheaper of two ways to write a gate is chosen."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..algebra.diagonals import as_quadratic
from ..circuit.dimensions import Dims, dims_of
from ..circuit.gates import gate_matrix, gate_phases, is_diagonal
from ..circuit.operation import Operation
from ..limits import MAX_DIRECT_ROWS, MAX_PBC_ROWS, ODD_PRIMES, is_odd_prime
from .blocks import block_gate_count, column_gate_count, count_qubits, is_block
from .equality import equality_line
from .forms import is_monomial
from .lines import diagonal_gates
from .one_qudit import closed_form
from .terms import interaction_terms

# In two-qubit gates, from the circuits of `synthesis`.
_CZ_PRICES = {3: 5, 5: 16, 7: 24}
_BASIS_CHANGE_PRICES = {2: 0, 3: 2, 4: 2.5, 5: 12, 7: 19.2}
_SPLIT_STATE_SHARE = 0.75  # of Qiskit's count, for a state that is split between its qubits
_QUTRIT_PAIR_PRICE = 49  # five diagonals, and six gates on each qutrit


@dataclass(frozen=True)
class Goal:
    """What a decomposition saves on: the `price` of one piece, given the dimensions."""

    price: Callable[[Operation, Dims], float]
    max_rows: int  # of a matrix with no structure
    on_qubits: bool  # whether the pieces go to qubits, where blocks are fitted and gates merge
    remedy: str  # for a matrix past `max_rows`

    def cost(self, pieces: Iterable[Operation], dims: Dims) -> float:
        total, in_a_run = 0.0, set[int]()
        for piece in pieces:
            price = self.price(piece, dims)
            if len(piece.qudits) > 1:
                in_a_run.difference_update(piece.qudits)
            elif price and self.on_qubits:  # a run of one-qudit gates is paid for once
                price *= piece.qudits[0] not in in_a_run
                in_a_run.update(piece.qudits)
            total += price
        return total


def magic_price(piece: Operation, dims: Dims) -> float:
    """About how many magic qudits the piece takes."""
    width, (p,) = len(piece.qudits), dims_of(piece.qudits[:1], dims)
    if piece.name in ("unitary", "prepare") and width > 1:
        return p ** (2 * width)
    if piece.name == "unitary":
        known = closed_form(piece.params[0])
        return p + 1.5 if known is None else sum(magic_price(gate, p) for gate in known)
    if piece.name == "ccz":
        return 0 if piece.power == 0 else 7 if p == 3 else 4
    if piece.name == "diagonal" and width > 1:
        return sum(magic_price(gate, p) for gate in diagonal_gates(piece.params, p, width))
    return piece.name in ("uv", "diagonal") and as_quadratic(gate_phases(piece, p)) is None


def gate_price(piece: Operation, dims: Dims) -> float:
    """About how many two-qubit gates the piece takes."""
    name, shape = piece.name, dims_of(piece.qudits, dims)
    if len(shape) == 1:
        is_free = is_diagonal(piece) or is_monomial(gate_matrix(piece, dims))
        return 0 if is_free else _basis_change_price(shape[0])
    if name == "prepare":
        qubits = count_qubits(shape)
        is_split = qubits > len(shape) and 2 ** -(-qubits // 2) <= MAX_DIRECT_ROWS
        return column_gate_count(qubits, 0) * (_SPLIT_STATE_SHARE if is_split else 1)
    if is_block(piece):
        return block_gate_count(shape, piece.params[0].levels)
    if name == "unitary" and not is_odd_prime(shape):
        return block_gate_count(shape, shape)
    if name == "unitary":
        general = math.prod(shape) ** 2 / 4 * cz_price(shape[:2])
        return _QUTRIT_PAIR_PRICE if shape == (3, 3) else general
    if name == "diagonal":
        table = np.reshape(piece.params, shape)
        terms = interaction_terms(table)
        if (0, 1) in terms and has_equality_circuit(shape) and equality_line(table):
            return cz_price(shape)
        return sum(_interaction_price(term.shape) for term in terms.values() if term.ndim > 1)
    if name == "sum":
        return cz_price(shape) + 2 * _basis_change_price(shape[1])
    return {"swap": 0, "ccz": 3.5}.get(name, 1) * cz_price(shape[:2])


def has_equality_circuit(shape: tuple[int, ...]) -> bool:
    """Whether a phase where two such qudits are equal, up to a relabelling, has its own circuit."""
    return len(shape) == 2 and shape[0] > 3 and is_odd_prime(shape)


def cz_price(shape: tuple[int, ...]) -> float:
    """The `gate_price` of the phase ω^(ab) on two qudits."""
    if is_odd_prime(shape):
        return _CZ_PRICES.get(shape[0], 25)
    return min(2 * count_qubits(shape[:1]) * count_qubits(shape[1:]), math.prod(shape) / 2 - 1)


def pair_price(p: int) -> float:
    """How many CZ gates cost as much as a two-qudit diagonal with no structure."""
    return {3: 1, 5: 1.9, 7: 2.8}.get(p, (p - 1) ** 2 / 20)


def _basis_change_price(dimension: int) -> float:
    if dimension in _BASIS_CHANGE_PRICES:
        return _BASIS_CHANGE_PRICES[dimension]
    return 5 * dimension if dimension in ODD_PRIMES else block_gate_count([dimension], [dimension])


def _interaction_price(shape: tuple[int, ...]) -> float:
    """A term has a parity for each of its entries, and each takes a little over one CX gate."""
    if is_odd_prime(shape):
        return pair_price(shape[0]) * (shape[0] - 1) ** (len(shape) - 2) * cz_price(shape[:2])
    return 1.25 * math.prod(size - 1 for size in shape) + 0.75


FEW_MAGIC_QUDITS = Goal(
    magic_price,
    MAX_PBC_ROWS,
    on_qubits=False,
    remedy=f'The method "direct" takes {MAX_DIRECT_ROWS} rows, and the exact simulator any gate.',
)
FEW_GATES = Goal(
    gate_price,
    MAX_DIRECT_ROWS,
    on_qubits=True,
    remedy="Split it into gates on fewer qudits, or use the exact simulator.",
)
