"""Sort blocks into layers, and turn each layer into as few passes as it allows.

Diagonals commute, so a layer of them is one pass however they overlap. In any other layer the
blocks share no qudit, and small neighbours are applied as one matrix.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from .fusion import SMALL_ROWS, Fused, Shape, fuse, moved
from .passes import Multiply, MultiplySlice, Pass, Permute, Reorder, Scale

_PACKED_ROWS = 9  # past this, arithmetic costs more than the pass that it saves


def layer_places(blocks: Iterable[Fused]) -> list[list[int]]:
    """The places of the blocks in each layer. A block is in the first that can take it."""
    layers: dict[int, list[int]] = defaultdict(list)  # the even ones are diagonal
    # For each qudit, the first and the last diagonal layer since its latest other block.
    reached, busy = defaultdict[int, int](int), defaultdict[int, int](int)
    for place, block in enumerate(blocks):
        if block.is_diagonal:
            layer = max([reached[qudit] for qudit in block.qudits])
            for qudit in block.qudits:
                busy[qudit] = max(busy[qudit], layer)
        else:
            layer = max([busy[qudit] for qudit in block.qudits]) + 1
            for qudit in block.qudits:
                reached[qudit] = busy[qudit] = layer + 1
        layers[layer].append(place)
    return [layers[layer] for layer in sorted(layers)]


def fused_layers(blocks: Iterable[Fused]) -> list[list[Fused]]:
    """The blocks, fused and then in layers."""
    fused = fuse(blocks)
    return [[fused[place] for place in layer] for layer in layer_places(fused)]


@dataclass
class Register:
    """The qudits of a state, the most significant first. Its passes may change their `order`."""

    dims: Sequence[int]  # of all the circuit's qudits
    order: list[int] = field(default_factory=list)

    @property
    def shape(self) -> Shape:
        return tuple([self.dims[qudit] for qudit in self.order])

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def places(self, qudits: Iterable[int]) -> tuple[int, ...]:
        return tuple(map(self.order.index, qudits))

    def trailing(self, qudit: int) -> int:
        """The number of basis states of the qudits after this one."""
        return math.prod([self.dims[q] for q in self.order[self.order.index(qudit) + 1 :]])

    def to_front(self, qudits: Sequence[int]) -> list[Pass]:
        """The pass, if one is needed, that puts `qudits` first. The others keep their order."""
        if self.order[: len(qudits)] == list(qudits):
            return []
        wanted = [*qudits, *(qudit for qudit in self.order if qudit not in qudits)]
        move, self.order = Reorder(self.places(wanted), self.shape), wanted
        return [move]

    def passes(self, blocks: Iterable[Fused]) -> list[Pass]:
        """The passes of any blocks."""
        return self.unfused_passes(fuse(blocks))

    def unfused_passes(self, blocks: Sequence[Fused]) -> list[Pass]:
        """The passes of blocks that need no more fusing."""
        layers = ([blocks[place] for place in layer] for layer in layer_places(blocks))
        return [one for layer in layers for one in self.layer_passes(layer)]

    def layer_passes(self, layer: Sequence[Fused]) -> list[Pass]:
        """The passes of one layer."""
        if layer[0].is_diagonal:
            return [Scale([(self.places(own.qudits), own.entries) for own in layer], self.shape)]
        passes: list[Pass] = [
            MultiplySlice(own, self.places(own.qudits), self.shape) for own in layer if own.controls
        ]
        passes += self.gathered(layer)
        for block in self.windows(block for block in layer if not block.controls):
            trailing = self.trailing(block.qudits[-1])
            if block.sources is None or block.rows <= _PACKED_ROWS:
                passes.append(Multiply(block.matrix(), trailing))
                continue
            passes.append(Permute(block.sources, trailing))
            if (block.entries != 1).any():
                passes += self.layer_passes([block._replace(sources=None)])
        return passes

    def gathered(self, blocks: Sequence[Fused]) -> list[Pass]:
        """The pass, if one is needed, that makes the qudits of each block neighbours."""
        blocks = [block for block in blocks if not block.controls]
        if all(map(self._is_window, blocks)):
            return []
        # Each block goes where its last qudit is, so that amplitudes are read in runs.
        groups = {max(own.qudits, key=self.order.index): own.qudits for own in blocks}
        moving = {qudit for own in blocks for qudit in own.qudits}
        order = [
            q for last in self.order for q in groups.get(last, () if last in moving else [last])
        ]
        return self.to_front(order)

    def _is_window(self, block: Fused) -> bool:
        places = self.places(block.qudits)
        if block.is_dense and block.rows > SMALL_ROWS:  # too large to rewrite for another order
            return places == tuple(range(places[0], places[0] + len(places)))
        return max(places) - min(places) < len(places)

    def _aligned(self, block: Fused) -> Fused:
        if len(block.qudits) == 1:
            return block
        qudits = tuple(sorted(block.qudits, key=self.order.index))
        return moved(block, qudits, tuple([self.dims[qudit] for qudit in qudits]))

    def windows(self, blocks: Iterable[Fused]) -> list[Fused]:
        """Gathered blocks in the state's order of qudits, with small neighbours joined."""
        packed, index = list[Fused](), self.order.index
        for block in sorted(map(self._aligned, blocks), key=lambda block: -index(block.qudits[0])):
            after = packed[-1] if packed else block
            size = block.rows * after.rows
            if size > _PACKED_ROWS or index(block.qudits[-1]) + 1 != index(after.qudits[0]):
                packed.append(block)
                continue
            both = block.matrix()[..., None, :, None] * after.matrix()[..., None, :, None, :]
            entries = both.reshape(*both.shape[:-4], size, size)
            qudits, shape = block.qudits + after.qudits, block.shape + after.shape
            packed[-1] = Fused(qudits, shape, entries, True)
        return packed
