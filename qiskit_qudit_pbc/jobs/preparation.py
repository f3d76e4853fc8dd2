"""Compile the circuits of one call for a device, and keep only what their job needs."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from qiskit import QuantumCircuit

from ..backends.devices import Device
from ..backends.layout import Effort, Fitted
from ..circuit import QuditCircuit
from ..circuit.gates import GATES
from ..circuit.sweeps import CircuitList, Sweep
from ..compiler.decoder import Decoder
from ..compiler.driver import Compiler
from ..selection.sharing import SharedSearch
from .notices import warn

T = TypeVar("T")
Nearby = Callable[[], QuditCircuit] | None

_NUDGE = 1e-7  # radians: 100 times what counts as Clifford, and far under any shot noise
_CIRCUITS_PER_SEARCH = 256  # of a list. A search holds a compiler for each shape that it has met


@dataclass(frozen=True, eq=False)
class Prepared:
    """A circuit that a device takes, without the stages of compiling that led to it."""

    circuit: QuantumCircuit
    decoder: Decoder
    success: float  # the estimated chance of a shot with no error
    reason: str  # why its method was chosen
    label: int | None = None  # which program of an estimate's task it is

    @staticmethod
    def of(fitted: Fitted, reason: str, label: int | None = None) -> Prepared:
        return Prepared(fitted.circuit, fitted.encoded.decoder, fitted.success, reason, label)


@dataclass(eq=False)
class Preparer:
    """Prepares one circuit after another. Those that differ only in angles share their search."""

    device: Device
    method: str
    shots: int
    optimize: bool = True
    ghz_preparation: str = "auto"
    batch_size: int = 1

    def __post_init__(self) -> None:
        self._search, self._warned = self._new_search(), False
        self._warned_of_barriers = False

    def _new_search(self) -> SharedSearch:
        effort = Effort(batch_size=self.batch_size)
        return SharedSearch(self.device, self.method, self.shots, effort)

    def prepare(self, circuit: QuditCircuit, nearby: Nearby = None) -> Prepared:
        """On a noisy device, `nearby` stands in for a binding that would otherwise not be run."""
        choice = self._search.choose(Compiler(circuit, self.optimize, self.ghz_preparation))
        if nearby and self.device.noisy and not choice.encoded.program.num_readings:
            return self.prepare(nearby())
        method = choice.encoded.adaptive.method
        if self.method == "auto" and self.device.noisy and not self._warned_of_barriers:
            self._warned_of_barriers = warn_of_barriers(circuit, method, self.device)
        if choice.encoded.program.num_readings:
            fitted = choice.fitted
        else:
            fitted = Fitted(choice.encoded, choice.encoded.program.to_circuit(), 1.0)
            if self.device.noisy and not self._warned:
                self._warned = True
                warn_unused(self.device)
        return Prepared.of(fitted, choice.reason)

    def prepare_each(self, circuits: CircuitList) -> Iterator[Prepared]:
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

    A binding that happens to be Clifford needs no qubit, so it would be the one point of a plot
    without noise. At angles that no number of shots could tell from its own, it has the gates of
    the other bindings.
    """
    sweep, indices = circuits.circuits, itertools.count()
    if not isinstance(sweep, Sweep) or len(sweep) == 1:
        return circuits.each(work_title(device), lambda circuit: work(circuit, None))
    moved = copy.copy(sweep)  # each angle by its own amount, so that no two cancel
    moved.angles = sweep.angles + _NUDGE * np.random.default_rng(0).uniform(
        1, 2, sweep.angles.shape[1]
    )
    return circuits.each(
        work_title(device), lambda circuit: work(circuit, partial(moved.__getitem__, next(indices)))
    )


def warn_of_barriers(circuit: QuditCircuit, method: str, device: Device) -> bool:
    """Warn if the method compiles across a barrier between gates, and tell whether it does."""
    if method == "direct" or "barrier" not in circuit.count_ops():
        return False
    names = [op.name for op in circuit if op.name == "barrier" or GATES[op.name].is_unitary]
    gates = [place for place, name in enumerate(names) if name != "barrier"]
    if not gates or "barrier" not in names[gates[0] : gates[-1]]:
        return False
    warn(
        f'"auto" took the method "{method}" for {device.name}, which ignores barriers: gates on '
        "both sides of one may merge or cancel, and then add no noise. To run the gates as they "
        'are written, as for folding or a benchmark, use method="direct".'
    )
    return True


def work_title(device: Device) -> str:
    """For a progress bar. A simulator runs each circuit as soon as it is compiled."""
    return f"Running on {device.name}" if device.simulator else f"Compiling for {device.name}"


def warn_unused(device: Device) -> None:
    """Tell that a result says nothing about the noisy device that was asked for."""
    warn(
        f"{device.name} was not used, so the result has none of its noise: the circuit compiles "
        "to no magic qudit, and was sampled exactly on this machine. To run its gates on the "
        'backend, as for a benchmark, use run() with method="direct".'
    )
