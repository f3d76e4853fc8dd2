"""`Propagator.run` compiled with Numba, and spread over threads.

NumPy must take whole rows at a time, which do not fit in the cache together. Here the whole program
runs on one small block of shots before the next.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...circuit.pauli_frame import ADD, CLEAR, COPY, DRAW, ERRORS
from ...jit import compile_kernel
from ...threads import in_parallel
from .errors import Errors, Integers
from .uniform import Picks, all_words

_BLOCK_SHOTS = 1024  # a whole number of picks for any p


def _run_blocks(
    operations: Any, p: int, inputs: Any, errors: Any, picks: Any, words: Any, work: Any,
    work_words: Any, kept: Any, table: Any, first: int, last: int,
) -> None:  # fmt: skip
    """Run the blocks from `first` up to `last` in `work`, and copy its `kept` rows to `table`.

    `work` holds bytes that are always reduced mod p, and `work_words` is a view of it as words.
    The casts to narrow integers let the loops over shots run in vector lanes.
    """
    slot_starts, slot_rows, slot_factors = inputs
    order, block_starts, channels, shots, powers = errors
    size, per_pick = work.shape[1], 2 * words.itemsize
    modulus, num_words = np.uint8(p), np.uint32(len(words))
    reciprocal = np.uint32((1 << 24) // p + 1)  # x·reciprocal >> 24 is x // p, for x below p²
    for block in range(first, last):
        start, next_error, next_draw = block * _BLOCK_SHOTS, block_starts[block], 0
        count = min(size, table.shape[1] - start)
        work[:] = 0
        for step in range(len(operations)):
            code, a, b, k = operations[step]
            if code == ERRORS:
                while next_error < block_starts[block + 1] and channels[order[next_error]] < b:
                    error = order[next_error]
                    slot, shot = slot_starts[channels[error]], shots[error] - start
                    for j in range(slot_starts[channels[error] + 1] - slot):
                        row = slot_rows[slot + j]
                        total = work[row, shot] + powers[error, j] * slot_factors[slot + j]
                        work[row, shot] = total - (total * reciprocal >> 24) * p
                    next_error += 1
            elif code == DRAW:
                own, line = picks[next_draw, start // per_pick :], work_words[a]
                for j in range((count + per_pick - 1) // per_pick):
                    higher = np.uint32(own[j] // num_words)
                    line[2 * j] = words[higher]
                    line[2 * j + 1] = words[np.uint32(own[j] - higher * num_words)]
                next_draw += 1
            elif code == CLEAR:
                work[a] = 0
            elif code in (ADD, COPY):  # the row of a copy is still 0, so it is an addition too
                target, source = np.uintp(a), np.uintp(b)  # unsigned spares a test for negatives
                # Bytes wrap round, so of two values that differ by p the reduced one is smaller.
                if k == 1 and p < 128:
                    for j in range(size):
                        byte = np.uint8(work[target, j] + work[source, j])
                        work[target, j] = min(byte, np.uint8(byte - modulus))
                elif k == p - 1 and p < 128:
                    for j in range(size):
                        byte = np.uint8(work[target, j] - work[source, j])
                        work[target, j] = min(byte, np.uint8(byte + modulus))
                else:
                    for j in range(size):
                        wide = np.uint32(work[target, j] + np.uint32(k) * work[source, j])
                        quotient = np.uint32(wide * reciprocal) >> 24
                        work[target, j] = np.uint8(wide - quotient * modulus)
        for row in kept:
            done, out = work[row], table[row, start : start + count]
            for j in range(count):
                out[j] = done[j]


_compiled_blocks = compile_kernel(_run_blocks, error_model="numpy")


def run(
    operations: Integers,
    p: int,
    inputs: tuple[Integers, Integers, NDArray[Any]],
    errors: Sequence[Errors],
    picks: Picks,
    kept: Integers,
    table: NDArray[Any],
) -> None:
    """Fill the `kept` rows of `table`. `inputs` has the starts, rows and factors of the slots."""
    (num_rows, shots), words = table.shape, all_words(p)
    blocks, size = -(-shots // _BLOCK_SHOTS), min(_BLOCK_SHOTS, -(-shots // 64) * 64)
    by_block = _by_block(errors, blocks)

    def run_some(some: slice) -> None:
        work = np.empty((num_rows, size), dtype=np.uint8)
        _compiled_blocks(
            operations, p, inputs, by_block, picks, words, work, work.view(words.dtype), kept,
            table, some.start, some.stop,
        )  # fmt: skip

    in_parallel(run_some, blocks, table.size // 8)


def _by_block(errors: Sequence[Errors], blocks: int) -> tuple[NDArray[Any], ...]:
    """An order of all the errors by block and then by channel, and where in it each block starts;
    then the errors' channels, shots and powers."""
    none = np.zeros(0, dtype=np.int64)
    channels = np.concatenate([none, *(some.channels for some in errors)])
    shots = np.concatenate([none, *(some.shots for some in errors)])
    width = max((some.powers.shape[1] for some in errors), default=0)
    powers, start = np.zeros((len(channels), width), dtype=np.uint8), 0
    for _, _, own in errors:
        powers[start : start + len(own), : own.shape[1]] = own
        start += len(own)
    order = np.argsort(channels, kind="stable")
    own_blocks = (shots // _BLOCK_SHOTS).astype(np.min_scalar_type(blocks))  # these sort quickest
    order = order[np.argsort(own_blocks[order], kind="stable")]
    block_starts = np.concatenate([[0], np.bincount(own_blocks, minlength=blocks).cumsum()])
    return order, block_starts, channels, shots, powers
