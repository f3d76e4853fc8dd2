"""Unlike families of circuits, each at sizes from small to large.

`FAMILIES[name].measured(size)` is a circuit to sample, and `.build(size)` the same without its
final measurements.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from qiskit_qudit_pbc import QuditCircuit
from workloads import random_gates


@dataclass(frozen=True)
class Family:
    """`build` makes the circuit of a size, which counts `unit`."""

    build: Callable[[int], QuditCircuit]
    unit: str
    sizes: Sequence[int]

    def measured(self, size: int) -> QuditCircuit:
        circuit = self.build(size)
        circuit.measure_all()
        return circuit


def bonds(sites: int) -> list[tuple[int, int]]:
    """The even bonds of a chain, and then the odd ones."""
    return [(q, q + 1) for q in (*range(0, sites - 1, 2), *range(1, sites - 1, 2))]


def adder(digits: int) -> QuditCircuit:
    """A ripple-carry adder of two ternary numbers, each in a superposition of all its values."""
    circuit = QuditCircuit(3 * digits)
    for digit in range(digits):
        a, b, carry = range(3 * digit, 3 * digit + 3)
        circuit.f([a, b])
        for first, second in ((1, 2), (2, 1), (2, 2)):
            with circuit.control(a, first), circuit.control(b, second):
                circuit.x(carry)
        circuit.sum(a, b)
        if digit:
            with circuit.control(a - 1, 1), circuit.control(b, 2):
                circuit.x(carry)
            circuit.sum(a - 1, b)
    return circuit


def inner_product(terms: int, p: int = 5) -> QuditCircuit:
    """Σ aᵢ·bᵢ over F_p, into the last qudit."""
    circuit, total = QuditCircuit(2 * terms + 1, p), 2 * terms
    circuit.f(range(total + 1))
    for term in range(terms):
        circuit.ccz(2 * term, 2 * term + 1, total)
    circuit.f(total, -1)
    return circuit


def cubic_phases(count: int) -> QuditCircuit:
    """A phase polynomial: U_v among random SUM gates on four qutrits, between Fourier gates."""
    rng, circuit = np.random.default_rng(0), QuditCircuit(4)
    circuit.f(range(4))
    for _ in range(count):
        for _ in range(3):
            circuit.sum(*map(int, rng.choice(4, 2, replace=False)))
        circuit.uv(int(rng.integers(4)))
    circuit.f(range(4))
    return circuit


def repetition_code(rounds: int) -> QuditCircuit:
    """Three qutrits under a coherent error, with two checks measured in each round."""
    circuit = QuditCircuit(5)
    circuit.f(0)
    circuit.sum(0, 2)
    circuit.sum(2, 4)
    for index in range(rounds):
        circuit.rx(2 * (index % 3), 0.3)
        for check in (1, 3):
            circuit.sum(check - 1, check)
            circuit.sum(check + 1, check, -1)
            circuit.measure(check)
            circuit.reset(check)
    return circuit


def _fourier_transform(circuit: QuditCircuit, qudits: Sequence[int], p: int, sign: int) -> None:
    """The transform, or with `sign` −1 its inverse, with the digits in reverse order."""
    products = np.outer(range(p), range(p))
    for place, qudit in enumerate(qudits):
        circuit.f(qudit, sign)
        for distance, other in enumerate(qudits[place + 1 :], 2):
            circuit.diagonal((qudit, other), sign * 2 * np.pi * products / p**distance)


def fourier_transform(qutrits: int) -> QuditCircuit:
    """The quantum Fourier transform of a product state."""
    circuit = QuditCircuit(qutrits)
    for qutrit in range(qutrits):
        circuit.ry(qutrit, 0.9 + 0.1 * qutrit)
        circuit.ry(qutrit, 0.6, (1, 2))
    _fourier_transform(circuit, range(qutrits), 3, 1)
    return circuit


def phase_estimation(digits: int, p: int = 5) -> QuditCircuit:
    """The digits, in base p, of the eigenphases of a rotation of the last qudit."""
    circuit, energies = QuditCircuit(digits + 1, p), np.cos(np.arange(p))
    circuit.f(range(digits))
    circuit.ry(digits, 1.0)
    for digit in range(digits):
        powers = np.arange(p) * p ** (digits - 1 - digit)
        circuit.diagonal((digit, digits), np.outer(powers, energies) % (2 * np.pi))
    _fourier_transform(circuit, range(digits), p, -1)
    return circuit


def chiral_clock_chain(sites: int) -> QuditCircuit:
    """Four Trotter steps of a chiral Z₃ clock chain."""
    circuit, shift, levels = QuditCircuit(sites), np.roll(np.eye(3), 1, 0), np.arange(3)
    coupling = 0.6 * np.cos(2 * np.pi * (levels[:, None] - levels) / 3 + 0.2)
    for _ in range(4):
        for site in range(sites):
            circuit.evolve(site, shift + shift.T, 0.3)
        for bond in bonds(sites):
            circuit.diagonal(bond, coupling)
    return circuit


def heisenberg_chain(sites: int, steps: int = 2) -> QuditCircuit:
    """Trotter steps of the spin-1 Heisenberg chain, from the Néel state."""
    raising, spin_z = np.sqrt(2) * np.eye(3, k=1), np.diag([1.0, 0, -1])
    exchange = (np.kron(raising, raising.T) + np.kron(raising.T, raising)) / 2
    circuit = QuditCircuit(sites)
    circuit.x(range(1, sites, 2), 2)
    for _ in range(steps):
        for bond in bonds(sites):
            circuit.evolve(bond, exchange + np.kron(spin_z, spin_z), 0.3)
    return circuit


def w_state(qutrits: int) -> QuditCircuit:
    """One qutrit in level 2, with equal amplitudes for which one it is."""
    circuit = QuditCircuit(qutrits)
    circuit.x(0, 2)
    for qutrit in range(qutrits - 1):
        with circuit.control(qutrit, 2):
            circuit.ry(qutrit + 1, 2 * np.arccos((qutrits - qutrit) ** -0.5), (0, 2))
        circuit.sum(qutrit + 1, qutrit, -1)
    return circuit


def ring_colouring(vertices: int, p: int = 7) -> QuditCircuit:
    """One layer of QAOA for colouring a ring with p colours."""
    circuit = QuditCircuit(vertices, p)
    circuit.f(range(vertices))
    for vertex in range(vertices):
        circuit.diagonal((vertex, (vertex + 1) % vertices), 0.8 * np.eye(p))
    for vertex in range(vertices):
        circuit.evolve(vertex, np.ones((p, p)) / p, 1.1)
    return circuit


def dense_iqp(qutrits: int) -> QuditCircuit:
    """Commuting gates between Fourier gates: U_v on every qutrit, and CZ on most pairs."""
    circuit = QuditCircuit(qutrits)
    circuit.f(range(qutrits))
    circuit.uv(range(qutrits))
    for a, b in combinations(range(qutrits), 2):
        circuit.cz(a, b, (a * b + a + b) % 3)
    circuit.f(range(qutrits), -1)
    return circuit


def few_magic_gates(count: int, qudits: int = 5, p: int = 3) -> QuditCircuit:
    """U_v among 150 random Clifford gates."""
    circuit = QuditCircuit(qudits, p)
    for name, targets in random_gates(qudits, 150, count):
        getattr(circuit, name)(*targets)
    return circuit


FAMILIES = {
    "Ripple-carry adder": Family(adder, "digits", (1, 2, 3, 4, 6)),
    "Inner product, p = 5": Family(inner_product, "terms", (1, 2, 3, 4)),
    "Phase polynomial": Family(cubic_phases, "U_v", (50, 100, 200, 300, 301, 600)),
    "Dense IQP": Family(dense_iqp, "qutrits", (4, 5, 7, 9, 12)),
    "Repetition code": Family(repetition_code, "rounds", (2, 3, 5, 8, 14)),
    "Fourier transform": Family(fourier_transform, "qutrits", (3, 4, 6, 8, 11)),
    "Phase estimation, p = 5": Family(phase_estimation, "digits", (2, 3, 4, 5)),
    "Clock chain": Family(chiral_clock_chain, "sites", (6, 10, 16, 25, 40, 44, 50, 55)),
    "Heisenberg chain": Family(heisenberg_chain, "sites", (4, 6, 10, 16)),
    "W state": Family(w_state, "qutrits", (3, 5, 8, 14, 24)),
    "Ring colouring, p = 7": Family(ring_colouring, "vertices", (3, 4, 6, 9)),
    "Random Cliffords": Family(few_magic_gates, "U_v", (4, 6, 10, 16, 28, 50)),
}
