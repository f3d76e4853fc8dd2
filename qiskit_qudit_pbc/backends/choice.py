"""Which methods a device can run, and which one `auto` takes."""

from __future__ import annotations

from dataclasses import dataclass

from qiskit.circuit import Clbit

from ..compiler.decoder import NAMED
from ..compiler.driver import Compiler, check_method
from ..compiler.lowering import Encoded
from ..errors import BackendError, LimitError
from ..limits import available_memory, check_encoded_dimension, fits_in_memory, format_bytes
from ..synthesis import qubits_per_qudit
from .aer_cost import aer_cost
from .devices import FEED_FORWARD, MID_CIRCUIT, REGISTER_TESTS, RESET, Device

_PATIENCE_SECONDS = 10


class TooLargeError(BackendError, LimitError):
    """The circuit is too wide or too long for a backend."""


@dataclass(frozen=True, eq=False)
class Choice:
    encoded: Encoded
    reason: str


def choose(compiler: Compiler, device: Device, method: str, shots: int) -> Choice:
    """The circuit of `method`, or for "auto" of the best method. A named one is never replaced.

    Raises:
        BackendError: The device cannot run it. The message names a method that it can run.
    """
    check_method(method, ("auto", *compiler.methods))
    check_encoded_dimension(compiler.p)
    wanted = "ancilla" if method == "auto" else method
    lacking = [feature for feature in (FEED_FORWARD, RESET) if feature in device.lacks]
    problem: BackendError | None
    if method == "auto" and lacking:
        problem = _lacking(device, lacking)
    elif method == "auto" and device.launch and not (device.target or device.simulator):
        problem = BackendError(f"{device.name} does not say whether it has {FEED_FORWARD}")
    else:
        problem = obstacle(compiler, wanted, device)
    if problem is None:
        encoded = compiler.encoded(wanted)
        if method != "auto":
            return Choice(encoded, NAMED)
        if not encoded.program.num_readings:
            return Choice(encoded, "no magic qudit is left, so no backend job is needed")
        seconds = _seconds(encoded, device, shots)
        if seconds <= _PATIENCE_SECONDS:
            return Choice(encoded, f"{device.name} can run the adaptive circuit")
        problem = BackendError(f"simulating it would take about {seconds:,.0f} s")
    best = _cheapest(compiler, device, shots, prefer_compact=bool(lacking))
    if method == "auto" and best:
        reason = f"it is the cheapest that runs; ancilla was passed over, as {problem}"
        if best == "ancilla":
            reason = f"it is the cheapest that runs, although {problem}"
        return Choice(compiler.encoded(best), reason)
    if best:
        raise type(problem)(
            f'Cannot run the method "{method}": {problem}. Use "{best}", which fits.'
        )
    problem = obstacle(compiler, "compact", device) or problem
    raise type(problem)(
        f'No method can run this circuit. Even for "compact", {problem}. Use simulate() or '
        "--backend exact, or trade qubits for samples with estimate_probability()."
    )


def obstacle(compiler: Compiler, method: str, device: Device) -> BackendError | None:
    """Why the device cannot run a method, if it cannot."""
    least = compiler.fewest_qudits(method) * qubits_per_qudit(compiler.p)
    if problem := too_wide(device, least, "at least "):
        return problem
    encoded = compiler.encoded(method)
    program = encoded.program
    if problem := too_wide(device, program.num_qubits, ""):
        return problem
    needs = {
        FEED_FORWARD: program.conditionals,
        RESET: program.resets,
        MID_CIRCUIT: program.measures_mid_circuit,
    }
    if lacking := [feature for feature, used in needs.items() if used and feature in device.lacks]:
        return _lacking(device, lacking)
    if REGISTER_TESTS in device.lacks and _tests_registers(encoded):
        return _lacking(device, [REGISTER_TESTS])
    return over_limits(device, encoded, program.cx_count)


def over_limits(device: Device, encoded: Encoded, two_qubit_gates: int) -> BackendError | None:
    """Which of the provider's limits a circuit is past even in a job of its own."""
    cause = device.too_large(encoded, two_qubit_gates) if device.too_large else None
    return TooLargeError(cause) if cause else None


def _tests_registers(encoded: Encoded) -> bool:
    """Whether it has any condition but that one bit is 1."""
    tests = [item.operation.condition for item in encoded.circuit.data if item.name == "if_else"]
    return not all(isinstance(tested, Clbit) and value == 1 for tested, value in tests)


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


def _seconds(encoded: Encoded, device: Device, shots: int) -> float:
    if not (device.simulator and device.launch):
        return 0
    return aer_cost(encoded.circuit, encoded.adaptive.p, shots, device.noisy).seconds


def _cheapest(compiler: Compiler, device: Device, shots: int, prefer_compact: bool) -> str | None:
    """By two-qubit gates, among the methods that a simulator finishes soon; otherwise by time."""
    costs: dict[str, tuple[float, int]] = {}
    for method in ("compact", "direct", "ancilla"):  # ghz needs all that ancilla does, and more
        if method not in compiler.methods or (method == "direct" and costs and _long(compiler)):
            continue
        if obstacle(compiler, method, device) is None:
            if prefer_compact:
                return method
            encoded = compiler.encoded(method)
            seconds = max(_seconds(encoded, device, shots), _PATIENCE_SECONDS)
            costs[method] = (seconds, encoded.program.cx_count)
    return min(costs, key=costs.__getitem__, default=None)


def _long(compiler: Compiler) -> bool:
    """Whether "direct" is plainly dearer than "compact", and not worth encoding."""
    compact = compiler.encoded("compact").adaptive.num_entanglers
    return compiler.adaptive("direct").num_entanglers > 3 * compact + 10
