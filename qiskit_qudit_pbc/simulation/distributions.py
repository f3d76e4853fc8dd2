"""Exact probabilities: of every outcome, or of one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, overload

import numpy as np

from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import check_circuit
from ..circuit.sweeps import circuit_list
from ..errors import QuditPBCError, as_integer, shown
from ..results.histogram import Outcome
from .engines import calculate_each
from .running import OutcomeTable
from .tasks import DistributionTask


@overload
def probabilities(
    circuit: QuditCircuit, *, parameter_values: None = ..., engine: str | None = ...
) -> dict[Outcome, float]: ...
@overload
def probabilities(
    circuit: QuditCircuit | Sequence[QuditCircuit],
    *,
    parameter_values: Any = ...,
    engine: str | None = ...,
) -> Any: ...
def probabilities(
    circuit: QuditCircuit | Sequence[QuditCircuit],
    *,
    parameter_values: Any = None,
    engine: str | None = None,
) -> Any:
    """The exact distribution of the records.

    Args:
        circuit: Any circuit with a measurement, or a list of them. Noise is summed over exactly.
        parameter_values: As for `submit`.
        engine: "rotations", "statevector" or "density_matrix". By default it is the one that
            should be quickest.

    Returns:
        {records: probability}, for every outcome that can occur, sorted. For a list of circuits or
        of bindings, a list of those.

    Raises:
        QuditPBCError: The circuit has no measurement.
        LimitError: The state or the list would not fit in memory.

    Examples:
        >>> import numpy as np
        >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
        >>> circuit = QuditCircuit(1)
        >>> circuit.ry(0, np.pi / 3, levels=(0, 2))
        >>> circuit.measure_all()
        >>> {key: round(value, 6) for key, value in probabilities(circuit).items()}
        {(0,): 0.75, (2,): 0.25}
    """
    circuits = circuit_list(circuit, parameter_values)
    circuits.check(partial(check_circuit, measured=True, noisy=True))
    tables = calculate_each(
        circuits, lambda own: DistributionTask(own, range(own.num_records)), engine
    )
    found = list(map(as_dict, tables))
    return found if circuits.many else found[0]


def as_dict(table: OutcomeTable) -> dict[Outcome, float]:
    """{outcome: probability}, sorted."""
    rows, chances = table
    order = np.lexsort(rows.T[::-1])
    return dict(zip(map(tuple, rows[order].tolist()), chances[order].tolist(), strict=True))


def probability(
    circuit: QuditCircuit | Sequence[QuditCircuit],
    outcome: Mapping[int, int],
    *,
    parameter_values: Any = None,
    engine: str | None = None,
) -> Any:
    """The probability of one outcome. It works where the distribution is too large to list.

    Args:
        circuit: Any circuit with a measurement, or a list of them. Noise is summed over exactly.
        outcome: {record index: value}. Other records may have any value.
        parameter_values: As for `submit`.
        engine: As for `probabilities`.

    Returns:
        The probability that the records have those values. For a list of circuits or of bindings,
        a list of those.

    Raises:
        QuditPBCError: A record does not exist, or a value is not one of its levels.
        LimitError: The state would not fit in memory.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, probability
        >>> circuit = QuditCircuit(100)
        >>> circuit.f(range(100))
        >>> circuit.measure_all()
        >>> round(probability(circuit, {0: 2, 99: 1}), 6)
        0.111111
    """
    circuits = circuit_list(circuit, parameter_values)
    circuits.check(partial(check_outcome, outcome=outcome))
    event = check_outcome(circuits.circuits[0], outcome)
    tables = calculate_each(circuits, lambda own: DistributionTask(own, [*event], event), engine)
    found = [float(table.chances[0]) for table in tables]
    return found if circuits.many else found[0]


def check_outcome(circuit: QuditCircuit, outcome: Mapping[int, int]) -> dict[int, int]:
    """The event as plain integers, in record order."""
    check_circuit(circuit, measured=True, noisy=True)
    if not isinstance(outcome, Mapping) or not outcome:
        raise QuditPBCError(
            f"The outcome must be a dict {{record index: value}} such as {{0: 1}}, "
            f"not {shown(outcome)}."
        )
    event, sizes = {}, circuit.record_dims
    for key, given in outcome.items():
        record, value = as_integer(key, "A record index"), as_integer(given, "A record's value")
        if not 0 <= record < circuit.num_records:
            raise QuditPBCError(
                f"The outcome names record {shown(record)}, which does not exist. "
                f"Use a record from 0 to {circuit.num_records - 1}."
            )
        if not 0 <= value < sizes[record]:
            raise QuditPBCError(
                f"The outcome gives record {record} the value {shown(value)}. "
                f"Use a value from 0 to {sizes[record] - 1}."
            )
        event[record] = value
    return dict(sorted(event.items()))
