"""Derivatives of a mean with respect to every angle, by the adjoint method.

One run forward gives the state ψ, and λ = Hψ. Both then go back through the layers. Just after a
gate U, the derivative with respect to its angle is 2·Re Tr(U′U†·E), where E is |ψ⟩⟨λ| traced over
the other qudits. E is taken from the states once for each pass, and carried through the gates that
were fused into that pass as a small matrix.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from ...circuit import Operation
from ...circuit.gates import gate_matrix
from ...circuit.operation import unwrap
from ...circuit.parameters import expressions_of, with_angles
from ...circuit.sweeps import Sweep
from ..batch import Batch, every_outcome
from ..kernel import Amplitudes
from ..operators import OperatorSums
from .fusion import Fused, as_block, controlled, fuse_with_members, matrix_block, moved
from .layers import Register, layer_places
from .outline import Outline, Segment
from .passes import run_passes
from .planning import VectorPlanner
from .reductions import marginal, reduced_density, traced
from .sweeping import gate_key

BYTES_PER_AMPLITUDE = 80  # in ψ and λ, their successors, and one product of them
_STEP = 1e-3  # of the differences for a user's own gate. Their error is its fourth power.


class _Gate(NamedTuple):
    """A bound gate. `slopes` pairs the id of each of its expressions with U′U†.

    That is a matrix on the qudits after the controls, or its diagonal if the block is not dense.
    """

    block: Fused
    levels: tuple[int, ...] = ()  # of its controls
    slopes: Sequence[tuple[int, Amplitudes]] = ()


_Merged = tuple[Fused, list[_Gate]]  # a block, and the gates in it from the first with an angle


def value_and_derivatives(
    outline: Outline, sums: OperatorSums, sweep: Sweep, binding: int
) -> tuple[float, dict[int, float]]:
    """The mean after an outline of gates, and its derivative by the id of each expression."""
    known, angle_of = dict[Any, _Gate](), partial(sweep.angle, binding=binding)

    def bound(gate: Operation) -> _Gate:
        if not (keys := [id(expression) for expression in expressions_of(gate)]):
            return _Gate(as_block(gate, outline.dims))
        if (key := gate_key(gate, outline.dims)) not in known:
            (numeric,) = sweep.gates(gate, slice(binding, binding + 1))
            known[key] = _differentiated(gate, numeric, keys, outline.dims, angle_of)
        block, levels, slopes = known[key]
        return _Gate(Fused(gate.qudits, *block[1:]), levels, slopes)

    planner, batch, history = VectorPlanner(outline), Batch.start(max(outline.dims), 1), []
    register = planner.register
    for segment in map(_with_fixed_arrivals, outline.segments):
        additions = []
        for step in planner.additions(segment.arrivals):
            batch = step.advance(batch, every_outcome)
            additions.append((step.vectors[0], register.order.copy()))
        layers = _layers(list(map(bound, segment.gates)))
        passes = [one for own in layers for one in register.layer_passes([b for b, _ in own])]
        batch = replace(batch, states=run_passes(passes, batch.states))
        history.append((additions, layers))
    pair = np.concatenate([batch.states, sums.applied(batch.states, register)])
    del batch
    value, derivatives = float(np.vdot(*pair).real), defaultdict[int, float](float)
    left = sum(bool(gates) for _, layers in history for layer in layers for _, gates in layer)
    for additions, layers in reversed(history):
        spare = np.empty_like(pair)
        for layer in reversed(layers):
            if not left:  # no earlier gate has an angle
                return value, derivatives
            blocks = [block for block, _ in layer]
            if not blocks[0].is_diagonal:
                pair, spare = _run(register.gathered(blocks), pair, spare)
            for (block, gates), overlap in _overlaps(layer, pair, register):
                _add_derivatives(block, gates, overlap, derivatives)
                left -= 1
            if left:
                pair, spare = _run(
                    register.layer_passes([b.adjoint() for b in blocks]), pair, spare
                )
        for vector, order in reversed(additions if left else []):
            pair, spare = _run(register.to_front(order), pair, np.empty_like(pair))
            pair = pair.reshape(2, -1, len(vector)) @ vector.conj()
            while register.size > pair.shape[1]:
                register.order.pop()
    return value, derivatives


def _run(passes: Sequence[Any], states: Amplitudes, spare: Amplitudes) -> tuple[Any, Any]:
    result = run_passes(passes, states, spare)
    return result, states if result is spare else spare


def _with_fixed_arrivals(segment: Segment) -> Segment:
    """A qudit joins the state before its first gate that has an angle."""
    arrivals, gates = [], []
    for arrival in segment.arrivals:
        fixed = list(takewhile(lambda gate: not expressions_of(gate), arrival.gates))
        arrivals.append(replace(arrival, gates=fixed))
        gates += arrival.gates[len(fixed) :]
    return Segment(arrivals, gates + segment.gates)


def _layers(gates: list[_Gate]) -> list[list[_Merged]]:
    merged = []
    for block, members in fuse_with_members(gate.block for gate in gates):
        first = min((place for place in members if gates[place].slopes), default=math.inf)
        merged.append((block, [gates[place] for place in sorted(members) if place >= first]))
    return [[merged[k] for k in layer] for layer in layer_places(block for block, _ in merged)]


def _overlaps(
    layer: list[_Merged], pair: Amplitudes, register: Register
) -> Iterator[tuple[_Merged, Amplitudes]]:
    """E for each block that has an angle. Its diagonal will do for one that is not dense."""
    shape, ket, bra = register.shape, pair[:1], pair[1:]
    products, dense = None, {}
    for block, gates in layer:
        places = register.places(block.qudits)
        if gates and block.controls:
            overlap = reduced_density(ket, shape, places, bra, block.controls)[0]
            yield (block, gates), overlap if block.is_dense else overlap.diagonal()
        elif gates and block.is_dense:
            dense[block.qudits[0]] = block, gates
        elif gates:
            products = ket * bra.conj() if products is None else products
            yield (block, gates), marginal(products, shape, places)[0]
    for joined in register.windows([block for block, _ in dense.values()]):
        overlap = reduced_density(ket, shape, register.places(joined.qudits), bra)
        for block, gates in (dense[qudit] for qudit in joined.qudits if qudit in dense):
            places = tuple(map(joined.qudits.index, block.qudits))
            yield (block, gates), traced(overlap.reshape(joined.shape * 2), places)


def _add_derivatives(
    block: Fused, gates: list[_Gate], overlap: Amplitudes, derivatives: dict[int, float]
) -> None:
    for number, (own, levels, slopes) in enumerate(reversed(gates), 1):
        if slopes:
            local = overlap if block.controls else _on_targets(overlap, block, own, levels)
            for key, slope in slopes:
                values = local.T if slope.ndim == local.ndim else local.diagonal()
                derivatives[key] += 2 * np.dot(slope.ravel(), values.ravel()).real
        if number < len(gates):
            whole = moved(own, block.qudits, block.shape)
            if block.is_dense:
                matrix = whole.matrix()
                overlap = matrix.conj().T @ overlap @ matrix
            elif whole.sources is not None:
                overlap = overlap[np.argsort(whole.sources)]


def _on_targets(
    overlap: Amplitudes, block: Fused, gate: Fused, levels: tuple[int, ...]
) -> Amplitudes:
    """A block's E, on the targets of one of its gates where that gate's controls hold."""
    if gate.qudits != block.qudits:
        places = tuple(map(block.qudits.index, gate.qudits))
        if block.is_dense:
            overlap = traced(overlap.reshape(block.shape * 2), places)
        else:
            overlap = marginal(overlap[None], block.shape, places)[0]
    if not levels:
        return overlap
    rows = math.prod(gate.shape[len(levels) :])
    start = int(np.ravel_multi_index(levels, gate.shape[: len(levels)])) * rows
    return overlap[(slice(start, start + rows),) * overlap.ndim]


def _differentiated(
    symbolic: Operation,
    numeric: Operation,
    keys: list[int],
    dims: Sequence[int],
    angle_of: Callable[[Any], float],
) -> _Gate:
    (_, controls, gate), bound = unwrap(symbolic), unwrap(numeric).gate
    block = as_block(bound, dims)
    if gate.name == "diagonal":
        units, slopes = defaultdict[int, Any](lambda: np.zeros(block.rows, dtype=complex)), []
        for level, angle in enumerate(gate.params):
            if type(angle) is not float:
                units[id(angle)][level] = 1j
        slopes = list(units.items())
    elif gate.name == "evolve":
        slopes = [(keys[0], -1j * gate.params[0].array)]
    elif gate.name == "parametric":
        angles = with_angles(gate, angle_of).params[1:]
        slopes = list(zip(keys, _difference_slopes(gate, angles), strict=True))
    else:
        slopes = [(keys[0], _rotation_slope(gate.name, gate.params[1:], block.rows))]
    if block.is_diagonal and all(
        s.ndim == 1 or matrix_block((), (), s).is_diagonal for _, s in slopes
    ):
        slopes = [(key, own if own.ndim == 1 else own.diagonal()) for key, own in slopes]
    else:  # at a special angle the gate may be diagonal, though its derivative is not
        block = Fused(block.qudits, block.shape, block.matrix(), True)
    return _Gate(controlled(block, controls, dims), tuple(k for _, k in controls), slopes)


@lru_cache(maxsize=64)
def _rotation_slope(name: str, levels: tuple[int, ...], size: int) -> Amplitudes:
    """−iσ/2 on two levels, as the rotations by ±π are ∓iσ there."""
    forward, back = (Operation(name, (0,), 1, (angle, *levels)) for angle in (math.pi, -math.pi))
    return (gate_matrix(forward, size) - gate_matrix(back, size)) / 4


def _difference_slopes(gate: Operation, angles: Sequence[float]) -> Iterator[Amplitudes]:
    """U′U† of a gate that is only known as a function, by central differences."""
    function, back = gate.params[0], gate.params[0].matrix(*angles).conj().T
    for place, given in enumerate(gate.params[1:]):
        if type(given) is not float:
            step = _STEP * (np.arange(len(angles)) == place)
            near, far = (
                function.matrix(*(angles + k * step)) - function.matrix(*(angles - k * step))
                for k in (1, 2)
            )
            yield (8 * near - far) / (12 * _STEP) @ back
