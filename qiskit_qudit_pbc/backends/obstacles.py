"""Why a device cannot run a method."""

from __future__ import annotations

from ..compiler.candidate import Candidate
from ..errors import BackendError, LimitError
from ..limits import available_memory, fits_in_memory, format_bytes
from .devices import FEED_FORWARD, MID_CIRCUIT, REGISTER_TESTS, RESET, Device


class TooLargeError(BackendError, LimitError):
    """The circuit is too wide or too long for a backend."""


def obstacle(candidate: Candidate, device: Device) -> BackendError | None:
    """Why the device cannot run a candidate, if it cannot."""
    program = candidate.program
    if problem := too_wide(device, program.num_qubits, ""):
        return problem
    needs = {
        FEED_FORWARD: program.conditionals,
        RESET: program.resets,
        MID_CIRCUIT: program.measures_mid_circuit,
        REGISTER_TESTS: program.tests_registers,
    }
    if lacking := [feature for feature, used in needs.items() if used and feature in device.lacks]:
        return _lacking(device, lacking)
    # Routing changes no feed-forward, but it changes the other counts, so those are checked then.
    final = program.conditionals or device.target is None
    return over_limits(candidate, device) if final else None


def over_limits(candidate: Candidate, device: Device) -> BackendError | None:
    """Which of the provider's limits a circuit is past even in a job of its own."""
    cause = device.too_large(candidate.circuit, candidate.gates) if device.too_large else None
    return TooLargeError(cause) if cause else None


def _lacking(device: Device, features: list[str]) -> BackendError:
    notes = dict.fromkeys(device.notes[name] for name in features if name in device.notes)
    return BackendError(
        f"{device.name} has no {' or '.join(features)}" + "".join(f" ({note})" for note in notes)
    )


def too_wide(device: Device, qubits: int, bound: str) -> BackendError | None:
    """Why the device cannot hold that many qubits. `bound` qualifies the number in the message."""
    if device.width and qubits > device.width:
        split = device.target and device.target.num_qubits > device.width
        return TooLargeError(
            f"it needs {bound}{qubits} qubits, and {device.name} has {device.width}"
            + (" that are connected" if split else "")
        )
    if device.dense and not fits_in_memory(size := 20 << qubits):
        return TooLargeError(
            f"it needs {bound}{qubits} qubits, which take {format_bytes(size)} of memory to "
            f"simulate, and {format_bytes(available_memory())} is available"
        )
    return None
