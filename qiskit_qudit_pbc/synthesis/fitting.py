"""Fitting the one-qubit gates between given CZ gates, by damped Gauss-Newton steps.

A *layout* lists the qubits of each CZ gate. A target says only where some states must go, such as
the codewords of a block. The fewer they are, the shorter a layout reaches it.
"""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..algebra.matrices import ComplexArray
from .template import EXACT, HADAMARD, Pair, Template, TemplateBuilder

CZLayout = tuple[Pair, ...]

_ROUNDING = 1e-26  # a squared distance that no step can lower
_MAX_STEPS = 300
_MAX_REFUSALS = 8  # of one step, each with more damping
_PATIENCE = 6  # steps in which the squared distance must fall by `_PROGRESS`
_PROGRESS = 0.9
_LEAST_DAMPING = 1e-13  # keeps the normal equations regular


@dataclass(frozen=True, eq=False)
class FitTarget:
    """Each column of `inputs` must become that of `outputs`, up to one phase for them all."""

    inputs: ComplexArray
    outputs: ComplexArray

    @property
    def num_qubits(self) -> int:
        return len(self.inputs).bit_length() - 1

    @cached_property
    def basis(self) -> ComplexArray:
        """A unitary whose first columns are the inputs."""
        others = np.linalg.svd(self.inputs)[0][:, self.inputs.shape[1] :]
        return np.hstack([self.inputs, others])


@dataclass(frozen=True, eq=False)
class CZCircuit:
    """A matrix in SU(2) on each qubit, and then one on either qubit after each CZ of `layout`."""

    layout: CZLayout
    gates: ComplexArray

    @property
    def num_qubits(self) -> int:
        return len(self.gates) - 2 * len(self.layout)

    def matrix(self) -> ComplexArray:
        """The unitary, with qubit 0 as the least significant."""
        return _products(self, np.eye(1 << self.num_qubits, dtype=complex))[-1]

    def template(self) -> Template:
        """The circuit in CX gates, global phase included."""
        builder, gates = TemplateBuilder(), iter(self.gates)
        for qubit in range(self.num_qubits):
            builder.add_matrix(qubit, next(gates))
        for control, target in self.layout:
            builder.add_matrix(target, HADAMARD)
            builder.cx(control, target)
            builder.add_matrix(control, next(gates))
            builder.add_matrix(target, next(gates) @ HADAMARD)
        return builder.build()


@dataclass(frozen=True, eq=False)
class CZFit:
    """A circuit, and the squared distance of what it makes from the target's k outputs.

    `error` is 1 − |tr(U†V)/k|², which counts leaving the codewords too. An exact fit has 0.
    """

    circuit: CZCircuit
    distance: float
    error: float


def random_circuit(layout: CZLayout, num_qubits: int, rng: np.random.Generator) -> CZCircuit:
    """The layout with uniformly random one-qubit gates."""
    return CZCircuit(layout, from_quaternions(rng.normal(size=(num_qubits + 2 * len(layout), 4))))


def from_quaternions(points: NDArray[np.float64]) -> ComplexArray:
    """The matrices in SU(2) whose first rows are along these rows of four reals."""
    rows = (points / np.sqrt((points * points).sum(axis=1, keepdims=True))).view(complex)
    return np.concatenate([rows, rows[:, ::-1].conj() * (-1, 1)], axis=1).reshape(-1, 2, 2)


def fit(target: FitTarget, start: CZCircuit) -> CZFit:
    """The best one-qubit gates near those of `start`, by the Levenberg-Marquardt method."""
    from scipy.linalg.lapack import dposv

    circuit, count = start, target.inputs.shape[1]
    products, residual = _compared(target, circuit)
    distances, damping = [float(residual @ residual)], 1.0
    while distances[-1] > _ROUNDING and len(distances) < _MAX_STEPS:
        if len(distances) > _PATIENCE and distances[-1] > _PROGRESS * distances[-1 - _PATIENCE]:
            break
        jacobian = _jacobian(circuit, products, count)
        curvature, gradient = jacobian @ jacobian.T, jacobian @ residual
        diagonal = curvature.diagonal().copy()
        for _ in range(_MAX_REFUSALS):
            np.fill_diagonal(curvature, diagonal + damping * distances[-1] + _LEAST_DAMPING)
            trial = _moved(circuit, dposv(curvature, gradient)[1])
            trial_products, trial_residual = _compared(target, trial)
            if (distance := float(trial_residual @ trial_residual)) < distances[-1]:
                circuit, products, residual = trial, trial_products, trial_residual
                distances.append(distance)
                damping /= 3
                break
            damping = 6 * max(damping, _LEAST_DAMPING / distances[-1])
        else:
            break
    loss = distances[-1] / (2 * count)  # 1 − |tr(U†V)/k|
    return CZFit(circuit, distances[-1], 0.0 if distances[-1] < EXACT**2 else loss * (2 - loss))


