"""The one check that every operation passes on its way into a circuit."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from ..algebra.pauli import Pauli
from ..errors import LimitError, QuditPBCError, as_integer, shown
from ..limits import MAX_CONDITIONS, MAX_OPERATIONS, require_odd_prime
from .arguments import as_pairs, check_level
from .binding import resolved
from .dimensions import dims_of
from .gates import GATES, GateSpec, gate_order
from .operation import Operation, RecordSum, RecordTest, wrap

_MAX_MODULUS = 1 << 20  # so that no sum of factor · record overflows 64 bits


def checked(
    operation: Operation,
    tests: Sequence[RecordTest],
    controls: Sequence[tuple[int, int]],
    dims: Sequence[int],
    record_dims: Sequence[int],
) -> list[Operation]:
    """The operation in normal form, under the open blocks' tests and controls, if it is valid.

    It is one operation, except that `x_if` or `z_if` in a block is a gate for each record value.
    """
    tests, controls = list(tests), list(controls)
    spec = _spec_of(operation)
    qudits = distinct_qudits(spec.keyword, operation.qudits, len(dims))
    while spec.wraps:
        value, inner = operation.params
        if spec.is_control:
            controls.append(check_control(qudits[0], value, dims))
            qudits = qudits[1:]
        else:
            tests.append(check_test(operation.record, value, record_dims))
        spec, operation = _spec_of(inner), inner
        if tuple(inner.qudits) != tuple(range(len(qudits))):
            raise QuditPBCError(
                f"The gate inside a control or a test has the qudits {shown(inner.qudits)}. "
                f"Number them {tuple(range(len(qudits)))}."
            )
    if spec.is_annotation:
        params = _annotation_params(spec.keyword, operation.params, dims, record_dims)
        gate = Operation(spec.name, (), 1, params)
    else:
        gate = _checked_gate(spec, operation, qudits, dims, len(record_dims))
    if not (tests or controls) or spec.is_barrier:
        return [gate]
    return _inside_blocks(tests, controls, gate, dims, record_dims)


def check_control(qudit: Any, level: Any, dims: Sequence[int]) -> tuple[int, int]:
    """(qudit, level), if the circuit has that qudit and it has that level."""
    index = check_qudit("CONTROL", qudit, len(dims))
    return index, check_level(level, dims[index], "The level of CONTROL")


def check_test(
    tested: Any, value: Any, record_dims: Sequence[int], modulus: Any = None
) -> RecordTest:
    """(record or sum, value). `tested` is a record, a dict {record: factor} or a `RecordSum`."""
    if isinstance(tested, RecordSum):
        tested, modulus = tested
    elif not isinstance(tested, Mapping):
        tested = {check_record("IF", tested, len(record_dims)): 1}
    factors = _factors("IF", tested, len(record_dims))
    if not factors:
        raise QuditPBCError("IF is given a sum of no records. Give at least one, as in {0: 1}.")
    if modulus is None:
        modulus = _records_dimension("IF", factors, record_dims, "Give a modulus.")
    elif not 2 <= (modulus := as_integer(modulus, "The modulus of IF")) <= _MAX_MODULUS:
        raise QuditPBCError(
            f"The modulus of IF is {shown(modulus)}. Use one from 2 to {_MAX_MODULUS:,}."
        )
    value = check_level(value, modulus, "The value of IF")
    terms = tuple((record, factor % modulus) for record, factor in factors.items())
    record, factor = terms[0]
    is_one_record = len(terms) == factor == 1 and modulus == record_dims[record]
    return record if is_one_record else RecordSum(terms, modulus), value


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


def _checked_gate(
    spec: GateSpec,
    operation: Operation,
    qudits: tuple[int, ...],
    dims: Sequence[int],
    num_records: int,
) -> Operation:
    """An operation on qudits, with no control or test."""
    sizes = dims_of(qudits, dims)
    if spec.needs_odd_prime:
        require_odd_prime(sizes, f"{spec.keyword} on qudit {qudits[0]}")
    if spec.needs_equal_dims and len(set(sizes)) > 1:
        other = next(qudit for qudit in qudits if dims[qudit] != sizes[0])
        raise QuditPBCError(
            f"{spec.keyword} needs qudits of equal dimension, and qudit {qudits[0]} has "
            f"{sizes[0]} where qudit {other} has {dims[other]}. Use SUM, a control, diagonal() or "
            "unitary(), which take any."
        )
    params = spec.check(spec.keyword, operation.params, sizes) if spec.check else ()
    power = reduced_power(operation.power, gate_order(spec.name, sizes[-1]))
    read = check_record(spec.keyword, operation.record, num_records) if spec.record_power else None
    gate = Operation(spec.name, qudits, power, params, read)
    return _on_support(gate, sizes) if spec.on_pauli else resolved(gate, dims)


def _on_support(gate: Operation, sizes: Sequence[int]) -> Operation:
    """A Pauli measurement or rotation on only the qudits that its Pauli acts on."""
    pauli, *phases = gate.params
    kept = [own for own in zip(gate.qudits, pauli.x, pauli.z, strict=True) if own[1] or own[2]]
    if not kept:  # a global phase, which a control makes a real one
        return Operation("diagonal", gate.qudits[:1], 1, (phases[pauli.phase],) * sizes[0])
    qudits, x, z = zip(*kept, strict=True)
    return gate._replace(qudits=qudits, params=(Pauli(pauli.p, x, z, pauli.phase), *phases))


def _factors(keyword: str, given: Any, num_records: int) -> dict[int, int]:
    """{record: factor}, with each record once and in order."""
    need = f"{keyword} needs a dict {{record: factor}} such as {{0: 1, 2: -1}}"
    factors: dict[int, int] = {}
    for key, factor in as_pairs(given, need):
        record = check_record(keyword, key, num_records)
        factors[record] = factors.get(record, 0) + as_integer(factor, f"A factor of {keyword}")
    return dict(sorted(factors.items()))


def _records_dimension(
    keyword: str, records: Iterable[int], record_dims: Sequence[int], remedy: str
) -> int:
    """The dimension of records that are added up, which must all have the same."""
    first, *others = records
    for other in others:
        if record_dims[other] != record_dims[first]:
            raise QuditPBCError(
                f"{keyword} adds record {first}, of dimension {record_dims[first]}, to record "
                f"{other}, of dimension {record_dims[other]}. {remedy}"
            )
    return record_dims[first]


def _annotation_params(
    keyword: str, params: Any, dims: Sequence[int], record_dims: Sequence[int]
) -> tuple[Any, ...]:
    """(factors, constant), reduced mod the records' dimension, or with none, that of qudit 0."""
    factors = _factors(keyword, params[0], len(record_dims))
    remedy = "Add only records of one dimension."
    p = _records_dimension(keyword, factors, record_dims, remedy) if factors else dims[0]
    constant = as_integer(params[1], f"The constant of {keyword}")
    return tuple((record, factor % p) for record, factor in factors.items()), constant % p


