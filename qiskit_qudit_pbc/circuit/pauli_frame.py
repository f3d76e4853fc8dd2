"""Basic gates as they act on a Pauli frame: a pair of numbers (x, z) mod p on each qudit.

A Clifford gate moves the pairs by an affine map, and a Pauli error adds to them. That has two uses.

- Linear part: if a shot carries the error X^x Z^z, its record is x more than without the error, and
  a non-Clifford diagonal sees its level shifted by x.
- Whole map: for odd p, a stabilizer state is a uniform distribution over such pairs (its Wigner
  function). So x = 0 and a random z, drawn again after each measurement, give a true shot of a
  Clifford circuit, whose record is x.

The circuit is compiled once to additions of rows, each row holding one number for every shot.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from ..algebra.diagonals import as_quadratic
from ..algebra.field import inverses
from .gates import gate_phases, rule_for
from .operation import ANNOTATIONS, CHANNELS, Operation

# A row operation is (code, a, b, k).
ADD = 0  # row a += k · row b
CLEAR = 1  # row a = 0
DRAW = 2  # row a = uniformly random
ERRORS = 3  # add the errors of the channels from a up to b, which share no row
COPY = 4  # row a = k · row b, for a row that nothing has used

RowOperation = tuple[int, int, int, int]


@dataclass(frozen=True, eq=False)
class ErrorInputs:
    """Where errors enter the rows.

    Channel c has the slots from `starts[c]` to `starts[c + 1]`, one for each power x₁, z₁, x₂, … of
    its error. That power times the slot's factor is added to the slot's row.
    """

    channels: list[Operation] = field(default_factory=list)
    starts: list[int] = field(default_factory=lambda: [0])
    rows: list[int] = field(default_factory=list)
    factors: list[int] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class FrameProgram:
    """Row operations on `num_rows` rows that start at 0."""

    p: int
    num_rows: int
    operations: list[RowOperation]
    inputs: ErrorInputs
    record_rows: list[int]
    rotation_rows: list[int]  # the shift of each rotation
    constants: list[int]  # for a Clifford circuit: the records when every row is 0


@dataclass(slots=True)
class _Value:
    """scale · row + constant. Negating or multiplying it touches no shot."""

    row: int
    scale: int = 1
    constant: int = 0


def frame_program(
    operations: Iterable[Operation],
    num_qudits: int,
    p: int,
    draws: bool = False,
    ccz_forms: Sequence[Sequence[int]] = (),
) -> FrameProgram:
    """Compile basic operations and channels.

    With `draws`, z is drawn at random where a true shot needs it. A CCZ counts as one rotation for
    each of `ccz_forms`, which are coefficients on its three qudits.
    """
    builder = _FrameBuilder(num_qudits, p, draws, ccz_forms)
    rules = builder.rules()
    for operation in operations:
        (rules.get(operation.name) or rule_for(rules, operation.name, "The frame"))(operation)
    rows = [value.row for value in builder.records]
    constants = [value.constant for value in builder.records]
    needed = _needed(builder.operations, {*rows, *builder.rotation_rows})
    return FrameProgram(
        p, builder.num_rows, needed, builder.inputs, rows, builder.rotation_rows, constants
    )


def _needed(operations: list[RowOperation], live: set[int]) -> list[RowOperation]:
    """The operations that can change the final value of the `live` rows."""
    kept = []
    for operation in reversed(operations):
        code, a, b, _ = operation
        if code == ERRORS or a in live:
            kept.append(operation)
            if code in (ADD, COPY):
                live.add(b)
            elif code != ERRORS:
                live.remove(a)
    return kept[::-1]


class _FrameBuilder:
    def __init__(self, n: int, p: int, draws: bool, ccz_forms: Sequence[Sequence[int]]) -> None:
        self.p, self.ccz_forms, self.num_rows = p, ccz_forms, 2 * n
        self.inverses = inverses(p).tolist()
        self.fresh_z = DRAW if draws else CLEAR
        self.x, self.z = [_Value(q) for q in range(n)], [_Value(n + q) for q in range(n)]
        self.operations: list[RowOperation] = [(self.fresh_z, z.row, 0, 0) for z in self.z]
        self.inputs = ErrorInputs()
        self.records: list[_Value] = []
        self.rotation_rows: list[int] = []
        # Errors wait until one of their rows is used, so that a whole layer is added at once.
        self.waiting_rows: set[int] = set()
        self.first_waiting = 0

    def rules(self) -> dict[str, Callable[[Operation], None]]:
        return {
            "x": lambda op: self.shift(self.x[op.qudits[0]], op.power),
            "z": lambda op: self.shift(self.z[op.qudits[0]], op.power),
            "f": self.fourier,
            "s": lambda op: self.quadratic(op.qudits[0], op.power, -op.power * (self.p + 1) // 2),
            "sum": self.sum,
            "cz": self.cz,
            "mul": self.mul,
            "swap": self.swap,
            "ccz": self.ccz,
            "uv": self.diagonal,
            "diagonal": self.diagonal,
            "measure": self.measure,
            "reset": self.reset,
            "x_if": lambda op: self.conditioned(self.x, op),
            "z_if": lambda op: self.conditioned(self.z, op),
            **dict.fromkeys(CHANNELS, self.channel),
            **dict.fromkeys(("barrier", *ANNOTATIONS), lambda op: None),
        }

    def fourier(self, operation: Operation) -> None:
        (q,) = operation.qudits
        for _ in range(operation.power % 4):
            self.x[q], self.z[q] = self.z[q], self.x[q]
            self.multiply(self.x[q], -1)

    def sum(self, operation: Operation) -> None:
        a, b = operation.qudits
        self.add(self.x[b], self.x[a], operation.power)
        self.add(self.z[a], self.z[b], -operation.power)

    def cz(self, operation: Operation) -> None:
        a, b = operation.qudits
        self.add(self.z[a], self.x[b], operation.power)
        self.add(self.z[b], self.x[a], operation.power)

    def mul(self, operation: Operation) -> None:
        (q,), (factor,) = operation.qudits, operation.params
        self.multiply(self.x[q], factor)
        self.multiply(self.z[q], self.inverses[factor])

    def swap(self, operation: Operation) -> None:
        a, b = operation.qudits
        self.x[a], self.x[b], self.z[a], self.z[b] = self.x[b], self.x[a], self.z[b], self.z[a]

    def ccz(self, operation: Operation) -> None:
        for form in self.ccz_forms if operation.power % self.p else ():
            self.rotation_rows.append(self.copy(operation.qudits, form).row)

    def diagonal(self, operation: Operation) -> None:
        if (clifford := as_quadratic(gate_phases(operation, self.p))) is None:
            self.rotation_rows.append(self.copy(operation.qudits, [1]).row)
        else:
            self.quadratic(operation.qudits[0], 2 * clifford[0], clifford[1])

    def measure(self, operation: Operation) -> None:
        self.records.append(self.copy(operation.qudits, [1]))
        self.renew(self.z[operation.qudits[0]], self.fresh_z)

    def reset(self, operation: Operation) -> None:
        self.renew(self.x[operation.qudits[0]], CLEAR)
        self.renew(self.z[operation.qudits[0]], self.fresh_z)

    def conditioned(self, values: list[_Value], operation: Operation) -> None:
        assert operation.record is not None
        self.add(values[operation.qudits[0]], self.records[operation.record], operation.power)

    def channel(self, operation: Operation) -> None:
        inputs, rows = self.inputs, list[int]()
        for qudit in operation.qudits:
            x, z = self.x[qudit], self.z[qudit]
            rows += x.row, z.row
            inputs.factors.extend((self.inverses[x.scale], self.inverses[z.scale]))
        if not self.waiting_rows.isdisjoint(rows):
            self.add_waiting_errors()
        self.waiting_rows.update(rows)
        inputs.channels.append(operation)
        inputs.rows.extend(rows)
        inputs.starts.append(len(inputs.rows))

    def quadratic(self, qudit: int, slope: int, shift: int) -> None:
        """The phase ω^(slope·j²/2 + shift·j)."""
        self.add(self.z[qudit], self.x[qudit], slope)
        self.shift(self.z[qudit], shift)

    def shift(self, value: _Value, amount: int) -> None:
        value.constant = (value.constant + amount) % self.p

    def multiply(self, value: _Value, factor: int) -> None:
        value.scale, value.constant = (
            value.scale * factor % self.p,
            value.constant * factor % self.p,
        )

    def add(self, target: _Value, source: _Value, k: int, code: int = ADD) -> None:
        p = self.p
        if k % p:
            if source.row in self.waiting_rows:
                self.add_waiting_errors()
            factor = k * source.scale * self.inverses[target.scale] % p
            self.operations.append((code, target.row, source.row, factor))
            target.constant = (target.constant + k * source.constant) % p

    def copy(self, qudits: Sequence[int], form: Sequence[int]) -> _Value:
        """A new row that holds Σ form[k] · (x of qudit k)."""
        value = _Value(self.num_rows)
        self.num_rows += 1
        code = COPY
        for qudit, k in zip(qudits, form, strict=True):
            self.add(value, self.x[qudit], k, code)
            code = ADD if k else code
        return value

    def renew(self, value: _Value, code: int) -> None:
        if value.row in self.waiting_rows:
            self.add_waiting_errors()
        self.operations.append((code, value.row, 0, 0))
        value.scale, value.constant = 1, 0

    def add_waiting_errors(self) -> None:
        self.operations.append((ERRORS, self.first_waiting, len(self.inputs.channels), 0))
        self.first_waiting = len(self.inputs.channels)
        self.waiting_rows.clear()