def _compared(target: FitTarget, circuit: CZCircuit) -> tuple[ComplexArray, NDArray[np.float64]]:
    """`_products`, and what the outputs still lack, seen from the circuit's input."""
    products = _products(circuit, target.basis)
    lacking = products[-1].conj().T @ target.outputs
    lacking *= cmath.exp(-1j * cmath.phase(lacking.trace()))
    count = lacking.shape[1]
    lacking.ravel()[: count * count : count + 1] -= 1
    return products, lacking.ravel().view(float)


def _products(circuit: CZCircuit, basis: ComplexArray) -> ComplexArray:
    """`basis` after the first one-qubit gates, and then after each CZ with its two gates."""
    width, gates = circuit.num_qubits, circuit.gates
    entries, signs, _, _ = _tables(circuit.layout, width)
    both = gates[width::2, :, None, :, None] * gates[width + 1 :: 2, None, :, None, :]
    layers = both.take(entries) * signs
    products = np.empty((len(layers) + 1, *basis.shape), dtype=complex)
    product = basis
    for qubit in range(width):
        product = gates[qubit] @ product.reshape(-1, 2, len(basis) << qubit)
    product = products[0] = product.reshape(basis.shape)
    for layer, slot in zip(layers, products[1:], strict=True):
        product = layer.dot(product, slot)
    return products


def _jacobian(circuit: CZCircuit, products: ComplexArray, count: int) -> NDArray[np.float64]:
    """A row for a turn about X after each gate, then about Y, then Z, and one for the phase.

    Z commutes with CZ, so only the last gate on each qubit needs that turn.
    """
    width, total, size = circuit.num_qubits, len(circuit.gates), products.shape[1]
    halves = products.reshape(-1, size).take(_tables(circuit.layout, width)[2], axis=0)
    zeros = halves[0].conj().swapaxes(1, 2)
    raising = zeros[:total] @ halves[1, :total]
    forward, backward = raising[:, :, :count], raising[:, :count].conj().swapaxes(1, 2)
    rows = np.empty((2 * total + width + 1, size, count), dtype=complex)
    np.multiply(forward + backward, 1j, out=rows[:total])
    np.subtract(forward, backward, out=rows[total : 2 * total])
    rows[-1] = 1j * np.eye(size, count)
    rows[2 * total : -1] = 2j * zeros[total:] @ halves[0, total:, :, :count] - rows[-1]
    return rows.reshape(len(rows), -1).view(float)


def _moved(circuit: CZCircuit, step: NDArray[np.float64]) -> CZCircuit:
    total = len(circuit.gates)
    turns = np.zeros((total, 4))
    turns[:, 0], turns[:, 3], turns[:, 2] = 1, step[:total], step[total : 2 * total]
    turns[_tables(circuit.layout, circuit.num_qubits)[3], 1] = step[2 * total : -1]
    rows = (from_quaternions(turns)[:, 0, :, None] * circuit.gates).sum(axis=1)
    return CZCircuit(circuit.layout, from_quaternions(rows.view(float)))


@lru_cache(maxsize=64)
def _tables(layout: CZLayout, width: int) -> tuple[np.ndarray, ...]:
    """Indices that let NumPy treat all the gates at once.

    For each CZ, the place of each entry of its layer among the Kronecker products, and its sign
    or 0. For each gate, the rows of the products in which its qubit is 0, and 1; the last gates
    come again at the end. And the last gate on each qubit.
    """
    size, pairs = 1 << width, np.array(layout, dtype=int).reshape(-1, 2)
    states = np.arange(size)
    own = 2 * (states >> pairs[:, :1] & 1) + (states >> pairs[:, 1:] & 1)
    others = states & ~(1 << pairs[:, :1] | 1 << pairs[:, 1:])
    entries = 16 * np.arange(len(pairs))[:, None, None] + 4 * own[:, :, None] + own[:, None]
    signs = (others[:, :, None] == others[:, None]) * np.where(own == 3, -1, 1 + 0j)[:, None]
    qubits = np.concatenate([np.arange(width), pairs.ravel()])
    layers = np.concatenate([np.zeros(width, dtype=int), 1 + np.arange(pairs.size) // 2])
    last = np.array([np.flatnonzero(qubits == qubit)[-1] for qubit in range(width)])
    qubits, layers = np.append(qubits, qubits[last]), np.append(layers, layers[last])
    zeros = np.array([states[states >> qubit & 1 == 0] for qubit in range(width)])[qubits]
    zeros += size * layers[:, None]
    return entries, signs, np.array([zeros, zeros + (1 << qubits[:, None])]), last
