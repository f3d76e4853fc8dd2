"""Rows of uniform values mod p, drawn many values at a time and unpacked when they are needed.

A *word* is a run of a few values, one to a byte. One random number picks two words from the table
of all words: its quotient by the table's length picks the first, and its remainder the second.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Picks = NDArray[np.uint32]

_BLOCK_ENTRIES = 1 << 18  # unpacked at a time, so that they stay in the cache


@cache
def all_words(p: int) -> NDArray[Any]:
    """The table of words, each as one unsigned integer."""
    length = max(length for length in (1, 2, 4, 8) if p**length < 1 << 16)
    digits = np.indices([p] * length, dtype=np.uint8).reshape(length, -1).T
    return np.ascontiguousarray(digits).view(f"u{length}").ravel()


def draw_picks(p: int, rows: int, shots: int, rng: np.random.Generator) -> Picks:
    """For each row, enough random numbers to give every shot a value."""
    words = all_words(p)
    size = rows, -(-shots // (2 * words.itemsize))
    return rng.integers(len(words) ** 2, size=size, dtype=np.uint32)


def unpacked_rows(picks: Picks, p: int, shots: int) -> Iterator[NDArray[np.uint8]]:
    """Each row's values."""
    words, step = all_words(p), max(_BLOCK_ENTRIES // shots, 1)
    for start in range(0, len(picks), step):
        some = picks[start : start + step]
        places, first = np.empty((*some.shape, 2), dtype=np.intp), some // len(words)
        places[..., 0], places[..., 1] = first, some - first * len(words)
        block = words.take(places, mode="clip")  # "clip" spares a check; nothing is clipped
        yield from block.reshape(len(some), -1).view(np.uint8)[:, :shots]
