"""Plans that run a circuit on state vectors of its own qudits."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby, takewhile

import numpy as np

from ...algebra.affine import RecordMap
from ...algebra.field import zeros
from ...circuit.groups import interacting
from ...circuit.operation import CHANNELS, Operation, unwrap, wrap
from ..batch import Advance
from ..kernel import Amplitudes
from ..plan import Plan
from .fusion import as_block, fuse
from .layers import layer_passes, layered, reordering
from .outline import SMALL_STATE, Arrival, Outline, Stretch, light_cone
from .passes import Multiply, Pass
from .steps import Correct, Evolve, Fault, Join, Read
from .symmetry import ReadAnchor, Unfold, anchored_passes, is_uniform, keeps_symmetry

_STEP_SECONDS = 0.2  # longer runs of passes are cut, so that the progress bar moves
_FIRST_READ = 1 << 14  # outcomes that are drawn at once from a single state,
_LATER_READ = 27  # and from each of many


def outline_groups(
    operations: Sequence[Operation], p: int, records: Sequence[int], may_discard: bool
) -> list[Outline]:
    """An outline for each group of interacting qudits that can change `records`."""
    return [
        Outline(group, p, may_discard) for group in interacting(light_cone(operations, records))
    ]


def plan_groups(
    outlines: Sequence[Outline], records: Sequence[int], event: Mapping[int, int]
) -> tuple[list[Plan], RecordMap]:
    """A plan for each group, and the map from all their read-outs to `records`.

    The plans follow only the branches in which the records of `event` have its values, except
    that of two records of one outcome just one is looked at.
    """
    p, places = outlines[0].p, {record: place for place, record in enumerate(records)}
    plans, sources, start = [], np.zeros(len(records), dtype=np.intp), 0
    for outline in outlines:
        own = {record: k for record, k in outline.outcome_of.items() if record in places}
        shown, columns = np.unique(list(own.values()), return_inverse=True)
        sources[[places[record] for record in own]] = start + columns
        start += len(shown)
        wanted = {k: event[record] for record, k in own.items() if record in event}
        steps = list(plan_steps(outline, [], wanted))
        plans.append(Plan(p, steps, outline.peak, _selection(shown, outline.num_outcomes, p)))
    return plans, _selection(sources, start, p)


def plan_steps(outline: Outline, order: list[int], wanted: Mapping[int, int]) -> Iterator[Advance]:
    """The steps of an outline. `order` follows the qudits in the state, highest first.

    `wanted` has the value to follow for some of the outcomes.
    """
    p, outcomes, stretches = outline.p, 0, outline.stretches
    end = next((k for k, own in enumerate(stretches) if own.conditional or own.leaving), -1)
    start = stretches[: end + 1 or None]
    if steps := _symmetric_start(start, order, p):
        rest = replace(start[-1], arrivals=[], gates=[])
        only_reading = rest.leaving == order and not (rest.conditional or wanted)
        if only_reading and isinstance(steps[-1], Unfold):  # the whole state is never needed
            steps[-1:] = [*_reads(len(order) - 1, order[1:], 0, {}, p), ReadAnchor(p)]
            outcomes, rest = len(order), Stretch()
            order.clear()
        yield from steps
        stretches = [rest, *stretches[len(start) :]]
    for stretch in stretches:
        yield from _joins(stretch.arrivals, order, p)
        yield from _evolutions(gate_passes(stretch.gates, order, p), p ** len(order))
        if stretch.conditional:
            yield from _conditional(stretch.conditional, order, outline)
        leaving = stretch.leaving
        if order[: len(leaving)] != leaving:
            move = reordering(order, leaving + [q for q in order if q not in leaving], p)
            yield from _evolutions([move], p ** len(order))
        yield from _reads(len(leaving), order, outcomes, wanted, p)
        outcomes += len(leaving)


def _reads(
    total: int, order: list[int], outcomes: int, wanted: Mapping[int, int], p: int
) -> Iterator[Read]:
    """Read the first `total` qudits of `order`, which leave it, after `outcomes` earlier ones."""
    end = outcomes + total
    while outcomes < end:
        most = _LATER_READ if outcomes else _FIRST_READ
        count = max(min(end - outcomes, int(np.log(most + 0.5) / np.log(p))), 1)
        own = {k: wanted[outcomes + k] for k in range(count) if outcomes + k in wanted}
        yield Read(p, count, own, p ** len(order))
        del order[:count]
        outcomes += count


def gate_passes(gates: Sequence[Operation], order: list[int], p: int) -> list[Pass]:
    """The passes of unitary gates on a state whose qudits are `order`, which they may change."""
    return [one for layer in layered(fuse(gates, p)) for one in layer_passes(layer, order, p)]


def _symmetric_start(stretches: Sequence[Stretch], order: list[int], p: int) -> list[Advance]:
    """The steps of the first unitary stretches with one qudit left out, if that is possible."""
    arrivals = [arrival for stretch in stretches for arrival in stretch.arrivals]
    width = len(arrivals) - 1
    if not width or p ** (width + 1) <= SMALL_STATE:
        return []
    if not all(is_uniform(_vectors(arrival, p)) for arrival in arrivals):
        return []
    anchor = arrivals[0].qudit
    layers = layered(fuse((gate for stretch in stretches for gate in stretch.gates), p))
    kept = list(takewhile(lambda layer: keeps_symmetry(layer, anchor, p), layers))
    if len(kept) < 2:
        return []
    steps: list[Advance] = [*_joins(arrivals[1:], order, p)]
    passes = [one for layer in kept for one in anchored_passes(layer, anchor, order, p)]
    steps += [*_evolutions(passes, p**width), Unfold(p, width)]
    order.insert(0, anchor)
    passes = [one for layer in layers[len(kept) :] for one in layer_passes(layer, order, p)]
    return [*steps, *_evolutions(passes, p ** len(order))]


def _selection(sources: np.ndarray, count: int, p: int) -> RecordMap:
    matrix = zeros((len(sources), count), p)
    matrix[np.arange(len(sources)), sources] = 1
    return RecordMap.of(matrix, p)


def _joins(arrivals: Sequence[Arrival], order: list[int], p: int) -> Iterator[Join]:
    for outcome, alike in groupby(arrivals, key=lambda arrival: arrival.outcome):
        group = list(alike)
        # Two halves keep each stored vector far smaller than the state.
        size = max(len(group) // 2, 4) if p < 10 else 1
        for start in range(0, len(group), size):
            some = group[start : start + size]
            order += [arrival.qudit for arrival in some]
            tables = [_vectors(arrival, p) for arrival in some]
            vectors = reduce(lambda a, b: np.outer(a, b).reshape(1, -1), tables)
            yield Join(vectors, outcome, p ** len(order))


def _vectors(arrival: Arrival, p: int) -> Amplitudes:
    """The qudit's state as a row, for each level that it can start in."""
    columns = np.eye(p, 1 if arrival.outcome is None else p, dtype=complex)
    for gate in arrival.gates:
        columns = as_block(gate, p).times(columns)
    return columns.T


