"""From an adaptive qudit circuit to qubit instructions and their decoder."""

from __future__ import annotations

from collections.abc import Sequence

from ..algebra.affine import RecordMap
from ..algebra.field import matmul, to_field
from ..circuit import Operation
from ..circuit.dimensions import dims_of
from ..circuit.gates import SPECS
from ..circuit.operation import final_measurements
from ..decomposition.costs import cz_price
from ..decomposition.merging import diagonal_qudits
from ..limits import check_encodable, is_odd_prime, require_memory
from ..methods import AdaptiveCircuit
from ..progress import progress
from .candidate import Candidate
from .decoder import Decoder
from .wires import Wires

_BYTES_PER_CX = 1000  # with its one-qubit gates, in the list and in the QuantumCircuit


def lower(adaptive: AdaptiveCircuit, rzz: bool = False) -> Candidate:
    """Encode in qubits that are all coupled. With `rzz`, that gate is used at any angle.

    In the method "direct", each reading is the record itself.
    """
    dims, operations = adaptive.dims, list(adaptive)
    check_encodable(adaptive.p)
    if entanglers := adaptive.num_entanglers:
        size = _BYTES_PER_CX * 2 * entanglers * cz_price((adaptive.p, adaptive.p))
        require_memory(size, "The qubit circuit", "Use a smaller circuit, or simulate().")
    wires = Wires(dims, adaptive.num_qudits, adaptive.method != "direct", rzz)
    if 3 in dims and not wires.relabel:
        operations = _relabelling_where_free(operations, dims)
    return lower_onto(wires, operations, adaptive)


def lower_onto(wires: Wires, operations: list[Operation], adaptive: AdaptiveCircuit) -> Candidate:
    """Encode operations on `wires` that have the same readings as those of `adaptive`."""
    p, final = adaptive.records.p, final_measurements(operations)
    wires.tolerance = adaptive.tolerance
    lone = set() if wires.relabel or wires.links else _lone_sums(operations, wires.dims)
    fenced = _diagonals_before_barriers(operations, wires.dims)
    with progress("Encoding", len(operations)) as advance:
        for index, operation in enumerate(operations):
            if index in lone:
                wires.native_sum(operation)
            elif index in fenced:
                wires.native_diagonal(operation)
            elif index not in final:
                wires.apply(operation)
            if index % 256 == 255:
                advance(256)
    wires.measure([operations[index] for index in sorted(final)])
    labels = to_field([wires.labels[k] for k in range(len(wires.labels))], p).reshape(-1, 2)
    records = adaptive.records
    offset = to_field(records.offset + matmul(records.outcomes, labels[:, 1:], p)[:, 0], p)
    records = RecordMap(p, offset, to_field(records.outcomes * labels[:, 0], p), records.coins)
    dims = tuple(size for _, size in sorted(wires.reading_dims.items()))
    decoder = Decoder(adaptive.method, records, adaptive.parities, dims * (len(set(dims)) > 1))
    return Candidate(adaptive, wires.program, decoder)


def _lone_sums(operations: list[Operation], dims: Sequence[int]) -> set[int]:
    """The places of SUM gates whose closing F† would have nothing to merge with."""
    merges: dict[int, bool] = {}
    lone = set()
    for index in reversed(range(len(operations))):
        name, qudits, power, _, _ = operations[index]
        if name == "sum" and power % dims[qudits[1]] and not merges.get(qudits[1]):
            lone.update([index] * is_odd_prime(dims_of(qudits, dims)))
        if name not in ("x", "z", "s", "mul"):
            merges.update(dict.fromkeys(qudits, False))
            merges[qudits[-1]] = name in ("f", "unitary", "sum", "x_if")
    return lone


def _diagonals_before_barriers(operations: list[Operation], dims: Sequence[int]) -> set[int]:
    """The places of diagonals whose one-qudit phases would have nothing to merge with.

    Qudits of one odd prime have shorter circuits that leave those phases aside.
    """
    blocked: set[int] = set()
    places = set()
    for index in reversed(range(len(operations))) if not is_odd_prime(dims) else ():
        name, qudits = operations[index][:2]
        if SPECS[name].is_barrier:
            blocked.update(qudits)
            continue
        if name == "diagonal" and len(qudits) > 1 and blocked.issuperset(qudits):
            places.update([index] * (not is_odd_prime(dims_of(qudits, dims))))
        blocked.difference_update(qudits)
    return places


def _relabelling_where_free(operations: list[Operation], dims: Sequence[int]) -> list[Operation]:
    """Each two-qutrit diagonal with the qutrit second whose levels it is better to relabel.

    That is one whose next gate is synthesized anyway, or else one that is relabelled already.
    """
    turning: set[int] = set()
    relabelled: set[int] = set()
    result = []
    for operation in reversed(operations):
        name, qudits = operation.name, operation.qudits
        if name in ("cz", "diagonal") and dims_of(qudits, dims) == (3, 3):
            first, second = ((qudit in turning, qudit in relabelled) for qudit in qudits)
            if first > second:
                table = operation.params
                transposed = (*table[0::3], *table[1::3], *table[2::3])
                operation = operation._replace(qudits=qudits[::-1], params=transposed)
            relabelled.add(operation.qudits[1])
        elif SPECS[name].measures or SPECS[name].is_barrier:
            turning.difference_update(qudits)
            relabelled.difference_update(qudits)
        elif name not in ("x", "mul"):
            turning.update(set(qudits) - set(diagonal_qudits(operation)))
        result.append(operation)
    return result[::-1]
