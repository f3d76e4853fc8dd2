"""Circuits for blocks and states, from the columns of their matrix that can occur."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..algebra.matrices import ComplexArray, nearest_unitary
from ..circuit.operation import GateMatrix
from ..decomposition.blocks import (
    MAX_FITTED_QUBITS,
    BlockMatrix,
    column_gate_count,
    count_qubits,
    padded_gate_count,
    used_columns,
)
from .codes import SYMMETRIC_CODE, binary_code, codewords, joint_code
from .fitting import FitTarget
from .isometries import fitted_isometry
from .states import state_circuit
from .template import DECIMALS, Template, TemplateBuilder
from .two_qubit import qutrit_circuit, two_qubit_circuit
from .unitaries import column_circuit, shannon_circuit


def block_template(
    block: BlockMatrix,
    shape: Sequence[int],
    codes: Sequence[ComplexArray] | None = None,
    coupling: str = "all",
) -> Template:
    """An exact circuit for a block on qudits of these dimensions, which end in the binary code.

    On up to `MAX_FITTED_QUBITS`, they may start in any `codes`, and on four have any `coupling`.
    """
    if count_qubits(shape) > MAX_FITTED_QUBITS:
        return _large_block(block, tuple(shape))
    binary = [binary_code(size) for size in shape]
    used = used_columns(shape, block.levels)
    inputs, outputs = (
        joint_code(codes or binary)[:, used],
        joint_code(binary) @ block.array[:, used],
    )
    return _small_block(_rounded(inputs), _rounded(outputs), coupling)


@lru_cache(maxsize=16)
def state_template(state: GateMatrix, shape: tuple[int, ...]) -> Template:
    """A circuit that takes |0…0⟩ to a state that has no structure."""
    padded = np.zeros((1 << count_qubits(shape), 1), dtype=complex)
    padded[codewords(shape).ravel(), 0] = state.array
    return column_circuit(padded)


def recoding_template(
    matrix: ComplexArray, fresh: bool, from_symmetric: bool, to_symmetric: bool
) -> Template:
    """A one-qutrit gate into or out of the symmetric code. A `fresh` qutrit is in level 0."""
    return _recoding(_rounded(matrix[:, :1] if fresh else matrix), from_symmetric, to_symmetric)


def _rounded(matrix: ComplexArray) -> GateMatrix:
    return GateMatrix(matrix.round(DECIMALS))


@lru_cache(maxsize=1024)
def _recoding(gate: GateMatrix, from_symmetric: bool, to_symmetric: bool) -> Template:
    matrix = nearest_unitary(gate.array)
    if matrix.shape[1] == 1:
        return state_circuit((SYMMETRIC_CODE if to_symmetric else binary_code(3)) @ matrix[:, 0])
    return qutrit_circuit(matrix, from_symmetric, to_symmetric)


@lru_cache(maxsize=1024)
def _small_block(inputs: GateMatrix, outputs: GateMatrix, coupling: str) -> Template:
    before, after = nearest_unitary(inputs.array), nearest_unitary(outputs.array)
    if before.shape == (4, 4):
        return two_qubit_circuit(after @ before.conj().T)
    return fitted_isometry(FitTarget(before, after), coupling)


@lru_cache(maxsize=64)
def _large_block(block: BlockMatrix, shape: tuple[int, ...]) -> Template:
    count, words = count_qubits(shape), codewords(shape).ravel()
    padded = np.eye(1 << count, dtype=complex)
    padded[np.ix_(words, words)] = block.array
    used = np.bitwise_or.reduce(words[used_columns(shape, block.levels)])
    inputs = int(used).bit_count()
    if padded_gate_count(count) < column_gate_count(count, inputs):
        return shannon_circuit(padded)
    order = sorted(range(count), key=lambda qubit: not used >> qubit & 1)
    states = (np.arange(1 << count)[:, None] >> np.arange(count) & 1) @ (1 << np.array(order))
    builder = TemplateBuilder()
    builder.extend(column_circuit(padded[np.ix_(states, states[: 1 << inputs])]), order)
    return builder.build()
