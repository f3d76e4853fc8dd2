"""Pricing: stabilizer states whose column has a large product with a dual vector.

All states with one support and one quadratic form are shifts of one distribution over a, so a
correlation, three Fourier transforms, prices them together. Forms are priced in batches, with
each transform as two matrix products.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from qiskit_qudit_pbc.algebra.diagonals import uv_phases
from qiskit_qudit_pbc.algebra.field import half, row_reduce
from qiskit_qudit_pbc.magic.stabilizers import all_vectors, place_values, subspaces
from qiskit_qudit_pbc.magic.states import Floats, Ints

from .columns import Factor, Product, canonical, multiset_of_vector

_BATCH = 1 << 16  # amplitudes at once: they stay in the cache
_vectors = functools.cache(all_vectors)


@functools.cache
def _fourier(p: int, n: int, dtype: type) -> NDArray[Any]:
    return np.exp(-2j * np.pi / p * (_vectors(p, n) @ _vectors(p, n).T % p)).astype(dtype)


def _transform(rows: NDArray[Any], p: int, n: int, dtype: type) -> NDArray[Any]:
    left, right = _fourier(p, n // 2, dtype), _fourier(p, n - n // 2, dtype)
    partial = rows.astype(dtype, copy=False).reshape(-1, len(right)) @ right
    return (left @ partial.reshape(len(rows), len(left), len(right))).reshape(len(rows), -1)


@functools.cache
def _monomials(p: int, rank: int) -> NDArray[np.float32]:
    """What turns the upper triangle of Q into the values of u·Q·u/2."""
    i, j = np.triu_indices(rank)
    u = _vectors(p, rank).T
    return (u[i] * u[j] * np.where(i == j, half(p), 1)[:, None] % p).astype(np.float32)


def _symmetric(triangle: Ints, rank: int) -> Ints:
    i, j = np.triu_indices(rank)
    form = np.zeros((*triangle.shape[:-1], rank, rank), dtype=triangle.dtype)
    form[..., i, j] = form[..., j, i] = triangle
    return form


def _span(matrix: Ints, p: int) -> Ints:
    """The index of u·matrix for every u in counting order."""
    images = _vectors(p, len(matrix)).astype(np.float32) @ matrix.astype(np.float32)
    return (images.astype(np.int32) % p) @ place_values(p, matrix.shape[1])


class Support:
    """The states on one subspace. A form is given by its upper triangle."""

    def __init__(self, pricer: Pricer, basis: Ints, dtype: type = np.complex128) -> None:
        self.p, self.basis, self.dtype = pricer.p, basis, dtype
        self.rank, self.n = basis.shape
        self.points = _span(basis, self.p)
        scale = self.p ** (-(self.n + self.rank) / 2)
        self.bra = (scale * np.exp(-1j * pricer.phases(self.n)[self.points])).astype(dtype)
        exponents = np.arange(self.rank * (self.rank + 1) * self.p**2 + 1) % self.p
        self.roots = np.exp(2j * np.pi / self.p * exponents).astype(dtype)

    def weights(self, triangles: Ints) -> Floats:
        """For each form and no shift, the weight of a as a function of basis·a."""
        exponents = triangles.astype(np.float32) @ _monomials(self.p, self.rank)
        amplitudes = self.roots.take(exponents.astype(np.intp)) * self.bra
        spectrum = _transform(amplitudes, self.p, self.rank, self.dtype)
        return spectrum.real**2 + spectrum.imag**2

    def price(self, triangles: Ints, spectrum: NDArray[Any]) -> tuple[Floats, Ints]:
        """For each form, the largest |dual · column| over shifts, and that shift's index."""
        kernel = (spectrum[self.points].conj() / len(self.points)).astype(self.dtype)
        values, shifts = [], []
        step = max(_BATCH // len(self.points), 1)
        for start in range(0, len(triangles), step):
            weights = self.weights(triangles[start : start + step])
            product = _transform(weights, self.p, self.rank, self.dtype) * kernel
            prices = np.abs(_transform(product, self.p, self.rank, self.dtype).real)
            shifts.append(prices.argmax(axis=1))
            values.append(prices.max(axis=1))
        return np.concatenate(values), np.concatenate(shifts)

    def free_entries(self) -> Ints:
        """The entries of a form that the twirl along the support cannot clear."""
        i, j = np.triu_indices(self.rank)
        pivots = row_reduce(self.basis @ (self.basis[i] * self.basis[j]).T % self.p, self.p)[1]
        return np.delete(np.arange(len(i)), pivots)


class Pricer:
    """Finds good states for one magic state, and keeps one `Factor` for each distinct column."""

    def __init__(self, p: int, gamma: int, rng: np.random.Generator) -> None:
        self.p, self.gamma, self.rng = p, gamma, rng
        self._factors: dict[bytes, Factor] = {}
        self._by_column: dict[bytes, Factor] = {}
        self._phases: dict[int, Floats] = {}

    def phases(self, n: int) -> Floats:
        """The phases of |T⟩^⊗n."""
        if n not in self._phases:
            self._phases[n] = uv_phases(self.p, 1, self.gamma, 0)[_vectors(self.p, n)].sum(axis=1)
        return self._phases[n]

    def product(self, basis: Ints, form: Ints, shift: Ints) -> Product:
        """A state, split into its entangled factors."""
        pivots = (basis != 0).argmax(axis=1)
        links = np.eye(basis.shape[1], dtype=bool)
        links[pivots] = basis != 0
        links[np.ix_(pivots, pivots)] |= form != 0
        links |= links.T
        for _ in range(len(links).bit_length()):
            links = links @ links
        factors = []
        for first in set(links.argmax(axis=1).tolist()):
            rows = links[first][pivots]
            factors.append(
                self._factor(basis[rows][:, links[first]], form[rows][:, rows], shift[rows])
            )
        return canonical(factors)

    def _factor(self, basis: Ints, form: Ints, shift: Ints) -> Factor:
        p, (rank, n) = self.p, basis.shape
        key = (
            np.concatenate([[rank, n], basis.ravel(), form.ravel(), shift])
            .astype(np.uint8)
            .tobytes()
        )
        if key not in self._factors:
            weights = Support(self, basis).weights(form[np.triu_indices(rank)][None])
            shifted = np.roll(weights.reshape((p,) * rank), shift, range(rank)) if rank else weights
            column = np.bincount(multiset_of_vector(p, n), shifted.ravel()[_span(basis.T, p)])
            factor = Factor(basis, form, shift, column.astype(float, copy=False))
            self._factors[key] = self._by_column.setdefault(column.round(11).tobytes(), factor)
        return self._factors[key]

    def _state(self, basis: Ints, triangle: Ints, shift: int) -> Product:
        rank = len(basis)
        return self.product(basis, _symmetric(triangle, rank), _vectors(self.p, rank)[shift])

    def _spectrum(self, dual: Floats, n: int) -> NDArray[Any]:
        return _transform(dual[multiset_of_vector(self.p, n)][None], self.p, n, np.complex128)[0]

    def from_generators(self, rows: Ints) -> Product:
        """The inverse of `Factor.generators`."""
        n = len(rows)
        rows = rows[rows[:, :n].any(axis=1)]
        basis = rows[:, :n]
        return self.product(basis, rows[:, n + (basis != 0).argmax(axis=1)], rows[:, -1])

    def all_states(self, n: int) -> Iterator[Product]:
        """Every stabilizer state of n qudits up to the twirl, with repeats."""
        for basis in _subspace_classes(self.p, n):
            for triangles in _forms(Support(self, basis)):
                for triangle in triangles:
                    for shift in range(self.p ** len(basis)):
                        yield self._state(basis, triangle, shift)

    def exhaust(self, dual: Floats, n: int, keep: int) -> tuple[float, list[Product]]:
        """The largest |dual · column| over all stabilizer states, and the best states."""
        spectrum = self._spectrum(dual, n)
        found = {}
        for basis in _subspace_classes(self.p, n):
            support = Support(self, basis)
            for triangles in _forms(support):
                values, shifts = support.price(triangles, spectrum)
                distinct = np.unique(values.round(9), return_index=True)[1]
                for i in distinct[-keep:]:
                    found[round(values[i], 9)] = (basis, triangles[i].astype(np.int64), shifts[i])
        return max(found), [self._state(*found[value]) for value in sorted(found)[-keep:]]

    def climb(self, dual: Floats, start: Product, steps: int) -> list[Product]:
        """States above 1 on a walk from `start` that always moves to its best unseen neighbour.

        A step changes entries of the form, or first moves the support at random.
        """
        p = self.p
        basis = block_diag(*(factor.basis for factor in start)).astype(np.int64)
        form = block_diag(*(factor.form for factor in start)).astype(np.int64)
        spectrum = self._spectrum(dual, basis.shape[1])
        if self.rng.random() < 0.5:
            basis, form = _move_support(basis, form, p, self.rng)
        support = Support(self, basis, np.complex64)
        triangle = form[np.triu_indices(len(basis))]
        unit = np.eye(len(triangle), dtype=np.int64)
        moves = np.concatenate([0 * triangle[None], *(k * unit for k in range(1, p))])
        seen: list[float] = []
        found = {}
        for _ in range(steps):
            triangles = (triangle + moves) % p
            values, shifts = support.price(triangles, spectrum)
            for i in np.flatnonzero(values > 1 + 1e-4):
                found[round(float(values[i]), 4)] = (basis, triangles[i], shifts[i])
            seen.append(values[0])
            values[(np.abs(values[:, None] - seen) < 2e-5).any(axis=1)] = 0
            if not values.any():
                break
            triangle = triangles[values.argmax()]
        return [self._state(*found[value]) for value in sorted(found)[-2:]]


def _move_support(basis: Ints, form: Ints, p: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Add a direction to the support, drop one, or change one entry of its basis."""
    rank, n = basis.shape
    kind = rng.integers(3) if rank else 0
    rows, form = basis.copy(), form.copy()
    if kind == 0 and rank < n:
        free = np.setdiff1d(np.arange(n), (basis != 0).argmax(axis=1))
        rows = np.vstack([rows, np.eye(n, dtype=np.int64)[rng.choice(free)]])
        form = np.pad(form, (0, 1))
    elif kind == 1 or rank == n:
        # Tie one coordinate to one or two others.
        dropped = rng.integers(rank)
        change = np.eye(rank, dtype=np.int64)
        change[rng.integers(rank, size=2), dropped] = rng.integers(p, size=2)
        change = np.delete(change, dropped, axis=0)
        rows, form = change @ rows, change @ form @ change.T
    else:
        rows[rng.integers(rank), rng.integers(n)] += rng.integers(1, p)
    reduced, pivots = row_reduce(np.hstack([rows % p, np.eye(len(rows), dtype=np.int64)]), p)
    kept = int((pivots < n).sum())
    basis, change = np.split(reduced[:kept].astype(np.int64), [n], axis=1)
    return basis, change @ form @ change.T % p


@functools.cache
def _subspace_classes(p: int, n: int) -> list[Ints]:
    """One subspace of F_p^n from each orbit under permutations of the qudits."""
    generators = [np.roll(np.arange(n), 1), np.array([1 % n, 0, *range(2, n)][:n])]
    classes, seen = [], set()
    for rank in range(n + 1):
        for basis in subspaces(p, n, rank):
            if basis.tobytes() not in seen:
                classes.append(basis)
                seen.add(basis.tobytes())
                stack = [basis]
                while stack:
                    current = stack.pop()
                    for image in (row_reduce(current[:, order], p)[0] for order in generators):
                        if image.tobytes() not in seen:
                            seen.add(image.tobytes())
                            stack.append(image)
    return classes


def _forms(support: Support) -> Iterator[Ints]:
    """Batches of forms that cover all states on the support, up to the twirl."""
    p, rank, free = support.p, support.rank, support.free_entries()
    inner = min(len(free), int(np.log(1e5) / np.log(p)))
    triangles = np.zeros((p**inner, rank * (rank + 1) // 2), dtype=np.int64)
    triangles[:, free[:inner]] = _vectors(p, inner)
    i, j = np.triu_indices(rank)
    ends = ((i[:, None] == np.arange(rank)) | (j[:, None] == np.arange(rank))).astype(float)
    tags = (float(rank) ** np.arange(p)).take(triangles) @ ends
    for outer in _vectors(p, len(free) - inner):
        batch = triangles
        fixed = np.zeros(len(i), dtype=np.int64)
        fixed[free[inner:]] = outer
        if rank == support.n:
            # These are weighted graphs: some permutation sorts the vertices by their weights.
            invariants = tags + (float(rank) ** fixed - 1) @ ends
            batch = triangles[(np.diff(invariants) >= 0).all(axis=1)]
        if len(batch):
            yield batch + fixed
