"""State preparation from |0⟩. Each circuit is found backwards, by disentangling the state."""

from __future__ import annotations

import cmath
import math
from itertools import permutations

import numpy as np

from .diagonals import diagonal_circuit
from .multiplexors import multiplexed_rotation
from .template import EXACT, HADAMARD, Builder, Matrix, Template, joined, qubits_per_qudit


def state_circuit(state: Matrix) -> Template:
    """A circuit that takes |0⟩ to the state of p amplitudes, global phase included."""
    p = len(state)
    m = qubits_per_qudit(p)
    padded = np.zeros(1 << m, dtype=complex)
    padded[:p] = state
    if m == 2:
        return _two_qubit_state(padded)
    if m == 3:
        options = [_three_qubit_state(padded, order) for order in permutations(range(3))]
        return min(options, key=lambda template: template.cx_count)
    moduli = np.abs(padded)
    phases = np.angle(state)
    if np.count_nonzero(moduli > EXACT) == 1:
        phases[:] = phases[moduli.argmax()]
    flat = np.abs(moduli[:p] - p**-0.5).max() < EXACT
    return joined([_uniform(p) if flat else _real_state(moduli), diagonal_circuit(phases)])


def _to_zero(vector: Matrix) -> Matrix:
    """A unitary that takes a one-qubit state to |0⟩."""
    a, b = vector.tolist()
    norm = math.hypot(abs(a), abs(b))
    if abs(b) < EXACT / 8:
        return np.eye(2, dtype=complex)
    return np.array([[a.conjugate(), b.conjugate()], [-b, a]]) / norm


def _turn(builder: Builder, control: int, target: int, kept: Matrix, turned: Matrix) -> None:
    """Take `target` to |0⟩ from `kept` where `control` is 0, and from `turned` where it is 1."""
    sizes = np.linalg.norm(kept), np.linalg.norm(turned)
    if abs(kept[0] * turned[1] - kept[1] * turned[0]) <= EXACT / 8 * max(sizes):
        builder.unitary(target, _to_zero(kept if sizes[0] >= sizes[1] else turned))
        return
    # In a frame with `kept` at |0⟩ and `turned` real, a reflection exchanges the two.
    frame = _to_zero(kept / sizes[0])
    a, b = (frame @ turned).tolist()
    angle = (math.pi / 2 - math.atan2(abs(b), abs(a))) / 2
    cos, sin = math.cos(angle), math.sin(angle)
    builder.unitary(target, frame)
    builder.phase(target, cmath.phase(a) - cmath.phase(b))
    builder.unitary(target, np.array([[cos, -sin], [sin, cos]], dtype=complex))
    builder.cx(control, target)
    builder.unitary(target, np.array([[cos, sin], [-sin, cos]], dtype=complex))


def _reversed(builder: Builder, state: Matrix, last: int) -> Template:
    """The preparation, from a circuit that leaves `state` on qubit `last` alone."""
    left = builder.build().apply(state)[[0, 1 << last]]
    final = _to_zero(left)
    builder.unitary(last, final)
    builder.global_phase -= cmath.phase((final @ left)[0])
    return joined([builder.build().inverse()])


def _two_qubit_state(state: Matrix) -> Template:
    builder = Builder()
    _turn(builder, 1, 0, state[:2], state[2:])
    return _reversed(builder, state, 1)


def _three_qubit_state(state: Matrix, order: tuple[int, ...]) -> Template:
    """At most 3 CX, after Žnidarič, Giraud and Georgeot, Phys. Rev. A 77, 032320 (2008)."""
    a, b, c = order
    builder = Builder()

    def slices() -> Matrix:
        return builder.build().apply(state).reshape(2, 2, 2).transpose(2 - a, 2 - b, 2 - c)

    # Some combination of the two slices is singular: a product state of b and c.
    builder.unitary(a, _to_zero(_singular_combination(*slices()).conj()))
    first, second = slices()
    if np.abs(first).max() < EXACT / 8 or abs(np.linalg.det(second)) > EXACT / 8:
        builder.unitary(b, _to_zero(_factors(first)[0]))
        _turn(builder, b, c, *slices()[1])
    for axis, qubit in enumerate((b, c)):
        first, second = slices()
        _turn(builder, a, qubit, _factors(first)[axis], _factors(second)[axis])
    return _reversed(builder, state, a)


def _singular_combination(first: Matrix, second: Matrix) -> Matrix:
    """A unit (s, t) for which s·first + t·second has determinant 0."""
    low, high = np.linalg.det(first), np.linalg.det(second)
    middle = np.linalg.det(first + second) - low - high
    if abs(low) < 1e-15:
        return np.array([1, 0], dtype=complex)
    root = np.sqrt(middle**2 - 4 * low * high)
    weights = np.array([-max(middle + root, middle - root, key=abs), 2 * low])
    return weights / np.linalg.norm(weights)


def _factors(product: Matrix) -> tuple[Matrix, Matrix]:
    """The two factors of a 2 × 2 matrix of rank 1, each about as long as the matrix."""
    row, column = divmod(int(np.abs(product).argmax()), 2)
    return product[:, column], product[row]


def _uniform(p: int) -> Template:
    """Equal amplitudes on the levels below p, with O(log p) CX gates.

    The levels fall into a block of 2^b for each bit b of p. A chain of rotations picks the block,
    and Hadamard gates fill it; see Shukla and Vedula, Quantum Inf. Process. 23, 38 (2024).
    """
    builder = Builder()
    ones = [bit for bit in reversed(range(qubits_per_qudit(p))) if p >> bit & 1]

    def rotate(control: int | None, target: int, angle: float) -> None:
        # With the target in |0⟩, a controlled rotation is a controlled reflection: one CX.
        if control is not None:
            angle = (math.pi / 2 - angle) / 2
        cos, sin = math.cos(angle), math.sin(angle)
        builder.unitary(target, np.array([[cos, -sin], [sin, cos]], dtype=complex))
        if control is not None:
            builder.cx(control, target)
            builder.unitary(target, np.array([[cos, sin], [-sin, cos]], dtype=complex))

    for above, bit in zip([None, *ones], ones[:-1], strict=False):
        rotate(above, bit, math.acos(math.sqrt((1 << bit) / (p % (2 << bit)))))
    tilt = np.array([[1, 1 - math.sqrt(2)], [math.sqrt(2) - 1, 1]], dtype=complex)
    tilt /= np.linalg.norm(tilt[0])
    for bit in range(ones[0]):
        # Hadamard where the next bit of p above reads 0: tilt† X tilt is H, so undo it on 1.
        builder.unitary(bit, tilt @ HADAMARD)
        builder.cx(min(one for one in ones if one > bit), bit)
        builder.unitary(bit, tilt.T)
    return builder.build()


def _real_state(moduli: np.ndarray) -> Template:
    """A state without negative amplitudes, qubit by qubit from the most significant."""
    m = len(moduli).bit_length() - 1
    builder = Builder()
    for qubit in reversed(range(m)):
        weights = np.linalg.norm(moduli.reshape(-1, 2, 1 << qubit), axis=2)
        angles = 2 * np.arctan2(weights[:, 1], weights[:, 0])
        used = weights.max(axis=1) > EXACT
        if np.ptp(angles[used]) < EXACT:
            angles[:] = angles[used][0]
        multiplexed_rotation(builder, qubit, range(qubit + 1, m), angles, closed=True)
    return builder.build()
