"""The steps from a circuit to a method's candidates, for qubits that are all coupled."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from math import inf

from ..backends.devices import Device
from ..backends.obstacles import obstacle, too_wide
from ..backends.targets import has_free_angle_gate
from ..circuit import Operation
from ..compiler.candidate import Candidate
from ..compiler.driver import Compiler
from ..compiler.lowering import lower
from ..limits import is_odd_prime, require_odd_prime
from ..methods import AdaptiveCircuit
from ..synthesis import qubits_per_qudit
from . import work
from .objectives import Size, size_of
from .select import Cause, Rejection, SearchStep, StepResults
from .strategies import Form, Strategy

# Of two forms of a method, one with this many times the other's entanglers, and two more, has not
# had fewer two-qubit gates in any benchmark.
_FORM_SPREAD = 1.25


def uses_rzz(circuit: AdaptiveCircuit, device: Device) -> bool:
    """Whether to encode with `rzz` at any angle, for which only qutrits have circuits."""
    return (
        set(circuit.dims) == {3}
        and device.target is not None
        and has_free_angle_gate(device.target)
    )


@dataclass(eq=False)
class Building:
    """One method's way through its stages: rotations, qudit circuits, and qubit instructions."""

    strategy: Strategy
    compiler: Compiler
    device: Device
    _seen: set[tuple[Operation, ...]] = field(default_factory=set)
    _sizes: list[tuple[int, int]] = field(default_factory=list)  # each form's width and entanglers
    _retried: bool = False

    def first_step(self) -> SearchStep:
        applies = self.strategy.is_pbc and is_odd_prime(self.compiler.dims)
        needed = work.rotations(self.compiler) if applies else 0.0
        return SearchStep(self.strategy.method, Size(), needed, self._start)

    def _start(self, _: float) -> StepResults:
        compiler, method = self.compiler, self.strategy.method
        if self.strategy.is_pbc:
            require_odd_prime(compiler.dims, f'The method "{method}"')
        bound = self.strategy.bound(compiler)
        if problem := too_wide(self.device, bound.qubits, "at least "):
            yield Rejection(method, Cause.BACKEND, error=problem)
            return
        forms = self.strategy.forms(compiler)
        narrowest = min(form.width(compiler) for form in forms)
        if self.device.dense and not self.device.noisy:  # each qubit doubles its time
            forms = [form for form in forms if form.width(compiler) == narrowest]
        # The quickest goes first, and others that are no narrower stop when they fall behind it.
        works = {form: form.work(compiler) for form in forms}
        needed = len(forms) * min(
            works[form] for form in forms if form.width(compiler) == narrowest
        )
        forms.sort(key=works.__getitem__)
        yield SearchStep(method, bound, needed, partial(self._build, forms, bound))

    def _most_entanglers(self, form: Form) -> float:
        """A wider form sets no limit, as the device may not hold it."""
        width = form.width(self.compiler)
        rivals = (entanglers for own, entanglers in self._sizes if own <= width)
        return _FORM_SPREAD * min(rivals, default=inf) + 2

    def _build(self, forms: list[Form], bound: Size, to_beat: float) -> StepResults:
        # An entangler takes a gate for each qubit of a qudit, unless one is still in |0⟩.
        price, free = qubits_per_qudit(min(self.compiler.dims)), self.compiler.source.num_qudits
        built = []
        for form in forms:
            most = min(to_beat / price + free, self._most_entanglers(form))
            if (circuit := form.build(self.compiler, most)) is not None:
                self._sizes.append((form.width(self.compiler), circuit.num_entanglers))
                built.append((circuit, form))
        if not built:
            yield Rejection(self.strategy.method, Cause.BOUND, bound._replace(gates=to_beat))
        for circuit, form in sorted(built, key=lambda pair: pair[0].num_entanglers):
            entanglers, operations = circuit.num_entanglers, tuple(circuit)
            if entanglers <= self._most_entanglers(form) and operations not in self._seen:
                self._seen.add(operations)
                qubits = sum(map(qubits_per_qudit, circuit.dims))
                size = bound._replace(gates=price * max(entanglers - free, 0), qubits=qubits)
                lowering = partial(self._lower, circuit, form)
                yield SearchStep(form.method, size, work.lowering(circuit), lowering)

    def _lower(self, circuit: AdaptiveCircuit, form: Form, _: float) -> StepResults:
        lowered = lower(circuit, uses_rzz(circuit, self.device))
        candidate = Candidate(circuit, lowered.program, lowered.decoder, rebuild=form.build)
        if problem := obstacle(candidate, self.device):
            yield Rejection(form.method, Cause.BACKEND, error=problem)
            return
        yield candidate
        if self.compiler.searches and circuit.operations and not self._retried:
            self._retried, size = True, size_of(candidate)
            bound = self.strategy.bound(self.compiler)._replace(gates=size.gates / _FORM_SPREAD - 2)
            for other in self.strategy.retries(self.compiler):
                retry = partial(self._build, [other], bound)
                yield SearchStep(form.method, bound, other.work(self.compiler), retry)
