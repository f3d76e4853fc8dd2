"""State preparation from |0⟩. Each circuit is found backwards, by disentangling the state."""

from __future__ import annotations

import cmath

import numpy as np

from ..algebra.matrices import ComplexArray
from .controlled import controlled_reflection, multiplexed_rotation, product_factors, to_zero
from .diagonals import diagonal_circuit
from .template import EXACT, HADAMARD, Template, TemplateBuilder, joined, qubits_per_qudit


def state_circuit(state: ComplexArray) -> Template:
    """A circuit that takes |0⟩ to the state of p amplitudes, global phase included."""
    p = len(state)
    m = qubits_per_qudit(p)
    padded = np.zeros(1 << m, dtype=complex)
    padded[:p] = state
    if m == 1:
        return _reversed(TemplateBuilder(), padded, 0)
    if m == 2:
        return _two_qubit_state(padded)
    if m == 3:
        options = [_three_qubit_state(padded, order) for order in ((0, 1, 2), (1, 2, 0), (2, 0, 1))]
        # Rounding can spoil these for a state very near a product state.
        for template in sorted(options, key=lambda template: template.cx_count):
            if np.abs(template.on_levels(p)[:, 0] - state).max() < EXACT:
                return template
    moduli = np.abs(padded)
    phases = np.angle(state)
    if np.count_nonzero(moduli > EXACT) == 1:
        phases[:] = phases[moduli.argmax()]
    flat = p % 2 and np.abs(moduli[:p] - p**-0.5).max() < EXACT
    return joined([_uniform(p) if flat else _real_state(moduli), diagonal_circuit(phases)])


def _turn(
    builder: TemplateBuilder, control: int, target: int, kept: ComplexArray, turned: ComplexArray
) -> None:
    """Take `target` to |0⟩ from `kept` where `control` is 0, and from `turned` where it is 1."""
    sizes = np.linalg.norm(kept), np.linalg.norm(turned)
    if abs(kept[0] * turned[1] - kept[1] * turned[0]) <= EXACT / 8 * max(sizes):
        builder.add_matrix(target, to_zero(kept if sizes[0] >= sizes[1] else turned))
        return
    frame = to_zero(kept / sizes[0])
    builder.add_matrix(target, frame)
    controlled_reflection(builder, control, target, frame @ turned)


def _reversed(builder: TemplateBuilder, state: ComplexArray, last: int) -> Template:
    """The preparation, from a circuit that leaves `state` on qubit `last` alone."""
    left = builder.build().apply(state)[[0, 1 << last]]
    final = to_zero(left)
    builder.add_matrix(last, final)
    builder.global_phase -= cmath.phase((final @ left)[0])
    return joined([builder.build().inverse()])


def _two_qubit_state(state: ComplexArray) -> Template:
    builder = TemplateBuilder()
    _turn(builder, 1, 0, state[:2], state[2:])
    return _reversed(builder, state, 1)


def _three_qubit_state(state: ComplexArray, order: tuple[int, ...]) -> Template:
    """At most 3 CX, after Žnidarič, Giraud and Georgeot, Phys. Rev. A 77, 032320 (2008)."""
    a, b, c = order
    builder = TemplateBuilder()

    def slices() -> ComplexArray:
        return builder.build().apply(state).reshape(2, 2, 2).transpose(2 - a, 2 - b, 2 - c)

    # Some combination of the two slices is singular: a product state of b and c.
    builder.add_matrix(a, to_zero(_singular_combination(*slices()).conj()))
    first, second = slices()
    if not _is_product(second):
        builder.add_matrix(b, to_zero(product_factors(first)[0]))
        _turn(builder, b, c, *slices()[1])
    for axis, qubit in enumerate((b, c)):
        first, second = slices()
        _turn(builder, a, qubit, product_factors(first)[axis], product_factors(second)[axis])
    return _reversed(builder, state, a)


def _is_product(amplitudes: ComplexArray) -> bool:
    return abs(np.linalg.det(amplitudes)) <= EXACT / 8 * np.abs(amplitudes).max()


def _singular_combination(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    """A unit (s, t) for which s·first + t·second has determinant 0."""
    low, high = np.linalg.det(first), np.linalg.det(second)
    middle = np.linalg.det(first + second) - low - high
    if _is_product(first):
        return np.array([1, 0], dtype=complex)
    root = np.sqrt(middle**2 - 4 * low * high)
    weights = np.array([-max(middle + root, middle - root, key=abs), 2 * low])
    return weights / np.linalg.norm(weights)


def _uniform(p: int) -> Template:
    """Equal amplitudes on the levels below an odd p, with O(log p) CX gates.

    The levels fall into a block of 2^b for each bit b of p. A chain of rotations picks the block,
    and Hadamard gates fill it; see Shukla and Vedula, Quantum Inf. Process. 23, 38 (2024).
    """
    builder = TemplateBuilder()
    ones = [bit for bit in reversed(range(qubits_per_qudit(p))) if p >> bit & 1]
    for index, bit in enumerate(ones[:-1]):
        amplitudes = np.sqrt([1 << bit, p % (1 << bit)]).astype(complex)
        if index:
            controlled_reflection(builder, ones[index - 1], bit, amplitudes)
        else:
            builder.add_matrix(bit, to_zero(amplitudes).T)
    for bit in range(ones[0]):
        # A Hadamard gate where the next bit of p above reads 0 is one everywhere, undone on 1.
        builder.add_matrix(bit, HADAMARD)
        controlled_reflection(builder, min(one for one in ones if one > bit), bit, HADAMARD[0])
    return builder.build()


def _real_state(moduli: np.ndarray) -> Template:
    """A state without negative amplitudes, qubit by qubit from the most significant."""
    m = len(moduli).bit_length() - 1
    builder = TemplateBuilder()
    for qubit in reversed(range(m)):
        weights = np.linalg.norm(moduli.reshape(-1, 2, 1 << qubit), axis=2)
        angles = 2 * np.arctan2(weights[:, 1], weights[:, 0])
        used = weights.max(axis=1) > EXACT
        if np.ptp(angles[used]) < EXACT:
            angles[:] = angles[used][0]
        multiplexed_rotation(builder, qubit, range(qubit + 1, m), angles, closed=True)
    return builder.build()
