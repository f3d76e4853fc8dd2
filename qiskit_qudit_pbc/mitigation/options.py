"""`Mitigation`: which of the remedies for a chip's noise are used."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..errors import QuditPBCError, shown

MAX_NOISE_FACTOR = 100


@dataclass(frozen=True)
class Mitigation:
    """The parts of error mitigation, one by one. `mitigation=True` is their defaults.

    Args:
        readout: Measure each qubit's read-out errors in the same job, and undo them.
        twirling: Put random Paulis around each two-qubit gate. That turns a coherent error, such
            as an over-rotation, into a random one.
        decoupling: Give pairs of X pulses to qubits that wait, which cancels a steady drift of
            their phase.
        noise_factors: Run the circuit with its noise multiplied by each of these, and extrapolate
            to zero noise. They are numbers from 1, and one is 1. With `(1,)` or `()` there is no
            extrapolation. Only `expectation` uses them.
        conserved: Pairs (observable, value), where the circuit's final state has exactly that
            value. Shots that read another are dropped. Only `expectation` takes them.

    Raises:
        QuditPBCError: A noise factor is not possible, or an argument is of the wrong kind.

    Examples:
        Only correct the read-out, and drop the shots that have lost the total S_z:

        >>> from qiskit_qudit_pbc import Mitigation, Observable, QuditCircuit, expectation
        >>> circuit = QuditCircuit(2)
        >>> circuit.x(1, 2)
        >>> first, second = Observable.spin("z", 0), Observable.spin("z", 1)
        >>> parts = Mitigation(noise_factors=(1,), conserved=[(first + second, 0)])
        >>> found = expectation(circuit, first, "fake_perth", 8000, "direct", 1, mitigation=parts)
        >>> abs(found.value - 1) < abs(found.raw - 1)
        True
    """

    readout: bool = True
    twirling: bool = True
    decoupling: bool = True
    noise_factors: Sequence[float] = (1, 3, 5)
    conserved: Sequence[tuple[Any, float]] = ()

    def __post_init__(self) -> None:
        for name in ("readout", "twirling", "decoupling"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise QuditPBCError(f"{name} must be True or False, not {shown(value)}.")
        factors, conserved = _noise_factors(self.noise_factors), _pairs(self.conserved)
        vars(self).update(noise_factors=factors, conserved=conserved)


def as_mitigation(given: Any) -> Mitigation | None:
    """What a user passed as `mitigation`, checked."""
    if given is None or isinstance(given, bool | np.bool_):
        return Mitigation() if given else None
    if not isinstance(given, Mitigation):
        raise QuditPBCError(
            f"mitigation must be True, False or a Mitigation(...), not {shown(given)}."
        )
    return given


def refuse_on_simulator(mitigation: Mitigation | None) -> None:
    """For a call that goes to the exact simulator."""
    if mitigation:
        raise QuditPBCError(
            "Mitigation undoes a chip's noise, and the exact simulator and MPS have no chip. "
            'Leave it out, or give a circuit without channels to a backend such as "fake_fez".'
        )


def _noise_factors(given: Any) -> tuple[float, ...]:
    factors = [] if given is None else list(given) if isinstance(given, Iterable) else [given]
    for factor in factors:
        if not (isinstance(factor, Real) and 1 <= float(factor) <= MAX_NOISE_FACTOR):
            raise QuditPBCError(
                f"The noise factor {shown(factor)} is not possible, as repeating gates can only "
                f"add noise. Give noise_factors from 1 to {MAX_NOISE_FACTOR}, such as (1, 3, 5)."
            )
    if factors and (1 not in factors or len(set(factors)) < len(factors)):
        raise QuditPBCError(
            f"noise_factors is {shown(given)}. Each noise factor must come once, and one must be "
            "1, which is the circuit as it is. Give, for example, (1, 3, 5)."
        )
    return tuple(sorted(factors)) or (1,)


def _pairs(given: Any) -> tuple[tuple[Any, float], ...]:
    items = given.items() if isinstance(given, Mapping) else given
    pairs = list(items) if isinstance(items, Iterable) else [items]
    for pair in pairs:
        is_pair = isinstance(pair, tuple | list) and len(pair) == 2
        if not (is_pair and isinstance(pair[1], Real) and math.isfinite(pair[1])):
            raise QuditPBCError(
                f"conserved must be a list of pairs (observable, finite number), and it holds "
                f"{shown(pair)}. Write conserved=[(observable, value)]."
            )
    return tuple((observable, float(value)) for observable, value in pairs)
