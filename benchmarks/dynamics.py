"""Chains and states, beside plain Qiskit in the binary and the two-spin encoding."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeFez
from scipy.linalg import expm, null_space

from any_dimension import PAGE, lowering
from peers import fewest_gates, padded_circuit, plain_qiskit_circuit
from qiskit_qudit_pbc import Observable, QuditCircuit, encode, resources
from qiskit_qudit_pbc.synthesis.codes import SYMMETRIC_CODE, binary_code, joint_code
from report import publish, seconds, times

SITES, STEPS = 6, 4
TIME_STEPS = (0.02, 0.1, 0.2, 0.3)
PEER_TIME_STEP = 0.2  # Qiskit's counts do not depend on it
SEEDS = 4


class Chain(NamedTuple):
    """Each term of a bond is a coefficient and a factor for either site."""

    bond: list[tuple[float, np.ndarray, np.ndarray]]
    on_site: np.ndarray | None = None
    exchange: tuple[float, ...] = ()  # the coefficients of XX, YY and ZZ, if that is the bond

    @property
    def levels(self) -> int:
        return len(self.bond[0][1])

    def hamiltonian(self, sites: int) -> Observable:
        terms = [(c, {k: a, k + 1: b}) for k in range(sites - 1) for c, a, b in self.bond]
        if self.on_site is not None:
            terms += [(1, {k: self.on_site}) for k in range(sites)]
        return Observable(terms)

    def quench(self, step: float, sites: int = SITES, steps: int = STEPS) -> QuditCircuit:
        """From the Néel state, at first order."""
        circuit = QuditCircuit(sites, self.levels)
        circuit.x(range(1, sites, 2), self.levels - 1)
        circuit.trotter(self.hamiltonian(sites), step * steps, steps, order=1)
        circuit.measure_all()
        return circuit


def spin_matrices(levels: int) -> list[np.ndarray]:
    z = (levels - 1) / 2 - np.arange(levels)
    up = np.diag(np.sqrt(z[0] * (z[0] + 1) - z[1:] * (z[1:] + 1)), 1)
    return [(up + up.T) / 2, (up - up.T) / 2j, np.diag(z)]


def spin_chain(*exchange: float, levels: int = 3) -> Chain:
    bond = [(c, s, s) for c, s in zip(exchange, spin_matrices(levels), strict=True) if c]
    return Chain(bond, exchange=exchange if levels == 3 else ())


def aklt_chain() -> Chain:
    squares = [(1 / 3, a @ b, a @ b) for a, b in product(spin_matrices(3), repeat=2)]
    return Chain(spin_chain(1, 1, 1).bond + squares)


def boson_chain(levels: int) -> Chain:
    down, n = lowering(levels), np.arange(levels)
    return Chain([(-1, down, down.T), (-1, down.T, down)], np.diag(n * (n - 1) / 2))


# Name, chain, tolerance, and the longest time step.
CASES = [
    ("Heisenberg", spin_chain(1, 1, 1), 0, 0.3),
    ("Heisenberg", spin_chain(1, 1, 1), 1e-3, 0.3),
    ("XXZ, Δ = 0.5", spin_chain(1, 1, 0.5), 0, 0.3),
    ("XXZ, Δ = 0.5", spin_chain(1, 1, 0.5), 1e-3, 0.3),
    ("XY", spin_chain(1, 1, 0), 1e-3, 0.3),
    ("AKLT", aklt_chain(), 0, 0.3),
    ("AKLT", aklt_chain(), 1e-3, 0.2),
    ("Bose-Hubbard, 3 levels", boson_chain(3), 1e-3, 0.2),
    ("Bose-Hubbard, 4 levels", boson_chain(4), 0, 0.3),
    ("Heisenberg, spin 2", spin_chain(1, 1, 1, levels=5), 0, 0.3),
]


def two_spin_circuit(
    exchange: Sequence[float], step: float, on_a_line: bool, sites: int = SITES, steps: int = STEPS
) -> QuantumCircuit:
    """Each spin 1 as two spins ½, and each bond as four exchange gates between them.

    `on_a_line` has the swaps that an expert would write, most of them merged into those gates.
    """
    qc = QuantumCircuit(2 * sites)
    qc.x([qubit for qubit in range(2 * sites) if qubit // 2 % 2])
    spread = [(1, 2, 1, 1), (0, 1, 1, 1), (2, 3, 1, 1), (1, 2, 1, 0), (0, 1, 0, 1), (2, 3, 0, 1)]
    direct = [(a, b, 1, 0) for a, b in ((1, 2), (0, 2), (1, 3), (0, 3))]
    for _, site in product(range(steps), [*range(0, sites - 1, 2), *range(1, sites - 1, 2)]):
        for a, b, interacts, swaps in [*spread, (1, 2, 0, 1)] if on_a_line else direct:
            for gate, coefficient in zip((qc.rxx, qc.ryy, qc.rzz), exchange, strict=True):
                if interacts and coefficient:
                    gate(coefficient * step / 2, 2 * site + a, 2 * site + b)
            if swaps:
                qc.swap(2 * site + a, 2 * site + b)
    return qc


def infidelities(chain: Chain, tolerance: float) -> str:
    """Of our final state and the two-spin circuit's, with that of the true evolution."""
    start = np.ravel_multi_index([0, 2] * (SITES // 2), (3,) * SITES)
    true = expm(-1j * PEER_TIME_STEP * STEPS * chain.hamiltonian(SITES).to_matrix())[:, start]
    qc = encode(chain.quench(PEER_TIME_STEP), "direct", tolerance=tolerance)
    qc.remove_final_measurements()
    states = [(qc, binary_code(3))]
    if chain.exchange:
        states.append((two_spin_circuit(chain.exchange, PEER_TIME_STEP, False), SYMMETRIC_CODE))
    # Phases that no measurement sees are left out of our circuit, so compare the distributions.
    amplitudes = (joint_code([code] * SITES).T @ Statevector(own).data for own, code in states)
    return " / ".join(f"{1 - (np.abs(own) @ np.abs(true)) ** 2:.4f}" for own in amplitudes)


def span(counts: Sequence[int]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def chains(fez: Any) -> None:
    rows, binary = [], {}
    for name, chain, tolerance, longest in CASES:
        steps = [step for step in TIME_STEPS if step <= longest] if chain.levels == 3 else [0.2]
        ours = [
            [
                resources(
                    chain.quench(step), "direct", backend, tolerance=tolerance
                ).two_qubit_gates
                for step in steps
            ]
            for backend in (None, fez)
        ]
        if name not in binary:
            circuit = chain.quench(PEER_TIME_STEP)
            qc = padded_circuit(circuit) if chain.levels == 4 else plain_qiskit_circuit(circuit)
            binary[name] = " / ".join(f"{fewest_gates(qc, own):,}" for own in (None, fez))
        two_spin = ""
        if chain.exchange:
            forms = [
                two_spin_circuit(chain.exchange, PEER_TIME_STEP, line) for line in (False, True)
            ]
            best = [min(fewest_gates(qc, own, SEEDS) for qc in forms) for own in (None, fez)]
            two_spin = f"{best[0]} / {best[1]}"
        errors = infidelities(chain, tolerance) if chain.levels == 3 else ""
        rows.append([name, tolerance, " / ".join(map(span, ours)), binary[name], two_spin, errors])
    header = ["Chain", "Tolerance", "Ours", "Qiskit, binary", "Qiskit, two spins", "Error"]
    publish("chains", header, rows, PAGE)


def grown_aklt_state(sites: int) -> QuditCircuit:
    """A qubit is the bond of the matrix-product state, and meets each site once."""
    step = np.zeros((2, 3, 2))  # bond out, level, bond in
    step[0, 0, 1], step[0, 1, 0], step[1, 1, 1], step[1, 2, 0] = np.array(
        [2**0.5, -1, 1, -(2**0.5)]
    )
    columns = step.reshape(6, 2) / 3**0.5
    gate = np.hstack([columns, null_space(columns.T)])[:, [0, 2, 3, 1, 4, 5]]
    circuit = QuditCircuit(1 + sites, (2, *[3] * sites))
    for site in range(1, sites + 1):
        circuit.unitary([0, site], gate)
    return circuit


def states() -> None:
    rng, cases = np.random.default_rng(0), {}
    for dims in ((3,) * 3, (3,) * 4, (3,) * 5, (3,) * 6, (2, 3, 2, 3), (4,) * 4, (5,) * 3):
        amplitudes = rng.normal(size=2 * np.prod(dims)).view(complex)
        cases[f"random, {dims}"] = circuit = QuditCircuit(len(dims), dims)
        circuit.prepare(range(len(dims)), amplitudes / np.linalg.norm(amplitudes))
    cases["W, 6 qutrits"] = circuit = QuditCircuit(6)
    circuit.prepare(range(6), (np.indices((3,) * 6).sum(axis=0) == 1) / 6**0.5)
    cases["AKLT, 10 sites, grown from a qubit"] = grown_aklt_state(10)
    rows = []
    for name, circuit in cases.items():
        theirs = fewest_gates(padded_circuit(circuit))
        circuit.barrier()
        circuit.measure_all()
        rows.append([name, resources(circuit, "direct").two_qubit_gates, theirs])
    publish("states", ["State", "Ours", "Plain Qiskit"], rows, PAGE)


def cpu_time(work: Callable[..., Any], *arguments: Any) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def compile_times(fez: Any) -> None:
    """Each circuit has a time step of its own, so that no fit is remembered."""
    chain = spin_chain(1, 1, 1)
    short, long = chain.quench(0.11, 50, 10), chain.quench(0.12, 50, 100)
    found = {
        "Ours, 10 steps": cpu_time(resources, short, "auto", fez),
        "Ours, 100 steps": cpu_time(resources, long, "auto", fez),
        "Qiskit, binary, 10 steps": cpu_time(fewest_gates, plain_qiskit_circuit(short), fez),
        "Qiskit, two spins, 10 steps": cpu_time(
            fewest_gates, two_spin_circuit(chain.exchange, 0.11, False, 50, 10), fez
        ),
    }
    ours = found["Ours, 10 steps"]
    rows = [[name, seconds(value), times(value / ours)] for name, value in found.items()]
    publish("chain-times", ["50 sites on FakeFez", "CPU time", "Ratio"], rows, PAGE)


def main() -> None:
    fez = FakeFez()
    chains(fez)
    states()
    compile_times(fez)


if __name__ == "__main__":
    main()
