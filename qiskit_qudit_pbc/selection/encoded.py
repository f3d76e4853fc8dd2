"""`encode`: the chosen circuit, for qubits that are all coupled."""

from __future__ import annotations

from qiskit import QuantumCircuit

from ..circuit import QuditCircuit
from ..compiler.driver import Compiler
from ..limits import MAX_ENCODED_P
from ..methods import AdaptiveCircuit
from .choice import ALL_PAIRS, choose
from .strategies import STRATEGIES, check_method


def encode(
    circuit: QuditCircuit,
    method: str = "ancilla",
    optimize: bool = True,
    *,
    ghz_preparation: str = "auto",
    tolerance: float = 0.0,
) -> QuantumCircuit:
    """Compile a qudit circuit to a Qiskit circuit, with a qudit of dimension d on ⌈log₂ d⌉ qubits.

    Its bits are the records only in the method "direct". Give its results to `decode`, which finds
    the map to the records in the circuit's metadata.

    Args:
        circuit: A circuit with at least one measurement.
        method: The default is "ancilla", the paper's Method 1. For the fewest two-qubit gates use
            "auto", as `run` does. The others are "ghz" (Method 2), which also measures Paulis and
            feeds forward; "compact", which has only final measurements; and "direct", which keeps
            the circuit's own qudits. Only "auto" and "direct" take any dimensions.
        optimize: Use the fewest qubits and gates that we can find. Without it, "ancilla" and "ghz"
            are the paper's construction, and "direct" goes gate by gate.
        ghz_preparation: For "ghz": "tree", "constant" (the paper's Appendix C) or "auto".
        tolerance: The error 1 − |tr(U†V)/d|² that "direct" may give one block of gates on two
            qudits, to save two-qubit gates. At 0 every gate is exact.

    Returns:
        A circuit of `u`, `rz` and `cx` gates, for qubits that are all coupled.

    Raises:
        QuditPBCError: The method is unknown or needs one odd prime dimension, or the circuit has no
            measurement, or has noise.
        LimitError: A dimension is past 32, or the circuit is past a limit of the method.

    Examples:
        Teleporting a magic state takes three qutrits. "auto" finds that one will do.

        >>> from qiskit_qudit_pbc import encode, load
        >>> circuit = load("examples/teleport.qudit")
        >>> for method in ("direct", "auto"):
        ...     qc = encode(circuit, method)
        ...     print(qc.metadata["qudit_pbc"]["method"], qc.num_qubits)
        direct 6
        compact 2
    """
    compiler = Compiler(circuit, optimize, ghz_preparation, tolerance)
    return choose(compiler, ALL_PAIRS, method).circuit


def adaptive_circuit(circuit: QuditCircuit, method: str, optimize: bool = True) -> AdaptiveCircuit:
    """The qudit circuit that `encode` turns into qubits. It exists for every dimension."""
    compiler = Compiler(circuit, optimize)
    if max(circuit.dims) <= MAX_ENCODED_P:
        return choose(compiler, ALL_PAIRS, method).adaptive
    check_method(method)
    strategy = STRATEGIES["direct" if method == "auto" else method]
    built = (form.build(compiler) for form in strategy.forms(compiler))
    return min(filter(None, built), key=lambda adaptive: adaptive.num_entanglers)
