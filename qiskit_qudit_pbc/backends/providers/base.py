"""`Provider`: what Qiskit's interfaces promise. Each known provider overrides where it differs."""

from __future__ import annotations

import copy
import sys
import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel

from ...errors import BackendError
from ..description import DYNAMIC, FEED_FORWARD, MID_CIRCUIT, RESET, Device
from ..discrete import approximate_first, is_discrete
from ..emulator import emulator_launcher
from ..settings import calibration, changed

# In a batch, Aer gives circuit k's shot i the seed + 2113·k + i. Any backend may be Aer inside.
_AER_SEED_STRIDE = 2113
_DOUBTFUL_STATUSES = (408, 409, 499)  # a timeout, a job that exists, a connection that was closed
DENSE_METHODS = ("automatic", "statevector")  # those of Aer that hold every amplitude


class Provider:
    """A provider that is known only through `BackendV2`, `BaseSamplerV2` and `JobV1`."""

    name = "other"
    package = ""
    # The functions of its package that check or translate a circuit before anything is sent.
    local_steps: tuple[str, ...] = ()
    polled = False  # whether to wait by asking for the status, instead of in the job's `result`

    # What it can do.

    def target_device(self, target: Target | None, name: str) -> Device:
        """All that the target alone tells."""
        if target is None:
            return Device(name)
        width = target.num_qubits or None
        if not len(target):  # it lists no instruction, so it says nothing of them
            return Device(name, width=width)
        if (coupling := target.build_coupling_map()) is not None and coupling.size():
            width = len(coupling.largest_connected_component())
        lacks = {feature for feature in (FEED_FORWARD, RESET) if feature not in target}
        if len(lacks) == 2:  # no target lists it, but either of the others implies it
            lacks.add(MID_CIRCUIT)
        return Device(
            name,
            target=target,
            lacks=frozenset(lacks),
            width=width,
            adjust_manager=approximate_first if is_discrete(target) else None,
        )

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        """The device, without a launcher. `extra` holds the options that each run will be given."""
        device = replace(
            self.target_device(backend.target, backend.name),
            backend=backend,
            provider=self.name,
            noisy=True,
            settings=lambda: changed(_options(backend) | extra, backend._default_options()),
            max_shots=self.max_shots(backend),
            max_circuits=backend.max_circuits,
            max_shared_shots=_AER_SEED_STRIDE,
        )
        if is_a(backend, "qiskit.providers.fake_provider", "GenericBackendV2"):
            return as_fake(device)
        if is_a(backend, "qiskit.providers.basic_provider", "BasicSimulator"):
            return replace(device, simulator=True, dense=True, noisy=False)
        return device

    def max_shots(self, backend: Any) -> int | None:
        """The lowest limit that the backend states."""
        configuration = getattr(backend, "configuration", None)
        bounds = getattr(backend.options, "validator", {}).get("shots")
        limits = (
            *(getattr(backend, name, None) for name in ("max_shots", "MAX_SHOTS", "_max_shots")),
            getattr(configuration() if callable(configuration) else None, "max_shots", None),
            bounds[1] if isinstance(bounds, tuple) else None,
        )
        stated = [int(limit) for limit in limits if isinstance(limit, Integral) and int(limit) > 0]
        return min(stated, default=None)

    # How a job is started.

    def backend_device(self, backend: Any, threads: int) -> Device:
        """The device of a backend that the user passed. `threads` limits a simulator."""
        if _is_plain_generic(backend):
            return emulated(self.describe(backend, {}))
        limited = threads and hasattr(backend.options, "max_parallel_threads")
        return self.through_run(backend, {"max_parallel_threads": threads} if limited else {})

    def through_run(self, backend: Any, extra: dict[str, Any]) -> Device:
        """The device that calls `backend.run`, with `extra` among the options."""

        def launch(circuits: Sequence[QuantumCircuit], shots: int, seed: int | None, _: str) -> Any:
            options = self.run_options(backend, {**extra, "shots": shots}, seed)
            return self.start(backend, circuits, options)

        return replace(self.describe(backend, extra), launch=launch)

    def run_options(self, backend: Any, given: dict[str, Any], seed: int | None) -> dict[str, Any]:
        """`given`, with the memory and the seed if the backend declares those options."""
        if hasattr(backend.options, "memory"):
            given["memory"] = True
        if seed is not None and hasattr(backend.options, "seed_simulator"):
            given["seed_simulator"] = seed
        return given

    def start(self, backend: Any, circuits: Sequence[QuantumCircuit], options: Any) -> Any:
        """Call `backend.run`."""
        return backend.run(list(circuits) if len(circuits) > 1 else circuits[0], **options)

    def sampler_device(self, sampler: Any, owner: Provider) -> Device:
        """The device of one of this provider's samplers. `owner` provides its backend."""
        backend = backend_of(sampler)
        if isinstance(sampler, BackendSamplerV2):
            if type(sampler).run is BackendSamplerV2.run:
                return owner.in_place_of(sampler)
            if not hasattr(backend.options, "memory"):
                raise BackendError(
                    f"{type(sampler).__name__} would return only zeros, as {backend.name} gives "
                    "no memory. Pass the backend itself."
                )
        if isinstance(backend, BackendV2):
            extra = getattr(getattr(sampler, "options", None), "run_options", None)
            device = owner.describe(backend, dict(extra or {}))
        elif isinstance(sampler, StatevectorSampler):
            device = Device("StatevectorSampler", lacks=DYNAMIC, simulator=True, dense=True)
        else:
            device = Device(type(sampler).__name__, noisy=True, max_shared_shots=_AER_SEED_STRIDE)

        def launch(circuits: Sequence[QuantumCircuit], shots: int, seed: int | None, _: str) -> Any:
            runner = sampler
            if seed is not None and hasattr(sampler, "_seed"):  # Qiskit's and Aer's have no setter
                runner = copy.copy(sampler)
                runner._seed = seed
            return runner.run(list(circuits), shots=shots)

        return replace(device, launch=launch)

    def in_place_of(self, sampler: BackendSamplerV2) -> Device:
        """Do that sampler's work, as it hides the job's id, and gives zeros without memory."""
        extra = dict(sampler.options.run_options or {})
        if sampler.options.seed_simulator is not None:
            extra["seed_simulator"] = sampler.options.seed_simulator
        return self.through_run(sampler.backend, extra)

    def sent_nothing(self, error: Exception) -> bool:
        """Whether an error of the launcher shows that no job was accepted."""
        frames = traceback.walk_tb(error.__traceback__)
        return any(frame.f_code.co_name in self.local_steps for frame, _ in frames)

    # Its jobs.

    def remember(self, handle: Any) -> None:
        """Do what the provider needs for `find` to work in another process."""

    def default_service(self) -> Any:
        """What looks jobs up when the user names nothing, or None."""
        return None

    def finder(self, service: Any) -> Callable[[str], Any] | None:
        """The function from an id to its job, if `service` has one."""
        owners = (service, getattr(service, "service", None), getattr(service, "provider", None))
        found = [getattr(owner, name, None) for owner in owners for name in ("job", "retrieve_job")]
        return next(filter(callable, found), None)

    def tagged(self, service: Any, tag: str) -> list[Any]:
        """The jobs that were launched with a tag, as far as the provider can find them."""
        return []

    def status(self, handle: Any) -> Any:
        """The job's status, in any form. It raises only if the job cannot be reached."""
        return handle.status()

    def failure(self, handle: Any) -> Any:
        """Why the job failed. It may raise."""
        return handle.error_message()


