"""`expectation`."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..circuit import QuditCircuit
from ..circuit.sweeps import CircuitList, circuit_list
from ..errors import LimitError
from ..files import PathLike
from ..limits import check_seed, check_shots
from ..results import Result
from ..results.result import require_batch_memory
from ..simulation import simulate
from ..simulation.as_backend import runs_exactly
from .allocation import check_enough_shots, deviations, shared_shots
from .exact import dephased_qudits, exact_values
from .observable import Observable, check_observable
from .statistics import Expectation, expectation_from


def expectation(
    circuit: QuditCircuit | Sequence[QuditCircuit],
    observable: Observable,
    backend: Any = None,
    shots: int = 1024,
    method: str = "auto",
    seed: int | None = None,
    parameter_values: Any = None,
    *,
    job_file: PathLike | None = None,
) -> Any:
    """The expectation value Tr(ρ·O) of an observable O in the state ρ that a circuit ends in.

    On a backend, terms that commute factor by factor share a circuit. The shots are shared among
    those circuits in proportion to their standard deviations, and all go in one `Job`.

    Args:
        circuit: A circuit, or a list of them. It needs no measurement. Those that it has are part
            of it, and ρ is the average over their outcomes.
        observable: An `Observable` on some of its qudits.
        backend: As for `run`. With "exact" the value is exact, and no shot is taken. That is the
            default for a noisy circuit, which is sampled only if the exact sum does not fit.
        shots: The total for one circuit or binding.
        method: As for `run`.
        seed: As for `run`.
        parameter_values: As for `run`.
        job_file: As for `run`. `expectation_from` gives the values from its results.

    Returns:
        An `Expectation` with the `value` and its `standard_error`. For a list of circuits or of
        bindings, a list with one for each.

    Raises:
        QuditPBCError: The observable does not fit the circuit, a parameter has no value, or there
            are fewer than two shots for each of the observable's circuits.
        LimitError: The exact value would not fit in memory.
        BackendError: As for `run`.

    Examples:
        >>> from qiskit_qudit_pbc import Observable, QuditCircuit, expectation
        >>> circuit = QuditCircuit(2)
        >>> circuit.f(0)
        >>> circuit.sum(0, 1)
        >>> correlation = Observable.spin("z", 0) @ Observable.spin("z", 1)
        >>> round(expectation(circuit, correlation, "exact").value, 6)
        0.666667
    """
    circuits = circuit_list(circuit, parameter_values)
    check_observable(observable)
    circuits.check(partial(check_observable, observable))
    shots, seed = check_shots(shots), check_seed(seed)
    _warn_of_final_measurements(circuits, observable)
    if runs_exactly(circuits, backend, wants_qubits=method != "auto" or job_file is not None):
        try:
            values = [Expectation(value) for value in exact_values(circuits, observable)]
        except LimitError:
            if backend is not None:  # shots will not do where exactness was asked for by name
                raise
            _require_memory(circuits, observable, shots)
            values = expectation_from(_simulated(circuits, observable, shots, seed), observable)
    else:
        from .on_backend import backend_results

        _require_memory(circuits, observable, shots)
        results = backend_results(circuits, observable, backend, shots, method, seed, job_file)
        constants = [Expectation(observable._grouped[0])] * len(circuits)
        values = expectation_from(results, observable) if results else constants
    return values if circuits.many else values[0]


def _require_memory(circuits: CircuitList, observable: Observable, shots: int) -> None:
    widest = max((len(setting.qudits) for setting in observable._grouped[1]), default=0)
    require_batch_memory(shots, [count + widest for count in circuits.record_counts])


def _simulated(
    circuits: CircuitList, observable: Observable, shots: int, seed: int | None
) -> list[Result]:
    """Shots of each setting of each circuit, from the exact simulator."""
    settings, rng = observable._grouped[1], np.random.default_rng(seed)
    check_enough_shots(shots, len(settings), 2)
    rows = iter(shared_shots(deviations(circuits, observable, noisy=True), shots, 2).tolist())

    def sample(circuit: QuditCircuit) -> list[Result]:
        pairs = zip(settings, next(rows), strict=True)
        return [simulate(own.measured(circuit), n, int(rng.integers(1 << 62))) for own, n in pairs]

    return [result for results in circuits.each("Simulating", sample) for result in results]


def _warn_of_final_measurements(circuits: CircuitList, observable: Observable) -> None:
    for source in circuits.sources:
        if qudits := dephased_qudits(source, observable):
            warnings.warn(
                f"The circuit ends by measuring qudit {min(qudits)}, on which the observable is "
                "not diagonal, so the value is that of the collapsed state. For the state before "
                "it, leave the measurement out, as without_final_measurements() does.",
                stacklevel=3,
            )
            return
