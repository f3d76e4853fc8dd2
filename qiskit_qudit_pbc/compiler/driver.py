"""The whole compilation, from a circuit to the cheapest qubit circuit of a method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import compilable
from ..errors import QuditPBCError, shown
from ..limits import MAX_ENCODED_P, check_encoded_dimension
from ..methods.adaptive import METHODS, AdaptiveCircuit, Form
from ..methods.compact import compact_circuit
from ..methods.direct import direct_circuit
from ..methods.ghz import check_preparation
from ..methods.indirect import indirect_circuit
from ..methods.reuse import reusing_circuit
from ..pbc.frames import OwnFrame, own_frame
from ..pbc.optimize import optimized
from ..pbc.program import PBCProgram, static_program
from ..pbc.rotations import PulledBack, RotationCircuit, canonical_form, pulled_back
from ..progress import progress
from ..results.parities import Parities
from .lowering import Encoded, lower

_RETRY_ENTANGLERS = 60  # circuits up to this size are cheap enough to build several times
_RETRIES = 4
_CLOSE = 1.25  # a draft with this many times the best one's entanglers may still win
_BASELINE_SIZE = 200  # rotations, or gates for the method "direct"
_MAX_ENCODED_TWICE = 1000  # gates


def check_method(method: str, methods: Sequence[str] = METHODS) -> None:
    """Refuse an unknown method."""
    if method not in methods:
        raise QuditPBCError(
            f"The method {shown(method)} is not available here. Use one of {', '.join(methods)}."
        )


class Compiler:
    """Compiles one circuit, sharing the work between methods.

    The source may be a `RotationCircuit` that is already as small as wanted. It is then compiled
    once, with no search, and has no method "direct".
    """

    def __init__(
        self,
        source: QuditCircuit | RotationCircuit,
        optimize: bool = True,
        ghz_preparation: str = "auto",
    ) -> None:
        self._parities = Parities()
        if not isinstance(source, RotationCircuit):
            source, self._parities = compilable(source), Parities.of(source)
        check_preparation(ghz_preparation)
        self.source, self.optimize, self.ghz_preparation = source, optimize, ghz_preparation
        self.p = source.p
        self.methods = METHODS if isinstance(source, QuditCircuit) else METHODS[:-1]
        self._searches = optimize and isinstance(source, QuditCircuit)
        self._drafts: dict[str, list[AdaptiveCircuit]] = {}
        self._encoded: dict[str, list[Encoded]] = {}

    @cached_property
    def _pulled_back(self) -> PulledBack:
        assert isinstance(self.source, QuditCircuit)
        return pulled_back(self.source)

    @cached_property
    def plain_rotations(self) -> RotationCircuit:
        if isinstance(self.source, RotationCircuit):
            return self.source
        return canonical_form(self.p, *self._pulled_back)

    @cached_property
    def rotations(self) -> RotationCircuit:
        return optimized(self.plain_rotations) if self._searches else self.plain_rotations

    @cached_property
    def program(self) -> PBCProgram:
        return static_program(self.rotations, lighten=self.optimize)

    @property
    def gadgets(self) -> int:
        """The rotations that an adaptive circuit has to measure and correct: t − r."""
        return self.rotations.num_rotations - self.rotations.num_qudits

    def fewest_qudits(self, method: str) -> int:
        """A lower bound on the width of a method, found without building its circuit."""
        check_method(method, self.methods)
        if method == "direct":
            return self.source.num_qudits
        rotations = self.rotations
        if method == "compact" or self.optimize:  # independent Paulis touch as many qudits
            return len(rotations.readouts)
        return self.gadgets + len(rotations.readouts)

    def adaptive(self, method: str, variant: int = 0) -> AdaptiveCircuit:
        """One qudit circuit of a method. Variants after 0 order their gates differently."""
        check_method(method, self.methods)
        if method == "direct":
            style = "blocks" if self.optimize else "plain"
        elif method == "compact":
            style = "blocks" if self.optimize and not variant else "folded"
        else:  # with one gadget, the static list is no wider
            style = "lightened" if self.optimize and self.gadgets > 1 else "static"
        circuit = self.build(Form(method, style, variant))
        assert circuit is not None
        return circuit

    def build(self, form: Form, most_entanglers: float = np.inf) -> AdaptiveCircuit | None:
        """The qudit circuit of one form. "compact" gives None once it is past `most_entanglers`."""
        method, style, variant = form
        rng, preparation = np.random.default_rng(variant) if variant else None, self.ghz_preparation
        circuit: AdaptiveCircuit | None
        if method == "direct":
            assert isinstance(self.source, QuditCircuit)
            circuit = direct_circuit(self.source, optimize=style != "plain")
        elif method == "compact":
            rows = (
                self._own_frame
                if style == "own"
                else self.plain_rotations
                if style == "plain"
                else self.rotations
            )
            circuit = compact_circuit(rows, rng, style in ("own", "blocks"), most_entanglers)
        elif style == "plain":
            program = static_program(self.plain_rotations, lighten=False)
            circuit = indirect_circuit(program, method, preparation, optimize=False)
        elif style == "static":
            circuit = indirect_circuit(self.program, method, preparation, self.optimize, rng)
        else:
            circuit = reusing_circuit(
                self.rotations, method, preparation, style == "lightened", rng
            )
        return None if circuit is None else replace(circuit, form=form, parities=self._parities)

    def drafts(self, method: str, most_entanglers: float = np.inf) -> list[AdaptiveCircuit]:
        """A method's qudit circuit in each form that may be the best, the likeliest first.

        Work on "compact" stops, and there is no draft, if it would pass `most_entanglers`.
        """
        if method not in self._drafts:
            drafts, most = [], most_entanglers
            if method != "compact" or not self._searches:
                drafts.append(self.adaptive(method))
            for style in self._other_styles(method):
                if (draft := self.build(Form(method, style), most)) is not None:
                    drafts.append(draft)
                    most = min(most, _CLOSE * draft.num_entanglers + 2)
            if not drafts:
                return []
            self._drafts[method] = sorted(drafts, key=lambda draft: draft.num_entanglers)
        return self._drafts[method]

    def encoded(self, method: str) -> Encoded:
        """The cheapest circuit found for a method, with every pair of qubits coupled."""
        return self.encodings(method)[0]

    def encodings(self, method: str) -> list[Encoded]:
        """`encoded`, and then the runners-up, which may suit a chip better."""
        check_method(method, self.methods)
        check_encoded_dimension(self.p)
        if method not in self._encoded:
            with progress("Compiling"):
                self._encoded[method] = self._search(method)
        return self._encoded[method]

    @cached_property
    def _own_frame(self) -> OwnFrame:
        axes, phases, _, readouts = self._pulled_back
        return own_frame(self.p, axes, phases, readouts)

    def _other_styles(self, method: str) -> list[str]:
        if method == "direct" or not self._searches:
            return []
        if method == "compact":
            narrow = self._own_frame.axes.shape[1] <= self.rotations.axes.shape[1]
            return ["own"] * narrow + ["blocks", "folded"]
        small = 0 < self.gadgets <= _RETRY_ENTANGLERS
        return ["canonical"] * small + ["lightened"] * (self.gadgets == 1)

    def _search(self, method: str) -> list[Encoded]:
        pool = list(self.drafts(method))
        first = pool[0]
        if not (self._searches and first.operations):
            return [lower(first)]
        if method != "direct" and 1 < first.num_entanglers <= _RETRY_ENTANGLERS:
            pool += [self.adaptive(method, variant) for variant in range(1, _RETRIES)]
        pool = sorted(
            {tuple(draft): draft for draft in pool}.values(), key=lambda draft: draft.num_entanglers
        )
        small = pool[0].num_entanglers <= _RETRY_ENTANGLERS
        close = [
            draft for draft in pool if draft.num_entanglers <= _CLOSE * pool[0].num_entanglers + 1
        ]
        candidates = [lower(draft) for draft in close[: 4 if small else 2]]
        if (plain := self._unoptimized(method, pool[0])) is not None:
            bounded = 2 if method == "direct" else 3  # a count of SUM gates overlooks its blocks
            candidates = [
                c for c in candidates if np.less_equal(_cost(c), _cost(plain))[:bounded].all()
            ]
            candidates.append(plain)
        return sorted(candidates, key=_cost)

    def _unoptimized(self, method: str, best: AdaptiveCircuit) -> Encoded | None:
        """Greedy choices can lose to the plain circuit, so it competes and sets the bounds.

        It is spared where it is long, or large and much shrunk by optimising, and where it would
        break the bound on the width of an adaptive circuit.
        """
        assert isinstance(self.source, QuditCircuit)
        if method == "direct":
            limit = min(max(_BASELINE_SIZE, _CLOSE * len(best.operations)), _MAX_ENCODED_TWICE)
            large = len(self.source) > limit
            spared = large or best.operations == list(self.source)
        elif method == "compact":
            most = max(_BASELINE_SIZE, 2 * self.rotations.num_rotations)
            spared = self.plain_rotations.num_rotations > most
        else:
            spared = self.plain_rotations.num_rotations > self.rotations.num_qudits + 1
        most = 2 * best.num_entanglers + 4
        plain = None if spared else self.build(Form(method, "plain"), most)
        return None if plain is None or plain.num_entanglers > most else lower(plain)


def _cost(encoded: Encoded) -> tuple[int, int, int]:
    return encoded.program.cx_count, encoded.program.num_qubits, encoded.adaptive.sum_cost()[0]


def encode(
    circuit: QuditCircuit,
    method: str = "ancilla",
    optimize: bool = True,
    *,
    ghz_preparation: str = "auto",
) -> QuantumCircuit:
    """Compile a qudit circuit to a Qiskit circuit, with each qudit on ⌈log₂ p⌉ qubits.

    Its bits are the records only in the method "direct". Give its results to `decode`, which finds
    the map to the records in the circuit's metadata.

    Args:
        circuit: A circuit with at least one measurement.
        method: "ancilla" (the paper's Method 1) or "ghz" (Method 2), which measure Paulis and feed
            forward; "compact", which has only final measurements; or "direct", which keeps the
            circuit's own qudits.
        optimize: Use the fewest qubits and gates that we can find. Without it, "ancilla" and "ghz"
            are the paper's construction, and "direct" goes gate by gate.
        ghz_preparation: For "ghz": "tree", "constant" (the paper's Appendix C) or "auto".

    Returns:
        A circuit of `u`, `rz` and `cx` gates, for qubits that are all coupled.

    Raises:
        QuditPBCError: The method is unknown, or the circuit has no measurement, or has noise.
        LimitError: p is past 31, or the circuit is past a limit of the method.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, encode
        >>> circuit = QuditCircuit(1, p=3)
        >>> circuit.f(0)
        >>> circuit.uv(0)
        >>> circuit.f(0, power=-1)
        >>> circuit.measure_all()
        >>> qc = encode(circuit)
        >>> qc.num_qubits, qc.count_ops()["cx"]
        (2, 1)
    """
    return Compiler(circuit, optimize, ghz_preparation).encoded(method).circuit


def adaptive_circuit(circuit: QuditCircuit, method: str, optimize: bool = True) -> AdaptiveCircuit:
    """The qudit circuit that `encode` turns into qubits. It exists for every p."""
    compiler = Compiler(circuit, optimize)
    if circuit.p > MAX_ENCODED_P:
        return compiler.drafts(method)[0]
    return compiler.encoded(method).adaptive
