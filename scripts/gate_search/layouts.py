"""Annealing over the places of the CZ gates, with the one-qubit gates fitted at every step."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from qiskit_qudit_pbc.synthesis.template import HADAMARD, Template, TemplateBuilder

from .fitting import SOLVED, Target, fit

_LONG = 30  # past this many CZ gates, taking all pairs in turn does as well as any layout


@dataclass(frozen=True)
class Candidate:
    """A fitted circuit; see `fitting`."""

    pairs: np.ndarray
    cost: float
    gates: np.ndarray
    phases: np.ndarray

    def template(self) -> Template:
        """The circuit in CX gates. The first free phase is taken to be the global one."""
        width = len(self.gates) - 2 * len(self.pairs)
        builder = TemplateBuilder()
        builder.global_phase = -float(self.phases[0])
        for qubit in range(width):
            builder.add_matrix(qubit, self.gates[qubit])
        for step, (control, target) in enumerate(self.pairs.tolist()):
            builder.add_matrix(target, HADAMARD)
            builder.cx(control, target)
            builder.add_matrix(control, self.gates[width + 2 * step])
            builder.add_matrix(target, self.gates[width + 2 * step + 1] @ HADAMARD)
        return builder.build()


def anneal(target: Target, count: int, steps: int, rng: np.random.Generator) -> Candidate:
    """The best circuit of `count` CZ gates met in `steps` moves, or the first exact one."""
    width = target.images.shape[1].bit_length() - 1
    pairs = np.array([_random_pair(width, rng) for _ in range(count)]).reshape(count, 2)
    if count > _LONG:
        pairs, steps = (
            np.resize(rng.permutation(list(combinations(range(width), 2))), (count, 2)),
            0,
        )
    phases = rng.uniform(0, 2 * np.pi, len(target.free_phases))
    start = _random_gates(width + 2 * count, rng)
    best = current = Candidate(pairs, *fit(target, pairs, start, phases))
    for _ in range(steps):
        if best.cost < SOLVED:
            break
        pairs, gates = _moved(current, width, rng)
        trial = Candidate(pairs, *fit(target, pairs, gates, current.phases))
        if trial.cost < current.cost * (1 + 0.15 * rng.exponential()) + 0.01 * rng.exponential():
            current = trial
        best = min(best, trial, key=lambda candidate: candidate.cost)
    return best


def _moved(
    candidate: Candidate, width: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The circuit with one or two CZ gates taken out, and as many put in anywhere."""
    pairs, gates = candidate.pairs.tolist(), list(candidate.gates)
    for _ in range(rng.integers(1, 3)):
        old = int(rng.integers(len(pairs)))
        owners = [*range(width), *(qubit for pair in pairs[:old] for qubit in pair)]
        for qubit in pairs.pop(old):
            previous = len(owners) - 1 - owners[::-1].index(qubit)
            gates[previous] = gates.pop(width + 2 * old) @ gates[previous]
        new = old if rng.random() < 0.3 else int(rng.integers(len(pairs) + 1))
        pairs.insert(new, _random_pair(width, rng))
        # A random frame around the new CZ leaves the rest of the circuit as it was.
        owners = [*range(width), *(qubit for pair in pairs[:new] for qubit in pair)]
        for side, frame in enumerate(_random_gates(2, rng)):
            previous = len(owners) - 1 - owners[::-1].index(pairs[new][side])
            gates[previous] = frame @ gates[previous]
            gates.insert(width + 2 * new + side, frame.conj().T)
    return np.array(pairs), np.array(gates)


def _random_pair(width: int, rng: np.random.Generator) -> list[int]:
    return sorted(rng.permutation(width)[:2].tolist())


def _random_gates(count: int, rng: np.random.Generator) -> np.ndarray:
    points = rng.normal(size=(count, 4))
    a, b = (points / np.linalg.norm(points, axis=1, keepdims=True)).view(complex).T
    return np.stack([a, b, -b.conj(), a.conj()], axis=1).reshape(count, 2, 2)
