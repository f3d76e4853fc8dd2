"""Recognise the formats that we do not read, so that the error can call a file what it is."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

from .gate_names import STIM_GATE

FORMATS_READ = "Give a .qudit, sdim .chp or DITQASM text file."

_HEAD = 100_000  # characters or bytes: a format shows well before that
_FROM_QISKIT = "For a circuit of our encoded gates, use QuditCircuit.from_qiskit."


class OtherFormat(NamedTuple):
    """A format's name, the place in the text where it shows, and what to do about it."""

    name: str
    offset: int = 0
    remedy: str = FORMATS_READ

    @property
    def message(self) -> str:
        return f"This is {self.name}, a format that we do not read. {self.remedy}"


_BINARY = {
    rb"QISKIT[\0-\x1f]": OtherFormat("QPY", 0, f"Open it with qiskit.qpy.load. {_FROM_QISKIT}"),
    rb"PK\x03\x04": OtherFormat("a ZIP archive or an Office document"),
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": OtherFormat(
        "compressed data", 0, "Unpack it first."
    ),
    rb"\x93NUMPY": OtherFormat("a NumPy array", 0, "For a gate, give it to circuit.unitary()."),
    rb"\x80[\x02-\x05]": OtherFormat("a Python pickle"),
    rb"\x89HDF": OtherFormat("HDF5"),
    rb"BC\xc0\xde": OtherFormat("QIR or other LLVM bitcode"),
    rb"%PDF-": OtherFormat("PDF"),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": OtherFormat("an image"),
}

# The first that matches decides. Each is tried at the start of every line.
_TEXT = {
    r"OPENQASM\b|(?:qu)?bit *+\[|qreg |include *+\"(?:stdgates|qelib)": OtherFormat(
        "OpenQASM",
        0,
        "It is a circuit on qubits, which Qiskit runs as it is (qiskit.qasm2.load or "
        f"qiskit.qasm3.load). {FORMATS_READ}",
    ),
    r"\A\s*+\{\\rtf": OtherFormat("rich text (RTF)", 0, "Save it again as plain text."),
    r"\A\s*+\{\s*+\"cells\"": OtherFormat("a Jupyter notebook"),
    r"\A\s*+[\[{][\s\[]*+(?:\{\s*+)?[\"}\]0-9]": OtherFormat(
        "JSON",
        0,
        "If Cirq wrote it, use QuditCircuit.from_cirq(cirq.read_json(path)). If it is a job file, "
        "use retrieve(path) or qudit-pbc result.",
    ),
    r"\A\s*+<[!?a-z]": OtherFormat(
        "HTML or XML", 0, "If it was saved from a web page, download the raw file."
    ),
    r"\Aversion https://git-lfs": OtherFormat("a Git LFS pointer", 0, "Run git lfs pull."),
    r"import [\w.]++|from [\w.]++ import ": OtherFormat(
        "a program's source code", 0, "Run it, and write its circuit with circuit.save(path)."
    ),
    r"namespace [\w.]++ *+\{|operation \w++ *+\(": OtherFormat("Q#"),
    r"%Qubit = type|.*@__quantum__": OtherFormat("QIR"),
    r"DECLARE \w++ (?:BIT|REAL)|DEFGATE |PRAGMA |MEASURE [0-9]++ \w++\[": OtherFormat("Quil"),
    r"version [0-9]\.[0-9] *+$": OtherFormat("cQASM"),
    r"\\(?:documentclass|begin\{|Qcircuit)": OtherFormat("LaTeX"),
    r"\A\s*+(?:[\w\" ]++[,;])++[\w\" ]++\n(?:[-+\w.\" ]++[,;])++": OtherFormat("a CSV table"),
}
_INSTRUCTION = re.compile(r"^ *+([^\s#(\[}]++)", re.MULTILINE)


def other_binary_format(data: bytes) -> OtherFormat | None:
    """The format that a file's first bytes announce, if any."""
    return next((found for mark, found in _BINARY.items() if re.match(mark, data[:16])), None)


def other_text_format(text: str) -> OtherFormat | None:
    """The format of a text that has the header of none of ours, if it is a known one."""
    for sign, found in _TEXT.items():
        if match := re.search(rf"^ *+(?:{sign})", text[:_HEAD], re.MULTILINE | re.IGNORECASE):
            return found._replace(offset=match.end() - 1)
    return None


def stim_format(text: str, shared: frozenset[str]) -> OtherFormat | None:
    """Stim's format has no header. It shows in a gate that is not `shared` with the reader's."""
    words = list(itertools.islice(_INSTRUCTION.finditer(text), 1000))
    own = next((word for word in words if word[1].upper() not in shared), None)
    if own is None or not all(STIM_GATE.fullmatch(word[1].upper()) for word in words):
        return None
    remedy = (
        "Stim runs it as it is. To make it a .qudit file, start it with a line such as "
        "DIMENSION 3, and write its gates by our names."
    )
    return OtherFormat("a Stim circuit", own.start(1), remedy)
