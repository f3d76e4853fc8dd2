"""When to use a compiled kernel. Loading Numba takes about half a second, and the first
compilation after installing several, so only long work may ask for it."""

from __future__ import annotations

import importlib
import os
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

_WORTH_LOADING_SECONDS = 1.5


def compiled_module(name: str, plain_seconds: float) -> ModuleType | None:
    """The Numba module `name`, if work that takes `plain_seconds` without it should use it.

    The environment variable QUDIT_PBC_NUMBA forces the choice: 1 for always, 0 for never. Both
    paths give the same results.
    """
    module = f"{__package__}.{name}"
    setting = os.environ.get("QUDIT_PBC_NUMBA")
    worthwhile = plain_seconds > _WORTH_LOADING_SECONDS or module in sys.modules
    if setting == "1" or (setting != "0" and worthwhile):
        return importlib.import_module(module)
    return None


def compile_kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile with Numba, caching on disk where some cache folder can be written."""
    import numba

    try:
        return numba.njit(function, cache=True, nogil=True, **options)
    except RuntimeError:
        return numba.njit(function, nogil=True, **options)
