"""IonQ (qiskit-ionq). Its simulator is remote too."""

from __future__ import annotations

import copy
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import JobStatus

from ...errors import BackendError
from ..description import MID_CIRCUIT, RESET, Device
from .base import Provider, is_named, is_refusal

_FAILED = "IonQJobFailureError"


class IonQProvider(Provider):
    name, package = "ionq", "qiskit_ionq"
    local_steps = ("qiskit_to_ionq", "_create_client")

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        if extra.get("dry_run", backend.options.dry_run):
            raise BackendError(
                f"{backend.name} has dry_run=True, which gives no shots. Nothing was submitted. "
                "Turn it off, or use resources() to see what would run."
            )
        device = replace(
            super().describe(backend, extra),
            recompiles=backend.gateset() != "native",
            max_shared_shots=None,
            job_share=_job_share,
        )
        if not backend._simulator:
            return device
        # The simulator states a limit of one shot, which it does not have. It would draw the
        # samples of all the circuits of a job from one seed.
        device = replace(device, max_shots=None, max_circuits=1)
        if extra.get("noise_model", backend.options.noise_model) != "ideal":
            return device
        note = "the ideal simulator returns no shots for it; set a noise_model"
        return replace(device.without(RESET, MID_CIRCUIT, because=note), noisy=False)

    def run_options(self, backend: Any, given: dict[str, Any], seed: int | None) -> dict[str, Any]:
        # A job that is looked up again never fetches its memory, so counts are used both times.
        given["memory"] = False
        if backend._simulator:
            # The ideal simulator returns probabilities, and every fetch samples them anew
            # unless the job has a seed.
            own = given.get("sampler_seed", backend.options.sampler_seed) if seed is None else seed
            given["sampler_seed"] = secrets.randbits(32) if own is None else own % 2**32
        return given

    def start(self, backend: Any, circuits: Sequence[QuantumCircuit], options: Any) -> Any:
        # Its client would send the job again after a server error, which may hide an acceptance.
        if once := getattr(backend.client.submit_job, "__wrapped__", None):
            backend, client = copy.copy(backend), copy.copy(backend.client)
            backend._client, client.submit_job = client, partial(once, client)
        return super().start(backend, circuits, options)

    def sent_nothing(self, error: Exception) -> bool:
        answer = getattr(error, "_cause", error)  # one that its client would have tried again
        return (
            is_refusal(getattr(answer, "status_code", None))
            or is_named(error, "IonQCredentialsError", "IonQGateError")
            or super().sent_nothing(error)
        )

    def finder(self, service: Any) -> Callable[[str], Any] | None:
        if (look_up := super().finder(service)) is None:
            return None

        def find(job_id: str) -> Any:
            try:
                return look_up(job_id)
            except Exception as error:
                if is_named(error, _FAILED):  # the constructor asks for the status
                    return _FailedJob(job_id, error)
                raise

        return find

    def status(self, handle: Any) -> Any:
        try:
            return handle.status()
        except Exception as error:
            if is_named(error, _FAILED):
                return JobStatus.ERROR
            raise

    def failure(self, handle: Any) -> Any:
        return handle._metadata["failure"]["error"]


@dataclass(frozen=True)
class _FailedJob:
    job_id: str
    error: Exception

    def status(self) -> JobStatus:
        return JobStatus.ERROR

    def result(self) -> None:
        raise self.error


def _job_share(qc: QuantumCircuit) -> float:
    """A circuit that resets a qubit, or goes on after measuring it, needs a job to itself."""
    measured: set[Any] = set()
    for item in qc.data:
        if item.name == "measure":
            measured.update(item.qubits)
        elif item.name == "reset" or (item.name != "barrier" and measured & {*item.qubits}):
            return float("inf")
    return 0
