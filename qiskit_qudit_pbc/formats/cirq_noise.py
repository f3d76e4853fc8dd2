"""Noise channels to and from Cirq. Importing this module needs Cirq."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np

from ..algebra.matrices import ComplexArray, pauli_matrix
from ..circuit import Operation
from ..circuit.arguments import check_rows
from ..circuit.operation import GateMatrix
from ..errors import QuditPBCError
from ..limits import fits_in_memory, require_memory
from .qudit_noise import channel_head

_CLOSE = 1e-7  # chances may come from matrices of single precision


@dataclass(frozen=True)
class _Channel(cirq.Gate):
    """`channel`, whose qudits are 0, 1, …, as a Cirq gate."""

    channel: Operation
    dims: tuple[int, ...]

    def _qid_shape_(self) -> tuple[int, ...]:
        return self.dims

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        return (str(self), *(f"#{qudit + 1}" for qudit in self.channel.qudits[1:]))


class KrausChannel(_Channel):
    """Any channel. Cirq's own class of this name is for qubits only."""

    def __str__(self) -> str:
        return "KRAUS"

    def _has_kraus_(self) -> bool:
        return True

    def _kraus_(self) -> list[ComplexArray]:
        return [operator.array for operator in self.channel.params[0]]


class PauliMixture(_Channel):
    """A channel of Pauli errors, which Cirq can sample as a mixture."""

    def __str__(self) -> str:
        return channel_head(self.channel)

    def _has_mixture_(self) -> bool:
        return True

    def _mixture_(self) -> list[tuple[float, ComplexArray]]:
        shape, (errors,) = np.repeat(self.dims, 2).tolist(), self.channel.params
        entries = math.prod(shape)
        count = entries if self.channel.name == "depolarize" else len(errors) + 1
        require_memory(16 * count * entries, f"The mixture of {self}", "Use simulate().")
        if self.channel.name == "depolarize":
            errors = [(key, errors / (count - 1)) for key in np.ndindex(*shape) if any(key)]
        no_error = ((0,) * len(shape), max(1 - sum(chance for _, chance in errors), 0))
        return [(chance, _pauli_matrix(self.dims, key)) for key, chance in (no_error, *errors)]


def _pauli_matrix(dims: tuple[int, ...], powers: tuple[int, ...]) -> ComplexArray:
    matrix: Any = np.ones((1, 1))
    for size, x, z in zip(dims, powers[::2], powers[1::2], strict=True):
        matrix = np.kron(matrix, pauli_matrix(x, z, size))
    return matrix


def read_channel(operation: Any) -> Operation | None:
    """Our channel, on qudits 0, 1, …, for an operation that is noise; None for any other.

    A mixture of Paulis is read as one, which the simulator samples far faster than Kraus operators.
    """
    if isinstance(operation.gate, _Channel):
        return operation.gate.channel
    if operation.gate is None or cirq.has_unitary(operation):
        return None
    if (operators := cirq.kraus(operation, None)) is None:
        return None
    if cirq.is_measurement(operation):
        raise QuditPBCError(
            "This noise also records which of its operators acted, and ours cannot. Remove its key."
        )
    dims = cirq.qid_shape(operation)
    qudits, rows = tuple(range(len(dims))), check_rows("The channel", dims, len(dims))
    if {np.shape(operator) for operator in operators} != {(rows, rows)}:
        raise QuditPBCError(
            f"The Kraus operators are not all {rows} × {rows}, as the dimensions {dims} need. "
            "Correct them, or use a channel that is made for these dimensions."
        )
    if (chances := _chances(np.array(operators, dtype=complex), dims)) is None:
        return Operation("kraus", qudits, 1, (tuple(map(GateMatrix, operators)),))
    errors = chances.ravel()[1:]
    if len(dims) <= 2 and np.ptp(errors) <= 1e-12 * errors.max():
        return Operation("depolarize", qudits, 1, (min(float(errors.sum()), 1),))
    listed = {tuple(key): chances[tuple(key)] for key in np.argwhere(chances > 1e-25).tolist()}
    return Operation("pauli_channel", qudits, 1, (listed,))


def _chances(operators: ComplexArray, dims: tuple[int, ...]) -> Any:
    """The chance at [x₁, z₁, x₂, …], if the Kraus operators make a Pauli channel.

    Each operator is Σ_P c_P P. The channel is Σ χ_PQ P ρ Q† with χ_PQ = Σ c_P c_Q*, and it is a
    Pauli channel if χ is diagonal, whichever operators it was given by.
    """
    terms = operators.reshape(-1, *dims, *dims)
    for qudit, size in enumerate(dims):  # X^x Z^z has the entry ω^(zj) in row j + x and column j
        level = np.arange(size)
        terms = np.moveaxis(terms, (1, 1 + len(dims) - qudit), (-2, -1))
        terms = np.fft.fft(terms[..., (level[:, None] + level) % size, level]) / size
    flat = terms.reshape(len(terms), -1)
    chances = (np.abs(flat) ** 2).sum(axis=0)
    mixed = flat[(np.abs(flat) > 1e-12).sum(axis=1) > 1]  # only these reach off the diagonal
    if len(mixed):
        if not fits_in_memory(40 * flat.shape[1] ** 2):
            return None
        process = np.abs(mixed.T @ mixed.conj())
        np.fill_diagonal(process, 0)
        if process.max() > _CLOSE * max(1 - chances[0], _CLOSE):
            return None
    if not abs(chances.sum() - 1) <= 100 * _CLOSE:
        raise QuditPBCError(f"The channel's chances add up to {chances.sum():.7g}. Make that 1.")
    return (chances / chances.sum()).reshape(terms.shape[1:])
