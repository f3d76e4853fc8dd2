"""Circuits that take some states of a few qubits to others, and assume no structure."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, cycle, islice

import numpy as np

from ..decomposition.blocks import fitted_gate_count
from ..decomposition.unstructured import FIT_FAILED
from ..errors import QuditPBCError
from .fitting import CZFit, CZLayout, FitTarget, fit, random_circuit
from .template import Pair, Template

_TRIES = 3  # random starts at each length
_MOST_EXTRA_GATES = 12  # past the count of parameters; no target has been seen to need over 3
_SHORTENED_UP_TO = 24  # CZ gates; each try at a longer layout would take over 10 ms


def coupled_pairs(coupling: str, num_qubits: int) -> list[Pair]:
    """The pairs of the coupling "all", "line" or "square", in an order that spreads gates well."""
    pairs = [(a, a + 1) for start in (0, 1) for a in range(start, num_qubits - 1, 2)]
    if coupling == "all":
        return list(dict.fromkeys([*pairs, *combinations(range(num_qubits), 2)]))
    return pairs + [(0, num_qubits - 1)] * (coupling == "square")


def fitted_isometry(target: FitTarget, coupling: str = "all") -> Template:
    """An exact circuit on up to four qubits, global phase included. The fits are seeded.

    It starts from as many CZ gates as the target has parameters for. A special target may need
    fewer, so a short circuit is then shortened for as long as that succeeds.
    """
    pairs, rng = coupled_pairs(coupling, target.num_qubits), np.random.default_rng(0)

    def layouts(count: int) -> Iterator[CZLayout]:
        for attempt in range(_TRIES):
            order = [pairs[k] for k in rng.permutation(len(pairs))] if attempt else pairs
            yield tuple(islice(cycle(order), count))

    def exact_fit(count: int) -> CZFit | None:
        fits = (fit(target, random_circuit(own, target.num_qubits, rng)) for own in layouts(count))
        return next((found for found in fits if not found.error), None)

    least = fitted_gate_count(target.num_qubits, target.inputs.shape[1])
    best = next(filter(None, map(exact_fit, range(least, least + _MOST_EXTRA_GATES))), None)
    if best is None:
        raise QuditPBCError(FIT_FAILED)
    if len(best.circuit.layout) == least <= _SHORTENED_UP_TO:
        for count in reversed(range(least)):
            if (shorter := exact_fit(count)) is None:
                break
            best = shorter
    return best.circuit.template().with_phase_of(target.inputs, target.outputs)
