"""Two-qutrit blocks in the symmetric code, by refitting the stored circuits that are most alike.

scripts/find_block_layouts.py finds those circuits. A block is compared with each by its matrix
alone, in several frames, so it need not be the bond for which that circuit was found.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit.operation import GateMatrix
from .codes import SYMMETRIC_CODE, joint_code
from .fitting import CZCircuit, FitTarget, fit, from_quaternions
from .isometries import coupled_pairs
from .stored import read_pairs, stored
from .template import Template

# However large the tolerance, a block's error is at most this share of that of leaving it out.
# Otherwise a short Trotter step could lose whole terms, and their errors would add up in phase.
MOST_RELATIVE_ERROR = 0.05

_LEAST_LIKENESS = 0.5  # a cosine; random gates stay under 0.35, and no fit from so far succeeds
_MOST_FITS = 16  # for one block, at about 10 ms each

_CODE = joint_code([SYMMETRIC_CODE] * 2)
_EXCHANGE = np.arange(9).reshape(3, 3).T.ravel()


@dataclass(frozen=True, eq=False)
class RefittedBlock:
    """The block is `frame`† on both qutrits, `template` in the symmetric code, and then `frame`."""

    template: Template
    frame: ComplexArray
    error: float


@dataclass(frozen=True, eq=False)
class _Stored:
    circuit: CZCircuit
    is_exact: bool
    direction: ComplexArray
    size: float


@lru_cache(maxsize=1024)
def refitted_block(block: GateMatrix, coupling: str, tolerance: float) -> RefittedBlock | None:
    """The shortest refitted circuit for a 9 × 9 unitary with an error within `tolerance`."""
    matrix = block.array
    allowed = min(tolerance, MOST_RELATIVE_ERROR * max(1 - abs(matrix.trace() / 9) ** 2, 0))
    library = [entry for entry in _library(coupling) if entry.is_exact or allowed]
    versions = _versions(matrix)
    directions, sizes = _generators(versions)
    likeness = (np.array([entry.direction for entry in library]).conj() @ directions.T).real
    # Of versions that are equally alike, the first is the simplest.
    best_versions = (likeness > likeness.max(axis=1, keepdims=True) - 1e-3).argmax(axis=1)
    distances = 1 - likeness.max(axis=1)
    alike = np.flatnonzero(distances < 1 - _LEAST_LIKENESS)
    # An exact circuit is stored at several times, and the nearest is the best start.
    distances += [0.01 * abs(np.log(entry.size / sizes[0])) for entry in library]
    nearest = sorted(alike, key=distances.__getitem__)[:_MOST_FITS]
    for index in sorted(nearest, key=lambda index: len(library[index].circuit.layout)):
        version = best_versions[index]
        found = fit(FitTarget(_CODE, _CODE @ versions[version]), library[index].circuit)
        if found.error <= allowed:
            return _for_the_block(found.circuit.template(), version, found.error)
    return None


@cache
def _frames() -> ComplexArray:
    """Each level as the middle one of the spin, with each axis of the spin as its z."""
    turn = np.array([[1, -1j], [1, 1j]]) / np.sqrt(2)  # it cycles the three axes
    cycle = SYMMETRIC_CODE.T @ np.kron(turn, turn) @ SYMMETRIC_CODE
    orders = np.eye(3)[[[0, 1, 2], [1, 0, 2], [0, 2, 1]]]
    return np.array([a @ np.linalg.matrix_power(cycle, k) for a in orders for k in range(3)])


def _versions(matrix: ComplexArray) -> ComplexArray:
    """The block in each frame: itself, its inverse, and both with the qutrits exchanged."""
    both = np.einsum("fac,fbd->fabcd", _frames(), _frames()).reshape(-1, 9, 9)
    turned = both.conj().swapaxes(1, 2) @ matrix @ both
    turned = np.stack([turned, turned.conj().swapaxes(1, 2)], axis=1)
    return np.stack([turned, turned[..., _EXCHANGE, :][..., _EXCHANGE]], axis=1).reshape(-1, 9, 9)


def _for_the_block(template: Template, version: int, error: float) -> RefittedBlock:
    frame, exchanged, inverted = list(product(_frames(), (False, True), (False, True)))[version]
    if exchanged:
        gates = ((name, tuple(3 - q for q in own), angles) for name, own, angles in template.gates)
        template = Template(tuple(gates))
    return RefittedBlock(template.inverse() if inverted else template, frame, error)


def _generators(matrices: ComplexArray) -> tuple[ComplexArray, np.ndarray]:
    """About the traceless H·t of each exp(−i·H·t), as a unit vector and its length."""
    turned = matrices * np.exp(-1j * np.angle(matrices.trace(axis1=1, axis2=2)))[:, None, None]
    generators = (turned - turned.conj().swapaxes(1, 2)).reshape(-1, 81)
    sizes = np.linalg.norm(generators, axis=1) + np.finfo(float).eps
    return generators / sizes[:, None], sizes


@cache
def _library(coupling: str) -> list[_Stored]:
    library = []
    for entry in stored("blocks", 3):
        layout = read_pairs(entry["layout"])
        if set(layout) <= set(coupled_pairs(coupling, 4)):
            circuit = CZCircuit(layout, from_quaternions(np.array(entry["gates"])))
            (direction,), (size,) = _generators((_CODE.T @ circuit.matrix() @ _CODE)[None])
            library.append(_Stored(circuit, entry["exact"], direction, size))
    return library
