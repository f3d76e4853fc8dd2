"""Clifford gates and CCZ on qudits of one odd prime. The first qudit's qubits come first."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import combinations, product
from typing import Any

from ..limits import check_encodable, require_odd_prime
from .cores import fourier_cores
from .diagonals import bit_polynomial
from .parities import phase_circuit
from .stored import read_pairs, read_template, stored
from .template import Pair, Template, TemplateBuilder, cx_circuit, qubits_per_qudit


def cz_circuit(p: int, power: int) -> Template:
    """CZ^power: the phase ω^(power·ab)."""
    return _product_circuit(_checked(p), 2, power % p)


def ccz_circuit(p: int, power: int) -> Template:
    """CCZ^power: the phase ω^(power·abc)."""
    return _product_circuit(_checked(p), 3, power % p)


def sum_circuit(p: int, power: int) -> Template:
    """SUM^power: |a, b⟩ → |a, b + power·a⟩."""
    return _sum_circuit(_checked(p), power % p)


@cache
def swap_circuit(p: int) -> Template:
    """SWAP: |a, b⟩ → |b, a⟩."""
    check_encodable(p)
    m = qubits_per_qudit(p)
    return cx_circuit(pair for q in range(m) for pair in ((q, q + m), (q + m, q), (q, q + m)))


def _checked(p: int) -> int:
    check_encodable(p)
    return require_odd_prime(p, "This circuit")


@lru_cache(maxsize=512)
def _sum_circuit(p: int, power: int) -> Template:
    if not power:
        return Template()
    entry = next(iter(stored("sums", p)), None)
    if entry is None:
        # F_c turns X into Z^c. The phases after it commute with CZ and cancel against the inverse.
        core, action = fourier_cores(p, None)[0]
        transform = core.dressed(bit_polynomial(-action.before), None)
        phases = cz_circuit(p, power * action.factor)
    elif "cx" in entry:
        # This transform takes X's eigenvectors to whichever basis states make the network short.
        transform, phases = read_template(entry), _stored_phases(entry, 2, power)
    else:  # a whole qutrit SUM, whose square is its inverse
        return read_template(entry) if power == 1 else read_template(entry).inverse()
    m = qubits_per_qudit(p)
    builder = TemplateBuilder()
    builder.extend(transform, range(m, 2 * m))
    builder.extend(phases)
    builder.extend(transform.inverse(), range(m, 2 * m))
    return builder.build()


@lru_cache(maxsize=512)
def _product_circuit(p: int, arity: int, power: int) -> Template:
    """The phase ω^(power × the product of `arity` levels)."""
    if not power:
        return Template()
    for entry in stored("products", p):
        if entry["qudits"] == arity:
            return _stored_phases(entry, arity, power)
    network = _product_network(qubits_per_qudit(p), arity)
    return _phases(p, arity, network, _product_weights(p, arity), power)


def _stored_phases(entry: dict[str, Any], arity: int, power: int) -> Template:
    return _phases(entry["p"], arity, read_pairs(entry["cx"]), dict(entry["weights"]), power)


def _phases(
    p: int, arity: int, network: Sequence[Pair], weights: dict[int, int], power: int
) -> Template:
    angles = {parity: math.tau / p * (weight * power % p) for parity, weight in weights.items()}
    return phase_circuit(arity * qubits_per_qudit(p), network, angles)


def _product_weights(p: int, arity: int) -> dict[int, int]:
    """The product of the levels mod p, as a sum of parities: 2xy = x + y − x⊕y, and so on."""
    m = qubits_per_qudit(p)
    weights: Counter[int] = Counter()
    for places in product(range(m), repeat=arity):
        masks = [1 << (qudit * m + place) for qudit, place in enumerate(places)]
        for size in range(1, arity + 1):
            for subset in combinations(masks, size):
                weights[sum(subset)] -= (-1) ** size * pow(2, sum(places) + 1 - arity, p)
    return dict(weights)


def _product_network(m: int, arity: int) -> list[Pair]:
    """A network through every parity of at most one bit from each qudit.

    With a qudit's wires holding a₀, a₀⊕a₁, a₁⊕a₂, …, one CX steps another wire from bit to bit.
    """
    a, b, c = (range(start, start + m) for start in (0, m, 2 * m))

    def differences(wires: range) -> list[Pair]:
        return [(wire - 1, wire) for wire in reversed(wires[1:])]

    # Undoing the differences frees the last bit, with which one CX restores each wire of b.
    network = differences(a) + [(step, wire) for step in a for wire in b]
    network += differences(a)[::-1] + [(a[-1], wire) for wire in b]
    if arity == 2:
        return network
    snake = []
    for row in range(m + 1):
        snake += [*(a if row % 2 == 0 else reversed(a)), *c[row : row + 1]]
    network = _product_network(m, 2) + differences(a) + differences(b)
    snake = [step - m if step in c else step for step in snake]
    network += [(step, wire) for step in snake for wire in c]
    network += differences(a)[::-1] + differences(b)[::-1]
    ends = [b[-1]] if m % 2 else [a[-1], b[-1]]
    return network + [(end, wire) for end in ends for wire in c]
