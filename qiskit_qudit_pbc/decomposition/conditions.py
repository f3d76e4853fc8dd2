"""Gates under any tests and controls, as gates with a few controls, by way of spare qudits.

`x_if` copies a tested record, or a sum of records, onto a spare qudit, which then controls the
gate. Many controls go through a ladder.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, product

from ..circuit.dimensions import common_dimension
from ..circuit.gates import SPECS
from ..circuit.operation import (
    Conditioned,
    Operation,
    RecordSum,
    RecordTest,
    tested_value,
    unwrap,
    wrap,
)
from ..errors import LimitError
from ..limits import MAX_ENCODED_P, MAX_MATRIX_ROWS
from .ladders import Control, Join, Ladder, Spares, join_by_counting, join_by_squares


@dataclass(frozen=True)
class _Style:
    """When a method uses a ladder, and which."""

    join: Join
    # States of a gate's controls and targets together. Up to these, its table of phases costs less
    # than a further step of the ladder, as measured for X on qutrits.
    max_rows: int
    joins_all: bool  # or else only enough controls to come within `max_rows`


_FEW_GATES = _Style(join_by_counting, 729, joins_all=False)
_FEW_MAGIC_QUDITS = _Style(join_by_squares, 27, joins_all=True)  # which leaves qutrits only U_v
_LADDER_ROTATIONS = 20  # for three controls: about the most whose table could be the smaller
_COUNTING_DIMENSION = 4  # of a flag among qudits that differ: two qubits, and no invalid codeword

_FROM_FLAG = {"x": "sum", "z": "cz"}  # a Pauli to the power of a qudit's level


def direct_conditions(
    operations: Iterable[Operation], dims: Sequence[int], record_dims: Sequence[int]
) -> tuple[list[Operation], tuple[int, ...]]:
    """The operations for the method "direct", and the dimensions with the spare qudits' after them.

    Each gate is left with few controls, and with a test of one record at most, as no device nests
    its tests. No reset is left under a test.
    """
    common = common_dimension(dims)
    flags = common if common and common > 2 else _COUNTING_DIMENSION
    builder = _Builder(dims, record_dims, flags, _FEW_GATES)
    gates = list(_conditioned(operations, record_dims, range(MAX_ENCODED_P + 1)))
    merging = builder.multiplexed(gates, MAX_MATRIX_ROWS)
    for (tests, controls, gate), merges in zip(gates, merging, strict=True):
        kept = [test for test in tests if not isinstance(test[0], RecordSum)][:1]
        copies = builder.test_controls([test for test in tests if test not in kept], not merges)
        builder.add(gate, (*copies, *controls), kept, not merges)
    return builder.finish()


def pbc_conditions(
    operations: Iterable[Operation],
    num_qudits: int,
    num_records: int,
    p: int,
    always_ladder: bool = False,
) -> tuple[list[Operation], int]:
    """The operations for a Pauli-based computation, and the number of qudits that they need.

    No test is left. Ladders take only U_v, and Paulis under the same conditions are Clifford gates
    from one qudit that tells whether those hold. With `always_ladder`, two conditions take a ladder
    even where their table has fewer rotations.
    """
    record_dims = (p,) * num_records
    style = replace(_FEW_MAGIC_QUDITS, max_rows=0) if always_ladder else _FEW_MAGIC_QUDITS
    builder = _Builder((p,) * num_qudits, record_dims, p, style)
    gates = list(_conditioned(operations, record_dims, [p]))
    indicators: dict[tuple[RecordTest, ...], int] = {}  # records never change, so these stay
    # A table takes a rotation for every p − 1 rows, and a gate from a flag takes p.
    merging = builder.multiplexed(gates, 0 if always_ladder else (p - 1) * (_LADDER_ROTATIONS + p))
    choices = zip(gates, _sharing_paulis(gates, p), merging, strict=True)
    for (tests, controls, gate), shares, merges in choices:
        if not shares:
            copies = builder.test_controls(tests, not merges)
            builder.add(gate, (*copies, *controls), ladder=not merges)
            continue
        if controls:
            builder.ladder.release(gate.qudits)
            flag = builder.ladder.indicator((*builder.test_controls(tests), *controls))
        elif (flag := indicators.get(tests, -1)) < 0:
            copies = builder.test_controls(tests)
            flag = indicators[tests] = builder.spares.take(p)
            builder.add(Operation("x", (flag,)), copies)
        builder.add(Operation(_FROM_FLAG[gate.name], (flag, *gate.qudits), gate.power))
    operations, dims = builder.finish()
    return operations, len(dims)


def _conditioned(
    operations: Iterable[Operation], record_dims: Sequence[int], moduli: Sequence[int]
) -> Iterator[Conditioned]:
    """The operations that can act, with each test once, and with sums only in `moduli`."""
    for operation in operations:
        tests, controls, gate = conditioned = unwrap(operation)
        if not tests:
            yield conditioned
            continue
        for case in product(*(_cases(test, record_dims, moduli) for test in tests)):
            asked = [test for part in case for test in part]
            if len(set(asked)) == len(dict(asked)):  # or else it asks two values of one record
                yield Conditioned(tuple(dict(asked).items()), controls, gate)


def _cases(
    test: RecordTest, record_dims: Sequence[int], moduli: Sequence[int]
) -> list[tuple[RecordTest, ...]]:
    """The test itself, or if no spare qudit can hold its sum, the records' values that pass it."""
    tested, value = test
    if not isinstance(tested, RecordSum) or tested.modulus in moduli:
        return [(test,)]
    records = [record for record, _ in tested.factors]
    if math.prod(record_dims[record] for record in records) > MAX_MATRIX_ROWS:
        allowed = f"mod {moduli[0]}" if len(moduli) == 1 else f"with a modulus up to {moduli[-1]}"
        raise LimitError(
            f"A test adds {len(records)} records mod {tested.modulus}, and this method adds that "
            f'many only {allowed}. The method "direct" takes a modulus up to {MAX_ENCODED_P}, '
            "and the exact simulator any."
        )
    choices = product(*([(r, level) for level in range(record_dims[r])] for r in records))
    return [case for case in choices if tested_value(tested, dict(case)) == value]


