"""`kernel.transform` compiled with Numba, and spread over threads."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..jit import compile_kernel
from .kernel import Amplitudes, Orbits

_THREAD_AMPLITUDES = 1 << 18  # the least that is worth a thread


def _lines(
    states: Any, high_index: Any, high_phase: Any, low_index: Any, low_phase: Any,
    weights: Any, matrix: Any, out: Any, first: int, last: int,
) -> None:  # fmt: skip
    _, p, highs, lows = out.shape
    gathered = np.empty((p, lows), dtype=np.complex128)
    for line in range(first, last):
        b, h = divmod(line, highs)
        state = states[b]
        if p == 3:  # unrolled, so that an orbit stays in registers
            m = matrix * (weights[b] * high_phase[:, h])
            m00, m01, m02 = m[0, 0], m[0, 1], m[0, 2]
            m10, m11, m12 = m[1, 0], m[1, 1], m[1, 2]
            m20, m21, m22 = m[2, 0], m[2, 1], m[2, 2]
            row0, row1 = state[high_index[0, h] :], state[high_index[1, h] :]
            row2 = state[high_index[2, h] :]
            out0, out1, out2 = out[b, 0, h], out[b, 1, h], out[b, 2, h]
            for low in range(lows):
                a0 = row0[low_index[0, low]]
                a1 = row1[low_index[1, low]] * low_phase[1, low]
                a2 = row2[low_index[2, low]] * low_phase[2, low]
                out0[low] = m00 * a0 + m01 * a1 + m02 * a2
                out1[low] = m10 * a0 + m11 * a1 + m12 * a2
                out2[low] = m20 * a0 + m21 * a1 + m22 * a2
            continue
        for s in range(p):
            row, factor = state[high_index[s, h] :], weights[b, s] * high_phase[s, h]
            for low in range(lows):
                gathered[s, low] = row[low_index[s, low]] * low_phase[s, low] * factor
        for i in range(p):
            target = out[b, i, h]
            target[:] = 0
            for s in range(p):
                entry = matrix[i, s]
                for low in range(lows):
                    target[low] += entry * gathered[s, low]


_compiled_lines = compile_kernel(_lines, fastmath=True)


def transform(
    states: Amplitudes, tables: Orbits, weights: Amplitudes, matrix: Amplitudes, out: Amplitudes
) -> None:
    """The same as `kernel.transform`. Python threads keep it safe to fork and to nest."""
    lines = out.shape[0] * out.shape[2]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = max(min(cores or 1, out.size // _THREAD_AMPLITUDES), 1)
    low_index = tables.low_index.view(np.uintp)  # unsigned, which spares a test for negatives

    def work(part: int) -> None:
        _compiled_lines(
            states, tables.high_index, tables.high_phase, low_index, tables.low_phase,
            weights, matrix, out, lines * part // threads, lines * (part + 1) // threads,
        )  # fmt: skip

    if threads == 1:
        work(0)
        return
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(work, part) for part in range(1, threads)]
        work(0)
        for other in others:
            other.result()
