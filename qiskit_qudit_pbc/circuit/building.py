"""The methods that add to a circuit: gates, measurements, conditions and noise."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, overload

from numpy.typing import ArrayLike

from ..algebra.pauli import Pauli
from ..errors import QuditPBCError, shown
from ..limits import ODD_PRIMES
from .checking import check_control, check_not_a_control, check_test, qudit_list
from .operation import Operation
from .storage import OperationStore, Qudits

Angle = Any  # a real number, or a Qiskit `Parameter` or expression


class OperationMethods(OperationStore):
    """The part of `QuditCircuit` that has a method for each operation.

    In the formulas, p is the dimension of the qudit, and ω = e^(2πi/p).
    """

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
        self._add_single("x", qudit, power)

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
        self._add_single("z", qudit, power)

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
        """The phase gate S|j⟩ = ω^(j(j−1)/2) |j⟩, on a qudit of odd prime dimension.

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
        if self._p in ODD_PRIMES:
            self._add_single("s", qudit, power)
        else:
            self._add_to_each(qudit, "s", power)

    def sum(self, a: int, b: int, power: int = 1) -> None:
        """SUM|a, b⟩ = |a, a + b⟩, mod the dimension of the target `b`.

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
        """CZ|a, b⟩ = ω^(ab) |a, b⟩, on qudits of equal dimension.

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
        """Exchange two qudits of equal dimension: |a, b⟩ → |b, a⟩.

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
        """CCZ|a, b, c⟩ = ω^(abc) |a, b, c⟩, on qudits of equal dimension.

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
        """Multiply the level: |j⟩ → |factor · j⟩, where `factor` shares no divisor with p.

        Args:
            qudit: One qudit, or a sequence to repeat the gate over.
            factor: An integer.

        Raises:
            QuditPBCError: A qudit is out of range, or the factor is not reversible.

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
            QuditPBCError: A qudit is out of range, its p is no odd prime, or γ is 0 mod p.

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
            phases: An angle in radians for each basis state, flat or with an axis for each qudit.

        Raises:
            QuditPBCError: The angles are not finite, real, or of the right number.
            LimitError: There would be over 2,500 of them.

        Examples:
            >>> import numpy as np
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
            >>> import numpy as np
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
            >>> import numpy as np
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
            >>> import numpy as np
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
            matrix: A row for each basis state. If it is unitary only to six digits, the nearest
                unitary is taken.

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
            hamiltonian: A Hermitian matrix with a row for each basis state.
            time: A real number, or a Qiskit `Parameter`.

        Raises:
            QuditPBCError: The matrix is not Hermitian, not finite, or of the wrong size.
            LimitError: It has over 2,500 rows.

        Examples:
            >>> import numpy as np
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(1)
            >>> circuit.evolve(0, [[0, 1, 0], [1, 0, 0], [0, 0, 0]], time=np.pi / 2)
            >>> circuit.measure_all()
            >>> list(probabilities(circuit))
            [(1,)]
        """
        self._add(Operation("evolve", qudit_list(qudits, "EVOLVE"), 1, (hamiltonian, time)))

    def prepare(self, qudits: Qudits, amplitudes: ArrayLike) -> None:
        """Put qudits that are still in level 0, or have just been reset, in any state.

        It costs far fewer gates than a `unitary` with that first column.

        Args:
            qudits: One qudit, or a sequence. The first is the most significant.
            amplitudes: One for each basis state, flat or with an axis for each qudit. Their norm
                is 1, to six digits.

        Raises:
            QuditPBCError: The amplitudes are not normalised or of the wrong number, a qudit is in
                use, or a `with` block is open.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> circuit = QuditCircuit(2)
            >>> circuit.prepare([0, 1], [0, 0, 0.6, 0, 0, 0, 0.8, 0, 0])
            >>> circuit.measure_all()
            >>> {key: round(chance, 2) for key, chance in probabilities(circuit).items()}
            {(0, 2): 0.36, (2, 0): 0.64}
        """
        self._add(Operation("prepare", qudit_list(qudits, "PREPARE"), 1, (amplitudes,)))

    def rotate_pauli(self, pauli: Pauli, phases: Any, qudits: Qudits | None = None) -> None:
        """Apply the phase e^(i·phases[σ]) where `pauli` has the eigenvalue ω^σ.

        Args:
            pauli: A `Pauli` of the qudits' dimension, on any number of them.
            phases: p angles in radians. Each may be a Qiskit `Parameter`.
            qudits: One for each factor of the Pauli. By default, all the circuit's.

        Raises:
            QuditPBCError: The Pauli has another dimension or length, or there are not p angles.

        Examples:
            >>> import numpy as np
            >>> from qiskit_qudit_pbc import Pauli, QuditCircuit, probabilities
            >>> circuit = QuditCircuit(2)
            >>> circuit.rotate_pauli(Pauli(3, x=(1, 2), z=(0, 0)), [0, 0, np.pi])
            >>> circuit.measure_all()
            >>> {key: round(chance, 2) for key, chance in probabilities(circuit).items()}
            {(0, 0): 0.11, (1, 2): 0.44, (2, 1): 0.44}
        """
        own = self._qudits_or_all(qudits, "ROTATE_PAULI")
        self._add(Operation("rotate_pauli", own, 1, (pauli, phases)))

    def barrier(self, qudits: Qudits | None = None) -> None:
        """A line across `qudits`, by default all, over which `direct` merges and drops nothing.

        The other methods and the simulator ignore it.

        Args:
            qudits: One qudit, a sequence, or None for all.

        Raises:
            QuditPBCError: A qudit is out of range or given twice.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2)
            >>> circuit.barrier()
            >>> circuit[0].qudits
            (0, 1)
        """
        self._add(Operation("barrier", self._qudits_or_all(qudits, "BARRIER")))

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
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(3)
            >>> circuit.measure(2), circuit.measure([0, 1])
            (0, [1, 2])
        """
        first, qudits = self.num_records, qudit_list(qudit, "M")
        self._add_to_each(qudits, "measure")
        single = len(qudits) == 1 and qudits[0] is qudit
        return first if single else list(range(first, self.num_records))

    def measure_all(self) -> None:
        """Measure every qudit, in order.

        Raises:
            QuditPBCError: A `with` block is open.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(3)
            >>> circuit.measure_all()
            >>> circuit.num_records
            3
        """
        self.measure(range(self._num_qudits))

    def measure_pauli(self, pauli: Pauli, qudits: Qudits | None = None) -> int:
        """Measure a Pauli. The record is σ for the eigenvalue ω^σ, and the state is projected.

        Args:
            pauli: A `Pauli` of the qudits' dimension, on any number of them.
            qudits: One for each factor of the Pauli. By default, all the circuit's.

        Returns:
            The index of the new record.

        Raises:
            QuditPBCError: The Pauli is the identity or has another dimension or length, or a `with`
                block is open.

        Examples:
            >>> from qiskit_qudit_pbc import Pauli, QuditCircuit
            >>> circuit = QuditCircuit(2)
            >>> circuit.f(0)
            >>> circuit.sum(0, 1)
            >>> circuit.measure_pauli(Pauli(3, x=(1, 1), z=(0, 0)))  # it stabilizes the pair
            0
        """
        own = self._qudits_or_all(qudits, "MEASURE_PAULI")
        self._add(Operation("measure_pauli", own, 1, (pauli,)))
        return self.num_records - 1

    def reset(self, qudit: Qudits) -> None:
        """Put a qudit back in |0⟩. It makes no record.

        Args:
            qudit: One qudit, or a sequence.

        Raises:
            QuditPBCError: A qudit is out of range, or a `control` block is open.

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
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(3)
            >>> with circuit.control(0, 2), circuit.control(1, 2):  # the qutrit Toffoli gate
            ...     circuit.x(2)
        """
        control = check_control(qudit, level, self._dims)
        check_not_a_control("CONTROL", control[:1], self._controls)
        return self._block(controls=[control])

    def if_test(
        self, record: int | Mapping[int, int], value: int, modulus: int | None = None
    ) -> contextlib.AbstractContextManager[None]:
        """A `with` block whose gates and resets act only when a record, or a sum, has `value`.

        Args:
            record: What `measure` returned, where −1 is the latest. Or {record: factor}, for the
                sum Σ factor · record mod `modulus`.
            value: From 0 to `modulus` − 1.
            modulus: By default, the dimension of the records.

        Returns:
            A context manager.

        Raises:
            QuditPBCError: A record does not exist yet, the value is out of range, or the records
                differ in dimension and there is no modulus.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(3)
            >>> first, second = circuit.measure([0, 1])
            >>> with circuit.if_test(first, 2):
            ...     circuit.f(2)
            >>> with circuit.if_test({first: 1, second: -1}, 0):  # the two records are equal
            ...     circuit.reset(2)
        """
        return self._block(tests=[check_test(record, value, self._record_dims, modulus)])

    def pauli_channel(self, qudit: Qudits, chances: Mapping[tuple[int, ...], float]) -> None:
        """Noise: the error X^x Z^z with the chance `chances[x, z]`, and otherwise nothing.

        Args:
            qudit: One qudit, or a sequence that shares the error.
            chances: For two qudits the keys are (x₁, z₁, x₂, z₂), and so on. The chances add up to
                at most 1.

        Raises:
            QuditPBCError: A chance is not from 0 to 1, or they add up to more than 1.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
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

    def kraus(self, qudits: Qudits, operators: Sequence[ArrayLike]) -> None:
        """Noise: any channel ρ → Σ K ρ K†, such as amplitude damping.

        Args:
            qudits: One qudit, or a sequence that shares the channel.
            operators: The matrices K, ordered as for `unitary`. Σ K†K is the identity, to six
                digits.

        Raises:
            QuditPBCError: The operators do not sum to the identity, or are of the wrong size.
            LimitError: They have over 2,500 rows.

        Examples:
            >>> import numpy as np
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> stay, decay = np.diag([1, 1, 0.8**0.5]), np.diag([0, 0.2**0.5], 1)
            >>> circuit = QuditCircuit(1)
            >>> circuit.kraus(0, [stay, decay])  # level 2 falls to 1 with the chance 0.2
        """
        self._add(Operation("kraus", qudit_list(qudits, "KRAUS"), 1, (operators,)))

    def detector(self, factors: Mapping[int, int], constant: int = 0) -> None:
        """Add a column to `Result.detectors`: Σ factor · record + `constant`, mod p.

        A detector is meant to be 0 in a shot without errors. It changes no state.

        Args:
            factors: {record: factor}, for earlier records of one dimension p. −1 is the latest.
            constant: Added to the sum.

        Raises:
            QuditPBCError: A record does not exist yet, or a factor is not an integer.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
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
            >>> circuit = QuditCircuit(2)
            >>> circuit.f(0)
            >>> circuit.sum(0, 1)
            >>> circuit.x(1)  # each level is random, and their difference is 1
            >>> circuit.measure_all()
            >>> circuit.logical({1: 1, 0: -1})
            >>> simulate(circuit, shots=3).logicals.tolist()
            [[1], [1], [1]]
        """
        self._add(Operation("logical", (), 1, (factors, constant)))

    def append(self, operation: Operation) -> None:
        """Add an operation, such as iteration yields. A measurement takes the next record.

        Args:
            operation: It is checked as its own method would check it.

        Raises:
            QuditPBCError: Its name is unknown, or its fields do not fit the gate or the circuit.

        Examples:
            >>> from qiskit_qudit_pbc import Operation, QuditCircuit
            >>> circuit = QuditCircuit(2)
            >>> circuit.append(Operation("sum", (0, 1), power=2))
            >>> circuit.count_ops()
            {'sum': 1}
        """
        if isinstance(operation, Operation) and operation.name == "uv" and not operation.params:
            operation = operation._replace(params=(1, None, 0))
        self._add(operation)

    def _qudits_or_all(self, qudits: Qudits | None, keyword: str) -> tuple[Any, ...]:
        return qudit_list(range(self._num_qudits) if qudits is None else qudits, keyword)

    def _add_rotation(self, name: str, qudits: Qudits, angle: Angle, levels: Any) -> None:
        try:
            first, second = levels
        except (TypeError, ValueError):
            raise QuditPBCError(
                f"{name.upper()} needs two levels, as in levels=(0, 2), not {shown(levels)}."
            ) from None
        self._add_to_each(qudits, name, 1, (angle, first, second))
