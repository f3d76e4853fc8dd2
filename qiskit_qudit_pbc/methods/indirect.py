"""The paper's construction: the static list of measurements, on t magic qudits."""

from __future__ import annotations

import numpy as np

from ..algebra.pauli import restrict, support
from ..limits import require_memory
from ..pbc.program import PBCProgram, program_rows
from .adaptive import AdaptiveCircuit
from .pauli_measurement import Combination, PauliMeasurementBuilder


def indirect_circuit(
    program: PBCProgram,
    method: str,
    preparation: str = "auto",
    optimize: bool = True,
    rng: np.random.Generator | None = None,
) -> AdaptiveCircuit:
    """The adaptive circuit of `method`, "ancilla" or "ghz". `rng` varies the order of the gates."""
    p, (rows, records) = program.p, program_rows(program)
    acts = support(rows, program.num_magic)
    require_memory(800 * int(acts.sum()), "The adaptive circuit", "Use fewer non-Clifford gates.")
    used = np.flatnonzero(acts.any(axis=0))
    rows, n = restrict(rows, program.num_magic, used), len(used)
    wire_of = {qudit: wire for wire, qudit in enumerate(used.tolist())}
    gadgets = [qudit for qudit in program.corrections if qudit is not None]
    builder, forms = PauliMeasurementBuilder(p, n, method, preparation, rng), []
    last_shifted = {int(wire): index for index, wire in zip(*rows[:, :n].nonzero(), strict=True)}
    for index, qudit in enumerate(gadgets):
        forms.append(builder.measure_pauli(rows[index], support(rows[index], n)))
        if last_shifted.get(wire_of[qudit], -1) > index:
            builder.correct(program.magic_phases[qudit], wire_of[qudit], forms[index])
            if method == "ghz":
                forms[index] = Combination(int)  # C_σ leaves the gadget's operator at the outcome 0
    forms += builder.read_out(rows[len(gadgets) :], optimize)
    return AdaptiveCircuit(
        method,
        p,
        (*(f"T{qudit}" for qudit in used), *builder.ancilla_labels()),
        dict(enumerate(program.magic_phases[used])),
        builder.operations,
        records.after(builder.outcome_map(forms)),
    )
