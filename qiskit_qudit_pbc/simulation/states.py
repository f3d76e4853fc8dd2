"""The final state of a circuit: all its amplitudes, or the density matrix of some qudits."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ..circuit import QuditCircuit
from ..circuit.checking import qudit_list
from ..circuit.gates import SPECS
from ..circuit.light_cone import light_cone
from ..circuit.qudit_circuit import check_circuit, expand_paulis, refuse_noise
from ..circuit.sweeps import circuit_list
from ..errors import QuditPBCError, as_integer, shown
from ..limits import require_memory
from .batch import Batch, every_outcome
from .branches import BYTES_PER_AMPLITUDE, follow
from .engines import calculate_each, warn_if_slow
from .kernel import Amplitudes
from .refusals import as_powers
from .tasks import StateTask, Task
from .vector.layers import Register
from .vector.outline import Outline
from .vector.passes import product_seconds, run_passes
from .vector.planning import VectorPlanner
from .vector.reductions import reduced_density, traced

_BYTES_PER_ENTRY = 64  # of a reduced state, and of the sums that make it


def statevector(circuit: QuditCircuit) -> Amplitudes:
    """The state U|0…0⟩ that a circuit of gates U makes, up to a global phase.

    Args:
        circuit: Any gates and barriers, but no measurement, reset or noise.

    Returns:
        An amplitude for each basis state, flat. Qudit 0 is the most significant, as in
        `numpy.kron`.

    Raises:
        QuditPBCError: The circuit measures or resets a qudit, or has noise.
        LimitError: The state would not fit in memory.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, statevector
        >>> circuit = QuditCircuit(2)
        >>> circuit.f(0)
        >>> circuit.sum(0, 1)
        >>> abs(statevector(circuit)).round(3).reshape(3, 3)
        array([[0.577, 0.   , 0.   ],
               [0.   , 0.577, 0.   ],
               [0.   , 0.   , 0.577]])
    """
    check_circuit(circuit)
    refuse_noise(circuit, "statevector()")
    for index, operation in enumerate(circuit):
        if SPECS[operation.name].collapses:
            raise QuditPBCError(
                f"Operation {index} is a {operation.name} on qudit {operation.qudits[0]}, so the "
                "circuit has no single final state. Leave it out, or use reduced_state(), "
                "probabilities() or simulate()."
            )
    dims, qudits = circuit.dims, range(circuit.num_qudits)
    require_memory(
        BYTES_PER_AMPLITUDE * math.prod(dims),
        f"A state vector of {as_powers(dims)} amplitudes",
        "Ask for less, with reduced_state(), expectation() or simulate(). For a chain with little "
        'entanglement, the last two take matrix-product states: "mps".',
    )
    gates = light_cone(list(expand_paulis(circuit)), qudits=qudits)
    planner, p = VectorPlanner(Outline(gates, dims, qudits)), max(dims)
    steps = list(planner.steps())
    warn_if_slow(Task(circuit), sum(step.seconds for step in steps))
    (batch,) = follow(steps, Batch.start(p, 1), p, every_outcome)
    return run_passes(planner.register.to_front(qudits), batch.states)[0]


def reduced_state(
    circuit: QuditCircuit, qudits: int | Iterable[int], *, engine: str | None = None
) -> Amplitudes:
    """The density matrix that a circuit leaves on some of its qudits.

    Only the operations that can change those qudits are simulated.

    Args:
        circuit: Any circuit. The matrix is the average over its outcomes and its noise.
        qudits: One index or several. The first is the most significant, as in `numpy.kron`.
        engine: "statevector" or "density_matrix". By default it is the one that should be quicker.

    Returns:
        A square matrix of trace 1, with a row for each basis state of `qudits`.

    Raises:
        QuditPBCError: A qudit does not exist, or comes twice.
        LimitError: The matrix, or the state that it comes from, would not fit in memory.

    Examples:
        >>> import numpy as np
        >>> from qiskit_qudit_pbc import QuditCircuit, reduced_state
        >>> circuit = QuditCircuit(2)
        >>> circuit.f(0)
        >>> circuit.sum(0, 1)
        >>> weights = np.linalg.eigvalsh(reduced_state(circuit, 0))
        >>> print(f"entanglement entropy: {-weights @ np.log2(weights):.3f} bits")
        entanglement entropy: 1.585 bits
    """
    check_circuit(circuit)
    chosen = [as_integer(qudit, "A qudit") for qudit in qudit_list(qudits, "reduced_state")]
    if not chosen or len(set(chosen) & set(range(circuit.num_qudits))) < len(chosen):
        raise QuditPBCError(
            f"reduced_state needs different qudits from 0 to {circuit.num_qudits - 1}, "
            f"not {shown(chosen)}."
        )
    shape = [circuit.dims[qudit] for qudit in chosen]
    require_memory(
        _BYTES_PER_ENTRY * math.prod(shape) ** 2,
        f"A reduced state of {as_powers(shape * 2)} entries",
        "Ask for fewer qudits. For a pure state, the others have the same spectrum.",
    )
    function = _PartialTrace(chosen, math.prod(shape))
    return next(calculate_each(circuit_list(circuit), lambda own: StateTask(own, function), engine))


@dataclass(frozen=True)
class _PartialTrace:
    qudits: list[int]
    rows: int

    def seconds(self, amplitudes: int) -> float:
        return product_seconds(self.rows, amplitudes)

    def of_vectors(self, states: Amplitudes, register: Register) -> Amplitudes:
        """The states are traced over as one more qudit, so no matrix is made for each."""
        places = tuple(place + 1 for place in register.places(self.qudits))
        return reduced_density(states.reshape(1, -1), (len(states), *register.shape), places)

    def of_density(self, density: Amplitudes, register: Register) -> Amplitudes:
        return traced(density, register.places(self.qudits))
