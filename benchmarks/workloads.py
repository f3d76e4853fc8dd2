"""The circuits that the benchmarks run."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from qiskit_qudit_pbc import QuditCircuit, load

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = (
    "interference",
    "teleport",
    "multiply",
    "reed_muller_3",
    "reed_muller_5",
    "hidden_shift",
)

Gates = list[tuple[str, tuple[int, ...]]]


def sample(name: str) -> QuditCircuit:
    return load(ROOT / "examples" / f"{name}.qudit")


def random_gates(n: int, cliffords: int, t: int, seed: int = 0) -> Gates:
    """F, S and SUM in equal shares, with U_v evenly spaced through the middle half.

    Nearer the ends, most U_v would act on |0⟩ or just before a measurement, and cost us nothing.
    """
    rng = np.random.default_rng([n, cliffords, t, seed])
    first = rng.integers(n, size=cliffords)
    second = (first + rng.integers(1, n, size=cliffords)) % n
    kinds = rng.permutation(np.arange(cliffords) % 3)
    gates: Gates = [
        ("sum", (a, b)) if kind == 0 else ("f" if kind == 1 else "s", (a,))
        for kind, a, b in zip(kinds.tolist(), first.tolist(), second.tolist(), strict=True)
    ]
    for place in np.linspace(0.75 * cliffords, 0.25 * cliffords, t).astype(int):
        gates.insert(place, ("uv", (int(rng.integers(n)),)))
    return gates


def build(n: int, gates: Gates, p: int = 3) -> QuditCircuit:
    """The gates through the public methods, with every qudit measured."""
    circuit = QuditCircuit(n, p)
    methods = {name: getattr(circuit, name) for name in ("f", "s", "sum", "uv")}
    for name, qudits in gates:
        methods[name](*qudits)
    circuit.measure_all()
    return circuit


def random_circuit(n: int, cliffords: int, t: int, seed: int = 0, p: int = 3) -> QuditCircuit:
    return build(n, random_gates(n, cliffords, t, seed), p)


def rounds(n: int, count: int) -> QuditCircuit:
    """Rounds of U_v, a ring of SUM gates, a measurement and a reset."""
    circuit = QuditCircuit(n)
    for index in range(count):
        for qudit in range(n):
            circuit.f(qudit)
            circuit.uv(qudit)
        for qudit in range(n):
            circuit.sum(qudit, (qudit + 1) % n)
        circuit.f(index % n)
        circuit.measure(index % n)
        circuit.reset(index % n)
    circuit.measure_all()
    return circuit
