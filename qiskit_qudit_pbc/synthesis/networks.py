"""Short CX networks that pass through a set of parities and then restore the wires."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .parities import tour
from .template import Pair

_SEARCH_PARITIES = 1500  # the greedy tries share this much work; larger sets get tours alone
_MAX_TRIES = 60


@lru_cache(maxsize=256)
def parity_network(parities: frozenset[int], num_qubits: int) -> tuple[Pair, ...]:
    """The shortest network found. The search is seeded."""
    wanted = sorted(parity for parity in parities if parity.bit_count() > 1)
    best = [
        pair
        for wire in range(num_qubits)
        for pair in tour(wire, [mask ^ 1 << wire for mask in wanted if mask >> wire == 1])
    ]
    rng = np.random.default_rng(0)
    for _ in range(min(_SEARCH_PARITIES // max(len(wanted), 1), _MAX_TRIES, 4 * len(wanted) - 4)):
        best = min(best, _greedy_network(wanted, num_qubits, rng), key=len)
    return tuple(best)


def _greedy_network(parities: list[int], size: int, rng: np.random.Generator) -> list[Pair]:
    """Take the parity nearest to being on a wire, with the CX that most helps the others."""
    # A row says which of the current wires add up to a parity. The last rows are the input bits.
    rows = np.vstack([np.array(parities)[:, None] >> np.arange(size) & 1, np.eye(size, dtype=int)])
    home = np.full(size, rng.uniform(0, 1.5))  # how much it counts to stay near the input bits
    network: list[Pair] = []
    while len(rows) > size:
        weights = rows[:-size].sum(axis=1)
        nearest = rows[:-size][weights == weights.min()]
        gains = _gains(rows, np.concatenate([2.0 ** (2 - weights), home])) + rng.random(
            (size, size)
        )
        gains[nearest.T @ nearest == 0] = -np.inf
        _add(network, rows, gains)
        rows = rows[(rows.sum(axis=1) > 1) | (np.arange(len(rows)) >= len(rows) - size)]
    while (gains := _gains(rows ^ np.eye(size, dtype=int), np.ones(size), rows)).max() > 0:
        _add(network, rows, gains + 0.9 * rng.random((size, size)))
    for wire in range(size):  # Gaussian elimination does what is left
        if not rows[wire, wire]:
            _apply(network, rows, wire, wire + int(rows[wire, wire:].argmax()))
        for other in np.flatnonzero(rows[wire]).tolist():
            if other != wire:
                _apply(network, rows, other, wire)
    return network


def _gains(
    ones: NDArray[np.int64], weights: NDArray[np.float64], rows: NDArray[np.int64] | None = None
) -> NDArray[np.float64]:
    """For each (control, target), the weight of `ones` that a CX clears, less what it sets."""
    gains = (2 * ones - 1).T @ (weights[:, None] * (ones if rows is None else rows))
    np.fill_diagonal(gains, -np.inf)
    return gains


def _add(network: list[Pair], rows: NDArray[np.int64], gains: NDArray[np.float64]) -> None:
    _apply(network, rows, *divmod(int(gains.argmax()), len(gains)))


def _apply(network: list[Pair], rows: NDArray[np.int64], control: int, target: int) -> None:
    network.append((control, target))
    rows[:, control] ^= rows[:, target]  # the new target wire holds the control's parity too
