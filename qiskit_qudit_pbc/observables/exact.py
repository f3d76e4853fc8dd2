"""Exact expectation values, as tasks for the simulator's engines.

One state vector or density matrix serves every term of every observable. Or the task is split: a
few terms at a time are measured in their light cone, and the simulator finds the distribution of
just those records. That serves wide circuits that are shallow or have few magic gates.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit import Operation, QuditCircuit
from ..circuit.gates import SPECS
from ..circuit.light_cone import light_cone
from ..circuit.operation import final_measurements, remap_qudits, with_records
from ..circuit.qudit_circuit import expand_paulis, from_checked
from ..circuit.sweeps import CircuitList, Sweep
from ..limits import is_odd_prime
from ..progress import progress
from ..simulation.engines import (
    SLOW_SECONDS,
    calculate_each,
    choose,
    duration,
    sampling_seconds,
    warn_if_slow,
)
from ..simulation.operators import OperatorSums
from ..simulation.refusals import NoEngineError
from ..simulation.running import OutcomeTable
from ..simulation.tasks import DistributionTask, StateTask, Subtasks, final_cone
from ..simulation.vector.outline import Outline
from ..simulation.vector.passes import window
from ..simulation.vector.sweeping import final_states
from .grouping import Product, Setting
from .matrices import is_diagonal_matrix
from .observable import Observable

_LISTED_OUTCOMES = 243  # products are read together while their distribution is this small


def exact_values(
    circuits: CircuitList, observables: Sequence[Observable], engine: str | None = None
) -> list[list[float]]:
    """values[circuit][observable]. If they should take over a minute, it warns first."""
    sweep = circuits.circuits
    if isinstance(sweep, Sweep) and len(sweep) > 1:
        task = mean_task(sweep.circuit, observables)
        if all(SPECS[operation.name].is_unitary for operation in task.operations):
            one = choose(last := mean_task(sweep[len(sweep) - 1], observables), engine)
            if one.engine == "statevector" and not one.is_split:
                warn_if_slow(last, one.seconds, len(sweep))
                return _swept_values(task, sweep)
    means = calculate_each(circuits, partial(mean_task, observables=observables), engine)
    return [row.tolist() for row in means]


def quick_exact_values(
    circuits: CircuitList, observables: Sequence[Observable], shots: int
) -> tuple[list[list[float]] | None, str]:
    """`exact_values` for a user who has named no backend, or None if shots should be drawn.

    That is so if the exact values do not fit, or take over a minute and shots are quicker. The
    second item says which it is.
    """
    sampled, copies = 0.0, len(circuits) // len(circuits.sources)
    tasks = [mean_task(circuits.circuits[k], observables) for k in range(len(circuits.sources))]
    try:
        calculations = [choose(task) for task in tasks]
    except NoEngineError:
        return None, "the exact value is too large to work out, so the exact simulator drew shots"
    exact = copies * sum(calculation.seconds for calculation in calculations)
    if exact > SLOW_SECONDS:
        for task in tasks:
            count = max(len(own._grouped_for(task.given.dims)[1]) for own in observables) or 1
            sampled += copies * count * sampling_seconds(task, max(shots // count, 1), exact)
        if sampled < exact:
            return None, (
                f"the exact value would take {duration(exact)}, so the exact simulator drew shots. "
                'The backend "exact" waits for it'
            )
    reason = "the circuit has noise, which only the exact simulator takes"
    if exact > SLOW_SECONDS or copies > 1:
        return exact_values(circuits, observables), reason
    return [calculation.run().tolist() for calculation in calculations], reason


def mean_task(circuit: QuditCircuit, observables: Sequence[Observable]) -> StateTask:
    """The task whose answer is the mean of each observable."""
    sums = _operator_sums(tuple(own._terms for own in observables), circuit.dims)
    dephased = dephased_qudits(circuit, *observables)
    return StateTask(circuit, sums, partial(_split, observables), len(sums.terms), dephased)


@lru_cache(maxsize=2)  # an optimiser asks for one observable again and again
def _operator_sums(sums: tuple[Any, ...], dims: tuple[int, ...]) -> OperatorSums:
    terms = [(k, term.coefficient, term.factors) for k, own in enumerate(sums) for term in own]
    return OperatorSums(terms, len(sums), dims)


def dephased_qudits(circuit: QuditCircuit, *observables: Observable) -> set[int]:
    """The qudits whose final measurement changes a value: their factors are not diagonal."""
    if not circuit.num_records:
        return set()
    factors = {factor for own in observables for term in own._terms for factor in term.factors}
    coherent = {q for own, matrix in factors if not is_diagonal_matrix(matrix.array) for q in own}
    operations = list(expand_paulis(circuit))
    return coherent & {operations[index].qudits[0] for index in final_measurements(operations)}


def ideal_states(
    circuit: QuditCircuit, qudits: Sequence[int], sweep: Sweep | None, most_amplitudes: int
) -> tuple[list[int], Iterator[ComplexArray]] | None:
    """The qudits of the light cone of `qudits`, and their states before any final measurement.

    Each array has an axis for each of them, and a last one for some bindings of `sweep`. It is None
    if the cone has more than `most_amplitudes`, or operations other than gates.
    """
    gates = final_cone(expand_paulis(circuit), qudits, dephased=())
    cone = _qudits_of(gates, qudits)
    is_unitary = all(SPECS[gate.name].is_unitary for gate in gates)
    if not is_unitary or math.prod(circuit.dims[qudit] for qudit in cone) > most_amplitudes:
        return None
    batches = final_states(Outline(gates, circuit.dims, cone), sweep)
    return cone, (np.moveaxis(window(s, own.shape, own.places(cone)), 0, -1) for s, own in batches)


def _swept_values(task: StateTask, sweep: Sweep) -> list[list[float]]:
    """The bindings of a circuit of gates share their plans, some at a time."""
    outline, values = Outline(task.operations, task.given.dims, task.function.qudits), []
    with progress("Simulating", len(sweep)) as advance:
        for states, register in final_states(outline, sweep):
            values += task.function.of_vectors(states, register).tolist()
            advance(len(states))
    return values


def _split(observables: Sequence[Observable], task: StateTask) -> Subtasks:
    dims, constants, readers = task.given.dims, [], []

    def tasks() -> Iterator[DistributionTask]:
        for index, observable in enumerate(observables):
            constant, settings = observable._grouped_for(dims)
            constants.append(constant)
            for setting in settings:
                for piece in _pieces(setting, dims):
                    own, read, products = _measuring(task.operations, setting, piece, dims)
                    readers.append((index, read, products))
                    yield own

    def combine(tables: list[OutcomeTable]) -> Any:
        values = np.array(constants, dtype=float)
        for (index, read, products), (rows, chances) in zip(readers, tables, strict=True):
            levels = dict(zip(read, rows.T, strict=True))
            values[index] += sum(product.values(levels) @ chances for product in products)
        return values

    return Subtasks(tasks(), combine)


def _pieces(setting: Setting, dims: Sequence[int]) -> Iterator[list[Product]]:
    """A setting's products in runs that are on few qudits, or alone."""
    piece, qudits = list[Product](), set[int]()
    for product in sorted(setting.products, key=lambda product: sorted(product.qudits)):
        if piece and math.prod(dims[q] for q in qudits | product.qudits) > _LISTED_OUTCOMES:
            yield piece
            piece, qudits = [], set()
        piece.append(product)
        qudits |= product.qudits
    yield piece


