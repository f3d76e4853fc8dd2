"""Short layouts for a two-qutrit block: start from a long one, and delete one CZ at a time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm

from qiskit_qudit_pbc.synthesis.fitting import CZCircuit, CZFit, FitTarget, fit, random_circuit
from qiskit_qudit_pbc.synthesis.template import Pair

_SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]
_WIDTH = 4


def exchange_circuit(pairs: Sequence[Pair], count: int, rng: np.random.Generator) -> CZCircuit:
    """`count` weak exchange gates of three CZ each, some with a swap, that leave each qutrit put.

    The gates go where they bring together qubits that have met least often.
    """
    while True:
        owners, met = list(range(_WIDTH)), np.zeros((_WIDTH, _WIDTH))
        word: list[tuple[Pair, bool]] = []
        for _ in range(count):
            free = [pair for pair in pairs if not word or pair != word[-1][0]]
            a, b = min(free, key=lambda pair: _staleness(pair, owners, met) + 2 * rng.random())
            met[owners[a], owners[b]] += 1
            swaps = len(pairs) < 6 and rng.random() < 0.6
            if swaps:
                owners[a], owners[b] = owners[b], owners[a]
            word.append(((a, b), swaps))
        if set(owners[:2]) == {0, 1}:
            break
    circuit = CZCircuit((), np.tile(np.eye(2, dtype=complex), (_WIDTH, 1, 1)))
    for pair, swaps in word:
        gate = expm(-1j * (swaps * np.pi / 2 + rng.normal(0.15, 0.15)) * _SWAP)
        own = fit(FitTarget(np.eye(4, dtype=complex), gate), random_circuit(((0, 1),) * 3, 2, rng))
        gates = circuit.gates.copy()
        for side, qubit in enumerate(pair):
            last = _last_gate(circuit.layout, qubit)
            gates[last] = own.circuit.gates[side] @ gates[last]
        circuit = CZCircuit(circuit.layout + (pair,) * 3, np.vstack([gates, own.circuit.gates[2:]]))
    return circuit


def pruned(
    target: FitTarget,
    best: CZFit,
    error: float,
    pairs: Sequence[Pair],
    patience: int,
    rng: np.random.Generator,
) -> list[CZFit]:
    """Ever shorter fits within `error`, until `patience` tries in a row have found none.

    A try deletes a CZ from the shortest fit, or moves one in the nearest miss or in that fit.
    """
    found, miss, failures = [best], None, 0
    while failures < patience:
        choice, failures = rng.random(), failures + 1
        if miss is None or choice < 0.45:
            start = _without_one(found[-1].circuit, rng)
        else:
            moved = (miss if choice < 0.8 else found[-1]).circuit
            start = _with_one_more(_without_one(moved, rng), pairs, rng)
        trial = fit(target, start)
        if len(start.layout) == len(found[-1].circuit.layout):
            if trial.error <= error:
                found[-1] = trial
        elif trial.error <= error:
            found.append(trial)
            miss, failures = None, 0
        elif miss is None or trial.error < miss.error * (1 + 0.3 * rng.exponential()):
            miss = trial
    return found


def _staleness(pair: Pair, owners: list[int], met: np.ndarray) -> float:
    a, b = owners[pair[0]], owners[pair[1]]
    return met[a, b] + met[b, a] + (a // 2 == b // 2)


def _last_gate(layout: Sequence[Pair], qubit: int) -> int:
    owners = [*range(_WIDTH), *(own for pair in layout for own in pair)]
    return len(owners) - 1 - owners[::-1].index(qubit)


def _quarter_turn(rng: np.random.Generator) -> np.ndarray:
    """On both its qubits, this is as near to a CZ as one-qubit gates come."""
    return np.diag(np.exp(0.25j * np.pi * rng.choice([-1, 1]) * np.array([1, -1])))


def _without_one(circuit: CZCircuit, rng: np.random.Generator) -> CZCircuit:
    layout, gates, turn = list(circuit.layout), list(circuit.gates), _quarter_turn(rng)
    place = int(rng.integers(len(layout)))
    for qubit in layout.pop(place):
        last = _last_gate(layout[:place], qubit)
        gates[last] = gates.pop(_WIDTH + 2 * place) @ turn @ gates[last]
    return CZCircuit(tuple(layout), np.array(gates))


def _with_one_more(
    circuit: CZCircuit, pairs: Sequence[Pair], rng: np.random.Generator
) -> CZCircuit:
    layout, gates, turn = list(circuit.layout), list(circuit.gates), _quarter_turn(rng)
    place, pair = int(rng.integers(len(layout) + 1)), pairs[int(rng.integers(len(pairs)))]
    for side, frame in enumerate(random_circuit((), 2, rng).gates):
        last = _last_gate(layout[:place], pair[side])
        gates[last] = frame @ gates[last]
        gates.insert(_WIDTH + 2 * place + side, frame.conj().T @ turn)
    layout.insert(place, pair)
    return CZCircuit(tuple(layout), np.array(gates))
