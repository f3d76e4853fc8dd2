"""The reader of the `.qudit` format, which docs/formats.md specifies."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable
from functools import partial

from ..circuit.gates import GATES, GateSpec
from ..circuit.qudit_circuit import QuditCircuit, widen
from ..errors import LimitError, QuditPBCError, shown
from ..limits import MAX_OPERATIONS, check_dimension
from .numbers import check_parameter_length, parse_integer, parse_reals
from .source import MAX_REMEMBERED, STATEMENT, TOO_MANY_OPERATIONS, Source, unknown_gate

VERSION = 1

_SPECS = {spec.keyword: spec for spec in GATES.values() if spec.basic}
_HEADERS = ("VERSION", "DIMENSION", "QUDITS")
# What other tools call our gates. These are suggested, never accepted.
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
}

_GATE_LINE = re.compile(r"\n *+(?!VER|DIM|QUD)[A-Z]", re.IGNORECASE)
_PARTS = re.compile(
    r"(?P<word>[^\s^(]*+) *+(?:\^ *+(?P<power>[^\s(]*+))? *+"
    r"(?:\((?P<params>.*)\) *+(?:\^ *+(?P<late_power>\S*+))?)?"
)
_RECORD = re.compile(r" *+rec *+\[([^\]]*+)\]", re.IGNORECASE)
_WORD = re.compile(r"\S++")
_SHORT_LINE = 200

_BoundGate = tuple[Callable[..., object], int]  # what adds the gate given its qudits, and how many


def read_qudit(source: Source) -> QuditCircuit:
    """The circuit of a `.qudit` file."""
    source.check_length(_GATE_LINE)
    reader = _QuditReader()
    gates, indices = reader.gates, reader.indices
    offset = 0
    try:
        for match in STATEMENT.finditer(source.text):
            statement = match[1]
            if not statement:
                continue
            offset = match.start(1)
            # Most lines of a long file are one gate made of words that have been checked before.
            words = statement.split(None, 3) if len(statement) < _SHORT_LINE else [""]
            add, arity = gates.get(words[0], (None, 0))
            if add is not None and len(words) == arity + 1 and words[1] in indices:
                if arity == 1:
                    add(indices[words[1]])
                    continue
                if arity == 2 and words[2] in indices:
                    add(indices[words[1]], indices[words[2]])
                    continue
            reader.read(statement)
        return reader.finish()
    except QuditPBCError as error:
        raise source.error(error, offset) from None


class _QuditReader:
    """Reads statements in order. `gates` and `indices` remember the words already checked."""

    def __init__(self) -> None:
        self.gates: dict[str, _BoundGate] = {}
        self.indices: dict[str, int] = {}
        self._headers: dict[str, int] = {}
        self._circuit: QuditCircuit | None = None

    def read(self, statement: str) -> None:
        parts = _PARTS.match(statement)
        assert parts is not None  # every part is optional
        keyword = parts["word"].upper()
        if keyword in _HEADERS:
            self._header(keyword, statement[parts.end("word") :])
            return
        if keyword not in _SPECS:
            raise _unknown(parts["word"] or statement)
        spec, head, rest = _SPECS[keyword], parts[0].rstrip(), statement[parts.end() :]
        if rest.startswith("("):
            raise QuditPBCError(f"The parameters of {keyword} are never closed. Add a ')'.")
        circuit = self._started()
        add = self.gates[head][0] if head in self.gates else _bind(circuit, spec, parts)
        if spec.name in ("x_if", "z_if"):
            record = _RECORD.match(rest)
            if record is None:
                raise QuditPBCError(f"{keyword} needs a record first, as in {keyword} rec[-1] 0.")
            add, rest = partial(add, parse_integer(record[1], "A record")), rest[record.end() :]
        elif len(self.gates) < MAX_REMEMBERED and len(head) < _SHORT_LINE:
            self.gates[head] = add, (spec.arity or 1)
        qudits = iter(self._targets(circuit, spec, rest))
        for group in zip(*[qudits] * (spec.arity or 1), strict=True):
            add(*group)

    def finish(self) -> QuditCircuit:
        if self._circuit is None and "DIMENSION" in self._headers and "QUDITS" not in self._headers:
            raise QuditPBCError("The file has no gate. Add gates, or a QUDITS line.")
        return self._started()

    def _header(self, keyword: str, text: str) -> None:
        value = parse_integer(text, keyword)
        if keyword == "VERSION" and value != VERSION:
            remedy = "Upgrade qiskit-qudit-pbc." if value > VERSION else f"Write VERSION {VERSION}."
            raise QuditPBCError(
                f"The file is in version {shown(value)} of the .qudit format, and this release "
                f"reads version {VERSION}. {remedy}"
            )
        if keyword in self._headers:
            raise QuditPBCError(f"{keyword} is given twice. Keep one {keyword} line.")
        if self._circuit is not None:
            raise QuditPBCError(f"{keyword} comes after a gate. Move it above the first gate.")
        if keyword == "DIMENSION":
            check_dimension(value)
        elif keyword == "QUDITS":
            QuditCircuit(value)  # refuses a bad width on this line, not on the first gate's
        self._headers[keyword] = value

    def _started(self) -> QuditCircuit:
        if self._circuit is None:
            if "DIMENSION" not in self._headers:
                raise QuditPBCError(
                    "The dimension is not given. Put a line such as DIMENSION 3 before the gates."
                )
            self._circuit = QuditCircuit(self._headers.get("QUDITS", 1), self._headers["DIMENSION"])
        return self._circuit

    def _targets(self, circuit: QuditCircuit, spec: GateSpec, text: str) -> list[int]:
        if len(text) < _SHORT_LINE:
            words: Iterable[str] = text.split()
        else:  # one line can hold millions of words, so count them before keeping any
            room = (spec.arity or 1) * (MAX_OPERATIONS - len(circuit))
            if any(itertools.islice(_WORD.finditer(text), room, None)):
                raise LimitError(TOO_MANY_OPERATIONS)
            words = (word[0] for word in _WORD.finditer(text))
        indices = self.indices
        qudits = [indices[w] if w in indices else self._index(circuit, spec, w) for w in words]
        if not qudits or len(qudits) % (spec.arity or 1):
            wanted = ("at least one qudit", "qudits in pairs", "qudits in triples")[
                (spec.arity or 1) - 1
            ]
            example = " ".join(map(str, range(spec.arity or 1)))
            raise QuditPBCError(
                f"{spec.keyword} takes {wanted}, and this line gives {len(qudits)}. "
                f"End the line with indices such as {example}."
            )
        return qudits

    def _index(self, circuit: QuditCircuit, spec: GateSpec, word: str) -> int:
        if "," in word or ";" in word:
            raise QuditPBCError(
                f"Cannot read the qudit {shown(word[:80])}. Put spaces between qudits and one "
                "statement on each line, with no commas or semicolons."
            )
        index = parse_integer(word, f"A qudit of {spec.keyword}")
        if "QUDITS" not in self._headers:
            widen(circuit, index + 1)
        if len(self.indices) < MAX_REMEMBERED:
            self.indices[word] = index
        return index


def _bind(circuit: QuditCircuit, spec: GateSpec, parts: re.Match[str]) -> Callable[..., object]:
    """The circuit's method for a gate, with the power and the parameters filled in."""
    arguments = _parameters(spec, parts["params"])
    powers = [text for text in parts.group("power", "late_power") if text is not None]
    if powers and not spec.takes_power:
        raise QuditPBCError(f"{spec.keyword} takes no power. Remove the ^, or repeat the line.")
    if len(powers) > 1:
        raise QuditPBCError(f"{spec.keyword} has two powers. Keep one.")
    if powers:
        arguments["power"] = parse_integer(powers[0], f"The power of {spec.keyword}")
    method = getattr(circuit, spec.name)
    return partial(method, **arguments) if arguments else method


