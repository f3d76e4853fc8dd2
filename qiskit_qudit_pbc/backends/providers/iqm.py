"""IQM (iqm-client)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qiskit.transpiler import Target

from ..description import FEED_FORWARD, REGISTER_TESTS, Device
from ..settings import brief
from .base import Provider, is_named


class IQMProvider(Provider):
    name, package = "iqm", "iqm"
    polled = True  # its `result` gives up after three hours in the queue

    def target_device(self, target: Target | None, name: str) -> Device:
        device = super().target_device(target, name)
        if FEED_FORWARD in device.lacks:
            return device
        return device.without(REGISTER_TESTS, because="it can only test that one bit is 1")

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        device = super().describe(backend, extra)
        if backend.has_resonators():
            # `target` pretends that qubits on one resonator are coupled. IQM's scheduling stage
            # then replaces each such gate with `move` gates and a gate with the resonator.
            device = replace(device, final_target=backend.get_real_target())
        if is_named(backend, "IQMFakeBackend"):
            return replace(
                device,
                simulator=True,
                dense=True,
                settings=lambda: {"error_profile": brief(backend.error_profile)},
            )
        # A facade submits a job to a mock server, and returns a simulator's job in its place.
        facade = is_named(backend, "IQMFacadeBackend")
        return replace(device, simulator=facade, dense=facade, max_shared_shots=None)

    def sent_nothing(self, error: Exception) -> bool:
        return is_named(error, "CircuitValidationError")