def _sharing_paulis(gates: list[Conditioned], p: int) -> list[bool]:
    """Which gates are Paulis that cost less if they share an indicator of their conditions.

    For tests alone, two are enough, wherever they stand. With controls the indicator must be undone
    too, so it takes three in a row. A qudit that gets one Pauli for p − 1 values of the same
    conditions is left out, as the sum may be a Clifford gate such as `x_if`.
    """
    values, keys = defaultdict(set), {}
    for index, (tests, controls, gate) in enumerate(gates):
        if gate.name in _FROM_FLAG and (tests or controls):
            keys[index] = gate.name, _subjects(gates[index])
            values[keys[index]].add((tests, controls))
    paulis = {index: gates[index][:2] for index, key in keys.items() if len(values[key]) < p - 1}
    counts, shares = Counter(paulis.values()), []
    for conditions, group in groupby(map(paulis.get, range(len(gates)))):
        size = len(list(group))
        pays = conditions is not None and (size > 2 if conditions[1] else counts[conditions] > 1)
        shares += [pays] * size
    return shares


def _subjects(gate: Conditioned) -> tuple[tuple[int | RecordSum, ...], tuple[int, ...]]:
    """What a gate tests, and its controls and targets, without the values that they must have."""
    return tuple(dict(gate.tests)), (*dict(gate.controls), *gate.gate.qudits)


