"""Many small programs on one device, in few jobs and with independent random numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..backends.aer_cost import distant_seed
from ..backends.devices import Device
from ..backends.layout import TranspileOptions
from ..compiler.driver import Compiler
from ..errors import BackendError, DecodeError
from ..pbc.rotations import RotationCircuit
from ..results import Result
from ..selection.sharing import SharedSearch
from .job import Job
from .parts import plan_jobs
from .record import PartState
from .retrieval import retrieve
from .submission import start_prepared

_FEWEST_NOISY_SHOTS = 64  # so that some are left when the invalid ones are discarded
_REASON = "it is part of an estimate"


def run_batch(
    device: Device,
    programs: Sequence[tuple[RotationCircuit, int]],
    method: str,
    optimize: bool,
    total_shots: int,
    seed: int,
    job_prefix: Path | None,
) -> tuple[list[Result], int]:
    """At least the given shots of each program, and the qubits of the widest circuit.

    "auto" judges a simulator's time by `total_shots`. Job files are named from `job_prefix`, and
    only the shots that those already there lack are paid for. Each stored circuit says which
    program it is and has its own decoder, so it does not matter how that was compiled.
    """
    search = SharedSearch(device, method, total_shots, TranspileOptions(seeds=(0,)))
    choices = [search.choose(Compiler(program, optimize)) for program, _ in programs]
    least = _FEWEST_NOISY_SHOTS if device.noisy or not device.simulator else 1
    shots = [max(count, least) for _, count in programs]
    files = job_files(job_prefix) if job_prefix else {}
    jobs = _earlier_jobs(files, device, [program for program, _ in programs], shots)
    earlier = len(jobs)
    for job, labels in jobs:
        _subtract_shots(job, labels, shots)
    wanted = [index for index, count in enumerate(shots) if count > 0]
    circuits = [replace(choices[index], reason=_REASON, label=index) for index in wanted]
    counts = [max(shots[index], device.min_shots) for index in wanted]
    first = max(files, default=-1) + 1
    rng = np.random.default_rng([seed, first])  # never the earlier jobs' seeds
    for number, batch in enumerate(plan_jobs(device, circuits, counts), first):
        path = None if job_prefix is None else f"{job_prefix}-{number}.json"
        own, labels = [circuits[k] for k in batch], [wanted[k] for k in batch]
        job = start_prepared(device, own, [counts[batch[0]]] * len(own), distant_seed(rng), path)
        jobs.append((job, labels))
        if device.simulator:  # one at a time, as its jobs share the backend's options
            job._each_result(None, partial=False)
    pieces: list[list[Result]] = [[] for _ in programs]
    for place, (job, labels) in enumerate(jobs):
        for label, result in zip(labels, _results(job, place < earlier), strict=True):
            pieces[label] += [result] if result else []
    width = max((choice.program.num_qubits for choice in choices), default=0)
    return [_joined(own) for own in pieces], width


def job_files(prefix: Path) -> dict[int, Path]:
    """The files that `run_batch` has written for a prefix, by their numbers."""
    pattern = re.compile(re.escape(prefix.name) + r"-(\d+)\.json")
    matches = ((pattern.fullmatch(path.name), path) for path in prefix.parent.iterdir())
    return dict(sorted((int(match[1]), path) for match, path in matches if match))


def _earlier_jobs(
    files: dict[int, Path], device: Device, programs: list[RotationCircuit], shots: list[int]
) -> list[tuple[Job, list[int]]]:
    """Each stored job, with the program of each of its circuits."""
    # The first release stored no labels. It filled its jobs in this order, so a job starts where
    # the one before it ends. If that one failed and was deleted, only its shots can place it.
    order, start, jobs = sorted(range(len(shots)), key=lambda index: -shots[index]), 0, []
    for number, path in files.items():
        job = retrieve(path, device.backend)
        circuits = job._record.circuits
        labels = [circuit.label for circuit in circuits if circuit.label is not None]
        if not labels:
            if number and number - 1 not in files:
                later = range(start + 1, len(order))
                starts = [k for k in later if shots[order[k]] == circuits[0].shots]
                start = starts[0] if len(starts) == 1 else len(order)
            labels, start = order[start : start + len(circuits)], start + len(circuits)
            labels = labels if labels and shots[labels[0]] == circuits[0].shots else []
        sizes = [len(programs[label].readouts) for label in labels if label < len(programs)]
        if sizes != [circuit.decoder.records.num_records for circuit in circuits]:
            raise DecodeError(
                f"{path} does not match the circuits of this estimate. Move it away to go on; its "
                "shots will then be submitted again."
            )
        jobs.append((job, labels))
    return jobs


def _subtract_shots(job: Job, labels: list[int], shots: list[int]) -> None:
    """Take from `shots` those that an earlier job has given or may still give."""
    parts = job._record.parts
    if any(part.state is PartState.SENDING for part in parts):
        raise BackendError(
            f"The estimate was killed while it submitted to {job._record.backend}. "
            f"{job._how_to_settle()} Then run the estimate again."
        )
    job._drop_failed_parts()
    for part in parts:
        if part.state in (PartState.ACCEPTED, PartState.FETCHED):
            for place in part.circuits:
                shots[labels[place]] -= part.shots


def _results(job: Job, earlier: bool) -> list[Result | None]:
    """For an earlier job, without the parts whose shots have been submitted again."""
    if not earlier:
        return job._each_result(None, partial=False)
    replaced = {part.failure for part in job._record.parts}
    for failure in job._fetch(None):
        if str(failure) not in replaced:
            raise failure
    return job._decoded()


def _joined(results: list[Result]) -> Result:
    first, *others = results
    if not others:
        return first
    samples = np.vstack([result.samples for result in results])
    invalid = np.vstack([result._invalid for result in results])
    return replace(first, samples=samples, _invalid=invalid, _origin=None)
