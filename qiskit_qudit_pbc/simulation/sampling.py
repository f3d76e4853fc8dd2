"""Shots from the exact simulator."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.field import zeros
from ..circuit import QuditCircuit
from ..circuit.groups import measured_groups
from ..circuit.qudit_circuit import check_circuit
from ..circuit.storage import has_noise
from ..circuit.sweeps import CircuitList, circuit_list
from ..errors import LimitError, as_integer
from ..limits import MAX_SHOTS, check_seed, check_shots
from ..pbc.optimize import optimized
from ..pbc.rotations import RotationCircuit, to_rotations
from ..results import Result
from ..results.parities import Parities
from ..results.result import require_batch_memory, require_sample_memory
from ..results.widening import copy_shots
from .batch import sampled
from .branches import run_plan
from .chunks import Records, Sampler, as_executor, sample_chunks
from .noise.model import NoisyRotations
from .noise.samplers import CliffordSampler, ShiftedSampler
from .plan import Plan, independent_parts, plan_part
from .routes import Route, cheapest_route, require_amplitudes, vector_route

_SMALL_STATE = 100  # amplitudes below which a second way of planning cannot win
_LARGE_STATE = 10**6  # and above which a third is worth trying
_CHUNK_ENTRIES = 1 << 25  # records in a chunk without noise, where large chunks share the most
_STREAMED_ENTRIES = 1 << 26  # records in one result of a stream


@overload
def simulate(
    circuit: QuditCircuit,
    shots: int = ...,
    seed: int | None = ...,
    *,
    executor: Executor | None = ...,
    parameter_values: None = ...,
) -> Result: ...
@overload
def simulate(
    circuit: QuditCircuit | Sequence[QuditCircuit] | CircuitList,
    shots: int = ...,
    seed: int | None = ...,
    *,
    executor: Executor | None = ...,
    parameter_values: Any = ...,
) -> Any: ...
def simulate(
    circuit: QuditCircuit | Sequence[QuditCircuit] | CircuitList,
    shots: int = 1024,
    seed: int | None = None,
    *,
    executor: Executor | None = None,
    parameter_values: Any = None,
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
    if not circuits.many:
        return _simulated(circuits.circuits[0], shots, seed, executor)
    rng = np.random.default_rng(check_seed(seed))

    def independently(own: QuditCircuit) -> Result:
        return _simulated(own, shots, int(rng.integers(1 << 62)), executor)

    return list(circuits.each("Simulating", independently))


def _simulated(
    circuit: QuditCircuit, shots: int, seed: int | None, executor: Executor | None
) -> Result:
    chunks = _chunks(circuit, shots, seed, executor)
    first = next(chunks)
    if len(first) == shots:
        return _result(circuit, first)
    # It keeps the chunks' layout in memory, as transposing is slow.
    samples, start = np.empty_like(first, np.uint8, shape=(shots, circuit.num_records)), 0
    chunks = chain([first], chunks)
    del first
    for chunk in chunks:
        copy_shots(samples[start : start + len(chunk)], chunk)
        start += len(chunk)
    return _result(circuit, samples)


def simulate_stream(
    circuit: QuditCircuit,
    shots: int = 1024,
    seed: int | None = None,
    *,
    executor: Executor | None = None,
) -> Iterator[Result]:
    """The shots of `simulate`, a chunk at a time, so that any number fits in bounded memory.

    Args:
        circuit: As for `simulate`.
        shots: How many in all. There is no limit.
        seed: The same seed gives the same shots as in `simulate`.
        executor: As for `simulate`.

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
    chunks = _chunks(circuit, shots, seed, executor)
    empty = _result(circuit, np.zeros((0, circuit.num_records), dtype=np.int32))
    step = _STREAMED_ENTRIES // circuit.num_records
    pieces = (chunk[k : k + step] for chunk in chunks for k in range(0, len(chunk), step))
    return (replace(empty, samples=piece) for piece in pieces)


def _chunks(
    circuit: QuditCircuit, shots: int, seed: int | None, executor: Executor | None
) -> Iterator[Records]:
    seed, executor = check_seed(seed), as_executor(executor)
    return sample_chunks(_sampler(circuit, shots), shots, circuit.num_records, seed, executor)


def _result(circuit: QuditCircuit, samples: Records) -> Result:
    reason = "the exact simulator needs no qubit circuit"
    if has_noise(circuit):
        reason = "the circuit has noise, which only the exact simulator takes"
    return Result(samples, circuit.p, "exact", reason, _parities=Parities.of(circuit))


