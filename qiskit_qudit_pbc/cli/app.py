"""The commands, and how each of them ends."""

from __future__ import annotations

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from ..errors import QuditPBCError
from . import compiling, hybrid, running
from .common import notice
from .process import end_abruptly, report

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("qiskit-qudit-pbc"))
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run qudit circuits on qubit machines, directly or as Pauli-based computations."""


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Bad input exits 2 with one message. A closed pipe and Ctrl-C end quietly."""

    @functools.wraps(command)
    def guarded(**options: Any) -> None:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: notice(str(message))
                command(**options)
            sys.stdout.flush()
        except QuditPBCError as error:
            report(error, f"error: {error}")
            raise typer.Exit(2) from None
        except MemoryError as error:
            report(error, "error: Out of memory. Use a smaller circuit or fewer shots.")
            raise typer.Exit(2) from None
        except (OSError, KeyboardInterrupt) as error:  # before Typer can drop the notes
            end_abruptly(error)

    return guarded


_COMMANDS: dict[str, Callable[..., None]] = {
    "run": running.run,
    "compile": compiling.compile_circuit,
    "resources": compiling.resources,
    "trace": compiling.trace,
    "draw": compiling.draw,
    "estimate": hybrid.estimate,
    "magic": hybrid.magic,
    "result": running.result,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_guarded(_command))
