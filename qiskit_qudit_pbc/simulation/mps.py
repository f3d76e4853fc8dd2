"""The engine "mps": matrix-product states. It is approximate, so it runs only when it is named.

Measurements and noise make *trajectories*. Shots with the same outcomes so far share a state.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ..circuit import Operation
from ..circuit.gates import SPECS
from ..circuit.operation import PAULI_CHANNELS, final_measurements, tested_value, unwrap, wrap
from ..limits import MAX_MATRIX_ROWS
from ..notices import warn
from ..progress import progress
from .batch import Batch, Chooser, Reals, every_outcome, sampled
from .chunks import CHUNK_ENTRIES, Records, Sampler
from .mps_state import MPS, ChainState
from .noise.errors import branch_on_errors, count_branches, kraus_chances, kraus_operators
from .operators import OperatorSums
from .tasks import Calculation, SamplingTask, StateTask, Task, TrajectoryTask
from .vector.fusion import Fused, as_block, fuse

_LARGE_TRUNCATION = 1e-3  # past which a result comes with a warning


def mps_obstacle(task: Task) -> str | None:
    """Why a matrix-product state cannot take the task, if so."""
    if isinstance(task, StateTask) and not isinstance(task, TrajectoryTask):
        return 'the answer would not be exact. For an approximate mean, use the backend "mps"'
    dims = task.circuit.dims
    if any(
        math.prod(dims[q] for q in unwrap(op).gate.qudits) > MAX_MATRIX_ROWS
        for op in task.operations
    ):
        return f"an operation can have at most {MAX_MATRIX_ROWS:,} rows"
    return None


def sample_mps(options: MPS, task: SamplingTask) -> Calculation[Sampler]:
    return Calculation(0.0, lambda: MPSSampler(options, task))


@dataclass(eq=False)
class MPSSampler:
    """`truncation_error` is the mean over the shots that were drawn last."""

    options: MPS
    task: Task
    truncation_error: float = 0.0

    @property
    def most_shots(self) -> int:
        return CHUNK_ENTRIES // max(self.task.circuit.num_records, self.options.max_bond)

    def seconds_for(self, shots: int) -> float:
        return 0.0  # the entanglement decides, and it is not known beforehand

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        circuit, operations, choose = self.task.circuit, self.task.operations, sampled(rng)
        final = final_measurements(operations)
        last = {operations[index].record: operations[index].qudits[0] for index in final}
        others = [own for index, own in enumerate(operations) if index not in final]
        samples, start, error = np.empty((shots, circuit.num_records), dtype=np.uint8), 0, 0.0
        for own in _trajectories(self.options, others, circuit.dims, last.values(), shots, choose):
            error += own.shots / shots * own.state.truncation_error()
            rows, start = samples[start : start + own.shots], start + own.shots
            rows[:, list(own.values)] = list(own.values.values())
            if sites := [own.state.sites[qudit] for qudit in last.values()]:
                levels = _levels(own.state, max(sites) + 1, own.shots, max(circuit.dims), choose)
                rows[:, list(last)] = levels[:, sites]
        self.truncation_error = _reported(error, self.options)
        return rng.permutation(samples)


def _levels(state: ChainState, count: int, shots: int, p: int, choose: Chooser) -> Any:
    """Shots × the first `count` sites. A branch holds the vector on the bond it has reached."""
    batch = Batch.start(p, shots)
    for _, tensor in zip(range(count), state.tensors(), strict=False):
        states = (batch.scales[:, None] * batch.states) @ tensor.reshape(len(tensor), -1)
        batch = replace(batch, states=states).measured(tensor.shape[1:2], choose)
    return batch.outcomes.repeat(batch.shots, axis=0)


class TrajectoryMeans(NamedTuple):
    """Means over trajectories. With 0 `shots`, every trajectory was followed."""

    values: Reals
    standard_errors: Reals
    shots: int
    truncation_error: float


def mps_expectation(options: MPS, task: TrajectoryTask) -> Calculation[TrajectoryMeans]:
    """Each trajectory gives its own means whole. They are sampled if they outnumber the shots."""
    sums, dims = task.function, task.circuit.dims
    assert isinstance(sums, OperatorSums)
    gates = (unwrap(operation).gate for operation in task.operations)
    count = math.prod(count_branches(gate, [dims[q] for q in gate.qudits]) for gate in gates)
    shots = task.shots if count > task.shots else 0

    def run() -> TrajectoryMeans:
        choose, weights, rows = sampled(task.rng) if shots else every_outcome, [], []
        for own in _trajectories(options, task.operations, dims, sums.qudits, shots or 1, choose):
            values = np.zeros(sums.count)
            for index, coefficient, blocks in sums.products():
                values[index] += (coefficient * own.state.mean(blocks)).real
            weights.append(own.shots if shots else own.chance)
            rows.append([*values, own.state.truncation_error()])
        means = np.average(rows, 0, weights)
        variances = np.average((rows - means) ** 2, 0, weights) / max(shots - 1, 1) * bool(shots)
        error = _reported(float(means[-1]), options)
        return TrajectoryMeans(means[:-1], np.sqrt(variances[:-1]), shots, error)

    return Calculation(0.0, run)


def _reported(error: float, options: MPS) -> float:
    if error > _LARGE_TRUNCATION:
        warn(
            f"The matrix-product state has lost {error:.2g} of its weight to truncation, so the "
            f"result may be off. Compare it with that of MPS(max_bond={2 * options.max_bond})."
        )
    return error


class _Trajectory(NamedTuple):
    state: ChainState
    values: dict[Any, int]  # of the records so far
    shots: int
    chance: float


def _trajectories(
    options: MPS,
    operations: Sequence[Operation],
    dims: Sequence[int],
    read: Collection[int],
    shots: int,
    choose: Chooser,
) -> Iterator[_Trajectory]:
    """Those that `choose` follows, depth first. Their states hold the qudits `read` too."""
    qudits = sorted({*read, *(qudit for operation in operations for qudit in operation.qudits)})
    steps: list[Fused | Operation] = []
    for is_unitary, run in groupby(operations, lambda own: SPECS[own.name].is_unitary):
        some = list(run)
        steps += fuse(as_block(gate, dims) for gate in some) if is_unitary else some
    start = _Trajectory(ChainState(qudits, dims, options), {}, shots, 1.0)
    waiting = [(0, 1.0, start)]
    with progress("Simulating", len(steps)) as advance:
        while waiting:
            index, share, own = waiting.pop()
            if index == len(steps):
                yield own
                continue
            if isinstance(step := steps[index], Fused):
                own.state.apply(step)
            after = [own] if isinstance(step, Fused) else _branches(own, step, dims, choose)
            waiting += [(index + 1, share / len(after), branch) for branch in after]
            advance(share)


def _branches(
    own: _Trajectory, operation: Operation, dims: Sequence[int], choose: Chooser
) -> list[_Trajectory]:
    """What follows an operation that depends on the shot. It may change the state of `own`."""
    tests, controls, gate = unwrap(operation)
    spec, qudits, shots = SPECS[gate.name], gate.qudits, np.array([own.shots])
    if any(tested_value(tested, own.values) != value for tested, value in tests):
        return [own]
    if spec.record_power:
        gate = Operation(spec.record_power, qudits, gate.power * own.values[gate.record])
    if SPECS[gate.name].is_unitary:
        own.state.apply(as_block(wrap((), controls, gate), dims))
        return [own]
    shape, branches = [dims[qudit] for qudit in qudits], []
    if gate.name in PAULI_CHANNELS:
        _, errors, chances, tallies = branch_on_errors(gate, shape, shots, choose)
        for powers, chance, tally in zip(errors.tolist(), chances, tallies.tolist(), strict=True):
            state = own.state.copy() if len(tallies) > 1 else own.state
            for place in np.flatnonzero(powers)[::-1].tolist():
                pauli = Operation("xz"[place % 2], (qudits[place // 2],), powers[place])
                state.apply(as_block(pauli, dims))
            branches.append(_Trajectory(state, own.values, tally, own.chance * chance))
        return branches
    operators = kraus_operators(gate, shape)
    (chances,) = kraus_chances(operators, own.state.density(qudits)[None])
    (tallies,) = choose(shots, chances[None] / chances.sum())
    for pick in tallies.nonzero()[0].tolist():
        state = own.state.copy() if np.count_nonzero(tallies) > 1 else own.state
        state.collapse(qudits, operators[pick] / math.sqrt(chances[pick]))
        values = own.values | {gate.record: pick} if spec.measures else own.values
        branches.append(_Trajectory(state, values, int(tallies[pick]), own.chance * chances[pick]))
    return branches
