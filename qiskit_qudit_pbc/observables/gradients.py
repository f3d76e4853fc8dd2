"""`gradient`."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..circuit import QuditCircuit
from ..circuit.binding import substituted
from ..circuit.gates import SPECS
from ..circuit.light_cone import light_cone
from ..circuit.parameters import expressions_of
from ..circuit.qudit_circuit import check_circuit
from ..circuit.sweeps import Sweep, circuit_list, naming
from ..errors import QuditPBCError
from ..limits import require_memory
from ..progress import progress
from ..simulation.engines import warn_if_slow
from ..simulation.operators import OperatorSums
from ..simulation.refusals import as_powers
from ..simulation.tasks import StateTask
from ..simulation.vector.adjoint import BYTES_PER_AMPLITUDE, value_and_derivatives
from ..simulation.vector.outline import SMALL_STATE, Outline
from ..simulation.vector.passes import product_seconds
from .exact import mean_task
from .observable import Observable, check_observable


def gradient(circuit: QuditCircuit, observable: Observable, parameter_values: Any) -> Any:
    """The exact mean of an observable, and its derivative with respect to every parameter.

    It uses the adjoint method, so it costs a few means however many parameters there are. Pass it
    to SciPy's `minimize` with `jac=True`.

    Args:
        circuit: Gates with parameters, also in expressions and under controls. Final measurements
            are allowed on the qudits where the observable is diagonal.
        observable: An `Observable` on some of its qudits.
        parameter_values: One binding or a list of them, as for `submit`.

    Returns:
        The value, and an array in the order of `circuit.parameters`. For a list of bindings, a
        list of such pairs. With one parameter, an array of one number is one binding.

    Raises:
        QuditPBCError: The circuit has no parameter, or the value depends on a measurement, a reset
            or noise.
        LimitError: The states would not fit in memory.

    Examples:
        >>> from qiskit.circuit import Parameter
        >>> from scipy.optimize import minimize
        >>> from qiskit_qudit_pbc import Observable, QuditCircuit, gradient
        >>> circuit = QuditCircuit(1)
        >>> circuit.ry(0, Parameter("angle"), levels=(0, 2))
        >>> spin = Observable.spin("z", 0)
        >>> best = minimize(lambda angles: gradient(circuit, spin, angles), [1.0], jac=True)
        >>> print(f"{best.fun:.3f} at {best.x[0]:.2f}")
        -1.000 at 3.14
    """
    check_circuit(circuit, symbolic=True)
    check_observable(observable, circuit)
    if not circuit.parameters or parameter_values is None:
        raise QuditPBCError(
            "A gradient needs a circuit with parameters, and values for them. Use Qiskit "
            "Parameters as angles, and give parameter_values in place of assign_parameters()."
        )
    circuits = circuit_list(circuit, parameter_values)
    sweep, task = circuits.circuits, mean_task(circuit, [observable])
    assert isinstance(sweep, Sweep)
    _check_gates(task)
    parts = _parts(task)
    shape = max((outline.widest for outline, _ in parts), key=math.prod)
    require_memory(
        BYTES_PER_AMPLITUDE * math.prod(shape),
        f"A gradient on {as_powers(shape)} amplitudes",
        'Use fewer qudits, or take differences of expectation() with the backend "mps".',
    )
    passes = sum(_passes(outline) for outline, _ in parts)
    warn_if_slow(None, 4 * product_seconds(9, passes), len(sweep))
    chain, found = _ChainRule(task), []
    with progress("Differentiating", len(sweep)) as advance:
        for index in range(len(sweep)):
            values = dict(zip(chain.places, sweep.values[index].tolist(), strict=True))
            value, slopes = 0.0, np.zeros(len(values))
            with naming(circuits.name(index) if len(sweep) > 1 else None):
                for outline, sums in parts:
                    own, derivatives = value_and_derivatives(outline, sums, sweep, index)
                    value, slopes = value + own, slopes + chain.apply(derivatives, values)
            found.append((value, slopes))
            advance(1)
    # SciPy gives an array of one number for one parameter, which other calls read as a sweep.
    is_one = len(found) == 1 and np.isscalar(next(iter(np.atleast_1d(parameter_values))))
    return found if circuits.many and not is_one else found[0]


def _check_gates(task: StateTask) -> None:
    for operation in task.operations:
        if (spec := SPECS[operation.name]).is_unitary:
            continue
        kind = "noise" if spec.is_noise else "a reset" if spec.resets else "a measurement"
        raise QuditPBCError(
            f"A gradient needs a circuit of gates, and the value depends on {kind} at qudit "
            f"{operation.qudits[0]}. Leave that out, or take differences of exact values."
        )


def _parts(task: StateTask) -> list[tuple[Outline, OperatorSums]]:
    """The whole observable on one state, or if that is more work, each term in its light cone."""
    sums, dims = task.function, task.circuit.dims
    assert isinstance(sums, OperatorSums)
    whole = Outline(task.operations, dims, sums.qudits)
    alike = defaultdict(list)
    for term in sums.terms:
        alike[frozenset(qudit for own, _ in term[2] for qudit in own)].append(term)
    if math.prod(whole.widest) <= SMALL_STATE * len(alike):
        return [(whole, sums)]
    parts, left = [], _passes(whole)
    for qudits, terms in alike.items():
        outline = Outline(light_cone(task.operations, qudits=qudits), dims, sorted(qudits))
        parts.append((outline, OperatorSums(terms, 1, dims)))
        if (left := left - _passes(outline)) <= 0:
            return [(whole, sums)]
    return parts


def _passes(outline: Outline) -> int:
    """About how many amplitudes all the gates act on. A small state counts as `SMALL_STATE`."""
    total, size = 0, 1
    for segment in outline.segments:
        size *= math.prod(outline.dims[q] for arrival in segment.arrivals for q in arrival.qudits)
        total += max(size, SMALL_STATE) * (len(segment.gates) + 1)
    return total


class _ChainRule:
    """From derivatives by the ids of a circuit's expressions to those by its parameters."""

    def __init__(self, task: StateTask) -> None:
        self.places = {parameter.name: k for k, parameter in enumerate(task.given.parameters)}
        expressions = {id(own): own for gate in task.operations for own in expressions_of(gate)}
        self._slopes = {
            key: [(own.name, 1.0)]
            if hasattr(own, "name")  # a bare parameter
            else [(parameter.name, own.gradient(parameter)) for parameter in own.parameters]
            for key, own in expressions.items()
        }

    def apply(self, derivatives: dict[int, float], values: dict[str, float]) -> NDArray[np.float64]:
        total = np.zeros(len(self.places))
        for key, derivative in derivatives.items():
            for name, slope in self._slopes[key]:
                with naming(f"The derivative of an angle by {name}"):
                    factor = substituted(slope, values) if hasattr(slope, "parameters") else slope
                total[self.places[name]] += derivative * complex(factor).real
        return total
