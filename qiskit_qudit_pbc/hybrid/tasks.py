"""One share of an estimate: reduce its variants, group equal programs, run them and count hits."""

from __future__ import annotations

import multiprocessing
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.diagonals import relabel
from ..algebra.field import identity, to_field
from ..backends.devices import as_device
from ..errors import BackendError
from ..jobs.batches import run_batch
from ..limits import require_memory
from ..pbc.rotations import RotationCircuit
from ..simulation.as_backend import is_exact
from ..simulation.branches import BYTES_PER_AMPLITUDE
from ..simulation.running import PlanSampler
from ..simulation.stabilizer import plan_circuit, widest_state
from .virtual import VariantRows, VirtualCircuit


@dataclass(frozen=True, eq=False)
class Problem:
    """What all the tasks of an estimate share. `event` holds the wanted value of each record."""

    virtual: VirtualCircuit
    event: tuple[int, ...]
    epsilon: float
    samples: int
    backend: Any
    method: str
    seed: int


@dataclass(frozen=True, eq=False)
class EstimateTask:
    """Variants with their numbers of samples. `index` fixes the task's random numbers."""

    index: int
    variants: VariantRows
    counts: NDArray[np.int64]


@dataclass(frozen=True)
class Tally:
    """Whole numbers, so that the total does not depend on the order in which tasks end."""

    positive: int = 0  # samples with a positive coefficient
    positive_hits: int = 0  # those in which the event happened
    negative: int = 0
    negative_hits: int = 0
    circuits: int = 0
    discarded: int = 0
    repeats: int = 0  # Σ (w² − w) over the shots, each of which serves w samples
    num_qubits: int = 0

    def __add__(self, other: Tally) -> Tally:
        sums = Tally(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )
        return replace(sums, num_qubits=max(self.num_qubits, other.num_qubits))


@dataclass(eq=False)
class Group:
    """Variants that run the same program and differ only in how they decode its read-outs."""

    program: RotationCircuit
    members: list[tuple[int, int, RecordMap]] = field(default_factory=list)  # index, sign, decoder


def group_variants(virtual: VirtualCircuit, variants: VariantRows) -> list[Group]:
    """Reduce each variant, and collect those with equal programs."""
    groups: dict[tuple[Any, ...], Group] = {}
    for index, (sign, circuit) in enumerate(virtual.reduce(variants)):
        axes, phases = circuit.axes.copy(), circuit.phases.copy()
        for axis, row in zip(axes, phases, strict=True):  # an axis's phase only relabels
            row[:] = relabel(row, 1, axis[-1]) - row[axis[-1]]
            axis[-1] = 0
        turns = np.rint(phases / (2 * np.pi) * 2.0**36).astype(np.int64) % 2**36
        program = (axes.shape, axes.tobytes(), turns.tobytes(), circuit.readouts.tobytes())
        key = program if len(circuit.readouts) else ()
        if key not in groups:
            plain = RecordMap.of(identity(len(circuit.readouts), circuit.p), circuit.p)
            groups[key] = Group(replace(circuit, axes=axes, phases=phases, records=plain))
        groups[key].members.append((index, sign, circuit.records))
    return list(groups.values())


def run_task(
    problem: Problem,
    task: EstimateTask,
    groups: list[Group] | None = None,
    job_prefix: Path | None = None,
) -> Tally:
    """Run a task, here or in a worker.

    A task for a device comes with the `groups` that its checkpoint holds, and its jobs are recorded
    under `job_prefix`.
    """
    rng = np.random.default_rng([problem.seed, 1, task.index])
    groups = groups or group_variants(problem.virtual, task.variants)
    shots = {g: int(sum(task.counts[index] for index, _, _ in g.members)) for g in groups}
    needed = [group for group in groups if len(group.program.readouts)]
    values, tally = _measure(problem, [(g.program, shots[g]) for g in needed], rng, job_prefix)
    measured = dict(zip(needed, values, strict=True))
    for group in groups:
        rows = measured.get(group, np.zeros((shots[group], 0), dtype=np.int32))
        for index, sign, records in group.members:
            count = int(task.counts[index])
            own, rows = to_field(rows[:count], problem.virtual.p), rows[count:]
            hits = int((records.sample(own, rng) == problem.event).all(axis=1).sum())
            tally += Tally(count, hits) if sign > 0 else Tally(0, 0, count, hits)
    return tally


def exact_sampler(program: RotationCircuit) -> PlanSampler:
    """The exact simulator's sampler of a program's records, if its state fits in memory."""
    plans, records = plan_circuit(program)
    qudits = len(widest_state(plans))
    require_memory(
        BYTES_PER_AMPLITUDE * program.p**qudits,
        f"The exact simulation, on at least {program.p}^{qudits} amplitudes,",
        "Use more virtual qudits, or run on a device.",
    )
    return PlanSampler(plans, records)


def _measure(
    problem: Problem,
    programs: list[tuple[RotationCircuit, int]],
    rng: np.random.Generator,
    job_prefix: Path | None,
) -> tuple[list[NDArray[np.int32]], Tally]:
    """Shots × read-outs for each (program, shots)."""
    if is_exact(problem.backend):
        values = [exact_sampler(program).sample(shots, rng) for program, shots in programs]
        return values, Tally(circuits=len(programs))
    if multiprocessing.parent_process():  # Qiskit's threads do not survive a fork
        os.environ["QISKIT_IN_PARALLEL"] = "TRUE"
    # One thread: the samples of a seed must not depend on the worker, and workers fill the cores.
    device = as_device(problem.backend, threads=1)
    optimize, seed = problem.virtual.optimize, int(rng.integers(1 << 62))
    results, width = run_batch(
        device, programs, problem.method, optimize, problem.samples, seed, job_prefix
    )
    values, tally = [], Tally(circuits=len(programs), num_qubits=width)
    for result, (_, shots) in zip(results, programs, strict=True):
        if not len(result.samples):
            raise BackendError(
                f"All {result.shots:,} shots of a circuit read an invalid codeword on "
                f'{device.name}. Use the method "compact", more virtual qudits or a better device.'
            )
        # Kept shots stand in for discarded ones, so that each variant keeps its weight.
        picks = np.arange(shots) % len(result.samples)
        uses = np.bincount(picks)
        values.append(result.samples[picks])
        tally += Tally(discarded=result.discarded, repeats=int(uses @ (uses - 1)))
    return values, tally
