"""`expectation`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..circuit import QuditCircuit
from ..circuit.sweeps import CircuitList, circuit_list, naming
from ..errors import QuditPBCError
from ..files import PathLike
from ..limits import check_seed, check_shots, check_tolerance
from ..mitigation.options import Mitigation, as_mitigation, refuse_on_simulator
from ..notices import warn
from ..results import Result
from ..results.result import require_batch_memory
from ..simulation import simulate
from ..simulation.as_backend import engine_of, runs_exactly
from .allocation import check_enough_shots, deviations, shared_shots
from .conservation import check_conserved
from .exact import dephased_qudits, exact_values, quick_exact_values
from .measurement import Measurement
from .observable import Observable, check_observable, observable_list
from .on_mps import mps_expectations
from .result import Expectation
from .statistics import estimates


def expectation(
    circuit: QuditCircuit | Sequence[QuditCircuit],
    observable: Observable | Sequence[Observable],
    backend: Any = None,
    shots: int = 1024,
    method: str = "auto",
    seed: int | None = None,
    parameter_values: Any = None,
    *,
    job_file: PathLike | None = None,
    mitigation: Mitigation | bool | None = None,
    tolerance: float = 0.0,
    engine: str | None = None,
) -> Any:
    """The expectation value Tr(ρ·O) of an observable O in the state ρ that a circuit ends in.

    On a backend, terms that commute factor by factor share a circuit. The shots are shared among
    those circuits in proportion to their standard deviations, and all go in one `Job`.

    Args:
        circuit: A circuit, or a list of them. It needs no measurement. Those that it has are part
            of it, and ρ is the average over their outcomes.
        observable: An `Observable` on some of its qudits, or a list of them. Those share their
            states, or their settings and shots.
        backend: As for `run`. With "exact" the value is exact, and no shot is taken. That is the
            default for a noisy circuit, which is sampled in its place if the exact value would
            not fit or take over a minute. `reason` then says so.
        shots: The total for one circuit or binding, with all that mitigation adds.
        method: As for `run`.
        seed: As for `run`.
        parameter_values: As for `run`.
        job_file: As for `run`. `expectation_from` gives the values from its results.
        mitigation: True to undo the backend's noise as well as we can, or a `Mitigation`.
        tolerance: As for `run`.
        engine: Forces one engine of the exact simulator, as for `simulate`.

    Returns:
        An `Expectation` with the `value` and its `standard_error`. For a list of circuits or of
        bindings, a list with one for each. For a list of observables, each of those is a list
        again: `found[binding][observable]`.

    Raises:
        QuditPBCError: The observable does not fit the circuit, a parameter has no value, the shots
            are too few for the observable's circuits, or the mitigation is not possible.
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
    observables, many = observable_list(observable)
    mitigation = as_mitigation(mitigation)
    conserved = mitigation.conserved if mitigation else ()
    for index, own in enumerate(observables):
        with naming(f"Observable {index}" if many else None):
            circuits.check(partial(check_observable, own))
    for index, (own, _) in enumerate(conserved):
        with naming(f"Conserved quantity {index}"):
            circuits.check(partial(check_observable, own))
    shots, seed = check_shots(shots), check_seed(seed)
    check_tolerance(tolerance)
    _warn_of_final_measurements(circuits, observables)
    backend = "exact" if backend is None and engine is not None else backend
    if runs_exactly(circuits, backend, wants_qubits=method != "auto" or job_file is not None):
        refuse_on_simulator(mitigation)
        found = _on_simulator(circuits, observables, backend, engine, shots, seed)
    elif engine is not None:
        raise QuditPBCError('engine is for the exact simulator. Leave it out, or use "exact".')
    else:
        from .on_backend import backend_results

        measurement = _measurement(circuits, observables, shots, conserved)
        check_conserved(circuits, measurement)
        options = backend, shots, method, seed, job_file, mitigation, tolerance
        if results := backend_results(circuits, observables, measurement, *options):
            found = estimates(results, measurement, observables)
        else:
            constants = [own._grouped_for(circuits.sources[0].dims)[0] for own in observables]
            found = [list(map(Expectation, constants)) for _ in range(len(circuits))]
    values = found if many else [own for (own,) in found]
    return values if circuits.many else values[0]


def _on_simulator(
    circuits: CircuitList,
    observables: list[Observable],
    backend: Any,
    engine: str | None,
    shots: int,
    seed: int | None,
) -> list[list[Expectation]]:
    if options := engine_of(backend) or engine_of(engine):
        return mps_expectations(circuits, observables, options, shots, seed)
    if backend is None:
        values, reason = quick_exact_values(circuits, observables, shots)
    else:
        values, reason = exact_values(circuits, observables, engine), ""
    if values is not None:
        return [[Expectation(value, reason=reason) for value in row] for row in values]
    measurement = _measurement(circuits, observables, shots)
    results = _simulated(circuits, observables, measurement, shots, seed)
    found = estimates(results, measurement, observables)
    return [[replace(own, reason=reason) for own in row] for row in found]


def _measurement(
    circuits: CircuitList,
    observables: list[Observable],
    shots: int,
    conserved: Sequence[tuple[Observable, float]] = (),
) -> Measurement:
    """The settings, if all the circuits can share them and their shots fit in memory."""
    dims = circuits.sources[0].dims
    measurement = Measurement.of(observables, dims, conserved)
    for index, source in enumerate(circuits.sources):
        for qudit, size in measurement.dims.items():
            if source.dims[qudit] != size:
                raise QuditPBCError(
                    f"Qudit {qudit} has dimension {size} in the first circuit, and "
                    f"{source.dims[qudit]} in circuit {index}. Measure them in separate calls."
                )
    widest = max((len(setting.qudits) for setting in measurement.settings), default=0)
    require_batch_memory(shots, [count + widest for count in circuits.record_counts])
    return measurement


def _simulated(
    circuits: CircuitList,
    observables: list[Observable],
    measurement: Measurement,
    shots: int,
    seed: int | None,
) -> list[Result]:
    """Shots of each setting of each circuit, from the exact simulator."""
    settings, rng = measurement.settings, np.random.default_rng(seed)
    check_enough_shots(shots, len(settings), 2)
    spreads = deviations(circuits, observables, measurement, noisy=True)
    rows = iter(shared_shots(spreads, shots, 2).tolist())

    def sample(circuit: QuditCircuit) -> list[Result]:
        pairs = zip(settings, next(rows), strict=True)
        return [simulate(own.measured(circuit), n, int(rng.integers(1 << 62))) for own, n in pairs]

    return [result for results in circuits.each("Simulating", sample) for result in results]


def _warn_of_final_measurements(circuits: CircuitList, observables: list[Observable]) -> None:
    for source in circuits.sources:
        if qudits := set[int]().union(*(dephased_qudits(source, own) for own in observables)):
            warn(
                f"The circuit ends by measuring qudit {min(qudits)}, on which the observable is "
                "not diagonal, so the value is that of the collapsed state. For the state before "
                "it, leave the measurement out, as without_final_measurements() does."
            )
            return
