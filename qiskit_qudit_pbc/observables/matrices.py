"""One-qudit matrices that observables are made of."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from ..algebra.matrices import ComplexArray
from ..errors import QuditPBCError, as_integer, shown

ROUNDING = 1e-12  # relative to a matrix's largest entry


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


def pauli_matrix(x: int, z: int, p: int) -> ComplexArray:
    """X^x Z^z."""
    return np.roll(np.diag(np.exp(2j * np.pi / p * (z * np.arange(p) % p))), x, axis=0)


def is_diagonal_matrix(matrix: ComplexArray) -> bool:
    """Whether the other entries are rounding errors."""
    sizes = np.abs(matrix)
    return bool((sizes - np.diag(sizes.diagonal())).max() <= ROUNDING * sizes.max())


def as_products(matrix: ComplexArray, p: int) -> list[list[ComplexArray]]:
    """A Hermitian matrix on k qudits as a sum of products of k Hermitian matrices.

    It is expanded in a basis of the first qudit, and basis matrices whose partners are parallel
    are added up. So S·S on two spins becomes its three products.
    """
    if len(matrix) == p:
        return [[matrix]]
    rest, floor = len(matrix) // p, ROUNDING * np.abs(matrix).max()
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
    return [[first, *others] for first, unit in pairs for others in as_products(unit, p)]
