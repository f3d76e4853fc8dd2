"""The writer of the `.qudit` format."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ..circuit.gates import gate_spec
from ..circuit.operation import ANNOTATIONS, CHANNELS, GateMatrix, Operation, unwrap
from ..circuit.qudit_circuit import QuditCircuit, check_circuit
from ..circuit.storage import has_only_basic_gates
from ..errors import LimitError
from ..limits import MAX_FILE_BYTES
from .matrices import matrix_lines
from .qudit_noise import channel_head
from .qudit_reader import VERSION
from .record_sums import record_sum_text


def dumps(circuit: QuditCircuit) -> str:
    """The circuit as `.qudit` text, one operation a line. `loads` gives back an equal circuit.

    The text is in version 1 of the format if that version has all of the circuit's gates.

    Raises:
        LimitError: The text is in version 2, and too long to be read back.
    """
    check_circuit(circuit)
    header = f"DIMENSION {circuit.p}\nQUDITS {circuit.num_qudits}\n"
    if has_only_basic_gates(circuit):
        return header + "".join([_gate_line(operation, {}) for operation in circuit])
    lines = [f"VERSION {VERSION}\n{header}"]
    size = len(lines[0])
    for line in _lines(circuit):
        lines.append(line)
        size += len(line)
        if size > MAX_FILE_BYTES:
            raise LimitError(
                f"The circuit's file would be past the limit of {MAX_FILE_BYTES // 10**6} MB, and "
                "could not be read back. Split large matrices into gates on fewer qudits."
            )
    return "".join(lines)


def _lines(circuit: QuditCircuit) -> Iterator[str]:
    names: dict[GateMatrix, str] = {}
    for operation in circuit:
        if operation.name in CHANNELS:
            yield f"{channel_head(operation)} {' '.join(map(str, operation.qudits))}\n"
            continue
        if operation.name in ANNOTATIONS:
            factors, constant = operation.params
            keyword = gate_spec(operation.name).keyword
            yield f"{keyword} {record_sum_text(factors, constant, circuit.p)}\n"
            continue
        tests, controls, gate = unwrap(operation)
        for matrix in gate.params:
            if isinstance(matrix, GateMatrix) and matrix not in names:
                names[matrix] = f"{'H' if gate.name == 'evolve' else 'U'}{len(names) + 1}"
                yield f"MATRIX {names[matrix]} = [\n"
                yield from (f"  {row}\n" for row in matrix_lines(matrix.array))
                yield "]\n"
        if tests:
            yield f"IF {' '.join(f'rec[{record}]={value}' for record, value in tests)}: "
        if controls:
            yield f"CONTROL {' '.join(f'{qudit}={level}' for qudit, level in controls)}: "
        yield _gate_line(gate, names)


def _gate_line(operation: Operation, names: Mapping[GateMatrix, str]) -> str:
    name, qudits, power, params, record = operation
    head = gate_spec(name).keyword
    if params:
        head += f"({', '.join([names.get(value) or repr(value) for value in params])})"
    if power != 1:
        head += f"^{power}"
    if name in ("x_if", "z_if"):
        head += f" rec[{record}]"
    return f"{head} {' '.join(map(str, qudits))}\n"
