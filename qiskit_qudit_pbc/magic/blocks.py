"""Blocks: exact decompositions of a few copies of |T⟩ = U F|0⟩, where U = U_v(1, γ, 0).

The Clifford U X U† has the eigenvectors Z(a)|T⟩. Twirling means a uniform power of it on each
qudit and a uniform permutation of the qudits. That leaves |T⟩^⊗n alone, and turns any state into
a mixture of the Z(a)|T⟩^⊗n whose weights depend only on the multiset of a.
"""

from __future__ import annotations

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

import numpy as np

from ..algebra.diagonals import Phases, as_quadratic, relabel, uv_phases
from ..errors import QuditPBCError
from .stabilizers import StabilizerState, all_vectors, place_values
from .states import Complex, Floats, Ints, magic_state, require_entries

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Block:
    """|T⟩⟨T|^⊗copies = Σ_j coefficients[j] · twirl(φ_j).

    `generators[j]` holds the stabilizer generators of φ_j, as in `StabilizerState`.
    `is_optimal` is true if a pass over all stabilizer states showed that no norm is lower.
    """

    p: int
    gamma: int
    copies: int
    is_optimal: bool
    coefficients: Floats = field(repr=False)
    generators: Ints = field(repr=False)

    def __post_init__(self) -> None:
        # Blocks are cached, so a write would change every later decomposition.
        self.coefficients.setflags(write=False)
        self.generators.setflags(write=False)

    @functools.cached_property
    def norm(self) -> float:
        """The sum of the coefficients' absolute values."""
        return float(np.abs(self.coefficients).sum())

    def sample(self, rng: np.random.Generator) -> tuple[int, Ints]:
        """Draw one term, in proportion to the size of its coefficient.

        Args:
            rng: A NumPy generator.

        Returns:
            The coefficient's sign, and the generators of the twirled stabilizer state.

        Examples:
            >>> import numpy as np
            >>> from qiskit_qudit_pbc.magic import magic_decomposition
            >>> magic_decomposition(3, 1).blocks[0].sample(np.random.default_rng(0))[1].shape
            (1, 3)
        """
        p, n = self.p, self.copies
        term = rng.choice(len(self.coefficients), p=np.abs(self.coefficients) / self.norm)
        order, powers = rng.permutation(n), rng.integers(p, size=n)
        rows = self.generators[term][:, [*order, *(n + order), 2 * n]]
        square, linear = _twirl_diagonals(p, self.gamma)[powers].T
        rows = _apply_diagonal(rows, square, linear, p)
        rows[:, -1] = (rows[:, -1] - rows[:, n:-1] @ powers) % p
        return int(np.sign(self.coefficients[term])), rows

    def to_density_matrix(self) -> Complex:
        """The sum of the twirled terms, computed from the generators.

        Returns:
            p^copies rows, with qudit 0 the most significant.

        Raises:
            LimitError: It would not fit in memory.

        Examples:
            >>> from qiskit_qudit_pbc.magic import magic_decomposition
            >>> magic_decomposition(3, 1).blocks[0].to_density_matrix().shape
            (3, 3)
        """
        p, n = self.p, self.copies
        require_entries(p, 2 * n, 48, "The density matrix")
        weights = np.zeros(p**n)
        for coefficient, rows in zip(self.coefficients, self.generators, strict=True):
            weights += coefficient * eigenbasis_weights(StabilizerState(p, rows), self.gamma)
        kinds = np.sort(all_vectors(p, n), axis=1) @ place_values(p, n)
        weights = np.bincount(kinds, weights)[kinds] / np.bincount(kinds)[kinds]
        # Mixing the Z(a)|T⟩ damps entry (j, k) of |T⟩⟨T| by the weights' transform at j − k.
        damping = np.fft.ifftn(weights.reshape((p,) * n), norm="forward").ravel()
        difference = np.zeros((p**n, p**n), dtype=np.int64)
        for digit in all_vectors(p, n).T:
            difference = difference * p + (digit[:, None] - digit) % p
        state = magic_state(p, n, gamma=self.gamma)
        return np.outer(state, state.conj()) * damping[difference]


def eigenbasis_weights(state: StabilizerState, gamma: int) -> Floats:
    """|⟨T|^⊗n Z(−a)|φ⟩|² for every a, in counting order."""
    p, n = state.p, state.num_qudits
    overlap = state.to_vector() * magic_state(p, n, gamma=gamma).conj()
    return np.abs(np.fft.fftn(overlap.reshape((p,) * n)).ravel()) ** 2


