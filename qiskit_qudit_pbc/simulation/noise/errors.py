"""What a channel can do, and drawing what it does in each shot.

An error on w qudits is a row of 2w powers: x₁, z₁, x₂, z₂, ….
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...algebra.field import field_type
from ...circuit import Operation
from ...circuit.gates import SPECS
from ..batch import Chooser, Reals
from ..kernel import Amplitudes, roots_of_unity

Integers = NDArray[np.int64]

_ROUNDING = 1e-15  # of a Kraus operator's chance, as a share of its squared norm


class Errors(NamedTuple):
    """Errors of channels on the same number of qudits: which channel, which shot, what powers.

    They are in the order of the channels.
    """

    channels: Integers
    shots: Integers
    powers: NDArray[np.signedinteger[Any]]


def error_chance(channel: Operation) -> float:
    """The chance that a Pauli channel does anything."""
    if channel.name == "depolarize":
        return float(channel.params[0])
    return min(math.fsum(chance for _, chance in channel.params[0]), 1.0)


def listed_errors(channel: Operation) -> tuple[Integers, Reals]:
    """The errors of a `pauli_channel`, with their chances."""
    errors = channel.params[0]
    powers = np.array([powers for powers, _ in errors], dtype=np.int64)
    return powers.reshape(-1, 2 * len(channel.qudits)), np.array([chance for _, chance in errors])


def kraus_operators(channel: Operation, shape: Sequence[int]) -> Amplitudes:
    """The Kraus operators of a channel, a reset or a measurement, on qudits of `shape`."""
    if channel.name == "kraus":
        return np.array([operator.array for operator in channel.params[0]])
    if (spec := SPECS[channel.name]).collapses:
        levels = np.eye(shape[0], dtype=complex)
        return (levels[0] if spec.resets else levels)[..., None] * levels[:, None, :]
    sizes, risk = np.repeat(shape, 2).tolist(), error_chance(channel)
    if channel.name == "depolarize":
        errors = [(own, risk / (math.prod(sizes) - 1)) for own in np.ndindex(*sizes) if any(own)]
    else:
        errors = channel.params[0]
    operators = []
    for powers, chance in [((0,) * len(sizes), 1 - risk), *errors]:
        factors = (
            np.roll(np.diag(roots_of_unity(size)[z * np.arange(size) % size]), x, axis=0)
            for size, x, z in zip(shape, powers[::2], powers[1::2], strict=True)
        )
        operators.append(math.sqrt(chance) * reduce(np.kron, factors))
    return np.array(operators)


def kraus_chances(operators: Amplitudes, densities: Amplitudes) -> Reals:
    """Tr(K ρ K†) for each density matrix ρ and each operator K. Mere rounding counts as 0."""
    effects = operators.conj().swapaxes(1, 2) @ operators
    chances = np.einsum("kij,bji->bk", effects, densities).real
    bounds = np.einsum("kii,bjj->bk", effects, densities).real
    return np.where(chances > _ROUNDING * bounds, chances, 0)


def count_branches(operation: Operation, shape: Sequence[int]) -> int:
    """The most branches that an operation on qudits of `shape` makes of one state."""
    if operation.name == "depolarize":
        return math.prod(shape) ** 2
    if SPECS[operation.name].is_noise:
        return len(operation.params[0]) + (operation.name == "pauli_channel")
    return shape[0] if SPECS[operation.name].collapses else 1


def generators(channel: Operation) -> Integers:
    """Errors whose sums include all that the channel can do."""
    if channel.name == "depolarize":
        size = 2 * len(channel.qudits)
        return np.eye(size if error_chance(channel) else 0, size, dtype=np.int64)
    return listed_errors(channel)[0]


def alike(channels: Sequence[Operation]) -> list[tuple[Operation, Integers]]:
    """Each different channel, with the places where it occurs."""
    places = defaultdict(list)
    for place, (name, qudits, _, params, _) in enumerate(channels):
        places[name, len(qudits), params].append(place)
    return [(channels[some[0]], np.array(some)) for some in places.values()]


def draw_errors(
    kinds: Sequence[tuple[Operation, Integers]], p: int, shots: int, rng: np.random.Generator
) -> Iterator[Errors]:
    """The errors that occur in `shots` shots, for channels grouped by `alike`."""
    for channel, places in kinds:
        hits = _successes(len(places) * shots, error_chance(channel), rng)
        if not len(hits):
            continue
        if channel.name == "depolarize":
            size = 2 * len(channel.qudits)
            codes = rng.integers(1, p**size, size=len(hits), dtype=np.uint32)
            powers = np.empty((size, len(hits)), dtype=field_type(p)).T
            for digits in powers.T:
                higher = codes // p
                digits[:], codes = codes - higher * p, higher
        else:
            listed, chances = listed_errors(channel)
            powers = rng.choice(listed, size=len(hits), p=chances / chances.sum())
        which = hits // shots
        yield Errors(places[which], hits - which * shots, powers)


def branch_on_errors(
    channel: Operation, shape: Sequence[int], shots: Integers, choose: Chooser
) -> tuple[Integers, Integers, Reals, Integers]:
    """The errors that `choose` follows from branches with these shots, on qudits of `shape`.

    Returns the parent branch, the powers, the chance and the shots of each.
    """
    size, risk = 2 * len(channel.qudits), error_chance(channel)
    split = choose(shots, np.tile([1 - risk, risk], (len(shots), 1)))
    spared, parents = split[:, 0].nonzero()[0], split[:, 1].nonzero()[0]
    powers, chances = np.zeros((len(parents), 0), dtype=np.int64), np.full(len(parents), risk)
    tallies = split[parents, 1]
    while powers.shape[1] < size:
        if not len(parents):
            powers = np.zeros((0, size), dtype=np.int64)
            break
        if channel.name == "depolarize":  # one power at a time, as there may be billions of errors
            own, *later = np.repeat(shape, 2)[powers.shape[1] :].tolist()
            options = np.arange(own)[:, None]
            odds = np.full((len(parents), own), float(math.prod(later)))
            odds[:, 0] -= ~powers.any(axis=1)  # the identity is no error
        else:
            options, listed = listed_errors(channel)
            odds = np.tile(listed, (len(parents), 1))
        odds /= odds.sum(axis=1, keepdims=True)
        chosen = choose(tallies, odds)
        rows, picks = chosen.nonzero()
        parents, powers = parents[rows], np.hstack([powers[rows], options[picks]])
        chances, tallies = chances[rows] * odds[rows, picks], chosen[rows, picks]
    return (
        np.concatenate([spared, parents]),
        np.vstack([np.zeros((len(spared), size), dtype=np.int64), powers]),
        np.concatenate([np.full(len(spared), 1 - risk), chances]),
        np.concatenate([split[spared, 0], tallies]),
    )


def _successes(trials: int, chance: float, rng: np.random.Generator) -> Integers:
    """Which trials succeed, found by skipping from one success to the next."""
    found, last = [np.zeros(0, dtype=np.int64)], -1
    while chance and last < trials:
        expected = (trials - last) * chance
        waits = rng.standard_exponential(int(expected + 3 * math.sqrt(expected)) + 1)
        # A gap is geometric: an exponential wait, rounded up. Past `trials` its size is no matter.
        rate = -math.log1p(-chance) if chance < 1 else math.inf
        gaps = (np.minimum(waits, rate * (trials + 1)) / rate).astype(np.int64) + 1
        places = last + np.cumsum(gaps)
        found.append(places[places < trials])
        last = int(places[-1])
    return np.concatenate(found)
