"""Hand circuits to a device, once, and write each step down before the next is taken."""

from __future__ import annotations

import contextlib
import json
import secrets
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import FrameType
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ..backends.aer_cost import distant_seed
from ..backends.devices import Device
from ..backends.providers import provider_named
from ..circuit.sweeps import naming
from ..compiler.candidate import Candidate
from ..errors import BackendError, QuditPBCError
from ..files import PathLike, is_stream
from ..notices import warn
from ..progress import progress
from ..selection.notices import warn_of_noise
from ..stored import state_folder
from .handles import job_id_of
from .job import Job
from .job_file import JobFile
from .parts import plan_parts
from .record import JobCircuit, JobPart, JobRecord, PartState

_ENDING_SIGNALS = [getattr(signal, f"SIG{name}", None) for name in ("INT", "TERM", "HUP")]


def start_prepared(
    device: Device,
    circuits: Iterable[Candidate],
    shots: Sequence[int],
    seed: int | None,
    job_file: PathLike | None,
    names: Sequence[str] | None = None,
    plan: dict[str, Any] | None = None,
) -> Job:
    """Run each circuit for its `shots`. With `names`, the job is a batch, and gives a list.

    `plan` says what the circuits are for. It is stored in the job file, and each result has it.
    """
    rng = np.random.default_rng(seed)
    provider = "local" if device.simulator else device.provider
    record = JobRecord(device.name, provider, distant_seed(rng), [], [])
    record.plan = json.loads(json.dumps(plan))  # the same here as after `retrieve`
    job = Job(record, file=None if job_file is None else JobFile(job_file))
    if job._file is not None:
        job._file.check(record)

    def add(prepared: Candidate) -> None:
        place = len(record.circuits)
        details = prepared.reason, prepared.label, names[place] if names else None
        record.circuits.append(JobCircuit(prepared.decoder, shots[place], *details))

    def next_seed() -> int | None:
        # With no seed and one job, a seed that the user set on the simulator stays in force.
        is_alone = len(shots) == len(record.parts) == 1
        return None if seed is None and is_alone else distant_seed(rng)

    if device.simulator:
        _simulate_each(job, device, circuits, add, next_seed)
    else:
        _send_all(job, device, list(circuits), add, next_seed)
    if job._file is not None and (device.simulator or not record.parts):
        job._file.write(record)
    job._tell_of_kept_file()
    return job


def _simulate_each(
    job: Job,
    device: Device,
    circuits: Iterable[Candidate],
    add: Callable[[Candidate], None],
    next_seed: Callable[[], int | None],
) -> None:
    """Run one circuit at a time, as a simulator's jobs share its memory and its options."""
    record, running, warned = job._record, list[JobPart](), False
    for place, prepared in enumerate(circuits):
        add(prepared)
        parts = plan_parts(device, [prepared], [record.circuits[place].shots])
        warned = warned or (bool(parts) and warn_of_noise(prepared, device))
        for part in running:
            job._collect(part)
        record.parts += (running := parts)
        for part in parts:
            part.circuits = [place]
            with naming(record.circuits[place].name):
                _launch(job, part, device, [prepared.circuit], next_seed())


def _send_all(
    job: Job,
    device: Device,
    circuits: Sequence[Candidate],
    add: Callable[[Candidate], None],
    next_seed: Callable[[], int | None],
) -> None:
    record = job._record
    for prepared in circuits:
        add(prepared)
    record.parts = plan_parts(device, circuits, [circuit.shots for circuit in record.circuits])
    if not record.parts:
        return
    if job._file is None:
        name = f"{time.strftime('%Y%m%d-%H%M%S')}-{record.submission}.json"
        job._file = JobFile(state_folder() / name)
    warn_of_noise(min(circuits, key=lambda candidate: candidate.success), device)
    with progress(f"Submitting to {device.name}", len(record.parts)) as advance:
        for part in record.parts:
            try:
                _send(job, part, device, [circuits[k].circuit for k in part.circuits], next_seed())
            except BackendError as error:
                if job.job_ids:
                    job._offer_other_parts(error)
                raise
            advance(1)


