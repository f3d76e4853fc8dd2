"""Qiskit's ordinary gates, as operations on qudits of dimension 2."""

from __future__ import annotations

from functools import partial
from typing import Any

from qiskit.circuit import ControlledGate, Gate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ..algebra.matrices import ComplexArray
from ..circuit.arguments import check_rows, is_symbolic
from ..circuit.operation import MatrixFunction, Operation, remap_qudits, wrap
from ..circuit.recognition import exact_operation
from .gates import GateAction, read_gate


def read_qubit_gate(gate: Any) -> GateAction | None:
    """A gate of Qiskit as one operation. None if it is no gate, or is better read in its parts.

    Its controls may be around one of our gates, which then keeps its dimensions.
    """
    if isinstance(gate, ControlledGate) and gate.num_qubits > 2:
        count, base = gate.num_ctrl_qubits, gate.base_gate
        # Some have spare qubits, and a controlled CUGate has a phase that its base gate lacks.
        has_phase = base.name == "u" and len(gate.params) > 3
        is_whole = count + base.num_qubits == gate.num_qubits and not has_phase
        inner = (read_gate(base) or _by_matrix(base)) if is_whole else None
        if inner is not None:
            controls = [(qubit, gate.ctrl_state >> qubit & 1) for qubit in range(count)]
            (moved,) = remap_qudits([inner.operation], range(count, count + len(inner.dims)))
            return GateAction((2,) * count + inner.dims, wrap((), controls, moved))
    if isinstance(gate, Gate) and (gate.num_qubits <= 2 or gate.definition is None):
        return _by_matrix(gate)
    return None


def _by_matrix(gate: Gate) -> GateAction | None:
    width = gate.num_qubits
    check_rows("The gate", 2, width)
    if not hasattr(gate, "__array__") and gate.is_parameterized():
        return None
    if any(map(is_symbolic, gate.params)):
        function = MatrixFunction(gate.name, partial(_matrix_at, gate))
        operation = Operation("parametric", tuple(range(width)), 1, (function, *gate.params))
        return GateAction((2,) * width, operation)
    try:
        matrix = _matrix(gate)
    except QiskitError:  # it has neither a matrix nor a definition
        return None
    return GateAction((2,) * width, exact_operation(matrix, 2, width))


def _matrix_at(gate: Gate, *angles: float) -> ComplexArray:
    bound = gate.copy()
    bound.params = list(angles)
    return _matrix(bound)


def _matrix(gate: Gate) -> ComplexArray:
    """With the first qubit as the most significant."""
    matrix: ComplexArray = Operator(gate).reverse_qargs().data
    return matrix
