"""The `init` stage plugin `qudit_pbc`."""

from __future__ import annotations

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers.builtin_plugins import DefaultInitPassManager
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from qiskit_qudit_pbc.backends.exact_passes import FenceNearlySimpleBlocks
from qiskit_qudit_pbc.backends.providers.ibm_passes import init_stage_passes

from .passes import CheckTrivialLayout, CompilePBC, EncodeQudits, ReadQuditCircuit


class QuditPBCInitPlugin(PassManagerStagePlugin):
    """The `init` stage "qudit_pbc": encode with the method "auto", then do Qiskit's own stage.

    Examples:
        >>> from qiskit.transpiler import generate_preset_pass_manager
        >>> from qiskit_qudit_pbc import load
        >>> manager = generate_preset_pass_manager(basis_gates=["u", "cx"], init_method="qudit_pbc")
        >>> isa = manager.run(load("examples/teleport.qudit").to_qiskit())
        >>> isa.metadata["qudit_pbc"]["method"]
        'compact'
    """

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """The stage's passes for Qiskit's configuration and level. Qiskit calls this."""
        config, level = pass_manager_config, 2 if optimization_level is None else optimization_level
        encoder = EncodeQudits("auto", config.target, level, config.seed_transpiler)
        ours = PassManager([ReadQuditCircuit(), CompilePBC(), encoder])
        if level > 1:
            ours.append(FenceNearlySimpleBlocks())
        if level == 0 and config.initial_layout is None and config.layout_method is None:
            ours.append(CheckTrivialLayout(config.coupling_map))
        usual = DefaultInitPassManager().pass_manager(config, min(level, 1))  # 2 and 3 round
        manager = ours + usual if usual else ours
        manager.append(init_stage_passes(config))
        return manager
