"""Spread one pass over the cores. Python threads keep it safe to fork and to nest."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_THREAD_AMPLITUDES = 1 << 17  # the least that is worth a thread


def in_parallel(work: Callable[[slice], object], count: int, amplitudes: int) -> None:
    """Call `work` on slices that cover `count` items, which hold `amplitudes` in all."""
    threads = min(count, amplitudes // _THREAD_AMPLITUDES)
    if threads > 1:
        has_affinity = hasattr(os, "sched_getaffinity")
        threads = min(
            threads, len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
        )
    if threads <= 1:
        work(slice(0, count))
        return
    first, *rest = (slice(count * k // threads, count * (k + 1) // threads) for k in range(threads))
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(work, part) for part in rest]
        work(first)
        for other in others:
            other.result()