def _pass_seconds(one: Pass, amplitudes: int) -> float:
    rows = len(one.block.entries) if isinstance(one, Multiply) else 9
    return amplitudes * (1.5e-9 + 1.5e-10 * rows)


def _evolutions(passes: Sequence[Pass], amplitudes: int) -> Iterator[Evolve]:
    start, seconds = 0, 0.0
    for end, one in enumerate(passes, 1):
        seconds += _pass_seconds(one, amplitudes)
        if end == len(passes) or seconds > _STEP_SECONDS or end - start >= 1000:
            yield Evolve(passes[start:end], seconds)
            start, seconds = end, 0.0


def _conditional(operation: Operation, order: list[int], outline: Outline) -> Iterator[Advance]:
    p, (name, qudits, power, _, record) = outline.p, operation
    amplitudes = p ** len(order)
    trailing = [p ** (len(order) - 1 - order.index(qudit)) for qudit in qudits]
    if name in CHANNELS:
        yield Fault(p, operation, trailing, amplitudes)
        return
    if name != "if_test":
        assert record is not None
        x, z = {"x_if": (power, 0), "z_if": (0, power)}[name]
        yield Correct(p, outline.outcome_of[record], x, z, trailing[0], amplitudes)
        return
    tests, controls, gate = unwrap(operation)
    moved = order.copy()
    passes = gate_passes([wrap((), controls, gate)], moved, p)
    if moved != order:  # the other branches have not moved
        passes.append(reordering(moved, order, p))
    seconds = sum(_pass_seconds(one, amplitudes) for one in passes)
    yield Evolve(passes, seconds, [(outline.outcome_of[record], value) for record, value in tests])
