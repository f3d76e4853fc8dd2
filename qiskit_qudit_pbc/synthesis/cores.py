"""Circuits for permutations and Fourier transforms, and fitting them with the phases asked for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

from ..algebra.diagonals import Phases
from .diagonals import Network, added_costs, cheapest_network, network_circuit
from .permutations import permutation_circuit
from .stored import read_pairs, read_template, stored
from .structure import Fourier, Monomial, fourier_matrix, recognise
from .template import Builder, Template, cx_circuit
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
        action = recognise(self.dressed(None, None).on_levels(self.p))
        assert action is not None
        return action

    def dressed(self, before: Phases | None, after: Phases | None) -> Template:
        """The circuit between two diagonals, each given as a bit polynomial."""
        builder = Builder()
        for part in [*_edge(self.opening, before), self.body]:
            builder.extend(part)
        # The closing is an opening run backwards, so it is built with the phases negated.
        for part in reversed(_edge(self.closing, None if after is None else -after)):
            builder.extend(part.inverse())
        return builder.build()


@cache
def fourier_cores(p: int, factor: int | None) -> list[tuple[Core, Fourier]]:
    """Circuits for F_c between some diagonals, shortest first. None stands for any c."""
    cores = [(core, core.action) for core in _stored_cores(p) if isinstance(core.action, Fourier)]
    found = [(core, action) for core, action in cores if factor in (None, action.factor)]
    if found:
        return found
    core = _plain_fourier(p, factor or 1)
    assert isinstance(core.action, Fourier)
    return [(core, core.action)]


@lru_cache(maxsize=2048)
def permutation_cores(images: tuple[int, ...]) -> list[tuple[Core, Monomial]]:
    """Circuits for a permutation of the levels, up to phases."""
    p = len(images)
    return [
        (core, core.action)
        for core in [*_stored_cores(p), Core(p, permutation_circuit(images))]
        if isinstance(core.action, Monomial) and core.action.images == images
    ]


def _edge(edge: Network, terms: Phases | None) -> list[Template]:
    if terms is None:
        return [cx_circuit(edge)]
    if added_costs((edge,), terms[None])[0]:
        return [network_circuit(cheapest_network(terms), terms), cx_circuit(edge)]
    return [network_circuit(edge, terms)]


@cache
def _plain_fourier(p: int, factor: int) -> Core:
    if 2 * factor > p:
        return Core(p, _plain_fourier(p, p - factor).body.inverse())
    return Core(p, unitary_circuit(fourier_matrix(p, factor)))


@cache
def _stored_cores(p: int) -> list[Core]:
    """Each stored circuit with its inverse, its complex conjugate and its transpose."""
    cores = []
    for entry in stored("cores", p):
        opening, closing = read_pairs(entry["opening"]), read_pairs(entry["closing"])
        body = read_template(entry)
        for version in (body, body.conjugate()):
            cores.append(Core(p, version, opening, closing))
            cores.append(Core(p, version.inverse(), closing, opening))
    return sorted(cores, key=lambda core: core.cx_count)
