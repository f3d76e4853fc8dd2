"""Exact probabilities: of every outcome, or of one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from ..algebra.affine import RecordMap
from ..algebra.field import solve, to_field, zeros
from ..circuit import QuditCircuit
from ..circuit.groups import measured_groups
from ..circuit.qudit_circuit import check_circuit
from ..errors import QuditPBCError, as_integer, shown
from ..limits import fits_in_memory, require_memory
from ..pbc.optimize import optimized
from ..pbc.rotations import to_rotations
from ..results.histogram import Outcome
from .branches import estimate_outcomes, every_outcome, only_zero, run_plan, state_bytes
from .density import Wanted, density_bytes, density_distribution
from .plan import Plan, independent_parts, plan_part
from .sampling import plan_circuit, require_state_memory

_SMALL_BYTES = 1 << 22  # a state this small is simulated without looking for another way


def probabilities(circuit: QuditCircuit) -> dict[Outcome, float]:
    """{records: probability}, for every outcome that can occur, sorted.

    Raises:
        QuditPBCError: The circuit has no measurement.
        LimitError: The state or the list would not fit in memory.
    """
    plans, records = plan_circuit(optimized(to_rotations(circuit)))
    _require_list_memory(circuit, circuit.p**records.num_coins)
    if _is_large(plans):
        groups = measured_groups(circuit)
        if groups[0][0].num_qudits < circuit.num_qudits and "reset" in circuit.count_ops():
            return _joined(circuit, groups)
        everything: Wanted = dict.fromkeys(range(circuit.num_records))
        if _density_is_smaller(circuit, everything, plans):
            return dict(sorted(density_distribution(circuit, everything).items()))
    require_state_memory(plans)
    return _listed(circuit, plans, records)


def probability(circuit: QuditCircuit, outcome: Mapping[int, int]) -> float:
    """The probability that the records have the values in {record index: value}.

    Other records may have any value. It works where the distribution is too large to list.

    Raises:
        QuditPBCError: A record does not exist, or a value is not from 0 to p − 1.
        LimitError: The state would not fit in memory.
    """
    event, p = check_outcome(circuit, outcome), circuit.p
    rotations = optimized(to_rotations(circuit, np.array(list(event), dtype=np.intp)))
    parts, records = independent_parts(rotations)
    target = to_field(np.array(list(event.values())) - records.offset, p)
    values = solve(np.hstack([records.outcomes, records.coins]), target[:, None], p)
    if values is None:
        return 0.0
    plans, start = [], 0
    for part in parts:  # shift the read-outs, so that the event is "all read 0"
        readouts = part.readouts.copy()
        readouts[:, -1] = (readouts[:, -1] - values[start : start + len(readouts), 0]) % p
        plans.append(plan_part(replace(part, readouts=readouts)))
        start += len(readouts)
    if _is_large(plans):
        groups = measured_groups(circuit)
        if groups[0][0].num_qudits < circuit.num_qudits:
            events = [{k: event[r] for k, r in enumerate(own) if r in event} for _, own in groups]
            pairs = zip(groups, events, strict=True)
            return math.prod(probability(group, own) for (group, _), own in pairs if own)
        if _density_is_smaller(circuit, event, plans):
            return float(sum(density_distribution(circuit, event).values()))
    require_state_memory(plans)
    chances = [float(run_plan(plan, only_zero)[1].sum()) for plan in plans]
    return math.prod(chances) * float(p) ** -records.num_coins


def check_outcome(circuit: QuditCircuit, outcome: Mapping[int, int]) -> dict[int, int]:
    """The event as plain integers, in record order."""
    check_circuit(circuit, measured=True)
    if not isinstance(outcome, Mapping) or not outcome:
        raise QuditPBCError(
            f"The outcome must be a dict {{record index: value}} such as {{0: 1}}, "
            f"not {shown(outcome)}."
        )
    event = {}
    for key, given in outcome.items():
        record, value = as_integer(key, "A record index"), as_integer(given, "A record's value")
        if not 0 <= record < circuit.num_records:
            raise QuditPBCError(
                f"The outcome names record {shown(record)}, which does not exist. "
                f"Use a record from 0 to {circuit.num_records - 1}."
            )
        if not 0 <= value < circuit.p:
            raise QuditPBCError(
                f"The outcome gives record {record} the value {shown(value)}. "
                f"Use a value from 0 to {circuit.p - 1}."
            )
        event[record] = value
    return dict(sorted(event.items()))


def _is_large(plans: list[Plan]) -> bool:
    return any(state_bytes(plan) > _SMALL_BYTES for plan in plans)


def _density_is_smaller(circuit: QuditCircuit, wanted: Wanted, plans: list[Plan]) -> bool:
    if all(plan.peak <= 2 * circuit.num_qudits for plan in plans):
        return False
    size = density_bytes(circuit, wanted)
    return size < max(map(state_bytes, plans)) and fits_in_memory(size)


def _list_bytes(circuit: QuditCircuit, count: int) -> int:
    return count * (300 + 20 * circuit.num_records)


def _require_list_memory(circuit: QuditCircuit, count: int) -> None:
    amount = f"{count:,}" if count < 10**12 else f"10^{math.log10(count):.0f}"
    require_memory(
        _list_bytes(circuit, count),
        f"The distribution, with about {amount} outcomes or more,",
        "Ask for one outcome with probability(), or draw shots with simulate().",
    )


def _joined(
    circuit: QuditCircuit, groups: list[tuple[QuditCircuit, list[int]]]
) -> dict[Outcome, float]:
    tables = [probabilities(group) for group, _ in groups]
    _require_list_memory(circuit, math.prod(map(len, tables)))
    order = np.argsort([record for _, own in groups for record in own]).tolist()
    joint = {}
    for choice in product(*(table.items() for table in tables)):
        values = [value for key, _ in choice for value in key]
        joint[tuple(values[place] for place in order)] = math.prod(share for _, share in choice)
    return dict(sorted(joint.items()))


def _listed(circuit: QuditCircuit, plans: list[Plan], records: RecordMap) -> dict[Outcome, float]:
    p = circuit.p
    count = p**records.num_coins
    if not fits_in_memory(_list_bytes(circuit, count * p ** records.outcomes.shape[1])):
        _require_list_memory(circuit, count * math.prod(map(estimate_outcomes, plans)))
    coin = (to_field(np.arange(p)[:, None], p), np.full(p, 1 / p))
    check = partial(_require_list_memory, circuit)
    factors = [run_plan(plan, every_outcome, check=check)[:2] for plan in plans]
    factors += [coin] * records.num_coins
    _require_list_memory(circuit, math.prod(len(chances) for _, chances in factors))
    values, weights = zeros((1, 0), p), np.ones(1)
    for rows, chances in factors:
        values = np.hstack([values.repeat(len(rows), axis=0), np.tile(rows, (len(values), 1))])
        weights = np.outer(weights, chances).ravel()
    keys = records.evaluate(values)
    order = np.lexsort(keys.T[::-1])
    return dict(zip(map(tuple, keys[order].tolist()), weights[order].tolist(), strict=True))
