"""What a Qiskit `Target` says about its gates, in the terms that the compiler needs."""

from __future__ import annotations

from statistics import median
from weakref import WeakKeyDictionary

from qiskit.circuit import ParameterExpression
from qiskit.transpiler import Target

from ..compiler.sites import Chip
from .description import Device

_USUAL_ERROR = 0.005  # stands in where the target gives no figure
_DEAD = 0.5  # a coupler with this error is out of order

_chips: WeakKeyDictionary[Device, Chip | None] = WeakKeyDictionary()


def has_error_figures(target: Target | None) -> bool:
    """Whether some instruction reports an error above 0."""
    return target is not None and any(any(_errors(target, name).values()) for name in target)


def has_free_angle_gate(target: Target) -> bool:
    """Whether it has `rzz` or `rxx` at any angle."""
    gates = [target.operation_from_name(name) for name in ("rzz", "rxx") if name in target]
    return any(isinstance(gate.params[0], ParameterExpression) for gate in gates)


def without_gates(target: Target, *names: str) -> Target:
    """A copy of a target that lacks those instructions."""
    timing = vars(target.timing_constraints())
    copy = Target(
        None, target.num_qubits, target.dt, qubit_properties=target.qubit_properties, **timing
    )
    for name in target.operation_names:
        if name not in names:
            operation = target.operation_from_name(name)
            places = None if isinstance(operation, type) else dict(target[name])
            copy.add_instruction(operation, places, name)
    return copy


def typical_errors(target: Target | None) -> tuple[float, float]:
    """The median error of a two-qubit gate, and of a measurement."""
    if target is None or not has_error_figures(target):
        return _USUAL_ERROR, 0.0
    readings = _errors(target, "measure").values() if "measure" in target else ()
    return median(_coupler_errors(target).values() or [_USUAL_ERROR]), median(readings or [0.0])


def chip_of(device: Device) -> Chip | None:
    """The working couplers, or None if there are none or every pair has one."""
    if device not in _chips:
        _chips[device] = None if device.target is None else _chip(device.target)
    return _chips[device]


def _chip(target: Target) -> Chip | None:
    errors, size = _coupler_errors(target), target.num_qubits or 0
    couplers = {pair: error for pair, error in errors.items() if error < _DEAD}
    if not couplers or len(errors) == size * (size - 1):
        return None
    readings = _errors(target, "measure") if "measure" in target else {}
    return Chip(couplers, {qubit: readings.get((qubit,), 0.0) for qubit in range(size)})


def _coupler_errors(target: Target) -> dict[tuple[int, int], float]:
    found: dict[tuple[int, int], float] = {}
    for name in target:
        for qubits, error in _errors(target, name).items():
            if len(qubits) == 2:
                a, b = qubits
                found[a, b] = found[b, a] = min(error or _USUAL_ERROR, found.get((a, b), 1.0))
    return found


def _errors(target: Target, name: str) -> dict[tuple[int, ...], float]:
    entries = target[name].items()
    return {on: getattr(known, "error", None) or 0.0 for on, known in entries if on is not None}
