"""One-qudit diagonal gates as parity networks.

On the codewords, a diagonal's phase is a polynomial in the bits with one coefficient mod 2π for
each j < p: that of the product of j's bits. Coefficients that vanish need no CX gate, and a
Clifford diagonal has none beyond the products of two bits.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..algebra.diagonals import Phases
from .parities import bits, phase_circuit, tour, wire_parities
from .stored import read_pairs, stored
from .template import EXACT, Pair, Template, qubits_per_qudit

Network = tuple[Pair, ...]


@dataclass(frozen=True, eq=False)
class Layer:
    """The unconditional CX gates `cx`, then rz(angles[i, j]) on qubits[j] for diagonal i."""

    cx: tuple[Pair, ...]
    qubits: tuple[int, ...]
    angles: NDArray[np.float64]


def diagonal_circuit(phases: Phases) -> Template:
    """diag(e^(i·phases)) on the codewords, global phase included."""
    terms = bit_polynomial(phases)
    return network_circuit(cheapest_network(terms), terms)


def diagonal_family(tables: ArrayLike) -> tuple[Layer, ...]:
    """One CX skeleton for all the diagonals whose phases are the rows of `tables`.

    The layers with row i of their angles make diagonal i, up to a global phase. Applying several
    rows in each layer makes the product of their diagonals. The last layer may have no qubits.
    """
    terms = bit_polynomial(np.asarray(tables, dtype=float))
    p = terms.shape[1]
    network = cheapest_network(terms)
    parities, solution, _ = _solver(p, network)
    angles = terms[:, 1:] @ solution
    needed = {
        parity: row for parity, row in zip(parities, angles.T, strict=True) if _shows(row).any()
    }
    return family_layers(qubits_per_qudit(p), network, needed)


def family_layers(
    num_qubits: int, network: Network, angles: dict[int, Phases]
) -> tuple[Layer, ...]:
    """The network cut into the fewest layers that give each parity its angles."""
    waiting, count = dict(angles), len(next(iter(angles.values()), ()))
    history = wire_parities(num_qubits, network)
    last_seen = {parity: time for time, wires in enumerate(history) for parity in wires}
    layers, done = [], 0
    for time, wires in enumerate(history):
        # Waiting for a parity's last chance lets it share a layer with the most others.
        qubits = tuple(qubit for qubit, parity in enumerate(wires) if parity in waiting)
        if any(last_seen[wires[qubit]] == time for qubit in qubits) or time == len(network) > done:
            columns = [waiting.pop(wires[qubit]) for qubit in qubits]
            layers.append(Layer(network[done:time], qubits, np.reshape(columns, (-1, count)).T))
            done = time
    return tuple(layers)


def bit_polynomial(phases: Phases) -> Phases:
    """The coefficients of the phases as a polynomial in the bits, each within ±π."""
    terms = phases @ moebius(phases.shape[-1])
    return terms - 2 * np.pi * np.rint(terms / (2 * np.pi))


def cheapest_network(terms: Phases) -> Network:
    """The shortest known network that makes every given bit polynomial and restores the wires."""
    p = terms.shape[-1]
    if p == 3:
        return ()
    return _network_for(p, int(_shows(terms).reshape(-1, p).any(axis=0) @ _product_flags(p)))


def added_costs(networks: tuple[Network, ...], terms: Phases) -> list[int]:
    """The CX gates that each row of `terms` needs; 0 if its network's parities can make it."""
    p = terms.shape[1]
    if p == 3:
        return [0] * len(networks)
    missed = _shows((terms[:, None, 1:] @ _unreached(p, networks))[:, 0]).any(axis=1)
    products = (_shows(terms) @ _product_flags(p)) * missed
    return [len(_network_for(p, flags)) for flags in products.tolist()]


def network_circuit(network: Network, terms: Phases) -> Template:
    """The network with the phases that make a bit polynomial within its reach."""
    p = len(terms)
    parities, solution, _ = _solver(p, network)
    angles = dict(zip(parities, (terms[1:] @ solution).tolist(), strict=True))
    return phase_circuit(qubits_per_qudit(p), network, angles, float(terms[0]))


def _shows(angles: Phases) -> NDArray[np.bool_]:
    return np.abs(angles) > EXACT / 4


@cache
def moebius(p: int) -> Phases:
    """The matrix from values on the codewords to coefficients, by inclusion and exclusion."""
    level, term = np.ogrid[:p, :p]
    return np.where(level & term == level, (-1.0) ** np.bitwise_count(level ^ term), 0.0)


@lru_cache(maxsize=1024)
def _solver(p: int, network: Network) -> tuple[list[int], Phases, Phases]:
    """Independent parities of a network, and the maps from terms to their angles and the rest."""
    parities: list[int] = []
    rows = np.zeros((0, p - 1))
    history = wire_parities(qubits_per_qudit(p), network)
    for parity in dict.fromkeys(parity for wires in history for parity in wires):
        row = ((np.bitwise_count(np.arange(p) & parity) & 1) @ moebius(p))[1:]
        if np.linalg.matrix_rank(np.vstack([rows, row])) > len(rows):
            parities.append(parity)
            rows = np.vstack([rows, row])
    solution = np.linalg.pinv(rows).astype(np.float64)
    return parities, solution, np.eye(p - 1) - solution @ rows


@lru_cache(maxsize=256)
def _unreached(p: int, networks: tuple[Network, ...]) -> Phases:
    return np.array([_solver(p, network)[2] for network in networks])


@cache
def _product_flags(p: int) -> NDArray[np.int64]:
    """2^j for each term j that is a product of two or more bits, else 0."""
    return np.array([1 << j if j & (j - 1) else 0 for j in range(p)])


@lru_cache(maxsize=1024)
def _network_for(p: int, flags: int) -> Network:
    products = bits(flags)
    # A product of bits is a sum over the parities of its subsets.
    m = qubits_per_qudit(p)
    subsets = {part for product in products for part in range(p) if part & product == part}
    tours = (
        tour(wire, [part ^ (1 << wire) for part in subsets if part.bit_length() == wire + 1])
        for wire in range(m)
    )
    candidates = [tuple(pair for pairs in tours for pair in pairs)]
    candidates += [read_pairs(entry["cx"]) for entry in stored("diagonals", p)]
    rows = [product - 1 for product in products]
    return next(
        network
        for network in sorted(candidates, key=len)
        if not _shows(_solver(p, network)[2][rows]).any()
    )
