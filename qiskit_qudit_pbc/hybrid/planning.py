"""Everything about an estimate that is settled before anything runs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..backends.devices import Device, as_device
from ..backends.layout import TranspileOptions
from ..backends.obstacles import too_wide
from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import check_circuit
from ..compiler.driver import Compiler
from ..errors import BackendError, LimitError, QuditPBCError, as_integer, shown
from ..limits import MAX_SHOTS, check_encodable, check_seed, require_odd_prime
from ..pbc.optimize import merge_rotations, optimized
from ..pbc.rotations import RotationCircuit, to_rotations
from ..selection.choice import choose
from ..selection.strategies import check_method
from ..simulation.as_backend import is_exact
from ..simulation.distributions import check_outcome
from ..synthesis import qubits_per_qudit
from .tasks import EstimateTask, Group, Problem, exact_sampler, group_variants
from .virtual import VariantRows, VirtualCircuit

_PREVIEW_VARIANTS = 512  # up to this many are reduced at once, to group them and count circuits
_PROBE_VARIANTS = 8  # this many are tried on the backend before all are drawn
# (variants, samples) in a task. They never depend on the executor, and so neither do the results.
_LOCAL_TASK, _DEVICE_TASK = (96, 50_000), (2048, MAX_SHOTS)
_MAX_VIRTUAL = 60  # far past the limit on samples, whatever ε is


@dataclass(frozen=True)
class EstimateCost:
    """What an estimate will take, as `estimate_cost` gives it.

    Attributes:
        virtual: The number k of virtual qudits.
        num_magic: The circuit's t magic qudits, of which t − k stay real.
        norm: ‖c‖₁. The samples grow as its square.
        samples: How many will be drawn.
        circuits: How many will run, or an upper bound.
        exact: Whether `circuits` is exact.
        allowed: Whether `samples` is within the limit.
        saved_qubits: How many more qubits the circuit would take with no virtual qudit. It is
            reckoned from the widest of 32 draws.
    """

    virtual: int
    num_magic: int
    norm: float
    samples: int
    circuits: int
    exact: bool
    allowed: bool
    saved_qubits: int = 0


@dataclass(frozen=True, eq=False)
class EstimateRequest:
    """The arguments of an estimate, checked."""

    circuit: QuditCircuit
    event: dict[int, int]
    virtual: int | None
    epsilon: float
    failure: float
    backend: Any
    method: str
    seed: int | None
    optimize: bool
    device: Device | None  # None for the exact simulator

    @property
    def remote(self) -> bool:
        """Whether its jobs leave this machine."""
        return self.device is not None and not self.device.simulator

    @property
    def backend_name(self) -> str:
        return self.device.name if self.device else "exact"

    def problem(self, rotations: RotationCircuit, k: int, seed: int) -> Problem:
        """What the tasks share if `k` qudits are virtual."""
        reduced, values = VirtualCircuit(rotations, k, self.optimize), tuple(self.event.values())
        baseline = float(rotations.p) ** -len(values)
        samples = hoeffding_samples(reduced.norm, baseline, self.epsilon, self.failure)
        return Problem(reduced, values, self.epsilon, samples, self.backend, self.method, seed)


@dataclass(frozen=True, eq=False)
class EstimatePlan:
    request: EstimateRequest
    problem: Problem
    tasks: list[EstimateTask]  # from a checkpoint, only those that are not done
    cost: EstimateCost


@dataclass(frozen=True, eq=False)
class Draws:
    """The distinct variants that were drawn, their counts, and if they are few, their groups."""

    variants: VariantRows
    counts: NDArray[np.int64]
    groups: list[Group] | None

    @staticmethod
    def of(problem: Problem, most_grouped: int) -> Draws:
        rng = np.random.default_rng([problem.seed, 0])
        variants, counts = problem.virtual.draw(problem.samples, rng)
        few = len(variants) <= most_grouped
        return Draws(variants, counts, group_variants(problem.virtual, variants) if few else None)


def hoeffding_samples(norm: float, baseline: float, epsilon: float, failure: float) -> int:
    """Samples for an error below ε, as η = b ± ‖c‖₁(1[event] − b) spans 2‖c‖₁(1 − b)."""
    ratio = min(norm * (1 - baseline) / epsilon, 1e150)
    return math.ceil(2 * ratio**2 * (math.log(2) - math.log(failure)))


def check_request(
    circuit: QuditCircuit,
    outcome: Mapping[int, int],
    virtual: int | None,
    epsilon: float,
    failure: float,
    backend: Any,
    method: str,
    seed: int | None,
    optimize: bool,
) -> EstimateRequest:
    """Check the arguments of `estimate_probability`, and recognise the backend."""
    check_circuit(circuit)
    require_odd_prime(circuit.dims, "A hybrid estimate")
    event, seed = check_outcome(circuit, outcome), check_seed(seed)
    for name, value in (("epsilon", epsilon), ("failure", failure)):
        if not (isinstance(value, Real) and 0 < value < 1):
            raise QuditPBCError(f"{name} must be a number between 0 and 1, not {shown(value)}.")
    check_method(method, () if is_exact(backend) else ("ancilla", "ghz", "compact"))
    device = None
    if not is_exact(backend):
        check_encodable(circuit.p)
        device = as_device(backend)
        if isinstance(backend, str) and not device.simulator:
            backend = device.backend  # so that no task looks it up again
    k = None if virtual is None else as_integer(virtual, "virtual")
    return EstimateRequest(
        circuit, event, k, float(epsilon), float(failure), backend, method, seed, optimize, device
    )


def rotations_of(
    request: EstimateRequest, only_merged: bool = False
) -> tuple[RotationCircuit, Sequence[int]]:
    """The circuit with only the event's records, and the numbers of virtual qudits to try."""
    plain = to_rotations(request.circuit, np.array(list(request.event), dtype=np.intp))
    shorten = merge_rotations if only_merged else optimized
    rotations, k = shorten(plain) if request.optimize else plain, request.virtual
    if k is None:
        return rotations, range(rotations.num_rotations + 1)
    if not 0 <= k <= plain.num_rotations:
        raise QuditPBCError(
            f"virtual is {shown(k)}, and the circuit has {plain.num_rotations} magic qudits. "
            f"Use a number from 0 to {plain.num_rotations}."
        )
    return rotations, [min(k, rotations.num_rotations)]


