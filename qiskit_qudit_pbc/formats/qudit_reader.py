"""The reader of the `.qudit` format, which docs/formats.md specifies."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from ..algebra.pauli import Pauli
from ..circuit.checking import check_qudit
from ..circuit.dimensions import dims_of
from ..circuit.gates import GATES, GateSpec
from ..circuit.operation import ANNOTATIONS, GateMatrix
from ..circuit.qudit_circuit import QuditCircuit
from ..circuit.storage import widen
from ..errors import LimitError, QuditPBCError, shown
from ..limits import MAX_OPERATIONS, require_odd_prime
from .gate_names import unknown_qudit_gate
from .numbers import parse_integer
from .qudit_blocks import OPENER, OpenBlocks, read_conditions
from .qudit_headers import HEADERS, Headers
from .qudit_parameters import MATRIX_NAME, FileScope, MatrixSize, read_matrix, read_parameters
from .record_sums import parse_record_sum, sum_dimension
from .source import MAX_REMEMBERED, STATEMENT, TOO_MANY_OPERATIONS, Source

_SPECS = {
    spec.keyword: spec for spec in GATES.values() if not spec.wraps and spec.name != "parametric"
}
# DEPOLARIZE says in its keyword whether its qudits are single or in pairs.
_DEPOLARIZE = _SPECS.pop("DEPOLARIZE")
_SPECS |= {f"DEPOLARIZE{k}": replace(_DEPOLARIZE, keyword=f"DEPOLARIZE{k}") for k in (1, 2)}
KEYWORDS = frozenset(_SPECS)

_GATE_LINE = re.compile(r"\n *+(?!VER|DIM|QUD|MAT)[A-Z]", re.IGNORECASE)
_PARTS = re.compile(
    r"(?P<word>[^\s^(]*+) *+(?:\^ *+(?P<power>[^\s(]*+))? *+"
    r"(?:\((?P<params>.*)\) *+(?:\^ *+(?P<late_power>\S*+))?)?",
    re.DOTALL,
)
_RECORD = re.compile(r" *+rec *+\[([^\]]*+)\]", re.IGNORECASE)
_WORD = re.compile(r"\S++")
_SHORT_LINE = 200

_BoundGate = tuple[Callable[..., object], int]  # what adds the gate given its qudits, and how many


def read_qudit(source: Source) -> QuditCircuit:
    """The circuit of a `.qudit` file."""
    source.check_length(_GATE_LINE)
    reader = _QuditReader()
    circuit = _read_all(source, reader)
    if reader.first_full_barrier not in (None, circuit.num_qudits):
        # A barrier across all qudits came before the width was known.
        circuit = _read_all(source, _QuditReader(circuit.num_qudits))
    return circuit


def _read_all(source: Source, reader: _QuditReader) -> QuditCircuit:
    gates, indices = reader.gates, reader.indices
    offset, matches = 0, STATEMENT.finditer(source.text)
    try:
        for match in matches:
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
            reader.read(_continued(statement, matches), offset)
        if reader.blocks.unclosed is not None:
            offset = reader.blocks.unclosed
            raise QuditPBCError("This block is never closed. Add a line with } after its gates.")
        return reader.finish()
    except QuditPBCError as error:
        raise source.error(error, offset) from None


def _continued(statement: str, following: Iterator[re.Match[str]]) -> str:
    """A statement with the further lines that it takes to close its brackets and parentheses."""
    lines, brackets, parentheses = [statement], 0, 0
    while lines[-1]:
        brackets += lines[-1].count("[") - lines[-1].count("]")
        parentheses += lines[-1].count("(") - lines[-1].count(")")
        if brackets <= 0 and parentheses <= 0:
            return "\n".join(lines)
        lines.append(next(following)[1])  # the last match is an empty one
    opening, closing = "[]" if brackets > 0 else "()"
    raise QuditPBCError(f"A '{opening}' in this statement is never closed. Add a '{closing}'.")


class _QuditReader:
    """Reads statements in order. `gates` and `indices` remember the words already checked."""

    def __init__(self, least_width: int = 1) -> None:
        self.gates: dict[str, _BoundGate] = {}
        self.indices: dict[str, int] = {}
        self.blocks = OpenBlocks()
        self.first_full_barrier: int | None = None  # the width at that point
        self._least_width = least_width
        self._headers = Headers()
        self._matrices: dict[str, GateMatrix] = {}
        self._circuit: QuditCircuit | None = None
        # The statements that are not a gate on a list of qudits. Each takes the rest of its text.
        self._statements: dict[str, Callable[[str], None]] = {
            **{keyword: partial(self._header, keyword) for keyword in HEADERS},
            "MATRIX": self._matrix,
            "BARRIER": self._barrier,
            **{GATES[name].keyword: partial(self._record_sum, name) for name in ANNOTATIONS},
        }

    def read(self, text: str, offset: int) -> None:
        """Read a statement, with the conditions before it and the closing braces after it."""
        statement, start, needs_gate = text.rstrip("} "), 0, False
        closings = text.count("}", len(statement))
        while opener := OPENER.match(statement, start):
            keyword, circuit = opener[1].upper(), self._started()
            conditions = read_conditions(opener, circuit)
            if keyword == "CONTROL" and self._headers.width is None:
                widen(circuit, max(qudit for qudit, _ in conditions) + 1)
            start, needs_gate = opener.end(), opener[3] == ":"
            self.blocks.open(circuit, keyword, conditions, None if needs_gate else offset)
        if start < len(statement):
            self._statement(statement[start:])
        elif needs_gate:
            raise QuditPBCError(
                "No gate follows the colon. Put one on this line, or open a block with { in "
                "place of the colon."
            )
        self.blocks.end_statement()
        for _ in range(closings):
            self.blocks.close()

    def _statement(self, statement: str) -> None:
        parts = _PARTS.match(statement)
        assert parts is not None  # every part is optional
        keyword = parts["word"].upper()
        if keyword in self._statements:
            self._statements[keyword](statement[parts.end("word") :])
        elif keyword in _SPECS:
            self._gate(_SPECS[keyword], parts)
        else:
            known = [*_SPECS, "CONTROL", "IF", *self._statements]
            raise unknown_qudit_gate(parts["word"] or statement, known)

    def _gate(self, spec: GateSpec, parts: re.Match[str]) -> None:
        keyword, head, rest = spec.keyword, parts[0].rstrip(), parts.string[parts.end() :]
        if rest.startswith("("):
            raise QuditPBCError(f"The parameters of {keyword} are never closed. Add a ')'.")
        circuit = self._started()
        add, arity = self.gates.get(head) or _bind(circuit, spec, parts, self._scope())
        if isinstance(arity, MatrixSize):
            for own in _groups(circuit, keyword, arity, self._targets(circuit, keyword, 1, rest)):
                add(*own)
            return
        if spec.record_power:
            record = _RECORD.match(rest)
            if record is None:
                raise QuditPBCError(f"{keyword} needs a record first, as in {keyword} rec[-1] 0.")
            add, rest = partial(add, parse_integer(record[1], "A record")), rest[record.end() :]
        elif len(self.gates) < MAX_REMEMBERED and len(head) < _SHORT_LINE:
            self.gates[head] = add, arity
        qudits = iter(self._targets(circuit, keyword, arity, rest))
        for group in zip(*[qudits] * arity, strict=True):
            add(*group)

    def _matrix(self, text: str) -> None:
        left, equals, value = text.partition("=")
        name = left.strip()
        if not (equals and MATRIX_NAME.fullmatch(name)):
            raise QuditPBCError("MATRIX needs a name and a value. Write MATRIX name = [...].")
        if name.upper() in self._matrices:
            raise QuditPBCError(
                f"The matrix {shown(name)} is defined twice (names ignore case). Rename one."
            )
        self._matrices[name.upper()] = read_matrix(value, self._scope())

    def _barrier(self, text: str) -> None:
        circuit = self._started()
        if text.strip():
            circuit.barrier(self._targets(circuit, "BARRIER", 1, text))
        else:
            circuit.barrier()
            self.first_full_barrier = self.first_full_barrier or circuit.num_qudits

    def _record_sum(self, name: str, text: str) -> None:
        circuit = self._started()
        keyword = GATES[name].keyword
        size = sum_dimension(text, circuit, keyword)
        getattr(circuit, name)(*parse_record_sum(text, size, keyword))

    def finish(self) -> QuditCircuit:
        if self._circuit is None and self._headers.has_dimension and self._headers.width is None:
            raise QuditPBCError("The file has no gate. Add gates, or a QUDITS line.")
        return self._started()

    def _header(self, keyword: str, text: str) -> None:
        self._headers.read(keyword, text, after_a_gate=self._circuit is not None)

    def _scope(self) -> FileScope:
        dims = self._headers.dims
        return FileScope(dims if isinstance(dims, int) else None, self._matrices)

    def _started(self) -> QuditCircuit:
        if self._circuit is None:
            width = self._headers.width or self._least_width
            self._circuit = QuditCircuit(width, self._headers.dims)
        return self._circuit

    def _targets(self, circuit: QuditCircuit, keyword: str, arity: int, text: str) -> list[int]:
        if len(text) < _SHORT_LINE:
            words: Iterable[str] = text.split()
        else:  # one line can hold millions of words, so count them before keeping any
            room = arity * (MAX_OPERATIONS - len(circuit))
            if any(itertools.islice(_WORD.finditer(text), room, None)):
                raise LimitError(TOO_MANY_OPERATIONS)
            words = (word[0] for word in _WORD.finditer(text))
        indices = self.indices
        qudits = [indices[w] if w in indices else self._index(circuit, keyword, w) for w in words]
        if not qudits or len(qudits) % arity:
            wanted = {1: "at least one qudit", 2: "qudits in pairs", 3: "qudits in triples"}
            raise QuditPBCError(
                f"{keyword} takes {wanted.get(arity, f'{arity} qudits at a time')}, and this line "
                f"gives {len(qudits)}. End the line with indices such as "
                f"{' '.join(map(str, range(arity)))}."
            )
        return qudits

    def _index(self, circuit: QuditCircuit, keyword: str, word: str) -> int:
        if "," in word or ";" in word:
            raise QuditPBCError(
                f"Cannot read the qudit {shown(word[:80])}. Put spaces between qudits and one "
                "statement on each line, with no commas or semicolons."
            )
        index = parse_integer(word, f"A qudit of {keyword}")
        if self._headers.width is None:
            widen(circuit, index + 1)
        if len(self.indices) < MAX_REMEMBERED:
            self.indices[word] = index
        return index


def _bind(
    circuit: QuditCircuit, spec: GateSpec, parts: re.Match[str], scope: FileScope
) -> tuple[Callable[..., object], int | MatrixSize]:
    """The circuit's method for a gate, with the power and the parameters filled in."""
    arguments, arity = read_parameters(spec, parts["params"], scope)
    powers = [text for text in parts.group("power", "late_power") if text is not None]
    if powers and not spec.takes_power:
        raise QuditPBCError(f"{spec.keyword} takes no power. Remove the ^, or repeat the line.")
    if len(powers) > 1:
        raise QuditPBCError(f"{spec.keyword} has two powers. Keep one.")
    if powers:
        arguments["power"] = parse_integer(powers[0], f"The power of {spec.keyword}")
    method = getattr(circuit, spec.name)
    if spec.on_pauli:
        (factors, phase), dims = arguments.pop("pauli"), circuit.p or circuit.dims

        def add(*qudits: int) -> object:
            own = [check_qudit(spec.keyword, qudit, circuit.num_qudits) for qudit in qudits]
            p = require_odd_prime(dims_of(own, dims), spec.keyword)
            return method(Pauli(p, factors[::2], factors[1::2], phase), **arguments, qudits=own)

        return add, arity
    if spec.arity is None:
        return lambda *qudits: method(qudits, **arguments), arity
    return partial(method, **arguments) if arguments else method, arity


def _groups(
    circuit: QuditCircuit, keyword: str, size: MatrixSize, qudits: list[int]
) -> list[list[int]]:
    """The qudits of each use of a gate: as many at a time as have `size` basis states."""
    groups, group, rows = [], [], 1
    for qudit in qudits:
        group.append(qudit)
        rows *= circuit.dims[check_qudit(keyword, qudit, circuit.num_qudits)]
        if rows > size.rows:
            break
        if rows == size.rows:
            groups.append(group)
            group, rows = [], 1
    if group:
        dims = " × ".join(str(circuit.dims[qudit]) for qudit in group)
        raise QuditPBCError(
            f"{keyword} is written for {size.rows} basis states, and its qudits "
            f"{' '.join(map(str, group))} have {dims}. Give qudits whose dimensions multiply to "
            f"{size.rows}."
        )
    return groups
