"""`Job`: work on a backend that can be saved, and fetched again by another process."""

from __future__ import annotations

import contextlib
import time
import warnings
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..backends.names import saved_ibm_service
from ..compiler.readings import Readings, read
from ..errors import BackendError, QuditPBCError, shown
from ..files import PathLike
from ..progress import progress
from ..results import Result
from .handles import FINAL, JobFailedError, job_id_of, output_of, runs_in_process, status_of
from .job_file import JobRecord, check_replaceable, read_job, same_job, write_job

# The order in which a job made of several provider jobs takes its status from theirs.
_STATUSES = ("ERROR", "CANCELLED", "RUNNING", "QUEUED", "VALIDATING", "INITIALIZING", "DONE")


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
            statuses = [status_of(handle) for handle in self._handles]
        except Exception as error:
            raise self._lost(error) from error
        return next((status for status in _STATUSES if status in statuses), statuses[0])

    def cancel(self) -> None:
        """Ask the provider to stop whatever has not finished."""
        failures = []
        for handle in self._handles:
            try:
                if status_of(handle) not in FINAL and handle.cancel() is False:
                    warnings.warn(
                        f"Job {job_id_of(handle)} has started, and runs on.", stacklevel=2
                    )
            except Exception as error:
                failures.append(f"{job_id_of(handle)} ({error})")
        if failures:
            raise BackendError(
                f"Could not cancel job {', '.join(failures)}. Try again, or ask the provider."
            )

    def result(self, timeout: float | None = None, *, partial: bool = False) -> Result:
        """Wait for the job, at most `timeout` seconds, and decode it.

        If the shots were split over provider jobs, `partial` leaves out those that failed.

        Raises:
            BackendError: The job failed, was cancelled, or cannot be reached.
            TimeoutError: It has not finished in time. It goes on running.
        """
        if len(self._record.decoders) != 1:
            raise QuditPBCError(
                "This job is part of an estimate. Run the estimate again with its checkpoint."
            )
        if not isinstance(timeout, Real | None):
            raise QuditPBCError(f"timeout must be a number of seconds, not {shown(timeout)}.")
        return self._all_results(timeout, partial)[0]

    def save(self, path: PathLike) -> None:
        """Write the job file, whole or not at all. It is updated with the data when that arrives.

        A simulator's job ends with this process, so it is waited for, and stored with its data.
        """
        check_replaceable(path, self._record, any_file=True)
        self._write(path)
        if self.is_local and all(map(runs_in_process, self._handles)):
            self._all_results(None)

    def __repr__(self) -> str:
        return f"<Job {self.job_id} on {self._record.backend}, {self._record.shots:,} shots>"

    def _write(self, path: PathLike) -> None:
        write_job(path, self._record)
        self.path = Path(path).absolute()

    def _all_results(self, timeout: float | None, partial: bool = False) -> list[Result]:
        record = self._record
        if self._results is not None:
            return self._results
        readings = record.readings or self._fetch(timeout, partial)
        returned = min(map(len, readings))
        if returned < record.shots:
            warnings.warn(
                f"Job {self.job_id} returned {returned:,} shots, and "
                f"{record.shots:,} were asked for.",
                stacklevel=3,
            )
        if record.readings is None and not (partial and returned < record.shots):
            record.readings = readings
            with contextlib.suppress(QuditPBCError):  # the file may be gone, or another job's
                if self.path is not None and same_job(read_job(self.path), record):
                    self._write(self.path)
        rng = np.random.default_rng([record.seed, 1])
        pairs = zip(record.decoders, readings, strict=True)
        results = [decoder.result(rows, rng, record.reason) for decoder, rows in pairs]
        self._results = None if record.readings is None else results
        return results

    def _fetch(self, timeout: float | None, partial: bool) -> list[Readings]:
        try:
            with progress(f"Running on {self._record.backend}"):
                if timeout is not None:
                    self._wait(timeout)
                outputs = self._outputs(partial)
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
        while self.status() not in FINAL:
            if (left := deadline - time.monotonic()) <= 0:
                raise TimeoutError(f"Job {self.job_id} is not done after {timeout} s, and goes on.")
            time.sleep(min(pause, left))
            pause = min(2 * pause, 5)

    def _outputs(self, partial: bool) -> list[Any]:
        outputs, failures = [], []
        for handle in self._handles:
            try:
                outputs.append(output_of(handle, self._record.backend))
            except JobFailedError as error:
                failures.append(error)
            except Exception as error:
                raise self._lost(error) from error
        if failures and not (partial and outputs):
            if outputs:
                failures[0].add_note(
                    "Other parts succeeded: use result(partial=True) or --partial."
                )
            raise failures[0]
        return outputs

    def _lost(self, error: Exception) -> BackendError:
        return BackendError(
            f"Cannot reach job {self.job_id} on {self._record.backend}: {error!r}. It was not "
            f"submitted again. {self._how_to_return()}"
        )

    def _how_to_return(self) -> str:
        if self.path is None:
            return "Call result() again, or save() the job and retrieve() it later."
        if self._record.provider != "ibm":
            return f"Fetch it later with retrieve({str(self.path)!r}, backend)."
        return f"Fetch it later with retrieve(), or with: qudit-pbc result {self.path}"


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
    job.path = Path(path).absolute() if Path(path).is_file() else None  # not a pipe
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
            f"Only its provider can look up a job of {record.backend}. In Python, call "
            "retrieve(path, service) with an object that has job(id) or retrieve_job(id)."
        )
    try:
        return [find(job_id) for job_id in record.job_ids]
    except Exception as error:
        raise BackendError(
            f"Cannot find job {', '.join(record.job_ids)} of {record.backend}: {error!r}. "
            "Check the account and the connection."
        ) from error
