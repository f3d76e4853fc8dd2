"""Fit an encoded circuit to a chip: try our routes and Qiskit's, and keep the likeliest."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from qiskit import QuantumCircuit
from qiskit.transpiler import StagedPassManager, generate_preset_pass_manager

from ..compiler.driver import Compiler
from ..compiler.lowering import Encoded, lower
from ..compiler.on_chip import encodings_on_chip, in_routing_order
from ..compiler.sites import Chip
from ..errors import BackendError
from ..progress import progress
from .devices import Device
from .discrete import APPROXIMATION
from .isa import check_isa, estimated_success, two_qubit_gates
from .obstacles import over_limits
from .targets import chip_of, has_free_angle_gate

_ORDERS = 4
_SEARCH_CX = 3000  # a larger circuit gets one try: no layout would save it on today's chips
_ALL_ORDERS_CX = 300
_ALL_FORMS_CX = 60
_LEAST_OVERHEAD = 1.3  # Qiskit's routing is not tried where ours has added less than this factor
_WITHIN_REACH = 1.25  # and it gets more tries if its first is within this factor of the best


@dataclass(frozen=True)
class Effort:
    """How Qiskit transpiles. Without `places`, it also lays out the circuits that fit the chip."""

    level: int = 2
    seeds: tuple[int | None, ...] = (0, 1, 2)
    places: bool = True


@dataclass(frozen=True, eq=False)
class Fitted:
    """A circuit that the device takes, with the encoding that it came from."""

    encoded: Encoded
    circuit: QuantumCircuit
    success: float

    @cached_property
    def rank(self) -> tuple[float, int]:
        """Larger is better: the estimated success, and then few two-qubit gates."""
        return self.success, -two_qubit_gates(self.circuit)


def preset_manager(
    device: Device, level: int, seed: int | None, layout: list[int] | None = None
) -> StagedPassManager:
    """Qiskit's preset pass manager, with the changes that the device asks for."""
    # A provider may have its own stages, which only its backend names.
    place = {"target": device.target} if device.backend is None else {"backend": device.backend}
    manager = generate_preset_pass_manager(
        level, seed_transpiler=seed, initial_layout=layout, **place
    )
    if device.adjust_manager:
        device.adjust_manager(manager, device.target)
    return manager


def fit(
    compiler: Compiler, encoded: Encoded, device: Device, effort: Effort | None = None
) -> Fitted:
    """The best of several transpilations of the method of `encoded`."""
    if device.target is None:
        return Fitted(encoded, encoded.circuit, 1.0)
    effort, chip, size = effort or Effort(), chip_of(device), encoded.program.cx_count
    rzz = encoded.adaptive.p == 3 and has_free_angle_gate(device.target)
    manager = cache(lambda seed: preset_manager(device, effort.level, seed))
    first_seed, fits = effort.seeds[0], []
    searches = chip is not None and 0 < size <= _SEARCH_CX
    with progress("Laying out"):
        orders = _gate_orders(compiler, encoded, rzz)
        for own in _on_chip(compiler, encoded, chip, rzz) if chip and size else ():
            placed = preset_manager(device, effort.level, 0, own.layout) if effort.places else None
            fits.append(transpiled(own, placed or manager(first_seed), device))
        ours = min((-fitted.rank[1] for fitted in fits), default=math.inf)
        if searches and not fits and (ordered := in_routing_order(encoded.adaptive)) is not None:
            reordered = lower(ordered, rzz)
            fits += [transpiled(reordered, manager(seed), device) for seed in effort.seeds[:2]]
        first = next(orders)
        if ours > _LEAST_OVERHEAD * size or size <= _ALL_FORMS_CX:
            fits.append(transpiled(first, manager(first_seed), device))
            best_gates = min(-fitted.rank[1] for fitted in fits)
            if searches and -fits[-1].rank[1] <= _WITHIN_REACH * best_gates:
                seeds = effort.seeds if size <= _ALL_ORDERS_CX else effort.seeds[:1]
                fits += [transpiled(first, manager(seed), device) for seed in seeds[1:]]
                fits += [transpiled(o, manager(seed), device) for o in orders for seed in seeds]
    return _best(fits, device)


def _gate_orders(compiler: Compiler, encoded: Encoded, rzz: bool) -> Iterator[Encoded]:
    """`encoded` first, and then other forms of it that routing can tell apart."""
    adaptive, known = encoded.adaptive, compiler.encodings(encoded.adaptive.method)
    seen = [other.adaptive.operations for other in known]
    for other in known:
        yield lower(other.adaptive, rzz=True) if rzz else other
    if adaptive.method != "direct" and encoded.program.cx_count <= _ALL_ORDERS_CX:
        for variant in range(len(known), _ORDERS):
            draft = compiler.adaptive(adaptive.method, variant)
            if draft.operations not in seen and draft.num_qudits <= adaptive.num_qudits:
                seen.append(draft.operations)
                yield lower(draft, rzz)


def _on_chip(compiler: Compiler, encoded: Encoded, chip: Chip, rzz: bool) -> list[Encoded]:
    """Our own routes: of the best form, and for a small circuit of the runners-up too."""
    forms = compiler.encodings(encoded.adaptive.method)
    forms = forms[: 3 if encoded.program.cx_count <= _ALL_FORMS_CX else 1]
    found = [own for form in forms for own in encodings_on_chip(form.adaptive, chip, rzz)]
    return sorted(found, key=lambda own: own.program.cx_count)[:2]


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
    return _best(fits, device)


def _best(fits: Sequence[Fitted], device: Device) -> Fitted:
    best = max(fits, key=lambda fitted: fitted.rank)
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
