"""Exact probabilities: of every outcome, or of one."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from ..algebra.affine import RecordMap
from ..algebra.field import FieldArray, solve, to_field, zeros
from ..circuit import QuditCircuit
from ..circuit.groups import measured_groups
from ..circuit.qudit_circuit import check_circuit, without_annotations
from ..circuit.storage import has_noise
from ..errors import LimitError, QuditPBCError, as_integer, shown
from ..limits import fits_in_memory, require_memory
from ..pbc.optimize import optimized
from ..pbc.rotations import to_rotations
from ..results.histogram import Outcome
from .batch import Reals, every_outcome, only_zero
from .branches import estimate_outcomes, run_plan
from .density import Wanted, density_distribution, density_seconds
from .noise.mixture import Mixture
from .noise.model import NoisyRotations
from .plan import Plan, independent_parts, plan_part
from .routes import Route, cheapest_route, vector_route
from .sampling import plan_circuit, require_state_memory
from .vector.steps import Fault

Groups = list[tuple[QuditCircuit, list[int]]]

_QUICK_SECONDS = 0.02  # a route this quick is taken without looking for another way
_MANY_BRANCHES = 10**8  # of outcomes that a circuit forgets, past which they are not summed over


def probabilities(circuit: QuditCircuit) -> dict[Outcome, float]:
    """The exact distribution of the records.

    Args:
        circuit: Any circuit with a measurement. Its noise is summed over exactly.

    Returns:
        {records: probability}, for every outcome that can occur, sorted.

    Raises:
        QuditPBCError: The circuit has no measurement.
        LimitError: The state or the list would not fit in memory.

    Examples:
        >>> import numpy as np
        >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
        >>> circuit = QuditCircuit(1)
        >>> circuit.ry(0, np.pi / 3, levels=(0, 2))
        >>> circuit.measure_all()
        >>> {key: round(value, 6) for key, value in probabilities(circuit).items()}
        {(0,): 0.75, (2,): 0.25}
    """
    check_circuit(circuit, measured=True, noisy=True)
    circuit = without_annotations(circuit)
    everything: Wanted = dict.fromkeys(range(circuit.num_records))
    way = _best_way(circuit, everything, _listing_route, vector_route)
    if isinstance(way, Mixture):
        _require_list_memory(circuit, circuit.p**way.records.num_coins)
        return _product(circuit, [way.distribution()], way.records)
    if isinstance(way, Route):
        return _listed(circuit, list(way.plans), way.records)
    if way is None:
        return dict(sorted(density_distribution(circuit, everything).items()))
    return _joined(circuit, way)


def probability(circuit: QuditCircuit, outcome: Mapping[int, int]) -> float:
    """The probability of one outcome. It works where the distribution is too large to list.

    Args:
        circuit: Any circuit with a measurement. Its noise is summed over exactly.
        outcome: {record index: value}. Other records may have any value.

    Returns:
        The probability that the records have those values.

    Raises:
        QuditPBCError: A record does not exist, or a value is not from 0 to p − 1.
        LimitError: The state would not fit in memory.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, probability
        >>> circuit = QuditCircuit(100)
        >>> circuit.f(range(100))
        >>> circuit.measure_all()
        >>> round(probability(circuit, {0: 2, 99: 1}), 6)
        0.111111
    """
    event = check_outcome(circuit, outcome)
    circuit, p = without_annotations(circuit), circuit.p
    way = _best_way(
        circuit, event, partial(_event_route, event=event), partial(vector_route, event=event)
    )
    if way is None:
        return float(sum(density_distribution(circuit, event).values()))
    if isinstance(way, list):
        events = [{k: event[r] for k, r in enumerate(own) if r in event} for _, own in way]
        pairs = zip(way, events, strict=True)
        return math.prod(probability(group, own) for (group, _), own in pairs if own)
    if (values := _values_for(way.records, event)) is None:
        return 0.0
    if isinstance(way, Mixture):
        rows, weights = way.distribution()
        chances = [float(weights[(rows == values[: rows.shape[1], 0]).all(axis=1)].sum())]
    else:
        chances = [float(run_plan(plan, way.choose)[1].sum()) for plan in way.plans]
    return math.prod(chances) * float(p) ** -way.records.num_coins


def marginal(circuit: QuditCircuit, records: Sequence[int]) -> dict[Outcome, float]:
    """{values of `records`, which are sorted: probability}, for a circuit with no detector."""
    wanted: Wanted = dict.fromkeys(records)
    way = _best_way(
        circuit,
        wanted,
        partial(_listing_route, records=records),
        partial(vector_route, records=records),
    )
    if isinstance(way, Mixture):
        return _product(circuit, [way.distribution()], way.records)
    if isinstance(way, Route):
        return _listed(circuit, list(way.plans), way.records)
    if way is None:
        return density_distribution(circuit, wanted)
    joint: dict[Outcome, float] = {(): 1.0}
    found = []
    for group, own in way:
        if places := [place for place, record in enumerate(own) if record in wanted]:
            table = marginal(group, places).items()
            joint = {a + b: x * y for a, x in joint.items() for b, y in table}
            found += [own[place] for place in places]
    order = np.argsort(found).tolist()
    return {tuple(key[place] for place in order): share for key, share in joint.items()}


def check_outcome(circuit: QuditCircuit, outcome: Mapping[int, int]) -> dict[int, int]:
    """The event as plain integers, in record order."""
    check_circuit(circuit, measured=True, noisy=True)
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


def _best_way(
    circuit: QuditCircuit,
    wanted: Wanted,
    by_rotations: Callable[[QuditCircuit], Route | Mixture],
    by_vector: Callable[[QuditCircuit], Route],
) -> Route | Mixture | Groups | None:
    """A route; or groups, for each to find its own way; or None for density matrices."""
    route: Route | Mixture | None = None
    refusal = None
    try:
        route = cheapest_route(circuit, partial(by_rotations, circuit), partial(by_vector, circuit))
    except LimitError as error:
        refusal = error
    if route and (route.seconds < _QUICK_SECONDS or not _may_forget(circuit, wanted)):
        return route
    groups = measured_groups(circuit)
    if groups[0][0].num_qudits < circuit.num_qudits:
        return groups
    if density_seconds(circuit, wanted) < (route.seconds if route else math.inf):
        return None
    if route is None:
        assert refusal is not None
        raise refusal
    if isinstance(route, Route) and route.choose is every_outcome:
        _require_few_histories(route)
    return route


def _may_forget(circuit: QuditCircuit, wanted: Wanted) -> bool:
    return len(wanted) < circuit.num_records or has_noise(circuit) or "reset" in circuit.count_ops()


def _forgets(plan: Plan) -> bool:
    """Whether different branches can end with the same read-outs."""
    hidden = plan.readouts.outcomes.shape[1] > plan.readouts.num_records
    return hidden or any(isinstance(step, Fault) for step in plan.steps)


def _require_few_histories(route: Route) -> None:
    for plan in route.plans:
        bound = math.prod(step.fanout for step in plan.steps)
        if _forgets(plan) and bound > _MANY_BRANCHES and estimate_outcomes(plan) > _MANY_BRANCHES:
            raise LimitError(
                f"The exact probabilities are a sum over more than {_MANY_BRANCHES:,} histories of "
                "errors, resets and other records, and density matrices would not fit in memory. "
                "Draw shots with simulate()."
            )


def _mixture(circuit: QuditCircuit, wanted: list[int]) -> Mixture:
    model = NoisyRotations.of(circuit)
    plans, records = plan_circuit(model.rotations(model.basic, np.array(wanted, dtype=np.intp)))
    require_state_memory(plans)
    return Mixture(plans, records, model.propagator, wanted)


def _listing_route(circuit: QuditCircuit, records: Sequence[int] | None = None) -> Route | Mixture:
    wanted = np.array(range(circuit.num_records) if records is None else records, dtype=np.intp)
    if has_noise(circuit):
        return _mixture(circuit, wanted.tolist())
    plans, mapping = plan_circuit(optimized(to_rotations(circuit, wanted)))
    require_state_memory(plans)
    return Route(plans, mapping)


def _event_route(circuit: QuditCircuit, event: Mapping[int, int]) -> Route | Mixture:
    """The route by rotations, with its read-outs shifted so that the event is "all read 0"."""
    if has_noise(circuit):
        return _mixture(circuit, list(event))
    p = circuit.p
    rotations = optimized(to_rotations(circuit, np.array(list(event), dtype=np.intp)))
    parts, records = independent_parts(rotations)
    if (values := _values_for(records, event)) is None:
        return Route([], records)
    plans, start = [], 0
    for part in parts:
        readouts = part.readouts.copy()
        readouts[:, -1] = (readouts[:, -1] - values[start : start + len(readouts), 0]) % p
        plans.append(plan_part(replace(part, readouts=readouts)))
        start += len(readouts)
    require_state_memory(plans)
    return Route(plans, records, choose=only_zero)


def _values_for(records: RecordMap, event: Mapping[int, int]) -> FieldArray | None:
    """The read-outs and coins that give the event, as a column, or None if there are none."""
    target = to_field(np.array(list(event.values())) - records.offset, records.p)
    return solve(np.hstack([records.outcomes, records.coins]), target[:, None], records.p)


def _list_bytes(circuit: QuditCircuit, count: int) -> int:
    return count * (300 + 20 * circuit.num_records)


def _require_list_memory(circuit: QuditCircuit, count: int) -> None:
    amount = f"{count:,}" if count < 10**12 else f"10^{math.log10(count):.0f}"
    require_memory(
        _list_bytes(circuit, count),
        f"The distribution, with about {amount} outcomes or more,",
        "Ask for one outcome with probability(), or draw shots with simulate().",
    )


def _joined(circuit: QuditCircuit, groups: Groups) -> dict[Outcome, float]:
    tables = [probabilities(group) for group, _ in groups]
    _require_list_memory(circuit, math.prod(map(len, tables)))
    order = np.argsort([record for _, own in groups for record in own]).tolist()
    joint = {}
    for choice in product(*(table.items() for table in tables)):
        values = [value for key, _ in choice for value in key]
        joint[tuple(values[place] for place in order)] = math.prod(share for _, share in choice)
    return dict(sorted(joint.items()))


def _distribution(plan: Plan, check: Callable[[int], None]) -> tuple[FieldArray, Reals]:
    """Each value of the plan's read-outs, once, with its probability."""
    rows, chances, _ = run_plan(plan, every_outcome, check=check)
    if _forgets(plan):
        rows, labels = np.unique(rows, axis=0, return_inverse=True)
        chances = np.bincount(labels.ravel(), chances).astype(float)
    return rows, chances


