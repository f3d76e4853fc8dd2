"""Two-qubit gates for qudits of other and mixed dimensions, beside plain Qiskit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.stats import unitary_group

from peers import fewest_gates, padded_circuit
from qiskit_qudit_pbc import Observable, QuditCircuit, resources
from report import publish
from workloads import ROOT

PAGE = ROOT / "docs" / "blocks.md"
UP = np.eye(2, k=-1)


def lowering(size: int) -> np.ndarray:
    """A boson's lowering operator, cut off at `size` levels."""
    return np.diag(np.sqrt(np.arange(1, size)), 1)


def fenced(*dims: int) -> QuditCircuit:
    """A start for gates that must be right on every state."""
    circuit = QuditCircuit(len(dims), dims)
    circuit.barrier()
    return circuit


def single_gates() -> Iterator[tuple[str, QuditCircuit]]:
    rng = np.random.default_rng(0)
    for size in (4, 6, 8, 9):
        (circuit := fenced(size)).f(0)
        yield "F", circuit
    (circuit := fenced(6)).x(0)
    yield "X", circuit
    (circuit := fenced(8)).f(0, 2)
    yield "F²", circuit
    for size in (6, 16):
        (circuit := fenced(size)).rx(0, 0.7, levels=(1, 2))
        yield "two-level rotation", circuit
    for dims in ((2, 3), (3, 2), (4, 4), (6, 6)):
        (circuit := fenced(*dims)).sum(0, 1)
        yield "SUM", circuit
    with (circuit := fenced(2, 3)).control(0, 1):
        circuit.ry(1, 0.7, levels=(1, 2))
    yield "controlled rotation", circuit
    (circuit := fenced(4, 4)).diagonal([0, 1], rng.uniform(-3, 3, 16))
    yield "diagonal", circuit
    hop = np.kron(np.kron(UP, np.eye(3, k=-1)), UP.T)
    (circuit := fenced(2, 3, 2)).evolve(range(3), hop + hop.T, 0.3)
    yield "hop across a link", circuit
    for size in (3, 4):
        exchange = np.kron(UP, lowering(size))
        (circuit := fenced(2, size)).evolve([0, 1], exchange + exchange.T, 0.3)
        yield "Jaynes-Cummings", circuit
    (circuit := fenced(3, 6)).unitary([0, 1], np.eye(18)[[0, 16, *range(2, 16), 1, 17]])
    yield "exchange of two states", circuit
    for shape in ((2, 3), (4, 4), (2, 3, 2), (4, 5)):
        matrix = unitary_group.rvs(math.prod(shape), random_state=rng)
        (circuit := fenced(*shape)).unitary(range(len(shape)), matrix)
        yield "random unitary", circuit


def algorithms() -> Iterator[tuple[str, QuditCircuit]]:
    circuit = fenced(4, 4, 4, 4)
    for target in range(4):
        circuit.f(target)
        for control in range(target + 1, 4):
            turns = np.outer(range(4), range(4)) / 4 ** (control - target + 1)
            circuit.diagonal([control, target], 2 * np.pi * turns.ravel())
    yield "Fourier transform", circuit
    circuit = QuditCircuit(4, 4)
    circuit.f(range(4))
    for edge in combinations(range(4), 2):
        circuit.diagonal(edge, 0.8 * np.eye(4).ravel())
    for vertex in range(4):
        circuit.evolve(vertex, np.ones((4, 4)), 0.3)
    yield "QAOA for 4 colours", circuit
    circuit = QuditCircuit(7, (2, 3, 2, 3, 2, 3, 2))
    circuit.x([0, 1, 3, 4, 5])
    hops = [{k: UP, k + 1: np.eye(3, k=-1), k + 2: UP.T} for k in (0, 2, 4)]
    hops += [{qudit: factor.T for qudit, factor in hop.items()} for hop in hops]
    fields = [{link: np.diag([1, 0, 1])} for link in (1, 3, 5)]
    circuit.trotter(Observable([(1, term) for term in hops + fields]), 1.0, steps=2)
    yield "gauge theory, 2 steps", circuit


def main() -> None:
    rows = []
    for name, circuit in (*single_gates(), *algorithms()):
        theirs = fewest_gates(padded_circuit(circuit))
        circuit.barrier()
        circuit.measure_all()
        ours = resources(circuit, "direct").two_qubit_gates
        rows.append([name, ", ".join(map(str, circuit.dims)), ours, theirs])
    publish("any-dimension", ["Circuit", "Dimensions", "Ours", "Plain Qiskit"], rows, PAGE)


if __name__ == "__main__":
    main()
