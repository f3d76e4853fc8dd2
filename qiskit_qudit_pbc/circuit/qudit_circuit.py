"""`QuditCircuit`: a checked list of operations on qudits of any dimensions."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..algebra.matrices import ComplexArray
from ..errors import LimitError, QuditPBCError, as_integer, shown
from ..files import PathLike, write_whole
from ..limits import MAX_OPERATIONS, MAX_WIRES, require_memory
from .action import product_matrix
from .arguments import real_or_symbolic
from .binding import bound_gate, named_values, substituted
from .building import OperationMethods
from .dimensions import Dims
from .gates import GATES, invert
from .operation import (
    ANNOTATIONS,
    CHANNELS,
    Operation,
    final_measurements,
    records_read,
    remap_qudits,
    unwrap,
    with_records,
)
from .parameters import expressions_of, listed
from .pauli_gates import pauli_definition
from .storage import count_of, has_noise, packed, with_details, without_operations

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from ..observables import Observable


class QuditCircuit(OperationMethods):
    """A circuit on `num_qudits` qudits of dimension `p`, all starting in |0⟩.

    Powers are any integers. A one-qudit gate, `measure` or `reset` that is given a sequence of
    qudits repeats over it. Every method raises `QuditPBCError` on bad arguments and then leaves the
    circuit as it was. Any angle or time may be a Qiskit `Parameter` or an expression in some.

    Args:
        num_qudits: At least 1.
        p: From 2 to 251, or a sequence with a dimension for each qudit. Pauli-based computation
            needs one odd prime.

    Raises:
        QuditPBCError: A dimension is under 2, there is not one for each qudit, or no qudit.
        LimitError: A dimension is past 251, or there are over 20,000 qudits.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit
        >>> circuit = QuditCircuit(2, p=3)
        >>> circuit.f(0)
        >>> circuit.sum(0, 1)
        >>> circuit.measure(1)
        0
        >>> QuditCircuit(3, p=(2, 3, 2)).dims
        (2, 3, 2)
    """

    def assign_parameters(self, values: Any) -> QuditCircuit:
        """A copy with values in place of parameters.

        Args:
            values: A value for each of `parameters`, in that order. Or a dict {parameter: value},
                which may leave some unbound, and whose keys may also be names or a
                `ParameterVector`. Anything else with labels, such as a row of a pandas table,
                binds by name too. A value is a real number, or another expression.

        Returns:
            The new circuit. This one keeps its parameters.

        Raises:
            QuditPBCError: A parameter is unknown, or a value or an angle is not a finite real.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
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
                details[place] = bound_gate(operation, angles, self._dims)
        other = with_details(self, details)
        for operation in details:
            other._note_parameters(operation)
        return other

    def without_noise(self) -> QuditCircuit:
        """A copy without the noise channels. Detectors and logical values stay.

        Returns:
            The new circuit, which any backend can run.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(1)
            >>> circuit.depolarize(0, 0.1)
            >>> len(circuit.without_noise())
            0
        """
        return without_operations(self, CHANNELS)

    def without_final_measurements(self) -> QuditCircuit:
        """A copy without the measurements that no later operation or detector waits for.

        Returns:
            The copy. The records that remain are numbered again from 0. A Pauli measurement
            always stays.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2)
            >>> circuit.f(0)
            >>> circuit.measure_all()
            >>> circuit.without_final_measurements().count_ops()
            {'f': 1}
        """
        operations = list(self)
        summed = {r for op in operations if op.name in ANNOTATIONS for r, _ in op.params[0]}
        final = {k for k in final_measurements(operations) if operations[k].record not in summed}
        kept = [operation for index, operation in enumerate(operations) if index not in final]
        records = [operation.record for operation in kept if GATES[operation.name].measures]
        places = {record: place for place, record in enumerate(records)}
        moved = (with_records(operation, places.__getitem__) for operation in kept)
        return from_checked(moved, self._num_qudits, self._dims)

    def inverse(self) -> QuditCircuit:
        """The inverse, as a new circuit. There is none after a measurement, reset or noise.

        Returns:
            The gates' inverses, in reverse order.

        Raises:
            QuditPBCError: The circuit has a measurement, a reset or noise.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(1)
            >>> circuit.f(0)
            >>> circuit.inverse()[0].power
            -1
        """
        gates = self._only_gates("inverse()", "has no inverse. Invert the circuit before adding it")
        inverse = QuditCircuit(self._num_qudits, self._dims)
        for operation in reversed(gates):
            inverse._add(invert(operation, self._dims))
        return inverse

    def repeat(self, times: int) -> QuditCircuit:
        """The circuit `times` times in a row, as a new circuit. Each round makes its own records.

        Args:
            times: 0 or more.

        Returns:
            The new circuit. The rounds share their parameters.

        Raises:
            QuditPBCError: `times` is negative or no integer, or a `prepare` meets a used qudit.
            LimitError: The result would be past the limit on operations.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, probabilities
            >>> count = QuditCircuit(1)
            >>> count.x(0)
            >>> count.measure_all()
            >>> list(probabilities(count.repeat(4)))
            [(1, 2, 0, 1)]
        """
        if (times := as_integer(times, "The number of times to repeat")) < 0:
            raise QuditPBCError(
                f"Cannot repeat a circuit {shown(times)} times. Use 0 or more, or inverse()."
            )
        if times * len(self) > MAX_OPERATIONS:
            raise LimitError(
                f"{len(self):,} operations repeated {shown(times)} times are past the limit of "
                f"{MAX_OPERATIONS:,} operations. Repeat them fewer times."
            )
        repeated, operations = QuditCircuit(self._num_qudits, self._dims), list(self)
        for _ in range(times if operations else 0):
            shift = repeated.num_records.__add__
            for operation in operations:
                repeated._store_if_unused(with_records(operation, shift))
        return repeated

    def to_matrix(self) -> ComplexArray:
        """The unitary matrix of a circuit of gates, global phase included.

        Returns:
            A row for each basis state. Qudit 0 is the most significant, as in `numpy.kron`, and
            unlike in Qiskit. A `prepare` counts as a reflection whose first column is its state.

        Raises:
            QuditPBCError: The circuit has a measurement, a reset, noise or an unbound parameter.
            LimitError: The matrix would not fit in memory.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2, p=2)
            >>> circuit.sum(0, 1)
            >>> circuit.to_matrix().real.astype(int).tolist()
            [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
        """
        refuse_parameters(self)
        remedy = "has no matrix. Leave it out, or use without_final_measurements()"
        gates = [op for op in self._only_gates("to_matrix()", remedy) if GATES[op.name].is_unitary]
        size = 4 * 16 * math.prod(self._dims) ** 2  # four complex matrices are alive at once
        require_memory(size, "The circuit's matrix", "Use statevector() for its first column.")
        return np.ascontiguousarray(product_matrix(gates, self._dims, self._num_qudits))

    def _only_gates(self, caller: str, problem: str) -> list[Operation]:
        """The operations, if none is noise, a measurement or a reset, which has `problem`."""
        refuse_noise(self, caller)
        operations = list(self)
        for index, operation in enumerate(operations):
            if GATES[operation.name].collapses:
                raise QuditPBCError(
                    f"Operation {index} is a {operation.name} on qudit {operation.qudits[0]}, "
                    f"which {problem}."
                )
        return operations

    def compose(
        self, other: QuditCircuit, qudits: Iterable[int] | None = None, inplace: bool = False
    ) -> QuditCircuit:
        """This circuit followed by `other`, whose qudit i lands on `qudits[i]`.

        The records of `other` follow this circuit's. The result is a new circuit, or this one
        if `inplace` is set.

        Args:
            other: A circuit whose qudits have the dimensions of those that they land on.
            qudits: Where its qudits go. By default, onto the first ones.
            inplace: Change this circuit instead of a copy.

        Returns:
            The joined circuit.

        Raises:
            QuditPBCError: The dimensions differ, or `qudits` does not fit.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> add = QuditCircuit(2)
            >>> add.sum(0, 1)
            >>> chain = QuditCircuit(3).compose(add).compose(add, [1, 2])
            >>> [operation.qudits for operation in chain]
            [(0, 1), (1, 2)]
        """
        check_circuit(other, symbolic=True)
        given = range(other.num_qudits) if qudits is None else qudits
        places = [as_integer(qudit, "A qudit of compose") for qudit in given]
        inside = {qudit for qudit in places if 0 <= qudit < self._num_qudits}
        if not len(places) == len(inside) == other.num_qudits:
            raise QuditPBCError(
                f"compose needs {other.num_qudits} different qudits from 0 to "
                f"{self._num_qudits - 1}, not {shown(places)}. Give `qudits`, or widen the circuit."
            )
        for theirs, ours in enumerate(places):
            if other.dims[theirs] != self.dims[ours]:
                raise QuditPBCError(
                    f"Cannot compose p = {self.dims[ours]} with p = {other.dims[theirs]}: qudit "
                    f"{theirs} of the other circuit would land on qudit {ours}. Give `qudits` of "
                    "the same dimensions."
                )
        first = self.num_records
        added = [with_records(op, first.__add__) for op in remap_qudits(other, places)]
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
            >>> circuit = QuditCircuit(3)
            >>> circuit.f([0, 1, 2])  # all at once
            >>> circuit.cz(0, 1)
            >>> circuit.depth()
            2
        """
        reached, known_at = [0] * self._num_qudits, list[int]()
        for operation in self:
            if (spec := GATES[operation.name]).is_noise:
                continue
            waits = [known_at[record] for record in records_read(operation)]
            end = max([*waits, *(reached[qudit] for qudit in operation.qudits)], default=0)
            end += not spec.is_barrier
            for qudit in operation.qudits:
                reached[qudit] = end
            if spec.measures:
                known_at.append(end)
        return max(reached)

    def __eq__(self, other: object) -> bool:
        """Equal circuits have the same dimensions and operations.

        Powers count modulo the gate's order. Barriers change no result, and do not count.
        """
        if not isinstance(other, QuditCircuit):
            return NotImplemented
        if self.dims != other.dims:
            return False
        a, b = (without_operations(circuit, ("barrier",)) for circuit in (self, other))
        return a._details == b._details and np.array_equal(packed(a), packed(b))

    def __repr__(self) -> str:
        return (
            f"<QuditCircuit: {self._num_qudits} qudits, p = {self._p or shown(self.dims)}, "
            f"{len(self)} operations, {self.num_records} records>"
        )

    # The methods below have the only imports that point up the package, and make them on use.

    def trotter(
        self,
        hamiltonian: Observable,
        time: Any,
        steps: int = 1,
        order: int = 2,
        *,
        split: bool | None = None,
    ) -> None:
        """Add the gates of a product formula that approximates exp(−i·time·H).

        The terms on the same qudits form a block, and blocks that commute form a layer. Each step
        applies the layers in turn. The error falls as 1/steps^order.

        Args:
            hamiltonian: H, on this circuit's qudits.
            time: Of all the steps together. A real number, or a Qiskit `Parameter` or expression.
            steps: At least 1.
            order: 1, 2 or 4.
            split: False makes each block one gate. True takes it product by product, which needs
                no matrix of the block and adds to the error. By default, blocks on up to four
                qubits stay whole, and larger ones are split where that is far cheaper.

        Raises:
            QuditPBCError: H does not fit the qudits, or the time, steps or order are not possible.
            LimitError: A whole block has over 2,500 rows, or there would be too many operations.

        Examples:
            >>> from qiskit_qudit_pbc import Observable, QuditCircuit
            >>> spin = Observable.spin
            >>> chain = sum(spin(a, k) @ spin(a, k + 1) for k in range(5) for a in "xyz")
            >>> circuit = QuditCircuit(6)
            >>> circuit.trotter(chain, time=0.8, steps=4)
            >>> circuit.count_ops(), circuit.depth()
            ({'evolve': 22}, 9)
        """
        from ..observables.trotter import trotter_gates

        self._add(*trotter_gates(self, hamiltonian, time, steps, order, split))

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
            >>> circuit = QuditCircuit(1)
            >>> circuit.f(0)
            >>> circuit.measure_all()
            >>> circuit.draw().splitlines()[-1]
            'q0 |0> ─[F]─[M:m0]─'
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
            >>> from qiskit_qudit_pbc import QuditCircuit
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
            >>> import tempfile
            >>> circuit = QuditCircuit(1)
            >>> circuit.rx(0, 0.1)
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     circuit.save(f"{folder}/mine.qudit")
            ...     load(f"{folder}/mine.qudit") == circuit
            True
        """
        write_whole(path, self.to_text())

    def to_qiskit(self) -> QuantumCircuit:
        """The same gates as encoded Qiskit gates. The qudits own consecutive qubits, in order.

        Returns:
            A circuit on ⌈log₂ p⌉ qubits a qudit, for our pass manager. Nothing is compiled.
            A test of a sum of records adds spare qudits after the circuit's own.

        Raises:
            QuditPBCError: The circuit has noise.
            LimitError: A dimension is past 32.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> circuit = QuditCircuit(2, p=(2, 3))
            >>> circuit.sum(0, 1)
            >>> [(gate.name, len(gate.qubits)) for gate in circuit.to_qiskit().data]
            [('qudit_sum', 3)]
        """
        from ..encoding.conversion import to_qiskit

        return to_qiskit(self)

    @staticmethod
    def from_qiskit(qc: QuantumCircuit, p: Dims | None = None) -> QuditCircuit:
        """Read a circuit of encoded qudit gates, and of Qiskit's own gates on plain qubits.

        Args:
            qc: Its qudit gates are those of `qiskit_qudit_pbc.encoding`, not yet transpiled.
            p: The dimension, or one for each qudit in the order of the qubits. It is needed only
                where no gate tells it.

        Returns:
            The same operations on qudits.

        Raises:
            QuditPBCError: An instruction cannot be read, or acts on part of a qudit.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_qudit_pbc.encoding import SumGate
            >>> qc = QuantumCircuit(3)
            >>> _ = qc.h(0)
            >>> _ = qc.append(SumGate((2, 3)), [0, 1, 2])
            >>> QuditCircuit.from_qiskit(qc)
            <QuditCircuit: 2 qudits, p = (2, 3), 2 operations, 0 records>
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
            >>> circuit = QuditCircuit(2)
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
            circuit: A circuit on qudits of any dimensions.

        Returns:
            The same circuit, with qudits in sorted order and records in moment order.

        Raises:
            QuditPBCError: An operation has no counterpart here. The message names it.
            MissingExtraError: Cirq is not installed.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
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
            circuit: A circuit on qudits of any dimensions.

        Returns:
            The same gates. No measurement is added.

        Raises:
            QuditPBCError: A gate has no counterpart here.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit
            >>> from mqt.qudits.quantum_circuit import QuantumCircuit as MQTCircuit
            >>> theirs = MQTCircuit(2, [3, 3], 0)
            >>> _ = theirs.csum([0, 1])
            >>> QuditCircuit.from_mqt(theirs)[0].name
            'sum'
        """
        from ..formats.mqt_import import from_mqt

        return from_mqt(circuit)


