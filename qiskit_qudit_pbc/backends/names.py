"""Backends by name."""

from __future__ import annotations

import difflib
from typing import Any

from ..errors import BackendError, import_extra, shown


def backend_by_name(given: str) -> Any:
    """None for "aer", a fake such as "fake_fez", or a device of the saved IBM account."""
    name = given.strip().lower().replace("-", "_")
    if name in ("aer", "aer_simulator"):
        return None
    if name.startswith("fake"):
        return _fake(name)
    if name.startswith("ibm"):
        service = saved_ibm_service()
        try:
            return service.backend(name)
        except Exception as error:
            raise BackendError(
                f"The saved IBM account has no device {shown(given)} ({error}). Check the name."
            ) from error
    raise BackendError(
        f"The backend {shown(given)} is unknown. Use aer, exact, mps, a fake such as fake_fez, or "
        "a device of your saved IBM account, whose name starts with ibm."
    )


def saved_ibm_service() -> Any:
    """The service of the account that qiskit-ibm-runtime has saved. The token stays with it."""
    runtime = import_extra("qiskit_ibm_runtime", "ibm", "An IBM device")
    try:
        return runtime.QiskitRuntimeService()
    except Exception as error:
        # The text is left out, as it could quote the account.
        raise BackendError(
            f"Cannot open the saved IBM account ({type(error).__name__}). Check the connection, "
            "or save an account with QiskitRuntimeService.save_account()."
        ) from error


def _fake(name: str) -> Any:
    provider = import_extra("qiskit_ibm_runtime.fake_provider", "ibm", "A fake IBM backend")
    fakes = {
        kind.backend_name: kind
        for kind in vars(provider).values()
        if getattr(kind, "backend_name", None)
    }
    name = "fake_" + name.removeprefix("fake").removesuffix("v2").strip("_")
    if name not in fakes:
        close = difflib.get_close_matches(name, fakes, n=3, cutoff=0)
        raise BackendError(f"There is no fake backend {shown(name)}. Try {', '.join(close)}.")
    return fakes[name]()
