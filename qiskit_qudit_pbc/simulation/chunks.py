"""Sampling in chunks, each with its own random stream, here or on an executor."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import closing
from itertools import islice
from typing import Any, Protocol

import numpy as np

from ..errors import QuditPBCError, shown
from ..progress import progress
from ..results.widening import Records

CHUNK_ENTRIES = 1 << 25  # records in a chunk of shots that share states, where large is best

_CHUNK_SECONDS = 1.0  # work that is worth handing out by itself
_IN_FLIGHT_ENTRIES = 1 << 31  # of the chunks that an executor holds at a time
_MOST_IN_FLIGHT = 256


class Sampler(Protocol):
    """A planned circuit. It is sent to an executor's workers."""

    @property
    def most_shots(self) -> int:
        """How many shots it can take at a time in bounded memory."""

    def seconds_for(self, shots: int) -> float:
        """About how long that many shots take at a time."""

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        """Shots × records."""


def as_executor(executor: Any) -> Executor | None:
    """A `concurrent.futures.Executor` as it is, or that of a Dask `Client`."""
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise QuditPBCError(
            f"executor must be a concurrent.futures.Executor, not {shown(executor)}."
        )
    return executor


def chunk_shots(sampler: Sampler, shots: int) -> int:
    """The size of a chunk. It depends on the circuit and the shots, never on who does the work."""
    size = min(shots, sampler.most_shots)
    # Shots share states, so halving pays only where it nearly halves the work.
    while size > 1 and _CHUNK_SECONDS < sampler.seconds_for(size // 2) < 0.55 * sampler.seconds_for(
        size
    ):
        size = -(-size // 2)
    return size


def sample_chunks(
    sampler: Sampler, shots: int, num_records: int, seed: int | None, executor: Executor | None
) -> Generator[Records, None, None]:
    """The shots, a chunk at a time and in order."""
    size, entropy = chunk_shots(sampler, shots), np.random.SeedSequence(seed).entropy
    tasks = (
        (sampler, min(size, shots - start), entropy, start // size)
        for start in range(0, shots, size)
    )
    if size == shots:  # no bar is left open, and a simulation here shows its own
        yield from (
            [_sample_chunk(*next(tasks))]
            if executor is None
            else [*_shared_out(tasks, executor, 1)]
        )
        return
    if executor is None:
        chunks = (_sample_chunk(*task) for task in tasks)
    else:
        ahead = min(max(_IN_FLIGHT_ENTRIES // (size * num_records), 2), _MOST_IN_FLIGHT)
        chunks = _shared_out(tasks, executor, ahead)
    with closing(chunks), progress("Sampling", shots) as advance:
        for chunk in chunks:
            advance(len(chunk))
            yield chunk


def _sample_chunk(sampler: Sampler, shots: int, entropy: Any, index: int) -> Records:
    seeds = np.random.SeedSequence(entropy, spawn_key=(index,) if index else ())
    return sampler.sample(shots, np.random.default_rng(seeds))


def _chunk_to_send(*task: Any) -> Records:
    return _sample_chunk(*task).astype(np.uint8, copy=False)


def _shared_out(
    tasks: Iterator[tuple[Any, ...]], executor: Executor, ahead: int
) -> Generator[Records, None, None]:
    running: deque[Future[Records]] = deque()
    try:
        while True:
            for task in islice(tasks, ahead - len(running)):
                running.append(executor.submit(_chunk_to_send, *task))
            if not running:
                return
            # An endless wait would miss a Ctrl-C that reaches another thread.
            if wait([running[0]], timeout=0.2).done or running[0].cancelled():
                yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()
