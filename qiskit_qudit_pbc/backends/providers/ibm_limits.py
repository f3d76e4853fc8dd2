"""The limits on a job that IBM's guides state (execute-dynamic-circuits and job-limits)."""

from __future__ import annotations

from collections import Counter
from typing import Any

from qiskit import QuantumCircuit

MAX_EXECUTIONS = 10_000_000  # circuits × shots in a job
MAX_TWO_QUBIT_GATES = 5_000_000  # in a circuit
MAX_BROADCASTS = 2_400  # of one bit, in a job
MAX_INSTRUCTIONS = 26_800_000  # of the control system, on one qubit in a job

# The control system's instructions for one of a circuit's. A two-qubit gate has the default.
_INSTRUCTIONS = {"barrier": 0, "rz": 1, "delay": 1, "id": 1, "sx": 2, "x": 2, "rx": 2, "u": 2}
_INSTRUCTIONS |= {"measure": 10, "measure_2": 10, "reset": 17, "reset_2": 17}
_GATE_INSTRUCTIONS, _START_INSTRUCTIONS = 5, 50
_COST_PER_EXTRA_BIT = (2_400 / 300 - 1) / 59  # a job holds about 300 broadcasts of 60 bits


def broadcasts(qc: QuantumCircuit) -> float:
    """The circuit's broadcasts of measured bits, in units of a broadcast of one bit.

    An encoded circuit writes each register once, so all tests of one bit or register share one.
    """
    if "if_else" not in qc.count_ops():
        return 0
    tested = {item.operation.condition[0] for item in qc.data if item.name == "if_else"}
    return sum(1 + _COST_PER_EXTRA_BIT * (getattr(bits, "size", 1) - 1) for bits in tested)


def control_instructions(qc: QuantumCircuit) -> int:
    """The control system's instructions on the circuit's busiest qubit."""
    counts = Counter[Any]()
    for item in qc.data:
        for qubit in item.qubits:
            counts[qubit] += _INSTRUCTIONS.get(item.name, _GATE_INSTRUCTIONS)
    return _START_INSTRUCTIONS + max(counts.values(), default=0)


def twirled_shots(randomizations: int | str, each: int | str, shots: int) -> int:
    """The shots that the Sampler runs when it twirls. Either of its sizes may be "auto"."""
    if isinstance(randomizations, int):
        return randomizations * (each if isinstance(each, int) else -(-shots // randomizations))
    size = each if isinstance(each, int) else max(64, -(-shots // 32))
    return size * -(-shots // size)


def job_share(qc: QuantumCircuit) -> float:
    """How much of a job's allowances of broadcasts and of instructions the circuit takes."""
    return max(broadcasts(qc) / MAX_BROADCASTS, control_instructions(qc) / MAX_INSTRUCTIONS)


def too_large(qc: QuantumCircuit, two_qubit_gates: int) -> str | None:
    """Which limit a circuit is past even in a job of its own."""
    if two_qubit_gates > MAX_TWO_QUBIT_GATES:
        return f"it has {two_qubit_gates:,} two-qubit gates, and IBM allows {MAX_TWO_QUBIT_GATES:,}"
    if (count := broadcasts(qc)) > MAX_BROADCASTS:
        return (
            f"its feed-forward takes {count:,.0f} broadcasts, and IBM allows about "
            f"{MAX_BROADCASTS:,} in a job"
        )
    most = _START_INSTRUCTIONS + len(qc) * max(_INSTRUCTIONS.values())  # spares the counting
    if most > MAX_INSTRUCTIONS and (count := control_instructions(qc)) > MAX_INSTRUCTIONS:
        return f"it has {count:,} instructions on one qubit, and IBM allows {MAX_INSTRUCTIONS:,}"
    return None
