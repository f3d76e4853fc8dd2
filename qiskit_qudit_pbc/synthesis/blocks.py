"""Diagonals on several qudits, for any p, as Z rotations on parities of their bits.

A table of phases has an axis for each qudit, and qudit i is on the qubits i·m to i·m + m − 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import wrapped
from ..decomposition.equality import equality_angle, same_phases
from ..decomposition.terms import interaction_terms
from .diagonals import Layer, Network, family_layers, moebius
from .entangling import ccz_circuit, cz_circuit
from .networks import parity_network
from .parities import phase_circuit, tour
from .template import EXACT, Template, qubits_per_qudit


@dataclass(frozen=True, eq=False)
class DiagonalBlock:
    """A diagonal, up to a global phase: `template`, and then the phases `rest[i]` on qudit i.

    The one-qudit phases are left to the caller, who can often merge them into another gate.
    """

    template: Template
    rest: Phases


def diagonal_block(table: Phases) -> DiagonalBlock:
    """The shortest known circuit, with every pair of qubits coupled."""
    return _block(np.ascontiguousarray(table).tobytes(), len(table), table.ndim)


def block_family(tables: Phases) -> tuple[Layer, ...]:
    """`diagonal_family` for diagonals on several qudits. The first axis lists the diagonals."""
    angles = _parity_angles(tables)
    qubits = (tables.ndim - 1) * qubits_per_qudit(tables.shape[1])
    return family_layers(qubits, parity_network(frozenset(angles), qubits), angles)


@lru_cache(maxsize=1024)
def _block(key: bytes, p: int, width: int) -> DiagonalBlock:
    table, m = np.frombuffer(key).reshape((p,) * width), qubits_per_qudit(p)
    terms, rest = interaction_terms(table), np.zeros((width, p))
    joint = np.zeros_like(table)
    for qudits, term in terms.items():
        if len(qudits) == 1:
            rest[qudits[0]] = term
        else:
            joint = joint + term.reshape([p if q in qudits else 1 for q in range(width)])
    options = []
    power = round(joint[(1,) * width] * p / (2 * np.pi))
    if width in (2, 3) and same_phases(
        joint, 2 * np.pi / p * power * np.indices(table.shape).prod(0)
    ):
        options.append(DiagonalBlock((cz_circuit if width == 2 else ccz_circuit)(p, power), rest))
    if width == 2 and joint.any() and (equality := _equality_block(joint, rest)) is not None:
        options.append(equality)
    if not options or p == 3:
        options.append(_general_block(joint, rest, m))
    return min(options, key=lambda block: block.template.cx_count)


def _general_block(joint: Phases, rest: Phases, m: int) -> DiagonalBlock:
    angles = {parity: float(row[0]) for parity, row in _parity_angles(joint[None]).items()}
    rest, levels = rest.copy(), np.arange(len(joint))
    for qudit in range(joint.ndim):
        for mask in levels[1:].tolist():
            rest[qudit] += angles.pop(mask << qudit * m, 0) * (np.bitwise_count(levels & mask) & 1)
    qubits = joint.ndim * m
    return DiagonalBlock(
        phase_circuit(qubits, parity_network(frozenset(angles), qubits), angles), rest
    )


def _equality_block(joint: Phases, rest: Phases) -> DiagonalBlock | None:
    """A phase where two levels are equal: XOR the bits, give the phase to 0, and XOR back."""
    if (angle := equality_angle(joint)) is None:
        return None
    m, zero = qubits_per_qudit(len(joint)), angle * (np.arange(len(joint)) == 0)
    # [x = 0] is the mean of (−1)^parity over all parities of x.
    angles = {mask | mask << m: -2 * angle / 2**m for mask in range(1, 2**m)}
    return DiagonalBlock(phase_circuit(2 * m, _equality_network(m), angles), rest - zero)


@cache
def _equality_network(m: int) -> Network:
    xors = [(bit, m + bit) for bit in range(m)]
    tours = [(m + a, m + b) for wire in range(m) for a, b in tour(wire, range(1 << wire))]
    return (*xors, *tours, *xors)


def _parity_angles(tables: Phases) -> dict[int, Phases]:
    """{parity: its angle in each table}, for the parities that some table needs."""
    p, m = tables.shape[1], qubits_per_qudit(tables.shape[1])
    # Coefficients of products of bits count mod 2π, so those of a Clifford gate mostly vanish.
    products = wrapped(_along_qudits(tables, moebius(p)))
    # A product of n bits is 2^−n Σ (−1)^(size + parity) over its subsets.
    bits, subset = np.ogrid[:p, :p]
    signs = (-1.0) ** np.bitwise_count(subset) / 2.0 ** np.bitwise_count(bits)
    angles = -2 * _along_qudits(products, np.where(bits & subset == subset, signs, 0))
    needed = np.argwhere(np.abs(angles).max(axis=0) > EXACT / angles[0].size)
    masks = (needed << m * np.arange(tables.ndim - 1)).sum(axis=1).tolist()
    return {mask: angles[:, *index] for mask, index in zip(masks, needed, strict=True) if mask}


def _along_qudits(tables: Phases, matrix: Phases) -> Phases:
    for _ in range(tables.ndim - 1):
        tables = np.tensordot(tables, matrix, (1, 0))
    return tables
