"""`Job`: work on a backend that can be saved, and fetched again by another process."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..compiler.readings import Readings, read
from ..errors import BackendError, QuditPBCError, shown
from ..files import PathLike, is_stream
from ..mitigation import merge_results
from ..notices import warn
from ..progress import progress
from ..results import Result
from ..results.origin import Origin
from .handles import (
    FINAL,
    JobFailedError,
    is_polled,
    job_id_of,
    output_of,
    runs_in_process,
    status_of,
)
from .job_file import JobFile
from .record import JobPart, JobRecord, PartState

# The order in which a job made of several provider jobs takes its status from theirs.
_STATUSES = ("ERROR", "CANCELLED", "RUNNING", "QUEUED", "VALIDATING", "INITIALIZING", "DONE")
_MOST_LISTED = 5  # ids or circuits, in a message


class Job:
    """A submitted circuit, or a batch of them. `submit` and `retrieve` make one."""

    def __init__(
        self,
        record: JobRecord,
        handles: Mapping[JobPart, Any] | None = None,
        file: JobFile | None = None,
    ) -> None:
        self._record, self._handles, self._file = record, dict(handles or {}), file
        self._results: list[Result | None] | None = None

    @property
    def path(self) -> Path | None:
        """The job file, if one has been written."""
        return None if self._file is None else self._file.path

    @property
    def job_ids(self) -> list[str]:
        """The provider's ids: several if the work was split, none if no job was needed."""
        return self._record.job_ids

    @property
    def job_id(self) -> str:
        """The provider's id, or several joined by commas, or "local" if no job was needed."""
        return ",".join(self.job_ids) or ("unknown" if self._record.parts else "local")

    @property
    def is_local(self) -> bool:
        """Whether the job runs on this machine, or needed no backend at all."""
        return self._record.provider == "local" or not self._record.parts

    def status(self) -> str:
        """One of INITIALIZING, VALIDATING, QUEUED, RUNNING, DONE, CANCELLED and ERROR.

        Returns:
            The status. Of several provider jobs, a failed or unfinished one decides.

        Raises:
            BackendError: The provider cannot be reached.
        """
        statuses = self._statuses() or ["ERROR" if self._record.parts else "DONE"]
        return next((status for status in _STATUSES if status in statuses), statuses[0])

    def cancel(self) -> None:
        """Ask the provider to stop whatever has not finished.

        Raises:
            BackendError: The provider has refused, or cannot be reached.
        """
        failures = []
        for handle in self._open_handles().values():
            try:
                if status_of(handle) not in FINAL and handle.cancel() is False:
                    warn(f"Job {job_id_of(handle)} has started, and runs on.")
            except Exception as error:
                failures.append(f"{job_id_of(handle)} ({error!r})")
        if failures:
            raise BackendError(
                f"Could not cancel job {', '.join(failures)}. Try again, or ask the provider."
            )

    def result(self, timeout: float | None = None, *, partial: bool = False) -> Any:
        """Wait for the job, at most `timeout` seconds, and decode it.

        If the work was split over provider jobs, `partial` leaves out those that failed.

        Args:
            timeout: In seconds. None waits for as long as it takes.
            partial: Leave out the provider jobs that failed, instead of raising.

        Returns:
            A `Result`, or for a batch a list with one for each circuit or binding. With
            `partial`, a circuit that has no shot has None.

        Raises:
            BackendError: The job failed, was cancelled, or cannot be reached.
            TimeoutError: It has not finished in time. It goes on running.
        """
        record = self._record
        if record.is_estimate:
            raise QuditPBCError(
                "This job is part of an estimate. Run the estimate again with its checkpoint."
            )
        if not isinstance(timeout, Real | None):
            raise QuditPBCError(f"timeout must be a number of seconds, not {shown(timeout)}.")
        results = merge_results(record.plan, list(self._each_result(timeout, partial)))
        return results if record.gives_list else results[0]

    def save(self, path: PathLike) -> None:
        """Write the job file, whole or not at all. It is updated with the data when that arrives.

        A simulator's job ends with this process, so it is waited for, and stored with its data.
        If the file holds another job of a device that has finished, that is kept beside it.

        Args:
            path: The job file.

        Raises:
            QuditPBCError: The file cannot be written, or holds a job that has not been fetched.
        """
        file, handles = JobFile(path), self._open_handles().values()
        ends_here = bool(handles) and (self.is_local or all(map(runs_in_process, handles)))
        if not (ends_here and is_stream(path)):
            file.write(self._record, any_file=True)
        if ends_here:
            self._raise_failure(self._fetch(None), partial=False)
            file.write(self._record, any_file=True)
        self._file = file
        self._tell_of_kept_file()

    def __repr__(self) -> str:
        shots = sum(circuit.shots for circuit in self._record.circuits)
        count = f"{len(self._record.circuits):,} circuits, " if self._record.is_batch else ""
        return f"<Job {self._short_id} on {self._record.backend}, {count}{shots:,} shots>"

    @property
    def _short_id(self) -> str:
        return _some_of(self.job_ids, ",") or self.job_id

    def _each_result(self, timeout: float | None, partial: bool) -> list[Result | None]:
        """The result of each circuit, or None for one that no part gave a shot.

        It raises if a part failed and `partial` is false, and if no circuit has a shot.
        """
        if self._results is None:
            self._raise_failure(self._fetch(timeout), partial)
            results = self._decoded()
            if self._record.is_batch and not partial and any(own is None for own in results):
                raise self._unfinished(results)
            self._tell_of_missing_shots(results)
            if any(part.state is not PartState.FETCHED for part in self._record.parts):
                return results
            self._results = results
        return self._results

    def _open_handles(self) -> dict[JobPart, Any]:
        return {part: h for part, h in self._handles.items() if part.state < PartState.FETCHED}

    def _status_of(self, handle: Any) -> str:
        try:
            return status_of(handle)
        except Exception as error:
            raise self._lost(error) from error

    def _statuses(self) -> list[str]:
        """Of each part that the provider accepted."""
        handles, statuses = self._open_handles(), []
        for part in self._record.parts:
            if part in handles:
                statuses.append(self._status_of(handles[part]))
            elif part.state is PartState.FAILED:
                statuses.append("CANCELLED" if " was cancelled: " in str(part.failure) else "ERROR")
            elif part.state is PartState.FETCHED:
                statuses.append("DONE")
        return statuses

    def _drop_failed_parts(self) -> None:
        """Ask which parts have failed by now, without waiting for the others, and note that."""
        failed = False
        for part, handle in self._open_handles().items():
            if (status := self._status_of(handle)) in ("ERROR", "CANCELLED"):
                ending = "failed" if status == "ERROR" else "was cancelled"
                part.state, failed = PartState.FAILED, True
                part.failure = f"Job {part.job_id} {ending}: its shots were submitted again"
                del self._handles[part]
        if failed:
            self._update_file()

    def _fetch(self, timeout: float | None) -> list[JobFailedError]:
        """Store the data of every part that has any, and give the failures of the others."""
        record, errors = self._record, {}
        if handles := self._open_handles():
            shared = np.random.default_rng([record.seed, 0]) if record.version == 1 else None
            try:
                total = len(handles) if len(handles) > 1 else None
                with progress(f"Running on {record.backend}", total) as advance:
                    if timeout is not None or any(map(is_polled, handles.values())):
                        self._wait(math.inf if timeout is None else timeout)
                    for part, handle in handles.items():
                        errors[part] = self._fetch_part(part, handle, shared)
                        advance(1)
            except KeyboardInterrupt as interrupt:
                if not self.is_local:
                    interrupt.add_note(f"Job {self._short_id} goes on. {self._how_to_return()}")
                raise
            finally:
                if any(part.state > PartState.ACCEPTED for part in handles):
                    self._update_file()
        failed = [part for part in record.parts if part.state is PartState.FAILED]
        return [errors.get(part) or JobFailedError(part.failure) for part in failed]

    def _collect(self, part: JobPart) -> None:
        """Wait for one part of a simulator, and let go of the simulator's own copy of its data."""
        self._fetch_part(part, self._handles.pop(part), None)

    def _fetch_part(
        self, part: JobPart, handle: Any, rng: np.random.Generator | None
    ) -> JobFailedError | None:
        """Store a part's data, or note and give its failure.

        `rng` orders the shots that come as counts. Without one, the part has its own.
        """
        record = self._record
        try:
            output = output_of(handle, record.backend)
        except JobFailedError as error:
            names = dict.fromkeys(record.circuits[place].name for place in part.circuits)
            if record.is_batch:
                error.args = (f"{_some_of(list(map(str, names)), ', ')}: {error}",)
            part.state, part.failure = PartState.FAILED, str(error)
            return error
        except Exception as error:
            raise self._lost(error) from error
        rng = rng or np.random.default_rng([record.seed, 0, record.number(part)])
        part.readings = [
            read(record.circuits[place].decoder, output, rng, place=(index, len(part.circuits)))
            for index, place in enumerate(part.circuits)
        ]
        part.state, part.failure = PartState.FETCHED, None
        return None

    def _wait(self, timeout: float) -> None:
        deadline, pause = time.monotonic() + timeout, 0.02
        while not set(self._statuses()) <= set(FINAL):
            if (left := deadline - time.monotonic()) <= 0:
                raise TimeoutError(
                    f"Job {self._short_id} is not done after {timeout} s, and goes on."
                )
            time.sleep(min(pause, left))
            pause = min(2 * pause, 5)

    def _decoded(self) -> list[Result | None]:
        record = self._record
        blocks: list[list[Readings]] = [[] for _ in record.circuits]
        for part in record.parts:
            for place, rows in zip(part.circuits, part.readings or (), strict=False):
                blocks[place].append(rows)
        results: list[Result | None] = []
        for place, (circuit, own) in enumerate(zip(record.circuits, blocks, strict=True)):
            if not circuit.decoder.num_readings:
                own = [np.zeros((circuit.shots, 0), dtype=np.uint8)]
            results.append(self._decode_circuit(place, np.vstack(own)) if own else None)
        return results

    def _decode_circuit(self, place: int, readings: Readings) -> Result:
        record, circuit = self._record, self._record.circuits[place]
        rng = np.random.default_rng([record.seed, 1, place])
        result = circuit.decoder.result(readings, rng, circuit.reason)
        return replace(result, _origin=Origin(record.plan, place, readings, circuit.decoder))

    def _raise_failure(self, failures: list[JobFailedError], partial: bool) -> None:
        parts = self._record.parts
        some_data = not parts or any(part.state is PartState.FETCHED for part in parts)
        if failures and not (partial and some_data):
            if some_data:
                self._offer_other_parts(failures[0], "succeeded")
            raise failures[0]
        if not some_data:
            doubt = any(part.in_doubt for part in parts)
            raise BackendError(
                f"The submission to {self._record.backend} did not finish. "
                + (self._how_to_settle() if doubt else "No job was accepted, so submit it again.")
            )

    def _offer_other_parts(self, error: BackendError, fate: str = "were submitted") -> None:
        vars(error)["job"] = self
        error.add_note(
            f"Other parts {fate}: use result(partial=True) or --partial. This error has the job "
            "as its attribute `job`."
        )

    def _unfinished(self, results: list[Result | None]) -> BackendError:
        pairs = zip(self._record.circuits, results, strict=True)
        names = [str(circuit.name) for circuit, result in pairs if result is None]
        doubt = any(part.in_doubt for part in self._record.parts)
        error = BackendError(
            f"{_some_of(names, ', ')}: The submission to {self._record.backend} did not get this "
            f"far. {self._how_to_settle() if doubt else 'Submit what is missing again.'}"
        )
        self._offer_other_parts(error, "succeeded")
        return error

    def _update_file(self) -> None:
        try:
            if self._file is not None:
                self._file.update(self._record)
        except QuditPBCError as error:
            warn(f"{error} The data of job {self.job_id} is not stored: use save() to keep it.")

    def _tell_of_missing_shots(self, results: list[Result | None]) -> None:
        record = self._record
        for result, circuit in zip(results, record.circuits, strict=True):
            if (returned := result.shots if result else 0) < circuit.shots:
                doubt = any(part.in_doubt for part in record.parts)
                warn(
                    f"{circuit.name + ': ' if circuit.name else ''}Job {self._short_id} returned "
                    f"{returned:,} shots, and {circuit.shots:,} were "
                    f"asked for.{' ' + self._how_to_settle() if doubt else ''}"
                )
                return

    def _tell_of_kept_file(self) -> None:
        if self._file is not None and self._file.kept is not None:
            warn(f"{self.path} held an earlier job, which is kept as {self._file.kept.name}.")

    def _lost(self, error: Exception) -> BackendError:
        if self.is_local:
            return BackendError(
                f"The simulation on {self._record.backend} gave no result: {error!r}. Try another "
                "method or backend."
            )
        return BackendError(
            f"Cannot reach job {self._short_id} on {self._record.backend}: {error!r}. It was "
            f"not submitted again. {self._how_to_return()}"
        )

    def _how_to_return(self) -> str:
        if self.path is None:
            return "Call result() again, or save() the job and retrieve() it later."
        if self._record.provider != "ibm":
            return f"Fetch it later with retrieve({str(self.path)!r}, backend)."
        return f"Fetch it later with retrieve(), or with: qudit-pbc result {self.path}"

    def _how_to_settle(self) -> str:
        return (
            "The provider may have accepted a job whose id never arrived. Look in its list of "
            f"jobs, and call retrieve({str(self.path)!r}, backend, job_id=...) with that id, or "
            'with "none" if it is not there.'
        )


def _some_of(items: list[str], gap: str) -> str:
    more = len(items) - _MOST_LISTED
    return gap.join(items[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")
