"""Encoded circuits as QPY and OpenQASM 3 files that keep their decoder."""

from __future__ import annotations

import io
import json
import re
from pathlib import Path

import qiskit
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import Instruction, Measure, Reset

from ..errors import DecodeError, QuditPBCError, shown
from ..files import PathLike, path_name, write_whole
from ..stored import read_bytes
from .decoder import METADATA_KEY, Decoder

FORMATS = ("qasm3", "qpy")

_DECODER_COMMENT = "// qudit-pbc decoder: "  # OpenQASM 3 has no metadata
_QPY_MAGIC = b"QISKIT"  # the byte after it is the version
_QPY_VERSION = 14  # the newest that Qiskit 2.0 reads

# IBM's instructions for the middle of a circuit. OpenQASM 3 calls them like gates that the device
# defines, which Qiskit cannot import, and can export only in later releases. So they pass through
# Qiskit as plain measurements and resets, and are renamed in the order in which they stand.
_PLAIN = {"measure_2": "measure", "reset_2": "reset"}
_STATEMENT = re.compile(r"^(\s*(?:\S+ = )?)((?:measure|reset)(?:_2)?)(?= \S+;)", re.MULTILINE)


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
        qpy.dump(qc, buffer, version=max(_QPY_VERSION, qpy.QPY_COMPATIBILITY_VERSION))
        return buffer.getvalue()
    version, _, body = _to_qasm(qc).partition("\n")
    comment = _DECODER_COMMENT + json.dumps(decoder, separators=(",", ":"))
    return f"{version}\n{comment}\n{body}".encode()


def save_compiled(qc: QuantumCircuit, path: PathLike, format: str | None = None) -> None:
    """Write an encoded circuit, transpiled or not, with its decoder, whole or not at all.

    Args:
        qc: What `encode` or the pass manager gave.
        path: The file to write or replace.
        format: "qasm3" or "qpy". By default a name that ends in .qpy gives QPY, and any other
            OpenQASM 3. QPY is written in a version that Qiskit 2.0 reads.

    Raises:
        DecodeError: The circuit has no decoder.
        QuditPBCError: The format is unknown, or the file cannot be written.
    """
    write_whole(path, serialized(qc, format or format_of(path)))


def load_compiled(path: PathLike) -> QuantumCircuit:
    """Read a file that `save_compiled` or `qudit-pbc compile` wrote.

    Args:
        path: A QPY or OpenQASM 3 file. Its content tells which.

    Returns:
        The circuit, with its decoder in its metadata.

    Raises:
        DecodeError: The file cannot be read, is damaged or too new, or holds no decoder.

    Examples:
        Counts from another program can be decoded with the file alone.

        >>> import tempfile
        >>> from qiskit_qudit_pbc import decode, encode, load_compiled, loads, save_compiled
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     qc = encode(loads("DIMENSION 3\\nF 0\\nM 0"), "direct")
        ...     save_compiled(qc, f"{folder}/circuit.qpy")
        ...     decode(load_compiled(f"{folder}/circuit.qpy"), {"10": 7, "11": 1}).counts
        {(2,): 7}
    """
    name, data = path_name(path), read_bytes(path)
    try:
        qc = _from_qpy(data) if data.startswith(_QPY_MAGIC) else _from_qasm(data)
        Decoder.from_metadata(qc.metadata)
    except DecodeError as error:
        raise DecodeError(f"{name}: {error}") from error
    except Exception as error:  # Qiskit's readers raise many kinds
        raise DecodeError(
            f"{name} is damaged ({shown(error)}). Write it again with `qudit-pbc compile`."
        ) from error
    return qc


def _to_qasm(qc: QuantumCircuit) -> str:
    # Without the option, angles near a fraction of π are rounded to it.
    if not _PLAIN.keys() & qc.count_ops():
        return qasm3.dumps(qc, disable_constants=True)
    plain, places = qc.copy(), _measures_and_resets(qc)
    for index in places:
        item = qc.data[index]
        plain.data[index] = item.replace(operation=Measure() if item.clbits else Reset())
    text, names = qasm3.dumps(plain, disable_constants=True), (qc.data[k].name for k in places)
    if len(_STATEMENT.findall(text)) != len(places):
        raise QuditPBCError("A measurement or a reset is inside a block. Save the circuit as QPY.")
    return _STATEMENT.sub(lambda match: match[1] + next(names), text)


def _measures_and_resets(qc: QuantumCircuit) -> list[int]:
    names = {*_PLAIN, *_PLAIN.values()}
    return [index for index, item in enumerate(qc.data) if item.name in names]


def _from_qpy(data: bytes) -> QuantumCircuit:
    if (version := data[len(_QPY_MAGIC)]) > qpy.QPY_VERSION:
        raise DecodeError(
            f"It is too new for this Qiskit: it has QPY version {version}, and Qiskit "
            f"{qiskit.__version__} reads up to {qpy.QPY_VERSION}. Upgrade Qiskit, or open it where "
            "it was written and save it again with save_compiled()."
        )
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
    text = "\n".join(lines)
    names = [match[2] for match in _STATEMENT.finditer(text)]
    qc = qasm3.loads(_STATEMENT.sub(lambda match: match[1] + _PLAIN.get(match[2], match[2]), text))
    if _PLAIN.keys() & names:
        for index, name in zip(_measures_and_resets(qc), names, strict=True):
            if name in _PLAIN:
                item = qc.data[index]
                qc.data[index] = item.replace(operation=Instruction(name, 1, len(item.clbits), []))
    qc.metadata = {METADATA_KEY: json.loads(stored[0].removeprefix(_DECODER_COMMENT))}
    return qc