def _measuring(
    operations: list[Operation], setting: Setting, products: list[Product], dims: Sequence[int]
) -> tuple[DistributionTask, list[int], list[Product]]:
    """The task of the levels that some products read, those qudits, and the products on them."""
    read = sorted(set().union(*(product.qudits for product in products)))
    operations = [*operations, *(gate for qudit in read for gate in setting.gates[qudit])]
    if len(products) == 1 and (gathered := _gathered(products[0], [dims[q] for q in read])):
        sums, product = gathered
        operations, products, read = operations + sums, [product], sorted(product.qudits)
    cone = light_cone(operations, qudits=read)
    places = {qudit: place for place, qudit in enumerate(_qudits_of(cone, read))}
    made = [operation.record for operation in cone if SPECS[operation.name].measures]
    records = {record: place for place, record in enumerate(made)}
    moved = [with_records(op, records.__getitem__) for op in remap_qudits(cone, places)]
    circuit = from_checked(moved, len(places), [dims[qudit] for qudit in places])
    circuit.measure([places[qudit] for qudit in read])
    return DistributionTask(circuit, range(len(made), circuit.num_records)), read, products


def _qudits_of(operations: Sequence[Operation], read: Sequence[int]) -> list[int]:
    return sorted({*read, *(qudit for operation in operations for qudit in operation.qudits)})


def _gathered(product: Product, shape: Sequence[int]) -> tuple[list[Operation], Product] | None:
    """SUM gates that bring a product's powers of Z onto one qudit, and the product after them."""
    if not is_odd_prime(shape):
        return None
    p, powers, others, coefficient = shape[0], {}, [], product.coefficient
    clock = np.exp(2j * np.pi / p * np.arange(p))
    for qudits, table in product.tables:
        power = round((np.angle(table.flat[1]) - np.angle(table.flat[0])) * p / (2 * np.pi)) % p
        if table.ndim == 1 and power and np.allclose(table, table[0] * clock**power, 1e-12, 0):
            powers[qudits[0]], coefficient = power, coefficient * table[0]
        else:
            others.append((qudits, table))
    if len(powers) < 2:
        return None
    target, own = powers.popitem()
    sums = [Operation("sum", (q, target), k * pow(own, -1, p) % p) for q, k in powers.items()]
    return sums, Product(coefficient, (*others, ((target,), clock**own)))
