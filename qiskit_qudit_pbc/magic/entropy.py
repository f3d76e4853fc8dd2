"""Measures of magic that come from the expectation values of all p^(2n) Paulis."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..errors import LimitError, QuditPBCError, shown
from ..progress import progress
from .stabilizers import all_vectors, place_values
from .states import TOLERANCE, Complex, Floats, check_prime, check_state, noise_floor

MAX_PAULIS = 1 << 34

_CHUNK = 1 << 18  # entries transformed at once: memory stays that of the state
_DIRECT = 64  # up to this length a matrix product beats an FFT


def _transform(rows: Complex, p: int, n: int) -> Complex:
    """The Fourier transform over F_p^n of each row."""
    count = len(rows)
    step = max(int(math.log(_DIRECT + 0.5, p)), 1)
    for done in range(0, n, step):
        digits = all_vectors(p, min(step, n - done))
        matrix = np.exp(2j * np.pi / p * (digits @ digits.T % p))
        # Transform the leading digits and move them to the end.
        rows = rows.reshape(count, len(matrix), -1).transpose(0, 2, 1) @ matrix
    return rows.reshape(count, -1)


def _pauli_moduli(state: Complex, p: int, n: int, floor: float) -> Iterator[Floats]:
    """|Tr(ρ X(x)Z(z))| in chunks. For each x, it is the transform of ρ[k, k + x] over k.

    Values within `floor` of 0 are left out, and those within it of 1 are 1: a very small or
    very large α would magnify their rounding error.
    """
    size = p**n
    if size**2 > MAX_PAULIS:
        raise LimitError(
            f"{n} qudits of dimension {p} have {size**2:.1e} Paulis, past the limit of "
            f"{MAX_PAULIS:.1e}. For a product state, add the factors' entropies or multiply "
            "their norms."
        )
    step = max(_CHUNK // size, 1)
    with progress("Pauli spectrum", size) as advance:
        for start in range(0, size, step):
            x = np.arange(start, min(start + step, size))
            shifted = np.zeros((len(x), 1), dtype=np.int64)
            for value in place_values(p, n)[::-1]:
                digit = (x[:, None] // value + np.arange(p)) % p * value
                shifted = (digit[:, :, None] + shifted[:, None, :]).reshape(len(x), -1)
            if state.ndim == 1:
                rows = state * state[shifted].conj()
            else:
                rows = state[np.arange(size), shifted]
            moduli = np.abs(_transform(rows, p, n))
            moduli[moduli > 1 - floor] = 1
            yield moduli[moduli > floor]
            advance(len(x))


def stabilizer_norm(state: ArrayLike, p: int) -> float:
    """p^(−n) Σ_P |Tr(Pρ)| over the Paulis P on n qudits: a lower bound on the robustness.

    Args:
        state: A vector or a density matrix.
        p: The dimension of its qudits: an odd prime, or 2.

    Returns:
        The norm, which is 1 for a pure stabilizer state.

    Raises:
        QuditPBCError: It is not a normalised state of qudits of that dimension.

    Examples:
        >>> from qiskit_qudit_pbc.magic import magic_state, stabilizer_norm
        >>> round(stabilizer_norm(magic_state(3), 3), 4)
        1.488
    """
    p = check_prime(p)
    array, n = check_state(state, p)
    chunks = _pauli_moduli(array, p, n, noise_floor(state))
    return math.fsum(moduli.sum() for moduli in chunks) / len(array)


def stabilizer_entropy(state: ArrayLike, p: int, alpha: float) -> float:
    """The stabilizer α-Rényi entropy of a pure state, in base p.

    It is the Rényi entropy of the distribution |⟨ψ|P|ψ⟩|² / p^n over the Paulis P on n qudits, less
    n.

    Args:
        state: A vector, or the density matrix of a pure state.
        p: The dimension of its qudits: an odd prime, or 2.
        alpha: The order, from 0 to infinity.

    Returns:
        The entropy, which is 0 for a stabilizer state.

    Raises:
        QuditPBCError: The state is not pure or not normalised, or `alpha` is negative.

    Examples:
        >>> from qiskit_qudit_pbc.magic import magic_state, stabilizer_entropy
        >>> round(stabilizer_entropy(magic_state(3), 3, alpha=0.5), 4)
        0.7236
    """
    p = check_prime(p)
    if isinstance(alpha, bool) or not isinstance(alpha, numbers.Real) or not alpha >= 0:
        raise QuditPBCError(f"alpha must be a number from 0 to infinity, not {shown(alpha)}.")
    array, n = check_state(state, p)
    if array.ndim == 2 and (purity := np.vdot(array, array).real) < 1 - TOLERANCE:
        raise QuditPBCError(
            f"The stabilizer entropy is defined for pure states, and this one has purity "
            f"{purity:.6g}. Use stabilizer_norm or robustness for a mixed state."
        )
    if alpha > 1e300:
        return 0.0  # the identity has the largest weight, p^(−n), in every state
    # With a = |⟨P⟩|², the entropy is log(mean of a^(α−1)) / (1 − α) under the weights a.
    shift = float(alpha) - 1
    near_one = abs(shift) < 0.01
    total = moment = 0.0
    for moduli in _pauli_moduli(array, p, n, noise_floor(state)):
        weights = moduli**2
        logs = np.log(weights)
        total += weights.sum()
        if shift == 0:
            moment += weights @ logs
        else:
            moment += weights @ (np.expm1 if near_one else np.exp)(shift * logs)
    mean = moment / total
    entropy = -mean if shift == 0 else -(math.log1p if near_one else math.log)(mean) / shift
    return max(0.0, float(entropy) / math.log(p))
