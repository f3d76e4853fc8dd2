"""The engines that push the Clifford gates away, for qudits of one odd prime.

"rotations" keeps amplitudes only for the qudits that non-Clifford gates move. "pauli_frames" draws
shots of a Clifford circuit, and keeps none.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..algebra.affine import RecordMap
from ..algebra.diagonals import as_quadratic
from ..algebra.field import FieldArray, solve, to_field
from ..circuit import Operation, QuditCircuit
from ..circuit.gates import SPECS, gate_phases, is_basic, is_diagonal
from ..circuit.operation import unwrap
from ..circuit.pauli_frame import frame_program
from ..circuit.storage import count_of, detailed_operations, has_noise
from ..errors import LimitError, QuditPBCError
from ..limits import MAX_NON_CLIFFORD, is_odd_prime
from ..pbc.optimize import merge_rotations, minimize_magic
from ..pbc.rotations import RotationCircuit, to_rotations
from .batch import only_zero
from .branches import plan_seconds, run_plan
from .chunks import Sampler
from .noise.mixture import Mixture
from .noise.model import NoisyRotations
from .noise.propagation import Propagator
from .noise.samplers import CliffordSampler, ShiftedSampler
from .plan import SECONDS_PER_AMPLITUDE, Plan, independent_parts, plan_part
from .refusals import EngineLimitError, require_state
from .running import (
    RECORD_SECONDS,
    OutcomeTable,
    PlanSampler,
    event_table,
    listing,
    record_table,
    sampling,
)
from .tasks import Calculation, DistributionTask, SamplingTask, T, Task

_LADDER = 10  # rotations that each further control or test adds
_LARGEST_GUESS = 30  # qudits, past which a state is too large for any run
# Seconds, fitted on the families of benchmarks/engine_choice.py.
_START = 1e-3  # to set up the rotations of any circuit
_WALK = 1.5e-6  # to push one Clifford gate away
_ROTATION = 1.5e-4  # to plan one rotation,
_ROTATION_PAIR = 1e-7  # and to compare two
_MINIMISING = 1e-3  # for each rotation, to look for fewer
_FIT = 5e-3  # to write a matrix of three rows as rotations. It grows as the fourth power.
_ELIMINATION = 2e-11  # for each of the records³ steps that find which records are independent
_EFFECT = 4e-5  # for each operation of a noisy circuit, to span the effects of its errors
_FRAME = 4e-6  # to compile one operation for the Pauli frame,
_FRAME_SHOT = 5e-10  # and to run it for one shot


def rotations_obstacle(task: Task) -> str | None:
    """Why no Clifford gate can be pushed away, if so."""
    if not is_odd_prime(task.circuit.dims):
        return "all qudits need one odd prime as their dimension"
    if any(operation.name == "kraus" for operation in detailed_operations(task.circuit)):
        return "the only noise is Pauli noise"
    return None


def frames_obstacle(task: Task) -> str | None:
    """Why the Pauli frame alone is not a shot, if so."""
    if cause := rotations_obstacle(task):
        return cause
    circuit = task.circuit
    gates = (op for op in detailed_operations(circuit) if not SPECS[op.name].is_noise)
    if count_of(circuit, "ccz") or not all(_is_clifford(op, circuit.dims) for op in gates):
        return "every gate must be a named Clifford gate"
    return None


def _is_clifford(operation: Operation, dims: Sequence[int]) -> bool:
    """Of the gates that have details, only a diagonal on one qudit can be."""
    spec = SPECS[operation.name]
    if not (spec.is_unitary or spec.is_test):
        return True
    return is_basic(operation) and as_quadratic(gate_phases(operation, dims)) is not None


def frames_setup(task: Task) -> float:
    """Seconds to compile the circuit for the Pauli frame."""
    return _FRAME * len(task.circuit)


def sample_frames(task: SamplingTask) -> Calculation[Sampler]:
    circuit = task.circuit
    program = frame_program(circuit, circuit.num_qudits, circuit.dims[0], draws=True)
    return sampling(CliffordSampler(Propagator(program)), task.shots)


def rotations_setup(task: Task) -> float:
    """Seconds to rewrite the general gates, push the Cliffords away, optimise and plan."""
    circuit, shots = task.circuit, getattr(task, "shots", 0)
    p, records, (t, fitting) = circuit.dims[0], circuit.num_records, _count_rotations(circuit)
    each = _WALK + (_FRAME + _FRAME_SHOT * shots if shots else _EFFECT) * has_noise(circuit)
    seconds = _START + fitting + each * len(circuit) + _ROTATION * t + _ROTATION_PAIR * t * t
    seconds += records * (_ELIMINATION * records**2 + RECORD_SECONDS * shots)
    # Unless they merge, t rotations fill a state of min(t, n) qudits, and each early outcome makes
    # branches. Only planning can tell, so this guess may put the planning off but not prevent it.
    early = max(records + count_of(circuit, "reset") - circuit.num_qudits, 0)
    branches = min(max(shots, 1), p ** min(early, _LARGEST_GUESS))
    wanted = getattr(task, "records", range(records))  # few of them need few rotations
    amplitudes = float(p) ** min(t, circuit.num_qudits, len(wanted), _LARGEST_GUESS)
    return seconds + min(2 * seconds, t * branches * amplitudes * SECONDS_PER_AMPLITUDE)


def _count_rotations(circuit: QuditCircuit) -> tuple[int, float]:
    """About how many rotations the gates become, and the seconds to fit their matrices."""
    p, rotations, fits = circuit.dims[0], 7 * count_of(circuit, "ccz"), dict[object, float]()
    for operation in detailed_operations(circuit):
        spec = SPECS[operation.name]
        if is_basic(operation):
            rotations += 1
        elif spec.is_unitary or spec.is_test:
            tests, controls, gate = unwrap(operation)
            if conditions := len(tests) + len(controls):
                rotations += p + _LADDER * (conditions - 1)
            rows = p ** min(len(gate.qudits), _LARGEST_GUESS)
            rotations += rows // p + 1 + (p + 1) * (not is_diagonal(gate))
            if not is_diagonal(gate) and gate.params not in fits:
                fits[gate.params] = 0.0 if _is_mixer(gate, p) else _FIT * (rows / 3) ** 4
    return min(rotations, MAX_NON_CLIFFORD), math.fsum(fits.values())


def _is_mixer(gate: Operation, p: int) -> bool:
    """Whether it evolves a qudit by a sum of powers of X. That is one rotation, with no fit."""
    if gate.name != "evolve" or len(gate.qudits) > 1:
        return False
    hamiltonian = gate.params[0].array
    return bool((hamiltonian == np.roll(hamiltonian, 1, (0, 1))).all())


def sample_rotations(task: SamplingTask) -> Calculation[Sampler]:
    with _compiling():
        model = NoisyRotations.of(task.circuit) if has_noise(task.circuit) else None

    def plan(rotations: RotationCircuit) -> Calculation[Sampler]:
        plans, records = plan_circuit(rotations)
        require_state(widest_state(plans))
        if model is None:
            return sampling(PlanSampler(plans, records), task.shots)
        return sampling(ShiftedSampler(plans, records, model.propagator), task.shots)

    return _best_form(task, model, _measuring_more(model.basic if model else task.circuit), plan)


def _measuring_more(circuit: QuditCircuit) -> Iterator[RotationCircuit]:
    """The circuit as it is; with its resets measured; and with every qudit measured at last.

    A qudit that is measured leaves the state, so it may pay to measure what is discarded.
    """
    yield to_rotations(circuit)
    if count_of(circuit, "reset"):
        yield to_rotations(circuit, read_resets=True)
    last = map(circuit.__getitem__, range(len(circuit))[-circuit.num_qudits :])
    if len({op.qudits for op in last if SPECS[op.name].measures}) < circuit.num_qudits:
        with contextlib.suppress(LimitError):
            whole = circuit.copy()
            whole.measure_all()
            rotations = to_rotations(whole, read_resets=True)
            kept = rotations.records.select(np.arange(circuit.num_records))
            yield replace(rotations, records=kept)


def _best_form(
    task: Task,
    model: NoisyRotations | None,
    forms: Iterable[RotationCircuit],
    plan: Callable[[RotationCircuit], Calculation[T]],
) -> Calculation[T]:
    """The quickest plan for equivalent circuits, each merged and then with its magic minimised.

    One more is tried only while the best would run for longer than that takes.
    """
    found, errors = list[Calculation[T]](), list[EngineLimitError]()
    shifts, setup = model.shifts if model else None, rotations_setup(task)

    def is_settled(rotations: RotationCircuit, patience: float) -> bool:
        try:
            found.append(plan(rotations))
        except EngineLimitError as error:
            errors.append(error)
        return any(own.seconds < patience for own in found)

    with _compiling():
        for form in forms:
            plain = model.with_origins(form) if model else form
            merged = merge_rotations(plain, shifts)
            if is_settled(merged, setup + _MINIMISING * (10 + merged.num_rotations)):
                break
            fewest = minimize_magic(plain, merged, shifts)
            if fewest is not merged and is_settled(fewest, setup):
                break
    if not found:
        raise min(errors, key=lambda error: error.size or 0)
    return min(found, key=lambda own: own.seconds)


def rotations_distribution(task: DistributionTask) -> Calculation[OutcomeTable]:
    with _compiling():
        model = NoisyRotations.of(task.circuit) if has_noise(task.circuit) else None
        form = to_rotations(model.basic if model else task.circuit, np.array(task.records, np.intp))
    return _best_form(task, model, [form], partial(_distribution, task, model))


def _distribution(
    task: DistributionTask, model: NoisyRotations | None, rotations: RotationCircuit
) -> Calculation[OutcomeTable]:
    if task.event is not None and model is None:
        return _one_branch(rotations, task.event)
    plans, records = plan_circuit(rotations)
    require_state(widest_state(plans))
    if model is None:
        return listing(plans, records, is_noisy=False)
    mixture = Mixture(plans, records, model.propagator, list(task.records))

    def run() -> OutcomeTable:
        (rows, chances), records = mixture.distribution(), mixture.records
        if task.event is None:
            return record_table([OutcomeTable(rows, chances)], records)
        if (values := _values_for(records, task.event)) is None:
            return event_table(0.0)
        chance = chances[(rows == values[: rows.shape[1]]).all(axis=1)].sum()
        return event_table(chance * float(records.p) ** -records.num_coins)

    return Calculation(mixture.seconds, run)


def _one_branch(rotations: RotationCircuit, event: Mapping[int, int]) -> Calculation[OutcomeTable]:
    """The read-outs are shifted so that the event is "all read 0"."""
    p, (parts, records) = rotations.p, independent_parts(rotations)
    if (values := _values_for(records, event)) is None:
        return Calculation(0.0, lambda: event_table(0.0))
    plans = []
    for part in parts:
        readouts = part.readouts.copy()
        own, values = np.split(values, [len(readouts)])
        readouts[:, -1] = (readouts[:, -1] - own) % p
        plans.append(plan_part(replace(part, readouts=readouts)))
    require_state(widest_state(plans))

    def run() -> OutcomeTable:
        chance = math.prod(float(run_plan(plan, only_zero)[1].sum()) for plan in plans)
        return event_table(chance * float(p) ** -records.num_coins)

    return Calculation(sum(plan_seconds(plan, 1) for plan in plans), run)


def _values_for(records: RecordMap, event: Mapping[int, int]) -> FieldArray | None:
    """The read-outs and coins that give the event, or None if there are none."""
    target = to_field(np.array(list(event.values())) - records.offset, records.p)
    found = solve(np.hstack([records.outcomes, records.coins]), target[:, None], records.p)
    return None if found is None else found[:, 0]


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    """The compiler's refusals name the exact simulator as their remedy, so they are reworded."""
    try:
        yield
    except QuditPBCError as error:
        cause = "the circuit is past the limits of a Pauli-based computation"
        raise EngineLimitError(cause) from error


def plan_circuit(circuit: RotationCircuit) -> tuple[list[Plan], RecordMap]:
    """A plan for each independent part, and the map from all their read-outs to the records."""
    parts, records = independent_parts(circuit)
    return [plan_part(part) for part in parts], records


def widest_state(plans: list[Plan]) -> tuple[int, ...]:
    """The dimensions of the qudits in the largest state that any of the plans holds."""
    return max((plan.widest for plan in plans), key=math.prod, default=())
