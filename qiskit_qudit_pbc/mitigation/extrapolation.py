"""Zero-noise extrapolation of a *signal*: a mean, less the value that it has in pure noise.

Each error takes a share of the signal, so at the noise factor λ it is about A·exp(−a·λ). Errors
differ in how much they take, and post-selection misses some pairs of them. Both bend the curve:

    s(λ) = A · exp(−a·λ − b·λ²)

The fit is by generalised least squares, with Gaussian priors on the rate a and the curvature b.
So few shots give a plain exponential, and many let the data choose the curvature. The part of A's
variance that comes from the data is statistical, and the part that comes from the priors is the
doubt about the model. Where no such curve fits, the polynomial through the points takes over.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from ..results.readout import RealTable

# From exact noisy distributions of spin chains, clock chains, QAOA and VQE on three IBM chips:
_CURVATURE = 0.03  # the standard deviation of b, as a share of the rate
_RESIDUAL = 0.08  # what even exact points leave of the error, as a share of the correction
_NEXT_ORDER = 0.5  # what a λ³ term may add, as a share of what the curvature has
_RATE_SHARE, _RATE_SPREAD = 0.5, 0.4  # a's prior has the deviation share × its guess + spread
_REJECTED = 12  # the χ² at which the exponential and the polynomial count equally


class Fit(NamedTuple):
    """The signal at zero noise."""

    value: float
    standard_error: float
    systematic_error: float
    rate: float  # a, plus its standard deviation: at least about exp(−rate) of the signal was left
    curve: Callable[[RealTable], RealTable]


def extrapolate(factors: RealTable, signals: RealTable, covariance: RealTable, rate: float) -> Fit:
    """Fit the signals at two or more noise factors, of which the first is 1. `rate` guesses a."""
    unit = math.hypot(np.abs(signals).max(), math.sqrt(covariance.max()))
    signals, covariance = signals / unit, covariance / unit**2
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    # The rate of the first two points, or 0 if they are lost in their own noise.
    floor = 3 * math.sqrt(covariance.diagonal()[:2].max())
    seen = math.log((abs(signals[0]) + floor) / (abs(signals[1]) + floor)) / (factors[1] - 1)
    strength = max(rate, seen, 1e-6)
    deviations = np.array([_RATE_SHARE * rate + _RATE_SPREAD, _CURVATURE * strength])

    def model(at: RealTable, first: float, a: float, b: float) -> RealTable:
        # The parameter is s(1) and not A, which would be almost one with a.
        return np.asarray(first * np.exp(np.minimum(-a * (at - 1) - b * (at**2 - 1), 50)))

    def residuals(x: RealTable) -> RealTable:
        return np.concatenate(
            [whiten @ (model(factors, *x) - signals), (x[1:] - (rate, 0)) / deviations]
        )

    best = least_squares(residuals, [signals[0], max(seen, 0), 0], x_scale="jac")
    # A few circuits bend far more than most. So if the data say so, the prior widens to match.
    deviations[1] = math.hypot(deviations[1], best.x[2])
    best = least_squares(residuals, best.x, x_scale="jac")
    _, a, b = best.x
    value = float(model(np.zeros(()), *best.x))
    response = np.linalg.pinv(best.jac)  # of the parameters to each residual
    gains = np.array([math.exp(min(a + b, 50)), value, value]) @ response
    weights, doubt = gains[: len(factors)] @ whiten, np.linalg.norm(gains[len(factors) :])

    powers = np.linalg.pinv(np.vander(factors, min(len(factors), 3), increasing=True))
    share = float(expit((2 * best.cost - (len(factors) - 1) - _REJECTED) / 2))
    gap = float(powers[0] @ signals) - value
    value, weights = value + share * gap, (1 - share) * weights + share * powers[0]
    correction = max(abs(value - signals[0]), abs(value) * -math.expm1(-strength))
    unseen = _RESIDUAL * correction, _NEXT_ORDER * value * b * factors[1]
    systematic = math.hypot(doubt, math.sqrt(share) * gap, *unseen)

    def curve(at: RealTable) -> RealTable:
        polynomial = np.polynomial.polynomial.polyval(at, powers @ signals)
        return np.asarray(unit * ((1 - share) * model(at, *best.x) + share * polynomial))

    statistical = math.sqrt(weights @ covariance @ weights)
    most = a + float(np.linalg.norm(response[1]))
    return Fit(unit * value, unit * statistical, unit * systematic, most, curve)
