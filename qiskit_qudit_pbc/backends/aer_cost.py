"""What a circuit costs on Aer.

Aer runs a dynamic circuit once for each shot. With shot branching it runs once for each distinct
history of outcomes, but pays about six times the overhead for a gate. The constants below were
fitted to runs on one core; only their ratios choose between the two.
"""

from __future__ import annotations

import weakref
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ..compiler.decoder import METADATA_KEY
from ..synthesis import qubits_per_qudit

_AMPLITUDE_SECONDS = 4.5e-9
_GATE_SECONDS = 0.5e-6
_BRANCH_GATE_SECONDS = 3e-6
_SHOT_BIT_SECONDS = 3e-6
_GATES_PER_CX = 2  # at least, with the one-qubit gates


@dataclass(frozen=True)
class AerCost:
    """Estimated seconds, shot by shot and with shot branching."""

    plain: float
    branching: float
    num_qubits: int
    dynamic: bool
    histories: float  # how many the shots can have before the final measurements
    pure: bool  # whether the measured bits alone tell the histories apart

    @property
    def branches(self) -> bool:
        """Whether branching clearly wins."""
        return self.dynamic and self.branching < 0.8 * self.plain and self.num_qubits <= 24

    @property
    def seconds(self) -> float:
        return self.branching if self.branches else self.plain


_known: dict[tuple[int, int], AerCost] = {}  # by the circuit's id, for as long as it lives


def aer_cost(qc: QuantumCircuit, shots: int) -> AerCost:
    """Estimate a run of an encoded circuit, taking every outcome to be possible.

    The choice of method, of process and of branching all ask, and share one answer.
    """
    key = id(qc), shots
    if key not in _known:
        _known[key] = _estimate(qc, shots)
        weakref.finalize(qc, _known.pop, key, None)
    return _known[key]


def _estimate(qc: QuantumCircuit, shots: int) -> AerCost:
    p = qc.metadata[METADATA_KEY]["p"]  # the largest dimension
    names = [(item.name, item.qubits) for item in qc.data]
    width = len({qubit for _, qubits in names for qubit in qubits})
    body = len(names)
    while body and names[body - 1][0] == "measure":
        body -= 1
    histories, passes, growth = 1.0, 0.0, p ** (1 / qubits_per_qudit(p))
    collapsed: set[Any] = set()
    pure = True
    for name, qubits in names[:body]:
        if name not in ("measure", "reset"):
            collapsed.difference_update(qubits)
        elif qubits[0] not in collapsed:
            collapsed.add(qubits[0])
            pure &= name == "measure"
            histories = min(histories * growth, shots)
        passes += histories
    dynamic = any(name in ("measure", "reset") for name, _ in names[:body])
    sweep = _AMPLITUDE_SECONDS * 2.0 ** min(width, 200)
    bits = _SHOT_BIT_SECONDS * shots * qc.num_clbits
    plain = len(names) * (shots if dynamic else 1) * (_GATE_SECONDS + sweep) + bits
    branching = passes * (_BRANCH_GATE_SECONDS + sweep) + bits
    return AerCost(plain, branching, width, dynamic, histories, pure)


def least_seconds(qubits: int, two_qubit_gates: float, gadgets: int, shots: int) -> float:
    """A low estimate from counts alone. Each gadget has at least nine outcomes."""
    sweep = _AMPLITUDE_SECONDS * 2.0 ** min(qubits, 200)
    histories = fmean([min(9 ** min(done, 10), shots) for done in range(gadgets)] or [1])
    return _GATES_PER_CX * two_qubit_gates * histories * (_GATE_SECONDS + sweep)


def distant_seed(rng: np.random.Generator) -> int:
    """A simulator seed. Aer gives shot i the seed + i, so nearby seeds would share their shots."""
    return int(rng.integers(1, 1 << 62))
