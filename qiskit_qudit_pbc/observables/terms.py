"""`ObservableTerm`, one product of an observable, and the check of what users give for it."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, reduce
from numbers import Complex
from typing import Any, NamedTuple

import numpy as np

from ..algebra.matrices import ComplexArray, pauli_matrix
from ..algebra.pauli import Pauli
from ..circuit.action import apply_matrix
from ..circuit.arguments import hermitian_matrix, square_matrix
from ..circuit.checking import qudit_list
from ..circuit.operation import GateMatrix
from ..errors import QuditPBCError, as_integer, shown

# Qudits, of which the first is the most significant, and a matrix on them.
TermFactor = tuple[tuple[int, ...], GateMatrix]

_MAX_SIZE = 1e150  # of a term. A variance is its square, and a float ends at 1e308
_TYPING_ERROR = 1e-6  # of numbers given to six digits


class ObservableTerm(NamedTuple):
    """The Hermitian part of `coefficient` times the product of `factors`, which share no qudit.

    The factors are Hermitian and the coefficient real, unless the term `is_complex`: then they
    may be any matrices, such as Paulis or ladder operators.
    """

    coefficient: complex
    factors: tuple[TermFactor, ...]
    is_complex: bool = False

    @property
    def qudits(self) -> tuple[int, ...]:
        return tuple(sorted(qudit for own, _ in self.factors for qudit in own))

    def apply(self, tensor: ComplexArray, axes: Mapping[int, int]) -> ComplexArray:
        """The coefficient and the factors applied to a tensor with qudit q on `axes[q]`."""
        for qudits, matrix in self.factors:
            tensor = apply_matrix(tensor, matrix.array, [axes[qudit] for qudit in qudits])
        return self.coefficient * tensor


def terms_matrix(
    terms: Sequence[ObservableTerm],
    qudits: Sequence[int],
    dims: int | Sequence[int] | Mapping[int, int],
) -> ComplexArray:
    """The matrix of a sum of terms on `qudits`, which hold all of theirs."""
    shape = [dims if isinstance(dims, int) else dims[qudit] for qudit in qudits]
    size, axes = math.prod(shape), {qudit: axis for axis, qudit in enumerate(qudits)}
    identity = np.eye(size, dtype=complex).reshape(*shape, size)
    total = np.zeros((size, size), dtype=complex)
    for term in terms:
        total += term.apply(identity, axes).reshape(size, size)
    total += total.conj().T
    total /= 2
    return total


def checked_term(given: Any) -> tuple[ObservableTerm, bool]:
    """A user's (coefficient, factors) or `Pauli`, and whether it needs an adjoint in the sum."""
    if isinstance(given, Pauli):
        given = 1, given
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise QuditPBCError(f"Expected (coefficient, {{qudit: matrix}}), not {shown(given)}.")
    coefficient, product = number(given[0], "The coefficient", real=False), given[1]
    if isinstance(product, Pauli):
        return _pauli_term(coefficient, product), False
    if not isinstance(product, Mapping):
        raise QuditPBCError(f"Expected a dict {{qudit: matrix}} or a Pauli, not {shown(product)}.")
    checked = [_checked_factor(key, matrix) for key, matrix in product.items()]
    factors = tuple(sorted((factor for factor, _ in checked), key=lambda factor: factor[0]))
    is_complex = not (_is_real(coefficient) and all(hermitian for _, hermitian in checked))
    term = ObservableTerm(coefficient if is_complex else coefficient.real, factors, is_complex)
    if len(set(term.qudits)) < len(term.qudits):
        raise QuditPBCError(f"A qudit comes twice in {shown(list(product))}. Give each once.")
    return term, is_complex


def check_size(term: ObservableTerm) -> None:
    """Refuse a term so large that its variance would overflow."""
    largest = (matrix.bound / len(matrix.array) for _, matrix in term.factors)
    if not math.prod(largest, start=abs(term.coefficient)) <= _MAX_SIZE:
        raise QuditPBCError(
            f"A term of the observable is larger than {_MAX_SIZE:g}, so its variance would "
            "overflow. Use smaller units, and scale the value afterwards."
        )


