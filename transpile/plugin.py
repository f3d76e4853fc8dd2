"""The `init` stage plugin `qudit_pbc`."""

from __future__ import annotations

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers.builtin_plugins import DefaultInitPassManager
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from qiskit_qudit_pbc.backends.providers.ibm_passes import init_stage_passes

from .passes import CompilePBC, EncodeQudits, ReadQuditCircuit


class QuditPBCInitPlugin(PassManagerStagePlugin):
    """Encodes with the method that suits the target best, then does Qiskit's own `init` stage."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        config, level = pass_manager_config, 2 if optimization_level is None else optimization_level
        encoder = EncodeQudits("auto", config.target, level, config.seed_transpiler)
        ours = PassManager([ReadQuditCircuit(), CompilePBC(), encoder])
        usual = DefaultInitPassManager().pass_manager(config, level)
        manager = ours + usual if usual else ours
        manager.append(init_stage_passes(config))
        return manager
