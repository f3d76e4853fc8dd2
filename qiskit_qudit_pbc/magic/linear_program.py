"""The robustness of magic of any small state, as a linear program in phase space.

A stabilizer state's Wigner function is uniform on p^n of the p^(2n) points, so the program is
real and sparse. Colour refinement then merges the points, and the states, that it cannot tell
apart. That keeps the optimum, and uses every symmetry of the state without knowing any.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..algebra.field import half
from ..errors import LimitError
from ..limits import require_memory
from ..progress import progress
from .stabilizers import all_vectors, count_groups, place_values, stabilizer_groups
from .states import Complex, Floats, Ints, check_odd_prime, check_state

MAX_EQUATIONS = 2500

_EQUAL = 1e-13  # Wigner values that round to the same multiple of this are one colour
_REMEDY = "Use fewer qudits, stabilizer_norm for a lower bound, or magic_decomposition."


def wigner_function(state: Complex, p: int, n: int) -> Floats:
    """W(q, m) = p^(−n) Σ_y ω^(−m·y) ρ[q + y/2, q − y/2], flat, in counting order of q | m."""
    points, values = all_vectors(p, n), place_values(p, n)
    halves = points * half(p)
    above, below = ((points[:, None] + sign * halves) % p @ values for sign in (1, -1))
    entries = state[above] * state[below].conj() if state.ndim == 1 else state[above, below]
    spectrum = np.fft.fftn(entries.reshape((-1,) + (p,) * n), axes=range(1, n + 1))
    return spectrum.real.ravel() / p**n


def _supports(p: int, n: int) -> NDArray[np.int32]:
    """The points of each stabilizer state: the cosets of each group, in shape (states, p^n)."""
    groups, size = stabilizer_groups(p, n), p**n
    points = all_vectors(p, 2 * n).T.astype(np.float32)
    supports = np.empty((len(groups), size * size), dtype=np.int32)
    step = max((1 << 20) // size**2, 1)
    for start in range(0, len(groups), step):
        x, z = np.split(groups[start : start + step], 2, axis=2)
        # Two points share a coset if their symplectic products with the generators agree.
        products = np.concatenate([z, p - x], axis=2).astype(np.float32) @ points
        cosets = np.zeros((len(x), size * size), dtype=np.uint16)
        for digit in (products.astype(np.uint16) % p).transpose(1, 0, 2):
            cosets = cosets * np.uint16(p) + digit
        supports[start : start + step] = np.argsort(cosets, axis=1, kind="stable")
    return supports.reshape(-1, size)


def _refine(colours: Ints, supports: NDArray[np.int32]) -> tuple[Ints, Ints]:
    """Colours of the points, and one state of each colour, such that all points of a colour lie
    in equally many states of each colour, and the other way round.

    A multiset of colours is compared by the sum of a random 64-bit tag for each.
    """
    rng = np.random.default_rng(0)
    step = max((1 << 20) // supports.shape[1], 1)
    chunks = [slice(start, start + step) for start in range(0, len(supports), step)]
    while True:
        tags = rng.integers(1 << 64, size=len(colours), dtype=np.uint64)[colours]
        sums = np.concatenate([tags[supports[chunk]].sum(axis=1) for chunk in chunks])
        _, first, kinds = np.unique(sums, return_index=True, return_inverse=True)
        state_tags = rng.integers(1 << 64, size=len(first), dtype=np.uint64)[kinds]
        for chunk in chunks:
            np.add.at(tags, supports[chunk].ravel(), state_tags[chunk].repeat(supports.shape[1]))
        refined = np.unique(tags, return_inverse=True)[1]
        if refined.max() == colours.max():
            return colours, first
        colours = refined


def _check_equations(colours: Ints) -> int:
    count = int(colours.max()) + 1
    if count > MAX_EQUATIONS:
        raise LimitError(
            f"After using the state's symmetries, its linear program has at least {count:,} "
            f"equations, past the limit of {MAX_EQUATIONS:,}. {_REMEDY}"
        )
    return count


def _one_qudit(wigner: Floats, p: int) -> float:
    """The optimum for one qudit, whose stabilizer states form p + 1 unbiased bases.

    The solutions are c = (outcome probability) − t_basis with Σt = 1. The norm is convex in
    each t, with a slope set by its rank among the probabilities, so all take the same rank.
    """
    grid, q = wigner.reshape(p, p), np.arange(p)
    lines = [grid[q, (slope * q + q[:, None]) % p].sum(axis=1) for slope in range(p)]
    ranked = np.sort([grid.sum(axis=1), *lines], axis=1)
    offsets = [np.interp(1, ranked.sum(axis=0), basis) for basis in ranked]
    return float(np.abs(ranked - np.array(offsets)[:, None]).sum())


def robustness(state: ArrayLike, p: int) -> float:
    """The robustness of magic: the least Σ|c_j| with ρ = Σ c_j |φ_j⟩⟨φ_j| over stabilizer states.

    Args:
        state: A vector or a density matrix, of one or a few qudits.
        p: Their dimension, an odd prime.

    Returns:
        A number from 1, which a mixture of stabilizer states has.

    Raises:
        QuditPBCError: It is not a normalised state of qudits of that dimension.
        LimitError: Its linear program has over 2,500 equations, or would not fit in memory.

    Examples:
        >>> from qiskit_qudit_pbc.magic import magic_state, robustness
        >>> round(robustness(magic_state(3), 3), 4)
        1.941
    """
    p = check_odd_prime(p)
    array, n = check_state(state, p)
    if n <= 1:
        return max(_one_qudit(wigner_function(array, p, 1), p), 1.0) if n else 1.0
    what = f"The linear program for {n} qudits of dimension {p}"
    require_memory(count_groups(p, n) * p**n * (4 * p**n + 64), what, _REMEDY)
    wigner = wigner_function(array, p, n)
    order = np.argsort(wigner)
    colours = np.zeros(len(wigner), dtype=np.int64)
    colours[order[1:]] = np.cumsum(np.diff(wigner[order]) > _EQUAL)
    _check_equations(colours)

    from scipy import sparse

    from .least_norm import least_norm

    with progress("Robustness"):
        supports = _supports(p, n)
        colours, states = _refine(colours, supports)
        rows = _check_equations(colours)
        require_memory(400 * len(states) * min(rows, p**n) + 24 * len(states) * p**n, what, _REMEDY)
        entries = colours[supports[states]].ravel()
        starts = np.arange(0, len(entries) + 1, p**n)
        matrix = sparse.csc_array((np.ones(len(entries)), entries, starts), (rows, len(states)))
        matrix.sum_duplicates()
        return max(least_norm(matrix, np.bincount(colours, wigner) * p**n), 1.0)
