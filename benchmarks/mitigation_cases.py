"""Circuits and observables on which error mitigation is measured."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from qiskit_qudit_pbc import Observable, Pauli, QuditCircuit

spin = Observable.spin


class Case(NamedTuple):
    circuit: QuditCircuit
    observable: Observable
    method: str = "direct"
    conserved: tuple[tuple[Observable, float], ...] = ()


def _bonds(sites: int) -> list[tuple[int, int]]:
    return [(q, q + 1) for q in (*range(0, sites - 1, 2), *range(1, sites - 1, 2))]


def _exchange(a: int, b: int) -> Any:
    return sum(spin(axis, a) @ spin(axis, b) for axis in "xyz")


def heisenberg(sites: int, steps: int, conserve: bool = False) -> Case:
    """The staggered magnetisation after a quench from the Néel state."""
    circuit = QuditCircuit(sites)
    circuit.x(range(1, sites, 2), 2)
    for _ in range(steps):
        for pair in _bonds(sites):
            circuit.evolve(pair, _exchange(0, 1).to_matrix(), 0.2)
    staggered: Any = sum((-1) ** q * spin("z", q) for q in range(sites))
    total: Any = sum(spin("z", q) for q in range(sites))
    return Case(circuit, staggered / sites, conserved=((total, sites % 2),) * conserve)


def clock(sites: int, steps: int, p: int = 3) -> Case:
    """The magnetisation of a chiral clock chain in a transverse field."""
    circuit, shift, levels = QuditCircuit(sites, p), np.roll(np.eye(p), 1, 0), np.arange(p)
    for _ in range(steps):
        for q in range(sites):
            circuit.evolve(q, shift + shift.T, 0.15)
        for pair in _bonds(sites):
            circuit.diagonal(pair, 0.6 * np.cos(2 * np.pi * (levels[:, None] - levels) / p + 0.2))
    order = np.diag(np.cos(2 * np.pi * levels / p))
    return Case(circuit, Observable([(1 / sites, {q: order}) for q in range(sites)]))


def colouring() -> Case:
    """Two layers of QAOA on a square with a diagonal: the edges whose ends have one colour."""
    edges, circuit = [(0, 1), (2, 3), (1, 2), (3, 0), (0, 2)], QuditCircuit(4)
    circuit.f(range(4))
    for cost, mix in ((0.8, 0.45), (1.4, 0.25)):
        for edge in edges:
            circuit.diagonal(edge, cost * np.eye(3))
        for q in range(4):
            circuit.evolve(q, np.ones((3, 3)), mix)
    return Case(circuit, Observable([(1, {edge: np.diag(np.eye(3).ravel())}) for edge in edges]))


def vqe() -> Case:
    """The energy of a chain of four spins: two singlets, and one layer of exchange gates."""
    circuit, exchange = QuditCircuit(4), _exchange(0, 1).to_matrix()
    for a, b in ((0, 1), (2, 3)):
        circuit.f(a)
        circuit.diagonal(a, [0, np.pi, 0])
        circuit.x(b, 2)
        circuit.sum(a, b, -1)
    for pair, time in (((1, 2), 0.35), ((0, 1), -0.6), ((2, 3), -0.6)):
        circuit.evolve(pair, exchange, time)
    return Case(circuit, _exchange(0, 1) + _exchange(1, 2) + _exchange(2, 3))


def correlator() -> Case:
    """One two-site correlator that the circuit has built up from 0."""
    circuit = QuditCircuit(3)
    circuit.x(range(3))
    for _ in range(2):
        for pair in _bonds(3):
            circuit.evolve(pair, _exchange(0, 1).to_matrix(), 0.3)
    return Case(circuit, spin("z", 0) @ spin("z", 1))


def adaptive() -> Case:
    """A Pauli-based computation on two magic qutrits, with feed-forward."""
    circuit = QuditCircuit(2)
    circuit.f([0, 1])
    circuit.uv(0)
    circuit.sum(0, 1)
    circuit.f(0)
    circuit.sum(0, 1)
    circuit.uv(0)
    circuit.f(0)
    return Case(circuit, Observable.from_pauli(Pauli(3, (0, 0), (1, 0))), "ancilla")


def cases() -> Iterator[tuple[str, Callable[[], Case]]]:
    yield "Heisenberg quench, 3 spins", lambda: heisenberg(3, 1)
    yield "Heisenberg quench, 4 spins", lambda: heisenberg(4, 2)
    yield "The same, keeping ΣS_z", lambda: heisenberg(4, 2, conserve=True)
    yield "Spin correlator, 3 spins", correlator
    yield "Clock chain, 3 sites", lambda: clock(3, 4)
    yield "Clock chain, 4 sites", lambda: clock(4, 8)
    yield "Clock chain, p = 5", lambda: clock(2, 3, p=5)
    yield "QAOA colouring", colouring
    yield "VQE energy", vqe
    yield "Adaptive circuit", adaptive
