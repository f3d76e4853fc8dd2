"""The commands `estimate` and `magic`."""

from __future__ import annotations

import contextlib
import math
import multiprocessing
import os
import re
import signal
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import asdict
from typing import Annotated, Any

from typer import Option

from ..errors import BackendError, QuditPBCError, import_extra, shown
from .common import (
    Backend,
    DropNoise,
    File,
    Json,
    Optimize,
    Seed,
    notice,
    print_json,
    print_table,
    read_circuit,
)
from .process import handling

_MAX_COPIES = 100
_MAX_WORKERS = 256


def estimate(
    file: File,
    outcome: Annotated[
        list[str] | None,
        Option(
            metavar="RECORD=VALUE",
            help='The event, such as 0=1 or "0=1,2=0", or the values of all records, such as '
            '"1 0 0". By default 0=0.',
        ),
    ] = None,
    virtual: Annotated[
        int | None, Option("--virtual", "-k", help="By default the fewest that fit the backend.")
    ] = None,
    epsilon: Annotated[float, Option(help="The error that is allowed.")] = 0.05,
    failure: Annotated[float, Option(help="The chance that is allowed of a larger error.")] = 0.05,
    backend: Backend = "aer",
    method: Annotated[str, Option(help="auto, ancilla, ghz or compact.")] = "auto",
    seed: Seed = None,
    optimize: Optimize = True,
    workers: Annotated[int, Option(min=1, max=_MAX_WORKERS, help="Processes on this machine.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Share the work over a Dask cluster.")
    ] = None,
    checkpoint: Annotated[
        str | None, Option(metavar="FILE", help="Keep finished work here, and go on from it.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Print the cost, and run nothing.")] = False,
    as_json: Json = False,
    drop_noise: DropNoise = False,
) -> None:
    """Estimate one probability, with virtual qudits in place of some magic qudits."""
    from ..hybrid.checkpoint import Checkpoint
    from ..hybrid.estimator import run_estimate
    from ..hybrid.planning import check_request

    circuit = read_circuit(file, drop_noise)
    event = _parse_event(outcome or ["0=0"], circuit.num_records)
    settings = (virtual, epsilon, failure, backend, method, seed, optimize)
    state = Checkpoint.open(checkpoint, check_request(circuit, event, *settings))
    cost = state.plan.cost
    summary = (
        f"{cost.virtual} of {cost.num_magic} magic qudits virtual, norm {cost.norm:.5f}: "
        f"{cost.samples:,} samples from {'' if cost.exact else 'at most '}"
        f"{cost.circuits:,} circuits, which saves {cost.saved_qubits} qubits"
    )
    if dry_run:
        if as_json:
            print_json(asdict(cost))
        else:
            print(summary + ("" if cost.allowed else " (past the limit)"))
        return
    if cost.allowed:
        notice(summary)
    with _executor(workers, scheduler) as executor:
        result = run_estimate(state, executor)
    if as_json:
        print_json(asdict(result))
        return
    condition = ", ".join(f"record {record} = {value}" for record, value in event.items())
    low, high = result.interval
    print(f"P({condition}) = {result.value:.4f}, standard error {result.standard_error:.4f}")
    print(f"from {low:.4f} to {high:.4f} with confidence {1 - failure:.10g}")
    print(f"widest circuit: {result.num_qubits} qubits; shots discarded: {result.discarded:,}")


def magic(
    p: Annotated[int, Option("--p", "-p", "--dimension", help="An odd prime, or 2.")] = 3,
    copies: Annotated[
        int, Option("--copies", "-n", min=1, max=_MAX_COPIES, help="Go up to this many copies.")
    ] = 3,
    gamma: Annotated[int | None, Option(help="The γ of U_v. By default p − 1.")] = None,
    alpha: Annotated[float, Option(help="The order of the stabilizer entropy.")] = 0.5,
    as_json: Json = False,
) -> None:
    """Measure the magic of |T_v⟩, and the sampling cost of making copies of it virtual."""
    from ..magic import magic_decomposition, magic_state, stabilizer_entropy, stabilizer_norm

    state = magic_state(p, gamma=gamma)
    entropy, norm = stabilizer_entropy(state, p, alpha), stabilizer_norm(state, p)
    lower = 2 * math.log(norm, p)
    found = [magic_decomposition(p, n, gamma) for n in range(1, copies + 1) if p != 2]
    rows = [
        {"copies": d.copies, "norm": d.norm, "exponent": d.exponent, "is_optimal": d.is_optimal}
        for d in found
    ]
    if as_json:
        measures = {"stabilizer_entropy": entropy, "stabilizer_norm": norm}
        print_json({"p": p, **measures, "lower_exponent": lower, "decompositions": rows})
        return
    print(f"One copy of the magic state for p = {p}:")
    print_table(
        [
            [f"  stabilizer entropy (α = {alpha:g})", f"{entropy:.5f}"],
            ["  stabilizer norm", f"{norm:.5f}"],
            ["  lower bound on the exponent", f"{lower:.4f}"],
        ]
    )
    if found:
        print(f"\nk virtual qudits multiply the samples by norm² = {p}^(exponent · k):")
        print_table(
            [["copies", "norm", "exponent", "robustness"]]
            + [
                [
                    d.copies,
                    f"{d.norm:.5f}",
                    f"{d.exponent:.4f}",
                    "optimal" if d.is_optimal else "at most this",
                ]
                for d in found
            ]
        )


def _parse_event(texts: list[str], num_records: int) -> dict[int, int]:
    words = re.split(r"[\s,]+", re.sub(r"\s*[=:]\s*", "=", " ".join(texts)).strip(" ,"))
    if len(words) == num_records and not any("=" in word for word in words):
        words = [f"{record}={word}" for record, word in enumerate(words)]
    event: dict[int, int] = {}
    for word in words:
        match = re.fullmatch(r"([0-9]{1,9})=([0-9]{1,9})", word)
        if match is None:
            raise QuditPBCError(
                f"Cannot read {shown(word)} in --outcome. Write RECORD=VALUE, such as 0=1, or "
                f"give the values of all {num_records} records."
            )
        if event.setdefault(int(match[1]), int(match[2])) != int(match[2]):
            raise QuditPBCError(f"--outcome gives record {match[1]} two values. Give one.")
    return event


@contextlib.contextmanager
def _without_working_directory() -> Iterator[None]:
    """Keep new Python processes from importing a user's own signal.py, say, as they start."""
    before = os.environ.get("PYTHONSAFEPATH", "")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        os.environ["PYTHONSAFEPATH"] = before


@contextlib.contextmanager
def _executor(workers: int, scheduler: str | None) -> Iterator[Any]:
    if scheduler is not None:
        distributed = import_extra("distributed", "dask", "--scheduler")
        try:
            client = distributed.Client(scheduler, timeout=10)
        except (OSError, ValueError, RuntimeError) as error:
            raise BackendError(
                f"Cannot reach a Dask scheduler at {shown(scheduler)} ({error}). Check the address."
            ) from error
        with client:
            yield client
    elif workers == 1:
        yield None
    else:
        spawning = multiprocessing.get_context("spawn")
        with _without_working_directory(), ProcessPoolExecutor(workers, spawning) as pool:
            with handling(signal.SIGINT, signal.SIG_IGN):  # the workers start now, and inherit it
                for _ in range(workers):
                    pool.submit(int)
            try:
                yield pool
            except BrokenExecutor as error:
                failure = BackendError("A worker process died, perhaps for lack of memory.")
                failure.__notes__ = getattr(error, "__notes__", [])
                raise failure from error
