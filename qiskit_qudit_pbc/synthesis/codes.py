"""Codes: the state of a qudit's qubits for each of its levels, as the columns of a matrix."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise

import numpy as np

from ..algebra.matrices import ComplexArray
from .template import qubits_per_qudit

# A qutrit as two spins ½ that add up to a spin 1 (Lötstedt and Yamanouchi, arXiv:2502.18838).
# Spin rotations are then one-qubit gates, and the order of the two qubits does not matter.
SYMMETRIC_CODE: ComplexArray = np.array(
    [[1, 0, 0], [0, 0.5**0.5, 0], [0, 0.5**0.5, 0], [0, 0, 1]], dtype=complex
)


@cache
def binary_code(dimension: int) -> ComplexArray:
    """Level j as the number j. It is the code of every measurement."""
    return np.eye(1 << qubits_per_qudit(dimension), dimension, dtype=complex)


def joint_code(codes: Sequence[ComplexArray]) -> ComplexArray:
    """Several qudits' code. The first has the lowest qubits, and the most significant level."""
    joint = np.ones((1, 1), dtype=complex)
    for code in codes:
        joint = np.einsum("ai,bj->baij", joint, code).reshape(len(joint) * len(code), -1)
    return joint


def qubits_of(shape: Sequence[int]) -> list[list[int]]:
    """The qubits of each qudit, which follow each other from qubit 0."""
    ends = [0, *accumulate(map(qubits_per_qudit, shape))]
    return [list(range(start, end)) for start, end in pairwise(ends)]


def codewords(shape: Sequence[int]) -> np.ndarray:
    """The number on the qubits for each basis state in the binary code, with an axis a qudit."""
    return np.tensordot([1 << own[0] for own in qubits_of(shape)], np.indices(shape), 1)


def padded(matrix: ComplexArray, shape: Sequence[int]) -> ComplexArray:
    """A gate as a matrix on its qubits, which leaves the invalid codewords alone."""
    words = codewords(shape).ravel()
    whole = np.eye(1 << sum(map(qubits_per_qudit, shape)), dtype=complex)
    whole[np.ix_(words, words)] = matrix
    return whole
