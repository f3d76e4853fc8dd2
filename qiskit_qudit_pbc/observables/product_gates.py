"""Gates for exp(−iH), where H is the Hermitian part of one product of one-qudit matrices.

The product's own matrix is never built. Instead:

1. A *normal* factor, such as a Hermitian or a unitary one, is diagonalised by itself.
2. Diagonal factors that are powers of Z are collected on one qudit by SUM gates.
3. *Shifts*, such as ladder operators, move every level by the same step. SUM gates from one of
   them, the *pivot*, make the others diagonal.

Then H is a small matrix on the pivot for each joint level of the other qudits. The matrices that
share an eigenbasis make one diagonal gate.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..algebra.matrices import ComplexArray
from ..circuit.gates import invert
from ..circuit.operation import GateMatrix, Operation, wrap
from ..errors import LimitError
from ..limits import MAX_MATRIX_ROWS, MAX_PRODUCT_LEVELS
from .matrices import is_diagonal_matrix, rounding, traceless

Factors = Mapping[int, ComplexArray]  # by their qudits

_ROUNDING = 1e-12  # relative to a matrix's largest entry
_MAX_PLAIN_WIDTH = 3  # a diagonal on more qudits is cheaper with controls, where it can have them


def is_normal(matrix: ComplexArray) -> bool:
    """Whether a unitary diagonalises the matrix."""
    own = traceless(matrix)
    commutator = own @ own.conj().T - own.conj().T @ own
    return bool(np.abs(commutator).max() <= len(own) * rounding(matrix) * np.abs(own).max())


def product_gates(
    coefficient: complex, factors: Factors, dims: Sequence[int], max_diagonals: float = math.inf
) -> list[Operation] | None:
    """Gates for exp(−iH), in which only the diagonals depend on the size of H, and linearly.

    None if two factors are not normal and are no shifts that fit each other, or if the pivot needs
    over `max_diagonals` eigenbases.
    """
    shifts = {qudit: matrix for qudit, matrix in factors.items() if not is_normal(matrix)}
    change, weights = list[Operation](), dict[int, ComplexArray]()
    for qudit in sorted(factors.keys() - shifts.keys()):
        weights[qudit], basis = _diagonalised(factors[qudit])
        change += _into_basis(basis, qudit)
    if len(factors) > 2:
        coefficient *= _collect_clocks(weights, change)
    if not shifts:
        pivot, last = weights.popitem()
        matrix, powers = np.diag(last), dict[int, int]()
    elif (found := _pivot(shifts)) is None:
        return None
    else:
        pivot, powers = found
        matrix = shifts[pivot]
    # tables[q][c, j] is the factor that qudit q gives in level c, when the pivot leaves level j.
    tables = {qudit: np.outer(own, np.ones(len(matrix))) for qudit, own in weights.items()}
    for qudit, power in powers.items():
        change.append(Operation("sum", (pivot, qudit), power))
        before = np.arange(dims[qudit])[:, None] - power * np.arange(len(matrix))
        tables[qudit] = shifts[qudit].sum(axis=0)[before % dims[qudit]]
    others, levels, blocks = _blocks(coefficient * matrix, tables)
    middle, count = list[Operation](), 0
    for basis, members, energies in _by_eigenbasis(blocks):
        if (count := count + 1) > max_diagonals:
            return None
        there = _into_basis(basis, pivot)
        diagonals = _diagonals(others, levels[members], pivot, -energies, dims)
        middle += [*there, *diagonals, *(invert(gate, dims) for gate in there)]
    return [*change, *middle, *(invert(gate, dims) for gate in reversed(change))]


def _diagonalised(matrix: ComplexArray) -> tuple[ComplexArray, ComplexArray | None]:
    """The eigenvalues and eigenvectors of a normal matrix, or its diagonal and None.

    They are in the order that keeps a diagonal gate simple: a spin's by size, and X's by angle.
    """
    if is_diagonal_matrix(matrix):
        return matrix.diagonal(), None
    from scipy.linalg import schur

    triangle, basis = schur(matrix, output="complex")
    values, floor = triangle.diagonal(), rounding(matrix)
    values = np.where(np.abs(values) > floor, values, 0)
    turned = values * values[np.abs(values).argmax()].conj()
    on_a_line = np.abs(turned.imag).max() <= floor * np.abs(values).max()
    keys = values.real + values.imag / np.pi if on_a_line else np.angle(values) + _ROUNDING
    order = np.argsort(keys if on_a_line else keys % (2 * np.pi))
    return values[order], basis[:, order]


def _into_basis(basis: ComplexArray | None, qudit: int) -> list[Operation]:
    """The gate that takes column j of `basis` to level j. No basis needs none."""
    if basis is None:
        return []
    # With each column's first large entry positive, the basis of X is the Clifford gate F.
    leading = (np.abs(basis) > 0.5 / math.sqrt(len(basis))).argmax(axis=0)
    basis = basis * np.exp(-1j * np.angle(basis[leading, range(len(basis))]))
    return [Operation("unitary", (qudit,), 1, (GateMatrix(basis.conj().T),))]


def _collect_clocks(weights: dict[int, ComplexArray], gates: list[Operation]) -> complex:
    """Add the factors λ·Z^k of each dimension onto one, by SUM gates. Return their λ's product."""
    collectors: dict[int, tuple[int, int]] = {}  # by dimension: a qudit, and 1/k for its power
    scale: complex = 1
    for qudit, own in list(weights.items()):
        size = len(own)
        power = round(np.angle(own[1] * own[0].conj()) * size / (2 * np.pi)) % size
        clock = own[0] * np.exp(2j * np.pi / size * power * np.arange(size))
        if not power or np.abs(own - clock).max() > _ROUNDING * np.abs(own).max():
            continue
        if size in collectors:
            collector, inverse = collectors[size]
            gates.append(Operation("sum", (qudit, collector), power * inverse % size))
            scale *= weights.pop(qudit)[0]
        elif math.gcd(power, size) == 1:
            collectors[size] = qudit, pow(power, -1, size)
    return scale


