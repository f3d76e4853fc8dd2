"""`Expectation`, and its value and error bar from the shots of each setting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import QuditPBCError
from ..results import Result
from .grouping import Setting
from .observable import Observable, check_observable


@dataclass(frozen=True, slots=True)
class Expectation:
    """The expectation value of an observable. `float()` of it is its `value`.

    `standard_error` is the estimated standard deviation of `value` over repeated runs: it covers
    the finite shots, and not the bias that a device's noise gives. Of the `shots` that ran,
    `discarded` read an invalid codeword and were left out. For an exact value all three are 0.
    """

    value: float
    standard_error: float = 0.0
    shots: int = 0
    discarded: int = 0

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        if not self.standard_error:
            return f"{self.value:.10g}"
        digits = max(1 - math.floor(math.log10(self.standard_error)), 0)
        return f"{self.value:.{digits}f} ± {self.standard_error:.{digits}f}"


def expectation_from(results: Sequence[Result], observable: Observable) -> list[Expectation]:
    """The values of an `expectation` call that was cut off, from the results in its job file.

    Args:
        results: `retrieve(path).result()`, which has each setting of each binding.
        observable: The one that was measured.

    Returns:
        An `Expectation` for each binding or circuit.

    Raises:
        QuditPBCError: The results cannot be those of this observable, or one is missing.

    Examples:
        >>> import tempfile
        >>> from qiskit_qudit_pbc import Observable, QuditCircuit
        >>> from qiskit_qudit_pbc import expectation, expectation_from, retrieve
        >>> circuit, sz = QuditCircuit(1), Observable.spin("z", 0)
        >>> circuit.x(0, power=2)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = expectation(circuit, sz, method="direct", job_file=f"{folder}/job.json")
        ...     expectation_from(retrieve(f"{folder}/job.json").result(), sz)[0].value
        -1.0
    """
    check_observable(observable)
    constant, settings = observable._grouped
    count = len(settings)
    if not (
        isinstance(results, Sequence)
        and count
        and results
        and len(results) % count == 0
        and all(_fits(own, settings[k % count], observable) for k, own in enumerate(results))
    ):
        raise QuditPBCError(
            f"The observable is measured by {count} circuits for each binding, and these are not "
            "their results. Give the whole list from the job of expectation(), and its observable."
        )
    starts = range(0, len(results), count)
    return [_combined(constant, settings, results[k : k + count]) for k in starts]


def _fits(result: object, setting: Setting, observable: Observable) -> bool:
    return (
        isinstance(result, Result)
        and result.p == observable.p
        and result._records.shape[1] >= len(setting.qudits)
    )


def _combined(constant: float, settings: list[Setting], results: Sequence[Result]) -> Expectation:
    """A shot's value is the sum of its setting's terms, so its variance has their covariances."""
    value, variance, discarded = constant, 0.0, 0
    for setting, result in zip(settings, results, strict=True):
        if result.kept < 2:  # too noisy to be choosy
            result = result.with_discarded()
        columns = result._records[:, -len(setting.qudits) :].T
        values = setting.values(dict(zip(setting.qudits, columns, strict=True)))
        spread = float((values - values[0]).var(ddof=1)) if len(values) > 1 else math.inf
        value += float(values.mean())
        variance += spread / len(values)
        discarded += result.discarded
    return Expectation(value, math.sqrt(variance), sum(own.shots for own in results), discarded)
