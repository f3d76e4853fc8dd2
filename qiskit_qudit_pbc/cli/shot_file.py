"""Every shot as a line of a CSV file, which is written whole or not at all."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Annotated

import numpy as np
from typer import Option

from ..errors import QuditPBCError
from ..files import check_writable, writing_whole
from ..results import Result

Csv = Annotated[str | None, Option(metavar="FILE", help="Write every shot to this CSV file.")]

_BLOCK_ENTRIES = 1 << 20


def check_shot_file(path: str | None) -> None:
    """Refuse a path that cannot be written, before the run."""
    if path == "-":
        raise QuditPBCError("--csv needs a file. For standard output, give /dev/stdout.")
    if path is not None:
        check_writable(path)


@contextlib.contextmanager
def shot_file(path: str | None) -> Iterator[Callable[[Result], None]]:
    """Yield a function that adds a result's shots. Without a path it does nothing."""
    if path is None:
        yield lambda result: None
        return
    with writing_whole(path) as stream:
        started = False

        def write(result: Result) -> None:
            nonlocal started
            stream.writelines(_lines(result, header=not started))
            started = True

        yield write


def _lines(result: Result, header: bool) -> Iterator[bytes]:
    tables = {"record": result.samples, "detector": result.detectors, "logical": result.logicals}
    names = [f"{name}_{k}" for name, table in tables.items() for k in range(table.shape[1])]
    if header:
        yield (",".join(names) + "\n").encode()
    # Each value's digits and comma, padded in front with NUL bytes that are then taken out.
    count = 1 + max(int(table.max(initial=0)) for table in tables.values())
    size = len(f"{count - 1},")
    cells = np.array([f"{value},".rjust(size, "\0") for value in range(count)], dtype=f"S{size}")
    step = max(_BLOCK_ENTRIES // len(names), 1)
    for start in range(0, len(result.samples), step):
        block = np.hstack([table[start : start + step] for table in tables.values()])
        text = np.ascontiguousarray(cells[block]).view(np.uint8)
        text[:, -1] = ord("\n")
        yield text.tobytes().replace(b"\0", b"")
