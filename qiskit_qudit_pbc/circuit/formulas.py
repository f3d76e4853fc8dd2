"""The phases, permutations and matrices that the rows of the gate table name.

Each function takes an operation and the dimensions of its own qudits, in their order.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..algebra.diagonals import Phases, quadratic_phases, uv_phases
from ..algebra.matrices import ComplexArray, fourier_matrix
from . import arguments
from .operation import GateMatrix, Operation


def reflection(state: ComplexArray) -> tuple[complex, ComplexArray]:
    """(phase, v) for the gate of `prepare`: phase · (2|v⟩⟨v| − 1) takes |0⟩ to `state`."""
    phase = complex(np.exp(1j * np.angle(state[0])))
    axis = state / phase
    axis[0] += 1
    return phase, axis / np.linalg.norm(axis)


def product_phases(operation: Operation, dims: Sequence[int]) -> Phases:
    """ω to the power of the product of the levels: Z, CZ and CCZ."""
    p = dims[0]
    exponents = np.array([operation.power % p])
    for _ in dims:
        exponents = np.outer(exponents, np.arange(p)).ravel() % p
    return 2 * np.pi / p * exponents


def s_phases(operation: Operation, dims: Sequence[int]) -> Phases:
    half = operation.power * (dims[0] + 1) // 2
    return quadratic_phases(dims[0], half, -half)


def magic_phases(operation: Operation, dims: Sequence[int]) -> Phases:
    z, gamma, epsilon = operation.params
    return uv_phases(dims[0], z, gamma, epsilon, operation.power)


def f_matrix(operation: Operation, dims: Sequence[int]) -> ComplexArray:
    (p,) = dims
    if operation.power % 2:
        return fourier_matrix(p, 2 - operation.power % 4)
    sign = 1 - operation.power % 4  # F² negates the level
    return np.eye(p, dtype=complex)[:, sign * np.arange(p) % p]


def x_images(operation: Operation, dims: Sequence[int]) -> NDArray[np.int64]:
    return (np.arange(dims[0]) + operation.power) % dims[0]


def sum_images(operation: Operation, dims: Sequence[int]) -> NDArray[np.int64]:
    controls, targets = dims
    a, b = np.divmod(np.arange(controls * targets), targets)
    return a * targets + (b + operation.power * a) % targets


def rz_phases(operation: Operation, dims: Sequence[int]) -> Phases:
    angle, first, second = operation.params
    phases, half = np.zeros(dims[0]), arguments.small_angle(angle / 2)
    phases[first], phases[second] = -half, half
    return phases


def two_level_rotation(lower_left: complex) -> Callable[[Operation, Sequence[int]], ComplexArray]:
    """exp(−i·angle·σ/2) for the Pauli σ with that entry: 1 for σx and i for σy."""

    def matrix(operation: Operation, dims: Sequence[int]) -> ComplexArray:
        angle, first, second = operation.params
        result = np.eye(dims[0], dtype=complex)
        result[first, first] = result[second, second] = math.cos(angle / 2)
        result[second, first] = -1j * math.sin(angle / 2) * lower_left
        result[first, second] = -1j * math.sin(angle / 2) * lower_left.conjugate()
        return result

    return matrix


@lru_cache(maxsize=16)
def _eigenbasis(hamiltonian: GateMatrix) -> tuple[NDArray[np.float64], ComplexArray]:
    return np.linalg.eigh(hamiltonian.array)


def evolve_matrix(operation: Operation, dims: Sequence[int]) -> ComplexArray:
    hamiltonian, time = operation.params
    energies = hamiltonian.array.diagonal().real
    if np.count_nonzero(hamiltonian.array) == np.count_nonzero(energies):
        return np.diag(np.exp(-1j * time * energies))
    energies, states = _eigenbasis(hamiltonian)
    return (states * np.exp(-1j * time * energies)) @ states.conj().T


def prepare_matrix(operation: Operation, dims: Sequence[int]) -> ComplexArray:
    rows = arguments.check_rows("The matrix of PREPARE", dims, len(dims))
    phase, axis = reflection(operation.params[0].array)
    return phase * (2 * np.outer(axis, axis.conj()) - np.eye(rows))


def pauli_rotation_matrix(operation: Operation, dims: Sequence[int]) -> ComplexArray:
    """Σ_k c_k P^k, where the c_k are the Fourier transform of the phase factors."""
    rows = arguments.check_rows("The matrix of ROTATE_PAULI", dims, len(dims))
    pauli, *phases = operation.params
    step = pauli.to_matrix()
    images, entries = np.abs(step).argmax(axis=0), step.sum(axis=0)
    matrix, columns = np.zeros((rows, rows), dtype=complex), np.arange(rows)
    reached, factors = columns, np.ones(rows, dtype=complex)
    for weight in np.fft.fft(np.exp(1j * np.array(phases))) / pauli.p:
        matrix[reached, columns] += weight * factors
        reached, factors = images[reached], factors * entries[reached]
    return matrix
