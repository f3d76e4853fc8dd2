"""Zero-noise extrapolation of a *signal*: a mean, less the value that it has in pure noise.

Each error takes a share of the signal, so at the noise factor λ it is about A·exp(−a·λ). Errors
differ in how much they take, and post-selection misses some pairs of them. Both bend the curve:

    s(λ) = A · exp(−a · (λ + c·λ²))

The fit is by generalised least squares, with Gaussian priors on the rate a and the curvature c.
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
_CURVATURE = 0.08  # the standard deviation of c
_RESIDUAL = 0.08  # what even exact points leave of the error, as a share of the correction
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
    deviations = np.array([_RATE_SHARE * rate + _RATE_SPREAD, _CURVATURE])

    def model(at: RealTable, first: float, a: float, c: float) -> RealTable:
        # The parameter is s(1) and not A, which would be almost one with a.
        return np.asarray(first * np.exp(np.minimum(-a * (at - 1 + c * (at**2 - 1)), 50)))

    def residuals(x: RealTable) -> RealTable:
        return np.concatenate(
            [whiten @ (model(factors, *x) - signals), (x[1:] - (rate, 0)) / deviations]
        )

    best = least_squares(residuals, [signals[0], rate, 0], x_scale="jac")
    _, a, c = best.x
    value = float(model(np.zeros(()), *best.x))
    response = np.linalg.pinv(best.jac)  # of the parameters to each residual
    gains = np.array([math.exp(min(a * (1 + c), 50)), value * (1 + c), value * a]) @ response
    weights, doubt = gains[: len(factors)] @ whiten, np.linalg.norm(gains[len(factors) :])

    powers = np.linalg.pinv(np.vander(factors, min(len(factors), 3), increasing=True))
    share = float(expit((2 * best.cost - (len(factors) - 1) - _REJECTED) / 2))
    gap = float(powers[0] @ signals) - value
    value, weights = value + share * gap, (1 - share) * weights + share * powers[0]
    systematic = math.hypot(doubt, math.sqrt(share) * gap, _RESIDUAL * (value - signals[0]))

    def curve(at: RealTable) -> RealTable:
        polynomial = np.polynomial.polynomial.polyval(at, powers @ signals)
        return np.asarray(unit * ((1 - share) * model(at, *best.x) + share * polynomial))

    statistical = math.sqrt(weights @ covariance @ weights)
    most = a + float(np.linalg.norm(response[1]))
    return Fit(unit * value, unit * statistical, unit * systematic, most, curve)
