"""A sum of records, such as `rec[-1] - 2*rec[3]`. It is parsed, never run."""

from __future__ import annotations

import re
from collections import Counter

from ..circuit.checking import check_record
from ..circuit.qudit_circuit import QuditCircuit, without_annotations
from ..circuit.storage import record_dimension
from ..errors import QuditPBCError, shown
from ..notices import warn
from .numbers import MAX_DEPTH, parse_integer

_TOKEN = re.compile(r"rec\s*+\[\s*+([+-]?)\s*+([0-9]++)\s*+\]|([0-9]++)|(\S)", re.IGNORECASE)

_Sum = Counter[int | None]  # the factor of each record as it is written, and under None a constant


def parse_record_sum(text: str, p: int, keyword: str) -> tuple[dict[int, int], int]:
    """({record: factor}, constant), mod p. The records are not checked."""
    parser = _SumParser(text, p, keyword)
    terms = parser.sum(0)
    if parser.tokens:
        raise parser.error()
    return {record: k % p for record, k in terms.items() if record is not None}, terms[None] % p


def sum_dimension(text: str, circuit: QuditCircuit, keyword: str) -> int:
    """The dimension of the records in a sum, going by the first. With none it is qudit 0's."""
    first = next((token for token in _TOKEN.finditer(text) if token[2]), None)
    if first is None:
        return circuit.p or circuit.dims[0]
    record = parse_integer(first[1] + first[2], "A record")
    return record_dimension(circuit, check_record(keyword, record, circuit.num_records))


def record_sum_text(factors: tuple[tuple[int, int], ...], constant: int, p: int) -> str:
    """The text that `parse_record_sum` reads back, with the smallest factors."""
    text = ""
    for record, factor in factors:
        size = min(factor, p - factor)
        text += f" {'+' if size == factor else '-'} {'' if size == 1 else f'{size}*'}rec[{record}]"
    if constant or not factors:
        text += f" + {constant}"
    return text[3:] if text[1] == "+" else "-" + text[3:]


def exportable(circuit: QuditCircuit, tool: str) -> QuditCircuit:
    """The circuit without the sums of records that `tool` cannot hold. A warning tells of them."""
    plain = without_annotations(circuit)
    if count := len(circuit) - len(plain):
        warn(
            f"{tool} has no detectors or logical values, so {count:,} of them are left out. "
            "The records are all there."
        )
    return plain


class _SumParser:
    def __init__(self, text: str, p: int, keyword: str) -> None:
        self.text, self.p, self.keyword = text.strip(), p, keyword
        self.tokens = list(_TOKEN.finditer(text))[::-1]

    def error(self) -> QuditPBCError:
        return QuditPBCError(
            f"The expression {shown(self.text[:80])} of {self.keyword} is not a sum of records. "
            "Write one such as rec[-1] - 2*rec[0], with whole numbers as factors."
        )

    def take(self, symbols: str) -> str:
        """The next token if it is one of `symbols`, or else nothing."""
        found = self.tokens and self.tokens[-1][4] and self.tokens[-1][4] in symbols
        return self.tokens.pop()[4] if found else ""

    def sum(self, depth: int) -> _Sum:
        total = self.product(depth)
        while sign := self.take("+-"):
            (total.update if sign == "+" else total.subtract)(self.product(depth))
        return total

    def product(self, depth: int) -> _Sum:
        left = self.factor(depth)
        while symbol := self.take("*%"):
            right = self.factor(depth)
            if symbol == "%":  # mod p changes nothing
                if right != {None: self.p}:
                    raise self.error()
                continue
            if set(right) != {None}:
                left, right = right, left
            if set(right) != {None}:
                raise self.error()
            left = Counter({key: k * right[None] % self.p for key, k in left.items()})
        return left

    def factor(self, depth: int) -> _Sum:
        if depth > MAX_DEPTH or not self.tokens:
            raise self.error()
        if sign := self.take("+-"):
            return Counter({key: int(sign + "1") * k for key, k in self.factor(depth + 1).items()})
        if self.take("("):
            inner = self.sum(depth + 1)
            if not self.take(")"):
                raise self.error()
            return inner
        sign, record, number, other = self.tokens.pop().groups()
        if other:
            raise self.error()
        if number:
            return Counter({None: parse_integer(number, "A factor")})
        return Counter({parse_integer(sign + record, "A record"): 1})
