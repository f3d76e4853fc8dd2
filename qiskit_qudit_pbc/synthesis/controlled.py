"""One-qubit gates that depend on other qubits."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import ComplexArray
from .parities import bits, gray_order
from .template import EXACT, HADAMARD, TemplateBuilder


def y_rotation(angle: float) -> ComplexArray:
    """The matrix of ry(angle)."""
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    return np.array([[cos, -sin], [sin, cos]], dtype=complex)


def to_zero(vector: ComplexArray) -> ComplexArray:
    """A unitary that takes a one-qubit state, of any length, to a multiple of |0⟩."""
    a, b = vector.tolist()
    if abs(b) < EXACT / 8:
        return np.eye(2, dtype=complex)
    return np.array([[a.conjugate(), b.conjugate()], [-b, a]]) / math.hypot(abs(a), abs(b))


def product_factors(product: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """The two factors of a 2 × 2 matrix of rank 1, each about as long as the matrix."""
    row, column = divmod(int(np.abs(product).argmax()), 2)
    return product[:, column], product[row]


def controlled_reflection(
    builder: TemplateBuilder, control: int, target: int, vector: ComplexArray
) -> None:
    """Where `control` is 1, exchange |0⟩ and the state along `vector` whose first entry is ≥ 0.

    A reflection is X in another frame, so this takes one CX gate where a rotation would take two.
    """
    a, b = vector.tolist()
    angle, twist = math.atan2(abs(a), abs(b)), cmath.phase(b) - cmath.phase(a)
    builder.phase(target, -twist)
    builder.add_matrix(target, y_rotation(angle))
    builder.cx(control, target)
    builder.add_matrix(target, y_rotation(-angle))
    builder.phase(target, twist)


def _walsh_path(angles: Phases) -> list[tuple[int, float]]:
    """The angles as a sum of ± terms, one for each parity of the controls, in Gray order."""
    masks = np.arange(len(angles))
    weights = (-1.0) ** np.bitwise_count(masks[:, None] & masks) @ angles / len(angles)
    needed = np.flatnonzero(np.abs(weights) > EXACT / len(angles)).tolist()
    return [(mask, float(weights[mask])) for mask in gray_order(needed)]


def multiplexed_rotation(
    builder: TemplateBuilder, target: int, controls: Sequence[int], angles: Phases, closed: bool
) -> None:
    """Add ry(angles[k]) on `target`, where k is the number on `controls`.

    Z on the target reverses the rotation, so CZ gates choose each term's sign. Unless `closed`
    is set, those before the first term and after the last are left out, which changes only phases.
    """
    path = _walsh_path(angles)
    here = 0 if closed or not path else path[0][0]
    for mask, angle in [*path, (0, 0.0)] if closed else path:
        for bit in bits(here ^ mask):
            builder.add_matrix(target, HADAMARD)
            builder.cx(controls[bit], target)
            builder.add_matrix(target, HADAMARD)
        builder.add_matrix(target, y_rotation(angle))
        here = mask
