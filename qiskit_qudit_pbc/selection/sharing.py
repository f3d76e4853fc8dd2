"""Many circuits for one device. Those that differ only in their angles share one search."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

from ..backends.devices import Device
from ..backends.layout import Effort, Fitted
from ..circuit import Operation, QuditCircuit
from ..circuit.gates import GATES
from ..compiler.decoder import NAMED
from ..compiler.driver import Compiler
from ..methods import AdaptiveCircuit
from .choice import Choice, choose

_MAX_MODELS = 4  # for one circuit: its usual form, and those at special angles


class SharedSearch:
    """`choose` for one circuit after another.

    The first circuit of a shape gets the whole search, and becomes a model. A later one is built
    in the model's form. If that has the same gates on several qudits, it takes the model's method,
    layout and route. If not, as when an angle makes a gate Clifford, it gets a search of its own.
    """

    def __init__(
        self, device: Device, method: str, shots: int, effort: Effort | None = None
    ) -> None:
        self._device, self._method, self._shots, self._effort = device, method, shots, effort
        self._models: dict[Hashable, list[tuple[Choice, Hashable]]] = {}

    def choose(self, compiler: Compiler) -> Choice:
        source = compiler.source
        if not isinstance(source, QuditCircuit):
            return choose(compiler, self._device, self._method, self._shots, self._effort)
        settings = source.p, source.num_qudits, compiler.optimize, compiler.ghz_preparation
        models = self._models.setdefault((settings, _skeleton(source)), [])
        for model, shape in models:
            form, again = model.fitted.encoded.adaptive.form, model.fitted.again
            assert form is not None and again is not None
            draft = compiler.build(form)
            if draft is not None and _shape(draft) == shape:
                return _following(model, compiler, again(draft))
        choice = choose(compiler, self._device, self._method, self._shots, self._effort)
        if choice.encoded.program.num_readings:
            form = choice.fitted.encoded.adaptive.form
            assert form is not None
            drafts = (other.adaptive for other in compiler.encodings(form.method))
            draft = next((d for d in drafts if d.form == form), None) or compiler.build(form)
            assert draft is not None
            models.append((choice, _shape(draft)))
            del models[:-_MAX_MODELS]
        return choice


def _following(model: Choice, compiler: Compiler, fitted: Fitted) -> Choice:
    reason = model.reason
    if reason != NAMED:
        reason = f"for the same circuit at other angles, {reason}"
    return Choice(compiler, fitted.encoded, model.device, model.effort, lambda _: reason, fitted)


def _shape(draft: AdaptiveCircuit) -> Hashable:
    return draft.num_qudits, _skeleton(draft.operations)


def _skeleton(operations: Iterable[Operation]) -> Hashable:
    """All but the one-qudit gates, without their angles."""
    return tuple(
        (qudits, record, name in ("measure", "reset", "barrier") and name)
        for name, qudits, _, _, record in operations
        if len(qudits) > 1 or name not in GATES or not GATES[name].is_unitary
    )
