"""Options, input and output that the commands share.

Commands import the library when they run, so that each loads only what it needs.
"""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Sequence
from typing import Annotated, Any

from typer import Argument, Option

from ..circuit import QuditCircuit
from ..errors import QuditPBCError
from ..limits import MAX_FILE_BYTES

File = Annotated[
    str, Argument(metavar="FILE", help="A .qudit, .chp or DITQASM file; - is standard input.")
]
Backend = Annotated[
    str,
    Option(help="aer, exact, a fake such as fake_fez, or a device of the saved IBM account."),
]
Method = Annotated[str, Option(help="auto, ancilla, ghz, compact or direct.")]
Seed = Annotated[int | None, Option(help="The same seed gives the same result on a simulator.")]
Optimize = Annotated[bool, Option(help="Drop and merge rotations, and lower weights.")]
Preparation = Annotated[str, Option(help="For the method ghz: auto, tree or constant.")]
Tolerance = Annotated[
    float, Option(help="The error that one block of gates may have, to save two-qubit gates.")
]
DropNoise = Annotated[bool, Option("--drop-noise", help="Leave out the file's noise channels.")]
Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]
Plot = Annotated[str | None, Option(metavar="FILE", help="Save a histogram (.png, .svg, .pdf).")]
KeepInvalid = Annotated[
    bool, Option("--keep-invalid", help="Keep the shots that read an invalid codeword.")
]


def notice(message: str) -> None:
    """Tell the user something, apart from the output."""
    print(f"note: {message}", file=sys.stderr, flush=True)


def read_circuit(file: str, drop_noise: bool, measured: bool = True) -> QuditCircuit:
    """Read a file or standard input. If `measured`, one with no measurement gets them all."""
    from ..formats import load, loads

    if file != "-":
        circuit = load(file, drop_noise=drop_noise)
    elif sys.stdin is None:
        raise QuditPBCError("Standard input is closed. Give a file name.")
    else:
        circuit = loads(sys.stdin.buffer.read(MAX_FILE_BYTES + 1), "<stdin>", drop_noise=drop_noise)
    if measured and not circuit.num_records:
        circuit.measure_all()
        notice(f"{'<stdin>' if file == '-' else file} has no measurement; measuring every qudit.")
    return circuit


def check_apart(**paths: str | None) -> None:
    """Refuse one file in two roles, as writing one would destroy the other."""
    roles: dict[str, str] = {}
    for name, path in paths.items():
        role = name if name.isupper() else "--" + name.replace("_", "-")
        if (
            path not in (None, "-")
            and (other := roles.setdefault(os.path.realpath(str(path)), role)) != role
        ):
            raise QuditPBCError(
                f"{path} is both {other} and {role}, and would be lost. Rename one."
            )


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def print_table(rows: Sequence[Sequence[Any]]) -> None:
    """The first column to the left, the others to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    for name, *values in cells:
        print("  ".join([name.ljust(first), *map(str.rjust, values, widths)]).rstrip())
