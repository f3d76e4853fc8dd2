"""The table of engines, and the one function that chooses among them.

Each engine first guesses, by counting gates, the least time that it will need: its *setup*.
Planning a task then gives a better estimate of the rest, or rejects it for memory. Engines are
planned in the order of their setups, until the best plan would end before the next setup does. So
the choice wastes at most about as much time as the best engine takes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..circuit import QuditCircuit
from ..circuit.groups import measured_groups
from ..circuit.storage import has_noise
from ..circuit.sweeps import CircuitList
from ..errors import QuditPBCError, shown
from ..limits import MAX_ENCODED_P, available_memory, is_odd_prime
from ..notices import warn
from ..pbc.sources import has_only_uv_magic, magic_sources
from . import density, mps, stabilizer
from .mps_state import MPS
from .refusals import EngineLimitError, EngineRejection, refusal
from .running import GroupSampler, OutcomeTable, joint_table
from .tasks import Calculation, DistributionTask, SamplingTask, StateTask, Subtasks, Task
from .vector import engine as vector

SLOW_SECONDS = 60.0  # a calculation that should take longer says so first
_BEARABLE_SECONDS = 3600.0  # for a remedy to be worth naming
_ADVICE_SECONDS = 2.0  # of setup, that finding a remedy may take
_USUAL_SHOTS = 1024  # for which a warning gives the time
_SPLIT_SECONDS = 3e-5  # for each operation, to copy it into its part and plan it again
_CONE_SECONDS = 3e-6  # for each operation and each part, to find that part's light cone
_PART_SECONDS = 1e-3  # to plan and run the smallest part
_FEW_PARTS = 4  # parts' worth of setup by which splitting a mean is put off
_MOST_VIRTUAL = 6  # qudits that a hybrid estimate can trade for a bearable number of samples

Planning = Callable[[Any], Calculation[Any]]


@dataclass(frozen=True)
class Engine:
    """A row of the table. Each of its last three entries plans one kind of task, if it can."""

    name: str
    setup: Callable[[Task], float]
    obstacle: Callable[[Task], str | None]  # a clause that says why it cannot take the circuit
    sample: Planning | None
    distribution: Planning | None
    expectation: Planning | None

    def planning(self, task: Task) -> Planning | None:
        if isinstance(task, SamplingTask):
            return self.sample
        return self.distribution if isinstance(task, DistributionTask) else self.expectation


def _takes_all(task: Task) -> None:
    return None


_EXACT_ROWS = (
    Engine(
        "pauli_frames",
        stabilizer.frames_setup,
        stabilizer.frames_obstacle,
        stabilizer.sample_frames,
        None,
        None,
    ),
    Engine(
        "rotations",
        stabilizer.rotations_setup,
        stabilizer.rotations_obstacle,
        stabilizer.sample_rotations,
        stabilizer.rotations_distribution,
        None,  # a mean is split into distributions
    ),
    Engine(
        "statevector",
        vector.vector_setup,
        _takes_all,
        vector.sample_vector,
        vector.vector_distribution,
        vector.vector_expectation,
    ),
    Engine(
        "density_matrix",
        density.density_setup,
        _takes_all,
        density.sample_density,
        density.density_distribution,
        density.density_expectation,
    ),
)


def _mps_row(options: MPS) -> Engine:
    sample, means = partial(mps.sample_mps, options), partial(mps.mps_expectation, options)
    return Engine("mps", lambda task: 0.0, mps.mps_obstacle, sample, None, means)


ENGINES = {engine.name: engine for engine in (*_EXACT_ROWS, _mps_row(MPS()))}


def named_engine(engine: Any) -> Engine | None:
    """The row that a user's `engine` argument names. None leaves the choice to us."""
    if isinstance(engine, MPS):
        return _mps_row(engine)
    if engine is not None and not (isinstance(engine, str) and engine in ENGINES):
        names = ", ".join(f'"{name}"' for name in ENGINES)
        raise QuditPBCError(f"There is no engine {shown(engine)}. Use one of {names}, or None.")
    return None if engine is None else ENGINES[engine]


def choose(task: Task, engine: str | MPS | None = None) -> Calculation[Any]:
    """The quickest plan for a task, by any engine or by the one that is named.

    Raises:
        NoEngineError: None can take it. The message gives their causes, and remedies.
    """
    found = _quickest(task, named := named_engine(engine))
    if isinstance(found, Calculation):
        return found
    raise refusal(found, _advice(task, named, found))


