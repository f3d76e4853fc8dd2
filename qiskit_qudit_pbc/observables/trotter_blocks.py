"""A Hamiltonian as a sum of *blocks*: parts that a few gates exponentiate exactly."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit.arguments import check_rows
from ..circuit.dimensions import dims_of
from ..circuit.operation import GateMatrix, Operation, unwrap, wrap
from ..decomposition.blocks import MAX_FITTED_QUBITS, count_qubits
from ..errors import LimitError
from ..limits import MAX_DIRECT_ROWS, MAX_PRODUCT_LEVELS
from .matrices import as_products, is_diagonal_matrix, rounding, traceless
from .product_gates import Factors, is_normal, product_gates
from .terms import ObservableTerm, terms_matrix

_Product = tuple[complex, Factors]  # it stands for its Hermitian part

# On n states, a gate with no structure takes about as many CX as n diagonals: some 1,000 against 30
# for two spins 2. Splitting adds Trotter error, so it must be this many times cheaper.
_MIN_SAVING = 3
_ROUNDING = 1e-11  # relative


@dataclass(frozen=True, eq=False)
class TrotterBlock:
    """A Hermitian operator H, with the gates of exp(−iH).

    H is a sum of products. For each qudit, `samples` has a random combination of their factors on
    it, traceless and of size 1. Two blocks commute if their samples do.
    """

    gates: list[Operation]
    samples: dict[int, ComplexArray]

    def at(self, time: Any) -> list[Operation]:
        """The gates of exp(−i·time·H)."""
        gates = []
        for tests, controls, gate in map(unwrap, self.gates):
            if gate.name == "evolve":
                gate = gate._replace(params=(gate.params[0], time))
            elif gate.name == "diagonal":
                scaled = {phase: phase * time if phase else 0.0 for phase in set(gate.params)}
                gate = gate._replace(params=tuple(map(scaled.__getitem__, gate.params)))
            gates.append(wrap(tests, controls, gate))
        return gates

    def commutes_with(self, other: TrotterBlock) -> bool:
        """True only if they do. It misses those whose factors do not commute qudit by qudit."""
        pairs = ((self.samples[q], other.samples[q]) for q in self.samples.keys() & other.samples)
        return all(np.abs(a @ b - b @ a).max() < _ROUNDING for a, b in pairs)


def trotter_blocks(
    terms: Iterable[ObservableTerm], dims: Sequence[int], split: bool | None
) -> list[TrotterBlock]:
    """The terms on each set of qudits as one block, or with `split`, as one for each product.

    None splits where that is far cheaper, which it is not for a block that the compiler fits on its
    qubits. Terms on one qudit are never split, and come last.
    """
    groups: dict[tuple[int, ...], list[ObservableTerm]] = defaultdict(list)
    for term in terms:
        if term.coefficient:
            groups[term.qudits or (0,)].append(term)  # a constant is a phase on any qudit
    rng, blocks = np.random.default_rng(0), list[TrotterBlock]()
    for qudits in sorted(groups, key=lambda qudits: (len(qudits) == 1, qudits)):
        own, sizes = groups[qudits], dims_of(qudits, dims)
        rows, qubits = math.prod(sizes), count_qubits(sizes)
        if len(qudits) > 1 and (split or (split is None and qubits > MAX_FITTED_QUBITS)):
            parts = [b for part in _products(own, dims) for b in _split(part, dims, rng)]
            if split or rows > MAX_DIRECT_ROWS or _MIN_SAVING * len(parts) <= rows:
                blocks += parts
                continue
        check_rows("With split=False, a block of trotter", sizes, len(sizes))
        blocks += _whole(terms_matrix(own, qudits, dims), qudits, sizes, rng)
    return blocks


def _whole(
    matrix: ComplexArray, qudits: tuple[int, ...], sizes: tuple[int, ...], rng: np.random.Generator
) -> list[TrotterBlock]:
    if not matrix.any():
        return []
    if is_diagonal_matrix(matrix):
        gate = Operation("diagonal", qudits, 1, tuple((-matrix.diagonal().real).tolist()))
    else:
        gate = Operation("evolve", qudits, 1, (GateMatrix(matrix), 1.0))
    samples, width = {}, len(qudits)
    for place, qudit in enumerate(qudits):
        entries = np.moveaxis(matrix.reshape(sizes * 2), (place, width + place), (0, 1))
        entries = entries.reshape(sizes[place], sizes[place], -1)
        samples[qudit] = _sample(entries @ rng.normal(size=entries.shape[2]))
    return [TrotterBlock([gate], samples)]


def _split(
    product: _Product, dims: Sequence[int], rng: np.random.Generator
) -> Iterator[TrotterBlock]:
    """One block for a product, or if that takes fewer diagonals, one for each Hermitian part."""
    coefficient, factors = product
    others = [qudit for qudit, own in factors.items() if not np.array_equal(own, own.conj().T)]
    if len(others) == 1:  # then the Hermitian part is itself a product
        scaled = coefficient * factors[others[0]]
        coefficient, factors = 1, {**factors, others[0]: (scaled + scaled.conj().T) / 2}
    shifts = [qudit for qudit, matrix in factors.items() if not is_normal(matrix)]
    parts = 2 ** (len(shifts) - 1)
    gates = product_gates(coefficient, factors, dims, parts - 1 if parts > 1 else math.inf)
    if gates is not None:
        samples = {q: _sample(own + rng.normal() * own.conj().T) for q, own in factors.items()}
        yield TrotterBlock(gates, samples)
        return
    if parts > MAX_PRODUCT_LEVELS:
        raise LimitError(
            f"A product of the Hamiltonian has {len(shifts)} factors that are not Hermitian, and "
            f"splits into more than the limit of {MAX_PRODUCT_LEVELS:,} Hermitian products. Use a "
            "product on fewer qudits."
        )
    # One factor that is not normal may stay, as a pivot.
    for chosen in itertools.product(*(_hermitian_parts(factors[qudit]) for qudit in shifts[:-1])):
        own = {**factors, **{q: matrix for q, (_, matrix) in zip(shifts, chosen, strict=False)}}
        yield from _split((coefficient * math.prod(unit for unit, _ in chosen), own), dims, rng)


def _hermitian_parts(matrix: ComplexArray) -> list[tuple[complex, ComplexArray]]:
    """(1, A) and (i, B), where the matrix is A + iB. A part that is 0 is left out."""
    parts = [(1 + 0j, (matrix + matrix.conj().T) / 2), (1j, (matrix - matrix.conj().T) / 2j)]
    return [(unit, part) for unit, part in parts if np.abs(part).max() > rounding(matrix)]


def _products(terms: Iterable[ObservableTerm], dims: Sequence[int]) -> list[_Product]:
    """The terms as products of one-qudit matrices. Equal ones and adjoints are added up."""
    found: dict[tuple[Any, ...], _Product] = {}
    for term in terms:
        for chosen in itertools.product(*(_expanded(*factor, dims) for factor in term.factors)):
            scale = term.coefficient * math.prod(unit for unit, _ in chosen)
            factors: Factors = dict(sorted(pair for _, own in chosen for pair in own.items()))
            if not all(own.any() for own in factors.values()):
                continue
            adjoint = {qudit: own.conj().T for qudit, own in factors.items()}
            options = _normalised(scale, factors), _normalised(scale.conjugate(), adjoint)
            key, (scale, factors) = options[options[1][0] in found]
            earlier, factors = found.get(key, (0, factors))
            found[key] = earlier + scale, factors
    return [product for product in found.values() if product[0]]


def _expanded(qudits: tuple[int, ...], matrix: GateMatrix, dims: Sequence[int]) -> list[_Product]:
    """A factor as a sum of multiples of products."""
    if len(qudits) == 1:
        return [(1, {qudits[0]: matrix.array})]
    return [
        (unit, dict(zip(qudits, factors, strict=True)))
        for unit, part in _hermitian_parts(matrix.array)
        for factors in as_products(part, dims_of(qudits, dims))
    ]


def _normalised(scale: complex, factors: Factors) -> tuple[tuple[Any, ...], _Product]:
    """A key that multiples of a product share, and the product with factors of size 1."""
    sizes = {qudit: float(np.abs(own).max()) for qudit, own in factors.items()}
    scaled = {qudit: own / sizes[qudit] for qudit, own in factors.items()}
    key = tuple((qudit, GateMatrix(own.round(14))) for qudit, own in scaled.items())
    return key, (scale * math.prod(sizes.values()), scaled)


def _sample(matrix: ComplexArray) -> ComplexArray:
    own = traceless(matrix)
    size = np.abs(own).max()
    return own / size if size > rounding(matrix) else 0 * own
