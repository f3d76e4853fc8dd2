"""`Expectation`: the mean of an observable, with its error bars."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..errors import QuditPBCError
from ..figures import new_figure


class Extrapolation(NamedTuple):
    """The means at each noise factor, and the curve through them, for a plot."""

    factors: list[float]
    values: list[float]
    errors: list[float]
    curve: list[float]  # at evenly spaced factors, from 0 to the last. Empty if there was no fit


@dataclass(frozen=True, slots=True)
class Expectation:
    """The expectation value of an observable. `float()` of it is its `value`.

    Attributes:
        value: The estimate, or the exact value.
        standard_error: The standard deviation of `value` over repeated runs. It covers the finite
            shots, with mitigation also those of the calibration and their effect on the fit. It
            does not cover the bias that a device's noise gives.
        shots: How many ran, not counting a calibration. For an exact value, 0.
        discarded: Those of them that read an invalid codeword.
        raw: The value before mitigation.
        systematic_error: The doubt about an extrapolation's model. Add it to `standard_error` in
            quadrature. It is infinite if the noise has left no signal.
        truncation_error: The weight that a matrix-product state has cut off.
        reason: How the value was found, and what was left out.
    """

    value: float
    standard_error: float = 0.0
    shots: int = 0
    discarded: int = 0
    raw: float = math.nan
    systematic_error: float = 0.0
    truncation_error: float = 0.0
    reason: str = field(default="", compare=False, repr=False)
    _extrapolation: Extrapolation | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if math.isnan(self.raw):
            object.__setattr__(self, "raw", self.value)

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        if math.isinf(self.systematic_error):
            return f"no signal (the raw mean is {self.raw:.3g})"
        cut = f" (truncation error {self.truncation_error:.1g})" * bool(self.truncation_error)
        if not 0 < self.standard_error < math.inf:
            return f"{self.value:.10g}{' ± inf' * bool(self.standard_error)}{cut}"
        digits = max(1 - math.floor(math.log10(self.standard_error)), 0)
        doubt = f" ± {self.systematic_error:.{digits}f} (model)" * bool(self.systematic_error)
        return f"{self.value:.{digits}f} ± {self.standard_error:.{digits}f}{doubt}{cut}"

    def plot(self, exact: float | None = None, ax: Any = None) -> Any:
        """A Matplotlib figure of a mitigated value: the mean at each noise factor, and the fit.

        Those means count a shot with an invalid codeword as pure noise, where the raw mean leaves
        it out. So the raw mean may lie nearer to the truth than the first of them.

        Args:
            exact: The true value, to draw beside it.
            ax: Matplotlib axes to draw on. By default, a new figure's.

        Returns:
            The figure.

        Raises:
            QuditPBCError: The value was not mitigated.
            MissingExtraError: Matplotlib is not installed.

        Examples:
            >>> from qiskit_qudit_pbc import Observable, QuditCircuit, expectation
            >>> circuit = QuditCircuit(2)
            >>> circuit.f(0)
            >>> circuit.sum(0, 1)
            >>> zz = Observable.spin("z", 0) @ Observable.spin("z", 1)
            >>> found = expectation(circuit, zz, "fake_perth", 8000, "direct", mitigation=True)
            >>> found.plot(exact=2 / 3).axes[0].get_xlabel()
            'noise factor'
        """
        if (points := self._extrapolation) is None:
            raise QuditPBCError(
                "This value was not mitigated, so it has no extrapolation to plot. Call "
                "expectation() on a qubit backend with mitigation=True."
            )
        if ax is None:
            ax = new_figure(6, 4, layout="constrained").subplots()
        ax.errorbar(*points[:3], fmt="o", color="#3b6fb6", label="at each noise factor")
        ax.plot(1, self.raw, "x", color="grey", label="raw")
        if points.curve:
            at = np.linspace(0, points.factors[-1], len(points.curve))
            ax.plot(at, points.curve, color="#3b6fb6", linewidth=1, label="fit")
            bar = math.hypot(self.standard_error, self.systematic_error)
            ax.errorbar(0, self.value, bar, fmt="s", color="#d9701a", capsize=4, label="mitigated")
        if exact is not None:
            ax.axhline(float(exact), color="black", linestyle=":", label="exact")
        ax.set(xlabel="noise factor", ylabel="mean", title=str(self))
        ax.legend()
        return ax.figure
