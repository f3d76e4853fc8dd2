"""AQT (qiskit-aqt-provider)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2

from ..description import Device
from ..settings import changed
from .aer import has_noise
from .base import Provider, is_named

_MAX_OPERATIONS = 2_000  # in a circuit, where the final measurements count as one


class AQTProvider(Provider):
    name, package = "aqt", "qiskit_aqt_provider"
    local_steps = ("circuits_to_aqt_job", "qiskit_to_aqt_circuit")

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        device = replace(super().describe(backend, extra), max_shared_shots=None)
        if is_named(backend, "OfflineSimulatorResource"):
            aer = backend.simulator
            return replace(
                device,
                simulator=True,
                dense=True,
                noisy=has_noise(aer.options.noise_model),
                settings=lambda: changed(aer.options, aer._default_options()),
            )
        device = replace(device, too_large=_too_large)
        if is_named(backend, "DirectAccessResource"):
            # Given several circuits, it submits them only when the result is asked for, under
            # ids that it does not reveal.
            return replace(device, max_circuits=1)
        return device

    def run_options(self, backend: Any, given: dict[str, Any], seed: int | None) -> dict[str, Any]:
        if seed is not None and is_named(backend, "OfflineSimulatorResource"):
            given["seed_simulator"] = seed  # taken, but not declared
        return given

    def sampler_device(self, sampler: Any, owner: Provider) -> Device:
        # `AQTSampler` hands its work and its options to a `BackendSamplerV2`.
        options = dict(sampler._options)
        return owner.in_place_of(BackendSamplerV2(backend=sampler.backend, options=options))

    def remember(self, handle: Any) -> None:
        if hasattr(handle, "persist"):  # AQT's results can only be read with the stored circuits
            handle.persist()

    def finder(self, service: Any) -> Callable[[str], Any] | None:
        return getattr(service, "restore_job", None)


def _too_large(qc: QuantumCircuit, two_qubit_gates: int) -> str | None:
    """Before transpiling, when its one-qubit gates are not yet AQT's, only the others count."""
    counts = qc.count_ops()
    count = two_qubit_gates + 1 + (counts["r"] + counts.get("rz", 0) if "r" in counts else 0)
    if count > _MAX_OPERATIONS:
        return f"it has at least {count:,} operations, and AQT allows {_MAX_OPERATIONS:,}"
    return None
