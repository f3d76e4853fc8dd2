"""Two-qubit gates for real algorithms on four kinds of machine, beside two peers."""

from __future__ import annotations

import copy
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import RXGate, RZZGate
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeMiami

import algorithm_circuits as circuits
from peers import plain_qiskit_circuit, qiskit_qudits_circuit
from qiskit_qudit_pbc import QuditCircuit, resources
from qiskit_qudit_pbc.backends.isa import two_qubit_gates
from report import goal, publish

# What an expert writes by hand, with all pairs coupled and on FakeFez. The goal is 25% under.
BY_HAND = {
    "colouring_6": (63, 191),
    "colouring_10": (295, 1254),
    "clock_6": (117, 147),
    "clock_20": (560, 712),
    "colouring_6_p5": (450, 1200),
}
SMALL_CX = 300  # we transpile up to 14 times for a circuit up to this size, and else up to 4


def fractional_fez() -> Any:
    """FakeFez with IBM's fractional gates, `rzz` and `rx`, at the errors of its `cz` and `sx`."""
    backend = FakeFez()
    for gate, like in ((RZZGate, "cz"), (RXGate, "sx")):
        properties = copy.deepcopy(dict(backend.target[like]))
        backend.target.add_instruction(gate(Parameter("θ")), properties)
    return backend


def peer_gates(qc: QuantumCircuit | None, backend: Any, tries: int) -> int:
    """The fewest over `tries` seeds at level 3."""
    assert qc is not None
    place = {"basis_gates": ["u", "cx"]} if backend is None else {"target": backend.target}
    seeds = range(1 if backend is None else tries)
    return min(
        two_qubit_gates(transpile(qc, optimization_level=3, seed_transpiler=s, **place))
        for s in seeds
    )


def main() -> None:
    cases: dict[str, QuditCircuit] = {name: circuits.workload(name) for name in circuits.WORKLOADS}
    cases |= {
        "ring of 8, 2 layers": circuits.colouring([(a, (a + 1) % 8) for a in range(8)], 2),
        "8 vertices, 14 edges, 2 layers": circuits.colouring(circuits.random_graph(8, 14, 1), 2),
        "14 vertices, 24 edges, 1 layer": circuits.colouring(circuits.random_graph(14, 24, 2), 1),
        "4 vertices, 5 edges, p = 7": circuits.colouring(circuits.random_graph(4, 5, 3), 1, 7),
        "Grover, 3 qutrits, 2 rounds": circuits.grover(),
        "Toffoli": circuits.toffoli(),
        "Heisenberg, 4 sites, 2 steps": circuits.heisenberg(4, 2),
    }
    machines = {
        "All pairs": None,
        "FakeFez": FakeFez(),
        "FakeMiami": FakeMiami(),
        "Fractional": fractional_fez(),
    }
    rows = []
    for name, circuit in cases.items():
        peers = plain_qiskit_circuit(circuit), qiskit_qudits_circuit(circuit)
        ours = [
            resources(circuit, "auto", backend).two_qubit_gates for backend in machines.values()
        ]
        tries = 14 if ours[0] <= SMALL_CX else 4
        cells = [
            " / ".join(f"{n:,}" for n in (own, *(peer_gates(qc, backend, tries) for qc in peers)))
            for own, backend in zip(ours, machines.values(), strict=True)
        ]
        rows.append([name, *cells])
        for machine, own, by_hand in zip(machines, ours, BY_HAND.get(name, ()), strict=False):
            goal(f"{name}, {machine}: {own} against {by_hand} by hand", own <= by_hand)
            goal("  and 25% under that", own <= 0.75 * by_hand)
    publish("algorithms", ["Circuit", *machines], rows)
