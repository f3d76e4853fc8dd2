"""Sort blocks into layers, and turn each layer into as few passes as it allows.

Diagonals commute, so a layer of them is one pass however they overlap. In any other layer the
blocks share no qudit, and small neighbours are applied as one matrix.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from .fusion import SMALL_ROWS, Fused, moved
from .passes import Multiply, Pass, Permute, Reorder, Scale

_PACKED_ROWS = 9  # past this, arithmetic costs more than the pass that it saves


def layered(blocks: Iterable[Fused]) -> list[list[Fused]]:
    """Each block in the first layer that can take it. Even layers are the diagonal ones."""
    layers: dict[int, list[Fused]] = defaultdict(list)
    # For each qudit, the first and the last diagonal layer since its latest other block.
    reached, busy = defaultdict[int, int](int), defaultdict[int, int](int)
    for block in blocks:
        if block.is_diagonal:
            layer = max([reached[qudit] for qudit in block.qudits])
            for qudit in block.qudits:
                busy[qudit] = max(busy[qudit], layer)
        else:
            layer = max([busy[qudit] for qudit in block.qudits]) + 1
            for qudit in block.qudits:
                reached[qudit] = busy[qudit] = layer + 1
        layers[layer].append(block)
    return [layers[layer] for layer in sorted(layers)]


def layer_passes(layer: Sequence[Fused], order: list[int], p: int) -> list[Pass]:
    """The passes of a layer on a state whose qudits are `order`, which is changed as they move."""
    if layer[0].is_diagonal:
        terms = [(tuple(map(order.index, block.qudits)), block.entries) for block in layer]
        return [Scale(terms, len(order), p)]
    passes: list[Pass] = []
    if not all(_is_window(block, order, p) for block in layer):
        # One move brings every block together. The other qudits keep their order, at the end.
        front = [qudit for block in layer if len(block.qudits) > 1 for qudit in block.qudits]
        passes.append(reordering(order, front + [q for q in order if q not in front], p))
    aligned = [
        block if block.controls else moved(block, sorted(block.qudits, key=order.index), p)
        for block in layer
    ]
    for block in _packed(aligned, order):
        trailing = p ** (len(order) - 1 - order.index(block.qudits[-1]))
        if block.sources is None or len(block.entries) <= _PACKED_ROWS:
            dense = block if block.is_dense else Fused(block.qudits, block.matrix())
            passes.append(Multiply(dense, trailing, p))
            continue
        passes.append(Permute(block.sources, trailing))
        if (block.entries != 1).any():
            passes += layer_passes([Fused(block.qudits, block.entries)], order, p)
    return passes


def reordering(order: list[int], wanted: list[int], p: int) -> Reorder:
    """The pass that changes `order` into `wanted`, which it does to the list as well."""
    reorder = Reorder(tuple(map(order.index, wanted)), p)
    order[:] = wanted
    return reorder


def _is_window(block: Fused, order: list[int], p: int) -> bool:
    places = [order.index(qudit) for qudit in block.qudits]
    if block.is_dense and p ** len(places) > SMALL_ROWS:  # too large to rewrite for another order
        return places == list(range(places[0], places[0] + len(places)))
    return max(places) - min(places) < len(places)


def _packed(blocks: list[Fused], order: list[int]) -> list[Fused]:
    """Neighbouring windows joined, from the last qudit on."""
    packed: list[Fused] = []
    for block in sorted(blocks, key=lambda block: -order.index(block.qudits[0])):
        if packed:
            after = packed[-1]
            size = len(block.entries) * len(after.entries)
            touch = order.index(block.qudits[-1]) + 1 == order.index(after.qudits[0])
            if touch and size <= _PACKED_ROWS and not (block.controls or after.controls):
                product = np.multiply.outer(block.matrix(), after.matrix()).swapaxes(1, 2)
                packed[-1] = Fused(block.qudits + after.qudits, product.reshape(size, size))
                continue
        packed.append(block)
    return packed