class _Builder:
    """Collects operations, and keeps what spare qudits hold for as long as it may serve again."""

    def __init__(
        self, dims: Sequence[int], record_dims: Sequence[int], flag_dimension: int, style: _Style
    ) -> None:
        self._operations: list[Operation] = []
        self._record_dims, self._flag_dimension, self._style = record_dims, flag_dimension, style
        self.spares = Spares(dims, self._operations)
        self.ladder = Ladder(self._operations, self.spares, style.join, flag_dimension)
        self._copies: dict[int | RecordSum, int] = {}  # the qudit that holds each
        self._flags: dict[tuple[RecordTest, ...], Control] = {}  # for the latest many tests

    def add(
        self,
        gate: Operation,
        controls: Sequence[Control] = (),
        tests: Sequence[RecordTest] = (),
        ladder: bool = True,
    ) -> None:
        """Add a gate. If it has too many controls, a flag stands for the first of them."""
        spec = SPECS[gate.name]
        self.ladder.release(None if spec.is_barrier else gate.qudits)
        if spec.resets and (tests or controls):  # move the level onto a spare qudit, and drop that
            spare = self.spares.take(self.spares.dims[gate.qudits[0]])
            self.add(Operation("sum", (*gate.qudits, spare)), controls, tests)
            self.add(Operation("sum", (spare, *gate.qudits), -1))
            self.spares.give_back(spare, reset=True)
            return
        if ladder and len(controls) > 1 and (joined := self._num_joined(controls, gate)) > 1:
            controls = [self.ladder.flag(controls[:joined]), *controls[joined:]]
        self._operations.append(wrap(tests, controls, gate))

    def test_controls(self, tests: Sequence[RecordTest], ladder: bool = True) -> list[Control]:
        """Controls that all hold if the tests do: one for each, or one flag for many."""
        if not tests:
            return []
        key = tuple(tests)
        if ladder and key in self._flags:
            return [self._flags[key]]
        rows = self._flag_dimension * math.prod(self._size(tested) for tested, _ in tests)
        if not ladder or len(tests) == 1 or rows <= self._style.max_rows:
            self._drop_copies(but=dict(tests))
            return [(self._copy(tested), value) for tested, value in tests]
        for qudit, _ in self._flags.values():
            self.ladder.release([qudit])
            self.spares.give_back(qudit, reset=True)
        # Records are classical, so a flag that has served is reset, and three spares are enough.
        self._drop_copies()
        flag = self._copy(tests[0][0]), tests[0][1]
        self._copies.clear()
        for tested, value in tests[1:]:
            earlier, (flag, _) = flag, self.ladder.joined(flag, (self._copy(tested), value))
            self.spares.give_back(earlier[0], reset=True)
            self._drop_copies()
        self._flags = {key: flag}
        return [flag]

    def multiplexed(self, gates: list[Conditioned], rows_for_each: int) -> Iterator[bool]:
        """Which gates stand in a row on the same qudits, under other values of the same conditions.

        They merge into one table of phases. If it has up to `rows_for_each` gate, that costs less
        than their ladders.
        """
        for (tested, qudits), group in groupby(gates, _subjects):
            row = [gate[:2] for gate in group]
            rows = math.prod([*map(self._size, tested), *(self.spares.dims[q] for q in qudits)])
            most = min(rows_for_each * len(row), MAX_MATRIX_ROWS)
            yield from [len(set(row)) > 1 and rows <= most] * len(row)

    def finish(self) -> tuple[list[Operation], tuple[int, ...]]:
        self.ladder.release()
        return self._operations, tuple(self.spares.dims)

    def _num_joined(self, controls: Sequence[Control], gate: Operation) -> int:
        """How many of the first controls become one."""
        sizes = [self.spares.dims[qudit] for qudit in (*dict(controls), *gate.qudits)]
        if math.prod(sizes) <= self._style.max_rows:
            return 1
        for joined in () if self._style.joins_all else range(2, len(controls)):
            if self._flag_dimension * math.prod(sizes[joined:]) <= self._style.max_rows:
                return joined
        return len(controls)

    def _size(self, tested: int | RecordSum) -> int:
        return tested.modulus if isinstance(tested, RecordSum) else self._record_dims[tested]

    def _copy(self, tested: int | RecordSum) -> int:
        if tested not in self._copies:
            self._copies[tested] = self.spares.take(self._size(tested))
            self._shift(tested, 1)
        return self._copies[tested]

    def _drop_copies(self, but: Iterable[int | RecordSum] = ()) -> None:
        for tested in [tested for tested in self._copies if tested not in but]:
            self._shift(tested, -1)
            self.spares.give_back(self._copies.pop(tested))

    def _shift(self, tested: int | RecordSum, sign: int) -> None:
        for record, factor in tested.factors if isinstance(tested, RecordSum) else [(tested, 1)]:
            self.add(Operation("x_if", (self._copies[tested],), sign * factor, (), record))
