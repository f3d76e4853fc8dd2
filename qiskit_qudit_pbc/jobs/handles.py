"""One view of the job objects that providers return."""

from __future__ import annotations

import contextlib
from typing import Any

from qiskit.providers import JobStatus

from ..backends.providers import provider_of
from ..errors import BackendError
from .record import NO_REASON

FINAL = ("DONE", "CANCELLED", "ERROR")

_SYNONYMS = {"COMPLETED": "DONE", "SUCCEEDED": "DONE", "CANCELED": "CANCELLED", "FAILED": "ERROR"}
_IN_PROCESS = {
    "AerJob",
    "AerProcessJob",
    "BasicProviderJob",
    "EmulatorJob",
    "LocalRuntimeJob",
    "PrimitiveJob",
    "QsSimJob",
    "SampledAerJob",
}


class JobFailedError(BackendError):
    """A provider's job ended without a result."""


def job_id_of(handle: Any) -> str:
    """The provider's id, or "unknown". It never fails, as the job must still be written down."""
    with contextlib.suppress(Exception):
        found = handle.job_id() if callable(handle.job_id) else handle.job_id
        if found is not None:
            return str(found)
    return "unknown"


def status_of(handle: Any) -> str:
    """The status, in the words of Qiskit's `JobStatus`."""
    status = provider_of(handle).status(handle)
    word = str(getattr(status, "name", status)).upper()
    return _SYNONYMS.get(word, word)


def is_polled(handle: Any) -> bool:
    """Whether its `result` must not be asked for until its status is final."""
    return provider_of(handle).polled


def runs_in_process(handle: Any) -> bool:
    """Whether it is one of the simulators' jobs, which nothing can look up later."""
    return type(handle).__name__ in _IN_PROCESS


def output_of(handle: Any, backend: str) -> Any:
    """Wait for the job's result. An error other than `JobFailedError` leaves its fate unknown."""
    output, cause, status, reason = None, None, None, None
    try:
        output = handle.result()
    except Exception as error:
        cause = error
    # Braket reports success for a result whose circuits have none.
    failed = [item for item in getattr(output, "results", ()) if not getattr(item, "success", item)]
    if output is not None and getattr(output, "success", True) and not failed:
        return output
    with contextlib.suppress(Exception):
        status = status_of(handle)
        reason = provider_of(handle).failure(handle)
    if status not in ("ERROR", "CANCELLED"):
        # An empty reply is no failure. Braket also gives one when it has stopped waiting.
        empty = output is None or None in failed or getattr(output, "success", True) is None
        if empty or status not in ("DONE", None):
            raise cause or RuntimeError(
                f"it gave no result, and its status is {status or 'unknown'}"
            )
    texts = [reason, cause, *(getattr(item, "status", None) for item in (output, *failed))]
    words = [str(text) for text in texts if text and not isinstance(text, JobStatus)]
    reasons = "; ".join(dict.fromkeys(filter(None, words)))
    ending = "was cancelled" if status == "CANCELLED" else "failed"
    raise JobFailedError(
        f"Job {job_id_of(handle)} on {backend} {ending}: {reasons or NO_REASON}"
    ) from cause
