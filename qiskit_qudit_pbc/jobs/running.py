"""`run` and `submit`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, overload

import numpy as np

from ..backends.devices import as_device
from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import check_circuit
from ..circuit.sweeps import CircuitList, circuit_list
from ..errors import QuditPBCError
from ..files import PathLike
from ..limits import check_seed, check_shots, check_tolerance
from ..methods.ghz import check_preparation
from ..mitigation.options import Mitigation, as_mitigation, refuse_on_simulator
from ..results import Result
from ..results.result import require_batch_memory
from ..simulation import simulate
from ..simulation.as_backend import engine_of, runs_exactly
from .job import Job
from .mitigated import start_mitigated
from .preparation import Preparer
from .submission import start_prepared


@overload
def run(
    circuit: QuditCircuit,
    backend: Any = ...,
    shots: int = ...,
    method: str = ...,
    seed: int | None = ...,
    optimize: bool = ...,
    *,
    ghz_preparation: str = ...,
    job_file: PathLike | None = ...,
    mitigation: Mitigation | bool | None = ...,
    tolerance: float = ...,
    parameter_values: None = ...,
) -> Result: ...
@overload
def run(
    circuit: QuditCircuit | Sequence[QuditCircuit] | CircuitList,
    backend: Any = ...,
    shots: int = ...,
    method: str = ...,
    seed: int | None = ...,
    optimize: bool = ...,
    *,
    ghz_preparation: str = ...,
    job_file: PathLike | None = ...,
    mitigation: Mitigation | bool | None = ...,
    tolerance: float = ...,
    parameter_values: Any = ...,
) -> Any: ...
def run(
    circuit: QuditCircuit | Sequence[QuditCircuit] | CircuitList,
    backend: Any = None,
    shots: int = 1024,
    method: str = "auto",
    seed: int | None = None,
    optimize: bool = True,
    *,
    ghz_preparation: str = "auto",
    job_file: PathLike | None = None,
    parameter_values: Any = None,
    mitigation: Mitigation | bool | None = None,
    tolerance: float = 0.0,
) -> Any:
    """Compile a circuit, run it and decode it. The arguments are those of `submit`.

    `backend` may also be "exact", which is `simulate`. That is the default if a circuit is noisy,
    unless a method or a job file asks for a qubit circuit. With "mps" or an `MPS`, the circuit is
    simulated approximately, as a matrix-product state.

    Args:
        circuit: A circuit with a measurement, or a list of them.
        backend: None for Aer; any `BackendV2`, V2 sampler, IBM `Session` or `Batch`; or a name
            such as "fake_fez".
        shots: How often to run it.
        method: "auto", or one of those of `encode`.
        seed: Fixes the coins, and on a simulator the whole result.
        optimize: As for `encode`.
        ghz_preparation: As for `encode`.
        job_file: As for `submit`.
        parameter_values: As for `submit`.
        mitigation: As for `submit`.
        tolerance: As for `encode`. The exact simulator has no use for it.

    Returns:
        A `Result`, or for a list of circuits or of bindings, a list with one for each.

    Raises:
        BackendError: As for `submit`, or a job failed. If some of its parts succeeded, the error
            has the `job`, and `error.job.result(partial=True)` gives their results.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, run
        >>> from qiskit.circuit import Parameter
        >>> circuit, theta = QuditCircuit(1), Parameter("theta")
        >>> circuit.rx(0, theta, levels=(0, 2))
        >>> circuit.measure_all()
        >>> results = run(circuit, shots=10, parameter_values=[{theta: 0}, {theta: 3.14159265359}])
        >>> [result.counts for result in results]
        [{(0,): 10}, {(2,): 10}]
    """
    circuits = circuit_list(circuit, parameter_values)
    if runs_exactly(circuits, backend, wants_qubits=method != "auto" or job_file is not None):
        refuse_on_simulator(as_mitigation(mitigation))
        check_tolerance(tolerance)
        return simulate(circuits, shots, seed, engine=engine_of(backend))
    options: dict[str, Any] = {"ghz_preparation": ghz_preparation, "job_file": job_file}
    options |= {"mitigation": mitigation, "tolerance": tolerance}
    return submit(circuits, backend, shots, method, seed, optimize, **options).result()


def submit(
    circuit: QuditCircuit | Sequence[QuditCircuit] | CircuitList,
    backend: Any = None,
    shots: int = 1024,
    method: str = "auto",
    seed: int | None = None,
    optimize: bool = True,
    *,
    ghz_preparation: str = "auto",
    job_file: PathLike | None = None,
    parameter_values: Any = None,
    mitigation: Mitigation | bool | None = None,
    tolerance: float = 0.0,
) -> Job:
    """Compile a circuit, a list of them or a sweep, and submit it without waiting for its result.

    A device gets as few jobs as its limits allow, and only once every circuit is compiled. A
    simulator on this machine runs one circuit at a time, so the call returns as the last starts.

    Args:
        circuit: A circuit with a measurement, or a list of them.
        backend: None for Aer; any `BackendV2`, V2 sampler, IBM `Session` or `Batch`; or a name
            such as "fake_fez".
        shots: For each circuit or binding.
        method: "ancilla", "ghz", "compact", "direct" or "auto"; see `encode`. "auto" takes the
            one that is likeliest to succeed. On a simulator with no noise it takes "ancilla" if
            the whole call should end in about a second, and otherwise the fastest.
        seed: Fixes the coins, and on a simulator the whole result.
        optimize: As for `encode`.
        ghz_preparation: As for `encode`.
        job_file: Reserved before the job is submitted; see `retrieve`. A job on a device always
            gets one, by default in ~/.qudit-pbc/jobs. If the file holds a device's finished job,
            that is kept beside it: job.json becomes job.old-1.json.
        parameter_values: A list of dicts {parameter: value}, or an array with a row for each
            binding and a column for each of `circuit.parameters`. One dict is one binding.
        mitigation: True, or a `Mitigation`, to twirl and decouple the circuits, and to spend a
            quarter of the shots on the calibration for `Result.corrected`. Only means can be
            extrapolated to zero noise: see `expectation`.
        tolerance: As for `encode`.

    Returns:
        One `Job`. For a list of circuits or of bindings, its `result()` is a list.

    Raises:
        BackendError: The backend cannot run the method. Nothing was submitted.
        QuditPBCError: A parameter has no value, or `job_file` holds a job that has not been
            fetched, or is no job file. In a batch, the message names the circuit.
        LimitError: A limit is passed, or the simulation would not fit in memory.

    Examples:
        The job file gives the result in any later process:

        >>> import tempfile
        >>> from qiskit_qudit_pbc import loads, retrieve, submit
        >>> circuit = loads("DIMENSION 3\\nX 0\\nM 0")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = submit(circuit, shots=10, job_file=f"{folder}/job.json").result()
        ...     retrieve(f"{folder}/job.json").result().counts
        {(1,): 10}
    """
    circuits = circuit_list(circuit, parameter_values)
    circuits.check(partial(check_circuit, measured=True))
    check_preparation(ghz_preparation)
    shots, seed = check_shots(shots), check_seed(seed)
    require_batch_memory(shots, circuits.record_counts)
    if (mitigation := as_mitigation(mitigation)) and mitigation.conserved:
        raise QuditPBCError(
            "`conserved` is for expectation(), which chooses what is measured. To drop shots from "
            "a result, use result.postselect(keep)."
        )
    device = as_device(backend)
    preparer = Preparer(device, method, shots, optimize, ghz_preparation, len(circuits), tolerance)
    prepared = preparer.prepare_each(circuits)
    names = circuits.all_names() if circuits.many else None
    if mitigation:
        parts, spreads = replace(mitigation, noise_factors=(1,)), np.ones((len(circuits), 1))
        return start_mitigated(device, list(prepared), spreads, shots, parts, seed, job_file, names)
    return start_prepared(device, prepared, [shots] * len(circuits), seed, job_file, names)