def is_hermitian_sum(terms: Sequence[ObservableTerm], dims: Mapping[int, int]) -> bool:
    """Whether the products themselves, and not only their Hermitian parts, have a Hermitian sum.

    An operator is Hermitian if its mean in every product state is real. The imaginary part is a
    polynomial in the amplitudes, so a few random states tell, with no matrix of the whole. Qudits
    that `dims` lacks count as one with the others of their factor.
    """
    rng = np.random.default_rng(0)

    @cache
    def state(trial: int, qudits: tuple[int, ...], rows: int) -> ComplexArray:
        if len(qudits) > 1 and all(qudit in dims for qudit in qudits):
            each = [state(trial, (qudit,), dims[qudit]) for qudit in qudits]
            return reduce(lambda a, b: np.outer(a, b).ravel(), each)
        amplitudes = rng.normal(size=(rows, 2)) @ [1, 1j]
        return amplitudes / np.linalg.norm(amplitudes)

    for trial in range(4):
        means = np.array([term.coefficient for term in terms], dtype=complex)
        for index, term in enumerate(terms):
            for qudits, matrix in term.factors:
                own = state(trial, qudits, len(matrix.array))
                means[index] *= np.vdot(own, matrix.array @ own)
        allowed = _TYPING_ERROR * np.abs(means.imag).sum() + 1e-14 * np.abs(means).sum()
        if abs(means.imag.sum()) > allowed:
            return False
    return True


def _is_real(value: complex) -> bool:
    return abs(value.imag) <= 1e-12 * abs(value)


def number(value: Any, what: str, real: bool = True) -> complex:
    """`value` as a finite number. A real one may be of a complex type."""
    value = value[()] if isinstance(value, np.ndarray) else value
    try:
        found = complex(value) if isinstance(value, Complex) else cmath.nan
    except OverflowError:
        found = cmath.nan
    if not cmath.isfinite(found) or (real and not _is_real(found)):
        kind = "real number, for the observable to be Hermitian" if real else "number"
        raise QuditPBCError(f"{what} must be a finite {kind}, not {shown(value)}.")
    return found.real if real else found


def _pauli_term(coefficient: complex, pauli: Pauli) -> ObservableTerm:
    p, powers = pauli.p, list(zip(pauli.x, pauli.z, strict=True))
    matrices = {pair: GateMatrix(pauli_matrix(*pair, p)) for pair in set(powers)}
    factors = tuple(((qudit,), matrices[pair]) for qudit, pair in enumerate(powers) if any(pair))
    return ObservableTerm(
        coefficient * cmath.exp(2j * cmath.pi * pauli.phase / p), factors, is_complex=True
    )


def _checked_factor(key: Any, matrix: Any) -> tuple[TermFactor, bool]:
    """The factor, and whether it is Hermitian."""
    qudits = tuple(as_integer(qudit, "A qudit") for qudit in qudit_list(key, "an observable"))
    if not qudits or min(qudits) < 0:
        raise QuditPBCError(f"Qudits are numbered from 0, and {shown(key)} is given.")
    place = f"the factor on {named_qudits(qudits)}"
    try:
        shape = np.shape(matrix)
    except ValueError:
        shape = ()
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 2 ** len(qudits):
        found = f"one of shape {shape}" if shape else shown(matrix)
        raise QuditPBCError(
            f"Expected a square matrix for {place}, with a row for each of its states, not "
            f"{found}. For a matrix on several qudits, give them all, as in {{(0, 1): matrix}}."
        )
    matrix = square_matrix(place, matrix, shape[0], 1)
    with suppress(QuditPBCError):
        return (qudits, GateMatrix(hermitian_matrix(place, matrix, shape[0], 1))), True
    return (qudits, GateMatrix(matrix)), False


def named_qudits(qudits: Sequence[int]) -> str:
    """For a message: "qudit 2", or "qudits 0, 1"."""
    return f"qudit{'s' * (len(qudits) > 1)} {', '.join(map(str, qudits))}"
