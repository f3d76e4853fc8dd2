"""An observable's mitigated value, from the raw readings of each setting at each noise factor.

Each term is post-selected on the codewords of its own qudits and on the conserved quantities. An
invalid codeword far away says little about it, and in a wide circuit nearly every shot has one.
Where only codewords are checked and the mean is extrapolated, an invalid one counts as the term's
value in pure noise. Dividing by the share of valid shots would add variance, and bend the curve.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..mitigation.extrapolation import extrapolate
from ..results.origin import Origin
from ..results.readout import RealTable, corrected_values
from ..synthesis import qubits_per_qudit
from .grouping import Product, Setting
from .measurement import Conserved
from .result import Expectation, Extrapolation

_PURE_NOISE_ROWS = 1 << 16  # outcomes that are listed, or drawn, to average over equal chances
_SIGNIFICANT = 3  # standard errors
_MOST_RATE = 3  # past it, less than e⁻³ = 5% of the signal may be left
_GONE = "the noise has left too little signal to extrapolate"


class _Terms:
    """Products of one setting that depend on the same readings and coins, and share their shots."""

    def __init__(
        self,
        origin: Origin,
        setting: Setting,
        conserved: Sequence[Conserved],
        columns: NDArray[np.intp],
    ) -> None:
        decoder, records = origin.decoder, origin.decoder.records
        self._setting, self._conserved, self._p = setting, conserved, records.p
        self.columns, self.readings = columns, columns[columns < decoder.num_readings]
        matrix, offsets = _record_map(origin, setting)
        read = _qudits([*setting.products, *(own for law in conserved for own in law.products)])
        self._maps = {q: (matrix[q][columns].astype(np.int64), int(offsets[q])) for q in read}
        sizes = [decoder.reading_dims[k] for k in self.readings]
        self._sizes = np.array(sizes + [records.p] * (len(columns) - len(sizes)), dtype=np.uint8)
        self.valid_in_noise = math.prod(size / 2 ** qubits_per_qudit(size) for size in sizes)
        # With equal chances for all outcomes: the mean, the spread, and the share that is kept.
        values, kept = self._read(_uniform_rows(self._sizes))
        self.centre = float(values[kept].mean() if kept.any() else values.mean())
        self.spread = float(np.abs(values - self.centre).max())
        self.kept_in_noise = self.valid_in_noise * float(kept.mean())

    def __call__(self, rows: NDArray[np.uint8]) -> RealTable:
        """For each shot: its value less `centre` or else 0, whether it is kept, and is valid."""
        values, kept = self._read(rows)
        valid = (rows < self._sizes).all(axis=1)
        kept &= valid
        return np.stack([(values - self.centre) * kept, kept, valid])

    def _read(self, rows: NDArray[np.uint8]) -> tuple[RealTable, NDArray[np.bool_]]:
        levels = {}
        for qudit, (factors, offset) in self._maps.items():
            total = np.full(len(rows), offset)
            for column in factors.nonzero()[0]:
                total += factors[column] * rows[:, column].astype(np.int64)
            levels[qudit] = total % self._p % len(self._setting.bases[qudit])
        kept = np.ones(len(rows), dtype=bool)
        for law in self._conserved:
            kept &= law.holds(levels)
        return self._setting.values(levels), kept


@dataclass
class _Point:
    """The signal at one noise factor: the mean, less its value in pure noise."""

    signal: float = 0
    variance: float = 0  # from the shots and the twirls
    slopes: Any = 0  # with respect to the calibration's chances
    rate: float | None = None  # −log of the share of shots that the noise has left alone
    is_sound: bool = True  # whether enough shots were kept


class _Sample(NamedTuple):
    origin: Origin
    groups: list[_Terms]


def mitigated(
    raw: Expectation,
    constant: float,
    settings: Sequence[Setting],
    conserved: Sequence[dict[int, Conserved]],
    origins: Sequence[Origin],
) -> Expectation:
    """`raw` is the plain estimate from the same shots at noise factor 1."""
    samples = [
        _Sample(origin, list(_groups(origin, setting, list(laws.values()))))
        for origin, setting, laws in zip(origins, settings, conserved, strict=True)
    ]
    centre = constant + sum(terms.centre for own in samples for terms in own.groups)
    # What no reading decides has no noise, and its mean is its centre.
    samples = [own._replace(groups=[t for t in own.groups if len(t.readings)]) for own in samples]
    samples = [own for own in samples if any(terms.spread for terms in own.groups)]
    found = replace(raw, **_totals(origins))
    if not samples:
        return replace(found, value=centre, standard_error=0.0)
    factors = sorted(set.intersection(*(set(own.origin.amplified) for own in samples)))
    spread = sum(terms.spread for own in samples for terms in own.groups)
    points = {factor: _point(samples, factor, spread, len(factors) > 1) for factor in factors}
    sound = [factor for factor in factors if points[factor].is_sound] if points[1].is_sound else []
    signals = np.array([points[factor].signal for factor in sound])
    covariance = np.diag([points[factor].variance for factor in sound])
    if (readout := samples[0].origin.readout) and sound:
        slopes = np.array([points[factor].slopes.ravel() for factor in sound])
        covariance += slopes * readout.variances.ravel() @ slopes.T
    errors = spread * np.sqrt(covariance.diagonal())
    true_factors = 1 + np.mean([own.origin.growth for own in samples]) * (np.array(sound) - 1)
    shown = Extrapolation(
        true_factors.tolist(), (centre + spread * signals).tolist(), errors.tolist(), []
    )
    gone = replace(
        found, systematic_error=math.inf, reason=f"{raw.reason}; {_GONE}", _extrapolation=shown
    )
    if len(sound) < min(len(factors), 2):
        return gone
    if len(factors) == 1:
        value, error = shown.values[0], shown.errors[0]
        return replace(found, value=value, standard_error=error, _extrapolation=shown)
    rate = _guessed_rate(samples, points[1])
    if rate is None and abs(spread * signals[0]) < _SIGNIFICANT * errors[0]:
        return gone  # nothing tells a true value at the centre from one that the noise put there
    fit = extrapolate(true_factors, signals, covariance, rate or 0)
    missed = max(own.origin.unamplified for own in samples) * fit.value
    systematic = math.hypot(fit.systematic_error, missed)
    if fit.rate > _MOST_RATE or math.hypot(fit.standard_error, systematic) > 1 / 2:
        return gone
    curve = centre + spread * fit.curve(np.linspace(0, true_factors[-1], 50))
    return replace(
        found,
        value=centre + spread * fit.value,
        standard_error=spread * fit.standard_error,
        systematic_error=spread * systematic,
        _extrapolation=shown._replace(curve=curve.tolist()),
    )


def _point(samples: Sequence[_Sample], factor: float, unit: float, extrapolates: bool) -> _Point:
    """In multiples of `unit`. Its errors are those of a ratio of means, to first order."""
    point, rates, rng = _Point(), [], np.random.default_rng(0)
    for origin, groups in samples:
        variants = origin.amplified[factor]
        readings, records = np.vstack(variants), origin.decoder.records
        coins = rng.integers(records.p, size=(len(readings), records.num_coins), dtype=np.uint8)
        shots, influences = np.hstack([readings, coins]), np.zeros(len(readings))
        for terms in groups:
            rows = np.asfortranarray(shots[:, terms.columns])
            values, slopes = corrected_values(terms, rows, terms.readings, origin.readout, rng)
            weighted, kept, valid = values.mean(axis=1)
            if extrapolates and not terms.kept_in_noise < terms.valid_in_noise:
                scale, ratio = 1 / unit, 0.0
            else:
                # Pure noise passes a conservation law in a share of its shots. As the noise grows,
                # those crowd out the others and bend the curve, unless they are subtracted.
                background = terms.kept_in_noise if extrapolates else 0
                excess, error = kept - background, math.sqrt(values[1].var() + 1 / len(rows))
                if excess <= _SIGNIFICANT * error / math.sqrt(len(rows)):
                    return _Point(is_sound=False)
                scale, ratio = (1 - background) / (excess * unit), weighted / excess
            point.signal += weighted * scale
            influences += scale * (values[0] - ratio * values[1])
            point.slopes += scale * (slopes[0] - ratio * slopes[1])
            if terms.valid_in_noise < 1:
                clean = (valid - terms.valid_in_noise) / (1 - terms.valid_in_noise)
                rates.append(-math.log(min(max(clean, 1e-3), 1)))
        point.variance += _variance_of_mean(influences, [len(own) for own in variants])
    point.rate = float(np.mean(rates)) if rates else None
    return point


def _variance_of_mean(values: RealTable, counts: Sequence[int]) -> float:
    """From single shots or from the even sets of four variants, whichever is larger.

    It is at least the effect of one shot that differs from all the others.
    """
    centred, starts = values - values.mean(), np.cumsum([0, *counts[:-1]])
    sums = np.add.reduceat(centred, starts[:: 4 if len(counts) >= 8 else 1])
    by_sets = (sums @ sums) * len(sums) / max(len(sums) - 1, 1)
    return float(max(centred @ centred, by_sets, 1) / len(values) ** 2)


def _guessed_rate(samples: Sequence[_Sample], first: _Point) -> float | None:
    """How quickly the signal should decay: by the invalid codewords, or else by the target."""
    if first.rate is not None:
        return first.rate
    rates = []
    for origin, groups in samples:
        if origin.success is None:
            return None
        share = np.mean([len(terms.readings) for terms in groups]) / origin.decoder.num_readings
        rates.append(-math.log(max(origin.success, 1e-300)) * share)
    return float(np.mean(rates))


def _groups(origin: Origin, setting: Setting, conserved: list[Conserved]) -> Iterator[_Terms]:
    matrix, _ = _record_map(origin, setting)
    checked = _qudits([product for law in conserved for product in law.products])
    alike = defaultdict(list)
    for product in setting.products:
        columns = np.any([matrix[qudit] for qudit in product.qudits | checked], axis=0)
        alike[tuple(columns.nonzero()[0])].append(product)
    for own, products in alike.items():
        some = replace(setting, products=products)
        yield _Terms(origin, some, conserved, np.array(own, dtype=np.intp))


def _record_map(origin: Origin, setting: Setting) -> tuple[dict[int, Any], dict[int, Any]]:
    """Each qudit's level, as factors of the readings and the coins, and an offset."""
    records, last = origin.decoder.records, slice(-len(setting.qudits), None)
    matrix = np.hstack([records.outcomes[last], records.coins[last]])
    offsets = records.offset[last]
    return dict(zip(setting.qudits, matrix, strict=True)), dict(
        zip(setting.qudits, offsets, strict=True)
    )


def _qudits(products: Sequence[Product]) -> set[int]:
    return set[int]().union(*(product.qudits for product in products))


def _uniform_rows(sizes: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Every valid outcome once, or a sample of them if they are too many."""
    count = math.prod(sizes.tolist())
    if count <= _PURE_NOISE_ROWS:
        return np.indices(sizes.tolist(), dtype=np.uint8).reshape(len(sizes), count).T
    return np.random.default_rng(0).integers(
        sizes, size=(_PURE_NOISE_ROWS, len(sizes)), dtype=np.uint8
    )


def _totals(origins: Sequence[Origin]) -> dict[str, Any]:
    """The shots of all noise factors, and how many of them read an invalid codeword."""
    runs: list[Any] = [
        (readings >= np.array(origin.decoder.reading_dims)).any(axis=1)
        for origin in origins
        for variants in origin.amplified.values()
        for readings in variants
    ]
    return {"shots": sum(map(len, runs)), "discarded": int(sum(map(np.sum, runs)))}