def _quickest(
    task: Task, named: Engine | None, most_setup: float = math.inf
) -> Calculation[Any] | list[EngineRejection]:
    options, rejections = list[tuple[float, Engine | None]](), dict[str, EngineRejection]()
    for engine in [named] if named else _EXACT_ROWS:
        if engine.planning(task) is None:
            cause = "that kind of answer cannot be had"
        elif not (cause := engine.obstacle(task) or ""):
            options.append((engine.setup(task), engine))
        if cause and named:
            rejections[engine.name] = EngineRejection(engine.name, cause)
    # None stands for splitting the task, so that each part has an engine of its own.
    options.append((math.inf if named else _split_setup(task, options), None))
    best: Calculation[Any] | None = None
    for setup, option in sorted(options, key=lambda option: option[0]):
        limit = best.seconds if best else math.inf
        if setup > most_setup or (best and limit <= setup):
            break
        found = _planned(task, option) if option else _planned_apart(task, named, limit)
        if isinstance(found, Calculation):
            best = found if found.seconds < limit else best or found
        else:  # a part is smaller than the whole, so its causes say more
            causes = {own.engine: own for own in found}
            rejections = causes | rejections if option else rejections | causes
    return best or list(rejections.values())


def _planned(task: Task, engine: Engine) -> Calculation[Any] | list[EngineRejection]:
    planning = engine.planning(task)
    assert planning is not None
    try:
        return replace(planning(task), engine=engine.name)
    except EngineLimitError as error:
        return [EngineRejection(engine.name, error.cause, error.size)]


def _split_setup(task: Task, options: list[tuple[float, Engine | None]]) -> float:
    if not isinstance(task, StateTask):
        least = min(setup for setup, _ in options)
        return least + _PART_SECONDS + _SPLIT_SECONDS * len(task.circuit)
    rows = [own for own in _EXACT_ROWS if own.distribution and not own.obstacle(task)]
    setups = [own.setup(task) for own in rows]
    # An engine that can take the whole gains nothing from one part, and seldom from a few. Any
    # other is reached only after those with shorter setups have been planned.
    few = 1 + _FEW_PARTS / max(task.num_parts, 1)
    least = min(
        few * setup if own.expectation else sum(other for other in setups if other <= setup)
        for own, setup in zip(rows, setups, strict=True)
    )
    return task.num_parts * (least + _PART_SECONDS + _CONE_SECONDS * len(task.circuit))


def _planned_apart(
    task: Task, named: Engine | None, limit: float
) -> Calculation[Any] | list[EngineRejection]:
    """It gives up, with no rejection, as soon as the parts should take over `limit` seconds."""
    if isinstance(task, StateTask):
        subtasks = task.split(task) if task.split else None
    else:
        subtasks = _independent_groups(task)
    if subtasks is None:
        return []
    parts, seconds = [], 0.0
    for subtask in subtasks.tasks:
        if not isinstance(found := _quickest(subtask, named, limit - seconds), Calculation):
            return found
        parts.append(found)
        if (seconds := seconds + found.seconds) > limit:
            return []
    names = " and ".join(sorted({part.engine for part in parts}))
    return Calculation(seconds, lambda: subtasks.combine([own.run() for own in parts]), names, True)


def _independent_groups(task: Task) -> Subtasks | None:
    """The same task for each group of qudits that interact, if there are several."""
    groups = measured_groups(task.circuit)
    if len(groups) == 1:
        return None
    if isinstance(task, SamplingTask):
        records, count = [own for _, own in groups], task.circuit.num_records
        return Subtasks(
            [SamplingTask(group, task.shots) for group, _ in groups],
            lambda samplers: GroupSampler(list(zip(samplers, records, strict=True)), count),
        )
    assert isinstance(task, DistributionTask)
    wanted, tasks, columns = set(task.records), [], list[int]()
    for group, own in groups:
        if places := [place for place, record in enumerate(own) if record in wanted]:
            event = task.event and {place: task.event[own[place]] for place in places}
            tasks.append(DistributionTask(group, places, event))
            columns += [] if event else [own[place] for place in places]

    def combine(tables: list[OutcomeTable]) -> OutcomeTable:
        rows, chances = joint_table(tables, len(columns))
        return OutcomeTable(rows[:, np.argsort(columns)], chances)

    return Subtasks(tasks, combine)


