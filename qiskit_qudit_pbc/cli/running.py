"""The commands `run` and `result`."""

from __future__ import annotations

import contextlib
import signal
from typing import Annotated

from typer import Argument, Option

from ..circuit.qudit_circuit import has_noise
from ..errors import QuditPBCError, import_extra
from ..figures import figure_format, save_figure
from ..results import Result
from ..results.histogram import outcome_label, text_histogram
from .common import (
    DropNoise,
    File,
    Json,
    KeepInvalid,
    Method,
    Optimize,
    Plot,
    Preparation,
    Seed,
    check_apart,
    notice,
    print_json,
    read_circuit,
)
from .process import handling
from .rates import Rates, is_streamed, show_stream
from .shot_file import Csv, check_shot_file, shot_file


def run(
    file: File,
    backend: Annotated[
        str | None,
        Option(
            help="aer, exact, a fake such as fake_fez, or a device of the saved IBM account. "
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
) -> None:
    """Run a circuit and print a histogram of its records, and the rates of its detectors."""
    from ..simulation import probabilities, simulate, simulate_stream

    _check_plot(plot)
    check_shot_file(csv)
    check_apart(FILE=file, plot=plot, job_file=job_file, csv=csv)
    circuit = read_circuit(file, drop_noise)
    if backend is None:
        wants_qubits = (method, ghz_preparation, job_file) != ("auto", "auto", None)
        backend = "exact" if has_noise(circuit) and not wants_qubits else "aer"
    exact = probabilities(circuit) if compare else None
    if backend.lower() == "exact":
        if (method, ghz_preparation, job_file) != ("auto", "auto", None):
            raise QuditPBCError(
                "The exact simulator runs no qubit circuit, so it takes no --method, "
                "--ghz-preparation or --job-file. Leave them out, or use --backend aer."
            )
        if plot is None and not compare and is_streamed(circuit, shots, csv):
            show_stream(simulate_stream(circuit, shots, seed), csv, as_json)
        else:
            _show(simulate(circuit, shots, seed), exact, plot, as_json, keep_invalid, csv)
        return
    from ..jobs import submit

    if csv is not None and not wait:
        raise QuditPBCError("--csv needs the shots. Leave out --no-wait, or give it to `result`.")
    job = submit(
        circuit, backend, shots, method, seed, optimize,
        ghz_preparation=ghz_preparation, job_file=job_file,
    )  # fmt: skip
    if job.path is not None:
        notice(f"Job {job.job_id} is saved. To fetch it at any time: qudit-pbc result {job.path}")
    if wait or job.is_local:
        with contextlib.ExitStack() as stack:
            # A fake's simulator keeps Python from seeing signals, so leave them to the system.
            if job.is_local and backend.lower() != "aer":
                for number in (signal.SIGINT, signal.SIGTERM):
                    stack.enter_context(handling(number, signal.SIG_DFL))
            finished = job.result()
        _show(finished, exact, plot, as_json, keep_invalid, csv)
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

    _check_plot(plot)
    check_shot_file(csv)
    check_apart(JOB_FILE=file, plot=plot, csv=csv)
    job = retrieve("/dev/stdin" if file == "-" else file, job_id=job_id)
    if not status:
        _show(job.result(partial=partial), None, plot, as_json, keep_invalid, csv)
    elif as_json:
        print_json({"job_id": job.job_id, "status": job.status()})
    else:
        print(job.status())


def _check_plot(plot: str | None) -> None:
    if plot is not None:
        figure_format(plot)
        import_extra("matplotlib", "plot", "Plotting")


def _show(
    result: Result,
    exact: dict[tuple[int, ...], float] | None,
    plot: str | None,
    as_json: bool,
    keep_invalid: bool,
    csv: str | None,
) -> None:
    if result.discarded:
        fate = "They are kept." if keep_invalid else "--keep-invalid keeps them."
        notice(f"{result.discarded:,} of {result.shots:,} shots read an invalid codeword. {fate}")
    result = result.with_discarded() if keep_invalid else result
    rates = Rates()
    rates.add(result)
    with shot_file(csv) as write:
        write(result)
    distance = result.total_variation_distance(exact) if exact and result.counts else None
    if as_json:
        counts = {outcome_label(outcome): tally for outcome, tally in result.counts.items()}
        details = {
            name: getattr(result, name) for name in ("method", "reason", "shots", "discarded")
        }
        comparison = {} if distance is None else {"total_variation_distance": distance}
        print_json({"counts": counts, **details, **comparison, **rates.as_json()})
    else:
        print(f"{result.shots:,} shots, method {result.method}: {result.reason}")
        if exact or not rates.hide_histogram:
            print("\n".join(text_histogram(result.counts, exact, limit=250)))
        if distance is not None:
            print(f"total variation distance from the exact distribution: {distance:.4f}")
        rates.show()
    if plot is not None:
        save_figure(result.plot(exact if result.counts else None), plot)
