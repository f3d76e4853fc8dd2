"""Amazon Braket (qiskit-braket-provider)."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import SessionEquivalenceLibrary
from qiskit.transpiler import PassManager, StagedPassManager, Target
from qiskit.transpiler.passes import BasisTranslator

from ..description import DYNAMIC, Device
from .base import Provider, is_named

_ID_DIVIDER = ";"  # a job of several tasks has their ids joined by it
# These are sent with OpenQASM's `ctrl @`. Braket's simulator (1.41) gives wrong results for that on
# six qubits, when the control comes after the target.
_MODIFIED_GATES = {"c3sx", "ccz", "ch", "crx", "cry", "crz", "cs", "csdg", "csx"}


class BraketProvider(Provider):
    name, package = "braket", "qiskit_braket_provider"
    local_steps = ("to_braket",)

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        note = "the provider's results hold one final reading of each qubit"
        device = super().describe(backend, extra).without(*DYNAMIC, because=note)
        if _MODIFIED_GATES.intersection(backend.target.operation_names):
            device = replace(device, adjust_manager=_avoid_modifiers)
        if is_named(backend, "BraketLocalBackend"):
            return replace(device, simulator=True, dense=True, noisy=backend.emulator)
        properties = backend._device.properties
        least, most = properties.service.shotsRange
        # Several circuits are one task only as a program set. Otherwise each is a task, and the
        # ids of those that were accepted would be lost if a later one were refused.
        sets = [kind for kind in properties.action.values() if hasattr(kind, "maximumExecutables")]
        return replace(
            device,
            noisy=_is_qpu(backend),
            recompiles=_is_qpu(backend) and not _takes_verbatim(backend),
            min_shots=max(least, 1),
            max_shots=most,
            max_circuits=sets[0].maximumExecutables if sets else 1,
            max_executions=sets[0].maximumTotalShots if sets else None,
            max_shared_shots=None,
        )

    def run_options(self, backend: Any, given: dict[str, Any], seed: int | None) -> dict[str, Any]:
        if _is_qpu(backend) and _takes_verbatim(backend):  # or it would choose other qubits
            given.setdefault("verbatim", True)
        return super().run_options(backend, given, seed)

    def start(self, backend: Any, circuits: Sequence[QuantumCircuit], options: Any) -> Any:
        circuits = [qc.copy() for qc in circuits]
        for qc in circuits:
            qc.global_phase = 0  # or a QPU warns that it has none
        return super().start(backend, circuits, options)

    def sent_nothing(self, error: Exception) -> bool:
        return is_named(error, "QiskitBraketException") or super().sent_nothing(error)

    def finder(self, service: Any) -> Callable[[str], Any] | None:
        if not is_named(service, "BraketAwsBackend"):
            return None
        return lambda job_id: _RetrievedTasks(service, job_id)

    def failure(self, handle: Any) -> Any:
        tasks = handle._tasks if isinstance(handle._tasks, list) else [handle._tasks]
        return "; ".join(filter(None, (task.metadata().get("failureReason") for task in tasks)))


def _is_qpu(backend: Any) -> bool:
    return is_named(backend, "BraketAwsBackend") and backend._device.type != "SIMULATOR"


def _takes_verbatim(backend: Any) -> bool:
    actions = backend._device.properties.action.values()
    return any("verbatim" in (getattr(own, "supportedPragmas", None) or ()) for own in actions)


def _avoid_modifiers(manager: StagedPassManager, target: Target) -> None:
    names = [name for name in target.operation_names if name not in _MODIFIED_GATES]
    manager.post_scheduling = PassManager([BasisTranslator(SessionEquivalenceLibrary, names)])


class _RetrievedTasks:
    """A job by its id.

    The backend's own `retrieve_job` cannot read the result of a program set, and asks the default
    account instead of the backend's.
    """

    def __init__(self, backend: Any, job_id: str) -> None:
        task = importlib.import_module("braket.aws").AwsQuantumTask
        self._backend, self._id = backend, job_id
        self._tasks = [task(arn, backend._device.aws_session) for arn in job_id.split(_ID_DIVIDER)]
        job = self._job(self._tasks)
        self.job_id, self.status, self.cancel = job.job_id, job.status, job.cancel

    def result(self) -> Any:
        first = self._tasks[0]
        is_set = is_named(first.result(), "ProgramSetQuantumTaskResult")
        return self._job(first if is_set else self._tasks).result()

    def error_message(self) -> Any:
        return BraketProvider().failure(self)

    def _job(self, tasks: Any) -> Any:
        provider = importlib.import_module("qiskit_braket_provider")
        return provider.BraketQuantumTask(self._id, self._backend, tasks)
