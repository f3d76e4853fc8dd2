"""The steps from a method's candidates to circuits in a device's own gates and couplings.

There are two routers. Ours moves whole qutrits over sites, and Qiskit's moves any qubits.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..backends.devices import Device
from ..backends.layout import TranspileOptions, transpiled
from ..backends.targets import chip_of
from ..compiler.candidate import Candidate
from ..compiler.lowering import lower
from ..compiler.on_chip import ChipPlan, in_routing_order, plans_on_chip
from ..methods import AdaptiveCircuit
from . import work
from .building import uses_rzz
from .objectives import size_of
from .select import SearchStep, StepResults

_FORMS = 4  # of a method, that are routed
# Measured on the benchmarks' circuits: Qiskit's routing adds at least 30% to the two-qubit gates,
# or less in proportion under 100 of them. Its seeds differ by up to 25%. A layout with 10% more
# gates than another can have the better qubits.
_LEAST_OVERHEAD, _SMALL = 0.3, 100
_SEED_SPREAD = 0.25
_LAYOUT_SPREAD = 0.1


@dataclass(frozen=True)
class _Try:
    """One transpilation. `gates` is only compared with that of the router's other tries."""

    gates: float
    run: Callable[[], Candidate]


@dataclass(eq=False)
class Routing:
    """One method's way onto a device. `forms` are its candidates, the best first."""

    forms: Sequence[Candidate]
    device: Device
    options: TranspileOptions

    def first_step(self) -> SearchStep:
        best = self.forms[0]
        if chip_of(self.device) is None or not best.gates:
            only = _Try(best.gates, partial(self._with_qiskit, best, False, self.options.seeds[0]))
            return self._step("qiskit", [only], best.gates, 0)
        return SearchStep(
            best.method, size_of(best), work.site_routing(best.gates), self._start, "sites"
        )

    def _start(self, _: float) -> StepResults:
        best, *others = forms = self.forms[:_FORMS]
        plans, gates = self._plans(best), best.gates
        if plans:
            tries = [_Try(gates + p.added_gates, partial(self._on_sites, best, p)) for p in plans]
            for form in others if plans[0].route.swaps else ():  # another may need fewer swaps
                tries.append(
                    _Try(tries[0].gates * form.gates / gates, partial(self._on_sites, form))
                )
            yield self._step("sites", tries, tries[0].gates, _LAYOUT_SPREAD)
            gates += round(_LEAST_OVERHEAD * min(gates / _SMALL, 1) * gates)
        # Qiskit keeps the order of gates that commute, so ours is tried where we do not route.
        reorders = not plans and in_routing_order(best.adaptive) is not best.adaptive
        orders = [(best, True)] * reorders + [(form, False) for form in forms]
        tries = [
            _Try(form.gates, partial(self._with_qiskit, form, reordered, seed))
            for seed in self.options.seeds
            for form, reordered in orders
        ]
        yield self._step("qiskit", tries, gates, _SEED_SPREAD)

    def _step(
        self,
        router: str,
        tries: Sequence[_Try],
        gates: float,
        spread: float,
        overheads: tuple[float, ...] = (),
    ) -> SearchStep:
        """The first of the tries, with the bound `gates`. It gives the step of the smallest other.

        `overheads` has the result of each earlier try over its estimate. The next may beat the best
        by the share `spread`, which narrows as the tries add up.
        """
        best, (first, *others) = self.forms[0], tries

        def run(_: float) -> StepResults:
            yield (found := first.run())
            if others:
                others.sort(key=lambda other: other.gates)
                known = (*overheads, found.gates / max(first.gates, 1))
                bound = others[0].gates * min(known) / (1 + spread / len(known) ** 0.5)
                yield self._step(router, others, bound, spread, known)

        routes = router == "qiskit" and chip_of(self.device) is not None
        needed = work.transpiling(best.gates if routes else gates, routes)
        return SearchStep(best.method, size_of(best)._replace(gates=gates), needed, run, router)

    def _plans(self, form: Candidate) -> list[ChipPlan]:
        chip = chip_of(self.device)
        return [] if chip is None else plans_on_chip(form.adaptive, chip)

    def _on_sites(self, form: Candidate, plan: ChipPlan | None = None) -> Candidate:
        if plan is None and not (plan := next(iter(self._plans(form)), None)):
            return self._with_qiskit(form, False, self.options.seeds[0])
        encode = partial(plan.lower, rzz=uses_rzz(form.adaptive, self.device))
        layout = tuple(plan.layout) if self.options.places else None
        return self._fitted(form, encode, encode(form.adaptive), self.options.seeds[0], layout)

    def _with_qiskit(self, form: Candidate, reordered: bool, seed: int | None) -> Candidate:
        encode = partial(_lowered, reordered=reordered, rzz=uses_rzz(form.adaptive, self.device))
        return self._fitted(form, encode, encode(form.adaptive) if reordered else form, seed)

    def _fitted(
        self,
        form: Candidate,
        encode: Callable[[AdaptiveCircuit], Candidate],
        encoded: Candidate,
        seed: int | None,
        layout: tuple[int, ...] | None = None,
    ) -> Candidate:
        assert self.options.level is not None
        fit = partial(transpiled, device=self.device, level=self.options.level, seed=seed)
        model = fit(encoded, layout=layout)
        places = _initial_layout(model)

        def refit(circuit: AdaptiveCircuit) -> Candidate:
            other = fit(encoded := encode(circuit), layout=layout)
            # Qiskit repeats its choice for the same gates, but other angles can need other gates.
            return other if _initial_layout(other) == places else fit(encoded, layout=places)

        return replace(model, adaptive=form.adaptive, rebuild=form.rebuild, refit=refit)


def _initial_layout(candidate: Candidate) -> tuple[int, ...] | None:
    layout = candidate.circuit.layout
    return layout and tuple(layout.initial_index_layout(filter_ancillas=True))


def _lowered(circuit: AdaptiveCircuit, reordered: bool, rzz: bool) -> Candidate:
    return lower(in_routing_order(circuit) if reordered else circuit, rzz)
