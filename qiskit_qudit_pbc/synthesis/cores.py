"""Circuits for permutations and Fourier transforms, and fitting them with the phases asked for."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

from ..algebra.diagonals import Phases
from ..algebra.matrices import ComplexArray, fourier_matrix
from ..decomposition.forms import Fourier, Monomial, as_fourier, as_monomial
from .diagonals import Network, added_costs, cheapest_network, network_circuit
from .permutations import permutation_circuit
from .stored import read_pairs, read_template, stored
from .template import HADAMARD, Template, TemplateBuilder, cx_circuit, qubits_per_qudit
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

    def matrix(self) -> ComplexArray:
        """What the circuit does to the codewords."""
        return self.dressed(None, None).on_levels(self.p)

    def dressed(self, before: Phases | None, after: Phases | None) -> Template:
        """The circuit between two diagonals, each given as a bit polynomial."""
        builder = TemplateBuilder()
        for part in [*_edge(self.opening, before), self.body]:
            builder.extend(part)
        # The closing is an opening run backwards, so it is built with the phases negated.
        for part in reversed(_edge(self.closing, None if after is None else -after)):
            builder.extend(part.inverse())
        return builder.build()


@cache
def fourier_cores(p: int, factor: int | None) -> list[tuple[Core, Fourier]]:
    """Circuits for F_c between some diagonals, shortest first. None stands for any c."""
    found = [pair for pair in _stored_cores("transforms", p) if factor in (None, pair[1].factor)]
    return found or [_with_action(Core(p, _plain_fourier(p, factor or 1)))]


@lru_cache(maxsize=2048)
def permutation_cores(images: tuple[int, ...]) -> list[tuple[Core, Monomial]]:
    """Circuits for a permutation of the levels, up to phases."""
    p = len(images)
    found = [pair for pair in _stored_cores("permutations", p) if pair[1].images == images]
    return [*found, _with_action(Core(p, permutation_circuit(images)))]


def _edge(edge: Network, terms: Phases | None) -> list[Template]:
    if terms is None:
        return [cx_circuit(edge)]
    if added_costs((edge,), terms[None])[0]:
        return [network_circuit(cheapest_network(terms), terms), cx_circuit(edge)]
    return [network_circuit(edge, terms)]


def _form(matrix: ComplexArray) -> Any:
    return as_fourier(matrix) or as_monomial(matrix)


def _with_action(core: Core) -> tuple[Core, Any]:
    return core, _form(core.matrix())


@cache
def _plain_fourier(p: int, factor: int) -> Template:
    if 2 * factor > p:
        return _plain_fourier(p, p - factor).inverse()
    if factor == 1 and p == 1 << qubits_per_qudit(p):
        return _binary_fourier(qubits_per_qudit(p))
    return unitary_circuit(fourier_matrix(p, factor))


def _binary_fourier(num_qubits: int) -> Template:
    """The textbook circuit, for a dimension that is a power of two."""
    builder = TemplateBuilder()
    for high in reversed(range(num_qubits)):
        builder.add_matrix(high, HADAMARD)
        for low in range(high):
            half = math.pi / 2 ** (high - low + 1)
            builder.phase(low, half)
            for angle in (half, -half):
                builder.phase(high, angle)
                builder.cx(low, high)
    for low in range(num_qubits // 2):
        high = num_qubits - 1 - low
        builder.extend(cx_circuit([(low, high), (high, low), (low, high)]))
    return builder.build()


@cache
def _stored_cores(kind: str, p: int) -> list[tuple[Core, Any]]:
    """Each stored circuit, its conjugate and their inverses, with what they do to the codewords."""
    cores = []
    for entry in stored(kind, p):
        opening, closing = read_pairs(entry["opening"]), read_pairs(entry["closing"])
        body = read_template(entry)
        matrix = Core(p, body, opening, closing).matrix()
        for version, action in ((body, matrix), (body.conjugate(), matrix.conj())):
            cores.append((Core(p, version, opening, closing), _form(action)))
            cores.append((Core(p, version.inverse(), closing, opening), _form(action.conj().T)))
    return sorted(cores, key=lambda pair: pair[0].cx_count)
