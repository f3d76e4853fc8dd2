"""Pauli channels to and from Cirq. Importing this module needs Cirq."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np

from ..algebra.matrices import ComplexArray
from ..algebra.pauli import Pauli
from ..circuit import Operation
from ..errors import QuditPBCError
from ..limits import require_memory
from .qudit_noise import channel_head

_CLOSE = 1e-7  # chances may come from matrices of single precision


@dataclass(frozen=True)
class PauliMixture(cirq.Gate):
    """`channel`, whose qudits are 0, 1, …, as a Cirq gate with a mixture."""

    channel: Operation
    p: int

    def __str__(self) -> str:
        return channel_head(self.channel)

    def _qid_shape_(self) -> tuple[int, ...]:
        return (self.p,) * len(self.channel.qudits)

    def _has_mixture_(self) -> bool:
        return True

    def _mixture_(self) -> list[tuple[float, ComplexArray]]:
        p, size, (errors,) = self.p, 2 * len(self.channel.qudits), self.channel.params
        count = p**size if self.channel.name == "depolarize" else len(errors) + 1
        require_memory(16 * count * p**size, f"The mixture of {self}", "Use simulate().")
        if self.channel.name == "depolarize":
            errors = [(key, errors / (count - 1)) for key in np.ndindex(*[p] * size) if any(key)]
        spared = ((0,) * size, max(1 - sum(chance for _, chance in errors), 0))
        return [(q, Pauli(p, key[::2], key[1::2]).to_matrix()) for key, q in (spared, *errors)]

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        return (str(self), *(f"#{qudit + 1}" for qudit in self.channel.qudits[1:]))


def read_channel(operation: Any, p: int) -> Operation | None:
    """Our channel, on qudits 0, 1, …, for an operation that is noise; None for any other.

    Raises:
        QuditPBCError: The noise is not a mixture of Paulis.
    """
    if isinstance(operation.gate, PauliMixture):
        return operation.gate.channel
    if operation.gate is None or cirq.has_unitary(operation) or cirq.is_parameterized(operation):
        return None
    if (operators := cirq.kraus(operation, None)) is None:
        return None
    width = len(operation.qubits)
    chances = None if cirq.is_measurement(operation) else _chances(np.array(operators), p, width)
    if chances is None:
        raise QuditPBCError(
            f"{type(operation.gate).__name__} is noise that is not a mixture of the Paulis, "
            "which is the only kind that can be simulated. Remove it, or twirl it into one."
        )
    qudits, errors = tuple(range(width)), chances.ravel()[1:]
    if width <= 2 and np.ptp(errors) <= 1e-12 * errors.max():
        return Operation("depolarize", qudits, 1, (min(float(errors.sum()), 1),))
    listed = {tuple(key): chances[tuple(key)] for key in np.argwhere(chances > 1e-25).tolist()}
    return Operation("pauli_channel", qudits, 1, (listed,))


def _chances(operators: ComplexArray, p: int, width: int) -> Any:
    """The chance at [x₁, z₁, x₂, …], if the Kraus operators make a Pauli channel.

    Each operator is Σ_P c_P P. The channel is Σ χ_PQ P ρ Q† with χ_PQ = Σ c_P c_Q*, and it is a
    Pauli channel if χ is diagonal, whichever operators it was given by.
    """
    if operators.shape[1:] != (p**width, p**width):
        return None
    terms = operators.reshape(-1, *[p] * 2 * width).astype(complex)
    level = np.arange(p)
    for qudit in range(width):  # X^x Z^z has the entry ω^(zj) in row j + x and column j
        terms = np.moveaxis(terms, (1, 1 + width - qudit), (-2, -1))
        terms = np.fft.fft(terms[..., (level[:, None] + level) % p, level]) / p
    flat = terms.reshape(len(terms), -1)
    chances = (np.abs(flat) ** 2).sum(axis=0)
    mixed = flat[(np.abs(flat) > 1e-12).sum(axis=1) > 1]  # only these reach off the diagonal
    if len(mixed):
        require_memory(40 * flat.shape[1] ** 2, "Checking this channel", "Give it as a mixture.")
        process = np.abs(mixed.T @ mixed.conj())
        np.fill_diagonal(process, 0)
        if process.max() > _CLOSE * max(1 - chances[0], _CLOSE):
            return None
    if not abs(chances.sum() - 1) <= 100 * _CLOSE:
        raise QuditPBCError(f"The channel's chances add up to {chances.sum():.7g}. Make that 1.")
    return (chances / chances.sum()).reshape(terms.shape[1:])