def _parameters(spec: GateSpec, text: str | None) -> dict[str, object]:
    names = {"uv": ("z", "gamma", "epsilon"), "mul": ("factor",)}.get(spec.name, ())
    if text is None and spec.name not in ("mul", "diagonal"):
        return {}
    if spec.name == "diagonal":
        if text is None:
            raise QuditPBCError("DIAGONAL needs its angles, as in DIAGONAL(0, pi/4, -0.3) 0.")
        return {"phases": parse_reals(text)}
    if not names:
        raise QuditPBCError(
            f"{spec.keyword} takes no parameters. Put its qudits after it, without parentheses."
        )
    check_parameter_length(text or "")
    values = text.split(",") if text else []
    if len(values) != len(names):
        raise QuditPBCError(
            f"{spec.keyword} is given {len(values)} parameters. "
            f"Write {spec.keyword}({', '.join(names)}) with integers."
        )
    return {
        name: parse_integer(value, f"The {name} of {spec.keyword}")
        for name, value in zip(names, values, strict=True)
    }


def _unknown(word: str) -> QuditPBCError:
    name, inverse = re.subn(r"(_INV|_DAG|DG|†)$", "", word[:80].upper())
    name = _OTHER_NAMES.get(name, name)
    if name in _SPECS or name in _HEADERS:
        power = "^-1" if inverse else ""
        return QuditPBCError(f"Unknown gate {shown(word)}. Did you mean {name}{power}?")
    return unknown_gate(word, [*_SPECS, *_HEADERS])
