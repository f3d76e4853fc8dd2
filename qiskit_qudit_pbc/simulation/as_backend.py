"""When a call that takes a backend goes to the exact simulator. Deciding that loads no Qiskit."""

from __future__ import annotations

from typing import Any

from ..circuit.storage import has_noise
from ..circuit.sweeps import CircuitList
from ..errors import QuditPBCError
from .mps_state import MPS

_REFUSAL = 'it takes no method and no job file. Leave them out, or use the backend "aer".'


def is_exact(backend: Any) -> bool:
    """Whether `backend` names the exact simulator."""
    return isinstance(backend, str) and backend.strip().lower() == "exact"


def engine_of(backend: Any) -> MPS | None:
    """The matrix-product states that `backend` names, if it does."""
    if isinstance(backend, str) and backend.strip().lower() == "mps":
        return MPS()
    return backend if isinstance(backend, MPS) else None


def runs_exactly(
    circuits: CircuitList, backend: Any, wants_qubits: bool, refusal: str = _REFUSAL
) -> bool:
    """Whether the exact simulator or "mps" is named, or a noisy circuit has no backend.

    `wants_qubits` says that an option was given which only a qubit circuit can take. `refusal`
    ends the error for that, in the caller's names for those options.
    """
    if backend is None:
        return not wants_qubits and any(map(has_noise, circuits.sources))
    is_named = is_exact(backend) or engine_of(backend) is not None
    if is_named and wants_qubits:
        simulator = "The exact simulator" if is_exact(backend) else 'The backend "mps"'
        raise QuditPBCError(f"{simulator} runs no qubit circuit, so {refusal}")
    return is_named