def plan_estimate(request: EstimateRequest, seed: int) -> EstimatePlan:
    """Choose k if it is not given, draw the samples and share them out."""
    rotations, candidates = rotations_of(request)
    t, misfit = rotations.num_rotations, ""
    for k in candidates:
        if k > _MAX_VIRTUAL:
            raise LimitError(f"{k} virtual qudits are past any sampling cost that can be paid.")
        try:
            problem = request.problem(rotations, k, seed)
        except QuditPBCError as error:
            raise type(error)(f"{error} But: {misfit}." if misfit else str(error)) from None
        reduced, samples = problem.virtual, problem.samples
        try:
            probes, _ = reduced.draw(_PROBE_VARIANTS, np.random.default_rng([seed, 2]))
            _require_fit(group_variants(reduced, probes), problem, request.device)
            if samples <= MAX_SHOTS:
                return _drawn(request, problem)
        except (BackendError, LimitError) as error:
            misfit = f"With {k} virtual qudits: {str(error).partition('. Use')[0]}"
            if request.virtual is not None:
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
            return EstimatePlan(request, problem, [], cost)
    raise AssertionError("with every qudit virtual, nothing has to fit")


def _drawn(request: EstimateRequest, problem: Problem) -> EstimatePlan:
    virtual, device, draws = problem.virtual, request.device, Draws.of(problem, _PREVIEW_VARIANTS)
    # Variants that are not tried here are known to fit only if the widest possible circuit does.
    rest = virtual.circuit.num_rotations - virtual.k
    widest = {"ancilla": rest + 1, "ghz": 2 * rest}.get(problem.method, rest) if rest > 1 else rest
    doubt = too_wide(device, widest * qubits_per_qudit(virtual.p), "up to ") if device else None
    if doubt and draws.groups is None and (request.virtual is None or request.remote):
        raise doubt
    if doubt or (device and device.lacks):
        _require_fit(draws.groups or (), problem, device)
    return shared_plan(request, problem, draws, _DEVICE_TASK if request.remote else _LOCAL_TASK)


def shared_plan(
    request: EstimateRequest, problem: Problem, draws: Draws, limits: tuple[int, int]
) -> EstimatePlan:
    """Share the draws out over tasks of at most `limits` (variants, samples)."""
    virtual, exact = problem.virtual, draws.groups is not None
    t, k = virtual.circuit.num_rotations, virtual.k
    labels, runs = np.arange(len(draws.variants)), np.full(len(draws.variants), k < t)
    for label, group in enumerate(draws.groups or ()):
        members = [index for index, _, _ in group.members]
        labels[members], runs[members] = label, len(group.program.readouts) > 0
    shares = _shares(labels, draws.counts, *limits)
    tasks = [_task(index, share, draws.variants) for index, share in enumerate(shares)]
    circuits = sum(len({labels[i] for i, _ in share if runs[i]}) for share in shares)
    cost = EstimateCost(k, t, virtual.norm, problem.samples, circuits, exact or k == t, True)
    return EstimatePlan(request, problem, tasks, cost)


def _require_fit(groups: Iterable[Group], problem: Problem, device: Device | None) -> None:
    for program in sorted(
        (group.program for group in groups), key=lambda program: -program.num_qudits
    ):
        if device is None:
            exact_sampler(program)
        elif len(program.readouts):
            compiler = Compiler(program, problem.virtual.optimize)
            choose(compiler, device, problem.method, problem.samples, TranspileOptions(level=None))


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


def _task(index: int, share: list[tuple[int, int]], variants: VariantRows) -> EstimateTask:
    places, counts = np.array(sorted(share)).T
    return EstimateTask(index, variants[places], counts)
