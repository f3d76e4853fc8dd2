"""MQT DDSIM (mqt.ddsim), whose simulators run on this machine."""

from __future__ import annotations

import importlib
from dataclasses import replace
from typing import Any

from ...errors import BackendError
from ..description import Device
from .base import Provider

_SEED_OPTIONS = ("seed_simulator", "simulator_seed", "seed")  # each simulator reads one of them


class DDSIMProvider(Provider):
    name, package = "ddsim", "mqt.ddsim"

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        if backend.name in ("unitary_simulator", "hybrid_statevector_simulator"):
            raise BackendError(f"DDSIM's {backend.name} gives no shots. Use its qasm_simulator.")
        noisy = hasattr(backend.options, "noise_effects")
        return replace(super().describe(backend, extra), simulator=True, noisy=noisy)

    def run_options(self, backend: Any, given: dict[str, Any], seed: int | None) -> dict[str, Any]:
        # `run` reads only its arguments, and not the options that were set on the backend.
        given = {name: v for name, v in backend.options.items() if v is not None} | given
        return given if seed is None else given | dict.fromkeys(_SEED_OPTIONS, seed)

    def sampler_device(self, sampler: Any, owner: Provider) -> Device:
        # Its Sampler counts each register apart, which loses shots and their correlations.
        # The backend runs the same simulator.
        backend = (
            importlib.import_module(self.package).DDSIMProvider().get_backend("qasm_simulator")
        )
        return self.through_run(backend, {"seed_simulator": sampler.seed})
