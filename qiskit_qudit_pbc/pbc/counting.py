"""The number of magic states that a circuit takes, by kind."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np

from ..algebra.diagonals import cubic_coefficients
from ..algebra.pauli import commutators
from ..circuit import Operation, QuditCircuit
from ..circuit.operation import unwrap
from ..circuit.qudit_circuit import check_circuit, compilable, from_checked, refuse_noise
from ..circuit.storage import detailed_operations
from ..decomposition import to_basic
from ..errors import LimitError
from ..limits import require_odd_prime
from .optimize import optimized
from .rotations import RotationCircuit, to_rotations
from .runs import earliest_layers


@dataclass(frozen=True)
class MagicCount:
    """The magic states of a circuit, as `magic_count` gives them.

    Attributes:
        uv: States that are a U_v up to Clifford gates. They can be distilled, and this is the
            number that papers call the T count.
        other: The rest, such as rotations by any angle. A fault-tolerant machine would have to
            approximate each with many U_v.
        depth: The layers of rotations that commute, and so can be applied at once.
    """

    uv: int
    other: int
    depth: int


def magic_count(circuit: QuditCircuit, optimize: bool = True) -> MagicCount:
    """Count a circuit's magic states. It is an upper bound: the optimiser's search is not complete.

    With measurements, `uv` + `other` are the magic qudits of `compile_pbc`: what it takes to get
    those records from |0…0⟩. Without, the count is of the whole unitary, on any state.

    Args:
        circuit: A circuit of one odd prime dimension.
        optimize: As for `compile_pbc`.

    Returns:
        The numbers `uv`, `other` and `depth`.

    Raises:
        QuditPBCError: The dimension is not one odd prime, or the circuit has noise or parameters.
        LimitError: It is past a limit of `compile_pbc`.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, magic_count
        >>> circuit = QuditCircuit(7, p=3)
        >>> for target in range(2, 7):  # five CCZ with the same controls are one, between SUM gates
        ...     circuit.ccz(0, 1, target)
        >>> magic_count(circuit, optimize=False).uv, magic_count(circuit)
        (35, MagicCount(uv=4, other=0, depth=1))
    """
    check_circuit(circuit)
    p = require_odd_prime(circuit.dims, "A count of magic states")
    refuse_noise(circuit, "A count of magic states")
    measured = circuit if circuit.num_records else _on_bell_pairs(circuit)
    rotations = least_magic(measured) if optimize else to_rotations(measured)
    other = _num_other(rotations)
    clashes = commutators(rotations.axes, rotations.axes, rotations.num_qudits, p) != 0
    depth = int(earliest_layers(clashes).max(initial=-1)) + 1
    return MagicCount(rotations.num_rotations - other, other, depth)


def least_magic(circuit: QuditCircuit) -> RotationCircuit:
    """The optimised rotations with the fewest that are not U_v, and then the fewest in all.

    On qutrits, a small table of phases for two conditions has fewer rotations than their ladder,
    and takes fewer gates. But only the ladder's can be distilled.
    """
    found = [optimized(to_rotations(circuit))]
    conditioned = map(unwrap, detailed_operations(circuit))
    several = any(len(tests) + len(controls) > 1 for tests, controls, _ in conditioned)
    if circuit.p == 3 and several and _num_other(found[0]):
        with contextlib.suppress(LimitError):
            found.append(optimized(to_rotations(to_basic(compilable(circuit), always_ladder=True))))
    return min(found, key=lambda rotations: (_num_other(rotations), rotations.num_rotations))


def _num_other(rotations: RotationCircuit) -> int:
    return int(np.count_nonzero(cubic_coefficients(rotations.phases)[:, 0] == 0))


def _on_bell_pairs(circuit: QuditCircuit) -> QuditCircuit:
    """The circuit on halves of Bell pairs, which are then measured in the Bell basis.

    No Pauli on those halves leaves the state as it is, or commutes with all the measurements. So
    the optimiser can use nothing but identities between unitaries.
    """
    n, used = (
        circuit.num_qudits,
        sorted({qudit for gate in circuit for qudit in gate.qudits}) or [0],
    )
    pairs = [
        gate
        for partner, qudit in enumerate(used, n)
        for gate in (Operation("f", (partner,)), Operation("sum", (partner, qudit)))
    ]
    unpair = [gate._replace(power=-1) for gate in reversed(pairs)]
    read = [*used, *range(n, n + len(used))]
    measure = [Operation("measure", (qudit,), record=record) for record, qudit in enumerate(read)]
    return from_checked([*pairs, *circuit, *unpair, *measure], n + len(used), circuit.p)
