"""The commands that show what becomes of a circuit: `compile`, `resources`, `trace` and `draw`."""

from __future__ import annotations

import contextlib
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from ..errors import QuditPBCError, shown
from ..files import check_writable, write_whole
from ..limits import require_odd_prime
from .common import (
    DropNoise,
    File,
    Json,
    Optimize,
    Preparation,
    Seed,
    Tolerance,
    check_apart,
    notice,
    print_json,
    print_table,
    read_circuit,
)

Output = Annotated[
    str | None, Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
]
TargetBackend = Annotated[
    str | None, Option(help="Transpile for a fake such as fake_fez, or for an IBM device.")
]
_METHODS = "ancilla, ghz, compact, direct or auto"


def compile_circuit(
    file: File,
    output: Output = None,
    file_format: Annotated[
        str | None,
        Option(
            "--format",
            help="qasm3, qpy, or pbc for the table of Paulis. By default a name that ends in "
            ".qpy gives QPY, and anything else OpenQASM 3.",
        ),
    ] = None,
    method: Annotated[str, Option(help=f"One of {_METHODS}.")] = "ancilla",
    backend: TargetBackend = None,
    optimize: Optimize = True,
    ghz_preparation: Preparation = "auto",
    tolerance: Tolerance = 0.0,
    drop_noise: DropNoise = False,
) -> None:
    """Compile a circuit to an adaptive qubit circuit that carries its decoder."""
    from ..backends.devices import as_device, target_device
    from ..compiler.driver import Compiler
    from ..compiler.export import FORMATS, format_of, serialized
    from ..selection.choice import choose

    output = None if output == "-" else output
    file_format = (file_format or format_of(output or "")).lower()
    if file_format not in (*FORMATS, "pbc"):
        raise QuditPBCError(f"The format {shown(file_format)} is unknown. Use qasm3, qpy or pbc.")
    if output is not None:
        check_writable(output)
        check_apart(FILE=file, output=output)
    elif file_format == "qpy" and sys.stdout.isatty():
        raise QuditPBCError("QPY is binary. Give --output FILE, or redirect standard output.")
    compiler = Compiler(read_circuit(file, drop_noise), optimize, ghz_preparation, tolerance)
    if file_format == "pbc":
        require_odd_prime(compiler.dims, "The table of Paulis")
        if method != "ancilla" or backend is not None:
            raise QuditPBCError(
                "The table of Paulis takes no --method or --backend. Leave them out."
            )
        content = f"{compiler.program}\n".encode()
    else:
        device = target_device(None) if backend is None else as_device(backend).for_compiling()
        content = serialized(choose(compiler, device, method, shots=1).circuit, file_format)
    if output is None:
        while content:  # an unbuffered stream may take only a part
            content = content[sys.stdout.buffer.write(content) or 0 :]
    else:
        write_whole(output, content)


def resources(
    file: File,
    method: Annotated[
        str | None, Option(help=f"One of {_METHODS}. By default, all but auto.")
    ] = None,
    backend: TargetBackend = None,
    optimize: Optimize = True,
    ghz_preparation: Preparation = "auto",
    tolerance: Tolerance = 0.0,
    as_json: Json = False,
    drop_noise: DropNoise = False,
) -> None:
    """Compare what the methods need, side by side."""
    from ..backends.devices import as_device
    from ..compiler.driver import Compiler
    from ..methods.adaptive import METHODS
    from ..pbc import magic_count
    from ..selection.costs import count_resources

    circuit = read_circuit(file, drop_noise)
    compiler = Compiler(circuit, optimize, ghz_preparation, tolerance)
    device = None if backend is None else as_device(backend)
    found, problems = {}, []
    for name in METHODS if method is None else [method]:
        try:
            counted = asdict(count_resources(compiler, name, device))
            found[counted.pop("method")] = counted
        except QuditPBCError as error:
            problems.append(error)
    if not found:
        raise problems[0]
    for problem in problems:
        notice(str(problem))
    magic = None
    with contextlib.suppress(QuditPBCError):  # the circuit has no Pauli-based computation
        magic = magic_count(circuit, optimize)
    if as_json:
        shared = {"magic_count": magic and asdict(magic)}
        print_json({name: column | shared for name, column in found.items()})
        return
    rows = [["", *found]]
    for key in next(iter(found.values())):
        values = [column[key] for column in found.values()]
        if None not in values and (any(values) or key != "approximation_error"):
            label = key.removeprefix("num_").replace("sum", "SUM").replace("o_q", "o-q")
            cells = [f"{value:,}" if isinstance(value, int) else f"{value:.3g}" for value in values]
            rows.append([label.replace("_", " "), *cells])
    print_table(rows)
    if magic is not None:
        print(
            f"\nmagic count: {magic.uv:,} U_v and {magic.other:,} other, at depth {magic.depth:,}"
        )


def trace(
    file: File, seed: Seed = None, as_json: Json = False, drop_noise: DropNoise = False
) -> None:
    """Run the paper's stepwise procedure once, and show each operator, case and outcome."""
    from .. import simulation

    result = simulation.trace(read_circuit(file, drop_noise), seed)
    if as_json:
        print_json(asdict(result))
    else:
        print(result)


def draw(
    file: File,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="A .png, .svg, .pdf or .txt file."),
    ] = None,
    method: Annotated[str | None, Option(help=f"Draw the circuit of {_METHODS}.")] = None,
    optimize: Optimize = True,
    fold: Annotated[int | None, Option(help="Where a long drawing wraps.")] = None,
    drop_noise: DropNoise = False,
) -> None:
    """Draw a circuit, or the adaptive qudit circuit of a method."""
    from .. import drawing

    output = None if output == "-" else output
    if output is not None:
        check_writable(output)
        check_apart(FILE=file, output=output)
    circuit = read_circuit(file, drop_noise, measured=method is not None)
    kind = "text" if output is None or Path(output).suffix.lower() == ".txt" else "mpl"
    picture = drawing.draw(circuit, kind, method, optimize=optimize, fold=fold, filename=output)
    if output is None:
        print(picture)
