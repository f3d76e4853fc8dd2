"""The README's table: magic states and two-qubit gates, by method and for the peers."""

from __future__ import annotations

from dynamics import spin_chain, two_spin_circuit
from peers import fewest_gates, padded_circuit, plain_qiskit_circuit, qiskit_qudits_circuit
from qiskit_qudit_pbc import QuditCircuit, load, magic_count, resources
from report import publish
from workloads import ROOT

FILES = {
    "Distillation code, 8 qutrits": "examples/reed_muller_3.qudit",
    "Distillation code, 4 qudits of p = 5": "examples/reed_muller_5.qudit",
    "Qutrit Toffoli gate": "examples/toffoli.qudit",
    "QAOA colouring, 10 qutrits": "benchmarks/circuits/colouring_10.qudit",
    "Clock chain, 20 qutrits": "benchmarks/circuits/clock_20.qudit",
}
HEADER = [
    "Circuit",
    "Magic states: U_v + other",
    "Adaptive PBC (`ancilla`)",
    "Cliffords removed, not adaptive (`compact`)",
    "Own qudits (`direct`)",
    "Plain Qiskit",
    "qiskit-qudits",
]


def _ours(circuit: QuditCircuit) -> list[str]:
    count, methods = magic_count(circuit), ("ancilla", "compact", "direct")
    gates = [resources(circuit, method).two_qubit_gates for method in methods]
    return [f"{count.uv} + {count.other}", *(f"{own:,}" for own in gates)]


def main() -> None:
    rows = []
    for name, path in FILES.items():
        circuit = load(ROOT / path)
        peers = plain_qiskit_circuit(circuit), qiskit_qudits_circuit(circuit)
        rows.append(
            [f"[{name}]({path})", *_ours(circuit), *(f"{fewest_gates(qc):,}" for qc in peers)]
        )
    chain = spin_chain(1, 1, 1).quench(0.2)
    *ours, exact = _ours(chain)
    rough = resources(chain, "direct", tolerance=1e-3).two_qubit_gates
    padded = min(fewest_gates(own) for own in (plain_qiskit_circuit(chain), padded_circuit(chain)))
    two_spins = fewest_gates(two_spin_circuit((1, 1, 1), 0.2, on_a_line=False))
    rows.append(
        [
            "[Heisenberg chain, 6 spins 1](docs/blocks.md)",
            *ours,
            f"{exact}; {rough:,} with `tolerance=1e-3`",
            f"{padded:,}; {two_spins:,} as spins ½",
            f"{fewest_gates(qiskit_qudits_circuit(chain)):,}",
        ]
    )
    publish("headline", HEADER, rows, ROOT / "README.md")


if __name__ == "__main__":
    main()
