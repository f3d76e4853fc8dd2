"""The methods that `auto` compares, found without building one that cannot win."""

from __future__ import annotations

import math
from functools import cached_property

from ..backends.devices import Device
from ..backends.obstacles import obstacle
from ..circuit import QuditCircuit
from ..compiler.driver import Compiler
from ..compiler.lowering import Encoded
from ..errors import LimitError, QuditPBCError

_ONE_QUDIT_BASICS = (
    "x",
    "z",
    "f",
    "s",
    "mul",
    "measure",
    "reset",
    "x_if",
    "z_if",
    "barrier",
    "swap",
)
_DENSE_MAGIC = 300  # non-Clifford gates from which their share alone may decide
_COMPACT_MARGIN = 1.3  # times the entanglers of "direct", past which "compact" is given up
_DIRECT_MARGIN = 8  # and the reverse, counted before "direct" has found its blocks
_FEW_GADGETS = 2


class Contest:
    """For a method that is out, `notes` says why, and `problems` has any error."""

    def __init__(self, compiler: Compiler, device: Device) -> None:
        self.compiler, self.device = compiler, device
        self.notes: dict[str, str] = {}
        self.problems: dict[str, QuditPBCError] = {}
        self._entered: dict[str, Encoded | None] = {}
        source = compiler.source
        counts = source.count_ops() if isinstance(source, QuditCircuit) else {}
        self._cliffords = counts.get("sum", 0) + counts.get("cz", 0)
        skipped = (*_ONE_QUDIT_BASICS, "sum", "cz")
        self._others = sum(count for name, count in counts.items() if name not in skipped)

    @cached_property
    def magic_is_dense(self) -> bool:
        """Whether "direct" runs, and a long circuit has too few Cliffords for a PBC to pay."""
        dense = self._others > max(_DENSE_MAGIC, self._cliffords / 4)
        return dense and self.enter("direct") is not None

    @cached_property
    def compiles(self) -> bool:
        """Whether the circuit is within the limits of a Pauli-based computation."""
        try:
            return self.compiler.rotations is not None
        except LimitError as error:
            self._refuse("compact", error)
            self._refuse("ancilla", error)
            return False

    def needs_no_job(self) -> bool:
        return self.compiles and not len(self.compiler.rotations.readouts)

    def enter(self, method: str) -> Encoded | None:
        """The method's circuit, if the device can run it."""
        if method not in self._entered:
            try:
                problem: QuditPBCError | None = obstacle(self.compiler, method, self.device)
            except LimitError as error:
                problem = error
            if problem is None:
                self._entered[method] = self.compiler.encoded(method)
            else:
                self._refuse(method, problem)
        return self._entered[method]

    def entrants(self) -> list[Encoded]:
        """The circuits that can run and may be the best. "ghz" needs all that "ancilla" does."""
        if self.magic_is_dense:
            note = "the circuit has too few Clifford gates for it to save anything"
            self.notes.update(compact=note, ancilla=note)
        elif not self.compiles:
            self.enter("direct")
        else:
            self._enter_unitary_methods()
            if not any(self._entered.values()) or self.compiler.gadgets <= _FEW_GADGETS:
                self.enter("ancilla")
            else:
                note = f"it would also measure and correct {self.compiler.gadgets:,} magic qudits"
                self.notes.setdefault("ancilla", note)
        order = ("compact", "direct", "ancilla")  # on a tie, the earlier wins
        return [encoded for method in order if (encoded := self._entered.get(method))]

    def passed_over(self, winner: Encoded) -> str:
        """The notes on the other methods, as the end of a sentence."""
        others = [(m, note) for m, note in self.notes.items() if m != winner.adaptive.method]
        return "".join(f". Not {method}: {note}" for method, note in sorted(others))

    def _enter_unitary_methods(self) -> None:
        """Build the likelier of "direct" and "compact" first, and let it bound the other."""
        compiler, most = self.compiler, math.inf
        if "direct" not in compiler.methods:
            self.enter("compact")
            return
        if self._cliffords <= 4 * self._others and (direct := self.enter("direct")):
            most = _COMPACT_MARGIN * direct.adaptive.num_entanglers + 4
        if most < math.inf and not compiler.drafts("compact", most):
            self.notes["compact"] = f"it would have over {most:,.0f} gates on two qudits"
            return
        compact = self.enter("compact")
        if compact and self._cliffords > _DIRECT_MARGIN * compact.adaptive.num_entanglers + 50:
            self.notes["direct"] = f"it would have to run {self._cliffords:,} SUM and CZ gates"
        else:
            self.enter("direct")

    def _refuse(self, method: str, problem: QuditPBCError) -> None:
        self._entered[method], self.problems[method] = None, problem
        cause = str(problem).partition(". ")[0].rstrip(".")
        self.notes[method] = cause.replace("The ", "the ", 1) if cause.startswith("The ") else cause
