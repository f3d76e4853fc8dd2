"""What stands in a gate's parentheses in a `.qudit` file."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..circuit.gates import GateSpec
from ..circuit.operation import GateMatrix
from ..errors import QuditPBCError, shown
from .matrices import parse_matrix, parse_vector, width_of
from .numbers import check_parameter_length, parse_integer, parse_reals
from .qudit_noise import read_errors, read_pauli

MATRIX_NAME = re.compile(r"[^\W\d]\w*+")
_OPERATOR = re.compile(
    r"(?:[^,\[]++|\[(?:[^\[\]]++|\[[^\]]*+\]?)*+\]?)++"
)  # up to a comma outside [ ]


class FileScope(NamedTuple):
    """What parameters can refer to: the dimension, and the named matrices by upper-case name."""

    p: int | None  # None where the dimensions differ
    matrices: dict[str, GateMatrix]


class MatrixSize(NamedTuple):
    """The size of a gate's matrix, which tells how many qudits of mixed dimensions it takes."""

    rows: int


# The keyword arguments of the gate's method in `QuditCircuit`, and the qudits of one use.
GateArguments = tuple[dict[str, Any], int | MatrixSize]


def read_parameters(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    """The arguments for a gate's method. `text` is None if the gate has no parentheses."""
    if spec.params == ():
        if text is not None:
            raise QuditPBCError(
                f"{spec.keyword} takes no parameters. Put its qudits after it, without parentheses."
            )
        return {}, spec.arity or 1
    return _READERS[spec.name](spec, text, scope)


def read_matrix(text: str, scope: FileScope) -> GateMatrix:
    """A matrix that is written out, or named by an earlier MATRIX statement."""
    name = text.strip()
    if not MATRIX_NAME.fullmatch(name):
        matrix = parse_matrix(text, scope.p)
        _width(len(matrix), scope, "The matrix", "rows")
        return GateMatrix(matrix)
    if name.upper() not in scope.matrices:
        raise QuditPBCError(
            f"There is no matrix named {shown(name)}. Define it first: MATRIX {name[:20]} = [...]."
        )
    return scope.matrices[name.upper()]


def _width(rows: int, scope: FileScope, what: str, entries: str) -> int | MatrixSize:
    """How many qudits have `rows` basis states, which is the number of `entries` of `what`."""
    if scope.p is None:
        return MatrixSize(rows)
    if (width := width_of(rows, scope.p)) is None:
        raise QuditPBCError(
            f"{what} needs {scope.p} {entries} for one qudit, {scope.p**2} for two, and so on. "
            f"It has {rows}."
        )
    return width


def _integers(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    if text is None and spec.name == "uv":
        return {}, 1
    check_parameter_length(text or "")
    names, values = spec.params or (), text.split(",") if text else []
    if len(values) != len(names):
        raise QuditPBCError(
            f"{spec.keyword} is given {len(values)} parameters. "
            f"Write {spec.keyword}({', '.join(names)}) with integers."
        )
    return {
        name: parse_integer(value, f"The {name} of {spec.keyword}")
        for name, value in zip(names, values, strict=True)
    }, 1


def _phases(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    if text is None:
        raise QuditPBCError("DIAGONAL needs its angles, as in DIAGONAL(0, pi/4, -0.3) 0.")
    phases = parse_reals(text)
    return {"phases": phases}, _width(len(phases), scope, spec.keyword, "finite real angles")


def _rotation(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    if not text or text.count(",") not in (0, 2):
        raise QuditPBCError(
            f"{spec.keyword} needs an angle, and then two levels unless they are 0 and 1. "
            f"Write {spec.keyword}(pi/2) or {spec.keyword}(pi/2, 0, 2)."
        )
    angle, *given = text.split(",")
    levels = [parse_integer(level, f"A level of {spec.keyword}") for level in given]
    return {"angle": parse_reals(angle)[0], "levels": levels or (0, 1)}, 1


def _matrix(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    if not text or text.isspace():
        raise QuditPBCError(
            f"{spec.keyword} needs a matrix or its name, as in "
            f"{spec.keyword}([0, 1, 0; 1, 0, 0; 0, 0, 1]) 0."
        )
    matrix = read_matrix(text, scope)
    return {"matrix": matrix}, _width(len(matrix.array), scope, "The matrix", "rows")


def _matrix_and_time(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    time = [1.0]
    if text and (comma := text.find(",", text.rfind("]") + 1)) >= 0:
        text, time = text[:comma], parse_reals(text[comma + 1 :])
    arguments, width = _matrix(spec, text, scope)
    if len(time) > 1:
        raise QuditPBCError(f"{spec.keyword} is given {len(time)} times. Give one, or none for 1.")
    return {"hamiltonian": arguments["matrix"], "time": time[0]}, width


def _chance(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    if not text or "," in text:
        raise QuditPBCError(f"{spec.keyword} needs one chance, as in {spec.keyword}(0.01).")
    return {"chance": parse_reals(text)[0]}, int(spec.keyword[-1])


def _errors(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    errors = read_errors(text)
    return {"chances": errors}, len(errors[0][0]) // 2


def _operators(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    operators = [read_matrix(own, scope) for own in _OPERATOR.findall(text or "") if own.strip()]
    if not operators:
        raise QuditPBCError(
            f"{spec.keyword} needs matrices or their names, as in {spec.keyword}(K0, K1) 0."
        )
    return {"operators": operators}, _width(len(operators[0].array), scope, "The matrix", "rows")


def _amplitudes(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    amplitudes = parse_vector(text or "", scope.p)
    return {"amplitudes": amplitudes}, _width(len(amplitudes), scope, spec.keyword, "amplitudes")


def _pauli(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    """`pauli` is still (powers, phase), as its dimension is that of the qudits to come."""
    label, colon, phases = (text or "").partition(":")
    if bool(colon) == spec.measures:
        example = "X Z^2" if spec.measures else "X Z^2: 0, pi/4, -0.3"
        raise QuditPBCError(f"Cannot read {spec.keyword}. Write {spec.keyword}({example}) 0 1.")
    pauli = read_pauli(label, spec.keyword)
    rest = {"phases": parse_reals(phases)} if colon else {}
    return {"pauli": pauli, **rest}, len(pauli[0]) // 2


_READERS: dict[str, Callable[[GateSpec, str | None, FileScope], GateArguments]] = {
    **dict.fromkeys(("mul", "uv"), _integers),
    "diagonal": _phases,
    **dict.fromkeys(("rx", "ry", "rz"), _rotation),
    "unitary": _matrix,
    "evolve": _matrix_and_time,
    "depolarize": _chance,
    "pauli_channel": _errors,
    "kraus": _operators,
    "prepare": _amplitudes,
    **dict.fromkeys(("measure_pauli", "rotate_pauli"), _pauli),
}
