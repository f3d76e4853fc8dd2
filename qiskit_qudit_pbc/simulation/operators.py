"""Sums of products of matrices on qudits, and their means in the states that engines hold."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property, reduce

import numpy as np

from ..circuit.action import apply_matrix
from ..circuit.operation import GateMatrix
from .batch import Reals
from .kernel import Amplitudes
from .vector.fusion import Fused, matrix_block, moved, product
from .vector.layers import Register
from .vector.passes import product_seconds, run_passes, spread
from .vector.reductions import Marginals, reduced_density, traced

# The sum that it is part of, a coefficient, and factors (qudits, matrix) that share no qudit.
SumTerm = tuple[int, complex, tuple[tuple[tuple[int, ...], GateMatrix], ...]]

_MERGED_ROWS = 125  # terms on the same qudits become one matrix up to this size


class OperatorSums:
    """`count` sums of terms. A sum stands for its Hermitian part, so its mean is real."""

    def __init__(self, terms: Sequence[SumTerm], count: int, dims: Sequence[int]) -> None:
        self.terms, self.count, self.dims = terms, count, dims
        self.qudits = sorted({q for _, _, factors in terms for own, _ in factors for q in own})

    def seconds(self, amplitudes: int) -> float:
        """About how long `of_vectors` takes for one state."""
        passes = len({tuple(own for own, _ in factors) for _, _, factors in self.terms})
        return passes * product_seconds(1, amplitudes)

    def of_vectors(self, states: Amplitudes, register: Register) -> Reals:
        """States × sums."""
        values = np.zeros((len(states), self.count))
        for change, sums in self._by_basis:
            own = Register(register.dims, register.order.copy())
            changed = run_passes(own.passes(change), states.copy()) if change else states
            values += sums._means(changed, own)
        return values

    def of_density(self, density: Amplitudes, register: Register) -> Reals:
        """The mean of each sum, for a matrix with an axis for each row and then each column."""
        values, (local, wide) = np.zeros(self.count), self._blocks
        for qudits, blocks in local.items():
            own = traced(density, register.places(qudits))
            for index, block in blocks.items():
                values[index] += np.trace(block.times(own)).real
        for index, coefficient, blocks_of_term in wide:
            image = density
            for block in blocks_of_term:
                image = apply_matrix(image, block.matrix(), register.places(block.qudits))
            values[index] += (coefficient * traced(image, ()).item()).real
        return values

    def products(self) -> list[tuple[int, complex, list[Fused]]]:
        """The merged terms as (sum, coefficient, blocks), in the order of their first qudits."""
        local, wide = self._blocks
        merged = [(k, 1 + 0j, [block]) for blocks in local.values() for k, block in blocks.items()]
        return sorted(merged + wide, key=lambda term: min(sorted(own.qudits) for own in term[2]))

    def applied(self, state: Amplitudes, register: Register) -> Amplitudes:
        """The total of all the sums, applied to a state that is one row."""
        local, wide = self._blocks
        image, shape = np.zeros_like(state), register.shape
        energies: Reals = np.zeros(())
        for qudits, blocks in local.items():
            for block in blocks.values():
                if block.is_diagonal:
                    energies = energies + spread(block.entries.real, register.places(qudits), shape)
                else:
                    image += _image([block], state, register)
        for _, coefficient, factors in wide:
            adjoints = [block.adjoint() for block in factors]
            image += coefficient / 2 * _image(factors, state, register)
            image += coefficient.conjugate() / 2 * _image(adjoints, state, register)
        image += (energies * state.reshape(1, *shape)).reshape(1, -1)
        return image

    def _means(self, states: Amplitudes, register: Register) -> Reals:
        values, shape = np.zeros((len(states), self.count)), register.shape
        (local, wide), chances = self._blocks, None
        for qudits, blocks in local.items():
            places = register.places(qudits)
            if all(block.is_diagonal for block in blocks.values()):
                chances = chances or Marginals(states.real**2 + states.imag**2, shape)
                own = chances.on(places)
                rows = [block.entries for block in blocks.values()]
            else:
                own = reduced_density(states, shape, places).reshape(len(states), -1)
                rows = [block.matrix().T.ravel() for block in blocks.values()]
            values[:, list(blocks)] += (own @ np.transpose(rows)).real
        for index, coefficient, factors in wide:
            overlaps = np.einsum("bi,bi->b", states.conj(), _image(factors, states, register))
            values[:, index] += (coefficient * overlaps).real
        return values

    @cached_property
    def _blocks(
        self,
    ) -> tuple[dict[tuple[int, ...], dict[int, Fused]], list[tuple[int, complex, list[Fused]]]]:
        """For each small set of qudits, each sum's Hermitian block on them; and the other terms."""
        matrices: dict[tuple[int, ...], dict[int, Amplitudes]] = defaultdict(dict)
        wide = []
        for index, coefficient, factors in self.terms:
            blocks = [matrix_block(own, self._shape(own), matrix.array) for own, matrix in factors]
            qudits = tuple(sorted(qudit for own, _ in factors for qudit in own))
            if math.prod(shape := self._shape(qudits)) > _MERGED_ROWS:
                wide.append((index, coefficient, blocks))
                continue
            whole = moved(reduce(product, blocks), qudits, shape).matrix() if blocks else np.eye(1)
            half = coefficient / 2 * whole
            matrices[qudits][index] = matrices[qudits].get(index, 0) + half + half.conj().T
        local = {
            qudits: {k: matrix_block(qudits, self._shape(qudits), own) for k, own in sums.items()}
            for qudits, sums in matrices.items()
        }
        return local, wide

    @cached_property
    def _by_basis(self) -> list[tuple[list[Fused], OperatorSums]]:
        """The terms in groups, each with the gates after which it is evaluated.

        Correlators of one Hermitian matrix are diagonal in its eigenbasis. Changing to that takes
        a pass for each qudit, which pays if the terms are more than their qudits.
        """
        alike: dict[GateMatrix | None, list[SumTerm]] = defaultdict(list)
        for term in self.terms:
            matrices = {matrix if len(own) == 1 else None for own, matrix in term[2]}
            alike[matrices.pop() if len(matrices) == 1 else None].append(term)
        groups, others = [], list[SumTerm]()
        for matrix, terms in alike.items():
            qudits = {own for _, _, factors in terms for own, _ in factors}
            if matrix is None or len(terms) <= len(qudits) or not _needs_eigenbasis(matrix.array):
                others += terms
                continue
            values, vectors = np.linalg.eigh(matrix.array)
            diagonal = GateMatrix(np.diag(values))
            change = [Fused(own, values.shape, vectors.conj().T, True) for own in qudits]
            terms = [
                (k, c, tuple((own, diagonal) for own, _ in factors)) for k, c, factors in terms
            ]
            groups.append((change, OperatorSums(terms, self.count, self.dims)))
        return [*groups, ([], OperatorSums(others, self.count, self.dims) if groups else self)]

    def _shape(self, qudits: Iterable[int]) -> tuple[int, ...]:
        return tuple(self.dims[qudit] for qudit in qudits)


def _needs_eigenbasis(matrix: Amplitudes) -> bool:
    """Whether it is Hermitian, and not diagonal already."""
    return bool((matrix == matrix.conj().T).all() and np.tril(matrix, -1).any())


def _image(blocks: Sequence[Fused], states: Amplitudes, register: Register) -> Amplitudes:
    """The blocks applied to a copy of the states, whose qudits keep their order."""
    own = Register(register.dims, register.order.copy())
    return run_passes([*own.unfused_passes(blocks), *own.to_front(register.order)], states.copy())
