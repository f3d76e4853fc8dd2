"""`estimator_pub`: a circuit and an observable on a chip's own qubits, for Qiskit's Estimators."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..circuit import QuditCircuit
from ..circuit.qudit_circuit import check_circuit
from ..errors import LimitError, QuditPBCError
from .exact import dephased_qudits
from .observable import Observable, check_observable, observable_list
from .terms import TermFactor

_MAX_PAULIS = 1_000_000  # in one term
_MAX_FACTOR_QUBITS = 12


def estimator_pub(
    circuit: QuditCircuit, observable: Observable | Sequence[Observable], backend: Any
) -> tuple[Any, Any]:
    """What any `EstimatorV2` takes, for those who want IBM's own recipes of mitigation.

    The circuit is compiled by the method "direct", as an Estimator runs no adaptive circuit. In
    each term, an invalid codeword counts as 0. Qiskit's Estimators drop coefficients under about
    1e-8, so give the observable in units near 1.

    Args:
        circuit: A bound circuit with no measurement in its middle.
        observable: An `Observable`, or a list of them.
        backend: As for `run`. Nothing is submitted to it.

    Returns:
        (A circuit in the backend's gates, a `SparsePauliOp` on its qubits or a list of them).

    Raises:
        QuditPBCError: The circuit has a measurement that matters, or does not fit the observable.
        LimitError: A term is a sum of over a million qubit Paulis.
        BackendError: The backend cannot run the circuit.

    Examples:
        >>> from qiskit.primitives import StatevectorEstimator
        >>> from qiskit_qudit_pbc import Observable, QuditCircuit, estimator_pub
        >>> circuit = QuditCircuit(2)
        >>> circuit.f(0)
        >>> circuit.sum(0, 1)
        >>> pub = estimator_pub(circuit, Observable.spin("z", 0) @ Observable.spin("z", 1), "aer")
        >>> round(float(StatevectorEstimator().run([pub]).result()[0].data.evs), 6)
        0.666667
    """
    from ..backends.devices import as_device
    from ..jobs.preparation import Preparer
    from ..mitigation.structure import Structure

    check_circuit(circuit, noisy=False)
    observables, many = observable_list(observable)
    for own in observables:
        check_observable(own, circuit)
    measured = circuit.without_final_measurements()
    if measured.num_records or any(dephased_qudits(circuit, own) for own in observables):
        raise QuditPBCError(
            "An Estimator runs no measurement, and this circuit has one that changes the value. "
            "Leave it out, as without_final_measurements() does for one at the end, or use "
            "expectation(..., mitigation=True), which takes any circuit."
        )
    read = sorted({qudit for own in observables for qudit in own.qudits}) or [0]
    measured.barrier(read)  # so that no phase is left out as one that a measurement would not see
    measured.measure(read)
    routed = Preparer(as_device(backend), "direct", shots=1).prepare(measured).circuit
    structure = Structure(routed, None)
    registers = zip(read, routed.cregs, strict=True)
    qubits = {qudit: [structure.qubit_of(bit) for bit in own] for qudit, own in registers}
    operators = [_on_qubits(own, circuit.dims, qubits, routed.num_qubits) for own in observables]
    routed = routed.remove_final_measurements(inplace=False)
    routed.metadata = {}
    return routed, operators if many else operators[0]


def _on_qubits(
    observable: Observable, dims: Sequence[int], qubits: Mapping[int, list[Any]], width: int
) -> Any:
    from qiskit.quantum_info import SparsePauliOp

    parts = []
    for term in observable._terms:
        factors = [_factor_on_qubits(factor, dims, qubits, width) for factor in term.factors]
        if math.prod(map(len, factors)) > _MAX_PAULIS:
            raise LimitError(
                f"A term on {len(term.qudits)} qudits is a sum of over {_MAX_PAULIS:,} qubit "
                "Paulis. Use expectation(), which measures it in one circuit."
            )
        parts.append(
            term.coefficient * reduce(SparsePauliOp.dot, factors, SparsePauliOp("I" * width))
        )
    total = SparsePauliOp.sum(parts)
    return SparsePauliOp(total.paulis, total.coeffs.real).simplify(atol=0, rtol=0)


def _factor_on_qubits(
    factor: TermFactor, dims: Sequence[int], qubits: Mapping[int, list[Any]], width: int
) -> Any:
    from qiskit.quantum_info import SparsePauliOp

    qudits, matrix = factor
    places = [qubit for qudit in reversed(qudits) for qubit in qubits[qudit]]
    if len(places) > _MAX_FACTOR_QUBITS:
        raise LimitError(
            f"A matrix of the observable is on {len(places)} qubits, past the limit of "
            f"{_MAX_FACTOR_QUBITS} for an Estimator. Write it as products, or use expectation()."
        )
    padding = [(0, 2 ** len(qubits[qudit]) - dims[qudit]) for qudit in qudits] * 2
    padded = np.pad(matrix.array.reshape([dims[qudit] for qudit in qudits] * 2), padding)
    scale = float(np.abs(padded).max()) or 1
    padded = padded.reshape(2 ** len(places), -1) / scale
    paulis = SparsePauliOp.from_operator(padded, atol=1e-15, rtol=1e-15)
    return scale * paulis.apply_layout(places, width)
