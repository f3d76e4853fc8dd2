"""Routing whole qudits over the sites of a chip.

Diagonals commute, so any that is ready may go next. When none is on linked sites, two qudits change
places. On a line, a swap of qutrits takes no more gates with a diagonal in it than without, so
swaps are merged into diagonals on the same pair wherever that is allowed.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import rustworkx

from ..circuit import Operation
from ..circuit.gates import SPECS, is_diagonal
from ..synthesis.pairs import longest_pair_circuit
from .schedule import Schedule, schedule_of
from .sites import Link

_SEARCH_WORK = 12_000  # operations and swaps, over all tries
_MAX_TRIES = 48
_SEARCHED = 500  # the placement of a longer circuit is chosen on its start
_UPCOMING = 0.3  # how much a diagonal that is not ready yet counts
_EMBEDDING_STEPS = 5_000


@dataclass(frozen=True, eq=False)
class SiteCircuit:
    """Operations on sites, in which "link" is a diagonal, a swap (power 1), or both."""

    operations: list[Operation]
    gates: int  # about how many two-qubit gates the links take
    swaps: int
    seed: int
    start: list[int]  # each qudit's site
    places: list[int]  # and the same at the end


class SiteMap:
    """The prices of gates over each link, and how far apart the sites are."""

    def __init__(self, count: int, links: dict[tuple[int, ...], Link]) -> None:
        self.count = count
        self.beside: list[list[int]] = [[] for _ in range(count)]
        self.gate_price, self.merged_price, self.swap_price = {}, {}, {}
        self.graph = rustworkx.PyGraph(multigraph=False)
        self.graph.add_nodes_from(range(count))
        for (s, t), link in links.items():
            self.beside[s].append(t)
            self.gate_price[s, t] = longest_pair_circuit(link.coupling, False, False)
            self.merged_price[s, t] = longest_pair_circuit(link.coupling, False, True)
            self.swap_price[s, t] = 6 if link.coupling == "square" else self.merged_price[s, t]
            self.graph.add_edge(s, t, float(self.swap_price[s, t]))
        distances = rustworkx.floyd_warshall_numpy(self.graph, weight_fn=float)
        self.distances = distances.tolist()
        # The pull on two qudits. It is concave, so that a gate that is nearly there is finished.
        gaps = np.maximum(distances - min(self.swap_price.values()), 0)
        gaps[tuple(np.transpose(list(links)))] = 0
        self.tension = (gaps**0.6).tolist()


def best_route(
    body: Sequence[Operation], final: Sequence[Operation], sites: SiteMap
) -> SiteCircuit:
    """The cheapest of several seeded tries. Most start where a backward pass has ended."""
    searched, rng = body[:_SEARCHED], random.Random(0)
    forwards, backwards = schedule_of(searched), schedule_of(searched[::-1])
    starts = list(_placements(forwards, sites))
    best, work = None, 0
    for attempt in range(min(_MAX_TRIES, sites.count**2 // 2 + 2)):
        if attempt < len(starts):
            start = starts[attempt]
        else:
            assert best is not None
            turned = list(best.places)
            for _ in range(attempt % 3):
                a, b = rng.sample(range(sites.count), 2)
                turned[a], turned[b] = turned[b], turned[a]
            start = (
                _Router(backwards, sites, turned, attempt).run().places
                if attempt % 4
                else best.start
            )
        route = _Router(forwards, sites, start, attempt).run()
        if best is None or route.gates < best.gates:
            best = route
        work += len(searched) + 10 * route.swaps
        if not best.swaps or work > _SEARCH_WORK:
            break
    assert best is not None
    return route_like(best, body, final, sites)


def route_like(
    model: SiteCircuit, body: Sequence[Operation], final: Sequence[Operation], sites: SiteMap
) -> SiteCircuit:
    """One pass from the start of `model`. For the same gates at other angles, it has its swaps."""
    route = _Router(schedule_of(body), sites, model.start, model.seed).run()
    route.operations.extend(op._replace(qudits=(route.places[op.qudits[0]],)) for op in final)
    return route


def _placements(schedule: Schedule, sites: SiteMap) -> Iterator[list[int]]:
    """One that needs no swap if there is one, and qudits that interact placed near each other."""
    weights = np.zeros((sites.count, sites.count))
    for a, b in filter(None, schedule.pairs):
        weights[a, b] = weights[b, a] = weights[a, b] + 1
    # The second eigenvector of a graph's Laplacian lays it out along a line.
    joined = weights + 1e-6
    yield np.linalg.eigh(np.diag(joined.sum(axis=1)) - joined)[1][:, 1].argsort().argsort().tolist()
    pattern = rustworkx.PyGraph.from_adjacency_matrix(weights)
    for match in rustworkx.vf2_mapping(
        sites.graph, pattern, subgraph=True, induced=False, call_limit=_EMBEDDING_STEPS
    ):
        yield sorted(match.keys(), key=match.__getitem__)
        break
    yield list(range(sites.count))


class _Router:
    """One greedy pass. One-qudit gates wait with their qudit, so that they never block a merge."""

    def __init__(self, schedule: Schedule, sites: SiteMap, start: list[int], seed: int) -> None:
        self.schedule, self.sites, self.start, self.seed = schedule, sites, start, seed
        self.rng = random.Random(seed)
        self.places, self.occupants = list(start), np.argsort(start).tolist()
        self.waits, self.front = list(schedule.waits), set[int]()
        self.output: list[Operation | None] = []
        self.queued: list[list[Operation]] = [[] for _ in start]
        # {other qudit: its place in the output} for diagonals that could still come later.
        self.movable: list[dict[int, int]] = [{} for _ in start]
        self.gates = self.swaps = 0

    def run(self) -> SiteCircuit:
        self._advance([index for index, count in enumerate(self.waits) if not count])
        while self.front:
            if (pair := self._best_swap()) is not None:
                self._swap(*pair)
            else:
                self._bring_together()
            self._advance([i for i in self.front if self._linked(*self.schedule.pairs[i] or ())])
        for qudit in range(len(self.places)):
            self._flush(qudit)
        return SiteCircuit(
            list(filter(None, self.output)),
            self.gates,
            self.swaps,
            self.seed,
            self.start,
            self.places,
        )

    def _linked(self, a: int, b: int) -> bool:
        return (self.places[a], self.places[b]) in self.sites.gate_price

    def _advance(self, ready: list[int]) -> None:
        """Emit all that can go now, in the order in which it becomes ready."""
        for index in ready:
            pair = self.schedule.pairs[index]
            if pair and not self._linked(*pair):
                self.front.add(index)
                continue
            self.front.discard(index)
            self._emit(self.schedule.operations[index], is_pair=pair is not None)
            for follower in self.schedule.followers[index]:
                self.waits[follower] -= 1
                if not self.waits[follower]:
                    ready.append(follower)

    def _emit(self, operation: Operation, is_pair: bool) -> None:
        qudits, spec = operation.qudits, SPECS[operation.name]
        merges = is_pair and spec.is_diagonal  # with a swap. Any other block stays as it is
        if not is_pair and spec.is_unitary:
            self.queued[qudits[0]].append(operation)
            return
        for qudit in qudits:
            self._flush(qudit)
            if not merges:
                self.movable[qudit].clear()
        where = tuple([self.places[qudit] for qudit in qudits])
        if is_pair:
            self.gates += self.sites.gate_price[where[0], where[1]]
        if merges:
            a, b = qudits
            self.movable[a][b] = self.movable[b][a] = len(self.output)
            self.output.append(Operation("link", where, 0, operation.params))
        else:
            self.output.append(operation._replace(qudits=where))

    def _flush(self, qudit: int) -> None:
        for name, _, power, params, _ in self.queued[qudit]:
            self.output.append(gate := Operation(name, (self.places[qudit],), power, params))
            if not is_diagonal(gate):
                self.movable[qudit].clear()
        self.queued[qudit].clear()

    def _price(self, a: int, b: int) -> int:
        link = self.places[a], self.places[b]
        if b in self.movable[a] and a in self.movable[b]:
            return self.sites.merged_price[link] - self.sites.gate_price[link]
        return self.sites.swap_price[link]

    def _best_swap(self) -> tuple[int, int] | None:
        """The swap that eases the most tension for its price, if any eases some."""
        pulls: dict[int, list[tuple[int, float]]] = defaultdict(list)
        later = {index for ready in self.front for index in self.schedule.upcoming[ready]}
        for indices, weight in ((self.front, 1.0), (later, _UPCOMING)):
            for index in indices:
                a, b = self.schedule.pairs[index] or ()
                pulls[a].append((b, weight))
                pulls[b].append((a, weight))
        places, tension, best, most = self.places, self.sites.tension, None, 0.0
        for a in {qudit for index in self.front for qudit in self.schedule.pairs[index] or ()}:
            for site in self.sites.beside[places[a]]:
                b, here, there = self.occupants[site], tension[places[a]], tension[site]
                gain = sum(
                    [w * (here[places[c]] - there[places[c]]) for c, w in pulls[a] if c != b]
                )
                gain += sum(
                    [w * (there[places[c]] - here[places[c]]) for c, w in pulls[b] if c != a]
                )
                if gain > 1e-9:
                    score = gain / self._price(a, b) * (1 + 0.5 * self.rng.random())
                    if score > most:
                        best, most = (a, b), score
        return best

    def _bring_together(self) -> None:
        """Walk the nearest two qudits towards each other, by the cheaper step each time."""
        places, distances = self.places, self.sites.distances
        pairs = [self.schedule.pairs[index] or () for index in self.front]
        first, second = min(pairs, key=lambda pair: distances[places[pair[0]]][places[pair[1]]])
        while not self._linked(first, second):
            steps = [
                (a, self.occupants[site])
                for a, goal in ((first, places[second]), (second, places[first]))
                for site in self.sites.beside[places[a]]
                if distances[site][goal] < distances[places[a]][goal]
            ]
            self._swap(*min(steps, key=lambda step: self._price(*step) + self.rng.random()))

    def _swap(self, a: int, b: int) -> None:
        s, t = self.places[a], self.places[b]
        self.gates += self._price(a, b)
        self.swaps += 1
        link: Operation | None = Operation("link", (s, t))
        if b in self.movable[a] and a in self.movable[b]:
            index = self.movable[a][b]
            link, self.output[index] = self.output[index], None
        assert link is not None
        self.output.append(link._replace(power=1))
        self.movable[a].clear()
        self.movable[b].clear()
        self.places[a], self.places[b], self.occupants[s], self.occupants[t] = t, s, b, a
