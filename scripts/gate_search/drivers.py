"""The searches' outer loops. Each stops once `seconds` of processor time bring nothing better."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from qiskit_qudit_pbc.algebra.matrices import fourier_matrix
from qiskit_qudit_pbc.synthesis import ccz_circuit, cz_circuit, qubits_per_qudit, sum_circuit
from qiskit_qudit_pbc.synthesis.diagonals import cheapest_network
from qiskit_qudit_pbc.synthesis.parities import bits
from qiskit_qudit_pbc.synthesis.template import Pair

from .fitting import SOLVED, Target
from .goals import Goal
from .layouts import anneal
from .networks import shortest_network, sparse_weights
from .store import keep

_LABELLING_SHARE = 10  # each labelling's network gets one part in this many of the time
_SLACK = 2  # a sum with a few more parities than the fewest may still have a shorter network


@dataclass
class Search:
    """The settings of a run: annealing `steps` a layout, and the `width` of the beam."""

    seconds: float
    steps: int
    width: int
    rng: np.random.Generator

    def fit(self, goal: Goal) -> None:
        """Take one CX gate at a time off a goal's circuit."""
        count = min(goal.known_count(), goal.first + 1)
        clock = _Patience(self.seconds)
        while clock.left():
            target, opening, closing = goal.draw(self.rng)
            if (inside := count - 1 - len(opening) - len(closing)) < 1:
                return
            found = anneal(target, inside, self.steps, self.rng)
            if found.cost < SOLVED:
                count, clock, body = count - 1, _Patience(self.seconds), found.template()
                edges = {"opening": opening, "closing": closing} if goal.kind != "sums" else {}
                circuit = {**edges, "global_phase": body.global_phase, "gates": body.gates}
                keep(goal.kind, goal.p, goal.name, count, circuit)

    def product(self, p: int, arity: int) -> None:
        """Shorten the parity network of CZ or CCZ."""
        name, circuit = {2: ("cz", cz_circuit), 3: ("ccz", ccz_circuit)}[arity]
        limit = circuit(p, 1).cx_count - 1
        for network, weights in self._networks([range(p)] * arity, limit, self.seconds):
            entry = {"qudits": arity, "cx": network, "weights": sorted(weights.items())}
            keep("products", p, name, len(network), entry)

    def diagonal(self, p: int, name: str) -> None:
        """Shorten the network for "any" diagonal, or for the "quadratic" ones."""
        m = qubits_per_qudit(p)
        needed = [j for j in range(p) if j.bit_count() == 2 or (name == "any" and j & (j - 1))]
        count = len(cheapest_network(np.isin(np.arange(p), needed).astype(np.float64)))
        values = np.bitwise_count(np.arange(p)[:, None] & np.arange(2**m)) & 1
        clock = _Patience(self.seconds)
        while clock.left():
            parities = needed
            if name == "any":  # any parities will do that are independent on the codewords
                chosen = [1 << bit for bit in range(m)]
                keys = self.rng.random(2**m) - 2 * self.rng.random() * (np.arange(2**m) & 1)
                for parity in np.argsort(keys).tolist():
                    if np.linalg.matrix_rank(values[:, [*chosen, parity]]) > len(chosen):
                        chosen.append(parity)
                parities = chosen
            if network := shortest_network(m, parities, count - 1, self.width, self.rng):
                count, clock = len(network), _Patience(self.seconds)
                keep("diagonals", p, name, count, {"cx": network})

    def labelled_sum(self, p: int) -> None:
        """Shorten SUM, as a transform, a parity network and the transform's inverse.

        The transform may take the eigenvectors of X to any basis states, so this finds a network
        for each such labelling, and then tries the transforms that would make the total smaller.
        """
        m, count = qubits_per_qudit(p), sum_circuit(p, 1).cx_count
        options, limit = [], cz_circuit(p, 1).cx_count + 1
        for labels in _labellings(p):
            found = self._networks([range(p), labels], limit, self.seconds / _LABELLING_SHARE)
            options += [(labels, *best) for best in list(found)[-1:]]
        clock = _Patience(self.seconds)
        while clock.left():
            labels, network, weights = options[self.rng.integers(len(options))]
            order, factor = self.rng.permutation(m).tolist(), int(self.rng.integers(1, p))
            images = np.zeros((p, 2**m), dtype=complex)
            images[:, [_moved(label, order) for label in labels]] = fourier_matrix(p, factor)
            free = np.concatenate([np.ones((1, 2**m)), np.eye(2**m)[images[0] != 0][1:]])
            target = Target(np.arange(p), images, np.repeat(free[:, None], p, axis=1))
            fitted = anneal(target, (count - 1 - len(network)) // 2, self.steps, self.rng)
            if fitted.cost < SOLVED:
                count, clock = len(network) + 2 * len(fitted.pairs), _Patience(self.seconds)
                wires = [*range(m), *(m + qubit for qubit in order)]
                entry = {
                    "cx": [(wires[control], wires[target]) for control, target in network],
                    "weights": sorted(
                        (_moved(k, wires), w * factor % p) for k, w in weights.items()
                    ),
                    "global_phase": 0.0,
                    "gates": fitted.template().gates,
                }
                keep("sums", p, "sum", count, entry)

    def _networks(
        self, codes: Sequence[Sequence[int]], limit: int, seconds: float
    ) -> Iterator[tuple[list[Pair], dict[int, int]]]:
        """Ever shorter networks for the product of the levels, each with its weights."""
        num_qubits = len(codes) * qubits_per_qudit(len(codes[0]))
        clock, fewest = _Patience(seconds), limit
        tried: set[frozenset[int]] = set()
        while clock.left():
            sums = {
                frozenset(parity for parity in weights if parity.bit_count() > 1): weights
                for weights in sparse_weights(codes, self.rng)
            }
            fewest = min(fewest, *map(len, sums))
            for parities in sorted(sums.keys() - tried, key=len):
                if len(parities) > fewest + _SLACK or not clock.left():
                    break
                tried.add(parities)
                network = shortest_network(num_qubits, list(parities), limit, self.width, self.rng)
                if network:
                    yield network, sums[parities]
                    limit, clock = len(network) - 1, _Patience(seconds)


class _Patience:
    def __init__(self, seconds: float) -> None:
        self._deadline = time.process_time() + seconds

    def left(self) -> bool:
        return time.process_time() < self._deadline


def _moved(mask: int, places: Sequence[int]) -> int:
    return sum(1 << places[bit] for bit in bits(mask))


def _labellings(p: int) -> list[tuple[int, ...]]:
    """The ways to give p levels basis states, up to affine maps, bit flips and qubit order."""
    m = qubits_per_qudit(p)
    tables = [[_moved(state, order) for state in range(2**m)] for order in permutations(range(m))]
    seen: set[tuple[int, ...]] = set()
    classes = []
    for rest in permutations(range(1, 2**m), p - 1):
        if (labels := (0, *rest)) not in seen:
            classes.append(labels)
            seen.update(
                tuple(table[labels[(factor * j + shift) % p] ^ labels[shift]] for j in range(p))
                for table in tables
                for factor in range(1, p)
                for shift in range(p)
            )
    return classes
