"""The reader of DITQASM, the circuit format of MQT Qudits."""

from __future__ import annotations

import math
import re

import numpy as np

from ..algebra.diagonals import Phases
from ..circuit import QuditCircuit
from ..circuit.recognition import diagonal_operations, permutation_operations
from ..errors import QuditPBCError, shown
from .ditqasm_registers import Registers
from .numbers import parse_reals
from .source import Source, noise_refused, unknown_gate

# Each gate's number of qudits and the names of its parameters.
_GATES = {
    "x": (1, ""),
    "z": (1, ""),
    "h": (1, ""),
    "s": (1, ""),
    "csum": (2, ""),
    "pm": (1, "the image of each level"),
    "virtrz": (1, "level, angle"),
    "rz": (1, "level, level, angle"),
    "ls": (2, "angle"),
    "reset": (1, ""),
}
_NOISE = ("noisex", "noisey")
_REFUSED = {
    "cx": "a controlled swap of two levels, not SUM (which is csum)",
    "rxy": "a rotation between two levels",
    "rh": "a Hadamard gate on two levels",
    "ms": "the Mølmer–Sørensen gate",
    "rdu": "a random unitary",
    "gell": "a Gell-Mann matrix",
    "cuone": "a custom matrix",
    "cutwo": "a custom matrix",
    "cumulti": "a custom matrix",
    "ctl": "a control on chosen levels",
    "if": "a classical condition",
    "gate": "a gate definition",
    "opaque": "a gate declaration",
}

_COMMENT = re.compile(r'"[^"\n]*+"|//[^\n]*+|/\*(?:.*?\*/|(?P<open>.*+))', re.DOTALL)
_STATEMENT = re.compile(r"[\s;]*+([^;]*+)(;?)")
_PARTS = re.compile(r"(\w*+)\s*+(?:\((.*)\))?(.*+)", re.DOTALL)
_GATE_START = re.compile(r";\s*+(?:[xzhs]|csum)\s", re.IGNORECASE)
_CONTROL = re.compile(r"\]\s*+ctl\s", re.IGNORECASE)
_HEADERS = {
    "ditqasm": (re.compile(r"2(?:\.0)?"), "DITQASM 2.0;"),
    "include": (re.compile(r'"[^"\n]*+"'), 'include "qelib1.inc";'),
}


def read_ditqasm(source: Source, drop_noise: bool) -> QuditCircuit:
    """The circuit of a DITQASM file. A file that it includes is never opened."""
    source = _without_comments(source)
    source.check_length(_GATE_START)
    reader, offset = _DitqasmReader(drop_noise), 0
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


def _without_comments(source: Source) -> Source:
    def blank(match: re.Match[str]) -> str:
        if match["open"] is not None:
            raise source.error("This comment is never closed. Add */ after it.", match.start())
        return match[0] if match[0][0] == '"' else " " + "\n" * match[0].count("\n")

    if "/" not in source.text:
        return source
    return Source(source.name, _COMMENT.sub(blank, source.text), source.notices)


