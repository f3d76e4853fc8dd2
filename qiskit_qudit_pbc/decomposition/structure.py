"""The structure of a gate on several qudits, which is far cheaper to use than to ignore.

Every result is exact up to a global phase, on the qudits 0, 1, …. A part with no structure is left
as a `unitary` on several qudits, for `unstructured` to take apart.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.matrices import ComplexArray
from ..circuit.action import left_multiply, product_matrix
from ..circuit.dimensions import Dims, dims_of
from ..circuit.gates import gate_matrix, gate_phases, is_diagonal
from ..circuit.operation import Operation, remap_qudits, unwrap
from ..circuit.recognition import matrix_operations
from ..errors import QuditPBCError
from ..limits import MAX_DIRECT_ROWS
from .bases import common_eigenbasis, control_bases
from .forms import as_monomial
from .pieces import (
    CLOSE,
    diagonal_on,
    equal_up_to_phase,
    inverse_gates,
    nonzero_entries,
    unitary_on,
)


def structures(matrix: ComplexArray, shape: tuple[int, ...]) -> Iterator[list[Operation]]:
    """Ways to write a gate on qudits of these dimensions with fewer in each matrix, if any."""
    everything = range(len(shape))
    monomial = as_monomial(matrix)
    if monomial is not None and monomial.is_diagonal:
        yield diagonal_on(everything, monomial.phases)
        return
    tensor = matrix.reshape(2 * shape)
    if (factors := _tensor_factors(tensor)) is not None:
        yield factors
        return
    if (gates := clifford_gates(matrix, shape)) is not None:
        yield gates
    elif monomial is not None:
        permutation = np.eye(len(matrix), dtype=complex)[:, monomial.images]
        if (gates := clifford_gates(permutation, shape)) is not None:
            yield diagonal_on(everything, monomial.phases) + gates
    if (gates := controlled_form(tensor)) is not None:
        yield gates
    elif shape == (shape[0], shape[0]):
        exchanged = tensor.swapaxes(0, 1)
        gates = _tensor_factors(exchanged)
        if (gates := controlled_form(exchanged) if gates is None else gates) is not None:
            yield [*gates, Operation("swap", (0, 1))]
    if (gates := shifted_form(matrix, shape)) is not None:
        yield gates


def clifford_gates(matrix: ComplexArray, shape: tuple[int, ...]) -> list[Operation] | None:
    """Basic gates for a matrix that the readers would recognise, if they are exact."""
    gates, width = matrix_operations(matrix, shape, len(shape)), len(shape)
    exact = gates is not None and equal_up_to_phase(product_matrix(gates, shape, width), matrix)
    return gates if exact else None


def controlled_form(tensor: ComplexArray) -> list[Operation] | None:
    """The gate as diagonals between smaller gates, if some qudit controls it in some basis."""
    width = tensor.ndim // 2
    before, after, controls = [], [], []
    for qudit in range(width):
        if (found := control_bases(tensor, qudit)) is not None:
            left, right, tensor = found
            before += unitary_on([qudit], right.conj().T)
            after += unitary_on([qudit], left)
            controls.append(qudit)
    inner = _multiplexor(tensor, controls) if controls else None
    return None if inner is None else before + inner + after


def shifted_form(matrix: ComplexArray, shape: tuple[int, ...]) -> list[Operation] | None:
    """A gate that changes all levels in step with one qudit's, as a hop or an exchange does.

    SUM gates from that qudit subtract those changes, and the other qudits then control it.
    """
    rows, columns = np.nonzero(nonzero_entries(matrix))
    if len(rows) > max(shape) * len(matrix):
        return None
    changes = np.subtract(np.unravel_index(rows, shape), np.unravel_index(columns, shape))
    for source in np.argsort(shape, kind="stable").tolist():
        others = [qudit for qudit in range(len(shape)) if qudit != source]
        ratios = [_ratio(changes[qudit], changes[source], shape[qudit]) for qudit in others]
        if None in ratios or not any(ratios):
            continue
        sums = [Operation("sum", (source, q), -k) for q, k in zip(others, ratios, strict=True) if k]
        for _ in range(2):
            matrix = left_multiply(matrix, sums, shape, len(shape)).T
        inner = _multiplexor(matrix.reshape(2 * shape), others)
        return None if inner is None else sums + inner + inverse_gates(sums, shape)
    return None


def diagonalised(gate: Operation, dims: Dims) -> tuple[list[Operation], Phases]:
    """(V, phases) with gate = V·diag(e^(i·phases))·V†, global phase included.

    Only the diagonal then needs a control or a test. V is on the gate's own qudits.
    """
    if is_diagonal(gate):
        return [], gate_phases(gate, dims)
    _, controls, target = unwrap(gate)
    shape = dims_of(target.qudits, dims)
    tensor = gate_matrix(target, dims).reshape(2 * shape)
    change: list[Operation] = []
    rest = []
    for qudit in range(len(shape)):
        if (found := control_bases(tensor, qudit, same=True)) is None:
            rest.append(qudit)
        else:
            change += unitary_on([qudit], found[0])
            tensor = found[2]
    matrix = tensor.reshape(math.prod(shape), -1)
    if rest:
        basis = common_eigenbasis(matrix[None])
        if basis is None:
            raise QuditPBCError("The gate's eigenvectors were not found. Check that it is unitary.")
        change = unitary_on(range(len(shape)), basis) + change
        matrix = basis.conj().T @ matrix @ basis
    phases = np.angle(matrix.diagonal())
    for qudit, level in reversed(controls):
        phases = np.kron(np.arange(*dims_of([qudit], dims)) == level, phases)
    return remap_qudits(change, target.qudits), phases


def controlled_pieces(gate: Operation, dims: Dims) -> list[Operation]:
    """A `control` operation as a diagonal between changes of basis."""
    change, phases = diagonalised(gate, dims)
    return inverse_gates(change, dims) + diagonal_on(gate.qudits, phases) + change


def _ratio(changes: np.ndarray, steps: np.ndarray, dimension: int) -> int | None:
    """The k with `changes` = k·`steps` mod the dimension, if there is one."""
    return next(
        (k for k in range(dimension) if not ((changes - k * steps) % dimension).any()), None
    )


def _multiplexor(tensor: ComplexArray, controls: Sequence[int]) -> list[Operation] | None:
    """A gate that applies a matrix to the other qudits for each basis state of `controls`."""
    width = tensor.ndim // 2
    targets = [qudit for qudit in range(width) if qudit not in controls]
    qudits = [*controls, *targets]
    count, size = (math.prod(tensor.shape[q] for q in part) for part in (controls, targets))
    square = tensor.transpose([*qudits, *(width + q for q in qudits)])
    blocks = square.reshape(count, size, count, size)[np.arange(count), :, np.arange(count)]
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
    width, rng = tensor.ndim // 2, np.random.default_rng(0)
    image = tensor  # of a product state, which is cheap to test first
    for _ in range(width):
        image = image @ rng.normal(size=image.shape[-1])
    for size in range(1, width // 2 + 1):
        for part in combinations(range(width), size):
            others = [qudit for qudit in range(width) if qudit not in part]
            rows = math.prod(tensor.shape[qudit] for qudit in part)
            if _rank_one(image.transpose([*part, *others]).reshape(rows, -1), 1e-6) is None:
                continue
            axes = [*part, *(width + q for q in part), *others, *(width + q for q in others)]
            found = _rank_one(tensor.transpose(axes).reshape(rows**2, -1), CLOSE)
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
