"""A path over most of a chip's qubits, where a search that only grows runs into dead ends."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median

_MOVES_PER_QUBIT = 150  # finds 120 of FakeFez's qubits in under half a second
_MEAN_CUT = 3  # qubits


def long_path(
    neighbours: Mapping[int, Sequence[int]], costs: Mapping[tuple[int, int], float], length: int
) -> list[int] | None:
    """A path of `length` qubits whose couplers cost little, by simulated annealing.

    A move cuts one end back and regrows it at random. Where it runs into the path, it joins there,
    and the piece that this leaves over is turned round (Pósa's rotation). A missing qubit costs
    more as the search goes on, so poor couplers are taken only if they have to be.
    """
    rng, usual, moves = random.Random(0), median(costs.values()), _MOVES_PER_QUBIT * length
    path, cost = list(min(costs, key=costs.__getitem__)), min(costs.values())
    best, least = None, math.inf
    for move in range(moves):
        trial = path[:: rng.choice((1, -1))]
        del trial[max(len(trial) - int(rng.expovariate(1 / _MEAN_CUT)), 1) :]
        _regrow(trial, neighbours, rng)
        trial = trial[-length:]
        trial_cost = sum(map(costs.__getitem__, pairwise(trial)))
        missing = usual * (2 + 20 * move / moves)
        change = trial_cost - cost + missing * (len(path) - len(trial))
        if change < usual * 4 * (1 - move / moves) * rng.expovariate(1):
            path, cost = trial, trial_cost
        if len(trial) == length and trial_cost < least:
            best, least = trial, trial_cost
    return best


def _regrow(path: list[int], neighbours: Mapping[int, Sequence[int]], rng: random.Random) -> None:
    used = set(path)
    while free := [qubit for qubit in neighbours[path[-1]] if qubit not in used]:
        path.append(rng.choice(free))
        used.add(path[-1])
    place = path.index(rng.choice(neighbours[path[-1]])) + 1
    path[place:] = path[: place - 1 : -1]
