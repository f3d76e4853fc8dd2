"""Microsoft: Azure Quantum (azure-quantum), and the simulators of its development kit (qdk).

Both write a circuit as QIR. The *target profile* among a backend's options says how much of QIR it
takes: "Base" is static circuits, and the others have feed-forward.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import IfElseOp
from qiskit.transpiler.passes import RemoveBarriers

from ...errors import BackendError
from ..description import DYNAMIC, FEED_FORWARD, Device
from ..targets import without_gates
from .base import Provider, is_named, is_refusal


class _QIRProvider(Provider):
    # The QIR writer takes every angle mod 2π, and the period of these gates is 4π.
    wrong_gates: tuple[str, ...] = ("crx", "cry", "crz")

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        device = super().describe(backend, extra)
        profile = extra.get("target_profile", backend.options.get("target_profile"))
        if profile is None:  # IonQ's own format, or the model of neutral atoms
            return device.without(*DYNAMIC, because="it has no target profile")
        target = without_gates(backend.target, *self.wrong_gates, FEED_FORWARD)
        if "Base" in str(profile):
            return replace(device, target=target).without(*DYNAMIC, because="its profile is Base")
        target.add_instruction(IfElseOp, name=FEED_FORWARD)
        return replace(device, target=target, lacks=frozenset())

    def start(self, backend: Any, circuits: Sequence[QuantumCircuit], options: Any) -> Any:
        if "barrier" not in backend.target:
            circuits = [RemoveBarriers()(qc) for qc in circuits]
        return super().start(backend, circuits, options)


class AzureProvider(_QIRProvider):
    name, package = "azure", "azure.quantum"
    local_steps = ("_translate_input", "get_container_uri", "upload_input_data")
    polled = True  # its `result` prints a dot each time that it asks

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        if "SyntaxChecker" in type(backend).__name__:
            raise BackendError(
                f"{backend.name} only checks syntax, and returns zeros. Nothing was submitted. Use "
                'an emulator, whose name ends in "e", or resources() to see what would run.'
            )
        if is_named(backend, "QuantinuumBackend"):
            raise BackendError(
                f"{backend.name} takes OpenQASM here, and its results do not keep the order of the "
                f"registers. Use get_backend({backend.name!r}) with no input_data_format."
            )
        return replace(super().describe(backend, extra), recompiles=True)

    def max_shots(self, backend: Any) -> int | None:
        return backend._config.get("max_shots")  # `configuration` warns that it is deprecated

    def sent_nothing(self, error: Exception) -> bool:
        return is_refusal(getattr(error, "status_code", None)) or super().sent_nothing(error)

    def failure(self, handle: Any) -> Any:
        return handle._azure_job.details.error_data.message


class QDKProvider(_QIRProvider):
    name, package = "qdk", "qdk"
    # Its simulator also gets an X rotation of π wrong between `h` and `ry` (seen in 1.33).
    wrong_gates = (*_QIRProvider.wrong_gates, "rx", "sx")

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        if is_named(backend, "ResourceEstimatorBackend"):
            raise BackendError("The resource estimator gives no shots. Use QSharpBackend.")
        noisy = extra.get("noise", backend.options.get("noise")) is not None
        return replace(super().describe(backend, extra), simulator=True, noisy=noisy)

    def run_options(self, backend: Any, given: dict[str, Any], seed: int | None) -> dict[str, Any]:
        # Its own transpilation could bring those gates back, and drop small rotations.
        given["skip_transpilation"] = True
        return given if seed is None else given | {"seed": seed % (2**32 - 1) + 1}
