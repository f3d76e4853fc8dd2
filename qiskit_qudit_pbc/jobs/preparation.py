"""Compile the circuits of one call for a device, and keep only what their job needs."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from ..backends.devices import Device
from ..backends.layout import TranspileOptions
from ..circuit import QuditCircuit
from ..circuit.sweeps import CircuitList, Sweep, naming
from ..compiler.candidate import Candidate
from ..compiler.driver import Compiler
from ..limits import check_tolerance
from ..notices import warn
from ..selection.notices import warn_of_barriers
from ..selection.sharing import SharedSearch

T = TypeVar("T")
Nearby = Callable[[], QuditCircuit] | None

_NUDGE = 1e-7  # radians: 100 times what counts as Clifford, and far under any shot noise
_CIRCUITS_PER_SEARCH = 256  # of a list. A search holds a compiler for each shape that it has met


@dataclass(eq=False)
class Preparer:
    """Prepares one circuit after another. Those that differ only in angles share their search."""

    device: Device
    method: str
    shots: int
    optimize: bool = True
    ghz_preparation: str = "auto"
    batch_size: int = 1
    tolerance: float = 0.0

    def __post_init__(self) -> None:
        check_tolerance(self.tolerance)
        self._search = self._new_search()
        self._warned_unused = self._warned_of_barriers = False

    def _new_search(self) -> SharedSearch:
        options = TranspileOptions(batch_size=self.batch_size)
        return SharedSearch(self.device, self.method, self.shots, options)

    def _compiler(self, circuit: QuditCircuit) -> Compiler:
        return Compiler(circuit, self.optimize, self.ghz_preparation, self.tolerance)

    def prepare(self, circuit: QuditCircuit, nearby: Nearby = None) -> Candidate:
        """On a noisy device, `nearby` stands in for a binding at which gates would vanish."""
        compiler, noisy = self._compiler(circuit), self.device.noisy
        stand_in = (lambda: self._compiler(nearby())) if nearby and noisy else None
        chosen = self._search.choose(compiler, stand_in)
        if noisy and not chosen.program.num_readings:
            if not self._warned_unused:
                self._warned_unused = True
                warn_unused(self.device)
        elif self.method == "auto" and not self._warned_of_barriers:
            self._warned_of_barriers = warn_of_barriers(compiler, chosen, self.device)
        return chosen.for_job()

    def prepare_each(self, circuits: CircuitList) -> Iterator[Candidate]:
        """Each circuit is compiled only when its turn comes."""
        each = each_with_nearby(circuits, self.device, self.prepare)
        for count, prepared in enumerate(each, 1):
            if len(circuits.sources) > 1 and count % _CIRCUITS_PER_SEARCH == 0:
                self._search = self._new_search()
            yield prepared


def each_with_nearby(
    circuits: CircuitList, device: Device, work: Callable[[QuditCircuit, Nearby], T]
) -> Iterator[T]:
    """`work` of each circuit, and in a sweep of a function that gives it at slightly other angles.

    A binding such as the time 0 needs fewer gates or none, so it would be the one point of a plot
    with other noise. At angles that no number of shots could tell from its own, it has the gates
    and the layout of the other bindings.
    """
    # A simulator runs each circuit as soon as it is compiled.
    title = f"Running on {device.name}" if device.simulator else f"Compiling for {device.name}"
    sweep, indices = circuits.circuits, itertools.count()
    if not isinstance(sweep, Sweep) or len(sweep) == 1:
        return circuits.each(title, lambda circuit: work(circuit, None))
    moved = copy.copy(sweep)  # each angle by its own amount, so that no two cancel
    moved.angles = sweep.angles + _NUDGE * np.random.default_rng(0).uniform(
        1, 2, sweep.angles.shape[1]
    )
    # The first circuit sets the layout for all, and an angle of 0 makes a poor model.
    if device.noisy and (model := int(sweep.angles.all(axis=1).argmax())):
        with naming(circuits.name(model)):
            work(sweep[model], partial(moved.__getitem__, model))
    return circuits.each(
        title, lambda circuit: work(circuit, partial(moved.__getitem__, next(indices)))
    )


def warn_unused(device: Device) -> None:
    """Tell that a result says nothing about the noisy device that was asked for."""
    warn(
        f"{device.name} was not used, so the result has none of its noise: the circuit compiles "
        "to no magic qudit, and was sampled exactly on this machine. To run its gates on the "
        'backend, as for a benchmark, use run() with method="direct".'
    )
