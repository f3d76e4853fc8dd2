"""`QuditCircuit`: a checked list of operations on qudits of one odd prime dimension."""

from __future__ import annotations

import copy
import itertools
import math
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.diagonals import as_quadratic, uv_order
from ..errors import LimitError, QuditPBCError, as_integer, shown
from ..files import PathLike, write_whole
from ..limits import MAX_NON_CLIFFORD, MAX_OPERATIONS, MAX_WIRES, check_dimension
from . import gates
from .gates import GATES, Operation, gate_order, invert

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_SPECS = tuple(GATES.values())
_FIELDS = 5
_FULL = _FIELDS * MAX_OPERATIONS


class QuditCircuit:
    """A circuit on `num_qudits` qudits of odd prime dimension `p`, all starting in |0⟩.

    Powers are any integers. Every method raises `QuditPBCError` on bad arguments and then leaves
    the circuit as it was.

    >>> circuit = QuditCircuit(2, p=3)
    >>> circuit.f(0)
    >>> circuit.sum(0, 1)
    >>> circuit.measure(1)
    0
    """

    def __init__(self, num_qudits: int, p: int = 3) -> None:
        self._p = check_dimension(p)
        self._num_qudits = as_integer(num_qudits, "num_qudits")
        if self._num_qudits < 1:
            raise QuditPBCError(f"A circuit needs at least one qudit, not {shown(num_qudits)}.")
        self._num_records = self._num_wires = self._num_non_clifford = 0
        self._check_room(wires=self._num_qudits)
        self._num_wires = self._num_qudits
        # Five integers an operation keep millions of them small; see `packed`.
        self._packed = array("i")
        self._params: list[tuple[Any, ...]] = []

    @property
    def num_qudits(self) -> int:
        """The number of qudits."""
        return self._num_qudits

    @property
    def p(self) -> int:
        """The dimension of every qudit."""
        return self._p

    @property
    def num_records(self) -> int:
        """The number of measurements so far."""
        return self._num_records

    # Gates

    def x(self, qudit: int, power: int = 1) -> None:
        """The shift X|j⟩ = |j + 1⟩."""
        self._add_single(gates.X, qudit, power, self._p)

    def z(self, qudit: int, power: int = 1) -> None:
        """The clock Z|j⟩ = ω^j |j⟩, with ω = e^(2πi/p)."""
        self._add_single(gates.Z, qudit, power, self._p)

    def f(self, qudit: int, power: int = 1) -> None:
        """The Fourier gate F|j⟩ = Σ_k ω^(jk) |k⟩ / √p."""
        self._add_single(gates.F, qudit, power, 4)

    def s(self, qudit: int, power: int = 1) -> None:
        """The phase gate S|j⟩ = ω^(j(j−1)/2) |j⟩."""
        self._add_single(gates.S, qudit, power, self._p)

    def sum(self, a: int, b: int, power: int = 1) -> None:
        """SUM|a, b⟩ = |a, a + b⟩: `a` is the control and `b` the target."""
        self._add_pair(gates.SUM, a, b, power)

    def cz(self, a: int, b: int, power: int = 1) -> None:
        """CZ|a, b⟩ = ω^(ab) |a, b⟩."""
        self._add_pair(gates.CZ, a, b, power)

    def swap(self, a: int, b: int) -> None:
        """Exchange two qudits."""
        self._add_pair(gates.SWAP, a, b, 1)

    def ccz(self, a: int, b: int, c: int, power: int = 1) -> None:
        """CCZ|a, b, c⟩ = ω^(abc) |a, b, c⟩. It costs seven magic qutrits, or four for p > 3."""
        qudits = self._distinct(gates.CCZ, (a, b, c))
        power = _reduced(power, self._p)
        self._add([gates.CCZ, *qudits, power], non_clifford=power != 0)

    def mul(self, qudit: int, factor: int) -> None:
        """Multiply the level: |j⟩ → |factor · j⟩, where `factor` is not a multiple of p."""
        qudit = self._qudit(gates.MUL, qudit)
        factor = as_integer(factor, "The factor of MUL") % self._p
        if factor == 0:
            raise QuditPBCError(
                f"The factor of MUL is 0 mod {self._p}, which is not reversible. "
                f"Use a factor from 1 to {self._p - 1}."
            )
        self._add([gates.MUL, qudit, 0, 0, factor])

    def uv(
        self, qudit: int, z: int = 1, gamma: int | None = None, epsilon: int = 0, power: int = 1
    ) -> None:
        """The magic gate U_v(z, γ, ε). `gamma=None` is p − 1; γ = 0 is refused."""
        qudit = self._qudit(gates.UV, qudit)
        params = uv_params(self._p, z, gamma, epsilon)
        power = _reduced(power, uv_order(self._p))
        row = [gates.UV, qudit, 0, len(self._params), power]
        self._add(row, non_clifford=power % self._p != 0)
        self._params.append(params)

    def diagonal(self, qudit: int, phases: Iterable[float]) -> None:
        """Any diagonal gate: |j⟩ → e^(i·phases[j]) |j⟩, with p angles in radians."""
        qudit = self._qudit(gates.DIAGONAL, qudit)
        angles = _angles(phases, self._p)
        row = [gates.DIAGONAL, qudit, 0, len(self._params), 1]
        self._add(row, non_clifford=as_quadratic(angles) is None)
        self._params.append(angles)

    def measure(self, qudit: int) -> int:
        """Measure in the computational basis, and return the index of the new record."""
        qudit = self._qudit(gates.MEASURE, qudit)
        self._add([gates.MEASURE, qudit, 0, self._num_records, 1], wires=1)
        self._num_records += 1
        return self._num_records - 1

    def measure_all(self) -> None:
        """Measure every qudit, in order."""
        self._check_room(operations=self._num_qudits, wires=self._num_qudits)
        for qudit in range(self._num_qudits):
            self.measure(qudit)

    def reset(self, qudit: int) -> None:
        """Put a qudit back in |0⟩. It makes no record."""
        self._add([gates.RESET, self._qudit(gates.RESET, qudit), 0, 0, 1], wires=1)

    def x_if(self, record: int, qudit: int, power: int = 1) -> None:
        """Apply X^(power · value of `record`). Record −1 is the latest."""
        self._add_conditional(gates.X_IF, record, qudit, power)

    def z_if(self, record: int, qudit: int, power: int = 1) -> None:
        """Apply Z^(power · value of `record`). Record −1 is the latest."""
        self._add_conditional(gates.Z_IF, record, qudit, power)

    def append(self, operation: Operation) -> None:
        """Add an operation, such as iteration yields. A measurement takes the next record."""
        spec = GATES.get(operation.name) if isinstance(operation, Operation) else None
        if spec is None or len(operation.qudits) != spec.arity:
            raise QuditPBCError(
                f"Cannot append {shown(operation)}. Give an Operation with the right number of "
                f"qudits and one of the names {', '.join(GATES)}."
            )
        name, qudits, power, params, record = operation
        counts = {"uv": (0, 3), "mul": (1,), "diagonal": (self._p,)}.get(name, (0,))
        if len(params) not in counts:
            raise QuditPBCError(
                f"{spec.keyword} takes {counts[-1]} parameters, not {shown(params)}. "
                "Correct the operation's params."
            )
        if name in ("x_if", "z_if"):
            arguments: tuple[Any, ...] = (record, *qudits)
        else:
            arguments = (*qudits, params) if name == "diagonal" else (*qudits, *params)
        if spec.takes_power:
            getattr(self, name)(*arguments, power=power)
        elif power == 1:
            getattr(self, name)(*arguments)
        else:
            raise QuditPBCError(f"{spec.keyword} takes no power. Leave the power at 1.")

    # Whole circuits

    def copy(self) -> QuditCircuit:
        """An independent copy."""
        other = object.__new__(type(self))
        other.__dict__.update({key: copy.copy(value) for key, value in self.__dict__.items()})
        return other

    __copy__ = copy

    def inverse(self) -> QuditCircuit:
        """The inverse, as a new circuit. There is none after a measurement or a reset."""
        operations = list(self)
        for index, operation in enumerate(operations):
            if operation.name in ("measure", "reset"):
                raise QuditPBCError(
                    f"Operation {index} is a {operation.name} on qudit {operation.qudits[0]}, "
                    "which has no inverse. Invert the circuit before adding it."
                )
        inverse = QuditCircuit(self._num_qudits, self._p)
        for operation in reversed(operations):
            inverse.append(invert(operation, self._p))
        return inverse

    def compose(
        self, other: QuditCircuit, qudits: Iterable[int] | None = None, inplace: bool = False
    ) -> QuditCircuit:
        """This circuit followed by `other`, whose qudit i lands on `qudits[i]`.

        The records of `other` follow this circuit's. The result is a new circuit, or this one
        if `inplace` is set.
        """
        check_circuit(other)
        if other.p != self._p:
            raise QuditPBCError(
                f"Cannot compose p = {self._p} with p = {other.p}. Use one dimension for both."
            )
        given = range(other.num_qudits) if qudits is None else qudits
        places = [as_integer(qudit, "A qudit of compose") for qudit in given]
        inside = {qudit for qudit in places if 0 <= qudit < self._num_qudits}
        if not len(places) == len(inside) == other.num_qudits:
            raise QuditPBCError(
                f"compose needs {other.num_qudits} different qudits from 0 to "
                f"{self._num_qudits - 1}, not {shown(places)}. Give `qudits`, or widen the circuit."
            )
        result = self.copy()
        for operation in other:
            record = None if operation.record is None else operation.record + self._num_records
            moved = tuple(places[qudit] for qudit in operation.qudits)
            result.append(operation._replace(qudits=moved, record=record))
        if not inplace:
            return result
        self.__dict__.update(result.__dict__)
        return self

    def count_ops(self) -> dict[str, int]:
        """How often each operation occurs, the most frequent first."""
        codes = Counter(self._packed[::_FIELDS])
        return {_SPECS[code].name: count for code, count in codes.most_common()}

    def __len__(self) -> int:
        return len(self._packed) // _FIELDS

    def __iter__(self) -> Iterator[Operation]:
        return map(self._operation, range(len(self)))

    def __getitem__(self, index: int) -> Operation:
        return self._operation(range(len(self))[as_integer(index, "An index into a circuit")])

    def __eq__(self, other: object) -> bool:
        """Equal circuits have the same p, width and operations; powers count modulo the order."""
        if not isinstance(other, QuditCircuit):
            return NotImplemented
        if (self._p, self._num_qudits, self._params) != (other.p, other.num_qudits, other._params):
            return False
        return np.array_equal(packed(self), packed(other))

    def __repr__(self) -> str:
        return (
            f"<QuditCircuit: {self._num_qudits} qudits, p = {self._p}, "
            f"{len(self)} operations, {self._num_records} records>"
        )

    # Conversions. They are the only imports that point up the package, and are made on use.

    def draw(self, output: str = "text", method: str | None = None, **options: Any) -> Any:
        """Draw the circuit, or with `method` its adaptive circuit; see `qiskit_qudit_pbc.draw`."""
        from ..drawing import draw

        return draw(self, output, method, **options)

    def _repr_html_(self) -> str:
        from ..drawing import notebook_html

        return notebook_html(self)

    def to_text(self) -> str:
        """The circuit in the `.qudit` format."""
        from ..formats import dumps

        return dumps(self)

    def save(self, path: PathLike) -> None:
        """Write the circuit to a `.qudit` file, whole or not at all."""
        write_whole(path, self.to_text())

    def to_qiskit(self) -> QuantumCircuit:
        """The same gates as encoded Qiskit gates. Qudit q owns qubits q·m to q·m + m − 1."""
        from ..encoding.conversion import to_qiskit

        return to_qiskit(self)

    @staticmethod
    def from_qiskit(qc: QuantumCircuit, p: int | None = None) -> QuditCircuit:
        """Read a circuit of encoded qudit gates. `p` is needed only if it holds no such gate."""
        from ..encoding.conversion import from_qiskit

        return from_qiskit(qc, p)

    def to_cirq(self) -> Any:
        """The same circuit as a `cirq.Circuit`."""
        from ..formats.cirq_export import to_cirq

        return to_cirq(self)

    @staticmethod
    def from_cirq(circuit: Any) -> QuditCircuit:
        """Read a `cirq.Circuit`, recognising its gates by their matrices."""
        from ..formats.cirq_import import from_cirq

        return from_cirq(circuit)

    # Storage

    def _operation(self, index: int) -> Operation:
        code, a, b, extra, power = self._packed[index * _FIELDS : (index + 1) * _FIELDS]
        spec = _SPECS[code]
        if code == gates.MUL:
            return Operation(spec.name, (a,), 1, (power,))
        if code in (gates.UV, gates.DIAGONAL):
            return Operation(spec.name, (a,), power, self._params[extra])
        record = extra if code in (gates.MEASURE, gates.X_IF, gates.Z_IF) else None
        return Operation(spec.name, (a, b, extra)[: spec.arity], power, (), record)

    def _add_single(self, code: int, qudit: int, power: int, order: int) -> None:
        # The inline tests spare plain arguments three calls, which is most of a gate's cost.
        if type(qudit) is not int or not 0 <= qudit < self._num_qudits:
            qudit = self._qudit(code, qudit)
        if type(power) is not int or not -order < power < order:
            power = _reduced(power, order)
        if len(self._packed) >= _FULL:
            self._check_room(operations=1)
        self._packed.fromlist([code, qudit, 0, 0, power])

    def _add_pair(self, code: int, a: int, b: int, power: int) -> None:
        width = self._num_qudits
        if not (type(a) is type(b) is int and 0 <= a < width and 0 <= b < width and a != b):
            a, b = self._distinct(code, (a, b))
        if type(power) is not int or not -self._p < power < self._p:
            power = _reduced(power, self._p)
        if len(self._packed) >= _FULL:
            self._check_room(operations=1)
        self._packed.fromlist([code, a, b, 0, power])

    def _add_conditional(self, code: int, record: int, qudit: int, power: int) -> None:
        keyword, count = _SPECS[code].keyword, self._num_records
        record = as_integer(record, f"The record of {keyword}")
        if not -count <= record < count:
            known = f"the records so far are 0 to {count - 1}" if count else "there is none so far"
            raise QuditPBCError(
                f"{keyword} reads record {shown(record)}, which does not exist yet: {known}. "
                "Measure first."
            )
        self._add([code, self._qudit(code, qudit), 0, record % count, _reduced(power, self._p)])

    def _add(self, row: list[int], wires: int = 0, non_clifford: bool = False) -> None:
        self._check_room(1, wires, non_clifford)
        self._num_wires += wires
        self._num_non_clifford += non_clifford
        self._packed.fromlist(row)

    def _check_room(self, operations: int = 0, wires: int = 0, non_clifford: int = 0) -> None:
        if self._num_wires + wires > MAX_WIRES:
            limit = f"{MAX_WIRES:,} qudits plus records and resets"
        elif operations and len(self) + operations > MAX_OPERATIONS:
            limit = f"{MAX_OPERATIONS:,} operations"
        elif self._num_non_clifford + non_clifford > MAX_NON_CLIFFORD:
            limit = f"{MAX_NON_CLIFFORD:,} non-Clifford gates"
        else:
            return
        raise LimitError(f"The circuit is past the limit of {limit}. Use a smaller circuit.")

    def _qudit(self, code: int, qudit: int) -> int:
        keyword = _SPECS[code].keyword
        index = as_integer(qudit, f"The qudit of {keyword}")
        if not 0 <= index < self._num_qudits:
            raise QuditPBCError(
                f"{keyword} acts on qudit {shown(index)}, which is out of range. "
                f"Use an index from 0 to {self._num_qudits - 1}, or a wider circuit."
            )
        return index

    def _distinct(self, code: int, qudits: tuple[int, ...]) -> list[int]:
        indices = [self._qudit(code, qudit) for qudit in qudits]
        if len(set(indices)) < len(indices):
            raise QuditPBCError(
                f"{_SPECS[code].keyword} is given the same qudit twice in {tuple(indices)}. "
                f"Give {len(indices)} different qudits."
            )
        return indices


