"""One of Cirq's classical conditions as tables of when it holds. Importing this module needs Cirq.

A table has an axis for each *variable*: a record, or a sum of records. A condition on a sum of many
records is thus a short table, where the joint values of the records would be too many to list.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy
from numpy.typing import NDArray

from ..circuit.operation import RecordSum, tested_value
from ..errors import LimitError, QuditPBCError

MAX_VALUES = 2_500  # entries of one table
_SUM = sympy.Dummy()

Variable = int | RecordSum
Digits = dict[int, int]  # a measurement's records, the most significant first, and their dimensions
Measured = Mapping[Any, Sequence[Digits]]  # for each key, every measurement under it so far


class TruthTable(NamedTuple):
    """`holds` says whether a condition does, at each joint value of `variables`."""

    variables: tuple[Variable, ...]
    holds: NDArray[np.bool_]

    def cases(self) -> list[tuple[tuple[Any, int], ...]]:
        """The (variable, value) tests of each case that holds. At most one is ever true."""
        holds = self.holds
        # A key may hold more records than the condition looks at.
        matters = [bool((holds != holds.take([0], axis)).any()) for axis in range(holds.ndim)]
        tested = [own for own, flag in zip(self.variables, matters, strict=True) if flag]
        holds = holds[tuple(slice(None) if flag else 0 for flag in matters)]
        return [tuple(zip(tested, values, strict=True)) for values in np.argwhere(holds).tolist()]


def truth_tables(condition: Any, measured: Measured) -> list[TruthTable]:
    """Tables that all hold exactly when `condition` does."""
    expression = getattr(condition, "expr", None)
    if isinstance(expression, sympy.And):
        parts = map(cirq.SympyCondition, expression.args)
        return [table for part in parts for table in truth_tables(part, measured)]
    try:
        keys = {key: measured[key][getattr(condition, "index", -1)] for key in condition.keys}
    except (IndexError, KeyError):
        raise QuditPBCError(
            f"The condition {condition} reads a key that is not measured yet. Measure first."
        ) from None
    if isinstance(expression, sympy.Eq) and expression.lhs.is_Symbol and expression.rhs.is_Integer:
        return _key_equals(keys[condition.keys[0]], int(expression.rhs))
    sizes = dict(sorted(pair for digits in keys.values() for pair in digits.items()))
    is_small = math.prod(sizes.values()) <= MAX_VALUES
    if (found := _as_sum(condition, keys, sizes)) is not None:
        total, holds = found
        sizes = {record: sizes[record] for record, _ in total.factors}
        # Every method takes tests of single records, and a sum modulo their dimension.
        is_native = len(sizes) > 1 and set(sizes.values()) == {total.modulus}
        if is_native or math.prod(sizes.values()) > MAX_VALUES:
            return [TruthTable((total,), holds)]
        values = dict(zip(sizes, np.indices(tuple(sizes.values())), strict=True))
        return [TruthTable(tuple(sizes), np.asarray(holds[tested_value(total, values)]))]
    if not is_small:
        raise LimitError(
            f"The condition reads {len(sizes)} records, past the limit of {MAX_VALUES:,} joint "
            "values. Test single records or one sum of records, and join such tests with &."
        )
    return [_tabulated(condition, keys, sizes, measured)]


def _key_equals(digits: Digits, number: int) -> list[TruthTable]:
    """A key has a value where each of its records has its digit of that value."""
    tables = []
    for record, size in reversed(digits.items()):
        number, digit = divmod(number, size)
        tables.append(TruthTable((record,), np.arange(size) == digit))
    return [TruthTable((), np.array(False))] if number else tables[::-1]


def _tabulated(
    condition: Any, keys: dict[Any, Digits], sizes: Digits, measured: Measured
) -> TruthTable:
    """Ask Cirq at every joint value of the records."""
    holds = np.zeros(tuple(sizes.values()), dtype=bool)
    for case in np.ndindex(holds.shape):
        values, store = dict(zip(sizes, case, strict=True)), cirq.ClassicalDataDictionaryStore()
        for key, digits in keys.items():
            qids = cirq.LineQid.for_qid_shape(tuple(digits.values()))
            for _ in measured[key]:  # whichever repeat of the key is read
                store.record_measurement(key, [values[record] for record in digits], qids)
        try:
            holds[case] = condition.resolve(store)
        except (ArithmeticError, IndexError, TypeError, ValueError) as error:
            raise QuditPBCError(
                f"Cirq cannot evaluate the condition {condition} where its records are {case}: "
                f"{error}. Correct the condition."
            ) from error
    return TruthTable(tuple(sizes), holds)


def _as_sum(
    condition: Any, keys: dict[Any, Digits], sizes: Digits
) -> tuple[RecordSum, NDArray[np.bool_]] | None:
    """The one sum of records that decides the condition, and the values at which it holds."""
    symbols = {record: sympy.Symbol(str(record)) for record in sizes}
    if (found := _find_sum(condition, keys, symbols, set(sizes.values()) == {2})) is None:
        return None
    terms, modulus, expression = found
    coefficients = terms.as_coefficients_dict()
    constant = coefficients.pop(1, sympy.Integer(0))
    numbers = (constant, *coefficients.values(), *([] if modulus is None else [modulus]))
    if not (set(coefficients) <= set(symbols.values()) and all(n.is_Integer for n in numbers)):
        return None
    factors = {int(symbol.name): int(factor) for symbol, factor in coefficients.items()}
    lowest = 0
    if modulus is None:  # a whole number is known from its remainder modulo its range
        ends = [factor * (sizes[record] - 1) for record, factor in factors.items()]
        lowest = int(constant) + sum(min(end, 0) for end in ends)
        modulus = sum(map(abs, ends)) + 1
    if not 2 <= (modulus := int(modulus)) <= MAX_VALUES:
        return None
    holds = np.zeros(modulus, dtype=bool)
    for value in range(lowest, lowest + modulus):
        answer = expression.xreplace({_SUM: sympy.Integer(value)})
        if answer.free_symbols:
            return None
        holds[(value - int(constant)) % modulus] = bool(answer)
    pairs = sorted((record, k % modulus) for record, k in factors.items() if k % modulus)
    return RecordSum(tuple(pairs), modulus), holds


def _find_sum(
    condition: Any, keys: dict[Any, Digits], symbols: dict[int, Any], are_bits: bool
) -> tuple[Any, Any, Any] | None:
    """(terms, modulus or None, the condition in `_SUM`), where `_SUM` is terms mod modulus.

    The terms are in the `symbols` of the records, and may yet turn out to be no sum.
    """
    if isinstance(condition, cirq.KeyCondition):  # it holds unless every record is 0
        return sympy.Add(*symbols.values()), None, sympy.Ne(_SUM, 0)
    if not isinstance(condition, cirq.SympyCondition):
        return None
    expression = condition.expr
    if (values := _in_records(expression, keys, symbols)) is None:
        return None
    if len(remainders := expression.atoms(sympy.Mod)) == 1:
        (remainder,) = remainders
        terms, modulus = remainder.args
        return terms.xreplace(values), modulus, expression.xreplace({remainder: _SUM})
    if isinstance(expression, sympy.Rel) and isinstance(expression.lhs, sympy.Expr):
        return (expression.lhs - expression.rhs).xreplace(values), None, expression.func(_SUM, 0)
    if isinstance(expression, sympy.Xor) and are_bits:
        bits = [values.get(argument) for argument in expression.args]
        if set(bits) <= set(symbols.values()):
            return sympy.Add(*bits), sympy.Integer(2), sympy.Eq(_SUM, 1)
    return None


def _in_records(
    expression: Any, keys: dict[Any, Digits], symbols: dict[int, Any]
) -> dict[Any, Any] | None:
    """What each key and each digit of a key in the expression is, in the records' `symbols`."""
    by_name, values = {str(key): digits for key, digits in keys.items()}, {}
    for name, digits in by_name.items():
        number = sympy.Integer(0)
        for record, size in digits.items():
            number = number * size + symbols[record]
        values[sympy.Symbol(name)] = number
    for digit in expression.atoms(sympy.Indexed):
        records, (index, *others) = list(by_name[digit.base.name]), digit.indices
        if others or not (index.is_Integer and -len(records) <= index < len(records)):
            return None
        values[digit] = symbols[records[index]]
    return values
