"""The conditions of Qiskit's `if_test`: writing one for some bits, and evaluating any."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr, types

from ..errors import QuditPBCError

BitValues = Mapping[int, int]  # by the circuit's number for each classical bit

_BINARY: dict[str, Callable[[int, int], int]] = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
}


class BitTest(NamedTuple):
    """A condition, with the classical bits that it reads."""

    clbits: tuple[int, ...]
    holds: Callable[[BitValues], int]


def not_all(tests: Sequence[BitTest]) -> BitTest:
    """The condition of an `else` block."""
    clbits = tuple(dict.fromkeys(bit for test in tests for bit in test.clbits))
    return BitTest(clbits, lambda bits: not all(test.holds(bits) for test in tests))


def all_bits(wanted: Iterable[tuple[Clbit, int]]) -> Any:
    """The condition that each bit has its value.

    It is one expression, because `QuantumCircuit.compose` breaks tests that are nested.
    """
    terms = [expr.lift(bit) if value else expr.logic_not(bit) for bit, value in wanted]
    return reduce(expr.logic_and, terms)


def conjuncts(condition: Any) -> list[Any]:
    """The conditions that `condition` joins with a logical and, or itself alone."""
    found, waiting = [], [condition]
    while waiting:
        node = waiting.pop()
        if isinstance(node, expr.Binary) and node.op.name == "LOGIC_AND":
            waiting += node.right, node.left
        else:
            found.append(node)
    return found


def read_condition(condition: Any, number: Mapping[Any, int]) -> BitTest:
    """The condition of an `if_test`, whose bits have these numbers in the circuit."""
    clbits: dict[int, None] = {}

    def spelt(source: Any) -> Callable[[BitValues], int]:
        own = [number[bit] for bit in ([source] if isinstance(source, Clbit) else source)]
        clbits.update(dict.fromkeys(own))
        return lambda bits: sum(bits[bit] << place for place, bit in enumerate(own))

    def function(node: Any) -> Callable[[BitValues], int]:
        name = node.op.name if isinstance(node, expr.Unary | expr.Binary) else None
        if isinstance(node, expr.Var) and not node.standalone:
            return spelt(node.var)
        if isinstance(node, expr.Value) and isinstance(node.value, int):
            return lambda _: node.value
        if isinstance(node, expr.Index):
            target, index = function(node.target), function(node.index)
            return lambda bits: target(bits) >> index(bits) & 1
        if name in _BINARY:
            left, right = function(node.left), function(node.right)
            return lambda bits: _BINARY[name](left(bits), right(bits))
        if isinstance(node, expr.Cast) and node.type.kind is types.Bool:
            operand = function(node.operand)
            return lambda bits: operand(bits) != 0
        if node.type.kind in (types.Bool, types.Uint):
            mask = (1 << getattr(node.type, "width", 1)) - 1
            if isinstance(node, expr.Cast) or name in ("LOGIC_NOT", "BIT_NOT"):
                operand, flip = function(node.operand), mask if name else 0
                return lambda bits: operand(bits) & mask ^ flip
        raise QuditPBCError(
            "Its condition cannot be read. Use measured bits and registers, whole numbers, "
            "comparisons, and logical or bitwise and, or, xor and not."
        )

    if isinstance(condition, tuple):
        value = spelt(condition[0])
        return BitTest(tuple(clbits), lambda bits: value(bits) == condition[1])
    holds = function(condition)
    return BitTest(tuple(clbits), holds)
