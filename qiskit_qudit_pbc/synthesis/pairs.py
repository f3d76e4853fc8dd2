"""Two-qutrit diagonals on four qubits that are all coupled, on a line, or on a square.

The first qutrit is on the qubits 0 and 1, and the second on 2 and 3. A line is 0-1-2-3, and a
square also couples 0 to 3. The circuits are short because they may leave each qutrit's levels
relabelled, which the next one-qutrit gate or the decoder undoes for nothing. They may also exchange
the qutrits. scripts/find_pair_networks.py finds them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import wrapped
from .merging import QubitGate
from .stored import stored
from .template import EXACT, Template

Relabelling = tuple[int, int]

_LABELS = [(a, b) for a in (1, 2) for b in range(3)]
_CODEWORDS = np.array([a | b << 2 for a in range(3) for b in range(3)])
_FLIP = (np.pi, 0.0, np.pi)  # X, as the angles of a u gate


@dataclass(frozen=True, eq=False)
class PairCircuit:
    """A circuit after which the first qutrit's level j is stored as `labels[0][j]`, and so on."""

    template: Template
    labels: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class _PairNetwork:
    steps: list[tuple[str, int, int]]  # "cx" or "rzz", and its qubits
    solution: Phases  # from nine phases to an angle for each qubit, and then for each step
    missed: Phases  # from nine phases to the part of them that is out of reach
    flips: list[int]  # the qubits whose X brings the unused state back to |11⟩
    labels: tuple[tuple[int, ...], ...]


def pair_circuit(
    table: Phases, coupling: str, rzz: bool = False, swaps: bool = False
) -> PairCircuit:
    """The shortest circuit for 3 × 3 phases, up to a global phase.

    `coupling` is "all", "line" or "square". With `rzz`, that gate is used at any angle. With
    `swaps`, each qutrit ends on the other's qubits.
    """
    return _pair_circuit(np.ascontiguousarray(table, dtype=float).tobytes(), coupling, rzz, swaps)


def cheapest_labels(
    table: Phases, free: tuple[bool, ...], coupling: str, rzz: bool, swaps: bool
) -> tuple[Relabelling, ...]:
    """For each qutrit an (a, b), such that storing its level a·j + b as j needs the fewest gates.

    Only the `free` qutrits are relabelled. It matters where one level is special, as in a control.
    """
    return _cheapest_labels(np.ascontiguousarray(table).tobytes(), free, coupling, rzz, swaps)


@lru_cache(maxsize=1024)
def _cheapest_labels(
    key: bytes, free: tuple[bool, ...], coupling: str, rzz: bool, swaps: bool
) -> tuple[Relabelling, ...]:
    table = np.frombuffer(key).reshape(3, 3)
    if pair_circuit(table, "all").template.cx_count in (
        0,
        longest_pair_circuit("all", False, False),
    ):
        return _LABELS[0], _LABELS[0]

    def gates(labels: tuple[Relabelling, ...]) -> int:
        moved = table[np.ix_(*((a * np.arange(3) + b) % 3 for a, b in labels))]
        return pair_circuit(moved, coupling, rzz, swaps).template.cx_count

    return min(product(*(_LABELS if flag else _LABELS[:1] for flag in free)), key=gates)


@cache
def longest_pair_circuit(coupling: str, rzz: bool, swaps: bool) -> int:
    """The two-qubit gates for a diagonal with no structure."""
    return len(_networks(coupling, rzz, swaps)[0][-1].steps)


@lru_cache(maxsize=4096)
def _pair_circuit(key: bytes, coupling: str, rzz: bool, swaps: bool) -> PairCircuit:
    networks, missed = _networks(coupling, rzz, swaps)
    lifts = _lifts(np.frombuffer(key).reshape(3, 3))
    fits = np.abs(lifts @ missed).max(axis=2) < EXACT
    fits[-1] = True  # the last network makes every table
    index, lift = divmod(int(fits.argmax()), len(lifts))
    network = networks[index]
    angles = (lifts[lift] @ network.solution).tolist()
    gates: list[QubitGate] = [("rz", (qubit,), (angles[qubit],)) for qubit in range(4)]
    for (name, first, second), angle in zip(network.steps, angles[4:], strict=True):
        if name == "cx":
            gates += [("cx", (first, second), ()), ("rz", (second,), (angle,))]
        else:
            gates.append(("rzz", (first, second), (angle,)))
    gates += [("u", (qubit,), _FLIP) for qubit in network.flips]
    return PairCircuit(Template(tuple(gates)), network.labels)


def _lifts(table: Phases) -> Phases:
    """The phases as given, and with the multiples of 2π that best suit each of the nine entries."""
    local = table[:, None, None, :] + table.T[None, :, :, None]
    local = local - table[:, :, None, None]  # [a, b] agrees with the table in row a and column b
    return np.vstack([table.ravel(), (local + wrapped(table - local)).reshape(9, 9)])


@cache
def _networks(coupling: str, rzz: bool, swaps: bool) -> tuple[list[_PairNetwork], Phases]:
    """The stored networks, shortest first, and their `missed` matrices as one array."""
    networks = [
        _read(entry["steps"], swaps)
        for entry in stored("pairs", 3)
        if (entry["coupling"], entry["rzz"], entry["swaps"]) == (coupling, rzz, swaps)
    ]
    return networks, np.array([network.missed for network in networks])


def _read(text: str, swaps: bool) -> _PairNetwork:
    """A network from words such as 0>2 for CX and 1z2 for rzz."""
    steps = [
        ("cx" if word[1] == ">" else "rzz", int(word[0]), int(word[2])) for word in text.split()
    ]
    wires = [1, 2, 4, 8]
    parities = list(wires)
    for name, first, second in steps:
        parities.append(wires[first] ^ wires[second])
        if name == "cx":
            wires[second] = parities[-1]
    # Only parities that add something new get an angle, which spares needless rotations.
    rows = np.ones((1, 9))
    for parity in parities:
        row = np.bitwise_count(_CODEWORDS & parity) & 1
        new = np.linalg.matrix_rank(np.vstack([rows, row])) > np.linalg.matrix_rank(rows)
        rows = np.vstack([rows, row * new])
    solution = np.linalg.pinv(rows).astype(float)
    flips, labels = [], []
    for qutrit in range(2):
        low = 2 * (qutrit ^ swaps)
        own = [wire >> 2 * qutrit for wire in wires[low : low + 2]]
        *stored_as, unused = (
            sum(((j & w).bit_count() & 1) << k for k, w in enumerate(own)) for j in range(4)
        )
        flips += [low + bit for bit in range(2) if not unused >> bit & 1]
        labels.append(tuple(value ^ unused ^ 3 for value in stored_as))
    return _PairNetwork(steps, solution[:, 1:], np.eye(9) - solution @ rows, flips, tuple(labels))