def as_fake(device: Device) -> Device:
    """A simulator whose noise comes from its target. Its first run stores that in its options."""
    target = device.target
    assert target is not None
    return replace(
        device,
        simulator=True,
        dense=getattr(device.backend.options, "method", "automatic") in DENSE_METHODS,
        noisy=getattr(device.backend, "_noise_info", True),
        settings=lambda: {"calibration": calibration(target)},
    )


def emulated(fake: Device) -> Device:
    """A fake backend on our emulator, which is quicker than its `run` and lets qubits wait."""
    assert fake.target is not None
    return replace(fake, launch=emulator_launcher(fake.target), dense=True)


def _is_plain_generic(backend: Any) -> bool:
    """Whether it is a noisy `GenericBackendV2` with the `run` and the noise that it came with."""
    if not is_a(backend, "qiskit.providers.fake_provider", "GenericBackendV2"):
        return False
    if not (str(backend.run.__module__).startswith("qiskit.") and backend._noise_info):
        return False
    model = backend.options.noise_model  # its first run stores the target's there
    usual_method = backend.options.method in DENSE_METHODS
    return usual_method and (model is None or model == NoiseModel.from_backend(backend))


def is_a(value: Any, module: str, name: str) -> bool:
    """`isinstance` for a class of an optional package, which is loaded if `value` is from it."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name, ()))


def is_refusal(status: Any) -> bool:
    """Whether an HTTP status says that the server did not act on the request."""
    return isinstance(status, int) and 400 <= status < 500 and status not in _DOUBTFUL_STATUSES


def is_named(value: Any, *names: str) -> bool:
    """Whether the class of `value`, or one that it derives from, has one of the names."""
    return any(kind.__name__ in names for kind in type(value).__mro__)


def backend_of(sampler: Any) -> Any:
    """The backend that a sampler runs on, or None if it does not say."""
    backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    return backend() if callable(backend) else backend


def _options(backend: Any) -> dict[str, Any]:
    return dict(getattr(backend.options, "__dict__", {}))
