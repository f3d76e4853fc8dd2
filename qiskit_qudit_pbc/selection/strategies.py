"""The table of methods, with the forms in which each can be built.

A *form* is one way to build a method's qudit circuit: from one of the compiler's lists of
rotations, with or without some optimisation, and with a seed for its greedy choices.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from operator import attrgetter

import numpy as np

from ..circuit import QuditCircuit
from ..compiler.driver import Compiler
from ..errors import QuditPBCError, shown
from ..methods import AdaptiveCircuit
from ..methods.adaptive import METHODS
from ..methods.compact import compact_circuit
from ..methods.direct import direct_circuit
from ..methods.indirect import indirect_circuit
from ..methods.reuse import reusing_circuit
from ..pbc.program import static_program
from ..pbc.rotations import RotationCircuit
from ..synthesis import qubits_per_qudit
from . import work
from .objectives import Size

RotationList = Callable[[Compiler], RotationCircuit]
OWN_FRAME, UNOPTIMIZED, MERGED, FEWEST = map(
    attrgetter, ("own_frame", "unoptimized", "merged", "rotations")
)

_SEEDS = (1, 2, 3)
_OWN_FRAME_MERGING = 3  # entanglers that merge into one there, after they are counted, as in CCZ
_GADGET_ENTANGLERS = 3  # the fewest in the benchmarks' circuits, on average


@dataclass(frozen=True)
class Form:
    """`builder` takes the compiler, this form, and the entanglers past which it may give up."""

    builder: Callable[[Compiler, Form, float], AdaptiveCircuit | None]
    method: str
    rotations: RotationList = FEWEST
    optimize: bool = True
    seed: int = 0

    @property
    def rng(self) -> np.random.Generator | None:
        return np.random.default_rng(self.seed) if self.seed else None

    def build(self, compiler: Compiler, most_entanglers: float = inf) -> AdaptiveCircuit | None:
        circuit = self.builder(compiler, self, most_entanglers)
        return None if circuit is None else replace(circuit, parities=compiler.parities)

    def width(self, compiler: Compiler) -> int:
        """The qudits that it starts from."""
        return (compiler.source if self.method == "direct" else self.rotations(compiler)).num_qudits

    def work(self, compiler: Compiler) -> float:
        if self.method == "direct":
            return work.direct(compiler)
        return work.from_rotations(self.rotations(compiler))


@dataclass(frozen=True)
class Strategy:
    """One method. What else it needs of a backend is read from each circuit that it builds."""

    method: str
    bound: Callable[[Compiler], Size]  # on its optimised circuit, without building it
    forms: Callable[[Compiler], list[Form]]  # any of them may be far the best
    retries: Callable[[Compiler], list[Form]]  # those that gain little, tried as the budget allows
    is_pbc: bool = True  # it needs one odd prime, and the circuit's rotations
    in_auto: bool = True


def _direct(compiler: Compiler, form: Form, _: float) -> AdaptiveCircuit:
    assert isinstance(compiler.source, QuditCircuit)
    return direct_circuit(compiler.source, form.optimize, compiler.tolerance)


def _compact(compiler: Compiler, form: Form, most: float) -> AdaptiveCircuit | None:
    return compact_circuit(form.rotations(compiler), form.rng, form.optimize, most)


def _in_own_frame(compiler: Compiler, form: Form, most: float) -> AdaptiveCircuit | None:
    return _compact(compiler, form, _OWN_FRAME_MERGING * most)


def _static(compiler: Compiler, form: Form, _: float) -> AdaptiveCircuit:
    """The paper's list of measurements, with a magic qudit for each rotation."""
    program = static_program(form.rotations(compiler), low_weight=form.optimize)
    return indirect_circuit(program, form.method, compiler.ghz_preparation, form.optimize, form.rng)


def _reusing(compiler: Compiler, form: Form, _: float) -> AdaptiveCircuit:
    rotations, preparation = form.rotations(compiler), compiler.ghz_preparation
    return reusing_circuit(rotations, form.method, preparation, form.optimize, form.rng)


def _optimized_lists(compiler: Compiler) -> list[RotationList]:
    """Fewer rotations can be heavier ones, so the list from before minimising competes too."""
    return [FEWEST] if compiler.rotations is compiler.merged else [FEWEST, MERGED]


