"""Two-qubit gates for real algorithms on four kinds of machine, beside two peers."""

from __future__ import annotations

import copy
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import RXGate, RZZGate
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeMiami

import algorithm_circuits as circuits
from peers import fewest_gates, plain_qiskit_circuit, qiskit_qudits_circuit
from qiskit_qudit_pbc import QuditCircuit, resources
from report import publish


def fractional_fez() -> Any:
    """FakeFez with IBM's fractional gates, `rzz` and `rx`, at the errors of its `cz` and `sx`."""
    backend = FakeFez()
    for gate, like in ((RZZGate, "cz"), (RXGate, "sx")):
        properties = copy.deepcopy(dict(backend.target[like]))
        backend.target.add_instruction(gate(Parameter("θ")), properties)
    return backend


def peer_gates(qc: QuantumCircuit | None, backend: Any) -> int:
    """The fewest over 4 to 14 seeds, of which a large circuit gets fewer, as with us."""
    assert qc is not None
    return fewest_gates(qc, backend, min(max(2000 // fewest_gates(qc), 4), 14))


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
        plain, qudits = plain_qiskit_circuit(circuit), qiskit_qudits_circuit(circuit)
        cells = []
        for machine, backend in machines.items():
            ours = resources(circuit, "auto", backend).two_qubit_gates
            counts = [ours, peer_gates(plain, backend)]
            if machine in ("All pairs", "FakeFez"):  # its circuits take long to transpile
                counts.append(fewest_gates(qudits, backend))
            cells.append(" / ".join(f"{count:,}" for count in counts))
        rows.append([name, *cells])
    publish("algorithms", ["Circuit", *machines], rows)
