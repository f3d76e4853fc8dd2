"""What twirling and folding need to know of a device's own gates.

A one-qubit Pauli is a number from 0 to 3, with the bits 1 for X and 2 for Z. Its phase never
matters, so the product of two is their XOR. A two-qubit Pauli is a pair, in the gate's order.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.circuit.library import RGate
from qiskit.synthesis import OneQubitEulerDecomposer
from qiskit.transpiler import Target

from ..algebra.matrices import ComplexArray

PauliPair = tuple[int, int]

PAULIS = np.array(
    [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]]], complex
)
X = 1

_VIRTUAL = ("rz", "p", "u1")  # changes of frame, which take no time and add no error
_EULER_BASES = {
    "ZSXX": {"rz", "sx", "x"},
    "ZSX": {"rz", "sx"},
    "PSX": {"p", "sx"},
    "U": {"u"},
    "U3": {"u3"},
    "RR": {"r"},
    "ZXZ": {"rz", "rx"},
    "ZYZ": {"rz", "ry"},
    "XYX": {"rx", "ry"},
}


def euler_basis(target: Target | None, used: Collection[str]) -> str | None:
    """Qiskit's name for one-qubit gates of the target that make any unitary, if it has such.

    Those that the circuit has `used` already are preferred, since a noise model may know no others.
    """
    if target is None:
        return "U"
    options = [basis for basis, names in _EULER_BASES.items() if all(n in target for n in names)]
    pulses = set(used).difference(_VIRTUAL)
    return max(options, key=lambda basis: len(_EULER_BASES[basis] & pulses), default=None)


def one_qubit_gates(matrix: ComplexArray, basis: str, qubit: Qubit) -> list[CircuitInstruction]:
    """A unitary in the gates of an Euler basis."""
    data = np.asarray(matrix, dtype=complex).tobytes()
    return [item.replace(qubits=(qubit,)) for item in _decomposed(data, basis)]


@lru_cache(maxsize=1 << 14)  # the layers of a circuit, and its settings, repeat their gates
def _decomposed(data: bytes, basis: str) -> list[CircuitInstruction]:
    gates = []
    for item in _decomposer(basis)(np.frombuffer(data, dtype=complex).reshape(2, 2)).data:
        if item.name == "r":  # trapped ions take only 0 ≤ θ ≤ π and 0 ≤ φ < 2π
            theta, phi = math.remainder(item.params[0], math.tau), item.params[1]
            item = item.replace(
                operation=RGate(abs(theta), (phi + math.pi * (theta < 0)) % math.tau)
            )
        gates.append(item)
    return gates


def pulse_count(gates: Sequence[CircuitInstruction]) -> int:
    """How many of some one-qubit gates are physical."""
    return sum(gate.name not in _VIRTUAL for gate in gates)


@lru_cache(maxsize=len(_EULER_BASES))
def _decomposer(basis: str) -> OneQubitEulerDecomposer:
    return OneQubitEulerDecomposer(basis)


@dataclass(frozen=True)
class GatePaulis:
    """How Paulis pass through a two-qubit gate G."""

    twirls: tuple[
        tuple[PauliPair, PauliPair], ...
    ]  # (P, Q) with Q G P = G: all 16 if G is a Clifford gate
    inverting: PauliPair | None  # a P with P G P = G†


def gate_paulis(matrix: ComplexArray) -> GatePaulis:
    """For a gate with that matrix, in Qiskit's order of qubits."""
    return _gate_paulis(np.asarray(matrix, dtype=complex).tobytes())


@lru_cache(maxsize=1024)
def _gate_paulis(data: bytes) -> GatePaulis:
    gate = np.frombuffer(data, dtype=complex).reshape(4, 4)
    paulis = {(a, b): np.kron(PAULIS[b], PAULIS[a]) for a, b in product(range(4), repeat=2)}

    def equal(first: ComplexArray, second: ComplexArray) -> bool:
        overlap = np.vdot(first, second) / 4
        return bool(np.abs(overlap * first - second).max() < 1e-10)

    images = {before: gate @ pauli @ gate.conj().T for before, pauli in paulis.items()}
    twirls = [(p, q) for p in paulis for q in paulis if equal(images[p], paulis[q])]
    inverting = (p for p, pauli in paulis.items() if equal(pauli @ gate @ pauli, gate.conj().T))
    return GatePaulis(tuple(twirls), next(inverting, None))