def _listed(circuit: QuditCircuit, plans: list[Plan], records: RecordMap) -> dict[Outcome, float]:
    p = circuit.p
    count = p**records.num_coins
    _require_list_memory(circuit, count)
    if not fits_in_memory(_list_bytes(circuit, count * p ** records.outcomes.shape[1])):
        _require_list_memory(circuit, count * math.prod(map(estimate_outcomes, plans)))
    check = partial(_require_list_memory, circuit)
    return _product(circuit, [_distribution(plan, check) for plan in plans], records)


def _product(
    circuit: QuditCircuit, factors: list[tuple[FieldArray, Reals]], records: RecordMap
) -> dict[Outcome, float]:
    """The records of independent values and of the coins, with their probabilities."""
    p = circuit.p
    coin = (to_field(np.arange(p)[:, None], p), np.full(p, 1 / p))
    factors = factors + [coin] * records.num_coins
    _require_list_memory(circuit, math.prod(len(chances) for _, chances in factors))
    values, weights = zeros((1, 0), p), np.ones(1)
    for rows, chances in factors:
        values = np.hstack([values.repeat(len(rows), axis=0), np.tile(rows, (len(values), 1))])
        weights = np.outer(weights, chances).ravel()
    keys = records.evaluate(values)
    order = np.lexsort(keys.T[::-1])
    return dict(zip(map(tuple, keys[order].tolist()), weights[order].tolist(), strict=True))
