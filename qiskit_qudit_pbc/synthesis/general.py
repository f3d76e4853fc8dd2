"""A circuit for any unitary operation by itself, as the Qiskit gates' definitions need."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..circuit.action import apply_operation
from ..circuit.dimensions import dims_of
from ..circuit.gates import gate_matrix, gate_phases, is_diagonal
from ..circuit.operation import GateMatrix, Operation
from ..decomposition.blocks import count_qubits, is_block
from ..decomposition.costs import FEW_GATES
from ..decomposition.pieces import sum_as_diagonal
from ..decomposition.splitting import decompose_fully, decompose_structured
from ..limits import MAX_PREPARED_AMPLITUDES, is_odd_prime
from .blocks import block_template
from .codes import codewords, qubits_of
from .entangling import sum_circuit, swap_circuit
from .joint_diagonals import diagonal_block
from .local import local_circuit
from .template import Template, TemplateBuilder
from .unitaries import column_circuit


@lru_cache(maxsize=256)
def gate_template(operation: Operation, dims: int | tuple[int, ...]) -> Template:
    """The gate on the qudits 0, 1, …, exact on the codewords, global phase included.

    `prepare` is right only on |0…0⟩.

    Raises:
        LimitError: Its matrix has no structure, and is too large.
    """
    shape = dims_of(operation.qudits, dims)
    builder, held = TemplateBuilder(), [np.eye(size, dtype=complex) for size in shape]
    qubits = qubits_of(shape)

    def release(qudit: int, leave: str) -> None:
        template, held[qudit] = local_circuit(held[qudit], leave=leave)
        builder.extend(template, qubits[qudit])

    for piece in _pieces(operation, shape):
        qudits, own = piece.qudits, dims_of(piece.qudits, shape)
        if len(qudits) == 1:
            held[qudits[0]] = gate_matrix(piece, shape) @ held[qudits[0]]
            continue
        for qudit in qudits:
            release(qudit, "phases" if is_diagonal(piece) else "nothing")
        if is_diagonal(piece):
            block = diagonal_block(gate_phases(piece, shape).reshape(own))
            template = block.template
            for qudit, phases in zip(qudits, block.rest, strict=True):
                held[qudit] = held[qudit] * np.exp(1j * phases)
        elif is_block(piece):
            template = block_template(piece.params[0], own)
        elif piece.name == "prepare":
            template = state_template(piece.params[0], own)
        elif piece.name == "sum":
            template = sum_circuit(own[0], piece.power)
        else:
            template = swap_circuit(own[0])
        builder.extend(template, [qubit for qudit in qudits for qubit in qubits[qudit]])
    for qudit in range(len(shape)):
        release(qudit, "nothing")
    # The pieces have lost the global phase. What the gate does to |0…0⟩ gives it back.
    start, end = np.eye(2, 1 << count_qubits(shape), dtype=complex) * [[1], [0]]
    end[codewords(shape)] = apply_operation(start[codewords(shape)], operation, shape)
    return builder.build().with_phase_of(start, end)


@lru_cache(maxsize=16)
def state_template(state: GateMatrix, shape: tuple[int, ...]) -> Template:
    """A circuit from |0…0⟩ to a state that has no cheap one as a state of its qudits.

    As a state of its qubits it may have, since those can be split in more places.
    """
    count = count_qubits(shape)
    amplitudes = np.zeros(1 << count, dtype=complex)
    amplitudes[codewords(shape).ravel()] = state.array
    if count == len(shape) or len(amplitudes) > MAX_PREPARED_AMPLITUDES:
        return column_circuit(amplitudes[:, None])
    lowest_first = GateMatrix(amplitudes.reshape((2,) * count).T.ravel())
    return gate_template(Operation("prepare", tuple(range(count)), 1, (lowest_first,)), 2)


def _pieces(operation: Operation, shape: tuple[int, ...]) -> Iterator[Operation]:
    structured = decompose_structured([operation], shape, FEW_GATES)
    for piece in decompose_fully(structured, shape, FEW_GATES):
        if piece.name == "sum" and not is_odd_prime(dims_of(piece.qudits, shape)):
            yield from sum_as_diagonal(piece, shape)
        else:
            yield piece
