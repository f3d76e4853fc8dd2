"""Many circuits for one device. Those that differ only in their angles share one search."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from ..backends.devices import Device
from ..backends.layout import TranspileOptions
from ..circuit import Operation, QuditCircuit
from ..circuit.gates import SPECS
from ..compiler.candidate import Candidate
from ..compiler.decoder import NAMED
from ..compiler.driver import Compiler
from ..compiler.lowering import lower
from ..methods import AdaptiveCircuit
from .choice import choose

_MAX_MODELS = 4  # for one circuit: its usual form, and those at special angles


class SharedSearch:
    """`choose` for one circuit after another.

    The first circuit of a shape gets the whole search, and becomes a model. A later one is built
    in the model's form. If that has gates on the same groups of qudits, it takes the model's
    method and layout. If not, as when an angle makes a gate vanish, it gets a search of its own.
    """

    def __init__(
        self, device: Device, method: str, shots: int, options: TranspileOptions | None = None
    ) -> None:
        self._choose = partial(choose, device=device, method=method, shots=shots, options=options)
        self._models: dict[Hashable, list[Candidate]] = {}

    def choose(self, compiler: Compiler, nearby: Callable[[], Compiler] | None = None) -> Candidate:
        """`nearby` gives the circuit at slightly other angles. It stands in at special ones."""
        source = compiler.source
        if not isinstance(source, QuditCircuit):
            return self._choose(compiler)
        settings = source.dims, compiler.optimize, compiler.ghz_preparation, compiler.tolerance
        models = self._models.setdefault((settings, _skeleton(source)), [])
        for model in models:
            if (circuit := _like(model, compiler)) is not None:
                reason = model.reason
                if reason != NAMED:
                    reason = f"for the same circuit at other angles, {reason}"
                return replace((model.refit or lower)(circuit), reason=reason)
        if nearby and models:
            return self.choose(nearby())
        chosen = self._choose(compiler)
        runs = chosen.program.num_readings
        if nearby and not (runs and _like(chosen, nearby())):
            return self.choose(nearby())
        if runs:
            models.append(chosen)
            del models[:-_MAX_MODELS]
        return chosen


def _like(model: Candidate, compiler: Compiler) -> AdaptiveCircuit | None:
    """The compiler's circuit in the form of `model`, if that has the model's shape."""
    circuit = model.rebuild(compiler) if model.rebuild else None
    return circuit if circuit and _shape(circuit) == _shape(model.adaptive) else None


def _shape(circuit: AdaptiveCircuit) -> object:
    """Which qudits meet, but not how often: that varies with the luck of a decomposition."""
    return circuit.dims, {(frozenset(on), *rest) for on, *rest in _skeleton(circuit.operations)}


def _skeleton(operations: Iterable[Operation]) -> tuple[tuple[Any, ...], ...]:
    """All but the one-qudit gates, without their angles."""
    return tuple(
        (qudits, record, (SPECS[name].collapses or SPECS[name].is_barrier) and name)
        for name, qudits, _, _, record in operations
        if len(qudits) > 1 or not SPECS[name].is_unitary
    )
