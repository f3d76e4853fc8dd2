"""The commands `run` and `result`."""

from __future__ import annotations

import contextlib
import signal
from dataclasses import replace
from typing import Annotated, Any

from typer import Argument, Option

from ..circuit.sweeps import CircuitList
from ..errors import QuditPBCError
from ..limits import check_tolerance
from .common import (
    DropNoise,
    Json,
    KeepInvalid,
    Method,
    Optimize,
    Plot,
    Preparation,
    Seed,
    Tolerance,
    check_apart,
    notice,
    print_json,
    read_circuit,
)
from .process import handling
from .rates import is_streamed, show_stream
from .shot_file import Csv
from .showing import Display

_NO_QUBIT_OPTIONS = (
    "it takes no --method, --ghz-preparation, --mitigation or --job-file. Leave them out, or use "
    "--backend aer."
)


def run(
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help=".qudit, .chp or DITQASM files; - is standard input."),
    ],
    backend: Annotated[
        str | None,
        Option(
            help="aer, exact, mps, a fake such as fake_fez, or a device of the saved IBM account. "
            "By default aer, or exact for a circuit with noise."
        ),
    ] = None,
    method: Method = "auto",
    shots: Annotated[int, Option(help="How often to run the circuit.")] = 1024,
    seed: Seed = None,
    optimize: Optimize = True,
    ghz_preparation: Preparation = "auto",
    plot: Plot = None,
    as_json: Json = False,
    compare: Annotated[
        bool, Option("--compare", help="Show the exact probabilities beside the counts.")
    ] = False,
    keep_invalid: KeepInvalid = False,
    job_file: Annotated[
        str | None, Option(metavar="FILE", help="Write the job here, for `qudit-pbc result`.")
    ] = None,
    wait: Annotated[bool, Option(help="Wait for a device's job to finish.")] = True,
    drop_noise: DropNoise = False,
    csv: Csv = None,
    mitigation: Annotated[
        bool,
        Option(
            "--mitigation",
            help="Twirl, decouple, and spend a tenth of the shots on correcting the read-out.",
        ),
    ] = False,
    tolerance: Tolerance = 0.0,
    max_bond: Annotated[
        int | None, Option(help="For --backend mps: the largest bond dimension. By default 64.")
    ] = None,
) -> None:
    """Run a circuit and print a histogram of its records, and the rates of its detectors.

    Several files are run as one batch. Its plots and CSV files are numbered from 0.
    """
    from ..simulation import probabilities, simulate, simulate_stream
    from ..simulation.as_backend import engine_of, runs_exactly

    display, many = Display(plot, csv, as_json, keep_invalid), len(files) > 1
    inputs = [{"FILE": file, "job_file": job_file} for file in files]
    for paths in inputs:
        check_apart(**paths)
    display.check(len(files) if many else None, inputs)
    if files.count("-") > 1:
        raise QuditPBCError("Standard input holds one circuit. Give - once.")
    engine, tolerance = engine_of(backend), check_tolerance(tolerance)
    if max_bond is not None:
        if engine is None:
            raise QuditPBCError("--max-bond is for matrix-product states. Add --backend mps.")
        engine = replace(engine, max_bond=max_bond)
    read = [read_circuit(file, drop_noise) for file in files]
    circuits = CircuitList(read, many, files if many else None)
    exact = list(circuits.each("Simulating", probabilities)) if compare else [None] * len(read)

    def show(finished: Any) -> None:
        if many:
            display.show_each(finished, files, exact)
        else:
            display.show(finished, exact[0])

    wants_qubits = mitigation or (method, ghz_preparation, job_file) != ("auto", "auto", None)
    if runs_exactly(circuits, backend, wants_qubits, _NO_QUBIT_OPTIONS):
        if not many and plot is None and not compare and is_streamed(read[0], shots, csv):
            show_stream(simulate_stream(read[0], shots, seed, engine=engine), csv, as_json)
        else:
            show(simulate(circuits, shots, seed, engine=engine))
        return
    from ..jobs import submit

    if csv is not None and not wait:
        raise QuditPBCError("--csv needs the shots. Leave out --no-wait, or give it to `result`.")
    job = submit(
        circuits, backend, shots, method, seed, optimize,
        ghz_preparation=ghz_preparation, job_file=job_file, mitigation=mitigation,
        tolerance=tolerance,
    )  # fmt: skip
    if job.path is not None:
        notice(f"Job {job.job_id} is saved. To fetch it at any time: qudit-pbc result {job.path}")
    if wait or job.is_local:
        with contextlib.ExitStack() as stack:
            # A fake's simulator keeps Python from seeing signals, so leave them to the system.
            if job.is_local and backend is not None and backend.lower() != "aer":
                for number in (signal.SIGINT, signal.SIGTERM):
                    stack.enter_context(handling(number, signal.SIG_DFL))
            finished = job.result()
        show(finished)
    elif as_json:
        print_json({"job_id": job.job_id, "job_file": str(job.path)})


def result(
    file: Annotated[str, Argument(metavar="JOB_FILE", help="A file from --job-file or Job.save.")],
    plot: Plot = None,
    as_json: Json = False,
    keep_invalid: KeepInvalid = False,
    status: Annotated[bool, Option("--status", help="Print the status, and do not wait.")] = False,
    partial: Annotated[bool, Option("--partial", help="Leave out the parts that failed.")] = False,
    job_id: Annotated[
        str | None,
        Option(
            metavar="ID",
            help="After a submission was cut off: the id that the provider lists, or none.",
        ),
    ] = None,
    csv: Csv = None,
) -> None:
    """Fetch the job in a job file and print its histogram."""
    from ..jobs import retrieve

    display = Display(plot, csv, as_json, keep_invalid)
    display.check(None, [{"JOB_FILE": file}])
    job = retrieve("/dev/stdin" if file == "-" else file, job_id=job_id)
    if not status and job._record.gives_list:
        names = [str(circuit.name) for circuit in job._record.circuits]
        if mitigation := (job._record.plan or {}).get("mitigation"):  # those name its variants
            names = mitigation["names"]
        display.check(len(names), [{"JOB_FILE": file}])
        display.show_each(job.result(partial=partial), names, [None] * len(names))
    elif not status:
        display.show(job.result(partial=partial))
    elif as_json:
        print_json({"job_id": job.job_id, "status": job.status()})
    else:
        print(job.status())
