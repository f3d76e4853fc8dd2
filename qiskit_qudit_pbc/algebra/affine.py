"""Affine maps mod p from measured outcomes and fair coins to records."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .field import FieldArray, field_type, identity, matmul, to_field, zeros

_BLOCK_ENTRIES = 1 << 18  # shots are decoded in blocks that stay in the cache


@dataclass(frozen=True, eq=False)
class RecordMap:
    """records = `offset` + `outcomes` · (measured values) + `coins` · (uniform values), mod p."""

    p: int
    offset: FieldArray
    outcomes: FieldArray
    coins: FieldArray

    @staticmethod
    def of(outcomes: FieldArray, p: int, offset: FieldArray | None = None) -> RecordMap:
        """A map that uses no coin."""
        size = len(outcomes)
        return RecordMap(
            p, zeros(size, p) if offset is None else offset, outcomes, zeros((size, 0), p)
        )

    @staticmethod
    def identity(size: int, p: int) -> RecordMap:
        """The map whose records are the measured values."""
        return RecordMap.of(identity(size, p), p)

    @property
    def num_records(self) -> int:
        return len(self.offset)

    @property
    def num_coins(self) -> int:
        return self.coins.shape[1]

    def after(self, inner: RecordMap) -> RecordMap:
        """This map, with its measured values supplied by the records of `inner`."""
        if self._is_identity():
            return inner
        p, known = self.p, 1 + inner.outcomes.shape[1]
        product = matmul(
            self.outcomes, np.hstack([inner.offset[:, None], inner.outcomes, inner.coins]), p
        )
        return RecordMap(
            p,
            to_field(self.offset + product[:, 0], p),
            product[:, 1:known],
            np.hstack([self.coins, product[:, known:]]),
        )

    def select(self, records: NDArray[np.intp]) -> RecordMap:
        """The map to some of the records."""
        coins = self.coins[records]
        return RecordMap(
            self.p, self.offset[records], self.outcomes[records], coins[:, coins.any(axis=0)]
        )

    def evaluate(self, values: FieldArray) -> FieldArray:
        """The records for each row of `values`, which holds the measured values, then the coins."""
        matrix = np.hstack([self.outcomes, self.coins]).T
        return to_field(matmul(values, matrix, self.p) + self.offset, self.p)

    def sample(self, outcomes: FieldArray, rng: np.random.Generator) -> NDArray[np.int32]:
        """The records for each shot's measured values, with its coins drawn from `rng`."""
        p, shots = self.p, len(outcomes)
        matrix = np.hstack([self.outcomes, self.coins])
        # Most records of a wide circuit are copies of one value, and need no arithmetic.
        copies = (matrix.sum(axis=1, dtype=np.int64) == 1) & (self.offset == 0)
        sources = np.empty(self.num_records, dtype=np.intp)
        sources[copies] = matrix[copies].nonzero()[1]
        sources[~copies] = matrix.shape[1] + np.arange((~copies).sum())
        mixed, offset = matrix[~copies], self.offset[~copies, None]
        records = np.empty((shots, self.num_records), dtype=np.int32)
        step = max(_BLOCK_ENTRIES // max(*matrix.shape, 1), 256)
        for start in range(0, shots, step):
            measured = outcomes[start : start + step].T.astype(field_type(p))
            coins = _uniform(p, self.num_coins * measured.shape[1], rng)
            values = np.vstack([measured, coins.reshape(self.num_coins, measured.shape[1])])
            values = np.vstack([values, to_field(matmul(mixed, values, p) + offset, p)])
            records[start : start + step] = values[sources].T
        return records

    def _is_identity(self) -> bool:
        size = self.num_records
        return (
            self.outcomes.shape == (size, size)
            and not (self.num_coins or self.offset.any())
            and bool((self.outcomes.diagonal() == 1).all())
            and np.count_nonzero(self.outcomes) == size
        )


def _uniform(p: int, size: int, rng: np.random.Generator) -> FieldArray:
    """Uniform values mod p, as the digits of 32-bit draws: a draw costs more than a division."""
    digits = int(31 / np.log2(p))
    draws = rng.integers(p**digits, size=-(-size // digits), dtype=np.uint32)
    values = zeros((digits, len(draws)), p)
    for row in values:
        higher = draws // p
        row[:] = draws - higher * p
        draws = higher
    return values.ravel()[:size]
