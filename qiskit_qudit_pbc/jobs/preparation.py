"""Compile the circuits of one call for a device, and keep only what their job needs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from qiskit import QuantumCircuit

from ..backends.devices import Device
from ..backends.layout import Effort, Fitted
from ..backends.sharing import SharedSearch
from ..circuit import QuditCircuit
from ..circuit.sweeps import CircuitList
from ..compiler.decoder import Decoder
from ..compiler.driver import Compiler
from .notices import warn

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

    def _new_search(self) -> SharedSearch:
        effort = Effort(batch_size=self.batch_size)
        return SharedSearch(self.device, self.method, self.shots, effort)

    def prepare(self, circuit: QuditCircuit) -> Prepared:
        compiler = Compiler(circuit, self.optimize, self.ghz_preparation)
        choice = self._search.choose(compiler)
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
        each = circuits.each(work_title(self.device), self.prepare)
        for count, prepared in enumerate(each, 1):
            if len(circuits.sources) > 1 and count % _CIRCUITS_PER_SEARCH == 0:
                self._search = self._new_search()
            yield prepared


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
