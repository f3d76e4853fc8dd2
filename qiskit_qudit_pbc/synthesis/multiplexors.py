"""Y rotations whose angle depends on other qubits."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..algebra.diagonals import Phases
from .parities import bits, gray_order
from .template import EXACT, HADAMARD, Builder, Matrix


def y_rotation(angle: float) -> Matrix:
    """The matrix of ry(angle)."""
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    return np.array([[cos, -sin], [sin, cos]], dtype=complex)


def walsh_path(angles: Phases) -> list[tuple[int, float]]:
    """The angles as a sum of ± terms, one for each parity of the controls, in Gray order."""
    masks = np.arange(len(angles))
    weights = (-1.0) ** np.bitwise_count(masks[:, None] & masks) @ angles / len(angles)
    needed = np.flatnonzero(np.abs(weights) > EXACT / len(angles)).tolist()
    return [(mask, float(weights[mask])) for mask in gray_order(needed)]


def multiplexed_rotation(
    builder: Builder, target: int, controls: Sequence[int], angles: Phases, closed: bool
) -> None:
    """Add ry(angles[k]) on `target`, where k is the number on `controls`.

    Z on the target reverses the rotation, so CZ gates choose each term's sign. Unless `closed`
    is set, those before the first term and after the last are left out, which changes only phases.
    """
    path = walsh_path(angles)
    here = 0 if closed or not path else path[0][0]
    for mask, angle in [*path, (0, 0.0)] if closed else path:
        for bit in bits(here ^ mask):
            builder.unitary(target, HADAMARD)
            builder.cx(controls[bit], target)
            builder.unitary(target, HADAMARD)
        builder.unitary(target, y_rotation(angle))
        here = mask