def packed(circuit: QuditCircuit) -> NDArray[np.int32]:
    """The operations as rows (code, qudit, second qudit, extra, power), with powers made positive.

    `extra` is the third qudit of CCZ, or the record. MUL keeps its factor in place of the power.
    """
    rows = np.array(circuit._packed, dtype=np.int32).reshape(-1, _FIELDS)
    orders = np.array([gate_order(name, circuit.p) for name in GATES], dtype=np.int32)
    negative = np.flatnonzero(rows[:, 4] < 0)
    rows[negative, 4] += orders[rows[negative, 0]]
    return rows


def widen(circuit: QuditCircuit, num_qudits: int) -> None:
    """Add qudits until there are `num_qudits`, for readers that learn the width as they go."""
    added = max(num_qudits - circuit.num_qudits, 0)
    circuit._check_room(wires=added)
    circuit._num_qudits += added
    circuit._num_wires += added


def check_circuit(circuit: object, measured: bool = False) -> None:
    """Refuse anything but a `QuditCircuit`, and if `measured` is set one without a measurement."""
    if not isinstance(circuit, QuditCircuit):
        raise QuditPBCError(
            f"Expected a QuditCircuit, not {type(circuit).__name__}. Build one, or convert with "
            "load(path), QuditCircuit.from_qiskit or QuditCircuit.from_cirq."
        )
    if measured and not circuit.num_records:
        raise QuditPBCError(
            "The circuit has no measurement, so it has no result. Add measure() or measure_all()."
        )