def _send(
    job: Job, part: JobPart, device: Device, circuits: list[QuantumCircuit], seed: int | None
) -> None:
    """Launch a part that costs money. Wherever the process dies, its file tells how far it came."""
    file, record = job._file, job._record
    assert file is not None
    with _signals_held(job):
        part.state = PartState.SENDING
        if not is_stream(file.path):
            _write(job, part)  # for the first part, this reserves the path
        try:
            _launch(job, part, device, circuits, seed)
        except BaseException as error:
            if part.state is PartState.UNSENT and not record.job_ids:
                file.withdraw()
                raise
            with contextlib.suppress(QuditPBCError):
                file.update(record)
            if part.in_doubt:
                error.add_note(job._how_to_settle())
            if file.kept:
                error.add_note(f"The earlier job of that file is kept as {file.kept}.")
            raise
        try:
            _write(job, part)
        finally:
            _remember(job, part, device)


def _launch(
    job: Job, part: JobPart, device: Device, circuits: list[QuantumCircuit], seed: int | None
) -> None:
    assert device.launch is not None
    part.state = PartState.UNANSWERED  # unless it gets further
    try:
        handle = device.launch(circuits, part.shots, seed, job._record.tag(part))
    except BackendError:
        part.state = PartState.UNSENT
        raise
    except Exception as error:
        paid = job.job_ids and not device.simulator
        kept = f" The jobs already submitted are in {job.path}." if paid else ""
        if device.simulator or provider_named(device.provider).sent_nothing(error):
            part.state = PartState.UNSENT
            which = "This part was not" if job.job_ids else "Nothing was"
            raise BackendError(
                f"{device.name} refused the job: {error!r}. {which} submitted. Check the "
                f"backend's options, or try another method.{kept}"
            ) from error
        raise BackendError(
            f"Submitting to {device.name} failed: {error!r}. It was not tried again: check the "
            f"provider's list of jobs before you do.{kept}"
        ) from error
    job._handles[part] = handle
    part.job_id, part.state = job_id_of(handle), PartState.ACCEPTED


def _write(job: Job, changed: JobPart) -> None:
    """Write a part down. If that fails after any was accepted, write the job somewhere else."""
    assert job._file is not None
    try:
        job._file.write_part(job._record, changed)
    except (QuditPBCError, BrokenPipeError) as error:
        if not job.job_ids:
            raise
        for part in job._record.parts:
            if part.state is PartState.SENDING:  # it will not be, now
                part.state = PartState.UNSENT
        spare, kept = state_folder() / f"rescued-{secrets.token_hex(4)}.json", None
        with contextlib.suppress(QuditPBCError):
            job.save(spare)
            kept = f"Its file is {spare} instead."
        raise BackendError(
            f"{error} Job {job.job_id} was submitted. {kept or 'Cancel it at the provider.'}"
        ) from error


def _remember(job: Job, part: JobPart, device: Device) -> None:
    try:
        provider_named(device.provider).remember(job._handles[part])
    except Exception as error:
        warn(
            f"Job {part.job_id} is submitted, but its provider could not store it ({error!r}). "
            "Fetch its result in this process, as no other will find it."
        )


@contextlib.contextmanager
def _signals_held(job: Job) -> Iterator[None]:
    """Hold a first Ctrl-C, or request to end, until the job is written down. A second one works."""
    main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in _ENDING_SIGNALS if number and main}
    usual = {number: how for number, how in handlers.items() if how not in (None, signal.SIG_IGN)}
    held = []

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def hold(number: int, frame: FrameType | None) -> None:
        held.append(number)
        restore()

    for number in usual:
        signal.signal(number, hold)
    try:
        yield
    finally:
        restore()
        try:
            if held:
                signal.raise_signal(held[0])
        except KeyboardInterrupt as interrupt:
            if job.job_ids:
                interrupt.add_note(f"Job {job.job_id} goes on. {job._how_to_return()}")
            raise
