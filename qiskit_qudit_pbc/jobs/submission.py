"""Hand circuits to a device, once, and write the job down before anything waits for it."""

from __future__ import annotations

import contextlib
import secrets
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from types import FrameType

import numpy as np

from ..backends import ibm_limits
from ..backends.aer_cost import distant_seed
from ..backends.devices import Device
from ..backends.layout import Fitted
from ..errors import BackendError, QuditPBCError
from ..files import PathLike, check_writable
from ..stored import state_folder
from .handles import job_id_of
from .job import Job
from .job_file import JobRecord, check_replaceable


def start_job(
    device: Device,
    circuits: Sequence[Fitted],
    shots: int,
    seed: int | None,
    reason: str,
    job_file: PathLike | None,
) -> Job:
    """Run each circuit for `shots`, in as many provider jobs as the device's limits ask for."""
    assert device.launch is not None
    rng = np.random.default_rng(seed)
    provider = "local" if device.simulator else "ibm" if device.ibm else "other"
    decoders = [fitted.encoded.decoder for fitted in circuits]
    record = JobRecord(device.name, provider, reason, distant_seed(rng), shots, decoders)
    job = Job(record)
    if job_file is not None:
        check_replaceable(job_file, record)
    if not any(decoder.num_readings for decoder in decoders):  # coins alone decide the records
        record.readings = [np.zeros((shots, 0), dtype=np.uint8) for _ in decoders]
        if job_file is not None:
            job._write(job_file)
        return job
    if job_file is None and not device.simulator:
        job_file = state_folder() / f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(4)}.json"
        check_writable(job_file)
    most = min(device.max_shots or shots, ibm_limits.MAX_EXECUTIONS // len(circuits))
    count = -(-shots // most)
    for part in range(count):
        # With no seed and one job, a seed that the user set on the simulator stays in force.
        simulator_seed = None if seed is None and count == 1 else distant_seed(rng)
        share = (shots + part) // count
        with _interrupt_deferred(job, wanted=not device.simulator):
            try:
                handle = device.launch(
                    [fitted.circuit for fitted in circuits], share, simulator_seed
                )
            except Exception as error:
                kept = f" The jobs already submitted are in {job.path}." if job.path else ""
                raise BackendError(
                    f"Submitting to {device.name} failed: {error!r}. It was not tried again: check "
                    f"the provider's list of jobs before you do.{kept}"
                ) from error
            job._handles.append(handle)
            record.job_ids.append(job_id_of(handle))
            if job_file is not None:
                _write_somewhere(job, job_file)
    return job


def _write_somewhere(job: Job, path: PathLike) -> None:
    try:
        job._write(path)
    except QuditPBCError as error:
        spare = state_folder() / f"rescued-{secrets.token_hex(4)}.json"
        with contextlib.suppress(QuditPBCError):
            job._write(spare)
        kept = f"Its file is {job.path} instead." if job.path else "Cancel it at the provider."
        raise BackendError(f"{error} Job {job.job_id} was submitted. {kept}") from error


@contextlib.contextmanager
def _interrupt_deferred(job: Job, wanted: bool) -> Iterator[None]:
    """Hold a first Ctrl-C until the job is written down. A second one goes through."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not (wanted and usual and threading.current_thread() is threading.main_thread()):
        yield
        return
    held = []

    def hold(number: int, frame: FrameType | None) -> None:
        held.append(number)
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if held:
        interrupt = KeyboardInterrupt()
        interrupt.add_note(f"Job {job.job_id} goes on. {job._how_to_return()}")
        raise interrupt
