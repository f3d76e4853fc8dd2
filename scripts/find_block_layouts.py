"""Find the layouts in qiskit_qudit_pbc/synthesis/data/blocks.json, or shorter ones.

    python scripts/find_block_layouts.py --seconds 20
    python scripts/find_block_layouts.py --goals "aklt line *" --seconds 60 --seed 2

A goal is a bond of two qutrits in the symmetric code, a coupling, and an error. The compiler never
sees its name: it refits the stored circuits to the blocks that it meets. A stored circuit is
replaced only by one with fewer CZ gates.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from fnmatch import fnmatch
from itertools import product

import numpy as np
from gate_search.pruning import exchange_circuit, pruned
from gate_search.store import Entry, keep, read
from scipy.linalg import expm

from qiskit_qudit_pbc.synthesis.codes import SYMMETRIC_CODE, joint_code
from qiskit_qudit_pbc.synthesis.fitting import CZCircuit, CZFit, FitTarget, fit, from_quaternions

COUPLINGS = {
    "all": [(0, 1), (1, 2), (2, 3), (0, 3), (0, 2), (1, 3)],
    "line": [(0, 1), (1, 2), (2, 3)],
    "square": [(0, 1), (1, 2), (2, 3), (0, 3)],
}
ERRORS = (9.5e-4, 1e-5, 0.0)
EXACT_TIMES = (0.1, 0.03, 0.01, 0.6, 1.0, 1.5)  # an exact layout is stored at these too
MOST_GATES = 30  # a block that keeps the total of the levels takes about this many as diagonals


def bonds() -> dict[str, np.ndarray]:
    """Each bond's Hamiltonian, times the longest step at which it is much used."""
    raising, boson = np.diag([2**0.5] * 2, 1), np.diag([1, 2**0.5], 1)
    x, y, z = (raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag([1.0, 0, -1])
    xx, yy, zz = np.kron(x, x), np.kron(y, y), np.kron(z, z)
    dot, shift, one = xx + yy + zz, np.roll(np.eye(3), 1, axis=0), np.eye(3)
    on_site = np.kron(z @ z, one) + np.kron(one, z @ z)
    hopping = np.kron(boson, boson.T) + np.kron(boson.T, boson)
    return {
        "heisenberg": 0.3 * dot,
        "xy": 0.3 * (xx + yy),
        "xxz": 0.3 * (xx + yy + zz / 2),
        "aklt": 0.2 * (dot + dot @ dot / 3),
        "bosons": -0.2 * hopping,
        "anisotropic": 0.2 * (xx + yy + zz + on_site / 2),
        "biquadratic": 0.2 * (dot + dot @ dot),
        "hubbard": 0.2 * (on_site / 2 - hopping),
        "clock": 0.2 * (np.kron(shift, shift.T) + np.kron(shift.T, shift) + zz),
    }


def target_of(bond: np.ndarray) -> FitTarget:
    """The bond's gate, on the codewords."""
    code = joint_code([SYMMETRIC_CODE] * 2)
    return FitTarget(code, code @ expm(-1j * bond))


def starts(coupling: str, rng: np.random.Generator) -> Iterator[CZCircuit]:
    """Stored circuits and new ones in turn. Every other new one is longer, until one fits."""
    pairs = COUPLINGS[coupling]
    entries = [entry for entry in read("blocks").values() if _fits(entry, coupling)]
    entries.sort(key=lambda entry: entry["cx_count"] + rng.exponential(3))
    for attempt in range(60):
        if attempt % 2 and entries and rng.random() < 0.7:
            entry = entries.pop(0)
            layout = tuple((a, b) for a, b in entry["layout"])
            yield CZCircuit(layout, from_quaternions(np.array(entry["gates"])))
        else:
            yield exchange_circuit(pairs, min(4 + attempt // 2, 16), rng)


def search(goal: str, options: argparse.Namespace, rng: np.random.Generator) -> None:
    """Prune one start after another, and store what beats the goal's circuit."""
    name, coupling, allowed = goal.split()
    bond, error = bonds()[name], float(allowed)
    target, end = target_of(bond), time.process_time() + options.seconds
    while time.process_time() < end:
        fits = (fit(target, start) for start in starts(coupling, rng) if time.process_time() < end)
        if (first := next((found for found in fits if found.error <= error), None)) is None:
            continue
        record = read("blocks").get((3, goal), {"cx_count": MOST_GATES})["cx_count"]
        for found in pruned(target, first, error, COUPLINGS[coupling], options.patience, rng)[::-1]:
            if len(found.circuit.layout) >= record:
                break
            others = {} if error else _at_other_times(bond, found)
            if error or len(others) >= 2:
                for suffix, each in {"": found, **others}.items():
                    _store(goal + suffix, each)
                break


def _at_other_times(bond: np.ndarray, found: CZFit) -> dict[str, CZFit]:
    """An exact fit, followed in small steps to each of `EXACT_TIMES` that it reaches."""
    reached: dict[float, CZFit] = {0.3: found}
    for goal in EXACT_TIMES:
        start = min(reached, key=lambda known: abs(np.log(known / goal)))
        current = reached[start]
        for step in np.geomspace(start, goal, 9)[1:]:
            current = fit(target_of(bond * step / 0.3), current.circuit)
        if not current.error:
            reached[goal] = current
        elif goal == EXACT_TIMES[1]:
            return {}  # it would not serve a sweep over the time
    return {f" ×{known / 0.3:.2g}": each for known, each in reached.items() if each is not found}


def _fits(entry: Entry, coupling: str) -> bool:
    return {tuple(pair) for pair in entry["layout"]} <= set(COUPLINGS[coupling])


def _store(goal: str, found: CZFit) -> None:
    layout, rows = found.circuit.layout, found.circuit.gates[:, 0].copy().view(float)
    circuit = {"exact": not found.error, "layout": layout, "gates": rows.round(6).tolist()}
    keep("blocks", 3, goal, len(layout), circuit)


def main() -> None:
    """Run the searches that the command line asks for."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--goals", nargs="+", default=["*"], help="goal names; * is a wildcard")
    parser.add_argument("--seconds", type=float, default=20, help="CPU time for each goal")
    parser.add_argument("--patience", type=int, default=100, help="failed tries at one length")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    goals = [f"{a} {b} {c:g}" for c, a, b in product(ERRORS, bonds(), COUPLINGS)]
    for pattern in options.goals:
        for goal in goals:
            if fnmatch(goal, pattern):
                search(goal, options, rng)


if __name__ == "__main__":
    main()
