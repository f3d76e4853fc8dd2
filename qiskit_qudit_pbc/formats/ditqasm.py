"""The reader of DITQASM, the circuit format of MQT Qudits."""

from __future__ import annotations

import contextlib
import math
import re
from functools import cached_property

from ..algebra.matrices import ComplexArray
from ..circuit import QuditCircuit
from ..errors import QuditPBCError, shown
from ..limits import MAX_MATRIX_ROWS
from .ditqasm_registers import EXAMPLES, Registers
from .gate_names import unknown_gate
from .matrices import parse_matrix
from .mqt_gates import CUSTOM, NOISE, REFUSED, RULES, MqtGate, MqtTranslator
from .numbers import parse_reals
from .source import Source, noise_refused

_REFUSED = {
    **REFUSED,
    "if": "if is a classical condition, which MQT Qudits does not run. Use IF in a .qudit file.",
    "gate": "gate is a definition, which MQT Qudits does not read. Write its gates out.",
    "opaque": "opaque declares a gate with no matrix. Remove it.",
}

_COMMENT = re.compile(r'"[^"\n]*+"|//[^\n]*+|/\*(?:.*?\*/|(?P<open>.*+))', re.DOTALL)
_STATEMENT = re.compile(r"[\s;]*+([^;]*+)(;?)")
_PARTS = re.compile(r"(\w*+)\s*+(?:\((.*)\))?(.*+)", re.DOTALL)
_QREG = re.compile(r";\s*+qreg\b([^;]*+)", re.IGNORECASE)
_GATE_START = re.compile(r";\s*+(?:[xzhs]|csum)\s", re.IGNORECASE)
_CONTROL = re.compile(r"(?<=[\]\s])ctl\s++(?=\w)", re.IGNORECASE)
_INVERSES = re.compile(r"(?:inv\s*+@\s*+)*+", re.IGNORECASE)
_ELSEWHERE = re.compile(r"custom_data|\.npy", re.IGNORECASE)
_HEADERS = {
    "ditqasm": (re.compile(r"2(?:\.0)?"), "DITQASM 2.0;"),
    "include": (re.compile(r'"[^"\n]*+"'), 'include "qelib1.inc";'),
}


def read_ditqasm(source: Source, drop_noise: bool) -> QuditCircuit:
    """The circuit of a DITQASM file. A file that it includes is never opened."""
    source = _without_comments(source)
    source.check_length(_GATE_START)
    reader, offset = _DitqasmReader(_declared_dims(source.text), drop_noise), 0
    try:
        for match in _STATEMENT.finditer(source.text):
            if match[1]:
                offset = match.start(1)
                reader.read(match[1])
                if not match[2]:
                    raise QuditPBCError("The last statement has no end. Add a semicolon.")
        circuit = reader.finish()
    except QuditPBCError as error:
        raise source.error(error, offset) from None
    source.note_dropped_noise(reader.dropped)
    if reader.out_of_order:
        source.notices.append(
            "A classical bit is written twice or out of order in mid-circuit. Records are "
            "numbered in the order of the measurements, not by classical bit."
        )
    return circuit


def _declared_dims(text: str) -> list[int]:
    """The dimensions of all the file's qudits, as a register may be declared after a gate."""
    registers = Registers()
    with contextlib.suppress(QuditPBCError):  # the reader meets it again, on its line
        for match in _QREG.finditer(";" + text):
            registers.declare("qreg", match[1].strip())
    return registers.dims


def _without_comments(source: Source) -> Source:
    def blank(match: re.Match[str]) -> str:
        if match["open"] is not None:
            raise source.error("This comment is never closed. Add */ after it.", match.start())
        return match[0] if match[0][0] == '"' else " " + "\n" * match[0].count("\n")

    if "/" not in source.text:
        return source
    return Source(source.name, _COMMENT.sub(blank, source.text), source.notices)


