"""`ObservableTerm`, one product of an observable, and the check of what users give for it."""

from __future__ import annotations

import cmath
from collections.abc import Mapping
from numbers import Complex
from typing import Any, NamedTuple

import numpy as np

from ..algebra.matrices import ComplexArray
from ..algebra.pauli import Pauli
from ..circuit.action import apply_matrix
from ..circuit.arguments import hermitian_matrix
from ..circuit.checking import qudit_list
from ..circuit.operation import GateMatrix
from ..errors import QuditPBCError, as_integer, shown
from ..limits import check_dimension
from .matrices import pauli_matrix

TermFactor = tuple[
    tuple[int, ...], GateMatrix
]  # qudits, the first the most significant, and a matrix


class ObservableTerm(NamedTuple):
    """The Hermitian part of `coefficient` times the product of `factors`, which share no qudit.

    The factors are Hermitian and the coefficient real, unless the term `is_complex`: then some
    factors may be Paulis.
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


def terms_matrix(terms: list[ObservableTerm], qudits: tuple[int, ...], p: int) -> ComplexArray:
    """The matrix of a sum of terms on `qudits`, which hold all of theirs."""
    size, axes = p ** len(qudits), {qudit: axis for axis, qudit in enumerate(qudits)}
    identity = np.eye(size, dtype=complex).reshape(*[p] * len(qudits), size)
    total = np.zeros((size, size), dtype=complex)
    for term in terms:
        total += term.apply(identity, axes).reshape(size, size)
    total += total.conj().T
    total /= 2
    return total


def checked_term(given: Any) -> tuple[ObservableTerm, set[int]]:
    """A user's (coefficient, factors) or `Pauli`, with the dimensions that its factors have."""
    if isinstance(given, Pauli):
        given = 1, given
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise QuditPBCError(f"Expected (coefficient, {{qudit: matrix}}), not {shown(given)}.")
    coefficient, product = given
    if isinstance(product, Pauli):
        return _pauli_term(number(coefficient, "The coefficient", real=False), product), {product.p}
    if not isinstance(product, Mapping):
        raise QuditPBCError(f"Expected a dict {{qudit: matrix}} or a Pauli, not {shown(product)}.")
    checked = [_checked_factor(key, matrix) for key, matrix in product.items()]
    factors = tuple(sorted((factor for factor, _ in checked), key=lambda factor: factor[0]))
    term = ObservableTerm(number(coefficient, "The coefficient"), factors)
    if len(set(term.qudits)) < len(term.qudits):
        raise QuditPBCError(f"A qudit comes twice in {shown(list(product))}. Give each once.")
    return term, {p for _, p in checked}


def number(value: Any, what: str, real: bool = True) -> complex:
    """`value` as a finite number. A real one may be of a complex type."""
    value = value[()] if isinstance(value, np.ndarray) else value
    try:
        found = complex(value) if isinstance(value, Complex) else cmath.nan
    except OverflowError:
        found = cmath.nan
    if not cmath.isfinite(found) or (real and abs(found.imag) > 1e-12 * abs(found)):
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


def _checked_factor(key: Any, matrix: Any) -> tuple[TermFactor, int]:
    qudits = tuple(as_integer(qudit, "A qudit") for qudit in qudit_list(key, "an observable"))
    if not qudits or min(qudits) < 0:
        raise QuditPBCError(f"Qudits are numbered from 0, and {shown(key)} is given.")
    place = f"the factor on qudit{'s' * (len(qudits) > 1)} {', '.join(map(str, qudits))}"
    try:
        shape = np.shape(matrix)
    except ValueError:
        shape = ()
    p = round(shape[0] ** (1 / len(qudits))) if len(shape) == 2 else 0
    if p < 2 or shape != (p ** len(qudits),) * 2:
        found = f"one of shape {shape}" if shape else shown(matrix)
        raise QuditPBCError(
            f"Expected a square matrix of p^{len(qudits)} rows for {place}, not {found}. For a "
            "matrix on several qudits, give them all, as in {(0, 1): matrix}."
        )
    p = check_dimension(p)
    return (qudits, GateMatrix(hermitian_matrix(place, matrix, p, len(qudits)))), p
