"""Lay out, route and translate one circuit for a device, with Qiskit's pass manager."""

from __future__ import annotations

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from qiskit.transpiler import StagedPassManager, generate_preset_pass_manager

from ..compiler.candidate import Candidate
from ..errors import BackendError
from .devices import Device
from .discrete import APPROXIMATION, is_discrete
from .exact_passes import optimize_exactly
from .isa import estimated_success, two_qubit_gates
from .obstacles import over_limits

_MAX_MANAGERS = 32  # that are kept for a device

_managers: WeakKeyDictionary[Device, dict[object, StagedPassManager]] = WeakKeyDictionary()


@dataclass(frozen=True)
class TranspileOptions:
    """How Qiskit transpiles. With no `level` it does not, and candidates are compared unrouted.

    Without `places`, it also lays out the circuits that we have made to fit the chip. `batch_size`
    is the number of circuits in the call, which share the time that a user will wait.
    """

    level: int | None = 2
    seeds: tuple[int | None, ...] = (0, 1, 2)
    places: bool = True
    batch_size: int = 1


def preset_manager(
    device: Device, level: int, seed: int | None, layout: list[int] | None = None
) -> StagedPassManager:
    """Qiskit's preset pass manager, with the changes that the device asks for."""
    # A provider may have its own stages, which only its backend names.
    place = {"target": device.target, "backend": device.backend}
    manager = generate_preset_pass_manager(
        level, seed_transpiler=seed, initial_layout=layout, **place
    )
    if level > 1 and not (device.target and is_discrete(device.target)):
        optimize_exactly(manager, generate_preset_pass_manager(1, **place), device.target)
    if device.adjust_manager:
        device.adjust_manager(manager, device.target)
    return manager


def transpiled(
    candidate: Candidate,
    device: Device,
    level: int = 2,
    seed: int | None = 0,
    layout: tuple[int, ...] | None = None,
) -> Candidate:
    """One transpilation, checked against the device and scored."""
    manager = _shared_manager(device, level, seed, layout)
    try:
        circuit = manager.run(candidate.circuit)
    except Exception as error:  # a provider's own passes raise more kinds than `TranspilerError`
        other = "" if candidate.method == "compact" else 'the method "auto", or '
        cause = str(getattr(error, "message", error)).rstrip(".")
        raise BackendError(
            f'Cannot transpile the method "{candidate.method}" for {device.name}: {cause}. '
            f"Try {other}another backend."
        ) from error
    target = device.final_target or device.target
    assert target is not None
    circuit.metadata = candidate.circuit.metadata
    success = estimated_success(circuit, target, check_for=device.name)
    success *= manager.property_set[APPROXIMATION] or 1.0
    routed = replace(
        candidate,
        circuit=circuit,
        success=success,
        layout=layout,
        routed_gates=two_qubit_gates(circuit),
    )
    if problem := over_limits(routed, device):
        raise type(problem)(f"After routing, {problem}. Use a smaller circuit.")
    return routed


def _shared_manager(
    device: Device, level: int, seed: int | None, layout: tuple[int, ...] | None
) -> StagedPassManager:
    """Building a pass manager takes as long as running it on a small circuit."""
    known = _managers.setdefault(device, {})
    if (level, seed, layout) not in known:
        if len(known) > _MAX_MANAGERS:
            known.clear()
        known[level, seed, layout] = preset_manager(
            device, level, seed, list(layout) if layout else None
        )
    return known[level, seed, layout]
