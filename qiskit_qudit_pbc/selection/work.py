"""How long each stage of compiling takes, estimated from counts.

The constants are seconds, fitted to the circuits of benchmarks/families.py on the machine of
docs/benchmarks.md. They only order the work and ration it, so a factor of two does no harm.
"""

from __future__ import annotations

from ..algebra.pauli import support
from ..circuit import Operation, QuditCircuit
from ..circuit.gates import GATES
from ..circuit.operation import unwrap
from ..circuit.storage import count_of, detailed_operations
from ..compiler.driver import Compiler
from ..methods import AdaptiveCircuit
from ..pbc.rotations import RotationCircuit
from ..synthesis import qubits_per_qudit

_STAGE = 2e-3  # for any stage, however small the circuit
_DIRECT_GATE = 1e-4  # finding blocks
_CLIFFORD_GATE = 1e-6  # pulling the rotations back through one
_DECOMPOSITION = 5e-3  # of one general gate into rotations
_DECOMPOSITION_P5 = 1.3e-7  # times p⁵, for the numerical fit within that
_ROTATION = 1e-4  # merging one, or building a circuit of it
_ROTATION_PAIR = 1e-7  # their commutator
_ENTANGLER = 2e-4  # choosing one
_LOWERED_GATE = 3e-6  # times the entries of a matrix on a qudit's qubits
_ENCODED_GATE = 5e-5  # building and lowering, for each two-qubit gate
_SITE_GATE = 1e-4  # routing whole qutrits, for each two-qubit gate before routing
_TRANSPILATION = 0.02
_TRANSPILED_GATE = 2e-4  # for each two-qubit gate after routing
_SABRE_OVERHEAD = 3  # the usual two-qubit gates after Qiskit's routing, for each before it


def direct(compiler: Compiler) -> float:
    """Building the qudit circuit of "direct"."""
    assert isinstance(compiler.source, QuditCircuit)
    return _STAGE + _DIRECT_GATE * len(compiler.source)


def rotations(compiler: Compiler) -> float:
    """Finding and optimising the rotations."""
    circuit, p = compiler.source, max(compiler.dims)
    if not isinstance(circuit, QuditCircuit):
        return 0.0
    gates = [unwrap(op).gate for op in detailed_operations(circuit)]
    gates = [gate for gate in gates if GATES[gate.name].is_unitary]
    count = 7 * count_of(circuit, "ccz") + sum(_rotation_count(gate, p) for gate in gates)
    fits = len({(gate.name, gate.params) for gate in gates if not GATES[gate.name].is_diagonal})
    return (
        _STAGE
        + _CLIFFORD_GATE * len(circuit)
        + (_DECOMPOSITION + _DECOMPOSITION_P5 * p**5) * fits
        + (_ROTATION + _ROTATION_PAIR * count) * count
    )


def _rotation_count(gate: Operation, p: int) -> float:
    """About one for each p − 1 of the gate's real parameters."""
    rows = float(p) ** min(len(gate.qudits), 8)  # which is past any limit already
    return ((rows if GATES[gate.name].is_diagonal else rows**2) - 1) / (p - 1)


def from_rotations(circuit: RotationCircuit) -> float:
    """Building a qudit circuit, with up to an entangler for each factor of each Pauli."""
    rows = circuit.later_rotations()[0], circuit.readouts
    factors = sum(int(support(part, circuit.num_qudits).sum()) - len(part) for part in rows)
    return _STAGE + _ROTATION * circuit.num_rotations + _ENTANGLER * max(factors, 0)


def lowering(circuit: AdaptiveCircuit) -> float:
    return _STAGE + _LOWERED_GATE * 4 ** qubits_per_qudit(circuit.p) * len(circuit.operations)


def encoding(gates: float) -> float:
    """The least for a circuit of that many two-qubit gates."""
    return _ENCODED_GATE * gates


def site_routing(gates: float) -> float:
    return _STAGE + _SITE_GATE * gates


def transpiling(gates: float, routes: bool) -> float:
    """Transpiling and scoring a circuit. With `routes`, Qiskit adds swaps to its `gates`."""
    return _TRANSPILATION + _TRANSPILED_GATE * gates * (_SABRE_OVERHEAD if routes else 1)
