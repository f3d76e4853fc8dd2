"""One view of everything that can run circuits: what it can do, and how to hand it a job."""

from __future__ import annotations

import copy
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.backends.aerbackend import AerBackend

from ..errors import BackendError, shown
from .aer_process import AerProcessJob
from .aer_run import cost_of, run_noiseless
from .names import backend_by_name

# Starts one provider job: (circuits, shots for each, simulator seed or None).
Launcher = Callable[[Sequence[QuantumCircuit], int, int | None], Any]

FEED_FORWARD, RESET, MID_CIRCUIT = "if_else", "reset", "mid-circuit measurement"
_EVERYTHING = frozenset({FEED_FORWARD, RESET, MID_CIRCUIT})
_RUNTIME = "qiskit_ibm_runtime"
_OWN_PROCESS_SECONDS = 5  # starting one takes about a tenth of this


@dataclass(frozen=True, eq=False)
class Device:
    """A backend, session or sampler. Without a `target`, it takes encoded circuits as they are."""

    name: str
    launch: Launcher | None = None
    target: Target | None = None
    lacks: frozenset[str] = frozenset()
    width: int | None = None  # the most qubits that can interact
    backend: Any = None  # what can look its jobs up later
    simulator: bool = False  # runs on this machine
    noisy: bool = False
    dense: bool = False  # holds all 2^n amplitudes
    ibm: bool = False
    max_shots: int | None = None
    max_circuits: int | None = None
    notes: dict[str, str] = field(default_factory=dict)  # why it lacks something

    def for_compiling(self) -> Device:
        """The device without the limits of running it from here, and fit to be pickled."""
        return replace(self, launch=None, dense=False, noisy=False)


def as_device(backend: Any, threads: int = 0) -> Device:
    """Recognise what a user passed as `backend`. `threads` limits a simulator; 0 is all."""
    if isinstance(backend, str):
        backend = backend_by_name(backend)
    if backend is None:
        return Device("Aer", _aer_launcher(threads), simulator=True, dense=True)
    if isinstance(backend, BackendV2):
        device = _described(backend)
        if device.ibm and not (device.simulator and threads):  # the Sampler cannot limit threads
            return _runtime_device(sys.modules[_RUNTIME].SamplerV2(mode=backend))
        limited = threads and hasattr(backend.options, "max_parallel_threads")
        extra = {"max_parallel_threads": threads} if limited else {}
        return replace(device, launch=_run_launcher(backend, extra))
    if _is(backend, _RUNTIME, "Session"):  # a Batch is one too
        return _runtime_device(sys.modules[_RUNTIME].SamplerV2(mode=backend))
    if isinstance(backend, BaseSamplerV2):
        return _sampler_device(backend)
    hint = " Call it to make one." if isinstance(backend, type) else ""
    raise BackendError(
        f"The backend {shown(backend)} is not a BackendV2, a V2 sampler, a Session, a Batch or "
        f'a name such as "aer" or "fake_fez".{hint}'
    )


def target_device(target: Target | None, name: str = "the target") -> Device:
    """A device that is only compiled for."""
    if target is None:
        return Device(name)
    width = target.num_qubits or None
    if (coupling := target.build_coupling_map()) is not None and coupling.size():
        width = len(coupling.largest_connected_component())
    if not len(target):
        return Device(name, width=width)
    lacks = {feature for feature in (FEED_FORWARD, RESET) if feature not in target}
    if len(lacks) == 2:  # no target lists it, but either of the others implies it
        lacks.add(MID_CIRCUIT)
    return Device(name, target=target, lacks=frozenset(lacks), width=width)


