"""The error for a gate that a format does not have: a misspelling, or another tool's gate."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable

from ..errors import QuditPBCError, shown

STIM_GATE = re.compile(
    r"[IXYZHSMR]|II|[CXY]C?[XYZ]|ZC[XYZ]|CNOT|(?:I|CX|CZ)?SWAP(?:CX|CZ|_DAG)?|S_DAG|[CH]_N?[XYZN]++"
    r"|SQRT_[XYZ]{1,2}(?:_DAG)?|SPP(?:_DAG)?|M?R[XYZ]?|M[XYZ]{1,2}|MPP|MPAD|E|(?:[XYZ]|II?)_ERROR"
    r"|(?:ELSE_)?CORRELATED_ERROR|DEPOLARIZE[12]|(?:HERALDED_)?PAULI_CHANNEL_[12]|HERALDED_ERASE"
    r"|DETECTOR|OBSERVABLE_INCLUDE|QUBIT_COORDS|SHIFT_COORDS|TICK|REPEAT"
)
_QISKIT_GATE = re.compile(
    r"C{0,3}(?:[XYZHSTPU]|U[123]|S?X(?:DG)?|[ST]DG|R[XYZ]|SWAP|PHASE)|R[XYZ]{2}|MC[XZP]|ECR|DCX|ID"
    r"|TOFFOLI|FREDKIN"
)
_SHORTEST_MISSPELLING = 4  # letters: most shorter words are one letter from some other gate

# What other tools call the gates of `.qudit`. These are suggested, never accepted.
_OTHER_NAMES = {
    "H": "F",
    "HADAMARD": "F",
    "DFT": "F",
    "QFT": "F",
    "FOURIER": "F",
    "P": "S",
    "PHASE": "S",
    "CX": "SUM",
    "CNOT": "SUM",
    "CSUM": "SUM",
    "T": "UV",
    "MEASURE": "M",
    "MZ": "M",
    "RESET": "R",
    "DIM": "DIMENSION",
    "DIAG": "DIAGONAL",
    "U": "UNITARY",
    "CTRL": "CONTROL",
    "CTL": "CONTROL",
    "IF_TEST": "IF",
    "TICK": "BARRIER",
    "DEPOLARIZE": "DEPOLARIZE1",
    "N1": "DEPOLARIZE1",
    "N2": "DEPOLARIZE2",
    "OBSERVABLE": "LOGICAL",
    "OBSERVABLE_INCLUDE": "LOGICAL",
    "PAULI_CHANNEL_1": "PAULI_CHANNEL",
    "PAULI_CHANNEL_2": "PAULI_CHANNEL",
}
# Gates of Stim and sdim that take several of our lines, here on qudit 0.
_RECIPES = {
    **dict.fromkeys(("MX", "M_X", "MEASURE_X"), "F^-1 0, M 0 and F 0"),
    **dict.fromkeys(("MR", "MRZ", "MEASURE_RESET", "MEASURE_R"), "M 0 and R 0"),
    "MRX": "F^-1 0, M 0, R 0 and F 0",
    "X_ERROR": "PAULI_CHANNEL(X: 0.01) 0",
    "Z_ERROR": "PAULI_CHANNEL(Z: 0.01) 0",
}


def unknown_gate(word: str, known: Iterable[str]) -> QuditPBCError:
    """The error for a word that is none of the `known` gates.

    It suggests the nearest of them, unless the word is a gate of Stim or Qiskit: MX is not a
    misspelt X, nor CCX a misspelt CCZ.
    """
    names, name = {name.upper(): name for name in known}, word[:40].upper()
    hint = f"Use {', '.join(names.values())}."
    if STIM_GATE.fullmatch(name) or _QISKIT_GATE.fullmatch(name):
        tool = "Stim" if STIM_GATE.fullmatch(name) else "Qiskit"
        hint = f"{tool} has it for qubits, but this format does not. {hint}"
    elif len(name) >= _SHORTEST_MISSPELLING:
        close = difflib.get_close_matches(name, names, n=1, cutoff=0.7)
        hint = f"Did you mean {names[close[0]]}?" if close else hint
    return QuditPBCError(f"Unknown gate {shown(word[:80])}. {hint}")


def unknown_qudit_gate(word: str, known: list[str]) -> QuditPBCError:
    """`unknown_gate` for a `.qudit` file, with our way to write what other tools have."""
    name, inverse = re.subn(r"(_INV|_DAG|DG|†)$", "", word[:80].upper())
    name = _OTHER_NAMES.get(name, name)
    if name in known:
        power = "^-1" if inverse else ""
        return QuditPBCError(f"Unknown gate {shown(word)}. Did you mean {name}{power}?")
    if name in _RECIPES and not inverse:
        return QuditPBCError(
            f"Unknown gate {shown(word)}. For {name} 0, write {_RECIPES[name]}, one gate a line."
        )
    return unknown_gate(word, known)
