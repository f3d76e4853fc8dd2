"""Column generation. Good solutions are mostly products of states of a few qudits, so the search
takes a state in use, holds most of its factors fixed, and looks for better ones in their place.
"""

from __future__ import annotations

import itertools
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from qiskit_qudit_pbc.magic.states import Floats

from .columns import Product, canonical, column_of, contract, size_of, union_table
from .pricing import Pricer
from .program import IMPROVES, Program

# For each p, the most qudits whose states are all listed, walked through, and all priced.
REACH = {3: (4, 8, 6), 5: (3, 5, 5), 7: (2, 4, 4), 11: (1, 3, 3), 13: (1, 3, 3)}


class Library:
    """States worth trying, by their number of qudits."""

    def __init__(self, p: int) -> None:
        self.p = p
        self.states: dict[int, dict[Product, None]] = defaultdict(dict)
        self._tables: dict[int, tuple[list[Product], Floats]] = {}

    def add(self, products: Iterable[Product]) -> None:
        for product in products:
            if product not in self.states[size := size_of(product)]:
                self.states[size][product] = None
                self._tables.pop(size, None)

    def table(self, size: int) -> tuple[list[Product], Floats]:
        """The states of that size, and their columns as rows."""
        if size not in self._tables:
            products = list(self.states[size])
            self._tables[size] = products, np.array([column_of(c, self.p) for c in products])
        return self._tables[size]


class Search:
    """Finds blocks for one magic state. Each size is seeded by the smaller ones before it."""

    def __init__(self, p: int, gamma: int, seed: int) -> None:
        self.p, self.rng = p, np.random.default_rng(seed)
        self.pricer = Pricer(p, gamma, self.rng)
        listed, self.walked, self.priced = REACH[p]
        self.parts, self.solutions = Library(p), Library(p)
        for n in range(1, listed + 1):
            self.parts.add(self.pricer.all_states(n))
        self.solutions.add(self.parts.states[1])

    def learn(self, products: Iterable[Product]) -> None:
        """Keep the states of a solution, and their parts, for later searches."""
        for product in products:
            self.solutions.add([product])
            self.parts.add(self._split(product)[0] for _ in range(4))
            self.parts.add((factor,) for factor in product)

    def _split(self, product: Product) -> tuple[Product, Product]:
        """Some factors, chosen at random, to replace; and the others."""
        room = self.rng.integers(2, self.walked + 1)
        part: list[int] = []
        for i in self.rng.permutation(len(product)).tolist():
            if product[i].size <= room or not part:
                part.append(i)
                room -= product[i].size
        rest = tuple(factor for i, factor in enumerate(product) if i not in part)
        return tuple(product[i] for i in sorted(part)), rest

    def _joined(self, dual: Floats, n: int) -> Iterator[Product]:
        """The best products of two states from smaller solutions."""
        for m in range(1, min(n // 2, self.walked) + 1):
            if self.solutions.states[m] and self.solutions.states[n - m]:
                (small, a), (large, b) = self.solutions.table(m), self.solutions.table(n - m)
                prices = np.abs(b @ (dual[union_table(self.p, n - m, m)] @ a.T))
                best = prices.max(axis=1)
                for i in np.argsort(best)[-len(dual) // 2 :]:
                    if best[i] > IMPROVES:
                        yield canonical(large[i] + small[prices[i].argmax()])

    def _swapped(self, dual: Floats, product: Product) -> Product:
        """The state after a few of its parts give way to the library's best."""
        for _ in range(3):
            part, rest = self._split(product)
            if self.parts.states[size := size_of(part)]:
                states, columns = self.parts.table(size)
                seen = contract(dual, rest, size, self.p)
                prices = np.abs(columns @ seen)
                if prices.max() > abs(column_of(part, self.p) @ seen):
                    product = canonical(rest + states[prices.argmax()])
        return product

    def _walked(self, dual: Floats, product: Product) -> list[Product]:
        """Better states, from a walk through the states of one part."""
        part, rest = self._split(product)
        seen = contract(dual, rest, size_of(part), self.p)
        return [canonical(rest + new) for new in self.pricer.climb(seen, part, steps=6)]

    def solve(
        self, n: int, known: Iterable[Product], seconds: float, prove: bool
    ) -> tuple[Program, bool]:
        """A solved program for n copies, and whether it is proved optimal."""
        singles = [state[0] for state in self.parts.states[1] if len(state[0].basis)]
        spanning = map(canonical, itertools.combinations_with_replacement(singles, n))
        program = Program(self.p, [*spanning, *known])
        deadline = time.monotonic() + seconds
        idle = 0
        while idle < 12 and time.monotonic() < deadline:
            before, dual, used = program.norm, program.dual, program.used()
            candidates = [*self._joined(dual, n), *(self._swapped(dual, state) for state in used)]
            if idle:  # walks cost more, so they wait until the library gives little
                candidates += [new for state in used for new in self._walked(dual, state)]
            program.improve(candidates)
            self.parts.add((factor,) for state in program.used() for factor in state)
            idle = idle + 1 if program.norm > before * (1 - 1e-4) else 0
        proved = False
        while prove and n <= self.priced:
            # If no state's price is above 1, the dual vector bounds every decomposition.
            highest, candidates = self.pricer.exhaust(program.dual, n, keep=4 * len(program.dual))
            proved = bool(highest <= IMPROVES)
            if proved or not program.improve(candidates):
                break
            while program.improve(candidates):
                pass
        self.learn(program.used())
        self.solutions.add(program.products)
        return program, proved
