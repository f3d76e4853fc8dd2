"""The reader of sdim's `.chp` files."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..circuit.qudit_circuit import QuditCircuit
from ..circuit.storage import widen
from ..errors import QuditPBCError, shown
from ..limits import is_odd_prime
from .chp_noise import add_noise, add_record_sum, as_shifts
from .gate_names import unknown_gate
from .numbers import parse_integer
from .source import MAX_REMEMBERED, STATEMENT, Source


@dataclass(frozen=True)
class _SdimGate:
    """An sdim gate as our operations, each a method's name and its power if it has one."""

    arity: int
    steps: tuple[tuple[str] | tuple[str, int], ...] = ()


_MUL = _SdimGate(1, (("mul",),))
_NOISE = ("N1", "NOISE1", "N2", "NOISE2")
_SUMS = {
    **dict.fromkeys(("DETECTOR", "DETECT", "D"), "detector"),
    **dict.fromkeys(("LOGICAL_OBSERVABLE", "LOGICALOBSERVABLE", "OBSERVABLE", "LO"), "logical"),
}
_RESET = _SdimGate(1, (("measure",), ("reset",)))
_GATES = {
    name: gate
    for names, gate in {
        "I N1 NOISE1": _SdimGate(1),
        "N2 NOISE2": _SdimGate(2),
        "X": _SdimGate(1, (("x", 1),)),
        "X_INV": _SdimGate(1, (("x", -1),)),
        "Z": _SdimGate(1, (("z", 1),)),
        "Z_INV": _SdimGate(1, (("z", -1),)),
        "H R DFT": _SdimGate(1, (("f", 1),)),
        "H_INV R_INV DFT_INV H_DAG R_DAG DFT_DAG": _SdimGate(1, (("f", -1),)),
        "P S PHASE": _SdimGate(1, (("s", 1),)),
        "P_INV S_INV PHASE_INV": _SdimGate(1, (("s", -1),)),
        "CNOT CX C SUM": _SdimGate(2, (("sum", 1),)),
        "CNOT_INV CX_INV C_INV SUM_INV": _SdimGate(2, (("sum", -1),)),
        "CZ": _SdimGate(2, (("cz", 1),)),
        "CZ_INV": _SdimGate(2, (("cz", -1),)),
        "SWAP": _SdimGate(2, (("swap",),)),
        "MUL MULT MULTIPLY": _MUL,
        "M MZ MEASURE COLLAPSE": _SdimGate(1, (("measure",),)),
        "M_X MX MEASURE_X": _SdimGate(1, (("f", -1), ("measure",), ("f", 1))),
        "RESET MR MEASURE_RESET MEASURE_R": _RESET,
        " ".join(["TICK", *_SUMS]): _SdimGate(0),
    }.items()
    for name in names.split()
}

# Without a dimension line, a file of these gates means the same to sdim and to Stim.
NAMES_AS_IN_STIM = frozenset(_GATES) - {"R", "DETECTOR"}
_QUBITS_ASSUMED = (
    "There is no dimension line, so this is read as sdim reads it, on qubits. For qudits, put a "
    "line such as d 3 after the # line (in a .qudit file, DIMENSION 3)."
)

_FLAGS = re.IGNORECASE | re.MULTILINE
_MARK = re.compile(r"^ *+# *+$", _FLAGS)
_DIMENSION_LINE = re.compile(r"d ++[0-9]", _FLAGS)
_LATE_DIMENSION = re.compile(r"\n *+d ++[0-9]", _FLAGS)
_MARK_AND_DIMENSION = re.compile(r"# *+\n\s*+d ++[0-9]", _FLAGS)
_QUDIT_HEADER = re.compile(r"^ *+(?:DIM\w*+|QUDITS|DITQASM|OPENQASM) ++[0-9]|^ *+qreg ", _FLAGS)
_HEADER = re.compile(r"d ++(\S++)(?: ++qudits *+= *+(\S++))? *+", _FLAGS)
_GATE_LINE = re.compile(r"\n *+(?:[XZHRPSCM]|DFT)", _FLAGS)
_FACTOR = re.compile(r"""(?:a|scalar) *+= *+(["']?)([+-]?[0-9]++)(?:\.0*+)?\1 *+""", _FLAGS)
_LIKE_A_GATE = re.compile(r"^ *+[A-Z][^\s]*+(?: ++[0-9]++)++ *+$", _FLAGS)
_NEGATIVE = re.compile(r" -[0-9]")
_FIRST_PARAMETER = re.compile(r" [A-Za-z_]\w*+ *+=")


def is_chp(text: str) -> bool:
    """Whether the text is sdim's: `#` alone on a line and then `d 3`, or either with no rival."""
    if _MARK_AND_DIMENSION.search(text) or _DIMENSION_LINE.match(text, _next(text, 0).start(1)):
        return True
    return "#" in text and bool(_MARK.search(text)) and not _QUDIT_HEADER.search(text)


