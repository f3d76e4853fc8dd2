"""Diagonals on several qudits, of any dimensions, as Z rotations on parities of their bits.

A table of phases has an axis for each qudit. The qudits' qubits follow each other in that order.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import wrapped
from ..decomposition.blocks import count_qubits
from ..decomposition.equality import equality_angle, same_phases
from ..decomposition.terms import interaction_terms
from ..limits import is_odd_prime
from .codes import codewords, qubits_of
from .diagonals import Layer, Network, diagonal_circuit, family_layers, moebius
from .entangling import ccz_circuit, cz_circuit
from .networks import parity_network
from .parities import bits, phase_circuit, tour
from .template import EXACT, HADAMARD, Template, TemplateBuilder, qubits_per_qudit


@dataclass(frozen=True, eq=False)
class DiagonalBlock:
    """A diagonal, up to a global phase: `template`, and then the phases `rest[i]` on qudit i.

    The one-qudit phases are left to the caller, who can often merge them into another gate.
    """

    template: Template
    rest: Sequence[Phases]


def diagonal_block(table: Phases) -> DiagonalBlock:
    """The shortest known circuit, with every pair of qubits coupled."""
    return _block(np.ascontiguousarray(table).tobytes(), table.shape)


def whole_diagonal(table: Phases) -> Template:
    """The diagonal with its one-qudit phases, which may share the network of the others."""
    block, builder = diagonal_block(table), TemplateBuilder()
    builder.extend(block.template)
    for phases, qubits in zip(block.rest, qubits_of(table.shape), strict=True):
        builder.extend(diagonal_circuit(phases), qubits)
    angles = {
        mask: float(row[0]) for mask, row in _parity_angles(_bit_products(table[None])).items()
    }
    count = count_qubits(table.shape)
    shared = phase_circuit(count, parity_network(frozenset(angles), count), angles)
    return min(builder.build(), shared, key=lambda template: template.cx_count)


def block_family(tables: Phases) -> tuple[Layer, ...]:
    """`diagonal_family` for diagonals on several qudits. The first axis lists the diagonals."""
    angles, qubits = _parity_angles(_bit_products(tables)), count_qubits(tables.shape[1:])
    return family_layers(qubits, parity_network(frozenset(angles), qubits), angles)


@lru_cache(maxsize=1024)
def _block(key: bytes, shape: tuple[int, ...]) -> DiagonalBlock:
    table, p, width = np.frombuffer(key).reshape(shape), shape[0], len(shape)
    rest, joint = [np.zeros(size) for size in shape], np.zeros(shape)
    for qudits, term in interaction_terms(table).items():
        if len(qudits) == 1:
            rest[qudits[0]] = term
        else:
            joint += term.reshape([shape[q] if q in qudits else 1 for q in range(width)])
    options, is_prime = [], is_odd_prime(shape)
    power = round(joint[(1,) * width] * p / (2 * np.pi))
    product = 2 * np.pi / p * power * np.indices(shape).prod(0)
    if is_prime and width in (2, 3) and same_phases(joint, product):
        options.append(DiagonalBlock((cz_circuit if width == 2 else ccz_circuit)(p, power), rest))
    if shape == (p, p) and p > 2 and joint.any() and (equality := _equality_block(joint, rest)):
        options.append(equality)
    if not options or p == 3 or not is_prime:
        products = _bit_products(joint[None])
        options.append(_general_block(products, rest))
        # The phase π on a product of two bits is one CZ gate, where a network takes two.
        signs = (np.bitwise_count(codewords(shape)) == 2) & (np.abs(products[0] - np.pi) < EXACT)
        if signs.any():
            options.append(
                _general_block(products * ~signs, rest, codewords(shape)[signs].tolist())
            )
    return min(options, key=lambda block: block.template.cx_count)


def _general_block(
    products: Phases, rest: Sequence[Phases], signs: Sequence[int] = ()
) -> DiagonalBlock:
    """A parity network for `products`, and a CZ gate for each mask of two bits in `signs`."""
    shape = products.shape[1:]
    angles = {parity: float(row[0]) for parity, row in _parity_angles(products).items()}
    rest = [phases.copy() for phases in rest]
    for qudit, phases in enumerate(rest):
        levels, first = np.arange(len(phases)), count_qubits(shape[:qudit])
        for mask in levels[1:].tolist():
            phases += angles.pop(mask << first, 0) * (np.bitwise_count(levels & mask) & 1)
    qubits, builder = count_qubits(shape), TemplateBuilder()
    builder.extend(phase_circuit(qubits, parity_network(frozenset(angles), qubits), angles))
    for control, target in map(bits, signs):
        builder.add_matrix(target, HADAMARD)
        builder.cx(control, target)
        builder.add_matrix(target, HADAMARD)
    return DiagonalBlock(builder.build(), rest)


def _equality_block(joint: Phases, rest: Sequence[Phases]) -> DiagonalBlock | None:
    """A phase where two levels are equal: XOR the bits, give the phase to 0, and XOR back."""
    if (angle := equality_angle(joint)) is None:
        return None
    m, zero = qubits_per_qudit(len(joint)), angle * (np.arange(len(joint)) == 0)
    # [x = 0] is the mean of (−1)^parity over all parities of x.
    angles = {mask | mask << m: -2 * angle / 2**m for mask in range(1, 2**m)}
    template = phase_circuit(2 * m, _equality_network(m), angles)
    return DiagonalBlock(template, [phases - zero for phases in rest])


@cache
def _equality_network(m: int) -> Network:
    xors = [(bit, m + bit) for bit in range(m)]
    tours = [(m + a, m + b) for wire in range(m) for a, b in tour(wire, range(1 << wire))]
    return (*xors, *tours, *xors)


def _bit_products(tables: Phases) -> Phases:
    """The coefficient of each product of bits, mod 2π. Those of a Clifford gate mostly vanish."""
    return wrapped(_along_qudits(tables, moebius))


def _parity_angles(products: Phases) -> dict[int, Phases]:
    """{parity: its angle in each table}, for the parities that some table needs."""
    angles = -2 * _along_qudits(products, _products_as_parities)
    needed = np.abs(angles).max(axis=0) > EXACT / angles[0].size
    masks = codewords(needed.shape)[needed].tolist()
    return {mask: row for mask, row in zip(masks, angles[:, needed].T, strict=True) if mask}


@cache
def _products_as_parities(size: int) -> Phases:
    """A product of n bits is 2^−n Σ (−1)^(size + parity) over its subsets."""
    factors, subset = np.ogrid[:size, :size]
    signs = (-1.0) ** np.bitwise_count(subset) / 2.0 ** np.bitwise_count(factors)
    return np.where(factors & subset == subset, signs, 0)


def _along_qudits(tables: Phases, matrix: Callable[[int], Phases]) -> Phases:
    for size in tables.shape[1:]:
        tables = np.tensordot(tables, matrix(size), (1, 0))
    return tables
