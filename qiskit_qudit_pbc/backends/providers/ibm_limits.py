"""The limits on a job that IBM's guides state (execute-dynamic-circuits and job-limits)."""

from __future__ import annotations

from qiskit import QuantumCircuit

from ...compiler.lowering import Encoded

MAX_EXECUTIONS = 10_000_000  # circuits × shots in a job
MAX_TWO_QUBIT_GATES = 5_000_000  # in a circuit
MAX_BROADCASTS = 2_400  # of one bit, in a job

_COST_PER_EXTRA_BIT = (2_400 / 300 - 1) / 59  # a job holds about 300 broadcasts of 60 bits


def broadcasts(qc: QuantumCircuit) -> float:
    """The circuit's broadcasts of measured bits, in units of a broadcast of one bit.

    An encoded circuit writes each register once, so all tests of one bit or register share one.
    """
    tested = {item.operation.condition[0] for item in qc.data if item.name == "if_else"}
    return sum(1 + _COST_PER_EXTRA_BIT * (getattr(bits, "size", 1) - 1) for bits in tested)


def job_share(qc: QuantumCircuit) -> float:
    """How much of a job's allowance of broadcasts the circuit takes."""
    return broadcasts(qc) / MAX_BROADCASTS


def too_large(encoded: Encoded, two_qubit_gates: int) -> str | None:
    """Which limit a circuit is past even in a job of its own."""
    if two_qubit_gates > MAX_TWO_QUBIT_GATES:
        return f"it has {two_qubit_gates:,} two-qubit gates, and IBM allows {MAX_TWO_QUBIT_GATES:,}"
    if (count := broadcasts(encoded.circuit)) > MAX_BROADCASTS:
        return (
            f"its feed-forward takes {count:,.0f} broadcasts, and IBM allows about "
            f"{MAX_BROADCASTS:,} in a job"
        )
    return None
