"""Qiskit Aer: the default simulator, and those that users set up."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from ..aer_cost import aer_cost
from ..aer_process import AerProcessJob
from ..aer_run import run_noiseless
from ..description import Device
from .base import DENSE_METHODS, Provider

_OWN_PROCESS_SECONDS = 5  # starting one takes about a tenth of this
_NEUTRAL_OPTIONS = {"max_parallel_threads", "seed_simulator", "shots", "memory"}


def default_device(threads: int) -> Device:
    """Aer without noise, on at most `threads` threads; 0 is all."""
    simulator = AerSimulator(method="statevector", max_parallel_threads=threads)

    def launch(circuits: Sequence[QuantumCircuit], shots: int, seed: int | None, _: str) -> Any:
        (qc,) = circuits
        options = {"shots": shots, "seed_simulator": seed}
        if not threads and sys.executable and aer_cost(qc, shots).seconds > _OWN_PROCESS_SECONDS:
            return AerProcessJob(qc, options)
        return run_noiseless(simulator, qc, **options)

    return Device("Aer", launch, simulator=True, dense=True)


class AerProvider(Provider):
    name, package = "aer", "qiskit_aer"

    def describe(self, backend: Any, extra: dict[str, Any]) -> Device:
        return replace(
            super().describe(backend, extra),
            simulator=True,
            noisy=has_noise(extra.get("noise_model", backend.options.get("noise_model"))),
            dense=extra.get("method", backend.options.get("method")) in DENSE_METHODS,
            max_shots=None,
        )

    def run_options(self, backend: Any, given: dict[str, Any], seed: int | None) -> dict[str, Any]:
        # Its shots are exchangeable, so counts lose nothing.
        return {**super().run_options(backend, given, seed), "memory": False}

    def start(self, backend: Any, circuits: Sequence[QuantumCircuit], options: Any) -> Any:
        if (
            isinstance(backend, AerSimulator)
            and backend.options.noise_model is None
            and backend.options.method in DENSE_METHODS
            and options.keys() <= _NEUTRAL_OPTIONS
            and len(circuits) == 1
        ):
            return run_noiseless(backend, circuits[0], **options)
        return super().start(backend, circuits, options)


def has_noise(model: Any) -> bool:
    """Whether a value of Aer's option `noise_model` holds any error."""
    return model is not None and not (hasattr(model, "is_ideal") and model.is_ideal())
