"""Fit an encoded circuit to a chip: try gate orders and layouts, and keep the likeliest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from qiskit import QuantumCircuit
from qiskit.transpiler import StagedPassManager, generate_preset_pass_manager

from ..compiler.driver import Compiler
from ..compiler.lowering import Encoded, lower
from ..errors import BackendError
from ..progress import progress
from .choice import over_limits
from .devices import Device
from .discrete import APPROXIMATION
from .isa import check_isa, estimated_success, two_qubit_gates

_ORDERS = 4
_SEEDS = (0, 1, 2)
_SEARCH_CX = 3000  # a larger circuit gets one try: no layout would save it on today's chips


@dataclass(frozen=True, eq=False)
class Fitted:
    """A circuit that the device takes, with the encoding that it came from."""

    encoded: Encoded
    circuit: QuantumCircuit
    success: float


def preset_manager(device: Device, level: int, seed: int | None) -> StagedPassManager:
    """Qiskit's preset pass manager, with the changes that the device asks for."""
    if device.backend is not None:  # a provider may have its own stages
        manager = generate_preset_pass_manager(level, backend=device.backend, seed_transpiler=seed)
    else:
        manager = generate_preset_pass_manager(level, target=device.target, seed_transpiler=seed)
    if device.adjust_manager:
        device.adjust_manager(manager, device.target)
    return manager


def gate_orders(compiler: Compiler, encoded: Encoded, device: Device) -> list[Encoded]:
    """`encoded`, and other orders of its gates where routing can tell them apart."""
    adaptive, orders = encoded.adaptive, [encoded]
    if _worth_searching(encoded, device) and adaptive.method != "direct":
        for variant in range(1, _ORDERS):
            other = compiler.adaptive(adaptive.method, variant)
            new = all(other.operations != known.adaptive.operations for known in orders)
            if new and other.num_qudits <= adaptive.num_qudits:
                orders.append(lower(other))
    return orders


def fit(compiler: Compiler, encoded: Encoded, device: Device) -> Fitted:
    """The best of several transpilations."""
    if device.target is None:
        return Fitted(encoded, encoded.circuit, 1.0)
    seeds = _SEEDS if _worth_searching(encoded, device) else _SEEDS[:1]
    managers = [preset_manager(device, 2, seed) for seed in seeds]
    return best_fit(gate_orders(compiler, encoded, device), managers, device)


def best_fit(
    orders: Sequence[Encoded], managers: Sequence[StagedPassManager], device: Device
) -> Fitted:
    """Transpile each order with each manager. Check each result, and keep the likeliest."""
    fits = []
    with progress("Laying out", len(orders) * len(managers)) as advance:
        for encoded in orders:
            for manager in managers:
                fits.append(transpiled(encoded, manager, device))
                advance(1)
    best = max(fits, key=lambda fitted: (fitted.success, -two_qubit_gates(fitted.circuit)))
    if problem := over_limits(device, best.encoded, two_qubit_gates(best.circuit)):
        raise type(problem)(f"After routing, {problem}. Use a smaller circuit.")
    return best


def transpiled(encoded: Encoded, manager: StagedPassManager, device: Device) -> Fitted:
    """One transpilation, checked against the device and scored."""
    try:
        circuit = manager.run(encoded.circuit)
    except Exception as error:  # a provider's own passes raise more kinds than `TranspilerError`
        method = encoded.adaptive.method
        other = "" if method == "compact" else '"compact", or '
        cause = str(getattr(error, "message", error)).rstrip(".")
        raise BackendError(
            f'Cannot transpile the method "{method}" for {device.name}: {cause}. '
            f"Try {other}another backend."
        ) from error
    target = device.final_target or device.target
    assert target is not None
    check_isa(circuit, target, device.name)
    circuit.metadata = encoded.circuit.metadata
    accuracy = manager.property_set[APPROXIMATION] or 1.0
    return Fitted(encoded, circuit, accuracy * estimated_success(circuit, target))


def _worth_searching(encoded: Encoded, device: Device) -> bool:
    routed = device.target is not None and device.target.build_coupling_map() is not None
    return routed and 0 < encoded.program.cx_count <= _SEARCH_CX
