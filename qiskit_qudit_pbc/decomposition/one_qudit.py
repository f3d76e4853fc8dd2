"""A one-qudit unitary as Cliffords and at most p + 2 diagonals."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..algebra.diagonals import as_quadratic
from ..algebra.matrices import fourier_matrix
from ..circuit.operation import GateMatrix, Operation
from ..circuit.recognition import diagonal_operations, permutation_operations
from ..errors import QuditPBCError
from .bases import pauli_bases
from .fitting import fit_fourier_product
from .forms import as_fourier, as_monomial
from .pieces import inverse_gates
from .unstructured import FIT_FAILED

_F = Operation("f", (0,))


@lru_cache(maxsize=4096)
def one_qudit_gates(matrix: GateMatrix) -> tuple[Operation, ...]:
    """Basic gates on qudit 0 for a unitary, with as few non-Clifford ones as are found."""
    if (known := closed_form(matrix)) is not None:
        return known
    p, moduli = len(matrix.array), np.abs(matrix.array)
    # D F D F D has the same moduli along each line j + k = constant.
    short = [3] * 3 if np.allclose(moduli, np.roll(moduli, (1, -1), (0, 1))) else []
    fewest = [p + 1] * (2 if p <= 7 else 0)  # it often fails, which takes long for a large p
    # Very near a permutation the fit is singular. One more F, which is free, moves it away.
    for turns, counts in ((0, short + fewest + [p + 2] * 2), (1, [p + 2] * 10), (0, [p + 2] * 10)):
        target = fourier_matrix(p, -1) @ matrix.array if turns else matrix.array
        if (phases := fit_fourier_product(target, counts)) is not None:
            gates = [gate for row in phases for gate in (*diagonal_operations(row, 0), _F)]
            return tuple(gates if turns else gates[:-1])
    raise QuditPBCError(FIT_FAILED)


@lru_cache(maxsize=4096)
def closed_form(matrix: GateMatrix) -> tuple[Operation, ...] | None:
    """Basic gates for one diagonal between Cliffords, or for a Fourier gate between diagonals."""
    unitary, p = matrix.array, len(matrix.array)
    bases = pauli_bases(p)
    # One diagonal between Cliffords takes some Pauli eigenbasis to another.
    overlaps = np.abs(bases.conj().swapaxes(1, 2) @ (bases[:, :, 0] @ unitary.T).T).max(axis=1)
    for after, before in np.argwhere(overlaps > 1 - 1e-9).tolist():
        monomial = as_monomial(bases[after].conj().T @ unitary @ bases[before])
        if monomial is not None and monomial.is_affine:
            return (
                *inverse_gates(_basis_gates(before, p), p),
                *diagonal_operations(monomial.phases, 0),
                *permutation_operations(monomial.images, 0),
                *_basis_gates(after, p),
            )
    if (fourier := as_fourier(unitary)) is not None:
        return (
            *diagonal_operations(fourier.before, 0),
            *permutation_operations((fourier.factor * np.arange(p) % p).tolist(), 0),
            _F,
            *diagonal_operations(fourier.after, 0),
        )
    return None


def _basis_gates(index: int, p: int) -> list[Operation]:
    """The gates whose product is `pauli_bases(p)[index]`."""
    if not index:
        return []
    phases = np.angle(pauli_bases(p)[index][:, 0])
    assert as_quadratic(phases) is not None
    return [_F, *diagonal_operations(phases, 0)]
