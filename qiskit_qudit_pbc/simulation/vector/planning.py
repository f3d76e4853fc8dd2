"""Turn an outline into the steps of a plan on a state vector."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby, takewhile

import numpy as np

from ...circuit.gates import SPECS
from ...circuit.operation import PAULI_CHANNELS, Operation, records_read, unwrap, wrap
from ..batch import PlanStep
from ..kernel import Amplitudes
from ..noise.errors import kraus_operators
from .fusion import Fused, as_block, fuse
from .layers import Register, fused_layers
from .outline import SMALL_STATE, Arrival, Outline, Segment
from .passes import Pass, pass_seconds, run_passes
from .steps import (
    AddQudits,
    ApplyIsometry,
    ApplyPasses,
    KrausNoise,
    MeasureQudits,
    OutcomeTests,
    PauliCorrection,
    PauliNoise,
)
from .symmetry import MeasureAnchor, RestoreAnchor, anchored_passes, is_uniform, keeps_symmetry

_STEP_SECONDS = 0.2  # longer runs of passes are cut, so that the progress bar moves
_FIRST_OUTCOMES = 1 << 14  # that are drawn at once from a single state,
_LATER_OUTCOMES = 27  # and from each of many
_ISOMETRY_ROWS = 27  # past this, one product costs more than the passes that it saves
_ISOMETRY_SHARE = 9  # its matrix is at least this much smaller than the state
_PRODUCT_AMPLITUDES = 81  # qudits join together in a vector of this size, or of half of them


class VectorPlanner:
    """Makes the steps of an outline. `register` follows the qudits in the state."""

    def __init__(
        self,
        outline: Outline,
        blocks: Callable[[list[Operation]], list[Fused]] | None = None,
        is_batched: bool = False,
    ) -> None:
        """`blocks` fuses a list of gates. If `is_batched`, they differ from state to state."""
        self.outline, self.dims, self.register = outline, outline.dims, Register(outline.dims)
        self.blocks = blocks or (lambda gates: fuse(as_block(gate, self.dims) for gate in gates))
        self._is_batched, self._outcomes = is_batched, 0

    def steps(self, wanted: Mapping[int, int] | None = None) -> Iterator[PlanStep]:
        """`wanted` has the value to follow for some of the outcomes."""
        register, segments = self.register, self.outline.segments
        end = next((k for k, own in enumerate(segments) if own.conditional or own.leaving), -1)
        start = segments[: end + 1 or None]
        if steps := self._symmetric_start(start):
            rest = replace(start[-1], arrivals=[], gates=[])
            only_measured = rest.leaving == register.order and not (rest.conditional or wanted)
            if only_measured and isinstance(steps[-1], RestoreAnchor):  # it is never needed
                anchor = MeasureAnchor(self.dims[register.order.pop(0)])
                steps[-1:] = [*self._measurements(len(register.order), {}), anchor]
                self._outcomes, rest = self._outcomes + 1, Segment()
            yield from steps
            segments = [rest, *segments[len(start) :]]
        for segment in segments:
            blocks = self.blocks(segment.gates)
            inputs, early, late = self._with_arrivals(segment.arrivals, blocks)
            if early:
                yield from self._isometry(inputs, segment.arrivals, early)
            else:
                yield from self.additions(segment.arrivals)
            yield from self._applied(register.unfused_passes(late))
            if segment.conditional:
                yield self._conditional(segment.conditional)
            yield from self._applied(register.to_front(segment.leaving))
            yield from self._measurements(len(segment.leaving), wanted or {})

    def additions(self, arrivals: Sequence[Arrival]) -> Iterator[AddQudits]:
        """The steps that bring qudits into the state."""
        for outcome, alike in groupby(arrivals, key=lambda arrival: arrival.outcome):
            group = list(alike)
            sizes = [math.prod(self.dims[q] for q in arrival.qudits) for arrival in group]
            most = max(math.isqrt(math.prod(sizes)), _PRODUCT_AMPLITUDES)
            while group:
                count = _fitting(sizes, most)
                some, group, sizes = group[:count], group[count:], sizes[count:]
                self.register.order += [qudit for arrival in some for qudit in arrival.qudits]
                yield AddQudits(
                    reduce(_outer, map(self._vectors, some)), outcome, self.register.size
                )

    def _with_arrivals(
        self, arrivals: Sequence[Arrival], blocks: list[Fused]
    ) -> tuple[list[int], list[Fused], list[Fused]]:
        """A few qudits of the state; the blocks that need only those and the arrivals; the rest.

        Those blocks can be multiplied with the arrivals' vectors before they meet a large state.
        """
        new = {qudit for arrival in arrivals for qudit in arrival.qudits}
        size, order = self.register.size, self.register.order
        is_plain = not self._is_batched and all(own.outcome is None for own in arrivals)
        most = min(_ISOMETRY_ROWS, math.isqrt(size // _ISOMETRY_SHARE))
        if (
            not (new and is_plain and most)
            or size * math.prod(self.dims[q] for q in new) <= SMALL_STATE
        ):
            return [], [], blocks
        inputs, blocked, early, late = set[int](), set[int](), [], []
        for block in blocks:
            wider = inputs.union(block.qudits) - new
            if blocked.isdisjoint(block.qudits) and math.prod(self.dims[q] for q in wider) <= most:
                inputs = wider
                early.append(block)
            else:
                blocked.update(block.qudits)
                late.append(block)
        return [qudit for qudit in order if qudit in inputs], early, late

    def _isometry(
        self, inputs: list[int], arrivals: Sequence[Arrival], blocks: list[Fused]
    ) -> Iterator[PlanStep]:
        register = self.register
        yield from self._applied(register.to_front([q for q in register.order if q not in inputs]))
        new = [qudit for arrival in arrivals for qudit in arrival.qudits]
        rows, small = math.prod(self.dims[q] for q in inputs), Register(self.dims, inputs + new)
        start = reduce(_outer, map(self._vectors, arrivals), np.eye(rows, dtype=complex))
        matrix = run_passes([*small.unfused_passes(blocks), *small.to_front(inputs + new)], start)
        register.order += new
        yield ApplyIsometry(matrix, register.size)

    def _vectors(self, arrival: Arrival) -> Amplitudes:
        """The state as a row, for each level that the qudit can start in or for each binding."""
        if len(arrival.qudits) > 1:
            return arrival.gates[0].params[0].array[None]
        size = self.dims[arrival.qudits[0]]
        columns = np.eye(size, 1 if arrival.outcome is None else size, dtype=complex)
        for block in self.blocks(arrival.gates):
            columns = block.times(columns)
        return columns.swapaxes(-1, -2).reshape(-1, size)

    def _applied(self, passes: Sequence[Pass]) -> Iterator[ApplyPasses]:
        start, seconds, amplitudes = 0, 0.0, self.register.size
        for end, one in enumerate(passes, 1):
            seconds += pass_seconds(one, amplitudes)
            if end == len(passes) or seconds > _STEP_SECONDS or end - start >= 1000:
                yield ApplyPasses(passes[start:end], seconds)
                start, seconds = end, 0.0

    def _measurements(self, total: int, wanted: Mapping[int, int]) -> Iterator[MeasureQudits]:
        """Measure the first `total` qudits, which leave the state."""
        while total:
            first, shape = self._outcomes, self.register.shape
            count = _fitting(shape[:total], _LATER_OUTCOMES if first else _FIRST_OUTCOMES)
            own = {k: wanted[first + k] for k in range(count) if first + k in wanted}
            yield MeasureQudits(shape[:count], own, math.prod(shape))
            del self.register.order[:count]
            self._outcomes, total = first + count, total - count

    def _symmetric_start(self, segments: Sequence[Segment]) -> list[PlanStep]:
        """The steps of the first unitary segments with one qudit left out, if that is possible."""
        arrivals = [arrival for segment in segments for arrival in segment.arrivals]
        shape = [self.dims[qudit] for arrival in arrivals for qudit in arrival.qudits]
        if self._is_batched or math.prod(shape) <= SMALL_STATE or len(shape) != len(arrivals):
            return []
        if len(set(shape)) > 1 or not all(is_uniform(self._vectors(own)) for own in arrivals):
            return []
        (anchor,), p, register = arrivals[0].qudits, shape[0], self.register
        layers = fused_layers(block for own in segments for block in self.blocks(own.gates))
        kept = list(takewhile(lambda layer: keeps_symmetry(layer, anchor, p), layers))
        if len(kept) < 2 or len(shape) < 2:
            return []
        steps: list[PlanStep] = [*self.additions(arrivals[1:])]
        passes = [one for layer in kept for one in anchored_passes(layer, anchor, register)]
        steps += [*self._applied(passes), RestoreAnchor(p, len(shape) - 1)]
        register.order.insert(0, anchor)
        passes = [one for layer in layers[len(kept) :] for one in register.layer_passes(layer)]
        return [*steps, *self._applied(passes)]

    def _conditional(self, operation: Operation) -> PlanStep:
        register, (name, qudits, power, _, _) = self.register, operation
        outcome_of = {record: self.outline.outcome_of[record] for record in records_read(operation)}
        shape, trailing = tuple(self.dims[q] for q in qudits), [*map(register.trailing, qudits)]
        if name in PAULI_CHANNELS:
            return PauliNoise(operation, shape, trailing, register.size)
        if axis := SPECS[name].record_power:
            x, z = (power, 0) if axis == "x" else (0, power)
            (outcome,) = outcome_of.values()
            return PauliCorrection(shape[0], outcome, x, z, trailing[0], register.size)
        conditions, controls, gate = unwrap(operation)
        tests = OutcomeTests(conditions, outcome_of) if conditions else None
        if not SPECS[gate.name].is_unitary:
            operators = kraus_operators(gate, shape)
            return KrausNoise(operators, register.places(qudits), register.shape, tests)
        order = register.order.copy()
        passes = register.passes([as_block(wrap((), controls, gate), self.dims)])
        passes += register.to_front(order)  # the other branches have not moved
        return ApplyPasses(passes, sum(pass_seconds(one, register.size) for one in passes), tests)


def _fitting(sizes: Sequence[int], most: int) -> int:
    """How many of the first sizes have a product of at most `most`, and at least one."""
    count, total = 1, sizes[0]
    while count < len(sizes) and (total := total * sizes[count]) <= most:
        count += 1
    return count


def _outer(first: Amplitudes, second: Amplitudes) -> Amplitudes:
    both = first[:, :, None] * second[:, None, :]
    return both.reshape(len(both), -1)
