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
from ..circuit.operation import GateMatrix, remap_qudits
from ..limits import is_odd_prime
from .matrices import (
    as_products,
    diagonal_in,
    is_diagonal_matrix,
    nearly_commute,
    rounding,
    traceless,
)
from .terms import ObservableTerm, TermFactor

# For each qudit that is read, the unitary that is applied to it first.
Bases = Mapping[int, ComplexArray]
# Each qudit's matrices, and the terms.
_Group = tuple[dict[int, dict[GateMatrix, None]], list[ObservableTerm]]

_MARGIN = 100  # times the rounding of one matrix, for a basis that was worked out from several


class Product(NamedTuple):
    """A term in a setting. Its value is Re(`coefficient` · Π table[levels of its qudits])."""

    coefficient: complex
    tables: tuple[tuple[tuple[int, ...], ComplexArray], ...]  # each with an axis for each qudit

    @property
    def qudits(self) -> set[int]:
        return {qudit for own, _ in self.tables for qudit in own}

    @property
    def span(self) -> float:
        """About how far its values lie apart."""
        sizes = [float(np.abs(table).max()) for _, table in self.tables]
        steps = [np.abs(table - table.flat[0]).max() for _, table in self.tables]
        return abs(self.coefficient) * math.prod(sizes) * float(max(np.divide(steps, sizes)))

    def values(self, levels: Mapping[int, NDArray[Any]]) -> NDArray[np.float64]:
        """For the levels that each qudit has in some shots."""
        factors = (table[tuple(levels[qudit] for qudit in own)] for own, table in self.tables)
        return np.real(reduce(np.multiply, factors, np.asarray(self.coefficient)))


@dataclass(frozen=True, eq=False)
class Setting:
    """Products that are read together, and for each qudit the gates that turn it to their basis."""

    gates: dict[int, list[Operation]]  # sorted by qudit
    products: list[Product]
    bases: Bases  # the matrices of those gates, in the same order

    @property
    def qudits(self) -> list[int]:
        return list(self.bases)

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
        return reduce(np.add, (own.values(levels) for own in self.products), np.zeros(()))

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


def settings_of(products: Iterable[ObservableTerm], dims: Sequence[int]) -> list[Setting]:
    """Few settings that read all of some simple products.

    The products are grouped in a few orders: the largest first, the widest first, and with equal
    matrices together. The grouping that should need the fewest shots is kept.
    """
    by_size = sorted(products, key=lambda term: -_size(term))
    by_width = sorted(by_size, key=lambda term: -len(term.factors))
    kinds: dict[frozenset[GateMatrix], list[ObservableTerm]] = {}
    for term in by_width:
        kinds.setdefault(frozenset(matrix for _, matrix in term.factors), []).append(term)
    by_kind = [term for alike in kinds.values() for term in alike]
    commute = cache(_commute)
    groups = min(
        (_first_fit(order, dims, commute) for order in (by_kind, by_width, by_size)),
        key=lambda groups: sum(math.hypot(*map(_size, members)) for _, members in groups),
    )
    basis = cache(_basis)
    settings = []
    for matrices, members in groups:
        chosen = {qudit: basis(tuple(matrices[qudit])) for qudit in sorted(matrices)}
        gates = {qudit: remap_qudits(own, [qudit]) for qudit, (own, _) in chosen.items()}
        bases = {qudit: unitary for qudit, (_, unitary) in chosen.items()}
        settings.append(Setting(gates, [_tabulated(term, bases) for term in members], bases))
    return settings


def read_in(term: ObservableTerm, bases: Bases) -> Product | None:
    """A simple product as a setting with those bases reads it, or None if it cannot."""
    for qudits, matrix in term.factors:
        if not all(qudit in bases for qudit in qudits):
            return None
        if len(qudits) == 1:
            if not diagonal_in(matrix.array, bases[qudits[0]], _MARGIN):
                return None
        elif not all(is_diagonal_matrix(bases[qudit]) for qudit in qudits):
            return None
    return _tabulated(term, bases)


def _first_fit(
    terms: Iterable[ObservableTerm],
    dims: Sequence[int],
    commute: Callable[[GateMatrix, GateMatrix], bool],
) -> list[_Group]:
    """Each product in the first group with whose matrices its own commute."""
    # What a diagonal on several qudits needs of each.
    levels = cache(lambda size: GateMatrix(np.diag(np.arange(size))))
    groups: list[_Group] = []
    for term in terms:
        needs = [
            (q, m if len(own) == 1 else levels(dims[q])) for own, m in term.factors for q in own
        ]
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


