"""Many small programs on one device, in few jobs and with independent random numbers."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..backends import ibm_limits
from ..backends.aer_cost import distant_seed
from ..backends.choice import choose
from ..backends.devices import Device
from ..backends.layout import Fitted, best_fit, preset_manager
from ..compiler.driver import Compiler
from ..pbc.rotations import RotationCircuit
from ..results import Result
from .job import Job, all_results, retrieve
from .submission import start_job

_MOST_WASTE = 1.25  # a job gives all its circuits equal shots, so some run more than they need
_FEWEST_NOISY_SHOTS = 64  # so that some are left when the invalid ones are discarded
_SEED_STRIDE = 2113  # in an Aer batch, circuit k's shot i has the seed + 2113·k + i


def run_batch(
    device: Device,
    programs: Sequence[tuple[RotationCircuit, int]],
    method: str,
    optimize: bool,
    total_shots: int,
    seed: int,
    job_prefix: str | None,
) -> tuple[list[Result], int]:
    """At least the given shots of each program, and the qubits of the widest circuit.

    "auto" judges a simulator's time by `total_shots`. Job files are named from `job_prefix`, and a
    job that is already there is fetched, not paid for again.
    """
    manager = preset_manager(device, 2, 0) if device.target and programs else None
    circuits = []
    for program, _ in programs:
        encoded = choose(Compiler(program, optimize), device, method, total_shots).encoded
        plain = Fitted(encoded, encoded.circuit, 1.0)
        circuits.append(best_fit([encoded], [manager], device) if manager else plain)
    least = _FEWEST_NOISY_SHOTS if device.noisy or not device.simulator else 1
    shots, rng = [max(count, least) for _, count in programs], np.random.default_rng(seed)
    results: dict[int, Result] = {}
    waiting = []
    for number, batch in enumerate(plan_jobs(device, circuits, shots)):
        path = None if job_prefix is None else Path(f"{job_prefix}-{number}.json")
        job_seed, own = distant_seed(rng), [circuits[index] for index in batch]
        job = _earlier_job(path, device) or start_job(
            device, own, shots[batch[0]], job_seed, "it is part of an estimate", path
        )
        waiting.append((batch, job))
        if device.simulator:  # one at a time, as its jobs share the backend's options
            all_results(job)
    for batch, job in waiting:
        results.update(zip(batch, all_results(job), strict=True))
    width = max((fitted.encoded.program.num_qubits for fitted in circuits), default=0)
    return [results[index] for index in range(len(programs))], width


def plan_jobs(device: Device, circuits: Sequence[Fitted], shots: Sequence[int]) -> list[list[int]]:
    """Which circuits share a job. The first of each needs the most shots."""
    jobs: list[list[int]] = []
    needed, broadcasts = 0, 0.0
    for index in sorted(range(len(shots)), key=lambda index: -shots[index]):
        own = ibm_limits.broadcasts(circuits[index].circuit) if device.ibm else 0
        needed, broadcasts = needed + shots[index], broadcasts + own
        if jobs and not device.simulator:  # a simulator would give a batch overlapping seeds
            size, most = len(jobs[-1]) + 1, shots[jobs[-1][0]]
            if (
                size <= (device.max_circuits or size)
                and size * most <= min(_MOST_WASTE * needed + 1000, ibm_limits.MAX_EXECUTIONS)
                and broadcasts <= ibm_limits.MAX_BROADCASTS
                and (device.ibm or most <= _SEED_STRIDE)  # an unknown provider may be Aer inside
            ):
                jobs[-1].append(index)
                continue
        jobs.append([index])
        needed, broadcasts = shots[index], own
    return jobs


def _earlier_job(path: Path | None, device: Device) -> Job | None:
    if path is None or not path.exists():
        return None
    job = retrieve(path, device.backend)
    if job.status() in ("ERROR", "CANCELLED"):
        path.unlink()
        return None
    return job
