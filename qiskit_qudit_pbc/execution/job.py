"""`Job`: work on a backend that can be saved, and fetched again by another process."""

from __future__ import annotations

import contextlib
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..encoding.readings import Readings, read
from ..errors import BackendError, QuditPBCError, shown
from ..files import PathLike
from ..progress import progress
from ..results import Result
from .job_file import JobRecord, read_job, write_job
from .names import saved_ibm_service

# The order in which a job made of several provider jobs takes its status from theirs.
_STATUSES = ("ERROR", "CANCELLED", "RUNNING", "QUEUED", "VALIDATING", "INITIALIZING", "DONE")
_LOCAL_JOBS = {"AerJob", "AerProcessJob", "BasicProviderJob", "LocalRuntimeJob", "SampledAerJob"}


class Job:
    """A submitted circuit. `submit` and `retrieve` make one."""

    def __init__(self, record: JobRecord, handles: Sequence[Any] = ()) -> None:
        self._record = record
        self._handles = list(handles)
        self._results: list[Result] | None = None
        self.path: Path | None = None  # the job file, if one has been written

    @property
    def job_ids(self) -> list[str]:
        """The provider's ids: several if the shots were split, none if no job was needed."""
        return list(self._record.job_ids)

    @property
    def job_id(self) -> str:
        """The provider's id, or several joined by commas, or "local" if no job was needed."""
        return ",".join(self._record.job_ids) or "local"

    @property
    def is_local(self) -> bool:
        """Whether the job runs on this machine, or needed no backend at all."""
        return self._record.provider == "local" or not self._record.job_ids

    def status(self) -> str:
        """One of INITIALIZING, VALIDATING, QUEUED, RUNNING, DONE, CANCELLED and ERROR."""
        if self._record.readings is not None:
            return "DONE"
        try:
            statuses = [_status(handle) for handle in self._handles]
        except Exception as error:
            raise self._lost(error) from error
        return next((status for status in _STATUSES if status in statuses), statuses[0])

    def cancel(self) -> None:
        """Ask the provider to stop whatever has not finished."""
        failures = []
        for handle in self._handles:
            try:
                if _status(handle) not in ("DONE", "CANCELLED", "ERROR"):
                    handle.cancel()
            except Exception as error:
                failures.append(f"{handle.job_id()} ({error})")
        if failures:
            raise BackendError(
                f"Could not cancel job {', '.join(failures)}. Try again, or ask the provider."
            )

    def result(self, timeout: float | None = None) -> Result:
        """Wait for the job, at most `timeout` seconds, and decode it.

        Raises:
            BackendError: The job failed, was cancelled, or cannot be reached.
            TimeoutError: It has not finished in time. It goes on running.
        """
        if len(self._record.decoders) != 1:
            raise QuditPBCError(
                "This job is part of an estimate. Run the estimate again with its checkpoint."
            )
        return self._all_results(timeout)[0]

    def save(self, path: PathLike) -> None:
        """Write the job file, whole or not at all. It is updated with the data when that arrives.

        A simulator's job ends with this process, so it is waited for, and stored with its data.
        """
        self._write(path)
        if self._handles and all(type(handle).__name__ in _LOCAL_JOBS for handle in self._handles):
            self._all_results(None)

    def __repr__(self) -> str:
        return f"<Job {self.job_id} on {self._record.backend}, {self._record.shots:,} shots>"

    def _write(self, path: PathLike) -> None:
        write_job(path, self._record)
        self.path = Path(path).absolute()

    def _all_results(self, timeout: float | None) -> list[Result]:
        record = self._record
        if self._results is None:
            if record.readings is None:
                record.readings = self._fetch(timeout)
                if self.path is not None:
                    with contextlib.suppress(QuditPBCError):  # the earlier file still serves
                        self._write(self.path)
            if missing := record.shots - min(map(len, record.readings)):
                warnings.warn(
                    f"Job {self.job_id} returned {record.shots - missing:,} shots, and "
                    f"{record.shots:,} were asked for.",
                    stacklevel=3,
                )
            rng = np.random.default_rng([record.seed, 1])
            pairs = zip(record.decoders, record.readings, strict=True)
            self._results = [decoder.result(rows, rng, record.reason) for decoder, rows in pairs]
        return self._results

    def _fetch(self, timeout: float | None) -> list[Readings]:
        try:
            with progress(f"Running on {self._record.backend}"):
                if timeout is not None:
                    self._wait(timeout)
                outputs = [self._output(handle) for handle in self._handles]
        except KeyboardInterrupt as interrupt:
            if self._record.provider != "local":
                interrupt.add_note(f"Job {self.job_id} goes on. {self._how_to_return()}")
            raise
        rng, count = np.random.default_rng([self._record.seed, 0]), len(self._record.decoders)
        return [
            np.vstack([read(decoder, output, rng, place=(index, count)) for output in outputs])
            for index, decoder in enumerate(self._record.decoders)
        ]

    def _wait(self, timeout: float) -> None:
        deadline, pause = time.monotonic() + timeout, 0.02
        while self.status() not in ("DONE", "CANCELLED", "ERROR"):
            if (left := deadline - time.monotonic()) <= 0:
                raise TimeoutError(f"Job {self.job_id} is not done after {timeout} s, and goes on.")
            time.sleep(min(pause, left))
            pause = min(2 * pause, 5)

    def _output(self, handle: Any) -> Any:
        name = f"Job {handle.job_id()} on {self._record.backend}"
        try:
            output = handle.result()
        except Exception as error:
            status, reason = None, None
            with contextlib.suppress(Exception):
                status = _status(handle)
                reason = handle.error_message()
            if status not in ("ERROR", "CANCELLED"):
                raise self._lost(error) from error
            ending = "failed" if status == "ERROR" else "was cancelled"
            raise BackendError(f"{name} {ending}: {reason or str(error) or repr(error)}") from error
        if not getattr(output, "success", True):
            reasons = [output.status, *(item.status for item in output.results if not item.success)]
            raise BackendError(f"{name} failed: {'; '.join(map(str, dict.fromkeys(reasons)))}")
        return output

    def _lost(self, error: Exception) -> BackendError:
        return BackendError(
            f"Cannot reach job {self.job_id} on {self._record.backend}: {error!r}. It was not "
            f"submitted again. {self._how_to_return()}"
        )

    def _how_to_return(self) -> str:
        if self.path is None:
            return "Call result() again, or save() the job and retrieve() it later."
        return f"Fetch it later with retrieve(), or with: qudit-pbc result {self.path}"


