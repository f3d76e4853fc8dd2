"""The writer of the `.qudit` format."""

from __future__ import annotations

from ..circuit.gates import GATES
from ..circuit.operation import Operation
from ..circuit.qudit_circuit import QuditCircuit, check_circuit


def dumps(circuit: QuditCircuit) -> str:
    """The circuit as `.qudit` text, one operation a line. `loads` gives back an equal circuit."""
    check_circuit(circuit)
    # A file with no VERSION statement is version 1.
    header = f"DIMENSION {circuit.p}\nQUDITS {circuit.num_qudits}\n"
    return header + "".join(map(_line, circuit))


def _line(operation: Operation) -> str:
    name, qudits, power, params, record = operation
    head = GATES[name].keyword
    if params:
        head += f"({', '.join(map(repr, params))})"
    if power != 1:
        head += f"^{power}"
    if name in ("x_if", "z_if"):
        head += f" rec[{record}]"
    return f"{head} {' '.join(map(str, qudits))}\n"
