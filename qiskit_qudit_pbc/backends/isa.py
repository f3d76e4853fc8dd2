"""Reading a transpiled circuit against a target: is it valid, and how likely is a clean shot."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CONTROL_FLOW_OP_NAMES
from qiskit.transpiler import Target
from qiskit.utils import apply_prefix

from ..errors import BackendError


def instructions(
    qc: QuantumCircuit, places: Sequence[int] | None = None, barriers: bool = False
) -> Iterator[tuple[Any, tuple[int, ...]]]:
    """Each instruction with its physical qubits. A block is followed by its contents."""
    where = dict(zip(qc.qubits, range(qc.num_qubits) if places is None else places, strict=True))
    for item in qc.data:
        qubits = tuple(map(where.__getitem__, item.qubits))
        if barriers or item.name != "barrier":
            yield item, qubits
        if item.is_control_flow():
            for block in item.operation.blocks:
                yield from instructions(block, qubits, barriers)


def two_qubit_gates(qc: QuantumCircuit) -> int:
    """The number of gates on two qubits."""
    if CONTROL_FLOW_OP_NAMES.isdisjoint(qc.count_ops()):
        return int(qc.num_nonlocal_gates())
    return sum(len(qubits) == 2 and not item.is_control_flow() for item, qubits in instructions(qc))


def estimated_success(qc: QuantumCircuit, target: Target, check_for: str | None = None) -> float:
    """The chance of a shot with no error, from the target's error rates, T1 and T2.

    It is the product of 1 − error over the instructions, and of the fidelity of each qubit over
    the time that it waits between them. Each instruction starts as early as it can, as on the fake
    backends. What the target does not report counts as perfect.

    With a device's name in `check_for`, an instruction that the target lacks is refused. A
    sampler would not always notice it.
    """

    @cache
    def figures(name: str, qubits: tuple[int, ...]) -> tuple[float, float]:
        on = None if name in CONTROL_FLOW_OP_NAMES else qubits
        if check_for and name != "barrier" and not target.instruction_supported(name, on):
            place = "" if on is None else f" on qubits {list(on)}"
            raise BackendError(
                f"The transpiled circuit has {name}{place}, which {check_for} does not support. "
                "Nothing was submitted. Check the backend's target, or use another backend."
            )
        known = target[name].get(qubits) if name in target else None
        return getattr(known, "duration", 0) or 0, 1 - (getattr(known, "error", 0) or 0)

    success = 1.0
    free_at: defaultdict[Any, float] = defaultdict(float)  # for qubits and classical bits
    first_at: dict[int, float] = {}
    last_at: dict[int, float] = {}
    busy: defaultdict[int, float] = defaultdict(float)
    for item, qubits in instructions(qc, barriers=True):
        name, wires = item.name, qubits + item.clbits
        start = max(map(free_at.__getitem__, wires), default=0.0)
        seconds, fidelity = figures(name, qubits)
        end = start + (delay_seconds(item.operation, target) if name == "delay" else seconds)
        for wire in wires:
            free_at[wire] = end
        if name not in ("barrier", "delay"):
            success *= fidelity
            for qubit in qubits:
                first_at.setdefault(qubit, start)
                last_at[qubit] = end
                busy[qubit] += seconds
    for qubit, start in first_at.items():
        waited, (t1, t2) = last_at[qubit] - start - busy[qubit], coherence_times(target, qubit)
        success *= 1 / 2 + math.exp(-waited / t1) / 6 + math.exp(-waited / min(t2, 2 * t1)) / 3
    return min(success, 1.0)


def coherence_times(target: Target, qubit: int) -> tuple[float, float]:
    """A qubit's T1 and T2 in seconds. One that the target does not report is infinite."""
    properties = target.qubit_properties
    known = properties[qubit] if properties else None
    return getattr(known, "t1", None) or math.inf, getattr(known, "t2", None) or math.inf


def delay_seconds(delay: Any, target: Target) -> float:
    """How long a delay is. One that the device times itself counts as 0."""
    if delay.unit == "dt":
        return float(delay.duration * (target.dt or 0.0))
    return 0.0 if delay.unit == "expr" else float(apply_prefix(delay.duration, delay.unit))
