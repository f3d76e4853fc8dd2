"""Exact expectation values.

A narrow circuit gives one state vector, or with noise one density matrix, on which every term is
evaluated. Otherwise a few terms at a time are measured in their light cone, and the simulator finds
the distribution of just those records. That serves feed-forward, and wide circuits with few magic
gates.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.matrices import ComplexArray
from ..circuit import Operation, QuditCircuit
from ..circuit.action import apply_matrix
from ..circuit.gates import gate_spec
from ..circuit.operation import ANNOTATIONS, final_measurements, placed, records_read, with_records
from ..circuit.qudit_circuit import from_checked
from ..circuit.sweeps import CircuitList, Sweep
from ..limits import fits_in_memory
from ..progress import progress
from ..simulation.density import final_density
from ..simulation.distributions import marginal
from ..simulation.vector.outline import light_cone
from .grouping import Product, Setting
from .matrices import is_diagonal_matrix
from .observable import Observable
from .states import stacks
from .terms import ObservableTerm, terms_matrix

Means = Callable[[ComplexArray], NDArray[np.float64]]  # from a stack, a value for each state

_CHEAP_STATE = 1 << 17  # amplitudes for which a state vector is taken without a second thought
_BYTES_PER_AMPLITUDE = 96  # in a state, and in the copies of it that a term makes
_MERGED_ROWS = 125  # terms on the same qudits become one matrix up to this size
_DENSITY_ENTRIES = 1 << 20
_PIECE_SECONDS = 0.1  # to plan the distribution of a few records
_LISTED_OUTCOMES = 243  # products are read together while their distribution is this small


def exact_values(circuits: CircuitList, observables: Any, engine: str | None = None) -> Any:
    """values[circuit][observable]."""
    if isinstance(observables, Observable):
        return _values(circuits, observables)
    return [list(row) for row in zip(*(_values(circuits, own) for own in observables), strict=True)]


def _values(circuits: CircuitList, observable: Observable) -> list[float]:
    sweep = circuits.circuits
    if not (isinstance(sweep, Sweep) and (narrow := narrow_gates(sweep.circuit, observable))):
        return list(circuits.each("Simulating", partial(_exact_value, observable=observable)))
    p, values = sweep.circuit.p, list[float]()
    means = _means(observable, narrow[1], p)
    with progress("Simulating", len(sweep)) as advance:
        for stack in stacks(*narrow, p, sweep):
            values += means(stack).tolist()
            advance(stack.shape[-1])
    return values


def narrow_gates(
    circuit: QuditCircuit, observable: Observable
) -> tuple[list[Operation], list[int]] | None:
    """The gates and the qudits of a state vector that is the best way to the value, if one is."""
    operations = _relevant(circuit, observable)
    return _narrow(_cone(operations, observable.qudits), observable.qudits, circuit.p)


def dephased_qudits(circuit: QuditCircuit, observable: Observable) -> set[int]:
    """The qudits whose final measurement changes the value: their factors are not diagonal."""
    if not circuit.num_records:
        return set()
    operations, factors = list(circuit), {f for term in observable._terms for f in term.factors}
    turned = {q for own, matrix in factors if not is_diagonal_matrix(matrix.array) for q in own}
    return turned & {operations[index].qudits[0] for index in final_measurements(operations)}


def _relevant(circuit: QuditCircuit, observable: Observable) -> list[Operation]:
    """Without the detectors, and without the final measurements that change nothing."""
    operations = [operation for operation in circuit if operation.name not in ANNOTATIONS]
    dephased = dephased_qudits(circuit, observable)
    idle = {k for k in final_measurements(operations) if operations[k].qudits[0] not in dephased}
    return [operation for index, operation in enumerate(operations) if index not in idle]


def _cone(operations: Sequence[Operation], qudits: Collection[int]) -> list[Operation]:
    """The operations that can change the final state of `qudits`."""
    probes = [Operation("measure", (qudit,), 1, (), -1) for qudit in qudits]
    return light_cone([*operations, *probes], [-1])[: -len(probes) or None]


def _narrow(
    cone: list[Operation], read: Collection[int], p: int
) -> tuple[list[Operation], list[int]] | None:
    if not all(gate_spec(operation.name).is_unitary for operation in cone):
        return None
    qudits = _qudits_of(cone, read)
    if p ** len(qudits) > _CHEAP_STATE:
        # With fewer magic gates than qudits, pushing the Cliffords away leaves a smaller state.
        cliffords = ("x", "z", "f", "s", "sum", "cz", "mul", "swap")
        magic = sum(len(gate.qudits) for gate in cone if gate.name not in cliffords)
        if magic < len(qudits) or p ** len(qudits) > 1 << 25:
            return None
    return (cone, qudits) if fits_in_memory(_BYTES_PER_AMPLITUDE * p ** len(qudits)) else None


def _exact_value(circuit: QuditCircuit, observable: Observable) -> float:
    p, operations = circuit.p, _relevant(circuit, observable)
    operations = _cone(operations, observable.qudits)
    if narrow := _narrow(operations, observable.qudits, p):
        return float(_means(observable, narrow[1], p)(next(stacks(*narrow, p, None)))[0])
    value, settings = observable._grouped
    pieces = [(setting, some) for setting in settings for some in _pieces(setting, p)]
    qudits = _qudits_of(operations, observable.qudits)
    if _density_is_quicker(operations, p ** (2 * len(qudits)), len(observable), len(pieces)):
        axes = {qudit: axis for axis, qudit in enumerate(qudits)}
        density, size = final_density(placed(operations, axes), p, len(qudits)), p ** len(qudits)
        images = (term.apply(density, axes).reshape(size, size) for term in observable._terms)
        return float(sum(image.trace().real for image in images))
    with progress("Evaluating terms", len(pieces)) as advance:
        for setting, products in pieces:
            value += _products_mean(operations, setting, products, p)
            advance(1)
    return value


def _density_is_quicker(operations: list[Operation], entries: int, terms: int, pieces: int) -> bool:
    if entries > _DENSITY_ENTRIES or any(map(records_read, operations)):
        return False
    return 2e-8 * entries * (len(operations) + terms) < _PIECE_SECONDS * pieces


def _qudits_of(operations: Sequence[Operation], read: Collection[int]) -> list[int]:
    return sorted({*read, *(qudit for operation in operations for qudit in operation.qudits)})


def _means(observable: Observable, qudits: Sequence[int], p: int) -> Means:
    """What evaluates the observable on stacks of `qudits`. Its diagonal terms take one pass."""
    axes, n = {qudit: axis for axis, qudit in enumerate(qudits)}, len(qudits)
    alike, large = defaultdict[tuple[int, ...], list[ObservableTerm]](list), list[ObservableTerm]()
    for term in observable._terms:
        (alike[term.qudits] if p ** len(term.qudits) <= _MERGED_ROWS else large).append(term)
    energies, blocks = np.zeros([1] * n), []
    for own, terms in alike.items():
        matrix = terms_matrix(terms, own, p)
        if is_diagonal_matrix(matrix):
            energies = energies + matrix.diagonal().real.reshape(
                [p if q in own else 1 for q in qudits]
            )
        else:
            blocks.append((matrix, [axes[qudit] for qudit in own]))
    table = np.broadcast_to(energies, [p] * n).ravel()

    def means(stack: ComplexArray) -> NDArray[np.float64]:
        states = stack.reshape(-1, stack.shape[-1])
        values = np.einsum("i,ib->b", table, states.real**2 + states.imag**2)
        if blocks or large:
            image = np.zeros_like(stack)
            for matrix, places in blocks:
                image += apply_matrix(stack, matrix, places)
            for term in large:
                image += term.apply(stack, axes)
            values += np.einsum("ib,ib->b", states.conj(), image.reshape(states.shape)).real
        return values

    return means


def _pieces(setting: Setting, p: int) -> Iterator[list[Product]]:
    """A setting's products in runs that are on few qudits, or alone."""
    piece, qudits = list[Product](), set[int]()
    for product in sorted(setting.products, key=lambda product: sorted(product.qudits)):
        if piece and p ** len(qudits | product.qudits) > _LISTED_OUTCOMES:
            yield piece
            piece, qudits = [], set()
        piece.append(product)
        qudits |= product.qudits
    yield piece


