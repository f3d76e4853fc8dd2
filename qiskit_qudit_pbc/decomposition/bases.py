"""Finding the one-qudit bases in which a gate is diagonal, or controlled by that qudit."""

from __future__ import annotations

from functools import cache

import numpy as np

from ..algebra.diagonals import quadratic_phases
from ..algebra.matrices import ComplexArray, fourier_matrix
from ..circuit.action import apply_matrix
from .pieces import CLOSE, is_diagonal_matrix


@cache
def pauli_bases(p: int) -> ComplexArray:
    """The p + 1 eigenbases of the Paulis as Clifford matrices: the identity, F, and phases × F."""
    turned = [
        np.exp(1j * quadratic_phases(p, square, 0))[:, None] * fourier_matrix(p)
        for square in range(p)
    ]
    return np.array([np.eye(p), *turned])


def control_bases(
    tensor: ComplexArray, qudit: int, same: bool = False
) -> tuple[ComplexArray, ComplexArray, ComplexArray] | None:
    """(L, R, the gate C) with gate = L·C·R†, where L and R act on `qudit` and it controls C.

    `tensor` has an axis for each qudit's output, and then one for each input. With `same`, L = R.
    Such a gate is Σ_j L|j⟩⟨j|R† ⊗ U_j, so contracting the other qudits with anything leaves
    L·(a diagonal)·R†. Clifford bases are preferred, as they cost no magic.
    """
    width = tensor.ndim // 2
    sample = _contracted(tensor, qudit)
    gram, bases = sample.conj().T @ sample, pauli_bases(len(sample))
    turned = bases.conj().swapaxes(1, 2) @ (sample if same else gram) @ bases
    off_diagonal = np.abs(turned * (1 - np.eye(len(sample)))).max(axis=(1, 2))
    fitting = np.flatnonzero(off_diagonal < CLOSE * np.abs(gram).max() ** (0.5 if same else 1))
    right = bases[fitting[0]] if len(fitting) else _tidied(np.linalg.svd(sample)[2].conj().T)
    left = sample @ right
    lengths = np.linalg.norm(left, axis=0)
    if lengths.min() < 1e-6:
        return None
    left = right if same else _tidied(left / lengths)
    inner = apply_matrix(apply_matrix(tensor, left.conj().T, [qudit]), right.T, [width + qudit])
    sizes = np.abs(np.moveaxis(inner, (qudit, width + qudit), (0, 1)))
    sizes[np.diag_indices(len(sample))] = 0
    return (left, right, inner) if sizes.max() < CLOSE else None


def common_eigenbasis(matrices: ComplexArray) -> ComplexArray | None:
    """A unitary V for which each V†·matrix·V is diagonal, if the unitary `matrices` commute."""
    from scipy.linalg import schur

    basis = _tidied(schur(np.tensordot(_probe(len(matrices)), matrices, 1), output="complex")[1])
    return basis if all(map(is_diagonal_matrix, basis.conj().T @ matrices @ basis)) else None


def _contracted(tensor: ComplexArray, qudit: int) -> ComplexArray:
    rows = np.moveaxis(tensor, (qudit, tensor.ndim // 2 + qudit), (0, 1))
    rows = rows.reshape(*rows.shape[:2], -1)
    return rows @ _probe(rows.shape[2])


def _probe(size: int) -> ComplexArray:
    """A fixed vector with no structure."""
    return _small_probe(size) if size < 10_000 else _small_probe.__wrapped__(size)


@cache
def _small_probe(size: int) -> ComplexArray:
    return np.random.default_rng(1).normal(size=2 * size).view(complex)


def _tidied(basis: ComplexArray) -> ComplexArray:
    """Each column with its first large entry positive, which makes a Pauli basis Clifford."""
    first = (np.abs(basis) > 0.5 / np.sqrt(len(basis))).argmax(axis=0)
    return basis * np.exp(-1j * np.angle(basis[first, np.arange(len(basis))]))
