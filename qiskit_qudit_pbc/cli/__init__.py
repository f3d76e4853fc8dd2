"""The command `qudit-pbc`."""

from __future__ import annotations

from collections.abc import Sequence

from .process import whole_process

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    with whole_process():
        from .app import app

        app(arguments, prog_name="qudit-pbc")
