"""Circuits for blocks, from the columns of their matrix that can occur."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..algebra.matrices import ComplexArray, nearest_unitary
from ..circuit.operation import GateMatrix
from ..decomposition.blocks import (
    MAX_FITTED_QUBITS,
    BlockMatrix,
    block_gate_count,
    column_gate_count,
    count_qubits,
    fitted_gate_count,
    padded_gate_count,
    used_columns,
)
from ..limits import MAX_DIRECT_ROWS
from .as_qubits import structured_circuit
from .codes import SYMMETRIC_CODE, binary_code, codewords, joint_code, padded
from .fitting import FitTarget
from .isometries import fitted_isometry
from .states import state_circuit
from .template import DECIMALS, EXACT, Template, TemplateBuilder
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


@lru_cache(maxsize=64)
def structured_block(block: BlockMatrix, shape: tuple[int, ...]) -> Template | None:
    """A circuit from the structure that the block has as a gate on its qubits, if it has any."""
    return structured_circuit(padded(block.array, shape))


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
    projector = after @ after.conj().T
    if coupling == "all" and np.abs(projector @ before - before).max() < EXACT:
        template = structured_circuit(after @ before.conj().T + np.eye(len(after)) - projector)
        most = fitted_gate_count(len(after).bit_length() - 1, after.shape[1])
        if template is not None and template.cx_count <= most:
            return template
    return fitted_isometry(FitTarget(before, after), coupling)


@lru_cache(maxsize=64)
def _large_block(block: BlockMatrix, shape: tuple[int, ...]) -> Template:
    count, words = count_qubits(shape), codewords(shape).ravel()
    found = structured_block(block, shape)
    if found is not None and (
        found.cx_count <= block_gate_count(shape, block.levels) or len(words) > MAX_DIRECT_ROWS
    ):
        return found
    matrix = padded(block.array, shape)
    used = np.bitwise_or.reduce(words[used_columns(shape, block.levels)])
    inputs = int(used).bit_count()
    if padded_gate_count(count) < column_gate_count(count, inputs):
        return shannon_circuit(matrix)
    order = sorted(range(count), key=lambda qubit: not used >> qubit & 1)
    states = (np.arange(1 << count)[:, None] >> np.arange(count) & 1) @ (1 << np.array(order))
    builder = TemplateBuilder()
    builder.extend(column_circuit(matrix[np.ix_(states, states[: 1 << inputs])]), order)
    return builder.build()
