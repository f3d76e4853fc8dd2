"""A noiseless run on Aer, made the cheapest way.

Under shot branching, Aer branches on the final measurements too, which then take most of the time.
So it runs the adaptive circuit up to them and saves their probabilities after each history, and
the final readings are drawn from those.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveProbabilities

from ..limits import available_memory
from .aer_cost import aer_cost

_BRANCH_MEGABYTES = 4096  # fixed where memory allows, as the samples of a seed depend on it
_AER_FUSES_ABOVE = 14  # qubits: past it, Aer merges neighbouring gates unasked
_MAX_SAVED = 1 << 24  # probabilities, over all histories


def run_noiseless(simulator: AerSimulator, qc: QuantumCircuit, **options: Any) -> Any:
    """Start a job whose result is Aer's, or the counts. `options` must hold `shots`."""
    cost = aer_cost(qc, options["shots"])
    if cost.dynamic and cost.num_qubits <= _AER_FUSES_ABOVE:
        # Each gate is run many times, so merging neighbours pays at any width.
        options |= {"fusion_threshold": 1, "fusion_max_qubit": 3}
    if not cost.branches:
        return simulator.run(qc, **options)
    options |= {
        "method": "statevector",
        "shot_branching_enable": True,
        "shot_branching_sampling_enable": True,
        "max_memory_mb": min(_BRANCH_MEGABYTES, available_memory() >> 21),
    }
    body, final = _split_final_measurements(qc)
    qubits = [item.qubits[0] for item in final]
    small = cost.histories * 2 ** len(qubits) <= _MAX_SAVED
    written = [item.clbits[0] for item in qc.data if item.name == "measure"]
    has_history = cost.pure and len(written) == len(set(written))  # no bit is overwritten
    has_history &= len(final) < len(written)  # Aer gives no counts if no measurement is left
    if not (small and has_history and 0 < len(qubits) == len(set(qubits))):
        return simulator.run(qc, **options)
    body.append(SaveProbabilities(len(qubits), conditional=True), qubits)
    clbits = [qc.find_bit(item.clbits[0]).index for item in final]
    return SampledAerJob(simulator.run(body, **options), clbits)


def _split_final_measurements(qc: QuantumCircuit) -> tuple[QuantumCircuit, list[Any]]:
    """The circuit without the measurements that nothing waits for, and those, from the last.

    None may stay, even if gates on other qubits follow it: Aer would move it after the saving.
    """
    body, final, awaited = qc.copy(), [], set[Any]()
    for place in reversed(range(len(qc))):
        item = qc.data[place]
        wires = (*item.qubits, *item.clbits)
        if item.name == "measure" and awaited.isdisjoint(wires):
            final.append(body.data.pop(place))
        elif item.name != "barrier":
            awaited.update(wires)
            if awaited.issuperset(qc.qubits):
                break
    return body, final


class SampledAerJob:
    """An Aer job whose final readings are still to be drawn."""

    def __init__(self, job: Any, clbits: list[int]) -> None:
        self._job, self._clbits = job, clbits
        self.job_id, self.status, self.cancel = job.job_id, job.status, job.cancel

    def result(self) -> Any:
        output = self._job.result()
        if not output.success:
            return output
        data, counts = output.data(0), {}
        rng = np.random.default_rng(output.results[0].seed_simulator)
        for history, shots in sorted(data["counts"].items()):
            chances = data["probabilities"][history].round(14)
            tallies = rng.multinomial(shots, chances / chances.sum())
            for index in tallies.nonzero()[0].tolist():
                final = sum((index >> k & 1) << clbit for k, clbit in enumerate(self._clbits))
                counts[hex(int(history, 16) | final)] = int(tallies[index])
        return counts
