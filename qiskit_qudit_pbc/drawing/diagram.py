"""What a picture shows: the wires, the marks that each operation puts on them, and a legend."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..circuit.gates import GATES
from ..circuit.operation import Operation
from ..circuit.recognition import diagonal_operations

_MAX_TERMS = 4  # records in the exponent of one box
_MAX_LEGEND = 12  # diagonals
_MAX_PHASES = 7

Kind = Literal["gate", "magic", "conditional", "meter", "reset", "dot", "cross", "tap"]


class Label(NamedTuple):
    """A name as plain text, and as Matplotlib's mathtext without dollar signs (none for prose)."""

    text: str = ""
    math: str = ""


class Mark(NamedTuple):
    """What an operation shows on one row. A `tap` is where it meets the wire of the records."""

    row: int
    kind: Kind
    label: Label = Label()


Element = tuple[Mark, ...]  # one operation's marks, from the top row down


@dataclass(frozen=True)
class Diagram:
    """Rows 0 to len(names) − 1 are the qudits. Feed-forward adds a last row for the records."""

    title: str
    names: list[str]
    kets: list[Label]
    elements: list[Element]
    has_feed_forward: bool
    legend: list[Label]


_ZERO = Label("|0>", r"|0\rangle")
_MAGIC_STATE = Label("|Tv> = Uv F|0>", r"|T_v\rangle = U_v F|0\rangle")
_OTHER_STATE = Label("|Dk> = Dk F|0>", r"|D_k\rangle = D_k F|0\rangle")
_CORRECTION = Label("D(m) is the diagonal correction that the outcome m selects.")


def make_diagram(
    title: str,
    p: int,
    names: Sequence[str],
    operations: Iterable[Operation],
    magic: Mapping[int, ArrayLike],
) -> Diagram:
    """The diagram of `operations`. A wire in `magic` starts in diag(e^(i·phases)) F|0⟩."""
    groups = _group_conditionals(operations)
    read = {op.record for group in groups for op in group if op.name.endswith("_if")}
    labels = _Labels(p)
    kets = [labels.ket(magic[wire]) if wire in magic else _ZERO for wire in range(len(names))]
    elements = []
    for group in groups:
        marks = sorted(labels.marks(group))
        if group[0].record in read:
            marks.append(Mark(len(names), "tap"))
        elements.append(tuple(marks))
    return Diagram(title, list(names), kets, elements, bool(read), labels.legend())


def _group_conditionals(operations: Iterable[Operation]) -> list[list[Operation]]:
    """Each operation alone, except that a run of `x_if` or `z_if` on a qudit shares a box."""
    groups: list[list[Operation]] = []
    for operation in operations:
        last = groups[-1] if groups else []
        joins = operation.name in ("x_if", "z_if") and 0 < len(last) < _MAX_TERMS
        if joins and last[0][:2] == operation[:2]:
            last.append(operation)
        else:
            groups.append([operation])
    return groups


class _Labels:
    """Names gates and states, and remembers what the legend must explain."""

    def __init__(self, p: int) -> None:
        self._p = p
        self._diagonals: dict[tuple[float, ...], int] = {}
        self._notes: dict[Label, None] = {}

    def marks(self, group: list[Operation]) -> list[Mark]:
        name, qudits, power, _, record = operation = group[0]
        *controls, target = qudits
        if name == "swap":
            return [Mark(qudit, "cross") for qudit in qudits]
        if name == "measure":
            return [Mark(target, "meter", Label(f"m{record}", f"m_{{{record}}}"))]
        if name == "reset":
            return [Mark(target, "reset", _ZERO)]
        if name == "diagonal_if":
            self._notes[_CORRECTION] = None
            return [Mark(target, "conditional", Label(f"D(m{record})", f"D(m_{{{record}}})"))]
        if name in ("x_if", "z_if"):
            return [Mark(target, "conditional", self._conditional(group))]
        dots = [Mark(qudit, "dot") for qudit in controls]
        kind: Kind = "magic" if name in ("uv", "diagonal", "ccz") else "gate"
        return [*dots, Mark(target, kind, self._gate(operation, power))]

    def ket(self, phases: ArrayLike) -> Label:
        gates = diagonal_operations(np.asarray(phases, dtype=float), 0)
        if gates and gates[0].name == "uv":
            self._notes[_MAGIC_STATE] = None
            v = self._parameters(gates[0].params)
            return Label(f"|Tv{v}>", rf"|T_v{v}\rangle")
        self._notes[_OTHER_STATE] = None
        name = self._diagonal(np.asarray(phases, dtype=float).tolist())
        return Label(f"|{name.text}>", rf"|{name.math}\rangle")

    def legend(self) -> list[Label]:
        lines = list(self._notes)
        for phases, index in list(self._diagonals.items())[:_MAX_LEGEND]:
            listed = [_angle(phase) for phase in phases[:_MAX_PHASES]]
            more = ", ..." if len(phases) > _MAX_PHASES else ""
            lines.append(Label(f"D{index} has the phases {', '.join(listed)}{more}"))
        if len(self._diagonals) > _MAX_LEGEND:
            lines.append(Label(f"Diagonals after D{_MAX_LEGEND} are not listed."))
        return lines

    def _gate(self, operation: Operation, power: int) -> Label:
        name, params = operation.name, operation.params
        if name == "diagonal":
            return self._diagonal(params)
        if name == "mul":
            return Label(f"MUL({params[0]})", rf"\mathrm{{MUL}}({params[0]})")
        if name == "f" and power % 4 == 3:
            return Label("F†", r"F^\dagger")
        text, math_power = ("", "") if power == 1 else (f"^{power}", f"^{{{power}}}")
        if name == "uv":
            v = self._parameters(params)
            return Label(f"Uv{v}{text}", f"U_v{math_power}{v}")
        word = "Z" if name in ("cz", "ccz") else GATES[name].keyword  # the dots are the Cs
        return Label(word + text, (word if len(word) == 1 else rf"\mathrm{{{word}}}") + math_power)

    def _conditional(self, group: list[Operation]) -> Label:
        text = math_text = ""
        for operation in group:
            power = (operation.power + self._p // 2) % self._p - self._p // 2
            factor = {1: "+", -1: "-"}.get(power, f"{power:+}")
            text += f"{factor}m{operation.record}"
            math_text += f"{factor}m_{{{operation.record}}}"
        letter, text = group[0].name[0].upper(), text.lstrip("+")
        exponent = text if len(group) == 1 and text[0] == "m" else f"({text})"
        return Label(f"{letter}^{exponent}", f"{letter}^{{{math_text.lstrip('+')}}}")

    def _diagonal(self, phases: Sequence[float]) -> Label:
        index = self._diagonals.setdefault(tuple(phases), len(self._diagonals) + 1)
        return Label(f"D{index}", f"D_{{{index}}}")

    def _parameters(self, params: tuple[int, ...]) -> str:
        """(z, γ, ε), left out when they are those of `uv`'s default."""
        return "" if tuple(params) == (1, self._p - 1, 0) else f"({','.join(map(str, params))})"


def _angle(phase: float) -> str:
    turns = Fraction(phase / math.pi).limit_denominator(512)
    if abs(float(turns) * math.pi - phase) > 1e-12:
        return f"{phase:.4g}"
    if not turns:
        return "0"
    numerator = {1: "", -1: "-"}.get(turns.numerator, str(turns.numerator))
    return f"{numerator}π" + (f"/{turns.denominator}" if turns.denominator > 1 else "")
