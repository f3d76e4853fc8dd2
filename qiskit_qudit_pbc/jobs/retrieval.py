"""`retrieve`: from a job file back to the provider's jobs."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from ..backends.providers import provider_named, provider_of
from ..errors import BackendError, QuditPBCError, shown
from ..files import PathLike, path_name
from ..notices import warn
from .handles import job_id_of
from .job import Job
from .job_file import JobFile
from .record import JobPart, JobRecord, PartState, read_job

NO_JOB = "none"


def retrieve(path: PathLike, service: Any = None, *, job_id: str | None = None) -> Job:
    """Open a job file. The job gives the same samples as it did, or would have, when submitted.

    Args:
        path: The job file.
        service: What finds the provider's jobs: the backend that was used, a
            `QiskitRuntimeService`, or anything with `job(id)` or `retrieve_job(id)`. It is not
            needed if the file already holds the data, or for a job of the saved IBM account.
        job_id: Only for a submission that was cut off before the provider's answer was written
            down: the id that the provider lists for it, or "none" if it lists no such job. IBM's
            jobs are first searched for by their tag.

    Returns:
        The job.

    Raises:
        DecodeError: The file is damaged.
        BackendError: The job cannot be found.

    Examples:
        >>> import tempfile
        >>> from qiskit_qudit_pbc import QuditCircuit, retrieve, submit
        >>> circuit = QuditCircuit(1)
        >>> circuit.rx(0, 1.0)
        >>> circuit.measure_all()
        >>> job = submit(circuit, shots=100)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     job.save(f"{folder}/job.json")
        ...     later = retrieve(f"{folder}/job.json").result()
        >>> bool((later.samples == job.result().samples).all())
        True
    """
    record = read_job(path)
    lookup = _Lookup(record, service)
    doubtful = next((part for part in record.parts if part.in_doubt), None)
    if job_id is not None and doubtful is None:  # an earlier "none" may have been a mistake
        doubtful = next((part for part in record.parts if part.state is PartState.UNSENT), None)
        if doubtful is None:
            raise QuditPBCError(f"{path_name(path)} lacks no id. Leave job_id out.")
    if doubtful is not None:
        _settle(doubtful, job_id if job_id is not None else lookup.id_by_tag(doubtful))
    waiting = [part for part in record.parts if part.state is PartState.ACCEPTED]
    handles = {part: lookup.handle(str(part.job_id)) for part in waiting}
    for part in record.parts:
        if part.may_not_have_failed and record.provider != "local":
            with contextlib.suppress(BackendError):  # then it stays as it is stored
                handles[part], part.state = lookup.handle(str(part.job_id)), PartState.ACCEPTED
    file = JobFile(path) if Path(path).is_file() else None  # not a pipe
    if file is not None and doubtful is not None and not doubtful.in_doubt:
        file.update(record)  # only now, when the id is known to be a job's
    return Job(record, handles, file)


def _settle(part: JobPart, job_id: str | None) -> None:
    if job_id is None:
        return
    if not (isinstance(job_id, str) and job_id.strip()):
        raise QuditPBCError(f'job_id must be an id as text, or "{NO_JOB}", not {shown(job_id)}.')
    if job_id.strip().lower() == NO_JOB:
        part.state = PartState.UNSENT
    else:
        part.state, part.job_id = PartState.ACCEPTED, job_id.strip()


class _Lookup:
    """Finds a record's jobs at their provider, which it contacts only when it has to."""

    def __init__(self, record: JobRecord, service: Any) -> None:
        self._record = record
        named = provider_named(record.provider)
        self._provider = named if named.package else provider_of(service)
        self._service: Callable[[], Any] = cache(
            lambda: self._provider.default_service() if service is None else service
        )

    def handle(self, job_id: str) -> Any:
        record = self._record
        if (find := self._provider.finder(self._service())) is None:
            if record.provider == "local":
                raise BackendError(
                    f"The simulation on {record.backend} ended with its process, before it stored "
                    "its data. Run the circuit again."
                )
            raise BackendError(
                f"Only its provider can look up a job of {record.backend}. In Python, call "
                "retrieve(path, service) with the backend, or with an object that has job(id) or "
                "retrieve_job(id)."
            )
        try:
            return find(job_id)
        except Exception as error:
            raise self._not_found(f"job {job_id}", error) from error

    def id_by_tag(self, part: JobPart) -> str | None:
        """The id of the job with the part's tag, if a search finds it.

        Finding none proves nothing: the job may be in another account, or not yet listed.
        """
        tag = self._record.tag(part)
        try:
            found = [job_id_of(job) for job in self._provider.tagged(self._service(), tag)]
        except Exception as error:
            if self._record.job_ids:  # the other parts can still be read
                return None
            if isinstance(error, BackendError):
                raise
            raise self._not_found(f"the job with the tag {tag}", error) from error
        if len(found) > 1:
            warn(
                f"The provider's client sent one job {len(found)} times. Job {found[0]} is used. "
                f"Cancel the others at the provider: {', '.join(found[1:])}."
            )
        return found[0] if found else None

    def _not_found(self, what: str, error: Exception) -> BackendError:
        return BackendError(
            f"Cannot find {what} of {self._record.backend}: {error!r}. Check the account and the "
            "connection."
        )