def _products_mean(
    operations: list[Operation], setting: Setting, products: list[Product], p: int
) -> float:
    read = sorted(set().union(*(product.qudits for product in products)))
    operations = [*operations, *(gate for qudit in read for gate in setting.gates[qudit])]
    if len(products) == 1 and (gathered := _gathered(products[0], p)):
        sums, product = gathered
        operations, products, read = operations + sums, [product], sorted(product.qudits)
    cone = _cone(operations, read)
    if (narrow := _narrow(cone, read, p)) and p ** len(narrow[1]) <= _CHEAP_STATE:
        state = next(stacks(*narrow, p, None))[..., 0]
        others = tuple(axis for axis, qudit in enumerate(narrow[1]) if qudit not in read)
        chances = (np.abs(state) ** 2).sum(axis=others).ravel()
        columns = np.indices([p] * len(read)).reshape(len(read), -1)
    else:
        distribution = marginal(*_measuring(cone, read, p))
        chances, columns = np.array(list(distribution.values())), np.array(list(distribution)).T
    levels = dict(zip(read, columns, strict=True))
    return float(sum(product.values(levels) @ chances for product in products))


def _gathered(product: Product, p: int) -> tuple[list[Operation], Product] | None:
    """SUM gates that bring a product's powers of Z onto one qudit, and the product after them."""
    clock, powers, others = np.exp(2j * np.pi / p * np.arange(p)), {}, []
    coefficient = product.coefficient
    for qudits, table in product.tables:
        power = round(np.angle(table.flat[1] * table.flat[0].conj()) * p / (2 * np.pi)) % p
        if table.ndim == 1 and power and np.allclose(table, table[0] * clock**power, 1e-12, 0):
            powers[qudits[0]], coefficient = power, coefficient * table[0]
        else:
            others.append((qudits, table))
    if len(powers) < 2:
        return None
    target, own = powers.popitem()
    sums = [Operation("sum", (q, target), k * pow(own, -1, p) % p) for q, k in powers.items()]
    return sums, Product(coefficient, (*others, ((target,), clock**own)))


def _measuring(cone: list[Operation], read: list[int], p: int) -> tuple[QuditCircuit, range]:
    """A circuit of the cone's own qudits that ends by measuring `read`, with those records."""
    qudits = _qudits_of(cone, read)
    places = {qudit: place for place, qudit in enumerate(qudits)}
    made = [operation.record for operation in cone if operation.name == "measure"]
    records = {record: place for place, record in enumerate(made)}
    moved = [with_records(op, records.__getitem__) for op in placed(cone, places)]
    circuit = from_checked(moved, len(qudits), p)
    circuit.measure([places[qudit] for qudit in read])
    return circuit, range(len(made), circuit.num_records)
