"""Find the shortest circuits for two-qutrit diagonals, for each way that four qubits are coupled.

python scripts/find_pair_networks.py

Qutrit a is on the qubits 0 and 1, and b on 2 and 3. A *cross parity* is an XOR of bits of both. On
the codewords the nine cross parities span four dimensions, and a circuit can make the diagonals in
the span of those that it meets. A breadth-first search over (wires, span) gives a shortest circuit
for each span, so the lengths are optimal among circuits of CX, `rzz` and Z rotations.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qiskit_qudit_pbc.files import write_whole
from qiskit_qudit_pbc.synthesis.stored import FORMAT_VERSION

OUTPUT = Path(__file__).resolve().parents[1] / "qiskit_qudit_pbc/synthesis/data/pairs.json"
COUPLINGS = {
    "all": list(combinations(range(4), 2)),
    "line": [(0, 1), (1, 2), (2, 3)],
    "square": [(0, 1), (1, 2), (2, 3), (0, 3)],
}
START = 0x8421  # four bits for the parity on each wire

Integers = NDArray[np.int64]


def spans() -> tuple[list[frozenset[int]], Integers]:
    """Each span as its cross parities, and the span that each becomes with one more parity."""
    sides = {1: (1, 0), 2: (0, 1), 3: (1, 1)}  # a parity's values at the levels 1 and 2
    vectors = {a | b << 2: np.kron(sides[a], sides[b]) for a in sides for b in sides}

    def closure(members: frozenset[int]) -> frozenset[int]:
        rows = [vectors[member] for member in members]
        rank = np.linalg.matrix_rank(rows)
        return frozenset(m for m, v in vectors.items() if np.linalg.matrix_rank([*rows, v]) == rank)

    found: list[frozenset[int]] = [frozenset()]
    table = []
    for span in found:
        grown = [closure(span | {parity}) if parity in vectors else span for parity in range(16)]
        found += [other for other in dict.fromkeys(grown) if other not in found]
        table.append([found.index(other) for other in grown])
    return found, np.array(table)


def search(coupling: str, rzz: bool) -> Iterator[dict[str, Any]]:
    """The shortest circuits that no circuit of the same length beats."""
    known, grow = spans()
    pairs = COUPLINGS[coupling]
    moves = [f"{a}>{b}" for pair in pairs for a, b in (pair, pair[::-1])]
    moves += [f"{a}z{b}" for a, b in pairs if rzz]
    parents = np.full(len(known) << 16, -1)
    last_move = np.zeros(len(parents), dtype=int)
    frontier, parents[START] = np.array([START]), START
    reached: dict[bool, list[frozenset[int]]] = {False: [], True: []}
    while len(frontier):
        for swaps, done in reached.items():
            low, high = (0xCC, 0x33) if not swaps else (0x33, 0xCC)
            ends = frontier[frontier & (low | high << 8) == 0].tolist()
            # Wider spans first, and among equals those that leave the qutrits' own bits alone.
            ends.sort(
                key=lambda s: (-len(known[s >> 16]), (s ^ START) & 0xFF > 0, s & 0xFFFF != START)
            )
            for state in ends:
                if not any(known[state >> 16] <= other for other in done):
                    done.append(known[state >> 16])
                    steps = []
                    while state != START:
                        steps.append(moves[last_move[state]])
                        state = int(parents[state])
                    kind = {"coupling": coupling, "rzz": rzz, "swaps": swaps}
                    yield {"p": 3, **kind, "steps": " ".join(reversed(steps))}
        following = []
        for index, move in enumerate(moves):
            source, target = 4 * int(move[0]), 4 * int(move[2])
            added = frontier >> source & 15
            wires = frontier & 0xFFFF ^ (added << target if move[1] == ">" else 0)
            states = wires | grow[frontier >> 16, frontier >> target & 15 ^ added] << 16
            states, firsts = np.unique(states, return_index=True)
            new = parents[states] < 0
            parents[states[new]], last_move[states[new]] = frontier[firsts[new]], index
            following.append(states[new])
        frontier = np.concatenate(following)


if __name__ == "__main__":
    entries = [e for name in COUPLINGS for rzz in (False, True) for e in search(name, rzz)]
    lines = ",\n".join(map(json.dumps, entries))
    write_whole(OUTPUT, f'{{"version": {FORMAT_VERSION}, "entries": [\n{lines}\n]}}\n')
