"""`QuditCircuit`: a checked list of operations on qudits of one odd prime dimension."""

from __future__ import annotations

import contextlib
import copy
from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import LimitError, QuditPBCError, as_integer, shown
from ..files import PathLike, write_whole
from ..limits import MAX_OPERATIONS, MAX_WIRES, check_dimension
from .arguments import check_level, real_or_symbolic
from .binding import bound_gate, named_values, substituted
from .checking import check_not_a_control, check_qudit, check_record, checked, qudit_list
from .gates import GATES, gate_order, invert, is_basic
from .operation import (
    ANNOTATIONS,
    CHANNELS,
    Operation,
    final_measurements,
    placed,
    records_read,
    with_records,
)
from .parameters import expressions_of, listed, name_order

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

Qudits = int | Iterable[int]
Angle = Any  # a real number, or a Qiskit `Parameter` or expression

_SPECS = tuple(GATES.values())
_CODES = {name: code for code, name in enumerate(GATES)}
_HAS_DETAILS = [not spec.basic or (spec.params != () and spec.name != "mul") for spec in _SPECS]
_FIELDS = 5
_FULL = _FIELDS * MAX_OPERATIONS


class QuditCircuit:
    """A circuit on `num_qudits` qudits of odd prime dimension `p`, all starting in |0⟩.

    Powers are any integers. A one-qudit gate, `measure` or `reset` that is given a sequence of
    qudits repeats over it. Every method raises `QuditPBCError` on bad arguments and then leaves the
    circuit as it was. Any angle or time may be a Qiskit `Parameter` or an expression in some.

    Args:
        num_qudits: At least 1.
        p: An odd prime, up to 251.

    Raises:
        QuditPBCError: p is not an odd prime, or there is no qudit.
        LimitError: p is past 251, or there are over 20,000 qudits.

    Examples:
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
        self._num_records = self._num_wires = 0
        self._check_room(wires=self._num_qudits)
        self._num_wires = self._num_qudits
        # Five integers an operation keep millions of them small; see `packed`.
        self._packed = array("i")
        self._details: list[Operation] = []  # the operations that five integers cannot hold
        self._parameters: dict[str, Any] = {}  # by their names
        # The `with` blocks that are open: (record, value) and (qudit, level).
        self._tests: tuple[tuple[int, int], ...] = ()
        self._controls: tuple[tuple[int, int], ...] = ()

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

    @property
    def parameters(self) -> list[Any]:
        """The unbound Qiskit `Parameter`s, sorted by name, and in a `ParameterVector` by index."""
        return [self._parameters[name] for name in sorted(self._parameters, key=name_order)]

    # Gates

    def x(self, qudit: Qudits, power: int = 1) -> None:
        """The shift X|j⟩ = |j + 1⟩.

        Args:
            qudit: One qudit, or a sequence to repeat the gate over.
            power: Any integer. −1 gives the inverse.

        Raises:
            QuditPBCError: A qudit is out of range, or the power is not an integer.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.x(0, power=2)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(2,)]
        """
        self._add_single("x", qudit, power, self._p)

    def z(self, qudit: Qudits, power: int = 1) -> None:
        """The clock Z|j⟩ = ω^j |j⟩, with ω = e^(2πi/p).

        Args:
            qudit: One qudit, or a sequence to repeat the gate over.
            power: Any integer. −1 gives the inverse.

        Raises:
            QuditPBCError: A qudit is out of range, or the power is not an integer.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.f(0)
            >>> circuit.z(0)
            >>> circuit.f(0, power=-1)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(1,)]
        """
        self._add_single("z", qudit, power, self._p)

    def f(self, qudit: Qudits, power: int = 1) -> None:
        """The Fourier gate F|j⟩ = Σ_k ω^(jk) |k⟩ / √p.

        Args:
            qudit: One qudit, or a sequence to repeat the gate over.
            power: Any integer. −1 gives the inverse.

        Raises:
            QuditPBCError: A qudit is out of range, or the power is not an integer.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.f(0)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(0,), (1,), (2,)]
        """
        self._add_single("f", qudit, power, 4)

    def s(self, qudit: Qudits, power: int = 1) -> None:
        """The phase gate S|j⟩ = ω^(j(j−1)/2) |j⟩.

        Args:
            qudit: One qudit, or a sequence to repeat the gate over.
            power: Any integer. −1 gives the inverse.

        Raises:
            QuditPBCError: A qudit is out of range, or the power is not an integer.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.f(0)
            >>> circuit.s(0, power=3)
            >>> circuit.f(0, power=-1)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(0,)]
        """
        self._add_single("s", qudit, power, self._p)

    def sum(self, a: int, b: int, power: int = 1) -> None:
        """SUM|a, b⟩ = |a, a + b⟩: `a` is the control and `b` the target.

        Args:
            a: The control.
            b: The target.
            power: Any integer. −1 gives the inverse.

        Raises:
            QuditPBCError: A qudit is out of range or given twice.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(2)
            >>> circuit.f(0)
            >>> circuit.sum(0, 1)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(0, 0), (1, 1), (2, 2)]
        """
        self._add_pair("sum", a, b, power)

    def cz(self, a: int, b: int, power: int = 1) -> None:
        """CZ|a, b⟩ = ω^(ab) |a, b⟩.

        Args:
            a: One qudit.
            b: The other.
            power: Any integer. −1 gives the inverse.

        Raises:
            QuditPBCError: A qudit is out of range or given twice.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(2)
            >>> circuit.x(0)
            >>> circuit.f(1)
            >>> circuit.cz(0, 1)
            >>> circuit.f(1, power=-1)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(1, 1)]
        """
        self._add_pair("cz", a, b, power)

    def swap(self, a: int, b: int) -> None:
        """Exchange two qudits: |a, b⟩ → |b, a⟩.

        Args:
            a: One qudit.
            b: The other.

        Raises:
            QuditPBCError: A qudit is out of range or given twice.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(2)
            >>> circuit.x(0)
            >>> circuit.swap(0, 1)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(0, 1)]
        """
        self._add_pair("swap", a, b, 1)

    def ccz(self, a: int, b: int, c: int, power: int = 1) -> None:
        """CCZ|a, b, c⟩ = ω^(abc) |a, b, c⟩. It costs seven magic qutrits, or four for p > 3.

        Args:
            a: One qudit.
            b: A second.
            c: A third.
            power: Any integer. −1 gives the inverse.

        Raises:
            QuditPBCError: A qudit is out of range or given twice.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(3)
            >>> circuit.x([0, 1], power=2)
            >>> circuit.f(2)
            >>> circuit.ccz(0, 1, 2)
            >>> circuit.f(2, power=-1)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(2, 2, 1)]
        """
        self._add(Operation("ccz", (a, b, c), power))

    def mul(self, qudit: Qudits, factor: int) -> None:
        """Multiply the level: |j⟩ → |factor · j⟩, where `factor` is not a multiple of p.

        Args:
            qudit: One qudit, or a sequence to repeat the gate over.
            factor: An integer.

        Raises:
            QuditPBCError: A qudit is out of range, or the factor is 0 mod p.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1, p=5)
            >>> circuit.x(0, power=2)
            >>> circuit.mul(0, 4)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(3,)]
        """
        self._add_to_each(qudit, "mul", 1, (factor,))

    def uv(
        self, qudit: Qudits, z: int = 1, gamma: int | None = None, epsilon: int = 0, power: int = 1
    ) -> None:
        """The magic gate U_v(z, γ, ε) of Howard and Vala, which is the T gate of qudits.

        For p = 3 it is diag(ζ^v) with ζ = e^(2πi/9) and v = (0, 6z + 2γ + 3ε, 6z + γ + 6ε).
        For p > 3 it is diag(ω^v) with v_k = k(γ + k(6z + γ(2k − 3)))/12 + kε mod p.

        Args:
            qudit: One qudit, or a sequence to repeat the gate over.
            z: With `epsilon`, it multiplies the gate by a Clifford one.
            gamma: Not 0 mod p, which would make the gate Clifford. None is p − 1.
            epsilon: See `z`.
            power: Any integer. −1 gives the inverse.

        Raises:
            QuditPBCError: A qudit is out of range, or γ is 0 mod p.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1, p=3)
            >>> circuit.f(0)
            >>> circuit.uv(0)
            >>> circuit.f(0, power=-1)
            >>> circuit.measure_all()
            >>> round(probabilities(circuit)[(0,)], 4)
            0.7124
        """
        self._add_to_each(qudit, "uv", power, (z, gamma, epsilon))

    def diagonal(self, qudit: Qudits, phases: Any) -> None:
        """Any diagonal gate: |j⟩ → e^(i·phases[j]) |j⟩.

        Args:
            qudit: One qudit, or a sequence of k. The first is the most significant.
            phases: p^k angles in radians, flat or of shape (p,) * k.

        Raises:
            QuditPBCError: The angles are not finite, real, or of the right number.
            LimitError: There would be over 2,500 of them.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.f(0)
            >>> circuit.diagonal(0, [0, 2 * np.pi / 3, 4 * np.pi / 3])
            >>> circuit.f(0, power=-1)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(1,)]
        """
        self._add(Operation("diagonal", qudit_list(qudit, "DIAGONAL"), 1, phases))

    def rx(self, qudit: Qudits, angle: Angle, levels: Sequence[int] = (0, 1)) -> None:
        """exp(−i·angle·σx/2) on two levels, where σx exchanges them. The others are untouched.

        Args:
            qudit: One qudit, or a sequence to repeat the gate over.
            angle: In radians, or a Qiskit `Parameter`.
            levels: Two different levels.

        Raises:
            QuditPBCError: A qudit or a level is out of range, or the angle is not finite.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.rx(0, np.pi, levels=(0, 2))
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(2,)]
        """
        self._add_rotation("rx", qudit, angle, levels)

    def ry(self, qudit: Qudits, angle: Angle, levels: Sequence[int] = (0, 1)) -> None:
        """exp(−i·angle·σy/2) on the levels (a, b), where σy = i|b⟩⟨a| − i|a⟩⟨b|.

        Args:
            qudit: One qudit, or a sequence to repeat the gate over.
            angle: In radians, or a Qiskit `Parameter`.
            levels: Two different levels.

        Raises:
            QuditPBCError: A qudit or a level is out of range, or the angle is not finite.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.ry(0, np.pi / 2)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(0,), (1,)]
        """
        self._add_rotation("ry", qudit, angle, levels)

    def rz(self, qudit: Qudits, angle: Angle, levels: Sequence[int] = (0, 1)) -> None:
        """exp(−i·angle·σz/2) on the levels (a, b), where σz = |a⟩⟨a| − |b⟩⟨b|.

        Args:
            qudit: One qudit, or a sequence to repeat the gate over.
            angle: In radians, or a Qiskit `Parameter`.
            levels: Two different levels.

        Raises:
            QuditPBCError: A qudit or a level is out of range, or the angle is not finite.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.ry(0, np.pi / 2)
            >>> circuit.rz(0, np.pi)
            >>> circuit.ry(0, -np.pi / 2)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(1,)]
        """
        self._add_rotation("rz", qudit, angle, levels)

    def unitary(self, qudits: Qudits, matrix: ArrayLike) -> None:
        """Any unitary gate.

        Args:
            qudits: One qudit, or a sequence of k. The first is the most significant, as in
                `numpy.kron`.
            matrix: p^k rows. If it is unitary only to six digits, the nearest unitary is taken.

        Raises:
            QuditPBCError: The matrix is not unitary, not finite, or of the wrong size.
            LimitError: It has over 2,500 rows.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.unitary(0, [[0, 0, 1], [0, 1, 0], [1, 0, 0]])
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(2,)]
        """
        self._add(Operation("unitary", qudit_list(qudits, "UNITARY"), 1, (matrix,)))

    def evolve(self, qudits: Qudits, hamiltonian: ArrayLike, time: Angle = 1.0) -> None:
        """The evolution exp(−i·time·H) under a Hermitian matrix H, ordered as for `unitary`.

        Args:
            qudits: One qudit, or a sequence of k.
            hamiltonian: A Hermitian matrix of p^k rows.
            time: A real number, or a Qiskit `Parameter`.

        Raises:
            QuditPBCError: The matrix is not Hermitian, not finite, or of the wrong size.
            LimitError: It has over 2,500 rows.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.evolve(0, [[0, 1, 0], [1, 0, 0], [0, 0, 0]], time=np.pi / 2)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(1,)]
        """
        self._add(Operation("evolve", qudit_list(qudits, "EVOLVE"), 1, (hamiltonian, time)))

    def barrier(self, qudits: Qudits | None = None) -> None:
        """A line across `qudits`, by default all, over which `direct` merges and drops nothing.

        The other methods and the simulator ignore it.

        Args:
            qudits: One qudit, a sequence, or None for all.

        Raises:
            QuditPBCError: A qudit is out of range or given twice.

        Examples:
            >>> circuit = QuditCircuit(2)
            >>> circuit.barrier()
            >>> circuit[0].qudits
            (0, 1)
        """
        given = range(self._num_qudits) if qudits is None else qudits
        self._add(Operation("barrier", qudit_list(given, "BARRIER")))

    @overload
    def measure(self, qudit: int) -> int: ...
    @overload
    def measure(self, qudit: Iterable[int]) -> list[int]: ...
    def measure(self, qudit: Qudits) -> int | list[int]:
        """Measure in the computational basis.

        Args:
            qudit: One qudit, or a sequence to measure in turn.

        Returns:
            The index of the new record, or for a sequence of qudits a list of them.

        Raises:
            QuditPBCError: A qudit is out of range, or a `with` block is open.

        Examples:
            >>> circuit = QuditCircuit(3)
            >>> circuit.measure(2), circuit.measure([0, 1])
            (0, [1, 2])
        """
        first, qudits = self._num_records, qudit_list(qudit, "M")
        self._add_to_each(qudits, "measure")
        single = len(qudits) == 1 and qudits[0] is qudit
        return first if single else list(range(first, self._num_records))

    def measure_all(self) -> None:
        """Measure every qudit, in order.

        Raises:
            QuditPBCError: A `with` block is open.

        Examples:
            >>> circuit = QuditCircuit(3)
            >>> circuit.measure_all()
            >>> circuit.num_records
            3
        """
        self.measure(range(self._num_qudits))

    def reset(self, qudit: Qudits) -> None:
        """Put a qudit back in |0⟩. It makes no record.

        Args:
            qudit: One qudit, or a sequence.

        Raises:
            QuditPBCError: A qudit is out of range, or a `with` block is open.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.f(0)
            >>> circuit.reset(0)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(0,)]
        """
        self._add_to_each(qudit, "reset")

    def x_if(self, record: int, qudit: Qudits, power: int = 1) -> None:
        """Apply X^(power · value of `record`). Record −1 is the latest.

        Args:
            record: What `measure` returned.
            qudit: One qudit, or a sequence to repeat the gate over.
            power: Any integer.

        Raises:
            QuditPBCError: The record does not exist yet, or a qudit is out of range.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.f(0)
            >>> circuit.x_if(circuit.measure(0), 0, power=-1)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(0, 0), (1, 0), (2, 0)]
        """
        self._add_to_each(qudit, "x_if", power, (), record)

    def z_if(self, record: int, qudit: Qudits, power: int = 1) -> None:
        """Apply Z^(power · value of `record`). Record −1 is the latest.

        Args:
            record: What `measure` returned.
            qudit: One qudit, or a sequence to repeat the gate over.
            power: Any integer.

        Raises:
            QuditPBCError: The record does not exist yet, or a qudit is out of range.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.x(0)
            >>> record = circuit.measure(0)
            >>> circuit.f(0)
            >>> circuit.z_if(record, 0)
            >>> circuit.f(0, power=-1)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(1, 2)]
        """
        self._add_to_each(qudit, "z_if", power, (), record)

    def control(self, qudit: int, level: int) -> contextlib.AbstractContextManager[None]:
        """A `with` block whose gates act only where `qudit` is in `level`. Blocks nest.

        Args:
            qudit: The control. No gate of the block may act on it.
            level: From 0 to p − 1.

        Returns:
            A context manager.

        Raises:
            QuditPBCError: The qudit or the level is out of range, or it controls an open block.

        Examples:
            >>> circuit = QuditCircuit(3)
            >>> with circuit.control(0, 2), circuit.control(1, 2):  # the qutrit Toffoli gate
            ...     circuit.x(2)
        """
        qudit = check_qudit("CONTROL", qudit, self._num_qudits)
        check_not_a_control("CONTROL", [qudit], self._controls)
        return self._block(controls=[(qudit, check_level(level, self._p, "The level of CONTROL"))])

    def if_test(self, record: int, value: int) -> contextlib.AbstractContextManager[None]:
        """A `with` block whose gates act only when `record` has `value`. Record −1 is the latest.

        Args:
            record: What `measure` returned.
            value: From 0 to p − 1.

        Returns:
            A context manager.

        Raises:
            QuditPBCError: The record does not exist yet, or the value is out of range.

        Examples:
            >>> circuit = QuditCircuit(2)
            >>> with circuit.if_test(circuit.measure(0), 2):
            ...     circuit.f(1)
        """
        record = check_record("IF", record, self._num_records)
        return self._block(tests=[(record, check_level(value, self._p, "The value of IF"))])

    def pauli_channel(self, qudit: Qudits, chances: Mapping[tuple[int, ...], float]) -> None:
        """Noise: the error X^x Z^z with the chance `chances[x, z]`, and otherwise nothing.

        Args:
            qudit: One qudit, or a sequence that shares the error.
            chances: For two qudits the keys are (x₁, z₁, x₂, z₂), and so on. The chances add up to
                at most 1.

        Raises:
            QuditPBCError: A chance is not from 0 to 1, or they add up to more than 1.

        Examples:
            >>> circuit = QuditCircuit(2)
            >>> circuit.pauli_channel(0, {(1, 0): 0.01, (0, 2): 0.02})  # X or Z²
            >>> circuit.pauli_channel([0, 1], {(1, 0, 1, 0): 0.01})  # X on both
        """
        self._add(Operation("pauli_channel", qudit_list(qudit, "PAULI_CHANNEL"), 1, (chances,)))

    def depolarize(self, qudits: Qudits, chance: float) -> None:
        """Noise: with that chance, one of the Paulis other than the identity, all equally likely.

        Args:
            qudits: One qudit, which has p² − 1 such errors, or a pair, which has p⁴ − 1.
            chance: From 0 to 1.

        Raises:
            QuditPBCError: The chance is not from 0 to 1, or there are over two qudits.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.depolarize(0, 0.1)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(0,), (1,), (2,)]
        """
        self._add(Operation("depolarize", qudit_list(qudits, "DEPOLARIZE"), 1, (chance,)))

    def detector(self, factors: Mapping[int, int], constant: int = 0) -> None:
        """Add a column to `Result.detectors`: Σ factor · record + `constant`, mod p.

        A detector is meant to be 0 in a shot without errors. It changes no state.

        Args:
            factors: {record: factor}, for records that exist already. Record −1 is the latest.
            constant: Added to the sum.

        Raises:
            QuditPBCError: A record does not exist yet, or a factor is not an integer.

        Examples:
            >>> circuit = QuditCircuit(1)
            >>> first, second = circuit.measure([0, 0])
            >>> circuit.detector({second: 1, first: -1})
        """
        self._add(Operation("detector", (), 1, (factors, constant)))

    def logical(self, factors: Mapping[int, int], constant: int = 0) -> None:
        """Add a column to `Result.logicals`: a sum as for `detector`, that holds encoded data.

        Args:
            factors: {record: factor}, for records that exist already.
            constant: Added to the sum.

        Raises:
            QuditPBCError: A record does not exist yet, or a factor is not an integer.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, simulate
            >>> circuit = QuditCircuit(2, p=3)
            >>> circuit.x(0)
            >>> circuit.sum(0, 1, power=2)
            >>> circuit.measure_all()
            >>> circuit.logical({0: 2, 1: 1})
            >>> simulate(circuit, shots=1).logicals.tolist()
            [[1]]
        """
        self._add(Operation("logical", (), 1, (factors, constant)))

    def append(self, operation: Operation) -> None:
        """Add an operation, such as iteration yields. A measurement takes the next record.

        Args:
            operation: It is checked as its own method would check it.

        Raises:
            QuditPBCError: Its name is unknown, or its fields do not fit the gate or the circuit.

        Examples:
            >>> circuit = QuditCircuit(2)
            >>> circuit.append(Operation("sum", (0, 1), power=2))
            >>> circuit.count_ops()
            {'sum': 1}
        """
        if isinstance(operation, Operation) and operation.name == "uv" and not operation.params:
            operation = operation._replace(params=(1, None, 0))
        self._add(operation)

    # Whole circuits

    def copy(self) -> QuditCircuit:
        """An independent copy.

        Returns:
            An equal circuit, with no `with` block open.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2, p=3)
            >>> circuit.x(0)
            >>> circuit.sum(0, 1, power=2)
            >>> circuit.measure_all()
            >>> circuit.copy() == circuit
            True
        """
        other = object.__new__(type(self))
        other.__dict__.update({key: copy.copy(value) for key, value in self.__dict__.items()})
        other._tests = other._controls = ()
        return other

    __copy__ = copy

    def assign_parameters(self, values: Any) -> QuditCircuit:
        """A copy with values in place of parameters.

        Args:
            values: A value for each of `parameters`, in that order. Or a dict {parameter: value},
                which may leave some unbound, and whose keys may also be names or a
                `ParameterVector`. A value is a real number, or another expression.

        Returns:
            The new circuit. This one keeps its parameters.

        Raises:
            QuditPBCError: A parameter is unknown, or a value or an angle is not a finite real.

        >>> from qiskit.circuit import Parameter
        >>> circuit, theta = QuditCircuit(1), Parameter("theta")
        >>> circuit.rx(0, 2 * theta)
        >>> circuit.assign_parameters({theta: 0.25})[0].params
        (0.5, 0, 1)
        """
        given = named_values({own.name: own for own in self.parameters}, values)
        named = {name: real_or_symbolic(v, f"The value of {name}") for name, v in given.items()}
        details = list(self._details)
        for place, operation in enumerate(details):
            if angles := {id(own): substituted(own, named) for own in expressions_of(operation)}:
                details[place] = bound_gate(operation, angles)
        other = with_details(self, details)
        for operation in details:
            other._note_parameters(operation)
        return other

    def without_noise(self) -> QuditCircuit:
        """A copy without the noise channels. Detectors and logical values stay.

        Returns:
            The new circuit, which any backend can run.

        Examples:
            >>> circuit = QuditCircuit(1)
            >>> circuit.depolarize(0, 0.1)
            >>> len(circuit.without_noise())
            0
        """
        return _without(self, CHANNELS)

    def without_final_measurements(self) -> QuditCircuit:
        """A copy without the measurements that no later operation or detector waits for."""
        operations = list(self)
        summed = {r for op in operations if op.name in ANNOTATIONS for r, _ in op.params[0]}
        final = {k for k in final_measurements(operations) if operations[k].record not in summed}
        kept = [operation for index, operation in enumerate(operations) if index not in final]
        places = {op.record: k for k, op in enumerate(op for op in kept if op.name == "measure")}
        moved = (with_records(operation, places.__getitem__) for operation in kept)
        return from_checked(moved, self._num_qudits, self._p)

    def inverse(self) -> QuditCircuit:
        """The inverse, as a new circuit. There is none after a measurement, reset or noise.

        Returns:
            The gates' inverses, in reverse order.

        Raises:
            QuditPBCError: The circuit has a measurement, a reset or noise.

        Examples:
            >>> circuit = QuditCircuit(1)
            >>> circuit.f(0)
            >>> circuit.inverse()[0].power
            -1
        """
        refuse_noise(self, "inverse()")
        operations = list(self)
        for index, operation in enumerate(operations):
            if operation.name in ("measure", "reset"):
                raise QuditPBCError(
                    f"Operation {index} is a {operation.name} on qudit {operation.qudits[0]}, "
                    "which has no inverse. Invert the circuit before adding it."
                )
        inverse = QuditCircuit(self._num_qudits, self._p)
        for operation in reversed(operations):
            inverse._add(invert(operation, self._p))
        return inverse

    def compose(
        self, other: QuditCircuit, qudits: Iterable[int] | None = None, inplace: bool = False
    ) -> QuditCircuit:
        """This circuit followed by `other`, whose qudit i lands on `qudits[i]`.

        The records of `other` follow this circuit's. The result is a new circuit, or this one
        if `inplace` is set.

        Args:
            other: A circuit of the same dimension.
            qudits: Where its qudits go. By default, onto the first ones.
            inplace: Change this circuit instead of a copy.

        Returns:
            The joined circuit.

        Raises:
            QuditPBCError: The dimensions differ, or `qudits` does not fit.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2, p=3)
            >>> circuit.x(0)
            >>> circuit.sum(0, 1, power=2)
            >>> circuit.measure_all()
            >>> QuditCircuit(3).compose(circuit, [2, 0])[1].qudits
            (2, 0)
        """
        check_circuit(other, symbolic=True)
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
        first = self._num_records
        added = [with_records(op, lambda record: first + record) for op in placed(other, places)]
        result = self if inplace else self.copy()
        with contextlib.nullcontext() if inplace else result._block(self._tests, self._controls):
            result._add(*added)
        return result

    def depth(self) -> int:
        """The length of the longest chain of operations that share a qudit or a record.

        A barrier holds its qudits together, and is not counted. Noise and detectors are ignored.

        Returns:
            The number of operations in that chain.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2, p=3)
            >>> circuit.x(0)
            >>> circuit.sum(0, 1, power=2)
            >>> circuit.measure_all()
            >>> circuit.depth()
            3
        """
        reached, known_at = [0] * self._num_qudits, list[int]()
        for operation in self:
            if operation.name in CHANNELS:
                continue
            waits = [known_at[record] for record in records_read(operation)]
            end = max([*waits, *(reached[qudit] for qudit in operation.qudits)], default=0)
            end += operation.name != "barrier"
            for qudit in operation.qudits:
                reached[qudit] = end
            if operation.name == "measure":
                known_at.append(end)
        return max(reached)

    def count_ops(self) -> dict[str, int]:
        """How often each operation occurs, the most frequent first.

        Returns:
            {name: count}.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2, p=3)
            >>> circuit.x(0)
            >>> circuit.sum(0, 1, power=2)
            >>> circuit.measure_all()
            >>> circuit.count_ops()
            {'measure': 2, 'x': 1, 'sum': 1}
        """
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
        if (self._p, self._num_qudits, self._details) != (
            other.p,
            other.num_qudits,
            other._details,
        ):
            return False
        return np.array_equal(packed(self), packed(other))

    def __repr__(self) -> str:
        return (
            f"<QuditCircuit: {self._num_qudits} qudits, p = {self._p}, "
            f"{len(self)} operations, {self._num_records} records>"
        )

    # Conversions. They are the only imports that point up the package, and are made on use.

    def draw(self, output: str = "text", method: str | None = None, **options: Any) -> Any:
        """Draw the circuit, or with `method` its adaptive circuit; see `qiskit_qudit_pbc.draw`.

        Args:
            output: "text" or "mpl".
            method: Draw this method's circuit instead.
            **options: `optimize`, `fold` and `filename`, as for the function.

        Returns:
            The text, or a Matplotlib figure.

        Raises:
            LimitError: The drawing would be too large to read.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2, p=3)
            >>> circuit.x(0)
            >>> circuit.sum(0, 1, power=2)
            >>> circuit.measure_all()
            >>> "SUM^2" in circuit.draw()
            True
        """
        from ..drawing import draw

        return draw(self, output, method, **options)

    def _repr_html_(self) -> str:
        from ..drawing import notebook_html

        return notebook_html(self)

    def to_text(self) -> str:
        """The circuit in the `.qudit` format.

        Returns:
            Text that `loads` reads back as an equal circuit.

        Raises:
            LimitError: The text would be past the limit for a file.

        Examples:
            >>> circuit = QuditCircuit(2)
            >>> circuit.sum(0, 1)
            >>> circuit.to_text().splitlines()
            ['DIMENSION 3', 'QUDITS 2', 'SUM 0 1']
        """
        from ..formats import dumps

        return dumps(self)

    def save(self, path: PathLike) -> None:
        """Write the circuit to a `.qudit` file, whole or not at all.

        Args:
            path: The file to write or replace.

        Raises:
            QuditPBCError: The file cannot be written.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, load
            >>> circuit = QuditCircuit(2, p=3)
            >>> circuit.x(0)
            >>> circuit.sum(0, 1, power=2)
            >>> circuit.measure_all()
            >>> import tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     circuit.save(f"{folder}/mine.qudit")
            ...     load(f"{folder}/mine.qudit") == circuit
            True
        """
        write_whole(path, self.to_text())

    def to_qiskit(self) -> QuantumCircuit:
        """The same gates as encoded Qiskit gates. Qudit q owns qubits q·m to q·m + m − 1.

        Returns:
            A circuit on m = ⌈log₂ p⌉ qubits a qudit, for our pass manager. Nothing is compiled.

        Raises:
            QuditPBCError: The circuit has noise.
            LimitError: p is past 31.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2, p=3)
            >>> circuit.x(0)
            >>> circuit.sum(0, 1, power=2)
            >>> circuit.measure_all()
            >>> circuit.to_qiskit().num_qubits
            4
        """
        from ..encoding.conversion import to_qiskit

        return to_qiskit(self)

    @staticmethod
    def from_qiskit(qc: QuantumCircuit, p: int | None = None) -> QuditCircuit:
        """Read a circuit of encoded qudit gates. `p` is needed only if it holds no such gate.

        Args:
            qc: A circuit of the gates in `qiskit_qudit_pbc.encoding`, not yet transpiled.
            p: The dimension.

        Returns:
            The same operations on qudits.

        Raises:
            QuditPBCError: An instruction is no qudit gate, or acts on part of a qudit.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2, p=3)
            >>> circuit.x(0)
            >>> circuit.sum(0, 1, power=2)
            >>> circuit.measure_all()
            >>> QuditCircuit.from_qiskit(circuit.to_qiskit()) == circuit
            True
        """
        from ..encoding.conversion import from_qiskit

        return from_qiskit(qc, p)

    def to_cirq(self) -> Any:
        """The same circuit as a `cirq.Circuit`.

        Returns:
            A circuit on `LineQid`s. Record r has the key `m<r>`.

        Raises:
            MissingExtraError: Cirq is not installed.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2, p=3)
            >>> circuit.x(0)
            >>> circuit.sum(0, 1, power=2)
            >>> circuit.measure_all()
            >>> sorted(circuit.to_cirq().all_measurement_key_names())
            ['m0', 'm1']
        """
        from ..formats.cirq_export import to_cirq

        return to_cirq(self)

    @staticmethod
    def from_cirq(circuit: Any) -> QuditCircuit:
        """Read a `cirq.Circuit`, recognising its gates by their matrices.

        Args:
            circuit: A circuit on qudits of one odd prime dimension.

        Returns:
            The same circuit, with qudits in sorted order and records in moment order.

        Raises:
            QuditPBCError: An operation has no counterpart here. The message names it.
            MissingExtraError: Cirq is not installed.

        Examples:
            >>> import cirq
            >>> qutrit = cirq.LineQid(0, dimension=3)
            >>> QuditCircuit.from_cirq(cirq.Circuit(cirq.XPowGate(dimension=3)(qutrit)))[0].name
            'x'
        """
        from ..formats.cirq_import import from_cirq

        return from_cirq(circuit)

    @staticmethod
    def from_mqt(circuit: Any) -> QuditCircuit:
        """Read a `QuantumCircuit` of MQT Qudits from its gate objects, with nothing lost.

        Args:
            circuit: A circuit on qudits of one odd prime dimension.

        Returns:
            The same gates. No measurement is added.

        Raises:
            QuditPBCError: The dimensions are mixed, or a gate has no counterpart here.

        Examples:
            >>> from mqt.qudits.quantum_circuit import QuantumCircuit as MQTCircuit
            >>> theirs = MQTCircuit(2, [3, 3], 0)
            >>> _ = theirs.csum([0, 1])
            >>> QuditCircuit.from_mqt(theirs)[0].name
            'sum'
        """
        from ..formats.mqt_import import from_mqt

        return from_mqt(circuit)

    # Storage

    def _operation(self, index: int) -> Operation:
        code, a, b, extra, power = self._packed[index * _FIELDS : (index + 1) * _FIELDS]
        spec = _SPECS[code]
        if _HAS_DETAILS[code]:
            detail = self._details[extra]
            return detail if power == 1 else detail._replace(power=power)
        if spec.name == "mul":
            return Operation(spec.name, (a,), 1, (power,))
        record = extra if spec.name in ("measure", "x_if", "z_if") else None
        return Operation(spec.name, (a, b, extra)[: spec.arity], power, (), record)

    def _store(self, operation: Operation) -> None:
        """Add an operation that has been checked."""
        name, qudits, power, params, record = operation
        wires = name in ("measure", "reset")
        self._check_room(1, wires)
        self._num_wires += wires
        a, b, extra, *_ = *qudits, 0, record or 0, record or 0
        if _HAS_DETAILS[_CODES[name]]:
            b, extra = 0, len(self._details)
            self._details.append(operation._replace(power=1))
            self._note_parameters(operation)
        elif name == "mul":
            (power,) = params
        elif name == "measure":
            extra = self._num_records
            self._num_records += 1
        self._packed.fromlist([_CODES[name], a, b, extra, power])

    def _note_parameters(self, operation: Operation) -> None:
        for expression in expressions_of(operation):
            for parameter in expression.parameters:
                if self._parameters.setdefault(parameter.name, parameter) != parameter:
                    raise QuditPBCError(
                        f"Two different parameters are named {parameter.name}. Use one Parameter "
                        "object in both places, or rename one."
                    )

    def _add(self, *operations: Operation) -> None:
        """Check and add all the operations, or none of them."""
        before = len(self._packed), len(self._details), self._num_records, self._num_wires
        num_parameters = len(self._parameters)
        try:
            for operation in operations:
                size = self._p, self._num_qudits, self._num_records
                for valid in checked(operation, self._tests, self._controls, *size):
                    self._store(valid)
        except BaseException:
            del self._packed[before[0] :], self._details[before[1] :]
            self._num_records, self._num_wires = before[2:]
            while len(self._parameters) > num_parameters:
                self._parameters.popitem()
            raise

    def _add_to_each(self, qudits: Qudits, name: str, *fields: Any) -> None:
        """`fields` are those of `Operation` from the power on."""
        each = qudit_list(qudits, GATES[name].keyword)
        self._add(*(Operation(name, (qudit,), *fields) for qudit in each))

    def _add_rotation(self, name: str, qudits: Qudits, angle: Angle, levels: Any) -> None:
        try:
            first, second = levels
        except (TypeError, ValueError):
            raise QuditPBCError(
                f"{name.upper()} needs two levels, as in levels=(0, 2), not {shown(levels)}."
            ) from None
        self._add_to_each(qudits, name, 1, (angle, first, second))

    def _add_single(self, name: str, qudit: Qudits, power: int, order: int) -> None:
        # Plain arguments skip the general check, which is most of a gate's cost.
        if (
            type(qudit) is int
            and type(power) is int
            and 0 <= qudit < self._num_qudits
            and -order < power < order
            and len(self._packed) < _FULL
            and not (self._tests or self._controls)
        ):
            self._packed.fromlist([_CODES[name], qudit, 0, 0, power])
        else:
            self._add_to_each(qudit, name, power)

    def _add_pair(self, name: str, a: int, b: int, power: int) -> None:
        if (
            type(a) is type(b) is type(power) is int
            and 0 <= a < self._num_qudits
            and 0 <= b < self._num_qudits
            and a != b
            and -self._p < power < self._p
            and len(self._packed) < _FULL
            and not (self._tests or self._controls)
        ):
            self._packed.fromlist([_CODES[name], a, b, 0, power])
        else:
            self._add(Operation(name, (a, b), power))

    @contextlib.contextmanager
    def _block(
        self, tests: Sequence[tuple[int, int]] = (), controls: Sequence[tuple[int, int]] = ()
    ) -> Iterator[None]:
        outer = self._tests, self._controls
        self._tests, self._controls = (*self._tests, *tests), (*self._controls, *controls)
        try:
            yield
        finally:
            self._tests, self._controls = outer

    def _check_room(self, operations: int = 0, wires: int = 0) -> None:
        if self._num_wires + wires > MAX_WIRES:
            limit = f"{MAX_WIRES:,} qudits plus records and resets"
        elif operations and len(self) + operations > MAX_OPERATIONS:
            limit = f"{MAX_OPERATIONS:,} operations"
        else:
            return
        raise LimitError(f"The circuit is past the limit of {limit}. Use a smaller circuit.")


def packed(circuit: QuditCircuit) -> NDArray[np.int32]:
    """The operations as rows (code, qudit, second qudit, extra, power), with powers made positive.

    The code is the gate's place in the table. `extra` is the third qudit of CCZ, or the record. MUL
    keeps its factor in place of the power. For a gate with other parameters, ask the circuit.
    """
    rows = np.array(circuit._packed, dtype=np.int32).reshape(-1, _FIELDS)
    orders = np.array([gate_order(name, circuit.p) for name in GATES], dtype=np.int32)
    negative = np.flatnonzero(rows[:, 4] < 0)
    rows[negative, 4] += orders[rows[negative, 0]]
    return rows


def has_only_basic_gates(circuit: QuditCircuit) -> bool:
    """Whether the Pauli-based core takes every operation as it is."""
    return all(map(is_basic, circuit._details))


def detailed_operations(circuit: QuditCircuit) -> Sequence[Operation]:
    """The operations that `packed` does not hold in full, each at the power 1. Do not change it."""
    return circuit._details


def with_details(circuit: QuditCircuit, details: list[Operation]) -> QuditCircuit:
    """A copy with other `detailed_operations`, which differ only in their angles, all bound."""
    other = circuit.copy()
    other._details, other._parameters = details, {}
    return other


def from_checked(operations: Iterable[Operation], num_qudits: int, p: int) -> QuditCircuit:
    """A circuit of operations that the package has made itself, and so need no check."""
    circuit = QuditCircuit(num_qudits, p)
    for operation in operations:
        circuit._store(operation)
    return circuit


def widen(circuit: QuditCircuit, num_qudits: int) -> None:
    """Add qudits until there are `num_qudits`, for readers that learn the width as they go."""
    added = max(num_qudits - circuit.num_qudits, 0)
    circuit._check_room(wires=added)
    circuit._num_qudits += added
    circuit._num_wires += added


def has_noise(circuit: QuditCircuit) -> bool:
    """Whether the circuit has a noise channel."""
    return any(operation.name in CHANNELS for operation in circuit._details)


def refuse_noise(circuit: QuditCircuit, what: str) -> None:
    """Refuse a circuit with noise. `what` starts the sentence, as in "A qubit circuit"."""
    if has_noise(circuit):
        index, channel = next(pair for pair in enumerate(circuit) if pair[1].name in CHANNELS)
        raise QuditPBCError(
            f"{what} cannot take noise, and operation {index} is a {channel.name} on qudit "
            f"{channel.qudits[0]}. Remove it with without_noise(), or --drop-noise on the "
            "command line. To keep it, use the exact simulator: simulate(), or --backend exact."
        )


def without_annotations(circuit: QuditCircuit) -> QuditCircuit:
    """The circuit without its detectors and logical values. If it has none, it is itself."""
    annotated = any(operation.name in ANNOTATIONS for operation in circuit._details)
    return _without(circuit, ANNOTATIONS) if annotated else circuit


def compilable(circuit: QuditCircuit) -> QuditCircuit:
    """What a stage of the compiler starts from: measured, with no noise, and with no detectors."""
    check_circuit(circuit, measured=True)
    return without_annotations(circuit)


def _without(circuit: QuditCircuit, names: Collection[str]) -> QuditCircuit:
    """A copy without the operations called `names`, which all have details."""
    other = circuit.copy()
    rows = np.array(circuit._packed, dtype=np.int32).reshape(-1, _FIELDS)
    rows = rows[~np.isin(rows[:, 0], [_CODES[name] for name in names])]
    other._details = [operation for operation in circuit._details if operation.name not in names]
    rows[np.array(_HAS_DETAILS)[rows[:, 0]], 3] = np.arange(len(other._details))
    other._packed = array("i", rows.tobytes())
    return other


def new_parameter(name: str) -> Any:
    """A Qiskit `Parameter` for a symbol that a conversion has met. Only then is Qiskit loaded."""
    from qiskit.circuit import Parameter

    return Parameter(name)


def refuse_parameters(circuit: QuditCircuit) -> None:
    """Refuse a circuit with unbound parameters, where numbers are needed."""
    if names := circuit._parameters:
        raise QuditPBCError(
            f"The circuit has the unbound parameter{'s' * (len(names) > 1)} {listed(names)}. Bind "
            f"{'them' if len(names) > 1 else 'it'} with assign_parameters(), or give "
            "parameter_values= to run, submit, simulate or expectation."
        )


def check_circuit(
    circuit: object, measured: bool = False, noisy: bool = False, symbolic: bool = False
) -> None:
    """Refuse anything but a `QuditCircuit`, and unless `symbolic`, one with unbound parameters.

    With `measured`, it is about to be compiled or run. Then it needs a measurement, and may have
    noise only if `noisy` is set.
    """
    if not isinstance(circuit, QuditCircuit):
        raise QuditPBCError(
            f"Expected a QuditCircuit, not {type(circuit).__name__}. Build one, or convert with "
            "load(path), QuditCircuit.from_qiskit or QuditCircuit.from_cirq."
        )
    if not symbolic:
        refuse_parameters(circuit)
    if measured and not circuit.num_records:
        raise QuditPBCError(
            "The circuit has no measurement, so it has no result. Add measure() or measure_all()."
        )
    if measured and not noisy:
        refuse_noise(circuit, "Compiling for qubits or to Pauli measurements")
