"""Shots from the exact simulator."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.field import zeros
from ..circuit import QuditCircuit
from ..circuit.groups import measured_groups
from ..circuit.qudit_circuit import check_circuit
from ..errors import LimitError
from ..limits import check_seed, check_shots
from ..pbc.optimize import optimized
from ..pbc.rotations import RotationCircuit, to_rotations
from ..results import Result
from ..results.result import require_sample_memory
from .batch import sampled
from .branches import run_plan
from .plan import Plan, independent_parts, plan_part
from .routes import Route, cheapest_route, require_amplitudes, vector_route

_SMALL_STATE = 100  # amplitudes below which a second way of planning cannot win
_LARGE_STATE = 10**6  # and above which a third is worth trying


def simulate(circuit: QuditCircuit, shots: int = 1024, seed: int | None = None) -> Result:
    """Sample a circuit exactly, on at most p^min(t, n) amplitudes for t rotations on n qudits.

    The cost does not grow exponentially with the number of qudits or of Clifford gates, and
    independent parts are simulated apart.

    Args:
        circuit: Any circuit with a measurement.
        shots: How many times to run it.
        seed: Fixes the result.

    Returns:
        The records of every shot.

    Raises:
        QuditPBCError: The circuit has no measurement, or `shots` is not a positive integer.
        LimitError: The state or the samples would not fit in memory.

    >>> circuit = QuditCircuit(1)
    >>> circuit.rx(0, np.pi, levels=(0, 2))
    >>> circuit.measure_all()
    >>> simulate(circuit, shots=100).counts
    {(2,): 100}
    """
    shots, rng = check_shots(shots), np.random.default_rng(check_seed(seed))
    check_circuit(circuit, measured=True)
    samples = _sample(circuit, shots, rng)
    return Result(samples, circuit.p, "exact", "the exact simulator needs no qubit circuit")


def _sample(circuit: QuditCircuit, shots: int, rng: np.random.Generator) -> NDArray[np.int32]:
    try:
        route = cheapest_route(
            circuit, partial(_rotation_route, circuit, shots), partial(vector_route, circuit, shots)
        )
    except LimitError:  # one group may need one way, and another the other
        groups = measured_groups(circuit)
        if len(groups[0][0]) == len(circuit):
            raise
        require_sample_memory(shots, circuit.num_records)
        samples = np.empty((shots, circuit.num_records), dtype=np.int32)
        for group, records in groups:
            samples[:, records] = _sample(group, shots, rng)
        return samples
    return sample_plans(route.plans, route.records, shots, rng)


def _rotation_route(circuit: QuditCircuit, shots: int) -> Route:
    plans, records = plan_circuit(optimized(to_rotations(circuit)))
    for other, other_records in _with_more_read(circuit, plans):
        if peak_qudits(other) < peak_qudits(plans):
            plans, records = other, other_records
    require_state_memory(plans)
    return Route(plans, records, shots)


def _with_more_read(
    circuit: QuditCircuit, plans: Sequence[Plan]
) -> Iterator[tuple[list[Plan], RecordMap]]:
    """Other plans that read what the circuit discards, as a qudit that is read leaves the state."""
    amplitudes = circuit.p ** peak_qudits(plans)
    if amplitudes > _SMALL_STATE and "reset" in circuit.count_ops():
        yield plan_circuit(optimized(to_rotations(circuit, read_resets=True)))
    if amplitudes > _LARGE_STATE and _discards_a_qudit(circuit):
        with contextlib.suppress(LimitError):
            whole = circuit.copy()
            whole.measure_all()
            others, records = plan_circuit(optimized(to_rotations(whole, read_resets=True)))
            yield others, records.select(np.arange(circuit.num_records))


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