def simple_products(
    terms: Iterable[ObservableTerm], dims: Sequence[int] | Mapping[int, int]
) -> tuple[float, list[ObservableTerm]]:
    """The constant part of a sum of terms, and the rest as *simple products*.

    Each factor of those has an eigenbasis, and is on one qudit or diagonal. None is a multiple of
    the identity, and no product comes twice.
    """
    products: dict[tuple[TermFactor, ...], complex] = {}
    split = cache(lambda matrix, shape: list(_split(matrix.array, shape)))
    for term in terms:
        partial: list[tuple[complex, tuple[TermFactor, ...]]] = [(term.coefficient, ())]
        for qudits, matrix in term.factors:
            partial = [
                (c * scale, (*factors, *((qudits[places], m) for places, m in pieces)))
                for c, factors in partial
                for scale, pieces in split(matrix, tuple(dims[qudit] for qudit in qudits))
            ]
        for coefficient, factors in partial:
            key = tuple(sorted(factors, key=lambda factor: factor[0]))
            products[key] = products.get(key, 0) + coefficient
    constant = float(products.pop((), 0).real)
    is_hermitian = cache(lambda matrix: np.array_equal(matrix.array, matrix.array.conj().T))
    return constant, [
        ObservableTerm(coefficient, factors)
        for factors, coefficient in products.items()
        if coefficient.real or (coefficient and not all(is_hermitian(m) for _, m in factors))
    ]


def _split(
    matrix: ComplexArray, dims: tuple[int, ...]
) -> Iterator[tuple[complex, list[tuple[slice, GateMatrix]]]]:
    """A factor as a sum of a number times simple factors, each on some of its qudits."""
    adjoint, options = matrix.conj().T, list[tuple[complex, list[tuple[slice, ComplexArray]]]]()
    real, imaginary = (matrix + adjoint) / 2, (matrix - adjoint) / 2j
    if is_diagonal_matrix(matrix) or (
        len(dims) == 1 and (not imaginary.any() or _share_a_basis([real, imaginary]))
    ):
        options.append((1, [(slice(None), matrix)]))
    else:
        for unit, part in ((1, real), (1j, imaginary)):
            for one in as_products(part, dims) if part.any() else ():
                options.append((unit, [(slice(k, k + 1), own) for k, own in enumerate(one)]))
    for scale, option in options:
        pieces = []
        for places, own in option:
            if np.abs(traceless(own)).max() <= rounding(own):
                scale *= own[0, 0]
            else:
                pieces.append((places, GateMatrix(own)))
        yield complex(scale), pieces


def _size(term: ObservableTerm) -> float:
    return abs(term.coefficient) * math.prod(m.bound / len(m.array) for _, m in term.factors)


def _commute(first: GateMatrix, second: GateMatrix) -> bool:
    a, b = first.array, second.array
    return first == second or (nearly_commute(a, b) and _share_a_basis([a, b]))


def _share_a_basis(matrices: Sequence[ComplexArray]) -> bool:
    """A small commutator would not do: two large entries, such as a penalty's, hide the others."""
    basis = np.linalg.eigh(_mixture(matrices))[1].conj().T
    return all(diagonal_in(matrix, basis) for matrix in matrices)


def _mixture(matrices: Sequence[ComplexArray]) -> ComplexArray:
    """A random Hermitian sum. If the matrices commute, its eigenvectors are also theirs."""
    arrays = [own / (np.abs(own).max() * len(own) or 1) for own in matrices]
    weights = np.random.default_rng(0).normal(size=(len(arrays), 2)) @ [1, 1j]
    mixed = np.tensordot(weights, arrays, 1)
    return np.asarray(mixed + mixed.conj().T, dtype=complex)


def _basis(matrices: tuple[GateMatrix, ...]) -> tuple[list[Operation], ComplexArray]:
    """Gates on qudit 0 that make commuting matrices diagonal, with their matrix.

    They are Clifford gates where that is possible, as those cost no magic qudit.
    """
    arrays, p = [matrix.array for matrix in matrices], len(matrices[0].array)
    if all(map(is_diagonal_matrix, arrays)):
        return [], np.eye(p, dtype=complex)
    mixed, gates = _mixture(arrays), [Operation("f", (0,))]
    if is_odd_prime(p):
        # If its largest Pauli is X^x Z^z, then S^(−z/x) and F turn that into a power of Z.
        levels = np.arange(p)
        paulis = np.abs(np.fft.fft(mixed[(levels + levels[1:, None]) % p, levels]))
        x, z = divmod(int(paulis.argmax()) + p, p)
        power = -z * pow(x, -1, p) % p
        gates[:0] = [Operation("s", (0,), power)] * bool(power)
    unitary = product_matrix(gates, p, 1)
    if all(diagonal_in(array, unitary) for array in arrays):
        return gates, unitary
    unitary = _near_identity(np.linalg.eigh(mixed)[1]).conj().T
    return [Operation("unitary", (0,), 1, (GateMatrix(unitary),))], unitary


def _near_identity(vectors: ComplexArray) -> ComplexArray:
    """The columns in the order and with the phases that leave untouched levels as they are."""
    ordered = vectors[:, np.argsort(np.abs(vectors).round(9).argmax(axis=0), kind="stable")]
    largest = ordered[np.abs(ordered).round(9).argmax(axis=0), np.arange(len(ordered))]
    return ordered * (np.abs(largest) / largest)


def _tabulated(term: ObservableTerm, bases: Bases) -> Product:
    tables = []
    for qudits, matrix in term.factors:
        if len(qudits) == 1:
            basis = bases[qudits[0]]
            table = ((basis @ matrix.array) * basis.conj()).sum(axis=1)
        else:
            table = matrix.array.diagonal().reshape([len(bases[qudit]) for qudit in qudits])
        tables.append((qudits, table))
    return Product(term.coefficient, tuple(tables))
