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
