"""One-qudit matrices that observables are made of."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..algebra.matrices import ComplexArray
from ..errors import QuditPBCError, as_integer, shown

_ROUNDING = 1e-12  # that arithmetic may have left in a matrix, relative to its entries
_PRECISION = 1e-15  # of a float, with a margin


def spin_matrix(axis: str, p: int) -> ComplexArray:
    """S_x, S_y or S_z for the spin s = (p − 1)/2. Level j has S_z = s − j."""
    s = (p - 1) / 2
    m = s - np.arange(p)
    raising = np.diag(np.sqrt(s * (s + 1) - m[1:] * (m[1:] + 1)), 1).astype(complex)
    matrices = {
        "x": (raising + raising.T) / 2,
        "y": (raising - raising.T) / 2j,
        "z": np.diag(m).astype(complex),
    }
    if not (isinstance(axis, str) and axis.lower() in matrices):
        raise QuditPBCError(f'The axis of a spin must be "x", "y" or "z", not {shown(axis)}.')
    return matrices[axis.lower()]


def gell_mann_matrix(index: int, p: int) -> ComplexArray:
    """λ_1 to λ_(p²−1), with Tr λ² = 2. For p = 3 they are Gell-Mann's own.

    For each level k = 1, 2, … come σx and σy on (j, k) for every j < k, and then a diagonal.
    """
    if not 1 <= (index := as_integer(index, "The index of a Gell-Mann matrix")) < p * p:
        raise QuditPBCError(
            f"There is no Gell-Mann matrix {shown(index)} for p = {p}. Use 1 to {p * p - 1}."
        )
    matrix, k = np.zeros((p, p), dtype=complex), int(np.sqrt(index))
    j, is_y = divmod(index - k * k, 2)
    if j == k:
        matrix[range(k + 1), range(k + 1)] = np.sqrt(2 / (k * (k + 1))) * np.array([1] * k + [-k])
    else:
        matrix[j, k], matrix[k, j] = (-1j, 1j) if is_y else (1, 1)
    return matrix


def traceless(matrix: ComplexArray) -> ComplexArray:
    """The matrix less its multiple of the identity."""
    return matrix - np.trace(matrix) / len(matrix) * np.eye(len(matrix))


def rounding(matrix: ComplexArray) -> float:
    """The size below which an entry is a rounding error, in any basis.

    A multiple of the identity counts only as far as it costs the other entries their digits.
    """
    return float(
        _ROUNDING * np.abs(traceless(matrix)).max()
        + _PRECISION * len(matrix) * np.abs(matrix).max()
    )


def diagonal_in(matrix: ComplexArray, basis: ComplexArray | None = None, margin: float = 1) -> bool:
    """Whether basis · matrix · basis† is diagonal, up to `margin` times its rounding errors."""
    sizes = np.abs(matrix if basis is None else basis @ matrix @ basis.conj().T)
    return bool((sizes - np.diag(sizes.diagonal())).max() <= margin * rounding(matrix))


def nearly_commute(a: ComplexArray, b: ComplexArray) -> bool:
    """Whether two matrices commute to six digits, leaving aside their multiples of the identity."""
    errors = [rounding(own) + 1e-6 * np.abs(traceless(own)).max() for own in (a, b)]
    a, b = traceless(a), traceless(b)
    allowed = len(a) * (errors[0] * np.abs(b).max() + errors[1] * np.abs(a).max())
    return bool(np.abs(a @ b - b @ a).max() <= allowed)


def is_diagonal_matrix(matrix: ComplexArray) -> bool:
    """Whether the other entries are rounding errors."""
    return diagonal_in(matrix)


def as_products(matrix: ComplexArray, dims: Sequence[int]) -> list[list[ComplexArray]]:
    """A Hermitian matrix on qudits of sizes `dims` as a sum of products of Hermitian matrices.

    It is expanded in a basis of the first qudit, and basis matrices whose partners are parallel
    are added up. So S·S on two spins becomes its three products.
    """
    if len(dims) == 1:
        return [[matrix]]
    p, rest, floor = dims[0], len(matrix) // dims[0], rounding(matrix)
    blocks = matrix.reshape(p, rest, p, rest).swapaxes(1, 2)
    pairs: list[tuple[ComplexArray, ComplexArray]] = []  # (first factor, partner of norm 1)

    def add(entries: dict[tuple[int, int], complex], partner: ComplexArray) -> None:
        if (size := np.linalg.norm(partner)) <= floor:
            return
        for first, unit in pairs:  # noqa: B007
            if np.abs(partner - (share := np.vdot(unit, partner).real) * unit).max() <= floor:
                break
        else:
            first, share = np.zeros((p, p), dtype=complex), size
            pairs.append((first, partner / size))
        for place, entry in entries.items():
            first[place] += share * entry

    mean = np.trace(blocks) / p  # taken out, so that a term on the other qudits stays one term
    add({(j, j): 1 for j in range(p)}, mean)
    for j in range(p):
        add({(j, j): 1}, blocks[j, j] - mean)
    for j, k in combinations(range(p), 2):
        add({(j, k): 1, (k, j): 1}, (blocks[j, k] + blocks[k, j]) / 2)
        add({(j, k): -1j, (k, j): 1j}, (blocks[j, k] - blocks[k, j]) * 0.5j)
    return [[first, *others] for first, unit in pairs for others in as_products(unit, dims[1:])]
