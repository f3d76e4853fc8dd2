"""MQT DDSIM (mqt.ddsim), whose simulators run on this machine."""

from __future__ import annotations

import importlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit

from ...errors import BackendError
from ..description import Device
from .base import Provider

_SEED_OPTIONS = ("seed_simulator", "simulator_seed", "seed")  # each simulator reads one of them
# These return the state of every qubit, in order, whichever were measured into which bits.
_READ_ALL_QUBITS = ("hybrid_qasm_simulator", "path_qasm_simulator", "path_statevector_simulator")


class DDSIMProvider(Provider):
    name, package = "ddsim", "mqt.ddsim"

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        if backend.name in ("unitary_simulator", "hybrid_statevector_simulator"):
            raise BackendError(f"DDSIM's {backend.name} gives no shots. Use its qasm_simulator.")
        if hasattr(backend.options, "noise_effects"):
            raise BackendError(
                f"DDSIM's {backend.name} gives wrong results for these circuits even with its "
                "noise set to 0 (seen in 2.7). Use an AerSimulator with a noise model."
            )
        return replace(super().describe(backend, extra), simulator=True, noisy=False)

    def start(self, backend: Any, circuits: Sequence[QuantumCircuit], options: Any) -> Any:
        if backend.name not in _READ_ALL_QUBITS:
            return super().start(backend, circuits, options)
        (qc,) = circuits
        return _LowBitsJob(backend.run(_in_order_of_bits(qc), **options), qc.num_clbits)

    def run_options(self, backend: Any, given: dict[str, Any], seed: int | None) -> dict[str, Any]:
        # `run` reads only its arguments, and not the options that were set on the backend.
        given = {name: v for name, v in backend.options.items() if v is not None} | given
        return given if seed is None else given | dict.fromkeys(_SEED_OPTIONS, seed)

    def sampler_device(self, sampler: Any, owner: Provider) -> Device:
        # Its Sampler counts each register apart, which loses shots and their correlations.
        # The backend runs the same simulator.
        backend = (
            importlib.import_module(self.package).DDSIMProvider().get_backend("qasm_simulator")
        )
        return self.through_run(backend, {"seed_simulator": sampler.seed})


def _in_order_of_bits(qc: QuantumCircuit) -> QuantumCircuit:
    """The circuit with its qubits renumbered, so that qubit k is the one measured into bit k."""
    source = {item.clbits[0]: item.qubits[0] for item in qc.data if item.name == "measure"}
    order = list(dict.fromkeys([*(source[bit] for bit in qc.clbits), *qc.qubits]))
    return qc.copy_empty_like().compose(qc, qubits=[order.index(qubit) for qubit in qc.qubits])


class _LowBitsJob:
    """A job whose counts are cut down to the measured qubits."""

    def __init__(self, job: Any, bits: int) -> None:
        self._job, self._mask = job, (1 << bits) - 1
        self.job_id, self.status, self.cancel = job.job_id, job.status, job.cancel

    def result(self) -> dict[str, int]:
        counts: Counter[str] = Counter()
        for key, shots in self._job.result().data(0)["counts"].items():
            counts[hex(int(key, 16) & self._mask)] += shots
        return counts
