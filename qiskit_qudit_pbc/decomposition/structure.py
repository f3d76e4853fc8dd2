"""The structure of a gate on several qudits, which is far cheaper to use than to ignore.

Every result is exact up to a global phase, on the qudits 0, 1, …. A part with no structure is left
as a `unitary` on several qudits, for `unstructured` to take apart.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import ComplexArray
from ..circuit.action import product_matrix
from ..circuit.gates import gate_matrix, gate_phases, is_diagonal
from ..circuit.operation import Operation, localised, placed, unwrap
from ..circuit.recognition import matrix_operations
from ..errors import QuditPBCError
from ..limits import MAX_DIRECT_ROWS
from .bases import common_eigenbasis, control_bases
from .pieces import CLOSE, as_monomial, diagonal_on, equal_up_to_phase, undone, unitary_on


def structures(matrix: ComplexArray, p: int, width: int) -> Iterator[list[Operation]]:
    """Ways to write the gate with fewer qudits in each matrix. There may be none."""
    everything = range(width)
    monomial = as_monomial(matrix)
    if monomial is not None and (monomial[0] == np.arange(len(matrix))).all():
        yield diagonal_on(everything, monomial[1])
        return
    tensor = matrix.reshape([p] * 2 * width)
    if (factors := _tensor_factors(tensor)) is not None:
        yield factors
        return
    if (gates := clifford_gates(matrix, p, width)) is not None:
        yield gates
    elif monomial is not None:
        permutation = np.eye(len(matrix), dtype=complex)[:, monomial[0]]
        if (gates := clifford_gates(permutation, p, width)) is not None:
            yield diagonal_on(everything, monomial[1]) + gates
    if (gates := controlled_form(tensor)) is not None:
        yield gates
    elif width == 2:
        exchanged = tensor.swapaxes(0, 1)
        gates = _tensor_factors(exchanged)
        if (gates := controlled_form(exchanged) if gates is None else gates) is not None:
            yield [*gates, Operation("swap", (0, 1))]


def clifford_gates(matrix: ComplexArray, p: int, width: int) -> list[Operation] | None:
    """Basic gates for a matrix that the readers would recognise, if they are exact."""
    gates = matrix_operations(matrix, p, width)
    exact = gates is not None and equal_up_to_phase(product_matrix(gates, p, width), matrix)
    return gates if exact else None


def controlled_form(tensor: ComplexArray) -> list[Operation] | None:
    """The gate as diagonals between smaller gates, if some qudit controls it in some basis."""
    p, width = len(tensor), tensor.ndim // 2
    before, after, controls = [], [], []
    for qudit in range(width):
        if (found := control_bases(tensor, qudit)) is not None:
            left, right, tensor = found
            before += unitary_on([qudit], right.conj().T)
            after += unitary_on([qudit], left)
            controls.append(qudit)
    if not controls:
        return None
    targets = [qudit for qudit in range(width) if qudit not in controls]
    order = [*controls, *targets]
    cases, size = p ** len(controls), p ** len(targets)
    square = tensor.transpose([*order, *(width + q for q in order)]).reshape(cases, size, cases, -1)
    inner = _multiplexor(square[np.arange(cases), :, np.arange(cases)], order, targets)
    return None if inner is None else before + inner + after


def diagonalised(gate: Operation, p: int) -> tuple[list[Operation], Phases]:
    """(V, phases) with gate = V·diag(e^(i·phases))·V†, global phase included.

    Only the diagonal then needs a control or a test. V is on the gate's own qudits.
    """
    if is_diagonal(gate):
        return [], gate_phases(gate, p)
    _, controls, target = unwrap(gate)
    width = len(target.qudits)
    tensor = gate_matrix(target, p).reshape([p] * 2 * width)
    change: list[Operation] = []
    rest = []
    for qudit in range(width):
        if (found := control_bases(tensor, qudit, same=True)) is None:
            rest.append(qudit)
        else:
            change += unitary_on([qudit], found[0])
            tensor = found[2]
    matrix = tensor.reshape(p**width, -1)
    if rest:
        basis = common_eigenbasis(matrix[None])
        if basis is None:
            raise QuditPBCError("The gate's eigenvectors were not found. Check that it is unitary.")
        change = unitary_on(range(width), basis) + change
        matrix = basis.conj().T @ matrix @ basis
    phases = np.angle(matrix.diagonal())
    for _, level in reversed(controls):
        phases = np.kron(np.arange(p) == level, phases)
    return placed(change, target.qudits), phases


def controlled_pieces(gate: Operation, p: int) -> list[Operation]:
    """A `control` operation on the qudits 0, 1, … as a diagonal between changes of basis."""
    change, phases = diagonalised(localised(gate), p)
    return undone(change, p) + diagonal_on(range(len(gate.qudits)), phases) + change


def _multiplexor(
    blocks: ComplexArray, qudits: Sequence[int], targets: Sequence[int]
) -> list[Operation] | None:
    """Apply `blocks[c]` to the targets, which are the last of `qudits`, where the others read c."""
    if not targets:
        return diagonal_on(qudits, np.angle(blocks))
    ratios = blocks[0].conj().T @ blocks
    if (basis := common_eigenbasis(ratios)) is not None:
        groups = [(basis, np.arange(len(blocks)))]
    elif blocks.shape[0] * blocks.shape[1] > MAX_DIRECT_ROWS:
        return None
    else:  # one diagonal for each case but the first
        found = [(common_eigenbasis(ratios[[c]]), np.array([c])) for c in range(1, len(blocks))]
        groups = [(basis, cases) for basis, cases in found if basis is not None]
        if len(groups) < len(found):
            return None
    gates, current = [], np.eye(blocks.shape[1], dtype=complex)
    for basis, cases in groups:
        phases = np.zeros(blocks.shape[:2])
        phases[cases] = np.angle((basis.conj().T @ ratios[cases] @ basis).diagonal(0, 1, 2))
        if diagonal := diagonal_on(qudits, phases):
            gates += unitary_on(targets, basis.conj().T @ current) + diagonal
            current = basis
    return gates + unitary_on(targets, blocks[0] @ current)


def _tensor_factors(tensor: ComplexArray) -> list[Operation] | None:
    """The gate as two gates on separate qudits."""
    p, width = len(tensor), tensor.ndim // 2
    image = tensor  # of a product state, which is cheap to test first
    for vector in np.random.default_rng(0).normal(size=(width, p)):
        image = image @ vector
    for size in range(1, width // 2 + 1):
        for part in combinations(range(width), size):
            others = [qudit for qudit in range(width) if qudit not in part]
            if _rank_one(image.transpose([*part, *others]).reshape(p**size, -1), 1e-6) is None:
                continue
            axes = [*part, *(width + q for q in part), *others, *(width + q for q in others)]
            found = _rank_one(tensor.transpose(axes).reshape(p ** (2 * size), -1), CLOSE)
            if found is not None:
                first, second = (_square_unitary(vector) for vector in found)
                return unitary_on(part, first) + unitary_on(others, second)
    return None


def _rank_one(matrix: ComplexArray, tolerance: float) -> tuple[ComplexArray, ComplexArray] | None:
    row, column = divmod(int(np.abs(matrix).argmax()), matrix.shape[1])
    left, right = matrix[:, column] / matrix[row, column], matrix[row]
    close = np.abs(np.outer(left, right) - matrix).max() < tolerance * abs(matrix[row, column])
    return (left, right) if close else None


def _square_unitary(entries: ComplexArray) -> ComplexArray:
    size = round(len(entries) ** 0.5)
    return entries.reshape(size, size) * (size**0.5 / np.linalg.norm(entries))
