"""`Compiler`: one circuit, and the lists of rotations that its methods share."""

from __future__ import annotations

from functools import cached_property

from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import compilable
from ..limits import check_tolerance
from ..methods.ghz import check_preparation
from ..pbc.optimize import merge_rotations, minimize_magic
from ..pbc.own_frame import in_own_frame
from ..pbc.program import PBCProgram, compile_pbc
from ..pbc.rotations import RotationCircuit, in_canonical_frame, pull_back
from ..results.parities import Parities


class Compiler:
    """A circuit with the options for compiling it. Each list of rotations is made on first use.

    The source may be a `RotationCircuit` that is already as small as wanted. It is then compiled
    once, with no search, and has no method "direct".
    """

    def __init__(
        self,
        source: QuditCircuit | RotationCircuit,
        optimize: bool = True,
        ghz_preparation: str = "auto",
        tolerance: float = 0.0,
    ) -> None:
        self.parities = Parities()
        if not isinstance(source, RotationCircuit):
            source, self.parities = compilable(source), Parities.of(source)
        check_preparation(ghz_preparation)
        self.source, self.optimize, self.ghz_preparation = source, optimize, ghz_preparation
        self.tolerance = check_tolerance(tolerance)
        self.dims = source.dims if isinstance(source, QuditCircuit) else (source.p,)
        self.searches = optimize and isinstance(source, QuditCircuit)

    @cached_property
    def _pulled_back(self) -> RotationCircuit:
        assert isinstance(self.source, QuditCircuit)
        return pull_back(self.source)

    @cached_property
    def own_frame(self) -> RotationCircuit:
        """The rotations on the circuit's own qudits."""
        return in_own_frame(self._pulled_back)

    @cached_property
    def unoptimized(self) -> RotationCircuit:
        """One rotation for each non-Clifford gate, in the canonical frame."""
        if isinstance(self.source, RotationCircuit):
            return self.source
        return in_canonical_frame(self._pulled_back)

    @cached_property
    def merged(self) -> RotationCircuit:
        """With the parallel ones merged, and without those that no measurement notices."""
        return merge_rotations(self.unoptimized) if self.searches else self.unoptimized

    @cached_property
    def rotations(self) -> RotationCircuit:
        """The fewest that we find. Their axes may be heavier than those of `merged`."""
        return minimize_magic(self.unoptimized, self.merged) if self.searches else self.merged

    @cached_property
    def program(self) -> PBCProgram:
        assert isinstance(self.source, QuditCircuit)
        return compile_pbc(self.source, self.optimize)