def _status(handle: Any) -> str:
    status = handle.status()
    return str(getattr(status, "name", status)).upper()


def all_results(job: Job) -> list[Result]:
    """The result of each circuit of a job."""
    return job._all_results(None)


def retrieve(path: PathLike, service: Any = None) -> Job:
    """Open a job file. The job gives the same samples as it did, or would have, when submitted.

    `service` finds the provider's jobs: a `QiskitRuntimeService`, or a provider or backend with
    `job(id)` or `retrieve_job(id)`. It is not needed if the file already holds the data, or for
    a job of the saved IBM account.

    Raises:
        DecodeError: The file is damaged.
        BackendError: The job cannot be found.
    """
    record = read_job(path)
    job = Job(record, [] if record.readings is not None else _look_up(record, service))
    job.path = Path(path).absolute()
    return job


def _look_up(record: JobRecord, service: Any) -> list[Any]:
    if service is None and record.provider == "local":
        raise BackendError(
            f"The simulation on {record.backend} ended with its process, before it stored its "
            "data. Run the circuit again."
        )
    if service is None and record.provider == "ibm":
        service = saved_ibm_service()
    owners = (service, getattr(service, "service", None), getattr(service, "provider", None))
    finders = [getattr(owner, name, None) for owner in owners for name in ("job", "retrieve_job")]
    find = next(filter(callable, finders), None)
    if find is None:
        raise BackendError(
            f"Cannot look up a job of {record.backend} through {shown(service)}. Call "
            "retrieve(path, service) with an object that has job(id) or retrieve_job(id)."
        )
    try:
        return [find(job_id) for job_id in record.job_ids]
    except Exception as error:
        raise BackendError(
            f"Cannot find job {', '.join(record.job_ids)} of {record.backend}: {error!r}. "
            "Check the account and the connection."
        ) from error
