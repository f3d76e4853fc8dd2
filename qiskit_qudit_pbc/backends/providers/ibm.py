"""IBM: devices, which run through the Sampler of qiskit-ibm-runtime, and their fakes."""

from __future__ import annotations

import copy
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit

from ...errors import BackendError
from ..description import DYNAMIC, FEED_FORWARD, Device
from ..names import saved_ibm_service
from ..settings import brief, changed
from . import ibm_limits
from .base import Provider, as_fake, emulated, is_a, is_named
from .ibm_passes import use_mid_circuit_instructions

_RUNTIME = "qiskit_ibm_runtime"


def is_session(value: Any) -> bool:
    """Whether it is a `Session` or a `Batch`."""
    return is_a(value, _RUNTIME, "Session")


def sampler_for(mode: Any) -> Any:
    """The runtime's Sampler for a backend, a session or a batch."""
    return sys.modules[_RUNTIME].SamplerV2(mode=mode)


class IBMProvider(Provider):
    name, package = "ibm", _RUNTIME

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        device = replace(
            super().describe(backend, extra),
            too_large=ibm_limits.too_large,
            max_shots=None,  # the configuration still states one, but it is not enforced
            max_executions=ibm_limits.MAX_EXECUTIONS,
            max_shared_shots=None,
            job_share=ibm_limits.job_share,
        )
        if is_named(backend, "FakeBackendV2"):
            return as_fake(device)
        return replace(device, stretch=True, adjust_manager=use_mid_circuit_instructions)

    def backend_device(self, backend: Any, threads: int) -> Device:
        if is_named(backend, "FakeBackendV2"):
            return emulated(self.describe(backend, {}))
        return self.sampler_device(sampler_for(backend), self)

    def through_run(self, backend: Any, extra: dict[str, Any]) -> Device:
        if not is_named(backend, "FakeBackendV2"):
            raise BackendError(
                f"{backend.name} has no run(), which BackendSamplerV2 needs. Pass the backend "
                "itself, or the Sampler of qiskit_ibm_runtime."
            )
        return super().through_run(backend, extra)

    def sampler_device(self, sampler: Any, owner: Provider) -> Device:
        device = owner.describe(sampler.backend(), {})
        if not (owner is self or device.simulator):
            raise BackendError(
                f"IBM's Sampler would simulate {device.name} with Aer instead of running on it. "
                "Pass that backend itself."
            )

        def launch(
            circuits: Sequence[QuantumCircuit], shots: int, seed: int | None, tag: str
        ) -> Any:
            _check_twirled_shots(sampler.options.twirling, shots)
            runner = copy.copy(sampler)
            slot = "options" if "options" in vars(sampler) else "_options"  # the server-side one
            setattr(runner, slot, copy.deepcopy(sampler.options))
            if not device.simulator:
                environment = runner.options.environment
                environment.job_tags = [*(environment.job_tags or ()), tag]
            elif seed is not None:
                runner.options.simulator.seed_simulator = seed
            return runner.run(list(circuits), shots=shots)

        return replace(
            _with_options(device, sampler.options),
            launch=launch,
            settings=lambda: device.settings() | _sampler_settings(sampler.options),
        )

    def sent_nothing(self, error: Exception) -> bool:
        # The Sampler checks its input and twirls it on this machine, before it sends anything.
        local = type(error).__module__.startswith("samplomatic")
        return local or is_named(error, "IBMInputValueError", "TranspilerError")

    def default_service(self) -> Any:
        return saved_ibm_service()

    def tagged(self, service: Any, tag: str) -> list[Any] | None:
        search = getattr(getattr(service, "service", service), "jobs", None)
        return list(search(job_tags=[tag])) if callable(search) else None


def _with_options(device: Device, options: Any) -> Device:
    """The device less what the Sampler's options rule out."""
    kind = options.execution.meas_type
    if kind in ("kerneled", "avg_kerneled"):
        raise BackendError(
            f'The Sampler has meas_type="{kind}", which gives signals instead of bits. Nothing '
            'was submitted. Set options.execution.meas_type to "classified".'
        )
    if options.twirling.enable_gates is True or options.twirling.enable_measure is True:
        device = device.without(*DYNAMIC, because="the Sampler's twirling does not work with it")
    if options.dynamical_decoupling.enable is True:
        note = "the Sampler's dynamical decoupling does not work with it"
        device = device.without(FEED_FORWARD, because=note)
    return device


def _check_twirled_shots(twirling: Any, shots: int) -> None:
    """With both of its sizes given, twirling runs their product, whatever `shots` says."""
    count, each = twirling.num_randomizations, twirling.shots_per_randomization
    active = twirling.enable_gates is True or twirling.enable_measure is True
    if active and isinstance(count, int) and isinstance(each, int) and count * each < shots:
        raise BackendError(
            f"The Sampler's twirling gives {count:,} × {each:,} shots, and {shots:,} were asked "
            'for. Nothing was submitted. Set options.twirling.num_randomizations to "auto".'
        )


def _sampler_settings(options: Any) -> dict[str, Any]:
    defaults, found = type(options)(), {}
    for group in ("dynamical_decoupling", "execution", "simulator", "twirling"):
        if entries := changed(getattr(options, group), getattr(defaults, group)):
            found[group] = brief(entries)
    return found
