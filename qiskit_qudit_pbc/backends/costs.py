"""What a method costs, before and after routing."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from typing import Any

from ..circuit import QuditCircuit
from ..compiler.driver import Compiler
from .choice import choose
from .devices import Device, as_device
from .isa import instructions, two_qubit_gates
from .obstacles import TooLargeError


@dataclass(frozen=True)
class Resources:
    """The size of an encoded circuit.

    `num_qudits`, `sum_count` and `sum_depth` describe the qudit circuit, where SUM^k and CZ^k
    count k. The others describe the qubit circuit: `measurements` counts one-qubit measurements
    and `conditionals` counts `if_test` blocks. `estimated_success` is the chance of a shot with
    no error, and is None without a backend.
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
    """Count what a method needs. With a backend, count the circuit that `run` would submit.

    Raises:
        BackendError: The backend cannot run the method.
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