def uv_params(p: int, z: int, gamma: int | None, epsilon: int) -> tuple[int, int, int]:
    """The checked (z, γ, ε) of a U_v, each reduced mod p."""
    gamma = p - 1 if gamma is None else as_integer(gamma, "The gamma of UV") % p
    if gamma == 0:
        raise QuditPBCError(
            f"UV has gamma = 0 mod {p}, which makes it a Clifford gate. "
            f"Use a gamma from 1 to {p - 1}, or S and Z."
        )
    return as_integer(z, "The z of UV") % p, gamma, as_integer(epsilon, "The epsilon of UV") % p


def _reduced(power: int, order: int) -> int:
    """The power as the user gave it, unless it reaches the gate's order."""
    power = as_integer(power, "A power")
    return power if -order < power < order else power % order


def _angles(phases: Iterable[float], p: int) -> tuple[float, ...]:
    try:
        values = [] if isinstance(phases, Mapping | Set) else list(itertools.islice(phases, p + 1))
        real = not any(isinstance(v, str | bytes | complex | np.complexfloating) for v in values)
        angles = tuple(float(value) for value in values) if real else ()
    except (TypeError, ValueError, OverflowError):
        angles = ()
    if len(angles) != p or not all(map(math.isfinite, angles)):
        raise QuditPBCError(
            f"DIAGONAL needs {p} finite real angles in radians, one for each level, "
            f"not {shown(phases)}."
        )
    # Sums and differences of huge angles lose their fraction of a turn, or overflow.
    return tuple(a if abs(a) < 1e6 else math.atan2(math.sin(a), math.cos(a)) for a in angles)
