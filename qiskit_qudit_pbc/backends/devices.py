"""From whatever a user passes as `backend` to a `Device`."""

from __future__ import annotations

from typing import Any

from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ..errors import BackendError, shown
from ..simulation.as_backend import engine_of, is_exact
from .description import FEED_FORWARD, MID_CIRCUIT, REGISTER_TESTS, RESET, Device
from .names import backend_by_name
from .providers import provider_of
from .providers.aer import default_device
from .providers.base import backend_of
from .providers.ibm import is_session, sampler_for

__all__ = [
    "FEED_FORWARD",
    "MID_CIRCUIT",
    "REGISTER_TESTS",
    "RESET",
    "Device",
    "as_device",
    "target_device",
]


def as_device(backend: Any, threads: int = 0) -> Device:
    """Recognise what a user passed as `backend`. `threads` limits a simulator; 0 is all."""
    if is_exact(backend) or engine_of(backend) is not None:
        simulator = "The exact simulator" if is_exact(backend) else 'The backend "mps"'
        raise BackendError(f'{simulator} runs no qubit circuit. Use "aer" or a device here.')
    if isinstance(backend, str):
        backend = backend_by_name(backend)
    if backend is None:
        return default_device(threads)
    if isinstance(backend, BackendV2):
        return provider_of(backend).backend_device(backend, threads)
    if is_session(backend):
        backend = sampler_for(backend)
    if isinstance(backend, BaseSamplerV2):
        return provider_of(backend).sampler_device(backend, provider_of(backend_of(backend)))
    hint = " Call it to make one." if isinstance(backend, type) else ""
    raise BackendError(
        f"The backend {shown(backend)} is not a BackendV2, a V2 sampler, a Session, a Batch or "
        f'a name such as "aer" or "fake_fez".{hint}'
    )


def target_device(target: Target | None, name: str = "the target") -> Device:
    """A device that is only compiled for."""
    return provider_of(target).target_device(target, name)
