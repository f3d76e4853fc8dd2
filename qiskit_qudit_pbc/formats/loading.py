"""`load` and `loads`, which tell the formats apart by content."""

from __future__ import annotations

import os
import re

from ..circuit import QuditCircuit
from ..errors import FormatError, QuditPBCError, shown
from ..files import PathLike
from ..notices import warn
from .chp import NAMES_AS_IN_STIM, is_chp, read_chp
from .ditqasm import read_ditqasm
from .other_formats import other_text_format, stim_format
from .qudit_reader import KEYWORDS, read_qudit
from .source import Source, file_content, read_source

_COMMENTS = re.compile(r"(?:\s++|(?://|#)[^\n]*+|/\*.*?\*/)*+", re.DOTALL)
_DITQASM = re.compile(r"DITQASM|qreg\b|creg\b|include\b|/\*", re.IGNORECASE)
_HEADER = re.compile(
    r"^ *+(?:DIMENSION|DITQASM|d) ++[0-9]|qreg[^;\]\n]*+\]\s*+\[", re.IGNORECASE | re.MULTILINE
)
_FILE_NAME = re.compile(r"[^\n#;]{1,4096}\.(?:qudit|chp|qasm|txt)", re.IGNORECASE)


def load(path: PathLike, *, drop_noise: bool = False) -> QuditCircuit:
    """Read a `.qudit`, sdim `.chp` or DITQASM file. The content tells which, not the name.

    Args:
        path: The file.
        drop_noise: Leave noise out, with a warning. Otherwise Pauli noise is read, and any other
            is refused.

    Returns:
        The circuit.

    Raises:
        FormatError: It cannot be read. The error has the `source` and the `line`, and past a limit
            it is a `LimitError` too.
    """
    if not isinstance(path, str | os.PathLike):
        raise QuditPBCError(f"load takes a path, not {shown(path)}. For content, use loads.")
    name = os.fsdecode(path)
    return _read(read_source(file_content(name), name), drop_noise)


def loads(
    text: str | bytes, source: str | None = None, *, drop_noise: bool = False
) -> QuditCircuit:
    """Read a circuit from a file's content, as `load` does.

    Args:
        text: The content, as text or bytes.
        source: A name for it, for messages.
        drop_noise: Leave noise out, with a warning. Otherwise Pauli noise is read, and any other
            is refused.

    Returns:
        The circuit.

    Raises:
        FormatError: It cannot be read. The error has the `source` and the `line`, and past a limit
            it is a `LimitError` too.

    Examples:
        >>> from qiskit_qudit_pbc import loads
        >>> ours = loads("DIMENSION 2 3\\nF 0\\nSUM 0 1")
        >>> ours == loads("DITQASM 2.0; qreg q[2][2, 3]; h q[0]; csum q[0], q[1];")
        True
    """
    if not isinstance(text, str | bytes | bytearray):
        raise QuditPBCError(f"loads takes text or bytes, not {shown(text)}. For a path, use load.")
    if source is None and isinstance(text, str) and _FILE_NAME.fullmatch(text):
        raise FormatError(f"{shown(text)} is a file's name, not its content. Use load.", line=1)
    return _read(read_source(text, source), drop_noise)


def _read(source: Source, drop_noise: bool) -> QuditCircuit:
    circuit = _read_by_content(source, drop_noise)
    for notice in source.notices:
        warn(f"{source.name}: {notice}" if source.name else notice)
    return circuit


def _read_by_content(source: Source, drop_noise: bool) -> QuditCircuit:
    text = source.text
    comments = _COMMENTS.match(text)
    start = comments.end() if comments else 0
    if start == len(text):
        problem = "The file is empty, or holds only comments. Start with a line like DIMENSION 3."
        raise source.error(problem, 0)
    if not _HEADER.search(text):
        shared = NAMES_AS_IN_STIM if is_chp(text[:start]) else KEYWORDS
        if other := other_text_format(text) or stim_format(text, shared):
            raise source.error(other.message, other.offset)
    if is_chp(text):  # before the others, because its opening lines are free text
        return read_chp(source, drop_noise)
    if _DITQASM.match(text, start):
        return read_ditqasm(source, drop_noise)
    circuit = read_qudit(source)
    if not drop_noise:
        return circuit
    noiseless = circuit.without_noise()
    source.note_dropped_noise(len(circuit) - len(noiseless))
    return noiseless
