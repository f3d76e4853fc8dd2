"""Parity networks: which parities a phase needs, and a beam search for CX gates to visit them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from numba import njit

from qiskit_qudit_pbc.synthesis.template import Pair, qubits_per_qudit


def sparse_weights(
    codes: Sequence[Sequence[int]], rng: np.random.Generator
) -> Iterator[dict[int, int]]:
    """The product of some qudits' levels as sums mod p of few parities.

    Qudit q holds level j as the basis state `codes[q][j]`, which is 0 for level 0.
    The parities are dependent on the codewords, so there are many such sums. This anneals over
    them by exchanging one basis element at a time, as the simplex method does.
    """
    p, arity = len(codes[0]), len(codes)
    m = qubits_per_qudit(p)
    levels = np.array(list(product(range(p), repeat=arity)))[1:]
    states = np.array(codes)[range(arity), levels] @ (1 << m * np.arange(arity))
    parities = np.arange(1 << m * arity)
    table = (np.bitwise_count(states[:, None] & parities) & 1).astype(np.int64)
    table[:, 0] = levels.prod(axis=1) % p  # the empty parity's column holds the right-hand side
    basis = np.zeros(len(table), dtype=int)

    def exchange(row: int, parity: int) -> None:
        pivot = table[row] * pow(int(table[row, parity]), -1, p) % p
        table[:] = (table - np.outer(table[:, parity], pivot)) % p
        table[row], basis[row] = pivot, parity

    for parity in sorted(parities[1:].tolist(), key=int.bit_count):
        if len(rows := np.flatnonzero(table[:, parity] * (basis == 0))):
            exchange(rows[0], parity)
    yield _weights(basis, table[:, 0])
    for temperature in np.linspace(0.8, rng.uniform(0.15, 0.6), 3000):
        parity = int(rng.integers(1, len(parities)))
        costly = np.bitwise_count(basis) > 1
        rows = np.flatnonzero(table[:, parity] * costly)
        if len(rows):
            row = rng.choice(rows)
            step = table[row, 0] * pow(int(table[row, parity]), -1, p)
            moved = (table[:, 0] - step * table[:, parity]) % p
            moved[row] = step % p
            growth = np.count_nonzero(moved * costly) - np.count_nonzero(table[:, 0] * costly)
            if growth <= temperature * rng.exponential():
                exchange(row, parity)
                if step % p:
                    yield _weights(basis, table[:, 0])


def _weights(basis: np.ndarray, values: np.ndarray) -> dict[int, int]:
    return dict(zip(basis[values != 0].tolist(), values[values != 0].tolist(), strict=True))


def shortest_network(
    num_qubits: int, parities: list[int], limit: int, width: int, rng: np.random.Generator
) -> list[Pair] | None:
    """At most `limit` CX gates that visit up to 63 parities and restore the wires, if found."""
    flags = np.zeros(1 << num_qubits, dtype=np.int64)
    wanted = [parity for parity in parities if parity.bit_count() > 1]
    if len(wanted) > 63:
        return None
    flags[wanted] = 1 << np.arange(len(wanted))
    keys = rng.integers(1 << 62, size=(num_qubits, len(flags)))
    weights = rng.integers([12, 2, 0, 0], [24, 14, 4, 4])
    moves = _beam(flags, keys, weights, limit, width)
    return [divmod(move, num_qubits) for move in moves.tolist()] or None


@njit(cache=True)
def _ones(mask: int) -> int:
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@njit(cache=True)
def _beam(
    flags: np.ndarray, keys: np.ndarray, weights: np.ndarray, limit: int, width: int
) -> np.ndarray:
    """Moves as control·n + target. `weights` price, in turn, a parity not yet visited, a wire not
    restored, a wrong bit on a wire, and the chance to visit a parity with the next move."""
    n = len(keys)
    wires = (1 << np.arange(n)).reshape(1, n)
    missing = np.array([flags.sum()])
    trail = np.empty((limit, width), dtype=np.int64)
    for depth in range(limit):
        scores = np.empty(len(wires) * n * n, dtype=np.int64)
        options = np.empty_like(scores)
        found = 0
        for state in range(len(wires)):
            row = wires[state]
            for move in range(n * n):
                control, target = divmod(move, n)
                if control == target:
                    continue
                row[target] ^= row[control]
                left = missing[state] & ~flags[row[target]]
                dirty = wrong = near = 0
                for wire in range(n):
                    dirty += row[wire] != 1 << wire
                    wrong += _ones(row[wire] ^ (1 << wire))
                # Each parity takes a move, and so does each wire's return.
                if _ones(left) + dirty < limit - depth:
                    for first in range(n):
                        for second in range(first):
                            near |= flags[row[first] ^ row[second]] & left
                    scores[found] = weights[0] * _ones(left) + weights[1] * dirty
                    scores[found] += weights[2] * wrong - weights[3] * _ones(near)
                    options[found] = state * n * n + move
                    found += 1
                row[target] ^= row[control]
        new_wires, new_missing = np.empty((width, n), np.int64), np.empty(width, np.int64)
        seen, kept = {np.int64(-1)}, 0
        for option in options[np.argsort(scores[:found], kind="mergesort")]:
            state, move = divmod(option, n * n)
            row = new_wires[kept]
            row[:] = wires[state]
            row[move % n] ^= row[move // n]
            key = new_missing[kept] = missing[state] & ~flags[row[move % n]]
            finished = key == 0
            for wire in range(n):
                key ^= keys[wire, row[wire]]
                finished &= row[wire] == 1 << wire
            trail[depth, kept] = option
            if finished:
                moves = np.empty(depth + 1, dtype=np.int64)
                for back in range(depth, -1, -1):
                    kept, moves[back] = divmod(trail[back, kept], n * n)
                return moves
            if key not in seen:
                seen.add(key)
                kept += 1
                if kept == width:
                    break
        wires, missing = new_wires[:kept], new_missing[:kept]
    return np.empty(0, dtype=np.int64)
