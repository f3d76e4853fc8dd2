"""Reading a transpiled circuit against a target: is it valid, and how likely is a clean shot."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import Target

from ..errors import BackendError


def instructions(
    qc: QuantumCircuit, places: Sequence[int] | None = None
) -> Iterator[tuple[Any, tuple[int, ...]]]:
    """Each instruction with its physical qubits. A block is followed by its contents."""
    where = dict(zip(qc.qubits, range(qc.num_qubits) if places is None else places, strict=True))
    for item in qc.data:
        qubits = tuple(where[qubit] for qubit in item.qubits)
        if item.name != "barrier":
            yield item, qubits
        if item.is_control_flow():
            for block in item.operation.blocks:
                yield from instructions(block, qubits)


def check_isa(qc: QuantumCircuit, target: Target, name: str) -> None:
    """Refuse a circuit that the target does not support. A sampler would not always notice."""
    for gate, qubits in {
        (item.name, None if item.is_control_flow() else qubits) for item, qubits in instructions(qc)
    }:
        if not target.instruction_supported(gate, qubits):
            place = "" if qubits is None else f" on qubits {list(qubits)}"
            raise BackendError(
                f"The transpiled circuit has {gate}{place}, which {name} does not support. "
                "Nothing was submitted. Check the backend's target, or use another backend."
            )


def two_qubit_gates(qc: QuantumCircuit) -> int:
    """The number of gates on two qubits."""
    return sum(len(qubits) == 2 and not item.is_control_flow() for item, qubits in instructions(qc))


def estimated_success(qc: QuantumCircuit, target: Target) -> float:
    """The chance of a shot with no error, from the target's error rates, T1 and T2.

    It is the product of 1 − error over the instructions, and of the fidelity of each qubit over
    the time that it waits between them. What the target does not report counts as perfect.
    """
    success = 1.0
    free_at: dict[Any, float] = {}
    waited: defaultdict[int, float] = defaultdict(float)
    for item, qubits in instructions(qc):
        properties = None if item.is_control_flow() else target[item.name].get(qubits)
        wires = (*qubits, *item.clbits)
        start = max(free_at.get(wire, 0.0) for wire in wires)
        for qubit in qubits:
            waited[qubit] += start - free_at.get(qubit, start)
        free_at.update(dict.fromkeys(wires, start + (getattr(properties, "duration", 0) or 0)))
        success *= 1 - (getattr(properties, "error", 0) or 0)
    for qubit, seconds in waited.items():
        known = target.qubit_properties[qubit] if target.qubit_properties else None
        t1, t2 = (getattr(known, name, None) or math.inf for name in ("t1", "t2"))
        success *= 1 / 2 + math.exp(-seconds / t1) / 6 + math.exp(-seconds / t2) / 3
    return min(success, 1.0)
