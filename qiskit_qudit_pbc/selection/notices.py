"""Warnings about a chosen circuit. Each function tells whether it has warned."""

from __future__ import annotations

from ..backends.devices import Device
from ..backends.isa import two_qubit_gates
from ..backends.targets import has_error_figures
from ..circuit import QuditCircuit
from ..circuit.gates import GATES
from ..circuit.storage import count_of
from ..compiler.candidate import Candidate
from ..compiler.driver import Compiler
from ..notices import warn
from .wording import chance_text, gates_text

_LEAST_SUCCESS = 0.01


def warn_of_noise(candidate: Candidate, device: Device) -> bool:
    """Warn if hardly a shot will be free of errors."""
    if candidate.success >= _LEAST_SUCCESS:
        return False
    other = 'method="auto", ' if candidate.method in ("ancilla", "ghz") else ""
    warn(
        f'The result will be mostly noise: on {device.name}, the method "{candidate.method}" has '
        f"{gates_text(two_qubit_gates(candidate.circuit))} and {chance_text(candidate.success)} "
        f"of a shot with no error. Try {other}fewer layers or qudits, a backend with lower "
        'errors, or the backend "exact". resources() compares the methods without a job.'
    )
    return True


def warn_of_barriers(compiler: Compiler, candidate: Candidate, device: Device) -> bool:
    """Warn if "auto" has compiled across a barrier between gates, where there is noise."""
    circuit = compiler.source
    assert isinstance(circuit, QuditCircuit)
    if candidate.method == "direct" or not count_of(circuit, "barrier"):
        return False
    specs = [GATES[operation.name] for operation in circuit]
    gates = [place for place, spec in enumerate(specs) if spec.is_unitary]
    between = specs[gates[0] : gates[-1]] if gates else []
    noisy = device.noisy or has_error_figures(device.target)
    if not (noisy and any(spec.is_barrier for spec in between)):
        return False
    warn(
        f'"auto" took the method "{candidate.method}" for {device.name}, which ignores barriers: '
        "gates on both sides of one may merge or cancel, and then add no noise. To run the gates "
        'as they are written, as for folding or a benchmark, use method="direct".'
    )
    return True
