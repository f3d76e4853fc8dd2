"""The one check that every operation passes on its way into a circuit."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from ..errors import QuditPBCError, as_integer, shown
from ..limits import MAX_OPERATIONS
from .arguments import as_pairs, check_level, check_rows
from .gates import GATES, GateSpec, gate_order
from .operation import ANNOTATIONS, Operation, wrap

_WITH_RECORD = ("x_if", "z_if")


def checked(
    operation: Operation,
    tests: Sequence[tuple[int, int]],
    controls: Sequence[tuple[int, int]],
    p: int,
    num_qudits: int,
    num_records: int,
) -> list[Operation]:
    """The operation in normal form, under the open blocks' tests and controls, if it is valid.

    It is one operation, except that `x_if` or `z_if` in a block is a gate for each record value.
    """
    tests, controls = list(tests), list(controls)
    spec = _spec_of(operation)
    qudits = distinct_qudits(spec.keyword, operation.qudits, num_qudits)
    while spec.name in ("control", "if_test"):
        value, inner = operation.params
        if spec.name == "control":
            controls.append((qudits[0], check_level(value, p, "The level of CONTROL")))
            qudits = qudits[1:]
        else:
            record = check_record("IF", operation.record, num_records)
            tests.append((record, check_level(value, p, "The value of IF")))
        spec, operation = _spec_of(inner), inner
        if tuple(inner.qudits) != tuple(range(len(qudits))):
            raise QuditPBCError(
                f"The gate inside a control or a test has the qudits {shown(inner.qudits)}. "
                f"Number them {tuple(range(len(qudits)))}."
            )
    params = spec.check(spec.keyword, operation.params, p, len(qudits)) if spec.check else ()
    if spec.name in ANNOTATIONS:
        params = _sum_of_records(spec.keyword, operation.params, p, num_records)
    power = reduced_power(operation.power, gate_order(spec.name, p))
    read = None
    if spec.name in _WITH_RECORD:
        read = check_record(spec.keyword, operation.record, num_records)
    gate = Operation(spec.name, qudits, power, params, read)
    if not (tests or controls) or spec.name == "barrier":
        return [gate]
    return _inside_blocks(tests, controls, gate, p)


def qudit_list(qudits: Any, keyword: str) -> tuple[Any, ...]:
    """One index or a sequence of them, as a tuple. The entries are not yet checked."""
    if isinstance(qudits, Mapping | Set):
        raise QuditPBCError(f"The qudits of {keyword} have no order: {shown(qudits)}. Give a list.")
    single = isinstance(qudits, str | bytes) or getattr(qudits, "ndim", 1) == 0
    if single or not isinstance(qudits, Iterable):
        return (qudits,)
    return tuple(itertools.islice(qudits, MAX_OPERATIONS + 1))


def check_qudit(keyword: str, qudit: Any, num_qudits: int) -> int:
    """`qudit` as an int, if the circuit has it."""
    index = as_integer(qudit, f"The qudit of {keyword}")
    if not 0 <= index < num_qudits:
        raise QuditPBCError(
            f"{keyword} acts on qudit {shown(index)}, which is out of range. "
            f"Use an index from 0 to {num_qudits - 1}, or a wider circuit."
        )
    return index


def distinct_qudits(keyword: str, qudits: Sequence[Any], num_qudits: int) -> tuple[int, ...]:
    """The qudits as ints, if the circuit has them and none comes twice."""
    indices = tuple(check_qudit(keyword, qudit, num_qudits) for qudit in qudits)
    if len(set(indices)) < len(indices):
        raise QuditPBCError(
            f"{keyword} is given the same qudit twice in {shown(indices)}. "
            f"Give {len(indices)} different qudits."
        )
    return indices


def check_record(keyword: str, record: Any, count: int) -> int:
    """A record counted from the start, if it is one of the `count` so far. −1 is the latest."""
    index = as_integer(record, f"The record of {keyword}")
    if not -count <= index < count:
        known = f"the records so far are 0 to {count - 1}" if count else "there is none so far"
        raise QuditPBCError(
            f"{keyword} reads record {shown(index)}, which does not exist yet: {known}. "
            "Measure first."
        )
    return index % count


def check_not_a_control(
    keyword: str, qudits: Iterable[int], controls: Iterable[tuple[int, int]]
) -> None:
    """Refuse qudits of which one controls the block that they are in."""
    for qudit, _ in controls:
        if qudit in qudits:
            raise QuditPBCError(
                f"Qudit {qudit} is the control of this block, and also a target of {keyword}. "
                "Use another qudit for one of them."
            )


def reduced_power(power: Any, order: int) -> int:
    """The power as the user gave it, unless it reaches the gate's order."""
    power = as_integer(power, "A power")
    return power if -order < power < order else power % order


def _spec_of(operation: Any) -> GateSpec:
    spec = GATES.get(operation.name) if isinstance(operation, Operation) else None
    if spec is None or spec.arity not in (None, len(operation.qudits)):
        raise QuditPBCError(
            f"Cannot append {shown(operation)}. Give an Operation with the right number of "
            f"qudits and one of the names {', '.join(GATES)}."
        )
    if spec.arity is None and not len(operation.qudits):
        raise QuditPBCError(f"{spec.keyword} is given no qudit. Give at least one.")
    if spec.params is not None and len(operation.params) != len(spec.params):
        raise QuditPBCError(
            f"{spec.keyword} takes {len(spec.params)} parameters, not {shown(operation.params)}. "
            "Correct the operation's params."
        )
    if not spec.takes_power and operation.power != 1:
        raise QuditPBCError(f"{spec.keyword} takes no power. Leave the power at 1.")
    return spec


def _sum_of_records(keyword: str, params: Any, p: int, num_records: int) -> tuple[Any, ...]:
    """(factors, constant), reduced mod p, with each record once and in order."""
    need = f"{keyword} needs a dict {{record: factor}} such as {{0: 1, 2: -1}}"
    factors: dict[int, int] = {}
    for key, factor in as_pairs(params[0], need):
        record = check_record(keyword, key, num_records)
        factors[record] = (
            factors.get(record, 0) + as_integer(factor, f"A factor of {keyword}")
        ) % p
    return tuple(sorted(factors.items())), as_integer(params[1], f"The constant of {keyword}") % p


def _inside_blocks(
    tests: list[tuple[int, int]], controls: list[tuple[int, int]], gate: Operation, p: int
) -> list[Operation]:
    spec = GATES[gate.name]
    if gate.record is not None:
        return [
            operation
            for value in range(1, p)
            for pauli in [Operation(gate.name[0], gate.qudits, gate.power * value)]
            for operation in _inside_blocks([*tests, (gate.record, value)], controls, pauli, p)
        ]
    if not spec.is_unitary:
        where = f" on qudit {gate.qudits[0]}" if gate.qudits else ""
        raise QuditPBCError(
            f"There is a {gate.name}{where} inside a control or if_test block, "
            "which holds only gates. Move it out of the block."
        )
    check_not_a_control(spec.keyword, gate.qudits, controls)
    for place in range(1, len(controls)):
        check_not_a_control("CONTROL", [controls[place][0]], controls[:place])
    # The compiler takes a tested record for one more control.
    width = len({record for record, _ in tests}) + len(controls) + len(gate.qudits)
    check_rows(f"{spec.keyword} with its controls and tests", p, width)
    if spec.takes_power:  # one form for each power, so that equal circuits compare equal
        order = gate_order(gate.name, p)
        gate = gate._replace(power=(gate.power + (order - 1) // 2) % order - (order - 1) // 2)
    return [wrap(tests, controls, gate)]
