"""The exact distribution of a circuit that measures only at its end, from its density matrix.

The matrix is held as the means of all Paulis, which are real, with an axis of four for each qubit.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .fusion import ChannelBlock, widened
from .schedule import NoisyMeasurement

BLOCK_QUBITS = 2
ENTRY_BYTES = 12  # three copies of the matrix, in single precision

_ZERO = np.array([1, 0, 0, 1], dtype=np.float32)  # the means of I, X, Y and Z
_CHANCES = np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / 2  # of 0 and 1, from those


def probabilities(
    blocks: Sequence[ChannelBlock], final: Sequence[NoisyMeasurement], check: Callable[[], None]
) -> NDArray[np.float64]:
    """The chance of each outcome before read-out errors; the first measurement is its highest bit.

    `check` is called before each block, and may raise to stop the work.
    """
    means, axes = np.ones((), dtype=np.float32), list[int]()  # a qubit gets its axis when first met

    def to_front(qubits: Sequence[int]) -> NDArray[np.float32]:
        nonlocal means, axes
        for qubit in set(qubits).difference(axes):
            means, axes = np.multiply.outer(_ZERO, means), [qubit, *axes]
        order = [*qubits, *(qubit for qubit in axes if qubit not in qubits)]
        means, axes = means.transpose([axes.index(qubit) for qubit in order]), order
        return means.reshape(4 ** len(qubits), -1)

    for block in blocks:
        check()
        product = np.eye(4 ** len(block.qubits))
        for channel in block.channels:
            product = widened(channel.transfer, 4, channel.qubits, block).dot(product)
        rows = to_front(block.qubits[::-1])
        means = (product.astype(np.float32) @ rows).reshape(means.shape)
    chances = to_front([measurement.qubit for measurement in final])[:, 0]  # I on the other qubits
    for _ in final:
        chances = (_CHANCES @ chances.reshape(4, -1)).T
    chances = chances.ravel().astype(float).clip(0)
    return chances / chances.sum()
