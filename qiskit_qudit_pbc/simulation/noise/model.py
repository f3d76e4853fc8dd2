"""A noisy circuit as its noiseless rotations, and a program that finds what errors do to them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...algebra.field import FieldArray, to_field
from ...circuit import Operation, QuditCircuit
from ...circuit.operation import CHANNELS
from ...circuit.pauli_frame import frame_program
from ...circuit.qudit_circuit import from_checked, without_annotations
from ...circuit.storage import has_only_basic_gates
from ...decomposition import to_basic
from ...pbc.rotations import RotationCircuit, ccz_rotations
from .propagation import Propagator


@dataclass(frozen=True, eq=False)
class NoisyRotations:
    """`basic` is the circuit in basic gates, without its noise."""

    basic: QuditCircuit
    propagator: Propagator

    @staticmethod
    def of(circuit: QuditCircuit) -> NoisyRotations:
        noisy = with_basic_gates(without_annotations(circuit))
        forms = ccz_rotations(circuit.p, 1)[0].tolist()
        program = frame_program(noisy, noisy.num_qudits, noisy.p, ccz_forms=forms)
        return NoisyRotations(noisy.without_noise(), Propagator(program))

    @cached_property
    def shifts(self) -> FieldArray:
        """What some random errors add to each row, which tells the optimiser what may merge."""
        return to_field(self.propagator.fingerprints(), self.basic.p)

    def with_origins(self, rotations: RotationCircuit) -> RotationCircuit:
        """The rotations of `basic`, each with the row of its shift as its origin."""
        rows = np.array(self.propagator.program.rotation_rows, dtype=np.intp)
        assert len(rows) == rotations.num_rotations, "both count the same gates as rotations"
        return replace(rotations, origins=rows)


def with_basic_gates(circuit: QuditCircuit) -> QuditCircuit:
    """The circuit in basic gates, with each channel between the same gates as before.

    The decomposition knows no noise. So on each qudit of a channel it gets a stand-in that it moves
    no gate across: X to the power of a record that does not exist, whose number names the channel.
    """
    if has_only_basic_gates(circuit.without_noise()):
        return circuit
    n, p, channels, marked = circuit.num_qudits, circuit.p, {}, []
    for index, operation in enumerate(circuit, circuit.num_records):
        if operation.name in CHANNELS:
            channels[index] = operation
            marked += [Operation("x_if", (qudit,), 1, (), index) for qudit in operation.qudits]
        else:
            marked.append(operation)
    basic, restored = to_basic(from_checked(marked, n, p)), []
    for operation in basic:
        channel = channels.get(-1 if operation.record is None else operation.record)
        if channel is None:
            restored.append(operation)
        elif operation.qudits[0] == channel.qudits[-1]:
            restored.append(channel)
    return from_checked(restored, basic.num_qudits, p)
