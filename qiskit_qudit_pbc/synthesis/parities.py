"""Parity networks: CX gates that bring XORs of the input bits onto wires, for phases to act on.

A parity is the bit mask of the qubits that it adds up.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from .template import Pair, Template, TemplateBuilder


def wire_parities(num_qubits: int, network: Sequence[Pair]) -> list[tuple[int, ...]]:
    """The parity on each wire at the start and after each CX gate."""
    wires = [1 << qubit for qubit in range(num_qubits)]
    history = [tuple(wires)]
    for control, target in network:
        wires[target] ^= wires[control]
        history.append(tuple(wires))
    return history


def phase_circuit(
    num_qubits: int, network: Sequence[Pair], angles: Mapping[int, float], global_phase: float = 0.0
) -> Template:
    """The network, giving the phase `angles[parity]` to the inputs on which that parity is odd."""
    builder = TemplateBuilder()
    builder.global_phase = global_phase
    left = dict(angles)
    wires = [1 << qubit for qubit in range(num_qubits)]
    for qubit, parity in enumerate(wires):
        builder.phase(qubit, left.pop(parity, 0.0))
    for control, target in network:
        builder.cx(control, target)
        wires[target] ^= wires[control]
        builder.phase(target, left.pop(wires[target], 0.0))
    assert not left, "the network misses a parity"
    return builder.build()


def bits(mask: int) -> list[int]:
    """The positions of a mask's ones."""
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


def gray_order(masks: Iterable[int]) -> list[int]:
    """The masks as the Gray code meets them, so that neighbours differ in few bits."""

    def rank(mask: int) -> int:
        return mask and mask ^ rank(mask >> 1)

    return sorted(masks, key=rank)


def tour(target: int, masks: Iterable[int]) -> list[Pair]:
    """A network that adds each of `masks` to one wire in turn, and then restores the wire."""
    stops = gray_order(masks)
    steps = zip([0, *stops], [*stops, 0], strict=True)
    return [(control, target) for here, there in steps for control in bits(here ^ there)]
