"""Shots from the exact simulator."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, overload

import numpy as np

from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import check_circuit
from ..circuit.storage import has_noise
from ..circuit.sweeps import CircuitList, circuit_list
from ..errors import as_integer
from ..limits import MAX_SHOTS, check_seed, check_shots
from ..results import Result
from ..results.parities import Parities
from ..results.result import require_batch_memory
from ..results.widening import copy_shots
from .chunks import Records, Sampler, as_executor, sample_chunks
from .engines import calculate_each, choose
from .mps import MPSSampler
from .mps_state import MPS
from .tasks import SamplingTask

_STREAMED_ENTRIES = 1 << 26  # records in one result of a stream


@overload
def simulate(
    circuit: QuditCircuit,
    shots: int = ...,
    seed: int | None = ...,
    *,
    executor: Executor | None = ...,
    parameter_values: None = ...,
    engine: str | MPS | None = ...,
) -> Result: ...
@overload
def simulate(
    circuit: QuditCircuit | Sequence[QuditCircuit] | CircuitList,
    shots: int = ...,
    seed: int | None = ...,
    *,
    executor: Executor | None = ...,
    parameter_values: Any = ...,
    engine: str | MPS | None = ...,
) -> Any: ...
def simulate(
    circuit: QuditCircuit | Sequence[QuditCircuit] | CircuitList,
    shots: int = 1024,
    seed: int | None = None,
    *,
    executor: Executor | None = None,
    parameter_values: Any = None,
    engine: str | MPS | None = None,
) -> Any:
    """Sample a circuit exactly, on at most p^min(t, n) amplitudes for t rotations on n qudits.

    The cost does not grow exponentially with the number of qudits, of Clifford gates or of noise
    channels, and independent parts are simulated apart.

    Args:
        circuit: Any circuit with a measurement, or a list of them. Noise is simulated too.
        shots: How many times to run it.
        seed: Fixes the result, with or without `executor`.
        executor: A `concurrent.futures.Executor` or a Dask `Client` that shares out the shots.
        parameter_values: As for `submit`.
        engine: "rotations", "statevector", "density_matrix" or "pauli_frames". By default it is
            the one that should be quickest. "mps" or an `MPS` is approximate.

    Returns:
        The records of every shot. For a list of circuits or of bindings, a list of results.

    Raises:
        QuditPBCError: The circuit has no measurement, or `shots` is not a positive integer.
        LimitError: The state or the samples would not fit in memory.

    Examples:
        >>> import numpy as np
        >>> from qiskit_qudit_pbc import QuditCircuit, simulate
        >>> circuit = QuditCircuit(1)
        >>> circuit.rx(0, np.pi, levels=(0, 2))
        >>> circuit.measure_all()
        >>> simulate(circuit, shots=100).counts
        {(2,): 100}
    """
    shots, circuits = check_shots(shots), circuit_list(circuit, parameter_values)
    circuits.check(partial(check_circuit, measured=True, noisy=True))
    require_batch_memory(shots, circuits.record_counts)
    seed, executor = check_seed(seed), as_executor(executor)
    rng = np.random.default_rng(seed)

    def draw(own: QuditCircuit, sampler: Sampler) -> Result:
        own_seed = int(rng.integers(1 << 62)) if circuits.many else seed
        chunks = _chunks(own, sampler, shots, own_seed, executor)
        return _result(own, sampler, _gathered(chunks, shots))

    results = list(calculate_each(circuits, partial(SamplingTask, shots=shots), engine, draw))
    return results if circuits.many else results[0]


def _gathered(chunks: Iterator[Records], shots: int) -> Records:
    first = next(chunks)
    if len(first) == shots:
        return first
    # It keeps the chunks' layout in memory, as transposing is slow.
    samples, start = np.empty_like(first, np.uint8, shape=(shots, first.shape[1])), 0
    chunks = chain([first], chunks)
    del first
    for chunk in chunks:
        copy_shots(samples[start : start + len(chunk)], chunk)
        start += len(chunk)
    return samples


def simulate_stream(
    circuit: QuditCircuit,
    shots: int = 1024,
    seed: int | None = None,
    *,
    executor: Executor | None = None,
    engine: str | MPS | None = None,
) -> Iterator[Result]:
    """The shots of `simulate`, a chunk at a time, so that any number fits in bounded memory.

    Args:
        circuit: As for `simulate`.
        shots: How many in all. There is no limit.
        seed: The same seed gives the same shots as in `simulate`.
        executor: As for `simulate`.
        engine: As for `simulate`.

    Returns:
        An iterator over a `Result` for each chunk. A chunk is drawn only shortly before its turn.

    Raises:
        QuditPBCError: The circuit has no measurement, or `shots` is not a positive integer.
        LimitError: The state would not fit in memory.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, simulate_stream
        >>> circuit = QuditCircuit(1)
        >>> circuit.depolarize(0, 0.01)
        >>> circuit.measure_all()
        >>> sum(chunk.shots for chunk in simulate_stream(circuit, shots=200_000))
        200000
    """
    shots = as_integer(shots, "shots")
    check_shots(min(shots, MAX_SHOTS))
    check_circuit(circuit, measured=True, noisy=True)
    seed, executor = check_seed(seed), as_executor(executor)
    sampler = choose(SamplingTask(circuit, shots), engine).run()
    chunks = _chunks(circuit, sampler, shots, seed, executor)
    empty = _result(circuit, sampler, np.zeros((0, circuit.num_records), dtype=np.int32))
    step = _STREAMED_ENTRIES // circuit.num_records
    pieces = (chunk[k : k + step] for chunk in chunks for k in range(0, len(chunk), step))
    return (
        replace(empty, samples=piece, truncation_error=_truncation(sampler)) for piece in pieces
    )


def _chunks(
    circuit: QuditCircuit, sampler: Sampler, shots: int, seed: int | None, executor: Executor | None
) -> Iterator[Records]:
    shared = None if isinstance(sampler, MPSSampler) else executor  # it keeps its account here
    return sample_chunks(sampler, shots, circuit.num_records, seed, shared)


def _truncation(sampler: Sampler) -> float:
    return sampler.truncation_error if isinstance(sampler, MPSSampler) else 0.0


def _result(circuit: QuditCircuit, sampler: Sampler, samples: Records) -> Result:
    method, reason = "exact", "the exact simulator needs no qubit circuit"
    if isinstance(sampler, MPSSampler):
        method, reason = "mps", sampler.options.reason
    elif has_noise(circuit):
        reason = "the circuit has noise, which only the exact simulator takes"
    return Result(
        samples,
        circuit.p or circuit.record_dims,
        method,
        reason,
        _parities=Parities.of(circuit),
        truncation_error=_truncation(sampler),
    )
