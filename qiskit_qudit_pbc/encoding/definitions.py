"""The circuit on qubits behind each qudit gate."""

from __future__ import annotations

from functools import lru_cache

from ..circuit import Operation
from ..circuit.gates import (
    GATES,
    gate_matrix,
    gate_order,
    gate_phases,
    invert,
    is_basic,
    is_diagonal,
)
from ..limits import is_odd_prime
from ..synthesis import (
    Template,
    ccz_circuit,
    cz_circuit,
    gate_template,
    local_circuit,
    sum_circuit,
    swap_circuit,
)
from ..synthesis.diagonals import diagonal_circuit
from .gate_parameters import gate_values


@lru_cache(maxsize=1024)
def definition_template(operation: Operation, dims: tuple[int, ...]) -> Template:
    """The circuit of a unitary operation on the qudits 0, 1, …, exact on the codewords."""
    name, power, p = operation.name, operation.power, dims[-1]
    if name == "prepare":
        return gate_template(operation, dims)
    # Of a gate and its inverse only one is synthesized, so that they cancel on every state.
    if not is_basic(operation):
        inverse = invert(operation, dims)
        if gate_values(inverse) > gate_values(operation):
            return gate_template(inverse, dims).inverse()
        return gate_template(operation, dims)
    order = gate_order(name, p)
    if name == "mul":
        factor = operation.params[0]
        if factor < 0 or pow(factor, -1, p) < factor:
            return definition_template(invert(operation, p), dims).inverse()
    elif GATES[name].takes_power and not 0 <= 2 * power <= order:
        return definition_template(operation._replace(power=-power % order), dims).inverse()
    if not is_odd_prime(dims):
        return gate_template(operation, dims)
    if is_diagonal(operation) and len(operation.qudits) == 1:
        return diagonal_circuit(gate_phases(operation, p))
    if name == "swap":
        return swap_circuit(p)
    if len(operation.qudits) > 1:
        return {"sum": sum_circuit, "cz": cz_circuit, "ccz": ccz_circuit}[name](p, power)
    return local_circuit(gate_matrix(operation, p))[0]
