"""Qubits, two-qubit gates and depth of each method, beside two peers."""

from __future__ import annotations

from statistics import mean

from qiskit import transpile

from peers import plain_qiskit_circuit, qiskit_qudits_circuit
from qiskit_qudit_pbc import QuditCircuit, resources
from qiskit_qudit_pbc.figures import new_figure, save_figure
from report import IMAGES, publish
from workloads import SAMPLES, random_circuit, sample

METHODS = ("ancilla", "ghz", "compact", "direct")
PEERS = {"plain Qiskit": plain_qiskit_circuit, "qiskit-qudits": qiskit_qudits_circuit}

Size = tuple[float, ...]  # qubits, CX, depth


def sizes(circuit: QuditCircuit) -> dict[str, Size]:
    found: dict[str, Size] = {}
    for method in METHODS:
        counted = resources(circuit, method)
        found[method] = (counted.num_qubits, counted.two_qubit_gates, counted.depth)
    for peer, convert in PEERS.items():
        if (qc := convert(circuit)) is not None:
            qc = transpile(qc, basis_gates=["u", "cx"], optimization_level=3, seed_transpiler=1)
            found[peer] = (qc.num_qubits, qc.count_ops().get("cx", 0), qc.depth())
    return found


def averaged(runs: list[dict[str, Size]]) -> dict[str, Size]:
    return {key: tuple(map(mean, zip(*(run[key] for run in runs), strict=True))) for key in runs[0]}


def row(name: str, found: dict[str, Size]) -> list[str]:
    cells = {key: " / ".join(f"{value:,.0f}" for value in size) for key, size in found.items()}
    return [name, *(cells.get(key, "not unitary") for key in (*METHODS, *PEERS))]


def main() -> None:
    rows = [row(name, sizes(sample(name))) for name in SAMPLES]
    for p in (3, 5):
        runs = [sizes(random_circuit(6, 200, 6, seed, p)) for seed in range(5)]
        rows.append(row(f"random, p = {p}", averaged(runs)))
    publish("gate-counts", ["Circuit", *METHODS, *PEERS], rows)

    counts = [2, 4, 6, 8, 12, 16, 24, 32]
    series = [
        averaged([sizes(random_circuit(6, 200, t, seed)) for seed in range(3)]) for t in counts
    ]
    figure = new_figure(11, 3.6, layout="constrained")
    for index, (axes, label) in enumerate(
        zip(figure.subplots(1, 3), ("qubits", "CX gates", "depth"), strict=True)
    ):
        for key in (*METHODS, *PEERS):
            style = ":" if key in PEERS else "o-"
            axes.plot(
                counts, [point[key][index] for point in series], style, label=key, markersize=4
            )
        axes.set(xlabel="t, the number of U_v", ylabel=label, yscale="log" if index else "linear")
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.suptitle("Random circuits on 6 qutrits with 200 Clifford gates")
    save_figure(figure, IMAGES / "gate_counts.png")
