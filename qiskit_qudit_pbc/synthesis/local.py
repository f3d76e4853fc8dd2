"""The cheapest known circuit for a one-qudit unitary, given what surrounds it."""

from __future__ import annotations

import cmath
import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..algebra.diagonals import Phases, quadratic_phases
from ..algebra.matrices import ComplexArray, nearest_unitary
from ..decomposition.blocks import block_gate_count
from ..decomposition.forms import Fourier, Monomial, as_fourier, as_monomial
from ..errors import QuditPBCError, shown
from ..limits import ODD_PRIMES, check_encodable
from .as_qubits import structured_circuit
from .codes import padded
from .cores import Core, fourier_cores, permutation_cores
from .diagonals import added_costs, bit_polynomial, diagonal_circuit
from .states import state_circuit
from .template import DECIMALS, EXACT, Template, qubits_per_qudit
from .two_qubit import phases_to_leave
from .unitaries import unitary_circuit

_DRIFT = 1e-8  # a product of millions of gates stays this close to unitary


def local_circuit(
    matrix: ArrayLike, fresh: bool = False, leave: str = "nothing", measured: bool = False
) -> tuple[Template, ComplexArray]:
    """A circuit and a p × p `rest` with `matrix` = rest · circuit on the codewords, to 1e-10.

    `leave` says what `rest` may be: the identity ("nothing"), a diagonal ("phases"), or a diagonal
    times a permutation j → a·j + b ("relabel"). If the qudit is `fresh`, in |0⟩, only column 0
    agrees. Unless it is `measured` next, phases are left in `rest` only where that saves more than
    they would add to the next change of basis.
    """
    matrix = np.asarray(matrix, dtype=complex)
    if leave not in ("nothing", "phases", "relabel"):
        raise QuditPBCError(f"leave must be 'nothing', 'phases' or 'relabel', not {shown(leave)}.")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise QuditPBCError(f"A one-qudit gate needs a square matrix, not shape {matrix.shape}.")
    # Matrices that differ by a global phase share a key. The result is made from the key alone,
    # so it does not depend on which of them came first.
    phase = cmath.phase(next((entry for entry in matrix[:, 0].tolist() if abs(entry) > 0.1), 1))
    turned = (matrix[:, 0] if fresh else matrix) * cmath.exp(-1j * phase)
    key = (np.ascontiguousarray(turned).view(float).round(DECIMALS) + 0.0).tobytes()
    template, rest = _synthesize(key, len(matrix), fresh, leave, measured)
    if leave == "nothing":
        return Template(template.gates, template.global_phase + phase), rest.copy()
    return template, rest * cmath.exp(1j * phase)


@lru_cache(maxsize=4096)
def _synthesize(
    key: bytes, p: int, fresh: bool, leave: str, measured: bool
) -> tuple[Template, ComplexArray]:
    check_encodable(p)
    matrix = np.frombuffer(key, dtype=complex).reshape(p, -1)
    error = np.abs(matrix.conj().T @ matrix - np.eye(matrix.shape[1])).max()
    if not error < _DRIFT:
        raise QuditPBCError(f"A {p} × {p} gate matrix is not unitary to {_DRIFT}. Normalise it.")
    if error > EXACT / 8:
        matrix = nearest_unitary(matrix)
    if fresh:
        return _prepare(matrix[:, 0], leave, measured)
    monomial = as_monomial(matrix)
    if p in (2, 4):
        return _on_whole_qubits(matrix, monomial, leave)
    options, identity = [], np.eye(p, dtype=complex)
    if monomial is not None:
        options.append(_permute(monomial, leave))
    elif (fourier := as_fourier(matrix)) is not None:
        options.append(_transform(fourier, leave, measured))
    if p not in ODD_PRIMES and (template := structured_circuit(padded(matrix, [p]))) is not None:
        options.append((template, identity))
    counts = [template.cx_count for template, _ in options]
    # A fit of a special gate has been seen to take under half of what a general one does.
    if not options or (p not in ODD_PRIMES and 2 * min(counts) > block_gate_count([p], [p])):
        options.append((unitary_circuit(matrix), identity))
    return min(options, key=lambda option: option[0].cx_count)


