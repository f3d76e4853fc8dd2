"""A noisy circuit as its noiseless rotations, and a program that finds what errors do to them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...algebra.field import to_field
from ...circuit import Operation, QuditCircuit
from ...circuit.frames import frame_program
from ...circuit.operation import CHANNELS
from ...circuit.qudit_circuit import from_checked, without_annotations
from ...circuit.storage import has_only_basic_gates
from ...decomposition import to_basic
from ...pbc.optimize import optimized
from ...pbc.rotations import RotationCircuit, ccz_rotations, to_rotations
from .propagation import Propagator


@dataclass(frozen=True, eq=False)
class NoisyRotations:
    """`basic` is the circuit in basic gates, without its noise."""

    basic: QuditCircuit
    propagator: Propagator

    @staticmethod
    def of(circuit: QuditCircuit) -> NoisyRotations:
        noisy = _with_basic_gates(without_annotations(circuit))
        forms = ccz_rotations(circuit.p, 1)[0].tolist()
        program = frame_program(noisy, noisy.num_qudits, noisy.p, ccz_forms=forms)
        return NoisyRotations(noisy.without_noise(), Propagator(program))

    def rotations(
        self,
        circuit: QuditCircuit,
        records: NDArray[np.intp] | None = None,
        read_resets: bool = False,
    ) -> RotationCircuit:
        """As few rotations as the errors allow. Each one's origin is the row of its shift.

        `circuit` is `basic`, perhaps with more measurements at its end.
        """
        rotations = to_rotations(circuit, records, read_resets)
        rows = np.array(self.propagator.program.rotation_rows, dtype=np.intp)
        assert len(rows) == rotations.num_rotations, "both count the same gates as rotations"
        shifts = to_field(self.propagator.fingerprints(), self.basic.p)
        return optimized(replace(rotations, origins=rows), shifts)


def _with_basic_gates(circuit: QuditCircuit) -> QuditCircuit:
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
