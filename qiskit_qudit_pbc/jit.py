"""When to use a compiled kernel. Loading Numba takes about half a second, and the first
compilation after installing several, so only long work may ask for it."""

from __future__ import annotations

import hashlib
import importlib
import os
import sys
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

_WORTH_LOADING_SECONDS = 1.5
_seconds_so_far: defaultdict[str, float] = defaultdict(float)


def compiled_module(name: str, plain_seconds: float, adds_up: bool = False) -> ModuleType | None:
    """The Numba module `name`, if work that takes `plain_seconds` without it should use it.

    With `adds_up`, the earlier work of this process counts too, which suits work that comes in
    chunks. The environment variable QUDIT_PBC_NUMBA forces the choice: 1 for always, 0 for never.
    Both paths give the same results.
    """
    if adds_up:
        _seconds_so_far[name] += plain_seconds
        plain_seconds = _seconds_so_far[name]
    module = f"{__package__}.{name}"
    setting = os.environ.get("QUDIT_PBC_NUMBA")
    worthwhile = plain_seconds > _WORTH_LOADING_SECONDS or module in sys.modules
    if setting == "1" or (setting != "0" and worthwhile):
        return importlib.import_module(module)
    return None


def compile_kernel(function: Any, **options: Any) -> Callable[..., Any]:
    """Compile with Numba, caching on disk where some cache folder can be written.

    Numba copies global constants and helpers into the machine code, yet renews its cache only when
    the function's own file changes. So the cache is named after all that the code may hold.
    """
    import numba

    kernel = FunctionType(function.__code__, function.__globals__, None, function.__defaults__)
    kernel.__qualname__ = f"{function.__name__}_{_fingerprint(function, options)}"
    try:
        return numba.njit(kernel, cache=True, nogil=True, **options)
    except RuntimeError:
        return numba.njit(kernel, nogil=True, **options)


def _fingerprint(function: Any, options: dict[str, Any]) -> str:
    """A digest of the constants in the function's module, and of the source files beside it."""
    constants = {
        name: value
        for name, value in function.__globals__.items()
        if isinstance(value, int | float | complex)
    }
    digest = hashlib.sha256(repr((sorted(constants.items()), options)).encode())
    for path in sorted(Path(function.__code__.co_filename).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