class _DitqasmReader:
    """Reads statements in order, holding back two kinds until their qudit is used again.

    Level rotations are summed, because a U_v or a Clifford gate arrives as a run of them.
    Measurements are sorted, so that records come in the order of their classical bits.
    """

    def __init__(self, drop_noise: bool) -> None:
        self.dropped = 0
        self.out_of_order = False
        self._drop_noise = drop_noise
        self._registers = Registers()
        self._phases: dict[int, Phases] = {}
        self._measurements: dict[int, int] = {}  # qudit: classical bit
        self._last_bit = -1

    def read(self, statement: str) -> None:
        parts = _PARTS.fullmatch(statement)
        assert parts is not None  # every part is optional
        word, parameters, rest = parts.groups()
        name = "ctl" if _CONTROL.search(rest) else word.lower()
        if name in _GATES:
            self._gate(name, parameters, rest)
        elif name in _REFUSED:
            raise QuditPBCError(
                f"{name} is {_REFUSED[name]}, which is outside our gate set. "
                f"Write the circuit with {', '.join(_GATES)} and measure."
            )
        else:
            self._other(name, statement[len(word) :].strip(), rest, word or statement)

    def finish(self) -> QuditCircuit:
        for qudit in list(self._phases):
            self._release_phases(qudit)
        self._release_measurements()
        return self._registers.circuit

    def _other(self, name: str, text: str, operands: str, word: str) -> None:
        if name in _HEADERS:
            pattern, example = _HEADERS[name]
            if not pattern.fullmatch(text):
                raise QuditPBCError(f"Cannot read {name} {shown(text[:80])}. Write {example}")
        elif name in ("qreg", "creg"):
            self._registers.declare(name, text)
        elif name == "measure":
            for qudit, bit in self._registers.measured(text):
                self._release(qudit)
                self._measurements[qudit] = bit
        elif name == "barrier":
            self._registers.operands(text)  # a missing semicolon must not swallow a gate
        elif name in _NOISE:
            if not self._drop_noise:
                raise noise_refused(name)
            self.dropped += len(self._registers.applications(name, operands, 1))
        else:
            raise unknown_gate(word, [*_GATES, "measure", "barrier", "qreg", "creg"])

    def _gate(self, name: str, parameters: str | None, operands: str) -> None:
        circuit = self._registers.circuit
        arity, names = _GATES[name]
        values = parse_reals(parameters) if parameters and not parameters.isspace() else []
        wanted = circuit.p if name == "pm" else len(names.split(",")) if names else 0
        if len(values) != wanted:
            raise QuditPBCError(
                f"{name} takes {wanted} parameters and is given {len(values)}. "
                f"Write {name}{f' ({names})' if names else ''} and then its qudits."
            )
        for qudits in self._registers.applications(name, operands, arity):
            if name in ("virtrz", "rz"):
                self._rotate(qudits[0], _rotation(name, values, circuit.p))
                continue
            for qudit in qudits:
                self._release(qudit)
            _add(circuit, name, qudits, values)

    def _rotate(self, qudit: int, phases: Phases) -> None:
        if qudit in self._measurements:
            self._release_measurements()
        self._phases[qudit] = self._phases.get(qudit, 0) + phases

    def _release(self, qudit: int) -> None:
        if qudit in self._measurements:
            self._release_measurements()
        if qudit in self._phases:
            self._release_phases(qudit)

    def _release_phases(self, qudit: int) -> None:
        for operation in diagonal_operations(self._phases.pop(qudit), qudit):
            self._registers.circuit.append(operation)

    def _release_measurements(self) -> None:
        for qudit, bit in sorted(self._measurements.items(), key=lambda item: item[1]):
            self._registers.circuit.measure(qudit)
            self.out_of_order |= bit <= self._last_bit
            self._last_bit = bit
        self._measurements.clear()


def _add(circuit: QuditCircuit, name: str, qudits: tuple[int, ...], values: list[float]) -> None:
    first, last = qudits[0], qudits[-1]
    if name == "h":
        circuit.f(first)
    elif name == "csum":
        circuit.sum(first, last)
    elif name == "s":  # MQT's phase is ω^(j(j+1)/2)
        circuit.s(first)
        circuit.z(first)
    elif name == "pm":
        for operation in permutation_operations(_levels(name, values, circuit.p), first):
            circuit.append(operation)
    elif name == "ls":  # a phase on |j, j⟩ is one on level 0 of the difference
        circuit.sum(first, last, -1)
        for operation in diagonal_operations(_rotation("virtrz", [0, *values], circuit.p), last):
            circuit.append(operation)
        circuit.sum(first, last)
    else:
        getattr(circuit, name)(first)


def _rotation(name: str, values: list[float], p: int) -> Phases:
    levels = sorted(_levels(name, values[:-1], p))
    angle = values[-1] / len(levels)
    if abs(angle) > math.tau:
        angle = math.atan2(math.sin(angle), math.cos(angle))
    phases = np.zeros(p)
    phases[levels] = (-angle, angle)[: len(levels)]
    return phases


def _levels(name: str, values: list[float], p: int) -> list[int]:
    levels = [int(value) for value in values if 0 <= value < p]
    if levels != values or len(set(levels)) < len(levels):
        given = ", ".join(f"{value:g}" for value in values)
        raise QuditPBCError(
            f"{name} is given the levels {shown(given)}. Use different integers from 0 to {p - 1}."
        )
    return levels
