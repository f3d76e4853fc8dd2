"""The writer of the `.qudit` format."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from ..circuit.gates import GATES
from ..circuit.operation import PAULI_CHANNELS, GateMatrix, Operation, RecordSum, unwrap
from ..circuit.qudit_circuit import QuditCircuit, check_circuit
from ..circuit.storage import count_of, detailed_operations, has_only_basic_gates, record_dimension
from ..errors import LimitError
from ..limits import MAX_FILE_BYTES, is_odd_prime
from .matrices import matrix_lines
from .qudit_blocks import condition_text
from .qudit_noise import channel_head, pauli_text
from .record_sums import record_sum_text

# What readers of version 2 do not know, and their limits.
_NEW_IN_3 = ("kraus", "prepare", "measure_pauli", "rotate_pauli")
_ROWS_IN_2 = 2_500  # of a gate with its controls and tests
_WIRES_IN_2 = 20_000  # qudits plus records and resets

_AMPLITUDES_A_LINE = 4


def dumps(circuit: QuditCircuit) -> str:
    """The circuit as `.qudit` text, one operation a line. `loads` gives back an equal circuit.

    The text is in the first version of the format that can hold the circuit.

    Raises:
        LimitError: The text is past version 1, and too long to be read back.
    """
    check_circuit(circuit)
    dims = circuit.p or " ".join(map(str, circuit.dims))
    header = f"DIMENSION {dims}\nQUDITS {circuit.num_qudits}\n"
    if (version := _version(circuit)) == 1:
        return header + "".join([_gate_line(operation, {}) for operation in circuit])
    lines = [f"VERSION {version}\n{header}"]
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


def _version(circuit: QuditCircuit) -> int:
    wires = circuit.num_qudits + count_of(circuit, "measure", "reset")
    if not is_odd_prime(circuit.dims) or wires > _WIRES_IN_2:
        return 3
    if has_only_basic_gates(circuit):
        return 1
    return 3 if any(_is_new_in_3(own, circuit.p) for own in detailed_operations(circuit)) else 2


def _is_new_in_3(operation: Operation, p: int) -> bool:
    tests, controls, gate = unwrap(operation)
    if gate.name in _NEW_IN_3 or not (tests or controls):
        return gate.name in _NEW_IN_3
    tested = {record for record, _ in tests}
    return (
        GATES[gate.name].resets
        or any(isinstance(record, RecordSum) for record in tested)
        or len(tested) + len(operation.qudits) > math.log(_ROWS_IN_2, p)
    )


def _lines(circuit: QuditCircuit) -> Iterator[str]:
    names: dict[GateMatrix, str] = {}
    for operation in circuit:
        if (spec := GATES[operation.name]).is_annotation:
            factors, constant = operation.params
            size = record_dimension(circuit, factors[0][0]) if factors else circuit.dims[0]
            yield f"{spec.keyword} {record_sum_text(factors, constant, size)}\n"
            continue
        tests, controls, gate = unwrap(operation)
        if gate.name == "prepare":
            yield from _prepare_lines(gate)
            continue
        if gate.name == "kraus":
            gate = gate._replace(params=gate.params[0])
        for matrix in gate.params:
            if isinstance(matrix, GateMatrix) and matrix not in names:
                letter = {"evolve": "H", "kraus": "K"}.get(gate.name, "U")
                names[matrix] = f"{letter}{len(names) + 1}"
                yield f"MATRIX {names[matrix]} = [\n"
                yield from (f"  {row}\n" for row in matrix_lines(matrix.array))
                yield "]\n"
        if tests:
            yield f"IF {' '.join(condition_text(*test, circuit) for test in tests)}: "
        if controls:
            yield f"CONTROL {' '.join(f'{qudit}={level}' for qudit, level in controls)}: "
        yield _gate_line(gate, names)


def _prepare_lines(gate: Operation) -> Iterator[str]:
    amplitudes, step = gate.params[0].array, _AMPLITUDES_A_LINE
    rows = (amplitudes[start : start + step] for start in range(0, len(amplitudes), step))
    yield "PREPARE([\n"
    yield from (f"  {row}\n" for row in matrix_lines(rows))
    yield f"]) {' '.join(map(str, gate.qudits))}\n"


def _gate_line(operation: Operation, names: Mapping[GateMatrix, str]) -> str:
    name, qudits, power, params, record = operation
    spec = GATES[name]
    head = spec.keyword
    if name in PAULI_CHANNELS:
        head = channel_head(operation)
    elif spec.on_pauli:
        phases = ", ".join(map(repr, params[1:]))
        head += f"({pauli_text(params[0])}{phases and ': '}{phases})"
    elif params:
        head += f"({', '.join([names.get(value) or repr(value) for value in params])})"
    if power != 1:
        head += f"^{power}"
    if spec.record_power:
        head += f" rec[{record}]"
    return f"{head} {' '.join(map(str, qudits))}\n"
