"""Pauli operators on qudits.

Inside the compiler a Pauli on n qudits is a row `x | z | λ` for ω^λ W(x, z), with the Weyl form
W(x, z) = ω^(x·z/2) X(x) Z(z). Powers, and products of commuting Paulis, are then row arithmetic.
Users see `Pauli`, which is in the paper's form ω^λ X(x) Z(z).
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Set
from dataclasses import dataclass
from operator import add, mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import QuditPBCError, as_integer, shown
from ..limits import MAX_QUDITS, require_memory, require_odd_prime
from .field import FieldArray, half, inverse, inverses, matmul, to_field

_FACTOR = re.compile(r"(?:([XZI])([0-9]{1,99})|I|(ω|w|omega))(?:\^(-?[0-9]{1,99}))?[\s*]*")


def commutators(left: FieldArray, right: FieldArray, n: int, p: int) -> FieldArray:
    """The matrix of [A, B] = z_A·x_B − x_A·z_B, so that AB = ω^[A,B] BA, for rows on n qudits."""
    return matmul(left[:, : 2 * n], np.vstack([-right[:, n : 2 * n].T, right[:, :n].T]), p)


def support(rows: FieldArray, n: int) -> NDArray[np.bool_]:
    """Where each row acts: one flag for each of the n qudits."""
    return (rows[..., :n] | rows[..., n : 2 * n]) != 0


def restrict(rows: FieldArray, n: int, qudits: NDArray[np.intp]) -> FieldArray:
    """The rows on `qudits` alone, with their phase columns."""
    return rows[:, np.concatenate([qudits, qudits + n, np.arange(2 * n, rows.shape[1])])]


def directions(rows: FieldArray, n: int, p: int) -> NDArray[np.int64]:
    """The eigenbasis of each factor: z/x, or p for a power of Z, or −1 for the identity."""
    x, z = rows[..., :n], rows[..., n : 2 * n]
    return np.where(x != 0, z * inverses(p)[x] % p, np.where(z != 0, p, -1))


def cheapest_scale(x: NDArray[np.integer], z: NDArray[np.integer], p: int) -> int:
    """The k for which measuring X(kx) Z(kz) takes the fewest SUM gates (Appendix D)."""
    powers = np.where(x != 0, x, z)
    return int((np.arange(1, p)[:, None] * powers % p).sum(axis=1).argmin()) + 1


@dataclass(frozen=True)
class Pauli:
    """The operator ω^phase X(x) Z(z). Its outcome σ means the eigenvalue ω^σ.

    `x` and `z` hold an integer for each qudit. They and `phase` are reduced mod p. `a @ b` is the
    product of two operators on the same qudits, and `a ** k` is a power, for any integer k.

    Raises:
        QuditPBCError: p is no odd prime, a power is no integer, or `x` and `z` differ in length.

    Examples:
        >>> from qiskit_qudit_pbc import Pauli
        >>> print(Pauli(3, x=(1, 0, 2), z=(0, 0, 1), phase=2))
        ω^2 X0 X2^2 Z2
        >>> Pauli(3, x=[3, -1], z=[0, 4])
        Pauli(p=3, x=(0, 2), z=(0, 1), phase=0)
        >>> shift, clock = Pauli.from_label("X0", 3), Pauli.from_label("Z0", 3)
        >>> print(clock @ shift, "|", shift**-1)
        ω X0 Z0 | X0^2
    """

    p: int
    x: tuple[int, ...]
    z: tuple[int, ...]
    phase: int = 0

    def __post_init__(self) -> None:
        p = require_odd_prime(as_integer(self.p, "The dimension p"), "A Pauli")
        x, z = _powers(self.x, "x", p), _powers(self.z, "z", p)
        if len(x) != len(z):
            raise QuditPBCError(
                f"x has {len(x)} powers and z has {len(z)}. Give each a power for every qudit."
            )
        vars(self).update(p=p, x=x, z=z, phase=as_integer(self.phase, "phase") % p)

    @classmethod
    def from_label(cls, text: str, p: int = 3, num_qudits: int | None = None) -> Pauli:
        """Read what `print` shows: a product of factors such as `ω^2`, `X0` and `Z3^-1`.

        Args:
            text: The factors, from left to right. `w` may stand for ω, and `I` is the identity.
            p: The dimension.
            num_qudits: By default, as many as reach the last one named.

        Returns:
            The operator.

        Raises:
            QuditPBCError: A factor cannot be read, or names a qudit past `num_qudits`.

        Examples:
            >>> from qiskit_qudit_pbc import Pauli
            >>> Pauli.from_label("X0 Z1^-1", p=5, num_qudits=3)
            Pauli(p=5, x=(1, 0, 0), z=(0, 4, 0), phase=0)
        """
        factors = _read_factors(text)
        needed = max(qudit for _, qudit, _ in factors) + 1
        n = needed if num_qudits is None else as_integer(num_qudits, "num_qudits")
        if not needed <= n <= MAX_QUDITS:
            raise QuditPBCError(
                f"The label {shown(text)} reaches qudit {shown(needed - 1)}, on {shown(n)} qudits. "
                f"They are numbered from 0, and there may be up to {MAX_QUDITS:,}."
            )
        x, z, phase = [0] * n, [0] * n, 0
        for symbol, qudit, power in factors:
            if symbol == "X":  # it moves to the left of the Z so far, and ZX = ωXZ
                x[qudit], phase = x[qudit] + power, phase + z[qudit] * power
            elif symbol == "Z":
                z[qudit] += power
            elif symbol == "ω":
                phase += power
        return cls(p, tuple(x), tuple(z), phase)

    def commutator(self, other: Pauli) -> int:
        """The c for which `self @ other` is ω^c times `other @ self`. It is 0 if they commute.

        Args:
            other: A Pauli of the same dimension and length.

        Returns:
            A number from 0 to p − 1.

        Raises:
            QuditPBCError: `other` is no Pauli, or has another dimension or length.

        Examples:
            >>> from qiskit_qudit_pbc import Pauli
            >>> Pauli.from_label("Z0", 3).commutator(Pauli.from_label("X0", 3))
            1
            >>> Pauli.from_label("Z0 Z1^-1", 3).commutator(Pauli.from_label("X0 X1", 3))
            0
        """
        self._check_partner(other)
        return (_dot(self.z, other.x) - _dot(self.x, other.z)) % self.p

    def __matmul__(self, other: Pauli) -> Pauli:
        if not isinstance(other, Pauli):
            return NotImplemented
        self._check_partner(other)
        x, z = tuple(map(add, self.x, other.x)), tuple(map(add, self.z, other.z))
        return Pauli(self.p, x, z, self.phase + other.phase + _dot(self.z, other.x))

    def __pow__(self, exponent: int) -> Pauli:
        k = as_integer(exponent, "The power of a Pauli") % self.p
        x, z = tuple(k * power for power in self.x), tuple(k * power for power in self.z)
        return Pauli(self.p, x, z, k * self.phase + k * (k - 1) // 2 * _dot(self.x, self.z))

    def _check_partner(self, other: object) -> None:
        if not isinstance(other, Pauli):
            raise QuditPBCError(
                f"Expected a Pauli, not {shown(other)}. Make one with Pauli.from_label(text, p)."
            )
        if other.p != self.p:
            raise QuditPBCError(
                f"The Paulis have the dimensions {self.p} and {other.p}. Give both the same p."
            )
        if len(other.x) != len(self.x):
            raise QuditPBCError(
                f"The Paulis are on {len(self.x)} and {len(other.x)} qudits. Give both the same "
                "length, for example with Pauli.from_label(text, p, num_qudits)."
            )

    @property
    def weight(self) -> int:
        """The number of qudits that it acts on."""
        return sum(1 for x, z in zip(self.x, self.z, strict=True) if x or z)

    @property
    def sum_count(self) -> int:
        """The SUM gates that measure it as it stands, where SUM^k counts k."""
        return sum(x or z for x, z in zip(self.x, self.z, strict=True))

    def rescaled(self, k: int | None = None) -> tuple[Pauli, int, int]:
        """The operator ω^(kλ) X(kx) Z(kz), which tells the same (the paper's Appendix D).

        Args:
            k: Not a multiple of p. By default, the one whose measurement takes the fewest SUM
                gates.

        Returns:
            (the operator, factor, shift). Its outcome σ' gives this one's as factor·σ' + shift.

        Raises:
            QuditPBCError: k is 0 mod p.

        Examples:
            >>> from qiskit_qudit_pbc import Pauli
            >>> scaled, factor, shift = Pauli(5, x=(4, 4), z=(0, 0)).rescaled()
            >>> print(scaled, factor, shift)
            X0 X1 4 0
        """
        p, x, z = self.p, np.array(self.x, dtype=int), np.array(self.z, dtype=int)
        k = cheapest_scale(x, z, p) if k is None else as_integer(k, "k") % p
        if k == 0:
            raise QuditPBCError(f"k is 0 mod {p}, which erases the operator. Use 1 to {p - 1}.")
        scaled = Pauli(
            p, tuple((k * x % p).tolist()), tuple((k * z % p).tolist()), k * self.phase % p
        )
        return scaled, inverse(k, p), int(x @ z) * (k - 1) * half(p) % p

    def to_matrix(self) -> NDArray[np.complex128]:
        """The operator as a dense matrix.

        Returns:
            p^n rows for n qudits, with qudit 0 the most significant.

        Raises:
            LimitError: It would not fit in memory.

        Examples:
            >>> from qiskit_qudit_pbc import Pauli
            >>> Pauli(3, x=(1,), z=(0,)).to_matrix().real.tolist()
            [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]
        """
        p = self.p
        require_memory(32 * p ** (2 * len(self.x)), "This Pauli's matrix", "Use `x` and `z`.")
        clock = np.exp(2j * np.pi / p * np.arange(p))
        matrix = np.full((1, 1), clock[self.phase % p])
        for x, z in zip(self.x, self.z, strict=True):
            matrix = np.kron(matrix, np.roll(np.diag(clock**z), x, axis=0))
        return matrix

    def __str__(self) -> str:
        words = [power_text("ω", self.phase)]
        for qudit, (x, z) in enumerate(zip(self.x, self.z, strict=True)):
            words += [power_text(f"X{qudit}", x), power_text(f"Z{qudit}", z)]
        return " ".join(filter(None, words)) or "I"


def _dot(first: tuple[int, ...], second: tuple[int, ...]) -> int:
    return sum(map(mul, first, second))


def _read_factors(text: Any) -> list[tuple[str, int, int]]:
    """The (symbol, qudit, power) of each factor of a label."""
    advice = 'Write factors X, Z or ω, each with its qudit and power, as in "ω^2 X0 Z3^-1".'
    if not isinstance(text, str) or not text.strip():
        raise QuditPBCError(
            f"A Pauli's label must be text with a factor, not {shown(text)}. {advice}"
        )
    label, place, factors = text.strip().replace("−", "-"), 0, []
    while place < len(label):
        match = _FACTOR.match(label, place)
        if match is None or (match[0] == "I" and match.end() < len(label)):  # Qiskit's "IXZ"
            word = label[place : place + 40].split()[0]
            raise QuditPBCError(f"Cannot read {shown(word)} in the label {shown(text)}. {advice}")
        symbol, qudit, omega, power = match.groups()
        factors.append(("ω" if omega else symbol or "I", int(qudit or 0), int(power or 1)))
        place = match.end()
    return factors


def _powers(given: Any, name: str, p: int) -> tuple[int, ...]:
    if isinstance(given, str | bytes | Mapping | Set) or not np.iterable(given):
        raise QuditPBCError(f"{name} must list a power for each qudit, and is {shown(given)}.")
    powers = tuple(given)
    if set(map(type, powers)) <= {int} and all(0 <= power < p for power in set(powers)):
        return powers  # as the compiler's are, which may be on thousands of qudits
    return tuple(as_integer(power, f"Each power in {name}") % p for power in powers)


def power_text(symbol: str, power: int) -> str:
    """`symbol^power`, shortened at the powers 0 and 1."""
    return "" if power == 0 else symbol if power == 1 else f"{symbol}^{power}"


def from_row(row: FieldArray, p: int) -> Pauli:
    """The `Pauli` of a Weyl row."""
    n = len(row) // 2
    x, z = row[:n].astype(np.int64), row[n:-1].astype(np.int64)
    phase = (int(row[-1]) + int(x @ z) * half(p)) % p
    return Pauli(p, tuple(x.tolist()), tuple(z.tolist()), phase)


def to_row(pauli: Pauli) -> FieldArray:
    """The Weyl row of a `Pauli`."""
    phase = pauli.phase - int(np.dot(pauli.x, pauli.z)) * half(pauli.p)
    return to_field([*pauli.x, *pauli.z, phase], pauli.p)
