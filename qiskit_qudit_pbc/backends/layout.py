"""Fit an encoded circuit to a chip: try our routes and Qiskit's, and keep the likeliest."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from weakref import WeakKeyDictionary

from qiskit import QuantumCircuit
from qiskit.transpiler import StagedPassManager, generate_preset_pass_manager

from ..compiler.driver import Compiler
from ..compiler.lowering import Encoded, lower
from ..compiler.on_chip import in_routing_order, plans_on_chip
from ..compiler.sites import Chip
from ..errors import BackendError
from ..methods import AdaptiveCircuit
from ..progress import progress
from .devices import Device
from .discrete import APPROXIMATION, is_discrete
from .exact_passes import optimize_exactly
from .isa import check_isa, estimated_success, two_qubit_gates
from .obstacles import over_limits
from .targets import chip_of, has_free_angle_gate

_ORDERS = 4
_SEARCH_CX = 3000  # a larger circuit gets one try: no layout would save it on today's chips
_ALL_ORDERS_CX = 300
_ALL_FORMS_CX = 60
_LEAST_OVERHEAD = 1.3  # Qiskit's routing is not tried where ours has added less than this factor
_WITHIN_REACH = 1.25  # and it gets more tries if its first is within this factor of the best
_MAX_MANAGERS = 32

_managers: WeakKeyDictionary[Device, dict[object, StagedPassManager]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Effort:
    """How Qiskit transpiles. Without `places`, it also lays out the circuits that fit the chip.

    `batch_size` is the number of circuits in the call, which share the time that a user will wait.
    """

    level: int = 2
    seeds: tuple[int | None, ...] = (0, 1, 2)
    places: bool = True
    batch_size: int = 1


@dataclass(frozen=True, eq=False)
class Fitted:
    """A circuit that the device takes, with the encoding that it came from."""

    encoded: Encoded
    circuit: QuantumCircuit
    success: float
    # The same steps for a draft that differs only in its angles, with no search.
    again: Callable[[AdaptiveCircuit], Fitted] | None = None

    @cached_property
    def gates(self) -> int:
        """The number of two-qubit gates."""
        return two_qubit_gates(self.circuit)

    @property
    def rank(self) -> tuple[float, int]:
        """Larger is better: the estimated success, and then few two-qubit gates."""
        return self.success, -self.gates


def preset_manager(
    device: Device, level: int, seed: int | None, layout: list[int] | None = None
) -> StagedPassManager:
    """Qiskit's preset pass manager, with the changes that the device asks for."""
    # A provider may have its own stages, which only its backend names.
    place = {"target": device.target} if device.backend is None else {"backend": device.backend}
    manager = generate_preset_pass_manager(
        level, seed_transpiler=seed, initial_layout=layout, **place
    )
    if level > 1 and not (device.target and is_discrete(device.target)):
        optimize_exactly(manager, generate_preset_pass_manager(1, **place), device.target)
    if device.adjust_manager:
        device.adjust_manager(manager, device.target)
    return manager


def fit(
    compiler: Compiler, encoded: Encoded, device: Device, effort: Effort | None = None
) -> Fitted:
    """The best of several transpilations of the method of `encoded`."""
    if device.target is None:
        return _as_it_is(encoded)
    with progress("Laying out"):
        fits = _Search(compiler, encoded, device, effort or Effort()).run()
    return within_limits(max(fits, key=lambda fitted: fitted.rank), device)


def within_limits(fitted: Fitted, device: Device) -> Fitted:
    """The circuit itself, unless routing has taken it past a limit of the provider."""
    if problem := over_limits(device, fitted.encoded, fitted.gates):
        raise type(problem)(f"After routing, {problem}. Use a smaller circuit.")
    return fitted


def _as_it_is(encoded: Encoded) -> Fitted:
    return Fitted(encoded, encoded.circuit, 1.0, lambda draft: _as_it_is(lower(draft)))


class _Search:
    """Our own routes first, and then as many of Qiskit's as may still win."""

    def __init__(
        self, compiler: Compiler, encoded: Encoded, device: Device, effort: Effort
    ) -> None:
        assert device.target is not None
        self.compiler, self.device, self.effort = compiler, device, effort
        self.forms, self.size = (
            compiler.encodings(encoded.adaptive.method),
            encoded.program.cx_count,
        )
        self.rzz = encoded.adaptive.p == 3 and has_free_angle_gate(device.target)
        self.fits: list[Fitted] = []

    def run(self) -> list[Fitted]:
        chip, size, seeds = chip_of(self.device), self.size, self.effort.seeds
        best = self.forms[0].adaptive
        searches = chip is not None and 0 < size <= _SEARCH_CX
        if chip is not None and size:
            self._try_own_routes(chip)
        if size > _ALL_FORMS_CX and self._fewest() <= _LEAST_OVERHEAD * size:
            return self.fits
        if searches and not self.fits and size > _ALL_FORMS_CX:
            self._try(best, lambda draft: self._lower(in_routing_order(draft)), seeds[:2])
        self._try(best, self._lower, seeds[:1])
        if searches and self.fits[-1].gates <= _WITHIN_REACH * self._fewest():
            seeds = seeds if size <= _ALL_ORDERS_CX else seeds[:1]
            self._try(best, self._lower, seeds[1:])
            for draft in self._other_orders():
                self._try(draft, self._lower, seeds)
        return self.fits

    def _fewest(self) -> float:
        return min((fitted.gates for fitted in self.fits), default=math.inf)

    def _lower(self, draft: AdaptiveCircuit) -> Encoded:
        known = [form for form in self.forms if form.adaptive is draft and not self.rzz]
        return known[0] if known else lower(draft, self.rzz)

    def _try_own_routes(self, chip: Chip) -> None:
        """Of the best form, and for a small circuit of the runners-up too."""
        drafts = [form.adaptive for form in self.forms[: 3 if self.size <= _ALL_FORMS_CX else 1]]
        plans = [(draft, plan) for draft in drafts for plan in plans_on_chip(draft, chip)]
        for draft, plan in sorted(plans, key=lambda pair: pair[1].route.gates)[:2]:
            layout = tuple(plan.layout) if self.effort.places else None
            self._try(draft, partial(plan.lower, rzz=self.rzz), self.effort.seeds[:1], layout)

    def _other_orders(self) -> Iterator[AdaptiveCircuit]:
        """Other forms and orders of the gates, which routing can tell apart."""
        seen = [form.adaptive for form in self.forms]
        yield from seen[1:]
        best = seen[0]
        if best.method != "direct" and self.size <= _ALL_ORDERS_CX:
            for variant in range(len(seen), _ORDERS):
                draft = self.compiler.adaptive(best.method, variant)
                new = all(draft.operations != other.operations for other in seen)
                if new and draft.num_qudits <= best.num_qudits:
                    seen.append(draft)
                    yield draft

    def _try(
        self,
        draft: AdaptiveCircuit,
        encode: Callable[[AdaptiveCircuit], Encoded],
        seeds: Sequence[int | None],
        layout: tuple[int, ...] | None = None,
    ) -> None:
        encoded, device = encode(draft) if seeds else None, self.device
        for seed in seeds:
            assert encoded is not None
            manager = _shared_manager(device, self.effort.level, seed, layout)
            again = partial(_again, encode=encode, manager=manager, device=device)
            self.fits.append(replace(transpiled(encoded, manager, device), again=again))


def _again(
    draft: AdaptiveCircuit,
    encode: Callable[[AdaptiveCircuit], Encoded],
    manager: StagedPassManager,
    device: Device,
) -> Fitted:
    return within_limits(transpiled(encode(draft), manager, device), device)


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
