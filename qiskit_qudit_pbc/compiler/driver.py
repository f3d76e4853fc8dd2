"""The whole compilation, from a circuit to the cheapest qubit circuit of a method."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from ..algebra.pauli import support
from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import check_circuit
from ..errors import QuditPBCError, shown
from ..limits import MAX_ENCODED_P, check_encoded_dimension
from ..methods.adaptive import METHODS, AdaptiveCircuit
from ..methods.compact import compact_circuit
from ..methods.direct import direct_circuit
from ..methods.ghz import check_preparation
from ..methods.indirect import indirect_circuit
from ..pbc.optimize import optimized
from ..pbc.program import PBCProgram, static_program
from ..pbc.rotations import RotationCircuit, to_rotations
from ..progress import progress
from .lowering import Encoded, lower

_RETRY_ENTANGLERS = 150  # circuits up to this size are cheap enough to build several times
_RETRIES = 4
_BASELINE_SIZE = 200  # rotations, or gates for the method "direct"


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
        if not isinstance(source, RotationCircuit):
            check_circuit(source, measured=True)
        check_preparation(ghz_preparation)
        self.source, self.optimize, self.ghz_preparation = source, optimize, ghz_preparation
        self.p = source.p
        self.methods = METHODS if isinstance(source, QuditCircuit) else METHODS[:-1]
        self._encoded: dict[str, Encoded] = {}

    @cached_property
    def plain_rotations(self) -> RotationCircuit:
        return to_rotations(self.source) if isinstance(self.source, QuditCircuit) else self.source

    @cached_property
    def rotations(self) -> RotationCircuit:
        wanted = self.optimize and isinstance(self.source, QuditCircuit)
        return optimized(self.plain_rotations) if wanted else self.plain_rotations

    @cached_property
    def program(self) -> PBCProgram:
        return static_program(self.rotations, lighten=self.optimize)

    def fewest_qudits(self, method: str) -> int:
        """A lower bound on the width of a method, found without building its circuit."""
        check_method(method, self.methods)
        if method == "direct":
            return self.source.num_qudits
        rotations = self.rotations
        if method == "compact":
            return int(support(rotations.readouts, rotations.num_qudits).any(axis=0).sum())
        # The measurements are independent, so they touch at least as many qudits.
        return rotations.num_rotations - rotations.num_qudits + len(rotations.readouts)

    def adaptive(self, method: str, variant: int = 0) -> AdaptiveCircuit:
        """One qudit circuit of a method. Variants after 0 order their gates differently."""
        check_method(method, self.methods)
        rng = np.random.default_rng(variant) if variant else None
        if method == "compact":
            return compact_circuit(self.rotations, rng)
        if method == "direct":
            assert isinstance(self.source, QuditCircuit)
            return direct_circuit(self.source, self.optimize)
        return indirect_circuit(self.program, method, self.ghz_preparation, self.optimize, rng)

    def encoded(self, method: str) -> Encoded:
        """The cheapest circuit found for a method."""
        check_method(method, self.methods)
        check_encoded_dimension(self.p)
        if method not in self._encoded:
            with progress("Compiling"):
                self._encoded[method] = self._search(method)
        return self._encoded[method]

    def _search(self, method: str) -> Encoded:
        first = self.adaptive(method)
        if not (self.optimize and isinstance(self.source, QuditCircuit) and first.operations):
            return lower(first)
        pool = [first]
        if method != "direct" and 1 < first.num_entanglers <= _RETRY_ENTANGLERS:
            pool += [self.adaptive(method, variant) for variant in range(1, _RETRIES)]
        pool.sort(key=lambda adaptive: adaptive.num_entanglers)
        candidates = [lower(adaptive) for adaptive in pool[:2]]
        if (plain := self._unoptimized(method, first)) is not None:
            candidates = [c for c in candidates if np.less_equal(_cost(c), _cost(plain)).all()]
            candidates.append(plain)
        return min(candidates, key=_cost)

    def _unoptimized(self, method: str, optimized: AdaptiveCircuit) -> Encoded | None:
        """Greedy choices can lose to the plain circuit, so it competes and sets the bounds.

        It is spared only where it is large and optimising has removed most of it.
        """
        assert isinstance(self.source, QuditCircuit)
        if method == "direct":
            kept, size = len(optimized.operations), len(self.source)
            spared = size == kept or size > max(_BASELINE_SIZE, 2 * kept)
            return None if spared else lower(direct_circuit(self.source, optimize=False))
        if self.plain_rotations.num_rotations > max(
            _BASELINE_SIZE, 2 * self.rotations.num_rotations
        ):
            return None
        return Compiler(self.plain_rotations, False, self.ghz_preparation).encoded(method)


def _cost(encoded: Encoded) -> tuple[int, int, int]:
    return encoded.program.cx_count, encoded.program.num_qubits, encoded.adaptive.sum_cost()[0]


def encode(
    circuit: QuditCircuit,
    method: str = "ancilla",
    optimize: bool = True,
    *,
    ghz_preparation: str = "auto",
) -> QuantumCircuit:
    """Compile to a Qiskit circuit whose metadata holds its decoder; see `decode`.

    `method` is "ancilla" (the paper's Method 1), "ghz" (Method 2), "compact" (no feed-forward) or
    "direct" (gate by gate). `ghz_preparation` is "tree", "constant" (Appendix C) or "auto".

    Raises:
        QuditPBCError: The method is unknown, or the circuit has no measurement.
        LimitError: p is past 31, or the circuit would not fit in memory.
    """
    return Compiler(circuit, optimize, ghz_preparation).encoded(method).circuit


def adaptive_circuit(circuit: QuditCircuit, method: str, optimize: bool = True) -> AdaptiveCircuit:
    """The qudit circuit that `encode` turns into qubits. It exists for every p."""
    compiler = Compiler(circuit, optimize)
    if circuit.p > MAX_ENCODED_P:
        return compiler.adaptive(method)
    return compiler.encoded(method).adaptive
