"""What stands in a gate's parentheses in a `.qudit` file."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from ..circuit.gates import GateSpec
from ..circuit.operation import GateMatrix
from ..errors import QuditPBCError, shown
from .matrices import parse_matrix, width_of
from .numbers import check_parameter_length, parse_integer, parse_reals
from .qudit_noise import read_errors

MATRIX_NAME = re.compile(r"[^\W\d]\w*+")


class FileScope(NamedTuple):
    """What parameters can refer to: the dimension, and the named matrices by upper-case name."""

    p: int
    matrices: dict[str, GateMatrix]


# The keyword arguments of the gate's method in `QuditCircuit`, and the qudits of one use.
GateArguments = tuple[dict[str, object], int]


def read_parameters(spec: GateSpec, text: str | None, scope: FileScope) -> GateArguments:
    """The arguments for a gate's method. `text` is None if the gate has no parentheses."""
    if spec.params == ():
        if text is not None:
            raise QuditPBCError(
                f"{spec.keyword} takes no parameters. Put its qudits after it, without parentheses."
            )
        return {}, spec.arity or 1
    return _READERS[spec.params](spec, text, scope)


def read_matrix(text: str, scope: FileScope) -> GateMatrix:
    """A matrix that is written out, or named by an earlier MATRIX statement."""
    name = text.strip()
    if not MATRIX_NAME.fullmatch(name):
        matrix = parse_matrix(text, scope.p)
        if width_of(len(matrix), scope.p) is None:
            raise QuditPBCError(
                f"The matrix has {len(matrix)} rows. Give {scope.p} for one qudit, "
                f"{scope.p**2} for two, and so on."
            )
        return GateMatrix(matrix)
    if name.upper() not in scope.matrices:
        raise QuditPBCError(
            f"There is no matrix named {shown(name)}. Define it first: MATRIX {name[:20]} = [...]."
        )
    return scope.matrices[name.upper()]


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
    width = width_of(len(phases), scope.p)
    if width is None:
        raise QuditPBCError(
            f"DIAGONAL needs {scope.p} finite real angles for one qudit, {scope.p**2} for two, and "
            f"so on. It is given {len(phases)}."
        )
    return {"phases": phases}, width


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
    return {"matrix": matrix}, width_of(len(matrix.array), scope.p) or 1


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


# By the parameters that the gate table lists.
_READERS: dict[object, Callable[[GateSpec, str | None, FileScope], GateArguments]] = {
    ("factor",): _integers,
    ("z", "gamma", "epsilon"): _integers,
    None: _phases,
    ("angle", "level", "level"): _rotation,
    ("matrix",): _matrix,
    ("hamiltonian", "time"): _matrix_and_time,
    ("chance",): _chance,
    ("errors",): _errors,
}
