"""The final state of a circuit that measures nothing."""

from __future__ import annotations

from collections.abc import Sequence

from ..circuit import Operation, QuditCircuit
from ..circuit.qudit_circuit import check_circuit, refuse_noise
from ..errors import QuditPBCError
from ..limits import require_memory
from .batch import Batch, every_outcome
from .branches import BYTES_PER_AMPLITUDE, follow
from .kernel import Amplitudes
from .vector.layers import reordering
from .vector.outline import Outline
from .vector.passes import run_passes
from .vector.planning import plan_steps


def statevector(circuit: QuditCircuit) -> Amplitudes:
    """The state U|0…0⟩ that a circuit of gates U makes, up to a global phase.

    Args:
        circuit: Any gates and barriers, but no measurement, reset or noise.

    Returns:
        The p^n amplitudes, flat. Qudit 0 is the most significant, as in `numpy.kron`.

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
    p, n = circuit.p, circuit.num_qudits
    if not {"measure", "reset"}.isdisjoint(circuit.count_ops()):
        index, operation = next(
            pair for pair in enumerate(circuit) if pair[1].name in ("measure", "reset")
        )
        raise QuditPBCError(
            f"Operation {index} is a {operation.name} on qudit {operation.qudits[0]}, so the "
            "circuit has no single final state. Leave it out, or use probabilities() or simulate()."
        )
    require_memory(
        BYTES_PER_AMPLITUDE * p**n,
        f"A state vector of {p}^{n} amplitudes",
        "Use fewer qudits, or measure some and use probabilities() or simulate().",
    )
    return final_state([gate for gate in circuit if gate.name != "barrier"], range(n), p)


def final_state(gates: Sequence[Operation], qudits: Sequence[int], p: int) -> Amplitudes:
    """The flat state of `qudits`, in that order, after unitary gates on them, unchecked."""
    outline, order = Outline(gates, p), list[int]()
    outline.join(qudits)
    (batch,) = follow(list(plan_steps(outline, order, {})), Batch.start(p, 1), p, every_outcome)
    moves = [] if order == list(qudits) else [reordering(order, list(qudits), p)]
    return run_passes(moves, batch.states)[0]
