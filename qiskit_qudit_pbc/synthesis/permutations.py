"""Permutations of the levels, up to phases, as gates that each flip one bit.

Any permutation of m bits is 2m − 1 such gates (De Vos and Van Rentergem, Adv. Math. Commun. 2,
183 (2008)): one on either side makes a bit pass through unchanged, and the others follow in turn.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .controlled import multiplexed_rotation
from .template import Template, TemplateBuilder, qubits_per_qudit


@lru_cache(maxsize=2048)
def permutation_circuit(images: tuple[int, ...]) -> Template:
    """A circuit that takes level j to level `images[j]`, times some phase."""
    p = len(images)
    m = qubits_per_qudit(p)
    spare = np.arange(p, 1 << m)
    orders = [[(start + step * k) % m for k in range(m)] for start in range(m) for step in (1, -1)]
    options = []
    # The spare states may go anywhere. Shifting them too makes X nearer to a binary adder.
    for shift in sorted({shift % max(len(spare), 1) for shift in (0, images[0], images[0] - p)}):
        padded = np.concatenate([images, np.roll(spare, -shift)])
        options += [_circuit(padded, order) for order in orders]
        options += [_circuit(np.argsort(padded), order).inverse() for order in orders]
    return min(options, key=lambda template: template.cx_count)


def _circuit(images: np.ndarray, order: list[int]) -> Template:
    states = np.arange(len(images))
    before, after = [], []
    for qubit in order:
        bit = 1 << qubit
        sides = _sides(images, bit)
        first = (states & ~bit) | sides * bit
        last = (images & ~bit) | sides * bit
        before.append((qubit, first != states))
        after.append((qubit, (last != images)[np.argsort(images)]))
        images = last[first]
    # The two gates in the middle act on one qubit, so they are one gate.
    before[-1] = (order[-1], before[-1][1] ^ after.pop()[1])
    builder = TemplateBuilder()
    for qubit, flips in [*before, *reversed(after)]:
        controls = [other for other in range(len(order)) if other != qubit]
        angles = np.pi * flips[states >> qubit & 1 == 0]
        multiplexed_rotation(builder, qubit, controls, angles, closed=False)
    return builder.build()


def _sides(images: np.ndarray, bit: int) -> np.ndarray:
    """0 or 1 for each input, different for two inputs, or two images, that differ in `bit`."""
    sources = np.argsort(images)
    sides = np.full(len(images), -1)
    for start in range(len(images)):
        state = start
        while sides[state] < 0:
            sides[state], sides[state ^ bit] = 0, 1
            state = sources[images[state ^ bit] ^ bit]
    return sides