def _pivot(shifts: Factors) -> tuple[int, dict[int, int]] | None:
    """The smallest qudit that can be the pivot, and the power of its SUM onto each other shift."""
    steps = {qudit: set(np.subtract(*np.nonzero(own)).tolist()) for qudit, own in shifts.items()}

    def power_onto(qudit: int, pivot: int) -> int | None:
        """It must undo the qudit's step, whichever step the pivot takes."""
        size, pairs = len(shifts[qudit]), [(a, b) for a in steps[pivot] for b in steps[qudit]]
        fitting = (k for k in range(size) if not any((k * a + b) % size for a, b in pairs))
        return next(fitting, None)

    for pivot in sorted(shifts, key=lambda qudit: len(shifts[qudit])):
        powers = {qudit: power_onto(qudit, pivot) for qudit in shifts if qudit != pivot}
        if None not in powers.values():
            return pivot, {qudit: power or 0 for qudit, power in powers.items()}
    return None


def _blocks(
    matrix: ComplexArray, tables: Factors
) -> tuple[list[int], NDArray[np.uint8], ComplexArray]:
    """The qudits that matter, their joint levels at which H is not 0, and H on the pivot there."""
    others, levels = list[int](), np.zeros((1, 0), dtype=np.uint8)
    # The factor of each column that is not 0, at each joint level.
    columns = np.array([matrix.any(axis=0)], dtype=complex)
    for qudit, table in tables.items():
        if np.abs(table - table[0]).max() <= _ROUNDING * np.abs(table).max():
            columns = columns * table[0]
            continue
        old, new = np.nonzero((columns != 0) @ (table != 0).T)
        if len(old) > MAX_PRODUCT_LEVELS:
            raise LimitError(
                f"A product of the Hamiltonian, with qudit {qudit} in it, is not 0 at over "
                f"{MAX_PRODUCT_LEVELS:,} joint levels, which is the limit for trotter. Use a "
                "product on fewer qudits."
            )
        others.append(qudit)
        levels = np.column_stack([levels[old], new.astype(np.uint8)])
        columns = columns[old] * table[new]
    blocks = matrix * columns[:, None, :]
    return others, levels, (blocks + blocks.conj().swapaxes(1, 2)) / 2


def _by_eigenbasis(
    blocks: ComplexArray,
) -> Iterator[tuple[ComplexArray | None, NDArray[np.intp], NDArray[np.float64]]]:
    """(basis, the Hermitian blocks that are diagonal in it, their diagonals), for all blocks."""
    sizes = np.abs(blocks).max(axis=(1, 2), initial=0)
    left, basis = np.flatnonzero(sizes), None
    while len(left):
        turned = blocks[left] if basis is None else basis.conj().T @ blocks[left] @ basis
        rest = np.abs(turned * (1 - np.eye(blocks.shape[1]))).max(axis=(1, 2))
        fits = rest <= _ROUNDING * sizes[left]
        fits[0] |= basis is not None  # the basis is its own
        if fits.any():
            yield basis, left[fits], turned[fits].diagonal(axis1=1, axis2=2).real
        if len(left := left[~fits]):
            basis = np.linalg.eigh(blocks[left[0]])[1]


def _diagonals(
    others: list[int],
    levels: NDArray[np.uint8],
    pivot: int,
    phases: NDArray[np.float64],
    dims: Sequence[int],
) -> Iterator[Operation]:
    """Diagonal gates that give the pivot the `phases[k]` where the others are in `levels[k]`."""
    is_fixed = (levels == levels[0]).all(axis=0) & (len(others) >= _MAX_PLAIN_WIDTH)
    controls, free = np.flatnonzero(is_fixed).tolist(), np.flatnonzero(~is_fixed).tolist()
    while math.prod(dims[others[place]] for place in free) * dims[pivot] > MAX_MATRIX_ROWS:
        controls.append(free.pop(0))
    qudits = (*(others[place] for place in free), pivot)
    tables: dict[tuple[int, ...], NDArray[np.float64]]
    tables = defaultdict(lambda: np.zeros([dims[qudit] for qudit in qudits]))
    for row, own in zip(levels, phases, strict=True):
        tables[tuple(row[controls].tolist())][tuple(row[free])] = own
    for values, table in tables.items():
        gate = Operation("diagonal", qudits, 1, tuple(table.ravel().tolist()))
        yield wrap((), [(others[k], v) for k, v in zip(controls, values, strict=True)], gate)
