"""Our gates for a diagonal, a permutation or a matrix, up to a global phase unless stated."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..algebra.diagonals import (
    TOLERANCE,
    Phases,
    as_quadratic,
    uv_gamma,
    uv_order,
    uv_phases,
)
from ..algebra.matrices import ComplexArray
from ..algebra.tableau import Tableau
from ..limits import is_odd_prime
from .action import left_multiply, product_matrix
from .arguments import unitary_params
from .dimensions import Dims, dims_of
from .gates import gate_matrix, invert
from .operation import GateMatrix, Operation

_Pauli = NDArray[np.int64]  # the rows x and z of X(x) Z(z), without its phase


def diagonal_operations(phases: Phases, qudit: int) -> list[Operation]:
    """A diagonal as powers of S and Z, or as a U_v, or failing those as itself."""
    p = len(phases)
    general = [Operation("diagonal", (qudit,), 1, tuple(phases.tolist()))]
    if not is_odd_prime(p):
        factors = np.exp(1j * (phases - phases[0]))
        power = _steps(factors[1], p)
        is_z = np.abs(factors - np.exp(2j * np.pi / p * power * np.arange(p))).max() < TOLERANCE
        return _powers(p, qudit, z=power) if is_z else general
    if (quadratic := as_quadratic(phases)) is not None:
        square, linear = quadratic
        return _powers(p, qudit, s=2 * square, z=linear + square)
    gamma = uv_gamma(phases)
    if gamma and (rest := as_quadratic(phases - uv_phases(p, 0, gamma, 0))) is not None:
        return [Operation("uv", (qudit,), 1, (2 * rest[0] % p, gamma, rest[1]))]
    return general


def permutation_operations(images: Sequence[int], qudit: int) -> list[Operation]:
    """|j⟩ → |images[j]⟩ as MUL and X if it is a Clifford gate, and otherwise as its matrix."""
    p, shift = len(images), images[0]
    factor = (images[1] - shift) % p
    if any(image != (factor * level + shift) % p for level, image in enumerate(images)):
        return [Operation("unitary", (qudit,), 1, (GateMatrix(np.eye(p)[:, list(images)]),))]
    multiply = [Operation("mul", (qudit,), 1, (factor,))] if factor != 1 else []
    return multiply + _powers(p, qudit, x=shift)


def matrix_operations(matrix: ComplexArray, dims: Dims, width: int) -> list[Operation] | None:
    """Gates on qudits 0 to `width` − 1 that make a unitary, or None if we know of none.

    It may be a one-qudit diagonal followed by MUL and X, or a power of CCZ. For one odd prime it
    may be any Clifford gate, or a diagonal in the Fourier basis. For other dimensions it may be a
    power of F, SUM, CZ or SWAP.
    """
    tolerance, sizes = _tolerance(matrix), dims_of(range(width), dims)
    matrix = np.asarray(matrix, dtype=complex)
    # Each guess is read from a few entries, and is believed only if it gives the whole matrix.
    for operations in _guesses(matrix, sizes, tolerance):
        if operations is not None:
            undo = [invert(operation, sizes) for operation in reversed(operations)]
            rest = left_multiply(matrix, undo, sizes, width)
            if np.abs(rest - rest[0, 0] * np.eye(len(rest))).max() < 2 * tolerance:
                return operations
    return None


def unitary_operations(matrix: ComplexArray, dims: Dims, width: int) -> list[Operation]:
    """Any unitary on qudits 0 to `width` − 1: by `matrix_operations`, or else as one gate."""
    general = _general_gate(matrix, dims, width)
    operations = matrix_operations(matrix, dims, width)
    return [general] if operations is None else operations


def exact_operation(matrix: ComplexArray, dims: Dims, width: int) -> Operation:
    """One gate for a unitary with its global phase, which a control would turn into a real one."""
    general = _general_gate(matrix, dims, width)
    operations = matrix_operations(matrix, dims, width)
    if operations is None:
        return general
    known = product_matrix(operations, dims, width)
    orders = map(uv_order, dims_of(range(width), dims))
    step = 2 * np.pi / (4 * math.lcm(*orders))  # of the phases of Clifford gates and U_v
    phase = _snapped(np.array([np.angle(np.vdot(known, matrix))]), step, _tolerance(matrix))[0]
    if phase == 0 and len(operations) == 1 and len(operations[0].qudits) == width:
        return operations[0]
    return _general_gate(np.exp(1j * phase) * known, dims, width)


def _general_gate(matrix: ComplexArray, dims: Dims, width: int) -> Operation:
    (checked,) = unitary_params("the gate", (matrix,), dims_of(range(width), dims))
    entries, qudits = checked.array.diagonal(), tuple(range(width))
    if np.abs(checked.array - np.diag(entries)).max() < 1e-14:
        return Operation("diagonal", qudits, 1, tuple(np.angle(entries).tolist()))
    return Operation("unitary", qudits, 1, (checked,))


def _tolerance(matrix: ComplexArray) -> float:
    return 1e-6 if matrix.dtype in (np.complex64, np.float32) else 10 * TOLERANCE


def _snapped(phases: Phases, step: float, tolerance: float) -> Phases:
    """The nearest multiples of `step`, if all are near: single precision must not hide a gate."""
    exact = np.rint(phases / step) * step
    return exact if np.abs(phases - exact).max() < tolerance else phases


def _powers(p: int, qudit: int, **powers: int) -> list[Operation]:
    return [Operation(name, (qudit,), _small(k, p)) for name, k in powers.items() if k % p]


def _small(power: int, p: int) -> int:
    return (int(power) + (p - 1) // 2) % p - (p - 1) // 2


def _steps(ratio: complex, p: int) -> int:
    """The k for which ω^k is nearest in angle to `ratio`."""
    return round(float(np.angle(ratio)) * p / (2 * np.pi)) % p


def _guesses(
    matrix: ComplexArray, dims: Sequence[int], tolerance: float
) -> Iterator[list[Operation] | None]:
    p, width, equal = dims[0], len(dims), len(set(dims)) == 1
    if is_odd_prime(dims):
        for guess in (_clifford, _monomial, _fourier_diagonal, _ccz):
            yield guess(matrix, p, width, tolerance)
        return
    yield []
    if width == 1:
        yield _monomial(matrix, p, width, tolerance)
        yield from ([Operation("f", (0,), power)] for power in (1, -1))
    elif width == 2:
        q, images = dims[1], np.abs(matrix).argmax(axis=0)
        yield [Operation("sum", (0, 1), _small(images[q] % q, q))]
        yield [Operation("sum", (1, 0), _small(images[1] // q, p))]
        if equal:
            power = _steps(matrix[p + 1, p + 1] * matrix[0, 0].conj(), p)
            yield [Operation("cz", (0, 1), _small(power, p))]
            yield [Operation("swap", (0, 1))]
    elif equal:
        yield _ccz(matrix, p, width, tolerance)


def _monomial(matrix: ComplexArray, p: int, width: int, tolerance: float) -> list[Operation] | None:
    images = np.abs(matrix).argmax(axis=0)
    differences = np.diff(images) % p
    if width != 1 or math.gcd(differences[0], p) != 1 or (differences != differences[0]).any():
        return None
    entries = matrix[images, np.arange(p)]
    phases = _snapped(np.angle(entries * entries[0].conj()), 2 * np.pi / uv_order(p), tolerance)
    return diagonal_operations(phases, 0) + permutation_operations(images.tolist(), 0)


def _fourier_diagonal(
    matrix: ComplexArray, p: int, width: int, tolerance: float
) -> list[Operation] | None:
    if width != 1:
        return None
    there, back = Operation("f", (0,)), Operation("f", (0,), -1)
    inner = _monomial(gate_matrix(there, p) @ matrix @ gate_matrix(back, p), p, 1, tolerance)
    return None if inner is None else [there, *inner, back]


def _ccz(matrix: ComplexArray, p: int, width: int, tolerance: float) -> list[Operation] | None:
    if width != 3:
        return None
    ones = p * p + p + 1
    power = _steps(matrix[ones, ones] * matrix[0, 0].conj(), p)
    return [Operation("ccz", (0, 1, 2), _small(power, p))]


def _clifford(matrix: ComplexArray, p: int, width: int, tolerance: float) -> list[Operation] | None:
    probes = [0, *(p ** (width - 1 - qudit) for qudit in range(width))]
    columns = matrix[probes].conj().T
    images = [
        _read_pauli(matrix @ left_multiply(columns, [Operation(name, (qudit,))], p, width), p)
        for qudit in range(width)
        for name in "xz"
    ]
    x, z = np.array(images).transpose(1, 0, 2)
    commutators = np.kron(np.eye(width, dtype=int), [[0, 1], [-1, 0]])
    if ((x @ z.T - z @ x.T - commutators) % p).any():
        return None
    reduction = _reduce(x, z, p)
    shifts, clocks = _read_pauli(left_multiply(matrix[:, probes], reduction, p, width), p)
    pauli = [gate for q in range(width) for gate in _powers(p, q, z=clocks[q], x=shifts[q])]
    return pauli + [invert(operation, p) for operation in reversed(reduction)]


def _read_pauli(columns: ComplexArray, p: int) -> _Pauli:
    """A Pauli from its columns for |0…0⟩ and for each state with a single 1."""
    rows = np.abs(columns).argmax(axis=0)
    first, *others = columns[rows, np.arange(len(rows))]
    x = np.unravel_index(rows[0], [p] * len(others))
    return np.array([x, [_steps(entry * first.conj(), p) for entry in others]])


def _reduce(x: NDArray[np.int64], z: NDArray[np.int64], p: int) -> list[Operation]:
    """The gates that, applied after a Clifford gate U, leave only a Pauli.

    Rows 2q and 2q + 1 of `x` and `z` are the exponents of U X_q U† and U Z_q U†.
    """
    n = x.shape[1]
    # A tableau holds U† P U, whose symplectic matrix is the transpose of ours, up to signs.
    tableau = Tableau(n, p)
    tableau.rows[:, :-1] = np.vstack([-z.T, x.T]) % p
    gates: list[Operation] = []

    def x_of(image: int, qudit: int) -> int:
        return int(tableau.rows[n + qudit, image])

    def z_of(image: int, qudit: int) -> int:
        return -int(tableau.rows[qudit, image]) % p

    def apply(name: str, qudits: tuple[int, ...], k: int) -> None:
        if k % p != (1 if name == "mul" else 0):
            tableau.apply(name, qudits, k)
            power, params = (1, (k,)) if name == "mul" else (_small(k, p), ())
            gates.append(Operation(name, qudits, power, params))

    for qudit in range(n):
        image = 2 * qudit + 1  # first bring the image of Z back to Z
        for other in range(qudit, n):
            if shift := x_of(image, other):
                apply("s", (other,), -z_of(image, other) * pow(shift, -1, p))
                apply("f", (other,), 1 if shift == 1 else -1)
        if not z_of(image, qudit):
            apply("swap", (qudit, next(q for q in range(qudit, n) if z_of(image, q))), 1)
        apply("mul", (qudit,), z_of(image, qudit))
        for other in range(qudit + 1, n):
            apply("sum", (other, qudit), z_of(image, other))
        image = 2 * qudit  # then that of X, with gates that fix Z
        for other in range(qudit + 1, n):
            apply("sum", (qudit, other), -x_of(image, other))
            apply("cz", (qudit, other), -z_of(image, other))
        apply("s", (qudit,), -z_of(image, qudit))
    return gates
