"""Find the circuits in qiskit_qudit_pbc/synthesis/data, or shorter ones.

    python scripts/find_gate_circuits.py 5 7 --seconds 60
    python scripts/find_gate_circuits.py 5 --goals cz "basis*" --seed 2

The goals cz, ccz, quadratic and any are parity networks. The others are numerical
searches over CX layouts. A stored circuit is replaced only by one with fewer CX gates. Afterwards
run scripts/write_gate_reference.py, and then the tests.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from fnmatch import fnmatch
from functools import partial

import numpy as np
from gate_search.drivers import Search
from gate_search.goals import goals

from qiskit_qudit_pbc.limits import check_encodable, require_odd_prime


def tasks(search: Search, p: int) -> Iterator[tuple[str, Callable[[], None]]]:
    """The name of each goal for dimension p, and the call that pursues it."""
    if p > 3:
        for name in ("any", "quadratic"):
            yield name, partial(search.diagonal, p, name)
    if p < 17:
        yield "cz", partial(search.product, p, 2)
    if p <= 7:
        yield "ccz", partial(search.product, p, 3)
    for goal in goals(p):
        yield goal.name, partial(search.fit, goal)
    if p in (5, 7):
        yield "sum", partial(search.labelled_sum, p)


def main() -> None:
    """Run the searches that the command line asks for."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("dimensions", type=int, nargs="+", metavar="p")
    parser.add_argument("--goals", nargs="+", default=["*"], help="goal names; * is a wildcard")
    parser.add_argument("--seconds", type=float, default=30, help="patience with each goal")
    parser.add_argument("--steps", type=int, default=1000, help="moves in one annealing run")
    parser.add_argument("--width", type=int, default=1000, help="networks kept by the beam search")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    search = Search(options.seconds, options.steps, options.width, rng)
    check_encodable(options.dimensions)
    for p in options.dimensions:
        for name, task in tasks(search, require_odd_prime(p, "The search")):
            if any(fnmatch(name, pattern) for pattern in options.goals):
                task()


if __name__ == "__main__":
    main()