@dataclass(frozen=True, eq=False)
class _RouteSampler:
    route: Route

    @property
    def most_shots(self) -> int:
        outcomes = sum(plan.readouts.outcomes.shape[1] for plan in self.route.plans)
        return _CHUNK_ENTRIES // max(self.route.records.num_records, outcomes, 8)

    def seconds_for(self, shots: int) -> float:
        return replace(self.route, shots=shots).seconds

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        return sample_plans(self.route.plans, self.route.records, shots, rng)


@dataclass(frozen=True, eq=False)
class _GroupSampler:
    """Groups of qudits that do not interact, each with its own sampler and its records."""

    groups: list[tuple[Sampler, list[int]]]
    num_records: int

    @property
    def most_shots(self) -> int:
        return min(_CHUNK_ENTRIES // self.num_records, *(own.most_shots for own, _ in self.groups))

    def seconds_for(self, shots: int) -> float:
        return sum(sampler.seconds_for(shots) for sampler, _ in self.groups)

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        samples = np.empty((shots, self.num_records), dtype=np.uint8)
        for sampler, records in self.groups:
            samples[:, records] = sampler.sample(shots, rng)
        return samples


def _sampler(circuit: QuditCircuit, shots: int) -> Sampler:
    if has_noise(circuit) and (clifford := CliffordSampler.of(circuit)):
        return clifford
    try:
        way: Route | ShiftedSampler = cheapest_route(
            circuit, partial(_rotation_route, circuit, shots), partial(vector_route, circuit, shots)
        )
    except LimitError:  # one group may need one way, and another the other
        groups = measured_groups(circuit)
        if groups[0][0].num_qudits == circuit.num_qudits:
            raise
        samplers = [(_sampler(group, shots), records) for group, records in groups]
        return _GroupSampler(samplers, circuit.num_records)
    return _RouteSampler(way) if isinstance(way, Route) else way


def _rotation_route(circuit: QuditCircuit, shots: int) -> Route | ShiftedSampler:
    if not has_noise(circuit):
        return Route(*_narrowest_plans(circuit, _optimized_rotations), shots)
    model = NoisyRotations.of(circuit)
    return ShiftedSampler(*_narrowest_plans(model.basic, model.rotations), model.propagator, shots)


def _optimized_rotations(circuit: QuditCircuit, read_resets: bool = False) -> RotationCircuit:
    return optimized(to_rotations(circuit, read_resets=read_resets))


def _narrowest_plans(
    circuit: QuditCircuit, rotations: Callable[..., RotationCircuit]
) -> tuple[list[Plan], RecordMap]:
    """Also try plans that read what the circuit discards, as a qudit that is read leaves."""
    options = [plan_circuit(rotations(circuit))]
    amplitudes = circuit.p ** peak_qudits(options[0][0])
    if amplitudes > _SMALL_STATE and "reset" in circuit.count_ops():
        options.append(plan_circuit(rotations(circuit, read_resets=True)))
    if amplitudes > _LARGE_STATE and _discards_a_qudit(circuit):
        with contextlib.suppress(LimitError):
            whole = circuit.copy()
            whole.measure_all()
            plans, records = plan_circuit(rotations(whole, read_resets=True))
            options.append((plans, records.select(np.arange(circuit.num_records))))
    plans, records = min(options, key=lambda option: peak_qudits(option[0]))
    require_state_memory(plans)
    return plans, records


def _discards_a_qudit(circuit: QuditCircuit) -> bool:
    last = map(circuit.__getitem__, range(max(len(circuit) - circuit.num_qudits, 0), len(circuit)))
    return len({op.qudits for op in last if op.name == "measure"}) < circuit.num_qudits


def plan_circuit(circuit: RotationCircuit) -> tuple[list[Plan], RecordMap]:
    """A plan for each independent part, and the map from all their read-outs to the records."""
    parts, records = independent_parts(circuit)
    return [plan_part(part) for part in parts], records


def peak_qudits(plans: Sequence[Plan]) -> int:
    """The most qudits that any of the plans holds."""
    return max((plan.peak for plan in plans), default=0)


def require_state_memory(plans: Sequence[Plan]) -> None:
    """Refuse plans whose state would not fit."""
    if plans:
        require_amplitudes(plans[0].p, peak_qudits(plans))


def sample_plans(
    plans: Sequence[Plan], records: RecordMap, shots: int, rng: np.random.Generator
) -> NDArray[np.int32]:
    """Shots × records, in random order."""
    require_state_memory(plans)
    require_sample_memory(shots, records.num_records, records.outcomes.shape[1])
    columns = [zeros((shots, 0), records.p)]
    for plan in plans:
        readouts, _, tallies = run_plan(plan, sampled(rng), shots)
        columns.append(readouts[rng.permutation(np.repeat(np.arange(len(tallies)), tallies))])
    return records.sample(np.hstack(columns), rng)
