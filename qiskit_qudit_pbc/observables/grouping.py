"""Sort an observable's terms into *settings*: choices of a basis for each qudit.

Terms that commute factor by factor share a setting, and so one circuit and its shots. A product
is read by turning each factor to its eigenbasis and multiplying the eigenvalues.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.matrices import ComplexArray
from ..circuit import Operation, QuditCircuit
from ..circuit.action import product_matrix
from ..circuit.operation import GateMatrix, placed
from .matrices import ROUNDING, as_products, is_diagonal_matrix
from .terms import ObservableTerm, TermFactor

_Group = tuple[
    dict[int, dict[GateMatrix, None]], list[ObservableTerm]
]  # each qudit's matrices, and the terms


class Product(NamedTuple):
    """A term in a setting. Its value is Re(`coefficient` · Π table[levels of its qudits])."""

    coefficient: complex
    tables: tuple[tuple[tuple[int, ...], ComplexArray], ...]  # each with an axis for each qudit

    @property
    def qudits(self) -> set[int]:
        return {qudit for own, _ in self.tables for qudit in own}

    def values(self, levels: Mapping[int, NDArray[Any]]) -> NDArray[np.float64]:
        """For the levels that each qudit has in some shots."""
        factors = (table[tuple(levels[qudit] for qudit in own)] for own, table in self.tables)
        return np.real(reduce(np.multiply, factors, np.asarray(self.coefficient)))


@dataclass(frozen=True, eq=False)
class Setting:
    """Products that are read together, and for each qudit the gates that turn it to their basis."""

    gates: dict[int, list[Operation]]  # sorted by qudit
    products: list[Product]

    @property
    def qudits(self) -> list[int]:
        return list(self.gates)

    def measured(self, circuit: QuditCircuit) -> QuditCircuit:
        """The circuit with a last record for each of `qudits`, in that order."""
        circuit = circuit.copy()
        for gates in self.gates.values():
            for gate in gates:
                circuit.append(gate)
        circuit.measure(self.qudits)
        return circuit

    def values(self, levels: Mapping[int, NDArray[Any]]) -> NDArray[np.float64]:
        """The sum of the products, for the levels that each qudit has in some shots."""
        return reduce(np.add, (product.values(levels) for product in self.products))

    @cached_property
    def flat_variance(self) -> float:
        """About the variance of one shot if all levels are equally likely."""

        def variance(product: Product) -> float:
            tables = [table for _, table in product.tables]
            square = math.prod(float(np.mean(np.abs(table) ** 2)) for table in tables)
            plain = math.prod(complex(np.mean(table**2)) for table in tables)
            mean = math.prod(complex(table.mean()) for table in tables)
            c = product.coefficient  # (Re w)² = (|w|² + Re w²)/2
            return (abs(c) ** 2 * square + (c * c * plain).real) / 2 - (c * mean).real ** 2

        return max(sum(map(variance, self.products)), 0.0)


def settings_of(terms: Sequence[ObservableTerm], p: int) -> tuple[float, list[Setting]]:
    """The constant part of a sum of terms, and few settings for the rest.

    The products are grouped in a few orders: the largest first, the widest first, and with equal
    matrices together. The grouping that should need the fewest shots is kept.
    """
    products = _simple_products(terms, p)
    constant = float(products.pop((), 0).real)
    by_size = sorted(
        (ObservableTerm(c, factors) for factors, c in products.items()), key=lambda t: -_size(t)
    )
    by_width = sorted(by_size, key=lambda term: -len(term.factors))
    kinds: dict[frozenset[GateMatrix], list[ObservableTerm]] = {}
    for term in by_width:
        kinds.setdefault(frozenset(matrix for _, matrix in term.factors), []).append(term)
    by_kind = [term for alike in kinds.values() for term in alike]
    commute = cache(_commute)
    groups = min(
        (_first_fit(order, p, commute) for order in (by_kind, by_width, by_size)),
        key=lambda groups: sum(math.hypot(*map(_size, members)) for _, members in groups),
    )
    basis = cache(_basis)
    settings = []
    for matrices, members in groups:
        bases = {qudit: basis(tuple(matrices[qudit]), p) for qudit in sorted(matrices)}
        gates = {qudit: placed(own, [qudit]) for qudit, (own, _) in bases.items()}
        turns = {qudit: turn for qudit, (_, turn) in bases.items()}
        settings.append(Setting(gates, [_in_basis(term, turns, p) for term in members]))
    return constant, settings


def _first_fit(
    terms: Iterable[ObservableTerm], p: int, commute: Callable[[GateMatrix, GateMatrix], bool]
) -> list[_Group]:
    """Each product in the first group with whose matrices its own commute."""
    levels = GateMatrix(np.diag(np.arange(p)))  # what a diagonal on several qudits needs of each
    groups: list[_Group] = []
    for term in terms:
        needs = [(q, m if len(own) == 1 else levels) for own, m in term.factors for q in own]
        fitting = (
            group
            for group in groups
            if all(commute(m, other) for q, m in needs for other in group[0].get(q, ()))
        )
        if (group := next(fitting, None)) is None:
            groups.append(group := ({}, []))
        for qudit, matrix in needs:
            group[0].setdefault(qudit, {})[matrix] = None
        group[1].append(term)
    return groups


def _simple_products(
    terms: Iterable[ObservableTerm], p: int
) -> dict[tuple[TermFactor, ...], complex]:
    """The sum with each factor on one qudit or diagonal, no identity, and no product twice."""
    products: dict[tuple[TermFactor, ...], complex] = {}
    split = cache(lambda matrix, width: list(_split(matrix, width, p)))
    for term in terms:
        partial: list[tuple[complex, tuple[TermFactor, ...]]] = [(term.coefficient, ())]
        for qudits, matrix in term.factors:
            partial = [
                (c * scale, (*factors, *((qudits[places], m) for places, m in pieces)))
                for c, factors in partial
                for scale, pieces in split(matrix, len(qudits))
            ]
        for coefficient, factors in partial:
            key = tuple(sorted(factors, key=lambda factor: factor[0]))
            products[key] = products.get(key, 0) + coefficient
    return {factors: coefficient for factors, coefficient in products.items() if coefficient}


def _split(
    matrix: GateMatrix, width: int, p: int
) -> Iterator[tuple[complex, list[tuple[slice, GateMatrix]]]]:
    """A factor as a sum of a number times simple factors, each on some of its qudits."""
    if width == 1 or is_diagonal_matrix(matrix.array):
        options = [[(slice(None), matrix.array)]]
    else:
        sums = as_products(matrix.array, p)
        options = [[(slice(k, k + 1), own) for k, own in enumerate(one)] for one in sums]
    for option in options:
        scale, pieces = complex(1), []
        for places, own in option:
            if np.abs(own - own[0, 0] * np.eye(len(own))).max() <= ROUNDING * abs(own[0, 0]):
                scale *= own[0, 0]
            else:
                pieces.append((places, GateMatrix(own)))
        yield scale, pieces


def _size(term: ObservableTerm) -> float:
    return abs(term.coefficient) * math.prod(m.bound / len(m.array) for _, m in term.factors)


def _commute(first: GateMatrix, second: GateMatrix) -> bool:
    a, b = first.array, second.array
    return bool(np.abs(a @ b - b @ a).max() <= ROUNDING * first.bound * second.bound)


def _basis(matrices: tuple[GateMatrix, ...], p: int) -> tuple[list[Operation], ComplexArray]:
    """Gates on qudit 0 that make commuting matrices diagonal, with their matrix.

    They are Clifford gates where that is possible, as those cost no magic qudit.
    """
    arrays = [matrix.array / matrix.bound for matrix in matrices]
    if all(map(is_diagonal_matrix, arrays)):
        return [], np.eye(p, dtype=complex)
    # Each eigenvector of a random Hermitian sum of them is one of them all.
    weights = np.random.default_rng(0).normal(size=(len(arrays), 2)) @ [1, 1j]
    mixed = np.tensordot(weights, arrays, 1)
    mixed = mixed + mixed.conj().T
    # If its largest Pauli is X^x Z^z, then S^(−z/x) and F turn that into a power of Z.
    levels = np.arange(p)
    paulis = np.abs(np.fft.fft(mixed[(levels + levels[1:, None]) % p, levels]))
    x, z = divmod(int(paulis.argmax()) + p, p)
    power = -z * pow(x, -1, p) % p
    gates = [Operation("s", (0,), power)] * bool(power) + [Operation("f", (0,))]
    turn = product_matrix(gates, p, 1)
    if all(is_diagonal_matrix(turn @ array @ turn.conj().T) for array in arrays):
        return gates, turn
    turn = _near_identity(np.linalg.eigh(mixed)[1]).conj().T
    return [Operation("unitary", (0,), 1, (GateMatrix(turn),))], turn


def _near_identity(vectors: ComplexArray) -> ComplexArray:
    """The columns in the order and with the phases that leave untouched levels as they are."""
    ordered = vectors[:, np.argsort(np.abs(vectors).round(9).argmax(axis=0), kind="stable")]
    largest = ordered[np.abs(ordered).round(9).argmax(axis=0), np.arange(len(ordered))]
    return ordered * (np.abs(largest) / largest)


def _in_basis(term: ObservableTerm, turns: Mapping[int, ComplexArray], p: int) -> Product:
    tables = []
    for qudits, matrix in term.factors:
        if len(qudits) == 1:
            turn = turns[qudits[0]]
            table = ((turn @ matrix.array) * turn.conj()).sum(axis=1)
        else:
            table = matrix.array.diagonal().reshape([p] * len(qudits))
        tables.append((qudits, table))
    return Product(term.coefficient, tuple(tables))
