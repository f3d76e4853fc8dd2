"""`draw`, and what a notebook shows for a circuit."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..circuit.dimensions import common_dimension
from ..circuit.gates import GATES
from ..circuit.operation import Operation
from ..circuit.qudit_circuit import QuditCircuit, check_circuit
from ..circuit.recognition import diagonal_operations
from ..errors import LimitError, QuditPBCError, as_integer, import_extra, shown
from ..figures import FORMATS, figure_format, save_figure
from ..files import PathLike, check_writable, write_whole
from ..methods.adaptive import METHODS
from .diagram import Diagram, make_diagram
from .text import draw_text

MAX_DRAWN = {"text": 50_000, "mpl": 5_000}  # operations
_NOTEBOOK_OPERATIONS, _NOTEBOOK_QUDITS = 400, 40


def draw(
    circuit: QuditCircuit,
    output: str = "text",
    method: str | None = None,
    *,
    optimize: bool = True,
    fold: int | None = None,
    filename: PathLike | None = None,
) -> Any:
    """Draw a circuit with one wire for each qudit.

    Args:
        circuit: The circuit.
        output: "text" gives a string, and "mpl" a Matplotlib `Figure` (extra `[plot]`).
        method: Draw this method's adaptive circuit, at qudit level, in place of the circuit.
            "auto" is the method that `encode` would choose.
        optimize: As in `encode`. It matters only with `method`.
        fold: Where to start a new row: characters for text, about that many gates for a figure,
            or −1 for never. The default suits the terminal, or the size of the circuit.
        filename: Also write the drawing there, whole or not at all. A figure takes its format
            from the suffix.

    Returns:
        The text, or the figure.

    Raises:
        LimitError: The drawing would be too large to read.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, draw
        >>> circuit = QuditCircuit(1, p=3)
        >>> circuit.rx(0, 0.5, levels=(0, 2))
        >>> draw(circuit).splitlines()[-1]
        'q0 |0> ─[Rx(0.5;0,2)]─'
    """
    check_circuit(circuit, symbolic=method is None)
    _check_output(output, filename)
    if fold is not None and (fold := as_integer(fold, "fold")) < 1 and fold != -1:
        raise QuditPBCError(f"fold must be at least 1, or -1 for no folding, not {shown(fold)}.")
    if output == "mpl":
        import_extra("matplotlib", "plot", "Drawing with Matplotlib")
    if method is None:
        _check_length(len(circuit), output, "Draw a part of it, or its adaptive circuit (method=).")
        diagram = _circuit_diagram(circuit)
    else:
        diagram = _adaptive_diagram(circuit, method, optimize, output)
    if output == "text":
        columns = fold or shutil.get_terminal_size((100, 24)).columns
        text = draw_text(diagram, None if fold == -1 else columns)
        if filename is not None:
            write_whole(filename, text + "\n")
        return text
    from .mpl import draw_figure

    figure = draw_figure(diagram, fold)
    if filename is not None:
        save_figure(figure, filename)
    return figure


def notebook_html(circuit: QuditCircuit) -> str:
    """A small circuit's drawing, or a large one's counts, as HTML."""
    if len(circuit) <= _NOTEBOOK_OPERATIONS and circuit.num_qudits <= _NOTEBOOK_QUDITS:
        return draw_text(_circuit_diagram(circuit), 110)._repr_html_()
    counts = circuit.count_ops()
    head = "".join(f"<th>{GATES[name].keyword}</th>" for name in counts)
    body = "".join(f"<td>{count:,}</td>" for count in counts.values())
    hint = " Call <code>draw()</code> to see it." if len(circuit) <= MAX_DRAWN["text"] else ""
    return (
        f"<div><p><b>QuditCircuit</b>: {_size(circuit.dims)}, "
        f"{len(circuit):,} operations, {circuit.num_records:,} records.{hint}</p>"
        f"<table><tr>{head}</tr><tr>{body}</tr></table></div>"
    )


def _check_output(output: object, filename: object) -> None:
    if not isinstance(output, str) or output not in MAX_DRAWN:
        hint = ""
        if isinstance(output, str) and output in METHODS:
            hint = f' To draw a method\'s adaptive circuit, use method="{output}".'
        elif isinstance(output, str | os.PathLike) and Path(output).suffix:
            hint = " To write a file, use filename=."
        raise QuditPBCError(f'output must be "text" or "mpl", not {shown(output)}.{hint}')
    if filename is None:
        return
    if not isinstance(filename, str | os.PathLike):
        raise QuditPBCError(f"filename must be a path, not {shown(filename)}.")
    if output == "mpl":
        figure_format(filename)
    elif Path(filename).suffix[1:].lower() in FORMATS:
        raise QuditPBCError(
            f'{os.fspath(filename)} names a picture, and the output is text. Use output="mpl", '
            "or a name that ends with .txt."
        )
    check_writable(filename)


def _check_length(length: int, output: str, remedy: str) -> None:
    if length > MAX_DRAWN[output]:
        raise LimitError(
            f"The drawing has {length:,} operations, past the limit of {MAX_DRAWN[output]:,} "
            f'for output="{output}". {remedy}'
        )


def _size(dims: Sequence[int], p: int = 0) -> str:
    """How many qudits there are, and their dimensions. With no qudit, the dimension is `p`."""
    sizes = ", ".join(map(str, sorted(set(dims)) or [p]))
    return f"{len(dims):,} qudit{'' if len(dims) == 1 else 's'}, p = {sizes}"


def _wire_names(names: Iterable[str], dims: Sequence[int]) -> list[str]:
    """The names, each with its dimension if those differ."""
    if common_dimension(dims):
        return list(names)
    return [f"{name} (p={size})" for name, size in zip(names, dims, strict=True)]


def _circuit_diagram(circuit: QuditCircuit) -> Diagram:
    names = _wire_names((f"q{qudit}" for qudit in range(circuit.num_qudits)), circuit.dims)
    return make_diagram(_size(circuit.dims), circuit.dims, names, circuit, {})


def _adaptive_diagram(circuit: QuditCircuit, method: str, optimize: bool, output: str) -> Diagram:
    from ..selection.encoded import adaptive_circuit

    adaptive = adaptive_circuit(circuit, method, optimize)
    _check_length(len(adaptive.operations), output, "Try another method, or a smaller circuit.")
    title = f"Method {adaptive.method}: {_size(adaptive.dims, adaptive.p)}"
    if not adaptive.num_qudits:
        title += ". The results are computed classically."
    operations = (gate for op in adaptive.operations for gate in _named(op))
    names = _wire_names(adaptive.labels, adaptive.dims)
    return make_diagram(title, adaptive.dims, names, operations, adaptive.magic)


def _named(operation: Operation) -> Iterator[Operation]:
    """A compiled diagonal under its usual name, where it has one."""
    if operation.name == "diagonal" and len(operation.qudits) == 1:
        yield from diagonal_operations(np.array(operation.params), operation.qudits[0])
    else:
        yield operation
