"""What makes a candidate the best: few two-qubit gates, a likely success, or little time on Aer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..backends.aer_cost import aer_cost, least_seconds
from ..backends.devices import Device
from ..backends.targets import has_error_figures, typical_errors
from ..compiler.candidate import Candidate
from .wording import chance_text, duration_text, gates_text


class Size(NamedTuple):
    """The counts of a qubit circuit, or lower bounds on them."""

    gates: float = 0  # on two qubits
    qubits: int = 0
    measurements: int = 0
    gadgets: int = 0  # rotations that are measured and corrected


def size_of(candidate: Candidate) -> Size:
    program = candidate.program
    return Size(candidate.gates, program.num_qubits, program.num_measurements)


@dataclass(frozen=True)
class Objective:
    """Each function gives less for a better circuit."""

    merit: str  # what the winner is
    estimate: Callable[[Size], float]  # for comparing bounds
    score: Callable[[Candidate], tuple[float, ...]]
    figures: Callable[[Candidate], str]  # the score, in words
    is_time: bool = False  # both count seconds, against which the work of compiling weighs too

    def to_beat(self, best: Candidate) -> float:
        """The `estimate` past which a bound loses."""
        return self.score(best)[0] if self.is_time else self.estimate(size_of(best))


def _by_errors(
    merit: str, gate_error: float, reading_error: float, figures: Callable[[Candidate], str]
) -> Objective:
    def errors(size: Size) -> float:
        return size.gates * gate_error + size.measurements * reading_error

    def score(candidate: Candidate) -> tuple[float, ...]:  # before routing, every success is 1
        size = size_of(candidate)
        return -candidate.success, errors(size), size.qubits, candidate.adaptive.sum_cost()[0]

    return Objective(merit, errors, score, figures)


def by_gates(device: Device) -> Objective:
    """The fewest two-qubit gates."""
    merit = f"it needs the fewest two-qubit gates on {device.name}, which gives no error rates"
    return _by_errors(merit, 1, 0, lambda candidate: f"it has {gates_text(candidate.gates)}")


def by_success(device: Device) -> Objective:
    """The best estimated success, or `by_gates` if the device gives no error rates."""
    if not has_error_figures(device.target):
        return by_gates(device)

    def figures(candidate: Candidate) -> str:
        chance = chance_text(candidate.success)
        return f"it has {gates_text(candidate.gates)} and {chance} of a shot with no error"

    merit = f"it is the likeliest to succeed on {device.name}"
    return _by_errors(merit, *typical_errors(device.target), figures)


def by_runtime(device: Device, shots: int) -> Objective:
    """The least time on Aer. Without noise, every method gives the same answer."""

    def seconds(candidate: Candidate) -> float:
        return aer_cost(candidate.circuit, shots).seconds if candidate.program.num_readings else 0

    return Objective(
        f"{device.name} has no noise, and this is the fastest method there",
        lambda size: least_seconds(size.qubits, size.gates, size.gadgets, shots),
        lambda candidate: (seconds(candidate),),
        lambda candidate: f"it would take about {duration_text(seconds(candidate))}",
        is_time=True,
    )
