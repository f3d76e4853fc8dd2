"""Alice & Bob (qiskit-alice-bob-provider). Its logical qubits take Clifford+T gates only."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..description import Device
from ..settings import brief
from .base import Provider, is_named


class AliceBobProvider(Provider):
    name, package = "alice_bob", "qiskit_alice_bob_provider"

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        device = replace(
            super().describe(backend, extra), noisy="NOISELESS" not in str(backend.name)
        )
        if not is_named(backend, "ProcessorSimulator"):
            return device
        return replace(
            device,
            simulator=True,
            dense=True,
            settings=lambda: {"processor": brief(vars(backend._processor))},
        )
