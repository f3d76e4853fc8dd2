"""Stabilizer states of odd prime dimension, one by one and all together."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from ..algebra.field import half, row_reduce
from ..errors import LimitError, shown
from ..limits import require_memory
from .states import Complex, Ints, check_count, check_odd_prime, require_entries


def all_vectors(p: int, length: int) -> Ints:
    """F_p^length in counting order, one vector a row."""
    return np.indices((p,) * length, dtype=np.int64).reshape(length, p**length).T


def place_values(p: int, length: int) -> Ints:
    """What turns a vector into its index in `all_vectors`."""
    return p ** np.arange(length - 1, -1, -1, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class StabilizerState:
    """The state of n qudits that n commuting, independent Paulis leave unchanged.

    Each row of `generators` is x | z | λ, for the Pauli ω^λ ω^(x·z/2) X(x)Z(z).
    """

    p: int
    generators: Ints

    @property
    def num_qudits(self) -> int:
        """The number of qudits, n."""
        return len(self.generators)

    def to_vector(self) -> Complex:
        """The state as a vector.

        Returns:
            The p^n amplitudes, with qudit 0 the most significant.

        Raises:
            LimitError: They would not fit in memory.

        Examples:
            >>> from qiskit_qudit_pbc.magic import stabilizer_states
            >>> stabilizer_states(3, 2)[0].to_vector().shape
            (9,)
        """
        p, n = self.p, self.num_qudits
        require_entries(p, n, 48 * (n + 1), "The state vector")
        rows, pivots = row_reduce(self.generators % p, p)
        # The generators without an X part fix one basis state of the support. Each product of
        # the others takes it to another.
        rank = int((pivots < n).sum())
        start = np.zeros(n, dtype=np.int64)
        start[pivots[rank:] - n] = -rows[rank:, -1]
        products = all_vectors(p, rank) @ rows[:rank] % p
        x, z = products[:, :n], products[:, n:-1]
        exponents = products[:, -1] + (z * (x * half(p) + start)).sum(axis=1)
        vector = np.zeros(p**n, dtype=np.complex128)
        vector[(start + x) % p @ place_values(p, n)] = np.exp(2j * np.pi / p * (exponents % p))
        vector /= math.sqrt(p**rank)
        return vector


def count_groups(p: int, n: int) -> int:
    """The number of stabilizer groups up to phases. Each has p^n states."""
    if n > 16:
        raise LimitError(
            f"There are more than {p}^150 stabilizer states of {shown(n)} qudits, past any "
            "memory. Use fewer qudits."
        )
    return math.prod(p**k + 1 for k in range(1, n + 1))


def subspaces(p: int, n: int, rank: int) -> Iterator[Ints]:
    """Every subspace of F_p^n of that dimension, as its reduced row echelon basis."""
    for pivots in itertools.combinations(range(n), rank):
        free = np.arange(n) > np.array(pivots, dtype=np.int64)[:, None]
        free[:, pivots] = False
        for entries in all_vectors(p, int(free.sum())):
            basis = np.eye(n, dtype=np.int64)[list(pivots)]
            basis[free] = entries
            yield basis


def groups_over(basis: Ints, forms: Ints, p: int) -> Ints:
    """Rows x | z that stabilize Σ_u ω^(u·Q·u/2) |u·basis⟩, for each symmetric Q in `forms`.

    `basis` is in reduced row echelon form. The result has shape (len(forms), n, 2n).
    """
    rank, n = basis.shape
    pivots = (basis != 0).argmax(axis=1) if rank else np.zeros(0, dtype=np.int64)
    checks = np.eye(n, dtype=np.int64)
    checks[:, pivots] -= basis.T
    groups = np.zeros((len(forms), n, 2 * n), dtype=np.int64)
    groups[:, :rank, :n] = basis
    groups[:, :rank, n + pivots] = forms
    groups[:, rank:, n:] = np.delete(checks, pivots, axis=0) % p
    return groups


def stabilizer_groups(p: int, n: int) -> Ints:
    """Generators x | z of every stabilizer group up to phases, in shape (groups, n, 2n)."""
    what = f"Listing the stabilizer states of {n} qudits of dimension {p}"
    require_memory(count_groups(p, n) * 40 * n * n, what, "Use fewer qudits.")
    parts = []
    for rank in range(n + 1):
        i, j = np.triu_indices(rank)
        forms = np.zeros((p ** len(i), rank, rank), dtype=np.int64)
        forms[:, i, j] = forms[:, j, i] = all_vectors(p, len(i))
        parts += [groups_over(basis, forms, p) for basis in subspaces(p, n, rank)]
    return np.concatenate(parts)


class _AllStates(Sequence[StabilizerState]):
    def __init__(self, p: int, n: int) -> None:
        self._p, self._n, self._groups = p, n, stabilizer_groups(p, n)

    def __len__(self) -> int:
        return int(len(self._groups) * self._p**self._n)

    def __repr__(self) -> str:
        return f"<{len(self):,} stabilizer states, p = {self._p}, n = {self._n}>"

    @overload
    def __getitem__(self, index: int) -> StabilizerState: ...
    @overload
    def __getitem__(self, index: slice) -> list[StabilizerState]: ...
    def __getitem__(self, index: int | slice) -> StabilizerState | list[StabilizerState]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        group, rest = divmod(range(len(self))[index], self._p**self._n)
        phases = rest // place_values(self._p, self._n) % self._p
        return StabilizerState(self._p, np.column_stack([self._groups[group], phases]))


def stabilizer_states(p: int, n: int) -> Sequence[StabilizerState]:
    """All p^n (p + 1)(p² + 1)…(p^n + 1) stabilizer states of n qudits.

    Args:
        p: The dimension, an odd prime.
        n: The number of qudits.

    Returns:
        A sequence, whose states are built on demand.

    Raises:
        LimitError: The list of their groups would not fit in memory.

    Examples:
        >>> from qiskit_qudit_pbc.magic import stabilizer_states
        >>> len(stabilizer_states(3, 2))
        360
    """
    return _AllStates(check_odd_prime(p), check_count(n, "n"))
