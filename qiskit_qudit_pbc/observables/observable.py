"""`Observable`: a Hermitian operator as a sum of products."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Number
from typing import Any

from numpy.typing import ArrayLike

from ..algebra.matrices import ComplexArray
from ..algebra.pauli import Pauli
from ..circuit import QuditCircuit
from ..circuit.arguments import check_rows, hermitian_matrix
from ..circuit.binding import is_list
from ..circuit.checking import qudit_list
from ..circuit.operation import GateMatrix
from ..circuit.sweeps import naming
from ..errors import QuditPBCError, as_integer, shown
from ..limits import check_dimension, require_memory
from .grouping import Setting, settings_of
from .matrices import gell_mann_matrix, spin_matrix
from .terms import ObservableTerm, checked_term, number, terms_matrix


class Observable:
    """A Hermitian operator Σ_t c_t ⊗_q M_tq: a sum of products of matrices on a few qudits.

    Observables are added with `+`, scaled by real numbers with `*`, and multiplied with `@`. A
    number that is added stands for that multiple of the identity.

    Args:
        terms: Pairs (coefficient, {qudit: Hermitian matrix}). The other qudits have the identity,
            so an empty dict is a constant. A key may be a tuple of qudits, with a matrix on them
            all. In place of the dict there may be a `Pauli`; see `from_pauli`.

    Raises:
        QuditPBCError: There is no term, a matrix is not Hermitian, a number is not finite, or the
            matrices are for different dimensions. The message names the term.

    Examples:
        >>> from qiskit_qudit_pbc import Observable
        >>> import numpy as np
        >>> sz = np.diag([1, 0, -1])
        >>> Observable([(0.5, {0: sz, 1: sz}), (2, {1: sz})])
        <Observable: 2 terms on 2 qudits, p = 3>
        >>> sum(Observable.spin(axis, 0) @ Observable.spin(axis, 1) for axis in "xyz")
        <Observable: 3 terms on 2 qudits, p = 3>
    """

    __array_ufunc__ = None  # so that a NumPy number times an observable is an observable

    def __init__(self, terms: Iterable[tuple[Any, Any] | Pauli]) -> None:
        terms = [terms] if isinstance(terms, Pauli) else terms
        if not is_list(terms):
            raise QuditPBCError(
                f"Expected a list of (coefficient, {{qudit: matrix}}), not {shown(terms)}."
            )
        checked, dimensions = [], set[int]()
        for index, given in enumerate(terms):
            with naming(f"Term {index} of the observable"):
                term, own = checked_term(given)
                _common_dimension(dimensions := dimensions | own)
            checked.append(term)
        if not checked:
            raise QuditPBCError("The list of an observable's terms is empty. Give at least one.")
        self._terms, self._p = tuple(checked), _common_dimension(dimensions)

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
            matrix: It has p^k rows for k qudits.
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
            QuditPBCError: The axis is unknown, or p is not an odd prime.

        Examples:
            >>> from qiskit_qudit_pbc import Observable
            >>> Observable.spin("z", 0).to_matrix().diagonal().real.tolist()
            [1.0, 0.0, -1.0]
        """
        return Observable.from_matrix(spin_matrix(axis, check_dimension(p)), qudit)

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
            QuditPBCError: The index is out of range, or p is not an odd prime.

        Examples:
            >>> from qiskit_qudit_pbc import Observable
            >>> Observable.gell_mann(3, 0).to_matrix().diagonal().real.tolist()
            [1.0, -1.0, 0.0]
        """
        return Observable.from_matrix(gell_mann_matrix(index, check_dimension(p)), qudit)

    @property
    def p(self) -> int | None:
        """The dimension of its qudits, or None for a constant."""
        return self._p

    @cached_property
    def qudits(self) -> tuple[int, ...]:
        """The qudits that it acts on, sorted."""
        return tuple(sorted({qudit for term in self._terms for qudit in term.qudits}))

    def to_matrix(self, num_qudits: int | None = None) -> ComplexArray:
        """The dense matrix, with qudit 0 the most significant.

        Args:
            num_qudits: The width n. By default, its last qudit plus one.

        Returns:
            A Hermitian matrix of p^n rows.

        Raises:
            QuditPBCError: It acts on a qudit past that width.
            LimitError: The matrix would not fit in memory.

        Examples:
            >>> from qiskit_qudit_pbc import Observable
            >>> Observable.spin("x", 1).to_matrix().shape
            (9, 9)
        """
        least = max(self.qudits, default=-1) + 1
        width = least if num_qudits is None else as_integer(num_qudits, "num_qudits")
        if width < least or (width and self._p is None):
            why = "a constant has no dimension" if self._p is None else f"it needs {least}"
            raise QuditPBCError(f"The observable has no matrix on {shown(width)} qudits: {why}.")
        p = self._p or 3
        require_memory(96 * p ** (2 * min(width, 99)), "The matrix", "Use fewer qudits.")
        return terms_matrix(list(self._terms), tuple(range(width)), p)

    def __add__(self, other: Observable | float) -> Observable:
        if isinstance(other, Observable):
            return _of_terms(self._terms + other._terms, self._p, other._p)
        if not isinstance(other, Number):
            return NotImplemented
        constant = number(other, "A constant")
        return (
            _of_terms((*self._terms, ObservableTerm(constant, ())), self._p) if constant else self
        )

    __radd__ = __add__

    def __mul__(self, factor: float) -> Observable:
        if isinstance(factor, Observable):
            return self @ factor
        scale = number(factor, "A factor")
        scaled = [term._replace(coefficient=scale * term.coefficient) for term in self._terms]
        return _of_terms(scaled, self._p)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Observable:
        return self * (1 / number(divisor, "A divisor").real)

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
        p = _common_dimension({self._p, other._p}) or 3
        if set(self.qudits).isdisjoint(other.qudits):
            terms = [ab for a in self._terms for b in other._terms for ab in _products(a, b)]
            return _of_terms(terms, self._p, other._p)
        qudits = tuple(sorted({*self.qudits, *other.qudits}))
        check_rows("A product of observables that share a qudit", p, len(qudits))
        left, right = (terms_matrix(list(own._terms), qudits, p) for own in (self, other))
        product = left @ right
        product[abs(product) < 1e-14 * abs(left).max() * abs(right).max()] = 0
        matrix = hermitian_matrix("a product of observables", product, p, len(qudits))
        return Observable.from_matrix(matrix, qudits)

    def __len__(self) -> int:
        return len(self._terms)

    def __repr__(self) -> str:
        terms, qudits = len(self), len(self.qudits)
        return (
            f"<Observable: {terms:,} term{'s' * (terms != 1)} on {qudits:,} "
            f"qudit{'s' * (qudits != 1)}{f', p = {self._p}' if self._p else ''}>"
        )

    @cached_property
    def _grouped(self) -> tuple[float, list[Setting]]:
        """Its constant part, and the settings in which the rest is measured."""
        return settings_of(self._terms, self._p or 3)


def check_observable(observable: object, circuit: QuditCircuit | None = None) -> None:
    """Refuse anything but an `Observable`, and one that does not fit the circuit."""
    if not isinstance(observable, Observable):
        raise QuditPBCError(
            f"Expected an Observable, not {type(observable).__name__}. Make one with "
            "Observable([(coefficient, {qudit: matrix}), ...]), from_pauli or from_matrix."
        )
    if circuit is None:
        return
    if observable.p not in (None, circuit.p):
        raise QuditPBCError(
            f"The observable is for p = {observable.p}, and the circuit has p = {circuit.p}. "
            f"Give it matrices of {circuit.p} rows for each qudit."
        )
    if (last := max(observable.qudits, default=0)) >= circuit.num_qudits:
        raise QuditPBCError(
            f"The observable acts on qudit {shown(last)}, which the circuit does not have. "
            f"Use qudits from 0 to {circuit.num_qudits - 1}, or a wider circuit."
        )


def _of_terms(terms: Sequence[ObservableTerm], *dimensions: int | None) -> Observable:
    observable = object.__new__(Observable)
    observable._terms, observable._p = tuple(terms), _common_dimension(set(dimensions))
    return observable


def _common_dimension(dimensions: set[int] | set[int | None]) -> int | None:
    known = sorted(p for p in dimensions if p)
    if len(known) > 1:
        raise QuditPBCError(
            f"There are matrices for p = {known[0]} and for p = {known[1]}. Use one dimension."
        )
    return known[0] if known else None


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
