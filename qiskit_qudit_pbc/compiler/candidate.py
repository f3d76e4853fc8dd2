"""`Candidate`: one way to run a circuit, from its qubit instructions to its routed circuit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qiskit import QuantumCircuit

from ..methods import AdaptiveCircuit
from .decoder import NAMED, Decoder
from .qubit_program import QubitProgram


class _BuiltOnDemand:
    """The field `circuit`. Most candidates lose on their counts, and never need theirs."""

    def __get__(self, candidate: Candidate | None, owner: type) -> QuantumCircuit:
        if candidate is None:  # the field's default
            return None
        if vars(candidate)["circuit"] is None:
            vars(candidate)["circuit"] = candidate.unrouted_circuit()
        return vars(candidate)["circuit"]

    def __set__(self, candidate: Candidate, circuit: QuantumCircuit) -> None:
        vars(candidate)["circuit"] = circuit


@dataclass(frozen=True, eq=False)
class Candidate:
    """A method's qudit circuit, its qubit instructions and their decoder.

    `circuit` carries the decoder in its metadata. It is for qubits that are all coupled, until
    transpiling puts it in a device's gates and gives it `routed_gates` and `success`.
    """

    adaptive: AdaptiveCircuit
    program: QubitProgram
    decoder: Decoder
    circuit: _BuiltOnDemand = _BuiltOnDemand()
    success: float = 1.0  # the estimated chance of a shot with no error
    routed_gates: int | None = None
    layout: tuple[int, ...] | None = None  # the chip's qubits, if `program` was made for them
    reason: str = NAMED  # why its method was chosen
    label: int | None = None  # which program of an estimate's task it is
    # The same steps, with no search, for a circuit that differs only in its angles: from its
    # `Compiler` to its qudit circuit, and from that to the device.
    rebuild: Callable[[Any], AdaptiveCircuit | None] | None = None
    refit: Callable[[AdaptiveCircuit], Candidate] | None = None

    @property
    def method(self) -> str:
        return self.adaptive.method

    @property
    def gates(self) -> int:
        """The number of two-qubit gates."""
        return self.program.cx_count if self.routed_gates is None else self.routed_gates

    def unrouted_circuit(self) -> QuantumCircuit:
        """A new Qiskit circuit of `program`."""
        circuit = self.program.to_circuit()
        circuit.name, circuit.metadata = f"qudit_pbc_{self.method}", self.decoder.to_metadata()
        return circuit

    def for_job(self) -> Candidate:
        """Without the lists of instructions, which take several times the memory of `circuit`.

        What a result should tell of them goes into `reason`.
        """
        error = self.program.approximation_error
        note = f". The errors of its approximated blocks add up to {error:.2g}" if error else ""
        return replace(
            self,
            reason=self.reason + note,
            adaptive=replace(self.adaptive, magic={}, operations=[]),
            program=self.program.counts_only(),
            rebuild=None,
            refit=None,
        )
