"""What can be asked of an engine: shots, probabilities, or something linear in the final state."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..circuit import Operation, QuditCircuit
from ..circuit.light_cone import light_cone
from ..circuit.operation import final_measurements
from ..circuit.qudit_circuit import expand_paulis
from .kernel import Amplitudes
from .vector.layers import Register

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Task:
    """A question about the circuit that the user has `given`."""

    given: QuditCircuit

    @cached_property
    def circuit(self) -> QuditCircuit:
        """The circuit with its Pauli measurements and rotations written as gates."""
        return expand_paulis(self.given)

    @cached_property
    def operations(self) -> list[Operation]:
        """Those that can change the answer."""
        return light_cone(list(self.circuit), range(self.circuit.num_records))


@dataclass(frozen=True, eq=False)
class SamplingTask(Task):
    """Shots of all the records. The answer is a `Sampler`, which is planned for `shots`."""

    shots: int


@dataclass(frozen=True, eq=False)
class DistributionTask(Task):
    """The probabilities of `records`, which are sorted. The answer is an `OutcomeTable`.

    With an `event`, which gives each of them a value, it has one row and no column.
    """

    records: Sequence[int]
    event: Mapping[int, int] | None = None

    @cached_property
    def operations(self) -> list[Operation]:
        return light_cone(list(self.circuit), self.records)


class StateFunction(Protocol):
    """A linear function of the density matrix of `qudits`, such as the means of observables."""

    @property
    def qudits(self) -> Sequence[int]: ...

    def seconds(self, amplitudes: int) -> float:
        """About how long `of_vectors` takes for one state."""

    def of_vectors(self, states: Amplitudes, register: Register) -> NDArray[Any]:
        """Rows that add up to its value for the mixture of the rows of `states`."""

    def of_density(self, density: Amplitudes, register: Register) -> NDArray[Any]:
        """Its value for a matrix, which has an axis for each qudit's row and then each column."""


class Subtasks(NamedTuple):
    """Smaller tasks, each for an engine of its own, and what makes one answer of theirs."""

    tasks: Iterable[Task]
    combine: Callable[[list[Any]], Any]


@dataclass(frozen=True, eq=False)
class StateTask(Task):
    """A function of the final state, averaged over all outcomes and errors.

    `split` gives the same answer from about `num_parts` distributions of a few records. The final
    measurements of the qudits `dephased` count, and by default those of all.
    """

    function: StateFunction
    split: Callable[[StateTask], Subtasks] | None = None
    num_parts: int = 1
    dephased: Collection[int] | None = None

    @cached_property
    def operations(self) -> list[Operation]:
        return final_cone(self.circuit, self.function.qudits, self.dephased)


@dataclass(frozen=True, eq=False, kw_only=True)
class TrajectoryTask(StateTask):
    """A `StateTask` that may be answered approximately, from at most `shots` trajectories."""

    shots: int
    rng: np.random.Generator


def final_cone(
    circuit: QuditCircuit, qudits: Sequence[int], dephased: Collection[int] | None
) -> list[Operation]:
    """The light cone of the final state of `qudits`. `dephased` is as for `StateTask`."""
    operations = list(circuit)
    if dephased is not None and circuit.num_records:
        final = final_measurements(operations)
        idle = {index for index in final if operations[index].qudits[0] not in dephased}
        operations = [own for index, own in enumerate(operations) if index not in idle]
    return light_cone(operations, qudits=qudits)


@dataclass(frozen=True, eq=False)
class Calculation(Generic[T]):
    """A task that an engine has planned. `run` takes about `seconds`, and gives the answer."""

    seconds: float
    run: Callable[[], T]
    engine: str = ""
    is_split: bool = False  # into parts, whose engines are all named
