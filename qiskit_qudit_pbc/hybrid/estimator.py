"""The paper's unbiased estimator of a probability, with virtual qudits (Section III.C)."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import closing, nullcontext
from dataclasses import dataclass
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from ..circuit import QuditCircuit
from ..errors import LimitError
from ..files import PathLike, remove
from ..jobs.batches import job_files
from ..jobs.preparation import warn_unused
from ..limits import MAX_SHOTS
from ..progress import progress
from ..simulation.chunks import as_executor
from .checkpoint import Checkpoint
from .planning import EstimateCost, EstimatePlan, check_request
from .tasks import EstimateTask, Problem, Tally, run_task

_IN_FLIGHT = 1024  # tasks handed to an executor at a time


@dataclass(frozen=True)
class Estimate:
    """An estimated probability, as `estimate_probability` gives it.

    Attributes:
        value: The estimate. It is unbiased, so it can fall outside [0, 1].
        standard_error: From the spread of the samples.
        interval: `value` ± ε. By Hoeffding's bound it misses the probability at most a share
            `failure` of the time. That covers sampling, and not a device's noise.
        samples: How many were drawn.
        norm: ‖c‖₁, the sum of the sizes of the decomposition's coefficients.
        num_qubits: The width of the widest circuit that ran.
        virtual: The number k of virtual qudits.
        circuits: How many different circuits ran.
        discarded: Shots that read an invalid codeword. They widen `interval` and `standard_error`.
        saved_qubits: How many more qubits the circuit would take with no virtual qudit.
    """

    value: float
    standard_error: float
    interval: tuple[float, float]
    samples: int
    norm: float
    num_qubits: int
    virtual: int
    circuits: int
    discarded: int
    saved_qubits: int = 0


def estimate_cost(
    circuit: QuditCircuit,
    outcome: Mapping[int, int],
    virtual: int | None = None,
    epsilon: float = 0.05,
    failure: float = 0.05,
    backend: Any = None,
    method: str = "auto",
    seed: int | None = None,
    optimize: bool = True,
) -> EstimateCost:
    """What `estimate_probability` will take with the same arguments. Nothing is submitted.

    Args:
        circuit: As for `estimate_probability`, like all the arguments.
        outcome: The event, as {record index: value}.
        virtual: The number k of virtual qudits. By default, the smallest that fits `backend`.
        epsilon: The error that is allowed.
        failure: The chance that is allowed of a larger error.
        backend: As for `run`, "exact" included.
        method: "auto", "ancilla", "ghz" or "compact".
        seed: Fixes the draws, on which the number of circuits depends.
        optimize: As for `encode`.

    Returns:
        The numbers of samples and circuits, also when they are past the limit.

    Raises:
        QuditPBCError: An argument is bad, or one of the first k gates is not a U_v.
        BackendError: The circuits do not fit the backend.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, estimate_cost
        >>> circuit = QuditCircuit(1, p=3)
        >>> circuit.f(0)
        >>> circuit.uv(0)
        >>> circuit.f(0, power=-1)
        >>> circuit.measure_all()
        >>> cost = estimate_cost(circuit, {0: 0}, virtual=1, backend="exact")
        >>> round(cost.norm, 3), cost.samples, cost.saved_qubits
        (1.941, 4942, 2)
    """
    settings = (virtual, epsilon, failure, backend, method, seed, optimize)
    return Checkpoint.open(None, check_request(circuit, outcome, *settings)).plan.cost


def estimate_probability(
    circuit: QuditCircuit,
    outcome: Mapping[int, int],
    virtual: int | None = None,
    epsilon: float = 0.05,
    failure: float = 0.05,
    backend: Any = None,
    method: str = "auto",
    seed: int | None = None,
    optimize: bool = True,
    executor: Executor | None = None,
    *,
    checkpoint: PathLike | None = None,
) -> Estimate:
    """Estimate one probability with circuits on fewer magic qudits (the paper's Section III.C).

    The state of k of the t magic qudits is written as Σ_j c_j |φ_j⟩⟨φ_j| over stabilizer states
    φ_j. Those qudits are *virtual*: each sample draws a φ_j, which needs no qubit, and is weighted
    by ±‖c‖₁. The price is a number of samples that grows as ‖c‖₁² / ε². There is a warning if
    the `virtual` that you give saves no qubit.

    Args:
        circuit: A circuit with at least one measurement.
        outcome: The event, as {record index: value}. Other records may have any value.
        virtual: The number k of virtual qudits. By default, the smallest that fits `backend`.
        epsilon: The error that is allowed.
        failure: The chance that is allowed of a larger error.
        backend: As for `run`, "exact" included.
        method: "auto", "ancilla", "ghz" or "compact".
        seed: On a simulator it fixes the estimate, however the work is split or interrupted.
        optimize: As for `encode`.
        executor: A `concurrent.futures.Executor` or a Dask `Client` that shares out a simulator's
            work. A device's jobs are always submitted from this process, which holds its account.
        checkpoint: A file that keeps the finished work, and from which a later call goes on.
            Without it, an interrupted call writes one and names it in the exception's notes.

    Returns:
        The value, with its error bar and its interval.

    Raises:
        QuditPBCError: An argument is bad, or one of the first k gates is not a U_v.
        LimitError: It would take more than 10 million samples.
        DecodeError: The checkpoint is damaged, or is of another estimate or backend.
        BackendError: The circuits do not fit the backend, or a job failed.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, estimate_probability
        >>> circuit = QuditCircuit(1, p=3)
        >>> circuit.f(0)
        >>> circuit.uv(0)
        >>> circuit.f(0, power=-1)
        >>> circuit.measure_all()
        >>> low, high = estimate_probability(circuit, {0: 0}, 1, backend="exact", seed=1).interval
        >>> low < 0.7124 < high
        True
    """
    settings = (virtual, epsilon, failure, backend, method, seed, optimize)
    request = check_request(circuit, outcome, *settings)
    return run_estimate(Checkpoint.open(checkpoint, request), executor)


def run_estimate(state: Checkpoint, executor: Executor | None) -> Estimate:
    """The second half of `estimate_probability`. The first submits nothing."""
    plan = state.plan
    if not plan.cost.allowed:
        raise LimitError(
            f"With {plan.cost.virtual} virtual qudits the estimate takes {plan.cost.samples:.3g} "
            f"samples, past the limit of {MAX_SHOTS:,}. Raise epsilon, or use fewer virtual "
            "qudits on a wider backend."
        )
    pool, named = as_executor(executor), state.path is not None
    if (device := plan.request.device) and device.noisy and not plan.cost.num_magic:
        warn_unused(device)
    with state.reserved() if plan.request.remote else nullcontext():
        try:
            _run(state, pool)
        except BaseException as error:
            if state.done or state.path:
                error.add_note(
                    f"{len(state.done)} of {len(state.done) + len(state.waiting)} tasks are kept. "
                    f"To go on, repeat the call with checkpoint={str(state.save())!r} "
                    "(--checkpoint on the command line)."
                )
            raise
        if named:
            state.save()
        elif state.path is not None:
            remove(state.path)
    return _estimate(sum(state.done.values(), Tally()), plan)


def _run(state: Checkpoint, executor: Executor | None) -> None:
    problem, tasks = state.plan.problem, state.waiting
    if state.plan.request.remote:
        finished = _on_device(state)
    elif executor is None:
        finished = ((task, run_task(problem, task)) for task in tasks)
    else:
        finished = _shared_out(problem, iter(tasks), executor)
    with closing(finished), progress("Estimating", len(state.done) + len(tasks)) as advance:
        advance(len(state.done))
        for task, tally in finished:
            state.add(task.index, tally)
            advance(1)


def _on_device(state: Checkpoint) -> Generator[tuple[EstimateTask, Tally], None, None]:
    """Each task's job files lie beside the checkpoint until its tally is in the checkpoint."""

    def clear(index: int) -> None:
        for file in job_files(state.job_prefix(index)).values():
            remove(file)

    for index in state.done:  # a process may have died before it could
        clear(index)
    for task in state.waiting:
        groups = state.start(task)
        yield task, run_task(state.plan.problem, task, groups, state.job_prefix(task.index))
        state.save()
        clear(task.index)


def _shared_out(
    problem: Problem, tasks: Iterator[EstimateTask], executor: Executor
) -> Generator[tuple[EstimateTask, Tally], None, None]:
    running: dict[Future[Tally], EstimateTask] = {}
    ended: SimpleQueue[Future[Tally]] = SimpleQueue()
    try:
        while True:
            for task in islice(tasks, _IN_FLIGHT - len(running)):
                future = executor.submit(run_task, problem, task)
                running[future] = task
                future.add_done_callback(ended.put)
            if not running:
                return
            try:  # an endless wait would miss a Ctrl-C that reaches another thread
                future = ended.get(timeout=0.2)
            except Empty:
                continue
            yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()


def _estimate(tally: Tally, plan: EstimatePlan) -> Estimate:
    cost, epsilon = plan.cost, plan.problem.epsilon
    baseline = float(plan.problem.virtual.p) ** -len(plan.problem.event)
    # η − b takes four values: ±‖c‖₁(1 − b) on a hit, and ∓‖c‖₁·b otherwise.
    count, hits = cost.samples, tally.positive_hits + tally.negative_hits
    signed = tally.positive_hits - tally.negative_hits
    mean = cost.norm * (signed - baseline * (tally.positive - tally.negative)) / count
    square = cost.norm**2 * (hits * (1 - baseline) ** 2 + (count - hits) * baseline**2) / count
    error = math.sqrt(max(square - mean**2, 0) / max(count - 1, 1))
    value = baseline + mean
    widening = math.sqrt(1 + tally.repeats / count)  # a shot that serves twice counts once
    return Estimate(
        value=value,
        standard_error=error * widening,
        interval=(value - epsilon * widening, value + epsilon * widening),
        samples=count,
        norm=cost.norm,
        num_qubits=tally.num_qubits,
        virtual=cost.virtual,
        circuits=tally.circuits,
        discarded=tally.discarded,
        saved_qubits=cost.saved_qubits,
    )