def _quadratic(phases: Phases) -> tuple[int, int]:
    form = as_quadratic(phases)
    assert form is not None, "the cubic parts cancel"
    return form


@functools.cache
def _twirl_diagonals(p: int, gamma: int) -> Ints:
    """Row s is the (square, linear) of the diagonal D in (U X U†)^s = X^s D."""
    phases = uv_phases(p, 1, gamma, 0)
    return np.array([_quadratic(relabel(phases, 1, s) - phases) for s in range(p)])


def _apply_diagonal(rows: Ints, square: Ints | int, linear: Ints | int, p: int) -> Ints:
    """Generators after diag(ω^(square·k² + linear·k)) on each qudit."""
    n = rows.shape[-1] // 2
    result, x = rows.copy(), rows[..., :n]
    result[..., n:-1] += 2 * square * x
    result[..., -1] += (linear * x).sum(axis=-1)
    return result % p


def tensor(factors: Sequence[Ints]) -> Ints:
    """The generators of a product of stabilizer states."""
    n = sum(len(rows) for rows in factors)
    result = np.zeros((n, 2 * n + 1), dtype=np.int64)
    start = 0
    for rows in factors:
        size, stop = len(rows), start + len(rows)
        result[start:stop, start:stop] = rows[:, :size]
        result[start:stop, n + start : n + stop] = rows[:, size:-1]
        result[start:stop, -1] = rows[:, -1]
        start = stop
    return result


def one_copy_block(p: int, gamma: int) -> Block:
    """The optimal block of one copy, in closed form.

    Up to the twirl, the stabilizer states are the Z^b F|0⟩ and |0⟩. The former's weights are
    the shifts of one distribution, whose transform has modulus p^(−1/2) away from 0, so their
    system inverts by hand. Adding t·|0⟩ takes t/p from each of them, and cannot lower the norm.
    """
    generators = np.array([[[1, 0, b]] for b in range(p)], dtype=np.int64)
    overlaps = np.abs(np.fft.fft(magic_state(p, gamma=gamma))) ** 2
    return Block(p, gamma, 1, True, overlaps - (p - 1) / p, generators)


def class_of(p: int, gamma: int) -> tuple[int, int]:
    """The largest γ₀ whose state is Clifford-equivalent to γ's, and an r with γ₀ = γ·r³."""
    return max((gamma * r**3 % p, r) for r in range(1, p))


def file_name(p: int, gamma: int) -> str:
    """The name of the data file for a class of γ."""
    return f"p{p}_gamma{gamma}.json"


def read_factor(text: str) -> Ints:
    """Generators from their stored form: one word a row, one base-36 digit an entry."""
    return np.array([[int(digit, 36) for digit in word] for word in text.split()], dtype=np.int64)


@functools.cache
def _stored(p: int, gamma: int) -> dict[int, dict[str, Any]]:
    path = resources.files(__package__) / "data" / file_name(p, gamma)
    if not path.is_file():
        return {}
    data = json.loads(path.read_text(encoding="utf-8"))
    if data["version"] != FORMAT_VERSION:
        raise QuditPBCError(
            f"{path.name} has format version {data['version']}, and this release reads version "
            f"{FORMAT_VERSION}. Reinstall the package."
        )
    return {entry["copies"]: entry | {"factors": data["factors"]} for entry in data["blocks"]}


def known_norms(p: int, gamma: int) -> dict[int, float]:
    """The norm of each known block, by its number of copies."""
    stored = _stored(p, class_of(p, gamma)[0])
    norms = {n: sum(map(abs, entry["coefficients"])) for n, entry in stored.items()}
    return {1: known_block(p, gamma, 1).norm} | norms


@functools.cache
def known_block(p: int, gamma: int, copies: int) -> Block:
    """The block of a size in `known_norms`."""
    if copies == 1:
        return one_copy_block(p, gamma)
    stored_gamma, r = class_of(p, gamma)
    entry = _stored(p, stored_gamma)[copies]
    factors = {i: read_factor(entry["factors"][i]) for i in set().union(*entry["terms"])}
    rows = np.array([tensor([factors[i] for i in term]) for term in entry["terms"]])
    # |k⟩ → |rk⟩ and a diagonal Clifford take the stored state, and its twirl, to this one.
    inverse = pow(r, -1, p)
    rows[..., :copies] *= r
    rows[..., copies:-1] *= inverse
    moved = relabel(uv_phases(p, 1, stored_gamma, 0), inverse)
    rows = _apply_diagonal(rows, *_quadratic(uv_phases(p, 1, gamma, 0) - moved), p)
    return Block(p, gamma, copies, entry["optimal"], np.array(entry["coefficients"]), rows)
