"""`load` and `loads`."""

from __future__ import annotations

import os

from ..circuit import QuditCircuit
from ..errors import FormatError
from ..files import PathLike
from ..limits import MAX_FILE_BYTES
from .qudit_reader import read_qudit
from .source import check_size, read_source


def load(path: PathLike) -> QuditCircuit:
    """Read a circuit file."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as stream:
            check_size(os.fstat(stream.fileno()).st_size, name)
            data = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise FormatError(f"Cannot read it: {error.strerror}. Check the path.", name) from None
    return loads(data, name)


def loads(text: str | bytes, source: str | None = None) -> QuditCircuit:
    """Read a circuit from a file's content. `source` names it in error messages."""
    return read_qudit(read_source(text, source))
