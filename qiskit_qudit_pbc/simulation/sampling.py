"""Shots from the exact simulator."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.field import zeros
from ..circuit import QuditCircuit
from ..errors import LimitError
from ..limits import check_seed, check_shots, require_memory
from ..pbc.optimize import optimized
from ..pbc.rotations import RotationCircuit, to_rotations
from ..results import Result
from ..results.result import require_sample_memory
from .branches import run_plan, sampled, state_bytes
from .plan import Plan, independent_parts, plan_part

_SMALL_STATE = 100  # amplitudes below which a second way of planning cannot win
_LARGE_STATE = 10**6  # and above which a third is worth trying


def simulate(circuit: QuditCircuit, shots: int = 1024, seed: int | None = None) -> Result:
    """Sample a circuit exactly, on at most p^min(t, n) amplitudes.

    The cost does not grow exponentially with the number of qudits or of Clifford gates, and
    independent parts are simulated apart.

    Raises:
        QuditPBCError: The circuit has no measurement, or `shots` is not a positive integer.
        LimitError: The state or the samples would not fit in memory.
    """
    shots, rng = check_shots(shots), np.random.default_rng(check_seed(seed))
    plans, records = plan_circuit(optimized(to_rotations(circuit)))
    for other, other_records in _with_more_read(circuit, plans):
        if peak_qudits(other) < peak_qudits(plans):
            plans, records = other, other_records
    samples = sample_plans(plans, records, shots, rng)
    return Result(samples, circuit.p, "exact", "the exact simulator needs no qubit circuit")


def _with_more_read(
    circuit: QuditCircuit, plans: Sequence[Plan]
) -> Iterator[tuple[list[Plan], RecordMap]]:
    """Other plans that read what the circuit discards, as a qudit that is read leaves the state."""
    amplitudes = circuit.p ** peak_qudits(plans)
    if amplitudes > _SMALL_STATE and "reset" in circuit.count_ops():
        yield plan_circuit(optimized(to_rotations(circuit, read_resets=True)))
    if amplitudes > _LARGE_STATE:
        with contextlib.suppress(LimitError):
            whole = circuit.copy()
            whole.measure_all()
            others, records = plan_circuit(optimized(to_rotations(whole, read_resets=True)))
            yield others, records.select(np.arange(circuit.num_records))


def plan_circuit(circuit: RotationCircuit) -> tuple[list[Plan], RecordMap]:
    """A plan for each independent part, and the map from all their read-outs to the records."""
    parts, records = independent_parts(circuit)
    return [plan_part(part) for part in parts], records


def peak_qudits(plans: Sequence[Plan]) -> int:
    """The most qudits that any of the plans holds."""
    return max((plan.peak for plan in plans), default=0)


def require_state_memory(plans: Sequence[Plan]) -> None:
    """Refuse plans whose state would not fit."""
    for plan in sorted(plans, key=lambda plan: plan.peak)[-1:]:
        require_memory(
            state_bytes(plan),
            f"The exact simulation, on at least {plan.p}^{plan.peak} amplitudes,",
            "Use fewer non-Clifford gates, trade qudits for samples with "
            "estimate_probability(virtual=...), or run on a device.",
        )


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
