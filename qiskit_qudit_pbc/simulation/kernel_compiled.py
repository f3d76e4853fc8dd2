"""`kernel.transform` compiled with Numba, and spread over threads."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..jit import compile_kernel
from ..threads import in_parallel
from .kernel import Amplitudes, Orbits


def _lines(
    states: Any, high_index: Any, high_phase: Any, low_index: Any, low_real: Any, low_imag: Any,
    weights: Any, matrix: Any, out: Any, first: int, last: int,
) -> float:  # fmt: skip
    """One line is all the orbits with the same high digits. `out` is viewed as real numbers.

    Real and imaginary parts are kept apart, so that all but the gather runs in vector lanes.
    """
    p, highs, lows = out.shape[1], out.shape[2], low_index.shape[1]
    real, imag = np.empty((p, lows)), np.empty((p, lows))
    entries = np.empty(p, dtype=np.complex128)
    touched = 0.0
    for line in range(first, last):
        b, h = divmod(line, highs)
        for s in range(p):
            # Reading in order first lets the processor prefetch what the gather reads at random.
            row = states[b, high_index[s, h] :]
            for low in range(0, lows, 4):
                touched += row[np.uintp(low)].real
        for s in range(p):
            row, index = states[b, high_index[s, h] :], low_index[s]
            x, y, cos, sin = real[s], imag[s], low_real[s], low_imag[s]
            for low in range(lows):
                value = row[index[low]]
                x[low], y[low] = value.real, value.imag
            for low in range(lows if s else 0):
                u, v = x[low], y[low]
                x[low], y[low] = u * cos[low] - v * sin[low], u * sin[low] + v * cos[low]
        for i in range(p):
            target = out[b, i, h]
            for s in range(p):
                entries[s] = matrix[i, s] * weights[b, s] * high_phase[s, h]
            c0, c1, c2 = entries[0].real, entries[1].real, entries[2].real
            d0, d1, d2 = entries[0].imag, entries[1].imag, entries[2].imag
            x0, x1, x2, y0, y1, y2 = real[0], real[1], real[2], imag[0], imag[1], imag[2]
            for low in range(lows):  # three terms at once, which is all of them for qutrits
                u0, u1, u2, v0, v1, v2 = x0[low], x1[low], x2[low], y0[low], y1[low], y2[low]
                target[2 * low] = c0 * u0 - d0 * v0 + c1 * u1 - d1 * v1 + c2 * u2 - d2 * v2
                target[2 * low + 1] = c0 * v0 + d0 * u0 + c1 * v1 + d1 * u1 + c2 * v2 + d2 * u2
            for s in range(3, p):
                c, d, x, y = entries[s].real, entries[s].imag, real[s], imag[s]
                for low in range(lows):
                    target[2 * low] += c * x[low] - d * y[low]
                    target[2 * low + 1] += c * y[low] + d * x[low]
    return touched  # returned only so that the reads are not optimised away


_compiled_lines = compile_kernel(_lines, fastmath=True)


def transform(
    states: Amplitudes, tables: Orbits, weights: Amplitudes, matrix: Amplitudes, out: Amplitudes
) -> None:
    """The same as `kernel.transform`."""
    low_index = tables.low_index.view(np.uintp)  # unsigned, which spares a test for negatives
    low = (low_index, tables.low_phase.real.copy(), tables.low_phase.imag.copy())

    def work(lines: slice) -> None:
        _compiled_lines(
            states, tables.high_index, tables.high_phase, *low, weights, matrix,
            out.view(np.float64), lines.start, lines.stop,
        )  # fmt: skip

    in_parallel(work, out.shape[0] * out.shape[2], out.size // 2)