def _is(value: Any, module: str, name: str) -> bool:
    """`isinstance` for a class of an optional package, which is loaded if `value` is from it."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _described(backend: BackendV2) -> Device:
    fake = _is(backend, f"{_RUNTIME}.fake_provider.fake_backend", "FakeBackendV2")
    generic = _is(backend, "qiskit.providers.fake_provider", "GenericBackendV2")
    basic = _is(backend, "qiskit.providers.basic_provider", "BasicSimulator")
    aer = isinstance(backend, AerBackend)
    method = getattr(backend.options, "method", "automatic")
    return replace(
        target_device(backend.target, backend.name),
        backend=backend,
        simulator=fake or generic or basic or aer,
        noisy=fake or generic or getattr(backend.options, "noise_model", None) is not None,
        dense=(fake or generic or basic or aer) and method in ("automatic", "statevector"),
        ibm=fake or _is(backend, _RUNTIME, "IBMBackend"),
        max_shots=None if aer else _max_shots(backend),
        max_circuits=backend.max_circuits,
    )


def _max_shots(backend: BackendV2) -> int | None:
    configuration = getattr(backend, "configuration", None)
    bounds = getattr(backend.options, "validator", {}).get("shots")
    limits = (
        getattr(backend, "max_shots", None),
        getattr(configuration() if callable(configuration) else None, "max_shots", None),
        bounds[1] if isinstance(bounds, tuple) else None,
    )
    stated = [int(limit) for limit in limits if isinstance(limit, Integral) and int(limit) > 0]
    return min(stated, default=None)


def _aer_launcher(threads: int) -> Launcher:
    simulator = AerSimulator(method="statevector", max_parallel_threads=threads)

    def launch(circuits: Sequence[QuantumCircuit], shots: int, seed: int | None) -> Any:
        (qc,) = circuits
        options = {"shots": shots, "seed_simulator": seed}
        if not threads and sys.executable and cost_of(qc, shots).seconds > _OWN_PROCESS_SECONDS:
            return AerProcessJob(qc, options)
        return run_noiseless(simulator, qc, **options)

    return launch


def _run_launcher(backend: BackendV2, extra: dict[str, Any] | None = None) -> Launcher:
    """Through `backend.run`, with only the options that the backend declares."""
    declared = backend.options
    tunable = (
        isinstance(backend, AerSimulator)
        and declared.noise_model is None
        and declared.method in ("automatic", "statevector")
        and not (extra or {}).keys() - {"max_parallel_threads", "seed_simulator"}
    )

    def launch(circuits: Sequence[QuantumCircuit], shots: int, seed: int | None) -> Any:
        options = {**(extra or {}), "shots": shots}
        if hasattr(declared, "memory"):  # Aer's shots are exchangeable, so counts lose nothing
            options["memory"] = not isinstance(backend, AerBackend)
        if seed is not None and hasattr(declared, "seed_simulator"):
            options["seed_simulator"] = seed
        if tunable:
            (qc,) = circuits
            return run_noiseless(backend, qc, **options)
        return backend.run(list(circuits) if len(circuits) > 1 else circuits[0], **options)

    return launch


def _runtime_device(sampler: Any) -> Device:
    device = _described(sampler.backend())
    if not (device.ibm or device.simulator):
        raise BackendError(
            f"IBM's Sampler would simulate {device.name} with Aer instead of running on it. "
            "Pass that backend itself."
        )
    options = sampler.options
    active = {
        "twirling": options.twirling.enable_gates is True
        or options.twirling.enable_measure is True,
        "dynamical decoupling": options.dynamical_decoupling.enable is True,
    }
    if names := " and ".join(name for name, enabled in active.items() if enabled):
        note = f"the Sampler's {names} does not work with it"
        device = replace(device, lacks=device.lacks | {FEED_FORWARD}, notes={FEED_FORWARD: note})

    def launch(circuits: Sequence[QuantumCircuit], shots: int, seed: int | None) -> Any:
        runner = sampler
        if seed is not None and device.simulator:
            runner = copy.copy(sampler)
            slot = "options" if "options" in vars(sampler) else "_options"  # the server-side one
            setattr(runner, slot, copy.deepcopy(sampler.options))
            runner.options.simulator.seed_simulator = seed
        return runner.run(list(circuits), shots=shots)

    return replace(device, launch=launch)


def _sampler_device(sampler: Any) -> Device:
    if any(kind.__module__.startswith(_RUNTIME) for kind in type(sampler).__mro__):
        return _runtime_device(sampler)
    backend: Any = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    backend = backend() if callable(backend) else backend
    if isinstance(sampler, BackendSamplerV2) and type(sampler).run is BackendSamplerV2.run:
        # That sampler returns zeros when a backend gives counts but no memory, so do its work.
        extra = dict(sampler.options.run_options or {})
        if sampler.options.seed_simulator is not None:
            extra["seed_simulator"] = sampler.options.seed_simulator
        return replace(_described(backend), launch=_run_launcher(backend, extra))
    if isinstance(sampler, BackendSamplerV2) and not hasattr(backend.options, "memory"):
        raise BackendError(
            f"{type(sampler).__name__} would return only zeros, as {backend.name} gives no "
            "memory. Pass the backend itself."
        )
    if isinstance(backend, BackendV2):
        device = _described(backend)
    elif isinstance(sampler, StatevectorSampler):
        device = Device("StatevectorSampler", lacks=_EVERYTHING, simulator=True, dense=True)
    else:
        device = Device(type(sampler).__name__)

    def launch(circuits: Sequence[QuantumCircuit], shots: int, seed: int | None) -> Any:
        runner = sampler
        if seed is not None and hasattr(sampler, "_seed"):  # Qiskit's and Aer's have no setter
            runner = copy.copy(sampler)
            runner._seed = seed
        return runner.run(list(circuits), shots=shots)

    return replace(device, launch=launch)
