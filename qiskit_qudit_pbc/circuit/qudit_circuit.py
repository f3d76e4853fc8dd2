"""`QuditCircuit`: a checked list of operations on qudits of one odd prime dimension."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import QuditPBCError, as_integer, shown
from ..files import PathLike, write_whole
from .arguments import real_or_symbolic
from .binding import bound_gate, named_values, substituted
from .building import OperationMethods
from .gates import invert
from .operation import (
    ANNOTATIONS,
    CHANNELS,
    Operation,
    final_measurements,
    placed,
    records_read,
    with_records,
)
from .parameters import expressions_of, listed
from .storage import has_noise, packed, with_details, without_operations

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


class QuditCircuit(OperationMethods):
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
        >>> from qiskit_qudit_pbc import QuditCircuit
        >>> circuit = QuditCircuit(2, p=3)
        >>> circuit.f(0)
        >>> circuit.sum(0, 1)
        >>> circuit.measure(1)
        0
    """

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
            The copy. The records that remain are numbered again from 0.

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
            >>> from qiskit_qudit_pbc import QuditCircuit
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

    def __eq__(self, other: object) -> bool:
        """Equal circuits have the same p, width and operations.

        Powers count modulo the gate's order. Barriers change no result, and do not count.
        """
        if not isinstance(other, QuditCircuit):
            return NotImplemented
        if (self._p, self._num_qudits) != (other.p, other.num_qudits):
            return False
        a, b = (without_operations(circuit, ("barrier",)) for circuit in (self, other))
        return a._details == b._details and np.array_equal(packed(a), packed(b))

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
            circuit: A circuit on qudits of one odd prime dimension.

        Returns:
            The same gates. No measurement is added.

        Raises:
            QuditPBCError: The dimensions are mixed, or a gate has no counterpart here.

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


def from_checked(operations: Iterable[Operation], num_qudits: int, p: int) -> QuditCircuit:
    """A circuit of operations that the package has made itself, and so need no check."""
    circuit = QuditCircuit(num_qudits, p)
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


def compilable(circuit: QuditCircuit) -> QuditCircuit:
    """What a stage of the compiler starts from: measured, with no noise, and with no detectors."""
    check_circuit(circuit, measured=True)
    return without_annotations(circuit)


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
