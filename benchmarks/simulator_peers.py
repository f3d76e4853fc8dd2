"""The same circuits in the simulators that we compare with. They come from the extra [bench]."""

from __future__ import annotations

import multiprocessing
import time
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from qiskit_qudit_pbc import QuditCircuit
from qiskit_qudit_pbc.circuit.gates import gate_matrix, gate_phases, is_diagonal
from report import best_time
from workloads import Gates


def sdim_circuit(n: int, gates: Gates) -> Any:
    """The Clifford gates in sdim, with every qutrit measured."""
    from sdim import Circuit

    circuit, names = Circuit(n, 3), {"f": "H", "s": "P", "sum": "CNOT"}
    for name, qudits in gates:
        if name != "uv":
            circuit.add_gate(names[name], *qudits)
    circuit.add_gate("M", list(range(n)))
    return circuit


def run_sdim(circuit: Any, shots: int) -> Any:
    """sdim's sampler, stopped at its arrays.

    Its public call goes on to build an object for each record of each shot, which takes far longer.
    """
    from sdim import Program

    program = Program(circuit)
    program._combine_frame_run = lambda run, *_: run.records
    return program.simulate(shots=shots, raw_detector_output=True)


def cirq_circuit(circuit: QuditCircuit, in_place: bool = False) -> Any:
    """One Cirq gate for each of ours. With `in_place`, diagonals just scale the state."""
    import cirq

    class Diagonal(cirq.Gate):
        def __init__(self, phases: Any) -> None:
            self.factors = np.exp(1j * phases)

        def _qid_shape_(self) -> tuple[int, ...]:
            return self.factors.shape

        def _has_unitary_(self) -> bool:
            return True

        def _apply_unitary_(self, args: Any) -> Any:
            view = np.moveaxis(args.target_tensor, args.axes, range(len(args.axes)))
            for levels in zip(*np.nonzero(self.factors != 1), strict=True):
                view[levels] *= complex(self.factors[levels])
            return args.target_tensor

    qudits, p = cirq.LineQid.range(circuit.num_qudits, dimension=circuit.p), circuit.p
    gates = [
        (
            Diagonal(gate_phases(op, p).reshape(shape))
            if in_place and is_diagonal(op)
            else cirq.MatrixGate(gate_matrix(op, p), qid_shape=shape)
        ).on(*(qudits[qudit] for qudit in op.qudits))
        for op in circuit
        if op.name != "measure"
        for shape in [(p,) * len(op.qudits)]
    ]
    return cirq.Circuit(*gates, cirq.measure(*qudits, key="all"))


def cirq_seconds(circuit: QuditCircuit, shots: int) -> float:
    """Cirq at single precision with the quickest of its settings, not counting building."""
    import cirq

    times = []
    for in_place, split in product((True, False), repeat=2):
        simulator = cirq.Simulator(seed=1, split_untangled_states=split)
        work = partial(simulator.run, cirq_circuit(circuit, in_place), repetitions=shots)
        times.append(best_time(work, budget=2))
    return min(times)


def mqt_seconds(n: int, gates: Gates, shots: int, simulator: str, patience: float) -> float:
    """An MQT Qudits simulator in its own process, or infinity if it is out of memory or time."""
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_run_mqt, args=(n, gates, shots, simulator, writer))
    process.start()
    writer.close()
    try:
        reader.recv()  # the circuit is built
        return float(reader.recv()) if reader.poll(patience) else np.inf
    finally:
        process.kill()
        process.join()


def _run_mqt(n: int, gates: Gates, shots: int, simulator: str, pipe: Any) -> None:
    from mqt.qudits.quantum_circuit import QuantumCircuit as MQTCircuit
    from mqt.qudits.simulation import MQTQuditProvider

    circuit = MQTCircuit(n, [3] * n, 0)
    for name, qudits in gates:
        if name == "sum":
            circuit.csum(list(qudits))
        elif name == "f":
            circuit.h(qudits[0])
        elif name == "s":  # as a level phase, since MQT's s is our Z·S
            circuit.virtrz(qudits[0], [2, -2 * np.pi / 3])
        else:
            circuit.rz(qudits[0], [1, 2, -4 * np.pi / 9])
    backend = MQTQuditProvider().get_backend(simulator)
    pipe.send(None)
    start = time.perf_counter()
    try:
        weights = np.abs(backend.run(circuit).result().get_state_vector().ravel()) ** 2
    except MemoryError:  # tnsim builds a matrix over all the qudits between a SUM's two
        pipe.send(np.inf)
        return
    np.random.default_rng(1).choice(len(weights), shots, p=weights / weights.sum())
    pipe.send(time.perf_counter() - start)
