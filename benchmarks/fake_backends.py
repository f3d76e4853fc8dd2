"""Our emulator of a fake backend, beside IBM's local Sampler and beside Aer at its best."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, pauli_twirl_2q_gates
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeFez

from families import FAMILIES
from qiskit_qudit_pbc import QuditCircuit, run
from qiskit_qudit_pbc.backends.devices import as_device
from qiskit_qudit_pbc.backends.isa import instructions
from qiskit_qudit_pbc.jobs.preparation import Preparer
from report import PAGE, publish, seconds, times
from workloads import sample

VARIANTS = 3  # Aer's time is the same for each, so more would only lengthen the benchmark


def cpu_seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def readme_example(place: Callable[[Any], Any]) -> None:
    circuit = QuditCircuit(2, p=3)
    circuit.rx(0, 1.0, levels=(0, 2))
    circuit.sum(0, 1)
    circuit.measure_all()
    run(circuit, place(FakeFez()))


def used_qubits(qc: QuantumCircuit) -> list[int]:
    return sorted({qubit for _, qubits in instructions(qc) for qubit in qubits})


def noise_of(target: Target, used: list[int]) -> NoiseModel:
    """Aer's noise model for only these qubits."""
    part = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    for name in target.operation_names:
        if isinstance(operation := target.operation_from_name(name), Gate) or name == "measure":
            own = {on: known for on, known in target[name].items() if set(on) <= set(used)}
            part.add_instruction(operation, own)
    model = NoiseModel()
    for name, qubits, error in basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, qubits)
    for qubits, error in basic_device_readout_errors(target=part):
        model.add_readout_error(error, qubits)
    return model


def on_emulator(backend: Any, variants: list[QuantumCircuit], shots: int) -> None:
    launch = as_device(backend).launch
    assert launch is not None
    for qc in variants:
        launch([qc], shots, None, "").result()


def on_aer(model: NoiseModel, variants: list[QuantumCircuit], shots: int, method: str) -> None:
    simulator = AerSimulator(
        method=method, noise_model=model, precision="single", max_parallel_threads=1
    )
    assert simulator.run(variants, shots=shots, fusion_threshold=1).result().success


def main() -> None:
    readme_example(lambda _: "fake_lima")  # loads what both need
    ours, theirs = (cpu_seconds(partial(readme_example, how)) for how in (lambda b: b, SamplerV2))
    rows: list[list[Any]] = [
        ["README's example, whole `run`", 4, "1,024", ours, theirs, "IBM's Sampler"]
    ]

    backend, chain = FakeFez(), FAMILIES["Clock chain"].measured
    cases = [
        ("Clock chain", chain(4), "direct", (30, 1000)),
        ("Clock chain", chain(5), "direct", (30, 1000)),
        ("Clock chain", chain(6), "direct", (30,)),
        ("Clock chain", chain(8), "direct", (10,)),
        ("Teleportation, adaptive", sample("teleport"), "ancilla", (1000,)),
    ]
    for name, circuit, method, counts in cases:
        qc = Preparer(as_device(backend), method, 1000).prepare(circuit).circuit
        variants = pauli_twirl_2q_gates(qc, seed=1, num_twirls=VARIANTS, target=backend.target)
        model, width = noise_of(backend.target, used_qubits(qc)), len(used_qubits(qc))
        for shots in counts:
            # Aer's density matrix is for static circuits, and wins long before 2^width shots.
            static = not qc.has_control_flow_op()
            methods = ["statevector"] * (shots < 2**width / 4 or not static)
            methods += ["density_matrix"] * (static and width <= 10)
            took = {m: cpu_seconds(partial(on_aer, model, variants, shots, m)) for m in methods}
            best = min(took, key=took.__getitem__)
            ours = cpu_seconds(partial(on_emulator, backend, variants, shots))
            each = ours / VARIANTS, took[best] / VARIANTS
            rows.append([name, width, f"{shots:,}", *each, f"Aer, `{best}`"])
    publish(
        "emulator",
        ["Circuit", "Qubits", "Shots", "Ours", "Peer", "Its time", "Speed-up"],
        [
            [*row[:3], seconds(row[3]), row[5], seconds(row[4]), times(row[4] / row[3])]
            for row in rows
        ],
        PAGE.with_name("backends.md"),
    )
