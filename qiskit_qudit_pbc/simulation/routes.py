"""The choice between the two ways to simulate: by rotations, or on the circuit's own qudits.

Planning a way has its own cost, which can be guessed by counting gates. The way that is cheaper to
plan is planned first, and the other only if the first would run for longer than that takes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeVar

from ..algebra.affine import RecordMap
from ..circuit import QuditCircuit
from ..circuit.gates import is_basic, is_diagonal
from ..circuit.operation import ANNOTATIONS, CHANNELS, unwrap
from ..circuit.storage import detailed_operations
from ..errors import LimitError
from ..limits import MAX_NON_CLIFFORD, require_memory
from .batch import Chooser, every_outcome, only_zero
from .branches import BYTES_PER_AMPLITUDE, plan_seconds
from .plan import Plan
from .vector.planning import outline_groups, plan_groups

_PATIENCE = 4  # a run this many times longer than planning the other way is worth a second look


@dataclass(frozen=True, eq=False)
class Route:
    """A plan for each independent part, and the map from all their read-outs to the records.

    It draws `shots`, or if that is None, follows all the branches that `choose` allows.
    """

    plans: Sequence[Plan]
    records: RecordMap
    shots: int | None = None
    choose: Chooser = every_outcome

    @cached_property
    def seconds(self) -> float:
        """About how long the plans run, at most."""
        most = 1 if self.choose is only_zero else self.shots
        return sum(plan_seconds(plan, most) for plan in self.plans)


class Timed(Protocol):
    @property
    def seconds(self) -> float: ...


Planned = TypeVar("Planned", bound=Timed)


def cheapest_route(
    circuit: QuditCircuit, by_rotations: Callable[[], Planned], by_vector: Callable[[], Route]
) -> Planned | Route:
    """The quicker of the two routes. Each callable plans one, or raises `LimitError`."""
    ways: list[tuple[float, Callable[[], Planned | Route]]] = [
        (_rotation_planning(circuit), by_rotations),
        (_vector_planning(circuit), by_vector),
    ]
    routes, refusals = list[Planned | Route](), {}
    for planning, way in sorted(ways, key=lambda pair: pair[0]):
        if routes and routes[0].seconds < _PATIENCE * planning:
            break
        try:
            routes.append(way())
        except LimitError as error:
            refusals[way] = error
    if routes:
        return min(routes, key=lambda route: route.seconds)
    if isinstance(refusals[by_rotations], StateTooLargeError):
        raise refusals[by_rotations]
    cause = str(refusals[by_rotations]).split(". ")[0]
    raise LimitError(
        f"{refusals[by_vector]} Pushing the Clifford gates away, which serves wide circuits, "
        f"does not work either: {cause[0].lower()}{cause[1:]}."
    )


def vector_route(
    circuit: QuditCircuit,
    shots: int | None = None,
    event: Mapping[int, int] | None = None,
    records: Sequence[int] | None = None,
) -> Route:
    """The route on the circuit's own qudits, to `records`, or those of `event`, or all."""
    records = records or (range(circuit.num_records) if event is None else list(event))
    outlines = outline_groups(list(circuit), circuit.p, records, may_discard=shots is not None)
    require_amplitudes(circuit.p, max(outline.peak for outline in outlines))
    return Route(*plan_groups(outlines, records, event or {}), shots)


class StateTooLargeError(LimitError):
    """A route was planned, and what it holds would not fit in memory."""


def require_room(size: int, what: str, remedy: str) -> None:
    """`require_memory` for what a route holds."""
    try:
        require_memory(size, what, remedy)
    except LimitError as error:
        raise StateTooLargeError(*error.args) from None


def require_amplitudes(p: int, qudits: int) -> None:
    """Refuse a state of that many qudits if it would not fit."""
    require_room(
        BYTES_PER_AMPLITUDE * p**qudits,
        f"The exact simulation, on at least {p}^{qudits} amplitudes,",
        "Use fewer non-Clifford gates. Without noise, you can also trade qudits for samples with "
        "estimate_probability(virtual=...), or run on a device.",
    )


def _rotation_planning(circuit: QuditCircuit) -> float:
    """Seconds to rewrite the general gates, push the Cliffords away, optimise and plan."""
    p, rotations, fitted = circuit.p, 7 * circuit.count_ops().get("ccz", 0), {}
    for operation in detailed_operations(circuit):
        if is_basic(operation):
            rotations += 1
        elif operation.name not in ("barrier", *CHANNELS, *ANNOTATIONS):
            tests, _, gate = unwrap(operation)
            rotations += p ** (len(tests) + len(operation.qudits) - 1) + 1
            if not is_diagonal(gate):
                rotations += p + 1
                fitted[gate.params] = 5e-3 * (p ** len(gate.qudits) / 3) ** 4
    t = min(rotations, MAX_NON_CLIFFORD)
    return 1e-3 + 1.5e-6 * len(circuit) + 1.5e-4 * t + 1e-7 * t * t + math.fsum(fitted.values())


def _vector_planning(circuit: QuditCircuit) -> float:
    """Seconds to outline and fuse. Blocks for large p take longer to make."""
    each = 1.5e-5 + 2e-8 * circuit.p**2
    return each * len(circuit) + 5e-8 * circuit.p**3 * circuit.count_ops().get("ccz", 0)
