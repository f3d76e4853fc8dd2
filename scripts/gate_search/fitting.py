"""Fitting the one-qubit gates between fixed CZ gates, by the Levenberg–Marquardt method.

A circuit is `pairs`, the qubits of each CZ, and `gates`: a 2 × 2 matrix for each qubit at the
start, then one for each of the two qubits after each CZ.

The package's `synthesis.fitting` serves the compiler, and so does without Numba. This one also fits
free phases, and is compiled for the many small fits of an annealing run.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

SOLVED = 2e-25  # the squared error of a circuit that is exact to rounding


class Target(NamedTuple):
    """Basis state `inputs[j]` must become row j of `images`, up to the free phases.

    Each free phase is a table, shaped like `images`, of how strongly it acts on each entry.
    """

    inputs: np.ndarray
    images: np.ndarray
    free_phases: np.ndarray


@njit(cache=True, fastmath=True)
def _apply(frame: np.ndarray, gate: np.ndarray, qubit: int) -> None:
    bit = 1 << qubit
    for low in range(len(frame)):
        if not low & bit:
            for column in range(len(frame)):
                a, b = frame[low, column], frame[low | bit, column]
                frame[low, column] = gate[0, 0] * a + gate[0, 1] * b
                frame[low | bit, column] = gate[1, 0] * a + gate[1, 1] * b


@njit(cache=True, fastmath=True)
def _linearise(
    target: Target, pairs: np.ndarray, gates: np.ndarray, phases: np.ndarray, slopes: np.ndarray
) -> np.ndarray:
    """The error, seen from the circuit's input. Its derivatives go to `slopes` unless it is empty.

    A gate turns about X and Y, and about Z only at the start, since Z commutes with CZ.
    """
    count, size = target.images.shape
    width = len(gates) - 2 * len(pairs)
    frame = np.eye(size, dtype=np.complex128)
    turned = np.empty((3 * count, size), dtype=np.complex128)
    row = 0
    for index in range(len(gates)):
        step, side = divmod(index - width, 2)
        qubit = index if index < width else pairs[step, side]
        if index >= width and side == 0:
            both = (1 << pairs[step, 0]) | (1 << pairs[step, 1])
            for state in range(size):
                if state & both == both:
                    for column in range(size):
                        frame[state, column] = -frame[state, column]
        if len(slopes):
            bit, axes = 1 << qubit, 3 if index < width else 2
            for j in range(count):
                for state in range(size):
                    sign = -1.0 if state & bit else 1.0
                    turned[j, state] = 1j * frame[state ^ bit, target.inputs[j]]
                    turned[count + j, state] = sign * frame[state ^ bit, target.inputs[j]]
                    turned[2 * count + j, state] = 1j * sign * frame[state, target.inputs[j]]
            block = slopes[row : row + axes].reshape(axes * count, size)
            np.dot(turned[: axes * count], frame.conj(), block)
            row += axes
        _apply(frame, gates[index], qubit)
    wanted = target.images.copy()
    for j in range(count):
        for state in range(size):
            if wanted[j, state] != 0:
                angle = 0.0
                for free in range(len(phases)):
                    angle += phases[free] * target.free_phases[free, j, state]
                wanted[j, state] *= complex(np.cos(angle), np.sin(angle))
    back = frame.conj()
    if len(slopes):
        for free in range(len(phases)):
            np.dot(-1j * target.free_phases[free] * wanted, back, slopes[row + free])
    error = wanted @ back
    for j in range(count):
        error[j, target.inputs[j]] -= 1
    return error.reshape(count * size).view(np.float64)


@njit(cache=True, fastmath=True)
def _turned(gates: np.ndarray, width: int, step: np.ndarray) -> np.ndarray:
    result = np.empty_like(gates)
    row = 0
    for index in range(len(gates)):
        x, y, z = step[row], step[row + 1], step[row + 2] if index < width else 0.0
        row += 3 if index < width else 2
        a, b = complex(1, z), complex(y, x)
        c = gates[index, 0, 0] * a - gates[index, 0, 1] * b.conjugate()
        d = gates[index, 0, 0] * b + gates[index, 0, 1] * a.conjugate()
        norm = np.sqrt(abs(c) ** 2 + abs(d) ** 2)
        result[index, 0, 0], result[index, 0, 1] = c / norm, d / norm
        result[index, 1, 0], result[index, 1, 1] = -d.conjugate() / norm, c.conjugate() / norm
    return result


@njit(cache=True)
def fit(
    target: Target, pairs: np.ndarray, gates: np.ndarray, phases: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The squared error, gates and free phases at the nearest minimum. Gates have determinant 1."""
    width = len(gates) - 2 * len(pairs)
    unknowns = 2 * len(gates) + width + len(phases)
    slopes = np.empty((unknowns, *target.images.shape), dtype=np.complex128)
    jacobian = slopes.reshape(unknowns, -1).view(np.float64)
    damping, slow, cost = 2.0, 0, np.inf
    for _ in range(400):
        error = _linearise(target, pairs, gates, phases, slopes)
        cost = error @ error
        curvature, gradient = jacobian @ jacobian.T, jacobian @ error
        for _ in range(8):
            step = np.linalg.solve(curvature + damping * np.eye(unknowns), gradient)
            new_gates, new_phases = _turned(gates, width, step), phases + step[-len(phases) :]
            error = _linearise(target, pairs, new_gates, new_phases, slopes[:0])
            if error @ error < cost:
                break
            damping *= 5
        else:
            break
        slow = slow + 1 if error @ error > (0.97 if cost > 0.02 else 0.99) * cost else 0
        gates, phases, cost = new_gates, new_phases, error @ error
        damping = max(damping / 3, 1e-13)
        if slow == 3 or cost < SOLVED / 1000:
            break
    return cost, gates, phases
