"""One run of the paper's stepwise procedure, on simulated magic qudits or on the caller's."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..algebra.diagonals import Phases
from ..algebra.field import identity, matmul
from ..algebra.pauli import Pauli, support, to_row
from ..circuit import QuditCircuit
from ..limits import check_seed, require_memory
from ..pbc import Stepwise, Trace
from .batch import Batch, sampled
from .branches import BYTES_PER_AMPLITUDE, follow
from .plan import Planner


def trace(
    circuit: QuditCircuit,
    seed: int | None = None,
    *,
    measure: Callable[[Pauli], int] | None = None,
    correct: Callable[[int, Phases], None] | None = None,
) -> Trace:
    """Run the stepwise procedure of the paper's Section III.A once, to see each of its steps.

    `Stepwise` explains the procedure, and lets the caller hold the loop.

    Args:
        circuit: A circuit with at least one measurement.
        seed: Fixes the coins and the simulated outcomes.
        measure: Gives the outcome of each Pauli that has to be measured. By default the magic
            qudits are simulated.
        correct: With `measure`, applies a diagonal to a magic qudit; see `Stepwise`.

    Returns:
        The steps, and the circuit's records. Printing it gives a table.

    Raises:
        QuditPBCError: The circuit has no measurement, or it needs `correct` and that is not given.
        LimitError: The simulated magic qudits would not fit in memory.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, trace
        >>> circuit = QuditCircuit(1, p=3)
        >>> circuit.f(0)
        >>> circuit.uv(0)
        >>> circuit.f(0, power=-1)
        >>> circuit.measure_all()
        >>> [(step.source, step.case) for step in trace(circuit, seed=1).steps]
        [('gadget 0', 1), ('record 0', 3)]
    """
    if measure is None:
        procedure = Stepwise(circuit, seed, correct=lambda j, phases: register.correct(j, phases))
        rng = np.random.default_rng(check_seed(seed)).spawn(1)[0]  # apart from the coins
        register = _MagicRegister(procedure.magic_phases, circuit.p, rng)
        measure = register.measure
    else:
        procedure = Stepwise(circuit, seed, correct=correct)
    while procedure.pending is not None:
        procedure.supply(measure(procedure.pending))
    return procedure.result()


class _MagicRegister:
    """Magic qudits that enter the state when first touched. Each measurement removes one."""

    def __init__(self, phases: Phases, p: int, rng: np.random.Generator) -> None:
        self.p, self.choose = p, sampled(rng)
        self.waiting = dict(enumerate(np.exp(1j * phases) / np.sqrt(p)))
        # Row 0 is the operator being measured. The others are the unit rows, so they are the frame.
        units = identity(2 * len(phases) + 1, p)
        self.planner = Planner(np.vstack([units[:1], units]), p, len(phases))
        self.batch = Batch.start(p, 1)

    def measure(self, pauli: Pauli) -> int:
        p, planner, row = self.p, self.planner, to_row(pauli)
        planner.steps = []
        for qudit in np.flatnonzero(support(row, planner.n)).tolist():
            if qudit in self.waiting:
                planner.allocate(qudit, self.waiting.pop(qudit))
        require_memory(
            BYTES_PER_AMPLITUDE * p ** len(planner.active),
            f"Simulating {p}^{len(planner.active)} amplitudes",
            "Supply the outcomes with `measure`, or use fewer non-Clifford gates.",
        )
        planner.rows[0] = matmul(row[None], planner.rows[1:], p)[0]
        scale = planner.measure(0)
        (self.batch,) = follow(planner.steps, self.batch, p, self.choose)
        return scale * int(self.batch.outcomes[0, -1]) % p

    def correct(self, qudit: int, phases: Phases) -> None:
        """Apply a diagonal to a magic qudit, as a rotation about its Z in the current frame."""
        planner = self.planner
        planner.steps = []
        planner.rows[0] = planner.rows[1 + planner.n + qudit]
        planner.rotate(0, phases)
        (self.batch,) = follow(planner.steps, self.batch, self.p, self.choose)
