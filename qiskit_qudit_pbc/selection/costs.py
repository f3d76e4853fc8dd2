"""What a method costs, before and after routing."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from typing import Any

from ..backends.devices import Device, as_device
from ..backends.isa import instructions, two_qubit_gates
from ..backends.obstacles import TooLargeError
from ..circuit import QuditCircuit
from ..compiler.driver import Compiler
from .choice import choose


@dataclass(frozen=True)
class Resources:
    """The size of an encoded circuit, as `resources` gives it.

    Attributes:
        method: The method that was counted.
        num_qudits: The qudits of its circuit, before they are encoded.
        num_qubits: The qubits that it uses.
        sum_count: The gates on two qudits, where SUM^k and CZ^k count k, as in the paper.
        sum_depth: Their depth.
        two_qubit_gates: After routing, if there is a backend.
        depth: Of the qubit circuit.
        measurements: Of single qubits.
        conditionals: Its `if_test` blocks.
        estimated_success: The chance of a shot with no error, from the backend's error rates, T1
            and T2. It is None without a backend.
    """

    method: str
    num_qudits: int
    num_qubits: int
    sum_count: int
    sum_depth: int
    two_qubit_gates: int
    depth: int
    measurements: int
    conditionals: int
    estimated_success: float | None = None


def resources(
    circuit: QuditCircuit,
    method: str = "ancilla",
    backend: Any = None,
    optimize: bool = True,
    *,
    ghz_preparation: str = "auto",
) -> Resources:
    """Count what a method needs, without running anything.

    Args:
        circuit: A circuit with at least one measurement.
        method: As for `encode`, or "auto".
        backend: As for `run`. With one, the circuit that `run` would submit is counted. Without,
            every pair of qubits is taken to be coupled.
        optimize: As for `encode`.
        ghz_preparation: As for `encode`.

    Returns:
        The counts. They are all 0 if the circuit compiles to no magic qudit.

    Raises:
        BackendError: The backend cannot run the method.
        LimitError: The circuit is past a limit of the method.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, resources
        >>> circuit = QuditCircuit(1, p=3)
        >>> circuit.f(0)
        >>> circuit.uv(0)
        >>> circuit.f(0, power=-1)
        >>> circuit.measure_all()
        >>> counted = resources(circuit, "compact")
        >>> counted.num_qubits, counted.two_qubit_gates
        (2, 1)
    """
    compiler = Compiler(circuit, optimize, ghz_preparation)
    return count_resources(compiler, method, None if backend is None else as_device(backend))


def count_resources(compiler: Compiler, method: str, device: Device | None) -> Resources:
    """`resources`, for a caller who asks about several methods."""
    place = device or Device("a device without limits")
    choice = None
    if method == "auto":  # as `run` would choose, unless the simulation is what cannot be had
        with contextlib.suppress(TooLargeError):
            choice = choose(compiler, place, method, shots=1024)
    choice = choice or choose(compiler, place.for_compiling(), method, shots=1024)
    encoded = choice.encoded
    if not encoded.program.num_readings:  # nothing runs
        success = None if device is None else 1.0
        return Resources(encoded.adaptive.method, 0, 0, 0, 0, 0, 0, 0, 0, success)
    fitted = choice.fitted
    qc, adaptive, program = fitted.circuit, fitted.encoded.adaptive, fitted.encoded.program
    used = {qubit for _, qubits in instructions(qc) for qubit in qubits}
    return Resources(
        adaptive.method,
        adaptive.num_qudits,
        len(used) if device and device.target else qc.num_qubits,
        *adaptive.sum_cost(),
        two_qubit_gates(qc),
        qc.depth(),
        program.num_readings * program.bits,
        program.conditionals,
        None if device is None else fitted.success,
    )
