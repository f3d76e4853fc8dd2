"""What a method costs, before and after routing."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace
from typing import Any

from ..backends.devices import Device, as_device
from ..backends.isa import instructions
from ..backends.obstacles import TooLargeError
from ..circuit import QuditCircuit
from ..compiler.driver import Compiler
from .choice import ALL_PAIRS, choose
from .notices import warn_of_barriers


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
        approximation_error: The sum of the blocks' errors, which `tolerance` allows.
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
    approximation_error: float = 0.0


def resources(
    circuit: QuditCircuit,
    method: str = "ancilla",
    backend: Any = None,
    optimize: bool = True,
    *,
    ghz_preparation: str = "auto",
    tolerance: float = 0.0,
) -> Resources:
    """Count what a method needs, without running anything.

    Args:
        circuit: A circuit with at least one measurement.
        method: As for `encode`. The default is "ancilla"; "auto" counts what `run` would take.
        backend: As for `run`. With one, the circuit that `run` would submit is counted, even if
            it is too wide to simulate here. Without, every pair of qubits is taken to be coupled.
        optimize: As for `encode`.
        ghz_preparation: As for `encode`.
        tolerance: As for `encode`.

    Returns:
        The counts. They are all 0 if the circuit compiles to no magic qudit.

    Raises:
        BackendError: The backend cannot run the method.
        LimitError: The circuit is past a limit of the method.

    Examples:
        A code on eight qutrits does not fit this chip of seven qubits as it is, but "auto" does.

        >>> from qiskit_qudit_pbc import load, resources
        >>> circuit = load("examples/reed_muller_3.qudit")
        >>> resources(circuit, "direct").num_qubits
        16
        >>> counted = resources(circuit, "auto", "fake_perth")
        >>> counted.method, counted.num_qubits <= 7
        ('compact', True)
    """
    compiler = Compiler(circuit, optimize, ghz_preparation, tolerance)
    return count_resources(compiler, method, None if backend is None else as_device(backend))


def count_resources(compiler: Compiler, method: str, device: Device | None) -> Resources:
    """`resources`, for a caller who asks about several methods."""
    place, chosen = device or ALL_PAIRS, None
    # A noisy simulator stands in for a chip, so this machine's memory must not change its counts.
    if method == "auto" and place.dense and not place.noisy:
        with contextlib.suppress(TooLargeError):
            chosen = choose(compiler, place, method)
    chosen = chosen or choose(compiler, replace(place, dense=False), method)
    if method == "auto":
        warn_of_barriers(compiler, chosen, place)
    qc, adaptive, program = chosen.circuit, chosen.adaptive, chosen.program
    if not program.num_readings:  # nothing runs
        return Resources(chosen.method, 0, 0, 0, 0, 0, 0, 0, 0, None if device is None else 1.0)
    used = {qubit for _, qubits in instructions(qc) for qubit in qubits}
    return Resources(
        chosen.method,
        adaptive.num_qudits,
        len(used) if place.target else qc.num_qubits,
        *adaptive.sum_cost(),
        chosen.gates,
        qc.depth(),
        program.num_measurements,
        program.conditionals,
        None if device is None else chosen.success,
        program.approximation_error,
    )
