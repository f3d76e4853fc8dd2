"""`run` and `submit`."""

from __future__ import annotations

from typing import Any

from ..backends.choice import choose
from ..backends.devices import Device, as_device
from ..backends.layout import Fitted
from ..backends.names import is_exact
from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import check_circuit, compilable, has_noise
from ..compiler.driver import Compiler
from ..errors import QuditPBCError
from ..files import PathLike
from ..limits import check_seed, check_shots
from ..results import Result
from ..results.result import require_sample_memory
from ..simulation import simulate
from .detectors import with_detectors
from .job import Job
from .notices import warn
from .submission import start_job


def run(
    circuit: QuditCircuit,
    backend: Any = None,
    shots: int = 1024,
    method: str = "auto",
    seed: int | None = None,
    optimize: bool = True,
    *,
    ghz_preparation: str = "auto",
    job_file: PathLike | None = None,
) -> Result:
    """Compile a circuit, run it and decode it. The arguments are those of `submit`.

    `backend` may also be "exact", which is `simulate`. That is the default for a noisy circuit,
    unless a method or a job file asks for a qubit circuit.
    """
    check_circuit(circuit)
    if backend is None and method == "auto" and job_file is None and has_noise(circuit):
        backend = "exact"
    if is_exact(backend):
        if method != "auto" or job_file is not None:
            raise QuditPBCError(
                "The exact simulator runs no qubit circuit, so it takes no method and no job "
                'file. Leave them out, or use the backend "aer".'
            )
        return simulate(circuit, shots, seed)
    options: dict[str, Any] = {"ghz_preparation": ghz_preparation, "job_file": job_file}
    return submit(circuit, backend, shots, method, seed, optimize, **options).result()


def submit(
    circuit: QuditCircuit,
    backend: Any = None,
    shots: int = 1024,
    method: str = "auto",
    seed: int | None = None,
    optimize: bool = True,
    *,
    ghz_preparation: str = "auto",
    job_file: PathLike | None = None,
) -> Job:
    """Compile a circuit and submit it, without waiting for its result.

    Args:
        backend: None for Aer; any `BackendV2`, V2 sampler, IBM `Session` or `Batch`; or a name
            such as "fake_fez".
        method: "ancilla", "ghz", "compact", "direct" or "auto"; see `encode`. "auto" takes the
            one that is likeliest to succeed. On a simulator with no noise it takes "ancilla" if
            that should end in about a second, and otherwise the fastest.
        seed: Fixes the coins, and on a simulator the whole result.
        job_file: Reserved before the job is submitted; see `retrieve`. A job on a device always
            gets one, by default in ~/.qudit-pbc/jobs. If the file holds a device's finished job,
            that is kept beside it: job.json becomes job.old-1.json.

    Raises:
        BackendError: The backend cannot run the method. Nothing was submitted.
        QuditPBCError: `job_file` holds a job that has not been fetched, or is no job file.
        LimitError: A limit is passed, or the simulation would not fit in memory.
    """
    compiler = Compiler(compilable(circuit), optimize, ghz_preparation)
    shots, seed = check_shots(shots), check_seed(seed)
    require_sample_memory(shots, circuit.num_records)
    device = as_device(backend)
    choice = choose(compiler, device, method, shots)
    if choice.encoded.program.num_readings:
        fitted = choice.fitted
    else:
        fitted = Fitted(choice.encoded, choice.encoded.program.to_circuit(), 1.0)
        if device.noisy:
            warn_unused(device)
    return start_job(
        device, [with_detectors(fitted, circuit)], [choice.reason], shots, seed, job_file
    )


def warn_unused(device: Device) -> None:
    """Tell that a result says nothing about the noisy device that was asked for."""
    warn(
        f"{device.name} was not used, so the result has none of its noise: the circuit compiles "
        "to no magic qudit, and was sampled exactly on this machine. To run its gates on the "
        'backend, as for a benchmark, use run() with method="direct".'
    )
