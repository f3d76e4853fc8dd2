"""What a picture shows: the wires, the marks that each operation puts on them, and a legend."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.pauli import power_text
from ..circuit.arguments import is_symbolic
from ..circuit.gates import SPECS, gate_spec, rule_for
from ..circuit.operation import ANNOTATIONS, Operation, RecordSum, records_read, unwrap
from ..circuit.recognition import diagonal_operations
from ..formats.qudit_noise import error_text
from ..formats.record_sums import record_sum_text

_MAX_TERMS = 4  # records in the exponent of one box
_MAX_LEGEND = 12  # diagonals
_MAX_PHASES = 7
_MAX_NAME = 24  # characters of a symbolic gate's name
_MAX_ERRORS = 8  # of a channel in the legend
_MAX_SUMS = 24  # detectors, and logical values

Kind = Literal[
    "gate",
    "magic",
    "conditional",
    "meter",
    "reset",
    "dot",
    "level",
    "cross",
    "barrier",
    "tap",
    "noise",
]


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
_UNITARY = Label("Uk is a unitary matrix.")
_EVOLUTION = Label("Hk(t) is exp(-itH) for a Hermitian matrix H.")
_DEPOLARIZING = Label("Dep(q) is, with the chance q, any Pauli error on its qudits.")
_PREPARATION = Label("Prepk prepares a state from level 0.")
_KRAUS = Label("Kk is a channel with Kraus operators.")
_PAULI_METER = Label("M[P] measures the product of the Paulis P that it joins.")
_PAULI_ROTATION = Label("Dk[P] gives phase s of Dk to the eigenvalue ω^s of the joined Paulis P.")
_PLACES = Label("In a gate on several qudits, :0 marks the first and most significant.")


def make_diagram(
    title: str,
    dims: Sequence[int],
    names: Sequence[str],
    operations: Iterable[Operation],
    magic: Mapping[int, ArrayLike],
) -> Diagram:
    """The diagram of `operations`. A wire in `magic` starts in diag(e^(i·phases)) F|0⟩."""
    operations = list(operations)
    groups = _group_conditionals(op for op in operations if op.name not in ANNOTATIONS)
    read = {record for group in groups for op in group for record in records_read(op)}
    labels = _Labels(dims)
    kets = [labels.ket(magic[wire]) if wire in magic else _ZERO for wire in range(len(names))]
    elements = []
    for group in groups:
        marks = sorted(labels.marks(group))
        if group[0].record in read or SPECS[group[0].name].is_test:
            marks.append(Mark(len(names), "tap"))
        elements.append(tuple(marks))
    legend = labels.legend() + _record_sums(operations, dims)
    return Diagram(title, list(names), kets, elements, bool(read), legend)


def _record_sums(operations: Sequence[Operation], dims: Sequence[int]) -> list[Label]:
    """A line for each detector and logical value, as they sit on no wire."""
    record_dims = [dims[op.qudits[0]] for op in operations if SPECS[op.name].measures]
    lines = []
    for name in ANNOTATIONS:
        sums = [operation.params for operation in operations if operation.name == name]
        for index, (factors, constant) in enumerate(sums[:_MAX_SUMS]):
            p = record_dims[factors[0][0]] if factors else dims[0]
            lines.append(Label(f"{name} {index} = {_sum_text(factors, constant, p)}"))
        if len(sums) > _MAX_SUMS:
            lines.append(Label(f"{len(sums) - _MAX_SUMS:,} more {name}s are not listed."))
    return lines


def _sum_text(factors: tuple[tuple[int, int], ...], constant: int, p: int) -> str:
    text = record_sum_text(factors, constant, p).replace("rec[", "m").replace("]", "")
    return textwrap.shorten(text, 90, placeholder=" ...")


def _group_conditionals(operations: Iterable[Operation]) -> list[list[Operation]]:
    """Each operation alone, except that a run of `x_if` or `z_if` on a qudit shares a box."""
    groups: list[list[Operation]] = []
    for operation in operations:
        last = groups[-1] if groups else []
        joins = 0 < len(last) < _MAX_TERMS and gate_spec(operation.name).record_power
        if joins and last[0][:2] == operation[:2]:
            last.append(operation)
        else:
            groups.append([operation])
    return groups


class _Labels:
    """Names gates and states, and remembers what the legend must explain."""

    def __init__(self, dims: Sequence[int]) -> None:
        self._dims = dims
        self._sums: dict[RecordSum, int] = {}
        self._diagonals: dict[tuple[float, ...], int] = {}
        self._matrices: dict[tuple[str, Any], int] = {}
        self._channels: dict[tuple[tuple[tuple[int, ...], float], ...], int] = {}
        self._notes: dict[Label, None] = {}

    def marks(self, group: list[Operation]) -> list[Mark]:
        tests, controls, gate = unwrap(group[0])
        marks = rule_for(_RULES, gate.name, "The drawing")(self, [gate, *group[1:]])
        if tests:
            if gate.name == "swap":  # a cross has no room for the test
                marks = [Mark(q, "gate", Label("SWAP", r"\mathrm{SWAP}")) for q in gate.qudits]
            named = [(self._tested(record), value) for record, value in tests]
            text = ",".join(f"{name.text}={value}" for name, value in named)
            math_text = ",".join(f"{name.math}{{=}}{value}" for name, value in named)
            row, _, label = marks.pop()
            label = Label(f"{label.text} if {text}", rf"{label.math}\ \mathrm{{if}}\ {math_text}")
            marks = [m if m.kind == "dot" else m._replace(kind="conditional") for m in marks]
            marks.append(Mark(row, "conditional", label))
        return marks + [Mark(q, "level", Label(str(level), str(level))) for q, level in controls]

    def named_gate(self, group: list[Operation]) -> list[Mark]:
        """A box on the last qudit, and dots on the others."""
        *controls, target = group[0].qudits
        kind: Kind = "magic" if group[0].name in ("uv", "ccz") else "gate"
        dots = [Mark(qudit, "dot") for qudit in controls]
        return [*dots, Mark(target, kind, self._gate(group[0], group[0].power))]

    def rotation(self, group: list[Operation]) -> list[Mark]:
        name, qudits, _, (angle, first, second), _ = group[0]
        text, levels = _angle(angle), f"{first},{second}"
        math_text = rf"R_{name[1]}^{{{levels}}}({_as_math(text)})"
        return [Mark(qudits[0], "magic", Label(f"R{name[1]}({text};{levels})", math_text))]

    def diagonal(self, group: list[Operation]) -> list[Mark]:
        return self._boxes(group[0], "magic", self._diagonal(group[0].params))

    def matrix(self, group: list[Operation]) -> list[Mark]:
        """A unitary or an evolution, with a number for its matrix."""
        matrix, *time = group[0].params
        label = self._numbered(*(("H", _EVOLUTION) if time else ("U", _UNITARY)), matrix)
        if time:
            text = _angle(time[0])
            label = Label(f"{label.text}(t={text})", f"{label.math}(t{{=}}{_as_math(text)})")
        return self._boxes(group[0], "magic", label)

    def parametric(self, group: list[Operation]) -> list[Mark]:
        function, *angles = group[0].params
        name = function.label[:_MAX_NAME] + "†" * function.inverted
        text = f"{name}({','.join(map(_angle, angles))})"
        as_math = _as_math(text) + r"^\dagger" * function.inverted
        return self._boxes(group[0], "magic", Label(text, rf"\mathrm{{{as_math}}}"))

    def preparation(self, group: list[Operation]) -> list[Mark]:
        return self._boxes(group[0], "magic", self._numbered("Prep", _PREPARATION, group[0].params))

    def kraus(self, group: list[Operation]) -> list[Mark]:
        return self._boxes(group[0], "noise", self._numbered("K", _KRAUS, group[0].params))

    def on_pauli(self, group: list[Operation]) -> list[Mark]:
        """A box with each qudit's factor. The first has the phase, and the last any record."""
        _, qudits, _, (pauli, *phases), record = group[0]
        self._notes[_PAULI_ROTATION if phases else _PAULI_METER] = None
        name = self._diagonal(phases) if phases else Label("M", "M")
        marks = []
        for qudit, x, z in zip(qudits, pauli.x, pauli.z, strict=True):
            phase = pauli.phase if qudit == min(qudits) else 0
            words = filter(None, [power_text("ω", phase), power_text("X", x), power_text("Z", z)])
            factor = " ".join(words)
            as_math = re.sub(r"\^(\d+)", r"^{\1}", factor).replace("ω", r"\omega")
            label = Label(f"{name.text}[{factor}]", f"{name.math}[{as_math}]")
            if not phases and qudit == max(qudits):
                label = Label(f"{label.text}=m{record}", f"{label.math}{{=}}m_{{{record}}}")
            marks.append(Mark(qudit, "magic" if phases else "gate", label))
        return marks

    def depolarizing(self, group: list[Operation]) -> list[Mark]:
        self._notes[_DEPOLARIZING] = None
        chance = f"{group[0].params[0]:.4g}"
        label = Label(f"Dep({chance})", rf"\mathrm{{Dep({_as_math(chance)})}}")
        return [Mark(qudit, "noise", label) for qudit in group[0].qudits]

    def channel(self, group: list[Operation]) -> list[Mark]:
        index = self._channels.setdefault(group[0].params[0], len(self._channels) + 1)
        return self._boxes(group[0], "noise", Label(f"N{index}", f"N_{{{index}}}"))

    def correction(self, group: list[Operation]) -> list[Mark]:
        self._notes[_CORRECTION] = None
        record = group[0].record
        return self._boxes(group[0], "conditional", Label(f"D(m{record})", f"D(m_{{{record}}})"))

    def pauli_if(self, group: list[Operation]) -> list[Mark]:
        return [Mark(group[0].qudits[0], "conditional", self._conditional(group))]

    def meter(self, group: list[Operation]) -> list[Mark]:
        record = group[0].record
        return [Mark(group[0].qudits[0], "meter", Label(f"m{record}", f"m_{{{record}}}"))]

    def ket(self, phases: ArrayLike) -> Label:
        gates = diagonal_operations(np.asarray(phases, dtype=float), 0)
        if gates and gates[0].name == "uv":
            self._notes[_MAGIC_STATE] = None
            v = _uv_text(gates[0].params, np.size(phases))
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
        for errors, index in list(self._channels.items())[:_MAX_LEGEND]:
            listed = [f"{error_text(key)}: {chance:.4g}" for key, chance in errors[:_MAX_ERRORS]]
            more = ", ..." if len(errors) > _MAX_ERRORS else ""
            lines.append(Label(f"N{index} is the noise {', '.join(listed) or 'I: 1'}{more}"))
        if len(self._channels) > _MAX_LEGEND:
            lines.append(Label(f"Channels after N{_MAX_LEGEND} are not listed."))
        for (factors, modulus), index in list(self._sums.items())[:_MAX_SUMS]:
            lines.append(Label(f"s{index} = {_sum_text(factors, 0, modulus)} mod {modulus}"))
        if len(self._sums) > _MAX_SUMS:
            lines.append(Label(f"Sums after s{_MAX_SUMS} are not listed."))
        return lines

    def _numbered(self, word: str, note: Label, value: Any) -> Label:
        """`word` with a number that equal values share. The legend gets `note`."""
        self._notes[note] = None
        index = self._matrices.setdefault((word, value), len(self._matrices) + 1)
        as_math = word if len(word) == 1 else rf"\mathrm{{{word}}}"
        return Label(f"{word}{index}", f"{as_math}_{{{index}}}")

    def _tested(self, record: int | RecordSum) -> Label:
        if not isinstance(record, RecordSum):
            return Label(f"m{record}", f"m_{{{record}}}")
        index = self._sums.setdefault(record, len(self._sums) + 1)
        return Label(f"s{index}", f"s_{{{index}}}")

    def _boxes(self, operation: Operation, kind: Kind, label: Label) -> list[Mark]:
        """A box on each qudit, with the qudit's place in the gate if there are several."""
        if len(operation.qudits) == 1:
            return [Mark(operation.qudits[0], kind, label)]
        self._notes[_PLACES] = None
        return [
            Mark(qudit, kind, Label(f"{label.text}:{place}", f"{label.math}{{:}}{place}"))
            for place, qudit in enumerate(operation.qudits)
        ]

    def _gate(self, operation: Operation, power: int) -> Label:
        name, params = operation.name, operation.params
        if name == "mul":
            return Label(f"MUL({params[0]})", rf"\mathrm{{MUL}}({params[0]})")
        if name == "f" and power % 4 == 3:
            return Label("F†", r"F^\dagger")
        text, math_power = ("", "") if power == 1 else (f"^{power}", f"^{{{power}}}")
        if name == "uv":
            v = _uv_text(params, self._dims[operation.qudits[0]])
            return Label(f"Uv{v}{text}", f"U_v{math_power}{v}")
        word = "Z" if name in ("cz", "ccz") else SPECS[name].keyword  # the dots are the Cs
        return Label(word + text, (word if len(word) == 1 else rf"\mathrm{{{word}}}") + math_power)

    def _conditional(self, group: list[Operation]) -> Label:
        text = math_text = ""
        p = self._dims[group[0].qudits[0]]
        for operation in group:
            power = (operation.power + (p - 1) // 2) % p - (p - 1) // 2
            factor = {1: "+", -1: "-"}.get(power, f"{power:+}")
            text += f"{factor}m{operation.record}"
            math_text += f"{factor}m_{{{operation.record}}}"
        letter, text = group[0].name[0].upper(), text.lstrip("+")
        exponent = text if len(group) == 1 and text[0] == "m" else f"({text})"
        return Label(f"{letter}^{exponent}", f"{letter}^{{{math_text.lstrip('+')}}}")

    def _diagonal(self, phases: Sequence[float]) -> Label:
        index = self._diagonals.setdefault(tuple(phases), len(self._diagonals) + 1)
        return Label(f"D{index}", f"D_{{{index}}}")


def _uv_text(params: tuple[int, ...], p: int) -> str:
    """(z, γ, ε), left out when they are those of `uv`'s default."""
    return "" if tuple(params) == (1, p - 1, 0) else f"({','.join(map(str, params))})"


def _on_each(kind: Kind, label: Label) -> Callable[[_Labels, list[Operation]], list[Mark]]:
    return lambda _, group: [Mark(qudit, kind, label) for qudit in group[0].qudits]


# The marks of each operation, apart from its controls and tests.
_RULES: dict[str, Callable[[_Labels, list[Operation]], list[Mark]]] = {
    **dict.fromkeys(("x", "z", "f", "s", "sum", "cz", "ccz", "mul", "uv"), _Labels.named_gate),
    **dict.fromkeys(("rx", "ry", "rz"), _Labels.rotation),
    **dict.fromkeys(("unitary", "evolve"), _Labels.matrix),
    **dict.fromkeys(("x_if", "z_if"), _Labels.pauli_if),
    **dict.fromkeys(("measure_pauli", "rotate_pauli"), _Labels.on_pauli),
    "parametric": _Labels.parametric,
    "prepare": _Labels.preparation,
    "kraus": _Labels.kraus,
    "diagonal": _Labels.diagonal,
    "diagonal_if": _Labels.correction,
    "depolarize": _Labels.depolarizing,
    "pauli_channel": _Labels.channel,
    "measure": _Labels.meter,
    "reset": _on_each("reset", _ZERO),
    "swap": _on_each("cross", Label()),
    "barrier": _on_each("barrier", Label()),
}


def _as_math(angle: str) -> str:
    # A parameter's name may hold anything, and must not be read as commands.
    angle = re.sub(r"[^\w.,+*/()\[\]-]", "", angle).replace("_", r"\_")
    return angle.replace("π", r"\pi").replace("-", "{-}").replace("+", "{+}")


def _angle(phase: Any) -> str:
    if is_symbolic(phase):
        return str(phase)
    turns = Fraction(phase / math.pi).limit_denominator(512)
    if abs(phase) > 1e3 or abs(float(turns) * math.pi - phase) > 1e-12:
        return f"{phase:.4g}"
    if not turns:
        return "0"
    numerator = {1: "", -1: "-"}.get(turns.numerator, str(turns.numerator))
    return f"{numerator}π" + (f"/{turns.denominator}" if turns.denominator > 1 else "")
