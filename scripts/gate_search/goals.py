"""What the numerical search looks for."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import permutations, product

import numpy as np

from qiskit_qudit_pbc.algebra.diagonals import quadratic_phases
from qiskit_qudit_pbc.algebra.matrices import fourier_matrix
from qiskit_qudit_pbc.synthesis import local_circuit, sum_circuit
from qiskit_qudit_pbc.synthesis.diagonals import Network, added_costs
from qiskit_qudit_pbc.synthesis.template import cx_circuit, qubits_per_qudit

from .fitting import Target


@dataclass(frozen=True)
class Goal:
    """Any one of `matrices` on the codewords, with a rule for the phases on either side.

    A side is "exact", "free" (any phases will do) or "open" (CX gates there make room for every
    diagonal). `first` is a CX count that is easy to reach, and `kind` names the data file.
    """

    kind: str
    name: str
    p: int
    matrices: tuple[np.ndarray, ...]
    first: int
    before: str = "exact"
    after: str = "exact"

    def known_count(self) -> int:
        """The fewest CX gates with which the package meets the goal now."""
        if self.kind == "sums":
            return sum_circuit(self.p, 1).cx_count
        awkward = np.exp(1j * np.sqrt(np.arange(self.p) + 2))
        before, after = (awkward ** (side == "open") for side in (self.before, self.after))
        leave = "phases" if self.after == "free" else "nothing"
        return min(
            local_circuit(after[:, None] * matrix * before, False, leave, True)[0].cx_count
            for matrix in self.matrices
        )

    def draw(self, rng: np.random.Generator) -> tuple[Target, Network, Network]:
        """One way to meet the goal: the target of the body, its opening and its closing."""
        matrix = self.matrices[rng.integers(len(self.matrices))]
        m = qubits_per_qudit(self.p)
        states = np.arange(self.p)
        if matrix.shape[1] > self.p:
            states, m = (states[:, None] * 2**m + states).ravel(), 2 * m
        opening, closing = (
            _random_opening(self.p, rng) if side == "open" else ()
            for side in (self.before, self.after)
        )
        inputs, outputs = (
            cx_circuit(edge).apply(np.eye(2**m, dtype=complex)).real.argmax(axis=0)[states]
            for edge in (opening, closing)
        )
        images = np.zeros((len(states), 2**m), dtype=complex)
        images[:, outputs] = matrix.T
        free: list[np.ndarray] = [np.ones(images.shape)]
        if self.before != "exact":
            free += [np.outer(row, np.ones(2**m)) for row in np.eye(len(states))[1:]]
        if self.after != "exact":
            free += [np.outer(np.ones(len(states)), row) for row in np.eye(2**m)[outputs[1:]]]
        return Target(inputs, images, np.array(free)), opening, closing


def goals(p: int) -> Iterator[Goal]:
    """The goals for one dimension. Inverses and complex conjugates come free and are left out."""
    levels = np.arange(p)
    half = range(1, (p + 1) // 2)
    if p == 3:
        a, b = np.tile(levels, p), np.repeat(levels, p)
        yield Goal("sums", "sum", p, (np.eye(p * p)[:, a + p * ((a + b) % p)],), 9)
        return
    if p > 7:
        # A CX gate brings four free angles, and p columns have 2p·2^m − p² of them.
        m = qubits_per_qudit(p)
        bound = (2 * p * 2**m - p * p - 3 * m) / 4
        yield Goal("transforms", "f", p, (fourier_matrix(p),), math.ceil(1.02 * bound))
        return
    first = {5: 9, 7: 15}[p]
    transforms = tuple(fourier_matrix(p, factor) for factor in range(1, p))
    yield Goal("transforms", "basis", p, transforms, first, "open", "free")
    for square in (0, *half):
        shear = np.exp(1j * quadratic_phases(p, square, 0))
        sheared = tuple(transform * shear for transform in transforms)
        yield Goal("transforms", f"basis-{square}", p, sheared, first, after="free")
        yield Goal("transforms", f"basis-{square}-exact", p, sheared, first)
    for factor in half:
        transform = (fourier_matrix(p, factor),)
        if factor == 1:
            yield Goal("transforms", "f", p, transform, first)
        yield Goal("transforms", f"f-{factor}-half-open", p, transform, first + 1, "open")
        yield Goal("transforms", f"f-{factor}-open", p, transform, first + 2, "open", "open")
    for factor, shift in product(range(1, p), range(p)):
        inverse = pow(factor, -1, p)
        if (factor, shift) != (1, 0) and (factor, shift) <= (inverse, -shift * inverse % p):
            matrix = np.eye(p)[:, (factor * levels + shift) % p]
            if factor == 1 or shift == 0:
                yield Goal("permutations", f"affine-{factor}-{shift}", p, (matrix,), 2 * p - 2)
            yield Goal(
                "permutations",
                f"affine-{factor}-{shift}-free",
                p,
                (matrix,),
                2 * p - 3,
                after="free",
            )


def _random_opening(p: int, rng: np.random.Generator) -> Network:
    return _full_openings(p)[rng.integers(len(_full_openings(p)))]


@cache
def _full_openings(p: int) -> list[Network]:
    """The shortest networks whose parities make every diagonal."""
    m = qubits_per_qudit(p)
    networks = product(permutations(range(m), 2), repeat=p - 1 - m)
    return [edge for edge in networks if not any(added_costs((edge,) * p, np.eye(p)))]
