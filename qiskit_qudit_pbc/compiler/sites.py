"""Where qutrits can sit on a chip. A *site* is two coupled qubits, and a *link* joins two sites."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice, pairwise, product

import numpy as np
import rustworkx

from .long_path import long_path

Site = tuple[int, int]

_BEAM = 60  # chains that are grown side by side
_CROWDED = 2 / 3  # of the chip. A chain that takes more meets dead ends, so annealing competes
_PATCH_SEEDS = 4
_RING_TRIES, _RING_STEPS = 200, 30_000
_SQUARE_HOP = 0.6  # a swap over a square, against one over a line


@dataclass(frozen=True)
class Link:
    """Four qubits on a "line" or a "square": the first site's two, then the second's."""

    coupling: str
    qubits: tuple[int, ...]


@dataclass(frozen=True)
class Chip:
    """The error of each working coupler, in both orders, and of reading each qubit."""

    couplers: dict[tuple[int, int], float]
    readings: dict[int, float]

    def __hash__(self) -> int:  # so that calls with the same backend share their searches
        return hash(tuple(self.couplers.values()))

    @cached_property
    def neighbours(self) -> dict[int, list[int]]:
        found = defaultdict(list)
        for first, second in self.couplers:
            found[first].append(second)
        return found

    def link(self, first: Site, second: Site) -> Link | None:
        """The best way to join two sites, in the chip's own qubit numbers."""
        orders = [a + b for a, b in product((first, first[::-1]), (second, second[::-1]))]
        lines = [order for order in orders if (order[1], order[2]) in self.couplers]
        if not lines:
            return None
        squares = [order for order in lines if (order[0], order[3]) in self.couplers]
        best = min(squares or lines, key=lambda order: self.couplers[order[1], order[2]])
        return Link("square" if squares else "line", best)

    def is_square(self, first: Site, second: Site) -> bool:
        link = self.link(first, second)
        return link is not None and link.coupling == "square"

    @cached_property
    def has_squares(self) -> bool:
        beside = (
            (site, other) for site in self.couplers for other in self.sites_beside(site, {*site})
        )
        return any(
            (site[0], other[1]) in self.couplers
            for site, other in beside
            if (site[1], other[0]) in self.couplers
        )

    def links(self, sites: Sequence[Site]) -> dict[tuple[int, ...], Link]:
        """The links among sites, in both orders, with site s on the qubits 2s and 2s + 1."""
        number = {qubit: 2 * s + k for s, site in enumerate(sites) for k, qubit in enumerate(site)}
        found: dict[tuple[int, ...], Link] = {}
        for s, site in enumerate(sites):
            near = {number[q] // 2 for own in site for q in self.neighbours[own] if q in number}
            for t in sorted(near - {s}):
                link = self.link(site, sites[t])
                assert link is not None
                found[s, t] = Link(link.coupling, tuple(number[qubit] for qubit in link.qubits))
        return found

    def sites_beside(self, site: Site, used: frozenset[int] | set[int]) -> Iterator[Site]:
        for inner in (qubit for own in site for qubit in self.neighbours[own] if qubit not in used):
            yield from ((inner, outer) for outer in self.neighbours[inner] if outer not in used)

    def site_error(self, site: Site, uses: float) -> float:
        """About the error that a qutrit meets there, over `uses` two-qutrit gates."""
        return (2 + 2 * uses) * self.couplers[site] + sum(self.readings[qubit] for qubit in site)

    def link_error(self, first: Site, second: Site, uses: float) -> float:
        link = self.link(first, second)
        assert link is not None
        a, b, c, d = link.qubits
        if link.coupling == "square":
            return uses * 0.7 * (self.couplers[b, c] + self.couplers[a, d])
        return uses * 2 * self.couplers[b, c]

    def error(self, row: Sequence[Site], uses: float) -> float:
        """Of the sites, and of the links between neighbours."""
        links = sum(self.link_error(*pair, uses) for pair in pairwise(row))
        return links + sum(self.site_error(site, uses) for site in row)


@lru_cache(maxsize=16)
def chain_of_sites(chip: Chip, count: int, uses: float, squares: bool = False) -> list[Site] | None:
    """Sites in a row, each linked to the next, with little error.

    With `squares`, a line is taken only where no square goes on.
    """
    chains = [_beam_chain(chip, count, uses, squares)]
    crowded = chains[0] is None or 2 * count > _CROWDED * len(chip.neighbours)
    if crowded and not squares and 2 * count <= len(chip.neighbours):
        costs = {pair: chip.site_error(pair, uses) for pair in chip.couplers}
        if path := long_path(chip.neighbours, costs, 2 * count):
            chains.append(list(zip(path[::2], path[1::2], strict=True)))
    return min(filter(None, chains), key=lambda chain: chip.error(chain, uses), default=None)


def _beam_chain(chip: Chip, count: int, uses: float, squares: bool) -> list[Site] | None:
    chains = [(chip.site_error(site, uses), [site], frozenset(site)) for site in chip.couplers]
    step_errors: dict[tuple[Site, Site], float] = {}
    for _ in range(count - 1):
        ends: dict[Site, tuple[float, list[Site], frozenset[int]]] = {}
        for error, chain, used in chains:
            for site in chip.sites_beside(chain[-1], used):
                step = chain[-1], site
                if step not in step_errors:
                    step_errors[step] = chip.site_error(site, uses) + chip.link_error(*step, uses)
                    step_errors[step] += squares and not chip.is_square(*step)
                total = error + step_errors[step]
                if site not in ends or total < ends[site][0]:
                    ends[site] = total, [*chain, site], used | {*site}
        # Chains that end in different places keep the search from dying in one corner.
        chains = heapq.nsmallest(max(_BEAM, 4 * count), ends.values(), key=lambda item: item[0])
    return chains[0][1] if chains else None


def ring_of_sites(chip: Chip, count: int, uses: float) -> list[Site] | None:
    """Sites in a closed row, if a loop of the right length is found."""
    graph = rustworkx.PyGraph(multigraph=False)
    graph.extend_from_edge_list(list(chip.couplers))
    loop = rustworkx.generators.cycle_graph(2 * count)
    matches = rustworkx.vf2_mapping(
        graph, loop, subgraph=True, induced=False, call_limit=_RING_STEPS
    )
    rings = []
    for match in islice(matches, _RING_TRIES):
        qubits = sorted(match.keys(), key=match.__getitem__)
        rings.append(list(zip(qubits[::2], qubits[1::2], strict=True)))
    return min(
        rings,
        key=lambda ring: chip.error(ring, uses) + chip.link_error(ring[-1], ring[0], uses),
        default=None,
    )


def patch_of_sites(
    chip: Chip, count: int, uses: float, around: Sequence[Site]
) -> list[Site] | None:
    """Sites that are few swaps apart, grown from some of those `around`."""
    seeds = around[len(around) // (2 * _PATCH_SEEDS) :: max(len(around) // _PATCH_SEEDS, 1)]
    patches = [_grown_patch(chip, count, uses, seed) for seed in seeds[:_PATCH_SEEDS]]
    return min(filter(None, patches), default=(0, None))[1]


def _grown_patch(
    chip: Chip, count: int, uses: float, seed: Site
) -> tuple[float, list[Site]] | None:
    """Add the site nearest to all the others, with a poor coupler counting as far away."""
    sites, used, hops = [seed], set(seed), np.zeros((count, count))
    typical = float(np.median(list(chip.couplers.values())))
    usual = (2 + 4 * uses) * typical + 2 * float(np.median(list(chip.readings.values())))
    errors = chip.site_error(seed, uses) / usual
    for size in range(1, count):
        options: dict[Site, list[int]] = defaultdict(list)
        for place, site in enumerate(sites):
            for low, high in {tuple(sorted(other)) for other in chip.sites_beside(site, used)}:
                options[low, high].append(place)
        if not options:
            return None
        scored = []
        for site, places in options.items():
            steps = [_SQUARE_HOP if chip.is_square(sites[place], site) else 1 for place in places]
            row = (hops[places, :size] + np.array(steps)[:, None]).min(axis=0)
            error = max(chip.link_error(sites[place], site, uses) for place in places)
            error = (error + chip.site_error(site, uses)) / usual
            scored.append((row.mean() + error, site, error, row))
        _, site, error, row = min(scored, key=lambda option: option[:2])
        hops[size, :size] = hops[:size, size] = row
        hops[:size, :size] = np.minimum(hops[:size, :size], row[:, None] + row)
        sites.append(site)
        used.update(site)
        errors += error
    return float(hops.mean() * errors), sites