def _on_whole_qubits(
    matrix: ComplexArray, monomial: Monomial | None, leave: str
) -> tuple[Template, ComplexArray]:
    """A qubit or a ququart, for which the best circuit is known."""
    rests = [np.eye(len(matrix), dtype=complex)]
    if leave != "nothing" and monomial is not None:
        if monomial.is_diagonal or (leave == "relabel" and monomial.is_affine):
            return Template(), matrix
        rests.append(np.diag(matrix.sum(axis=1)))
    if leave != "nothing" and len(matrix) == 4:
        rests.append(phases_to_leave(matrix))
    options = [(unitary_circuit(rest.conj().T @ matrix), rest) for rest in rests]
    return min(options, key=lambda option: option[0].cx_count)


def _prepare(state: ComplexArray, leave: str, measured: bool) -> tuple[Template, ComplexArray]:
    p = len(state)
    exact = state_circuit(state)
    if leave != "nothing" and exact.cx_count >= qubits_per_qudit(p):
        plain = state_circuit(np.abs(state).astype(complex))
        phases = np.angle(state)
        if plain.cx_count + (0 if measured else _later_cost(phases)) < exact.cx_count:
            return plain, np.diag(np.exp(1j * phases))
    return exact, np.eye(p, dtype=complex)


def _permute(wanted: Monomial, leave: str) -> tuple[Template, ComplexArray]:
    p = len(wanted.images)
    identity = np.eye(p, dtype=complex)
    if wanted.is_diagonal and leave == "nothing":
        return diagonal_circuit(wanted.phases), identity
    if wanted.is_diagonal or (leave == "relabel" and wanted.is_affine):
        return Template(), wanted.matrix()
    options = []
    for core, action in permutation_cores(wanted.images):
        missing = wanted.phases - action.phases
        moved = missing[np.argsort(wanted.images)]
        if leave == "nothing":
            options.append((core.dressed(bit_polynomial(missing), None), identity))
            options.append((core.dressed(None, bit_polynomial(moved)), identity))
        else:
            options.append((core.dressed(None, None), np.diag(np.exp(1j * moved))))
    best = min(options, key=lambda option: option[0].cx_count)
    if p == 3 and best[0].cx_count > 2:
        return unitary_circuit(wanted.matrix()), identity
    return best


def _transform(wanted: Fourier, leave: str, measured: bool) -> tuple[Template, ComplexArray]:
    p = len(wanted.before)
    best: tuple[float, Core, Phases, Phases, NDArray[np.int64], bool] | None = None
    for cost, core, action, before in _entries(
        wanted.before, None if leave == "relabel" else wanted.factor
    ):
        if best is not None and cost >= best[0]:
            break
        # F_c is F_d followed by the relabelling j → (d/c)·j.
        images = action.factor * pow(wanted.factor, -1, p) * np.arange(p) % p
        after = wanted.after[images] - action.after
        now = added_costs((core.closing,), bit_polynomial(after)[None])[0]
        later = math.inf if leave == "nothing" else 0 if measured or not now else _later_cost(after)
        if best is None or cost + min(now, later) < best[0]:
            best = (cost + min(now, later), core, before, after, images, now <= later)
    assert best is not None
    _, core, before, after, images, finish = best
    template = core.dressed(before, bit_polynomial(after) if finish else None)
    return template, Monomial(tuple(images.tolist()), 0 * after if finish else after).matrix()


def _entries(phases: Phases, factor: int | None) -> list[tuple[int, Core, Fourier, Phases]]:
    """Each Fourier circuit's CX count after `phases`, and the terms it lacks; cheapest first."""
    cores = fourier_cores(len(phases), factor)
    terms = bit_polynomial(phases - np.array([action.before for _, action in cores]))
    extras = added_costs(tuple(core.opening for core, _ in cores), terms)
    options = [
        (core.cx_count + extra, core, action, row)
        for (core, action), extra, row in zip(cores, extras, terms, strict=True)
    ]
    return sorted(options, key=lambda option: option[0])


def _later_cost(phases: Phases) -> float:
    """The CX gates that phases left in `rest` add, on average, to the next change of basis."""
    cliffords, penalty = _clifford_advantage(len(phases))
    return (
        penalty if all(added_costs(((),) * len(phases), bit_polynomial(phases - cliffords))) else 0
    )


@cache
def _clifford_advantage(p: int) -> tuple[Phases, float]:
    """The quadratic diagonals, and how much less a transform costs after them than after others."""
    cliffords = np.array([quadratic_phases(p, square, 0) for square in range(p)])
    usual = sum(_entries(phases, None)[0][0] for phases in cliffords) / p
    return cliffords, _entries(np.sqrt(np.arange(p) + 2.0), None)[0][0] - usual
