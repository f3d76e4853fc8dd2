"""Spread one pass over the cores. Python threads keep it safe to fork and to nest."""

from __future__ import annotations

import _thread
import os
from collections import deque
from collections.abc import Callable

_SHARE_AMPLITUDES = 1 << 15  # the least that is worth a call of its own
_SHARES_A_THREAD = 4


def in_parallel(work: Callable[[slice], object], count: int, amplitudes: int) -> None:
    """Call `work` on slices that cover `count` items, which hold `amplitudes` in all.

    For a table of small integers, give the number of amplitudes that would take as long.
    Threads take shares as they come free, and none is waited for until it has taken one. So on a
    busy machine this is no slower than one thread.
    """
    shares = min(count, amplitudes // _SHARE_AMPLITUDES)
    threads = min(shares // 2, _cores()) if shares > 3 else 1
    if threads == 1:
        work(slice(0, count))
        return
    shares = min(shares, _SHARES_A_THREAD * threads)
    left = deque(slice(count * k // shares, count * (k + 1) // shares) for k in range(shares))
    locks, errors = [_thread.allocate_lock() for _ in range(threads)], list[BaseException]()

    def take_shares(busy: _thread.LockType) -> None:
        with busy:
            try:
                while left:
                    try:
                        share = left.popleft()
                    except IndexError:  # another thread was quicker
                        break
                    work(share)
            except BaseException as error:
                left.clear()
                errors.append(error)

    for lock in locks[1:]:
        try:
            _thread.start_new_thread(take_shares, (lock,))  # `Thread.start` would wait for it
        except RuntimeError:  # no more threads are allowed
            break
    take_shares(locks[0])
    for lock in locks:
        with lock:
            pass
    if errors:
        raise errors[0]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
