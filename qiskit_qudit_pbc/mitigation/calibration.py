"""The circuits that measure read-out errors.

Each is one of the job's own circuits with only its measurements left, so that it has the same
qubits, registers and decoder. It comes twice, with every other qubit in |1⟩ and then the others.
"""

from __future__ import annotations

from collections.abc import Mapping

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Measure
from qiskit.circuit.library import XGate
from qiskit.transpiler import Target

from .native_gates import PAULIS, X, euler_basis, one_qubit_gates
from .structure import Structure


def calibration_obstacle(target: Target | None) -> str | None:
    """Why |1⟩ cannot be prepared, if so."""
    can = target is None or "x" in target or euler_basis(target, ())
    return None if can else "it has no X gate"


def covering(structures: Mapping[int, Structure]) -> list[int]:
    """The keys of few circuits that between them measure every qubit that any does."""
    measured = {key: set(map(own.qubit_of, own.measurements)) for key, own in structures.items()}
    left, chosen = set[int | None]().union(*measured.values()), []
    while left:
        chosen.append(max(measured, key=lambda key: len(measured[key] & left)))
        left -= measured[chosen[-1]]
    return chosen


def calibration_circuit(
    structure: Structure, parity: int
) -> tuple[QuantumCircuit, list[list[int]]]:
    """The circuit, and for each of its qubits [qubit, reading, bit of that, prepared state]."""
    circuit, target = structure.circuit, structure.target
    basis = euler_basis(target, circuit.count_ops())
    last = {
        structure.measurements[clbit].qubits[0]: (reading, bit, clbit)
        for reading, register in enumerate(circuit.cregs)
        for bit, clbit in enumerate(register)
        if clbit in structure.measurements
    }
    flips, measurements, entries = [], [], []
    for number, (qubit, (reading, bit, clbit)) in enumerate(last.items()):
        if state := (number + parity) % 2:
            plain = [CircuitInstruction(XGate(), (qubit,))]
            flips += one_qubit_gates(PAULIS[X], basis, qubit) if basis else plain
        measurements.append(CircuitInstruction(Measure(), (qubit,), (clbit,)))
        entries.append([structure.index[qubit], reading, bit, state])
    return structure.with_instructions(flips + measurements), entries
