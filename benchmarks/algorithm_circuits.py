"""Real algorithms, as a researcher would write them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import rustworkx

from qiskit_qudit_pbc import QuditCircuit, load
from workloads import ROOT

WORKLOADS = ("colouring_6", "colouring_10", "clock_6", "clock_20", "colouring_6_p5")


def workload(name: str) -> QuditCircuit:
    return load(ROOT / "benchmarks" / "circuits" / f"{name}.qudit")


def colouring(
    edges: Sequence[tuple[int, int]], layers: int, p: int = 3, seed: int = 0
) -> QuditCircuit:
    """QAOA for a colouring with p colours, at random angles."""
    circuit, rng = QuditCircuit(max(map(max, edges)) + 1, p), np.random.default_rng(seed)
    everything = range(circuit.num_qudits)
    circuit.f(everything)
    for cost, mixing in rng.uniform(0.2, 3, (layers, 2)):
        for a, b in edges:
            circuit.sum(a, b, -1)
            circuit.diagonal(b, cost * (np.arange(p) == 0))
            circuit.sum(a, b)
        for qudit in everything:
            circuit.f(qudit, -1)
            circuit.diagonal(qudit, mixing * (np.arange(p) == 0))
            circuit.f(qudit)
    circuit.measure_all()
    return circuit


def random_graph(vertices: int, edges: int, seed: int) -> list[tuple[int, int]]:
    return list(rustworkx.undirected_gnm_random_graph(vertices, edges, seed).edge_list())


def clock_chain(sites: int, steps: int) -> QuditCircuit:
    """Trotter steps of a Z_3 clock chain."""
    circuit = QuditCircuit(sites)
    for _ in range(steps):
        for site in range(sites):
            circuit.f(site, -1)
            circuit.diagonal(site, [0.5, -0.25, -0.25])
            circuit.f(site)
        for site in (*range(0, sites - 1, 2), *range(1, sites - 1, 2)):
            circuit.sum(site, site + 1, -1)
            circuit.diagonal(site + 1, [0.6, -0.3, -0.3])
            circuit.sum(site, site + 1)
    circuit.measure_all()
    return circuit


def grover(qutrits: int = 3, rounds: int = 2) -> QuditCircuit:
    """The search for one state. On two qutrits it would all compile to one state preparation."""
    circuit, size = QuditCircuit(qutrits), 3**qutrits
    circuit.f(range(qutrits))
    for _ in range(rounds):
        circuit.diagonal(range(qutrits), np.pi * np.eye(size)[5])
        circuit.unitary(range(qutrits), 2 / size - np.eye(size))
    circuit.measure_all()
    return circuit


def toffoli() -> QuditCircuit:
    """Add 1 to a qutrit where two others, in superposition, are both 2."""
    circuit = QuditCircuit(3)
    circuit.f([0, 1])
    with circuit.control(0, 2), circuit.control(1, 2):
        circuit.x(2)
    circuit.measure_all()
    return circuit


def heisenberg(sites: int, steps: int) -> QuditCircuit:
    """Trotter steps of the spin-1 Heisenberg chain, from the Néel state."""
    raising, spin_z = np.sqrt(2) * np.eye(3, k=1), np.diag([1.0, 0, -1])
    exchange = (np.kron(raising, raising.T) + np.kron(raising.T, raising)) / 2
    circuit = QuditCircuit(sites)
    circuit.x(range(1, sites, 2), 2)
    for _ in range(steps):
        for site in (*range(0, sites - 1, 2), *range(1, sites - 1, 2)):
            circuit.evolve([site, site + 1], exchange + np.kron(spin_z, spin_z), 0.3)
    circuit.measure_all()
    return circuit
