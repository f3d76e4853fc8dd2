"""The command `qudit-pbc`."""

from __future__ import annotations

import sys
from collections.abc import Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    try:
        from .app import app
    except KeyboardInterrupt:
        sys.exit(130)
    app(arguments, prog_name="qudit-pbc")
