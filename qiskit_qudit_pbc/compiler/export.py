"""Encoded circuits as QPY and OpenQASM 3 files that keep their decoder."""

from __future__ import annotations

import io
import json
import warnings
from pathlib import Path

from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import Measure

from ..errors import DecodeError, QuditPBCError, shown
from ..files import PathLike, path_name, write_whole
from ..stored import read_bytes
from .decoder import METADATA_KEY, Decoder

FORMATS = ("qasm3", "qpy")

_DECODER_COMMENT = "// qudit-pbc decoder: "  # OpenQASM 3 has no metadata


def format_of(path: PathLike) -> str:
    """The format that a file name asks for."""
    return "qpy" if Path(path_name(path)).suffix.lower() == ".qpy" else "qasm3"


def serialized(qc: QuantumCircuit, format: str) -> bytes:
    """The content of a file in one of the `FORMATS`."""
    if format not in FORMATS:
        raise QuditPBCError(f"The format {shown(format)} is unknown. Use qasm3 or qpy.")
    decoder = Decoder.from_metadata(getattr(qc, "metadata", None)).to_metadata()[METADATA_KEY]
    if format == "qpy":
        buffer = io.BytesIO()
        qpy.dump(qc, buffer)
        return buffer.getvalue()
    if "measure_2" in qc.count_ops():
        warnings.warn(
            "OpenQASM 3 cannot hold measure_2, so it is written as measure. QPY keeps it.",
            stacklevel=3,
        )
        qc = qc.copy()
        for index, item in enumerate(qc.data):
            if item.name == "measure_2":
                qc.data[index] = item.replace(operation=Measure())
    # Without the option, angles near a fraction of π are rounded to it.
    version, _, body = qasm3.dumps(qc, disable_constants=True).partition("\n")
    comment = _DECODER_COMMENT + json.dumps(decoder, separators=(",", ":"))
    return f"{version}\n{comment}\n{body}".encode()


def save_compiled(qc: QuantumCircuit, path: PathLike, format: str | None = None) -> None:
    """Write an encoded circuit, transpiled or not, whole or not at all.

    `format` is "qasm3" or "qpy". By default a name that ends in .qpy gives QPY, and any other
    OpenQASM 3.
    """
    write_whole(path, serialized(qc, format or format_of(path)))


def load_compiled(path: PathLike) -> QuantumCircuit:
    """Read a QPY or OpenQASM 3 file of an encoded circuit, with its decoder in its metadata.

    Raises:
        DecodeError: The file cannot be read, is damaged, or holds no decoder.
    """
    name, data = path_name(path), read_bytes(path)
    try:
        qc = _from_qpy(data) if data.startswith(b"QISKIT") else _from_qasm(data)
        Decoder.from_metadata(qc.metadata)
    except DecodeError as error:
        raise DecodeError(f"{name}: {error}") from error
    except Exception as error:  # Qiskit's readers raise many kinds
        raise DecodeError(
            f"{name} is damaged ({shown(error)}). Write it again with `qudit-pbc compile`."
        ) from error
    return qc


def _from_qpy(data: bytes) -> QuantumCircuit:
    circuits = qpy.load(io.BytesIO(data))
    if len(circuits) != 1:
        raise DecodeError(f"It holds {len(circuits)} circuits. Read it with qiskit.qpy.load.")
    return circuits[0]


def _from_qasm(data: bytes) -> QuantumCircuit:
    lines = data.decode(json.detect_encoding(data), errors="replace").splitlines()
    stored = [line.strip() for line in lines if line.strip().startswith(_DECODER_COMMENT)]
    if len(stored) != 1:
        raise DecodeError(
            f'It needs one line that starts with "{_DECODER_COMMENT}". Write the file with '
            "save_compiled() or `qudit-pbc compile`, and read qudit circuits with load()."
        )
    qc = qasm3.loads("\n".join(lines))
    qc.metadata = {METADATA_KEY: json.loads(stored[0].removeprefix(_DECODER_COMMENT))}
    return qc