def from_checked(operations: Iterable[Operation], num_qudits: int, dims: Dims) -> QuditCircuit:
    """A circuit of operations that the package has made itself, and so need no check."""
    circuit = QuditCircuit(num_qudits, dims)
    for operation in operations:
        circuit._store(operation)
    return circuit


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
    return without_operations(circuit, ANNOTATIONS) if annotated else circuit


def expand_paulis(circuit: QuditCircuit) -> QuditCircuit:
    """The circuit with its Pauli measurements and rotations as gates. With none, it is itself."""
    if not any(GATES[unwrap(operation).gate.name].on_pauli for operation in circuit._details):
        return circuit
    gates = (gate for operation in circuit for gate in pauli_definition(operation))
    return from_checked(gates, circuit.num_qudits, circuit.dims)


def compilable(circuit: QuditCircuit) -> QuditCircuit:
    """What a stage of the compiler starts from: measured, with no noise, detectors or Paulis."""
    check_circuit(circuit, measured=True)
    return expand_paulis(without_annotations(circuit))


def check_wires(circuit: QuditCircuit) -> None:
    """Refuse more qudits, records and resets than a circuit may have if it is compiled."""
    if circuit.num_qudits + circuit.num_records + count_of(circuit, "reset") > MAX_WIRES:
        raise LimitError(
            f"The circuit is past the limit of {MAX_WIRES:,} qudits plus records and resets. Use "
            "a smaller circuit. Only the sampling of a Clifford circuit with simulate() takes more."
        )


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
        check_wires(circuit)