def _gadgets(rotations: RotationCircuit) -> int:
    return rotations.num_rotations - rotations.num_qudits


def _compact_forms(compiler: Compiler) -> list[Form]:
    forms = [
        Form(_compact, "compact", each, compiler.optimize) for each in _optimized_lists(compiler)
    ]
    return [Form(_in_own_frame, "compact", OWN_FRAME)] * compiler.searches + forms


def _compact_retries(compiler: Compiler) -> list[Form]:
    """Without diagonals on two qudits."""
    lists = _optimized_lists(compiler)
    forms = [Form(_compact, "compact", rotations, False) for rotations in lists]
    seeded = [replace(form, seed=seed) for seed in _SEEDS for form in forms]
    return [Form(_compact, "compact", UNOPTIMIZED, False), *forms, *seeded]


def _adaptive_forms(method: str, compiler: Compiler) -> list[Form]:
    forms = []
    for rotations in _optimized_lists(compiler):
        # With one gadget, the static list is no wider than a circuit that reuses a qudit.
        reuses = compiler.optimize and _gadgets(rotations(compiler)) > 1
        forms.append(Form(_reusing if reuses else _static, method, rotations, compiler.optimize))
    return forms


def _adaptive_retries(method: str, compiler: Compiler) -> list[Form]:
    usual, forms = _adaptive_forms(method, compiler), []
    if compiler.unoptimized.num_rotations <= compiler.merged.num_qudits + 1:  # so it is no wider
        forms.append(Form(_static, method, UNOPTIMIZED, False))
    for form in usual:
        if _gadgets(form.rotations(compiler)):
            others = (replace(form, builder=_reusing, optimize=flag) for flag in (False, True))
            forms += [other for other in others if other != form]
    return forms + [replace(form, seed=seed) for seed in _SEEDS for form in usual]


def _direct_bound(compiler: Compiler) -> Size:
    """Gates may cancel or merge, so their number bounds nothing."""
    return Size(qubits=sum(map(qubits_per_qudit, compiler.dims)))


def _compact_bound(compiler: Compiler) -> Size:
    """Independent read-outs touch as many qudits."""
    qubits = len(compiler.rotations.readouts) * qubits_per_qudit(compiler.rotations.p)
    return Size(0, qubits, qubits)


def _adaptive_bound(compiler: Compiler) -> Size:
    """Each gadget also takes some gates and two readings."""
    gadgets = min(_gadgets(rotations(compiler)) for rotations in _optimized_lists(compiler))
    bits, read = qubits_per_qudit(compiler.rotations.p), _compact_bound(compiler).qubits
    qubits = read if compiler.optimize else read + gadgets * bits
    return Size(_GADGET_ENTANGLERS * gadgets * bits**2, qubits, read + 2 * gadgets * bits, gadgets)


def _adaptive_strategy(method: str, in_auto: bool) -> Strategy:
    forms, retries = partial(_adaptive_forms, method), partial(_adaptive_retries, method)
    return Strategy(method, _adaptive_bound, forms, retries, in_auto=in_auto)


# On a tie, the earlier one wins.
STRATEGIES = {
    "compact": Strategy("compact", _compact_bound, _compact_forms, _compact_retries),
    "direct": Strategy(
        "direct",
        _direct_bound,
        lambda compiler: [Form(_direct, "direct", optimize=compiler.optimize)],
        lambda compiler: [Form(_direct, "direct", optimize=False)],
        is_pbc=False,
    ),
    "ancilla": _adaptive_strategy("ancilla", in_auto=True),
    "ghz": _adaptive_strategy("ghz", in_auto=False),  # it has all that "ancilla" has, and more
}


def strategies_for(compiler: Compiler) -> dict[str, Strategy]:
    """A list of rotations has no gates of its own to encode."""
    has_gates = isinstance(compiler.source, QuditCircuit)
    return {name: row for name, row in STRATEGIES.items() if has_gates or row.is_pbc}


def check_method(method: str, methods: Sequence[str] = METHODS) -> None:
    """Refuse anything but "auto" and those methods."""
    if method not in ("auto", *methods):
        raise QuditPBCError(
            f"The method {shown(method)} is not available here. Use one of auto, "
            f"{', '.join(methods)}."
        )