def _inside_blocks(
    tests: list[RecordTest],
    controls: list[tuple[int, int]],
    gate: Operation,
    dims: Sequence[int],
    record_dims: Sequence[int],
) -> list[Operation]:
    spec = GATES[gate.name]
    if spec.record_power:
        return [
            operation
            for value in range(1, record_dims[gate.record])
            for pauli in [Operation(spec.record_power, gate.qudits, gate.power * value)]
            for operation in _inside_blocks(
                [*tests, (gate.record, value)], controls, pauli, dims, record_dims
            )
        ]
    is_gate = spec.is_unitary and gate.name != "prepare"
    if not (is_gate or (spec.resets and not controls)):
        where = f" on qudit {gate.qudits[0]}" if gate.qudits else ""
        block = "a control block, which holds only gates"
        block = block if controls else "an if_test block, which holds only gates and resets"
        raise QuditPBCError(
            f"There is a {gate.name}{where} inside {block}. Move it out of the block."
        )
    if len(tests) + len(controls) > MAX_CONDITIONS:
        raise LimitError(
            f"{spec.keyword} has {len(tests) + len(controls):,} controls and tests, past the limit "
            f"of {MAX_CONDITIONS}. Collect some of them in a spare qudit, and control on that."
        )
    check_not_a_control(spec.keyword, gate.qudits, controls)
    if len(dict(controls)) < len(controls):
        for place in range(1, len(controls)):
            check_not_a_control("CONTROL", [controls[place][0]], controls[:place])
    if spec.takes_power:  # one form for each power, so that equal circuits compare equal
        order = gate_order(gate.name, dims[gate.qudits[-1]])
        gate = gate._replace(power=(gate.power + (order - 1) // 2) % order - (order - 1) // 2)
    return [wrap(tests, controls, gate)]
