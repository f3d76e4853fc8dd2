"""Any number of magic states as a signed mixture of stabilizer states."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..algebra.diagonals import check_gamma
from ..errors import QuditPBCError, shown
from ..limits import check_seed, require_memory
from .blocks import Block, known_block, known_norms, tensor
from .stabilizers import StabilizerState
from .states import Complex, check_count, check_odd_prime, require_entries


@dataclass(frozen=True, repr=False)
class MagicDecomposition:
    """|T⟩⟨T|^⊗copies as the product of `blocks`, which stand in qudit order."""

    p: int
    gamma: int
    blocks: tuple[Block, ...]

    def __repr__(self) -> str:
        return (
            f"MagicDecomposition(p={self.p}, gamma={self.gamma}, copies={self.copies}, "
            f"norm={self.norm:.7g}, exponent={self.exponent:.4f}, is_optimal={self.is_optimal})"
        )

    @property
    def copies(self) -> int:
        """The number of magic states."""
        return sum(block.copies for block in self.blocks)

    @property
    def norm(self) -> float:
        """‖c‖₁, an upper bound on the robustness. It is `inf` past the range of a float."""
        return math.prod((block.norm for block in self.blocks), start=1.0)

    @property
    def exponent(self) -> float:
        """The e in norm² = p^(e·copies), the factor by which sampling costs more. 0 for none."""
        logarithm = sum(math.log(block.norm, self.p) for block in self.blocks)
        return 2 * logarithm / max(self.copies, 1)

    @property
    def is_optimal(self) -> bool:
        """Whether enumeration has proved that `norm` is the robustness."""
        return len(self.blocks) <= 1 and all(block.is_optimal for block in self.blocks)

    def sample(self, rng: np.random.Generator | int | None = None) -> tuple[int, StabilizerState]:
        """Draw one term, so that the mean of norm · sign · |φ⟩⟨φ| is the magic state.

        Args:
            rng: A NumPy generator or a seed.

        Returns:
            The sign, and the stabilizer state φ.

        Examples:
            >>> from qiskit_qudit_pbc.magic import magic_decomposition
            >>> sign, state = magic_decomposition(3, 2).sample(0)
            >>> abs(sign), state.to_vector().shape
            (1, (9,))
        """
        if not isinstance(rng, np.random.Generator):
            if not isinstance(rng, int | np.integer | None):
                raise QuditPBCError(
                    f"rng must be a seed or numpy.random.default_rng(seed), not {shown(rng)}."
                )
            rng = np.random.default_rng(check_seed(rng))
        require_memory(16 * self.copies**2, "A sample's generators", "Use fewer copies.")
        draws = [block.sample(rng) for block in self.blocks]
        state = StabilizerState(self.p, tensor([rows for _, rows in draws]))
        return math.prod(sign for sign, _ in draws), state

    def to_density_matrix(self) -> Complex:
        """The sum of all terms, which is the magic state's density matrix.

        Returns:
            p^copies rows, with qudit 0 the most significant.

        Raises:
            LimitError: It would not fit in memory.

        Examples:
            >>> from qiskit_qudit_pbc.magic import magic_decomposition
            >>> float(magic_decomposition(3, 1).to_density_matrix().trace().real.round(9))
            1.0
        """
        require_entries(self.p, 2 * self.copies, 48, "The density matrix")
        matrix = np.ones((1, 1), dtype=np.complex128)
        for block in self.blocks:
            matrix = np.kron(matrix, block.to_density_matrix()).astype(np.complex128, copy=False)
        return matrix


def _cheapest_sizes(norms: dict[int, float], copies: int) -> Counter[int]:
    """How many blocks of each size make up `copies` with the least product of norms."""
    costs = {size: math.log(norm) for size, norm in norms.items()}
    best = min(costs, key=lambda size: costs[size] / size)
    # Among any `best` blocks, some add up to a multiple of `best` and can give way to it. So
    # all but a bounded remainder is blocks of that size.
    bulk = max(copies // best - max(costs), 0)
    table = [(0.0, 0)]
    for total in range(1, copies - bulk * best + 1):
        table.append(min((table[total - s][0] + costs[s], s) for s in costs if s <= total))
    sizes, left = Counter({best: bulk}), len(table) - 1
    while left:
        sizes[table[left][1]] += 1
        left -= table[left][1]
    return +sizes


def magic_decomposition(p: int, copies: int, gamma: int | None = None) -> MagicDecomposition:
    """Copies of the magic state as Σ c_j |φ_j⟩⟨φ_j| over stabilizer states, with small Σ|c_j|.

    Args:
        p: The dimension, an odd prime.
        copies: The number of magic qudits.
        gamma: That of U_v(z=1, gamma, epsilon=0). None is p − 1.

    Returns:
        The product of stored blocks with the least norm that gives `magic_state(p, copies)`.

    Raises:
        QuditPBCError: p, `copies` or `gamma` is not valid.

    Examples:
        >>> from qiskit_qudit_pbc.magic import magic_decomposition
        >>> round(magic_decomposition(3, 1).norm, 4)
        1.941
    """
    p, copies = check_odd_prime(p), check_count(copies, "copies")
    gamma = check_gamma(p, gamma)
    require_memory(16 * copies, "The list of blocks", "Use fewer copies.")
    blocks: tuple[Block, ...] = ()
    for size, count in sorted(_cheapest_sizes(known_norms(p, gamma), copies).items()):
        blocks = (known_block(p, gamma, size),) * count + blocks
    return MagicDecomposition(p, gamma, blocks)