class _DitqasmReader:
    """Reads statements in order, holding back measurements until their qudit is used again.

    They are sorted, so that records come in the order of their classical bits.
    """

    def __init__(self, dims: list[int], drop_noise: bool) -> None:
        self._dims = dims
        self.dropped = 0
        self.out_of_order = False
        self._drop_noise = drop_noise
        self._registers = Registers()
        self._measurements: dict[int, int] = {}  # qudit: classical bit
        self._last_bit = -1

    @cached_property
    def _circuit(self) -> QuditCircuit:
        if not self._registers.dims:
            raise QuditPBCError(f"No qudit is declared. First write, say, {EXAMPLES['qreg']}")
        return QuditCircuit(len(self._dims), self._dims)

    @cached_property
    def _translator(self) -> MqtTranslator:
        return MqtTranslator(self._circuit)

    def read(self, statement: str) -> None:
        inverses = _INVERSES.match(statement)
        assert inverses is not None  # it may be empty
        parts = _PARTS.fullmatch(statement, inverses.end())
        assert parts is not None  # every part is optional
        word, parameters, rest = parts.groups()
        name = word.lower()
        if name in RULES or name in CUSTOM:
            self._gate(name, parameters or "", rest, inverses[0].count("@") % 2 == 1)
        elif name in _REFUSED:
            raise QuditPBCError(_REFUSED[name])
        elif inverses[0] and name not in NOISE:
            raise QuditPBCError(f"inv @ needs a gate, not {shown(word[:80])}. Write inv @ x q[0];")
        else:
            self._other(name, parts[0][len(word) :].strip(), rest, word or statement)

    def finish(self) -> QuditCircuit:
        self._translator.release()
        self._release_measurements()
        return self._circuit

    def _other(self, name: str, text: str, operands: str, word: str) -> None:
        if name in _HEADERS:
            pattern, example = _HEADERS[name]
            if not pattern.fullmatch(text):
                raise QuditPBCError(f"Cannot read {name} {shown(text[:80])}. Write {example}")
        elif name in ("qreg", "creg"):
            self._registers.declare(name, text)
        elif name == "measure":
            for qudit, bit in self._registers.measured(text):
                self._before_use([qudit])
                self._translator.release([qudit])
                self._measurements[qudit] = bit
        elif name == "barrier":
            self._barrier(text)
        elif name in NOISE:
            if not self._drop_noise:
                raise noise_refused(name)
            self.dropped += len(self._registers.applications(name, operands, 1))
        else:
            raise unknown_gate(word, [*RULES, *CUSTOM, "measure", "barrier", "qreg", "creg"])

    def _barrier(self, text: str) -> None:
        # Measurements that are held back stay so: a barrier must not change the records' order.
        if operands := self._registers.operands(text) or self._registers.declared_qudits():
            qudits = list(dict.fromkeys(qudit for operand in operands for qudit in operand))
            self._translator.release(qudits)
            self._circuit.barrier(qudits)

    def _gate(self, name: str, parameters: str, text: str, inverse: bool) -> None:
        values = _values(name, parameters, self._circuit.p)
        operands, *clause = _CONTROL.split(text, maxsplit=1)
        controls = self._registers.controls(clause[0]) if clause else []
        arity = RULES[name].arity if name in RULES else CUSTOM[name] or operands.count(",") + 1
        for qudits in self._registers.applications(name, operands, arity):
            if any(qudit in qudits for qudit, _ in controls):
                raise QuditPBCError(
                    f"The control of {name} is also its target. MQT Qudits writes the target "
                    "after ctl, so the real control is lost. Correct it here, or convert the "
                    "circuit itself with QuditCircuit.from_mqt."
                )
            self._before_use([*qudits, *(qudit for qudit, _ in controls)])
            self._translator.add(MqtGate(name, values, qudits, controls, inverse))

    def _before_use(self, qudits: list[int]) -> None:
        for place, qudit in enumerate(qudits):
            if qudit in self._measurements:
                self._translator.release(qudits[:place])
                self._release_measurements()

    def _release_measurements(self) -> None:
        for qudit, bit in sorted(self._measurements.items(), key=lambda item: item[1]):
            self._circuit.measure(qudit)
            self.out_of_order |= bit <= self._last_bit
            self._last_bit = bit
        self._measurements.clear()


def _values(name: str, text: str, p: int | None) -> list[float] | ComplexArray:
    """A gate's parameters, or a custom gate's matrix."""
    if _ELSEWHERE.search(text):
        raise QuditPBCError(
            f"The data of {name} is not in this file, and no other file is opened. Convert the "
            "circuit itself with QuditCircuit.from_mqt, or write the data in the parentheses."
        )
    if name in CUSTOM:
        return parse_matrix(_in_rows(text), p)
    text = _without_brackets(text)
    values, names = parse_reals(text) if text else [], RULES[name].parameters
    wanted = len(names.split(",")) if names else 0
    if len(values) != wanted and name != "pm":  # whose count depends on its qudit
        raise QuditPBCError(
            f"{name} takes {wanted} parameters and is given {len(values)}. "
            f"Write {name}{f' ({names})' if names else ''} and then its qudits."
        )
    return values


def _without_brackets(text: str) -> str:
    text = text.strip()
    return text[1:-1].strip() if text[:1] + text[-1:] == "[]" else text


def _in_rows(text: str) -> str:
    """A matrix with its rows marked. It may have come as one flat list, or as bare rows."""
    inner = _without_brackets(text)
    if "]" in inner:
        bare = inner.find("]") < inner.find("[") and "[" in inner
        return f"[{text}]" if bare else text
    entries = inner.replace("\n", " ").split(",", MAX_MATRIX_ROWS**2)
    size = math.isqrt(len(entries))
    if size < 2 or size**2 != len(entries):
        raise QuditPBCError(
            f"{len(entries) if inner else 0} entries are not a square matrix. Write its rows, as "
            "in ([[0, 1, 0], [1, 0, 0], [0, 0, 1]])."
        )
    return f"[{';'.join(','.join(entries[k : k + size]) for k in range(0, size**2, size))}]"
