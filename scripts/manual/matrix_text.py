"""A qutrit gate's matrix as LaTeX, and its action on Paulis as text."""

from __future__ import annotations

import itertools

import numpy as np

from qiskit_qudit_pbc import Pauli
from qiskit_qudit_pbc.algebra.matrices import ComplexArray

_ZETA = np.exp(2j * np.pi / 9)
_NAMED = {
    "0": 0,
    "1": 1,
    "-1": -1,
    "i": 1j,
    "-i": -1j,
    r"\omega": _ZETA**3,
    r"\omega^2": _ZETA**6,
    r"\zeta": _ZETA,
    **{rf"\zeta^{k}": _ZETA**k for k in (2, 4, 5, 7, 8)},
}
_SUBSCRIPTS = "₀₁₂"


def matrix_latex(matrix: ComplexArray) -> str:
    """The matrix with its roots of unity named. A diagonal on several qutrits takes one line."""
    if len(matrix) > 3 and np.allclose(matrix, np.diag(matrix.diagonal())):
        return rf"\mathrm{{diag}}({', '.join(map(_entry, matrix.diagonal()))})"
    factor = ""
    if np.allclose(abs(matrix), 3**-0.5):
        factor, matrix = r"\frac{1}{\sqrt{3}} ", matrix * 3**0.5
    rows = " \\\\\n".join(" & ".join(map(_entry, row)) for row in matrix)
    return f"{factor}\\begin{{bmatrix}}\n{rows}\n\\end{{bmatrix}}"


def _entry(value: complex) -> str:
    for name, exact in _NAMED.items():
        if np.isclose(value, exact):
            return name
    real, imaginary = round(value.real, 3), round(value.imag, 3)
    if real and imaginary:
        return f"{real:g}{imaginary:+g}i"
    return f"{real:g}" if real else f"{imaginary:g}i"


def pauli_action(gate: ComplexArray, width: int) -> str:
    """P → U P U† for the X and the Z of each qutrit, where that is a Pauli."""
    unit, zero = map(tuple, np.eye(width, dtype=int)), (0,) * width
    paulis = [Pauli(3, x, z) for row in unit for x, z in ((row, zero), (zero, row))]
    images = {
        _text(pauli): _as_pauli(gate @ pauli.to_matrix() @ gate.conj().T, width) for pauli in paulis
    }
    mapped = [f"{name} → {_text(image)}" for name, image in images.items() if image is not None]
    if len(mapped) == len(paulis):
        return ", ".join(mapped)
    return f"{', '.join(mapped)}; not Clifford" if mapped else "not Clifford"


def _as_pauli(matrix: ComplexArray, width: int) -> Pauli | None:
    for powers in itertools.product(range(3), repeat=2 * width):
        x, z = powers[:width], powers[width:]
        overlap = np.vdot(Pauli(3, x, z).to_matrix(), matrix) / len(matrix)
        for phase in range(3):
            if abs(overlap - _ZETA ** (3 * phase)) < 1e-9:
                return Pauli(3, x, z, phase)
    return None


def _text(pauli: Pauli) -> str:
    def power(symbol: str, exponent: int) -> str:
        return ("", symbol, f"{symbol}⁻¹")[exponent]

    marks = _SUBSCRIPTS if len(pauli.x) > 1 else [""]
    return power("ω", pauli.phase) + "".join(
        power(f"X{mark}", x) + power(f"Z{mark}", z)
        for mark, x, z in zip(marks, pauli.x, pauli.z, strict=False)
    )
