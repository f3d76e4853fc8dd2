"""When a call that takes a backend goes to the exact simulator. Deciding that loads no Qiskit."""

from __future__ import annotations

from typing import Any

from ..circuit.storage import has_noise
from ..circuit.sweeps import CircuitList
from ..errors import QuditPBCError

_REFUSAL = 'it takes no method and no job file. Leave them out, or use the backend "aer".'


def is_exact(backend: Any) -> bool:
    """Whether `backend` names the exact simulator."""
    return isinstance(backend, str) and backend.strip().lower() == "exact"


def runs_exactly(
    circuits: CircuitList, backend: Any, wants_qubits: bool, refusal: str = _REFUSAL
) -> bool:
    """Whether the exact simulator is named, or is the default because a circuit is noisy.

    `wants_qubits` says that an option was given which only a qubit circuit can take. `refusal`
    ends the error for that, in the caller's names for those options.
    """
    if backend is None:
        return not wants_qubits and any(map(has_noise, circuits.sources))
    if is_exact(backend) and wants_qubits:
        raise QuditPBCError(f"The exact simulator runs no qubit circuit, so {refusal}")
    return is_exact(backend)
