"""Circuits for permutations and Fourier transforms, and fitting them with the phases asked for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

from ..algebra.diagonals import Phases
from .diagonals import Network, cheapest_network, network_circuit, reaches
from .permutations import permutation_circuit
from .stored import read_pairs, read_template, stored
from .structure import Fourier, Monomial, fourier_matrix, recognise
from .template import Template, cx_circuit, joined
from .unitaries import unitary_circuit


@dataclass(frozen=True, eq=False)
class Core:
    """The CX gates `opening`, then `body`, then the CX gates `closing` in reverse.

    Phases on the parities that the opening and the closing pass through cost no further CX gate.
    """

    p: int
    body: Template
    opening: Network = ()
    closing: Network = ()

    @cached_property
    def cx_count(self) -> int:
        """The number of CX gates in all three parts."""
        return len(self.opening) + self.body.cx_count + len(self.closing)

    @cached_property
    def action(self) -> Monomial | Fourier:
        """What the circuit does to the codewords."""
        parts = [cx_circuit(self.opening), self.body, cx_circuit(reversed(self.closing))]
        action = recognise(joined(parts).on_levels(self.p))
        assert action is not None
        return action

    def dressed(self, before: Phases | None, after: Phases | None) -> Template:
        """The circuit between two diagonals, each given as a bit polynomial."""
        # The closing is an opening run backwards, so it is built with the phases negated.
        last = _edge(self.closing, None if after is None else -after)
        parts = [*_edge(self.opening, before), self.body]
        return joined([*parts, *(part.inverse() for part in reversed(last))])


def edge_cost(edge: Network, terms: Phases) -> int:
    """The CX gates that a diagonal adds to a core with that opening or closing."""
    network = cheapest_network(terms)
    return len(network) if network and not reaches(edge, terms) else 0


def fourier_cores(p: int, factor: int | None) -> list[Core]:
    """Circuits for F_c between some diagonals, for c = `factor`, or for any c if it is None."""
    found = [
        core
        for core in _stored_cores(p)
        if isinstance(core.action, Fourier) and factor in (None, core.action.factor)
    ]
    return found or [_plain_fourier(p, factor or 1)]


@lru_cache(maxsize=2048)
def permutation_cores(images: tuple[int, ...]) -> list[Core]:
    """Circuits for a permutation of the levels, up to phases."""
    p = len(images)
    found = [
        core
        for core in _stored_cores(p)
        if isinstance(core.action, Monomial) and core.action.images == images
    ]
    return [*found, Core(p, permutation_circuit(images))]


def _edge(edge: Network, terms: Phases | None) -> list[Template]:
    if terms is None:
        return [cx_circuit(edge)]
    if edge_cost(edge, terms):
        return [network_circuit(cheapest_network(terms), terms), cx_circuit(edge)]
    return [network_circuit(edge, terms)]


@cache
def _plain_fourier(p: int, factor: int) -> Core:
    if 2 * factor > p:
        return Core(p, _plain_fourier(p, p - factor).body.inverse())
    return Core(p, unitary_circuit(fourier_matrix(p, factor)))


@cache
def _stored_cores(p: int) -> list[Core]:
    def variants() -> Iterator[Core]:
        for entry in stored("cores", p):
            opening, closing = read_pairs(entry["opening"]), read_pairs(entry["closing"])
            body = read_template(entry)
            for version in (body, body.conjugate()):
                yield Core(p, version, opening, closing)
                yield Core(p, version.inverse(), closing, opening)

    return sorted(variants(), key=lambda core: core.cx_count)