def calculate_each(
    circuits: CircuitList,
    task_of: Callable[[QuditCircuit], Task],
    engine: str | MPS | None,
    finish: Callable[[QuditCircuit, Any], Any] = lambda circuit, answer: answer,
) -> Iterator[Any]:
    """`finish` of the answer for each circuit. If they should take over a minute, it says so."""
    named_engine(engine)
    left, has_warned = len(circuits), False

    def calculate(circuit: QuditCircuit) -> Any:
        nonlocal left, has_warned
        calculation = choose(task := task_of(circuit), engine)
        has_warned = has_warned or warn_if_slow(task, calculation.seconds, left)
        left -= 1
        return finish(circuit, calculation.run())

    return circuits.each("Simulating", calculate)


def warn_if_slow(task: Task | None, seconds: float, count: int = 1) -> bool:
    """Warn, with a quicker way, if `count` calculations of `seconds` take over a minute."""
    if seconds * count <= SLOW_SECONDS:
        return False
    ways = [*_shots_advice(task, seconds / 2, count), *_mps_advice(task)] if task else []
    way = ways[0] if ways else "Fewer qudits, gates or bindings would be quicker."
    warn(f"The exact calculation should take {duration(seconds * count)}. {way}")
    return True


def sampling_seconds(task: Task, shots: int, most_setup: float) -> float:
    """About how long shots of the task's records or qudits take.

    It is infinite if no engine with a setup of at most `most_setup` seconds can draw them.
    """
    circuit = task.given
    if isinstance(task, StateTask):
        circuit = circuit.copy()
        circuit.measure(task.function.qudits)
    task = SamplingTask(circuit, shots)
    found = _quickest(task, None, most_setup) if circuit.num_records else []
    return found.seconds if isinstance(found, Calculation) else math.inf


def duration(seconds: float) -> str:
    """A time in words, such as "about 3 minutes"."""
    for unit, length in (("year", 3.15e7), ("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * length:
            count = float(f"{seconds / length:.2g}")
            return f"about {count:,.0f} {unit}s"
    return f"about {seconds:.0f} s" if seconds >= 1 else "under a second"


def _advice(task: Task, named: Engine | None, rejections: list[EngineRejection]) -> list[str]:
    """Sentences on what has made a task too large, and on the remedies that could work."""
    circuit, dims = task.given, task.given.dims
    if named and isinstance(_quickest(task, None), Calculation):
        return ["Leave engine= out, and another will be chosen."]
    shots = [] if isinstance(task, SamplingTask) else _shots_advice(task, _BEARABLE_SECONDS)
    if shots and isinstance(task, DistributionTask):
        return [*shots, "Or ask probability() about fewer records."]
    if shots:
        return shots + _mps_advice(task)
    sentences = [magic_sources(circuit)] if is_odd_prime(dims) else []
    remedies = _mps_advice(task)
    needed = next((own.size for own in rejections if own.engine == "rotations"), None)
    if not has_noise(circuit):
        is_near = needed and needed < available_memory() * dims[0] ** _MOST_VIRTUAL
        if is_near and has_only_uv_magic(circuit):
            remedies += ["estimate_probability(virtual=...) trades qudits for samples."]
        if max(dims) <= MAX_ENCODED_P:
            remedies += ["A device has no such limit."]
    return sentences + (remedies or ["Use fewer qudits."])


def _shots_advice(task: Task, limit: float, count: int = 1) -> list[str]:
    """A sentence on shots of `count` circuits, if those of one take under `limit` seconds."""
    if (seconds := sampling_seconds(task, _USUAL_SHOTS, _ADVICE_SECONDS)) >= limit:
        return []
    is_mean = isinstance(task, StateTask) and task.split and has_noise(task.given)
    call = "expectation() with no backend" if is_mean else "simulate()"
    return [f"{call} draws {_USUAL_SHOTS:,} shots in {duration(seconds * count)}."]


def _mps_advice(task: Task) -> list[str]:
    if mps.mps_obstacle(SamplingTask(task.given, 1)):
        return []
    return [
        'If the qudits form a chain with little entanglement, the backend "mps" gives '
        "approximate shots and means."
    ]
