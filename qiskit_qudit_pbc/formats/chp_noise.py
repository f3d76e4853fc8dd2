"""The noise, detector and observable lines of sdim's `.chp` files."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from ..circuit import Operation, QuditCircuit
from ..circuit.arguments import check_chance
from ..circuit.checking import check_record
from ..circuit.gates import GATES
from ..circuit.operation import ANNOTATIONS
from ..circuit.pauli_frame import frame_program
from ..circuit.qudit_circuit import from_checked
from ..errors import QuditPBCError, shown
from ..limits import is_odd_prime
from .record_sums import parse_record_sum

_DEFAULT_CHANCE = "0.01"
_ERRORS = {"f": (1, 0), "p": (0, 1)}  # powers of X (flips) and of Z (phases)
# key="text", key='text', or key=text up to the next key or a comment
_PARAMETER = re.compile(
    r"""\s*+(\w++) *+= *+(?:"((?:[^"\\]|\\.)*+)"|'([^']*+)'|((?:[^\s#"'=]| ++(?!\w++ *+=))*+))"""
)


def add_noise(circuit: QuditCircuit, name: str, qudits: Sequence[int], text: str) -> None:
    """Add an N1 or N2 line. `text` is its parameters, to the end of the line."""
    read = _channel if len(text) < 10**5 else _channel.__wrapped__
    circuit.append(read(name, len(qudits), text, circuit.p)._replace(qudits=tuple(qudits)))


def add_record_sum(
    circuit: QuditCircuit, name: str, kind: str, text: str, records: Sequence[int]
) -> None:
    """Add a detector or logical value. `records` are those that sdim counts: not a RESET's."""
    if not is_odd_prime(circuit.p or 0):
        raise QuditPBCError(
            f"sdim's {name} is the change from a noiseless shot, which we work out only for an odd "
            f"prime dimension, not {circuit.p}. Remove the line, and add the sum with "
            f"circuit.{kind}()."
        )
    given = _parameters(name, text, None)
    if "expr" not in given and set(given) - {"label"}:
        raise QuditPBCError(f'{name} needs its sum of records as expr="rec[-1] - rec[-2]".')
    factors, constant = parse_record_sum(given.get("expr", "0"), circuit.p, name)
    pairs = tuple((records[check_record(name, r, len(records))], k) for r, k in factors.items())
    circuit.append(Operation(kind, (), 1, (pairs, constant)))


def as_shifts(circuit: QuditCircuit) -> QuditCircuit:
    """The circuit with each sum less its value in a noiseless shot, which is what sdim reports."""
    if set(ANNOTATIONS).isdisjoint(circuit.count_ops()):
        return circuit
    p, operations = circuit.dims[0], list(circuit)
    noiseless = frame_program(operations, circuit.num_qudits, p).constants
    for index, operation in enumerate(operations):
        if GATES[operation.name].is_annotation:
            factors, constant = operation.params
            constant -= sum(factor * noiseless[record] for record, factor in factors)
            operations[index] = operation._replace(params=(factors, constant % p))
    return from_checked(operations, circuit.num_qudits, p)


@lru_cache(maxsize=64)
def _channel(name: str, width: int, text: str, p: int) -> Operation:
    keys = ("prob", "noise_channel", "channel") if width == 1 else ("prob", "prob_dist")
    given = _parameters(name, text, keys)
    if given.get("prob_dist", "None") != "None":
        return Operation("pauli_channel", (), 1, (_distribution(name, given["prob_dist"], p),))
    chance = _chance(given.get("prob", _DEFAULT_CHANCE), f"The prob of {name}")
    kinds = {given[key].lower() for key in keys[1:] if key in given and width == 1} or {"d"}
    if kinds == {"d"}:
        return Operation("depolarize", (), 1, (chance,))
    if len(kinds) > 1 or not kinds <= set(_ERRORS):
        raise QuditPBCError(
            f"{name} is given the channel {' and '.join(map(shown, sorted(kinds)))}. Give one of "
            "d (all Paulis), f (powers of X) and p (powers of Z)."
        )
    x, z = _ERRORS[kinds.pop()]
    return Operation(
        "pauli_channel", (), 1, ({(k * x, k * z): chance / (p - 1) for k in range(1, p)},)
    )


def _distribution(name: str, text: str, p: int) -> dict[tuple[int, ...], float]:
    entries = text.strip("[] ").replace(",", " ").split()
    if len(entries) != p**4:
        raise QuditPBCError(
            f"The prob_dist of {name} has {len(entries):,} chances. Give {p**4:,}, one for each "
            "(x1, z1, x2, z2)."
        )
    chances = [_chance(entry, f"A chance in the prob_dist of {name}") for entry in entries]
    if abs((total := math.fsum(chances)) - 1) > 1e-5:
        raise QuditPBCError(
            f"The chances in the prob_dist of {name} add up to {total:.10g}. Make them add up to "
            "1, with the chance of no error first."
        )
    return {key: q / total for key, q in zip(np.ndindex(p, p, p, p), chances, strict=True) if q}


def _chance(text: str, what: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise QuditPBCError(f"{what} is {shown(text[:80])}. Give a number from 0 to 1.") from None
    return check_chance(value, what)


def _parameters(name: str, text: str, keys: Collection[str] | None) -> dict[str, str]:
    """The text of each parameter. Any that is not one of `keys` is refused, unless that is None."""
    given, start = {}, 0
    while match := _PARAMETER.match(text, start):
        key, start = match[1].lower(), match.end()
        if keys is not None and key not in keys:
            raise QuditPBCError(f"{name} has no parameter {shown(key)}. Use {', '.join(keys)}.")
        if key in given:
            raise QuditPBCError(f"{name} is given {shown(key)} twice. Keep one.")
        given[key] = (match[2] or match[3] or match[4] or "").strip()
    if (rest := text[start:].strip()) and not rest.startswith("#"):
        raise QuditPBCError(f'Cannot read {shown(rest[:80])}. Write each parameter as key="value".')
    return given
