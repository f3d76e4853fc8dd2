"""Reading controlled gates: the time for each control, and a Dicke state beside Cirq."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial

import cirq
import numpy as np
from mqt.qudits.quantum_circuit import QuantumCircuit

from qiskit_qudit_pbc import QuditCircuit, loads, statevector
from report import best_time, publish, seconds, times
from workloads import ROOT

PAGE = ROOT / "docs" / "formats.md"
CONTROLS = (5, 10, 20, 50, 100)
GATES = 100


def readers(controls: int) -> dict[str, Callable[[], QuditCircuit]]:
    """Each reader on `GATES` rotations of a qutrit, each with its own angle and control levels."""
    rng, qids = np.random.default_rng(1), cirq.LineQid.range(controls + 1, dimension=3)
    in_cirq, in_mqt = [], QuantumCircuit(controls + 1, [3] * (controls + 1), 0)
    qudit, ditqasm = ["DIMENSION 3"], [f"qreg q[{controls + 1}]{[3] * (controls + 1)};"]
    sources = range(1, controls + 1)
    for angle in rng.uniform(0, 3, GATES).tolist():
        levels = rng.integers(3, size=controls).tolist()
        rotation = in_mqt.r(0, [0, 1, angle, 0.0])
        gate = cirq.MatrixGate(rotation.to_matrix(), qid_shape=(3,))
        rotation.control(list(sources), levels)
        in_cirq.append(gate(qids[0]).controlled_by(*qids[1:], control_values=levels))
        conditions = " ".join(map("{}={}".format, sources, levels))
        qudit.append(f"CONTROL {conditions}: RX({angle}) 0")
        named = " ".join(map("q[{}]".format, sources))
        ditqasm.append(f"rxy (0, 1, {angle}, 0) q[0] ctl {named} {levels};")
    return {
        "Cirq": partial(QuditCircuit.from_cirq, cirq.Circuit(in_cirq)),
        "MQT Qudits": partial(QuditCircuit.from_mqt, in_mqt),
        "DITQASM": partial(loads, "\n".join(ditqasm)),
        "`.qudit`": partial(loads, "\n".join(qudit)),
    }


def growth() -> list[list[str]]:
    cases, rows = [readers(controls) for controls in CONTROLS], []
    for name in cases[0]:
        assert all(len(case[name]()) == GATES for case in cases)
        # The sizes take turns, so that a slow moment of the machine does not fall on one alone.
        rounds = [[best_time(case[name], 1) / GATES for case in cases] for _ in range(5)]
        own = np.min(rounds, axis=0).tolist()
        ratio = own[CONTROLS.index(100)] / own[CONTROLS.index(10)]
        rows.append([name, *map(seconds, own), times(ratio)])
    return rows


def dicke_circuit(counts: tuple[int, ...]) -> cirq.Circuit:
    """The equal superposition of all orders of the levels, with `counts[j]` qudits in level j.

    Each qudit gets a gate for every possible reading of the qudits before it, under those controls.
    """
    size, width = len(counts), sum(counts)
    qids, circuit = cirq.LineQid.range(width, dimension=size), cirq.Circuit()
    for qudit in range(width):
        for before in itertools.product(range(size), repeat=qudit):
            left = np.array(counts) - [before.count(level) for level in range(size)]
            if left.min() >= 0:
                normal = np.sqrt(left / left.sum()) + np.eye(size)[0]
                reflection = 2 * np.outer(normal, normal) / (normal @ normal) - np.eye(size)
                gate = cirq.MatrixGate(reflection, qid_shape=(size,))(qids[qudit])
                circuit.append(gate.controlled_by(*qids[:qudit], control_values=before))
    return circuit


def dicke(counts: tuple[int, ...]) -> list[str]:
    circuit = dicke_circuit(counts)
    simulators = [
        partial(cirq.Simulator(dtype=dtype, split_untangled_states=split).simulate, circuit)
        for dtype in (np.complex64, np.complex128)
        for split in (False, True)
    ]
    read = partial(QuditCircuit.from_cirq, circuit)
    overlap = np.vdot(statevector(read()), simulators[-1]().final_state_vector)
    assert abs(abs(overlap) - 1) < 1e-9, "the states differ"
    ours, theirs = best_time(read, 3), min(best_time(own, 2) for own in simulators)
    gates = sum(1 for _ in circuit.all_operations())
    return [f"{sum(counts)} qutrits", f"{gates:,}", seconds(ours), seconds(theirs)]


def main() -> None:
    header = ["Time for one gate", *(f"{count} controls" for count in CONTROLS), "100 against 10"]
    publish("reading-controls", header, growth(), PAGE)
    header = ["Dicke state", "Gates", "`from_cirq`", "Cirq's simulation"]
    publish("reading-dicke", header, [dicke((2, 2, 2)), dicke((3, 3, 2))], PAGE)


if __name__ == "__main__":
    main()
