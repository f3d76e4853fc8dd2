"""IBM: devices, which run through the Sampler of qiskit-ibm-runtime, and their fakes."""

from __future__ import annotations

import copy
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from qiskit import QuantumCircuit

from ...errors import BackendError
from ..description import DYNAMIC, FEED_FORWARD, Device
from ..names import saved_ibm_service
from ..settings import brief, changed
from ..targets import without_gates
from . import ibm_limits
from .base import Provider, as_fake, emulated, is_a, is_named, is_refusal
from .ibm_passes import MID_CIRCUIT_FORMS, use_mid_circuit_instructions

_RUNTIME = "qiskit_ibm_runtime"
# IBM's instructions but for the fractional gates, which the Sampler cannot twirl.
_TWIRLED = {"rz", "sx", "x", "id", "cx", "cz", "ecr", "delay"}
_TWIRLED |= {*MID_CIRCUIT_FORMS, *MID_CIRCUIT_FORMS.values()}


def is_session(value: Any) -> bool:
    """Whether it is a `Session` or a `Batch`."""
    return is_a(value, _RUNTIME, "Session")


def sampler_for(mode: Any) -> Any:
    """The runtime's Sampler for a backend, a session or a batch."""
    return sys.modules[_RUNTIME].SamplerV2(mode=mode)


class IBMProvider(Provider):
    name, package = "ibm", _RUNTIME
    local_steps = ("prepare",)

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        device = replace(
            super().describe(backend, extra),
            too_large=ibm_limits.too_large,
            max_executions=ibm_limits.MAX_EXECUTIONS,
            max_shared_shots=None,
            job_share=ibm_limits.job_share,
        )
        if is_named(backend, "FakeBackendV2"):
            return as_fake(device)
        return replace(device, stretch=True, adjust_manager=use_mid_circuit_instructions)

    def max_shots(self, backend: Any) -> None:
        """The configuration still states a limit, but it is not enforced."""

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
            _check_open(sampler.mode)
            _check_twirled_shots(sampler.options.twirling, shots)
            runner = copy.copy(sampler)
            slot = "options" if "options" in vars(sampler) else "_options"  # the server-side one
            setattr(runner, slot, copy.deepcopy(sampler.options))
            if not device.simulator:
                environment = runner.options.environment
                environment.job_tags = [*(environment.job_tags or ()), tag]
            elif seed is not None:
                runner.options.simulator.seed_simulator = seed
            if device.simulator and not any(qc.num_nonlocal_gates() for qc in circuits):
                # With no gate to twirl, local mode gives zeros in all randomizations but the first.
                runner.options.twirling.enable_gates = False
            return runner.run(list(circuits), shots=shots)

        return replace(
            _with_options(device, sampler.options),
            launch=launch,
            settings=lambda: device.settings() | _sampler_settings(sampler.options),
        )

    def sent_nothing(self, error: Exception) -> bool:
        # The Sampler checks its input and twirls it on this machine, before it sends anything.
        local = type(error).__module__.startswith("samplomatic")
        if local or is_named(error, "IBMInputValueError", "TranspilerError"):
            return True
        # The service raises these in place of the server's answer to the submission.
        answer = error.__context__ if is_named(error, "IBMRuntimeError") else None
        return (
            is_refusal(getattr(answer, "status_code", None))
            or is_named(error, "IBMNotAuthorizedError")
            or super().sent_nothing(error)
        )

    def default_service(self) -> Any:
        return saved_ibm_service()

    def tagged(self, service: Any, tag: str) -> list[Any]:
        service = getattr(service, "service", service)
        if not callable(search := getattr(service, "jobs", None)):
            return []
        if found := list(search(job_tags=[tag])):
            return found
        # That searched only the active instance. Searching another makes it the active one.
        active = getattr(service, "_active_api_client", None)
        for instance, client in dict(getattr(service, "_api_clients", {})).items():
            if instance is not None and client is not active:
                try:
                    found += search(job_tags=[tag], instance=instance)
                finally:
                    service._active_api_client = active
        return found


def _with_options(device: Device, options: Any) -> Device:
    """The device less what the Sampler's options rule out."""
    kind = options.execution.meas_type
    if kind in ("kerneled", "avg_kerneled"):
        raise BackendError(
            f'The Sampler has meas_type="{kind}", which gives signals instead of bits. Nothing '
            'was submitted. Set options.execution.meas_type to "classified".'
        )
    twirling, note = options.twirling, "the Sampler's twirling does not work with it"
    if twirling.enable_gates is True and device.target is not None:
        others = set(device.target.operation_names) - _TWIRLED
        device = replace(device, target=without_gates(device.target, *others))
    if twirling.enable_gates is True or twirling.enable_measure is True:
        features = DYNAMIC if twirling.enable_measure is True else [FEED_FORWARD]
        device = device.without(*features, because=note)
        sizes = twirling.num_randomizations, twirling.shots_per_randomization
        device = replace(device, executed_shots=partial(ibm_limits.twirled_shots, *sizes))
    if options.dynamical_decoupling.enable is True:
        note = "the Sampler's dynamical decoupling does not work with it"
        device = device.without(FEED_FORWARD, because=note)
    return device


def _check_open(session: Any) -> None:
    if not getattr(session, "_active", True):
        kind = type(session).__name__
        raise BackendError(f"The {kind} is closed. No job was sent to it. Open a new {kind}.")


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
