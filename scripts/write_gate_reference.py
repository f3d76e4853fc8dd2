"""Rewrite the generated parts of docs/gates.md from the gate table.

Each part stands between `<!-- name -->` and `<!-- end -->`. The rest of the page is typed.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable
from pathlib import Path

from manual import gate_costs
from manual.gate_entries import ENTRIES, Entry
from manual.matrix_text import matrix_latex, pauli_action

from qiskit_qudit_pbc import Operation, QuditCircuit, encoding, loads
from qiskit_qudit_pbc.circuit.gates import GATES, GateSpec, gate_matrix
from qiskit_qudit_pbc.encoding.gates import encoded_gate
from qiskit_qudit_pbc.files import write_whole

PAGE = Path(__file__).resolve().parents[1] / "docs" / "gates.md"


def public_specs() -> list[GateSpec]:
    """The rows of the gate table, apart from the one that only conversions make."""
    return [spec for spec in GATES.values() if spec.name != "parametric"]


def has_figures(spec: GateSpec) -> bool:
    """Whether the operation is a matrix with a Qiskit gate of its own."""
    return spec.is_unitary and not spec.on_pauli and spec.name != "prepare"


def entry_of(spec: GateSpec) -> Entry:
    """The words for a row of the gate table. A row without them is an error."""
    entry = ENTRIES.get(spec.name)
    if entry is None or (has_figures(spec) and not entry.example):
        raise LookupError(
            f"The gate {spec.name!r} has no formula or no example. Give it an Entry in "
            "scripts/manual/gate_entries.py."
        )
    return entry


def table(rows: Iterable[gate_costs.Row]) -> str:
    """A Markdown table whose first row is its heading."""
    head, *body = [f"| {' | '.join(map(str, row))} |" for row in rows]
    return "\n".join([head, "|---" * (head.count(" | ") + 1) + "|", *body])


def overview() -> str:
    """One line for each operation, with a link to its section."""
    rows: list[gate_costs.Row] = [["Method", "In a file", "Qudits", "Action"]]
    for spec in public_specs():
        anchor = re.sub(r"[^\w -]", "", heading(spec)).lower().replace(" ", "-")
        width = "any" if spec.arity is None else spec.arity
        rows.append([f"[`{spec.name}`](#{anchor})", f"`{spec.keyword}`", width, spec.action])
    return table(rows)


def heading(spec: GateSpec) -> str:
    return f"{spec.keyword}: {entry_of(spec).title}"


def qiskit_name(operation: Operation) -> str:
    """The name under which `encoding` exports the operation's class."""
    kind = type(encoded_gate(operation, (3,) * len(operation.qudits)))
    return next(name for name in encoding.__all__ if getattr(encoding, name) is kind)


def section(spec: GateSpec) -> str:
    """An operation's call and formula, and for a unitary gate the figures of its example."""
    entry = entry_of(spec)
    _, *parameters = inspect.signature(getattr(QuditCircuit, spec.name)).parameters.values()
    arguments = ", ".join(str(one.replace(annotation=one.empty)) for one in parameters)
    parts = [f"### {heading(spec)}", f"`circuit.{spec.name}({arguments})`"]
    parts += [f"```math\n{line}\n```" for line in entry.formula.splitlines()]
    parts.append(entry.text)
    if has_figures(spec):
        circuit = loads(f"DIMENSION 3\n{entry.example}")
        (operation,) = circuit
        matrix = gate_matrix(operation, 3)
        figures: gate_costs.Row = [
            pauli_action(matrix, circuit.num_qudits),
            gate_costs.magic_qudits(circuit),
            gate_costs.cx_alone(circuit),
            f"`{qiskit_name(operation)}`",
        ]
        parts.append(f"For qutrits, `{entry.example}` is:")
        parts.append(f"```math\n{matrix_latex(matrix)}\n```")
        parts.append(table([["On Paulis", "Magic qudits", "CX", "Qiskit gate"], figures]))
    return "\n\n".join(filter(None, parts))


def updated(page: str) -> str:
    """The page with each generated part made again."""
    parts = {
        "overview": overview(),
        "unitary": "\n\n".join(section(spec) for spec in public_specs() if has_figures(spec)),
        "other": "\n\n".join(section(spec) for spec in public_specs() if not has_figures(spec)),
        "matrices": table(gate_costs.matrix_rows()),
        "named": table(gate_costs.named_gate_rows()),
        "merged": table(gate_costs.merged_rows()),
        "diagonals": table(gate_costs.diagonal_rows()),
    }
    for name, text in parts.items():
        start = page.index(f"<!-- {name} -->")
        end = page.index("<!-- end -->", start)
        page = f"{page[:start]}<!-- {name} -->\n{text}\n{page[end:]}"
    return page


if __name__ == "__main__":
    write_whole(PAGE, updated(PAGE.read_text(encoding="utf-8")))
