"""The channels of a chip's gates and of its waiting qubits, from the figures of its target.

The model of gates and read-out is that of Aer's `NoiseModel.from_backend`, which builds it for the
whole chip. Here a channel is built when it is first needed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.transpiler import Target

from ..isa import coherence_times

Matrices = NDArray[np.complex128]

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_RESET = np.array([[[1, 0], [0, 0]], [[0, 1], [0, 0]]], dtype=complex)
_KEPT_CHANNELS = 1 << 15  # of about 1 kB each. Variants of one circuit share nearly all theirs
_ROUNDING = 1e-9  # the norm of a Kraus operator that is 0 but for rounding; their squares sum to 1


@dataclass(frozen=True, eq=False)
class ChipChannel:
    """An instruction with its noise. As in Qiskit, `qubits[0]` is the lowest bit of an index."""

    qubits: tuple[int, ...]
    kraus: Matrices  # the first is what happens if there is no error
    seconds: float = 0.0

    @cached_property
    def no_error(self) -> Matrices:
        """The first Kraus operator, as `fusion.widened` takes it."""
        return np.append(self.kraus[0], 0)

    @cached_property
    def effects(self) -> Matrices:
        """A flat density matrix times this gives the chance of each Kraus operator."""
        return (self.kraus.transpose(0, 2, 1) @ self.kraus.conj()).reshape(len(self.kraus), -1).T

    @cached_property
    def risk(self) -> float:
        """The highest chance of an error in any state."""
        if len(self.kraus) == 1:
            return 0.0
        return max(0.0, 1 - float(np.linalg.svd(self.kraus[0], compute_uv=False)[-1]) ** 2)

    @cached_property
    def transfer(self) -> NDArray[np.float64]:
        """The Pauli transfer matrix, as `fusion.widened` takes it."""
        size = self.kraus.shape[1]
        paulis = _paulis(len(self.qubits)).reshape(size**2, -1)
        action = np.einsum("kab,kcd->acbd", self.kraus, self.kraus.conj()).reshape(size**2, -1)
        return np.append((paulis.conj() @ action @ paulis.T).real / size, 0)


class ChipNoise:
    """The channels of one target. What it does not report counts as perfect."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.instruction = lru_cache(_KEPT_CHANNELS)(self._instruction)
        self.waiting = lru_cache(_KEPT_CHANNELS)(self._waiting)
        self._gate_noise = cache(self._noise_after)

    def seconds(self, name: str, qubits: tuple[int, ...]) -> float:
        """How long an instruction takes."""
        return getattr(self._properties(name, qubits), "duration", None) or 0.0

    def readout_errors(self, qubit: int) -> tuple[float, float]:
        """The chances that 0 is read as 1, and 1 as 0."""
        known = self._properties("measure", (qubit,))
        error = getattr(known, "error", None) or 0.0
        return getattr(known, "prob_meas1_prep0", error), getattr(known, "prob_meas0_prep1", error)

    def _properties(self, name: str, qubits: tuple[int, ...]) -> Any:
        return self.target[name].get(qubits) if name in self.target else None

    def _instruction(self, name: str, qubits: tuple[int, ...], *angles: float) -> ChipChannel:
        if name == "reset":
            return ChipChannel(qubits, _RESET, self.seconds(name, qubits))
        gate = self.target.operation_from_name(name)
        matrix = (gate.base_class(*angles) if angles else gate).to_matrix()
        return ChipChannel(
            qubits, self._gate_noise(name, qubits) @ matrix, self.seconds(name, qubits)
        )

    def _waiting(self, qubit: int, seconds: float) -> ChipChannel:
        return ChipChannel((qubit,), self._relaxation(qubit, seconds), seconds)

    def _relaxation(self, qubit: int, seconds: float) -> Matrices:
        """Decay toward 0 by T1, and dephasing by T2, which cannot be over twice T1."""
        t1, t2 = coherence_times(self.target, qubit)
        stay = math.exp(-seconds / t1 / 2)
        flip = (1 - math.exp(min(0.0, seconds / t1 / 2 - seconds / t2))) / 2
        same, other, decay = math.sqrt(1 - flip), math.sqrt(flip), math.sqrt(1 - stay**2)
        kraus = [[same, 0, 0, same * stay], [other, 0, 0, -other * stay], [0, decay, 0, 0]]
        return np.array(kraus, dtype=complex).reshape(3, 2, 2)

    def _noise_after(self, name: str, qubits: tuple[int, ...]) -> Matrices:
        """Relaxation for the gate's duration, after as much depolarizing as its error leaves."""
        size, seconds = 1 << len(qubits), self.seconds(name, qubits)
        kraus = reduce(_tensor, [self._relaxation(qubit, seconds) for qubit in qubits])
        overlap = np.sum(np.abs(np.trace(kraus, axis1=1, axis2=2)) ** 2)
        fidelity = (overlap / size + 1) / (size + 1)  # averaged over states
        error = getattr(self._properties(name, qubits), "error", None) or 0.0
        if (rest := min(error, size / (size + 1)) - (1 - fidelity)) > 0:
            each = min(rest / (size * fidelity - 1) / size, 1 / (size**2 - 1))
            chances = np.array([max(0.0, 1 - (size**2 - 1) * each)] + [each] * (size**2 - 1))
            kraus = kraus[:, None] @ (np.sqrt(chances)[:, None, None] * _paulis(len(qubits)))
        # The fewest operators for the same channel, with the likeliest first.
        _, norms, rows = np.linalg.svd(kraus.reshape(-1, size**2), full_matrices=False)
        return (norms[:, None] * rows)[norms > _ROUNDING].reshape(-1, size, size)


@cache
def _paulis(count: int) -> Matrices:
    return reduce(_tensor, [_PAULIS] * count)


def _tensor(low: Matrices, high: Matrices) -> Matrices:
    """Every product of an operator on the higher qubits with one on the lower."""
    size = low.shape[1] * high.shape[1]
    return np.einsum("iab,jcd->ijacbd", high, low).reshape(-1, size, size)
