"""Everything about an estimate that is settled before anything runs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..backends.choice import choose, too_wide
from ..backends.devices import Device, as_device
from ..backends.names import is_exact
from ..circuit import QuditCircuit
from ..compiler.driver import Compiler, check_method
from ..errors import BackendError, LimitError, QuditPBCError, as_integer, shown
from ..limits import MAX_SHOTS, check_encoded_dimension
from ..pbc.optimize import optimized
from ..pbc.rotations import to_rotations
from ..simulation.distributions import check_outcome
from ..simulation.sampling import plan_circuit, require_state_memory
from ..synthesis import qubits_per_qudit
from .tasks import Group, Problem, Task, group_variants
from .virtual import Variants, VirtualCircuit

_PREVIEW_VARIANTS = 512  # up to this many are reduced at once, to group them and count circuits
_PROBE_VARIANTS = 8  # this many are tried on the backend before all are drawn
# (variants, samples) in a task. They never depend on the executor, and so neither do the results.
_LOCAL_TASK, _DEVICE_TASK = (96, 50_000), (2048, MAX_SHOTS)
_MAX_VIRTUAL = 60  # far past the limit on samples, whatever ε is


@dataclass(frozen=True)
class EstimateCost:
    """What an estimate will take.

    `circuits` is exact if `exact` is set, and otherwise an upper bound. `allowed` is whether
    `samples` is within the limit.
    """

    virtual: int
    num_magic: int
    norm: float
    samples: int
    circuits: int
    exact: bool
    allowed: bool


@dataclass(frozen=True, eq=False)
class EstimatePlan:
    problem: Problem
    tasks: list[Task]
    cost: EstimateCost
    device: Device | None  # None for the exact simulator


def hoeffding_samples(norm: float, baseline: float, epsilon: float, failure: float) -> int:
    """Samples for an error below ε, as η = b ± ‖c‖₁(1[event] − b) spans 2‖c‖₁(1 − b)."""
    ratio = min(norm * (1 - baseline) / epsilon, 1e150)
    return math.ceil(2 * ratio**2 * (math.log(2) - math.log(failure)))


def plan_estimate(
    circuit: QuditCircuit,
    outcome: Mapping[int, int],
    virtual: int | None,
    epsilon: float,
    failure: float,
    backend: Any,
    method: str,
    seed: int,
    optimize: bool,
) -> EstimatePlan:
    """Check the arguments, choose k if it is not given, draw the samples and share them out."""
    event = check_outcome(circuit, outcome)
    for name, value in (("epsilon", epsilon), ("failure", failure)):
        if not (isinstance(value, Real) and 0 < value < 1):
            raise QuditPBCError(f"{name} must be a number between 0 and 1, not {shown(value)}.")
    check_method(method, ("auto",) if is_exact(backend) else ("auto", "ancilla", "ghz", "compact"))
    device = None
    if not is_exact(backend):
        check_encoded_dimension(circuit.p)
        device = as_device(backend)
        if isinstance(backend, str) and not device.simulator:
            backend = device.backend  # so that no task looks it up again
    plain = to_rotations(circuit, np.array(list(event), dtype=np.intp))
    rotations = optimized(plain) if optimize else plain
    t, values = rotations.num_rotations, tuple(event.values())
    k = 0 if virtual is None else as_integer(virtual, "virtual")
    if not 0 <= k <= plain.num_rotations:
        raise QuditPBCError(
            f"virtual is {shown(k)}, and the circuit has {plain.num_rotations} magic qudits. "
            f"Use a number from 0 to {plain.num_rotations}."
        )
    misfit = ""
    candidates = range(t + 1) if virtual is None else [min(k, t)]
    for k in candidates:
        if k > _MAX_VIRTUAL:
            raise LimitError(f"{k} virtual qudits are past any sampling cost that can be paid.")
        try:
            reduced = VirtualCircuit(rotations, k, optimize)
        except QuditPBCError as error:
            raise type(error)(f"{error} But: {misfit}." if misfit else str(error)) from None
        samples = hoeffding_samples(reduced.norm, float(circuit.p) ** -len(event), epsilon, failure)
        problem = Problem(reduced, values, float(epsilon), samples, backend, method, seed)
        try:
            probes, _ = reduced.draw(_PROBE_VARIANTS, np.random.default_rng([seed, 2]))
            _require_fit(group_variants(reduced, probes), problem, device)
            if samples <= MAX_SHOTS:
                return _drawn(problem, device, chosen=virtual is not None)
        except (BackendError, LimitError) as error:
            misfit = f"With {k} virtual qudits: {str(error).partition('. Use')[0]}"
            if virtual is not None:
                remedy = 'Raise `virtual` or leave it out, or use the method "auto".'
                raise type(error)(f"{misfit}. {remedy}") from error
            if samples > MAX_SHOTS:
                raise LimitError(
                    f"No number of virtual qudits fits within the limit of {MAX_SHOTS:,} samples. "
                    f"{misfit}. Use a wider backend."
                ) from error
        else:
            bound = min(samples, reduced.count_variants()) * (k < t)
            cost = EstimateCost(k, t, reduced.norm, samples, bound, exact=False, allowed=False)
            return EstimatePlan(problem, [], cost, device)
    raise AssertionError("with every qudit virtual, nothing has to fit")


def _drawn(problem: Problem, device: Device | None, chosen: bool) -> EstimatePlan:
    virtual = problem.virtual
    t, k = virtual.circuit.num_rotations, virtual.k
    variants, counts = virtual.draw(problem.samples, np.random.default_rng([problem.seed, 0]))
    exact = len(variants) <= _PREVIEW_VARIANTS
    groups = group_variants(virtual, variants) if exact else []
    # Variants that are not tried here are known to fit only if the widest possible circuit does.
    rest = t - k
    widest = {"ancilla": rest + 1, "ghz": 2 * rest}.get(problem.method, rest) if rest > 1 else rest
    doubt = too_wide(device, widest * qubits_per_qudit(virtual.p), "up to ") if device else None
    if doubt and not exact and not (chosen and device and device.simulator):
        raise doubt
    if doubt or (device and device.lacks):
        _require_fit(groups, problem, device)
    labels = np.arange(len(variants))
    runs = np.full(len(variants), k < t)
    if exact:
        for label, group in enumerate(groups):
            members = [index for index, _, _ in group.members]
            labels[members], runs[members] = label, len(group.program.readouts) > 0
    limits = _DEVICE_TASK if device and not device.simulator else _LOCAL_TASK
    shares = _shares(labels, counts, *limits)
    tasks = [_task(index, share, variants) for index, share in enumerate(shares)]
    circuits = sum(len({labels[i] for i, _ in share if runs[i]}) for share in shares)
    cost = EstimateCost(k, t, virtual.norm, problem.samples, circuits, exact or k == t, True)
    return EstimatePlan(problem, tasks, cost, device)


def _require_fit(groups: Iterable[Group], problem: Problem, device: Device | None) -> None:
    for program in sorted(
        (group.program for group in groups), key=lambda program: -program.num_qudits
    ):
        if device is None:
            require_state_memory(plan_circuit(program)[0])
        elif len(program.readouts):
            compiler = Compiler(program, problem.virtual.optimize)
            choose(compiler, device, problem.method, problem.samples)


def _shares(
    labels: NDArray[np.int64], counts: NDArray[np.int64], most_variants: int, most_samples: int
) -> list[list[tuple[int, int]]]:
    """Lists of (variant, samples). Variants with one label stay together where they can."""
    shares: list[list[tuple[int, int]]] = [[]]
    room = most_samples
    for index in np.argsort(labels, kind="stable").tolist():
        left, current = int(counts[index]), shares[-1]
        if len(current) >= most_variants and labels[current[-1][0]] != labels[index]:
            room = 0
        while left:
            if not room:
                shares.append([])
                room = most_samples
            taken = min(left, room)
            shares[-1].append((index, taken))
            left, room = left - taken, room - taken
    return shares


def _task(index: int, share: list[tuple[int, int]], variants: Variants) -> Task:
    places, counts = np.array(sorted(share)).T
    return Task(index, variants[places], counts)
