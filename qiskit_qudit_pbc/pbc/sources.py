"""Which of a user's operations take magic qudits, for a refusal to name."""

from __future__ import annotations

from collections import Counter

from ..algebra.diagonals import as_quadratic, uv_gamma
from ..circuit import Operation, QuditCircuit
from ..circuit.gates import SPECS, gate_phases
from ..circuit.operation import unwrap

_NAMED_KINDS = 3


def magic_sources(circuit: QuditCircuit) -> str:
    """A sentence that names the commonest kinds of operation that are not Clifford."""
    counts, first = Counter[str](), dict[str, int]()
    for index, operation in enumerate(circuit):
        if not _is_clifford(operation, circuit.p):
            tests, controls, gate = unwrap(operation)
            kind = SPECS[gate.name].keyword
            kind += f" with {len(controls)} control{'s' * (len(controls) > 1)}" * bool(controls)
            kind += " under a test" * bool(tests)
            counts[kind] += 1
            first.setdefault(kind, index)
    parts = [
        f"{count:,} {kind} ({'from ' * (count > 1)}operation {first[kind]:,})"
        for kind, count in counts.most_common(_NAMED_KINDS)
    ]
    if len(counts) > _NAMED_KINDS:
        parts.append("others")
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    return f"The magic comes from {listed}." if parts else "The circuit has no magic."


def has_only_uv_magic(circuit: QuditCircuit) -> bool:
    """Whether every gate is Clifford, CCZ or a U_v. Then any magic qudit can be made virtual."""
    return all(
        operation.name == "ccz"
        or _is_clifford(operation, circuit.p)
        or (_is_one_diagonal(operation) and uv_gamma(gate_phases(operation, circuit.p)) is not None)
        for operation in circuit
    )


def _is_one_diagonal(operation: Operation) -> bool:
    return SPECS[operation.name].is_diagonal and len(operation.qudits) == 1


def _is_clifford(operation: Operation, p: int) -> bool:
    spec = SPECS[operation.name]
    if spec.is_clifford or not (spec.is_unitary or spec.wraps):
        return True
    return _is_one_diagonal(operation) and as_quadratic(gate_phases(operation, p)) is not None
