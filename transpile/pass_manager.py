"""The ready-made pass manager."""

from __future__ import annotations

from typing import Any

from qiskit.transpiler import PassManager, StagedPassManager

from qiskit_qudit_pbc.backends.layout import preset_manager
from qiskit_qudit_pbc.backends.targets import chip_of
from qiskit_qudit_pbc.errors import QuditPBCError, shown
from qiskit_qudit_pbc.limits import check_seed

from .passes import (
    CheckTrivialLayout,
    CompilePBC,
    EncodeQudits,
    ReadQuditCircuit,
    RestoreDecoder,
    with_chosen_layout,
)


def generate_qudit_pbc_pass_manager(
    backend: Any = None,
    method: str = "ancilla",
    optimization_level: int = 2,
    seed_transpiler: int | None = None,
    *,
    optimize: bool = True,
    ghz_preparation: str = "auto",
    tolerance: float = 0.0,
) -> StagedPassManager:
    """A pass manager from a `QuantumCircuit` of qudit gates to a circuit that `backend` takes.

    Run its output with any sampler, and give both to `decode`. Like `run`, it warns of a circuit
    whose result would be mostly noise.

    Args:
        backend: A backend, a `Target` or a name such as "fake_fez". With None, nothing is routed.
        method: As for `encode`. The default is "ancilla"; "auto" takes the best, as `run` does.
        optimization_level: Qiskit's, from 0 to 3, for the qubit circuit.
        seed_transpiler: Fixes the routing. None is 0.
        optimize: As for `encode`.
        ghz_preparation: As for `encode`.
        tolerance: As for `encode`.

    Returns:
        Qiskit's preset pass manager, with our passes before its first stage.

    Raises:
        QuditPBCError: The method or the level is unknown.

    Examples:
        >>> from qiskit_aer.primitives import SamplerV2
        >>> from qiskit_qudit_pbc import decode, loads
        >>> from qiskit_qudit_pbc.transpile import generate_qudit_pbc_pass_manager
        >>> qc = loads("DIMENSION 3\\nX 0\\nSUM^2 0 1\\nM 0 1").to_qiskit()
        >>> isa = generate_qudit_pbc_pass_manager("fake_perth", "direct").run(qc)
        >>> decode(isa, SamplerV2().run([isa], shots=10).result()[0]).counts
        {(1, 2): 10}
    """
    if optimization_level not in (0, 1, 2, 3):
        raise QuditPBCError(f"optimization_level must be 0 to 3, not {shown(optimization_level)}.")
    # Fixed, so that the order that is chosen is routed in the same way.
    seed = (check_seed(seed_transpiler) or 0) % 2**64
    encoder = EncodeQudits(method, backend, optimization_level, seed)
    manager = preset_manager(encoder.device, optimization_level, seed)
    ours = PassManager(
        [ReadQuditCircuit(), CompilePBC(optimize, ghz_preparation, tolerance=tolerance), encoder]
    )
    if optimization_level == 0 and (target := encoder.device.target) is not None:
        ours.append(CheckTrivialLayout(target.build_coupling_map()))
    manager.pre_init = ours + manager.pre_init if manager.pre_init else ours
    if optimization_level > 0 and manager.layout is not None and chip_of(encoder.device):
        manager.layout = with_chosen_layout(encoder, manager.layout)
    manager.post_scheduling = (manager.post_scheduling or PassManager()) + RestoreDecoder()
    return manager
