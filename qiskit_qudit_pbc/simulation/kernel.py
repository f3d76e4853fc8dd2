"""The one pass over amplitudes that both rotates about a Pauli and measures it.

A Pauli P with x = 1 on a pivot qudit sorts the basis into orbits P^s |0, u⟩. The pass gathers each
orbit, multiplies it by a p × p matrix, and writes it with s as the leading qudit. It never scatters
back: the caller changes the frame of the later Paulis instead.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.field import FieldArray, half

Amplitudes = NDArray[np.complex128]

_LOW_SIZE = 800  # the low tables stay in the first-level cache
_BLOCK = 1 << 14  # amplitudes that NumPy handles at a time, to stay in the second


@dataclass(frozen=True, eq=False)
class Orbits:
    """Where amplitude (s, u) is, and its phase, each split over the high and low digits of u."""

    high_index: NDArray[np.intp]
    high_phase: Amplitudes
    low_index: NDArray[np.intp]
    low_phase: Amplitudes


def roots_of_unity(p: int) -> Amplitudes:
    """ω^k for k from 0 to p − 1."""
    return np.exp(2j * np.pi / p * np.arange(p))


def orbits(x: FieldArray, z: FieldArray, pivot: int, p: int) -> Orbits:
    """The tables of W(x, z)^s |0, u⟩ = ω^(s²·x·z/2 + s·z·u) |u + s·x⟩. Qudit 0 is the highest."""
    k, s, levels = len(x), np.arange(p)[:, None, None], np.arange(p)
    others = [qudit for qudit in range(k) if qudit != pivot]
    split = max(len(others) - max(int(np.log(_LOW_SIZE) / np.log(p)), 1), 0)
    tables: list[Any] = []
    for qudits, index, exponent in (
        (others[:split], s * p ** (k - 1 - pivot), s * s * (int(x.astype(int) @ z) * half(p))),
        (others[split:], 0 * s, 0 * s),
    ):
        for qudit in qudits:
            digits = (levels + s * int(x[qudit])) % p
            index = (index + digits * p ** (k - 1 - qudit)).reshape(p, -1, 1)
            exponent = (exponent + s * int(z[qudit]) * levels).reshape(p, -1, 1)
        tables += [index[..., 0].copy(), roots_of_unity(p)[-exponent[..., 0] % p]]
    return Orbits(*tables)


def transform(
    states: Amplitudes, tables: Orbits, weights: Amplitudes, matrix: Amplitudes, out: Amplitudes
) -> None:
    """out[b, i, h, l] = Σ_s matrix[i, s] · weights[b, s] · (amplitude (s, h, l) of state b)."""
    count, p, highs, lows = out.shape
    high_step, state_step = max(_BLOCK // (p * lows), 1), max(_BLOCK // states.shape[1], 1)
    flat = out.reshape(count, p, -1)
    for start in range(0, highs, high_step):
        high = slice(start, start + high_step)
        index = tables.high_index[:, high, None] + tables.low_index[:, None, :]
        for first in range(0, count, state_step):
            some = slice(first, first + state_step)
            block = states[some].take(index, axis=1, mode="clip")
            block *= tables.low_phase[:, None, :]
            block *= (weights[some, :, None] * tables.high_phase[:, high])[..., None]
            target = flat[some, :, start * lows : (start + high_step) * lows]
            np.matmul(matrix, block.reshape(len(block), p, -1), out=target)
