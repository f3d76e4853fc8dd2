"""IBM's `measure_2` and `reset_2`, which are tuned for the middle of a circuit.

Aer cannot simulate them, so only a real device gets them, although a fake one lists them too.
"""

from __future__ import annotations

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import (
    PassManager,
    PassManagerConfig,
    StagedPassManager,
    Target,
    TransformationPass,
)

MID_CIRCUIT_FORMS = {"measure": "measure_2", "reset": "reset_2"}


class UseMidCircuitInstructions(TransformationPass):
    """Replace each measurement or reset that a gate, a reset or a condition waits for.

    The runtime's own `ConvertToMidCircuitMeasure` looks at qubits alone, and so misses a
    measurement that only feeds forward. Before layout, when `placed` is false, an instruction is
    used only if every qubit has it.
    """

    def __init__(self, target: Target, placed: bool = True) -> None:
        super().__init__()
        self.target, self.placed = target, placed

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        target = self.target
        for usual, tuned in MID_CIRCUIT_FORMS.items():
            if tuned not in target or not (self.placed or target[usual].keys() <= {*target[tuned]}):
                continue
            for node in dag.named_nodes(usual):
                awaited = any(later.name != "barrier" for later in dag.op_successors(node))
                qubits = (dag.find_bit(node.qargs[0]).index,) if self.placed else None
                if awaited and target.instruction_supported(tuned, qubits):
                    dag.substitute_node(node, target.operation_from_name(tuned))
        return dag


def use_mid_circuit_instructions(manager: StagedPassManager, target: Target) -> None:
    """Add the pass at the end of a pass manager."""
    manager.post_scheduling = PassManager([UseMidCircuitInstructions(target)])


def init_stage_passes(config: PassManagerConfig) -> list[TransformationPass]:
    """The pass for an `init` stage plugin, which sees no backend.

    It tells a real device from a fake by the translation stage, which only a real one names.
    """
    real = config.target is not None and str(config.translation_method).startswith("ibm_")
    return [UseMidCircuitInstructions(config.target, placed=False)] if real else []