def read_chp(source: Source, drop_noise: bool) -> QuditCircuit:
    """The circuit of a `.chp` file."""
    text = source.text
    header = _next(text, 0)
    mark = _MARK.search(text)
    if mark and (_MARK_AND_DIMENSION.search(text) or not _DIMENSION_LINE.match(header[1])):
        header = _next(text, mark.end())
    offset, dropped = header.start(1), 0
    if not _DIMENSION_LINE.match(header[1]) and (late := _LATE_DIMENSION.search(text, offset)):
        problem = "The dimension line comes too late. Put it just after the first line with only #."
        raise source.error(problem, late.end())
    has_header = header[1][:2].lower() == "d "
    body = header.end() if has_header else header.start()
    if not has_header and (early := _LIKE_A_GATE.search(text, 0, body)):
        problem = (
            "There is no dimension line, and sdim would skip this gate, as it is above the line "
            "with only #. Start a .qudit file with DIMENSION 3, or move the # line up."
        )
        raise source.error(problem, early.start())
    source.check_length(_GATE_LINE, body)
    plain: dict[str, _SdimGate] = {}
    indices: dict[str, int] = {}
    counted: list[int] = []  # the records that sdim's detectors count
    try:
        circuit, declared = _start(header[1]) if has_header else (QuditCircuit(1, 2), False)
        methods = _methods(circuit)
        if _NEGATIVE.search(text, body):  # these count from the end, so find the width
            for match in _statements(text, body):
                offset = match.start(1)
                for index in _split(match[1])[1]:
                    widen(circuit, index + 1 if index >= 0 or declared else -index)
        for match in _statements(text, body):
            offset, statement = match.start(1), match[1]
            # Most lines of a long file are made of words that have been checked before.
            word, *operands = statement.split(None, 3)
            gate, arguments = plain.get(word), [indices.get(operand, -1) for operand in operands]
            if gate is None or len(arguments) != gate.arity or -1 in arguments:
                name, qudits, parameters = _split(statement)
                gate, arguments = _GATES[name], _arguments(circuit, name, qudits, parameters)
                if name in _NOISE and drop_noise:
                    dropped += 1
                elif name in _NOISE:
                    add_noise(circuit, name, arguments, _whole_parameters(match, parameters))
                elif name in _SUMS:
                    whole = _whole_parameters(match, parameters)
                    add_record_sum(circuit, name, _SUMS[name], whole, counted)
                if gate.steps and not parameters and len(indices) < MAX_REMEMBERED:
                    plain[word] = gate
                    indices.update(zip(operands, arguments, strict=True))
            for method, *power in gate.steps:
                record = methods[method](*arguments, *power)
                if record is not None and gate is not _RESET:
                    counted.append(record)
    except QuditPBCError as error:
        cause = error if has_header else type(error)(f"{error} {_QUBITS_ASSUMED}")
        raise source.error(cause, offset) from None
    if not has_header:
        source.notices.append(_QUBITS_ASSUMED)
    source.note_dropped_noise(dropped)
    return as_shifts(circuit)


def _methods(circuit: QuditCircuit) -> dict[str, Callable[..., int | None]]:
    """What adds each step of a gate. Our S needs an odd prime, and elsewhere sdim's differs."""
    methods = {step[0]: getattr(circuit, step[0]) for own in _GATES.values() for step in own.steps}
    if not is_odd_prime(size := circuit.dims[0]):
        # The phase τ^(j²), where τ = e^(iπ(d² + 1)/d) is a square root of ω.
        steps = [(size**2 + 1) * level**2 % (2 * size) for level in range(size)]
        methods["s"] = lambda qudit, power: circuit.diagonal(
            qudit, [power * math.pi / size * step for step in steps]
        )
    return methods


def _whole_parameters(statement: re.Match[str], parameters: str) -> str:
    """The parameters to the end of their line, as a # in quotes starts no comment."""
    text, end = statement.string, statement.start(1) + len(statement[1].rstrip())
    line_end = text.find("\n", end)
    return parameters + text[end : len(text) if line_end < 0 else line_end].rstrip()


def _next(text: str, start: int) -> re.Match[str]:
    return next(STATEMENT.finditer(text, start))


def _statements(text: str, start: int) -> Iterator[re.Match[str]]:
    return (match for match in STATEMENT.finditer(text, start) if match[1])


def _start(header: str) -> tuple[QuditCircuit, bool]:
    """The empty circuit, and whether its width is declared."""
    fields = _HEADER.fullmatch(header)
    if fields is None:
        raise QuditPBCError(f"Cannot read {shown(header[:80])}. Write d 3, or d 3 qudits=5.")
    width = 1 if fields[2] is None else parse_integer(fields[2], "The number of qudits")
    return QuditCircuit(width, parse_integer(fields[1], "The dimension")), fields[2] is not None


def _split(statement: str) -> tuple[str, list[int], str]:
    """A line's gate name, its qudits and the text of its parameters."""
    first = _FIRST_PARAMETER.search(statement) if "=" in statement else None
    end = first.start() if first else len(statement)
    word, *operands = statement[:end].split(None, 3)
    name = word.upper()
    if name not in _GATES:
        raise unknown_gate(word, _GATES)
    arity = _GATES[name].arity
    if len(operands) != arity:
        wanted = ("no qudit", "one qudit", "two qudits")[arity]
        raise QuditPBCError(
            f"{name} takes {wanted}, and the line is {shown(statement[:80])}. "
            "Write one gate a line, with spaces between its qudits."
        )
    qudits = [parse_integer(operand, f"A qudit of {name}") for operand in operands]
    return name, qudits, statement[end:].strip()


def _arguments(circuit: QuditCircuit, name: str, qudits: list[int], parameters: str) -> list[int]:
    """The gate's qudits counted from the start, and then MUL's factor."""
    gate, width = _GATES[name], circuit.num_qudits
    arguments = [index + width if -width <= index < 0 else index for index in qudits]
    if min(arguments, default=0) < 0:
        raise QuditPBCError(
            f"{name} acts on qudit {shown(min(arguments))}, which is out of range. "
            f"Use an index from {-width} to {width - 1}."
        )
    widen(circuit, max(arguments, default=0) + 1)
    if gate is _MUL:
        factor = _FACTOR.fullmatch(parameters)
        if factor is None:
            raise QuditPBCError(f"{name} needs one integer factor, as in {name} 0 a=2.")
        arguments.append(parse_integer(factor[2], "The factor"))
    elif parameters and gate.steps:
        raise QuditPBCError(f"{name} takes no parameters. Remove {shown(parameters[:80])}.")
    return arguments
