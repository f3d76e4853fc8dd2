"""Product formulas for exp(−i·time·H): layers of commuting blocks, applied in turn."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from ..circuit import Operation, QuditCircuit
from ..circuit.arguments import real_or_symbolic
from ..circuit.dimensions import dims_of
from ..errors import LimitError, QuditPBCError, as_integer, shown
from ..limits import MAX_OPERATIONS
from .observable import Observable, check_observable
from .trotter_blocks import TrotterBlock, trotter_blocks

_Stage = tuple[int, float]  # a layer, and the share of a step's time for which it acts

_SUZUKI = 1 / (4 - 4 ** (1 / 3))
# The second-order steps that make one step of each even order (Suzuki, Phys. Lett. A 146, 319).
_SUBSTEPS = {2: (1.0,), 4: (_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI)}
_EVOLVE_COST = 4  # in diagonals on the same qudits: about 30 CX against 8 for two qutrits


def trotter_gates(
    circuit: QuditCircuit, hamiltonian: Observable, time: Any, steps: Any, order: Any, split: Any
) -> list[Operation]:
    """The gates that `QuditCircuit.trotter` adds."""
    check_observable(hamiltonian, circuit)
    time = real_or_symbolic(time, "The time of trotter")
    if (steps := as_integer(steps, "The number of steps")) < 1:
        raise QuditPBCError(f"trotter needs at least 1 step, not {shown(steps)}.")
    if (order := as_integer(order, "The order of trotter")) not in (1, *_SUBSTEPS):
        raise QuditPBCError(f"There is no product formula of order {shown(order)}. Use 1, 2 or 4.")
    if split not in (None, True, False):
        raise QuditPBCError(f"split must be True, False or None, not {shown(split)}.")
    blocks = trotter_blocks(hamiltonian._terms, circuit.dims, split)
    layers = _first_fit(blocks, lambda a, b: not a.commutes_with(b))
    layers.sort(key=lambda layer: -_cost(layer, circuit.dims))
    # Within a layer, blocks on different qudits come together, so that they run at the same time.
    layers = [list(itertools.chain(*_first_fit(layer, lambda a, b: True))) for layer in layers]
    if len(layers) < 2:  # all commute, so one step is exact
        steps = 1
    step = _one_step(len(layers), order)
    sizes = [sum(len(block.gates) for block in layer) for layer in layers]
    if steps * sum(sizes[layer] for layer, _ in step[1:]) > MAX_OPERATIONS:
        raise LimitError(
            f"{shown(steps)} steps of this Hamiltonian are past the limit of {MAX_OPERATIONS:,} "
            "operations. Use fewer steps."
        )

    @cache
    def gates(layer: int, share: float) -> list[Operation]:
        duration = time * (share / steps)
        return [gate for block in layers[layer] for gate in block.at(duration)]

    return [gate for stage in _merged(step * steps) for gate in gates(*stage)]


def _first_fit(
    blocks: Iterable[TrotterBlock], clash: Callable[[TrotterBlock, TrotterBlock], bool]
) -> list[list[TrotterBlock]]:
    """Put each block in the first group where it has no `clash` with one that shares a qudit."""
    groups: list[list[TrotterBlock]] = []
    on_qudit: dict[tuple[int, int], list[TrotterBlock]] = defaultdict(list)  # by (group, qudit)
    for block in blocks:
        for index in itertools.count():
            neighbours = (other for qudit in block.samples for other in on_qudit[index, qudit])
            if not any(clash(block, other) for other in neighbours):
                break
        if index == len(groups):
            groups.append([])
        groups[index].append(block)
        for qudit in block.samples:
            on_qudit[index, qudit].append(block)
    return groups


def _cost(layer: Iterable[TrotterBlock], dims: Sequence[int]) -> int:
    """Roughly in proportion to the layer's two-qubit gates."""
    return sum(
        math.prod(dims_of(gate.qudits, dims)) * (_EVOLVE_COST if gate.name == "evolve" else 1)
        for block in layer
        for gate in block.gates
        if len(gate.qudits) > 1
    )


def _one_step(num_layers: int, order: int) -> list[_Stage]:
    """The stages of one step, for layers that are sorted from the costliest.

    A second-order step goes through the layers and back. The layer at the turn acts once, and the
    outermost merges with the next step's, so those places go to the two costliest.
    """
    if order == 1 or num_layers < 2:
        return [(layer, 1.0) for layer in range(num_layers)]
    there = [*range(1, num_layers), 0]
    return _merged((layer, part / 2) for part in _SUBSTEPS[order] for layer in there + there[::-1])


def _merged(stages: Iterable[_Stage]) -> list[_Stage]:
    """The stages, with each run of one layer made one."""
    runs = itertools.groupby(stages, key=lambda stage: stage[0])
    return [(layer, sum(share for _, share in run)) for layer, run in runs]
