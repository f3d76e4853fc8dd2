"""Stabilizer states as columns of the twirled linear program.

A column lists the probability of each multiset of a under |⟨T|^⊗n Z(−a)|φ⟩|². Read as a
polynomial of degree n in p variables, the column of a product state is the product of its
factors' columns. So a state is kept as its entangled factors, and no p^n vector is ever needed.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qiskit_qudit_pbc.magic.stabilizers import all_vectors, groups_over
from qiskit_qudit_pbc.magic.states import Floats, Ints


def _keys(p: int) -> Ints:
    """A key for each level, such that the sum over a multiset spells out its counts."""
    return 1 << (62 // p * np.arange(p, dtype=np.int64))


@functools.cache
def multisets(p: int, n: int) -> Ints:
    """The sorted keys of the multisets of n levels. The first is that of a = 0."""
    choices = itertools.combinations_with_replacement(_keys(p).tolist(), n)
    return np.array(sorted(map(sum, choices)))


@functools.cache
def multiset_of_vector(p: int, n: int) -> Ints:
    """The index of the multiset of each vector of F_p^n."""
    return np.searchsorted(multisets(p, n), _keys(p)[all_vectors(p, n)].sum(axis=1))


@functools.cache
def union_table(p: int, n: int, m: int) -> Ints:
    """The index of the union of each multiset of n levels with each of m levels."""
    return np.searchsorted(multisets(p, n + m), multisets(p, n)[:, None] + multisets(p, m))


@dataclass(frozen=True, eq=False)
class Factor:
    """The state Σ_u ω^(u·form·u/2 + shift·u) |u·basis⟩, with `basis` in reduced echelon form.

    Up to the twirl, which moves the support through 0, every stabilizer state is one of these.
    """

    basis: Ints
    form: Ints
    shift: Ints
    column: Floats

    @property
    def size(self) -> int:
        return int(self.basis.shape[1])

    def generators(self, p: int) -> Ints:
        phases = np.zeros(self.size, dtype=np.int64)
        phases[: len(self.shift)] = self.shift
        return np.column_stack([groups_over(self.basis, self.form[None], p)[0], phases])


Product = tuple[Factor, ...]


def size_of(product: Iterable[Factor]) -> int:
    """The number of qudits."""
    return sum(factor.size for factor in product)


def canonical(factors: Iterable[Factor]) -> Product:
    """The factors in one fixed order, so that equal products compare equal."""
    return tuple(sorted(factors, key=lambda factor: (-factor.size, factor.column[0], id(factor))))


@functools.lru_cache(maxsize=100_000)
def column_of(product: Product, p: int) -> Floats:
    """The column of a product state."""
    if not product:
        return np.ones(1)
    table = union_table(p, size_of(product[:-1]), product[-1].size)
    weights = np.outer(column_of(product[:-1], p), product[-1].column)
    return np.bincount(table.ravel(), weights.ravel()).astype(float, copy=False)


def contract(dual: Floats, rest: Product, size: int, p: int) -> Floats:
    """The dual vector that `size` qudits see when the others are in the state `rest`."""
    return column_of(rest, p) @ dual[union_table(p, size_of(rest), size)]
