"""`Observable`: a Hermitian operator as a sum of products."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.matrices import ComplexArray
from ..algebra.pauli import Pauli
from ..circuit import QuditCircuit
from ..circuit.arguments import check_rows
from ..circuit.binding import is_list
from ..circuit.checking import qudit_list
from ..circuit.operation import GateMatrix
from ..circuit.sweeps import naming
from ..errors import QuditPBCError, as_integer, shown
from ..limits import as_dimension, require_memory
from .dimensions import Sizes, implied_dims, merged_sizes, misfit
from .grouping import Setting, settings_of, simple_products
from .matrices import gell_mann_matrix, nearly_commute, spin_matrix
from .terms import (
    ObservableTerm,
    check_size,
    checked_term,
    is_hermitian_sum,
    named_qudits,
    number,
    terms_matrix,
)


class Observable:
    """A Hermitian operator Σ_t c_t ⊗_q M_tq: a sum of products of matrices on a few qudits.

    Observables are added with `+`, scaled by real numbers with `*`, and multiplied with `@`. A
    number that is added stands for that multiple of the identity.

    Args:
        terms: Pairs (coefficient, {qudit: matrix}). The other qudits have the identity, so an
            empty dict is a constant. A key may be a tuple of qudits, with a matrix on them all.
            In place of the dict there may be a `Pauli`; see `from_pauli`. A term need not be
            Hermitian if the sum is. Qudits may have any dimensions.

    Raises:
        QuditPBCError: There is no term, the sum is not Hermitian, a number is not finite, or two
            matrices give one qudit different dimensions. The message names the term.

    Examples:
        Two ways to write the exchange S_x S_x + S_y S_y of two spins 1:

        >>> from qiskit_qudit_pbc import Observable
        >>> import numpy as np
        >>> up = np.diag([2**0.5, 2**0.5], 1)
        >>> ladder = Observable([(0.5, {0: up, 1: up.T}), (0.5, {0: up.T, 1: up})])
        >>> spins = sum(Observable.spin(axis, 0) @ Observable.spin(axis, 1) for axis in "xy")
        >>> np.allclose(ladder.to_matrix(), spins.to_matrix())
        True
    """

    __array_ufunc__ = None  # so that a NumPy number times an observable is an observable

    def __init__(self, terms: Iterable[tuple[Any, Any] | Pauli]) -> None:
        terms = [terms] if isinstance(terms, Pauli) else terms
        if not is_list(terms):
            raise QuditPBCError(
                f"Expected a list of (coefficient, {{qudit: matrix}}), not {shown(terms)}."
            )
        checked, unpaired = [], {}
        self._sizes: Sizes = {}
        for index, given in enumerate(terms):
            with naming(f"Term {index} of the observable"):
                term, needs_adjoint = checked_term(given)
                check_size(term)
                own = {qudits: len(matrix.array) for qudits, matrix in term.factors}
                if not own.items() <= self._sizes.items():
                    self._sizes = merged_sizes(self._sizes, own)
            checked.append(term)
            if needs_adjoint:
                unpaired[index] = term
        if not checked:
            raise QuditPBCError("The list of an observable's terms is empty. Give at least one.")
        self._terms = tuple(checked)
        if unpaired and not is_hermitian_sum(list(unpaired.values()), self._dims):
            index, term = next(iter(unpaired.items()))
            place = f", on {named_qudits(term.qudits)}," if term.qudits else ""
            raise QuditPBCError(
                f"The observable is not Hermitian. Term {index}{place} is the first that is not "
                "Hermitian by itself. Add the adjoint of each such term, or correct its matrices "
                "and make its coefficient real."
            )

    @staticmethod
    def from_pauli(pauli: Pauli, coefficient: complex = 1) -> Observable:
        """(c·P + c*·P†)/2, whose value is Re(c·⟨P⟩). A qudit's Pauli P is not itself Hermitian.

        Args:
            pauli: P.
            coefficient: c. The coefficient −1j gives Im ⟨P⟩.

        Returns:
            An observable of one term.

        Raises:
            QuditPBCError: `pauli` is no `Pauli`, or the coefficient is not finite.

        Examples:
            >>> from qiskit_qudit_pbc import Observable, Pauli
            >>> clock = Observable.from_pauli(Pauli(3, x=(0,), z=(1,)))
            >>> clock.to_matrix().diagonal().real.round(6).tolist()
            [1.0, -0.5, -0.5]
        """
        if not isinstance(pauli, Pauli):
            raise QuditPBCError(f"Expected a Pauli, not {shown(pauli)}.")
        return Observable([(coefficient, pauli)])

    @staticmethod
    def from_matrix(matrix: ArrayLike, qudits: int | Iterable[int]) -> Observable:
        """A Hermitian matrix on some qudits.

        Args:
            matrix: Its rows are the product of the qudits' dimensions.
            qudits: One index or several. The first is the most significant, as in `numpy.kron`.

        Returns:
            An observable of one term.

        Raises:
            QuditPBCError: The matrix is not Hermitian or has the wrong size, or a qudit repeats.

        Examples:
            >>> from qiskit_qudit_pbc import Observable
            >>> import numpy as np
            >>> same_level = np.diag(np.eye(3).ravel())
            >>> Observable.from_matrix(same_level, (0, 2)).qudits
            (0, 2)
        """
        key = tuple(as_integer(qudit, "A qudit") for qudit in qudit_list(qudits, "an observable"))
        return Observable([(1, {key: matrix})])

    @staticmethod
    def spin(axis: str, qudit: int, p: int = 3) -> Observable:
        """A component of the spin s = (p − 1)/2, with ħ = 1. Level j has S_z = s − j.

        Args:
            axis: "x", "y" or "z".
            qudit: The qudit that holds the spin.
            p: Its dimension.

        Returns:
            An observable of one term.

        Raises:
            QuditPBCError: The axis is unknown, or p is no dimension.

        Examples:
            >>> from qiskit_qudit_pbc import Observable
            >>> Observable.spin("z", 0).to_matrix().diagonal().real.tolist()
            [1.0, 0.0, -1.0]
        """
        return Observable.from_matrix(spin_matrix(axis, as_dimension(p)), qudit)

    @staticmethod
    def gell_mann(index: int, qudit: int, p: int = 3) -> Observable:
        """The Gell-Mann matrix λ_index, from 1 to p² − 1, with Tr λ² = 2.

        For each level k = 1, 2, … come σx and σy on the levels (j, k) for every j < k, and then a
        diagonal. For p = 3 that is the usual order.

        Args:
            index: Which matrix.
            qudit: The qudit that it acts on.
            p: Its dimension.

        Returns:
            An observable of one term.

        Raises:
            QuditPBCError: The index is out of range, or p is no dimension.

        Examples:
            >>> from qiskit_qudit_pbc import Observable
            >>> Observable.gell_mann(3, 0).to_matrix().diagonal().real.tolist()
            [1.0, -1.0, 0.0]
        """
        return Observable.from_matrix(gell_mann_matrix(index, as_dimension(p)), qudit)

    @property
    def p(self) -> int | None:
        """The dimension of its qudits, or None for a constant and where they differ."""
        distinct = {self._dims.get(qudit) for qudit in self.qudits}
        return distinct.pop() if len(distinct) == 1 else None

    @cached_property
    def qudits(self) -> tuple[int, ...]:
        """The qudits that it acts on, sorted."""
        return tuple(sorted({qudit for term in self._terms for qudit in term.qudits}))

    def to_matrix(
        self, num_qudits: int | None = None, p: int | Sequence[int] | None = None
    ) -> ComplexArray:
        """The dense matrix, with qudit 0 the most significant.

        Args:
            num_qudits: The width n. By default, its last qudit plus one.
            p: The dimension, or one for each qudit, where its own matrices do not tell them.

        Returns:
            A Hermitian matrix, of p^n rows for one dimension p.

        Raises:
            QuditPBCError: It acts on a qudit past that width, or a dimension is not known.
            LimitError: The matrix would not fit in memory.

        Examples:
            >>> from qiskit_qudit_pbc import Observable
            >>> Observable.spin("z", 1).to_matrix(p=(2, 3)).diagonal().real.tolist()
            [1.0, 0.0, -1.0, 1.0, 0.0, -1.0]
        """
        least = max(self.qudits, default=-1) + 1
        given = [as_dimension(own) for own in p] if isinstance(p, Iterable) else None
        width = len(given) if given else least
        width = width if num_qudits is None else as_integer(num_qudits, "num_qudits")
        if width < least or (given and len(given) != width):
            why = f"it needs {least}" if width < least else f"p lists {len(given or ())} dimensions"
            raise QuditPBCError(f"The observable has no matrix on {shown(width)} qudits: {why}.")
        qudits = range(min(width, 999))  # no wider matrix fits
        if p is None:
            dims = self._dims_on(qudits)
        else:
            dims = dict(enumerate(given or [as_dimension(p)] * len(qudits)))
        require_memory(
            96 * min(math.prod(dims.values()), 10**99) ** 2, "The matrix", "Use fewer qudits."
        )
        self._check_fit(dims)
        return terms_matrix(self._terms, qudits, dims)

    def __add__(self, other: Observable | float) -> Observable:
        if isinstance(other, Observable):
            return _of_terms(self._terms + other._terms, merged_sizes(self._sizes, other._sizes))
        if not isinstance(other, Number):
            return NotImplemented
        constant = number(other, "A constant")
        return self + Observable([(constant, {})]) if constant else self

    __radd__ = __add__

    def __mul__(self, factor: float) -> Observable:
        if isinstance(factor, Observable):
            return self @ factor
        scale = number(factor, "A factor")
        scaled = [term._replace(coefficient=scale * term.coefficient) for term in self._terms]
        for term in scaled:
            check_size(term)
        return _of_terms(scaled, self._sizes)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Observable:
        value = number(divisor, "A divisor").real
        if not value or math.isinf(1 / value):
            raise QuditPBCError(f"Cannot divide an observable by {value:g}. Check the divisor.")
        return self * (1 / value)

    def __neg__(self) -> Observable:
        return self * -1

    def __sub__(self, other: Observable | float) -> Observable:
        return self + -other

    def __rsub__(self, other: float) -> Observable:
        return -self + other

    def __matmul__(self, other: Observable) -> Observable:
        """The operator product. Two that share qudits must commute, for it to be Hermitian."""
        if not isinstance(other, Observable):
            return NotImplemented
        if set(self.qudits).isdisjoint(other.qudits):
            terms = [ab for a in self._terms for b in other._terms for ab in _products(a, b)]
            for term in terms:
                check_size(term)
            return _of_terms(terms, self._sizes | other._sizes)
        both = self + other
        dims = both._dims_on(both.qudits)
        both._check_fit(dims)
        check_rows("A product of observables that share a qudit", tuple(dims.values()), len(dims))
        left, right = (terms_matrix(own._terms, both.qudits, dims) for own in (self, other))
        product = left @ right
        product[abs(product) < 1e-14 * (abs(left) @ abs(right))] = 0
        if not nearly_commute(left, right):
            raise QuditPBCError(
                "The product of these observables is not Hermitian, as they do not commute. For "
                "(AB + BA)/2, multiply their matrices and use from_matrix."
            )
        return Observable.from_matrix((product + product.conj().T) / 2, both.qudits)

    def __len__(self) -> int:
        return len(self._terms)

    def __repr__(self) -> str:
        terms, qudits = len(self), len(self.qudits)
        return (
            f"<Observable: {terms:,} term{'s' * (terms != 1)} on {qudits:,} "
            f"qudit{'s' * (qudits != 1)}{f', p = {self.p}' if self.p else ''}>"
        )

    @cached_property
    def _dims(self) -> dict[int, int]:
        return implied_dims(self._sizes)

    def _dims_on(self, qudits: Iterable[int]) -> dict[int, int]:
        """The dimensions where no circuit gives them. An idle qudit has that of all the others."""
        dims = {}
        for qudit in qudits:
            if not (known := self._dims.get(qudit, self.p)):
                raise QuditPBCError(
                    f"The observable's matrices do not tell the dimension of qudit {qudit}. Give "
                    "the dimensions, as in to_matrix(p=(2, 3))."
                )
            dims[qudit] = known
        return dims

    def _check_fit(self, dims: Sequence[int] | Mapping[int, int]) -> None:
        if problem := misfit(self._sizes, dims):
            raise QuditPBCError(problem)

    def _grouped_for(self, dims: Sequence[int]) -> tuple[float, list[Setting]]:
        """Its constant part, and the settings in which the rest is measured."""
        constant, products = simple_products(self._terms, dims)
        return constant, settings_of(products, dims)


def observable_list(given: Any) -> tuple[list[Observable], bool]:
    """What a user passed as an observable or a list of them, checked, and whether it was a list."""
    if not is_list(given) or getattr(given, "dtype", object) != np.dtype(object):
        check_observable(given)
        return [given], False
    if not (observables := list(given)):
        raise QuditPBCError("The list of observables is empty. Give at least one.")
    for index, observable in enumerate(observables):
        with naming(f"Observable {index}"):
            check_observable(observable)
    return observables, True


def check_observable(observable: object, circuit: QuditCircuit | None = None) -> None:
    """Refuse anything but an `Observable`, and one that does not fit the circuit."""
    if not isinstance(observable, Observable):
        raise QuditPBCError(
            f"Expected an Observable, not {type(observable).__name__}. Make one with "
            "Observable([(coefficient, {qudit: matrix}), ...]), from_pauli or from_matrix."
        )
    if circuit is None:
        return
    if (last := max(observable.qudits, default=0)) >= circuit.num_qudits:
        raise QuditPBCError(
            f"The observable acts on qudit {shown(last)}, which the circuit does not have. "
            f"Use qudits from 0 to {circuit.num_qudits - 1}, or a wider circuit."
        )
    observable._check_fit(circuit.dims)


def _of_terms(terms: Sequence[ObservableTerm], sizes: Sizes) -> Observable:
    observable = object.__new__(Observable)
    observable._terms, observable._sizes = tuple(terms), sizes
    return observable


def _products(left: ObservableTerm, right: ObservableTerm) -> list[ObservableTerm]:
    """Terms on different qudits, multiplied. With Re for the Hermitian part, Re A · Re B is
    (Re AB + Re AB†)/2, and the two are equal if either is Hermitian.
    """
    options = [right]
    if left.is_complex and right.is_complex:
        adjoint = tuple((own, GateMatrix(m.array.conj().T)) for own, m in right.factors)
        options.append(ObservableTerm(right.coefficient.conjugate(), adjoint))
    return [
        ObservableTerm(
            left.coefficient * option.coefficient / len(options),
            left.factors + option.factors,
            left.is_complex or right.is_complex,
        )
        for option in options
    ]
