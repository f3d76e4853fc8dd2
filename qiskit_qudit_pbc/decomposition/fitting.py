"""Numerical fits of a unitary by a product of simple factors.

Each fit is seeded, so it always gives the same factors, and is accepted only if it is exact.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..algebra.diagonals import Phases
from ..algebra.matrices import ComplexArray, fourier_matrix

State = TypeVar("State")
Layers = tuple[ComplexArray, Phases]  # one-qutrit gates (layer, qutrit, 3, 3), and the diagonals

_EXACT = 1e-12  # the error of a finished fit, as a Frobenius norm
_ACCEPTED = 1e-10  # and of one that rounding or slow progress has stopped
_MAX_STEPS = 400
_MAX_REFUSALS = 12  # of one step, each with more damping
_LEAST_SHIFT = 1e-14  # keeps the normal equations regular
_PATIENCE = 12  # steps in which the error must fall by a tenth


def fit_fourier_product(matrix: ComplexArray, counts: Sequence[int]) -> Phases | None:
    """Rows of phases with `matrix` = D_last F … F D_1 F D_0, or None.

    Each of `counts` is one try, with that many diagonals.
    """
    p = len(matrix)
    fourier = fourier_matrix(p)

    def expand(phases: Phases) -> tuple[ComplexArray, Callable[[], ComplexArray]]:
        factors = np.exp(1j * phases)[:, :, None]
        products = np.empty((len(phases), p, p), dtype=complex)
        products[0] = np.diag(factors[0, :, 0])
        for index in range(1, len(phases)):
            products[index] = factors[index] * (fourier @ products[index - 1])
        return products[-1], lambda: _projectors(products.reshape(-1, p))

    for attempt, count in enumerate(counts):
        start = np.random.default_rng(attempt).uniform(-np.pi, np.pi, (count, p))
        found = _descend(matrix, start, expand, lambda phases, step: phases + step.reshape(-1, p))
        if found is not None:
            return found
    return None


def fit_qutrit_pair(
    matrix: ComplexArray, counts: Sequence[int], bare: bool = False
) -> Layers | None:
    """One-qutrit layers around two-qutrit diagonals that make a 9 × 9 `matrix`, or None.

    Each of `counts` is one try, with that many diagonals. With `bare`, the first layer is empty.
    """
    expand = partial(_expand_layers, bare=bare)
    for attempt, count in enumerate(counts):
        rng = np.random.default_rng(attempt)
        gates = _exponentials(rng.normal(size=(count + 1, 2, 9)))
        if bare:
            gates[0] = np.eye(3)
        start = gates, rng.uniform(-np.pi, np.pi, (count, 9))
        if (found := _descend(matrix, start, expand, _move_layers)) is not None:
            return found
    return None


def _descend(
    target: ComplexArray,
    state: State,
    expand: Callable[[State], tuple[ComplexArray, Callable[[], ComplexArray]]],
    move: Callable[[State, NDArray[np.float64]], State],
) -> State | None:
    """Damped Gauss-Newton steps (Levenberg-Marquardt).

    `expand` gives the state's product U, and a function for Hermitian matrices H_k such that a
    small step x changes U to U·exp(i Σ x_k H_k). A general solver would have to work in fixed
    coordinates, where this takes each step around the current factors.
    """
    product, generators = expand(state)
    errors, damping, identity = [_distance(product, target)], 0.3, np.eye(target.size)
    while errors[-1] > _EXACT and len(errors) < _MAX_STEPS:
        if len(errors) > _PATIENCE and errors[-1] > 0.9 * errors[-_PATIENCE]:
            break
        missing = product.conj().T @ target
        jacobian, residual = _reals(generators()), _reals((missing - missing.conj().T) / 2j)
        normal = jacobian.T @ jacobian
        damping = max(damping, _LEAST_SHIFT / errors[-1] ** 2)
        for _ in range(_MAX_REFUSALS):
            shift = damping * errors[-1] ** 2
            trial = move(state, jacobian @ np.linalg.solve(normal + shift * identity, residual))
            trial_product, trial_generators = expand(trial)
            if (error := _distance(trial_product, target)) < errors[-1]:
                state, product, generators = trial, trial_product, trial_generators
                errors.append(error)
                damping /= 3
                break
            damping *= 8
        else:
            break
    return state if errors[-1] < _ACCEPTED else None


def _distance(first: ComplexArray, second: ComplexArray) -> float:
    return float(np.linalg.norm(first - second))


def _reals(hermitian: ComplexArray) -> NDArray[np.float64]:
    """Each Hermitian n × n matrix as n² real numbers, with the same inner products."""
    return (hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1)


def _projectors(rows: ComplexArray) -> ComplexArray:
    """P† |j⟩⟨j| P for each row j of a product P: what the phase of level j does after P."""
    return rows.conj()[:, :, None] * rows[:, None, :]


@cache
def _hermitian_basis() -> ComplexArray:
    """Nine orthonormal Hermitian 3 × 3 matrices."""
    units = np.eye(9, dtype=complex).reshape(9, 3, 3)
    return (units * (1 + 1j) + units.transpose(0, 2, 1) * (1 - 1j)) / 2


@cache
def _local_generators() -> ComplexArray:
    """The basis on the first qutrit, and then on the second."""
    basis, identity = _hermitian_basis(), np.eye(3)
    return np.concatenate([np.kron(basis, identity), np.kron(identity, basis)])


def _exponentials(weights: NDArray[np.float64]) -> ComplexArray:
    """exp(i Σ weights[…, k] · basis matrix k)."""
    values, vectors = np.linalg.eigh(np.tensordot(weights, _hermitian_basis(), 1))
    return (vectors * np.exp(1j * values)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)


def _expand_layers(layers: Layers, bare: bool) -> tuple[ComplexArray, Callable[[], ComplexArray]]:
    gates, phases = layers
    products = np.einsum("lac,lbd->labcd", gates[:, 0], gates[:, 1]).reshape(-1, 9, 9)
    for index, factors in enumerate(np.exp(1j * phases)):
        products[index + 1] = (products[index + 1] * factors) @ products[index]

    def generators() -> ComplexArray:
        local = products.conj().swapaxes(1, 2)[:, None] @ _local_generators() @ products[:, None]
        local[0] *= not bare
        return np.concatenate([local.reshape(-1, 9, 9), _projectors(products[:-1].reshape(-1, 9))])

    return products[-1], generators


def _move_layers(layers: Layers, step: NDArray[np.float64]) -> Layers:
    gates, phases = layers
    local, diagonal = np.split(step, [18 * len(gates)])
    return _exponentials(local.reshape(-1, 2, 9)) @ gates, phases + diagonal.reshape(-1, 9)
